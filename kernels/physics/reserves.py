"""Keeping sold reserves deliverable, whatever a strategy wishes.

With power `p`, energy `e` above the floor of a window of `E`, and `r` MW of each product:

    p + Σup headroom·r ≤ P                  −p + Σdown headroom·r ≤ P
    Σup duration·r / η_discharge ≤ e ≤ E − Σdown duration·r·η_charge          at both ends of each step

Going forwards, each block is cut to what some dispatch can hold. Going back, each step gets the range of SOC from which
the rest can be held too. A store that keeps to those ranges never fails a reserve. Only a ramp limit or another store
can keep it from that, and `delivery.py` then cuts what has failed.

The connection must have room too, within its bans and restrictions. With the grid flow `x`:

    x + Σup r ≤ export limit                −x + Σdown r ≤ import limit

With several stores, each holds and backs its own part of a product, up to its own `max_share`. Behind an inverter of
efficiency η, a MW of reserve takes 1/η MW at the store's terminals. The inverter's AC flow must leave room for the
reserves, so the generator gives way to an up reserve. Under `summer`, the SOC window is that of the season.
"""

from typing import NamedTuple

import numpy as np

from kernels.physics.connection import (
    PowerRange,
    inverter_room_mw,
    moment,
    most_backfeed_mw,
    needed_mw,
    range_alone,
)
from kernels.physics.days import day_of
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
    Floats,
    Moment,
    Record,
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
    """Steps `first` to `last` for store `k`, which starts at `soc`."""

    k: int
    first: int
    last: int
    soc: float
    rated: Store
    course: Course  # its SOC window and its capacity alone count


class Held(NamedTuple):
    """One store's reserves in one step, summed by direction."""

    up_mw: float
    down_mw: float
    up_room_mw: float  # with their headroom
    down_room_mw: float
    up_mwh: float  # that back them
    down_mwh: float
    called_up_mw: float
    called_down_mw: float
    metered_mw: float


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


@subroutine
def held_by(reserves: Reserves, k: int, t: int) -> Held:
    up_mw = down_mw = up_room_mw = down_room_mw = up_mwh = down_mwh = called_up_mw = called_down_mw = metered_mw = 0.0
    for j in range(len(reserves.products)):
        product, held_mw = reserves.products[j], reserves.held_mw[k, j, t]
        up, down = product.up * held_mw, product.down * held_mw
        up_mw, down_mw = up_mw + up, down_mw + down
        up_room_mw, down_room_mw = up_room_mw + product.headroom * up, down_room_mw + product.headroom * down
        up_mwh, down_mwh = up_mwh + product.duration_h * up, down_mwh + product.duration_h * down
        called_up_mw += product.activation * up
        called_down_mw += product.activation * down
        metered_mw += product.metered * held_mw
    return Held(up_mw, down_mw, up_room_mw, down_room_mw, up_mwh, down_mwh, called_up_mw, called_down_mw, metered_mw)


@inline
def own_range(held: Held, store: Store) -> PowerRange:
    return PowerRange(held.down_room_mw - store.power_mw, store.power_mw - held.up_room_mw)


@inline
def backing_socs(held: Held, store: Store) -> SocRange:
    """The SOCs that back the reserves with energy."""
    low = store.soc_min + held.up_mwh / (store.discharge_efficiency * store.capacity_mwh)
    return SocRange(low, store.soc_max - held.down_mwh * store.charge_efficiency / store.capacity_mwh)


@inline
def _window(held: Held, store: Store, span: Span) -> SocRange:
    """A store that holds nothing may stay outside a new season's window."""
    is_free = len(span.course.soc_min) and not held.up_mw + held.down_mw
    return SocRange(0.0, 1.0) if is_free else backing_socs(held, store)


@inline
def lacks_room(now: Moment, beside_mw: float, near_mw: float) -> bool:
    """Whether no flow leaves the reserves their room at the connection and the inverter, whatever the stores do."""
    fed_mw = beside_mw - most_backfeed_mw(now)
    fed_mw = fed_mw if now.grid_charging else most(fed_mw, 0.0)
    if most(-now.import_limit_mw, fed_mw - now.load_mw) > now.export_limit_mw + near_mw:
        return True
    least_passed_mw = most(-most_backfeed_mw(now), -np.inf if now.grid_charging else 0.0)
    if least_passed_mw > now.inverter_mw - now.coupled_up_mw + near_mw:
        return True
    needs_inverter = now.held_down_mw + now.coupled_up_mw > 0.0
    return needs_inverter and needed_mw(now) - beside_mw > inverter_room_mw(now) + near_mw


