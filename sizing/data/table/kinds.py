"""What kind of thing each cell holds, and from that the row at which a sheet's data starts."""

import re
from collections import Counter
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from problems.base.errors import InputError
from sizing.data.cells import MISSING, tidy
from sizing.data.sheet import SAMPLE_ROWS, Sheet
from sizing.data.time import stamps
from sizing.data.values.numbers import is_number

TIME, NUMBER, TEXT, EMPTY = "t", "n", "s", " "
A_DAY = 20  # from so many times or numbers on, a row may head the steps of a day
_LONGEST = 100  # no number or stamp is longer
AS_NINES = str.maketrans("012345678", "999999999")  # cells that differ in their digits only are of one kind


class NoTable(InputError):
    """A sheet holds no series."""


class Top(NamedTuple):
    """A sheet's first rows."""

    rows: list[list[str]]
    kinds: list[str]  # a letter for each cell
    first: int  # the place of the first data row
    usual: str  # the kinds of most data rows
    mark: str  # the kind of cell that tells a data row


def kind_of(cell: str) -> str:
    return _kind_of_shape(cell[:_LONGEST].translate(AS_NINES))


@lru_cache(maxsize=4096)
def _kind_of_shape(shape: str) -> str:
    shape = tidy(shape)
    if shape.lower() in MISSING:
        return EMPTY
    return NUMBER if is_number(shape) else TIME if shape[-1:].isascii() and stamps.match(shape) else TEXT


def is_comment(row: list[str]) -> bool:
    return bool(row) and row[0].lstrip().startswith("#")


def is_total(text: str) -> bool:
    return bool(re.search(r"(?i)\b(?:(?:sub)?totals?|sum|\w*summe|gesamt|totaal|totale|average|mittelwert)\b", text))


def kinds_of(row: list[str]) -> str:
    if is_comment(row):
        return ""
    if row[:2] == ["(1)", "(2)"] and all(re.fullmatch(r"\(\d+\)", cell) for cell in row):
        return TEXT * len(row)  # the columns are numbered, and these are no negative values
    if max(map(len, row), default=0) > _LONGEST:
        row = [cell[:_LONGEST] for cell in row]
    shapes = "\0".join(row).translate(AS_NINES).split("\0")  # one pass for the row is the quicker
    return "".join(map(_kind_of_shape, shapes) if len(shapes) == len(row) else map(kind_of, row)).rstrip()


def find_top(sheet: Sheet) -> Top:
    """Each cell of the first rows gets a letter for its kind, and each row's letters tell data from header."""
    rows = [[tidy(cell) for cell in row] for row in islice(sheet.rows(), SAMPLE_ROWS)]
    kinds = list(map(kinds_of, rows))
    first, usual = _first_data_row(sheet, kinds)
    return Top(rows, kinds, first, usual, TIME if TIME in usual[: len(usual) - sheet.added_columns] else NUMBER)


def _first_data_row(sheet: Sheet, kinds: list[str]) -> tuple[int, str]:
    """The data rows are the most common kind of row with a time in it, or failing that with a number."""
    timed = Counter(kind for kind in kinds if TIME in kind and (kind.count(TIME) < A_DAY or NUMBER in kind))
    counted = Counter(kind for kind in kinds if NUMBER in kind and TIME not in kind)
    ends_with_a_time = TIME in next(filter(None, reversed(kinds)), "")  # a table may have a single row
    is_timed = timed.total() >= 2 - ends_with_a_time and 3 * timed.total() > counted.total()
    common = timed if is_timed else counted or timed
    if not common:
        raise NoTable(
            f"{sheet.name}: holds no rows of data"
            + (f" in its first {SAMPLE_ROWS} rows" if len(kinds) == SAMPLE_ROWS else "")
        )
    usual = max(common, key=lambda kind: (common[kind], kind.count(NUMBER)))
    for i, kind in enumerate(kinds):
        labelled = any(a == TEXT and b == NUMBER for a, b in zip(kind, usual, strict=False))
        labelled |= len(kind.strip()) == 1 and NUMBER in usual and NUMBER not in kind  # a span or a date as a title
        before_header = any(
            later and TEXT in later and not is_like(later, usual) and len(later) >= len(usual)
            for later in kinds[i + 1 : i + 9]
        )
        if is_like(kind, usual) and not (labelled and before_header):
            return i, usual
    return kinds.index(usual), usual


def is_like(kind: str, usual: str) -> bool:
    """Whether a row has its time, or else its first number, where the data rows have."""
    mark = TIME if TIME in usual else NUMBER
    return kind[usual.index(mark) :][:1] == mark and (mark == TIME or len(kind) > len(usual) / 2 or kind[0] != TEXT)
