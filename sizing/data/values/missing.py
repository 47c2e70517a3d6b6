"""Codes that stand for no value.

A code that `missing` lists, or that the text above the table declares, is a gap. A usual code that is not declared,
such as ±999, ±9999 or 32767, is refused if it lies four times beyond all other values of its sign. It could be a real
spike, so it is neither kept nor dropped in silence. `missing = []` says that it is real.
"""

import re
from collections.abc import Callable, Sequence

import numpy as np

from kernels.state import Floats
from problems.base.errors import InputError
from problems.base.words import counted, number_text

_NINES = (999, 999.9, 9999, 9999.9, 99_999, 99_999.9, 999_999, 9_999_999)
_USUAL_CODES = (*_NINES, *(-code for code in _NINES), -99, -99.9, -6999, -7999, 32_767, -32_767, -32_768, 65_535)
_APART = 4  # a code lies this many times beyond all other values of its sign; a real spike has neighbours
_ORDINARY = 1000  # a value below this can be a real one that stands alone
_OFTEN = 3
_NO_VALUE = r"(?:missing|no ?data|fill ?_?value|fehlwert|invalid)[^\n\d]{0,160}?(-\d+(?:\.\d+)?|9{3,}(?:\.\d+)?)\b"


def codes_in_title(title: str) -> tuple[float, ...]:
    """The numbers that it says stand for no value."""
    return tuple(float(code) for code in re.findall(_NO_VALUE, title, re.IGNORECASE))


def _as_written(code: float) -> str:
    """Without thousands separators, so that the reader can search the file for it."""
    return number_text(code, 10).replace(",", "")


def without_codes(values: Floats, codes: Sequence[float], notes: list[str]) -> Floats:
    for code in codes:
        if count := np.count_nonzero(values == code):
            notes.append(
                f"{counted(count, 'value')} of {_as_written(code)} {'was' if count == 1 else 'were'} taken as missing."
            )
    return np.where(np.isin(values, codes), np.nan, values)


def refuse_undeclared_code(values: Floats, place: Callable[[int], str]) -> None:
    is_code = np.isin(values, _USUAL_CODES)
    if not is_code.any():
        return
    others = values[~is_code & ~np.isnan(values)]
    for code in np.unique(values[is_code]):
        rows, reach = np.flatnonzero(values == code), (others * np.sign(code)).max(initial=0.0)
        may_be_real = (0 < code < _ORDINARY or abs(code) < 100) and len(rows) < _OFTEN
        if abs(code) > _APART * reach and not may_be_real and not (abs(code) < 100 and reach):
            how_often, written = "once" if len(rows) == 1 else f"{len(rows):,} times", _as_written(code)
            raise InputError(
                f"{place(int(rows[0]))}: {written} appears {how_often}, far from all other values, and looks like a "
                f"code for no value. Set missing = {written}, or missing = [] if it is real"
            )
