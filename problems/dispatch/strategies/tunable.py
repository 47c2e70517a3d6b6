"""Strategies that are a rule with parameters, and the four ways of choosing those.

Without tuning, the parameters are as given. Each kind of tuning maximises the settled cash less wear, with a swarm of
32 particles:

- `period` finds one set for all the data, and is never worse than the given parameters. It uses pyswarms, or the
  compiled swarm for E-Broker with tuned priorities.
- `monthly` finds each month's set on the days before it, with the compiled swarm. `past_days.py` picks those days.
- `daily` finds a set for each day. Its swarm starts from the given parameters and the best ones of the last 12 days.
  Its windows are whole steps. The energy that is left at midnight is valued as `tune_daily` says, and what remains
  after that fetches 0.7 of the mean price.

The random numbers depend only on the seed and the day, so all designs of a search get the same ones. Each rule's
`ranges` say where tuning looks.

Tuning simplifies demand charges. It ignores the averaging window, and assumes that a new peak raises every month that a
ratchet links to it.

Under a firm contract, a rule first makes up any shortfall and keeps what is owed in the next 12 hours. Tuning chooses
which share of that energy to keep, as `firm_kept_share`. A rule that is not tuned keeps all of it, which on a market is
usually too much.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from kernels.rules.price_averages import price_size
from kernels.rules.price_rules import FIRM_KEPT_SHARE, PARAMETERS, WINDOW_H
from kernels.rules.rule_tuning import REMEMBERED_DAYS, RuleKernels, Tuner, scales_of
from kernels.rules.swarm import DRAWS, LANES, PLAIN, PRICED, Space
from kernels.state import Floats, Record, Site
from problems.base.errors import StrategyFault
from problems.base.limits import MOST_ITERATIONS
from problems.base.schema import Count, Positive, key, later_key
from problems.dispatch.firm import owes_power
from problems.dispatch.fleet import open_allowances
from problems.dispatch.plans.guarding import with_own_caps
from problems.dispatch.pso import Flight, minimise
from problems.dispatch.strategies.base import Findings, Strategy, Year, check_one_store, shows_the_future
from problems.dispatch.strategies.pacing import paces_for
from problems.dispatch.strategies.past_days import (
    TUNING_DAYS,
    Past,
    Trial,
    Tuned,
    TuningDays,
    best_point,
    check_tuning_days,
    days_before,
    days_to_tune,
    joined,
    monthly_sentence,
    whole_period,
)
from problems.dispatch.strategies.rolling_plans import selling_for_a_rule
from problems.terms.forecast import DAYS_BACK, Forecast, nearest_past
from problems.terms.storage import Storage

ITERATIONS = {"period": 40, "monthly": 16, "daily": 12}
_REMEMBERED_MONTHS = 3  # whose best parameters join each month's first particles
TUNING_LABELS = {"none": "", "period": ", tuned for the period", "monthly": ", tuned monthly", "daily": ", tuned daily"}


class Range(NamedTuple):
    """Where tuning looks for a parameter."""

    name: str
    low: float
    high: float
    dense: bool = False  # sample most densely near `low`
    unit: int = PLAIN  # of `low` and `high`


class TunableRule(Strategy):
    tuning: Literal["none", "period", "monthly", "daily"] = key(
        "none",
        "`none` takes the parameters as given. `period` tunes one set on all data, `monthly` one for each month on "
        "the days before it, and `daily` one for each day on that day.",
    )
    tuning_days: TuningDays = later_key(TUNING_DAYS, "`monthly`: on how many days before it each month is tuned.")
    window_h: Positive = key(8.0, "Hours ahead over which prices are averaged, this step included.")
    max_window_h: Annotated[Positive, Field(ge=1, le=744)] = key(24.0, "The widest window that tuning may choose.")
    iterations: Annotated[Count, Field(le=MOST_ITERATIONS)] | None = key(
        None,
        "Of the tuning swarm. Without it, 40 for `period`, 16 for `monthly` and 12 for `daily`. "
        "With tuned priorities, they are 40, 32 and 24.",
    )

    @model_validator(mode="after")
    def _tuned_monthly(self) -> Self:
        check_tuning_days(self.tuning, self.days_tuned_on)
        return self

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
    def days_tuned_on(self) -> int:
        return self.tuning_days

    @property
    def widest_window_h(self) -> float:
        """That tuning may choose."""
        return self.ranges[WINDOW_H].high

    def table(self, year: Year) -> Floats:
        """Whatever else the rule needs."""
        return np.ones(1)

    @property
    def label(self) -> str:
        return self.name + TUNING_LABELS[self.tuning]

    @property
    def foresight(self) -> str:
        widest = self.widest_window_h
        return {
            "none": f"Knows prices {self.window_h:g} h ahead.",
            "period": f"Knows prices up to {widest:g} h ahead; its parameters were chosen knowing the whole period.",
            "monthly": f"Knows prices up to {widest:g} h ahead. {monthly_sentence(self.days_tuned_on)}",
            "daily": f"At midnight it knows the day's generation and load, and prices to {widest:g} h past the day.",
        }[self.tuning]

    @property
    def reads_load_ahead(self) -> bool:
        return self.tuning == "daily"

    def check_forecast(self, forecast: Forecast) -> None:
        window_h = self.widest_window_h if self.tuning == "daily" else self.hours_ahead
        if (guess := nearest_past(forecast.of_energy_prices)) and window_h > 24 * DAYS_BACK[guess]:
            raise shows_the_future(guess, f"keep its window to {24 * DAYS_BACK[guess]} h")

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
    def tuned_by(self) -> str:
        return self.tuning

    @property
    def swarm_iterations(self) -> int:
        return self.iterations or ITERATIONS[self.tuning]

    @property
    def is_timed(self) -> bool:
        """Whether it is tuned on a threshold for the import, and on a kept SOC that follows the time."""
        return False

    def guards_peaks(self, year: Year) -> bool:
        return self.is_timed and year.has_peaks

    def first_parameters(self, year: Year) -> Floats:
        """Under `monthly`, until there are days to tune on."""
        return as_row(self.parameters)

    def starting_points(self, trial: Trial) -> list[Floats]:
        """The points of the unit cube that tuning on past days always tries."""
        return [trial.space.start[: trial.space.dimensions]]

    def unused(self, year: Year) -> tuple[str, ...]:
        """The parameters that have no effect, and so are not reported."""
        return ()

    @property
    def days_to_learn(self) -> int:
        return 0 if self.tuning == "none" else 14

    def runs_compiled(self, site: Site, stores: Record) -> bool:
        return self.tuning != "period" or self.is_timed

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
        if len(self._billed_mw(year)):
            year = year._replace(site=with_own_caps(year.site))
        site, given = year.site, self.parameters
        daily = np.tile(as_row(given), (len(site.month), 1))
        if self.tuning == "daily" and (year.frozen is None or year.bids):
            failed = self._tune_daily(year, daily)
        else:
            if year.frozen is not None:
                daily[:] = year.frozen[np.arange(len(daily)) % len(year.frozen)]
            elif self.is_tuned:
                for day, _, parameters in self.tuned_on_the_past(year):
                    daily[day:] = parameters
            failed = self.kernels.run(site, year.outlook, year.fleet, daily, self._billed_mw(year), self.table(year))
        if failed >= 0:
            raise StrategyFault(f"strategy {self.name} returned NaN on {year.inputs.clock.dates[failed]:%Y-%m-%d}")
        found = {name: daily[:, place] for place, name in enumerate(given) if name not in self.unused(year)}
        found |= {"firm_kept_share": daily[:, FIRM_KEPT_SHARE]} if owes_power(site) else {}
        return Findings(parameters=found, daily=daily)

    def _billed_mw(self, year: Year) -> Floats:
        """For a rule that is tuned on a forecast of the load: the peaks above which it may not charge."""
        return year.opening_peaks_mw() if self.reads_load_ahead and year.doubts_peaks else np.zeros(0)

    def _tune_daily(self, year: Year, daily: Floats) -> int:
        """Write each day's parameters into `daily`. Return the first day with a wish of NaN, or -1."""
        tuner, table, days = self.tuner(year), self.table(year), len(daily)
        if len(tuner.pace.planned_mwh):
            open_allowances(year.fleet.stores, days)

        def tune(first_day: int, last_day: int) -> int:
            span, own = (first_day, last_day), tuner
            if year.frozen is not None:  # reserves are chosen day by day all the same
                own = _held_at(tuner, year.frozen[first_day % len(year.frozen)])
            return self.kernels.tune_daily(year.site, year.outlook, year.fleet, own, span, daily, table)

        if not year.bids or year.bids.are_sold:
            return tune(0, days)
        for day in selling_for_a_rule(year, tuner.ahead_steps, tuner.peaks_mw, tuner.billed_mw):
            if tune(day, day + 1) >= 0:
                return day
        return -1

    def space(self, price: float, *, firm: bool = False) -> Space:
        """The ranges for the compiled swarm, with the given parameters as its start. `price` scales offsets.

        Under a `firm` contract the swarm also chooses how much is kept for that. Those between have no width.
        """
        ranges, given = self.ranges, list(self.parameters.values())
        start = []
        for each, value in zip(ranges, given, strict=False):
            share = (value / (price or 1.0) if each.unit == PRICED else value) - each.low
            share = min(max(share / (each.high - each.low or 1.0), 0.0), 1.0)
            start.append(share ** (1 / 3) if each.dense else share)
        _, low, high, dense, unit = zip(*ranges, strict=True)
        fixed = given[len(ranges) :]
        bounds = padded([*low, *fixed]), padded([*high, *fixed])
        space = Space(*bounds, padded(dense), padded(unit).astype(np.int64), padded(start), len(ranges), len(given))
        if not firm:
            return space
        space.high[FIRM_KEPT_SHARE] = space.start[FIRM_KEPT_SHARE] = 1.0
        return space._replace(dimensions=PARAMETERS, parameters=PARAMETERS)

    def tuner(self, year: Year) -> Tuner:
        inputs, outlook = year.inputs, year.outlook
        pool = inputs.remember("pool", lambda: np.random.default_rng(inputs.seed).random(DRAWS))
        ahead = min(int(np.ceil(self.widest_window_h / outlook.step_h - 1e-9)) - 1, len(outlook.hour))
        space = self.space(price_size(outlook, int(outlook.day_starts[1])), firm=owes_power(outlook))
        memory, peaks_mw = np.zeros((REMEMBERED_DAYS, PARAMETERS)), outlook.peaks.floor_mw.copy()
        billed_mw, pace = self._billed_mw(year), paces_for(year).of(0)
        return Tuner(space, pool, self.swarm_iterations, max(ahead, 0), memory, peaks_mw, billed_mw, pace)

    def tuned_on_the_past(self, year: Year) -> Iterator[Tuned]:
        """Each set of parameters in turn, for `period` or `monthly`. Short data that repeats has no other past."""
        if self.tuning == "period" or year.single:
            yield Tuned(0, whole_period(year), self._best_on([year]))
            return
        yield Tuned(0, None, self.first_parameters(year))
        found: list[Floats] = []
        for day in days_to_tune(year, self.days_tuned_on, learns_early=self.guards_peaks(year)):
            past = days_before(year, day, self.days_tuned_on)
            trial = self.trial_on(year, past)
            starts = [*found[-_REMEMBERED_MONTHS:], *self.starting_points(trial)]
            rng = np.random.default_rng([year.inputs.seed, day])
            found.append(best_point(trial.score_cube, starts, self.swarm_iterations, rng))
            yield Tuned(day, past, trial.parameters(found[-1]))

    def table_on(self, year: Year, past: Past) -> Floats:
        return self.table(year)

    def trial_on(self, year: Year, past: Past) -> Trial:
        scales, table = scales_of(past.site, len(past.site.hour), np.inf), self.table_on(year, past)

        def score(parameters: Floats) -> Floats:
            return self.kernels.score(past.site, past.outlook, year.fleet, past.offset, parameters, table)

        most_import_mw = scales.peak_mw + float(year.fleet.stores["power_mw"][0])  # trading may pay for a higher peak
        space = self.space(scales.price, firm=owes_power(year.site))
        return Trial(space, scales._replace(peak_mw=most_import_mw), scales.peak_mw, score)

    def tuned_on_years(self, years: Sequence[Year]) -> Floats:
        rule = self if self.tuning != "daily" else self.model_copy(update={"iterations": ITERATIONS["period"]})
        return rule._best_on(years)[None]

    def _best_on(self, years: Sequence[Year]) -> Floats:
        trial = joined([self.trial_on(year, whole_period(year)) for year in years])
        given = as_row(self.parameters)
        rng, starts = np.random.default_rng(years[0].inputs.seed), self.starting_points(trial)
        if self.is_timed:
            point = best_point(trial.score_cube, starts, self.swarm_iterations, rng)
        else:
            cube = rng.random((LANES, trial.space.dimensions))
            cube[: len(starts)] = starts
            flight = Flight(self.swarm_iterations, pull=1.5, inertia=(0.8, 0.4))
            _, point = minimise(lambda cube: -trial.score_cube(cube), cube, flight, rng)
        both = np.array([given, trial.parameters(point)])
        return np.asarray(both[trial.score(both).argmax()])


def _held_at(tuner: Tuner, parameters: Floats) -> Tuner:
    """With nothing left to choose."""
    space = tuner.space._replace(low=parameters.copy(), high=parameters.copy(), unit=np.full(PARAMETERS, PLAIN))
    return tuner._replace(space=space, iterations=1)


def as_row(parameters: Mapping[str, float]) -> Floats:
    """A rule that is not tuned keeps all that a firm contract may need."""
    row = padded(list(parameters.values()))
    row[FIRM_KEPT_SHARE] = 1.0
    return row


def padded(values: Sequence[float]) -> Floats:
    return np.array([*values, *[0.0] * (PARAMETERS - len(values))], dtype=float)
