"""From a file to rows of text cells: finding it, and telling its kind by its content.

A file's name is not trusted, so a workbook that is called .csv is still read as a workbook. The kinds are separated
text, xlsx, xls, ods, Parquet, JSON and XML, and a zip or a gzip of any of these. The files of an archive, like the
sheets of a workbook, are joined in the order of time unless `sheet` chooses among them.
"""

import glob
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

from problems.base.errors import InputError, nearest
from sizing.data.containers import archive, json_file, parquet, xlsx, xml_file
from sizing.data.containers.channel_table import channel_sheet
from sizing.data.containers.encoding import find_encoding
from sizing.data.containers.text import text_sheet
from sizing.data.formats import aemo, nem12, omie, regelleistung, srw, wind_toolkit
from sizing.data.sheet import MOST_BYTES, Allowance, Sheet
from sizing.data.source import Source
from sizing.data.table.kinds import NoTable

_TOP_ROWS = 12
_DEEPEST = 3  # archives within archives


def find_files(patterns: tuple[str, ...]) -> list[Path]:
    paths = []
    for pattern in patterns:
        try:
            paths += _matches(pattern)
        except OSError as error:  # a name that is too long, or a folder that is closed to the user
            raise InputError(f"{pattern}: cannot be read: {error.strerror}") from None
    return list(dict.fromkeys(paths))


def _matches(pattern: str) -> list[Path]:
    path = Path(pattern)
    wild = re.sub(r"\[", "[[]", pattern)  # brackets are common in folder names
    found = [path] if path.exists() else sorted(map(Path, glob.glob(wild)))  # noqa: PTH207
    if not found:
        beside = [each.name for each in islice(path.parent.iterdir(), 1000)] if path.parent.is_dir() else []
        hint = nearest(path.name, beside)
        raise InputError(f"{pattern}: there is no such file" + (f"; {hint}" if hint.startswith("did") else ""))
    return found


def read_bytes(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise InputError(f"{path}: is not a file; for all files of a folder write {path / '*.csv'}")
        if path.stat().st_size > MOST_BYTES:
            raise InputError(f"{path}: is larger than the limit of {MOST_BYTES // 10**6} MB")
        with _enough_memory(str(path)):
            return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def open_sheets(path: Path, raw: bytes, source: Source, notes: list[str]) -> list[Sheet]:
    with _enough_memory(str(path)):
        return [_guarded(sheet) for sheet in _open(str(path), raw, source, notes, Allowance(), 0)]


def _open(name: str, raw: bytes, source: Source, notes: list[str], allowance: Allowance, depth: int) -> list[Sheet]:
    if xlsx.is_workbook(name, raw):
        sheets = xlsx.workbook_sheets(name, raw, source.sheet, allowance)
        return [_as_table(sheet, source, notes) for sheet in sheets]
    if raw.startswith((*archive.ZIP, archive.GZIP)):
        return _open_archive(name, raw, source, notes, allowance, depth)
    if parquet.is_parquet(raw):
        return [parquet.parquet_sheet(name, raw, source, allowance)]
    encoding = find_encoding(name, raw, source, notes)
    head = raw[:4000].decode(encoding, errors="ignore").lstrip("\ufeff")
    if xml_file.SIGN.match(head):
        return [channel_sheet(name, xml_file.xml_channels(name, raw, notes), source)]
    if json_file.SIGN.match(head):
        return json_file.json_sheets(name, raw, encoding, source)
    return [_as_table(text_sheet(name, raw, encoding), source, notes)]


def _open_archive(
    name: str, raw: bytes, source: Source, notes: list[str], allowance: Allowance, depth: int
) -> list[Sheet]:
    if depth == _DEEPEST:
        raise InputError(f"{name}: is an archive inside {_DEEPEST} others; unpack it")
    if raw.startswith(archive.GZIP):
        return _open(name, archive.gunzip(name, raw, allowance), source, notes, allowance, depth + 1)
    chosen = archive.choose(name, raw, source.sheet)
    if chosen.by_name:  # `sheet` is used up, and names no sheet of these files
        source = source.model_copy(update={"sheet": None})
    sheets, left_out = [], list(chosen.left_out)
    for member, content in archive.unzip(name, raw, allowance, chosen.members):
        try:
            inner = _open(f"{name}, file {member}", content, source, notes, allowance, depth + 1)
            sheets += [sheet._replace(titles=(member, *sheet.titles)) for sheet in inner]
        except NoTable:
            if len(chosen.members) == 1:
                raise
            left_out.append(member)
    if not sheets:
        raise NoTable(f"{name}: holds no file with a series" + (f", only {', '.join(left_out[:12])}" * bool(left_out)))
    notes += [f"File {member} holds no series and was left out." for member in left_out]
    return sheets


def _as_table(sheet: Sheet, source: Source, notes: list[str]) -> Sheet:
    """A few publishers write rows that are no table, or hide a row's time in a name. Any other sheet stays as it is."""
    top = list(islice(filter(any, sheet.rows()), _TOP_ROWS))
    if nem12.is_nem12(top[:3]):
        return channel_sheet(sheet.name, nem12.channels(sheet, notes), source)
    if omie.is_wide_day(top):
        return channel_sheet(sheet.name, omie.channels(sheet), source)
    return (
        aemo.with_comments_marked(sheet, top)
        or regelleistung.with_products_spelt_out(sheet)
        or srw.with_one_header(sheet)
        or wind_toolkit.with_one_title(sheet, notes, has_timezone=bool(source.timezone))
        or sheet
    )


def _guarded(sheet: Sheet) -> Sheet:
    """Most kinds make their rows only when asked, so memory may run out then too."""

    def rows() -> Iterator[list[str]]:
        with _enough_memory(sheet.name):
            yield from sheet.rows()

    return sheet._replace(rows=rows)


@contextmanager
def _enough_memory(name: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise InputError(
            f"{name}: there is not enough memory to open it; save only the series as CSV, or export a shorter span"
        ) from None
