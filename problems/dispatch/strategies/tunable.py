"""Strategies that are a rule with parameters, and the three ways of choosing those."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from kernels.rules.price_averages import price_size
from kernels.rules.price_rules import PARAMETERS, WINDOW_H
from kernels.rules.rule_tuning import REMEMBERED_DAYS, RuleKernels, Tuner, scales_of
from kernels.rules.swarm import DRAWS, LANES, PEAKED, PLAIN, PRICED, Scales, Space
from kernels.state import Floats, Record, Site
from problems.base.errors import StrategyFault
from problems.base.limits import MOST_ITERATIONS
from problems.base.schema import Count, Positive, key
from problems.dispatch.fleet import open_allowances
from problems.dispatch.pso import Flight, minimise
from problems.dispatch.strategies.base import Findings, Strategy, Year, check_one_store
from problems.dispatch.strategies.pacing import paces_for
from problems.dispatch.strategies.rolling_plans import selling_for_a_rule
from problems.terms.storage import Storage

ITERATIONS = {"period": 40, "daily": 12}


class Range(NamedTuple):
    """Where tuning looks for a parameter."""

    name: str
    low: float
    high: float
    dense: bool = False  # sample most densely near `low`
    unit: int = PLAIN  # of `low` and `high`


class TunableRule(Strategy):
    tuning: Literal["none", "period", "daily"] = key(
        "none", "`none` takes the parameters as given; `period` tunes one set for all data; `daily` one set a day."
    )
    window_h: Positive = key(8.0, "Hours ahead over which prices are averaged, this step included.")
    max_window_h: Annotated[Positive, Field(ge=1, le=744)] = key(24.0, "The widest window that tuning may choose.")
    iterations: Annotated[Count, Field(le=MOST_ITERATIONS)] | None = key(
        None, "Of the tuning swarm. Without it, 40 for `period` and 12 for `daily`."
    )

    @property
    def kernels(self) -> RuleKernels:
        raise NotImplementedError

    @property
    def ranges(self) -> tuple[Range, ...]:
        """The parameters that tuning sets, `window_h` first."""
        raise NotImplementedError

    @property
    def parameters(self) -> dict[str, float]:
        """All parameters as given, in the rule's order: those of `ranges`, then the others."""
        return {each.name: getattr(self, each.name) for each in self.ranges}

    @property
    def widest_window_h(self) -> float:
        """That tuning may choose."""
        return self.ranges[WINDOW_H].high

    def table(self, year: Year) -> Floats:
        """Whatever else the rule needs."""
        return np.ones(1)

    @property
    def label(self) -> str:
        return self.name + {"none": "", "period": ", tuned for the period", "daily": ", tuned daily"}[self.tuning]

    @property
    def foresight(self) -> str:
        widest = self.widest_window_h
        return {
            "none": f"Knows prices {self.window_h:g} h ahead.",
            "period": f"Knows prices up to {widest:g} h ahead; its parameters were chosen knowing the whole period.",
            "daily": f"At midnight it knows the day's generation and load, and prices to {widest:g} h past the day.",
        }[self.tuning]

    @property
    def sees_past_a_day(self) -> str | None:
        if self.tuning == "period":
            return 'use tuning = "daily" or "none"'
        window_h = self.window_h if self.tuning == "none" else self.widest_window_h
        return "keep its window to 24 h" if window_h > 24 else None

    @property
    def hours_ahead(self) -> float:
        return min(self.window_h if self.tuning == "none" else max(self.window_h, self.widest_window_h), 24 * 366)

    @property
    def chooses_reserves(self) -> bool:
        return self.tuning == "daily"

    @property
    def paces_cycles(self) -> bool:
        return self.tuning == "daily"

    @property
    def is_tuned(self) -> bool:
        return self.tuning != "none"

    @property
    def daily_iterations(self) -> int:
        return self.iterations or ITERATIONS["daily"]

    def unused(self, site: Site) -> tuple[str, ...]:
        """The parameters that have no effect, and so are not reported."""
        return ()

    @property
    def days_to_learn(self) -> int:
        return 0 if self.tuning == "none" else 14

    def runs_compiled(self, site: Site, stores: Record) -> bool:
        return self.tuning != "period"

    def check(self, storage: Mapping[str, Storage]) -> None:
        check_one_store(self.name, storage)

    def dispatch(self, year: Year) -> Findings:
        try:
            return self._dispatch(year)
        except IndexError:
            if not self.own:
                raise
            raise StrategyFault(f"strategy {self.name} reads past the end of its prices or its memory") from None

    def _dispatch(self, year: Year) -> Findings:
        site, given = year.site, self.parameters
        daily = np.tile(_padded(list(given.values())), (len(site.month), 1))
        if self.tuning == "daily" and (year.frozen is None or year.bids):
            failed = self._tune_daily(year, daily)
        else:
            if year.frozen is not None:
                daily[:] = year.frozen[np.arange(len(daily)) % len(year.frozen)]
            elif self.tuning == "period":
                daily[:] = self._tune_period(year, daily[0])
            failed = self.kernels.run(site, year.outlook, year.fleet, daily, self.table(year))
        if failed >= 0:
            raise StrategyFault(f"strategy {self.name} returned NaN on {year.inputs.clock.dates[failed]:%Y-%m-%d}")
        found = {name: daily[:, place] for place, name in enumerate(given) if name not in self.unused(site)}
        return Findings(parameters=found, daily=daily)

    def _tune_daily(self, year: Year, daily: Floats) -> int:
        """Write each day's parameters into `daily`. Return the first day with a wish of NaN, or -1."""
        tuner, table, days = self.tuner(year), self.table(year), len(daily)
        if len(tuner.pace.planned_mwh):
            open_allowances(year.fleet.stores, days)

        def tune(first_day: int, last_day: int) -> int:
            span = first_day, last_day
            return self.kernels.tune_daily(year.site, year.outlook, year.fleet, tuner, span, daily, table)

        if not year.bids or year.bids.are_sold:
            return tune(0, days)
        for day in selling_for_a_rule(year, tuner.ahead_steps, tuner.peaks_mw):
            if tune(day, day + 1) >= 0:
                return day
        return -1

    def space(self, price: float) -> Space:
        """The ranges for the compiled swarm, with the given parameters as its start. `price` scales offsets."""
        ranges, given = self.ranges, list(self.parameters.values())
        start = []
        for each, value in zip(ranges, given, strict=False):
            share = (value / (price or 1.0) if each.unit == PRICED else value) - each.low
            share = min(max(share / (each.high - each.low or 1.0), 0.0), 1.0)
            start.append(share ** (1 / 3) if each.dense else share)
        _, low, high, dense, unit = zip(*ranges, strict=True)
        fixed = given[len(ranges) :]
        bounds = _padded([*low, *fixed]), _padded([*high, *fixed])
        return Space(*bounds, _padded(dense), _padded(unit).astype(np.int64), _padded(start), len(ranges), len(given))

    def tuner(self, year: Year) -> Tuner:
        inputs, outlook = year.inputs, year.outlook
        pool = inputs.remember("pool", lambda: np.random.default_rng(inputs.seed).random(DRAWS))
        ahead = min(int(np.ceil(self.widest_window_h / outlook.step_h - 1e-9)) - 1, len(outlook.hour))
        space = self.space(price_size(outlook, int(outlook.day_starts[1])))
        memory, peaks_mw = np.zeros((REMEMBERED_DAYS, PARAMETERS)), outlook.peaks.floor_mw.copy()
        return Tuner(space, pool, self.daily_iterations, max(ahead, 0), memory, peaks_mw, paces_for(year).of(0))

    def _tune_period(self, year: Year, given: Floats) -> Floats:
        scales = scales_of(year.outlook, len(year.outlook.hour), np.inf)
        space, table = self.space(scales.price), self.table(year)

        def cost(parameters: Floats) -> Floats:
            return -self.kernels.score(year.outlook, year.fleet, parameters, table)

        rng = np.random.default_rng(year.inputs.seed)
        start = rng.random((LANES, space.dimensions))
        start[0] = space.start[: space.dimensions]
        flight = Flight(self.iterations or ITERATIONS["period"], pull=1.5, inertia=(0.8, 0.4))
        least, point = minimise(lambda cube: cost(from_cube(space, cube, scales)), start, flight, rng)
        return from_cube(space, point[None], scales)[0] if least < cost(given[None].copy())[0] else given


def from_cube(space: Space, cube: Floats, scales: Scales) -> Floats:
    """Rows of parameters for points of the unit cube."""
    share = np.zeros((len(cube), PARAMETERS))
    share[:, : space.dimensions] = cube
    share = np.where(space.dense > 0, share**3, share)
    scale = np.select([space.unit == PRICED, space.unit == PEAKED], [scales.price, scales.peak_mw], 1.0)
    return np.asarray((space.low + (space.high - space.low) * share) * scale)


def _padded(values: Sequence[float]) -> Floats:
    return np.array([*values, *[0.0] * (PARAMETERS - len(values))], dtype=float)
