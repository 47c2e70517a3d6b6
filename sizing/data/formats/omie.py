"""Day-ahead prices of the Iberian market, in Spanish time.

One kind of file comes without a header. The other has its date in the title, the day's periods across, and a row for
each series. Periods are counted through a change of clock, so a day has 23 to 25 hours, or four times as many quarters.
"""

import math
import re
from collections import defaultdict
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from problems.base.errors import InputError
from sizing.data.cells import to_cells
from sizing.data.formats.channel import Channel, Interval
from sizing.data.formats.declaration import Format
from sizing.data.sheet import Sheet
from sizing.data.values.numbers import to_numbers

_ZONE = "Europe/Madrid"
_PERIOD = re.compile(r"H?(\d{1,3})(?:Q([1-4]))?[ab]?", re.IGNORECASE)

FORMAT = Format(
    name="OMIE",
    sign=r"\AMARGINALPDBC",
    zone=_ZONE,
    header=("year", "month", "day", "period", "Portugal (EUR/MWh)", "Spain (EUR/MWh)"),
)


def is_wide_day(top: list[list[str]]) -> bool:
    return len(top) > 1 and _is_title(top[0]) and _is_periods(top[1])


def _is_title(row: list[str]) -> bool:
    return bool(re.match(r"OM(IE|EL)\b", row[0]))


def _is_periods(row: list[str]) -> bool:
    periods = [cell.strip() for cell in row[1:] if cell.strip()]
    is_unlabelled = row[0].strip().lower() in ("", "hora", "periodo")
    return is_unlabelled and len(periods) > 2 and all(map(_PERIOD.fullmatch, periods))


def channels(sheet: Sheet) -> list[Channel]:
    """Several days may follow one another, each under its title."""
    found: dict[str, list[Interval]] = defaultdict(list)
    day_s = starts_s = range(0)
    for line, row in enumerate(sheet.rows(), 1):
        place, cells = f"{sheet.name}, row {line}", [cell.strip() for cell in row]
        if not any(cells):
            continue
        if _is_title(cells):
            day_s, starts_s = _day(place, cells), range(0)
        elif _is_periods(cells):
            starts_s = _starts(place, cells, day_s)
        elif any(cells[1:]):
            found[cells[0]] += _intervals(place, cells[1:], starts_s, "," if sheet.separator else ".")
    return [Channel(name, "", intervals, ZoneInfo(_ZONE)) for name, intervals in found.items()]


def _day(place: str, title: list[str]) -> range:
    """The seconds of the day of delivery. Its date has a cell to itself, unlike the date of issue."""
    try:
        (date,) = {cell for cell in title if re.fullmatch(r"\d\d/\d\d/\d{4}", cell)}
        start = datetime.strptime(date, "%d/%m/%Y").replace(tzinfo=ZoneInfo(_ZONE))
        return range(int(start.timestamp()), int((start + timedelta(days=1)).timestamp()))
    except (ValueError, OverflowError):
        raise InputError(f"{place}: the title names no single day of delivery; use OMIE's file of one day") from None


def _starts(place: str, row: list[str], day_s: range) -> range:
    periods = [found for cell in row[1:] if (found := _PERIOD.fullmatch(cell))]
    numbers = [4 * (int(each[1]) - 1) + int(each[2]) if each[2] else int(each[1]) for each in periods]
    starts_s = day_s[:: 900 if periods[0][2] or len(periods) > 48 else 3600]
    # Where the headings follow the clock, they skip or repeat an hour, but there is one for each step.
    follows_clock = len(day_s) != 86_400 and len(numbers) == len(starts_s) and numbers[0] == 1
    if not follows_clock and (len(numbers) < len(starts_s) or numbers != list(range(1, len(numbers) + 1))):
        raise InputError(
            f"{place}: its {len(numbers)} periods from {periods[0][0]} to {periods[-1][0]} are not those of a day "
            f"of {len(day_s) // 3600} hours; use the file of the day-ahead market"
        )
    return starts_s


def _intervals(place: str, cells: list[str], starts_s: range, point: str) -> list[Interval]:
    if any(cells[len(starts_s) :]):
        raise InputError(f"{place}: has more values than the day's {len(starts_s)} periods; fetch the file again")
    values = to_numbers(to_cells([*cells, *[""] * len(starts_s)][: len(starts_s)]), point, lambda _: place).tolist()
    return [
        Interval(start_s, starts_s.step, None if math.isnan(value) else value)
        for start_s, value in zip(starts_s, values, strict=True)
    ]