@subroutine
def _note_site(site: Site, fleet: Fleet, t: int) -> float:
    """Write what step `t`'s reserves take of the connection and the inverter. Return what they add at the meter."""
    up_mw = down_mw = coupled_up_mw = coupled_down_mw = metered_mw = 0.0
    for k in range(len(fleet.stores)):
        held = held_by(fleet.reserves, k, t)
        up_mw, down_mw, metered_mw = up_mw + held.up_mw, down_mw + held.down_mw, metered_mw + held.metered_mw
        if site.inverter_mw < np.inf and not fleet.stores[k].is_beside:
            coupled_up_mw, coupled_down_mw = coupled_up_mw + held.up_mw, coupled_down_mw + held.down_mw
    site.held_up_mw[t], site.held_down_mw[t] = up_mw, down_mw
    site.coupled_up_mw[t], site.coupled_down_mw[t] = coupled_up_mw, coupled_down_mw
    return metered_mw


@inline
def _connection_range(now: Moment, record: Record) -> PowerRange:
    """The part of the connection's range on which the store can count."""
    if not record.connection_share:
        return PowerRange(-np.inf, np.inf)
    if now.held_up_mw + now.held_down_mw and lacks_room(now, 0.0, ROUNDING * record.power_mw):
        return PowerRange(np.inf, -np.inf)
    floor, ceiling = range_alone(now, record.is_beside)
    floor = floor if now.held_down_mw else least(floor, 0.0)  # load that the grid cannot supply is no duty to a market
    ceiling = ceiling if now.held_up_mw else most(ceiling, 0.0)
    return PowerRange(floor * record.connection_share, ceiling * record.connection_share)


class Failure(NamedTuple):
    step: int
    is_shared: bool  # whether the other stores' reserves have a part in it


@subroutine
def _first_failure(site: Site, fleet: Fleet, span: Span, first: int, last: int) -> Failure:
    """Carry the reachable SOCs from step `first` on, to the step in which there are none, or to `last`."""
    reserves, k, reachable = fleet.reserves, span.k, SocRange(span.soc, span.soc)
    table = reserves.leeway
    if first > span.first:
        reachable = SocRange(table[k, _REACHABLE_LOW, first - 1], table[k, _REACHABLE_HIGH, first - 1])
    for t in range(first, last):
        site.activation_mw[t] = _note_site(site, fleet, t)
        store, held = on_course(span.rated, span.course, t, site.step_h), held_by(reserves, k, t)
        own, shared = own_range(held, store), _connection_range(moment(site, t), fleet.stores[k])
        low_mw, high_mw = most(own.low_mw, shared.low_mw), least(own.high_mw, shared.high_mw)
        drift = held.called_up_mw * store.soc_per_discharge_mw - held.called_down_mw * store.soc_per_charge_mw
        window = _window(held, store, span)
        table[k, LOW_MW, t], table[k, HIGH_MW, t], table[k, DRIFT, t] = low_mw, high_mw, drift
        table[k, SOC_LOW, t], table[k, SOC_HIGH, t] = window
        table[k, ACTIVATED_MWH, t] = held.called_up_mw * site.step_h
        for j in range(len(reserves.products)):
            reserves.called_mw[k, j, t] = reserves.products[j].activation * reserves.held_mw[k, j, t]

        start = _shared(reachable, window)
        lowest, highest = after_leak(store, start.low), after_leak(store, start.high)
        reachable = SocRange(lowest - drift - soc_drawn(store, high_mw), highest - drift - soc_drawn(store, low_mw))
        possible = SocRange(least(lowest, store.soc_min), most(highest, store.soc_max))
        reachable = _shared(_shared(reachable, window), possible)
        if _is_empty(start) or _is_empty(reachable) or low_mw > high_mw + ROUNDING * store.power_mw:
            return Failure(t, shared.low_mw > 0.0 or shared.high_mw < 0.0)
        reachable = _nearest(SocRange(least(reachable.low, reachable.high), reachable.high), possible)
        table[k, _REACHABLE_LOW, t], table[k, _REACHABLE_HIGH, t] = reachable
    return Failure(last, False)


@subroutine
def note_offers(reserves: Reserves, t: int, stores: tuple[int, int], first: int) -> bool:
    """Note which of step `t`'s blocks `hold_share` is to cut, for the stores in this range. Return whether any.

    Those that began before step `first` are cut only if there are no others.
    """
    for since in (first, 0):
        total_mw = 0.0
        for k in range(len(reserves.offered_mw)):
            for j in range(len(reserves.products)):
                is_cut = stores[0] <= k < stores[1] and reserves.block[j, t] >= since
                reserves.offered_mw[k, j] = reserves.held_mw[k, j, t] if is_cut else 0.0
                total_mw += reserves.offered_mw[k, j]
        if total_mw:
            return True
    return False


