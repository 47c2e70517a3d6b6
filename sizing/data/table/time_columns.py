"""Which columns hold a sheet's time.

The time may stand in one column or in several. It may be an interval, an hour or a period that is numbered from 0 or 1,
a spreadsheet's day number, a day of the year, or Unix time. A stamp may stop at the hour, as 2024-06-13T00 does, and
the hours of the long day may run on to 24-25. A column that says when a forecast was made is not taken for the time. If
a row of a whole day has two dates, `time` must choose between them.
"""

import re
from bisect import bisect_right
from functools import lru_cache
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from kernels.state import Ints
from problems.base.errors import InputError
from sizing.data.cells import plain, spaced, to_cells
from sizing.data.source import Source, setting
from sizing.data.table.day_columns import DaySet, day_sets, unnamed_day
from sizing.data.table.kinds import EMPTY, NUMBER, TIME
from sizing.data.table.layout import Layout
from sizing.data.time import stamps
from sizing.data.time.counts import compact_digits, counts_of_time, from_counts
from sizing.data.time.zone_names import WINTER_TIMES

_WORDS = {
    "year": r"year|yr|yyyy|jahr|año|ano|anno|année|rok",
    "month": r"month|mo|monat|mes|mese|mois|miesiąc",
    "day": r"day|dy|tag|d[ií]a|giorno|jour|dzień",
    "day_of_year": r"doy|day of (?:the )?year|julian day|jday",
    "hour": r"hours?|hr|he|stunde|hora|ora|heure|godz(ina)?|uur",
    "minute": r"minutes?|min|mn|minuto",
    "period": r"period[oe]?|interval|slot|sp|quarter|viertelstunde",
    "date": r"date|time|datetime|timestamp|datum|zeit|fecha|data|epoch|unix",
}
ENDS = re.compile(
    r"\b(end|ending|ende|bis|to|until|hasta|fin)\b|\(he\)|(time|date|period|interval)end|end(time|date)|ending"
)
# When a forecast was made or a row was written, as against the time that its value is for.
_ISSUED = re.compile(
    r"evaluat|issue|publish|publicat|creat|generated|updat|modified|last ?changed|retriev|received"
    r"|\brun\b|forecast (?:made|at)"
)
_OF_THE_VALUES = re.compile(r"begin|start|interval|period|delivery|settlement|\b(?:date ?)?time(?:stamp)?\b")
WHOLE_NUMBER = re.compile(r"(\d{1,13})(?:[.,]0+|[abABxX*])?")  # a letter or a star marks the repeated hour
_FEWEST_TIMES = 6  # of the day, from which on each row is a step and not a day


class Roles(NamedTuple):
    """Columns by what they hold. With none, the values are a bare year."""

    columns: dict[str, int]
    sets: tuple[DaySet, ...] = ()  # for a row a day
    others: tuple[tuple[int, ...], ...] = ()  # further columns that could tell the time


@lru_cache(maxsize=4096)
def role_of(name: str) -> str | None:
    words = re.sub(r" ?[(\[].*", "", plain(name))
    around = r"(?:(?:delivery|settlement|trading|local|opr|start|end|sett) )?(?:{})"
    around += r"(?: (?:ending|end|beginning|of day|no|number|id|utc))?"
    return next((role for role, pattern in _WORDS.items() if re.fullmatch(around.format(pattern), words)), None)


def is_named_as_time(name: str) -> bool:
    return bool(re.search(r"\b(?:time|hour|hr|minute|min|period|zeit|stunde)\b", spaced(name)))


def _whole(texts: list[str]) -> Ints | None:
    found = list(takewhile(bool, map(WHOLE_NUMBER.fullmatch, texts)))
    return np.array([int(each[1]) for each in found if each]) if len(found) == len(texts) else None


