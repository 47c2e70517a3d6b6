"""Which tables or sheets continue one another, where several series take turns.

A file may hold a table of imports and a table of exports for each day. Then `block = 1` reads the imports of all days,
and `block = 2` the exports. The series are told apart by their tables' titles, or else by their order.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from kernels.state import Ints
from problems.base.errors import InputError
from problems.base.words import counted
from sizing.data.cells import plain
from sizing.data.table.kinds import is_total
from sizing.data.table.layout import Blocks
from sizing.data.table.parts import Part
from sizing.data.time import stamps
from sizing.data.time.timeline import DAY_S

Span = tuple[int, int]  # the first and the last stamp
_LABEL_LINES = 3  # above a table, that may name its series
_OF_THE_DAY = re.compile(
    r"(?i)\b(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?|(?:mon|diens|donners|frei|sams|sonn)tag"
    r"|mittwoch)\b|T?\d\d?:\d\d(?::\d\d)?"
)


def span_of(wall_s: Ints) -> Span:
    return int(wall_s.min()), int(wall_s.max())


def overlap(one: Span, other: Span) -> bool:
    """A last stamp that the next table starts with is no overlap."""
    return one == other or (one[0] < other[1] and other[0] < one[1])


def series_among(spans: Sequence[Span], labellings: Sequence[Sequence[str]]) -> list[list[int]] | None:
    """The places of each series' pieces, by the first labelling that fits, or else by their turn. None if irregular."""
    by_time = sorted(range(len(spans)), key=lambda place: spans[place][0])
    rounds, reach = list[list[int]](), (0, 0)
    for place in by_time:
        if rounds and overlap(reach, spans[place]):
            rounds[-1].append(place)
            reach = (reach[0], max(reach[1], spans[place][1]))
        else:
            rounds.append([place])
            reach = spans[place]
    for labels in labellings:
        labelled = defaultdict(list)
        for place in by_time:
            labelled[labels[place]].append(place)
        are_apart = not any(overlap(spans[a], spans[b]) for own in labelled.values() for a, b in pairwise(own))
        if are_apart and len(labelled) <= max(map(len, rounds)):
            return sorted(map(sorted, labelled.values()))
    if len(set(map(len, rounds))) > 1:
        return None
    return sorted(sorted(turn) for turn in zip(*map(sorted, rounds), strict=True))


def label_of(titles: tuple[str, ...], lines_up: int = 0) -> str:
    """One of the lines above a table, counted from the last that has words, without its date and weekday."""
    labels = [label for title in titles if (label := _without_day(title)) and not is_total(title)]
    return labels[-1 - lines_up] if lines_up < len(labels) else ""


@lru_cache(maxsize=1024)
def _without_day(title: str) -> str:
    return " ".join(_OF_THE_DAY.sub(" ", stamps.with_one_date(title, " ")).split()).strip(" ,:-")


def series_of_blocks(part: Part, blocks: Blocks) -> list[list[int]] | None:
    """The same for the rows of a sheet, by the numbers of their blocks."""
    assert part.block is not None and part.wall_s is not None
    # The long day's last hour is counted into the next day, but does not overlap it.
    wall_s = part.wall_s if part.counted is None else np.minimum(part.wall_s, (part.counted + 1) * DAY_S - 1)
    order = np.argsort(part.block, kind="stable")
    numbers, starts = np.unique(part.block[order], return_index=True)
    lows, highs = (each.reduceat(wall_s[order], starts).tolist() for each in (np.minimum, np.maximum))
    labellings = [[label_of(blocks.titles[number - 1], up) for number in numbers] for up in range(_LABEL_LINES)]
    found = series_among(list(zip(lows, highs, strict=True)), labellings)
    return found and [numbers[each].tolist() for each in found]


def rows_of_block(part: Part, number: int, notes: list[str]) -> NDArray[np.bool_]:
    """Which rows are of this table. Where series take turns, the first table of each stands for all of its own."""
    assert part.layout and part.layout.blocks and part.block is not None
    if number not in part.block:
        raise InputError(f"{part.layout.sheet.name}: no row in block {number} matches where")
    series = series_of_blocks(part, part.layout.blocks)
    is_one_of_several = series and (len(series) > 1 or part.layout.blocks.differ)
    own = next((each for each in series or () if each[0] == number and is_one_of_several), [number])
    if len(own) > 1:
        notes.append(
            f"Block {number} was read with the "
            f"{counted(len(own) - 1, 'later table that continues', 'later tables that continue')} it."
        )
    elif series is None:
        notes.append(f"Block {number} was read by itself, since it is not clear which other tables continue it.")
    return np.isin(part.block, own)


def is_another_series(part: Part, first: Part) -> bool:
    """Whether the tables of two sheets stand in different orders, so that one `block` finds two series."""
    own, other = (each.layout.blocks if each.layout else None for each in (part, first))
    if not (own and other) or part.block is None or first.block is None:
        return False
    for up in range(_LABEL_LINES):
        wanted = label_of(other.titles[first.block.min() - 1], up)
        is_here = any(label_of(titles, up) == wanted for titles in own.titles)
        if wanted and is_here and wanted != label_of(own.titles[part.block.min() - 1], up):
            return True
    return own.differ and plain(part.column) != plain(first.column)
