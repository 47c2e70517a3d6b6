"""A JSON file as sheets: which of its tables holds the series, and what the values around it say.

A table may be a list of records, one record on each line, parallel arrays, rows of arrays, or values keyed by time.
Nested keys are joined by points to make a column's name. A `unit` that stands beside the values is taken as theirs. If
a file has several tables, `sheet` chooses among them.
"""

import json
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from problems.base.errors import InputError, nearest
from sizing.data.cells import plain
from sizing.data.containers.choice import words_of
from sizing.data.containers.json_tables import Record, Table, find_tables, flat, is_time
from sizing.data.formats import open_meteo_json, pvgis_json
from sizing.data.sheet import SAMPLE_ROWS, Sheet, as_text, check_cells, check_rows
from sizing.data.source import Source
from sizing.data.table.kinds import NoTable
from sizing.data.time.statements import is_zone_label
from sizing.data.values.numbers import is_number
from sizing.data.values.units import find_unit

# Not any "[", since a text may start with [Header].
SIGN = re.compile(r'\s*(?:\{\s*["}]|\[\s*(?:[\[{\]]|(?:-?[\d.]+|null)\s*,))')
_UNIT = re.compile(r"units?|uom|unit ?of ?measure(ment)?")
_TIME_PARTS = re.compile(r"year|month|day|hour|minute|period|date")
_OF_OTHERS = r"(?:server|client|user)\."
_MOST_FIELDS, _MOST_SENTENCES = 200, 40
_BARE_YEAR = 8760


def json_sheets(name: str, raw: bytes, encoding: str, source: Source) -> list[Sheet]:
    try:
        document, titles = _publishers_part(name, _parse(name, raw, encoding))
        tables = [table for table in find_tables(document) if _may_be_series(table)]
    except RecursionError:
        raise InputError(f"{name}: is JSON nested too deeply to read; save the series as CSV") from None
    if not tables:
        raise NoTable(f"{name}: is JSON without a list of times and numbers; save the series as CSV")
    about = dict(islice(flat(document).items(), _MOST_FIELDS)) if isinstance(document, dict) else {}
    return [
        _sheet(f"{name}, sheet {_title(table)}" if len(tables) > 1 else name, table, titles, about)
        for table in _chosen(name, tables, source)
    ]


def _parse(name: str, raw: bytes, encoding: str) -> Any:
    """One document, or a record on each line."""
    try:
        text = raw.decode(encoding).lstrip("\ufeff")
        decoder, documents, spaces = json.JSONDecoder(), [], re.compile(r"\S")
        end = 0
        while start := spaces.search(text, end):
            document, end = decoder.raw_decode(text, start.start())
            documents.append(document)
    except UnicodeError:
        raise InputError(f"{name}: is not {encoding} throughout; name its encoding, or save it as UTF-8") from None
    except ValueError as error:
        raise InputError(f"{name}: is not well-formed JSON ({str(error)[:100]}); fetch it again") from None
    return documents[0] if len(documents) == 1 else documents


def _publishers_part(name: str, document: Any) -> tuple[Any, list[list[str]]]:
    """The part that holds the series, and the rows to put above it."""
    if isinstance(document, list) and document and open_meteo_json.is_open_meteo(document[0]):
        if len(document) > 1:
            raise InputError(f"{name}: holds Open-Meteo's data for {len(document)} places; ask for one at a time")
        document = document[0]
    if open_meteo_json.is_open_meteo(document):
        return open_meteo_json.hours(document), open_meteo_json.titles(document)
    if pvgis_json.is_pvgis(document):
        return pvgis_json.hours(document), pvgis_json.titles(document)
    return document, []


def _is_number(value: Any) -> bool:
    return is_number(value) if isinstance(value, str) else type(value) in (int, float)


def _keys(table: Table) -> list[str]:
    return list(dict.fromkeys(key for record in table.records for key in record))


