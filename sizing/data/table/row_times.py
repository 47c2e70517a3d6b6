"""The wall-clock time of each row, from the columns that hold it."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernels.state import Ints
from problems.base.errors import InputError
from sizing.data.cells import Cells, plain, shapes, spaced
from sizing.data.source import Source
from sizing.data.table.day_columns import PERIODS_A_DAY
from sizing.data.table.kinds import NUMBER
from sizing.data.table.layout import Layout
from sizing.data.table.time_columns import ENDS, WHOLE_NUMBER, Roles
from sizing.data.time import stamps
from sizing.data.time.counts import counts_of_time, from_counts
from sizing.data.time.stamps import NONE, day_numbers
from sizing.data.time.timeline import DAY_S, HOUR_S, SUNDAY, usual_step_s


class Times(NamedTuple):
    days: Ints  # since 1970
    second: Ints  # of the day, on the wall clock
    offset_s: Ints | None
    readable: NDArray[np.bool_]
    marks: str | None  # "start" or "end", where the way of writing tells
    typical: bool
    counted: bool = False  # `second` counts the day's periods, so it may run on through a change of clock


def read_times(
    layout: Layout, roles: Roles, cells: dict[int, Cells], source: Source, place: Callable[[int], str], notes: list[str]
) -> Times:
    columns = roles.columns
    part = {role: _integers(cells[i]) for role, i in columns.items() if role not in ("date", "time")}
    count = len(cells[next(iter(columns.values()))])
    second, offset_s, intervals = np.full(count, NONE), np.full(count, NONE), False
    if "date" in columns and layout.kinds[columns["date"]] == NUMBER:
        year, month, day, second, offset_s = from_counts(counts_of_time(cells[columns["date"]]))
    elif "date" in columns:
        written = stamps.parse(cells[columns["date"]])
        year, second, offset_s, intervals = written.year, written.second, written.offset_s, written.intervals
        month, day = _day_and_month(written, layout, columns["date"], source, notes)
    elif "day_of_year" in part:
        year, (month, day) = part["year"], _from_day_of_year(part["year"], part["day_of_year"])
    else:
        year, month, day = part.get("year", np.full(count, NONE)), part["month"], part["day"]
    readable = day != NONE
    marks, counted = None, False
    if "time" in columns:
        clock = stamps.parse(cells[columns["time"]])
        is_in_utc = (offset_s == 0) & (second == NONE) & (clock.offset_s == NONE)  # as in "2024-06-13 UTC"
        second, intervals = np.where(clock.day == NONE, clock.second, 0), clock.intervals
        offset_s = np.where(is_in_utc, 0, clock.offset_s)
        readable &= (clock.second != NONE) | (clock.day != NONE)
    elif "hhmm" in part:
        readable &= part["hhmm"] != NONE
        second = np.where(readable, part["hhmm"] // 100 * 3600 + part["hhmm"] % 100 * 60, 0)
    elif part.keys() & {"hour", "period"}:
        readable &= np.all([values != NONE for role, values in part.items() if role != "year"], axis=0)
        second, counted = _from_numbers(part, month * 32 + day, readable), "minute" not in part
        marks = "start" if counted else None
    second = np.where(second == NONE, 0, second)
    year, typical = _years(year, month, day, readable, layout)
    days, exists = day_numbers(year, month, day)
    for row in np.flatnonzero(readable & ~(exists & (second >= 0)))[:1]:
        raise InputError(
            f"{place(row)}: there is no such time as {' '.join(cells[i][row].decode() for i in columns.values())}"
        )
    if "time" in columns and _run_on(days[readable], second[readable], cells[columns["time"]][readable], intervals):
        second = second if intervals else second - _first_end_s(second[readable])
        marks, counted = "start", True
    if layout.sheet.added_columns:
        _check_within_their_days(days, second, readable, place)
    ends = any(ENDS.search(spaced(layout.names[i])) for i in columns.values())
    marks = marks or ("start" if intervals or roles.sets else "end" if ends else None)
    has_offsets = readable.any() and (offset_s[readable] != NONE).all()
    return Times(
        days,
        second.astype(np.int64),
        offset_s.astype(np.int64) if has_offsets else None,
        readable,
        marks,
        typical,
        counted,
    )


def _run_on(days: Ints, second: Ints, written: Cells, are_intervals: bool) -> bool:
    """Whether times of day count the hours since midnight, as 24-25 does, and so run on through a change of clock."""
    if not len(second) or second.max() > DAY_S:
        return bool(len(second))
    if are_intervals:
        return bool(second.max() == DAY_S or b":" not in written[0])
    # A lone 24:00 starts the 25th hour of a day that began at 00:00. Clocks change on Sundays.
    long_days = days[second == DAY_S]
    return bool(len(long_days) and np.isin(long_days, days[second == 0]).all() and (long_days % 7 == SUNDAY).all())


def _check_within_their_days(days: Ints, second: Ints, readable: Any, place: Callable[[int], str]) -> None:
    """Under a subheading, a day from 06:00 to 05:00 leaves open which date its small hours have."""
    rows = np.flatnonzero(readable)
    days, second = days[rows], second[rows]
    opens = np.diff(days, prepend=days[:1] - 1) != 0
    first_s = second[opens][np.cumsum(opens) - 1]
    wraps = ~opens & (np.diff(second, prepend=0) < -DAY_S / 2) & (first_s > 2 * HOUR_S)
    is_past_midnight = wraps & ((second > 0) | ~np.append(opens[1:], True))  # a last 00:00 only ends its day
    for at in np.flatnonzero(is_past_midnight)[:1]:
        raise InputError(f"{place(rows[at])}: its day runs past midnight under one date; give each row its own date")


def _first_end_s(second: Ints) -> int:
    """A step, if no time is midnight: the times then end their steps."""
    return int(second.min()) and usual_step_s(second)


def _integers(cells: Cells) -> Ints:
    values = np.full(len(cells), NONE)
    for text, rows in shapes(cells):
        if (found := WHOLE_NUMBER.fullmatch(text)) and found.end(1) <= 8:
            values[rows] = cells[rows].astype(f"S{found.end(1)}").astype(np.int64)
    return values


def _from_day_of_year(year: Ints, number: Ints) -> tuple[Ints, Ints]:
    """The month and the day. A number beyond the year's end gives a month of 0, which no date has."""
    first, _ = day_numbers(year, 1, 1)
    dates = (first + np.clip(number, 0, 400) - 1).astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    month = np.where(dates.astype("datetime64[Y]").astype(np.int64) + 1970 == year, months.astype(np.int64) % 12 + 1, 0)
    return month, np.where(number == NONE, NONE, (dates - months).astype(np.int64) + 1)


