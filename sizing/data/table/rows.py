"""Fetching a table's rows from its sheet, with those that `where` leaves out dropped."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from kernels.state import Ints
from sizing.data.cells import Cells, plain, tidy, to_cells
from sizing.data.sheet import SAMPLE_ROWS, check_rows, too_many_cells
from sizing.data.source import setting
from sizing.data.table.day_columns import day_sets
from sizing.data.table.kinds import AS_NINES, NUMBER, TIME, is_comment, kind_of, kinds_of
from sizing.data.table.layout import Lacking, Layout
from sizing.data.values.numbers import is_number

Where = Mapping[str, Sequence[str]]

_CHUNK_ROWS = 500  # with more rows alive at once, the garbage collector takes twice as long as the reading
_JOINED_CHUNKS = 200


class Interrupted(Exception):
    """Something else stands among the data rows, perhaps the heading of another table."""


class Fetched(NamedTuple):
    lines: Ints  # each row's number in the file
    cells: dict[int, Cells]  # by column
    remarks: list[str]  # comments, and rows without a time, with tabs between the cells
    unmet: dict[tuple[str, str], str]  # by name and value, the refusal for a part of a list in `where` that no row has


class Labels(NamedTuple):
    """A column's texts as they are written, which `Cells` cannot hold if they are long or not ASCII."""

    codes: Ints  # for each row, its text's place in `texts`
    texts: list[str]

    @property
    def by_frequency(self) -> list[str]:
        counts = np.bincount(self.codes, minlength=len(self.texts))
        return [self.texts[code] for code in np.argsort(-counts, kind="stable") if counts[code]]


def fetch(layout: Layout, columns: Sequence[int], where: Where, values_a_row: int = 1) -> Fetched:
    """The first of `columns` holds the time, if there is one. Empty rows and comments are left out."""
    remarks, unmet, count = list[str](), dict[tuple[str, str], str](), 0
    lines, parts, joined = list[Any](), {column: list[Cells]() for column in columns}, 0
    for numbers, rows in _kept(layout, where, _watched(layout, columns[0], remarks), unmet):
        count += len(rows) * values_a_row
        check_rows(layout.sheet.name, count, spare=SAMPLE_ROWS)
        for column in parts:
            parts[column].append(to_cells([row[column] for row in rows]))
        lines.append(np.array(numbers, np.int64))
        if len(lines) - joined == _JOINED_CHUNKS:  # the memory of many small arrays is never given back
            for pieces in (lines, *parts.values()):
                pieces[joined:] = [np.concatenate(pieces[joined:])]
            joined += 1
    cells = {column: np.concatenate(part) for column, part in parts.items()}
    return Fetched(np.concatenate(lines), cells, remarks, unmet)


def fetch_labels(layout: Layout, columns: Sequence[int], lines: Ints) -> dict[int, Labels]:
    """Of the rows with these numbers."""
    known: dict[int, dict[str, int]] = {column: {} for column in columns}
    codes: dict[int, list[Any]] = {column: [np.zeros(0, np.int64)] for column in columns}
    wanted = np.unique(lines)
    for numbers, rows in _chunks(layout, []):
        within = wanted[slice(*np.searchsorted(wanted, [numbers[0], numbers[-1] + 1]))]
        chosen = [rows[at] for at in np.searchsorted(numbers, within)]
        for column, texts in known.items():
            codes[column].append(np.array([texts.setdefault(row[column], len(texts)) for row in chosen], np.int64))
    at = np.searchsorted(wanted, lines)
    return {column: Labels(np.concatenate(codes[column])[at], list(map(tidy, known[column]))) for column in columns}


def as_written(layout: Layout, column: int, cells: Cells) -> list[str]:
    """Cells hold a question mark for each letter that is not ASCII, so those are looked up in the sheet again."""
    found = [cell.decode() for cell in cells]
    if not any("?" in text for text in found):
        return found
    texts = {row[column] for _, rows in _chunks(layout, []) for row in rows}
    written = {to_cells([text])[0].decode(): tidy(text) for text in sorted(texts)}
    return [written.get(text, text) for text in found]


