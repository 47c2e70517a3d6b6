"""One store's best plan for a span, under its limits on cycles."""

from typing import NamedTuple

import numpy as np

from kernels.exact.cycle_price import MOST_PRICES, Priced, forbidding_price, is_settled, mix, next_price, share_of_much
from kernels.exact.day_limits import DayLimits, day_limits, plan_days
from kernels.exact.exact_dispatch import Steps, plan_forwards, value_backwards
from kernels.exact.outlook import course_ahead
from kernels.exact.value_function import Work, value_at
from kernels.physics.reserves import activated_mwh
from kernels.physics.storage_step import at_start, limits
from kernels.runtime.jit import allocating_subroutine, kernel, least, most
from kernels.state import Course, Fleet, Floats, Record, Site, Store

_GOLDEN = (5**0.5 - 1) / 2


class Task(NamedTuple):
    """What one store's plan starts from and must keep to."""

    store: Store
    course: Course
    soc: float
    allowance_mwh: float
    days: DayLimits
    end_price: float


class Planned(NamedTuple):
    bound: float  # on cash less wear and penalties
    cycle_price: float  # at which the allowance binds


@allocating_subroutine
def _whole_span(site: Site, record: Record, course: Course, soc: float, end_price: float) -> Task:
    days = day_limits(record, site.day_starts, 0, len(site.hour), np.empty((0, 0)))
    return Task(limits(record), course, soc, record.allowance_mwh, days, end_price)


@allocating_subroutine
def _solve(site: Site, task: Task, cycle_price: float, work: Work, power_mw: Floats) -> Priced:
    """Plan with a cycle price on each discharged MWh. Under limits for each day, the cash is an upper bound."""
    store, course, step_h, steps = task.store, task.course, site.step_h, len(power_mw)
    wear, end_price_per_mwh = store.wear_per_mwh + cycle_price, most(task.end_price - cycle_price, 0.0)
    if len(task.days.allowed_mwh):
        cash = plan_days(site, store, course, task.days, task.soc, wear, end_price_per_mwh, work, power_mw)
        discharged_mwh = 0.0
        for t in range(steps):
            discharged_mwh += most(power_mw[t], 0.0) * step_h
    else:
        value = value_backwards(site, store, course, 0, steps, wear, end_price_per_mwh, work)
        ahead = plan_forwards(store, course, Steps(0, steps, True), task.soc, step_h, work, power_mw)
        cash = (value.base + value_at(work, value, at_start(store, course, 0, step_h), task.soc)) * step_h
        discharged_mwh = ahead.discharged_mw * step_h
    return Priced(cycle_price, cash + cycle_price * discharged_mwh, discharged_mwh)


@allocating_subroutine
def plan_store(site: Site, task: Task, work: Work, power_mw: Floats) -> Planned:
    """Write the best plan that keeps to the task."""
    allowed_mwh, much = task.allowance_mwh, _solve(site, task, 0.0, work, power_mw)
    bound, cycle_price = much.cash, 0.0
    if much.discharged_mwh <= allowed_mwh:
        return Planned(bound, cycle_price)
    frugal_mw, trial_mw = np.empty_like(power_mw), np.empty_like(power_mw)
    little = _solve(site, task, forbidding_price(site), work, frugal_mw)
    rounding = 1e-5 if len(task.days.allowed_mwh) else 1e-12
    for _ in range(MOST_PRICES):
        cycle_price = next_price(much, little)
        trial = _solve(site, task, cycle_price, work, trial_mw)
        bound = least(bound, trial.cash + cycle_price * (allowed_mwh - trial.discharged_mwh))
        is_last = is_settled(much, little, trial, rounding)
        kept_mw = power_mw if trial.discharged_mwh > allowed_mwh else frugal_mw
        for t in range(len(power_mw)):
            kept_mw[t] = trial_mw[t]
        much, little = (trial, little) if trial.discharged_mwh > allowed_mwh else (much, trial)
        if is_last:
            break
    mix(task.store, share_of_much(much, little, allowed_mwh), power_mw, frugal_mw)
    return Planned(bound, cycle_price)


@kernel
def best_plan(site: Site, stores: Record, course: Course, work: Work, power_mw: Floats, end_price: float) -> Planned:
    """Plan the first store for the whole span. A MWh that it could discharge at the end fetches `end_price`."""
    return plan_store(site, _whole_span(site, stores[0], course, stores[0].soc, end_price), work, power_mw)


@kernel
def best_plan_holding(
    site: Site, fleet: Fleet, capacity_mwh: Floats, end_price_per_mwh: float, work: Work, power_mw: Floats
) -> Planned:
    """`best_plan` in what the fleet's reserves leave. `capacity_mwh` is that of a `Course`."""
    record, steps = fleet.stores[0], len(power_mw)
    left = course_ahead(fleet, 0, 0, steps)
    course = Course(left.soc_min, left.soc_max, left.low_mw, left.high_mw, capacity_mwh, left.drift)
    allowed = most(record.allowance_mwh - activated_mwh(fleet, 0, steps), 0.0)
    days = day_limits(record, site.day_starts, 0, steps, fleet.reserves.leeway)
    return plan_store(site, Task(limits(record), course, record.soc, allowed, days, end_price_per_mwh), work, power_mw)


@kernel
def best_cycle(site: Site, stores: Record, course: Course, work: Work, power_mw: Floats) -> tuple[float, float]:
    """`best_plan` for a span that follows itself, and so ends at the SOC at which it starts. Also return that SOC.

    The cash is concave in it, so a golden-section search finds it. The last window of `course` is overwritten.
    """
    record, floor = stores[0], course.soc_min[-1]
    low, high = floor, course.soc_max[-1]
    left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
    left_cash = _cycle_from(site, record, course, left, work, power_mw)
    right_cash = _cycle_from(site, record, course, right, work, power_mw)
    while high - low > 1e-12:
        if left_cash >= right_cash:
            high, right, right_cash = right, left, left_cash
            left = high - _GOLDEN * (high - low)
            left_cash = _cycle_from(site, record, course, left, work, power_mw)
        else:
            low, left, left_cash = left, right, right_cash
            right = low + _GOLDEN * (high - low)
            right_cash = _cycle_from(site, record, course, right, work, power_mw)
    cash = _cycle_from(site, record, course, floor, work, power_mw)
    if cash >= left_cash - 1e-10 * abs(left_cash):
        return cash, floor
    return _cycle_from(site, record, course, left, work, power_mw), left


@allocating_subroutine
def _cycle_from(site: Site, record: Record, course: Course, soc: float, work: Work, power_mw: Floats) -> float:
    course.soc_min[-1] = course.soc_max[-1] = soc
    return plan_store(site, _whole_span(site, record, course, soc, 0.0), work, power_mw).bound
