"""The value of stored energy, as a concave and piecewise linear function of the SOC.

It is kept as a list of segments, from the lowest SOC upwards. Each has a length in SOC and a marginal value, and the
marginal values fall along the list. Think of it as a merit order: the first MWh in the store is kept for the best
use that lies ahead, the second for the next best, and so on.
"""

from typing import NamedTuple

import numpy as np

from kernels.features import EXTRAS
from kernels.runtime.jit import clip, inline, kernel, least, most
from kernels.runtime.references import by_reference, referenced
from kernels.state import Floats, Ints, Record, Store

MOST_SEGMENTS = 20  # that one step can have
SAVED_SEGMENTS = 64  # that a value function keeps when it is put aside
# A corner of a step's cash, by the SOC that it draws. The same record then holds a segment's slope and draw.
HULL = np.dtype([(name, "f8") for name in ("soc", "cash", "marginal", "draw")])


@by_reference
class Work(NamedTuple):
    """Room for a plan. Each step's own segments are noted from the last step to the first."""

    marginal: Floats  # of the value function's segments: cash per hour and unit of SOC
    length: Floats
    edge: Floats  # of each noted segment: the SOC at which it is idle
    draw: Floats  # and the SOC that it can draw (positive) or store (negative)
    ends: Ints  # where each step's noted segments end
    hull: Record  # of HULL: one step's concave envelope


class Value(NamedTuple):
    """A value function: `Work.marginal[head:tail]` from `soc_min` upwards, starting at `base` per hour."""

    head: np.uintp
    tail: np.uintp
    base: float


class Cursor(NamedTuple):
    """Where the value function lies in `Work` while a step is merged into it, and how many segments are noted."""

    head: np.uintp
    tail: np.uintp
    noted: np.uintp


@kernel
def make_work(steps: int) -> Work:
    size = (MOST_SEGMENTS + 2) * steps + SAVED_SEGMENTS + 3  # a narrower window can add a segment at either end
    return referenced(
        Work(
            np.empty(size),
            np.empty(size),
            np.empty(size),
            np.empty(size),
            np.empty(steps + 1, np.int64),
            np.empty(MOST_SEGMENTS + 2, HULL),
        )
    )


@inline
def place_for(steps: int, segments: int) -> Value:
    """Where in `Work` a value function of so many segments must stand, to be carried back through so many steps."""
    head = np.uintp((MOST_SEGMENTS + 1) * steps)
    return Value(head, head + np.uintp(segments), 0.0)


@inline
def merge(work: Work, cursor: Cursor, origin: float, value: float, draw: float) -> Cursor:
    """Put one of a step's segments into the value function, which starts at the SOC `origin`, and note where it lands.

    Dearer segments move down by one place. Their lengths add up to the SOC above which energy is worth less than this
    segment's `value`: there a discharge starts to pay, and a charge stops paying.
    """
    marginal, length, one = work.marginal, work.length, np.uintp(1)
    head, tail, noted = cursor
    edge, at = origin + most(-draw, 0.0), head
    marginal[tail] = -np.inf
    while marginal[at] > value:
        edge += length[at]
        marginal[at - one], length[at - one] = marginal[at], length[at]
        at += one
    if marginal[at] == value:
        edge += length[at] if draw > 0.0 or value == 0.0 else 0.0  # on a tie the store rests, unless energy is free
        length[at] += abs(draw)
        while at > head:
            at -= one
            marginal[at], length[at] = marginal[at - one], length[at - one]
    else:
        marginal[at - one], length[at - one] = value, abs(draw)
        head -= one
    work.edge[noted], work.draw[noted] = edge, draw
    return Cursor(head, tail, noted + one)


@inline
def cut_below(work: Work, value: Value, excess: float) -> Value:
    """Take `excess` SOC off the low end. A negative one lengthens the first segment."""
    marginal, length, one = work.marginal, work.length, np.uintp(1)
    head, tail, base = value
    while head + one < tail and length[head] <= excess:
        excess -= length[head]
        base += marginal[head] * length[head]
        head += one
    length[head] -= excess
    return Value(head, tail, base + marginal[head] * excess)


@inline
def cut_above(work: Work, value: Value, excess: float) -> Value:
    length, one = work.length, np.uintp(1)
    head, tail, base = value
    while head + one < tail and length[tail - one] <= excess:
        excess -= length[tail - one]
        tail -= one
    length[tail - one] = most(length[tail - one] - excess, 0.0)
    return Value(head, tail, base)


@inline
def penalise_ends(work: Work, value: Value, below: bool, above: bool, penalty: float) -> Value:
    """Add an empty, steep segment at each end beyond which lie SOCs from which the window is out of reach."""
    marginal, length, one = work.marginal, work.length, np.uintp(1)
    head, tail, base = value
    if below:
        marginal[head - one], length[head - one] = most(marginal[head], penalty), 0.0
        head -= one
    if above:
        marginal[tail], length[tail] = least(marginal[tail - one], -penalty), 0.0
        tail += one
    return Value(head, tail, base)


@inline
def undo_leak(work: Work, value: Value, store: Store) -> Value:
    """From the SOC after self-discharge to that before, which spans the store's window.

    Stretching also grows each rounding error of the total length, step after step. So that is put right each time.
    """
    if not EXTRAS or not store.leak > 0.0:
        return value
    total = 0.0
    for kept in range(value.head, value.tail):
        work.marginal[kept] *= 1.0 - store.leak
        work.length[kept] /= 1.0 - store.leak
        total += work.length[kept]
    return cut_above(work, value, total - (store.soc_max - store.soc_min))


@inline
def value_at(work: Work, value: Value, store: Store, soc: float) -> float:
    """Cash per hour of step length that a SOC is worth, over that of `soc_min`."""
    left, worth = soc - store.soc_min, 0.0
    for at in range(value.head, value.tail):
        worth += work.marginal[at] * clip(left, 0.0, work.length[at])
        left -= work.length[at]
    return worth