@subroutine
def hold_share(reserves: Reserves, t: int, share: float) -> None:
    """Of what was offered, in the blocks that cover step `t`.

    A block that began before midnight is cut for its whole length, though what was activated then stays as it was.
    """
    for k in range(len(reserves.offered_mw)):
        for j in range(len(reserves.products)):
            at = start = reserves.block[j, t]
            while reserves.offered_mw[k, j] and at < reserves.block.shape[1] and reserves.block[j, at] == start:
                reserves.held_mw[k, j, at] = share * reserves.offered_mw[k, j]
                at += 1


@subroutine
def _cut_to_fit(site: Site, fleet: Fleet, span: Span) -> bool:
    """Return whether the reserves of other stores were cut too."""
    reserves, has_cut_others = fleet.reserves, False
    failed, is_shared = _first_failure(site, fleet, span, span.first, span.last)
    while failed < span.last:
        stores = (0, len(fleet.stores)) if is_shared else (span.k, span.k + 1)
        has_cut_others |= stores[1] - stores[0] > 1
        if not note_offers(reserves, failed, stores, span.first):
            raise ArithmeticError("a store is outside its SOC window")
        start = failed
        for j in range(len(reserves.products)):
            start = max(min(start, reserves.block[j, failed]), span.first)
        fails, holds = 0.0, 1.0  # cube roots of the cut, since most cuts are tiny
        for _ in range(_HALVINGS):
            middle = 0.5 * (fails + holds)
            hold_share(reserves, failed, 1.0 - middle**3)
            if _first_failure(site, fleet, span, start, failed + 1).step > failed:
                holds = middle
            else:
                fails = middle
        hold_share(reserves, failed, 1.0 - holds**3)
        failed, is_shared = _first_failure(site, fleet, span, start, span.last)
    return has_cut_others


@inline
def _before_leak(store: Store, soc: float) -> float:
    return store.soc_min + (soc - store.soc_min) / (1.0 - store.leak) if soc > store.soc_min else soc


@subroutine
def _narrow_backwards(fleet: Fleet, span: Span, wanted: SocRange, step_h: float) -> float:
    """Leave each step the SOCs that lead on to the end, as near to `wanted` as can be reached.

    Return the least discharge in MWh that this takes.
    """
    table, k, last = fleet.reserves.leeway, span.k, span.last - 1
    socs = _nearest(wanted, SocRange(table[k, _REACHABLE_LOW, last], table[k, _REACHABLE_HIGH, last]))
    owed_mwh, free_soc, mwh_per_soc = 0.0, socs.high, span.rated.discharge_mw_per_soc * step_h
    for t in range(last, span.first - 1, -1):
        store, drift = on_course(span.rated, span.course, t, step_h), table[k, DRIFT, t]
        window, high_mw = SocRange(table[k, SOC_LOW, t], table[k, SOC_HIGH, t]), table[k, HIGH_MW, t]
        low_mw = table[k, LOW_MW, t] = least(table[k, LOW_MW, t], high_mw)
        if fleet.stores[k].connection_share < 1.0:  # it may use more than its share, where the others leave that
            table[k, LOW_MW, t], table[k, HIGH_MW, t] = own_range(held_by(fleet.reserves, k, t), store)
        socs = _nearest(socs, window)
        owed_mwh += most(socs.low - free_soc, 0.0) * mwh_per_soc
        free_soc = clip(free_soc, socs.low, socs.high)
        table[k, SOC_LOW, t], table[k, SOC_HIGH, t] = socs
        table[k, OWED_MWH, t], table[k, FREE_SOC, t] = owed_mwh, free_soc
        forced_mw = clip(0.0, low_mw, high_mw)
        owed_mwh += most(forced_mw, 0.0) * step_h + table[k, ACTIVATED_MWH, t]
        free_soc = _before_leak(store, free_soc + drift + soc_drawn(store, forced_mw))
        # No flow leads further out of a season's window.
        low_mw = forced_mw if socs.low > store.soc_max + ROUNDING else low_mw
        high_mw = forced_mw if socs.high < store.soc_min - ROUNDING else high_mw
        lowest = _before_leak(store, socs.low + drift + soc_drawn(store, low_mw))
        highest = _before_leak(store, socs.high + drift + soc_drawn(store, high_mw))
        socs = _nearest(SocRange(lowest, highest), window)
    return owed_mwh + most(span.soc - free_soc, 0.0) * mwh_per_soc


