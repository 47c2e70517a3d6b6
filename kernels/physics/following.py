"""Operating the stores by a plan."""

import numpy as np

from kernels.features import EXTRAS, ORDINARY, PLAIN, form_for, with_forms
from kernels.physics.connection import inverter_room_mw, moment
from kernels.physics.days import day_of
from kernels.physics.midnight import turn_day
from kernels.physics.operating import looks_ahead, open_season, open_step, operate, operate_one
from kernels.physics.storage_step import attempt
from kernels.runtime.jit import inline, kernel, least, most, short_kernel, subroutine
from kernels.state import Fleet, Floats, Ints, Moment, Record, Site

# The generation that the stores take whatever the plan says: none, that above the export limit, or all that is exported
NOTHING, EXCESS, EXPORTS = range(3)


@inline
def _absorb(now: Moment, fleet: Fleet, wishes: Floats, order: Ints, left_mw: float, step_h: float) -> None:
    """Lower the wishes by what would be clipped, and then by what would leave the site beyond `left_mw`."""
    net_mw = now.generation_mw - now.load_mw
    leaving_mw, clipped_mw = net_mw - left_mw, -inverter_room_mw(now)
    for k in order:
        wishes[k], _ = attempt(fleet.stores[k], wishes[k], step_h)
        leaving_mw += wishes[k]
        clipped_mw += 0.0 if fleet.stores[k].is_beside else wishes[k]
    for turn in range(2):
        is_clipped = turn == 0
        wanted_mw = least(clipped_mw if is_clipped else leaving_mw - most(clipped_mw, 0.0), net_mw)
        for k in order:
            if wanted_mw > 0.0 and not (is_clipped and fleet.stores[k].is_beside):
                taken_mw = wishes[k] - attempt(fleet.stores[k], wishes[k] - wanted_mw, step_h)[0]
                wanted_mw, net_mw, wishes[k] = wanted_mw - taken_mw, net_mw - taken_mw, wishes[k] - taken_mw


@subroutine
def follow_steps(
    site: Site, fleet: Fleet, plan_mw: Floats, first: int, last: int, order: Ints, absorbs: int, wishes: Floats
) -> None:
    day = day_of(site, first)
    is_alone, opening = len(order) == 1 and absorbs == NOTHING and not looks_ahead(fleet), first
    while first < last:
        until = min(site.day_starts[day + 1], last)
        if not EXTRAS or is_alone:
            for t in range(first, until):
                open_season(fleet, t)
                operate_one(moment(site, t), fleet, t, plan_mw[0, t - opening], site.step_h)
        else:
            for t in range(first, until):
                now = moment(site, t)
                open_step(fleet, t, site.step_h)
                left_mw = np.inf if absorbs == NOTHING else site.export_limit_mw[t] if absorbs == EXCESS else 0.0
                for k in order:
                    wishes[k] = plan_mw[k, t - opening]
                if left_mw < np.inf:
                    _absorb(now, fleet, wishes, order, left_mw, site.step_h)
                operate(now, fleet, t, wishes, order, site.step_h)
        if until == site.day_starts[day + 1]:
            turn_day(site, fleet, day)
        first, day = until, day + 1


def _form(site: Site, fleet: Fleet, plan_mw: Floats, first: int, order: Ints, absorbs: int) -> int:
    return form_for(site, fleet) or (PLAIN if absorbs == NOTHING else ORDINARY)


@with_forms(_form)
@kernel
def follow(site: Site, fleet: Fleet, plan_mw: Floats, first: int, order: Ints, absorbs: int) -> None:
    """Operate the stores by `plan_mw` (store by step) from step `first` on. They absorb generation in `order`."""
    follow_steps(site, fleet, plan_mw, first, first + plan_mw.shape[1], order, absorbs, np.empty(len(order)))


@short_kernel
def open_allowance(stores: Record, k: int, days: int) -> float:
    """Hand a planner the year's allowance at once, and return it; 0 where there is no limit."""
    record = stores[k]
    yearly = float(record.daily_allowance_mwh * days)
    record.allowance_mwh += yearly - record.daily_allowance_mwh
    record.daily_allowance_mwh = 0.0
    return yearly
