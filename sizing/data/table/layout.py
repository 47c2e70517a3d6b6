"""What the columns of a sheet's table are called, and finding one of them.

Titles, comments that start with #, and empty rows above the table are passed over. Rows of units and of heights count
as part of the headings. A column is found by its name in any letter case, by a unique part of its name, or by its
position from 1. Of tables that stand side by side, the one that holds `column` is read.
"""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import zip_longest
from typing import Literal, NamedTuple

from kernels.state import Ints
from problems.base.errors import InputError, nearest
from sizing.data.cells import plain
from sizing.data.formats.declaration import Format
from sizing.data.formats.recognise import recognise
from sizing.data.sheet import Sheet, too_many_cells
from sizing.data.table.day_columns import day_sets
from sizing.data.table.kinds import EMPTY, NUMBER, TIME, Top, find_top, is_comment, is_like
from sizing.data.time import stamps
from sizing.data.values.units import find_unit
from sizing.data.values.wind_headings import heading_at


class Lacking(InputError):
    """A table lacks a column or a value that is asked for. Another table of its file may have it."""

    def __init__(self, layout: "Layout", lack: str, hint: str, of: Literal["column", "one column", "value"]) -> None:
        super().__init__(f"{layout.sheet.name}: {lack}; {hint}")
        self.layout, self.lack, self.of = layout, lack, of


class Blocks(NamedTuple):
    """The tables that stand under one another in a sheet."""

    first_lines: Ints  # of each table's data
    titles: list[tuple[str, ...]]  # the lines above each, with one date for all their dates
    differ: bool  # whether some of them have other headings


@dataclass(frozen=True)
class Layout:
    sheet: Sheet
    format: Format
    preamble: str  # the first rows, with tabs between the cells
    first_row: int
    names: list[str]  # empty texts where there is no header
    units: list[str]  # the row under the header
    kinds: str  # a letter for each column
    sample: list[list[str]]  # the first data rows
    above: list[str]  # the rows before them that are not empty, with tabs between the cells
    beside: list[str]  # notes that stand beside the first data rows
    blocks: Blocks | None = None  # None until the whole sheet has been looked through

    @property
    def preamble_above(self) -> str:
        """The rows before the data."""
        return "\n".join(self.above)

    @property
    def title(self) -> str:
        """The rows before the header."""
        return "\n".join(self.above[:-1] if any(self.names) else self.above)

    def label(self, column: int) -> str:
        return repr(self.names[column]) if self.names[column] else f"column {column + 1}"

    def key(self, column: int) -> str | int:
        """What finds it again: its name, or else its position."""
        return self.names[column] if self.names[column] and self.names.count(self.names[column]) == 1 else column + 1

    def heading(self, column: int) -> str:
        """Its name, with what stands under that."""
        return f"{self.names[column]} {self.units[column]}".strip()

    def texts(self, column: int) -> list[str]:
        return [row[column] for row in self.sample]

    def find(self, wanted: str, kind: str | None = None) -> int:
        """A column by its name, a unique part of that, or its position. Of several, the only one of this `kind`."""
        word, names = plain(wanted), [plain(name) for name in self.names]
        bare = [re.sub(r" ?[(\[].*", "", name) for name in names]
        squeezed = [re.sub(r"\W", "", name) for name in names]
        tries = (
            [i for i, name in enumerate(self.names) if name == wanted],
            [i for i, name in enumerate(names) if name == word],
            [int(word) - 1] if word.isdecimal() and 1 <= int(word) <= len(names) else [],
            [i for i, name in enumerate(bare) if name == word],
            [i for i, name in enumerate(squeezed) if name and name == re.sub(r"\W", "", word)],
            [i for i, name in enumerate(names) if word and word in name and not word.isdecimal()],
        )
        found = next(filter(None, tries), [])
        of_kind = [i for i in found if self.kinds[i] == kind]
        if len(of_kind) == 1 and all(self.kinds[i] != EMPTY for i in found):
            return of_kind[0]
        if len(found) == 1:
            return found[0]
        if found:
            listed = ", ".join(f"{self.label(i)} ({i + 1})" for i in found[:12])
            raise Lacking(
                self, f"column {wanted!r} fits several: {listed}", "give the whole name or the position", "one column"
            )
        hint = (
            nearest(wanted, filter(None, self.names))
            if any(self.names)
            else f"it has no header, so give a position up to {len(names)}"
        )
        raise Lacking(self, f"has no column {wanted!r}", hint, "column")


def find_layout(sheet: Sheet, top: Top | None = None) -> Layout:
    rows, kinds, first, usual, _ = top or find_top(sheet)
    preamble = "\n".join("\t".join(row) for row in rows[:40]).lstrip()
    data = [i for i in range(first, len(rows)) if is_like(kinds[i], usual)]
    width, known = max(len(kinds[i]) for i in data), recognise(preamble)
    headed = usual[: len(usual) - sheet.added_columns]
    names, units = (list(known.header), []) if known.header else _header(sheet, rows[:first], kinds[:first], headed)
    typical_width = Counter(len(kinds[i]) for i in data).most_common(1)[0][0]
    if names and not known.header and len(names) + sheet.added_columns < typical_width and sheet.separator == ",":
        raise too_many_cells(sheet, sheet.line(first))
    width = max(len(names), width if known.header or not names else typical_width)

    def padded(row: list[str]) -> list[str]:
        return [*row, *[""] * width][:width]

    columns = [Counter(kinds[i][column : column + 1].strip() for i in data) for column in range(width)]
    letters = "".join(next((kind for kind, _ in column.most_common() if kind), EMPTY) for column in columns)
    sample, above = [padded(rows[i]) for i in data], ["\t".join(row) for row in rows[:first] if any(row)]
    sparse = [i for i, column in enumerate(columns) if 10 * (column.total() - column[""]) <= len(data)]
    beside = [cell for i in data[:20] for cell in (*(padded(rows[i])[at] for at in sparse), *rows[i][width:]) if cell]
    return Layout(sheet, known, preamble, first, padded(names), padded(units), letters, sample, above, beside)


