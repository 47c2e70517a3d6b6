"""The interior-point method's work on inequalities, whichever they are.

Each has a slack `s` and a dual `z`, both above 0. A move aims at `s·z = centre`, and its Newton equation is

    z·Δs + s·Δz = aim − s·z

The predictor's aim is 0. The corrector's is the centre, less the `Δs·Δz` that the predictor's linear equation missed.
"""

from typing import NamedTuple

import numpy as np

from kernels.runtime.jit import allocating_subroutine, inline, subroutine, summing_subroutine
from kernels.runtime.references import by_reference, referenced
from kernels.state import Floats


@by_reference
class Slacks(NamedTuple):
    """Flat arrays with a place for each inequality. The functions here work on the part that starts at `first`."""

    slack: Floats
    dual: Floats
    missing: Floats  # at the start, by how much the variables left more than the slack
    slack_move: Floats
    dual_move: Floats


class Length(NamedTuple):
    """The shares of a move that are made by the variables with their slacks, and by the duals."""

    primal: float
    dual: float


class Survey(NamedTuple):
    """Of a move: the steepest fall of a slack and of a dual, as shares, and the terms of the gap's change along it."""

    slack_fall: float
    dual_fall: float
    by_primal: float
    by_dual: float
    by_both: float


@allocating_subroutine
def make_slacks(count: int, scratch: Floats) -> Slacks:
    table = scratch[: 5 * count].reshape(5, count)
    return referenced(Slacks(table[0], table[1], table[2], table[3], table[4]))


@summing_subroutine
def advance(slacks: Slacks, length: Length) -> float:
    """Make the move. Return the new gap, which is the sum of each slack times its dual."""
    slack, dual, gap = slacks.slack, slacks.dual, 0.0
    for i in range(len(slack)):
        slack[i] += length.primal * slacks.slack_move[i]
        dual[i] += length.dual * slacks.dual_move[i]
        gap += slack[i] * dual[i]
    return gap


@subroutine
def pose_predictor(slacks: Slacks, first: int, mended: float, weight: Floats, push: Floats) -> None:
    """Write each inequality's weight in the equations, and its push on their right-hand side.

    `mended` is the share of `missing` that a whole move makes up.
    """
    slack, dual, missing = slacks.slack[first:], slacks.dual[first:], slacks.missing[first:]
    for i in range(len(push)):
        weight[i] = dual[i] / slack[i]
        push[i] = -weight[i] * mended * missing[i]


@subroutine
def pose_corrector(slacks: Slacks, first: int, mended: float, centre: float, push: Floats) -> None:
    """This keeps the aim in `dual_move` until `complete` needs it."""
    slack, dual, missing = slacks.slack[first:], slacks.dual[first:], slacks.missing[first:]
    slack_move, aim = slacks.slack_move[first:], slacks.dual_move[first:]
    for i in range(len(push)):
        aim[i] = centre - slack_move[i] * aim[i]
        push[i] = (aim[i] - dual[i] * mended * missing[i]) / slack[i]


@inline
def _bits(number: float) -> np.int64:
    """Positive floats are in the order of their bits, and only a maximum of integers vectorises."""
    return np.float64(number).view(np.int64)


@inline
def _number(bits: np.int64) -> float:
    return float(np.int64(bits).view(np.float64))


@summing_subroutine
def complete(slacks: Slacks, first: int, mended: float, has_aim: bool, moved: Floats, so_far: Survey) -> Survey:
    """Work out the moves of slacks and duals. `moved` is what the variables' move adds to each slack, and is spent."""
    slack, dual, missing = slacks.slack[first:], slacks.dual[first:], slacks.missing[first:]
    slack_move, dual_move = slacks.slack_move[first:], slacks.dual_move[first:]
    by_primal, by_dual, by_both = so_far.by_primal, so_far.by_dual, so_far.by_both
    slack_fall, dual_fall = _bits(so_far.slack_fall), _bits(so_far.dual_fall)
    for i in range(len(moved)):
        own_slack_move = moved[i] + mended * missing[i]
        inverse = 1.0 / (slack[i] * dual[i])
        slack_share = own_slack_move * dual[i] * inverse
        dual_share = (dual_move[i] * inverse if has_aim else 0.0) - 1.0 - slack_share
        own_dual_move = dual_share * dual[i]
        slack_fall, dual_fall = max(slack_fall, _bits(-slack_share)), max(dual_fall, _bits(-dual_share))
        by_primal += own_slack_move * dual[i]
        by_dual += own_dual_move * slack[i]
        by_both += own_slack_move * own_dual_move
        slack_move[i], dual_move[i] = own_slack_move, own_dual_move
    return Survey(_number(slack_fall), _number(dual_fall), by_primal, by_dual, by_both)
