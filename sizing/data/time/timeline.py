"""From rows with wall-clock times to values on an even grid in UTC.

When the clock falls back, the first of two equal stamps is summer time. Blank rows in the hour that the clock skips are
dropped, but values there are refused until `clock` or `timezone` explains them. A step must be an hour or divide an
hour evenly. Where the step changes within a series, all of it is brought to the finest.
"""

from collections.abc import Callable
from datetime import tzinfo
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kernels.state import Floats, Ints
from problems.base.errors import InputError
from problems.base.words import counted, number_text
from sizing.data.sheet import MOST_ROWS
from sizing.data.time.zones import NAT, as_index, next_utc, show, standard, to_utc, to_wall

DAY_S, HOUR_S = 86_400, 3600
SUNDAY = 3  # what a Sunday leaves of its days since 1970, divided by 7


class Stamped(NamedTuple):
    """All rows of a series, with their times as the files write them."""

    wall_s: Ints | None  # None for bare values
    offset_s: Ints | None
    values: Floats
    marks: str | None  # which part of their steps the stamps mark, where the file or its format says
    typical: bool
    counted: Ints | None  # each row's date, where the day's periods are numbered
    until_s: Ints | None  # on the wall clock, where each row names the hours of its block


class Rows(NamedTuple):
    wall_s: Ints
    offset_s: Ints | None
    values: Floats
    origin: Ints  # each row's place among all rows read, to name it in an error

    def taking(self, rows: Ints | slice) -> "Rows":
        offset_s = None if self.offset_s is None else self.offset_s[rows]
        return Rows(self.wall_s[rows], offset_s, self.values[rows], self.origin[rows])


class Grid(NamedTuple):
    start_s: int
    step_s: int
    values: Floats  # NaN in gaps
    spread: Ints  # over how many steps the row of each value reaches


class Clash(Exception):
    """Two rows give different values for one time."""

    def __init__(self, one: int, other: int) -> None:
        self.origins = one, other


def usual_step_s(times_s: Ints) -> int:
    steps = np.abs(np.diff(times_s[:200_000]))
    sizes, counts = np.unique(steps[steps > 0], return_counts=True)
    if not len(sizes):
        raise InputError("holds only one point in time; a series needs two or more")
    return int(sizes[counts.argmax()])


def mend_midnights(rows: Rows, notes: list[str]) -> Rows:
    """A day's last stamp written as 00:00 of the same date is the next midnight."""
    wall_s, step_s = rows.wall_s.copy(), usual_step_s(rows.wall_s)
    wrong = np.flatnonzero((wall_s[1:] % DAY_S == 0) & (wall_s[:-1] - wall_s[1:] == DAY_S - step_s)) + 1
    follows = wall_s[np.minimum(wrong + 1, len(wall_s) - 1)]
    opens_another_day = (follows % DAY_S == step_s) & (follows != wall_s[wrong] + step_s)
    breaks_order = ~opens_another_day & (wrong + 1 < len(wall_s))
    if not len(wrong) or breaks_order.mean() > 0.5 or wall_s[0] % DAY_S == 0:
        return rows
    wall_s[wrong] += DAY_S
    notes.append(f"On {counted(len(wrong), 'day')}, a last stamp of 00:00 was read as the midnight that ends the day.")
    return rows._replace(wall_s=wall_s)


def marks_ends(rows: Rows, notes: list[str]) -> bool:
    """Stamps that run from one step after midnight to a midnight mark the ends of their steps."""
    times_s, step_s = rows.wall_s, usual_step_s(rows.wall_s[:100])
    if times_s[0] % DAY_S != step_s:
        return False
    is_utc_day = rows.offset_s is not None and (rows.wall_s[0] - rows.offset_s[0]) % DAY_S == 0
    if times_s[-1] % DAY_S == 0 and times_s[-1] == times_s.max() and not is_utc_day:
        notes.append(
            'The stamps were taken to end their steps, since the last is a midnight; stamps = "start" overrides that.'
        )
        return True
    if rows.offset_s is None and -times_s[-1] % DAY_S != usual_step_s(times_s[-100:]):
        raise InputError(
            'starts one step after midnight, as stamps that end their steps do; set stamps = "end" or "start"'
        )
    notes.append(
        "The stamps were taken to start their steps, though the first is one step after midnight; "
        'stamps = "end" overrides that.'
    )
    return False


def from_offsets(rows: Rows, notes: list[str]) -> Ints:
    """A short run of rows with an offset of its own, between runs that agree, is a slip if it makes stamps collide."""
    assert rows.offset_s is not None
    offset_s, utc_s = rows.offset_s.copy(), rows.wall_s - rows.offset_s
    changes = np.flatnonzero(np.diff(offset_s)) + 1
    for first, last in pairwise(changes):
        around = slice(first - 1, last + 1)
        brief = offset_s[first - 1] == offset_s[last] and rows.wall_s[last] - rows.wall_s[first] <= DAY_S / 2
        if brief and len(set(np.diff(rows.wall_s[around]))) == 1 and (np.diff(utc_s[around]) <= 0).any():
            offset_s[first:last] = offset_s[last]
    if slips := np.count_nonzero(offset_s != rows.offset_s):
        notes.append(
            f"In {counted(slips, 'row')}, the UTC offset did not fit the order of the rows. "
            "The offset of the neighbouring rows was used."
        )
    return rows.wall_s - offset_s


