"""Dates and times of day as they are written in cells."""

import re
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernels.state import Ints
from problems.terms.tariffs import MONTHS
from sizing.data.cells import Cells, digits, shapes

NONE = -(2**30)
_MONTHS = {name: number for number, name in enumerate(MONTHS, 1)}
_MONTHS |= {"m?r": 3, "mrz": 3, "mai": 5, "okt": 10, "dez": 12, "ene": 1, "abr": 4, "ago": 8, "dic": 12}  # ? was an ä
_OFFSETS_H = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2}
_OFFSETS_H |= {"eet": 2, "eest": 3, "aest": 10, "aedt": 11}
_OFFSETS_H |= {"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}  # CST has several meanings
_NAME = rf"(?P<name>{'|'.join(map(re.escape, _MONTHS))})[a-z]*\.?"
_DATES = (
    r"(?P<year>\d{4})(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)",
    r"(?P<one>\d\d?)(?P<mark>[-/.]) ?(?P<other>\d\d?)(?P=mark) ?(?P<year>\d{4}|\d\d)",
    rf"(?P<day>\d\d?)[-./ ]* ?{_NAME}[-/, ]*(?P<year>\d{{4}}|\d\d)",
    rf"{_NAME} +(?P<day>\d\d?),? (?P<year>\d{{4}})",
    rf"{_NAME} (?P<day>\d\d?)",
    r"(?P<one>\d\d?)(?P<mark>/)(?P<other>\d\d?)",
)
_TIME = (
    r"(?P<hour>\d\d?)[ab]?[:h.](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,]\d+)?)?"
    r"(?: ?(?P<half>[ap])\.?m\.?)?(?: ?uhr)?"
)
_COMPACT = r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)[:t _](?P<hour>\d\d):?(?P<minute>\d\d)(?::?(?P<second>\d\d))?"
_ZONE = (
    r"(?: ?(?:utc|gmt)?(?P<sign>[+-])(?P<zone_h>\d\d?)(?::?(?P<zone_m>\d\d))?"
    rf"| ?\(?(?P<zone>{'|'.join(_OFFSETS_H)}|cst)\)?)?"
)
_WEEKDAY = r"(?:[a-z]{2,10}\.?,? )??"
_UNTIL = r"(?P<until>(?: - | to | bis |/(?=\d{4}-))\d.*)?"
_PATTERNS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        *(rf"{_WEEKDAY}{date}(?:(?:t|,? +|_){_TIME}{_ZONE}{_UNTIL})?" for date in _DATES),
        _COMPACT + _ZONE,
        *(rf"{date} \(?(?P<zone>utc|gmt)\)?" for date in _DATES[:2]),
        rf"{_DATES[0]}[t ](?P<hour>\d\d){_ZONE}{_UNTIL}",  # ISO 8601 may stop at the hour
        rf"{_DATES[1]} (?P<hour>\d\d)\*?",
        rf"(?P<year>\d{{4}})(?P<month>\d\d)(?P<day>\d\d)t(?P<hour>\d\d){_ZONE}",
        r"(?P<hour>\d\d?)[ab]?(?::(?P<minute>\d\d)(?::\d\d)?)?(?P<until> ?- ?\d\d?[ab]?(?::\d\d){0,2})",
        _TIME.replace("[:h.]", "[:h]") + _ZONE,
    )
]
_DATE_IN_TEXT = [re.compile(rf"(?<![\d.])(?:{date})(?!\d)", re.IGNORECASE) for date in _DATES[:4]]
_LONGEST_DAY_S = 25 * 3600


class Stamps(NamedTuple):
    """A column's parts; NONE where a cell lacks one. `unordered` cells have day and month in the order written."""

    year: Ints
    month: Ints
    day: Ints
    second: Ints  # of the day
    offset_s: Ints
    unordered: NDArray[np.bool_]
    dotted: bool  # as in 01.02.2024, which always starts with the day
    intervals: bool


