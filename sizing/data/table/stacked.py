"""Tables that stand under one another in a sheet. Those with the same headings become one sheet."""

import re
from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from problems.base.errors import InputError
from sizing.data.cells import plain, spaced, tidy
from sizing.data.sheet import SAMPLE_ROWS, Sheet
from sizing.data.table.kinds import EMPTY, NUMBER, TEXT, TIME, Top, is_comment, kind_of, kinds_of
from sizing.data.table.layout import Blocks
from sizing.data.time import stamps
from sizing.data.values.units import find_unit

MOST_HEADINGS = 50  # each costs a pass through the sheet
_FEWEST_ROWS = 3  # a shorter table beside a longer one is a summary, or part of the title
_HEADER_ROWS = 4
_A_DAY = 20  # so many columns may be headed by times or numbers
_NAMES_TIME = re.compile(
    r"time|date|period|hour|interval|\bday|year|zeit|datum|fecha|hora|heure|\b(?:from|start|von)\b"
)


class Table(NamedTuple):
    """All tables of a sheet that have one heading."""

    sheet: Sheet
    heading: str
    numbers: set[int]  # by which `block` names them
    is_minor: bool


class _Run(NamedTuple):
    """Data rows with nothing but blanks and comments among them. All are places in the sheet."""

    top: int  # just below the run before
    heading: int  # the same as `first` if it has none of its own
    first: int
    end: int
    names: tuple[str, ...]
    label: str


class _Row(NamedTuple):
    place: int
    cells: list[str]
    kinds: str


def find_tables(sheet: Sheet, top: Top) -> tuple[list[Table], Blocks]:
    runs = list(_runs(sheet, top))
    by_names: dict[tuple[str, ...], list[_Run]] = {}
    for run in runs:
        by_names.setdefault(run.names, []).append(run)
    if len(by_names) > MOST_HEADINGS:
        raise InputError(
            f"{sheet.name}: has tables with more than the limit of {MOST_HEADINGS} different headings; "
            "save the series by itself"
        )
    major = [names for names, own in by_names.items() if max(run.end - run.first for run in own) >= _FEWEST_ROWS]
    major = major or list(by_names)
    main = by_names[major[0]][0]
    counted = [run for run in runs if run.names in major or run.first > main.first]
    tables = [
        Table(
            _own_sheet(sheet, own, main, runs[-1].end),
            " ".join(names),
            {number for number, run in enumerate(counted, 1) if run.names == names},
            names not in major,
        )
        for names, own in by_names.items()
    ]
    first_lines = np.array([sheet.line(run.first) for run in counted], np.int64)
    return tables, Blocks(first_lines, [run.label for run in counted], differ=len(major) > 1)


def _runs(sheet: Sheet, top: Top) -> Iterator[_Run]:
    mark, column, run, end = top.mark, -1, None, 0
    between, headings, is_apart = deque[_Row](maxlen=2 * _HEADER_ROWS), set[str](), True
    for place, cells in enumerate(sheet.rows()):
        is_own = 0 <= column < len(cells) and kind_of(cells[column]) == mark and cells[0][:1] != "#"
        if is_own and not between:
            end, is_apart = place + 1, False
            continue
        if is_comment(cells) or not "".join(cells).strip():
            is_apart |= not between
            continue
        cells = list(map(tidy, cells))
        row = _Row(place, cells, kinds_of(cells))
        is_first = place == top.first and not is_own
        header = []
        if is_own or is_first or (NUMBER in row.kinds and (row.kinds.lstrip()[0] == mark or TIME in row.kinds)):
            at = row.kinds.find(mark)
            header = _header(list(between), row, at, headings, is_apart or at != column) if at >= 0 else []
        if not (header or is_own or is_first):
            between.append(row)
            continue
        if run:
            yield run._replace(end=end)
        if header or is_first:
            column = row.kinds.index(mark)
            header = header or list(between)[-1:]
            headings.update(plain(name) for each in header[:1] for name in each.cells[column : column + 1])
        heading = header[0].place if header else place
        # Rows with a time and no value may open a table.
        first = next((each.place for each in header[1:] if each.kinds[column : column + 1] == mark), place)
        names = tuple(plain(cell) for each in header if each.place < first for cell in each.cells if cell)
        names = run.names if run and not (header or is_first) else names
        run = _Run(end, heading, first, 0, names, _label([each for each in between if each.place < heading]))
        end, is_apart = place + 1, False
        between.clear()
    if run:
        yield run._replace(end=end)


