"""The best dispatch that the strategy's knowledge allows."""

from functools import partial
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from kernels.planned import Windows, follow
from kernels.state import Record, Site
from problems.bound import needs_highs, open_allowances, remembered_plans
from problems.errors import KeyProblem
from problems.schema import Number, Whole, key
from problems.strategies.base import Findings, Strategy, Year
from problems.strategies.margins import plan_with_margin
from problems.strategies.rolling import daily_windows, export_left_mw, roll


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

    def runs_compiled(self, site: Site, stores: Record) -> bool:
        return not needs_highs(site, stores)

    def dispatch(self, year: Year) -> Findings:
        site, fleet, order = year.site, year.fleet, np.arange(len(year.storage))
        if self.horizon_h is not None:
            windows = daily_windows(year.inputs.clock, self.plan_hour, self.horizon_h, values_the_rest=True)
            roll(year, windows, order, jointly=True)
            return Findings()
        if any(
            store.summer for store in year.storage.values()
        ):  # a plan knows one SOC window, so each season gets its own
            starts = np.append(site.day_starts[np.flatnonzero(np.diff(fleet.season, prepend=-1))], len(site.hour))
            roll(year, Windows(starts, starts[1:].copy(), True), order, jointly=True)
            return Findings()
        open_allowances(fleet.stores, len(site.month))
        plan_mw, best_cash = plan_with_margin(year.outlook, fleet, partial(remembered_plans, inputs=year.inputs))
        follow(site, fleet, plan_mw, 0, order, export_left_mw(year))
        is_bound = year.outlook is site and not any(store.has_efficiency_curves for store in year.storage.values())
        return Findings(best_cash=best_cash if is_bound else None)
