"""Which of a table's columns hold the values."""

import re

from problems.base.errors import InputError
from sizing.data.cells import plain, preview
from sizing.data.source import Source, setting
from sizing.data.table import registers
from sizing.data.table.day_columns import DaySet
from sizing.data.table.kinds import EMPTY, NUMBER, TEXT, NoTable
from sizing.data.table.layout import Lacking, Layout
from sizing.data.table.time_columns import Roles
from sizing.data.time.statements import is_zone_label
from sizing.data.values.numbers import money_sign
from sizing.data.values.units import REACTIVE

_NO_ACTIVE_POWER = rf"{REACTIVE}|\b(?:r[ie]|flags?|status|quality|marker)\b"


class SeveralColumns(InputError):
    def __init__(self, name: str, keys: list[str | int], more: str = "") -> None:
        listed = ", ".join(map(repr, keys[:30]))
        super().__init__(f"{name}: has several columns of numbers; set column to one of {listed}{more}")
        self.keys, self.more = keys, more


def value_columns(layout: Layout, roles: Roles, source: Source) -> list[int]:
    if source.column is not None:
        columns = [layout.find(name, NUMBER) for name in source.column]
        for column in columns:
            if column in roles.columns.values():
                others = ", ".join(repr(layout.key(each)) for each in _options(layout, roles, source)[:30])
                remedy = f"set column to one of {others}" if others else "name a column of values"
                raise InputError(f"{layout.sheet.name}: {layout.label(column)} holds the time; {remedy}")
            if columns.count(column) > 1:
                raise InputError(f"{layout.sheet.name}: column names {layout.label(column)} twice")
        return columns
    options = _options(layout, roles, source)
    if len(options) == 1:
        return options
    if not options:
        first_row = preview(layout.sample[0])
        raise NoTable(f"{layout.sheet.name}: has no column of numbers beside the time; its first row is {first_row}")
    both = next(filter(None, (registers.other_column(layout, column) for column in options[:30])), None)
    more = f". Two of them take turns, so to add those: {both}" if both else ""
    raise SeveralColumns(layout.sheet.name, list(map(layout.key, options)), more)


def _options(layout: Layout, roles: Roles, source: Source) -> list[int]:
    taken = {*roles.columns.values(), *map(layout.find, source.where)}
    free = [i for i, name in enumerate(layout.names) if i not in taken and not is_zone_label(name)]
    numbers = [i for i in free if layout.kinds[i] == NUMBER]
    return (
        [i for i in numbers if not _only_counts(layout, i)]
        or numbers
        or [i for i in free if money_sign(layout.texts(i))]
        or [i for i, kind in enumerate(layout.kinds) if kind == EMPTY and layout.names[i]]
    )


def _only_counts(layout: Layout, column: int) -> bool:
    """Whether it numbers the rows or footnotes, or repeats its own heading, as the version of AEMO's tables does."""
    texts = layout.texts(column)
    numbers_rows = any(texts == [str(n) for n in range(start, start + len(texts))] for start in (0, 1))
    return numbers_rows or set(texts) == {layout.names[column]} or all(re.fullmatch(r"\(\d\)|", text) for text in texts)


def set_key(day: DaySet, sets: tuple[DaySet, ...]) -> str | int:
    """What finds a set of a day's columns again: its name, or else the position of its first column."""
    return day.name if day.name and [each.name for each in sets].count(day.name) == 1 else next(iter(day.seconds)) + 1


def chosen_sets(layout: Layout, sets: tuple[DaySet, ...], source: Source, notes: list[str]) -> list[DaySet]:
    """Of a row a day. Beside reactive energy or flags, the one set of active energy needs no choice."""
    if source.column and (len(sets) > 1 or sets[0].name):
        chosen = [_find_set(layout, sets, word) for word in source.column]
    else:
        numbers = [day for day in sets if _kinds(layout, day).count(NUMBER) > _kinds(layout, day).count(TEXT)]
        active = [day for day in sets if not re.search(_NO_ACTIVE_POWER, plain(day.name))]
        chosen = [day for day in active if TEXT not in _kinds(layout, day)] or numbers or list(sets)
        if len(chosen) > 1:
            raise SeveralColumns(layout.sheet.name, [set_key(day, sets) for day in chosen], ", each a day's steps")
        if others := [repr(set_key(day, sets)) for day in numbers if day != chosen[0]]:
            notes.append(f"Of its sets of columns, {set_key(chosen[0], sets)!r} was read, and not {', '.join(others)}.")
    if len({tuple(day.seconds.values()) for day in chosen}) > 1 or len({min(day.seconds) for day in chosen}) < len(
        chosen
    ):
        raise InputError(
            f"{layout.sheet.name}: the sets of columns that are listed under column cannot be added; choose one of them"
        )
    first = chosen[0]
    if first.starts_at:
        raise InputError(
            f"{layout.sheet.name}: has a row a day that starts at {first.starts_at!r}, and only days that start at "
            "midnight are read; save the series with a time for each value"
        )
    if first.is_numbered and (first.name or not any(layout.names)):
        one, last = (layout.label(column) for column in (min(first.seconds), max(first.seconds)))
        notes.append(f"Each row was read as a day, whose steps run from {one} to {last}.")
    return chosen


def _kinds(layout: Layout, day: DaySet) -> list[str]:
    return [layout.kinds[column] for column in day.seconds]


def _find_set(layout: Layout, sets: tuple[DaySet, ...], word: str) -> DaySet:
    """By its name, by the name or position of any of its columns, or by a unique part of its name."""
    wanted = plain(word)
    tries = (
        [day for day in sets if plain(day.name) == wanted],
        [day for day in sets if word.isdecimal() and int(word) - 1 in day.seconds],
        [day for day in sets if any(plain(layout.names[column]) == wanted for column in day.seconds)],
        [day for day in sets if wanted in plain(day.name)],
    )
    found = next(filter(None, tries), [])
    if len(found) == 1:
        return found[0]
    keys = [set_key(day, sets) for day in found or sets]
    remedy = (
        f"set column to one of {', '.join(map(repr, keys))}" if len(keys) > 1 else f"set {setting('column', keys[0])}"
    )
    if found:
        raise Lacking(layout, f"column {word!r} fits several sets of a day's steps", remedy, "one column")
    raise Lacking(layout, f"has no set of columns named {word!r}", remedy, "column")
