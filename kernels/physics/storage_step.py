"""The one storage step, which cuts a strategy's wish to what a store and the connection allow."""

import numpy as np

from kernels.physics.connection import inverter_room_mw, storage_range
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
    Ints,
    Leeway,
    Moment,
    Record,
    Store,
)


@inline
def after_leak(store: Store, soc: float) -> float:
    """Self-discharge takes its share of the energy above the lowest SOC."""
    return soc - store.leak * most(soc - store.soc_min, 0.0) if store.leak else soc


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
def leeway_at(table: Floats, t: int) -> Leeway:
    return Leeway(
        table[LOW_MW, t],
        table[HIGH_MW, t],
        table[SOC_LOW, t],
        table[SOC_HIGH, t],
        table[DRIFT, t],
        table[ACTIVATED_MWH, t],
        table[OWED_MWH, t],
        table[FREE_SOC, t],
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
    return power, clip(soc - soc_drawn(store, power), store.soc_min, store.soc_max)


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
    if record.shaped:
        if record.holds_reserves:
            return holding_step(record, record, soc, wish_mw, allowed_mwh(record), step_h)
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
    record.soc = soc
    if record.shaped:
        discharged_mwh = most(power_mw, 0.0) * step_h + record.activated_mwh
        record.allowance_mwh -= discharged_mwh
        record.today_mwh -= discharged_mwh
    fleet.power_mw[store, at] = power_mw
    fleet.soc[store, at] = soc


@inline
def open_step(fleet: Fleet, t: int) -> None:
    """Give each store the step's range of SOC, and what its reserves leave it."""
    if len(fleet.reserves.products):
        record, leeway = fleet.stores[0], leeway_at(fleet.reserves.leeway, t)
        record.low_mw, record.high_mw, record.soc_low, record.soc_high = leeway[:4]
        record.drift, record.activated_mwh, record.owed_mwh, record.free_soc = leeway[4:]
    if fleet.soc_min.shape[1]:
        for k in range(len(fleet.stores)):
            fleet.stores[k].soc_min, fleet.stores[k].soc_max = fleet.soc_min[k, t], fleet.soc_max[k, t]


@inline
def operate_one(now: Moment, fleet: Fleet, t: int, wish_mw: float, step_h: float) -> None:
    """One step of a fleet of one store."""
    low, high = storage_range(now)
    power, soc = attempt(fleet.stores[0], clip(wish_mw, low, high), step_h)
    commit(fleet, 0, t, power, soc, step_h)


@inline
def operate(now: Moment, fleet: Fleet, t: int, wishes_mw: Floats, order: Ints, step_h: float) -> None:
    """One step of any fleet."""
    charge = discharge = 0.0
    most_charge_mw = most(now.most_charge_mw, -inverter_room_mw(now))  # clipped output is no import
    for k in order:
        wish = clip(wishes_mw[k], least(charge - most_charge_mw, 0.0), most(now.most_discharge_mw - discharge, 0.0))
        fleet.power_mw[k, t], fleet.soc[k, t] = attempt(fleet.stores[k], wish, step_h)
        charge += most(-fleet.power_mw[k, t], 0.0)
        discharge += most(fleet.power_mw[k, t], 0.0)
    total = discharge - charge
    low, high = storage_range(now)
    if total < low or total > high:
        _respect_connection(fleet, t, order, clip(total, low, high) - total, step_h)
    for k in range(len(order)):
        commit(fleet, k, t, fleet.power_mw[k, t], fleet.soc[k, t], step_h)


@subroutine
def _respect_connection(fleet: Fleet, t: int, order: Ints, change_mw: float, step_h: float) -> None:
    """First hold back the stores that overload the connection, last in order first; then let others help."""
    count = len(order)
    for turn in range(2 * count):
        k = order[count - 1 - turn] if turn < count else order[turn - count]
        before = fleet.power_mw[k, t]
        wish = before + change_mw
        if turn < count:
            wish = clip(wish, least(before, 0.0), most(before, 0.0))
        fleet.power_mw[k, t], fleet.soc[k, t] = attempt(fleet.stores[k], wish, step_h)
        change_mw -= fleet.power_mw[k, t] - before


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
