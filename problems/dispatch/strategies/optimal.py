"""The best dispatch that the strategy's knowledge allows.

Without a horizon, one plan covers all the data. With `horizon_h`, a plan is made each day at `plan_hour`, and the
energy that is left at its end fetches 0.7 of its mean price. `plans/choice.py` picks the planner, and `genset_plans.py`
plans with gensets.

A plan leaves as little load unserved as it can. Each year is planned for itself, so a plan does not spare the cells for
later years. `bound.py` lists the cases in which the dispatch stays below the bound.
"""

from functools import partial
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from kernels.exact.windows import Windows
from kernels.state import Fleet
from problems.base.clock import Clock
from problems.base.errors import KeyProblem
from problems.base.schema import Fraction, Number, Whole, key, later_key
from problems.dispatch.fleet import copy_of, has_tables, open_allowances, spare_fleet
from problems.dispatch.plans.choice import remembered_plans
from problems.dispatch.plans.schedule import Schedule
from problems.dispatch.plans.trial import Trial
from problems.dispatch.reserves import hold
from problems.dispatch.strategies.base import Findings, Strategy, Year, shows_the_future
from problems.dispatch.strategies.genset_plans import plan_with_sets, sets_matter
from problems.dispatch.strategies.peak_guard import Guarded
from problems.dispatch.strategies.rolling_plans import can_react, daily_windows, follow_whole_plan, roll
from problems.dispatch.strategies.trial_plans import best_of, best_trial, is_regular
from problems.terms.forecast import Forecast, nearest_past

_RIVALS = ((24, False), (24, True), (48, True))  # the horizon in hours, and whether energy left over counts


class Optimal(Guarded):
    horizon_h: Annotated[Number, Field(ge=24)] | None = key(
        None, "Plan once a day, this many hours ahead. Without it, one plan for all the data."
    )
    plan_hour: Annotated[Whole, Field(ge=0, le=23)] = key(0, "The local hour at which each day's plan is made.")
    spinning_reserve: Fraction = later_key(0.0, "With gensets: spare power to keep ready, as a share of the load.")

    @model_validator(mode="after")
    def _rolling(self) -> Self:
        if self.plan_hour and self.horizon_h is None:
            raise KeyProblem("plan_hour", "needs horizon_h")
        if self.peak_guard and self.horizon_h is None:
            raise KeyProblem("peak_guard", "guards daily plans, so it needs horizon_h, such as 24")
        return self

    @property
    def label(self) -> str:
        return self.name if self.horizon_h is None else f"{self.name}, {self.horizon_h:g} h ahead{self.guard_label}"

    @property
    def plans_daily(self) -> bool:
        return self.horizon_h is not None

    @property
    def spare_load_share(self) -> float:
        return self.spinning_reserve

    @property
    def paces_cycles(self) -> bool:
        return self.horizon_h is not None

    @property
    def foresight(self) -> str:
        if self.horizon_h is None:
            return "Knows all prices, generation and load in advance, which no operator does."
        known = (
            f"Each day at {self.plan_hour:02d}:00 it plans {self.horizon_h:g} h ahead, knowing the data of those hours."
        )
        return known + self.guard_foresight

    @property
    def hours_ahead(self) -> float:
        return min(self.horizon_h or 0.0, 24 * 366)

    def knows_it_all(self, clock: Clock) -> bool:
        return self.horizon_h is None or self.horizon_h >= 24 * (365 if clock.repeats else clock.days)

    def check_reserves(self) -> None:
        if self.horizon_h is not None and self.plan_hour and self.plan_hour + self.horizon_h < 48:
            raise KeyProblem(
                "strategy.horizon_h",
                f"reserves are sold for the whole next day, so at {self.plan_hour:02d}:00 it must be "
                f"{48 - self.plan_hour} or more",
            )

    def check_forecast(self, forecast: Forecast) -> None:
        if self.horizon_h is None and (guess := nearest_past(forecast.guesses.values())):
            raise shows_the_future(guess, "give it a horizon_h")

    def dispatch(self, year: Year) -> Findings:
        windows = None
        if self.horizon_h is not None:
            windows = daily_windows(year.inputs.clock, self.plan_hour, self.horizon_h, values_the_rest=True)
        if sets_matter(year.site, year.lineup):
            return plan_with_sets(year, windows)
        if windows:
            return self.plan_days(year, windows, np.arange(len(year.storage)), jointly=True)
        if can_react(year) and not year.single and np.isinf(year.fleet.stores["allowance_mwh"][0]):
            steps = len(year.site.hour)
            _roll(year, Windows(np.array([0, steps]), np.array([steps]), values_the_rest=False))
            return Findings()
        fleet, once = year.fleet, year.single or year
        planned = once.fleet._replace(stores=copy_of(once.fleet.stores))
        open_allowances(planned.stores, len(once.site.month))
        if is_regular(fleet):
            schedule = remembered_plans(once.outlook, planned.stores, (), once.inputs, year.setting)
            _follow(year, schedule)
            return Findings(best_cash=None if year.has_forecast or year.monthly else schedule.bound)
        best = _best_trial(year, planned)
        if year.has_forecast or year.single or year.bids:
            _follow(year, best.schedule)
        else:  # the trial was the real thing
            for name in ("stores", "power_mw", "soc", "capacity_mwh"):
                getattr(fleet, name)[:] = getattr(best.fleet, name)
        return Findings()


