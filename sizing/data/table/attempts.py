"""Reading each table of a sheet, with its refusal kept until it is known whether another has the series."""

from dataclasses import replace
from typing import NamedTuple

from problems.base.errors import InputError
from sizing.data.cells import plain
from sizing.data.sheet import Sheet
from sizing.data.source import Source
from sizing.data.table.choices import Unchosen
from sizing.data.table.dates_above import with_dates_filled_in
from sizing.data.table.kinds import NoTable, Top, find_top
from sizing.data.table.layout import Blocks, Lacking, find_layout
from sizing.data.table.parts import Part
from sizing.data.table.rows import Interrupted
from sizing.data.table.series_rows import from_table
from sizing.data.table.stacked import Table, find_tables


class Tried(NamedTuple):
    sheet: Sheet  # as the file has it, with all its tables
    outcome: Part | InputError
    notes: list[str]
    is_minor: bool = False


def sheet_tried(sheet: Sheet, source: Source) -> list[Tried]:
    """A sheet is first read as one plain table. Only if that fails is it looked through for more."""
    notes: list[str] = []
    try:
        top = find_top(sheet)
    except NoTable as error:
        return [Tried(sheet, error, [])]
    refusal = None
    try:
        if not source.block:
            return [Tried(sheet, from_table(find_layout(sheet, top), source, notes), notes)]
    except Unchosen:
        raise
    except Interrupted:
        pass
    except InputError as error:
        refusal = error
    if not sheet.added_columns and (dated := with_dates_filled_in(sheet, top)):
        note = "Its rows have no dates of their own, so each got the nearest date above it."
        return [each._replace(notes=[note, *each.notes]) for each in sheet_tried(dated, source)]
    return _tables_tried(sheet, top, source, refusal)


def _tables_tried(sheet: Sheet, top: Top, source: Source, refusal: InputError | None) -> list[Tried]:
    tables, blocks = find_tables(sheet, top)
    if refusal and len(tables) == 1 and len(blocks.titles) == 1:
        return [Tried(sheet, refusal, [])]
    if source.block:
        if source.block > len(blocks.titles):
            raise InputError(f"{sheet.name}: has no block {source.block}; its last is block = {len(blocks.titles)}")
        tables = [table._replace(is_minor=False) for table in tables if source.block in table.numbers]
    return [_table_tried(sheet, table, blocks, source) for table in tables]


def _table_tried(sheet: Sheet, table: Table, blocks: Blocks, source: Source) -> Tried:
    notes: list[str] = []
    outcome: Part | InputError
    try:
        outcome = from_table(replace(find_layout(table.sheet), blocks=blocks), source, notes)
    except Unchosen:
        raise
    except InputError as error:
        words = [plain(word) for word in source.column or () if not word.isdecimal()]
        is_another = blocks.differ and not source.block and any(word not in table.heading for word in words)
        outcome = NoTable(str(error)) if is_another and not isinstance(error, Lacking) else error
    return Tried(sheet, outcome, notes, table.is_minor)
