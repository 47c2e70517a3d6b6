"""Keeping sold reserves deliverable, whatever a strategy wishes.

With power `p`, energy `e` above the floor of a window of `E`, and `r` MW of each product:

    p + Σup headroom·r ≤ P                  −p + Σdown headroom·r ≤ P
    Σup duration·r / η_discharge ≤ e ≤ E − Σdown duration·r·η_charge          at both ends of each step

Going forwards, each block is cut to what some dispatch can hold. Going back, each step gets the range of SOC from which
the rest can be held too. A store that keeps to those ranges never fails a reserve.
"""

from typing import NamedTuple

import numpy as np

from kernels.physics.connection import moment, planned_range
from kernels.physics.storage_step import after_leak, allowed_mwh, limits, on_course, soc_drawn
from kernels.runtime.jit import clip, inline, kernel, least, most, subroutine
from kernels.state import (
    ACTIVATED_MWH,
    DRIFT,
    FREE_SOC,
    HIGH_MW,
    LOW_MW,
    OWED_MWH,
    SOC_HIGH,
    SOC_LOW,
    Course,
    Fleet,
    Reserves,
    Site,
    Store,
)

ROUNDING = 1e-10  # of SOC, and of the rating
_HALVINGS = 12  # in the search for the cut that a block needs
# The shares to which a day's reserves are cut in turn, until they fit a cycle limit. A plan's miss that by very little.
_SHARES = (1.0, *(1.0 - 0.15 / 4**fine for fine in range(8, 0, -1)), *(0.85**coarse for coarse in range(1, 30)), 0.0)
_CUTS = np.array(_SHARES[1:]) / np.array(_SHARES[:-1])

# Until the way back, these two rows hold the range of SOC that the store can reach by each step's end.
_REACHABLE_LOW, _REACHABLE_HIGH = OWED_MWH, FREE_SOC


class SocRange(NamedTuple):
    low: float
    high: float


class Span(NamedTuple):
    """Steps `first` to `last` for a store that starts at `soc`."""

    first: int
    last: int
    soc: float
    rated: Store
    course: Course  # its capacity alone counts


@inline
def _is_empty(socs: SocRange) -> bool:
    return socs.low > socs.high + ROUNDING


@inline
def _shared(one: SocRange, other: SocRange) -> SocRange:
    return SocRange(most(one.low, other.low), least(one.high, other.high))


@inline
def _nearest(wanted: SocRange, possible: SocRange) -> SocRange:
    """The part of `possible` that is wanted, or else its point that comes nearest."""
    return SocRange(clip(wanted.low, possible.low, possible.high), clip(wanted.high, possible.low, possible.high))


@inline
def _window(reserves: Reserves, store: Store, t: int) -> SocRange:
    """The SOCs that back step `t`'s reserves with energy."""
    up_mwh = down_mwh = 0.0
    for k in range(len(reserves.products)):
        product = reserves.products[k]
        backing_mwh = product.duration_h * reserves.held_mw[k, t]
        up_mwh, down_mwh = up_mwh + product.up * backing_mwh, down_mwh + product.down * backing_mwh
    low = store.soc_min + up_mwh / (store.discharge_efficiency * store.capacity_mwh)
    return SocRange(low, store.soc_max - down_mwh * store.charge_efficiency / store.capacity_mwh)


