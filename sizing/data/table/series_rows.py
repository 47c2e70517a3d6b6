"""The rows of one table that make the series, with their times, values and unit."""

import functools
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from kernels.state import Floats, Ints
from problems.base.errors import InputError
from sizing.data.cells import Cells, digits, preview, to_cells
from sizing.data.source import Source
from sizing.data.table import choices, registers
from sizing.data.table.day_columns import DaySet
from sizing.data.table.kinds import EMPTY, NUMBER, TEXT, NoTable
from sizing.data.table.layout import Layout
from sizing.data.table.parts import Part
from sizing.data.table.row_times import Times, read_times
from sizing.data.table.rows import Fetched, fetch
from sizing.data.table.stated_unit import describing_columns, stated_unit
from sizing.data.table.time_columns import Roles, find_roles
from sizing.data.table.turns import series_of_blocks
from sizing.data.table.value_columns import chosen_sets, set_key, value_columns
from sizing.data.time import statements
from sizing.data.time.timeline import DAY_S, HOUR_S
from sizing.data.values.numbers import decimal_marks, is_number, money_sign, to_numbers, without_money_signs

_OF_A_TOTAL = r"\b(?:(?:sub)?totals?|sum|\w*summe|gesamt|totaal|totale|average|mittelwert)\b"
_MOST_ZONES = 20  # that are looked at in a column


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
    zones = [i for i, name in enumerate(layout.names) if i not in columns and _holds_zones(layout, i, name)]
    unchosen = choices.open_choices(layout, source)
    wanted = [*roles.columns.values(), *columns, *beside.values(), *labels, *hours, *zones, *unchosen]
    fetched = fetch(layout, wanted, source.where, len(terms[0]))
    cells, money = fetched.cells, None
    for column in columns:
        if sign := money_sign(layout.texts(column)):
            cells[column], money = without_money_signs(cells[column], sign), sign
    part = _named(Part(layout, fetched.lines, None, None, np.zeros(0), roles=roles), roles, sets, columns)
    if roles.columns:
        times = read_times(layout, roles, cells, source, part.place, notes)
        _check_unreadable(part, times.readable, [cells[i] for i in roles.columns.values()], cells[columns[0]], notes)
        part, rows = _timed(part, layout, times, sets[0] if sets else None, source, notes)
        if hours:
            part = _in_blocks(part, times.days[rows], cells[hours[0]][rows])
    else:
        numbers = (row for row in range(len(part.lines) - 1, -1, -1) if is_number(cells[columns[0]][row].decode()))
        rows = np.arange(next(numbers, len(part.lines) - 1) + 1)  # without a footer
        part = part._replace(lines=part.lines[rows])
    written = (np.stack([cells[i][rows[:: len(term)]] for i in term], axis=1).ravel() for term in terms)
    each = [_numbers(texts, layout, source, part.place, notes) for texts in written]
    part = part._replace(
        values=each[0] if len(each) == 1 else registers.added(np.column_stack(each)),
        said=_said(layout, roles, columns[0], fetched, {i: cells[i][rows] for i in zones}),
    )
    stated = {role: (i, cells[i][rows]) for role, i in beside.items()}
    names = [day.name for day in sets] or [layout.names[i] for i in columns]
    unit, currency = stated_unit(
        layout, {term[0]: name for term, name in zip(terms, names, strict=True)}, stated, source
    )
    part = part._replace(unit=unit, currency=currency or money)
    if sets:
        kept = _without_spare_steps(part.values, sets[0])
        part, rows = part.taking(kept), rows[kept]
    for column, choice in unchosen.items():
        kept = choices.rows_of_choice(part, choice, column, cells[column][rows], source, notes)
        part, rows = part.taking(kept), rows[kept]
    if labels:
        return _registers_added(part, functools.reduce(np.strings.add, (cells[i][rows] for i in labels)))
    return part


def _holds_zones(layout: Layout, column: int, name: str) -> bool:
    return statements.holds_zones(name, layout.texts(column) if layout.kinds[column] == TEXT else ())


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


