"""One sheet, or one pandas Series, as rows of wall-clock times and numbers."""

import functools
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from kernels.state import Floats, Ints
from problems.base.errors import InputError
from sizing.data.cells import Cells, digits, preview, to_cells
from sizing.data.source import Source
from sizing.data.table import choices, registers
from sizing.data.table.layout import EMPTY, NUMBER, Layout, NoTable
from sizing.data.table.row_times import Times, read_times
from sizing.data.table.stated_unit import describing_columns, stated_unit
from sizing.data.table.time_columns import Roles, find_roles
from sizing.data.time.statements import StatedZone, marks_in_title, zone_in_headings, zone_in_title
from sizing.data.time.timeline import DAY_S, HOUR_S, Stamped
from sizing.data.time.zones import as_seconds
from sizing.data.values.numbers import decimal_marks, is_number, to_numbers
from sizing.data.values.units import Unit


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
    zone: StatedZone | None = None
    currency: str | None = None
    block: Ints | None = None  # of each row, from 1, where tables stand under one another
    rest: str | None = None  # a setting that adds the column or register in which the rest of the series lies
    until_s: Ints | None = None  # on the wall clock, where each row names the hours of its block
    heading: str = ""  # of its first column, with what stands under the name

    def place(self, row: int) -> str:
        return f"{self.layout.sheet.name if self.layout else 'the Series'}, row {self.lines[row]}"

    def taking(self, rows: Ints | slice) -> "Part":
        by_row = ("lines", "wall_s", "offset_s", "values", "counted", "block", "until_s")
        return self._replace(**{name: each[rows] for name in by_row if (each := getattr(self, name)) is not None})


