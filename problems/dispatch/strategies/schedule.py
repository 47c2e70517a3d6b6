"""A schedule that was made elsewhere, run on the product's physics and graded like any strategy."""

from collections.abc import Mapping
from typing import Self

import numpy as np
from pydantic import model_validator

from kernels.physics.following import NOTHING
from problems.base.errors import KeyProblem
from problems.base.schema import Series, SeriesRef, key
from problems.dispatch.fleet import open_allowances
from problems.dispatch.plans.trial import follow_plan
from problems.dispatch.strategies.base import Findings, Strategy, Year, check_names
from problems.terms.storage import Storage


class GivenSchedule(Strategy):
    power_mw: Series | None = key(None, "The store's power as a series, discharge positive.")
    stores: dict[str, Series] = key({}, "Or such a series for each store, by its name.")

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.power_mw is None) == (not self.stores):
            raise ValueError("give either power_mw or stores")
        return self

    @property
    def foresight(self) -> str:
        return "Follows a given schedule, and so knows whatever its maker knew."

    @property
    def ignores_price_level(self) -> bool:
        return True

    def check(self, storage: Mapping[str, Storage]) -> None:
        if self.stores:
            check_names("stores", tuple(self.stores), storage)
        elif len(storage) > 1:
            raise KeyProblem("strategy.power_mw", "is for one store; give each its series under strategy.stores")

    def series_of(self, name: str) -> SeriesRef:
        return self.power_mw or self.stores[name]

    def dispatch(self, year: Year) -> Findings:
        plan_mw = np.array([year.inputs.series[self.series_of(name)] for name in year.storage])
        open_allowances(year.fleet.stores, len(year.site.month))
        follow_plan(year.site, year.fleet, plan_mw * year.fleet.stores["to_grid"][:, None], NOTHING)
        return Findings()