@lru_cache(maxsize=4096)
def match(text: str) -> "re.Match[str] | None":
    return next(filter(None, (pattern.fullmatch(text) for pattern in _PATTERNS)), None) if len(text) < 80 else None


def has_date(text: str) -> bool:
    found = match(text)
    return found is not None and bool(found.groupdict().keys() & {"day", "one"})


@lru_cache(maxsize=1024)  # each pass through a sheet meets the same subheadings
def dates_in(text: str) -> tuple[str, ...]:
    """The dates with a year in a line of text. Among words it must have four digits, since 1.2.24 may be a version."""
    if not re.search(r"\d", text):
        return ()
    found = (each for pattern in _DATE_IN_TEXT for each in pattern.finditer(text))
    dates, covered = [], 0
    for each in sorted(found, key=lambda each: each.start()):
        if each.start() >= covered and (len(each["year"]) == 4 or each[0] == text):
            dates.append(each[0])
            covered = each.end()
    return tuple(dates)


def with_one_date(text: str, stand_in: str = "2000-01-01") -> str:
    """So that lines which differ only in their dates are equal."""
    for date in dates_in(text):
        text = text.replace(date, stand_in)
    return text


def parse(cells: Cells) -> Stamps:
    parts: Any = np.full((5, len(cells)), NONE, np.int32)
    year, month, day, second, offset_s = parts
    unordered, dotted, intervals = np.zeros(len(cells), bool), False, False
    for text, rows in shapes(cells):
        if not (found := match(text)):
            continue
        said = {name: value.lower() for name, value in found.groupdict().items() if value}
        number: dict[str, Any] = {
            name: digits(cells, rows, found.span(name)) for name, value in said.items() if value.isdigit()
        }
        if "year" in number:
            year[rows] = number["year"] + (np.where(number["year"] < 70, 2000, 1900) if len(said["year"]) == 2 else 0)
        if "one" in number:
            day[rows], month[rows], unordered[rows] = number["one"], number["other"], True
            dotted |= said["mark"] == "."
        elif "day" in number:
            day[rows], month[rows] = number["day"], _MONTHS[said["name"]] if "name" in said else number["month"]
        if "hour" in number:
            hour, minute = number["hour"], number.get("minute", 0)
            if "half" in said:
                hour = np.where(hour <= 12, hour % 12 + 12 * (said["half"] == "p"), 99)
            if re.match(r" ?- ?\d+a", said.get("until", "")) and "a" not in text[: found.start("until")]:
                hour = hour - 1  # 03:00 - 02a:15 starts when the clock falls back
            seconds = hour * 3600 + minute * 60 + number.get("second", 0)
            latest_s = 86_400 if number.keys() & {"day", "one"} else _LONGEST_DAY_S
            second[rows] = np.where((seconds <= latest_s) & (minute < 60), seconds, NONE + 1)
        if "sign" in said:
            offset_s[rows] = int(said["sign"] + "1") * (number["zone_h"] * 3600 + number.get("zone_m", 0) * 60)
        elif said.get("zone") in _OFFSETS_H:
            offset_s[rows] = _OFFSETS_H[said["zone"]] * 3600
        intervals |= "until" in said
    if len(np.unique(offset_s[:2000])) > 8:  # 00:00-01:00, 01:00-02:00 are intervals, not offsets
        offset_s[:], intervals = NONE, True
    return Stamps(year, month, day, second, offset_s, unordered, dotted, intervals)


def day_numbers(year: Any, month: Any, day: Any) -> tuple[Ints, NDArray[np.bool_]]:
    """Days since 1970, and whether each date exists."""
    months = ((np.clip(year, 1, 9999).astype(np.int64) - 1970) * 12 + np.clip(month, 1, 12) - 1).astype("datetime64[M]")
    first = months.astype("datetime64[D]").astype(np.int64)
    length = (months + 1).astype("datetime64[D]").astype(np.int64) - first
    exists = (year >= 1900) & (year <= 2200) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= length)
    return first + day - 1, exists
