"""A step's cash as segments over the SOC that it draws, merged into the value of stored energy."""

from typing import NamedTuple

import numpy as np

from kernels.accounting.step_cash import (
    after_costs,
    firm_stretches,
    is_ordinary,
    is_ordinary_but_firm,
    may_buy_below_firm_price,
    next_kink,
    ordinary_kinks,
    settle,
    step_cash,
)
from kernels.exact.value_function import Cursor, Value, Work, merge
from kernels.features import EXTRAS
from kernels.physics.connection import PowerRange, changed
from kernels.physics.storage_step import soc_drawn
from kernels.runtime.jit import clip, inline, least, most, subroutine
from kernels.state import Moment, Record, Store

SOC_NOISE = 1e-12


class Costs(NamedTuple):
    """Per MWh."""

    wear: float
    unserved: float


@inline
def _slope_rises(before: Record, corner: Record, next_soc: float, next_cash: float) -> bool:
    """Whether a corner lies on or under the line between its neighbours."""
    rise = (corner.cash - before.cash) * (next_soc - corner.soc)
    return bool(rise <= (next_cash - corner.cash) * (corner.soc - before.soc))


@inline
def _add_corner(hull: Record, corners: int, drawn: float, cash: float) -> int:
    """Earlier corners that then lie under the envelope are dropped."""
    while corners > 1 and _slope_rises(hull[corners - 2], hull[corners - 1], drawn, cash):
        corners -= 1
    hull[corners].soc, hull[corners].cash = drawn, cash
    return corners + 1


@inline
def _segments_between(hull: Record, corners: int) -> int:
    """A segment that spans 0 is split there, into one that charges and one that discharges."""
    count = 0
    for i in range(corners - 1):
        left, right = hull[i], hull[i + 1]
        slope = (right.cash - left.cash) / (right.soc - left.soc)
        if left.soc < 0.0:
            hull[count].marginal, hull[count].draw = slope, left.soc - least(right.soc, 0.0)
            count += 1
        if right.soc > 0.0:
            hull[count].marginal, hull[count].draw = slope, right.soc - most(left.soc, 0.0)
            count += 1
    return count


@subroutine
def _envelope(hull: Record, now: Moment, store: Store, costs: Costs, powers: PowerRange) -> int:
    """Write the segments of the cash's concave envelope into `hull`, and return their number."""
    corners, power_mw = 0, powers.low_mw
    near_mw = SOC_NOISE * store.discharge_mw_per_soc  # nearer corners would make a slope of 0 / 0
    while True:
        cash = step_cash(now, costs.unserved, costs.wear, power_mw)
        corners = _add_corner(hull, corners, soc_drawn(store, power_mw), cash)
        if power_mw + near_mw >= powers.high_mw:
            break
        power_mw = next_kink(now, power_mw + near_mw, powers.high_mw)
    return _segments_between(hull, corners)


@inline
def _firm_envelope(hull: Record, now: Moment, store: Store, wear: float, powers: PowerRange) -> int:
    """`_envelope` where the kinks and the prices between them are known, so that nothing need be settled."""
    power_mw, cash, near_mw = powers.low_mw, 0.0, SOC_NOISE * store.discharge_mw_per_soc
    corners = _add_corner(hull, 0, soc_drawn(store, power_mw), cash)
    for end_mw, price in firm_stretches(now):
        high_mw = least(end_mw, powers.high_mw)
        for next_mw, net_price in ((least(high_mw, 0.0), price), (high_mw, price - wear)):
            if next_mw > power_mw + near_mw:
                cash += net_price * (next_mw - power_mw)
                power_mw = next_mw
                corners = _add_corner(hull, corners, soc_drawn(store, power_mw), cash)
    return _segments_between(hull, corners)


@inline
def _add_segment(hull: Record, count: int, marginal: float, draw: float) -> int:
    """Two in one direction with the same slope must be one, or `merge` would give both the same edge."""
    if count and hull[count - 1].marginal == marginal and hull[count - 1].draw * draw > 0.0:
        hull[count - 1].draw += draw
        return count
    hull[count].marginal, hull[count].draw = marginal, draw
    return count + 1