@inline
def _note_step(site: Site, reserves: Reserves, store: Store, t: int) -> None:
    """Write what step `t`'s reserves take of the connection and of the store."""
    up_mw = down_mw = room_up_mw = room_down_mw = called_up_mw = called_down_mw = metered_mw = 0.0
    for k in range(len(reserves.products)):
        product = reserves.products[k]
        up, down = product.up * reserves.held_mw[k, t], product.down * reserves.held_mw[k, t]
        up_mw, down_mw = up_mw + up, down_mw + down
        room_up_mw, room_down_mw = room_up_mw + product.headroom * up, room_down_mw + product.headroom * down
        called_up_mw += product.activation * up
        called_down_mw += product.activation * down
        metered_mw += product.metered * reserves.held_mw[k, t]
    site.held_up_mw[t], site.held_down_mw[t], site.activation_mw[t] = up_mw, down_mw, metered_mw
    now = moment(site, t)
    floor, ceiling = planned_range(now)
    lowest_flow_mw = -now.import_limit_mw if now.grid_charging else most(-now.import_limit_mw, -now.load_mw)
    if lowest_flow_mw > now.export_limit_mw + ROUNDING * store.power_mw:  # no flow leaves room both ways
        ceiling = -np.inf
    floor = floor if down_mw else least(floor, 0.0)  # a load that the grid cannot supply is no duty to the market
    table = reserves.leeway
    table[LOW_MW, t] = most(floor, room_down_mw - store.power_mw)
    table[HIGH_MW, t] = least(ceiling, store.power_mw - room_up_mw)
    table[DRIFT, t] = called_up_mw * store.soc_per_discharge_mw - called_down_mw * store.soc_per_charge_mw
    table[ACTIVATED_MWH, t] = called_up_mw * site.step_h
    table[SOC_LOW, t], table[SOC_HIGH, t] = _window(reserves, store, t)


@subroutine
def _first_failure(site: Site, reserves: Reserves, span: Span, first: int, last: int) -> int:
    """Carry the reachable SOCs from step `first` on, and return the step in which there are none, or `last`."""
    table, reachable = reserves.leeway, SocRange(span.soc, span.soc)
    if first > span.first:
        reachable = SocRange(table[_REACHABLE_LOW, first - 1], table[_REACHABLE_HIGH, first - 1])
    for t in range(first, last):
        store = on_course(span.rated, span.course, t, site.step_h)
        _note_step(site, reserves, store, t)
        window, low_mw, high_mw = SocRange(table[SOC_LOW, t], table[SOC_HIGH, t]), table[LOW_MW, t], table[HIGH_MW, t]
        start = _shared(reachable, window)
        lowest = after_leak(store, start.low) - table[DRIFT, t] - soc_drawn(store, high_mw)
        highest = after_leak(store, start.high) - table[DRIFT, t] - soc_drawn(store, low_mw)
        reachable = _shared(SocRange(lowest, highest), window)
        if _is_empty(start) or _is_empty(reachable) or low_mw > high_mw + ROUNDING * store.power_mw:
            return t
        reachable = _nearest(
            SocRange(least(reachable.low, reachable.high), reachable.high), SocRange(store.soc_min, store.soc_max)
        )
        table[_REACHABLE_LOW, t], table[_REACHABLE_HIGH, t] = reachable
    return last


@subroutine
def _hold_share(reserves: Reserves, t: int, share: float) -> None:
    """Of what was offered, in all blocks that cover step `t`."""
    for k in range(len(reserves.products)):
        at = start = reserves.block[k, t]
        while at < reserves.block.shape[1] and reserves.block[k, at] == start:
            reserves.held_mw[k, at] = share * reserves.products[k].offered_mw
            at += 1


@subroutine
def _cut_to_fit(site: Site, reserves: Reserves, span: Span) -> None:
    failed = _first_failure(site, reserves, span, span.first, span.last)
    while failed < span.last:
        start, total_mw = failed, 0.0
        for k in range(len(reserves.products)):
            reserves.products[k].offered_mw = reserves.held_mw[k, failed]
            total_mw += reserves.held_mw[k, failed]
            start = max(min(start, reserves.block[k, failed]), span.first)
        if not total_mw:
            raise ArithmeticError("a store is outside its SOC window")
        fails, holds = 0.0, 1.0  # cube roots of the cut, since most cuts are tiny
        for _ in range(_HALVINGS):
            middle = 0.5 * (fails + holds)
            _hold_share(reserves, failed, 1.0 - middle**3)
            if _first_failure(site, reserves, span, start, failed + 1) > failed:
                holds = middle
            else:
                fails = middle
        _hold_share(reserves, failed, 1.0 - holds**3)
        failed = _first_failure(site, reserves, span, start, span.last)


@inline
def _before_leak(store: Store, soc: float) -> float:
    return store.soc_min + (soc - store.soc_min) / (1.0 - store.leak) if soc > store.soc_min else soc


