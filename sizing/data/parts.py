"""One sheet, or one pandas Series, as rows of wall-clock times and numbers."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from kernels.state import Floats, Ints
from problems.base.errors import InputError
from sizing.data.cells import Cells, plain, to_cells
from sizing.data.layout import EMPTY, NUMBER, Layout, NoTable
from sizing.data.numbers import decimal_marks, is_number, to_numbers
from sizing.data.row_times import read_times
from sizing.data.source import Source
from sizing.data.time_columns import Roles, find_roles
from sizing.data.timeline import DAY_S
from sizing.data.units import Unit, find_unit
from sizing.data.zones import as_seconds

_HEADER_ZONES = {
    r"\bcet ?/ ?cest\b|\bmez ?/ ?mesz\b": "Europe/Brussels",
    r"\beet ?/ ?eest\b": "Europe/Helsinki",
    r"\bwet ?/ ?west\b": "Europe/Lisbon",
}


class Part(NamedTuple):
    """The rows of one sheet."""

    layout: Layout | None
    lines: Ints
    wall_s: Ints | None  # None for bare values
    offset_s: Ints | None
    values: Floats
    column: str = ""
    unit: Unit | None = None
    marks: str | None = None
    typical: bool = False
    counted: Ints | None = None  # each row's date, where the day's periods are numbered
    zone: str | None = None  # as the header states it

    def place(self, row: int) -> str:
        return f"{self.layout.sheet.name if self.layout else 'the Series'}, row {self.lines[row]}"


def from_pandas(series: "pd.Series[Any]") -> Part:
    try:
        values = series.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"the Series holds something other than numbers: {error}") from None
    index = series.index.to_timestamp() if isinstance(series.index, pd.PeriodIndex) else series.index
    lines = np.arange(1, len(values) + 1)
    if np.isinf(values).any() or index.hasnans:
        raise InputError("the Series holds an infinite value or a missing time")
    if not isinstance(index, pd.DatetimeIndex):
        if not pd.api.types.is_integer_dtype(index):
            raise InputError("the Series needs a DatetimeIndex; pandas.to_datetime makes one")
        return Part(None, lines, None, None, values)
    wall_s = as_seconds(index.tz_localize(None))
    return Part(None, lines, wall_s, wall_s - as_seconds(index) if index.tz else None, values, marks="start")


def _value_column(layout: Layout, roles: Roles, source: Source) -> int:
    if source.column is not None:
        column = layout.find(source.column)
        if column in roles.columns.values():
            raise InputError(f"{layout.sheet.name}: {layout.label(column)} holds the time; name a column of values")
        return column
    taken = {*roles.columns.values(), *map(layout.find, source.where)}
    options = [i for i, kind in enumerate(layout.kinds) if kind == NUMBER and i not in taken]
    counting = [[str(n) for n in range(start, start + len(layout.sample))] for start in (0, 1)]
    options = [i for i in options if layout.texts(i) not in counting] or options
    options = options or [i for i, kind in enumerate(layout.kinds) if kind == EMPTY and layout.names[i]]
    if len(options) == 1:
        return options[0]
    if not options:
        raise NoTable(
            f"{layout.sheet.name}: has no column of numbers beside the time; its first row is {layout.sample[0]}"
        )
    raise InputError(
        f"{layout.sheet.name}: has several columns of numbers; "
        f"set column to one of {', '.join(map(layout.label, options[:30]))}"
    )


def from_sheet(layout: Layout, source: Source, notes: list[str]) -> Part:
    roles = find_roles(layout, source)
    if not roles.columns and len(layout.sample) < 300:
        raise NoTable(
            f"{layout.sheet.name}: has no column of times that can be read; its first row is {layout.sample[0]}"
        )
    columns = list(roles.slots or [_value_column(layout, roles, source)])
    lines, cells = layout.fetch([*roles.columns.values(), *columns], source.where)
    name = "" if roles.slots else layout.names[columns[0]]
    part = Part(
        layout,
        lines,
        None,
        None,
        np.zeros(0),
        name or ("" if roles.slots else str(columns[0] + 1)),
        _unit(layout, roles, columns[0]),
    )
    if not roles.columns:
        written = cells[columns[0]]
        count = len(written) - next((i for i, cell in enumerate(written[::-1]) if is_number(cell.decode())), 0)
        return part._replace(lines=lines[:count], values=_numbers(written[:count], layout, source, part.place, notes))
    times = read_times(layout, roles, cells, source, part.place, notes)
    _check_unreadable(part, times.readable, [cells[i] for i in roles.columns.values()], cells[columns[0]], notes)
    kept, wall_s = np.flatnonzero(times.readable), times.days * DAY_S + times.second
    if roles.slots:
        written = np.stack([cells[i][kept] for i in columns], axis=1).ravel()
        wall_s, kept = (wall_s[kept, None] + list(roles.slots.values())).ravel(), np.repeat(kept, len(columns))
    else:
        written, wall_s = cells[columns[0]][kept], wall_s[kept]
    headings = " ".join(f"{layout.names[i]} {layout.units[i]}" for i in roles.columns.values())
    marks = times.marks or ("end" if (times.second[kept] == DAY_S).any() else None)
    offset_s = None if times.offset_s is None else times.offset_s[kept]
    part = part._replace(
        lines=lines[kept],
        wall_s=wall_s,
        offset_s=offset_s,
        marks=marks,
        typical=times.typical,
        counted=times.days[kept] if times.counted else None,
    )
    return part._replace(values=_numbers(written, layout, source, part.place, notes), zone=_stated_zone(headings))


def _stated_zone(headings: str) -> str | None:
    if fixed := re.search(r"(?:UTC|GMT) ?[+-]\d\d?(?::?\d\d)?", headings, re.IGNORECASE):
        return fixed[0]
    named = (zone for pattern, zone in _HEADER_ZONES.items() if re.search(pattern, plain(headings)))
    return next(named, "UTC" if re.search(r"utc\b|gmt\b", plain(headings)) else None)


def _unit(layout: Layout, roles: Roles, column: int) -> Unit | None:
    declared = {plain(name): unit for name, unit in layout.format.units.items()}.get(plain(layout.names[column]), "")
    texts = ([] if roles.slots else [layout.units[column], layout.names[column]]) + [declared]
    titled = re.findall(
        r"\bprices? in (\S+/[kM]Wh)", "\n".join(layout.preamble.splitlines()[: layout.first_row]), re.IGNORECASE
    )
    return next(filter(None, map(find_unit, [*texts, *titled])), None)


def _check_unreadable(part: Part, readable: Any, stamps: list[Cells], values: Cells, notes: list[str]) -> None:
    """Rows without a time may be a footer or a repeated header. One that looks like data is an error."""
    if not readable.any():
        raise InputError(f"{part.place(0)}: cannot read the time {stamps[0][0].decode()!r}")
    last = np.flatnonzero(readable)[-1]
    for row in np.flatnonzero(~readable)[:10_000]:
        stamp, value = " ".join(cells[row].decode() for cells in stamps).strip(), values[row].decode()
        if is_number(value) and (row < last or re.match(r"\d", stamp)):
            raise InputError(f"{part.place(row)}: cannot read the time {stamp!r}")
        if is_number(value):
            notes.append(f"Row {part.lines[row]} ({stamp or 'no time'}) is below the data and was left out.")


def _numbers(cells: Cells, layout: Layout, source: Source, place: Callable[[int], str], notes: list[str]) -> Floats:
    """The decimal mark is the study's, or else the one that this column proves, the other columns, or the separator."""
    proof = decimal_marks(cells)
    if not proof and not source.decimal:
        has_mark = (np.strings.find(cells, b".") >= 0) | (np.strings.find(cells, b",") >= 0)
        marked = [row for row in np.flatnonzero(has_mark)[:50] if is_number(cells[row].decode())]
        others = [text for i, kind in enumerate(layout.kinds) if kind == NUMBER for text in layout.texts(i)]
        proof = decimal_marks(to_cells(others)) if marked and others else {}
        if marked and len(proof) != 1:
            text = cells[marked[0]].decode()
            usual = {",": ".", ";": ","}.get(layout.sheet.separator, "?")
            if usual not in text:
                raise InputError(
                    f"{place(marked[0])}: the mark in {text} could be for decimals or for thousands; "
                    'set decimal = "." or ","'
                )
            proof = {usual: 0}
            if usual == ",":
                notes.append(f'The comma in {text} was read as the decimal mark; decimal = "." overrides that.')
    return to_numbers(cells, source.decimal or min(proof, key=lambda mark: proof[mark], default="."), place)
