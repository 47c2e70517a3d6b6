"""A row a day: which columns are the steps of the day, by their headings alone.

Such headings differ only in a time or a number: 00:30, [00:30], hr0030, HH1, kWh_1. Sets of them may stand side by
side or take turns, as active and reactive energy do, or values and their flags.

A day may have 24, 48, 96, 144, 288 or 1,440 steps. Totals and flags among them are passed over. Where there are several
sets, `column` chooses one by what its headings have in common, such as "kWh". A day that does not start at midnight is
refused.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kernels.state import Floats, Ints
from sizing.data.cells import plain, spaced, to_cells
from sizing.data.time import stamps
from sizing.data.time.timeline import DAY_S, HOUR_S

PERIODS_A_DAY = np.array([24, 48, 96, 144, 288, 1440])

_CLOCK = r"\d\d?[ab]?(?::\d\d){1,2}(?: ?[ap]\.?m\b\.?)?|\d\d?h\d\d|\d\d? ?[ap]m\b"
_TIME = re.compile(rf"(?<![\d:])(?P<first>{_CLOCK}|\d\d?(?= ?- ?\d\d?$))(?: ?(?:-|to|bis) ?(?:{_CLOCK}|\d\d?))?", re.I)
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?(?:e[+-]\d\d)?")
_OF_TIME = r"(?:hh?|he|hours?|hour ending|hr|p|q|sp|period|interval|int|slot|time|stunde|hora|ora)"
_OF_VALUES = (
    r"[kmg]?(?:w|var|va)h?|readings?|values?|val|id|consumption|usage|import|export|energy|load|demand|price"
    r"|(?:re)?active|[ar][ie]|flag|status|quality"
)


class DaySet(NamedTuple):
    name: str  # what its headings have in common; empty if that is only a word for time
    seconds: dict[int, int]  # by column, the start of its step
    step_s: int
    are_ends: bool  # whether the headings name the ends of their steps
    is_numbered: bool
    starts_at: str = ""  # the first heading, if the day does not start at midnight


class _Heading(NamedTuple):
    column: int
    text: str
    stem: str  # the text without its time or number
    value: float  # in seconds for a time
    is_time: bool


def day_sets(names: list[str]) -> list[DaySet]:
    if len(names) < PERIODS_A_DAY[0]:
        return []
    for which in (-1, 0):  # of several numbers in a heading, as in "L1 kWh 7" and "7 (L1)"
        groups: dict[tuple[str, bool], list[_Heading]] = defaultdict(list)
        for each in filter(None, (_heading(column, name, which) for column, name in enumerate(names))):
            groups[plain(each.stem), each.is_time].append(each)
        if found := [day for group in groups.values() for day in _days(group)]:
            return found
    return []


def unnamed_day(columns: list[int]) -> DaySet | None:
    """Without a header, only a count that nothing but a day's steps is likely to have."""
    if len(columns) not in (48, 96) or columns[-1] - columns[0] != len(columns) - 1:
        return None
    step_s = DAY_S // len(columns)
    return DaySet("", {column: place * step_s for place, column in enumerate(columns)}, step_s, False, True)


def _heading(column: int, name: str, which: int) -> _Heading | None:
    if stamps.has_date(name):  # a workbook holds 24:00 as a day of 1900
        second = stamps.parse(to_cells([name])).second[0]
        return _Heading(column, name, "", float(second), True) if re.match(r"1899|190[04]", name) else None
    if clock := _TIME.search(name):
        first = re.sub(r"^(\d+)(?= ?[ap]m$|$)", r"\1:00", clock["first"], flags=re.IGNORECASE)
        second = stamps.parse(to_cells([first])).second[0]
        stem = name[: clock.start()] + name[clock.end() :]
        return _Heading(column, name, stem, float(second), True) if second >= 0 else None
    if not (numbers := list(_NUMBER.finditer(name))):
        return None
    number = numbers[which]
    stem = name[: number.start()] + " " + re.sub(r"^[abAB]$", "", name[number.end() :])
    return _Heading(column, name, stem, float(number[0].replace(",", ".")), False)