@inline
def _span(fleet: Fleet, k: int, first: int, last: int, capacity_mwh: Floats) -> Span:
    record, nothing = fleet.stores[k], capacity_mwh[:0]
    course = Course(fleet.soc_min[k], fleet.soc_max[k], nothing, nothing, capacity_mwh, nothing)
    return Span(k, first, last, record.soc, limits(record), course)


@inline
def _wanted_at_midnight(fleet: Fleet, span: Span, step_h: float) -> SocRange:
    """So that tomorrow's reserves can be held too."""
    table, k, last = fleet.reserves.leeway, span.k, span.last
    if last == table.shape[2]:
        return SocRange(0.0, 1.0)
    backed = _window(held_by(fleet.reserves, k, last), on_course(span.rated, span.course, last, step_h), span)
    planned = SocRange(table[k, SOC_LOW, last - 1], table[k, SOC_HIGH, last - 1])
    return _nearest(planned, SocRange(least(backed.low, backed.high), backed.high))


@inline
def _secure_store(site: Site, fleet: Fleet, span: Span) -> bool:
    """Return whether the reserves of other stores were cut too."""
    record, has_cut_others = fleet.stores[span.k], False
    wanted = _wanted_at_midnight(fleet, span, site.step_h)
    allowance_mwh = most(allowed_mwh(record), 0.0) + 100 * ROUNDING * record.capacity_mwh
    for attempt in range(2 * len(_CUTS) + 2):
        has_cut_others |= _cut_to_fit(site, fleet, span)
        if _narrow_backwards(fleet, span, SocRange(0.0, 1.0) if attempt else wanted, site.step_h) <= allowance_mwh:
            break
        if 0 < attempt <= 2 * len(_CUTS):  # first the day's own blocks, and then those that began before it
            _cut_all(fleet.reserves, span, _CUTS[(attempt - 1) % len(_CUTS)], attempt > len(_CUTS))
    return has_cut_others


@inline
def _cut_all(reserves: Reserves, span: Span, share: float, even_if_begun: bool) -> None:
    """Each of the store's blocks that reach into the span."""
    for j in range(len(reserves.products)):
        t = reserves.block[j, span.first]
        while t < reserves.block.shape[1] and reserves.block[j, t] < span.last:
            if even_if_begun or reserves.block[j, t] >= span.first:
                reserves.held_mw[span.k, j, t] *= share
            t += 1


@subroutine
def secure_day(site: Site, fleet: Fleet, first: int, last: int) -> None:
    """Make the reserves from step `first` to the midnight `last` safe for the stores as they now are."""
    k = 0
    while k < len(fleet.stores):
        has_cut_others = _secure_store(site, fleet, _span(fleet, k, first, last, site.hour[:0]))
        k = 0 if has_cut_others else k + 1
    for j in range(len(fleet.reserves.products)):  # a block that has begun already may have been cut
        for t in range(fleet.reserves.block[j, first], first):
            _note_site(site, fleet, t)


@subroutine
def activated_mwh(fleet: Fleet, k: int, first: int, last: int) -> float:
    """What activation discharges from store `k` from step `first` to `last`."""
    total = 0.0
    for t in range(first, last if len(fleet.reserves.products) else first):
        total += fleet.reserves.leeway[k, ACTIVATED_MWH, t]
    return total


@subroutine
def _hold_store(site: Site, fleet: Fleet, k: int, first: int, last: int, capacity_mwh: Floats) -> bool:
    """Return whether the reserves of other stores were cut too."""
    span = _span(fleet, k, first, last, capacity_mwh)
    has_cut_others = _cut_to_fit(site, fleet, span)
    _narrow_backwards(fleet, span, SocRange(0.0, 1.0), site.step_h)
    return has_cut_others


@kernel
def hold_steps(site: Site, fleet: Fleet, capacity_mwh: Floats, first: int, last: int) -> None:
    """Cut the reserves from step `first` to `last` to what the stores can hold, and note their leeway.

    `capacity_mwh` is store by step. With no rows, each store keeps the capacity that it has.
    """
    k = 0
    while k < len(fleet.stores):
        has_cut_others = _hold_store(
            site, fleet, k, first, last, capacity_mwh[k] if len(capacity_mwh) else site.hour[:0]
        )
        k = 0 if has_cut_others else k + 1
    secure_day(site, fleet, first, site.day_starts[day_of(site, first) + 1])
