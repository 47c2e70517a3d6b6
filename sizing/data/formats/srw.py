"""SAM's .srw wind files: a year without stamps, under a row of names, one of units and one of heights.

The file does not state its clock, so it is taken to be in the site's standard time. One that is in UTC needs
`timezone = "UTC"` in its series.
"""

import re
from collections.abc import Iterator
from itertools import islice, zip_longest

from sizing.data.cells import plain, tidy
from sizing.data.formats.declaration import Format
from sizing.data.sheet import Sheet
from sizing.data.values.numbers import is_number
from sizing.data.values.wind_headings import heading_at

_TOP_ROWS = 30
_SPEEDS = {"speed", "velocity"}
_NAMES = {*_SPEEDS, "temperature", "temp", "pressure", "pres", "direction", "dir"}
_MARK = "# SAM wind resource, with the heights in its headings"

FORMAT = Format(name="SAM .srw", sign=rf"\A{_MARK}", zone="standard", is_for_wind=True)


def with_one_header(sheet: Sheet) -> Sheet | None:
    """With headings such as "Speed at 100m (m/s)", and each data row in its old place. None for any other sheet."""
    found = _with_one_header(sheet)
    if found is None and sheet.separator == ";":  # a whole speed beside a whole direction passes for a decimal comma
        found = _with_one_header(_split_at_commas(sheet))
    return found


def _split_at_commas(sheet: Sheet) -> Sheet:
    return sheet._replace(rows=lambda: (";".join(row).split(",") for row in sheet.rows()), separator=",")


def _with_one_header(sheet: Sheet) -> Sheet | None:
    top = [(place, row) for place, row in enumerate(islice(sheet.rows(), _TOP_ROWS)) if "".join(row).strip()]
    for (_, names), (_, units), (last, heights) in zip(top, top[1:], top[2:], strict=False):
        if _are_header(names, units, heights) and (_are_sams(names) or _is_a_year(sheet, last, heights)):
            columns = zip_longest(names, units, heights, fillvalue="")
            return _under(sheet, last, [heading_at(*map(tidy, cells)) for cells in columns])
    return None


def _are_header(names: list[str], units: list[str], heights: list[str]) -> bool:
    words = {plain(name).removeprefix("wind ") for name in names} - {""}
    if not words & _SPEEDS or any(is_number(tidy(cell)) for cell in units):
        return False
    return all(is_number(tidy(cell)) for cell in heights if cell.strip())


def _are_sams(names: list[str]) -> bool:
    return {plain(name).removeprefix("wind ") for name in names} <= {"", *_NAMES}


def _is_a_year(sheet: Sheet, last: int, heights: list[str]) -> bool:
    """Whether they are whole metres, and a whole year of other numbers follows, so that they are none of its values."""
    if not all(re.fullmatch(r"\d{1,3}|", cell.strip()) for cell in heights):
        return False
    firsts = [row[0].strip() for row in islice(sheet.rows(), last + 1, None) if row and is_number(row[0].strip())]
    is_year = len(firsts) > 0 and not (len(firsts) % 8760 and len(firsts) % 8784)
    return is_year and 2 * sum(map(str.isdecimal, firsts)) < len(firsts)


def _under(sheet: Sheet, last: int, headings: list[str]) -> Sheet:
    """The row about the site is dropped, since its numbers can pass for data."""

    def rows() -> Iterator[list[str]]:
        yield [_MARK]
        yield from ([] for _ in range(last - 1))
        yield list(headings)
        yield from islice(sheet.rows(), last + 1, None)

    return sheet._replace(rows=rows)
