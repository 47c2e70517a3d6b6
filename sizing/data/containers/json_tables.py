"""The tables within a JSON document, however deep they lie."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from sizing.data.time import stamps

Record = dict[str, Any]

_KEY_OF_ROWS = re.compile(r"(?i:(\b|_)(id|date|time|timestamp)|^(year|month|day))$|(Id|Date|Time)$")


class Table(NamedTuple):
    path: str  # the keys that lead to it, with points between them
    records: list[Record]
    around: Record  # the single values of the objects that it lies in, the nearest winning


def find_tables(node: Any, path: str = "", around: Record | None = None) -> Iterator[Table]:
    around = around or {}
    if isinstance(node, dict):
        yield from _in_object(node, path, around | {key: each for key, each in node.items() if _is_single(each)})
    elif isinstance(node, list) and node:
        if all(each is None or isinstance(each, dict) for each in node):
            yield from _in_records([each for each in node if each], path, around)
        elif all(isinstance(each, list) for each in node):
            yield Table(path, _from_arrays(node, None), around)
        elif all(map(_is_single, node)):
            yield Table(path, [{"value": each} for each in node], around)


def is_time(value: Any) -> bool:
    """A date as text, or seconds or milliseconds since 1970 that lie between 1990 and 2100."""
    if isinstance(value, str):
        return stamps.has_date(value.strip())
    return isinstance(value, int | float) and (6e8 < value < 4.2e9 or 6e11 < value < 4.2e12)


def _is_single(value: Any) -> bool:
    return not isinstance(value, dict | list)


def _below(path: str, key: str) -> str:
    return f"{path}.{key}" if path else key


def _in_object(node: Record, path: str, around: Record) -> Iterator[Table]:
    if _is_by_time(node):
        records = [{"time": key, **(each if isinstance(each, dict) else {"value": each})} for key, each in node.items()]
        yield from _in_records(records, path, around)
        return
    rest = dict(node)
    if _is_split(node):
        records = _from_arrays(rest.pop("data"), rest.pop("columns"))
        index = rest.pop("index", None)
        if isinstance(index, list) and len(index) == len(records) and is_time(index[0]):
            records = [{"index": time, **record} for time, record in zip(index, records, strict=True)]
        yield Table(path, records, around)
    if by_time := {key: rest.pop(key) for key in list(rest) if _is_column_by_time(rest[key])}:
        times = dict.fromkeys(time for column in by_time.values() for time in column)
        records = [{"time": time, **{key: column.get(time) for key, column in by_time.items()}} for time in times]
        yield Table(path, records, around)
    # Arrays of one length lie side by side.
    parallel: dict[int, Record] = defaultdict(dict)
    for key in [key for key, each in rest.items() if isinstance(each, list) and each and all(map(_is_single, each))]:
        parallel[len(rest[key])][key] = rest[key]
        del rest[key]
    for columns in parallel.values():
        records = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        yield Table(path if len(parallel) == 1 else _below(path, next(iter(columns))), records, around)
    for key, each in rest.items():
        if not _is_single(each):
            yield from find_tables(each, _below(path, key), around)


def _is_by_time(node: Any) -> bool:
    """Of numbers as keys only milliseconds count, since 2024013100 may be an hour as well as Unix time."""
    if not isinstance(node, dict) or len(node) < 2:
        return False
    return all(re.fullmatch(r"\d{12,13}", key) or is_time(key) for key in list(node)[:5])


def _is_column_by_time(node: Any) -> bool:
    return _is_by_time(node) and all(map(_is_single, node.values()))


def _is_split(node: Record) -> bool:
    """Names under `columns` and rows under `data`, as pandas and many databases write a table."""
    names, rows = node.get("columns"), node.get("data")
    if not (isinstance(names, list) and isinstance(rows, list) and rows and all(map(_is_single, names))):
        return False
    return all(isinstance(row, list) and len(row) == len(names) for row in rows)


def _from_arrays(rows: list[list[Any]], names: list[Any] | None) -> list[Record]:
    if names is None and all(isinstance(cell, str) and not is_time(cell) for cell in rows[0]):
        names, rows = rows[0], rows[1:]
    titles = [str(name) for name in names or ()]
    titles += [f"column {i + 1}" for i in range(len(titles), max(map(len, rows), default=0))]
    titles = [title if titles.index(title) == i else f"{title} {i + 1}" for i, title in enumerate(titles)]
    return [{title: cell for title, cell in zip(titles, row, strict=False) if _is_single(cell)} for row in rows]


def _in_records(records: list[Record], path: str, around: Record) -> Iterator[Table]:
    """The records themselves, and the lists within them, such as each meter's readings, joined into long tables."""
    own, inner = [], defaultdict[str, list[Record]](list)
    for record in records:
        fields = flat(record)
        own.append(fields)
        if all(map(_is_single, record.values())):
            continue
        # A record's labels hold for each row within it. Its other numbers, such as a day's total, do not.
        labels = {key: each for key, each in fields.items() if _is_label(key, each)}
        for table in find_tables(record, path):
            near = {key: each for key, each in table.around.items() if key not in record and _is_label(key, each)}
            # Arrays that lie in the record itself have no key in common, so the first names their table.
            inner_path = _below(path, next(iter(table.records[0]), "")) if table.path == path else table.path
            for row in table.records:
                outer = {f"outer {key}" if key in row else key: each for key, each in (labels | near).items()}
                inner[inner_path].append(row | outer)
    yield Table(path, own, around)
    for inner_path, rows in inner.items():
        yield Table(inner_path, rows, around)


def _is_label(key: str, value: Any) -> bool:
    is_word = isinstance(value, str) and not re.fullmatch(r"-?[\d.,]+", value)
    return is_word or bool(_KEY_OF_ROWS.search(key))


def flat(record: Record, path: str = "") -> Record:
    fields = {}
    for key, each in record.items():
        if _is_single(each):
            fields[_below(path, key)] = each
        elif isinstance(each, dict) and not _is_by_time(each):
            fields |= flat(each, _below(path, key))
    return fields
