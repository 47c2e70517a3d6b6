"""Times that are written as one number."""

import re
from typing import Any

import numpy as np

from sizing.data.cells import Cells, shapes
from sizing.data.time import stamps
from sizing.data.time.stamps import NONE


def compact_digits(values: Any) -> int:
    """How many digits they have, if all are dates such as 20240131, 2024013123 or 202401312359 and not all equal."""
    digits = len(str(int(values.max(initial=0))))
    whole = values.astype(np.int64) * 10 ** max(12 - digits, 0)
    _, exists = stamps.day_numbers(whole // 10**8, whole // 10**6 % 100, whole // 10**4 % 100)
    are_times = exists.all() and (whole % 10**4 <= 2400).all() and (whole % 100 < 60).all()
    return digits if digits in (8, 10, 12) and are_times and np.ptp(whole) else 0


def counts_of_time(cells: Cells) -> Any:
    """Numbers, with 0 where a cell holds none."""
    cells = cells.copy()
    for text, rows in shapes(cells):
        if not re.fullmatch(r"\d{1,13}([.,]\d+)?([eE]\+?0?\d)?", text):
            cells[rows] = b"0"
    return np.strings.replace(cells, b",", b".").astype(float)


def from_counts(values: Any) -> tuple[Any, ...]:
    """Spreadsheet days, dates like 20240131 with or without a time, or seconds or milliseconds since 1970."""
    size, none = np.median(values), np.full(len(values), NONE)
    is_to_the_hour = compact_digits(values[values > 0]) == 10  # or else Unix time of the 2030s
    if 1.9e7 < size < 2.2e7 or 1.9e11 < size < 2.2e11 or is_to_the_hour:
        whole = values.astype(np.int64) * (10_000 if size < 1e8 else 100 if is_to_the_hour else 1)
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
