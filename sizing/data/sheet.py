"""Rows of text cells, whichever kind of file they come from, and the limits on their size.

A file may have 1 GB, and a series 10 million rows or steps. A text or a sheet may have 400 more rows for titles and
headers, and its data must start within the first 400 rows. An archive, a workbook or a Parquet file may unpack to 500
MB, counting everything that is nested in it. A sheet or a JSON table may span 30 million cells.
"""

import datetime
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from problems.base.errors import InputError

MOST_BYTES, MOST_ROWS, MOST_UNPACKED, MOST_CELLS = 1_000_000_000, 10_000_000, 500_000_000, 30_000_000
SAMPLE_ROWS = 400


class Sheet(NamedTuple):
    name: str  # the file, and the sheet of a workbook or the file in an archive
    rows: Callable[[], Iterator[list[str]]]
    separator: str  # empty unless the file is separated text
    holds_totals: bool = False  # the file says that the chosen values are a meter's running total
    titles: tuple[str, ...] = ()  # by which the key `sheet` can choose it, from the outermost archive inwards
    remarks: tuple[str, ...] = ()  # what its file says outside its rows
    rows_before: int = 0  # how much its rows' numbers in the file exceed their places here
    added_columns: int = 0  # at the end of each data row, and without a heading

    def line(self, place: int) -> int:
        """The number that a row has in its file."""
        return place + 1 + self.rows_before


class Allowance:
    """What one file may unpack to. The files inside an archive share it, so that nesting gains nothing."""

    def __init__(self) -> None:
        self.spent = 0

    def spend(self, name: str, size: int) -> None:
        self.spent += size
        if self.spent > MOST_UNPACKED:
            raise InputError(
                f"{name}: unpacks to more than the limit of {MOST_UNPACKED // 10**6} MB; save the series as CSV"
            )


def check_rows(name: str, count: int, *, spare: int = 0) -> None:
    """`spare` rows may be titles and headers, where the count cannot tell those from data."""
    if count > MOST_ROWS + spare:
        raise InputError(f"{name}: has more than the limit of {MOST_ROWS:,} rows; export a shorter span")


def check_cells(name: str, count: int) -> None:
    if count > MOST_CELLS:
        raise InputError(f"{name}: a sheet spans more than {MOST_CELLS:,} cells; clear stray cells, or save it as CSV")


def too_many_cells(sheet: Sheet, line: int, *, is_a_day: bool = False) -> InputError:
    remedy = "if it is the long day, give its last hour headings too" if is_a_day else "is a decimal comma unquoted?"
    return InputError(f"{sheet.name}, row {line}: has more cells than the header; {remedy}")


def as_text(cell: Any) -> str:
    """A typed value, written so that the reader can take it in one way only."""
    if cell is None:
        return ""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else f"{cell:.17e}"  # an exponent marks the point as decimal
    if isinstance(cell, datetime.datetime):
        return (cell + datetime.timedelta(milliseconds=500)).isoformat(timespec="seconds")
    if isinstance(cell, datetime.time):
        cell = datetime.timedelta(
            hours=cell.hour, minutes=cell.minute, seconds=cell.second, microseconds=cell.microsecond
        )
    if isinstance(cell, datetime.timedelta):
        seconds = round(cell.total_seconds())
        return f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"
    return str(cell)
