"""Which of the surrogate's designs to simulate next. All objectives here are costs: less is better."""

from typing import NamedTuple

import numpy as np

from kernels.state import Floats
from problems.base.thinning import evenly
from problems.space.model import Point
from problems.space.pareto import non_dominated

_APART = 0.02  # of the ranges: how far exploring designs lie from all others, at least
_DOUBT = 3.0  # lengths of the front by which a guess may be off, a whole range away from what is known
_WORTH_AN_END = 0.005  # of the front's length: what an end must promise to be simulated before the last round
_MOST_EXCHANGES = 3  # passes through a plan
_MOST_CANDIDATES = 300


class Guessed(NamedTuple):
    """Designs as the surrogate has them."""

    points: list[Point]
    costs: Floats
    violation: Floats
    hurdle_npv: Floats


class Known(NamedTuple):
    """Of the designs that were simulated."""

    front: Floats
    hurdle_npv: float  # the front's highest


def _ends(costs: Floats, hurdle_npv: Floats, known: Known, least_gain: float) -> list[int]:
    """The best in each objective and at the hurdle rate, where it promises that share of the front's length."""
    picks = []
    for guessed, real in zip((-hurdle_npv, *costs.T), (np.array([-known.hurdle_npv]), *known.front.T), strict=True):
        if np.isfinite(guessed).all() and guessed.min() < real.min(initial=np.inf) - least_gain * np.ptp(guessed):
            picks.append(int(guessed.argmin()))
    return list(dict.fromkeys(picks))


def _planned(costs: Floats, held: Floats, count: int) -> list[int]:
    """So many rows of `costs` that together add most hypervolume to `held`, the most needed first.

    They are picked one by one, and each is then exchanged for the best that the others leave room for.
    """
    import moocore

    both = np.vstack((held, costs))
    both = both[non_dominated(both)]
    worst = both.max(axis=0) + 0.1 * np.ptp(both, axis=0) + 1e-9 * np.abs(both).max(axis=0)

    def best_beside(others: list[int], among: list[int]) -> int | None:
        taken = np.vstack((held, costs[others], worst))
        before, volumes = moocore.hypervolume(taken, ref=worst), []
        for row in among:
            taken[-1] = costs[row]
            volumes.append(moocore.hypervolume(taken, ref=worst))
        return among[int(np.argmax(volumes))] if max(volumes) > before * (1 + 1e-9) else None

    def one_by_one(among: list[int]) -> list[int]:
        picks: list[int] = []
        while len(picks) < count and (row := best_beside(picks, among)) is not None:
            picks.append(row)
        return picks

    rows = evenly(len(costs), _MOST_CANDIDATES).tolist()
    plan = one_by_one(rows)
    for _ in range(_MOST_EXCHANGES):
        for place in range(len(plan)):
            better = best_beside(plan[:place] + plan[place + 1 :], rows)
            plan[place] = plan[place] if better is None else better
    return one_by_one(plan) if plan else []


def most_promising(guessed: Guessed, known: Known, count: int, later: int) -> list[int]:
    """Up to `count` designs of a plan for these and for the `later` ones, which is made again in each round."""
    feasible = np.flatnonzero(guessed.violation == 0)
    if not len(feasible):
        return []
    best = feasible[non_dominated(guessed.costs[feasible])]
    costs = guessed.costs[best]
    picks = _ends(costs, guessed.hurdle_npv[best], known, _WORTH_AN_END if later else _WORTH_AN_END / 50)[:count]
    if costs.shape[1] > 1:
        picks += _planned(costs, np.vstack((known.front, costs[picks])), count + later - len(picks))
    return [int(best[row]) for row in picks[:count]]


def exploring(guessed: Guessed, front: Floats, at: Floats, taken: Floats, count: int) -> list[int]:
    """Designs where the surrogate knows too little to rule a gain out. `at` and `taken` are coordinates.

    Distances are between square roots, since the same error in earnings moves a small design's IRR more.
    """
    from scipy.spatial.distance import cdist

    at, behind, picks = np.sqrt(at), np.zeros(len(at)), list[int]()
    if len(front):
        scale = np.ptp(front, axis=0) + 0.01 * np.abs(front).max(axis=0) + 1e-12
        behind = np.nan_to_num(((guessed.costs[:, None] - front[None]) / scale).min(axis=2).max(axis=1), nan=1e9)
    distance = cdist(at, np.sqrt(taken), "chebyshev").min(axis=1)
    while len(picks) < count and len(apart := np.flatnonzero(distance > _APART)):
        hope = behind[apart] - _DOUBT * distance[apart]
        picks.append(int(apart[np.lexsort((hope, guessed.violation[apart]))[0]]))
        distance = np.minimum(distance, np.abs(at - at[picks[-1]]).max(axis=1))
    return picks
