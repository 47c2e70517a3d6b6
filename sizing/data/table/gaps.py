"""Gaps that are not the file's: its values for those steps were left out, or its clock was mistaken.

If `where` or `column` left out the rows or the column that would fill a gap, the advice is a list that adds them. If
the gap is the hour that a change of clock repeats or skips, the advice is `clock` or `timezone`.
"""

from collections.abc import Sequence
from contextlib import suppress
from datetime import tzinfo
from typing import NamedTuple

import numpy as np

from problems.base.errors import InputError
from sizing.data.cells import plain
from sizing.data.source import Source
from sizing.data.table import registers
from sizing.data.table.clashes import NAME_THE_ZONE
from sizing.data.table.layout import Layout
from sizing.data.table.parts import Part
from sizing.data.table.rows import Interrupted, fetch_labels, where_setting
from sizing.data.table.series_rows import from_table
from sizing.data.table.turns import Span, span_of
from sizing.data.time.slips import follows_summer_time
from sizing.data.time.timeline import DAY_S, HOUR_S, SUNDAY, Grid
from sizing.data.time.zones import as_index, to_utc, to_wall

_SPRING_MONTHS = (3, 4, 9, 10)  # of either hemisphere


class Cause(NamedTuple):
    advice: str  # a sentence without its full stop
    is_certain: bool = True  # then filling the gap would be wrong


def cause_of_gaps(parts: Sequence[Part], grid: Grid, zone: tzinfo, source: Source) -> Cause | None:
    missing = np.isnan(grid.values)
    if not missing.any():
        return None
    timed = [part.wall_s for part in parts if part.wall_s is not None]
    span = span_of(np.concatenate(timed)) if timed and source.where else None
    for part in parts:
        if part.layout and (rest := _rest(part.layout, part, source, span)):
            return Cause(f"The file has values for those steps; to count them, set {rest}")
    first = parts[0]
    if first.wall_s is None or first.offset_s is not None or first.typical or source.clock:
        return None
    return _mistaken_clock(parts, grid, zone)


def _rest(layout: Layout, part: Part, source: Source, span: Span | None) -> str | None:
    """A setting that adds the column or the rows in which the rest of the series lies."""
    for name in source.where:
        if rest := _rows_left_out(layout, part, name, source, span):
            return rest
    return registers.other_column(layout, part.value_columns[0]) if len(part.value_columns) == 1 else None


def _rows_left_out(layout: Layout, part: Part, name: str, source: Source, span: Span | None) -> str | None:
    column, whole = layout.find(name), None
    without = {other: values for other, values in source.where.items() if other != name}
    with suppress(InputError, Interrupted):
        whole = from_table(layout, source.model_copy(update={"where": without}), [])
    if whole is None or whole.wall_s is None or part.wall_s is None:
        return None
    has_value = ~np.isnan(whole.values)
    if np.isin(whole.wall_s[has_value], part.wall_s[~np.isnan(part.values)]).all():
        return None
    if any(each.falls_back and plain(each.column) == plain(layout.names[column]) for each in layout.format.choices):
        return where_setting(layout, source.where, column, None)
    labels = fetch_labels(layout, [column], whole.lines)[column]
    both = registers.taking_turns(labels, whole.wall_s, source.where[name], span)
    return where_setting(layout, source.where, column, both) if both else None


def _mistaken_clock(parts: Sequence[Part], grid: Grid, zone: tzinfo) -> Cause | None:
    """A gap of just an hour, when clocks change."""
    edges = np.flatnonzero(np.diff(np.isnan(grid.values), prepend=False, append=False)).reshape(-1, 2)
    starts_s = grid.start_s + grid.step_s * edges[np.diff(edges)[:, 0] * grid.step_s == HOUR_S, 0]
    wall_s = to_wall(starts_s, zone)
    stamps_s = np.concatenate([part.wall_s for part in parts if part.wall_s is not None])
    beside_s = np.concatenate([wall_s, to_wall(starts_s + HOUR_S - 1, zone)])
    if (to_utc(beside_s, zone) != to_utc(beside_s, zone, later=True)).any():
        lacks = "One hour comes twice when the clock falls back, and the file has it only once"
        if follows_summer_time(stamps_s, zone):
            return Cause(f'{lacks}; to use it for both, set clock = "local"', is_certain=False)
        return Cause(
            f'{lacks}. If its clock stays on winter time, set clock = "standard"; if it is in UTC, timezone = "UTC"; '
            'if it is local time with 24 hours on every day, clock = "local"'
        )
    is_sunday_night = (wall_s // DAY_S % 7 == SUNDAY) & (wall_s % DAY_S <= 3 * HOUR_S)
    is_skipped = is_sunday_night & as_index(wall_s).month.isin(_SPRING_MONTHS) & ~np.isin(wall_s, stamps_s)
    if is_skipped.any() and not follows_summer_time(stamps_s, zone):
        return Cause(f"If its clock goes on to summer time there, {NAME_THE_ZONE}", is_certain=False)
    return None
