"""The rows of one table that make the series, with their times, values and unit.

Rows of totals among the data, and footers below it, are left out with a note.
"""

import functools
import re
from typing import Any

import numpy as np

from kernels.state import Ints
from problems.base.errors import InputError
from sizing.data.cells import Cells, digits, preview
from sizing.data.source import Source
from sizing.data.table import choices, registers
from sizing.data.table.clock import said_of_the_clock, zone_columns
from sizing.data.table.column_numbers import numbers_of
from sizing.data.table.day_columns import DaySet
from sizing.data.table.day_rows import steps_in_use, with_steps_of_the_day
from sizing.data.table.kinds import NoTable, is_total
from sizing.data.table.layout import Layout
from sizing.data.table.parts import Part
from sizing.data.table.row_times import Times, read_times
from sizing.data.table.rows import fetch
from sizing.data.table.stated_unit import describing_columns, stated_unit
from sizing.data.table.time_columns import Roles, find_roles
from sizing.data.table.turns import rows_of_block
from sizing.data.table.value_columns import chosen_sets, set_key, value_columns
from sizing.data.time import statements
from sizing.data.time.timeline import DAY_S, HOUR_S
from sizing.data.values.numbers import is_number, money_sign, without_money_signs


def from_table(layout: Layout, source: Source, notes: list[str]) -> Part:
    roles = find_roles(layout, source)
    if not roles.columns and len(layout.sample) < 300:
        first_row = preview(layout.sample[0])
        raise NoTable(f"{layout.sheet.name}: has no column of times that can be read; its first row is {first_row}")
    choices.require_column(layout, source)
    choices.require_turbine(layout, source)
    sets = chosen_sets(layout, roles.sets, source, notes) if roles.sets else []
    # What is added up: single columns, or the sets of a row a day.
    terms = [list(day.seconds) for day in sets] or [[column] for column in value_columns(layout, roles, source)]
    columns = [column for term in terms for column in term]
    beside = describing_columns(layout, columns[0])
    labels = [layout.find(name) for name, values in source.where.items() if len(values) > 1]
    hours = [layout.find(layout.format.block_hours)] if layout.format.block_hours else []
    zones = [i for i in zone_columns(layout) if i not in columns]
    unchosen = choices.open_choices(layout, source)
    wanted = [*roles.columns.values(), *columns, *beside.values(), *labels, *hours, *zones, *unchosen]
    lines, cells, remarks, unmet = fetch(layout, wanted, source.where, len(terms[0]))
    money = _take_money_signs(layout, columns, cells)
    part = _named(Part(layout, lines, None, None, np.zeros(len(lines)), roles=roles, unmet=unmet), roles, sets, columns)
    if roles.columns:
        times = read_times(layout, roles, cells, source, part.place, notes)
        _check_unreadable(part, times.readable, [cells[i] for i in roles.columns.values()], cells[columns[0]], notes)
        part, rows = _timed(part, layout, times, source, notes)
        part = _in_blocks(part, times.days[rows], cells[hours[0]][rows]) if hours else part
    else:
        rows = _without_footer(cells[columns[0]])
        part = part.taking(rows)
    cells = {column: each[rows] for column, each in cells.items()}
    part = with_steps_of_the_day(part, sets[0], source) if sets else part
    written = (np.column_stack([cells[i] for i in term]).ravel() for term in terms)
    numbers = [numbers_of(texts, layout, source, part.place, notes) for texts in written]
    names = {min(day.seconds): day.name for day in sets} or {i: layout.names[i] for i in columns}
    unit, currency = stated_unit(layout, names, {role: (i, cells[i]) for role, i in beside.items()}, source)
    part = part._replace(
        values=numbers[0] if len(numbers) == 1 else registers.added(np.column_stack(numbers)),
        unit=unit,
        currency=currency or money,
        said=said_of_the_clock(part, remarks, {i: cells[i] for i in zones}),
    )
    of_row = np.arange(len(part.values)) // len(terms[0])  # the row from which each value comes
    if sets:
        kept = steps_in_use(part, sets[0])
        part, of_row = part.taking(kept), of_row[kept]
    for column, choice in unchosen.items():
        kept = choices.rows_of_choice(part, choice, column, cells[column][of_row], source, notes)
        part, of_row = part.taking(kept), of_row[kept]
    if labels:
        return _registers_added(part, functools.reduce(np.strings.add, (cells[i][of_row] for i in labels)))
    return part


