"""What a strategy is given, and what it must offer."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kernels.state import Fleet, Floats, Ints, Record, Site
from problems.base.clock import Clock, Inputs
from problems.base.errors import KeyProblem, nearest
from problems.base.schema import Section, key
from problems.dispatch.gensets import NO_GENSETS, Commitment, Lineup
from problems.dispatch.plans.schedule import Setting
from problems.dispatch.reserves import Bids
from problems.dispatch.rows.assembly import MonthlyTerms
from problems.terms.forecast import Forecast
from problems.terms.storage import Storage


class Year(NamedTuple):
    """One pass through the data. A strategy writes its dispatch into `fleet`."""

    site: Site
    outlook: Site  # what the strategy takes the future to be
    fleet: Fleet
    storage: Mapping[str, Storage]
    inputs: Inputs
    single: "Year | None" = None  # where this is short data laid end to end, the data once
    frozen: Floats | None = None  # a rule's parameters by day, which then are not tuned
    store: int = 0  # where stores are run one after another, which this fleet's is
    bids: Bids | None = None  # at the prices that the strategy expects
    monthly: MonthlyTerms | None = None  # what plans must see beyond the site's prices
    listed: tuple[Site, Site] | None = None  # the first two at the tariff's own prices, if they are at a bill's margin
    doubts_load: bool = False  # whether what the site will draw from the grid is only forecast
    has_peaks: bool = False  # whether a high import costs a demand charge, or can fail the load
    follows_a_year: bool = False  # if so, the data's last days lie before its first
    before: "Year | None" = None  # or those of this one, where the data holds the year before too
    lineup: Lineup = NO_GENSETS  # the gensets that the strategy may start
    unserved_cost_per_mwh: float = 0.0

    @property
    def setting(self) -> Setting:
        return Setting(self.bids, self.monthly)

    @property
    def has_forecast(self) -> bool:
        return self.outlook is not self.site

    @property
    def doubts_peaks(self) -> bool:
        """If so, no store may charge above the peak so far, unless a threshold from real loads allows it."""
        return self.doubts_load and self.has_forecast and bool(self.site.demand_charge)

    @property
    def dates(self) -> pd.DatetimeIndex:
        """Of each day. Short data that is laid end to end repeats its own."""
        own = (self.single or self).inputs.clock.dates
        return own[np.arange(len(self.site.month)) % len(own)]

    @property
    def is_weekend(self) -> NDArray[np.bool_]:
        """By day: Saturday and Sunday."""
        return np.asarray(self.dates.day_of_week >= 5)

    def opening_peaks_mw(self) -> Floats:
        """What `note_step` starts from. Short data that repeats fills a month several times, and so has one peak."""
        is_short = self.single and self.single.inputs.clock.months_touched == 1
        return self.site.peaks.floor_mw[: 1 if is_short else None].copy()

    def at_listed_prices(self) -> "Year":
        """Marginal prices hold for a small change alone. To curtail by them could give up all of a month's credit."""
        if not self.listed:
            return self
        names = ("buy_price", "sell_price", "export_premium", "peaks", "demand_charge")
        site, outlook = (
            own._replace(**{name: getattr(listed, name) for name in names})
            for own, listed in zip((self.site, self.outlook), self.listed, strict=True)
        )
        return self._replace(site=site, outlook=outlook if self.has_forecast else site, listed=None)


class Findings(NamedTuple):
    """What a strategy found out on the way."""

    parameters: Mapping[str, Floats] | None = None  # a value for each day
    daily: Floats | None = None  # all of them, as `Year.frozen` takes them
    best_cash: float | None = None  # the bound before fixed charges, less penalties for unserved load
    commitment: Commitment | None = None  # without it, gensets follow what the stores leave


