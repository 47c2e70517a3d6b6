"""Columns of text as byte arrays, grouped by shape so that a pattern is matched once for each."""

import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from kernels.state import Ints
from problems.base.words import counted

Cells: TypeAlias = NDArray[np.bytes_]

MISSING = frozenset(("", "-", "--", "n/a", "na", "n/e", "nan", "null", "none", "#n/a", "n.a."))
_WIDEST = 80
_MASK = bytes.maketrans(b"012345678", b"999999999")
_DASHES = str.maketrans({"−": "-", "–": "-", "—": "-", "’": "'"})


def tidy(text: str) -> str:
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFKC", text).translate(_DASHES).strip()


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """A name without what letter case, spacing and punctuation add to it."""
    return " ".join(re.sub(r"[_\-]", " ", tidy(text)).casefold().split())


def spaced(name: str) -> str:
    """`plain`, with a name written as one word taken apart: GMTIntervalEnd is "gmt interval end"."""
    return plain(re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name))


def preview(row: list[str]) -> str:
    """The start of a row, for a message."""
    shown = ", ".join(repr(cell[:24]) for cell in row[:4])
    return f"{shown} and {counted(len(row) - 4, 'more cell')}" if len(row) > 4 else shown


def to_cells(texts: list[str]) -> Cells:
    if max(map(len, texts), default=0) > _WIDEST:
        texts = [text if len(text) <= _WIDEST else text.strip()[:_WIDEST] for text in texts]
    try:
        cells = np.array(texts, dtype="S")
    except UnicodeEncodeError:
        cells = np.array([tidy(text).encode("ascii", "replace") for text in texts], dtype="S")
    return np.strings.strip(cells)


def shapes(cells: Cells) -> Iterator[tuple[str, Ints]]:
    """For each way of writing, its first cell and the rows that differ from that in their digits only."""
    masked = np.frombuffer(cells.tobytes().translate(_MASK), cells.dtype)
    rows = np.arange(len(cells))
    for _ in range(4):  # most columns have one shape, which spares the sorting
        if not len(rows):
            return
        same = masked[rows] == masked[rows[0]]
        yield cells[rows[0]].decode(), rows[same]
        rows = rows[~same]
    rows = rows[np.argsort(masked[rows], kind="stable")]
    for group in np.split(rows, np.flatnonzero(masked[rows][1:] != masked[rows][:-1]) + 1) if len(rows) else ():
        yield cells[group[0]].decode(), group


def digits(cells: Cells, rows: Ints, span: tuple[int, int]) -> Any:
    """The whole number that stands at `span` in each of `rows`."""
    table = cells.view(np.uint8).reshape(len(cells), -1)
    number: Any = 0
    for place in range(*span):
        number = number * 10 + (table[rows, place].astype(np.int32) - ord("0"))
    return number
