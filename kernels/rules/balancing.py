"""Self-consumption: the stores share the difference between the site's net power and a target."""

from typing import NamedTuple

import numpy as np

from kernels.physics.connection import inverter_room_mw, moment, storage_range, without_backfeed
from kernels.physics.midnight import turn_day
from kernels.physics.storage_step import attempt, commit, interpolate, open_step, operate
from kernels.runtime.jit import clip, inline, kernel, least
from kernels.state import Fleet, Floats, Ints, Site

PRIORITY, FIXED, SOC_CURVE, BAND = range(4)


class ShareCurve(NamedTuple):
    """The first store's part of a command, by its SOC."""

    soc: Floats
    share: Floats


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


@kernel
def balance(site: Site, fleet: Fleet, target_mw: Floats, sharing: Sharing) -> None:
    """Steer the grid flow (export positive) towards `target_mw`."""
    _balance(site, fleet, target_mw, sharing, np.empty(len(sharing.order)), np.empty(len(sharing.order)))


@inline
def _balance(site: Site, fleet: Fleet, target_mw: Floats, sharing: Sharing, powers: Floats, socs: Floats) -> None:
    order, step_h = sharing.order, site.step_h
    for day in range(len(site.month)):
        for t in range(site.day_starts[day], site.day_starts[day + 1]):
            now = moment(site, t)
            open_step(fleet, t)
            low, high = storage_range(now)
            wanted_mw = without_backfeed(now, target_mw[t] + now.load_mw - now.generation_mw)
            left = command = clip(least(wanted_mw, inverter_room_mw(now)), low, high)
            for turn in range(len(order)):
                k = order[turn]
                record = fleet.stores[k]
                if sharing.rule == FIXED:
                    wish = command * sharing.shares[k]
                else:
                    wish = left if turn else _first_share(sharing, record.soc, command)
                powers[k], socs[k] = attempt(record, wish, step_h)
                left -= powers[k]
            if sharing.spill and left != 0.0:
                for k in order:
                    left += powers[k]
                    powers[k], socs[k] = attempt(fleet.stores[k], left, step_h)
                    left -= powers[k]
            if command - left < low:
                operate(now, fleet, t, powers, order, step_h)
            else:
                for k in range(len(order)):
                    commit(fleet, k, t, powers[k], socs[k], step_h)
        turn_day(site, fleet, day)
