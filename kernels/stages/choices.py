"""Solving a span that has either-or choices, such as to buy or to sell where selling pays more.

1. The programme is solved with both sides allowed at once. That gives the bound.
2. If doing both earns too much, each choice is given a side, and the other side is charged the choice's price. That
   takes away all that doing both could earn, and keeps the programme linear and feasible.
3. Sides are picked again from the new solution, as long as that gains. At first they are picked in turns, so that a
   store that would half buy and half sell for hours does each in every other step. If that leaves a gap to the bound,
   the search starts again with the larger side of each choice.
4. A short span can afford more. There the choices are also made one by one, the costliest first. Both sides of each are
   solved, and the one with the higher bound is kept. Then each side of the best solution is flipped on trial.
"""

from typing import NamedTuple

import numpy as np

from kernels.runtime.jit import inline, kernel, least, most, subroutine
from kernels.runtime.references import by_reference
from kernels.stages.interior_point import Accuracy, Solver, make_solver, maximise, tolerance
from kernels.stages.stage_programme import Stages, Values, copy_span, factor_at, gain_of, value_of
from kernels.state import Floats, Ints

_MOST_ROUNDS = 4  # from each start
_SOME = 1e-4  # the share of its highest value from which a side counts as used


class Solved(NamedTuple):
    gain: float  # less all that its solution could owe to doing both sides of a choice
    bound: float  # infinite if the method has failed


@subroutine
def _owed_in_step(stages: Stages, values: Values, pair: int, t: int) -> float:
    """The most that doing both sides of a choice can have earned."""
    price, expressions = stages.choices.price[pair, t], stages.choices.pair[pair]
    if not price:
        return 0.0
    both = least(value_of(stages, values, expressions[0], t), value_of(stages, values, expressions[1], t))
    return float(price * most(both, 0.0))


@inline
def _owed(stages: Stages, span: int, values: Values, pair: int) -> float:
    total = 0.0
    for t in range(stages.step_starts[span], stages.step_starts[span + 1]):
        total += _owed_in_step(stages, values, pair, t)
    return total


@subroutine
def _pick_sides(stages: Stages, span: int, values: Values, pair: int, main: int, in_turns: bool, sides: Ints) -> None:
    """Write the expression that each step's choice keeps at 0. Only the `main` pair's are picked before they break."""
    choices, first_step, turn = stages.choices, stages.step_starts[span], 0.5
    first_expression, second_expression = choices.pair[pair, 0], choices.pair[pair, 1]
    for i in range(len(sides)):
        t = first_step + i
        if not choices.price[pair, t]:
            continue
        first, second = value_of(stages, values, first_expression, t), value_of(stages, values, second_expression, t)
        first_share, second_share = first / choices.first_high[pair, t], second / choices.second_high[pair, t]
        is_broken = least(first_share, second_share) > _SOME
        keeps_first = first > second
        if in_turns and is_broken:
            turn += first_share / (first_share + second_share)
            keeps_first = turn >= 1.0
            turn -= keeps_first
        if is_broken or (most(first_share, second_share) > _SOME and (pair == main or sides[i] >= 0)):
            sides[i] = second_expression if keeps_first else first_expression
        elif sides[i] >= 0:  # the solution lies on the kink between the two, so the other side cannot lose
            sides[i] = first_expression + second_expression - sides[i]


@subroutine
def _charge_sides(stages: Stages, span: int, sides: Ints, gains: Values) -> None:
    """Write the programme's gains, less each choice's price on the side that it keeps at 0."""
    expressions, own = stages.expressions, len(gains.own)
    copy_span(stages, span, Values(stages.own_gain, stages.nodes.gain), gains)
    for pair in range(len(sides)):
        for i in range(sides.shape[1]):
            t, charged = stages.step_starts[span] + i, sides[pair, i]
            if charged < 0:
                continue
            for term in range(expressions.starts[charged], expressions.starts[charged + 1]):
                slot, change = expressions.slot[term], stages.choices.price[pair, t] * factor_at(expressions, term, t)
                if slot < own:
                    gains.own[slot, t] += change
                else:
                    gains.nodes[stages.shared[slot - own, t]] += change


@subroutine
def _real_gain(stages: Stages, span: int, values: Values) -> float:
    gain = gain_of(stages, span, Values(stages.own_gain, stages.nodes.gain), values)
    for pair in range(len(stages.choices.pair)):
        gain -= _owed(stages, span, values, pair)
    return gain


@by_reference
class Room(NamedTuple):
    """For solutions of all spans."""

    best: Values
    relaxed: Values
    trial: Values
    gains: Values
    scratch: Floats  # of `scratch_size`


class Care(NamedTuple):
    accuracy: Accuracy  # of each solution
    of_choices: Accuracy  # how near the bound the search among the choices must come
    one_by_one: int  # up to how many choices are then made one by one


@subroutine
def _most_owed(stages: Stages, span: int, values: Values, sides: Ints) -> tuple[int, int]:
    """The pair and the step of the open choice to which the solution owes most, or −1 twice."""
    most_owed, found = 1e-7 * stages.step_gain[span], (-1, -1)
    for pair in range(len(sides)):
        for i in range(sides.shape[1]):
            owed = _owed_in_step(stages, values, pair, stages.step_starts[span] + i) if sides[pair, i] < 0 else 0.0
            if owed > most_owed:
                most_owed, found = owed, (pair, i)
    return found


