"""Cutting the reserves that a dispatch could not have delivered.

A ramp limit, or another store on the same connection, can keep a store from the leeway that its reserves need. So such
a dispatch is run once more, and each step is tested. Where one fails, its blocks are cut and the day starts again,
since less is then activated too.
"""

import numpy as np

from kernels.physics.connection import moment
from kernels.physics.midnight import turn_day
from kernels.physics.operating import beside_mw, net_range, open_step, operate
from kernels.physics.ramp import Standing, most_to_rest_mw
from kernels.physics.reserves import (
    backing_socs,
    held_by,
    hold_share,
    lacks_room,
    note_offers,
    own_range,
    secure_day,
)
from kernels.physics.storage_step import after_leak, allowed_mwh, limits, soc_drawn
from kernels.runtime.jit import inline, kernel, least, subroutine
from kernels.state import DOWN, UP, Fleet, Floats, Moment, Site

_NEAR = 2e-9  # of SOC, and of a rating
_FIRST_CUT, _NEXT_CUT = 1e-7, 1.5  # the share that is cut first, and how it grows while the same step fails


@subroutine
def _store_fails(fleet: Fleet, k: int, t: int, before: Standing, step_h: float) -> bool:
    """For a store that has just run step `t`. Here the SOC of `before` is that before the leak."""
    record, held, power_mw = fleet.stores[k], held_by(fleet.reserves, k, t), fleet.power_mw[k, t]
    if not held.up_mw + held.down_mw:
        return False
    store, near_mw = limits(record), _NEAR * record.power_mw
    own, backing, soc = own_range(held, store), backing_socs(held, store), after_leak(store, before.soc) - record.drift
    for end in (before.soc, soc - soc_drawn(store, power_mw)):
        if not backing.low - _NEAR <= end <= backing.high + _NEAR:
            return True
    if not own.low_mw - near_mw <= power_mw <= own.high_mw + near_mw:
        return True
    if record.activated_mwh and allowed_mwh(record) < -10 * _NEAR * record.capacity_mwh:
        return True
    if record.ramp_mw == np.inf or not held.called_up_mw + held.called_down_mw:
        return False
    # Activation may have taken what the store needs to come to rest.
    allowance_mw = (before.allowance_mwh - record.activated_mwh) / step_h
    most_mw = most_to_rest_mw(fleet, k, UP if power_mw > 0.0 else DOWN, t, soc, allowance_mw, 1.0)
    return bool(abs(power_mw) > most_mw + near_mw or abs(power_mw - before.last_mw) > record.ramp_mw + near_mw)


@inline
def _connection_fails(now: Moment, fleet: Fleet, t: int) -> bool:
    near_mw = 0.0
    for k in range(len(fleet.stores)):
        near_mw += _NEAR * fleet.stores[k].power_mw
    if lacks_room(now, beside_mw(fleet, fleet.power_mw, t), near_mw):
        return True
    for k in range(len(fleet.stores)):
        low, high = net_range(now, fleet, k, t)
        if fleet.power_mw[k, t] > high + near_mw or (now.held_down_mw and fleet.power_mw[k, t] < low - near_mw):
            return True
    return False


@kernel
def deliver(site: Site, fleet: Fleet, plan_mw: Floats) -> None:
    """Operate the stores by `plan_mw`, and cut each block of reserves until they could deliver it."""
    stores, count, step_h = fleet.stores, len(fleet.stores), site.step_h
    order, wishes, before = np.arange(count), np.empty(count), np.empty((count, 3))
    secure_day(site, fleet, 0, site.day_starts[1])
    for day in range(len(site.month)):
        first, last = site.day_starts[day], site.day_starts[day + 1]
        morning, t, furthest, cut = stores.copy(), first, -1, _FIRST_CUT
        while t < last:
            now = moment(site, t)
            open_step(fleet, t, step_h)
            for k in range(count):
                wishes[k] = plan_mw[k, t]
                before[k, 0], before[k, 1], before[k, 2] = stores[k].soc, stores[k].last_mw, allowed_mwh(stores[k])
            operate(now, fleet, t, wishes, order, step_h)
            failing = (0, count if _connection_fails(now, fleet, t) else 0)
            for k in range(count):
                if _store_fails(fleet, k, t, Standing(before[k, 0], before[k, 1], before[k, 2]), step_h):
                    failing = (k, k + 1)
            if not note_offers(fleet.reserves, t, failing, first):
                t += 1
                continue
            cut = _FIRST_CUT if t > furthest or cut == 1.0 else least(cut * _NEXT_CUT, 1.0)
            furthest = max(furthest, t)
            hold_share(fleet.reserves, t, 1.0 - cut)
            for k in range(count):
                stores[k] = morning[k]
            secure_day(site, fleet, first, last)
            t = first
        turn_day(site, fleet, day)
