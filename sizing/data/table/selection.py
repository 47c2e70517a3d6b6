"""Which of a file's sheets and tables hold the series.

A sheet that lacks the column is left out, with a note. But if a table under another heading starts where the series
stops, it may be the same series renamed, so the file is refused. Giving `column` by its position then joins the two,
and `block` or `sheet` takes one alone.
"""

import re
from collections.abc import Iterable
from itertools import islice

import numpy as np

from kernels.state import Ints
from problems.base.errors import InputError, nearest
from sizing.data.cells import plain, tidy
from sizing.data.sheet import Sheet
from sizing.data.source import Source, setting
from sizing.data.table.attempts import Tried, sheet_tried
from sizing.data.table.kinds import NUMBER, TIME, NoTable
from sizing.data.table.layout import Lacking, Layout
from sizing.data.table.parts import Part
from sizing.data.table.rows import Interrupted
from sizing.data.table.series_rows import from_table
from sizing.data.table.turns import overlap, span_of
from sizing.data.table.value_columns import SeveralColumns
from sizing.data.time.statements import zones_in_text
from sizing.data.time.timeline import DAY_S

_ABOUT_ROWS = 100  # of a sheet without a series, that may tell of the others' clock


def file_parts(sheets: list[Sheet], source: Source, notes: list[str]) -> list[Part]:
    """Sheets and tables that lack what is asked for are left out, if another has it."""
    tried = _without_summaries([each for sheet in sheets for each in sheet_tried(sheet, source)], notes)
    if not source.column:
        _require_column(tried)
    tried = _without_lookalikes(tried, source, notes)
    parts = _parts(tried)
    used = {each.sheet.name for each in tried if isinstance(each.outcome, Part)}
    failed = [(each, each.outcome) for each in tried if isinstance(each.outcome, InputError)]
    for each, error in failed:
        if not _may_be_left_out(error, each.sheet, used, parts, source):
            raise error
    if not parts:
        raise _nothing_found([error for _, error in failed], source)
    notes += [note for each in tried if isinstance(each.outcome, Part) for note in each.notes]
    _refuse_what_carries_on([(each, error) for each, error in failed if isinstance(error, Lacking)], parts, source)
    about = []
    for (sheet, *_), error in failed:
        title = sheet.name.rpartition(", ")[2]
        title = title[0].upper() + title[1:]
        if isinstance(error, Lacking):
            reason = re.sub("^has ", "it has ", error.lack[:120])
            notes.append(f"{'Another table' if sheet.name in used else title} was left out, since {reason}.")
        elif sheet.name not in used:
            notes.append(f"{title} holds no series and was left out.")
            lines = ["\t".join(map(tidy, row)) for row in islice(sheet.rows(), _ABOUT_ROWS) if any(row)]
            about += zones_in_text(lines, is_beside_the_data=False)
    return [part if part.said else part._replace(said=tuple(about)) for part in parts]


def _parts(tried: Iterable[Tried]) -> list[Part]:
    return [each.outcome for each in tried if isinstance(each.outcome, Part)]


def _may_be_left_out(error: InputError, sheet: Sheet, used: set[str], parts: list[Part], source: Source) -> bool:
    if not isinstance(error, Lacking):
        return isinstance(error, NoTable)
    if sheet.name not in used and any(title in (source.sheet or ()) for title in sheet.titles):
        return False
    return error.of != "one column" or any(_is_exact(part, source) for part in parts)


def _stamps_s(parts: list[Part]) -> Ints:
    timed = [each.wall_s for each in parts if each.wall_s is not None]
    return np.unique(np.concatenate(timed)) if timed else np.zeros(0, np.int64)


def _share_within(part: Part, stamps_s: Ints) -> float:
    """Of its stamps, the share that is among those sorted ones."""
    if part.wall_s is None or not len(stamps_s):
        return 1.0
    return float(np.mean(stamps_s[np.searchsorted(stamps_s, part.wall_s).clip(max=len(stamps_s) - 1)] == part.wall_s))


def _carries_on(part: Part, stamps_s: Ints, *, at_any_distance: bool = False) -> bool:
    """Whether it mostly has other times than these, among them or just before or after."""
    if part.wall_s is None or _share_within(part, stamps_s) > 0.5:
        return False
    return at_any_distance or overlap(span_of(part.wall_s), (stamps_s[0] - DAY_S, stamps_s[-1] + DAY_S))


