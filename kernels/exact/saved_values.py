"""Value functions that are put aside at some steps, to plan on from there later."""

from typing import NamedTuple

import numpy as np

from kernels.exact.value_function import SAVED_SEGMENTS, Value, Work, place_for
from kernels.runtime.jit import allocating_subroutine, subroutine
from kernels.state import Floats, Ints


class Saved(NamedTuple):
    marginal: Floats  # place by segment
    length: Floats
    segments: Ints


@allocating_subroutine
def make_saved(places: int) -> Saved:
    return Saved(np.empty((places, SAVED_SEGMENTS)), np.empty((places, SAVED_SEGMENTS)), np.empty(places, np.int64))


@subroutine
def save(work: Work, value: Value, saved: Saved, place: int) -> None:
    """Where there are too many segments, neighbours are joined. The value's level is left out."""
    head, tail = int(value.head), int(value.tail)
    together, count = -((head - tail) // SAVED_SEGMENTS), 0
    for first in range(head, tail, together):
        length = worth = 0.0
        for at in range(first, min(first + together, tail)):
            length, worth = length + work.length[at], worth + work.length[at] * work.marginal[at]
        saved.marginal[place, count] = worth / length if together > 1 and length else work.marginal[first]
        saved.length[place, count] = length
        count += 1
    saved.segments[place] = count


@subroutine
def restore(saved: Saved, place: int, work: Work, steps: int) -> Value:
    """To be carried back through so many steps."""
    value = place_for(steps, saved.segments[place])
    for i in range(saved.segments[place]):
        at = value.head + np.uintp(i)
        work.marginal[at], work.length[at] = saved.marginal[place, i], saved.length[place, i]
    return value
