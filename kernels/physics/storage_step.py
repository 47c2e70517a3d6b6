"""The one storage step, which cuts a strategy's wish to what a store can do.

With the step `dt` and the power `p`, discharge positive, the stored energy changes as follows:

    discharging:  −p·dt / discharge_efficiency            charging:  −p·dt·charge_efficiency

The wish is cut to the rating, to the power curve at the SOC with which the step starts, to the SOC window, and to the
limits on cycles. `connection.py` adds the grid limits, and `ramp.py` the ramp limit. A store never charges and
discharges in one step.

Self-discharge takes its share of the energy above `soc_min`. Standby draw is added to the site's load in every step.
When a new season narrows the SOC window, a store that is outside it moves back only by real flows. `max_cycles_per_day`
holds for each local day.
"""

import numpy as np

from kernels.features import EXTRAS, LOOKS_AHEAD
from kernels.runtime.jit import clip, inline, least, most, short_kernel, subroutine
from kernels.state import (
    ACTIVATED_MWH,
    CHARGE_CURVE,
    CHARGE_EFFICIENCY,
    DISCHARGE_CURVE,
    DISCHARGE_EFFICIENCY,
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
    Leeway,
    Record,
    Store,
)


@inline
def after_leak(store: Store, soc: float) -> float:
    """Self-discharge takes its share of the energy above the lowest SOC."""
    return soc - store.leak * most(soc - store.soc_min, 0.0) if EXTRAS and store.leak else soc


@inline
def soc_drawn(store: Store, power_mw: float) -> float:
    """In one step; negative while charging."""
    return power_mw * (store.soc_per_discharge_mw if power_mw > 0.0 else store.soc_per_charge_mw)


@inline
def power_for(store: Store, drawn: float) -> float:
    """The inverse of `soc_drawn`."""
    return drawn * (store.discharge_mw_per_soc if drawn > 0.0 else store.charge_mw_per_soc)


@inline
def power_range(store: Store, soc: float) -> tuple[float, float]:
    """The most that the store can charge (negative) and discharge in one step."""
    charge = clip((store.soc_max - soc) * store.charge_mw_per_soc, 0.0, store.power_mw)
    return -charge, clip((soc - store.soc_min) * store.discharge_mw_per_soc, 0.0, store.power_mw)


@inline
def plain_step(store: Store, soc: float, wish_mw: float) -> tuple[float, float]:
    """Power and the next SOC, for a store with constant efficiencies and rating.

        SOC' = SOC − p·dt / (η_discharge·E)  for p > 0        SOC' = SOC − p·dt·η_charge / E  for p < 0

    `p` is in MW on the grid side, `dt` in hours, and the capacity `E` in MWh.
    """
    low, high = power_range(store, soc)
    # The SOC is cut to its window by itself, so the next step need not wait for this one's power.
    rated = clip(wish_mw, -store.power_mw, store.power_mw)
    drawn = most(rated * store.soc_per_discharge_mw, rated * store.soc_per_charge_mw)
    return clip(wish_mw, low, high), clip(soc - drawn, least(soc, store.soc_min), most(soc, store.soc_max))


@subroutine
def interpolate(xs: Floats, ys: Floats, points: int, x: float) -> float:
    """Linear between a table's first `points` points, and level beyond them."""
    if x <= xs[0]:
        return float(ys[0])
    for i in range(1, points):
        if x < xs[i]:
            return float(ys[i - 1] + (ys[i] - ys[i - 1]) * (x - xs[i - 1]) / (xs[i] - xs[i - 1]))
    return float(ys[points - 1])


@inline
def _look_up(record: Record, table: int, x: float, otherwise: float) -> float:
    points = record.table_points[table]
    if not points:
        return otherwise
    return interpolate(record.table_x[table], record.table_y[table], points, x)