def find_roles(layout: Layout, source: Source) -> Roles:
    chosen = source.time or layout.format.time
    allowed = [layout.find(name) for name in chosen] if chosen else _own_table(layout, source)
    timed = [i for i in allowed if layout.kinds[i] == TIME]
    dated = [i for i in timed if sum(map(stamps.has_date, layout.texts(i))) > len(layout.sample) / 2]
    named: dict[str, int] = {}
    for i in allowed:
        if layout.kinds[i] == NUMBER and (role := role_of(layout.names[i])):
            named.setdefault(role, i)
    within: dict[str, int] = {role: named[role] for role in ("hour", "minute", "period") if role in named}
    days = [{"date": i} for i in dated]
    if {"month", "day"} <= named.keys():
        days.append({role: named[role] for role in ("year", "month", "day") if role in named})
    elif {"year", "day_of_year"} <= named.keys():
        days.append({role: named[role] for role in ("year", "day_of_year")})
    days = days or _numeric_dates(layout, allowed, named)
    if not days:
        if timed:
            raise InputError(
                f"{layout.sheet.name}: {layout.label(timed[0])} holds times of day, "
                "but no column holds dates that can be read; put each day's date beside its rows or above them"
            )
        return Roles({})
    taken = {i for day in days for i in day.values()}
    clocks = [{"time": i} for i in timed if i not in dated] + ([within] if within else [])
    clocks = (
        clocks or [{"hhmm": i} for i in allowed if i not in taken and _is_hhmm(layout, i, is_chosen=bool(chosen))][:1]
    )
    clocks = clocks or [{"period": i} for i in allowed if i not in taken and _counts(layout, i, days[0])][:1]
    if sets := _sets(layout, days, clocks, source):
        return Roles(_day_of_the_row(layout, days), sets)
    options = [day for day in days if "date" in day] + [
        day | clock for day in days for clock in clocks if not _has_clock(layout, day)
    ]
    best, *others = _ranked(layout, options or days)
    return Roles(best, others=tuple(tuple(each.values()) for each in others if _tells_steps(layout, each)))


def _names(layout: Layout, option: dict[str, int]) -> str:
    return " ".join(spaced(layout.names[i]) for i in option.values())


def _distinct(layout: Layout, option: dict[str, int]) -> int:
    return len({tuple(row[i] for i in option.values()) for row in layout.sample})


def _tells_steps(layout: Layout, option: dict[str, int]) -> bool:
    has_times = bool(option.keys() & {"time", "hhmm", "hour", "period"}) or _has_clock(layout, option)
    return has_times and not _ISSUED.search(_names(layout, option))


def _ranked(layout: Layout, options: list[dict[str, int]]) -> list[dict[str, int]]:
    """The best way to tell the time is no time of issue and tells most rows apart. Then UTC wins, then a start."""
    steps = [option for option in options if _tells_steps(layout, option) and _distinct(layout, option) > 1]
    if any(_OF_THE_VALUES.search(_names(layout, option)) for option in steps):
        options = [option for option in options if not _ISSUED.search(_names(layout, option))]
    most = max(_distinct(layout, option) for option in options)

    def merit(option: dict[str, int]) -> tuple[Any, ...]:
        names = _names(layout, option)
        first = stamps.parse(to_cells([layout.sample[0][option.get("time", option.get("date", 0))]])).second[0]
        return (
            _distinct(layout, option) >= 0.9 * most,
            bool(re.search("utc|gmt", names)),
            not ENDS.search(names),
            -first if not names.strip() else 0,
        )

    return sorted(options, key=merit, reverse=True)


def _sets(
    layout: Layout, days: list[dict[str, int]], clocks: list[dict[str, int]], source: Source
) -> tuple[DaySet, ...]:
    """Where the rows have times of day, or one such column is asked for, 24 numbered columns are as many series."""
    sets = day_sets(layout.names)
    if not any(layout.names):
        after = range(max(days[0].values()) + 1, len(layout.kinds))
        sets = list(filter(None, [unnamed_day([i for i in after if layout.kinds[i] == NUMBER])]))
    named = {plain(layout.names[column]) for day in sets if day.name and day.is_numbered for column in day.seconds}
    if not sets or named.intersection(map(plain, source.column or ())):
        return ()
    own = {column for day in sets for column in day.seconds}
    dates = {tuple(row[i] for i in days[0].values()) for row in layout.sample}
    counts = [
        _distinct(layout, clock)
        for clock in clocks
        if not own.intersection(clock.values()) and len(dates) < len(layout.sample)  # or it only numbers the rows
    ]
    for day in [day for day in days if not _ISSUED.search(_names(layout, day))] or days:
        counts.append(len(np.unique(_seconds_of_day(layout, day["date"]))) if "date" in day else 0)
    return tuple(sets) if max(counts) < (3 if named else _FEWEST_TIMES) else ()


def _seconds_of_day(layout: Layout, column: int) -> Any:
    cells = to_cells(layout.texts(column))
    return from_counts(counts_of_time(cells))[3] if layout.kinds[column] == NUMBER else stamps.parse(cells).second