def _timed(
    part: Part, layout: Layout, times: Times, day: DaySet | None, source: Source, notes: list[str]
) -> tuple[Part, Ints]:
    """The part with a time for each value, and the row from which each comes."""
    rows, wall_s = np.flatnonzero(times.readable), times.days * DAY_S + times.second
    block = np.ones(len(part.lines), np.int64)
    if layout.blocks:
        block = np.searchsorted(layout.blocks.first_lines, part.lines, side="right")
    if source.block:
        rows = rows[_of_block(layout, source.block, block[rows], wall_s[rows], notes)]
    wall_s, counted = wall_s[rows], times.counted
    if day:
        has_hour_twice = len(set(day.seconds.values())) < len(day.seconds)
        counted = max(day.seconds.values()) >= DAY_S or not (
            has_hour_twice or source.stamps or times.second[rows].any()
        )
        seconds = np.array(list(day.seconds.values()), np.int64)
        wall_s = (_day_starts_s(part, rows, wall_s, day)[:, None] + seconds).ravel()
        is_at_the_end = (source.stamps == "end" and not counted) or (source.cumulative and not day.is_numbered)
        if day.are_ends and is_at_the_end:  # each value is then stamped as its heading says
            wall_s, counted = wall_s + day.step_s, False
        rows = np.repeat(rows, len(day.seconds))
    ends = "end" if (times.second[rows] == DAY_S).any() else None
    timed = part._replace(
        lines=part.lines[rows],
        wall_s=wall_s,
        offset_s=None if times.offset_s is None else times.offset_s[rows],
        marks=times.marks or statements.marks_in_title(layout.title) or ends,
        typical=times.typical,
        counted=times.days[rows] if counted else None,
        block=block[rows],
    )
    return timed, rows


def _day_starts_s(part: Part, rows: Ints, wall_s: Ints, day: DaySet) -> Ints:
    """A day may be stamped with its last minute. Any other time off the steps may be when its meter was read."""
    starts_s = np.where(wall_s % DAY_S >= DAY_S - 60, wall_s - wall_s % DAY_S, wall_s)
    for at in np.flatnonzero(starts_s % day.step_s)[:1]:
        raise InputError(f"{part.place(rows[at])}: holds a day, but its date has a time within a step; leave the date")
    return starts_s


def _of_block(layout: Layout, number: int, block: Ints, wall_s: Ints, notes: list[str]) -> Any:
    """Which rows are of this table. Where series take turns, the first table of each stands for all of its own."""
    assert layout.blocks is not None
    if number not in block:
        raise InputError(f"{layout.sheet.name}: has no row in block {number} that where keeps")
    series = series_of_blocks(block, wall_s, layout.blocks.labels) or []
    is_one_of_several = len(series) > 1 or layout.blocks.differ
    own = next((each for each in series if each[0] == number and is_one_of_several), [number])
    if len(own) > 1:
        notes.append(f"Block {number} was read with the {len(own) - 1:,} later tables that continue it.")
    return np.isin(block, own)


def _said(
    layout: Layout, roles: Roles, column: int, fetched: Fetched, zones: dict[int, Cells]
) -> tuple[statements.Statement, ...]:
    """What the table says of its clock. A publisher's own title says no more than its format knows."""
    said = statements.zones_in_headings(map(layout.heading, roles.columns.values()))
    said += statements.zones_in_headings(day.name for day in roles.sets if column in day.seconds)
    said += statements.zones_in_spans(layout.sample[0][i] for i in roles.columns.values())
    known = layout.format
    if known.has_own_title and (known.zone or "offset_h" in known.facts):
        return tuple(said)
    for place, cells in zones.items():
        said += statements.zones_in_column(
            layout.names[place], [each.decode() for each in np.unique(cells)[:_MOST_ZONES]]
        )
    unused = [name for i, name in enumerate(layout.names) if layout.kinds[i] == EMPTY and i not in zones]
    for lines in (layout.title.splitlines(), fetched.remarks):
        said += statements.zones_in_text(lines)
    for line in (layout.heading(column), *unused, *layout.beside, *layout.sheet.titles[-1:], *layout.sheet.remarks):
        said += statements.zones_in_text([line])
    return tuple(dict.fromkeys(said))


def _without_spare_steps(values: Floats, day: DaySet) -> Ints | slice:
    """Where a row has room for a 25th hour, the blanks that end a shorter day are no gaps, and nor are zeros there."""
    second = np.array(list(day.seconds.values()))
    table = values.reshape(-1, len(second))
    is_again = np.diff(second, prepend=-1) == 0
    if second.max() < DAY_S:
        return np.flatnonzero(~(np.isnan(table) & is_again)) if is_again.any() else slice(None)
    is_padded: Any = ~np.nan_to_num(table[:, second >= DAY_S]).any(axis=1)
    blank = np.isnan(table)
    if 2 * np.count_nonzero(is_padded & ~blank[:, -1]) > len(table):
        blank |= is_padded[:, None] & (second >= DAY_S)
    trailing = np.logical_and.accumulate(blank[:, ::-1], axis=1)[:, ::-1]
    return np.flatnonzero(~(trailing & (second >= DAY_S - HOUR_S)))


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
        if is_number(value) and re.search(_OF_A_TOTAL, stamp, re.IGNORECASE) and row < last:
            notes.append("Rows of totals among the data were left out.")
        elif is_number(value) and (row < last or re.match(r"\d", stamp)):
            raise InputError(f"{part.place(row)}: cannot read the time {stamp!r}")
        elif is_number(value):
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