def _without_summaries(tried: list[Tried], notes: list[str]) -> list[Tried]:
    """A table of a row or two counts only if it adds steps to a longer one, or alone has the column."""
    if not any(each.is_minor for each in tried):
        return tried
    main = _parts(each for each in tried if not each.is_minor)
    if not main and not any(isinstance(each.outcome, SeveralColumns) for each in tried):
        return [each for each in tried if not each.is_minor or isinstance(each.outcome, Part)]
    stamps_s, kinds, kept = _stamps_s(main), {part.layout.kinds for part in main if part.layout}, []
    for each in tried:
        part = each.outcome
        if not each.is_minor or isinstance(part, Lacking):
            kept.append(each)
        elif isinstance(part, Part) and part.layout and (len(part.values) > 1 or part.layout.kinds in kinds):
            if _carries_on(part, stamps_s):
                kept.append(each)
            else:
                notes.append(f"The short table at row {part.lines[0]} was taken for a summary, and left out.")
    return kept


def _require_column(tried: list[Tried]) -> None:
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


def _without_lookalikes(tried: list[Tried], source: Source, notes: list[str]) -> list[Tried]:
    """A column whose name only contains the word gives way to one of just that name for the same times."""
    exact = [part for part in _parts(tried) if _is_exact(part, source)]
    if len(exact) in (0, len(_parts(tried))):
        return tried
    stamps_s, kept = _stamps_s(exact), []
    for each in tried:
        part = each.outcome
        if isinstance(part, Part) and not _is_exact(part, source) and _share_within(part, stamps_s) == 1:
            notes.append(f"The column {part.column!r} of another table was left out.")
        else:
            kept.append(each)
    return kept


def _nothing_found(errors: list[InputError], source: Source) -> InputError:
    lacking = [error for error in errors if isinstance(error, Lacking)]
    lacks = {error.lack for error in lacking}
    for word in (word for word in source.column or () if lacks == {f"has no column {word!r}"} and len(lacking) > 1):
        names = dict.fromkeys(name for error in lacking for name in error.layout.names if name)
        return InputError(f"{lacking[0].layout.sheet.name}: has no column {word!r}; {nearest(word, list(names)[:200])}")
    # A table that has the column and lacks a value is nearer to what is wanted.
    return min(lacking, key=lambda error: error.of == "column", default=errors[-1])


def _first_stamp(layout: Layout) -> tuple[str, ...]:
    return tuple(layout.sample[0][i] for i, kind in enumerate(layout.kinds) if kind == TIME)[:2]


def _refuse_what_carries_on(lacking: list[tuple[Tried, Lacking]], parts: list[Part], source: Source) -> None:
    """A table that goes on where the series stops may be its rest under another name. Leaving it out would cut it."""
    layouts = [part.layout for part in parts if part.layout]
    starts, names = set(map(_first_stamp, layouts)) - {()}, {each.sheet.name for each in layouts}
    doubtful = [pair for pair in lacking if pair[1].of == "column" and _first_stamp(pair[1].layout) not in starts]
    stamps_s, first = _stamps_s(parts if doubtful else []), parts[0]
    for each, error in doubtful:
        layout, is_same_sheet = error.layout, each.sheet.name in names
        is_alike = layouts[0].kinds == layout.kinds and len(first.value_columns) == 1
        position = 1 + (first.value_columns[0] if is_alike else layout.kinds.rfind(NUMBER))
        try:
            other = from_table(layout, source.model_copy(update={"column": (str(position),), "where": {}}), [])
        except (InputError, Interrupted):
            continue
        is_series = is_alike or len(other.values) > 1
        if not (is_series and _carries_on(other, stamps_s, at_any_distance=is_same_sheet and is_alike)):
            continue
        titles = list(dict.fromkeys(own.sheet.titles[0] for own in layouts if own.sheet.titles))
        alone = setting("sheet", titles[0] if len(titles) == 1 else titles)
        if is_same_sheet and first.block is not None:
            alone = setting("block", int(first.block[0]))
        joined = f"set {setting('column', position)}" if is_alike else "give its column the same name"
        raise InputError(
            f"{other.place(0)}: this table continues the times of {first.column!r}, but {error.lack}. "
            f"If it holds the same series, {joined}. If not, set {alone}"
        )
