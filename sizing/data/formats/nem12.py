"""NEM12, the Australian file of meter data: a 200 record opens a channel, and each 300 record holds a day of it.

It leaves unsaid that days are in market time, UTC+10 all year, and that a value of quality N is a stand-in for none.

Each suffix, such as E1 or B1, becomes a column. If the file has several meters, the NMI stands in front of the suffix.
Intervals of quality N become gaps. If a day comes more than once, its latest update is kept.
"""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from typing import NamedTuple

from problems.base.errors import InputError
from problems.base.words import counted
from sizing.data.formats.channel import Channel, Interval, number, whole
from sizing.data.sheet import Sheet, check_rows

_MARKET_TIME = timezone(timedelta(hours=10))
_UNITS = {unit.lower(): unit for unit in ("Wh", "kWh", "MWh", "W", "kW", "MW")}
_QUALITY = re.compile(r"[AEFNSV]\d*|")


class _Stream(NamedTuple):
    nmi: str
    suffix: str
    unit: str
    meter: str
    minutes: int


@dataclass
class _Day:
    stream: _Stream
    start_s: int
    values: list[float | None]
    qualities: list[str]  # a letter for each value
    updated: str


def is_nem12(top: list[list[str]]) -> bool:
    """Some networks' downloads leave the 100 record out."""
    if top and re.match(r"100,NEM1[23]", ",".join(top[0]), re.IGNORECASE):
        return True
    starts = "\n".join(",".join(row[:2]) for row in top)
    return bool(re.search(r"^200,\w{10,11}\n300,\d{8}$", starts, re.MULTILINE))


def channels(sheet: Sheet, notes: list[str]) -> list[Channel]:
    days = _latest(_days(sheet), notes)
    several = len({day.stream.nmi for day in days}) > 1
    found = defaultdict(list)
    estimated = Counter[str]()
    for day in days:
        stream, step_s = day.stream, day.stream.minutes * 60
        name = f"{stream.nmi} {stream.suffix}" if several else stream.suffix
        for i, (value, quality) in enumerate(zip(day.values, day.qualities, strict=True)):
            found[name, stream.unit].append(
                Interval(day.start_s + i * step_s, step_s, None if quality == "N" else value)
            )
        estimated[name] += sum(map(day.qualities.count, "EFS"))
    notes += [
        f"{counted(count, 'value')} of {name} {'is' if count == 1 else 'are'} estimated or substituted."
        for name, count in estimated.items()
        if count
    ]
    return [Channel(name, unit, intervals, _MARKET_TIME) for (name, unit), intervals in found.items()]


def _days(sheet: Sheet) -> list[_Day]:
    days, stream = list[_Day](), None
    counts = Counter[_Stream]()
    for line, cells in enumerate(sheet.rows(), 1):
        place, row = f"{sheet.name}, row {line}", [cell.strip() for cell in cells] + [""] * 9
        if row[0] == "250":
            raise InputError(f"{place}: is NEM13, which holds meter reads months apart; ask for interval data (NEM12)")
        if row[0] == "200":
            stream = _stream(place, row)
        elif row[0] == "300" and stream:
            days.append(_day(place, row, stream))
            counts[stream] += len(days[-1].values)
            check_rows(sheet.name, counts[stream])
        elif row[0] == "400" and days and days[-1].stream is stream:
            _mark(place, row, days[-1])
        elif row[0] in ("300", "400") or (days and row[0] not in ("", "100", "500", "900")):
            raise InputError(f"{place}: NEM12 has no record {row[0][:20]!r} at this place; fetch the file again")
    return days


def _stream(place: str, row: list[str]) -> _Stream:
    minutes = whole(place, "the interval length", row[8])
    if minutes <= 0 or 1440 % minutes:
        raise InputError(
            f"{place}: a day cannot be divided into intervals of {minutes} minutes; correct the 200 record"
        )
    return _Stream(row[1], row[4] or row[3], _UNITS.get(row[7].lower(), row[7]), row[6], minutes)


def _day(place: str, row: list[str], stream: _Stream) -> _Day:
    count = 1440 // stream.minutes
    written, rest = row[2 : 2 + count], [*row[2 + count :], *[""] * 4]
    has_flag_within = any(cell[:1].isalpha() and _QUALITY.fullmatch(cell) for cell in written)
    if len(written) < count or has_flag_within or not _QUALITY.fullmatch(rest[0]) or not (rest[0] or written[-1]):
        raise InputError(
            f"{place}: does not hold the {count} values of a day in steps of {stream.minutes} minutes; "
            "fetch the file again"
        )
    try:
        start = datetime.fromisoformat(row[1]).replace(tzinfo=_MARKET_TIME)
    except ValueError:
        raise InputError(f"{place}: cannot read the date {row[1][:20]!r}; write it like 20240131") from None
    values = [number(place, cell) for cell in written]
    return _Day(stream, int(start.timestamp()), values, [rest[0][:1]] * count, rest[3])


def _mark(place: str, row: list[str], day: _Day) -> None:
    """A 400 record gives the quality of some of the day's intervals, counted from 1."""
    first, last = (whole(place, "an interval's number", cell) for cell in row[1:3])
    if not 1 <= first <= last <= len(day.values):
        raise InputError(f"{place}: the day has no intervals {first} to {last}; fetch the file again")
    day.qualities[first - 1 : last] = [row[3][:1]] * (last - first + 1)


def _latest(days: list[_Day], notes: list[str]) -> list[_Day]:
    """A day that is sent again with a later time of update replaces the earlier one."""
    newest: dict[tuple[_Stream, int], str] = defaultdict(str)
    for day in days:
        if re.fullmatch(r"\d{14}", day.updated):
            newest[day.stream, day.start_s] = max(newest[day.stream, day.start_s], day.updated)
    kept = [day for day in days if not (day.updated.isdecimal() and day.updated < newest[day.stream, day.start_s])]
    if len(kept) < len(days):
        notes.append(f"Later updates replaced {counted(len(days) - len(kept), 'day')} of readings.")
    return kept
