"""Running a rule that starts gensets, with its parameters as given or tuned."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from kernels.physics.gensets import COST
from kernels.physics.supply import Supply
from kernels.rules.genset_tuning import Flight, GensetKernels, Scoring
from kernels.rules.swarm import DRAWS, Scales, Space
from kernels.state import Floats, Ints, Site
from problems.base.errors import StrategyFault
from problems.dispatch.fleet import spare_fleet
from problems.dispatch.gensets import commitment_of, supply_of, with_own_loads
from problems.dispatch.strategies.base import Findings, Year
from problems.dispatch.strategies.past_days import best_point, days_to_tune, from_cube, peaks_between, span_before
from problems.terms.storage import Storage

Score = Callable[[Floats], Floats]  # what each row of parameters earns

_UNSCALED = Scales(1.0, 0.0, 1.0)


class SetRule(NamedTuple):
    name: str
    given: Floats  # a row of parameters
    places: Mapping[str, int]  # in that row, of those that are reported
    space: Space
    tuning: str
    tuning_days: int
    iterations: int


class Runner(NamedTuple):
    """What runs a rule."""

    kernels: GensetKernels
    order: Callable[[Mapping[str, Storage]], Ints]  # of the stores
    table: Callable[[Year], Floats]


class _Ready(NamedTuple):
    """What each of the kernels takes first."""

    site: Site
    supply: Supply
    outlook: Site


def _ready(runner: Runner, year: Year) -> _Ready:
    site, outlook = with_own_loads(year.site, year.outlook, year.fleet)
    return _Ready(site, supply_of(site, year.fleet, year.lineup, runner.order(year.storage)), outlook)


def stored_price(year: Year) -> float:
    """What a MWh in the stores saves later: the fuel for a set's next MWh, or the grid's price if that is less."""
    sets, site = year.lineup.gensets.sets, year.outlook
    price = float(sets["per_mwh"][0, COST]) if len(sets) else np.inf
    if site.import_limit_mw.any():
        price = min(price, max(float(site.buy_price[: site.day_starts[1]].mean()), 0.0))
    return price if price < np.inf else 0.0


def _scoring(runner: Runner, year: Year) -> Scoring:
    """The stated cost of unserved load steers only if it is above that of the sets, or else tuning would shed load."""
    is_stated = year.unserved_cost_per_mwh > max(year.lineup.dearest_cost_per_mwh, year.site.buy_price.max())
    penalty = year.unserved_cost_per_mwh if is_stated else year.site.unserved_penalty
    trial = supply_of(year.site, spare_fleet(year.fleet), year.lineup, runner.order(year.storage))
    return Scoring(trial, penalty, stored_price(year), runner.table(year))


def _score_on(runner: Runner, year: Year, first_day: int, last_day: int) -> Score:
    if year.site.demand_charge:
        first, last = year.site.day_starts[[first_day, last_day]].tolist()
        site = year.site._replace(peaks=peaks_between(year.site, first, last))
        year = year._replace(site=site, outlook=year.outlook if year.has_forecast else site)
    ready, scoring = _ready(runner, year), _scoring(runner, year)
    return lambda rows: runner.kernels.score(*ready, scoring, (first_day, last_day), rows)


def _best(rule: SetRule, score: Score, rng: np.random.Generator) -> Floats:
    """Never worse than the parameters as given."""
    space = rule.space
    start = space.start[: space.dimensions]
    point = best_point(lambda cube: score(from_cube(space, cube, _UNSCALED)), [start], rule.iterations, rng)
    both = np.vstack((rule.given, from_cube(space, point[None], _UNSCALED)))
    return np.asarray(both[score(both).argmax()])


def tuned_on(rule: SetRule, runner: Runner, years: Sequence[Year]) -> Floats:
    """The one row of parameters that earns most in these years together."""
    scores = [_score_on(runner, year, 0, len(year.site.month)) for year in years]
    rng = np.random.default_rng(years[0].inputs.seed)
    return _best(rule, lambda rows: np.sum([score(rows) for score in scores], axis=0), rng)


def _by_day(rule: SetRule, runner: Runner, year: Year) -> Floats:
    """Each day's parameters, as far as they can be had before the run. Short data that repeats has no other past."""
    daily = rule.given[None].repeat(len(year.site.month), axis=0)
    if year.frozen is not None:
        daily[:] = year.frozen[np.arange(len(daily)) % len(year.frozen)]
    elif rule.tuning == "period" or (rule.tuning == "monthly" and year.single):
        daily[:] = tuned_on(rule, runner, [year])
    elif rule.tuning == "monthly":
        for day in days_to_tune(year, rule.tuning_days, learns_early=False):
            score = _score_on(runner, *span_before(year, day, rule.tuning_days))
            daily[day:] = _best(rule, score, np.random.default_rng([year.inputs.seed, day]))
    return daily


def dispatch_with_sets(rule: SetRule, runner: Runner, year: Year) -> Findings:
    daily, ready, inputs = _by_day(rule, runner, year), _ready(runner, year), year.inputs
    if rule.tuning == "daily" and year.frozen is None:
        pool = inputs.remember("pool", lambda: np.random.default_rng(inputs.seed).random(DRAWS))
        failed = runner.kernels.tune_daily(
            *ready, _scoring(runner, year), Flight(rule.space, pool, rule.iterations), daily
        )
    else:
        failed = runner.kernels.run(*ready, daily, runner.table(year))
    if failed >= 0:
        raise StrategyFault(f"strategy {rule.name} returned NaN on {inputs.clock.dates[failed]:%Y-%m-%d}")
    found = {name: daily[:, place] for name, place in rule.places.items()}
    return Findings(parameters=found, daily=daily, commitment=commitment_of(ready.supply.gensets))
