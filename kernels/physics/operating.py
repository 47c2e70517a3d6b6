"""One step of a fleet: each store's wish is cut to what it can do, and all of them to what the site can take."""

import numpy as np

from kernels.features import EXTRAS, LOOKS_AHEAD
from kernels.physics.connection import (
    PowerRange,
    beside_range,
    clipped_mw,
    coupled_range,
    is_coupled,
    storage_range,
    stores_limits,
    unbanned_charge_mw,
)
from kernels.physics.ramp import Standing, ramp_range, slowest_mw
from kernels.physics.storage_step import after_leak, allowed_mwh, attempt, commit, leeway_at
from kernels.runtime.jit import clip, inline, least, most, subroutine
from kernels.state import Fleet, Floats, Ints, Moment

_WISHING, _HOLDING_BACK, _HELPING, _FAILING_RESERVES = range(4)  # the rounds of `operate`
_ROUNDING = 1e-10  # of a rating


@inline
def looks_ahead(fleet: Fleet) -> bool:
    """Whether reserves or a ramp limit apply."""
    return LOOKS_AHEAD and len(fleet.reserves.products) + len(fleet.room_mw) > 0


@inline
def open_season(fleet: Fleet, t: int) -> None:
    """Give each store the step's range of SOC."""
    if EXTRAS and fleet.soc_min.shape[1]:
        for k in range(len(fleet.stores)):
            fleet.stores[k].soc_min, fleet.stores[k].soc_max = fleet.soc_min[k, t], fleet.soc_max[k, t]


@inline
def open_step(fleet: Fleet, t: int, step_h: float) -> None:
    """`open_season`, and give each store what its reserves and its ramp limit leave it."""
    open_season(fleet, t)
    if LOOKS_AHEAD:
        _open_leeway(fleet, t, step_h)


@subroutine
def _open_leeway(fleet: Fleet, t: int, step_h: float) -> None:
    for k in range(len(fleet.stores)):
        record = fleet.stores[k]
        if record.holds_reserves:
            leeway = leeway_at(fleet.reserves.leeway, k, t)
            record.low_mw, record.high_mw, record.soc_low, record.soc_high = leeway[:4]
            record.drift, record.activated_mwh, record.owed_mwh, record.free_soc = leeway[4:]
        fleet.power_mw[k, t] = slowest_mw(record, record.last_mw)
    for k in range(len(fleet.room_mw)):
        _keep_ramp(fleet, k, t, step_h, bool(fleet.stores[k].holds_reserves))


@inline
def _keep_ramp(fleet: Fleet, k: int, t: int, step_h: float, keeps_reserves: bool) -> None:
    record = fleet.stores[k]
    if LOOKS_AHEAD and record.ramp_mw < np.inf:
        standing = Standing(after_leak(record, record.soc), record.last_mw, allowed_mwh(record))
        record.low_mw, record.high_mw = ramp_range(fleet, k, t, standing, step_h, keeps_reserves)


@inline
def operate_one(now: Moment, fleet: Fleet, t: int, wish_mw: float, step_h: float) -> None:
    """One step of a fleet of one store."""
    low, high = storage_range(now)
    power, soc = attempt(fleet.stores[0], clip(wish_mw, low, high), step_h)
    commit(fleet, 0, t, power, soc, step_h)


@inline
def beside_mw(fleet: Fleet, power_mw: Floats, t: int) -> float:
    """Of the powers in column `t`, those on the AC side of an inverter that other stores share."""
    total_mw = 0.0
    for k in range(len(fleet.stores)):
        total_mw += power_mw[k, t] if fleet.stores[k].is_beside else 0.0
    return total_mw


@inline
def net_range(now: Moment, fleet: Fleet, k: int, t: int) -> PowerRange:
    """What the connection leaves store `k`, given the others' powers."""
    total_mw, ac_mw = 0.0, beside_mw(fleet, fleet.power_mw, t)
    for other in range(len(fleet.stores)):
        total_mw += fleet.power_mw[other, t]
    if EXTRAS and fleet.stores[k].is_beside:
        (low, high), side_mw = beside_range(now, total_mw - ac_mw), ac_mw
    elif EXTRAS and is_coupled(now):
        (low, high), side_mw = coupled_range(now, ac_mw), total_mw - ac_mw
    else:
        (low, high), side_mw = storage_range(now), total_mw - ac_mw
    others_mw = side_mw - fleet.power_mw[k, t]
    return PowerRange(low - others_mw, high - others_mw)


