"""The sheets of an .xlsx workbook as rows of text."""

import datetime
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from problems.base.errors import InputError, nearest
from sizing.data.sheet import MOST_CELLS, MOST_UNPACKED, Sheet


def workbook_sheets(path: Path, raw: bytes, wanted: tuple[str, ...] | None) -> list[Sheet]:
    import python_calamine

    try:
        _check_size(path, raw)
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(raw))
        for name in set(wanted or ()) - set(book.sheet_names):
            raise InputError(f"{path}: has no sheet {name!r}; {nearest(name, book.sheet_names)}")
        tables = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in wanted or book.sheet_names
        }
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, python_calamine.CalamineError) as error:
        raise InputError(
            f"{path}: cannot be read as an .xlsx workbook ({error}); unpack it if it is an archive"
        ) from None

    def reader(table: list[list[Any]]) -> Callable[[], Iterator[list[str]]]:
        return lambda: ([cell if type(cell) is str else _text(cell) for cell in row] for row in table)

    return [Sheet(f"{path}, sheet {name}", reader(table), "") for name, table in tables.items()]


def _check_size(path: Path, raw: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MOST_UNPACKED:
            raise InputError(
                f"{path}: unpacks to more than the limit of {MOST_UNPACKED // 10**6} MB; save the series as CSV"
            )
        for part in archive.infolist():
            with archive.open(part) as stream:  # this stops at the declared size, and fails if that was untrue
                text = stream.read(part.file_size)
            # A sheet is held as a full rectangle, so one stray cell far out would take all memory.
            columns = max(
                (26 ** (len(name) - 1) * (name[0] - 63) for name in set(re.findall(rb' r="([A-Z]{2,3})\d', text))),
                default=26,
            )
            last = re.match(rb' r="[A-Z]*(\d+)', text[text.rfind(b' r="') :][:30])
            if last and columns * int(last[1]) > MOST_CELLS:
                raise InputError(
                    f"{path}: a sheet spans more than {MOST_CELLS:,} cells; clear stray cells, or save it as CSV"
                )


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else f"{cell:.17e}"  # an exponent marks the point as decimal
    if isinstance(cell, datetime.datetime):
        return (cell + datetime.timedelta(milliseconds=500)).isoformat(timespec="seconds")
    if isinstance(cell, datetime.time):
        cell = datetime.timedelta(
            hours=cell.hour, minutes=cell.minute, seconds=cell.second, microseconds=cell.microsecond
        )
    if isinstance(cell, datetime.timedelta):
        seconds = round(cell.total_seconds())
        return f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"
    return str(cell)