@inline
def _firm_segments(hull: Record, now: Moment, store: Store, wear: float, powers: PowerRange) -> int:
    """`_firm_envelope` where the cash is concave already, and is its own envelope."""
    count, low = 0, powers.low_mw
    for end_mw, price in firm_stretches(now):
        high = clip(end_mw, low, powers.high_mw)
        if low < least(high, 0.0):
            stored = (low - least(high, 0.0)) * store.soc_per_charge_mw
            count = _add_segment(hull, count, price * store.charge_mw_per_soc, stored)
        if high > most(low, 0.0):
            drawn = (high - most(low, 0.0)) * store.soc_per_discharge_mw
            count = _add_segment(hull, count, (price - wear) * store.discharge_mw_per_soc, drawn)
        low = high
    return count


@inline
def _merge_range(
    work: Work, cursor: Cursor, origin: float, store: Store, powers: PowerRange, price: float, wear: float
) -> Cursor:
    """Merge `powers`, which are all worth `price`, as a charging and a discharging segment."""
    low, high = powers
    if low < least(high, 0.0):
        stored = (low - least(high, 0.0)) * store.soc_per_charge_mw
        cursor = merge(work, cursor, origin, price * store.charge_mw_per_soc, stored)
    if high > most(low, 0.0):
        drawn = (high - most(low, 0.0)) * store.soc_per_discharge_mw
        cursor = merge(work, cursor, origin, (price - wear) * store.discharge_mw_per_soc, drawn)
    return cursor


@inline
def _merge_traded(
    work: Work, cursor: Cursor, origin: float, now: Moment, store: Store, powers: PowerRange, price: float, wear: float
) -> Cursor:
    """`_merge_range` for powers of which some may pass a shared inverter backwards."""
    low, high = powers
    own = least(-now.coupled_mw, high)
    if now.backfeed_loss and low < own:
        dearer = price * (1.0 + now.backfeed_loss) * store.charge_mw_per_soc
        cursor = merge(work, cursor, origin, dearer, (low - own) * store.soc_per_charge_mw)
        low = own
    return _merge_range(work, cursor, origin, store, PowerRange(low, high), price, wear)


@inline
def merge_step(
    work: Work,
    value: Value,
    noted: np.uintp,
    origin: float,
    now: Moment,
    store: Store,
    powers: PowerRange,
    costs: Costs,
) -> tuple[Value, np.uintp]:
    """Merge the cash of a step into the value function that follows it. Also return how many segments are noted.

    `origin` is the SOC from which the lowest of the step's `powers` leads to `soc_min`.
    """
    cursor, (low, high), wear = Cursor(value.head, value.tail, noted), powers, costs.wear
    if is_ordinary(now):
        simple, kinks = changed(now, now.load_mw, now.import_limit_mw, False), ordinary_kinks(now)
        base = value.base + after_costs(settle(simple, low, False), 0.0, wear, low)
        exporting, curtailing = low, clip(kinks.curtailing_mw, low, high)
        if now.buy_price != now.sell_price:
            exporting = clip(kinks.exporting_mw, low, curtailing)
            cursor = _merge_traded(work, cursor, origin, now, store, PowerRange(low, exporting), now.buy_price, wear)
        cursor = _merge_traded(
            work, cursor, origin, now, store, PowerRange(exporting, curtailing), now.sell_price, wear
        )
        if curtailing < high:
            cursor = _merge_range(work, cursor, origin, store, PowerRange(curtailing, high), 0.0, wear)
    else:
        base = value.base + step_cash(now, costs.unserved, wear, low)
        if not (EXTRAS and now.firm_mw and is_ordinary_but_firm(now)):
            segments = _envelope(work.hull, now, store, costs, powers)
        elif may_buy_below_firm_price(now, low):
            segments = _firm_envelope(work.hull, now, store, wear, powers)
        else:
            segments = _firm_segments(work.hull, now, store, wear, powers)
        for i in range(segments):
            cursor = merge(work, cursor, origin, work.hull[i].marginal, work.hull[i].draw)
    return Value(cursor.head, cursor.tail, base), cursor.noted