def _time_keys(table: Table) -> set[str]:
    sample = table.records[:SAMPLE_ROWS]
    return {
        key for each in sample for key, value in each.items() if is_time(value) or _TIME_PARTS.fullmatch(plain(key))
    }


def _may_be_series(table: Table) -> bool:
    times = _time_keys(table)
    has_values = any(_is_number(value) for each in table.records for key, value in each.items() if key not in times)
    return has_values and len(table.records) >= (2 if times else _BARE_YEAR)


def _title(table: Table) -> str:
    return table.path or "top"


def _chosen(name: str, tables: list[Table], source: Source) -> list[Table]:
    """Two tables may be import and export as well as today and tomorrow, so they join only when asked to."""
    titles = [_title(table) for table in tables]
    if source.sheet:
        for word in (word for word in source.sheet if word not in titles):
            raise InputError(f"{name}: has no sheet {word!r}; {nearest(word, titles)}")
        return [table for table in tables if _title(table) in source.sheet]
    words = [plain(word) for word in words_of(source.column) if not word.isdecimal()]
    fitting = [each for each in tables if all(any(word in plain(key) for key in _keys(each)) for word in words)]
    if len(fitting or tables) > 1:
        listed = ", ".join(repr(_title(table)) for table in (fitting or tables)[:12])
        raise InputError(f"{name}: holds several tables; set sheet to one of {listed}, or to a list that joins them")
    return fitting or tables


def _sheet(name: str, table: Table, titles: list[list[str]], about: Record) -> Sheet:
    keys = _keys(table)
    check_rows(name, len(table.records))
    check_cells(name, len(table.records) * len(keys))
    header = _header(table, keys)

    def rows() -> Iterator[list[str]]:
        yield from map(list, [*titles, header])
        for record in table.records:
            yield [as_text(record.get(key)) for key in keys]

    return Sheet(
        name,
        rows,
        "",
        titles=(_title(table),),
        remarks=_remarks(about | dict(islice(reversed(table.around.items()), _MOST_FIELDS))),
    )


def _remarks(fields: Record) -> tuple[str, ...]:
    """Of a document's single values, those that may name its clock: by their key, or in a sentence."""
    own = {key.rpartition(".")[2]: each for key, each in fields.items() if not re.match(_OF_OTHERS, key)}
    labelled = [f"{key}: {as_text(each)}" for key, each in own.items() if is_zone_label(key)]
    sentences = [each for key, each in own.items() if isinstance(each, str) and " " in each and not is_zone_label(key)]
    return (*labelled, *sentences[:_MOST_SENTENCES])


def _stated(fields: Record, pattern: re.Pattern[str]) -> str:
    texts = [each for key, each in fields.items() if isinstance(each, str) and pattern.fullmatch(plain(key))]
    return texts[-1] if texts else ""


def _header(table: Table, keys: list[str]) -> list[str]:
    """A unit that stands beside the values goes into their name, where it is plain which column it is meant for."""
    unit = _stated(table.around, _UNIT)
    if own := [key for key in keys if _UNIT.fullmatch(plain(key))]:
        units = {record.get(own[0]) for record in table.records} - {None}
        unit = str(units.pop()) if len(units) == 1 else ""
    times = _time_keys(table)
    numbers = [key for key in keys if key not in times and any(_is_number(each.get(key)) for each in table.records)]
    meant = numbers if len(numbers) == 1 else [key for key in numbers if plain(key) in ("value", "values")]
    if not unit or len(meant) != 1 or find_unit(meant[0]):
        return keys
    if "price" in plain(meant[0]) and "/" not in unit:  # the unit is then what the price is per
        currency = _stated(table.around, re.compile("currency"))
        is_energy = (found := find_unit(unit)) is not None and found.dimension == "energy"
        if is_energy and not currency:
            return keys
        unit = f"{currency}/{unit}" if is_energy else unit
    return [f"{key} ({unit})" if key == meant[0] else key for key in keys]
