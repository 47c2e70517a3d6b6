"""A linear programme whose steps all have the same rows, by the interior-point method of Mehrotra (1992).

    maximise Σ gain_t·v_t        subject to matrix·v_t ≤ limit_t in every step t

Steps share variables as `Shape` says, and the states start at 0. Each iteration takes time in proportion to the steps,
and most of it runs in vector instructions.
"""

from typing import NamedTuple

import numpy as np

from kernels.runtime.jit import allocating_subroutine, inline, kernel, least, most, summing_subroutine
from kernels.stages.stage_system import Factors, Shape, factorise, make_factors, sweep_back, sweep_forwards
from kernels.state import Floats

_TILE = 256  # steps that are worked on together, so that their rows stay in the processor's cache
_MOST_ITERATIONS = 100
_TO_BOUNDARY = 0.99  # the share of the longest possible move that is made


class Stages(NamedTuple):
    """Scale it so that variables and gains are of the order of 1."""

    matrix: Floats  # row by variable
    limit: Floats  # row by step
    gain: Floats  # variable by step
    highest: Floats  # of each variable, as the rows imply; none can be negative
    shape: Shape


class Point(NamedTuple):
    """A trial solution, or a move from one."""

    values: Floats  # variable by step
    slack: Floats  # row by step
    dual: Floats


class Solver(NamedTuple):
    matrix: Floats
    gain: Floats
    at: Point
    move: Point
    missing: Floats  # by how much the slacks differ from what the values leave
    normal: Floats  # a tile's equations: variable by variable by step
    scratch: Floats  # two rows of a tile


class Reach(NamedTuple):
    """How much of a move the slacks and the duals can make, and the terms of the gap's change along it."""

    primal: float
    dual: float
    by_primal: float
    by_dual: float
    by_both: float


@inline
def _add_times(target: Floats, factor: float, source: Floats) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]


@allocating_subroutine
def _pose(solver: Solver, first: int, last: int, centre: float) -> None:
    """Write a tile's right-hand side for a move to where each slack times its dual is `centre`.

    For the predictor that is 0, and the equations are written too. The corrector makes up for its second-order error.
    """
    matrix, at, move, count = solver.matrix, solver.at, solver.move, last - first
    weight, push = solver.scratch[0], solver.scratch[1]
    for j in range(matrix.shape[1]):
        side, gain = move.values[j, first:last], solver.gain[j, first:last]
        for i in range(count):
            side[i] = gain[i]
        for k in range(j, 0 if centre else matrix.shape[1]):
            solver.normal[j, k, :count] = 0.0
    for row in range(len(matrix)):
        slack, dual, missing = at.slack[row, first:last], at.dual[row, first:last], solver.missing[row, first:last]
        if centre:
            slack_move, aim = move.slack[row, first:last], move.dual[row, first:last]
            for i in range(count):
                aim[i] = centre - slack_move[i] * aim[i]
                push[i] = (dual[i] * missing[i] - aim[i]) / slack[i]
        else:
            for i in range(count):
                weight[i] = dual[i] / slack[i]
                push[i] = weight[i] * missing[i]
        for j in range(matrix.shape[1]):
            if matrix[row, j]:
                _add_times(move.values[j, first:last], matrix[row, j], push)
                for k in range(j, 0 if centre else matrix.shape[1]):
                    if matrix[row, k]:
                        _add_times(solver.normal[j, k, :count], matrix[row, j] * matrix[row, k], weight)


@summing_subroutine
def _complete(solver: Solver, first: int, last: int, has_aims: bool, so_far: Reach) -> Reach:
    """Work out a tile's moves of slacks and duals from those of its values."""
    matrix, at, move, count = solver.matrix, solver.at, solver.move, last - first
    slack_falls, dual_falls = solver.scratch[0], solver.scratch[1]  # each step's steepest, as shares
    slack_falls[:count] = dual_falls[:count] = 0.0
    primal_reach, dual_reach, by_primal, by_dual, by_both = so_far
    for row in range(len(matrix)):
        slack, dual, missing = at.slack[row, first:last], at.dual[row, first:last], solver.missing[row, first:last]
        slack_move, dual_move = move.slack[row, first:last], move.dual[row, first:last]
        for i in range(count):
            slack_move[i] = missing[i]
        for j in range(matrix.shape[1]):
            if matrix[row, j]:
                _add_times(slack_move, -matrix[row, j], move.values[j, first:last])
        for i in range(count):
            inverse = 1.0 / (slack[i] * dual[i])
            slack_share = slack_move[i] * dual[i] * inverse
            dual_share = (dual_move[i] * inverse if has_aims else 0.0) - 1.0 - slack_share
            dual_move[i] = dual_share * dual[i]
            slack_falls[i], dual_falls[i] = most(slack_falls[i], -slack_share), most(dual_falls[i], -dual_share)
            by_primal += slack_move[i] * dual[i]
            by_dual += dual_move[i] * slack[i]
            by_both += slack_move[i] * dual_move[i]
    slack_fall, dual_fall = 1.0 / primal_reach, 1.0 / dual_reach
    for i in range(count):
        slack_fall, dual_fall = most(slack_fall, slack_falls[i]), most(dual_fall, dual_falls[i])
    return Reach(1.0 / slack_fall, 1.0 / dual_fall, by_primal, by_dual, by_both)