@subroutine
def _flip_side(stages: Stages, span: int, values: Values, main: int, i: int, sides: Ints) -> bool:
    """Write the sides that `values` take, but for the main choice of step `i`. Return whether there is one."""
    first, second = stages.choices.pair[main, 0], stages.choices.pair[main, 1]
    if not stages.choices.price[main, stages.step_starts[span] + i]:
        return False
    for pair in range(len(sides)):
        for each in range(sides.shape[1]):
            sides[pair, each] = -1
        _pick_sides(stages, span, values, pair, pair, False, sides[pair])
    sides[main, i] = first if sides[main, i] != first else second
    return True


class _Search(NamedTuple):
    """What the search among a span's choices works with."""

    stages: Stages
    span: int
    accuracy: Accuracy
    solver: Solver
    room: Room
    sides: Ints  # pair by step: the expression that is kept at 0, or −1
    main: int  # the pair to which the first solution owes most
    enough: float  # the gain at which the search ends
    near: float  # a smaller gain is no progress


@subroutine
def _try_sides(search: _Search, best: float) -> Solved:
    """Solve into `room.trial`, and keep that as `room.best` if it beats `best`. The bound is that for these sides."""
    stages, span, room = search.stages, search.span, search.room
    _charge_sides(stages, span, search.sides, room.gains)
    bound = maximise(stages, span, room.gains, search.accuracy, search.solver, room.trial)
    if bound == np.inf:
        return Solved(-np.inf, -np.inf)
    gain = _real_gain(stages, span, room.trial)
    if gain > best:
        copy_span(stages, span, room.trial, room.best)
    return Solved(gain, bound)


@inline
def _in_rounds(search: _Search, best: float) -> float:
    """Return the best gain, or minus infinity if the method fails on all sides."""
    stages, span, sides, main, is_decided = search.stages, search.span, search.sides, search.main, False
    for in_turns in (True, False):
        sides.fill(-1)
        _pick_sides(stages, span, search.room.relaxed, main, main, in_turns, sides[main])
        before = -np.inf
        for _ in range(_MOST_ROUNDS if best < search.enough else 0):
            gain = _try_sides(search, best).gain
            best, is_decided = most(best, gain), is_decided or gain > -np.inf
            if best >= search.enough or gain <= before + search.near:
                break
            before = gain
            for pair in range(len(sides)):
                _pick_sides(stages, span, search.room.trial, pair, main, False, sides[pair])
    return best if is_decided else -np.inf


@inline
def _one_by_one(search: _Search, best: float, count: int) -> float:
    stages, span, sides, room = search.stages, search.span, search.sides, search.room
    sides.fill(-1)
    for _ in range(count if best < search.enough else 0):
        pair, i = _most_owed(stages, span, room.relaxed, sides)
        if pair < 0:
            break
        highest, chosen = -np.inf, -1
        for side in stages.choices.pair[pair]:
            sides[pair, i] = side
            tried = _try_sides(search, best)
            best = most(best, tried.gain)
            if tried.bound > highest:
                highest, chosen = tried.bound, side
                copy_span(stages, span, room.trial, room.relaxed)
        sides[pair, i] = chosen
        if highest - best <= search.near:
            break
    return best


@inline
def _by_flips(search: _Search, best: float, count: int) -> float:
    steps, i, since_gain = search.sides.shape[1], 0, 0
    while count and since_gain < steps and best < search.enough:
        i, since_gain = (i + 1) % steps, since_gain + 1
        if _flip_side(search.stages, search.span, search.room.best, search.main, i, search.sides):
            gain, count = _try_sides(search, best).gain, count - 1
            since_gain = 0 if gain > best + search.near else since_gain
            best = most(best, gain)
    return best


@kernel
def solve_span(stages: Stages, span: int, care: Care, room: Room, known_bound: float) -> Solved:
    """Write the span's solution into `room.best`.

    If `known_bound` is finite, the solution that allows both sides stands there already, and this is its bound.
    """
    solver, pairs, bound = make_solver(stages, span, room.scratch), len(stages.choices.pair), known_bound
    if bound == np.inf:
        bound = maximise(stages, span, Values(stages.own_gain, stages.nodes.gain), care.accuracy, solver, room.best)
    best, near = _real_gain(stages, span, room.best), tolerance(care.of_choices, bound)
    if not pairs or bound - best <= near or bound == np.inf:
        return Solved(best, bound)
    copy_span(stages, span, room.best, room.relaxed)
    main = 0
    for pair in range(1, pairs):
        main = pair if _owed(stages, span, room.relaxed, pair) > _owed(stages, span, room.relaxed, main) else main
    sides = np.empty((pairs, solver.tiles.steps), np.int64)
    search = _Search(stages, span, care.accuracy, solver, room, sides, main, bound - near, near)
    best = _in_rounds(search, best)
    if best == -np.inf:
        return Solved(best, np.inf)
    best = _one_by_one(search, best, care.one_by_one)
    return Solved(_by_flips(search, best, care.one_by_one), bound)
