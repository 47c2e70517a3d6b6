"""A limit on how fast a store's power may change:  |p_t − p_t−1| ≤ R,  from rest before the first step.

A store at the power `p` can do no less than `p − R`, `p − 2R` and so on in the next steps. So it may take `p` only if
it has the energy or the room for that tail, and the site can take the tail too. Then it can always come to rest.

To slow down in time, a store sees the site's limits a few steps ahead, under every strategy. It does not speed up ahead
of a load that the grid cannot supply, unless its strategy asks for that. Such load can therefore go unserved. A store
that holds reserves does start in time for what they need.

The limit applies to the schedule alone. It does not apply to the activation of reserves, and does not lower the power
on which a capacity payment, a toll or a floor is paid. Each year starts from rest.
"""

from typing import NamedTuple

from kernels.physics.connection import PowerRange, beside_range, is_coupled, moment, planned_range, range_alone
from kernels.physics.storage_step import holding_step, interpolate, leeway_at, shaped_step
from kernels.runtime.jit import clip, inline, kernel, least, most, subroutine
from kernels.state import (
    CHARGE_CURVE,
    DISCHARGE_CURVE,
    DOWN,
    DRIFT,
    HIGH_MW,
    LOW_MW,
    SOC_HIGH,
    SOC_LOW,
    UP,
    Fleet,
    Leeway,
    Record,
    Site,
    Store,
)

# A fleet's `room_mw` has a row for UP and for DOWN. With stores on both sides of an inverter, two more rows hold the
# share of the AC side's room that goes when the DC side uses all of its own.
_TAKEN_BY_DC, ROOM_ROWS = 2, 4
_NEWTON_STEPS = 3


class Standing(NamedTuple):
    """A store as a step begins."""

    soc: float  # after its leak
    last_mw: float
    allowance_mwh: float


@inline
def _share_lost(whole_mw: float, left_mw: float) -> float:
    return 1.0 - most(left_mw, 0.0) / whole_mw if left_mw < whole_mw and whole_mw > 0.0 else 0.0


@kernel
def note_room(site: Site, fleet: Fleet) -> None:
    """Write the fleet's `room_mw`. The site must hold no reserves, since those give way to the ramp."""
    for t in range(len(site.hour)):
        now = moment(site, t)
        for k in range(len(fleet.stores)):
            low, high = range_alone(now, fleet.stores[k].is_beside)
            fleet.room_mw[k, UP, t], fleet.room_mw[k, DOWN, t] = most(high, 0.0), most(-low, 0.0)
            fleet.room_mw[k, _TAKEN_BY_DC + UP, t] = fleet.room_mw[k, _TAKEN_BY_DC + DOWN, t] = 0.0
            if is_coupled(now):
                coupled, alone = planned_range(now), beside_range(now, 0.0)
                high = beside_range(now, most(coupled.high_mw, 0.0)).high_mw
                low = beside_range(now, least(coupled.low_mw, 0.0)).low_mw
                fleet.room_mw[k, _TAKEN_BY_DC + UP, t] = _share_lost(alone.high_mw, high)
                fleet.room_mw[k, _TAKEN_BY_DC + DOWN, t] = _share_lost(-alone.low_mw, -low)


@inline
def slowest_mw(record: Record, last_mw: float) -> float:
    """The power nearest to rest that can follow `last_mw`."""
    return clip(0.0, last_mw - record.ramp_mw, last_mw + record.ramp_mw)


