"""Which columns hold a sheet's time, and the wall-clock time of each row."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernels.state import Ints
from problems.base.errors import InputError
from sizing.data import stamps
from sizing.data.cells import Cells, plain, shapes, to_cells
from sizing.data.layout import NUMBER, TIME, Layout
from sizing.data.numbers import to_numbers
from sizing.data.source import Source
from sizing.data.stamps import NONE, day_numbers

_WORDS = {
    "year": r"year|yr|yyyy|jahr|año|ano|anno|année|rok",
    "month": r"month|mo|monat|mes|mese|mois|miesiąc",
    "day": r"day|dy|tag|d[ií]a|giorno|jour|dzień",
    "hour": r"hours?|hr|he|stunde|hora|ora|heure|godz(ina)?|uur",
    "minute": r"minutes?|min|minuto",
    "period": r"period[oe]?|interval|slot|sp|quarter|viertelstunde",
    "date": r"date|time|datetime|timestamp|datum|zeit|fecha|data|epoch|unix",
}
_ENDS = re.compile(r"\b(end|ending|ende|bis|to|until|hasta|fin)\b|(?<=time|date)end|end(?=time|date)|ending")
_PERIODS_A_DAY = np.array([24, 48, 96, 144, 288, 1440])


class Roles(NamedTuple):
    """Columns by what they hold. With none, the values are a bare year."""

    columns: dict[str, int]
    slots: dict[int, int] | None = None  # for a row a day: each column's second of the day


class Times(NamedTuple):
    days: Ints  # since 1970
    second: Ints  # of the day, on the wall clock
    offset_s: Ints | None
    readable: NDArray[np.bool_]
    marks: str | None  # "start" or "end", where the way of writing tells
    typical: bool
    counted: bool = False  # `second` counts the day's periods, so it may run on through a change of clock


def _role(name: str) -> str | None:
    words = re.sub(r" ?[(\[].*", "", plain(name))
    around = r"(?:(?:delivery|settlement|trading|local|opr|start|end) )?(?:{})"
    around += r"(?: (?:ending|beginning|of day|no|number|id|utc))?"
    return next((role for role, pattern in _WORDS.items() if re.fullmatch(around.format(pattern), words)), None)


def _whole(texts: list[str]) -> Ints | None:
    found = [re.fullmatch(r"(\d{1,13})(?:[.,]0+|[abAB])?", text) for text in texts]
    return np.array([int(each[1]) for each in found if each]) if all(found) else None


def find_roles(layout: Layout, source: Source) -> Roles:
    chosen = source.time or layout.format.time
    allowed = [layout.find(name) for name in chosen] if chosen else list(range(len(layout.names)))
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
    clocks = clocks or [{"period": i} for i in allowed if i not in taken and _counts(layout, i, days[0])][:1]
    options = [day for day in days if "date" in day] + [
        day | clock for day in days for clock in clocks if not _has_clock(layout, day)
    ]

    def merit(option: dict[str, int]) -> tuple[Any, ...]:
        names = " ".join(plain(layout.names[i]) for i in option.values())
        distinct = len({tuple(row[i] for i in option.values()) for row in layout.sample})
        first = stamps.parse(to_cells([layout.sample[0][option.get("time", option.get("date", 0))]])).second[0]
        return (
            distinct >= 0.9 * most,
            not _ENDS.search(names),
            bool(re.search("utc|gmt", names)),
            -first if not names.strip() else 0,
        )

    most = max(
        (len({tuple(row[i] for i in option.values()) for row in layout.sample}) for option in options), default=0
    )
    return Roles(max(options or days, key=merit))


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
        values = _counts_of_time(to_cells(layout.texts(i)))
        steps = np.diff(values)
        if values.min() >= 20_000 and ("date" in named or (steps >= 0).mean() > 0.9):
            return [{"date": i}]
    return []


def _counts_of_time(cells: Cells) -> Any:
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
    """A header of 24 or more evenly spaced times or numbers means a row a day."""
    found = {}
    for i, name in enumerate(layout.names):
        clock = stamps.parse(to_cells([name])).second[0] if stamps.match(name) else NONE
        number = re.fullmatch(r"(?:h|he|hour|hr|p|q|period)? ?(\d+(?:[.,]\d+)?)", plain(name))
        if clock >= 0 or number:
            found[i] = float(number[1].replace(",", ".")) if number else float(clock)
    if len(found) not in _PERIODS_A_DAY:
        return None
    step_s, values = 86_400 // len(found), np.array(list(found.values()))
    columns = list(found) if values[1] > values[0] else list(found)[::-1]
    if len(np.unique(np.round(np.abs(np.diff(values[1:-1])), 1))) > 2:
        return None
    return {column: place * step_s for place, column in enumerate(columns)}


def read_times(
    layout: Layout, roles: Roles, cells: dict[int, Cells], source: Source, place: Callable[[int], str], notes: list[str]
) -> Times:
    columns = roles.columns
    part = {role: _integers(cells[i]) for role, i in columns.items() if role not in ("date", "time")}
    count = len(cells[next(iter(columns.values()))])
    second, offset_s, intervals = np.full(count, NONE), np.full(count, NONE), False
    if "date" in columns and layout.kinds[columns["date"]] == NUMBER:
        year, month, day, second, offset_s = _from_counts(_counts_of_time(cells[columns["date"]]))
    elif "date" in columns:
        written = stamps.parse(cells[columns["date"]])
        year, second, offset_s, intervals = written.year, written.second, written.offset_s, written.intervals
        month, day = _day_and_month(written, layout, columns["date"], source, notes)
    else:
        year, month, day = part.get("year", np.full(count, NONE)), part["month"], part["day"]
    readable = day != NONE
    marks, counted = None, False
    if "time" in columns:
        clock = stamps.parse(cells[columns["time"]])
        second, offset_s, intervals = np.where(clock.day == NONE, clock.second, 0), clock.offset_s, clock.intervals
        readable &= (clock.second != NONE) | (clock.day != NONE)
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
    ends = any(_ENDS.search(plain(layout.names[i])) for i in columns.values())
    marks = marks or ("start" if intervals or roles.slots else "end" if ends else None)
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


def _integers(cells: Cells) -> Ints:
    values = np.full(len(cells), NONE)
    for text, rows in shapes(cells):
        if found := re.fullmatch(r"(\d{1,8})(?:[.,]0+|[abAB])?", text):
            values[rows] = cells[rows].astype(f"S{found.end(1)}").astype(np.int64)
    return values


def _from_counts(values: Any) -> tuple[Any, ...]:
    """Spreadsheet days, dates like 20240131, or seconds or milliseconds since 1970."""
    size, none = np.median(values), np.full(len(values), NONE)
    if 1.9e7 < size < 2.2e7 or 1.9e11 < size < 2.2e11:
        whole = values.astype(np.int64) * (10_000 if size < 1e8 else 1)
        day = np.where(values > 0, whole // 10**4 % 100, NONE)
        return whole // 10**8, whole // 10**6 % 100, day, whole // 100 % 100 * 3600 + whole % 100 * 60, none
    seconds = np.rint((values - 25_569) * 86_400 if size < 1e6 else values / (1000 if size > 1e11 else 1))
    seconds = np.rint(seconds / 60) * 60 if size < 1e6 and np.median(np.abs(np.diff(seconds))) > 50 else seconds
    days = (seconds // 86_400).astype(np.int64).astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    day = np.where(values > 0, (days - months).astype(np.int64) + 1, NONE)
    return (
        months.astype(np.int64) // 12 + 1970,
        months.astype(np.int64) % 12 + 1,
        day,
        (seconds % 86_400).astype(np.int64),
        none * (size < 1e6),
    )


def _from_numbers(part: dict[str, Ints], date: Ints, readable: NDArray[np.bool_]) -> Any:
    """The start of numbered hours or periods, which count from 0 or from 1."""
    if not readable.any():
        return np.zeros(len(date), np.int64)
    number = part.get("hour", part.get("period", date))
    if "minute" in part:
        return (
            number
            - (number[readable].min() == 1 and number[readable].max() == 24 and part["minute"][number == 24].max() > 0)
        ) * 3600 + part["minute"] * 60
    number = number - (number[readable].min() > 0)
    if "hour" in part and "period" in part:
        return number * 3600 + (part["period"] - 1) * (3600 // max(int(part["period"].max()), 1))
    day = np.unique(date, return_inverse=True)[1]
    highest = np.zeros(day.max() + 1, np.int64)
    np.maximum.at(highest, day[readable], number[readable] + 1)
    a_day = _PERIODS_A_DAY[np.minimum(np.searchsorted(_PERIODS_A_DAY * 25 / 24, highest), len(_PERIODS_A_DAY) - 1)]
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
        "since only then they follow one another."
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
