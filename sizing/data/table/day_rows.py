"""A row a day: the time of each of its values.

When the clock changes, a day of half-hours has 46 or 50 values. They are counted from the left, and blanks or zeros may
follow them. The file needs headings for all 50. Columns that follow the wall clock, and so have the repeated hour
twice, are read too.
"""

from typing import Any

import numpy as np

from kernels.state import Ints
from problems.base.errors import InputError
from sizing.data.source import Source
from sizing.data.table.day_columns import DaySet
from sizing.data.table.parts import Part
from sizing.data.time.timeline import DAY_S, HOUR_S, SUNDAY


def with_steps_of_the_day(part: Part, day: DaySet, source: Source) -> Part:
    """From a time for each row to one for each value."""
    assert part.wall_s is not None
    seconds = np.array(list(day.seconds.values()), np.int64)
    starts_s = _day_starts_s(part, part.wall_s, day)
    # Steps are counted from midnight, unless the headings follow the wall clock or the study says what they mark.
    follows_the_clock = len(set(seconds)) < len(seconds) or source.stamps or (part.wall_s % DAY_S).any()
    is_counted = seconds.max() >= DAY_S or not follows_the_clock
    is_at_the_end = (source.stamps == "end" and not is_counted) or (source.cumulative and not day.is_numbered)
    if day.are_ends and is_at_the_end:  # each value is then stamped as its heading says
        seconds, is_counted = seconds + day.step_s, False
    part = part._replace(counted=starts_s // DAY_S if is_counted else None)
    part = part.taking(np.repeat(np.arange(len(starts_s)), len(seconds)))
    return part._replace(wall_s=(starts_s[:, None] + seconds).ravel())


def _day_starts_s(part: Part, wall_s: Ints, day: DaySet) -> Ints:
    """A day may be stamped with its last minute. Any other time off the steps may be when its meter was read."""
    starts_s = np.where(wall_s % DAY_S >= DAY_S - 60, wall_s - wall_s % DAY_S, wall_s)
    for at in np.flatnonzero(starts_s % day.step_s)[:1]:
        raise InputError(f"{part.place(at)}: holds a whole day, but its date has a time; write the date alone")
    return starts_s


def steps_in_use(part: Part, day: DaySet) -> Ints | slice:
    """Where a row has room for a 25th hour, the blanks that end a shorter day are no gaps, and nor are zeros there."""
    second = np.array(list(day.seconds.values()))
    table = part.values.reshape(-1, len(second))
    is_again = np.diff(second, prepend=-1) == 0
    if second.max() < DAY_S:
        return np.flatnonzero(~(np.isnan(table) & is_again)) if is_again.any() else slice(None)
    is_padded: Any = ~np.nan_to_num(table[:, second >= DAY_S]).any(axis=1)
    blank = np.isnan(table)
    if 2 * np.count_nonzero(is_padded & ~blank[:, -1]) <= len(table) and part.counted is not None:
        is_padded &= part.counted[:: len(second)] % 7 != SUNDAY  # the long day's last hour may really be 0
    blank |= is_padded[:, None] & (second >= DAY_S)
    trailing = np.logical_and.accumulate(blank[:, ::-1], axis=1)[:, ::-1]
    return np.flatnonzero(~(trailing & (second >= DAY_S - HOUR_S)))