def best_beside(strategy: Strategy) -> Optimal:
    """The optimum against which a strategy is graded. It keeps the same spinning reserve."""
    return Optimal(name="optimal", spinning_reserve=strategy.spare_load_share)


def _follow(year: Year, schedule: Schedule) -> None:
    """Where the data repeats, so does the schedule."""
    fleet, plan_mw = year.fleet, schedule.power_mw
    open_allowances(fleet.stores, len(year.site.month))
    fleet.stores["soc"] = schedule.start_soc
    if schedule.sale:
        hold(year.site, fleet, schedule.sale.held_mw, schedule.sale.courses)
    if year.single:
        plan_mw = np.tile(plan_mw, len(year.site.hour) // len(year.single.site.hour))
    follow_whole_plan(year, plan_mw)


def _roll(year: Year, windows: Windows) -> None:
    roll(year, windows, np.arange(len(year.storage)), jointly=True)


def _best_trial(year: Year, fleet: Fleet) -> Trial:
    """Of plans for all the data, or for one pass of it. `fleet` is for that span, and has its whole allowance."""
    once = year.single or year
    outlook = once.outlook
    setting = year.setting._replace(cyclic=once is not year)
    trials = [best_trial(outlook, fleet, partial(remembered_plans, inputs=once.inputs, setting=setting), setting)]
    gets_new_cells = (np.diff(trials[0].fleet.capacity_mwh) > 0).any()
    if not year.bids and (has_tables(fleet.stores) or fleet.soc_min.shape[1] or gets_new_cells):
        # Plans that are made afresh each day learn where the stores really are, which can be worth more than foresight.
        for horizon_h, values_the_rest in _RIVALS:
            windows = daily_windows(year.inputs.clock, 0, horizon_h, values_the_rest=values_the_rest)
            trials.append(Trial(outlook, fleet, _rolled(year, windows), setting))
    return best_of(trials)


def _rolled(year: Year, windows: Windows) -> Schedule:
    """What daily plans come to on the outlook. Of data that repeats, a pass from the middle."""
    rival = year._replace(site=year.outlook, fleet=spare_fleet(year.fleet))
    _roll(rival, windows)
    if year.single is None:
        return Schedule(rival.fleet.power_mw, np.inf, year.fleet.stores["soc"].copy())
    steps = len(year.single.site.hour)
    first = len(year.site.hour) // steps // 2 * steps
    return Schedule(rival.fleet.power_mw[:, first : first + steps].copy(), np.inf, rival.fleet.soc[:, first - 1])