def joined(parts: list[Part], marks: str | None) -> Stamped:
    """The parts write their time alike. `marks` is what their format says of its stamps."""

    def all_of(field: str) -> Any:
        return None if getattr(parts[0], field) is None else np.concatenate([getattr(part, field) for part in parts])

    first, counted = parts[0], None
    if first.counted is not None:
        dated = [(part.counted, part.wall_s) for part in parts if part.wall_s is not None]
        counted = np.concatenate([own_s // DAY_S if days is None else days for days, own_s in dated])
    return Stamped(
        wall_s=all_of("wall_s"),
        offset_s=all_of("offset_s"),
        values=all_of("values"),
        marks=marks or first.marks,
        typical=first.typical or first.wall_s is None,
        counted=counted,
        until_s=all_of("until_s"),
    )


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


def _value_columns(layout: Layout, roles: Roles, source: Source) -> list[int]:
    if source.column is not None:
        columns = [layout.find(name) for name in source.column]
        for column in columns:
            if column in roles.columns.values():
                raise InputError(f"{layout.sheet.name}: {layout.label(column)} holds the time; name a column of values")
            if columns.count(column) > 1:
                raise InputError(f"{layout.sheet.name}: column names {layout.label(column)} twice")
        return columns
    taken = {*roles.columns.values(), *map(layout.find, source.where)}
    options = [i for i, kind in enumerate(layout.kinds) if kind == NUMBER and i not in taken]
    counting = [[str(n) for n in range(start, start + len(layout.sample))] for start in (0, 1)]
    options = [i for i in options if layout.texts(i) not in counting] or options
    options = options or [i for i, kind in enumerate(layout.kinds) if kind == EMPTY and layout.names[i]]
    if len(options) == 1:
        return options
    if not options:
        first_row = preview(layout.sample[0])
        raise NoTable(f"{layout.sheet.name}: has no column of numbers beside the time; its first row is {first_row}")
    both = next(filter(None, (registers.other_column(layout, column) for column in options[:30])), None)
    raise InputError(
        f"{layout.sheet.name}: has several columns of numbers; "
        f"set column to one of {', '.join(map(layout.label, options[:30]))}"
        + (f". Two of them take turns, so to add those: {both}" if both else "")
    )


def from_sheet(layout: Layout, source: Source, notes: list[str]) -> Part:
    roles = find_roles(layout, source)
    if not roles.columns and len(layout.sample) < 300:
        first_row = preview(layout.sample[0])
        raise NoTable(f"{layout.sheet.name}: has no column of times that can be read; its first row is {first_row}")
    choices.require_column(layout, source)
    choices.require_turbine(layout, source)
    columns = list(roles.slots or _value_columns(layout, roles, source))
    beside = describing_columns(layout, columns[0])
    labels = [layout.find(name) for name, values in source.where.items() if len(values) > 1]
    hours = [layout.find(layout.format.block_hours)] if layout.format.block_hours else []
    unchosen = choices.open_choices(layout, source)
    wanted = [*roles.columns.values(), *columns, *beside.values(), *labels, *hours, *unchosen]
    lines, cells = layout.fetch(wanted, source.where)
    name = "" if roles.slots else " + ".join(layout.names[i] or str(i + 1) for i in columns)
    part = Part(layout, lines, None, None, np.zeros(0), name, rest=_rest(layout, roles, source, columns))
    if not roles.slots:
        part = part._replace(heading=layout.heading(columns[0]))
    if roles.columns:
        times = read_times(layout, roles, cells, source, part.place, notes)
        _check_unreadable(part, times.readable, [cells[i] for i in roles.columns.values()], cells[columns[0]], notes)
        part, rows = _timed(part, layout, roles, times, source)
        if hours:
            part = _in_blocks(part, times.days[rows], cells[hours[0]][rows])
        for column, choice in unchosen.items():
            assert part.wall_s is not None
            choices.require_choice(layout, choice, cells[column][rows], part.wall_s)
    else:
        numbers = (row for row in range(len(lines) - 1, -1, -1) if is_number(cells[columns[0]][row].decode()))
        rows = np.arange(next(numbers, len(lines) - 1) + 1)  # without a footer
        part = part._replace(lines=lines[rows])
    if roles.slots:
        written = np.stack([cells[i][rows[:: len(columns)]] for i in columns], axis=1).ravel()
        part = part._replace(values=_numbers(written, layout, source, part.place, notes))
    else:
        each = [_numbers(cells[i][rows], layout, source, part.place, notes) for i in columns]
        part = part._replace(values=each[0] if len(each) == 1 else registers.added(np.column_stack(each)))
    part = _with_unit(part, layout, roles, columns, {role: cells[i][rows] for role, i in beside.items()})
    if labels:
        return _registers_added(part, functools.reduce(np.strings.add, (cells[i][rows] for i in labels)))
    return _without_spare_slots(part, roles.slots) if roles.slots else part


def _timed(part: Part, layout: Layout, roles: Roles, times: Times, source: Source) -> tuple[Part, Ints]:
    """The part with a time for each value, and the row from which each comes."""
    rows = np.flatnonzero(times.readable)
    block = np.cumsum(np.diff(rows, prepend=-2) > 1, dtype=np.int64)  # rows without a time stand between two tables
    if source.block:
        if source.block > block[-1]:
            raise InputError(f"{layout.sheet.name}: has no block {source.block}, but {block[-1]} under one another")
        rows, block = rows[block == source.block], block[block == source.block]
    wall_s = (times.days * DAY_S + times.second)[rows]
    if roles.slots:
        wall_s = (wall_s[:, None] + list(roles.slots.values())).ravel()
        rows, block = np.repeat(rows, len(roles.slots)), np.repeat(block, len(roles.slots))
    headings = " ".join(f"{layout.names[i]} {layout.units[i]}" for i in roles.columns.values())
    is_declared = layout.format.zone or "offset_h" in layout.format.facts
    counted = times.counted or (roles.slots and max(roles.slots.values()) >= DAY_S)
    timed = part._replace(
        lines=part.lines[rows],
        wall_s=wall_s,
        offset_s=None if times.offset_s is None else times.offset_s[rows],
        marks=times.marks or marks_in_title(layout.title) or ("end" if (times.second[rows] == DAY_S).any() else None),
        typical=times.typical,
        counted=times.days[rows] if counted else None,
        zone=zone_in_headings(headings) or (None if is_declared else zone_in_title(layout.title)),
        block=block,
    )
    return timed, rows


def _in_blocks(part: Part, days: Ints, hours: Cells) -> Part:
    for row in np.flatnonzero(hours == b"")[:1]:
        raise InputError(f"{part.place(row)}: cannot tell the hours of its block; write its date in digits")
    first_s, last_s = (days * DAY_S + digits(hours, np.arange(len(hours)), at) * HOUR_S for at in ((0, 2), (7, 9)))
    return part._replace(wall_s=first_s, until_s=last_s, marks="start", rest=None)


def _with_unit(part: Part, layout: Layout, roles: Roles, columns: list[int], beside: dict[str, Cells]) -> Part:
    unit, currency = stated_unit(layout, columns[0], beside, is_named=not roles.slots)
    for column in [] if roles.slots else columns[1:]:
        other, _ = stated_unit(layout, column, beside, is_named=True)
        if unit and other and not unit.agrees(other):
            raise InputError(f"{layout.sheet.name}: columns in {unit.text} and in {other.text} cannot be added")
        unit = unit or other
    return part._replace(unit=unit, currency=currency)


def _rest(layout: Layout, roles: Roles, source: Source, columns: list[int]) -> str | None:
    for name, values in source.where.items():
        time_columns = list(roles.columns.values())
        if len(values) == 1 and (both := registers.other_register(layout, layout.find(name), values[0], time_columns)):
            return both
    return registers.other_column(layout, columns[0]) if len(columns) == 1 else None


def _registers_added(part: Part, register: Cells) -> Part:
    if part.wall_s is None:
        raise InputError(f"{part.place(0)}: has no times by which the rows of a list in where could be added")
    time_s = part.wall_s if part.offset_s is None else part.wall_s - part.offset_s
    rows, values = registers.added_by_time(time_s, register, part.values)
    return part.taking(rows)._replace(values=values)


def _without_spare_slots(part: Part, slots: dict[int, int]) -> Part:
    """Where a row has room for a 25th hour, the blanks that end a shorter day are no gaps."""
    second = np.array(list(slots.values()))
    if second.max() < DAY_S:
        return part
    blank = np.isnan(part.values).reshape(-1, len(second))
    trailing = np.logical_and.accumulate(blank[:, ::-1], axis=1)[:, ::-1]
    return part.taking(np.flatnonzero(~(trailing & (second >= DAY_S - HOUR_S))))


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
