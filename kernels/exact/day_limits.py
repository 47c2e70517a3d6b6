"""Exact dispatch under a limit on each day's discharge.

Each day has a cycle price of its own. A pass backwards gives a bound, and the value of energy at each
midnight. A pass forwards finds each day's cycle price anew against that value, and makes a plan that keeps the limits.
"""

from typing import NamedTuple

import numpy as np

from kernels.exact.cycle_price import MOST_PRICES, Priced, forbidding_price, is_settled, mix, next_price, share_of_much
from kernels.exact.exact_dispatch import Steps, before_step, carry_back, cash_of, plan_forwards, value_at_end
from kernels.exact.saved_values import Saved, make_saved, restore, save
from kernels.exact.value_function import Work, value_at
from kernels.physics.storage_step import on_course
from kernels.runtime.jit import allocating_subroutine, least, most, subroutine
from kernels.state import ACTIVATED_MWH, Course, Floats, Ints, Record, Site, Store

_MOST_PASSES = 10
_GAP = 2e-3  # between plan and bound, as a share of the gain
_PATIENCE = 5  # passes that the last one's progress may take to close that much
_DAMPING = 0.5  # neighbouring days would otherwise hand their energy back and forth


class DayLimits(NamedTuple):
    starts: Ints  # each day's first step in the plan, then its end
    allowed_mwh: Floats  # empty where there is no limit


class Day(NamedTuple):
    number: int
    span: Steps
    soc: float  # at its start
    wear: float


@allocating_subroutine
def day_limits(record: Record, day_starts: Ints, first: int, last: int, leeway: Floats) -> DayLimits:
    """For a plan from step `first` to `last`, less what activation takes. `leeway` is that of `Reserves`."""
    opening = np.searchsorted(day_starts, first, side="right") - 1
    days = np.searchsorted(day_starts, last) - opening if record.day_limit_mwh < np.inf else 0
    starts, allowed_mwh = np.zeros(days + 1, np.int64), np.empty(days)
    for day in range(days):
        starts[day + 1] = min(day_starts[opening + day + 1], last) - first
        left_mwh = record.day_limit_mwh if day else record.today_mwh
        for t in range(starts[day], starts[day + 1] if leeway.shape[1] else 0):
            left_mwh -= leeway[ACTIVATED_MWH, first + t]
        allowed_mwh[day] = most(left_mwh, 0.0)
    return DayLimits(starts, allowed_mwh)


@subroutine
def _try_day(
    site: Site, store: Store, course: Course, day: Day, cycle_price: float, saved: Saved, work: Work, power_mw: Floats
) -> tuple[Priced, float]:
    """Also return the SOC at midnight."""
    span, step_h = day.span, site.step_h
    value = carry_back(
        site, store, course, span, day.wear + cycle_price, restore(saved, day.number, work, len(power_mw)), work
    )
    ahead = plan_forwards(store, course, span, day.soc, step_h, work, power_mw)
    worth = value.base + value_at(work, value, before_step(store, course, span.first, span.opens, step_h), day.soc)
    return Priced(
        cycle_price, (worth + cycle_price * ahead.discharged_mw) * step_h, ahead.discharged_mw * step_h
    ), ahead.soc


@subroutine
def _plan_day(
    site: Site, store: Store, course: Course, day: Day, allowed_mwh: float, saved: Saved, work: Work, plans: Floats
) -> tuple[float, float]:
    """Write the day's powers into the first of the three rows of `plans`. Return its cycle price and last SOC."""
    steps = day.span.last - day.span.first
    power_mw, frugal_mw, trial_mw = plans[0, :steps], plans[1, :steps], plans[2, :steps]
    much, much_soc = _try_day(site, store, course, day, 0.0, saved, work, power_mw)
    if much.discharged_mwh <= allowed_mwh * (1 + 1e-12):
        return 0.0, much_soc
    little, little_soc = _try_day(site, store, course, day, forbidding_price(site), saved, work, frugal_mw)
    cycle_price = 0.0
    for _ in range(MOST_PRICES if little.discharged_mwh <= allowed_mwh else 0):
        cycle_price = next_price(much, little)
        trial, soc = _try_day(site, store, course, day, cycle_price, saved, work, trial_mw)
        if is_settled(much, little, trial, 1e-10):
            break
        kept_mw = power_mw if trial.discharged_mwh > allowed_mwh else frugal_mw
        for t in range(steps):
            kept_mw[t] = trial_mw[t]
        if trial.discharged_mwh > allowed_mwh:
            much, much_soc = trial, soc
        else:
            little, little_soc = trial, soc
    share = share_of_much(much, little, allowed_mwh)
    mix(store, share, power_mw, frugal_mw)
    return cycle_price, share * much_soc + (1.0 - share) * little_soc


@allocating_subroutine
def plan_days(
    site: Site,
    store: Store,
    course: Course,
    limits: DayLimits,
    soc: float,
    wear: float,
    end_price: float,
    work: Work,
    power_mw: Floats,
) -> float:
    """Write a plan that keeps each day's limit, and return an upper bound on the cash of any that does."""
    starts, days, step_h = limits.starts, len(limits.allowed_mwh), site.step_h
    longest = 0
    for day in range(days):
        longest = max(longest, starts[day + 1] - starts[day])
    saved, cycle_prices, plans, bound = make_saved(days), np.zeros(days), np.empty((3, longest)), np.inf
    trial_mw, final = np.zeros(len(power_mw)), on_course(store, course, len(power_mw) - 1, step_h)
    idle, best = cash_of(site, wear, trial_mw), -np.inf
    gap = np.inf
    for turn in range(_MOST_PASSES):
        value, refunded = value_at_end(site, store, course, Steps(0, len(power_mw), True), end_price, work), 0.0
        for day in range(days - 1, -1, -1):
            save(work, value, saved, day)
            span = Steps(starts[day], starts[day + 1], day == 0)
            value = carry_back(site, store, course, span, wear + cycle_prices[day], value, work)
            refunded += cycle_prices[day] * limits.allowed_mwh[day]
        worth = value.base + value_at(work, value, before_step(store, course, 0, True, step_h), soc)
        bound, now = least(bound, worth * step_h + refunded), soc
        gap, former_gap = bound - best, gap
        if turn and min(gap, _PATIENCE * (former_gap - gap)) <= _GAP * abs(best - idle):
            break
        for day in range(days):
            span = Steps(starts[day], starts[day + 1], day == 0)
            cycle_price, now = _plan_day(
                site, store, course, Day(day, span, now, wear), limits.allowed_mwh[day], saved, work, plans
            )
            cycle_prices[day] += (cycle_price - cycle_prices[day]) * (_DAMPING if turn else 1.0)
            for t in range(span.first, span.last):
                trial_mw[t] = plans[0, t - span.first]
        cash = cash_of(site, wear, trial_mw) + end_price * (now - final.soc_min) * final.discharge_mw_per_soc * step_h
        if cash > best:
            best = cash
            for t in range(len(power_mw)):
                power_mw[t] = trial_mw[t]
    return bound