def from_counting(rows: Rows, day: Ints, zone: tzinfo) -> Rows:
    """Where a day's periods are numbered to its true length, turn the count into wall-clock time."""
    days = np.unique(day)
    starts_s = next_utc(days * DAY_S, zone)
    lengths_s = next_utc((days + 1) * DAY_S, zone) - starts_s
    wall_s, is_kept = rows.wall_s.copy(), np.ones(len(day), bool)
    odd = lengths_s != DAY_S
    for each, start_s, length_s in zip(days[odd], starts_s[odd], lengths_s[odd], strict=True):
        own = np.flatnonzero(day == each)
        if length_s < DAY_S and _is_padded(rows.taking(own), each * DAY_S + length_s, zone):
            is_kept[own] = wall_s[own] < each * DAY_S + length_s
            own = own[is_kept[own]]
        since_s = wall_s[own] - each * DAY_S
        once_s, counts = np.unique(since_s, return_counts=True)
        steps = np.diff(once_s)
        reach_s = once_s[-1] + steps.min(initial=HOUR_S)
        cut_short = each == days[-1] and len(set(steps)) == 1 and reach_s < min(length_s, DAY_S)
        if not np.ptp(counts) and (reach_s == length_s or cut_short):
            wall_s[own] = to_wall(start_s + since_s, zone)
    return rows._replace(wall_s=wall_s).taking(np.flatnonzero(is_kept))


def _is_padded(day: Rows, end_s: int, zone: tzinfo) -> bool:
    """Whether the short day has values in the hour that the clock skips, and only blanks or zeros after its 23rd."""
    values, beyond = np.nan_to_num(day.values), day.wall_s >= end_s
    return bool(beyond.any() and not values[beyond].any() and values[to_utc(day.wall_s, zone) == NAT].any())


def from_wall(rows: Rows, zone: tzinfo, clock: str | None, ends: bool, notes: list[str]) -> tuple[Ints, Rows]:
    """UTC for stamps without an offset, and the rows that remain."""
    if clock == "standard":
        zone = standard(zone, as_index(rows.wall_s[:1]).year[0])
    # At a change of clock, meters write an end either as the new time or as the old time's start plus a step.
    shifts_s = (0, usual_step_s(rows.wall_s)) if ends else (0,)
    tried = {shift_s: _localised(rows.wall_s - shift_s, zone) for shift_s in shifts_s}
    shift_s = min(tried, key=lambda each: _faults(tried[each], rows.values))
    utc_s, wall_s = tried[shift_s], rows.wall_s - shift_s
    skipped = utc_s == NAT
    later_s = to_utc(wall_s, zone, later=True)
    first_pass = np.flatnonzero(later_s != utc_s)
    lone = first_pass[~np.isin(later_s[first_pass], utc_s[later_s != to_utc(wall_s, zone)])]
    if skipped.any() and clock is None:
        held = rows.values[skipped]
        beside = rows.values[np.convolve(skipped, [1, 1, 1])[1:-1].astype(bool) & ~skipped]
        # Zeros in the skipped hour are padding if the file has the repeated hour twice, or has values beside them.
        is_padding = not np.nan_to_num(held).any() and not len(lone) and (len(first_pass) or beside.all())
        if not (np.isnan(held).all() or is_padding):
            raise InputError(
                f"has values at {as_index(rows.wall_s[skipped][:1])[0]:%Y-%m-%d %H:%M}, a time that {zone} skips. "
                'If its clock stays on winter time, set clock = "standard"; if it is in UTC, timezone = "UTC"; '
                'if it is local time padded to 24 hours a day, clock = "local"'
            )
    if skipped.any():
        notes.append(
            f"{counted(np.count_nonzero(skipped), 'row was', 'rows were')} dropped in the hour that the clock skips."
        )
    kept = np.flatnonzero(~skipped)
    if clock == "local" and len(lone):
        notes.append("One hour comes twice when the clock falls back. The file has it once, so it was used for both.")
        utc_s, kept = np.append(utc_s[kept], later_s[lone]), np.append(kept, lone)
    else:
        utc_s = utc_s[kept]
    return utc_s + shift_s, Rows(rows.wall_s[kept], None, rows.values[kept], rows.origin[kept])


def _faults(utc_s: Ints, values: Floats) -> int:
    """How many changes of step, and values at times that do not exist, a reading of the stamps leaves."""
    real = utc_s != NAT
    return int(np.count_nonzero(np.diff(np.diff(utc_s[real]))) + np.count_nonzero(np.nan_to_num(values[~real])))


