"""A compiled particle swarm in the unit cube. Arrays hold one row of LANES particles for each dimension."""

from typing import NamedTuple

import numpy as np

from kernels.rules.price_rules import PARAMETERS, WINDOW_H
from kernels.runtime.jit import allocating_subroutine, clip, short_kernel, subroutine
from kernels.runtime.references import by_reference, referenced
from kernels.state import Floats, Ints

LANES = 32
DRAWS = 1 << 14  # size of the pool of random numbers, small enough to stay in cache
INERTIA, PULL = 0.6, 1.5
_REDRAWN = 2.5  # of a scout's coordinates, on average
# A range is in the parameter's own unit, in shares of the mean absolute price, or from 0 for the lowest peak
# that the store could leave to 1 for the peak without it.
PLAIN, PRICED, PEAKED = range(3)


@by_reference
class Space(NamedTuple):
    """How the unit cube maps to a rule's parameters: `low + (high - low)·u`, or `u³` where `dense`."""

    low: Floats
    high: Floats
    dense: Floats  # 1 where values near `low` matter most
    unit: Ints  # of the bounds
    start: Floats  # a point of the cube that is always tried
    dimensions: int  # the parameters after these stay at `low`
    parameters: int  # how many the rule has


class Scales(NamedTuple):
    price: float
    lowest_peak_mw: float  # the highest import that remains with the store at full power
    peak_mw: float  # and without the store


@by_reference
class Swarm(NamedTuple):
    position: Floats
    velocity: Floats
    best: Floats
    best_score: Floats


@allocating_subroutine
def make_swarm() -> Swarm:
    size = PARAMETERS * LANES
    return referenced(Swarm(np.zeros(size), np.zeros(size), np.zeros(size), np.empty(LANES)))


@allocating_subroutine
def draw(pool: Floats, day: int, turn: int, count: int) -> Floats:
    """Random numbers that depend on the pool, the day and the turn alone, so every design gets the same."""
    mixed = np.uint64(day * 65_537 + turn + 1) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)
    at = np.intp((mixed >> np.uint64(33)) % np.uint64(len(pool) - count))
    return pool[at : at + count]


@subroutine
def scatter(swarm: Swarm, dimensions: int, random: Floats) -> None:
    """Give each particle a random place, and half the way to another as its velocity."""
    size = dimensions * LANES
    for i in range(size):
        swarm.position[i] = random[i]
        swarm.velocity[i] = 0.5 * (random[size + i] - random[i])
    swarm.best_score[:] = -np.inf


@subroutine
def to_parameters(space: Space, position: Floats, scales: Scales, step_h: float, parameters: Floats) -> None:
    """Map each particle's point of the cube to the rule's parameters, as `Space` says."""
    for d in range(space.dimensions):
        origin, scale = 0.0, scales.price if space.unit[d] == PRICED else 1.0
        if space.unit[d] == PEAKED:
            origin, scale = scales.lowest_peak_mw, scales.peak_mw - scales.lowest_peak_mw
        low, width, dense = origin + space.low[d] * scale, (space.high[d] - space.low[d]) * scale, space.dense[d] > 0.0
        cube, values = position[d * LANES :], parameters[d * LANES :]
        for j in range(LANES):
            values[j] = low + width * (cube[j] * cube[j] * cube[j] if dense else cube[j])
    for d in range(space.dimensions, space.parameters):
        parameters[d * LANES : (d + 1) * LANES] = space.low[d]
    low, high = space.low[WINDOW_H], space.high[WINDOW_H]
    for j in range(LANES):  # windows of whole steps often stay the same, which saves averaging again
        parameters[j] = clip(np.rint(parameters[j] / step_h) * step_h, low, high)


@subroutine
def remember(swarm: Swarm, dimensions: int, scores: Floats) -> int:
    """Keep each particle's best point, and return the best particle."""
    for d in range(dimensions):
        best, position = swarm.best[d * LANES :], swarm.position[d * LANES :]
        for j in range(LANES):
            best[j] = position[j] if scores[j] > swarm.best_score[j] else best[j]
    leader, highest = 0, -np.inf
    for j in range(LANES):
        score = swarm.best_score[j] = scores[j] if scores[j] > swarm.best_score[j] else swarm.best_score[j]
        leader, highest = (j, score) if score > highest else (leader, highest)
    return leader


@subroutine
def fly(swarm: Swarm, dimensions: int, leader: int, random: Floats) -> None:
    """One move of a global-best swarm (Kennedy and Eberhart, 1995), kept inside the cube.

    v' = w·v + c·r1·(own best − x) + c·r2·(leader's best − x),        x' = x + v'
    """
    for d in range(dimensions):
        row = d * LANES
        position, velocity, best = swarm.position[row:], swarm.velocity[row:], swarm.best[row:]
        own, shared, goal = random[2 * row :], random[2 * row + LANES :], best[leader]
        for j in range(LANES):
            x = position[j]
            speed = INERTIA * velocity[j] + PULL * (own[j] * (best[j] - x) + shared[j] * (goal - x))
            position[j] = clip(x + speed, 0.0, 1.0)
            velocity[j] = position[j] - x


@short_kernel
def advance(swarm: Swarm, dimensions: int, scores: Floats, random: Floats) -> int:
    """For a swarm that is scored outside the kernel: note the scores, move, and return the best particle.

    A score over many days has many hills, and a plain swarm gathers on the first that it finds. So half of the
    particles scout: each goes to the best point, with a few of its coordinates drawn anew. `random` holds four numbers
    for each coordinate.
    """
    leader, size = remember(swarm, dimensions, scores), dimensions * LANES
    fly(swarm, dimensions, leader, random)
    chance = min(_REDRAWN / dimensions, 0.5)
    for d in range(dimensions):
        for at in range(d * LANES + LANES // 2, (d + 1) * LANES):
            is_redrawn = random[2 * size + at] < chance
            swarm.position[at] = random[3 * size + at] if is_redrawn else swarm.best[d * LANES + leader]
    return leader
