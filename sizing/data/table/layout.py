"""Where a sheet's data starts, what its columns are called, and fetching them."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest
from typing import Any

import numpy as np

from kernels.state import Ints
from problems.base.errors import InputError, nearest
from sizing.data.cells import MISSING, Cells, plain, tidy, to_cells
from sizing.data.formats.declaration import Format
from sizing.data.formats.recognise import recognise
from sizing.data.sheet import SAMPLE_ROWS, Sheet
from sizing.data.time import stamps
from sizing.data.values.numbers import is_number
from sizing.data.values.units import find_unit

TIME, NUMBER, TEXT, EMPTY = "t", "n", "s", " "
_CHUNK_ROWS = 500  # with more rows alive at once, the garbage collector takes twice as long as the reading
_JOINED_CHUNKS = 200


class NoTable(InputError):
    """A sheet holds no series."""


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

    def heading(self, column: int) -> str:
        """Its name, with what stands under that."""
        return f"{self.names[column]} {self.units[column]}".strip()

    def texts(self, column: int) -> list[str]:
        return [row[column] for row in self.sample]

    def find(self, wanted: str) -> int:
        """A column by its name, a unique part of that, or its position."""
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
        if len(found) == 1:
            return found[0]
        if found:
            listed = ", ".join(f"{self.label(i)} ({i + 1})" for i in found[:12])
            raise InputError(
                f"{self.sheet.name}: column {wanted!r} fits several: {listed}; give the whole name or the position"
            )
        hint = (
            nearest(wanted, filter(None, self.names))
            if any(self.names)
            else f"it has no header, so give a position up to {len(names)}"
        )
        raise InputError(f"{self.sheet.name}: has no column {wanted!r}; {hint}")

    def fetch(self, columns: Sequence[int], where: Mapping[str, Sequence[str]]) -> tuple[Ints, dict[int, Cells]]:
        """Each data row's number in the file, and the cells of `columns`. Empty rows and comments are left out."""
        width, filters = len(self.names), {self.find(name): set(map(plain, values)) for name, values in where.items()}
        rows, start, seen = islice(self.sheet.rows(), self.first_row, None), self.first_row + 1, Counter[str]()
        lines, parts, joined = list[Any](), {column: list[Cells]() for column in columns}, 0
        while chunk := list(islice(rows, _CHUNK_ROWS)):
            kept = []
            for line, row in enumerate(chunk, start):
                if len(row) != width or row[0][:1] in "# ":
                    if not "".join(row).strip() or row[0].lstrip().startswith("#"):
                        continue
                    spilled = "".join(row[width:]).strip()  # a remark there is no part of a number
                    if is_number(spilled) and is_number(row[width - 1].strip()):
                        raise InputError(
                            f"{self.sheet.name}, row {line}: "
                            "has more cells than the header; is a decimal comma unquoted?"
                        )
                    row += [""] * (width - len(row))
                kept.append(line)
            for column, values in filters.items():
                cells = {chunk[line - start][column] for line in kept}
                seen.update(chunk[line - start][column] for line in kept)
                right = {cell for cell in cells if plain(cell) in values}
                kept = [line for line in kept if chunk[line - start][column] in right]
            for column in parts:
                parts[column].append(to_cells([chunk[line - start][column] for line in kept]))
            lines.append(np.array(kept, np.int64))
            start += len(chunk)
            if len(lines) - joined == _JOINED_CHUNKS:  # the memory of many small arrays is never given back
                for pieces in (lines, *parts.values()):
                    pieces[joined:] = [np.concatenate(pieces[joined:])]
                joined += 1
        unmet = {value for values in filters.values() for value in values} - set(map(plain, seen))
        if unmet or not sum(map(len, lines)):
            asked = ", ".join(
                f"{name} = {value!r}"
                for name, values in where.items()
                for value in values
                if not unmet or plain(value) in unmet
            )
            held = ", ".join(repr(value[:40]) for value, _ in seen.most_common(15))
            raise InputError(f"{self.sheet.name}: no row has {asked}; it holds {held}")
        return np.concatenate(lines), {column: np.concatenate(part) for column, part in parts.items()}


def _kind(cell: str) -> str:
    if cell.lower() in MISSING:
        return EMPTY
    return NUMBER if is_number(cell) else TIME if cell[-1:].isascii() and stamps.match(cell) else TEXT


