"""The symmetric equations of a span's nodes, solved by a sparse LDLᵀ factorisation.

Nodes come in the order of the last step that reads them. So the elimination sweeps through time, and each column holds
only the few nodes that are alive in its step. The work is therefore in proportion to the steps.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernels.runtime.jit import allocating_subroutine, inline, subroutine
from kernels.stages.stage_programme import Stages
from kernels.state import Floats

Places = NDArray[np.uint32]  # an unsigned index spares the test for negative ones

_NEGLIGIBLE = 1e-100  # smaller numbers would soon be subnormal, which is slow


class Pattern(NamedTuple):
    """The entries of the lower triangle that can be other than 0, by column. The diagonal comes first in each."""

    starts: Places
    rows: Places


@inline
def _insert(rows: Places, first: int, end: int, row: int) -> int:
    """Put `row` into the sorted `rows[first:end]`, unless it is there. Return the new end."""
    at = end
    while at > first and rows[at - 1] > row:
        at -= 1
    if rows[at - 1] == row:
        return end
    for later in range(end, at, -1):
        rows[later] = rows[later - 1]
    rows[at] = row
    return end + 1


@allocating_subroutine
def find_pattern(stages: Stages, span: int) -> Pattern:
    """A column has the rows of each step and link entry whose first node it is, and of each earlier column likewise."""
    first_step, first_entry, base = stages.step_starts[span], stages.link_starts[span], stages.node_starts[span]
    steps, entries = stages.step_starts[span + 1] - first_step, stages.link_starts[span + 1] - first_entry
    count, shared, links = stages.node_starts[span + 1] - base, stages.shared, stages.links

    # What waits for each column, as linked lists. Steps are numbered first, then link entries, then columns.
    waiting, following = np.full(count, -1), np.empty(steps + entries + count, np.int64)
    for item in range(steps + entries):
        if item >= steps:
            node = min(links.link[first_entry + item - steps], links.variable[first_entry + item - steps])
        else:
            node = base + count - 1
            for slot in range(len(shared)):
                node = min(node, shared[slot, first_step + item])
        following[item], waiting[node - base] = waiting[node - base], item

    starts, rows = np.zeros(count + 1, np.uint32), np.empty(8 * count, np.uint32)
    for column in range(count):
        first = int(starts[column])
        if first + count > len(rows):
            rows, shorter = np.empty(2 * len(rows), np.uint32), rows
            for at in range(first):
                rows[at] = shorter[at]
        rows[first], end, item = column, first + 1, waiting[column]
        while item >= 0:
            if item < steps:
                for slot in range(len(shared)):
                    end = _insert(rows, first, end, shared[slot, first_step + item] - base)
            elif item < steps + entries:
                entry = first_entry + item - steps
                end = _insert(rows, first, end, max(links.link[entry], links.variable[entry]) - base)
            else:
                earlier = item - steps - entries
                for at in range(int(starts[earlier]) + 2, int(starts[earlier + 1])):
                    end = _insert(rows, first, end, int(rows[at]))
            item = following[item]
        starts[column + 1] = end
        if end > first + 1:
            item, parent = steps + entries + column, rows[first + 1]
            following[item], waiting[parent] = waiting[parent], item
    return Pattern(starts, rows)


@inline
def place_of(pattern: Pattern, one: int, other: int) -> int:
    at = int(pattern.starts[min(one, other)])
    while pattern.rows[at] != max(one, other):
        at += 1
    return at


@allocating_subroutine
def place_links(stages: Stages, span: int, pattern: Pattern) -> Places:
    first, base, links = stages.link_starts[span], stages.node_starts[span], stages.links
    places = np.empty(stages.link_starts[span + 1] - first, np.uint32)
    for entry in range(len(places)):
        places[entry] = place_of(pattern, links.link[first + entry] - base, links.variable[first + entry] - base)
    return places


@subroutine
def factorise(pattern: Pattern, is_link: NDArray[np.bool_], entries: Floats) -> None:
    """Overwrite the entries with their factors: the multipliers, and on the diagonal the inverse of the pivot.

    A variable's pivot is positive and a link's negative. Where rounding has turned one, that node does not move.
    """
    starts, rows, one = pattern.starts, pattern.rows, np.uintp(1)
    for column in range(np.uintp(len(is_link))):
        first, end = np.uintp(starts[column]), np.uintp(starts[column + one])
        pivot = entries[first]
        entries[first] = inverse = 1.0 / pivot if (pivot < 0.0 if is_link[column] else pivot > 0.0) else 0.0
        for at in range(first + one, end):
            multiplier = entries[at] * inverse
            multiplier = multiplier if abs(multiplier) > _NEGLIGIBLE else 0.0
            target = np.uintp(starts[rows[at]])
            for below in range(at, end):
                while rows[target] != rows[below]:
                    target += one
                entries[target] -= multiplier * entries[below]
                target += one
            entries[at] = multiplier


@subroutine
def substitute(pattern: Pattern, factors: Floats, side: Floats) -> None:
    """Turn the right-hand side into the solution, in one sweep through time and one back."""
    starts, rows, one, count = pattern.starts, pattern.rows, np.uintp(1), np.uintp(len(side))
    for node in range(count):
        value = side[node]
        for place in range(np.uintp(starts[node]) + one, np.uintp(starts[node + one])):
            side[rows[place]] -= factors[place] * value
    for turn in range(count):
        column = count - one - turn
        first, at = np.uintp(starts[column]), np.uintp(starts[column + one]) - one
        value = side[column] * factors[first]
        while at > first:  # the nearest node last, since its value has only just been worked out
            value -= factors[at] * side[rows[at]]
            at -= one
        side[column] = value
