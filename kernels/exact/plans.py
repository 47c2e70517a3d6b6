"""One store's best plan for a span, under its limits on cycles."""

from typing import NamedTuple

import numpy as np

from kernels.exact.cycle_price import MOST_PRICES, Priced, forbidding_price, is_settled, mix, next_price, share_of_much
from kernels.exact.exact_dispatch import Steps, plan_forwards, value_backwards
from kernels.exact.outlook import course_ahead
from kernels.exact.value_function import Work, value_at
from kernels.features import EXTRAS, form_for_course, form_for_site, form_for_stores, with_forms
from kernels.physics.reserves import activated_mwh
from kernels.physics.storage_step import at_start, limits
from kernels.runtime.jit import allocating_subroutine, kernel, least, most, subroutine
from kernels.state import Course, Fleet, Floats, Record, Site, Store


class Task(NamedTuple):
    """What one store's plan starts from and must keep to."""

    store: Store
    course: Course
    soc: float
    allowance_mwh: float
    end_price: float  # of a MWh that could still be discharged at the end


class Found(NamedTuple):
    bound: float  # on cash less wear and penalties
    cycle_price: float  # at which the allowance binds


@subroutine
def _solve(site: Site, task: Task, cycle_price: float, work: Work, power_mw: Floats) -> Priced:
    """Plan with a price on each discharged MWh."""
    store, course, step_h, steps = task.store, task.course, site.step_h, len(power_mw)
    wear, end_price = store.wear_per_mwh + cycle_price, most(task.end_price - cycle_price, 0.0)
    value = value_backwards(site, store, course, 0, steps, wear, end_price, work)
    ahead = plan_forwards(store, course, Steps(0, steps, True), task.soc, step_h, work, power_mw)
    cash = (value.base + value_at(work, value, at_start(store, course, 0, step_h), task.soc)) * step_h
    return Priced(cycle_price, cash + cycle_price * ahead.discharged_mw * step_h, ahead.discharged_mw * step_h)


@allocating_subroutine
def plan_store(site: Site, task: Task, work: Work, power_mw: Floats) -> Found:
    """Write the best plan that keeps to the task. Where its allowance binds, the cycle price is searched for."""
    allowed_mwh, much = task.allowance_mwh, _solve(site, task, 0.0, work, power_mw)
    bound, cycle_price = much.cash, 0.0
    if not EXTRAS or much.discharged_mwh <= allowed_mwh:
        return Found(bound, cycle_price)
    frugal_mw, trial_mw = np.empty_like(power_mw), np.empty_like(power_mw)
    little = _solve(site, task, forbidding_price(site), work, frugal_mw)
    for _ in range(MOST_PRICES):
        cycle_price = next_price(much, little)
        trial = _solve(site, task, cycle_price, work, trial_mw)
        bound = least(bound, trial.cash + cycle_price * (allowed_mwh - trial.discharged_mwh))
        is_last = is_settled(much, little, trial)
        kept_mw = power_mw if trial.discharged_mwh > allowed_mwh else frugal_mw
        for t in range(len(power_mw)):
            kept_mw[t] = trial_mw[t]
        much, little = (trial, little) if trial.discharged_mwh > allowed_mwh else (much, trial)
        if is_last:
            break
    mix(task.store, share_of_much(much, little, allowed_mwh), power_mw, frugal_mw)
    return Found(bound, cycle_price)


def _form(site: Site, stores: Record, course: Course, *_: object) -> int:
    return form_for_stores(stores[:1]) or form_for_course(course) or form_for_site(site)


@with_forms(_form)
@kernel
def best_plan(site: Site, stores: Record, course: Course, work: Work, power_mw: Floats) -> Found:
    """Plan the first store for the whole span."""
    record = stores[0]
    return plan_store(site, Task(limits(record), course, record.soc, record.allowance_mwh, 0.0), work, power_mw)


@kernel
def course_under_reserves(fleet: Fleet, k: int, steps: int) -> tuple[Course, float]:
    """What the fleet's reserves leave store `k`, and the energy that their activation discharges."""
    return course_ahead(fleet, k, 0, steps), activated_mwh(fleet, k, 0, steps)
