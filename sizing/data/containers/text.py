"""Separated text as rows, and which separator it has.

The separator may be a comma, a semicolon, a tab, a bar or spaces.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

from problems.base.errors import InputError
from sizing.data.sheet import SAMPLE_ROWS, Sheet, check_rows


def text_sheet(name: str, raw: bytes, encoding: str) -> Sheet:
    check_rows(name, max(raw.count(b"\n"), raw.count(b"\r")), spare=SAMPLE_ROWS)

    def lines() -> Iterator[str]:
        return io.TextIOWrapper(io.BytesIO(raw), encoding=encoding)

    def guarded(rows: Callable[[], Iterator[Any]]) -> Iterator[Any]:
        try:
            yield from rows()
        except UnicodeError:
            raise InputError(f"{name}: is not {encoding} throughout; name its encoding, or save it as UTF-8") from None
        except csv.Error as error:
            raise InputError(
                f"{name}: cannot be read as a table: {error}; look for a quotation mark that is never closed"
            ) from None

    sample = [line[:100_000] for line in islice(guarded(lines), SAMPLE_ROWS)]
    if any("\0" in line for line in sample):
        raise InputError(f"{name}: is neither text, a workbook, a zip nor Parquet; save the series as CSV")
    separator = _separator(sample)

    def rows() -> Iterator[list[str]]:
        if separator == " ":
            return (re.findall(r"\S*\d[-/.]\d+ \d\d?:\d\S*|\S+", line) for line in lines())
        return csv.reader(lines(), delimiter=separator, skipinitialspace=True)

    return Sheet(name, lambda: guarded(rows), separator)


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
    bare = [re.sub(r"^(\W*[1-9]\d{0,2})[.\s](\d{3})(?=[,)-]|$)", r"\1\2", line) for line in lines]
    if any(re.fullmatch(r"\W*\d{1,3},\d+\W*", line) for line in lines):  # or the point may be a first column's
        lines = bare
    parts = [found for line in lines if (found := re.fullmatch(r"\s*\(?(-?\d{1,20})(,\d+)?[)-]?\s*", line))]
    counts = [int(found[1]) for found in parts]
    return len(parts) > 0.9 * len(lines) and counts != list(range(counts[0], counts[0] + len(counts)))