def _take_money_signs(layout: Layout, columns: list[int], cells: dict[int, Cells]) -> str | None:
    """The sign of the columns that are formatted as money, which is taken out of their `cells`."""
    found = None
    for column in columns:
        if sign := money_sign(layout.texts(column)):
            cells[column], found = without_money_signs(cells[column], sign), sign
    return found


def _without_footer(values: Cells) -> Ints:
    numbers = (row for row in range(len(values) - 1, -1, -1) if is_number(values[row].decode()))
    return np.arange(next(numbers, len(values) - 1) + 1)


def _named(part: Part, roles: Roles, sets: list[DaySet], columns: list[int]) -> Part:
    layout = part.layout
    assert layout is not None
    part = part._replace(value_columns=tuple(columns))
    if sets:
        has_key = len(sets) == 1 and (sets[0].name or len(roles.sets) > 1)
        name = " + ".join(day.name for day in sets)
        return part._replace(column=name, key=set_key(sets[0], roles.sets) if has_key else None)
    return part._replace(
        column=" + ".join(layout.names[i] or str(i + 1) for i in columns),
        heading=layout.heading(columns[0]),
        key=layout.key(columns[0]) if len(columns) == 1 else None,
    )


def _timed(part: Part, layout: Layout, times: Times, source: Source, notes: list[str]) -> tuple[Part, Ints]:
    """The part's rows that have a time and are in the chosen block, and their places."""
    rows, wall_s = np.flatnonzero(times.readable), times.days * DAY_S + times.second
    block = np.ones(len(part.lines), np.int64)
    if layout.blocks:
        block = np.searchsorted(layout.blocks.first_lines, part.lines, side="right")
    timed = part._replace(
        wall_s=wall_s,
        offset_s=times.offset_s,
        typical=times.typical,
        counted=times.days if times.counted else None,
        block=block,
    )
    if source.block:
        rows = rows[rows_of_block(timed.taking(rows), source.block, notes)]
    ends = "end" if (times.second[rows] == DAY_S).any() else None
    return timed.taking(rows)._replace(marks=times.marks or statements.marks_in_title(layout.title) or ends), rows


def _in_blocks(part: Part, days: Ints, hours: Cells) -> Part:
    for row in np.flatnonzero(hours == b"")[:1]:
        raise InputError(f"{part.place(row)}: cannot tell the hours of its block; write its date in digits")
    first_s, last_s = (days * DAY_S + digits(hours, np.arange(len(hours)), at) * HOUR_S for at in ((0, 2), (7, 9)))
    return part._replace(wall_s=first_s, until_s=last_s, marks="start")


def _registers_added(part: Part, register: Cells) -> Part:
    if part.wall_s is None:
        raise InputError(f"{part.place(0)}: has no times by which the rows of a list in where could be added")
    time_s = part.wall_s if part.offset_s is None else part.wall_s - part.offset_s
    rows, values = registers.added_by_time(time_s, register, part.values)
    return part.taking(rows)._replace(values=values)


def _check_unreadable(part: Part, readable: Any, stamps: list[Cells], values: Cells, notes: list[str]) -> None:
    """Rows without a time may be a footer or a repeated header. One that looks like data is an error."""
    if not readable.any():
        raise InputError(f"{part.place(0)}: cannot read the time {stamps[0][0].decode()!r}")
    last = np.flatnonzero(readable)[-1]
    for row in np.flatnonzero(~readable)[:10_000]:
        stamp, value = " ".join(cells[row].decode() for cells in stamps).strip(), values[row].decode()
        if is_number(value) and is_total(stamp) and row < last:
            notes.append("Rows of totals among the data were left out.")
        elif is_number(value) and (row < last or re.match(r"\d", stamp)):
            raise InputError(f"{part.place(row)}: cannot read the time {stamp!r}")
        elif is_number(value):
            notes.append(f"Row {part.lines[row]} ({stamp or 'no time'}) is below the data and was left out.")
