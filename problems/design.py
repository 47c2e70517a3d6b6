"""One design: a merchant plant or a site behind the meter, with every number fixed."""

from typing import Annotated, Self

from pydantic import PlainValidator, model_validator

from problems.assets import Generator, Grid, Load
from problems.errors import KeyProblem
from problems.finance import Finance
from problems.schema import Section, key
from problems.storage import Storage
from problems.strategies import parse_strategy
from problems.strategies.base import Strategy
from problems.strategies.optimal import Optimal

_TAKEN = ("generation", "curtailed", "load", "grid", "unserved")  # NAME_mw is a column of the dispatch already


class Design(Section):
    grid: Grid = key(..., "The connection and its prices.")
    load: Load | None = key(None, "What the site draws.")
    generation: dict[str, Generator] = key({}, "Generators by name.")
    storage: dict[str, Storage] = key({}, "Stores by name.")
    strategy: Annotated[Strategy, PlainValidator(parse_strategy)] = key(
        Optimal(name="optimal"), "How the stores are run."
    )
    finance: Finance | None = key(None, "Without it the finance figures are null.")

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if not self.generation and not self.load:
            raise ValueError("a study needs a generator, such as [generation.pv], or a [load]")
        if self.grid.sell_price is None and self.grid.buy_price is None:
            raise KeyProblem("grid.sell_price", "give sell_price, buy_price or both")
        for group in ("generation", "storage"):
            for name in getattr(self, group):
                if not name.strip() or "." in name or not name.isprintable():
                    raise KeyProblem(group, f"{name!r} cannot be a name: it must be printable and have no dot")
        for name in self.storage:
            if name in _TAKEN:
                raise KeyProblem(f"storage.{name}", f"{name}_mw is a column of the results already; rename the store")
        if len({store.summer.months for store in self.storage.values() if store.summer}) > 1:
            raise KeyProblem("storage", "the stores disagree on summer.months")
        if self.storage:
            self.strategy.check(self.storage)
        return self

    @property
    def buys_anything(self) -> bool:
        stores = any(store.works for store in self.storage.values())
        return stores or any(generator.added_mw for generator in self.generation.values())

    @property
    def capex(self) -> float:
        fixed = self.finance.capex_fixed if self.finance and self.buys_anything else 0.0
        return fixed + sum(g.capex for g in self.generation.values()) + sum(s.capex for s in self.storage.values())

    @property
    def opex(self) -> float:
        fixed = self.finance.opex_per_year if self.finance and self.buys_anything else 0.0
        return fixed + sum(g.opex for g in self.generation.values()) + sum(s.opex for s in self.storage.values())