def _day_of_the_row(layout: Layout, days: list[dict[str, int]]) -> dict[str, int]:
    """Beside the day of its values, a row may have the day on which the meter was read."""
    starts = [day for day in days if not (_ISSUED.search(_names(layout, day)) or ENDS.search(_names(layout, day)))]
    most = max(_distinct(layout, day) for day in starts or days)
    first, *others = [day for day in starts or days if _distinct(layout, day) == most]

    def dates(day: dict[str, int]) -> list[list[int]]:
        written = stamps.parse(to_cells(layout.texts(day["date"])))
        return [sorted(pair) for pair in zip(written.month.tolist(), written.day.tolist(), strict=True)]

    if differing := [day for day in others if "date" in day and dates(day) != dates(first)]:
        settings = " or ".join(setting("time", layout.key(day["date"])) for day in (first, *differing))
        raise InputError(
            f"{layout.sheet.name}: has several dates in a row; choose the date of its values with {settings}"
        )
    return first


def _own_table(layout: Layout, source: Source) -> list[int]:
    """The columns of the table that holds the values. One starts where a time's heading comes a second time."""
    names, kinds = layout.names, layout.kinds
    starts = [0]
    for i in range(1, len(names)):
        repeats = names[i] and names[i] in names[starts[-1] : i]
        if (
            kinds[i] == TIME
            and NUMBER in kinds[starts[-1] : i]
            and (repeats or (kinds[i - 1] == EMPTY and not names[i - 1]))
        ):
            starts.append(i)
    if len(starts) == 1 or not source.column:
        return list(range(len(names)))
    own = bisect_right(starts, layout.find(source.column[0]))
    return list(range(starts[own - 1], [*starts, len(names)][own]))


def _is_hhmm(layout: Layout, column: int, *, is_chosen: bool) -> bool:
    """Whether a column that is named as a time holds times of day such as 1330."""
    is_named = is_chosen or re.fullmatch(
        rf"(?:utc )?time|hhmm|utc|gmt|{'|'.join(WINTER_TIMES)}", plain(layout.names[column])
    )
    numbers = _whole(layout.texts(column)) if is_named and layout.kinds[column] == NUMBER else None
    return numbers is not None and 100 <= numbers.max() <= 2400 and bool((numbers % 100 < 60).all())


def _has_clock(layout: Layout, day: dict[str, int]) -> bool:
    """Whether the date column has times of day of its own, and not just midnight."""
    return "date" in day and bool((stamps.parse(to_cells(layout.texts(day["date"]))).second > 0).any())


def _numeric_dates(layout: Layout, allowed: list[int], named: dict[str, int]) -> list[dict[str, int]]:
    """Dates written as numbers: year, month and day side by side, or a count of days or seconds."""
    numbers = {i: _whole(layout.texts(i)) for i in allowed if layout.kinds[i] == NUMBER}
    for i in numbers:
        parts = [numbers.get(i + k) for k in range(3)]
        limits = (1900, 2200), (1, 12), (1, 31)
        if all(
            p is not None and low <= p.min() and p.max() <= high for p, (low, high) in zip(parts, limits, strict=True)
        ):
            return [{"year": i, "month": i + 1, "day": i + 2}]
    compact = [i for i, each in numbers.items() if each is not None and compact_digits(each)]
    if compact and "date" not in named:
        return [{"date": compact[0]}]
    for i in [named["date"]] if "date" in named else list(numbers)[:1] if len(numbers) > 1 else []:
        values = counts_of_time(to_cells(layout.texts(i)))
        steps = np.diff(values)
        is_pressure = "pressure" in plain(layout.names[i])  # in Pa it is as large as a count of days
        if (
            values.min() >= 20_000
            and not is_pressure
            and ("date" in named or np.count_nonzero(steps >= 0) > 0.9 * len(steps))
        ):
            return [{"date": i}]
    return []


def _counts(layout: Layout, column: int, day: dict[str, int]) -> bool:
    """Whether a column numbers each day's periods."""
    numbers = _whole(layout.texts(column)) if layout.kinds[column] == NUMBER and not _has_clock(layout, day) else None
    if numbers is None or numbers.min() > 1 or numbers.max() < 2:
        return False
    return bool(np.isin(np.diff(numbers), (0, 1)).mean() > 0.8)