@inline
def _gross_range(now: Moment, fleet: Fleet, k: int, t: int) -> PowerRange:
    """The same for bans and restrictions on the stores, which count each store's flow whatever the others take."""
    record = fleet.stores[k]
    charge_mw, discharge_mw = unbanned_charge_mw(now), now.most_discharge_mw
    beside_charge_mw = charge_mw - clipped_mw(now) if record.is_beside else np.inf
    charge_limit_mw, discharge_limit_mw = now.charge_limit_mw, now.discharge_limit_mw
    for other in range(len(fleet.stores)):
        power_mw, own = fleet.power_mw[other, t] if other != k else 0.0, fleet.stores[other]
        if power_mw > 0.0:
            discharge_mw -= power_mw
            discharge_limit_mw -= power_mw / own.to_grid
        elif power_mw < 0.0:
            charge_mw += power_mw
            charge_limit_mw += power_mw / own.to_grid
            beside_charge_mw += power_mw * own.is_beside
    charge_mw = least(least(charge_mw, beside_charge_mw), charge_limit_mw * record.to_grid)
    return PowerRange(-most(charge_mw, 0.0), most(least(discharge_mw, discharge_limit_mw * record.to_grid), 0.0))


@inline
def _move(fleet: Fleet, k: int, t: int, wish_mw: float, step_h: float, keeps_reserves: bool) -> None:
    """Note in the fleet what store `k` would do with a wish, without doing it."""
    record = fleet.stores[k]
    if not keeps_reserves:
        record.low_mw, record.high_mw, record.owed_mwh = -np.inf, np.inf, 0.0
        record.soc_low, record.soc_high, record.free_soc = -np.inf, np.inf, np.inf
    _keep_ramp(fleet, k, t, step_h, keeps_reserves)
    fleet.power_mw[k, t], fleet.soc[k, t] = attempt(record, wish_mw, step_h)


@inline
def operate(now: Moment, fleet: Fleet, t: int, wishes_mw: Floats, order: Ints, step_h: float) -> None:
    """One step of any fleet. In most steps all stores can have their wishes, which is quickly seen."""
    charge_mw, discharge_mw, is_simple = 0.0, 0.0, not looks_ahead(fleet)
    for k in range(len(order) if is_simple else 0):
        power_mw, fleet.soc[k, t] = attempt(fleet.stores[k], wishes_mw[k], step_h)
        charge_mw, discharge_mw = charge_mw + most(-power_mw, 0.0), discharge_mw + most(power_mw, 0.0)
        fleet.power_mw[k, t], is_simple = power_mw, is_simple and not fleet.stores[k].is_beside
    (low, high), gross = storage_range(now), stores_limits(now)
    is_within = low <= discharge_mw - charge_mw <= high and gross.low_mw <= -charge_mw and discharge_mw <= gross.high_mw
    if not (is_simple and is_within):
        share_connection(now, fleet, t, wishes_mw, order, step_h)
    for k in range(len(order)):
        commit(fleet, k, t, fleet.power_mw[k, t], fleet.soc[k, t], step_h)


@subroutine
def share_connection(now: Moment, fleet: Fleet, t: int, wishes_mw: Floats, order: Ints, step_h: float) -> None:
    """Each store takes its wish in turn. Where they then overload the connection, they are held back, the last first.

    Then others help. If that is not enough, stores give up what their reserves need; `deliver` cuts those.
    """
    count = len(order)
    for k in order:
        fleet.power_mw[k, t] = slowest_mw(fleet.stores[k], fleet.stores[k].last_mw)
    for way in range(_FAILING_RESERVES + (count > 1 and len(fleet.reserves.products) > 0)):
        is_settled = way != _WISHING
        for turn in range(count):
            k = order[turn if way in (_WISHING, _HELPING) else count - 1 - turn]
            before, gross = fleet.power_mw[k, t], _gross_range(now, fleet, k, t)
            if way == _WISHING:
                wish, moves = clip(wishes_mw[k], gross.low_mw, gross.high_mw), True
            else:
                low, high = net_range(now, fleet, k, t)
                wish = clip(clip(before, low, high), gross.low_mw, gross.high_mw)
                is_settled &= low <= before <= high and wish == before
                wish = wish if way == _HELPING else clip(wish, least(before, 0.0), most(before, 0.0))
                moves = abs(wish - before) > (way == _FAILING_RESERVES) * _ROUNDING * fleet.stores[k].power_mw
            if moves:
                _move(fleet, k, t, wish, step_h, way != _FAILING_RESERVES)
        if is_settled:
            break
