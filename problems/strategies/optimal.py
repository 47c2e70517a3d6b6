"""The best dispatch that the strategy's knowledge allows."""

from collections.abc import Mapping
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from kernels.planned import Windows, follow, plan_and_follow
from problems.bound import best_plans, open_allowances
from problems.clock import Clock
from problems.errors import KeyProblem
from problems.schema import Number, Whole, key
from problems.storage import Storage
from problems.strategies.base import Findings, Strategy, Year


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
    def foresight(self) -> str:
        if self.horizon_h is None:
            return "Knows all prices, generation and load in advance, which no operator does."
        return f"Each day at {self.plan_hour:02d}:00 it knows prices, generation and load {self.horizon_h:g} h ahead."

    def check(self, storage: Mapping[str, Storage]) -> None:
        if len(storage) > 1:
            raise KeyProblem("strategy.name", "optimal runs one store")

    def dispatch(self, year: Year) -> Findings:
        order = np.arange(len(year.storage))
        if self.horizon_h is not None:
            windows = daily_windows(year.inputs.clock, self.plan_hour, self.horizon_h)
            plan_and_follow(year.site, year.outlook, year.fleet, windows, order, False)
            return Findings()
        open_allowances(year.fleet.stores, len(year.site.month))
        plan_mw, best_cash = best_plans(year.site, year.fleet.stores)
        follow(year.site, year.fleet, plan_mw, 0, order, False)
        return Findings(best_cash=best_cash)


def daily_windows(clock: Clock, plan_hour: int, horizon_h: float) -> Windows:
    """A plan at the start and each day at `plan_hour`, reaching `horizon_h` on the wall clock."""
    wall_s = np.maximum.accumulate(clock.utc_s + clock.offset_s)
    days = np.arange(wall_s[0] // 86_400 - 1, wall_s[-1] // 86_400 + 1)
    made_s = days * 86_400 + plan_hour * 3600
    made_s = made_s[
        np.searchsorted(made_s, wall_s[0], side="right") - 1 : np.searchsorted(made_s, wall_s[-1], side="right")
    ]
    starts = np.append(np.searchsorted(wall_s, made_s), len(clock))
    return Windows(starts, np.searchsorted(wall_s, made_s + horizon_h * 3600), True)
