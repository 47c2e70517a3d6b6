"""Rows with a time of day alone, whose date stands above them: as a subheading, or in their day's first row."""

import re
from collections.abc import Iterator
from functools import lru_cache

from problems.base.errors import InputError
from sizing.data.cells import tidy
from sizing.data.sheet import Sheet, too_many_cells
from sizing.data.table.kinds import EMPTY, NUMBER, TEXT, TIME, Top, is_total, kind_of, kinds_of
from sizing.data.table.time_columns import role_of
from sizing.data.time import stamps
from sizing.data.time.statements import is_of_the_export
from sizing.data.values.numbers import is_number

_MOST_A_DAY = {"hour": 25, "period": 300}
_MOST_TITLE_ROWS = 40


def with_dates_filled_in(sheet: Sheet, top: Top) -> Sheet | None:
    """With each row's date in a further column, and each row in its old place. None for any other sheet."""
    column, kind = _clock_column(top)
    if column is None:
        return None

    @lru_cache(maxsize=2000)  # each day has the same times
    def is_clock(cell: str) -> bool:
        return kind_of(cell) == kind and not _is_dated(cell)

    def is_data(row: list[str]) -> bool:
        return column < len(row) and is_clock(row[column])

    data = [place for place, row in enumerate(top.rows) if is_data(row)]
    dated = [place for place, row in enumerate(top.rows) if _date_of(row, may_date_the_export=not is_data(row))]
    if len(data) < 2 or not dated or dated[0] > data[0] or len(set(dated) & set(data)) > len(data) / 2:
        return None
    width = max(len(top.kinds[place]) for place in data)
    has_header = any(_is_header(top.kinds[place], column) for place in range(data[0]) if place not in dated)
    own = top.rows[data[0]]
    beside = next((i for i, cell in enumerate(own) if _date_of([cell], may_date_the_export=False)), None)

    def rows() -> Iterator[list[str]]:
        date, words, has_rows = "", "", False
        for place, row in enumerate(sheet.rows()):
            if is_data(row):
                cells = row.copy() if len(row) == width else _fitted(sheet, place, row, width)
                if beside is not None:
                    date, cells[beside] = tidy(cells[beside]) or date, ""
                cells.append(date)
                has_rows = True
                yield cells
            elif found := _date_of(row, may_date_the_export=place < data[0]):
                earlier, words = words, re.sub(r"[\W\d]+", " ", " ".join(row).replace(found, "")).strip()
                if found != date and words and earlier not in ("", words) and not has_rows:
                    raise InputError(
                        f"{sheet.name}, row {sheet.line(place)}: is a second date above the same rows; "
                        "keep only the date to which their values belong"
                    )
                is_another_series = found == date and has_rows
                date, has_rows = found, False
                if not has_header and _is_header(kinds_of([*row[:column], "time", *row[column + 1 :]]), column):
                    yield [cell.replace(found, "").strip() or "time" for cell in row]
                elif is_another_series and words:  # as a title, it starts a table
                    yield [" ".join(row).replace(found, "").strip()]
                else:
                    yield ["#", *row]
            else:
                text = " ".join(row[:20])[:400]
                yield ["#", *row] if stamps.dates_in(text) or (is_total(text) and NUMBER in kinds_of(row)) else row

    return sheet._replace(rows=rows, added_columns=1)


def _fitted(sheet: Sheet, place: int, row: list[str], width: int) -> list[str]:
    if sheet.separator == "," and any(is_number(cell.strip()) for cell in row[width:]):
        raise too_many_cells(sheet, sheet.line(place))
    return row[:width] + [""] * (width - len(row))


def _is_dated(cell: str) -> bool:
    return ":" not in cell[:3] and stamps.has_date(tidy(cell))


def _clock_column(top: Top) -> tuple[int | None, str]:
    """The first column of times of day, or else that of numbered hours or periods."""
    for row, kinds in zip(top.rows, top.kinds, strict=True):
        if kinds == top.usual or (NUMBER in kinds and kinds.replace(TIME, EMPTY, 1) == top.usual):
            for column in (i for i, kind in enumerate(kinds) if kind == TIME and not _is_dated(row[i])):
                return column, TIME
    for place, row in enumerate(top.rows[:_MOST_TITLE_ROWS]):
        for column in (i for i, kind in enumerate(top.kinds[place]) if kind == TEXT):
            most = _MOST_A_DAY.get(role_of(row[column]) or "")
            below = [each[column] for each in top.rows[place:] if column < len(each)] if most else []
            numbers = [int(cell) for cell in below if re.fullmatch(r"\d{1,9}", cell)]
            if most and numbers and max(numbers) <= most:
                return column, NUMBER
    return None, ""


def _is_header(kinds: str, column: int) -> bool:
    return len(kinds) > max(column, 1) and set(kinds) <= {TEXT, EMPTY} and kinds[-1] == TEXT


def _date_of(row: list[str], *, may_date_the_export: bool) -> str | None:
    """The one date that a row names, unless that is the date of the export or of a total."""
    text = " ".join(row[:20])[:400]
    if not re.search(r"\d", text) or (may_date_the_export and is_of_the_export(text)):
        return None
    if is_total(text) and NUMBER in kinds_of(row):
        return None
    dates = {date for cell in row[:20] for date in stamps.dates_in(tidy(cell[:200]))}
    return dates.pop() if len(dates) == 1 else None
