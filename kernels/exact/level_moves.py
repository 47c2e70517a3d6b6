"""Moves between SOC levels, on a table of what each level is worth after the step."""

from typing import NamedTuple

import numpy as np

from kernels.runtime.jit import inline, least, most
from kernels.state import Floats


class Move(NamedTuple):
    levels: float  # by which it lowers the SOC
    cash: float


@inline
def between(values: Floats, place: float) -> float:
    """The value at a place between two levels."""
    below = min(int(place), len(values) - 2)
    return float(values[below] + (place - below) * (values[below + 1] - values[below]))


@inline
def try_move(best: Floats, later: Floats, move: Move) -> None:
    """Raise `best` for each level from which this move stays within the table."""
    top = len(later) - 1
    if abs(move.levels) < top:
        whole = int(np.ceil(move.levels))
        own, reached = best[max(whole, 0) : top + min(whole, 0) + (whole > 0)], later[max(-whole, 0) :]
        above, share = reached[1:], whole - move.levels
        for i in range(np.uintp(len(own))):
            own[i] = most(own[i], move.cash + reached[i] + share * (above[i] - reached[i]))
        if not move.levels:
            best[top] = most(best[top], move.cash + later[top])


@inline
def _widened(source: Floats, span: int, count: int, target: Floats) -> None:
    further = source[span:]
    for k in range(np.uintp(count)):
        target[k] = most(source[k], further[k])


@inline
def try_between(best: Floats, later: Floats, low: Move, high: Move, one: Floats, other: Floats) -> None:
    """The same for all whole moves between two, whose cash lies on the line through those.

    With the line's slope `s`, level `i` gets  cash(0) + s·i + max(later[j] − s·j)  over the levels `j` that it reaches.
    Those lie in a window of one width for all `i`, so windows of 2, 4, 8 … give all the maxima in a few passes.
    `one` and `other` are scratch, each three times as long as the table.
    """
    top = len(later) - 1
    if not low.levels < high.levels:
        return
    first, last = int(most(np.ceil(low.levels), -top)), int(least(np.floor(high.levels), top))
    if first > last:
        return
    slope, width = (high.cash - low.cash) / (high.levels - low.levels), last - first + 1
    one[: top + width] = -np.inf
    lowest = max(-last, 0)
    placed, reached = one[lowest + last :], later[lowest : top + 1 - max(first, 0)]
    for j in range(np.int32(len(reached))):
        placed[np.uintp(j)] = reached[np.uintp(j)] - slope * np.int32(j)
    span = 1
    while 2 * span <= width:
        _widened(one, span, top + width + 1 - 2 * span, other)
        one, other, span = other, one, 2 * span
    further, at_zero = one[width - span :], low.cash - slope * (low.levels + lowest)
    for i in range(np.int32(top + 1)):
        at = np.uintp(i)
        best[at] = most(best[at], at_zero + slope * np.int32(i) + most(one[at], further[at]))


@inline
def best_between(later: Floats, place: float, low: Move, high: Move) -> int:
    """The level that `try_between` would reach from this place, or −1 if there is none."""
    if not low.levels < high.levels:
        return -1
    slope, chosen, highest = (high.cash - low.cash) / (high.levels - low.levels), -1, -np.inf
    for level in range(
        int(np.ceil(most(place - high.levels, 0.0))), int(least(place - low.levels, len(later) - 1)) + 1
    ):
        worth = later[np.uintp(level)] - slope * level
        chosen, highest = (level, worth) if worth >= highest else (chosen, highest)
    return chosen