@allocating_subroutine
def _find_move(solver: Solver, shape: Shape, factors: Factors, centre: float) -> Reach:
    steps, reach = len(shape.closes), Reach(1.0 / _TO_BOUNDARY, 1.0 / _TO_BOUNDARY, 0.0, 0.0, 0.0)
    for first in range(0, steps, _TILE):
        last = min(first + _TILE, steps)
        _pose(solver, first, last, centre)
        if not centre:
            factorise(shape, factors, solver.normal, first, last)
        sweep_forwards(shape, factors, solver.move.values, first, last)
    for first in range((steps - 1) // _TILE * _TILE, -1, -_TILE):
        last = min(first + _TILE, steps)
        sweep_back(shape, factors, solver.move.values, first, last)
        reach = _complete(solver, first, last, centre > 0.0, reach)
    return Reach(_TO_BOUNDARY * reach.primal, _TO_BOUNDARY * reach.dual, reach.by_primal, reach.by_dual, reach.by_both)


@inline
def _gap_after(gap: float, reach: Reach) -> float:
    return gap + reach.primal * reach.by_primal + reach.dual * (reach.by_dual + reach.primal * reach.by_both)


@allocating_subroutine
def _advance(solver: Solver, reach: Reach) -> None:
    at, move = solver.at, solver.move
    for j in range(len(at.values)):
        _add_times(at.values[j], reach.primal, move.values[j])
    for row in range(len(at.slack)):
        _add_times(at.slack[row], reach.primal, move.slack[row])
        _add_times(at.dual[row], reach.dual, move.dual[row])
        missing = solver.missing[row]
        for t in range(len(missing)):
            missing[t] *= 1.0 - reach.primal


@allocating_subroutine
def _start(matrix: Floats, limit: Floats, gain: Floats) -> Solver:
    """With every slack times its dual equal to 1."""
    (rows, steps), size = limit.shape, len(gain)
    at = Point(np.zeros((size, steps)), np.empty((rows, steps)), np.empty((rows, steps)))
    move = Point(np.empty((size, steps)), np.empty((rows, steps)), np.empty((rows, steps)))
    missing, tile = np.empty((rows, steps)), min(steps, _TILE)
    for row in range(rows):
        for t in range(steps):
            at.slack[row, t] = slack = most(0.5 * limit[row, t], 1.0)
            at.dual[row, t], missing[row, t] = 1.0 / slack, limit[row, t] - slack
    return Solver(matrix, gain, at, move, missing, np.empty((size, size, tile)), np.empty((2, tile)))


@summing_subroutine
def _bound(stages: Stages, solver: Solver) -> float:
    """No solution gains more than the duals price the limits at, plus the most that gains which they miss can add."""
    matrix, dual, missed, shape = stages.matrix, solver.at.dual, solver.move.values, stages.shape
    bound, steps = 0.0, len(shape.closes)
    for j in range(len(missed)):
        missed[j] = 0.0
        _add_times(missed[j], 1.0, stages.gain[j])
    for row in range(len(matrix)):
        for t in range(steps):
            bound += stages.limit[row, t] * dual[row, t]
        for j in range(len(missed)):
            if matrix[row, j]:
                _add_times(missed[j], -matrix[row, j], dual[row])
    first_after = len(missed) - len(shape.states)
    for j in range(len(missed)):
        total, place = 0.0, j - shape.own
        for t in range(0 if 0 <= place < len(shape.states) else steps):
            total += missed[j, t]
            if j >= first_after and t + 1 < steps:
                total += missed[shape.own + j - first_after, t + 1]
            if place < 0 or j >= first_after or shape.closes[t, place]:
                bound, total = bound + most(total, 0.0) * stages.highest[j], 0.0
    return bound


@kernel
def maximise(stages: Stages, gap_wanted: float) -> tuple[Floats, float]:
    """The values, variable by step, and an upper bound on the gain, which is infinite if the method has failed."""
    solver, factors = _start(stages.matrix, stages.limit, stages.gain), make_factors(stages.shape)
    gap = pairs = float(stages.limit.size)
    for _ in range(_MOST_ITERATIONS):
        predicted = _gap_after(gap, _find_move(solver, stages.shape, factors, 0.0))
        centre = least(most(predicted / gap, 1e-3), 1.0) ** 3 * gap / pairs
        reach = _find_move(solver, stages.shape, factors, centre)
        _advance(solver, reach)
        gap = _gap_after(gap, reach)
        if gap <= gap_wanted:
            return solver.at.values, _bound(stages, solver)
    return solver.at.values, np.inf