class Strategy(Section):
    own: ClassVar[Any] = None  # a user's strategy keeps its definition here

    name: str = key(..., "Which strategy.")

    @property
    def label(self) -> str:
        return self.name

    @property
    def foresight(self) -> str:
        """What it knows of the future, as a sentence."""
        raise NotImplementedError

    @property
    def grid_charging(self) -> bool:
        return True

    @property
    def chooses_reserves(self) -> bool:
        """If not, it is handed a store that holds each product's `max_share`."""
        return False

    @property
    def makes_plans(self) -> bool:
        """Whether it optimises the bill, and so can see all of its terms."""
        return False

    @property
    def paces_cycles(self) -> bool:
        """Whether it spreads a year's cycles by a cycle price."""
        return False

    @property
    def tuned_by(self) -> str:
        """How its parameters are chosen, as the key `tuning` names it."""
        return "none"

    @property
    def is_tuned(self) -> bool:
        return self.tuned_by != "none"

    @property
    def ignores_price_level(self) -> bool:
        """Whether it does the same when all prices and costs are multiplied by one factor."""
        return False

    @property
    def plans_daily(self) -> bool:
        return False

    @property
    def reads_load_ahead(self) -> bool:
        """Whether its decisions go by generation and load that are still to come."""
        return False

    @property
    def hours_ahead(self) -> float:
        """How far past the end of a day it reads the outlook, where that has a limit."""
        return 0.0

    @property
    def days_to_learn(self) -> int:
        """How many days it needs before its choices are those of a long run."""
        return 0

    @property
    def starts_gensets(self) -> bool:
        """If not, gensets follow what its stores leave of the load."""
        return False

    @property
    def spare_load_share(self) -> float:
        """The spinning reserve. The baseline's gensets keep it too."""
        return 0.0

    def knows_it_all(self, clock: Clock) -> bool:
        """Whether each of its decisions sees the data to the end."""
        return False

    def runs_compiled(self, site: Site, stores: Record) -> bool:
        """Whether its time goes into kernels, so that threads run it in parallel."""
        return True

    def check(self, storage: Mapping[str, Storage]) -> None:
        """Raise a KeyProblem if it cannot run these stores."""

    def check_reserves(self) -> None:
        """Raise a KeyProblem if it cannot sell reserves."""

    def check_forecast(self, forecast: Forecast) -> None:
        """Raise a KeyProblem if it would read a forecast that repeats the past so far ahead that it sees the future."""

    def dispatch(self, year: Year) -> Findings:
        raise NotImplementedError

    def tuned_on_years(self, years: Sequence[Year]) -> Floats | None:
        """The one set of parameters that earns most in these years together, as `Year.frozen` takes it."""
        return None


class Ordered(Strategy):
    """A strategy that takes the stores one after another."""

    order: tuple[str, ...] | None = key(None, "The stores' names. Without it, the longest cycle life first.")

    def check(self, storage: Mapping[str, Storage]) -> None:
        if self.order is not None:
            check_names("order", self.order, storage)

    def positions(self, storage: Mapping[str, Storage]) -> Ints:
        if len(storage) == 1:
            return np.zeros(1, np.int64)
        names = list(storage)
        cycle_life = {name: store.wear.cycles if store.wear else np.inf for name, store in storage.items()}
        order = self.order or sorted(names, key=lambda name: -cycle_life[name])
        return np.array([names.index(name) for name in order], np.int64)


def shows_the_future(guess: str, remedy: str) -> KeyProblem:
    return KeyProblem("forecast", f'"{guess}" would show this strategy values that have not happened yet; {remedy}')


def check_names(setting: str, names: tuple[str, ...], storage: Mapping[str, Storage]) -> None:
    for name in names:
        if name not in storage:
            raise KeyProblem(f"strategy.{setting}", f"there is no store {name!r}; {nearest(name, storage)}")
    if sorted(names) != sorted(storage):
        raise KeyProblem(f"strategy.{setting}", f"must name each store once: {', '.join(storage)}")


def check_one_store(strategy: str, storage: Mapping[str, Storage]) -> None:
    if len(storage) > 1:
        found = f"the study has {len(storage)}: {', '.join(storage)}"
        raise KeyProblem(
            "strategy.name", f"{strategy} runs one store, and {found}; balancing, economic and optimal run several"
        )
