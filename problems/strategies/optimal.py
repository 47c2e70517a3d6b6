"""The best dispatch that the strategy's knowledge allows."""

from functools import partial
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from kernels.planned import follow
from kernels.state import Record, Site
from problems.bound import needs_highs, open_allowances, remembered_plans
from problems.clock import Clock
from problems.errors import KeyProblem
from problems.fleet import spare_fleet
from problems.programme import Boundary, Schedule
from problems.schema import Number, Whole, key
from problems.strategies.base import Findings, Strategy, Year
from problems.strategies.margins import best_trial, has_tables, is_regular, try_out
from problems.strategies.rolling import daily_windows, export_left_mw, roll

_RIVAL_HORIZONS_H = (24, 48)


class Optimal(Strategy):
    horizon_h: Annotated[Number, Field(ge=24)] | None = key(
        None, "Plan once a day, this many hours ahead. Without it, one plan for all the data."
    )
    plan_hour: Annotated[Whole, Field(ge=0, le=23)] = key(0, "The local hour at which each day's plan is made.")

    @model_validator(mode="after")
    def _rolling(self) -> Self:
        if self.plan_hour and self.horizon_h is None:
            raise KeyProblem("plan_hour", "needs horizon_h")
        return self

    @property
    def label(self) -> str:
        return self.name if self.horizon_h is None else f"{self.name}, {self.horizon_h:g} h ahead"

    @property
    def ignores_price_level(self) -> bool:
        return True

    @property
    def foresight(self) -> str:
        if self.horizon_h is None:
            return "Knows all prices, generation and load in advance, which no operator does."
        return f"Each day at {self.plan_hour:02d}:00 it knows prices, generation and load {self.horizon_h:g} h ahead."

    @property
    def sees_past_a_day(self) -> str | None:
        return "give it a horizon_h" if self.horizon_h is None else None

    @property
    def hours_ahead(self) -> float:
        return min(self.horizon_h or 0.0, 24 * 366)

    def knows_it_all(self, clock: Clock) -> bool:
        return self.horizon_h is None or self.horizon_h >= 24 * (365 if clock.repeats else clock.days)

    def runs_compiled(self, site: Site, stores: Record) -> bool:
        return not needs_highs(site, stores)

    def dispatch(self, year: Year) -> Findings:
        if self.horizon_h is not None:
            _roll(year, self.plan_hour, self.horizon_h)
            return Findings()
        once, fleet = year.single or year, year.fleet
        schedule = _best_schedule(once._replace(fleet=once.fleet._replace(stores=once.fleet.stores.copy())))
        open_allowances(fleet.stores, len(year.site.month))
        fleet.stores["soc"] = schedule.start_soc
        plan_mw = schedule.power_mw
        if year.single:
            plan_mw = np.tile(plan_mw, len(year.site.hour) // len(once.site.hour))
        follow(year.site, fleet, plan_mw, 0, np.arange(len(year.storage)), export_left_mw(year))
        return Findings(best_cash=schedule.bound if is_regular(fleet) and not year.has_forecast else None)


def _roll(year: Year, plan_hour: int, horizon_h: float) -> None:
    windows = daily_windows(year.inputs.clock, plan_hour, horizon_h, values_the_rest=True)
    roll(year, windows, np.arange(len(year.storage)), jointly=True)


def _best_schedule(year: Year) -> Schedule:
    """One plan for all the data. It opens the stores' allowances, so give it a copy of them."""
    outlook, fleet, cyclic = year.outlook, year.fleet, year.inputs.clock.repeats
    if is_regular(fleet):
        open_allowances(fleet.stores, len(outlook.month))
        return remembered_plans(outlook, fleet.stores, (), year.inputs)
    # Plans that are made afresh each day learn where the stores really are, which can be worth more than foresight.
    rivals = []
    if (has_tables(fleet.stores) or fleet.soc_min.shape[1]) and not cyclic:
        for horizon_h in _RIVAL_HORIZONS_H:
            rival = year._replace(site=outlook, fleet=spare_fleet(fleet))
            _roll(rival, 0, horizon_h)
            rivals.append(Schedule(rival.fleet.power_mw, np.inf, fleet.stores["soc"].copy()))
    open_allowances(fleet.stores, len(outlook.month))
    best = best_trial(outlook, fleet, partial(remembered_plans, inputs=year.inputs), Boundary(cyclic=cyclic))
    return max([best, *(try_out(outlook, fleet, each) for each in rivals)], key=lambda trial: trial.worth).schedule
