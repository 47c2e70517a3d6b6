"""One step of gensets and stores together. To the stores, the sets' output is so much less load.

Outside the plain form these functions write into the site's `load_mw` for a moment, so the site must have its own.
"""

from typing import NamedTuple

import numpy as np

from kernels.features import EXTRAS, form_for
from kernels.physics.connection import (
    after_losses,
    changed,
    clipped_mw,
    inverter_room_mw,
    is_coupled,
    moment,
    most_backfeed_mw,
    stores_limits,
    with_backfeed,
)
from kernels.physics.gensets import Gensets, switch
from kernels.physics.sharing import Sharing, Tried, share_step
from kernels.physics.storage_step import attempt, commit, power_range
from kernels.runtime.jit import clip, inline, least, most
from kernels.runtime.references import by_reference
from kernels.state import Fleet, Floats, Moment, Site

LOAD_ROUNDING = 1e-13  # to lack this share of the load starts no set


@by_reference
class Supply(NamedTuple):
    """All that can be dispatched."""

    fleet: Fleet
    gensets: Gensets
    sharing: Sharing
    tried: Tried  # scratch
    has_two_sides: bool  # of an inverter
    peaks_mw: Floats  # the billed peaks so far, which only rules keep up


class Ability(NamedTuple):
    """Of all stores together in one step, on the AC side."""

    give_mw: float
    take_mw: float
    soc: float  # the mean by capacity, like the next
    soc_max: float
    capacity_mwh: float


class Orders(NamedTuple):
    """They must keep the grid flow within its limits, if the stores do as they are told."""

    running: int
    output_mw: float
    storage_mw: float  # wished, on the AC side. Stores behind an inverter also take what that would clip


def form_for_supply(site: Site, supply: Supply, *_: object) -> int:
    return form_for(site, supply.fleet)


@inline
def demand_at(now: Moment, storage_mw: float) -> float:
    """What the generation and the stores leave for the sets and the grid. It is negative in a surplus."""
    if EXTRAS and is_coupled(now):
        storage_mw = least(after_losses(now, storage_mw), inverter_room_mw(now) + now.beside_mw)
    return now.load_mw - now.generation_mw - storage_mw


@inline
def ability(now: Moment, fleet: Fleet, step_h: float) -> Ability:
    if not EXTRAS:
        record = fleet.stores[0]
        low_mw, high_mw = power_range(record, record.soc)
        return Ability(high_mw, -low_mw, record.soc, record.soc_max, record.capacity_mwh)
    give_mw = take_mw = coupled_give_mw = coupled_take_mw = stored_mwh = full_mwh = capacity_mwh = 0.0
    for k in range(len(fleet.stores)):
        record = fleet.stores[k]
        if not record.power_mw:
            continue
        low_mw, high_mw = attempt(record, -record.power_mw, step_h)[0], attempt(record, record.power_mw, step_h)[0]
        if is_coupled(now) and not record.is_beside:
            coupled_give_mw, coupled_take_mw = coupled_give_mw + high_mw, coupled_take_mw - low_mw
        else:
            give_mw, take_mw = give_mw + high_mw, take_mw - low_mw
        stored_mwh += record.soc * record.capacity_mwh
        full_mwh += record.soc_max * record.capacity_mwh
        capacity_mwh += record.capacity_mwh
    if is_coupled(now):
        give_mw += clip(inverter_room_mw(now), 0.0, coupled_give_mw)
        coupled_take_mw = least(coupled_take_mw, now.coupled_mw + most_backfeed_mw(now))
        take_mw += most(-with_backfeed(now, -coupled_take_mw) - clipped_mw(now), 0.0)
    give_mw = least(give_mw, stores_limits(now).high_mw)
    take_mw = least(take_mw, most(now.charge_limit_mw * now.inverter_efficiency - clipped_mw(now), 0.0))
    per_mwh = 1.0 / most(capacity_mwh, 1e-200)
    return Ability(give_mw, take_mw, stored_mwh * per_mwh, full_mwh * per_mwh, capacity_mwh)


@inline
def supplied(site: Site, t: int, output_mw: float) -> Moment:
    """Step `t` as the stores find it while the sets give this much."""
    if not EXTRAS:
        now = moment(site, t)
        return changed(now, now.load_mw - output_mw, now.import_limit_mw, False)
    load_mw = site.load_mw[t]
    site.load_mw[t] = load_mw - output_mw  # the bans on the stores follow from it
    now = moment(site, t)
    site.load_mw[t] = load_mw
    return now


@inline
def serve(site: Site, supply: Supply, t: int, orders: Orders, able: Ability) -> None:
    """Run the sets, and then the stores as near their wish as they can."""
    running, output_mw, wish_mw = orders
    if not EXTRAS:
        power_mw, soc = attempt(supply.fleet.stores[0], wish_mw, site.step_h)
        switch(supply.gensets, t, running, output_mw)
        commit(supply.fleet, 0, t, power_mw, soc, site.step_h)
        return
    switch(supply.gensets, t, running, output_mw)
    now, at = moment(site, t), np.uintp(t)
    # What the stores may not take is dumped, and must not force them past a restriction.
    output_mw = least(output_mw, now.load_mw + able.take_mw)
    target_mw = wish_mw + output_mw - demand_at(now, 0.0)
    site.load_mw[at] = now.load_mw - output_mw
    share_step(site, supply.fleet, t, target_mw, supply.sharing, supply.tried, supply.has_two_sides)
    site.load_mw[at] = now.load_mw