def _steps_a_day(count: int) -> int | None:
    """There may be room for a 25th hour."""
    return next((int(each) for each in PERIODS_A_DAY if count in (each, each * 25 // 24)), None)


def _days(group: list[_Heading]) -> Iterator[DaySet]:
    """Equal headings that start again are a further set."""
    again = [place for place, each in enumerate(group) if each.text == group[0].text]
    is_interleaved = len(again) > 1 and again == list(range(len(again))) and len(group) > len(again)
    pieces = [group[start:end] for start, end in zip(again, [*again[1:], len(group)], strict=True)]
    if is_interleaved:
        pieces = [group[start :: len(again)] for start in again]
    days = [day for piece in pieces if (day := _day(piece))]
    yield from days if len(days) == len(pieces) else filter(None, [_day(group)])


def _day(headings: list[_Heading]) -> DaySet | None:
    a_day = _steps_a_day(len(headings))
    if a_day is None or not (headings[0].is_time or _may_be_steps(headings[0].stem)):
        return None
    step_s, values = DAY_S // a_day, np.array([each.value for each in headings])
    is_time = headings[0].is_time
    if not is_time and values.max() >= 2300 and (values % 100 < 60).all():  # as in 0030
        values, is_time = values // 100 * 3600 + values % 100 * 60, True
    spare = len(headings) - a_day
    if is_time and values[-1] == DAY_S - 60 and values[-2] % step_s == 0:  # 23:59 for 24:00
        values[-1] = DAY_S
    once = np.sort(np.unique(values, return_index=True)[1])
    twice = np.delete(values, once)
    if spare and len(once) == a_day and not np.isin(values[0], twice):
        return _with_an_hour_twice(headings, values, once)
    order = _order(values, DAY_S if is_time else None, spare)
    if order is None:
        return None
    values = values[order]
    if is_time and values.min() >= HOUR_S and values.max() < 13 * HOUR_S:  # twice round the clock, without am and pm
        values = values % (DAY_S // 2)
    usual = float(np.median(np.diff(values)))
    if (is_time and usual != step_s) or (not is_time and not 0 <= values[0] <= usual * 1.01):
        return None
    name = re.sub(r"[(\[] ?[)\]]", "", headings[0].stem).strip(" _-:.")
    name = re.sub(rf"(?i)(?:^|[ _-]){_OF_TIME}(?=$|[ _-])", "", name).strip(" _-:.")
    seconds = {headings[at].column: place * step_s for place, at in enumerate(order)}
    starts_at = headings[order[0]].text if values[0] > usual * 1.01 else ""
    return DaySet(" ".join(name.split()), seconds, step_s, bool(values[0] > 0.9 * usual), not is_time, starts_at)


def _with_an_hour_twice(headings: list[_Heading], values: Floats, once: Ints) -> DaySet | None:
    """The columns follow the wall clock, and the hour that it repeats has a second set, wherever that stands."""
    if (day := _day([headings[at] for at in once])) is None:
        return None
    by_value = {values[at]: day.seconds[headings[at].column] for at in once}
    seconds = {each.column: by_value[value] for each, value in zip(headings, values, strict=True)}
    return day._replace(seconds=dict(sorted(seconds.items(), key=lambda pair: pair[1])), is_numbered=False)


def _may_be_steps(stem: str) -> bool:
    """Numbered meters, inverters or flats are no steps of a day."""
    units_apart = re.sub(r"(?i)[kmg](?:w|var?)h?", lambda each: f" {each[0].lower()} ", stem)
    words = re.sub(r"\W+", " ", spaced(units_apart)).strip()
    return not words or bool(re.search(rf"\b{_OF_TIME}\b|\b(?:{_OF_VALUES})$", words))


def _order(values: Floats, day: int | None, spare: int) -> list[int] | None:
    """The places in the order of time. A time that passes midnight or noon is a round of the clock later."""
    falls = np.flatnonzero(np.diff(values) < 0)
    if len(falls) > len(values) / 2:
        backwards = _order(values[::-1], day, spare)
        return backwards and [len(values) - 1 - place for place in backwards]
    is_distinct = len(np.unique(values)) == len(values)
    passes_midnight = day is not None and len(falls) == 1 and values[-1] <= values[0] + spare * day
    if is_distinct and not passes_midnight:
        order = np.argsort(values, kind="stable")
        is_even = len(np.unique(np.round(np.diff(values[order]), 1))) == 1
        return order.tolist() if is_even or spare else None
    steps = np.diff(values) % (day // 2) if day else np.diff(values)
    odd_steps = np.count_nonzero(np.round(steps, 1) != np.round(np.median(steps), 1))
    return list(range(len(values))) if odd_steps <= 2 * bool(spare) else None
