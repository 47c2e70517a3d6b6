"""Which of a file's sheets and tables hold the series."""

from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from problems.base.errors import InputError, nearest
from sizing.data.cells import plain, tidy
from sizing.data.sheet import Sheet
from sizing.data.source import Source, setting
from sizing.data.table.choices import Unchosen
from sizing.data.table.dates_above import with_dates_filled_in
from sizing.data.table.kinds import NUMBER, TIME, NoTable, Top, find_top
from sizing.data.table.layout import Blocks, Lacking, Layout, find_layout
from sizing.data.table.parts import Part
from sizing.data.table.rows import Interrupted
from sizing.data.table.series_rows import from_table
from sizing.data.table.stacked import Table, find_tables
from sizing.data.table.turns import Span, overlap, span_of
from sizing.data.table.value_columns import SeveralColumns
from sizing.data.time.statements import zones_in_text
from sizing.data.time.timeline import DAY_S

_ABOUT_ROWS = 100  # of a sheet without a series, that may tell of the others' clock


class _Tried(NamedTuple):
    sheet: Sheet  # as the file has it, with all its tables
    outcome: Part | InputError
    notes: list[str]
    is_minor: bool = False


class _Timed(NamedTuple):
    part: Part
    layout: Layout
    span: Span


def file_parts(sheets: list[Sheet], source: Source, notes: list[str]) -> list[Part]:
    """Sheets and tables that lack what is asked for are left out, if another has it."""
    tried = [each for sheet in sheets for each in _sheet_tried(sheet, source)]
    if any(isinstance(each.outcome, Part) and not each.is_minor for each in tried) or not source.column:
        tried = [each for each in tried if not each.is_minor]
    if not source.column:
        _require_column(tried)
    tried = _without_lookalikes(tried, source)
    parts = [each.outcome for each in tried if isinstance(each.outcome, Part)]
    failed = [(each.sheet, each.outcome) for each in tried if isinstance(each.outcome, InputError)]
    used = {each.sheet.name for each in tried if isinstance(each.outcome, Part)}
    for sheet, error in failed:
        is_named = sheet.name not in used and any(title in (source.sheet or ()) for title in sheet.titles)
        is_unclear = "fits several" in str(error) and not any(_is_exact(part, source) for part in parts)
        if not isinstance(error, NoTable | Lacking) or (isinstance(error, Lacking) and (is_named or is_unclear)):
            raise error
    if not parts:
        raise _nothing_found([error for _, error in failed], source)
    notes += [note for each in tried if isinstance(each.outcome, Part) for note in each.notes]
    about = []
    timed = [
        _Timed(part, part.layout, span_of(part.wall_s)) for part in parts if part.layout and part.wall_s is not None
    ]
    starts = {_first_stamp(each.layout) for each in timed} - {()}
    for sheet, error in failed:
        title = sheet.name.rpartition(", ")[2].capitalize()
        if isinstance(error, Lacking):
            if timed and error.lack.startswith("has no column") and _first_stamp(error.layout) not in starts:
                _refuse_if_it_carries_on(error, timed, source, is_same_sheet=sheet.name in used)
            notes.append(f"{'Another table' if sheet.name in used else title} was left out: {error.lack[:120]}.")
        elif sheet.name not in used:
            notes.append(f"{title} holds no series and was left out.")
            about += zones_in_text(["\t".join(map(tidy, row)) for row in islice(sheet.rows(), _ABOUT_ROWS) if any(row)])
    return [part if part.said else part._replace(said=tuple(about)) for part in parts]


def _sheet_tried(sheet: Sheet, source: Source) -> list[_Tried]:
    """A sheet is first read as one plain table. Only if that fails is it looked through for more."""
    notes: list[str] = []
    try:
        top = find_top(sheet)
    except NoTable as error:
        return [_Tried(sheet, error, [])]
    refusal = None
    try:
        if not source.block:
            return [_Tried(sheet, from_table(find_layout(sheet, top), source, notes), notes)]
    except Unchosen:
        raise
    except Interrupted:
        pass
    except InputError as error:
        refusal = error
    if not sheet.added_columns and (dated := with_dates_filled_in(sheet, top)):
        note = "Its rows have no dates of their own, so each got the nearest date above it."
        return [each._replace(notes=[note, *each.notes]) for each in _sheet_tried(dated, source)]
    return _tables_tried(sheet, top, source, refusal)


