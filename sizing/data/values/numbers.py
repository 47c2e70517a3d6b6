"""Numbers with any decimal and thousands mark, and negative ones as accountants write them: (12.50) or 12.50-.

Thousands may be marked by a point, a comma, an apostrophe or a space. A currency's sign may stand in each cell.
"""

import re
from collections.abc import Callable

import numpy as np

from kernels.state import Floats
from problems.base.errors import InputError
from sizing.data.cells import MISSING, Cells, shapes

_GROUPED = r"\d{1,3}(?:[M' ]\d{2,3})*[M' ]\d{3}"  # M stands for the thousands mark, and P for the decimal one
_UNSIGNED = rf"(?:(?:\d+|{_GROUPED})(?:[P]\d*)?|[P]\d+)(?:[eE][+-]?\d+)?"
_PATTERN = rf"[+-]?{_UNSIGNED}|\( ?{_UNSIGNED} ?\)|{_UNSIGNED} ?-"
_NUMBER = {point: re.compile(_PATTERN.replace("M", other).replace("P", point)) for point, other in (".,", ",.")}


def is_number(text: str) -> bool:
    return any(pattern.fullmatch(text) for pattern in _NUMBER.values())


def decimal_marks(cells: Cells) -> dict[str, int]:
    """The decimal marks that cells prove, each with the first row that does."""
    proof: dict[str, int] = {}
    for text, rows in shapes(cells):
        fits = [point for point, pattern in _NUMBER.items() if pattern.fullmatch(text)]
        if len(fits) == 2 and (mark := re.search(r"[.,]", text)):
            rows = rows[np.strings.startswith(np.strings.lstrip(cells[rows], b"+-( "), b"0")]  # 0.123 has no thousands
            fits = [mark[0]] if len(rows) or "e" in text.lower() else []
        if len(fits) == 1:
            proof[fits[0]] = min(proof.get(fits[0], len(cells)), int(rows[0] if len(rows) else 0))
    return proof


def to_numbers(cells: Cells, point: str, place: Callable[[int], str]) -> Floats:
    """NaN where a cell says that it has no value. `place` names a row for an error."""
    values = np.full(len(cells), np.nan)
    for text, rows in shapes(cells):
        if text.lower() in MISSING:
            continue
        if not _NUMBER[point].fullmatch(text):
            remedy = (
                f'other cells have "{point}" as the decimal mark'
                if is_number(text)
                else "correct it, or empty it and set gaps"
            )
            raise InputError(f"{place(rows[0])}: {text!r} is not a number; {remedy}")
        is_negative = text.endswith((")", "-"))
        part = np.strings.add(b"-", np.strings.strip(cells[rows], b"()- ")) if is_negative else cells[rows]
        for mark in set(text) & set(".,' ") - {point}:
            part = np.strings.replace(part, mark.encode(), b"")
        with np.errstate(over="ignore"):
            values[rows] = (np.strings.replace(part, b",", b".") if point == "," else part).astype(float)
    for row in np.flatnonzero(np.abs(values) > 1e15)[:1]:
        raise InputError(f"{place(row)}: {cells[row].decode()} is too large to be a reading")
    return values


def money_sign(texts: list[str]) -> str | None:
    """The sign of a column that is formatted as money, as in $410.89 or £ (12.50)."""
    written = [text for text in texts if text.lower() not in MISSING]
    sign = next((each for each in "$€£¥" if written and each in written[0]), None)
    return sign if sign and any(is_number(text.replace(sign, "").strip()) for text in written) else None


def without_money_signs(cells: Cells, sign: str) -> Cells:
    """In that format a dash beside the sign is 0. The cells hold a sign that is not ASCII as a question mark."""
    mark = sign.encode("ascii", "replace")
    bare = np.strings.strip(np.strings.replace(np.strings.replace(cells, mark, b""), b"- ", b"-"))
    return np.where((bare == b"-") & (bare != cells), b"0", bare)