def _header(above: list[_Row], row: _Row, column: int, known: set[str], is_apart: bool) -> list[_Row]:
    """The rows from the heading on. None if those above are a title, a total or a remark."""
    numbers = [i for i, kind in enumerate(row.kinds) if kind == NUMBER and i != column] or [column + 1]
    for at in range(len(above) - 1, -1, -1):
        cells, kinds = above[at].cells, above[at].kinds.ljust(max(numbers) + 1)
        name = cells[column] if column < len(cells) else ""
        if kinds[column : column + 1] not in (TEXT, EMPTY) or (at and _are_units(above[at], numbers, name)):
            continue
        over_values = [kinds[i] for i in numbers]
        is_wide = len(numbers) >= _A_DAY and over_values.count(EMPTY) < len(numbers) / 2
        has_names = is_wide or (TEXT in over_values and TIME not in kinds and len(above[at].kinds) > len(row.kinds) / 2)
        if name and plain(name) in known and set(over_values) != {EMPTY}:
            return above[at:]
        if has_names:
            is_plain = is_apart and (is_wide or set(over_values) == {TEXT})
            return above[at:] if is_plain or _NAMES_TIME.search(spaced(name)) else []
    return []


def _are_units(row: _Row, numbers: list[int], name: str) -> bool:
    cells = [row.cells[i] for i in numbers if i < len(row.cells) and row.cells[i]]
    are_short = all(
        re.fullmatch(r"[(\[].*[)\]]|-|\d+ ?m?", cell) or (len(cell) < 9 and find_unit(cell)) for cell in cells
    )
    return are_short and (not name or not name[0].isalpha() or name.lower().startswith(("unit", "dd", "yy", "mm")))


def _label(titles: list[_Row]) -> str:
    """The last line above the heading that is more than a date."""
    texts = [" ".join(filter(None, each.cells))[:200] for each in titles]
    undated = [text for text in texts if not stamps.dates_in(text)]
    if undated or not texts:
        return undated[-1] if undated else ""
    return re.sub(r"\d[\d./:T -]{6,}", "", texts[-1]).strip()


def _own_sheet(sheet: Sheet, runs: list[_Run], main: _Run, last_end: int) -> Sheet:
    """The file's title, and these runs under one heading. Other rows are blank, and later titles are comments."""
    start = 0 if runs[0] == main else runs[0].top
    title_rows = min(main.heading, SAMPLE_ROWS // 2) if start > main.heading else 0

    def as_comments(rows: Iterator[list[str]]) -> Iterator[list[str]]:
        return (["#", *row] if any(row) else [] for row in rows)

    def rows() -> Iterator[list[str]]:
        rest, at = sheet.rows(), start
        yield from islice(rest, title_rows)
        deque(islice(rest, start - title_rows), maxlen=0)
        for run in runs:
            if run is not runs[0]:
                yield from ([] for _ in islice(rest, run.top - at))
                at = run.top
                if run.heading < run.first:
                    yield from as_comments(islice(rest, run.heading - at))
                    yield from ([] for _ in islice(rest, run.first - run.heading))
                    at = run.first
            yield from islice(rest, run.end - at)
            at = run.end
        yield from rest if at == last_end else as_comments(islice(rest, last_end - at, None))

    return sheet._replace(rows=rows, rows_before=sheet.rows_before + start - title_rows)
