"""The two ways through a study's free variables: a multi-objective algorithm, or every combination.

The algorithm is SMPSO, from `smpso.py`, or the NSGA-II of pymoo. Both start from a Latin hypercube. The outer 2 % of
each range stands for its end, so that "none" is really tried. Each distinct design is evaluated once, and the front is
taken from all designs that were evaluated. With one objective, the front is the best design.

A design that is invalid, breaks a constraint or lacks a figure keeps its row, with the reason. Any other failure stops
the search with exit code 1, because a front without that design could mislead.

`convergence.csv` gives the hypervolume as a share of a box. The box runs from the final front's best values to 10 %
beyond its worst. With `patience`, the search stops once the hypervolume has grown by less than `tolerance` in so many
generations.

In a sweep, designs that differ only in costs, rates, tax or debt share one simulation. A sweep holds about 1 kB for
each design in memory, and takes up to 10 million designs.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from kernels.state import Floats
from problems.base.errors import InputError
from problems.space.assumptions import is_choice, swept_values
from problems.space.goals import Search
from problems.space.model import Model, Point
from problems.space.pareto import hypervolumes
from problems.space.variables import Variable
from sizing.search.ledger import Ledger

MOST_DESIGNS = 10_000_000


def completed(model: Model, points: list[Point], assumed: Point) -> list[Point]:
    """Points of the choices alone, with the assumptions' values put in their places."""
    chosen, whole = [is_choice(variable) for variable in model.variables], []
    for point in points:
        picked, given = iter(point), iter(assumed)
        whole.append(tuple(next(picked if is_picked else given) for is_picked in chosen))
    return model.as_built(whole)


def started(model: Model, objectives: int, settings: Search, seed: int, assess: Callable[[list[Point]], Floats]) -> Any:
    """The pymoo algorithm, set up on the choices. `assess` is that of `SizingProblem`."""
    from pymoo.config import Config

    from problems.space.sizing_problem import SizingProblem
    from sizing.search.smpso import SMPSO, first_designs

    Config.warnings["not_compiled"] = False  # pymoo would print this among the results
    if settings.algorithm == "smpso":
        algorithm = SMPSO(settings.population)
    else:
        from pymoo.algorithms.moo.nsga2 import NSGA2

        algorithm = NSGA2(settings.population, sampling=first_designs(settings.population), eliminate_duplicates=False)
    problem = SizingProblem(list(filter(is_choice, model.variables)), objectives, assess)
    algorithm.setup(problem, termination=("n_gen", settings.generations), seed=seed)
    return algorithm


def search(ledger: Ledger, settings: Search, seed: int, assumed: Point) -> pd.DataFrame:
    """Search the choices under one value for each assumption.

    Return a row for each generation, with the hypervolume of the front of all evaluations until then.
    """
    model, objectives = ledger.evaluator.model, len(ledger.evaluator.goals.objectives)

    def assess(points: list[Point]) -> Floats:
        return ledger.assess(completed(model, points, assumed))

    algorithm = started(model, objectives, settings, seed, assess)
    front, fronts, counts = np.zeros(0, np.int64), list[Floats](), [len(ledger.places)]
    while algorithm.has_next() and not _has_stalled(fronts, settings):
        algorithm.next()
        front = ledger.front(np.append(front, np.arange(counts[-1], len(ledger.places))))
        fronts.append(ledger.costs(front))
        counts.append(len(ledger.places))
    return convergence(counts, fronts)


def convergence(counts: list[int], fronts: list[Floats]) -> pd.DataFrame:
    """`counts` holds the ledger's size at the start and after each generation."""
    table = {
        "designs": np.subtract(counts[1:], counts[0]),
        "front": list(map(len, fronts)),
        "hypervolume": hypervolumes(fronts),
    }
    return pd.DataFrame(table, index=pd.RangeIndex(1, len(counts), name="generation"))


def _has_stalled(fronts: list[Floats], settings: Search) -> bool:
    if settings.patience is None or len(fronts) <= settings.patience:
        return False
    before, now = hypervolumes([fronts[-1 - settings.patience], fronts[-1]])
    return before > 0 and now <= before * (1 + settings.tolerance)


def grid_size(variables: Sequence[Variable]) -> int:
    for variable in variables:
        if variable.count is None:
            step = f"{(variable.high - variable.low) / 10:.6g}"
            raise InputError(
                f"{variable.key}: a sweep needs a step or values; add, for example: --set {variable.key}.step={step}"
            )
    count = math.prod(variable.count or 1 for variable in variables)
    if count > MOST_DESIGNS:
        sides = " × ".join(f"{variable.count:,}" for variable in variables)
        raise InputError(
            f"the sweep has {sides} = {count:,} designs, and the limit is {MOST_DESIGNS:,}; "
            "take larger steps, or use run"
        )
    return math.prod(len(swept_values(variable)) for variable in variables)


def sweep(ledger: Ledger) -> None:
    variables = ledger.evaluator.model.variables
    ledger.assess(list(itertools.product(*map(swept_values, variables))))