def _tables_tried(sheet: Sheet, top: Top, source: Source, refusal: InputError | None) -> list[_Tried]:
    tables, blocks = find_tables(sheet, top)
    if refusal and len(tables) == 1 and len(blocks.labels) == 1:
        return [_Tried(sheet, refusal, [])]
    if source.block:
        if source.block > len(blocks.labels):
            raise InputError(f"{sheet.name}: has no block {source.block}, but {len(blocks.labels)} under one another")
        tables = [table._replace(is_minor=False) for table in tables if source.block in table.numbers]
    return [_table_tried(sheet, table, blocks, source) for table in tables]


def _table_tried(sheet: Sheet, table: Table, blocks: Blocks, source: Source) -> _Tried:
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
    return _Tried(sheet, outcome, notes, table.is_minor)


def _require_column(tried: list[_Tried]) -> None:
    """Sheets join whatever their one column is called. Tables under other headings are other series."""
    keys: dict[str, list[str | int]] = {}
    for each in tried:
        own = each.outcome.keys if isinstance(each.outcome, SeveralColumns) else []
        own = [each.outcome.key] if isinstance(each.outcome, Part) and each.outcome.key else own
        keys[each.sheet.name] = list(dict.fromkeys([*keys.get(each.sheet.name, []), *own]))
    several = next((each.outcome for each in tried if isinstance(each.outcome, SeveralColumns)), None)
    for name in (name for name, own in keys.items() if len(own) > 1):
        every = list(dict.fromkeys(key for own in keys.values() for key in own))
        raise SeveralColumns(
            name if len(keys) == 1 else name.rpartition(", ")[0], every, several.more if several else ""
        )


def _is_exact(part: Part, source: Source) -> bool:
    return [plain(part.column)] == [plain(word) for word in source.column or ()]


def _without_lookalikes(tried: list[_Tried], source: Source) -> list[_Tried]:
    """A column whose name only contains the word gives way to one of just that name for the same times."""
    parts = [each.outcome for each in tried if isinstance(each.outcome, Part)]
    spans = [span_of(part.wall_s) for part in parts if part.wall_s is not None and _is_exact(part, source)]

    def gives_way(part: Part | InputError) -> bool:
        if not isinstance(part, Part) or part.wall_s is None or _is_exact(part, source):
            return False
        own = span_of(part.wall_s)
        return any(overlap(own, span) for span in spans)

    return [each for each in tried if not gives_way(each.outcome)]


def _nothing_found(errors: list[InputError], source: Source) -> InputError:
    lacking = [error for error in errors if isinstance(error, Lacking)]
    lacks = {error.lack for error in lacking}
    for word in (word for word in source.column or () if lacks == {f"has no column {word!r}"} and len(lacking) > 1):
        names = dict.fromkeys(name for error in lacking for name in error.layout.names if name)
        return InputError(f"{lacking[0].layout.sheet.name}: has no column {word!r}; {nearest(word, list(names)[:200])}")
    # A table that has the column and lacks a value is nearer to what is wanted.
    return min(lacking, key=lambda error: error.lack.startswith("has no column"), default=errors[-1])


def _first_stamp(layout: Layout) -> tuple[str, ...]:
    return tuple(layout.sample[0][i] for i, kind in enumerate(layout.kinds) if kind == TIME)[:2]


def _refuse_if_it_carries_on(error: Lacking, timed: list[_Timed], source: Source, *, is_same_sheet: bool) -> None:
    """A table that starts where the series stops may be its rest under another name. Leaving it out would cut it."""
    layout = error.layout
    if NUMBER not in layout.kinds:
        return
    part, own, _ = timed[0]
    is_alike = own.kinds == layout.kinds and len(part.value_columns) == 1
    position = 1 + (part.value_columns[0] if is_alike else layout.kinds.rindex(NUMBER))
    other = None
    with suppress(InputError, Interrupted):
        other = from_table(layout, source.model_copy(update={"column": (str(position),), "where": {}}), [])
    if other is None or other.wall_s is None:
        return
    first_s, last_s = span = span_of(other.wall_s)
    if any(overlap(span, each) for _, _, each in timed):
        return
    if not any(overlap((first_s - DAY_S, last_s + DAY_S), each) for _, _, each in timed):
        return
    if is_same_sheet and part.block is not None:
        alone = setting("block", int(part.block[0]))
    else:
        titles = list(dict.fromkeys(own.sheet.titles[0] for _, own, _ in timed if own.sheet.titles))
        alone = setting("sheet", titles[0] if len(titles) == 1 else titles)
    joined = f"set {setting('column', position)}" if is_alike else "give its column the same name"
    raise InputError(
        f"{other.place(0)}: a table that {error.lack} carries on the times of {part.column!r}. "
        f"If it holds the same series, {joined}. If not, set {alone}"
    )
