"""Tables that stand under one another in a sheet. Those with the same headings become one sheet.

Each table is read under its own headings, so `column` finds a table whose heading differs from the first one's. Where
the headings are the same, `block` chooses. A sheet may have 50 different headings, since each costs a pass through it.
"""

import re
from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from problems.base.errors import InputError
from sizing.data.cells import plain, spaced, tidy
from sizing.data.sheet import SAMPLE_ROWS, Sheet
from sizing.data.table.kinds import A_DAY, AS_NINES, EMPTY, NUMBER, TEXT, TIME, Top, is_comment, kind_of, kinds_of
from sizing.data.table.layout import Blocks
from sizing.data.time import stamps
from sizing.data.values.units import find_unit

_MOST_HEADINGS = 50  # each costs a pass through the sheet
_FEWEST_ROWS = 3  # a shorter table beside a longer one is a summary, or part of the title
_MOST_BETWEEN = 8  # rows above a run that are looked at
_NAMES_TIME = re.compile(
    r"\b(?:(?:date ?)?time(?: ?stamp)?|date|period|hour|interval|day|year|from|start"
    r"|\w*zeit\w*|datum|von|fecha|hora|heure)\b(?! \d+$)"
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
    titles: tuple[str, ...]  # the lines above its heading


class _Row(NamedTuple):
    place: int
    cells: list[str]
    kinds: str


def find_tables(sheet: Sheet, top: Top) -> tuple[list[Table], Blocks]:
    runs = list(_runs(sheet, top))
    by_names: dict[tuple[str, ...], list[_Run]] = {}
    for run in runs:
        by_names.setdefault(run.names, []).append(run)
    if len(by_names) > _MOST_HEADINGS:
        raise InputError(
            f"{sheet.name}: has tables with more than the limit of {_MOST_HEADINGS} different headings; "
            "save the series by itself"
        )
    major = [names for names, own in by_names.items() if max(run.end - run.first for run in own) >= _FEWEST_ROWS]
    major = major or list(by_names)
    main = by_names[major[0]][0]
    counted = [run for run in runs if run.names in major or run.first > main.first]
    tables = [
        Table(
            _own_sheet(sheet, own, main, top.first, runs[-1].end),
            " ".join(names),
            {number for number, run in enumerate(counted, 1) if run.names == names},
            names not in major,
        )
        for names, own in by_names.items()
    ]
    first_lines = np.array([sheet.line(run.first) for run in counted], np.int64)
    return tables, Blocks(first_lines, [run.titles for run in counted], differ=len(major) > 1)


def _runs(sheet: Sheet, top: Top) -> Iterator[_Run]:
    """A run's time is in one column. The rows between two runs may hold the heading of the second."""
    column, run, end = -1, None, 0
    usual_shape: str | None = None  # of the last stamp
    between, time_names, first_stamps = deque[_Row](maxlen=_MOST_BETWEEN), set[str](), set[str]()
    for place, cells in enumerate(sheet.rows()):
        shape = cells[column].translate(AS_NINES) if 0 <= column < len(cells) else None
        if shape and shape == usual_shape and not between:  # as nearly all rows are
            end = place + 1
            continue
        is_own = shape is not None and kind_of(shape) == top.mark and not _is_title(cells)
        if is_own and not between:
            end, usual_shape = place + 1, shape
            continue
        if (is_comment(cells) and not sheet.added_columns) or not "".join(cells).strip():
            continue  # subheadings have become comments, and still part two runs
        cells = list(map(tidy, cells))
        row = _Row(place, cells, kinds_of(cells))
        if run and not between and _is_damaged(row, column):  # it stays with its table, to be refused there
            end = place + 1
            continue
        is_first, at = place == top.first and not is_own, row.kinds.find(top.mark)
        header = []
        if at >= 0 and (is_own or is_first or _may_be_data(row, top.mark)):
            starts_anew = at != column or cells[at] in first_stamps
            header = _header(list(between), row, at, time_names, starts_anew=starts_anew)
        if not (header or is_own or is_first):
            between.append(row)
            continue
        if run:
            yield run._replace(end=end)
        if header or is_first:
            column, header = at, header or list(between)[-1:]
            time_names.update(plain(name) for each in header[:1] for name in each.cells[column : column + 1])
            run = _headed_run(end, header, list(between), row, column, top)
        else:
            run = _Run(end, place, place, 0, run.names if run else (), _titles(list(between)))
        first_stamps.add(cells[column])
        end = place + 1
        between.clear()
    if run:
        yield run._replace(end=end)


def _is_title(cells: list[str]) -> bool:
    """A word and a date, as in "Import 13.06.2024", reads as a stamp with its weekday."""
    first = cells[0]
    return first[:1] == "#" or (first[:1].isalpha() and ":" not in first and not any(cells[1:]))


def _is_damaged(row: _Row, column: int) -> bool:
    is_stamp = column < len(row.cells) and re.match(r"\d|.*\d:\d\d", row.cells[column])
    return bool(is_stamp) and NUMBER in row.kinds[column + 1 :] and TIME not in row.kinds


def _may_be_data(row: _Row, mark: str) -> bool:
    return NUMBER in row.kinds and (TIME in row.kinds or row.kinds.lstrip()[0] == mark)


def _headed_run(start: int, header: list[_Row], between: list[_Row], row: _Row, column: int, top: Top) -> _Run:
    """Rows with a time and no value may open it. A heading beyond its data, such as a page's number, is no name."""
    heading = header[0].place if header else row.place
    first = next((each.place for each in header[1:] if each.kinds[column : column + 1] == top.mark), row.place)
    width = None if len(row.kinds) >= A_DAY else max(len(row.kinds), len(top.usual))
    names = tuple(plain(cell) for each in header if each.place < first for cell in each.cells[:width] if cell)
    return _Run(start, heading, first, 0, names, _titles([each for each in between if each.place < heading]))


def _header(above: list[_Row], row: _Row, column: int, known: set[str], *, starts_anew: bool) -> list[_Row]:
    """The rows from the heading on. There are none under a title, a total or a remark."""
    numbers = [i for i, kind in enumerate(row.kinds) if kind == NUMBER and i != column] or [column + 1]
    for at in range(len(above) - 1, -1, -1):
        cells, kinds = above[at].cells, above[at].kinds.ljust(max(numbers) + 1)
        name = cells[column] if column < len(cells) else ""
        if kinds[column : column + 1] not in (TEXT, EMPTY) or (at and _are_units(above[at], numbers, name)):
            continue
        over_values = [kinds[i] for i in numbers]
        is_wide = len(numbers) >= A_DAY and over_values.count(EMPTY) < len(numbers) / 2
        has_names = is_wide or (TEXT in over_values and TIME not in kinds and len(above[at].kinds) > len(row.kinds) / 2)
        if name and plain(name) in known and set(over_values) != {EMPTY}:
            return above[at:]
        if has_names:
            is_plain = starts_anew and (is_wide or set(over_values) == {TEXT})
            return above[at:] if is_plain or _NAMES_TIME.search(spaced(name)) else []
    return []


def _are_units(row: _Row, numbers: list[int], name: str) -> bool:
    if name[:1].isalpha() and not name.lower().startswith(("unit", "dd", "yy", "mm")):
        return False
    cells = {row.cells[i] for i in numbers if i < len(row.cells) and row.cells[i]}
    return all(re.fullmatch(r"[(\[].*[)\]]|-|\d+ ?m?", cell) or (len(cell) < 9 and find_unit(cell)) for cell in cells)


def _titles(rows: list[_Row]) -> tuple[str, ...]:
    return tuple(stamps.with_one_date("\t".join(each.cells).strip("#\t ")[:200]) for each in rows)


def _own_sheet(sheet: Sheet, runs: list[_Run], main: _Run, first_like: int, last_end: int) -> Sheet:
    """The file's title, and these runs under one heading. Other rows are blank, and later titles are comments."""
    start = runs[0].top
    title_rows = min(main.heading, start, SAMPLE_ROWS // 2) if start >= main.top else 0

    def as_comments(rows: Iterator[list[str]]) -> Iterator[list[str]]:
        return (["#", *row] if any(row) else [] for row in rows)

    def rows() -> Iterator[list[str]]:
        rest, at = sheet.rows(), start
        for place, row in enumerate(islice(rest, title_rows)):
            yield ["#", *row] if first_like <= place < main.top and any(row) else row  # or it would pass for data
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