@inline
def _room_left_mw(fleet: Fleet, k: int, way: int, t: int, ahead: int) -> float:
    """So many steps after `t`, beside the tails of the other stores. Each takes a share of its own side's room."""
    at, is_beside, by_own_side, by_other_side = t + ahead, fleet.stores[k].is_beside, 0.0, 0.0
    for other in range(len(fleet.stores)):
        power_mw = fleet.power_mw[other, t] if way == UP else -fleet.power_mw[other, t]
        tail_mw = power_mw - ahead * fleet.stores[other].ramp_mw
        if other != k and tail_mw > 0.0:
            share = least(tail_mw / fleet.room_mw[other, way, at], 1.0)
            by_own_side += share if fleet.stores[other].is_beside == is_beside else 0.0
            by_other_side += share if fleet.stores[other].is_beside != is_beside else 0.0
    free, taken_by_dc = 1.0, fleet.room_mw[k, _TAKEN_BY_DC + way, at]
    if is_beside:
        free -= taken_by_dc * by_other_side
    elif taken_by_dc:
        free = least((1.0 - by_other_side) / taken_by_dc, 1.0)
    return float(fleet.room_mw[k, way, at] * (free - by_own_side)) if free > by_own_side else 0.0


@inline
def _least_rating_mw(record: Record, curve: int, soc_low: float, soc_high: float) -> float:
    """That a power curve leaves between two SOCs."""
    xs, ys, points = record.table_x[curve], record.table_y[curve], record.table_points[curve]
    share = least(interpolate(xs, ys, points, soc_low), interpolate(xs, ys, points, soc_high))
    for i in range(points):
        share = least(share, ys[i]) if soc_low < xs[i] < soc_high else share
    return float(share * record.power_mw)


@inline
def most_to_rest_mw(fleet: Fleet, k: int, way: int, t: int, soc: float, allowance_mw: float, margin: float) -> float:
    """The most that store `k` can discharge (UP) or charge (DOWN) in step `t`, and still come to rest.

    With its tail, `p` moves  (n + 1)·p − R·n·(n + 1)/2  up to the `n`th step ahead, if that is still part of the tail.
    """
    record, ahead = fleet.stores[k], 1
    most_mw, ramp_mw, first_soc = record.power_mw, record.ramp_mw, soc
    soc_min, soc_max, curve = record.soc_min, record.soc_max, DISCHARGE_CURVE if way == UP else CHARGE_CURVE
    while ahead * ramp_mw < most_mw and t + ahead < fleet.room_mw.shape[2]:
        if fleet.soc_min.shape[1]:
            soc_min, soc_max = fleet.soc_min[k, t + ahead], fleet.soc_max[k, t + ahead]
        soc -= record.leak * most(soc - soc_min, 0.0)
        if way == UP:
            movable_mw = least((soc - soc_min) * record.discharge_mw_per_soc, allowance_mw) / margin
        else:
            movable_mw = (soc_max - first_soc) * record.charge_mw_per_soc / margin
        tail_mw = least(movable_mw / (ahead + 1) - 0.5 * ahead * ramp_mw, _room_left_mw(fleet, k, way, t, ahead))
        if record.table_points[curve]:
            moved_mw = margin * ahead * (most_mw - 0.5 * (ahead - 1) * ramp_mw)
            lowest = soc - moved_mw * record.soc_per_discharge_mw if way == UP else soc
            highest = first_soc if way == UP else first_soc + moved_mw * record.soc_per_charge_mw
            tail_mw = least(tail_mw, _least_rating_mw(record, curve, lowest, highest))
        most_mw = least(most_mw, ahead * ramp_mw + most(tail_mw, 0.0))
        ahead += 1
    return float(most_mw)


@inline
def _lowest_of_run_mw(record: Record, drawn: float, steps: int) -> float:
    """The lowest of so many powers that lie a ramp apart, and together draw this much SOC."""
    up, down, ramp_mw = record.soc_per_discharge_mw, record.soc_per_charge_mw, record.ramp_mw
    lowest_mw = drawn / (up if drawn > 0.0 else down) / steps - 0.5 * (steps - 1) * ramp_mw
    for _ in range(_NEWTON_STEPS):  # on how many of them charge
        charging = float(int(clip(1.0 - lowest_mw / ramp_mw, 0.0, steps)))
        rises = 0.5 * ramp_mw * (up * steps * (steps - 1) - (up - down) * charging * (charging - 1))
        lowest_mw = (drawn - rises) / (up * steps - (up - down) * charging)
    return float(lowest_mw)


