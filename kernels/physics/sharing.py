"""How several stores divide one command."""

from typing import NamedTuple

from kernels.physics.connection import inverter_room_mw, moment, storage_range, with_backfeed, without_backfeed
from kernels.physics.operating import looks_ahead, open_step, share_connection
from kernels.physics.storage_step import attempt, commit, interpolate
from kernels.runtime.jit import clip, inline, least
from kernels.runtime.references import by_reference
from kernels.state import Fleet, Floats, Ints, Moment, Site

PRIORITY, FIXED, SOC_CURVE, BAND = range(4)


class ShareCurve(NamedTuple):
    """The first store's part of a command, by its SOC."""

    soc: Floats
    share: Floats


@by_reference
class Sharing(NamedTuple):
    """How a command is divided (Foles et al., 2023, section 3.4)."""

    rule: int
    order: Ints
    shares: Floats  # FIXED: each store's part
    spill: bool  # FIXED: what one store cannot take is offered to the others
    band_mw: float  # BAND: the most that the first store gets
    charge_curve: ShareCurve  # SOC_CURVE
    discharge_curve: ShareCurve


@inline
def _first_share(sharing: Sharing, soc: float, command_mw: float) -> float:
    if sharing.rule == BAND:
        return clip(command_mw, -sharing.band_mw, sharing.band_mw)
    if sharing.rule == SOC_CURVE:
        curve = sharing.discharge_curve if command_mw > 0.0 else sharing.charge_curve
        return command_mw * interpolate(curve.soc, curve.share, len(curve.soc), soc)
    return command_mw


class Tried(NamedTuple):
    """By store."""

    power_mw: Floats
    soc: Floats
    given_mw: Floats  # its part of the command


@inline
def _offer(
    now: Moment, fleet: Fleet, k: int, wish_mw: float, tried: Tried, has_two_sides: bool, step_h: float
) -> float:
    """Note what store `k` does with its part of the command, and return how much of that it takes.

    With stores on both sides of an inverter, the command is for the AC side. Those behind it also take what is clipped.
    """
    record, room_mw = fleet.stores[k], inverter_room_mw(now)
    if record.is_beside or not has_two_sides:
        tried.power_mw[k], tried.soc[k] = attempt(record, wish_mw, step_h)
        return float(tried.power_mw[k])
    others_mw = 0.0
    for other in range(len(fleet.stores)):
        others_mw += 0.0 if other == k or fleet.stores[other].is_beside else tried.power_mw[other]
    passed_mw = least(with_backfeed(now, others_mw), room_mw)
    wish_mw = least(without_backfeed(now, passed_mw + wish_mw), room_mw) - others_mw
    tried.power_mw[k], tried.soc[k] = attempt(record, wish_mw, step_h)
    return least(with_backfeed(now, others_mw + tried.power_mw[k]), room_mw) - passed_mw


@inline
def _wanted_mw(now: Moment, target_mw: float) -> float:
    return target_mw + now.load_mw - now.generation_mw


@inline
def command_for(now: Moment, target_mw: float) -> float:
    """For stores on one side of an inverter, before the connection limits it."""
    return least(inverter_room_mw(now), without_backfeed(now, _wanted_mw(now, target_mw)))


@inline
def share_step(
    site: Site, fleet: Fleet, t: int, target_mw: float, sharing: Sharing, tried: Tried, has_two_sides: bool
) -> None:
    """One step in which the stores steer the grid flow (export positive) towards `target_mw`."""
    order, step_h = sharing.order, site.step_h
    # Otherwise no store goes beyond its part of the command, which is within the connection's range.
    may_overload = has_two_sides or looks_ahead(fleet)
    open_step(fleet, t, step_h)
    now = moment(site, t)
    low, high = storage_range(now)
    if has_two_sides:
        command = _wanted_mw(now, target_mw) - least(inverter_room_mw(now), 0.0)
        tried.power_mw[:] = 0.0
    else:
        command = clip(command_for(now, target_mw), low, high)
    left = command
    for turn in range(len(order)):
        k = order[turn]
        if sharing.rule == FIXED:
            wish = command * sharing.shares[k]
        else:
            wish = left if turn else _first_share(sharing, fleet.stores[k].soc, command)
        tried.given_mw[k] = _offer(now, fleet, k, wish, tried, has_two_sides, step_h)
        left -= tried.given_mw[k]
    if sharing.spill and left != 0.0:
        for k in order:
            left += tried.given_mw[k]
            left -= _offer(now, fleet, k, left, tried, has_two_sides, step_h)
    if may_overload or command - left < low:
        # Reading the step again here spares all other steps the fields that only this needs.
        share_connection(moment(site, t), fleet, t, tried.power_mw, order, step_h)
        for k in range(len(order)):
            tried.power_mw[k], tried.soc[k] = fleet.power_mw[k, t], fleet.soc[k, t]
    for k in range(len(order)):
        commit(fleet, k, t, tried.power_mw[k], tried.soc[k], step_h)
