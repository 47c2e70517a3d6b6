"""Running and tuning a rule that starts gensets. These are templates, like those of `rule_tuning.py`."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from kernels.accounting.genset_cash import as_operated, cash_with_sets, less_sets
from kernels.accounting.metering import note_import
from kernels.accounting.step_cash import uncurtailed_import_mw
from kernels.features import EXTRAS, PLAIN, form_for_site, with_forms
from kernels.physics.connection import moment
from kernels.physics.gensets import cost_of_starts
from kernels.physics.midnight import turn_day
from kernels.physics.operating import open_season
from kernels.physics.supply import Ability, Orders, Supply, ability, form_for_supply, serve
from kernels.rules.genset_rules import by_set_points
from kernels.rules.swarm import LANES, Space, draw, fly, make_swarm, remember, scatter
from kernels.runtime.entry import Kernel
from kernels.runtime.jit import inline, subroutine
from kernels.runtime.references import by_reference
from kernels.state import Floats, Moment, Site


@by_reference
class Scoring(NamedTuple):
    trial: Supply  # a copy, on which parameters are tried
    penalty: float  # on each MWh of unserved load
    stored_price: float  # what a MWh is worth that the stores could still give at the end
    table: Floats  # whatever else the rule needs


@by_reference
class Flight(NamedTuple):
    """Of each day's swarm."""

    space: Space
    pool: Floats  # uniform random numbers
    iterations: int


@inline
def foresee(outlook: Site) -> Any:
    """What a rule reads of the steps ahead. A user's own rule takes the place of this and of `decide`."""
    return 0.0


@inline
def peak_so_far_mw(site: Site, supply: Supply, t: int) -> float:
    """What step `t` can import without raising a billed peak."""
    return note_import(site, t, 0.0, supply.peaks_mw)[1] if EXTRAS and site.demand_charge else np.inf


@inline
def decide(
    site: Site, seen: Any, supply: Supply, when: tuple[int, int], now: Moment, able: Ability, row: Floats, table: Floats
) -> Orders:
    """`when` is the day and the step."""
    return by_set_points(now, supply.gensets, able, row, peak_so_far_mw(site, supply, when[1]), site.step_h)


@inline
def _run_step(
    site: Site, seen: Any, supply: Supply, day: int, t: int, row: Floats, table: Floats
) -> tuple[Orders, float]:
    """The orders, and what their starts and any rise of a peak cost."""
    open_season(supply.fleet, t)
    now = moment(site, t)
    able = ability(now, supply.fleet, site.step_h)
    orders = decide(site, seen, supply, (day, t), now, able, row, table)
    cost = cost_of_starts(supply.gensets, orders.running)
    serve(site, supply, t, orders, able)
    if EXTRAS and site.demand_charge:
        now, storage_mw, _ = as_operated(now, supply.fleet, t)
        import_mw = uncurtailed_import_mw(less_sets(now, orders.output_mw, storage_mw), storage_mw)
        cost += note_import(site, t, import_mw, supply.peaks_mw)[0]
    return orders, cost


@inline
def _run_day(site: Site, seen: Any, supply: Supply, day: int, row: Floats, table: Floats) -> bool:
    """Return whether every wish was a number."""
    numbers = True
    for t in range(site.day_starts[day], site.day_starts[day + 1]):
        orders, _ = _run_step(site, seen, supply, day, t, row, table)
        numbers &= orders.storage_mw == orders.storage_mw
    turn_day(site, supply.fleet, day)
    return numbers