@inline
def _ready_range(fleet: Fleet, k: int, t: int, soc: float) -> PowerRange:
    """The powers from which the ramp can still reach each later step's leeway. It may be empty."""
    record, table = fleet.stores[k], fleet.reserves.leeway
    low, high, ramp_mw = -record.power_mw, record.power_mw, record.ramp_mw
    for ahead in range(min(int(2.0 * record.power_mw / ramp_mw) + 2, table.shape[2] - t)):
        at = t + ahead
        soc -= table[k, DRIFT, at] + (record.leak * most(soc - record.soc_min, 0.0) if ahead else 0.0)
        falling_mw = _lowest_of_run_mw(record, soc - table[k, SOC_LOW, at], ahead + 1)
        rising_mw = _lowest_of_run_mw(record, soc - table[k, SOC_HIGH, at], ahead + 1)
        high = least(high, least(table[k, HIGH_MW, at], falling_mw) + ahead * ramp_mw)
        low = most(low, most(table[k, LOW_MW, at] - ahead * ramp_mw, rising_mw))
    return PowerRange(low, high)


@subroutine
def ramp_range(fleet: Fleet, k: int, t: int, standing: Standing, step_h: float, keeps_reserves: bool) -> PowerRange:
    """What store `k` may do in step `t`. With `keeps_reserves`, the part of that which does most for those.

    The other stores count with the powers that stand in the fleet for this step.
    """
    record, (soc, last_mw, allowance_mwh) = fleet.stores[k], standing
    if record.holds_reserves:
        leeway = leeway_at(fleet.reserves.leeway, k, t)
        soc, allowance_mwh = soc - leeway.drift, allowance_mwh - leeway.activated_mwh
    slowest, allowance_mw = slowest_mw(record, last_mw), allowance_mwh / step_h
    low, high = last_mw - record.ramp_mw, last_mw + record.ramp_mw
    for way in range(2):
        most_mw = most_to_rest_mw(fleet, k, way, t, soc, allowance_mw, record.ramp_margin)
        low, high = (low, least(high, most_mw)) if way == UP else (most(low, -most_mw), high)
    low, high = least(low, slowest), most(high, slowest)
    if not (keeps_reserves and record.holds_reserves):
        return PowerRange(low, high)
    # What this step's reserves and the connection leave comes before what later reserves need.
    table, ready = fleet.reserves.leeway, _ready_range(fleet, k, t, standing.soc)
    low, high = clip(table[k, LOW_MW, t], low, high), clip(table[k, HIGH_MW, t], low, high)
    middle_mw = 0.5 * (ready.low_mw + ready.high_mw)
    return PowerRange(clip(least(ready.low_mw, middle_mw), low, high), clip(most(ready.high_mw, middle_mw), low, high))


@inline
def ramped_step(
    fleet: Fleet, store: Store, t: int, standing: Standing, wish_mw: float, step_h: float
) -> tuple[float, float]:
    """`plain_step` for a particle that stands for the fleet's one store, under a ramp limit."""
    k = len(fleet.stores) - 1  # a 0 here would have the range compiled once more
    record = fleet.stores[k]
    low, high = ramp_range(fleet, k, t, standing, step_h, bool(record.holds_reserves))
    if not record.holds_reserves:
        return shaped_step(record, store, standing.soc, clip(wish_mw, low, high), standing.allowance_mwh / step_h)
    left = leeway_at(fleet.reserves.leeway, k, t)
    left = Leeway(low, high, left.soc_low, left.soc_high, left.drift, left.activated_mwh, left.owed_mwh, left.free_soc)
    return holding_step(store, left, standing.soc, wish_mw, standing.allowance_mwh, step_h)