def where_setting(layout: Layout, where: Where, column: int, value: str | list[str] | None) -> str:
    """The whole of `where`, with this value for one column, or without that column."""
    kept = {name: each[0] if len(each) == 1 else each for name, each in where.items() if layout.find(name) != column}
    return setting("where", kept if value is None else kept | {str(layout.key(column)): value})


_Chunks = Iterator[tuple[list[int], list[list[str]]]]  # rows of the table's width, and their numbers


def _chunks(layout: Layout, remarks: list[str]) -> _Chunks:
    width = len(layout.names)
    all_rows, start = islice(layout.sheet.rows(), layout.first_row, None), layout.sheet.line(layout.first_row)
    while chunk := list(islice(all_rows, _CHUNK_ROWS)):
        numbers = []
        for line, row in enumerate(chunk, start):
            if len(row) != width or row[0][:1] in "# ":
                if not row or not "".join(row).strip():
                    continue
                if is_comment(row):
                    _remark(remarks, row)
                    continue
                spilled = [cell.strip() for cell in row[width:] if cell.strip()]  # a remark there is no number
                if spilled and all(map(is_number, spilled)) and is_number(row[width - 1].strip()):
                    raise too_many_cells(layout.sheet, line, is_a_day=width > 24 and bool(day_sets(layout.names)))
                row += [""] * (width - len(row))
            numbers.append(line)
        if numbers:
            yield numbers, chunk if len(numbers) == len(chunk) else [chunk[line - start] for line in numbers]
        start += len(chunk)


def _remark(remarks: list[str], row: list[str]) -> None:
    """The first and the last are kept, so that a footer is never crowded out."""
    remarks.append("\t".join(map(tidy, row[:50])))
    if len(remarks) > SAMPLE_ROWS:
        del remarks[SAMPLE_ROWS // 2]


def _watched(layout: Layout, column: int, remarks: list[str]) -> _Chunks:
    """Most sheets hold one table, and are spared a look through all their rows for others."""
    kind, is_below = TIME if layout.kinds[column] == TIME else NUMBER, False
    rows: list[list[str]] = []
    for numbers, rows in _chunks(layout, remarks):
        shapes = set("\n".join([row[column] for row in rows]).translate(AS_NINES).split("\n"))
        if is_below or any(kind_of(shape) != kind for shape in shapes):
            for row in rows:
                is_data = kind_of(row[column]) == kind
                if layout.blocks is None and (is_below if is_data else {TIME, NUMBER} <= set(kinds_of(row))):
                    raise Interrupted
                is_below = not is_data
                if is_below:
                    _remark(remarks, row)
        yield numbers, rows
    if rows and not is_below and len(list(filter(None, rows[-1]))) == 1:  # a footer may read as a span of time
        _remark(remarks, rows[-1])


def _kept(layout: Layout, where: Where, chunks: _Chunks, unmet: dict[tuple[str, str], str]) -> _Chunks:
    filters = {layout.find(name): set(map(plain, values)) for name, values in where.items()}
    seen, count = {column: Counter[str]() for column in filters}, 0
    for numbers, rows in chunks:
        for column, values in filters.items():
            cells = Counter([row[column] for row in rows])
            seen[column].update(cells)
            right = {cell for cell in cells if plain(cell) in values}
            numbers = [line for line, row in zip(numbers, rows, strict=True) if row[column] in right]
            rows = [row for row in rows if row[column] in right]
        count += len(rows)
        yield numbers, rows
    for name, asked in where.items():
        held = seen[layout.find(name)]
        known = set(map(plain, held))
        hint = "it holds " + ", ".join(repr(value[:40]) for value, _ in held.most_common(15))
        for value in (value for value in asked if plain(value) not in known):
            if not count:
                raise Lacking(layout, f"no row has {name} = {value!r}", hint, "value")
            unmet[name, value] = f"{layout.sheet.name}: no row has {name} = {value!r}; {hint}"
