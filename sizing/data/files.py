"""From a file to rows of text cells: finding it, its encoding and its separator."""

import codecs
import csv
import glob
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from problems.base.errors import InputError, nearest
from sizing.data.sheet import MOST_BYTES, MOST_ROWS, SAMPLE_ROWS, Sheet
from sizing.data.source import Source
from sizing.data.xlsx import workbook_sheets

_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1254", "cp932", "gbk", "mac_roman")


def find_files(patterns: tuple[str, ...]) -> list[Path]:
    paths = []
    for pattern in patterns:
        path = Path(pattern)
        wild = re.sub(r"\[", "[[]", pattern)  # brackets are common in folder names
        found = [path] if path.exists() else sorted(map(Path, glob.glob(wild)))  # noqa: PTH207
        if not found:
            beside = [each.name for each in islice(path.parent.iterdir(), 1000)] if path.parent.is_dir() else []
            hint = nearest(path.name, beside)
            raise InputError(f"{pattern}: there is no such file" + (f"; {hint}" if hint.startswith("did") else ""))
        paths += found
    return list(dict.fromkeys(paths))


def read_bytes(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise InputError(f"{path}: is not a file; for all files of a folder write {path / '*.csv'}")
        if path.stat().st_size > MOST_BYTES:
            raise InputError(f"{path}: is larger than the limit of {MOST_BYTES // 10**6} MB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def open_sheets(path: Path, raw: bytes, source: Source, notes: list[str]) -> list[Sheet]:
    if raw.startswith(b"PK"):
        return workbook_sheets(path, raw, source.sheet)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is an old or a locked Excel file; save it as .xlsx or .csv")
    if max(raw.count(b"\n"), raw.count(b"\r")) > MOST_ROWS:
        raise InputError(f"{path}: has more than the limit of {MOST_ROWS:,} rows")
    encoding = _encoding(path, raw, source, notes)

    def lines() -> Iterator[str]:
        return io.TextIOWrapper(io.BytesIO(raw), encoding=encoding)

    def guarded(rows: Callable[[], Iterator[Any]]) -> Iterator[Any]:
        try:
            yield from rows()
        except UnicodeError:
            raise InputError(f"{path}: is not {encoding} throughout; name its encoding, or save it as UTF-8") from None
        except csv.Error as error:
            raise InputError(f"{path}: is no table: {error}; look for a quotation mark that is never closed") from None

    sample = [line[:100_000] for line in islice(guarded(lines), SAMPLE_ROWS)]
    if any("\0" in line for line in sample):
        raise InputError(f"{path}: is neither text nor an .xlsx workbook")
    separator = _separator(sample)

    def rows() -> Iterator[list[str]]:
        if separator == " ":
            return (re.findall(r"\S*\d[-/.]\d+ \d\d?:\d\S*|\S+", line) for line in lines())
        return csv.reader(lines(), delimiter=separator, skipinitialspace=True)

    return [Sheet(str(path), lambda: guarded(rows), separator)]


def _encoding(path: Path, raw: bytes, source: Source, notes: list[str]) -> str:
    for mark, name in (
        (codecs.BOM_UTF32_LE, "utf-32"),
        (codecs.BOM_UTF16_LE, "utf-16"),
        (codecs.BOM_UTF16_BE, "utf-16"),
    ):
        if raw.startswith(mark):
            return name
    if source.encoding:
        try:
            b"a".decode(source.encoding, errors="ignore")
        except LookupError:
            raise InputError(f"{path}: there is no encoding {source.encoding!r}; write it like cp1250") from None
        return source.encoding
    for name, zeros in (("utf-16-le", raw[1:200:2]), ("utf-16-be", raw[0:200:2])):
        if zeros.count(0) > 0.6 * len(zeros) > 0:
            return name
    try:
        _ = raw.isascii() or raw.decode("utf-8")
        return "utf-8-sig"
    except UnicodeDecodeError:
        pass
    # A code page changes words, not numbers, so take the one in which the study's words appear.
    wanted = [word.casefold() for word in source.words]
    wanted += ["zł/"] if b"z\xb3/" in raw[:100_000] else []
    texts = {name: raw[:1_000_000].decode(name, errors="replace").casefold() for name in _CODE_PAGES}
    readable = [name for name, text in texts.items() if "\ufffd" not in text[:-1]]
    name = next((name for name in readable if all(word in texts[name] for word in wanted)), readable[0])
    notes.append(f"The text is not UTF-8 and was read as {name}.")
    return name


def _separator(lines: list[str]) -> str:
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.DOTALL)):
        return declared[1]
    late = [
        re.sub(r'"[^"]*"', "x", line.rstrip("\n"))
        for line in lines
        if re.search(r"\d", line) and not line.startswith("#")
    ]
    late = [line for line in late if len(re.findall(r"[^\W\d]", line)) < 0.8 * len(line)] or late
    if not late:
        return ","
    for separator in "\t;|,":
        if sum(separator in line for line in late) > 0.5 * len(late):
            return ";" if separator == "," and _are_decimals(late) else separator
    words = Counter(len(re.sub(r"(?<=\d) (?=\d\d?:\d|\d{3}\b)", "", line).split()) for line in late)
    return " " if words.most_common(1)[0][0] > 1 else ";"


def _are_decimals(lines: list[str]) -> bool:
    """Whether the lines are single numbers with a decimal comma, and not a count beside a whole number."""
    parts = [found for line in lines if (found := re.fullmatch(r"\s*(-?\d+)(,\d+)?\s*", line))]
    counts = [int(found[1]) for found in parts]
    return len(parts) > 0.9 * len(lines) and counts != list(range(counts[0], counts[0] + len(counts)))
