"""What the stamps of joined parts mean: which part of a step they mark, and on which clock.

A stamp marks the start of its step, unless `stamps`, the format, a heading such as PeriodEnd, or the text above the
table says otherwise. Where nothing does, two patterns count. Stamps that all lie at half a step mark the middle. Stamps
that run from one step after midnight to a midnight mark the end. If they start so but stop within a day, the pattern
proves nothing, and `stamps` must say.

Values without any stamps are a typical year from 1 January in standard time, if there are 8,760 or 8,784 of them or a
multiple of that.
"""

from collections.abc import Callable
from datetime import UTC, tzinfo
from typing import NamedTuple

import numpy as np

from kernels.state import Ints
from problems.base.errors import InputError
from problems.base.words import counted
from sizing.data.source import Source
from sizing.data.time import timeline
from sizing.data.time.slips import mend_clock_changes, mend_counted_ends, without_blank_finer_rows, without_strays
from sizing.data.time.timeline import DAY_S, HOUR_S, Grid, Rows, Stamped
from sizing.data.time.zones import as_index, next_utc, standard, to_wall

_DUMMY_YEARS_S = {365: 978_307_200, 366: 946_684_800}  # 2001 and 2000


class Offsets(NamedTuple):
    """A file's own UTC offsets, and from when on each holds."""

    since_s: Ints
    offset_s: Ints


def on_grid(
    stamped: Stamped,
    facts: dict[str, float],
    zone: tzinfo,
    is_winter_time: bool,
    source: Source,
    place: Callable[[int], str],
    notes: list[str],
) -> tuple[Grid, str, Offsets | None]:
    values, offset_s, numbered = stamped.values, stamped.offset_s, stamped.counted
    if stamped.wall_s is None:
        length = next((days for days in _DUMMY_YEARS_S if len(values) and len(values) % (24 * days) == 0), None)
        if length is None or HOUR_S % (len(values) // (24 * length)):
            raise InputError(
                f"has no times that can be read, and {counted(len(values), 'value')} cannot be a whole year "
                "(8,760, 8,784 or a multiple)"
            )
        wall_s = _DUMMY_YEARS_S[length] + np.arange(len(values)) * (length * DAY_S // len(values))
        notes.append("The values have no times, and were taken as one year from 1 January, 00:00 standard time.")
    else:
        wall_s = stamped.wall_s
    rows = Rows(wall_s, offset_s, values, np.arange(len(values)))
    if numbered is None:
        rows = without_strays(rows, notes)
        rows = rows if source.gaps else without_blank_finer_rows(rows, notes)
    wall_s, step_s = rows.wall_s, timeline.usual_step_s(rows.wall_s)
    has_stamps = numbered is None and stamped.wall_s is not None
    marks = (source.stamps or stamped.marks) if has_stamps else "start"
    if source.cumulative:
        marks = "start"  # a reading is of a moment
    elif marks is None and _lie_in_the_middle(rows, step_s, zone):
        marks = "middle"
        notes.append('The stamps were taken to mark the middle of their steps; stamps = "start" overrides that.')
    if marks is None and _opens_with_a_blank_midnight(rows, zone):
        rows, marks = rows.taking(slice(1, None)), "end"
        notes.append(
            "The stamps were taken to end their steps, since only the first midnight is blank; "
            'stamps = "start" overrides that.'
        )
    if marks == "middle" and step_s % 120 and (wall_s % step_s == step_s // 2 - 30).all():  # 00:07 for 00:07:30
        rows, marks = rows._replace(wall_s=wall_s - wall_s % step_s), "start"
    elif marks == "middle":
        rows, marks = rows._replace(wall_s=wall_s - step_s // 2), "start"
    elif marks == "within":
        facts["sun_h"] = facts.get("sun_h", 0.0) + wall_s[0] % step_s / HOUR_S
        rows, marks = rows._replace(wall_s=wall_s - wall_s % step_s), "start"
    elif step_s > 120 and np.isin(-wall_s % step_s, (1, 60)).all():
        rows, marks = rows._replace(wall_s=wall_s - wall_s % step_s), "start"
        notes.append("Stamps such as 00:59 were taken as the last moment of their step.")
    if marks != "start":
        rows = timeline.mend_midnights(rows, notes)
    ends = marks == "end" or (marks is None and timeline.marks_ends(rows, notes))
    offsets = None
    if offset_s is not None:
        utc_s = timeline.from_offsets(rows, notes)
        offsets = own_offsets(utc_s, rows.wall_s, ends * step_s)
    else:
        if stamped.typical or is_winter_time:
            zone = standard(zone, 2023 if stamped.typical else as_index(wall_s[:1]).year[0])
        if numbered is not None and source.clock != "standard":
            rows = timeline.from_counting(rows, numbered, zone)
        if not ends and numbered is None and source.clock is None:
            rows = mend_clock_changes(rows, zone, notes)
        if ends and source.clock is None:
            rows = mend_counted_ends(rows, zone, notes)
        utc_s, rows = timeline.from_wall(rows, zone, source.clock, ends, notes)
    return timeline.regular(utc_s, rows, ends, place, UTC, notes), "end" if ends else "start", offsets


def own_offsets(utc_s: Ints, wall_s: Ints, before_s: int) -> Offsets:
    """Each holds from `before_s` ahead of the first stamp that has it."""
    order = np.argsort(utc_s, kind="stable")
    own_s = (wall_s - utc_s)[order]
    changes = np.flatnonzero(np.diff(own_s, prepend=own_s[0] + 1))
    return Offsets(utc_s[order][changes] - before_s, own_s[changes])


def _lie_in_the_middle(rows: Rows, step_s: int, zone: tzinfo) -> bool:
    """Half past the hour is a start where the zone is half an hour off UTC."""
    utc_s = next_utc(rows.wall_s[:1], zone) if rows.offset_s is None else rows.wall_s[:1] - rows.offset_s[:1]
    middles_s = (step_s / 2, step_s // 120 * 60) if step_s >= 300 else (step_s / 2,)  # perhaps without their seconds
    return bool(any((rows.wall_s % step_s == each).all() for each in middles_s) and utc_s[0] % step_s)


def _opens_with_a_blank_midnight(rows: Rows, zone: tzinfo) -> bool:
    """Then the values run from one step after midnight to a midnight, as with stamps that end their steps."""
    ends = rows.taking(np.array([0, -1]))
    clocks = [ends.wall_s] if ends.offset_s is None else [ends.wall_s, to_wall(ends.wall_s - ends.offset_s, zone)]
    are_midnights = any(not (wall_s % DAY_S).any() for wall_s in clocks)
    return bool(are_midnights and np.isnan(rows.values[0]) and not np.isnan(rows.values[-1]))
