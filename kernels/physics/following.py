"""Operating the stores by a plan."""

import numpy as np

from kernels.physics.connection import inverter_room_mw, moment
from kernels.physics.midnight import turn_day
from kernels.physics.storage_step import attempt, open_step, operate, operate_one
from kernels.runtime.jit import kernel, least, most, short_kernel, subroutine
from kernels.state import Fleet, Floats, Ints, Record, Site


@subroutine
def follow_steps(
    site: Site, fleet: Fleet, plan_mw: Floats, first: int, last: int, order: Ints, left_mw: float, wishes: Floats
) -> None:
    day = int(np.searchsorted(site.day_starts, first, side="right")) - 1
    for t in range(first, last):
        now = moment(site, t)
        open_step(fleet, t)
        if len(order) == 1 and left_mw == np.inf:
            operate_one(now, fleet, t, plan_mw[0, t - first], site.step_h)
        else:
            surplus = now.generation_mw - now.load_mw
            for k in order:
                wishes[k], _ = attempt(fleet.stores[k], plan_mw[k, t - first], site.step_h)
                surplus += wishes[k]
            net_mw = now.generation_mw - now.load_mw
            surplus = least(most(surplus - left_mw, surplus - net_mw - inverter_room_mw(now)), net_mw)
            for k in order:
                if surplus > 0.0 and left_mw < np.inf:
                    power, _ = attempt(fleet.stores[k], wishes[k] - surplus, site.step_h)
                    surplus, wishes[k] = surplus - (wishes[k] - power), power
            operate(now, fleet, t, wishes, order, site.step_h)
        if t + 1 == site.day_starts[day + 1]:
            turn_day(site, fleet, day)
            day += 1


@kernel
def follow(site: Site, fleet: Fleet, plan_mw: Floats, first: int, order: Ints, left_mw: float) -> None:
    """Operate the stores by `plan_mw` (store by step) from step `first` on.

    Generation that would then leave the site beyond `left_mw` charges the stores, in `order`.
    """
    follow_steps(site, fleet, plan_mw, first, first + plan_mw.shape[1], order, left_mw, np.empty(len(order)))


@short_kernel
def open_allowance(stores: Record, k: int, days: int) -> float:
    """Hand a planner the year's allowance at once, and return it; 0 where there is no limit."""
    record = stores[k]
    yearly = float(record.daily_allowance_mwh * days)
    record.allowance_mwh += yearly - record.daily_allowance_mwh
    record.daily_allowance_mwh = 0.0
    return yearly