def find_layout(sheet: Sheet) -> Layout:
    """Each cell of the first rows gets a letter for its kind, and each row's letters tell data from header."""
    rows = [[tidy(cell) for cell in row] for row in islice(sheet.rows(), SAMPLE_ROWS)]
    preamble = "\n".join("\t".join(row) for row in rows[:40]).lstrip()
    kinds = ["" if row and row[0].startswith("#") else "".join(map(_kind, row)).rstrip() for row in rows]
    first, usual = _first_data_row(sheet, kinds)
    data = [i for i in range(first, len(rows)) if _is_like(kinds[i], usual)]
    width, known = max(len(kinds[i]) for i in data), recognise(preamble)
    names, units = (list(known.header), []) if known.header else _header(sheet, rows[:first], kinds[:first], usual)
    typical_width = Counter(len(kinds[i]) for i in data).most_common(1)[0][0]
    if names and not known.header and len(names) < typical_width and sheet.separator == ",":
        raise InputError(f"{sheet.name}, row {first + 1}: has more cells than the header; is a decimal comma unquoted?")
    width = max(len(names), width if known.header or not names else typical_width)

    def padded(row: list[str]) -> list[str]:
        return [*row, *[""] * width][:width]

    columns = [Counter(kinds[i][column : column + 1].strip() for i in data) for column in range(width)]
    letters = "".join(next((kind for kind, _ in column.most_common() if kind), EMPTY) for column in columns)
    sample, above = [padded(rows[i]) for i in data], ["\t".join(row) for row in rows[:first] if any(row)]
    return Layout(sheet, known, preamble, first, padded(names), padded(units), letters, sample, above)


def _first_data_row(sheet: Sheet, kinds: list[str]) -> tuple[int, str]:
    """The data rows are the most common kind of row with a time in it, or failing that with a number."""
    timed = Counter(kind for kind in kinds if TIME in kind)
    counted = Counter(kind for kind in kinds if NUMBER in kind and TIME not in kind)
    common = timed if timed.total() >= 2 and 3 * timed.total() > counted.total() else counted or timed
    if not common:
        raise NoTable(
            f"{sheet.name}: holds no rows of data"
            + (f" in its first {SAMPLE_ROWS} rows" if len(kinds) == SAMPLE_ROWS else "")
        )
    usual = max(common, key=lambda kind: (common[kind], kind.count(NUMBER)))
    for i, kind in enumerate(kinds):
        labelled = any(a == TEXT and b == NUMBER for a, b in zip(kind, usual, strict=False))
        before_header = any(
            later and TEXT in later and not _is_like(later, usual) and len(later) >= len(usual)
            for later in kinds[i + 1 : i + 9]
        )
        if _is_like(kind, usual) and not (labelled and before_header):
            return i, usual
    return kinds.index(usual), usual


def _is_like(kind: str, usual: str) -> bool:
    """Whether a row has its time, or else its first number, where the data rows have."""
    mark = TIME if TIME in usual else NUMBER
    return kind[usual.index(mark) :][:1] == mark and (mark == TIME or len(kind) > len(usual) / 2 or kind[0] != TEXT)


def _header(sheet: Sheet, rows: list[list[str]], kinds: list[str], usual: str) -> tuple[list[str], list[str]]:
    """The names, and the row of units under them."""
    above = [i for i, kind in enumerate(kinds) if kind.strip() or (len(rows[i]) > 1 and rows[i][-1] == "-")]
    if not above and rows and len(rows[-1]) == len(usual) > 1:
        return [cell.lstrip("# ") for cell in rows[-1]], []  # a header behind a comment mark
    if not above:
        return [], []
    last, key = rows[above[-1]], usual.index(TIME if TIME in usual else NUMBER)
    stamp = last[key] if key < len(last) else ""
    if (
        NUMBER in kinds[above[-1]][key + 1 :]
        and len(kinds[above[-1]]) == len(usual)
        and (re.match(r"\d", stamp) or (len(above) > 1 and len(usual) < 20))
    ):
        raise InputError(f"{sheet.name}, row {above[-1] + 1}: cannot read the time {stamp!r}")

    def is_wide(row: list[str]) -> bool:
        reach = max((i + 1 for i, cell in enumerate(row) if cell), default=0)
        return reach > len(usual) / 2

    if len(above) > 1 and is_wide(rows[above[-2]]) and _is_units(last, stamp, rows[above[-2]], key):
        return _trimmed(rows[above[-2]], len(usual)), last
    if not is_wide(last):
        return [], []
    names = _trimmed(last, len(usual))
    if all(re.fullmatch(r"\[.*\]|", cell) for i, cell in enumerate(names) if i != key):  # units, with names further up
        upper = [rows[i] for i in above[-4:-1] if is_wide(rows[i]) and not rows[i][key]]
        stacked = zip_longest(*upper, names, fillvalue="")
        return [" ".join(filter(None, cells)) for cells in stacked][: len(names)], []
    if len(above) > 1 and len(set(filter(None, names))) < len(list(filter(None, names))):
        group, groups = "", []
        for cell in [*rows[above[-2]], *[""] * len(names)][: len(names)]:
            groups.append(group := cell or group)
        # What stands above a time column is no group of its own, and "End Date" there would turn starts into ends.
        is_time = [kind == TIME for kind in usual.ljust(len(names))]
        names = [name if is_time[i] else f"{groups[i]} {name}".strip() for i, name in enumerate(names)]
    return names, []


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