@subroutine
def shaped_step(record: Record, store: Store, soc: float, wish_mw: float, allowance_mw: float) -> tuple[float, float]:
    """`plain_step` with power curves, efficiency tables and a limit on discharge."""
    discharging = wish_mw > 0.0
    rating = store.power_mw * _look_up(record, DISCHARGE_CURVE if discharging else CHARGE_CURVE, soc, 1.0)
    power = least(wish_mw, clip(allowance_mw, 0.0, rating)) if discharging else least(-wish_mw, rating)
    room = store.soc_max - soc if not discharging else soc - store.soc_min
    if power <= 0.0 or room <= 0.0:
        return 0.0, soc
    moved = _soc_moved(record, store, power, discharging)
    if moved > room:
        # The efficiency depends on the power that is sought, so close in on it from both sides.
        low, moved_low, high, moved_high = 0.0, 0.0, power, moved
        for turn in range(60):
            share = (room - moved_low) / (moved_high - moved_low) if turn % 3 < 2 else 0.5
            power = low + (high - low) * share
            moved = _soc_moved(record, store, power, discharging)
            if abs(moved - room) <= 1e-14:
                break
            if moved < room:
                low, moved_low = power, moved
            else:
                high, moved_high = power, moved
        return (power, store.soc_min) if discharging else (-power, store.soc_max)
    return (power, soc - moved) if discharging else (-power, soc + moved)


@inline
def _soc_moved(record: Record, store: Store, power_mw: float, discharging: bool) -> float:
    share = power_mw / store.power_mw
    if discharging:
        efficiency = _look_up(record, DISCHARGE_EFFICIENCY, share, store.discharge_efficiency)
        return power_mw * store.soc_per_discharge_mw * (store.discharge_efficiency / efficiency)
    efficiency = _look_up(record, CHARGE_EFFICIENCY, share, store.charge_efficiency)
    return power_mw * store.soc_per_charge_mw * (efficiency / store.charge_efficiency)


@inline
def leeway_at(table: Floats, k: int, t: int) -> Leeway:
    return Leeway(
        table[k, LOW_MW, t],
        table[k, HIGH_MW, t],
        table[k, SOC_LOW, t],
        table[k, SOC_HIGH, t],
        table[k, DRIFT, t],
        table[k, ACTIVATED_MWH, t],
        table[k, OWED_MWH, t],
        table[k, FREE_SOC, t],
    )


@inline
def holding_step(
    store: Store, leeway: Leeway, soc: float, wish_mw: float, allowance_mwh: float, step_h: float
) -> tuple[float, float]:
    """`plain_step` for a store that has sold reserves. Whatever the wish, it can deliver them now and later."""
    soc -= leeway.drift
    spare_mw = most(allowance_mwh - leeway.activated_mwh - leeway.owed_mwh, 0.0) / step_h
    highest = least(leeway.soc_high, leeway.free_soc + spare_mw * store.soc_per_discharge_mw)
    power = most(least(wish_mw, spare_mw), power_for(store, soc - highest))
    power = clip(least(power, power_for(store, soc - leeway.soc_low)), leeway.low_mw, leeway.high_mw)
    # Where a ramp limit or another store has kept it from its leeway, its own limits still hold.
    low, high = power_range(store, soc)
    power = clip(power, low, least(high, most(allowance_mwh - leeway.activated_mwh, 0.0) / step_h))
    lowest, highest = least(store.soc_min, soc + leeway.drift), most(store.soc_max, soc + leeway.drift)
    return power, clip(soc - soc_drawn(store, power), lowest, highest)


@inline
def allowed_mwh(record: Record) -> float:
    """What the store may still discharge today."""
    return least(record.allowance_mwh, record.today_mwh)


@inline
def has_curves(record: Record) -> bool:
    points = record.table_points
    return bool(
        points[CHARGE_CURVE] + points[DISCHARGE_CURVE] + points[CHARGE_EFFICIENCY] + points[DISCHARGE_EFFICIENCY]
    )


@inline
def attempt(record: Record, wish_mw: float, step_h: float) -> tuple[float, float]:
    """What the store would do with a wish, without doing it."""
    soc = after_leak(record, record.soc)
    if EXTRAS and record.shaped:
        if LOOKS_AHEAD and record.holds_reserves:
            return holding_step(record, record, soc, wish_mw, allowed_mwh(record), step_h)
        wish_mw = clip(wish_mw, record.low_mw, record.high_mw)
        if has_curves(record):
            return shaped_step(record, limits(record), soc, wish_mw, allowed_mwh(record) / step_h)
        wish_mw = least(wish_mw, most(allowed_mwh(record), 0.0) / step_h)
    return plain_step(record, soc, wish_mw)


