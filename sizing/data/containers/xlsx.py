"""The sheets of a workbook as rows of text: .xlsx, and .xls and .ods too."""

import io
import re
from collections.abc import Callable, Iterator
from typing import Any

from problems.base.errors import InputError, nearest
from sizing.data.containers import archive, ods
from sizing.data.sheet import SAMPLE_ROWS, Allowance, Sheet, as_text, check_cells, check_rows

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def is_workbook(name: str, raw: bytes) -> bool:
    if not raw.startswith(archive.ZIP):
        return raw.startswith(_OLD_EXCEL)
    parts = archive.names_in(name, raw)
    return {"mimetype", ods.CONTENT} <= set(parts) or any(re.match(r"xl[/\\]work", part) for part in parts)


def workbook_sheets(name: str, raw: bytes, wanted: tuple[str, ...] | None, allowance: Allowance) -> list[Sheet]:
    if not raw.startswith(_OLD_EXCEL):  # which is not packed
        _check_size(name, raw, allowance)
    tables = _tables(name, raw, wanted)

    def reader(table: list[list[Any]]) -> Callable[[], Iterator[list[str]]]:
        return lambda: ([cell if type(cell) is str else as_text(cell) for cell in row] for row in table)

    return [Sheet(f"{name}, sheet {title}", reader(table), "", titles=(title,)) for title, table in tables.items()]


def _tables(name: str, raw: bytes, wanted: tuple[str, ...] | None) -> dict[str, list[list[Any]]]:
    import python_calamine

    tables = {}
    try:
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(raw))
        for title in set(wanted or ()) - set(book.sheet_names):
            raise InputError(f"{name}: has no sheet {title!r}; {nearest(title, book.sheet_names)}")
        for title in wanted or book.sheet_names:
            sheet = book.get_sheet_by_name(title)
            last_row, last_column = sheet.end or (0, 0)
            check_rows(name, last_row + 1, spare=SAMPLE_ROWS)
            check_cells(name, (last_row + 1) * (last_column + 1))
            tables[title] = sheet.to_python(skip_empty_area=False)
    except BaseException as error:
        # A damaged file can make calamine panic, which arrives as a class that cannot be imported.
        if not isinstance(error, python_calamine.CalamineError) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"{name}: cannot be read as a workbook ({str(error)[:100]}); save it as .xlsx or .csv, without a password"
        ) from None
    return tables


def _check_size(name: str, raw: bytes, allowance: Allowance) -> None:
    """A sheet is held as a full rectangle, so one stray cell far out would take all memory."""
    for part, text in archive.unzip(name, raw, allowance, archive.names_in(name, raw)):
        if part == ods.CONTENT:
            ods.check_size(name, text, allowance)
        letters = set(re.findall(rb' r="([A-Z]{2,3})\d', text))
        columns = max((26 ** (len(each) - 1) * (each[0] - 63) for each in letters), default=26)
        if last := re.match(rb' r="[A-Z]*(\d+)', text[text.rfind(b' r="') :][:30]):
            check_cells(name, columns * int(last[1]))
