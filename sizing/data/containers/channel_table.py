"""A format's channels as one plain table: a column of times, and a column for each channel."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import datetime
from itertools import pairwise

from problems.base.errors import InputError
from sizing.data.containers.choice import header_layout, words_of
from sizing.data.formats.channel import Channel, Interval
from sizing.data.sheet import Sheet, as_text, check_rows
from sizing.data.source import Source
from sizing.data.table.kinds import NoTable

_LATEST_S = 7_300_000_000  # early in 2201


def channel_sheet(name: str, channels: list[Channel], source: Source) -> Sheet:
    """Only the chosen channels make rows, since another's finer step would leave gaps between their values."""
    channels = [part for channel in channels if channel.intervals for part in _by_step(channel)]
    if not channels:
        raise NoTable(f"{name}: holds no readings; export a period that has some")
    header = ["time", *(f"{each.name} ({each.unit})" if each.unit else each.name for each in channels)]
    table: dict[tuple[int, int], dict[int, Interval]] = defaultdict(dict)
    chosen = _chosen(name, header, source)
    for column in chosen:
        seen = Counter[int]()  # a repeated time gets a row of its own, for the reader to judge
        for each in _with_gaps(name, channels[column - 1].intervals):
            table[each.start_s, seen[each.start_s]][column] = each
            seen[each.start_s] += 1
    check_rows(name, len(table))
    if any(len({each.length_s for each in row.values()}) > 1 for row in table.values()):
        raise InputError(f"{name}: the chosen columns have steps of different lengths; choose one of them")
    are_totals = {channels[column - 1].holds_totals for column in chosen}
    if len(are_totals) > 1:
        raise InputError(f"{name}: a register's running total cannot be added to energy per step; choose one column")
    order, zone = sorted(table), channels[0].zone

    def rows() -> Iterator[list[str]]:
        yield list(header)
        for key in order:
            cells = [""] * len(header)
            for column, each in table[key].items():
                cells[column] = as_text(each.value)
            # Both ends are written, so that the reader need not guess which of them a stamp marks.
            ends_s = (each.start_s, each.start_s + each.length_s)
            cells[0] = "/".join(datetime.fromtimestamp(end_s, zone).isoformat() for end_s in ends_s)
            yield cells

    return Sheet(name, rows, "", holds_totals=any(are_totals))


def _chosen(name: str, header: list[str], source: Source) -> list[int]:
    if words := words_of(source.column):
        layout = header_layout(name, header)
        columns = sorted({layout.find(word) for word in words})
        if 0 in columns:
            raise InputError(f"{name}: 'time' holds the time; name a column of values")
        return columns
    if len(header) > 2:
        raise InputError(f"{name}: holds several series; set column to one of {', '.join(map(repr, header[1:31]))}")
    return [1]


def _by_step(channel: Channel) -> list[Channel]:
    """Steps of two lengths are one series if they follow one another, and two if they cover the same time."""
    intervals = sorted(channel.intervals, key=lambda each: each.start_s)
    overlap = any(
        one.length_s != other.length_s and one.start_s + one.length_s > other.start_s
        for one, other in pairwise(intervals)
    )
    if not overlap:
        return [channel._replace(intervals=intervals)]
    steps = defaultdict(list)
    for each in intervals:
        steps[min(each.length_s, 3601)].append(each)  # days and months vary in length
    return [
        channel._replace(name=f"{channel.name} {'totals' if step_s > 3600 else f'{step_s / 60:g} min'}", intervals=part)
        for step_s, part in sorted(steps.items())
    ]


def _with_gaps(name: str, intervals: list[Interval]) -> list[Interval]:
    """Steps that the file leaves out become blank rows, lest the spacing of the others pass for a longer step."""
    filled = list[Interval]()
    for each, following in zip(intervals, [*intervals[1:], intervals[-1]], strict=True):
        if not 0 <= each.start_s < each.start_s + each.length_s < _LATEST_S:
            raise InputError(
                f"{name}: has a reading of {each.length_s} s that starts {each.start_s} s after 1970; correct its time"
            )
        missing = range(each.start_s + each.length_s, min(following.start_s, _LATEST_S), each.length_s)
        check_rows(name, len(filled) + 1 + len(missing))
        filled += [each, *(Interval(start_s, each.length_s, None) for start_s in missing)]
    return filled