@subroutine
def _narrow_backwards(site: Site, reserves: Reserves, span: Span, wanted: SocRange) -> float:
    """Leave each step the SOCs that lead on to the end, as near to `wanted` as can be reached.

    Return the least discharge in MWh that this takes.
    """
    table, last = reserves.leeway, span.last - 1
    socs = _nearest(wanted, SocRange(table[_REACHABLE_LOW, last], table[_REACHABLE_HIGH, last]))
    owed_mwh, free_soc, mwh_per_soc = 0.0, socs.high, span.rated.discharge_mw_per_soc * site.step_h
    for t in range(last, span.first - 1, -1):
        store, drift = on_course(span.rated, span.course, t, site.step_h), table[DRIFT, t]
        window, high_mw = SocRange(table[SOC_LOW, t], table[SOC_HIGH, t]), table[HIGH_MW, t]
        low_mw = table[LOW_MW, t] = least(table[LOW_MW, t], high_mw)
        socs = _nearest(socs, window)
        owed_mwh += most(socs.low - free_soc, 0.0) * mwh_per_soc
        free_soc = clip(free_soc, socs.low, socs.high)
        table[SOC_LOW, t], table[SOC_HIGH, t] = socs
        table[OWED_MWH, t], table[FREE_SOC, t] = owed_mwh, free_soc
        forced_mw = clip(0.0, low_mw, high_mw)
        owed_mwh += most(forced_mw, 0.0) * site.step_h + table[ACTIVATED_MWH, t]
        free_soc = _before_leak(store, free_soc + drift + soc_drawn(store, forced_mw))
        lowest = _before_leak(store, socs.low + drift + soc_drawn(store, low_mw))
        highest = _before_leak(store, socs.high + drift + soc_drawn(store, high_mw))
        socs = _nearest(SocRange(lowest, highest), window)
    return owed_mwh + most(span.soc - free_soc, 0.0) * mwh_per_soc


@subroutine
def secure_day(site: Site, fleet: Fleet, first: int, last: int) -> None:
    """Make the reserves from step `first` to the midnight `last` safe for the store as it now is."""
    reserves, record = fleet.reserves, fleet.stores[0]
    nothing = site.hour[:0]
    steady = Course(nothing, nothing, nothing, nothing, nothing, nothing)
    span = Span(first, last, record.soc, limits(record), steady)
    wanted = anywhere = SocRange(record.soc_min, record.soc_max)
    if last < len(site.hour):  # so that tomorrow's can be held too
        planned = SocRange(reserves.leeway[SOC_LOW, last - 1], reserves.leeway[SOC_HIGH, last - 1])
        backed = _window(reserves, span.rated, last)
        wanted = _nearest(planned, SocRange(least(backed.low, backed.high), backed.high))
    allowance_mwh = most(allowed_mwh(record), 0.0) + 100 * ROUNDING * record.capacity_mwh
    for attempt in range(len(_CUTS) + 2):
        _cut_to_fit(site, reserves, span)
        if _narrow_backwards(site, reserves, span, anywhere if attempt else wanted) <= allowance_mwh:
            return
        for k in range(len(reserves.products) if 0 < attempt <= len(_CUTS) else 0):
            for t in range(first, last):
                reserves.held_mw[k, t] *= _CUTS[attempt - 1]


@subroutine
def activated_mwh(fleet: Fleet, first: int, last: int) -> float:
    """What activation discharges from step `first` to `last`."""
    total = 0.0
    for t in range(first, last if len(fleet.reserves.products) else first):
        total += fleet.reserves.leeway[ACTIVATED_MWH, t]
    return total


@kernel
def hold_steps(site: Site, fleet: Fleet, course: Course, first: int, last: int) -> None:
    """Cut the reserves from step `first` to `last` to what the store can hold on `course`, and note its leeway."""
    record = fleet.stores[0]
    span = Span(first, last, record.soc, limits(record), course)
    _cut_to_fit(site, fleet.reserves, span)
    _narrow_backwards(site, fleet.reserves, span, SocRange(record.soc_min, record.soc_max))
    secure_day(site, fleet, first, site.day_starts[np.searchsorted(site.day_starts, first, side="right")])
