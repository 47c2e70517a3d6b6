"""SMPSO (Nebro et al., 2009) as a pymoo algorithm.

Every sixth particle gets a polynomial mutation, and the archive holds up to 100 leaders.
"""

from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.operators.mutation.pm import mut_pm
from pymoo.operators.sampling.lhs import LHS

from kernels.state import Floats, Ints
from problems.space.pareto import non_dominated

_INERTIA, _PULLS, _MUTATION_INDEX, _MUTATE_EVERY = 0.1, (1.5, 2.5), 20.0, 6


def first_designs(count: int) -> LHS:
    """A Latin hypercube. Spreading it out compares all pairs, which is too much for a very large one."""
    return LHS() if count <= 2000 else LHS(criterion=None)


class SMPSO(Algorithm):  # type: ignore[misc]
    """A swarm with constricted and clamped velocities, led from an archive that crowding keeps spread out.

    A smaller constraint violation beats any objective values.
    """

    def __init__(self, pop_size: int = 100, archive_size: int = 100) -> None:
        super().__init__()
        self.pop_size, self.archive_size = pop_size, archive_size

    def _initialize_infill(self) -> Population:
        return first_designs(self.pop_size).do(self.problem, self.pop_size, random_state=self.random_state)

    def _initialize_advance(self, infills: Population = None, **kwargs: Any) -> None:
        self.position, self.best_score = infills.get("X"), _scores(infills)
        self.best, self.velocity = self.position.copy(), np.zeros_like(self.position)
        self._keep_leaders(infills, self.best_score)

    def _infill(self) -> Population:
        """v' = χ·(w·v + c1·r1·(own best − x) + c2·r2·(leader − x)), cut to half the range; then mutation."""
        rng, low, high = self.random_state, self.problem.xl, self.problem.xu
        count, dimensions = self.position.shape
        one, other = rng.integers(len(self.leaders), size=(2, count))
        leader = self.leaders.get("X")[np.where(self.crowding[one] >= self.crowding[other], one, other)]
        own, shared = rng.uniform(*_PULLS, size=(2, count, 1))
        pull = own * rng.random((count, 1)) * (self.best - self.position)
        pull += shared * rng.random((count, 1)) * (leader - self.position)
        limit = (high - low) / 2
        self.velocity = np.clip(_constriction(own + shared) * (_INERTIA * self.velocity + pull), -limit, limit)
        moved = self.position + self.velocity
        self.velocity[(moved < low) | (moved > high)] *= -1.0
        self.position = np.clip(moved, low, high)
        some = self.position[::_MUTATE_EVERY]
        index, chance = np.full(len(some), _MUTATION_INDEX), np.full(len(some), 1 / dimensions)
        some[:] = mut_pm(some, low, high, index, chance, at_least_once=False, random_state=rng)
        return Population.new(X=self.position.copy())

    def _advance(self, infills: Population = None, **kwargs: Any) -> None:
        self.pop, scores = infills, _scores(infills)
        fresh = ~_beats(self.best_score, scores)
        self.best[fresh], self.best_score[fresh] = self.position[fresh], scores[fresh]
        self._keep_leaders(Population.merge(self.leaders, infills), np.vstack((self.leader_scores, scores)))

    def _keep_leaders(self, candidates: Population, scores: Floats) -> None:
        kept: Ints = np.flatnonzero(scores[:, -1] == scores[:, -1].min())
        kept = kept[non_dominated(scores[kept, :-1])]
        self.crowding = _crowding(scores[kept, :-1])
        while len(kept) > self.archive_size:
            kept = np.delete(kept, self.crowding.argmin())
            self.crowding = _crowding(scores[kept, :-1])
        self.leaders: Population = candidates[kept]
        self.leader_scores: Floats = scores[kept]

    def _set_optimum(self) -> None:
        self.opt = self.leaders


def _scores(population: Population) -> Floats:
    """Each member's objectives, then its constraint violation."""
    costs, limits = population.get("F", "G")
    return np.column_stack((costs, np.maximum(limits, 0.0).sum(axis=1)))


def _beats(a: Floats, b: Floats) -> Any:
    """Row by row: a smaller violation wins, and at the same violation the point that dominates."""
    dominates = (a[:, :-1] <= b[:, :-1]).all(axis=1) & (a[:, :-1] < b[:, :-1]).any(axis=1)
    return (a[:, -1] < b[:, -1]) | ((a[:, -1] == b[:, -1]) & dominates)


def _constriction(pull: Floats) -> Floats:
    """χ = 2 / (2 − φ − √(φ² − 4φ)) for a total pull φ above 4, and else 1 (Nebro et al., 2009).

    It is negative there, as published; the reversals are what keeps the swarm exploring.
    """
    return np.where(pull > 4, 2 / (2 - pull - np.sqrt(np.maximum(pull**2 - 4 * pull, 0.0))), 1.0)


def _crowding(costs: Floats) -> Floats:
    """Crowding distance (Deb et al., 2002): the gaps between a point's neighbours, summed over the objectives."""
    distance = np.zeros(len(costs))
    for column in costs.T:
        order = np.argsort(column, kind="stable")
        ranked = column[order]
        distance[order[1:-1]] += (ranked[2:] - ranked[:-2]) / (ranked[-1] - ranked[0] or 1.0)
        distance[order[[0, -1]]] = np.inf
    return distance
