"""Which tables or sheets continue one another, where several series take turns."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from kernels.state import Ints
from problems.base.errors import InputError
from sizing.data.table.layout import Layout

Span = tuple[int, int]  # the first and the last stamp


def span_of(wall_s: Ints) -> Span:
    return int(wall_s.min()), int(wall_s.max())


def overlap(one: Span, other: Span) -> bool:
    """A last stamp that the next table starts with is no overlap."""
    return one == other or (one[0] < other[1] and other[0] < one[1])


def series_among(spans: Sequence[Span], labels: Sequence[str]) -> list[list[int]] | None:
    """The places of each series' pieces, told by their labels or else by their turn. None if neither is regular."""
    by_time = sorted(range(len(spans)), key=lambda place: spans[place][0])
    rounds, reach = list[list[int]](), (0, 0)
    for place in by_time:
        if rounds and overlap(reach, spans[place]):
            rounds[-1].append(place)
            reach = (reach[0], max(reach[1], spans[place][1]))
        else:
            rounds.append([place])
            reach = spans[place]
    labelled = defaultdict(list)
    for place in by_time:
        labelled[labels[place]].append(place)
    are_apart = not any(overlap(spans[a], spans[b]) for own in labelled.values() for a, b in pairwise(own))
    if are_apart and len(labelled) <= max(map(len, rounds)):
        return sorted(map(sorted, labelled.values()))
    if len(set(map(len, rounds))) > 1:
        return None
    return sorted(sorted(turn) for turn in zip(*map(sorted, rounds), strict=True))


def series_of_blocks(block: Ints, wall_s: Ints, labels: Sequence[str]) -> list[list[int]] | None:
    """The same for the rows of a sheet, by the numbers of their blocks. Those are in order, up or down."""
    starts = np.flatnonzero(np.diff(block, prepend=-1))
    lows, highs = np.minimum.reduceat(wall_s, starts), np.maximum.reduceat(wall_s, starts)
    pieces = sorted(zip(block[starts].tolist(), lows.tolist(), highs.tolist(), strict=True))
    found = series_among([(low, high) for _, low, high in pieces], [labels[number - 1] for number, _, _ in pieces])
    return found and [[pieces[place][0] for place in each] for each in found]


def rows_of_block(layout: Layout, number: int, block: Ints, wall_s: Ints, notes: list[str]) -> NDArray[np.bool_]:
    """Which rows are of this table. Where series take turns, the first table of each stands for all of its own."""
    assert layout.blocks is not None
    if number not in block:
        raise InputError(f"{layout.sheet.name}: has no row in block {number} that where keeps")
    series = series_of_blocks(block, wall_s, layout.blocks.labels) or []
    is_one_of_several = len(series) > 1 or layout.blocks.differ
    own = next((each for each in series if each[0] == number and is_one_of_several), [number])
    if len(own) > 1:
        notes.append(f"Block {number} was read with the {len(own) - 1:,} later tables that continue it.")
    return np.isin(block, own)