@subroutine
def _score_days(
    site: Site, seen: Any, supply: Supply, scoring: Scoring, days: tuple[int, int, int], row: Floats
) -> float:
    """What a row of parameters earns from where `supply` stands. `days` are the first, the last and how often."""
    trial, total = scoring.trial, 0.0
    stores, gensets = trial.fleet.stores, trial.gensets
    for k in range(len(stores)):
        stores[k] = supply.fleet.stores[k]
        stores[k].ages = 0
    for k in range(len(gensets.standing)):
        gensets.standing[k] = supply.gensets.standing[k]
    for k in range(len(gensets.recent)):
        gensets.recent[k] = supply.gensets.recent[k]
    for k in range(len(trial.peaks_mw) if EXTRAS else 0):
        trial.peaks_mw[k] = supply.peaks_mw[k]
    for _ in range(days[2]):
        for day in range(days[0], days[1]):
            for t in range(site.day_starts[day], site.day_starts[day + 1]):
                (running, output_mw, _), cost = _run_step(site, seen, trial, day, t, row, scoring.table)
                now, storage_mw, wear = as_operated(moment(site, t), trial.fleet, t)
                cash_per_h = cash_with_sets(now, gensets, running, output_mw, storage_mw, scoring.penalty, wear)
                total += cash_per_h * site.step_h - cost
            if EXTRAS:
                turn_day(site, trial.fleet, day)
    for k in range(len(stores)):
        total += scoring.stored_price * stores[k].soc * stores[k].capacity_mwh * stores[k].discharge_efficiency
    return total


def run(site: Site, supply: Supply, outlook: Site, parameters: Floats, table: Floats) -> int:
    """Operate the site with one row of parameters a day. Return the first day with a wish of NaN, or -1."""
    seen = foresee(outlook)
    for day in range(len(site.month)):
        if not _run_day(site, seen, supply, day, parameters[day], table):
            return day
    return -1


def score(site: Site, supply: Supply, outlook: Site, scoring: Scoring, days: tuple[int, int], rows: Floats) -> Floats:
    """What each row of parameters earns on these days."""
    seen, scores = foresee(outlook), np.empty(len(rows))
    for j in range(len(rows)):
        scores[j] = _score_days(site, seen, supply, scoring, (days[0], days[1], 1), rows[j])
    return scores


@inline
def _place(space: Space, cube: Floats, j: int, row: Floats) -> None:
    """Write the parameters of particle `j` into `row`."""
    for d in range(space.dimensions):
        row[d] = space.low[d] + (space.high[d] - space.low[d]) * cube[d * LANES + j]


def tune_daily(site: Site, supply: Supply, outlook: Site, scoring: Scoring, flight: Flight, parameters: Floats) -> int:
    """Let a swarm choose each day's row of parameters on `outlook`, and operate with it. Return as `run` does.

    A particle is scored on the day twice over. So it gains nothing from a charge that tomorrow's sun would bring.
    """
    seen, space, swarm, scores = foresee(outlook), flight.space, make_swarm(), np.empty(LANES)
    dimensions, leader = space.dimensions, 0
    for day in range(len(site.month)):
        row = parameters[day]
        scatter(swarm, dimensions, draw(flight.pool, day, 0, 2 * dimensions * LANES))
        for d in range(dimensions):
            swarm.position[d * LANES] = space.start[d]
            swarm.position[d * LANES + 1] = swarm.best[d * LANES + leader]  # yesterday's
        for turn in range(flight.iterations):
            if turn:
                fly(swarm, dimensions, leader, draw(flight.pool, day, turn, 2 * dimensions * LANES))
            for j in range(LANES):
                _place(space, swarm.position, j, row)
                scores[j] = _score_days(outlook, seen, supply, scoring, (day, day + 1, 2), row)
            leader = remember(swarm, dimensions, scores)
        _place(space, swarm.best, leader, row)
        if not _run_day(site, seen, supply, day, row, scoring.table):
            return day
    return -1


class GensetKernels(NamedTuple):
    run: Callable[[Site, Supply, Site, Floats, Floats], int]
    score: Callable[[Site, Supply, Site, Scoring, tuple[int, int], Floats], Floats]
    tune_daily: Callable[[Site, Supply, Site, Scoring, Flight, Floats], int]


def _form(site: Site, supply: Supply, outlook: Site, *_: object) -> int:
    return form_for_supply(site, supply) or (PLAIN if outlook is site else form_for_site(outlook))


def compile_genset_rule(tag: str = "", **bound: Any) -> GensetKernels:
    """`bound` may give other functions for `foresee` and `decide`. The kernels are then cached under the `tag`."""
    return GensetKernels(*(with_forms(_form)(Kernel(each, bound=bound, tag=tag)) for each in (run, score, tune_daily)))
