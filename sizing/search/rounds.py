"""A search within `search.simulations`: the algorithm runs on a surrogate, and what it proposes is simulated.

1. A sixth of the simulations are spread over the ranges.
2. A Gaussian process guesses what any other design earns in each year. The algorithm runs on those guesses, with exact
   finance.
3. The remaining simulations are planned together, so that they add the most hypervolume. The most needed of them are
   run.
4. Steps 2 and 3 repeat until the simulations are spent. In the first half, a quarter of each round explores instead.

Only simulated designs are reported. The summary's `search.surrogate` says how far off the guesses were, for designs
that had not been simulated yet. Combinations of assumptions share the simulations equally.
"""

import itertools
from typing import NamedTuple

import numpy as np
import pandas as pd

from kernels.state import Floats, Ints
from problems.base.figures import Figures
from problems.space.assumptions import is_choice
from problems.space.goals import Search
from problems.space.model import Point
from problems.space.surrogate import Carried, Surrogate, coordinates
from sizing.search.algorithms import completed, convergence, started
from sizing.search.ledger import Ledger
from sizing.search.proposals import Guessed, Known, exploring, most_promising

MOST_CHOICES = 6
_FIRST_SHARE, _ROUND_SHARE = 0.17, 0.15  # of the simulations
_EXPLORING_SHARE = 0.25  # of a round
_EXPLORING_UNTIL = 0.5  # of the simulations


class Rounds(NamedTuple):
    convergence: pd.DataFrame
    errors: Floats  # design by objective: how far the surrogate was off, before it had seen that design


def _spread_out(ledger: Ledger, count: int, seed: int, assumed: Point) -> list[Point]:
    """The corners of the ranges, as far as half the count goes, and then points that fill them evenly."""
    from scipy.stats import qmc

    model = ledger.evaluator.model
    choices = list(filter(is_choice, model.variables))
    corners = list(itertools.product((0.0, 1.0), repeat=len(choices)))
    corners = corners if len(corners) <= count // 2 else [corners[0], corners[-1]]
    inside = qmc.Halton(len(choices), rng=np.random.default_rng(seed)).random(20 * count)
    shares = [*corners, *np.clip(1.16 * inside - 0.08, 0, 1).tolist()]  # fronts often run along a side
    points = [tuple(variable.at(share) for variable, share in zip(choices, row, strict=True)) for row in shares]
    return list(dict.fromkeys(completed(model, points, assumed)))[:count]


def _explored(ledger: Ledger, among: Ints, settings: Search, seed: int, assumed: Point) -> Guessed:
    """All that the algorithm tries on a surrogate of the designs `among`."""
    model, goals, simulated = ledger.evaluator.model, ledger.evaluator.goals, list(ledger.places)
    names = {"npv", *(each.name for each in goals.objectives), *goals.constraints}
    figures = {name: ledger.figure(name)[among] for name in sorted(names)}
    carried = Carried(ledger.earnings(among), ledger.evaluator.lines)
    surrogate = Surrogate(model, [simulated[place] for place in among], carried, figures, settings.hurdle_rate)
    rows: dict[Point, list[float]] = {}

    def row_of(guess: Figures) -> list[float]:
        values = [guess.get(each.name) for each in goals.objectives]
        costs = [
            np.nan if value is None else -value if each.maximise else value
            for each, value in zip(goals.objectives, values, strict=True)
        ]
        hurdle_npv = guess.get("hurdle_npv") if ledger.chooses_by_hurdle else None
        return [*costs, goals.judge(guess, "").violation, -np.inf if hurdle_npv is None else hurdle_npv]

    def assess(points: list[Point]) -> Floats:
        whole = completed(model, points, assumed)
        if new := [point for point in dict.fromkeys(whole) if point not in rows]:
            rows.update(zip(new, map(row_of, surrogate.guess(new)), strict=True))
        return np.array([rows[point][:-1] for point in whole])

    algorithm = started(model, len(goals.objectives), settings, seed, assess)
    while algorithm.has_next():
        algorithm.next()
    unseen = [point for point in rows if point not in ledger.places]
    table = np.array([rows[point] for point in unseen]).reshape(len(unseen), len(goals.objectives) + 2)
    return Guessed(unseen, table[:, :-2], table[:, -2], table[:, -1])


def _proposed(
    ledger: Ledger, among: Ints, guessed: Guessed, count: int, later: int, exploring_share: float
) -> list[int]:
    """Most promise a gain, and the rest explore."""
    front, variables, simulated = ledger.front(among), ledger.evaluator.model.variables, list(ledger.places)
    hurdle_npv = ledger.figure("hurdle_npv")[front] if ledger.chooses_by_hurdle else np.zeros(0)
    known = Known(ledger.costs(front), float(hurdle_npv.max(initial=-np.inf)))
    picks = most_promising(guessed, known, count - int(exploring_share * count), later)
    at = coordinates(variables, guessed.points)
    taken = np.vstack((coordinates(variables, [simulated[place] for place in among]), at[picks]))
    return picks + exploring(guessed, known.front, at, taken, count - len(picks))


def search_in_rounds(ledger: Ledger, settings: Search, seed: int, assumed: Point, simulations: int) -> Rounds:
    choices, start = sum(map(is_choice, ledger.evaluator.model.variables)), len(ledger.places)
    ledger.assess(
        _spread_out(ledger, min(max(round(_FIRST_SHARE * simulations), 2 * choices + 3), simulations), seed, assumed)
    )
    counts, fronts, errors = [start], list[Floats](), [np.zeros((0, len(ledger.evaluator.goals.objectives)))]
    for number in itertools.count():
        among = np.arange(start, len(ledger.places))
        counts.append(len(ledger.places))
        fronts.append(ledger.costs(ledger.front(among)))
        if not (count := min(max(round(_ROUND_SHARE * simulations), 2), simulations - len(among))):
            break
        guessed = _explored(ledger, among, settings, seed + number, assumed)
        share = _EXPLORING_SHARE if len(among) < _EXPLORING_UNTIL * simulations else 0.0
        if not (picks := _proposed(ledger, among, guessed, count, simulations - len(among) - count, share)):
            break
        errors.append(np.abs(ledger.assess([guessed.points[row] for row in picks])[:, :-1] - guessed.costs[picks]))
    ledger.advance(simulations - len(among))
    return Rounds(convergence(counts, fronts), np.vstack(errors))
