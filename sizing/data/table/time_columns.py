"""Which columns hold a sheet's time."""

import re
from bisect import bisect_right
from typing import Any, NamedTuple

import numpy as np

from kernels.state import Ints
from problems.base.errors import InputError
from sizing.data.cells import Cells, plain, shapes, spaced, to_cells
from sizing.data.source import Source
from sizing.data.table.layout import EMPTY, NUMBER, TIME, Layout
from sizing.data.time import stamps
from sizing.data.time.stamps import NONE
from sizing.data.time.statements import WINTER_TIMES
from sizing.data.values.numbers import to_numbers

_WORDS = {
    "year": r"year|yr|yyyy|jahr|año|ano|anno|année|rok",
    "month": r"month|mo|monat|mes|mese|mois|miesiąc",
    "day": r"day|dy|tag|d[ií]a|giorno|jour|dzień",
    "day_of_year": r"doy|day of (?:the )?year|julian day|jday",
    "hour": r"hours?|hr|he|stunde|hora|ora|heure|godz(ina)?|uur",
    "minute": r"minutes?|min|minuto",
    "period": r"period[oe]?|interval|slot|sp|quarter|viertelstunde",
    "date": r"date|time|datetime|timestamp|datum|zeit|fecha|data|epoch|unix",
}
ENDS = re.compile(r"\b(end|ending|ende|bis|to|until|hasta|fin)\b|(time|date|period|interval)end|end(time|date)|ending")
PERIODS_A_DAY = np.array([24, 48, 96, 144, 288, 1440])


class Roles(NamedTuple):
    """Columns by what they hold. With none, the values are a bare year."""

    columns: dict[str, int]
    slots: dict[int, int] | None = None  # for a row a day: each column's second of the day


def _role(name: str) -> str | None:
    words = re.sub(r" ?[(\[].*", "", plain(name))
    around = r"(?:(?:delivery|settlement|trading|local|opr|start|end) )?(?:{})"
    around += r"(?: (?:ending|beginning|of day|no|number|id|utc))?"
    return next((role for role, pattern in _WORDS.items() if re.fullmatch(around.format(pattern), words)), None)


def _whole(texts: list[str]) -> Ints | None:
    found = [re.fullmatch(r"(\d{1,13})(?:[.,]0+|[abAB])?", text) for text in texts]
    return np.array([int(each[1]) for each in found if each]) if all(found) else None


def find_roles(layout: Layout, source: Source) -> Roles:
    """Of several ways to tell the time, the one that tells most rows apart wins; then UTC, then starts over ends."""
    chosen = source.time or layout.format.time
    allowed = [layout.find(name) for name in chosen] if chosen else _own_table(layout, source)
    timed = [i for i in allowed if layout.kinds[i] == TIME]
    dated = [i for i in timed if sum(map(stamps.has_date, layout.texts(i))) > len(layout.sample) / 2]
    named: dict[str, int] = {}
    for i in allowed:
        if layout.kinds[i] == NUMBER and (role := _role(layout.names[i])):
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
                "but no column holds dates that can be read"
            )
        return Roles({})
    if slots := _slots(layout):
        return Roles(days[0], slots)
    taken = {i for day in days for i in day.values()}
    clocks = [{"time": i} for i in timed if i not in dated] + ([within] if within else [])
    clocks = clocks or [{"hhmm": i} for i in allowed if i not in taken and _is_hhmm(layout, i)][:1]
    clocks = clocks or [{"period": i} for i in allowed if i not in taken and _counts(layout, i, days[0])][:1]
    options = [day for day in days if "date" in day] + [
        day | clock for day in days for clock in clocks if not _has_clock(layout, day)
    ]

    def merit(option: dict[str, int]) -> tuple[Any, ...]:
        names = " ".join(spaced(layout.names[i]) for i in option.values())
        distinct = len({tuple(row[i] for i in option.values()) for row in layout.sample})
        first = stamps.parse(to_cells([layout.sample[0][option.get("time", option.get("date", 0))]])).second[0]
        return (
            distinct >= 0.9 * most,
            bool(re.search("utc|gmt", names)),
            not ENDS.search(names),
            -first if not names.strip() else 0,
        )

    most = max(
        (len({tuple(row[i] for i in option.values()) for row in layout.sample}) for option in options), default=0
    )
    return Roles(max(options or days, key=merit))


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


def _is_hhmm(layout: Layout, column: int) -> bool:
    """Whether a column that is named as a time holds times of day such as 1330."""
    is_named = re.fullmatch(rf"time|hhmm|utc|gmt|{'|'.join(WINTER_TIMES)}", plain(layout.names[column]))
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
    for i in [named["date"]] if "date" in named else list(numbers)[:1] if len(numbers) > 1 else []:
        values = counts_of_time(to_cells(layout.texts(i)))
        steps = np.diff(values)
        is_pressure = "pressure" in plain(layout.names[i])  # in Pa it is as large as a count of days
        if values.min() >= 20_000 and not is_pressure and ("date" in named or (steps >= 0).mean() > 0.9):
            return [{"date": i}]
    return []


def counts_of_time(cells: Cells) -> Any:
    """Numbers, with 0 where a cell holds none."""
    cells = cells.copy()
    for text, rows in shapes(cells):
        if not re.fullmatch(r"\d{1,13}([.,]\d+)?([eE]\+?0?\d)?", text):
            cells[rows] = b"0"
    return to_numbers(np.strings.replace(cells, b",", b"."), ".", str)


def _counts(layout: Layout, column: int, day: dict[str, int]) -> bool:
    """Whether a column numbers each day's periods."""
    numbers = _whole(layout.texts(column)) if layout.kinds[column] == NUMBER and not _has_clock(layout, day) else None
    if numbers is None or numbers.min() > 1 or numbers.max() < 2:
        return False
    return bool(np.isin(np.diff(numbers), (0, 1)).mean() > 0.8)


def _slots(layout: Layout) -> dict[int, int] | None:
    """A header of 24 or more evenly spaced times or numbers means a row a day. It may have a 25th hour."""
    found = {}
    for i, name in enumerate(layout.names):
        clock = stamps.parse(to_cells([name])).second[0] if stamps.match(name) else NONE
        number = re.fullmatch(r"(?:hh?|he|hour|hr|p|q|sp|period)? ?(\d+(?:[.,]\d+)?)", plain(name))
        if clock >= 0 or number:
            found[i] = float(number[1].replace(",", ".")) if number else float(clock)
    a_day = next((int(count) for count in PERIODS_A_DAY if len(found) in (count, count * 25 // 24)), None)
    if a_day is None:
        return None
    step_s, values = 86_400 // a_day, np.array(list(found.values()))
    columns = list(found) if values[1] > values[0] else list(found)[::-1]
    if len(np.unique(np.round(np.abs(np.diff(values[1:-1])), 1))) > 2:
        return None
    return {column: place * step_s for place, column in enumerate(columns)}