@inline
def limits(record: Record) -> Store:
    """A record's limits as scalars, which the compiler can keep in registers."""
    return within(record, record.soc_min, record.soc_max)


@inline
def on_course(store: Store, course: Course, t: int, step_h: float) -> Store:
    """The store with the SOC window and the capacity that `course` gives it in step `t`."""
    if not EXTRAS:
        return store
    if len(course.soc_min):
        store = within(store, course.soc_min[t], course.soc_max[t])
    if not len(course.capacity_mwh):
        return store
    capacity_mwh, leak = course.capacity_mwh[t], store.leak
    if t and capacity_mwh > course.capacity_mwh[t - 1]:  # new cells come empty, which lowers the SOC like a leak
        leak = 1.0 - (1.0 - leak) * course.capacity_mwh[t - 1] / capacity_mwh
    charge_mw_per_soc = capacity_mwh / (store.charge_efficiency * step_h)
    discharge_mw_per_soc = capacity_mwh * store.discharge_efficiency / step_h
    return Store(
        store.soc_min,
        store.soc_max,
        store.power_mw,
        capacity_mwh,
        store.charge_efficiency,
        store.discharge_efficiency,
        charge_mw_per_soc,
        discharge_mw_per_soc,
        1.0 / charge_mw_per_soc,
        1.0 / discharge_mw_per_soc,
        leak,
        store.wear_per_mwh,
    )


@inline
def at_start(store: Store, course: Course, t: int, step_h: float) -> Store:
    """`on_course` for the SOC with which a plan from step `t` starts. Reserves limit only the ends of its steps."""
    started = on_course(store, course, t, step_h)
    return within(started, store.soc_min, store.soc_max) if len(course.drift) else started


@inline
def with_cycle_price(record: Record, cycle_price: float) -> Store:
    return _changed(record, record.soc_min, record.soc_max, record.wear_per_mwh + cycle_price)


@inline
def within(record: Record, soc_min: float, soc_max: float) -> Store:
    return _changed(record, soc_min, soc_max, record.wear_per_mwh)


@inline
def _changed(record: Record, soc_min: float, soc_max: float, wear_per_mwh: float) -> Store:
    return Store(
        soc_min,
        soc_max,
        record.power_mw,
        record.capacity_mwh,
        record.charge_efficiency,
        record.discharge_efficiency,
        record.charge_mw_per_soc,
        record.discharge_mw_per_soc,
        record.soc_per_charge_mw,
        record.soc_per_discharge_mw,
        record.leak,
        wear_per_mwh,
    )


@inline
def commit(fleet: Fleet, k: int, t: int, power_mw: float, soc: float, step_h: float) -> None:
    store, at = np.uintp(k), np.uintp(t)
    record = fleet.stores[store]
    if EXTRAS and record.shaped:
        discharged_mwh = most(power_mw, 0.0) * step_h + record.activated_mwh
        record.allowance_mwh -= discharged_mwh
        record.today_mwh -= discharged_mwh
    fleet.power_mw[store, at] = power_mw
    fleet.soc[store, at] = soc
    record.last_mw, record.soc = power_mw, soc  # last, so that the compiler can hand it to the next step in a register


@inline
def set_capacity(record: Record, capacity_mwh: float, step_h: float) -> None:
    record.capacity_mwh = capacity_mwh
    record.charge_mw_per_soc = capacity_mwh / (record.charge_efficiency * step_h)
    record.discharge_mw_per_soc = capacity_mwh * record.discharge_efficiency / step_h
    record.soc_per_charge_mw = 1.0 / record.charge_mw_per_soc
    record.soc_per_discharge_mw = 1.0 / record.discharge_mw_per_soc


@short_kernel
def prepare(stores: Record, step_h: float) -> None:
    """Work out the fields that follow from each record's capacity."""
    for record in stores:
        set_capacity(record, record.capacity_mwh, step_h)