def _header(sheet: Sheet, rows: list[list[str]], kinds: list[str], usual: str) -> tuple[list[str], list[str]]:
    """The names, and the row of units under them."""
    above = [i for i, kind in enumerate(kinds) if kind.strip() or (len(rows[i]) > 1 and rows[i][-1] == "-")]
    if commented := _commented_header(rows, kinds, above, usual):
        return commented, []
    if not above:
        return [], []
    last, key = rows[above[-1]], max(usual.find(TIME if TIME in usual else NUMBER), 0)
    stamp = last[key] if key < len(last) else ""
    if len(above) > 2 and _are_heights(last, stamp, rows[above[-2]], key):
        columns = zip_longest(rows[above[-3]], rows[above[-2]], last, fillvalue="")
        return [heading_at(name, unit, _height(cell)) for name, unit, cell in columns], []
    if (
        NUMBER in kinds[above[-1]][key + 1 :]
        and len(kinds[above[-1]]) == len(usual)
        and (re.match(r"\d", stamp) or (len(above) > 1 and len(usual) < 20))
    ):
        raise InputError(f"{sheet.name}, row {sheet.line(above[-1])}: cannot read the time {stamp!r}")

    def is_wide(row: list[str]) -> bool:
        reach = max((i + 1 for i, cell in enumerate(row) if cell), default=0)
        return reach > len(usual) / 2

    if len(above) > 1 and is_wide(rows[above[-2]]) and _is_units(last, stamp, rows[above[-2]], key):
        return _trimmed(rows[above[-2]], len(usual)), last
    if not is_wide(last):
        return [], []
    names = _trimmed(last, len(usual))
    sets = day_sets(names)
    if len({each.name for each in sets}) == len(sets) > 0:  # flags between the steps of a day repeat their name
        return names, []
    if all(re.fullmatch(r"\[.*\]|", cell) for i, cell in enumerate(names) if i != key):  # units, with names further up
        upper = [rows[i] for i in above[-4:-1] if is_wide(rows[i]) and not rows[i][key]]
        stacked = zip_longest(*upper, names, fillvalue="")
        return [" ".join(filter(None, cells)) for cells in stacked][: len(names)], []
    is_under_a_row = len(above) > 1 and not any(map(is_comment, rows[above[-2] : above[-1]]))
    if is_under_a_row and len(set(filter(None, names))) < len(list(filter(None, names))):
        group, groups = "", []
        for cell in [*rows[above[-2]], *[""] * len(names)][: len(names)]:
            groups.append(group := cell or group)
        # What stands above a time column is no group of its own, and "End Date" there would turn starts into ends.
        is_time = [kind == TIME for kind in usual.ljust(len(names))]
        names = [name if is_time[i] else f"{groups[i]} {name}".strip() for i, name in enumerate(names)]
    return names, []


def _commented_header(rows: list[list[str]], kinds: list[str], above: list[int], usual: str) -> list[str]:
    """A header behind a comment mark is the last row, has a name for each column, and no other row above has."""
    last = next((row for row in reversed(rows) if "".join(row).strip("# ")), [])
    if not is_comment(last) or any(len(kinds[i]) >= len(usual) for i in above[-1:]):
        return []
    names = _trimmed([cell.lstrip("# ") for cell in last], len(usual))
    is_header = len(names) == len(usual) > 1 and not any(stamps.dates_in(name) for name in names)
    return names if is_header else []


def _height(cell: str) -> str:
    found = re.fullmatch(r"(\d{1,3}(?:[.,]\d+)?(?:e\+0\d)?) ?m?", cell)
    return found[1] if found else ""


def _are_heights(row: list[str], stamp: str, units: list[str], key: int) -> bool:
    """Whether a row without a time has a height under each unit of speed."""
    speeds = [i for i, cell in enumerate(units) if (unit := find_unit(cell)) and unit.dimension == "speed"]
    is_label = not stamp or re.match(r"(?i)heights?|level|höhe|-$", stamp)
    return bool(is_label and speeds and all(i != key and i < len(row) and _height(row[i]) for i in speeds))


def _trimmed(row: list[str], width: int) -> list[str]:
    return row[: max([width, *(i + 1 for i, cell in enumerate(row) if cell)])]


def _is_units(row: list[str], stamp: str, upper: list[str], key: int) -> bool:
    cells = [cell for i, cell in enumerate(row) if cell and (i != key or len(row) == 1)]
    bare = [
        cell
        for cell in cells
        if re.fullmatch(r"[(\[].*[)\]]|-|units?", cell)
        or (len(cell) < 9 and "_" not in cell and " " not in cell and find_unit(cell))
    ]
    has_name = key < len(upper) and bool(upper[key]) and not upper[key].endswith(":")
    like_a_name = re.search(r"time|date|hour|zeit|datum|fecha", stamp, re.IGNORECASE) and not re.match(r"[(\[]", stamp)
    return has_name and not like_a_name and (not stamp or 2 * len(bare) >= len(cells) > 0)
