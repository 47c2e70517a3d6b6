"""Rows of text cells, whichever kind of file they come from, and the limits on their size."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

MOST_BYTES, MOST_ROWS, MOST_UNPACKED, MOST_CELLS = 1_000_000_000, 10_000_000, 500_000_000, 30_000_000
SAMPLE_ROWS = 400


class Sheet(NamedTuple):
    name: str  # the file, and the sheet of a workbook
    rows: Callable[[], Iterator[list[str]]]
    separator: str  # empty for a workbook
