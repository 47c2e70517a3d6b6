"""What a format hands over when its files are no tables: named series of timed values."""

import math
from datetime import UTC, tzinfo
from typing import NamedTuple

from problems.base.errors import InputError


class Interval(NamedTuple):
    start_s: int  # since 1970, in UTC
    length_s: int
    value: float | None  # None in a gap


class Channel(NamedTuple):
    name: str
    unit: str  # empty where the file states none, or the name holds it
    intervals: list[Interval]
    zone: tzinfo = UTC  # in which to write its stamps
    holds_totals: bool = False  # the file says that its values are a meter's running total


def number(place: str, text: str | None, power_of_ten: int = 0) -> float | None:
    """A value in a format that fixes the point as the decimal mark."""
    if not text or not text.strip():
        return None
    try:
        value = float(text)
        value = value * 10.0**power_of_ten if power_of_ten >= 0 else value / 10.0**-power_of_ten
    except (ValueError, OverflowError):
        value = math.inf
    if math.isinf(value):
        raise InputError(f"{place}: {text[:40]!r} is not a number; correct it, or empty it and set gaps")
    return value


def whole(place: str, what: str, text: str | None) -> int:
    try:
        return int(text or "")
    except ValueError:
        raise InputError(f"{place}: {what} is {(text or '')[:40]!r}, not a whole number; correct it") from None