def _localised(wall_s: Ints, zone: tzinfo) -> Ints:
    """Of two rows with the same time when the clock falls back, the first is summer time."""
    early_s, late_s = to_utc(wall_s, zone), to_utc(wall_s, zone, later=True)
    twice = np.flatnonzero(early_s != late_s)
    again = np.delete(twice, np.unique(wall_s[twice], return_index=True)[1])
    early_s[again] = late_s[again]
    return early_s


def regular(utc_s: Ints, rows: Rows, ends: bool, place: Callable[[int], str], zone: tzinfo, notes: list[str]) -> Grid:
    """Sort the rows, drop repeats, and lay them on the finest of their steps. Steps that no row covers are NaN."""
    kept = without_repeats(utc_s, rows, notes)
    utc_s, values, origin = utc_s[kept], rows.values[kept], rows.origin[kept]
    if ends:  # seen backwards, ends are starts
        utc_s, values, origin = -utc_s[::-1], values[::-1], origin[::-1]
    lengths_s = _lengths(utc_s)
    step_s = int(np.gcd.reduce(lengths_s))
    if lengths_s.max() > HOUR_S or HOUR_S % step_s:
        raise InputError(
            f"has steps of {number_text(lengths_s.max() / 60)} minutes; "
            "a step must be an hour, or divide an hour evenly"
        )
    off_grid = (utc_s - utc_s[0]) % step_s != 0
    overlaps = np.diff(utc_s, append=utc_s[-1] + HOUR_S) < lengths_s
    for at in np.flatnonzero(off_grid | overlaps)[:1]:
        raise InputError(
            f"{place(origin[at])}: is out of step with the rows around it, "
            f"which are {counted(lengths_s[at] / 60, 'minute')} apart"
        )
    grid = laid_out(utc_s, lengths_s, values, step_s, zone)
    if lengths_s.max() > step_s:
        notes.append(
            f"The step changes within the series; all of it was brought to steps of {counted(step_s / 60, 'minute')}."
        )
    if ends:
        return Grid(-grid.start_s - len(grid.values) * step_s, step_s, grid.values[::-1], grid.spread[::-1])
    return grid


def without_repeats(utc_s: Ints, rows: Rows, notes: list[str]) -> Ints | slice:
    """The rows to keep, in the order of time."""
    if (np.diff(utc_s) > 0).all():
        return slice(None)
    order = np.lexsort((np.isnan(rows.values), utc_s))
    values, origin = rows.values[order], rows.origin[order]
    same = np.flatnonzero(np.diff(utc_s[order]) == 0) + 1
    for at in same[(values[same] != values[same - 1]) & ~np.isnan(values[same])][:1]:
        raise Clash(int(origin[at - 1]), int(origin[at]))
    if len(same):
        notes.append(f"{counted(len(same), 'repeated row was', 'repeated rows were')} dropped.")
    return np.delete(order, same)


def laid_out(utc_s: Ints, lengths_s: Ints, values: Floats, step_s: int, zone: tzinfo) -> Grid:
    """Each value in all the steps that its row covers."""
    count = int(utc_s[-1] + lengths_s[-1] - utc_s[0]) // step_s
    if count > MOST_ROWS:
        span = " to ".join(sorted(show(abs(int(each)), zone) for each in utc_s[[0, -1]]))
        raise InputError(f"runs from {span}, which is more than the limit of {MOST_ROWS:,} steps; is a date mistyped?")
    reach = lengths_s // step_s
    places = np.repeat((utc_s - utc_s[0]) // step_s - (np.cumsum(reach) - reach), reach) + np.arange(reach.sum())
    grid, spread = np.full(count, np.nan), np.ones(count, np.int64)
    grid[places], spread[places] = np.repeat(values, reach), np.repeat(reach, reach)
    return Grid(int(utc_s[0]), step_s, grid, spread)


def _lengths(starts_s: Ints) -> Ints:
    """How long each row lasts. A spacing counts as a step once it has held for half a day; a wider one is a gap."""
    usual_s, steps = usual_step_s(starts_s), np.diff(starts_s)
    firsts = np.flatnonzero(np.diff(steps, prepend=0))
    runs, sizes = np.diff(firsts, append=len(steps)), steps[firsts]
    at_an_end = (firsts == 0) | (firsts + runs == len(steps))
    steady = (sizes <= HOUR_S) & ((sizes == usual_s) | (runs * sizes >= DAY_S / 2) | (at_an_end & (runs >= 3)))
    if not steady.any():
        return np.full(len(starts_s), usual_s)
    ruling = np.maximum.accumulate(np.where(steady, np.arange(len(runs)), steady.argmax()))
    lengths_s = np.repeat(sizes[ruling], runs)
    return np.append(lengths_s, lengths_s[-1])