def _from_numbers(part: dict[str, Ints], date: Ints, readable: NDArray[np.bool_]) -> Any:
    """The start of numbered hours or periods, which count from 0 or from 1."""
    if not readable.any():
        return np.zeros(len(date), np.int64)
    number = part.get("hour", part.get("period", date))
    if "minute" in part:
        hours = number[readable]
        counts_from_1 = hours.min() == 1 and hours.max() == 24 and part["minute"][number == 24].max() > 0
        return (number - counts_from_1) * 3600 + part["minute"] * 60
    number = number - (number[readable].min() > 0)
    if "hour" in part and "period" in part:
        return number * 3600 + (part["period"] - 1) * (3600 // max(int(part["period"].max()), 1))
    day = np.unique(date, return_inverse=True)[1]
    highest = np.zeros(day.max() + 1, np.int64)
    np.maximum.at(highest, day[readable], number[readable] + 1)
    a_day = PERIODS_A_DAY[np.minimum(np.searchsorted(PERIODS_A_DAY * 25 / 24, highest), len(PERIODS_A_DAY) - 1)]
    a_day = np.where(np.abs(highest - a_day) <= a_day / 24, a_day, a_day.max())  # a part of a day is like the others
    return np.asarray(number * (86_400 // a_day[day]))


def _day_and_month(
    written: stamps.Stamps, layout: Layout, column: int, source: Source, notes: list[str]
) -> tuple[Ints, Ints]:
    rows = written.unordered
    if not rows.any():
        return written.month, written.day
    readings = {
        "dmy": (written.month, written.day),
        "mdy": (np.where(rows, written.day, written.month), np.where(rows, written.month, written.day)),
    }
    said = re.search(r"(dd)\Wmm|mm\Wdd", plain(f"{layout.names[column]} {layout.units[column]}"))
    if order := source.date_order or (said and ("dmy" if said[1] else "mdy")):
        return readings[order]
    dated = written.day != NONE
    year = np.where(written.year == NONE, 2000, written.year)[dated]
    tried = {order: day_numbers(year, month[dated], day[dated]) for order, (month, day) in readings.items()}
    wrong = {order: np.count_nonzero(~exists) for order, (_, exists) in tried.items()}
    if any(wrong.values()) or written.dotted or np.array_equal(tried["dmy"][0], tried["mdy"][0]):
        return readings[min(wrong, key=lambda order: wrong[order])]
    unbroken = [order for order, (days, _) in tried.items() if np.diff(np.unique(days)).max(initial=1) == 1]
    if len(unbroken) != 1:
        raise InputError(
            f"{layout.sheet.name}: {layout.sample[0][column]!r} could start with the day or the month; "
            'set date_order = "dmy" or "mdy"'
        )
    notes.append(
        f"Dates were read with the {'day' if unbroken == ['dmy'] else 'month'} first, "
        "since only then do they follow one another."
    )
    return readings[unbroken[0]]


def _years(year: Ints, month: Ints, day: Ints, readable: NDArray[np.bool_], layout: Layout) -> tuple[Ints, bool]:
    """A typical year has no year, a dummy one, or months from different years. It is put in 2001, or a leap 2000."""
    years, dates = year[readable], (month * 32 + day)[readable]
    dummy = layout.format.typical is not None and re.search(layout.format.typical, layout.preamble)
    mixed = (
        np.count_nonzero(np.diff(years)) > 1
        and (np.diff(dates) >= 0).all()
        and not np.diff(years)[np.diff(dates // 32) == 0].any()
    )
    if not (dummy or mixed or (years == NONE).all()):
        return year, False
    return np.full(len(year), 2000 if (dates == 2 * 32 + 29).any() else 2001), True
