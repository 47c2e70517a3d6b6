"""One design: a merchant plant, a site behind the meter or one without a grid, with every number fixed."""

from collections.abc import Mapping
from typing import Annotated, Self

import numpy as np
from pydantic import Field, PlainValidator, model_validator

from kernels.state import Floats
from problems.base.errors import InputError, KeyProblem, nearest
from problems.base.schema import Section, SeriesRef, derived, key, later_key
from problems.base.words import counted
from problems.dispatch.strategies import parse_strategy
from problems.dispatch.strategies.base import Strategy
from problems.dispatch.strategies.optimal import Optimal
from problems.terms.contracts import Contracts, OnPower, Toll
from problems.terms.finance import Finance
from problems.terms.forecast import Forecast
from problems.terms.generation import Generator
from problems.terms.gensets import MOST_GENSETS, Genset
from problems.terms.grid import Grid, NoGrid, no_grid
from problems.terms.load import Load
from problems.terms.markets import Intraday, Reserve, check_intraday, check_reserves
from problems.terms.outages import Outages
from problems.terms.prices import ByYear, Price, follows_a_market
from problems.terms.risk import Risk
from problems.terms.solve import Solve, place_of
from problems.terms.storage import Storage

_AC_SIDE = "none"
_TAKEN = ("generation", "curtailed", "load", "grid", "unserved")  # NAME_mw is a column of the dispatch already

_NO_SOURCE = (
    "has no source, since the site has no grid and nothing that generates; "
    "add [generation.NAME] or [gensets.NAME] with an existing_mw or an added_mw above 0, or add a [grid]"
)


