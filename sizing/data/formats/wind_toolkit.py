"""NREL's WIND Toolkit and SAM's wind CSV.

Their datasets tell the clock in different ways: each value follows its label, or stands under it.
"""

import re
from collections.abc import Iterator
from itertools import islice

from problems.base.errors import InputError
from sizing.data.cells import MISSING, plain, tidy
from sizing.data.formats.declaration import NUMBER, Format
from sizing.data.sheet import Sheet
from sizing.data.time.zone_names import OFFSETS_H
from sizing.data.values.numbers import is_number
from sizing.data.values.wind_headings import height_m, is_mean_speed

_TOP_ROWS = 30
_MARK = "# WIND Toolkit, with its hours east of Greenwich:"
_OF_STAMPS, _OF_SITE = ("datatimezone", "timezone"), ("sitetimezone", "localtimezone")
_SIGNS = {"datatimezone", *_OF_SITE}  # many other files have a "time zone"

FORMAT = Format(
    name="WIND Toolkit",
    sign=rf"\A{_MARK}",
    stamps="within",
    facts={"offset_h": rf"\A{_MARK} {NUMBER}"},
    is_for_wind=True,
)


def with_one_title(sheet: Sheet, notes: list[str], *, has_timezone: bool) -> Sheet | None:
    """With one title that holds its offset, and each data row in its old place. None for any other sheet."""
    top = [[tidy(cell) for cell in row] for row in islice(sheet.rows(), _TOP_ROWS)]
    with_zone = next((place for place, row in enumerate(top) if _SIGNS.intersection(map(_label, row))), len(top))
    header = next((place for place in range(with_zone + 1, len(top)) if any(map(_is_speed, top[place]))), None)
    if header is None:
        return None
    about = [row for row in top[:header] if any(row)]
    of_stamps = _stated(about, _OF_STAMPS)
    stated = of_stamps or _stated(about, _OF_SITE)
    if not stated:
        return None
    offset_h = _offset_h(stated)
    if offset_h is None and not has_timezone:
        raise InputError(
            f"{sheet.name}: its time zone {stated!r} is not a number of hours from UTC; set timezone in the series"
        )
    if not of_stamps and not has_timezone:
        notes.append(
            f"The file names only its site's zone, UTC{offset_h:+g}, which was taken for its stamps too; "
            "timezone in the series overrides that."
        )

    def rows() -> Iterator[list[str]]:
        yield [_MARK if offset_h is None else f"{_MARK} {offset_h:g}"]
        yield from ([] for _ in range(header - 1))
        yield from islice(sheet.rows(), header, None)

    return sheet._replace(rows=rows)


def _label(cell: str) -> str:
    return plain(cell).replace(" ", "")


def _is_speed(cell: str) -> bool:
    """At a stated height."""
    return height_m(cell) is not None and is_mean_speed(cell)


def _stated(rows: list[list[str]], labels: tuple[str, ...]) -> str:
    """The value of the first of these labels: under it in a row of labels alone, and else beside it."""
    for row, below in zip(rows, [*rows[1:], []], strict=False):
        has_values = any(is_number(cell) or _offset_h(cell) is not None for cell in row)
        for cell, value in zip(row, row[1:] if has_values or not below else below, strict=False):
            if _label(cell) in labels and value.lower() not in MISSING:
                return value
    return ""


def _offset_h(text: str) -> float | None:
    if text.upper() in ("UTC", "GMT"):
        return 0.0
    if not re.fullmatch(r"[+-]?\d+([.,]\d+)?(e[+-]\d\d)?", text):
        return None
    hours = float(text.replace(",", "."))
    return hours if OFFSETS_H[0] <= hours <= OFFSETS_H[1] else None