class Design(Section):
    grid: Grid = Field(
        default_factory=no_grid, description="The connection and its prices. Without it, the site is off-grid."
    )
    load: Load | None = key(None, "What the site draws.")
    generation: dict[str, Generator] = key({}, "Generators by name.")
    storage: dict[str, Storage] = key({}, "Stores by name.")
    reserves: dict[str, Reserve] = later_key({}, "Reserve products by name, which the store may sell.")
    intraday: Intraday | None = later_key(None, "A second market for energy, after the day-ahead.")
    strategy: Annotated[Strategy, PlainValidator(parse_strategy)] = key(
        Optimal(name="optimal"), "How the stores are run."
    )
    forecast: Forecast | None = key(
        None, "The forecasts that the strategy acts on. Without it, the strategy sees the true values."
    )
    contracts: Contracts | None = key(
        None, "Contracts that add to the market income. Those on output apply to the baseline too."
    )
    risk: Risk | None = key(None, "Distributions of uncertain inputs. Even an empty table adds the tornado chart.")
    finance: Finance | None = key(
        None, "The project's life, discount rate, tax and debt. Without it, the finance figures are null."
    )
    solve: Solve | None = later_key(None, "Find the price or the cost at which each design just earns a target.")
    gensets: dict[str, Genset] = later_key({}, "Gensets by name.")
    outages: Outages | None = later_key(None, "Work out how long the site lasts if the grid fails.")

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if not (self.generation or self.load or self.storage):
            raise ValueError("a study needs a generator, such as [generation.pv], a [load], or a store")
        if self.is_off_grid:
            self._check_off_grid()
        if self.grid.sell_price is None and self.grid.buy_price is None:
            raise KeyProblem("grid.sell_price", "give sell_price, buy_price or both")
        if (former := self.grid.existing_tariff) and former.sell_price is None and former.buy_price is None:
            raise KeyProblem("grid.existing_tariff", "needs its own buy_price, sell_price or urdb")
        groups = {group: getattr(self, group) for group in ("generation", "storage", "reserves", "gensets")}
        for group, names in (groups | {"grid.restrictions": self.grid.restrictions}).items():
            for name in names:
                if not name.strip() or "." in name or not name.isprintable():
                    raise KeyProblem(group, f"{name!r} cannot be a name: it must be printable and have no dot")
        for name in self.storage:
            if name in _TAKEN:
                raise KeyProblem(f"storage.{name}", f"{name}_mw is a column of the results already; rename the store")
        if len({store.summer.months for store in self.storage.values() if store.summer}) > 1:
            raise KeyProblem("storage", "the stores have different summer.months; give them all the same")
        if self.reserves:
            check_reserves(self.reserves, self.storage)
        if self.intraday:
            check_intraday(self.intraday, self.grid)
        self._check_gensets()
        self._check_coupling()
        self._check_forecast()
        if self.storage:
            self.check_strategy()
        self._check_terms()
        if self.contracts:
            self._check_owed_power(self.contracts)
        if self.solve:
            self._check_solve(self.solve)
        return self

    def _check_off_grid(self) -> None:
        if not self.load:
            raise KeyProblem("grid", "is required, unless the site is off-grid and has a [load]")
        for name in ("reserves", "intraday", "contracts"):
            if getattr(self, name):
                raise KeyProblem(name, "needs a [grid]; without one the site is off-grid, and trades nothing")
        if self.outages:
            raise KeyProblem(
                "outages",
                "describes failures of the grid, and the site has no grid; see the figure unserved_share instead",
            )
        for name in ("sell_price", "buy_price"):
            if self.forecast and getattr(self.forecast, name):
                raise KeyProblem(f"forecast.{name}", "the study has no [grid]")
        if not (self.generation or self.gensets):
            raise KeyProblem("load", _NO_SOURCE)
        for name, value in {"solve": self.solve, "finance.debt": self.finance and self.finance.debt}.items():
            if value and self.is_new_site:
                raise KeyProblem(
                    name,
                    "needs an income, and a new off-grid site has only costs; see the figure cost_of_energy instead",
                )

    def check_source(self) -> None:
        """A search may try a design that generates nothing, but a study must not consist of one."""
        sources = (*self.generation.values(), *self.gensets.values())
        if self.is_off_grid and not any(each.existing_mw or each.added_mw for each in sources):
            raise InputError(f"load: {_NO_SOURCE}")

    def _check_gensets(self) -> None:
        for name in ("gensets", "outages"):
            if getattr(self, name) and not self.load:
                raise KeyProblem(name, "need a [load], since they concern only the site's own supply")
        if len(self.gensets) > MOST_GENSETS:
            raise KeyProblem("gensets", f"may be {MOST_GENSETS} at most, not {len(self.gensets)}")
        for name in self.gensets:
            if name in (*_TAKEN, "dumped", *self.storage):
                raise KeyProblem(f"gensets.{name}", f"{name}_mw is a column of the results already; rename the set")
        if self.gensets and "dumped" in self.storage:
            raise KeyProblem("storage.dumped", "dumped_mw is a column of the results already; rename the store")
        if self.outages and self.outages.fuel_l is not None and not self.gensets:
            raise KeyProblem("outages.fuel_l", "is the gensets' fuel tank, and the study has none under [gensets.NAME]")

    def _check_coupling(self) -> None:
        for name, store in self.storage.items():
            where, generator = f"storage.{name}.coupled_to", self.inverter_of(store)
            if generator is None:
                continue
            if generator not in self.generation:
                raise KeyProblem(
                    where, f"there is no such generator; {nearest(generator, [*self.generation, _AC_SIDE])}"
                )
            if self.generation[generator].inverter_mw is None:
                raise KeyProblem(where, f"needs generation.{generator}.inverter_mw")
            if generator != self.coupled_to:
                raise KeyProblem(
                    where,
                    f"stores behind two inverters are not supported, and another store is coupled to {self.coupled_to}",
                )

    def _check_forecast(self) -> None:
        if not self.forecast:
            return
        if not self.forecast.guesses:
            raise KeyProblem("forecast", "names nothing to forecast")
        for name in self.forecast.generation.keys() - self.generation.keys():
            raise KeyProblem(
                f"forecast.generation.{name}", f"there is no such generator; {nearest(name, self.generation)}"
            )
        for name in self.forecast.reserves.keys() - self.reserves.keys():
            raise KeyProblem(f"forecast.reserves.{name}", f"there is no such reserve; {nearest(name, self.reserves)}")
        if self.forecast.load and not self.load:
            raise KeyProblem("forecast.load", "the study has no load")
        if self.forecast.intraday and not self.intraday:
            raise KeyProblem("forecast.intraday", "the study has no [intraday]")
        prices = {"sell_price": self.grid.sell_price, "buy_price": self.grid.buy_price or self.grid.sell_price}
        for name, price in (prices | {"intraday": self.intraday.price if self.intraday else None}).items():
            if isinstance(price, ByYear) and isinstance(getattr(self.forecast, name), SeriesRef):
                raise KeyProblem(
                    f"forecast.{name}", 'one series cannot forecast a price that is given by_year; use "yesterday"'
                )

    def check_strategy(self) -> None:
        self.strategy.check(self.storage)
        if self.reserves:
            self.strategy.check_reserves()
        if self.strategy.starts_gensets and (others := self.beyond_genset_rules):
            remedy = (
                "choose another strategy, such as optimal, "
                "under which the gensets cover what the stores leave of the load"
            )
            raise KeyProblem("strategy.name", f"{self.strategy.name} does not support {others[0]}; {remedy}")
        if self.forecast:
            self.strategy.check_forecast(self.forecast)

    def _check_terms(self) -> None:
        if self.risk and not self.finance:
            raise KeyProblem("risk", "needs a [finance] table")
        if (
            self.risk
            and self.risk.spread
            and not any(map(follows_a_market, (self.grid.sell_price, self.grid.buy_price)))
        ):
            raise KeyProblem("risk.spread", "needs a price that is a series, or a tariff with a market")
        if self.risk and self.risk.reserve_price and not self.reserves:
            raise KeyProblem("risk.reserve_price", "needs a product under [reserves.NAME]")
        for name, asset in self.purchases.items():
            if self.finance and asset.tax_credit:
                self.finance.check_credit(f"{name}.tax_credit")
        for name, term in self.contracts.terms() if self.contracts else ():
            if isinstance(term, Toll) and not self.finance:
                raise KeyProblem(f"contracts.{name}", "is a line of the cash flow, and needs a [finance] table")
            if self.finance and term.years and term.years > self.finance.years:
                raise KeyProblem(
                    f"contracts.{name}.years",
                    f"{term.years} is longer than the project's {counted(self.finance.years, 'year')}",
                )

    def _check_owed_power(self, contracts: Contracts) -> None:
        for name, term in contracts.terms():
            if isinstance(term, OnPower):
                self.grid.check_holidays(f"contracts.{name}.when", term.when)
        for number, quota in enumerate(contracts.firm.all_quotas if contracts.firm else (), 1):
            self.grid.check_holidays(f"contracts.firm.quotas.{number}.when", quota.when)
        if contracts.firm and self.grid.is_netted:
            raise KeyProblem("contracts.firm", f'is not supported together with grid.metering = "{self.grid.metering}"')
        if contracts.hedge and self.grid.sell_price is None:
            raise KeyProblem("contracts.hedge", "is settled against the sell price, so set grid.sell_price")

    def _check_solve(self, solve: Solve) -> None:
        if not self.finance:
            raise KeyProblem("solve", "needs a [finance] table")
        if solve.figure == "equity_irr" and not self.finance.debt:
            raise KeyProblem("solve.figure", 'equity_irr needs a loan under finance.debt; without one, take "irr"')
        place_of(self, solve.base_key)

    @property
    def prices(self) -> list[Price | None]:
        """All of energy."""
        return [*self.grid.prices, *([self.intraday.price] if self.intraday else [])]

    @property
    def is_off_grid(self) -> bool:
        return isinstance(self.grid, NoGrid)

    @property
    def is_new_site(self) -> bool:
        """Whether there is no baseline that serves the load."""
        return self.is_off_grid and not any(each.existing_mw for each in self.gensets.values())

    @property
    def commitments(self) -> list[str]:
        """The keys by which the site has promised a flow to others."""
        has_firm = self.contracts and self.contracts.firm
        named = {"[reserves]": self.reserves, "[intraday]": self.intraday, "[contracts.firm]": has_firm}
        return [name for name, has in named.items() if has]

    @property
    def beyond_genset_rules(self) -> list[str]:
        """The keys of the features that a dispatch of gensets and stores together does not know."""
        ramps = [f"storage.{name}.ramp_per_minute" for name, store in self.storage.items() if store.ramp_per_minute]
        return [*self.commitments, *ramps]

    @property
    def beyond_genset_plans(self) -> list[str]:
        """The same for `optimal`, which then plans the stores alone."""
        grid, guard = self.grid, ["strategy.peak_guard"] * (self.strategy.makes_plans and self.strategy.is_tuned)
        return [*self.beyond_genset_rules, *["a demand charge"] * bool(grid.charges), *grid.monthly_terms, *guard]

    @property
    def purchases(self) -> dict[str, Generator | Storage | Genset]:
        """By their tables' keys."""
        groups: dict[str, Mapping[str, Generator | Storage | Genset]]
        groups = {"generation": self.generation, "storage": self.storage, "gensets": self.gensets}
        return {f"{group}.{name}": asset for group, assets in groups.items() for name, asset in assets.items()}

    def inverter_of(self, store: Storage) -> str | None:
        """The generator whose inverter it shares. One may itself be named "none"."""
        return None if store.coupled_to == _AC_SIDE and _AC_SIDE not in self.generation else store.coupled_to

    @property
    def coupled_to(self) -> str | None:
        """The generator whose inverter any store shares, built or not."""
        return next(filter(None, map(self.inverter_of, self.storage.values())), None)

    @derived
    def shared_inverter(self) -> str | None:
        """The same, unless all stores that are built stand on the AC side."""
        sides = {self.inverter_of(store) for store in self.storage.values() if store.works}
        return None if sides == {None} else self.coupled_to

    def to_grid(self, store: Storage) -> float:
        """The AC power that a MW at its terminals stands for."""
        generator = self.inverter_of(store)
        return self.generation[generator].inverter_efficiency if generator else 1.0

    @property
    def availability(self) -> Floats:
        """Of each store."""
        return np.array([store.availability for store in self.storage.values()])

    @property
    def has_outages(self) -> bool:
        return any(store.availability < 1 and store.works for store in self.storage.values())

    @derived
    def has_storage(self) -> bool:
        return any(store.works for store in self.storage.values())

    @property
    def sells_reserves(self) -> bool:
        return bool(self.reserves) and self.has_storage

    @derived
    def adds_generation(self) -> bool:
        return any(each.added_mw or each.capex for each in self.generation.values())

    @derived
    def adds_gensets(self) -> bool:
        return any(each.added_mw for each in self.gensets.values())

    @property
    def buys_only_stores(self) -> bool:
        """And what they may need: a connection, or an inverter that they share."""
        generators = self.generation.items()
        others = (each.added_mw or (each.added_inverter_mw and name != self.coupled_to) for name, each in generators)
        return self.has_storage and not (any(others) or self.adds_gensets)

    @derived
    def buys_anything(self) -> bool:
        return self.has_storage or self.adds_generation or self.adds_gensets or self.grid.added_mw > 0

    @derived
    def has_peaks(self) -> bool:
        """Whether a high import costs a demand charge, or can fail the load."""
        grid = self.grid
        is_restricted = any((each.flow, each.on) == ("import", "connection") for each in grid.restrictions.values())
        return bool(grid.charges or (self.load and (grid.import_limit_mw is not None or is_restricted)))

    @property
    def doubts_load(self) -> bool:
        """Whether what the site will draw from the grid is only forecast."""
        return bool(self.load and self.forecast and (self.forecast.load or self.forecast.generation))

    @property
    def standby_mw(self) -> float:
        return sum(store.standby_mw for store in self.storage.values() if store.works)

    @derived
    def capex(self) -> float:
        fixed = self.finance.capex_fixed if self.finance and self.buys_anything else 0.0
        generators = sum(each.capex for each in (*self.generation.values(), *self.gensets.values()))
        return fixed + generators + sum(each.capex for each in self.storage.values()) + self.grid.capex

    @derived
    def opex(self) -> float:
        fixed = self.finance.opex_per_year if self.finance and self.buys_anything else 0.0
        generators = sum(each.opex for each in (*self.generation.values(), *self.gensets.values()))
        return fixed + generators + sum(each.opex for each in self.storage.values())
