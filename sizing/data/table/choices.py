"""Refusing a known format's file until one of its series is chosen, and proposing the usual one."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from kernels.state import Floats, Ints
from problems.base.errors import InputError
from problems.base.words import counted, number_text
from sizing.data.cells import Cells, plain
from sizing.data.formats.declaration import Choice
from sizing.data.source import Source, setting
from sizing.data.table.kinds import NUMBER
from sizing.data.table.layout import Layout
from sizing.data.table.parts import Part
from sizing.data.table.rows import as_written, where_setting
from sizing.data.table.wind_columns import USUAL_HUB_M, heights_m, nearest_m

_PRICE = r"capacity price|clearing ?price"


class Unchosen(InputError):
    """A study must choose for itself. `inspect` goes on with the proposal, and says so."""

    def __init__(self, message: str, proposal: Mapping[str, Any] | None = None, note: str = "") -> None:
        super().__init__(message)
        self.proposal, self.note = proposal or {}, note


def require_column(layout: Layout, source: Source) -> None:
    pattern = layout.format.usual_column
    if source.column or not pattern:
        return
    prices = [re.sub(r"[_ ]*\[.*", "", name) for name in layout.names if re.search(_PRICE, plain(name))]
    usual = next((name for name in prices if re.match(pattern, plain(name))), None)
    others = ", ".join(name for name in prices if name != usual)
    if usual and layout.kinds.count(NUMBER) > 1:
        raise Unchosen(
            f"{layout.sheet.name}: has several columns of numbers; choose one, such as {setting('column', usual)}"
            + f". Its other prices are {others}" * bool(others),
            {"column": usual},
            "The usual column was chosen." + f" The other prices are {others}." * bool(others),
        )


def require_turbine(layout: Layout, source: Source) -> None:
    heights = heights_m(layout) if layout.format.is_for_wind and not (source.column or source.wind) else {}
    if not heights:
        return
    shown_m = nearest_m(heights, USUAL_HUB_M)
    listed = ", ".join(number_text(height) for height in sorted(set(heights.values())))
    raise Unchosen(
        f"{layout.sheet.name}: holds wind speeds; to turn them into output, add wind with its hub_height_m",
        {"column": next(column + 1 for column, height in heights.items() if height == shown_m)},
        f"It has wind speeds at {listed} m. A study takes those nearest its hub height.",
    )


def open_choices(layout: Layout, source: Source) -> dict[int, Choice]:
    """By column, those of the format's choices that this sheet has and `where` leaves open."""
    names, made = [plain(name) for name in layout.names], set(map(layout.find, source.where))
    found = {names.index(plain(each.column)): each for each in layout.format.choices if plain(each.column) in names}
    return {column: each for column, each in found.items() if column not in made}


def rows_of_choice(
    part: Part, choice: Choice, column: int, labels: Cells, source: Source, notes: list[str]
) -> Ints | slice:
    """Rows of one time that differ in their label are different series, even where their values agree or are blank."""
    layout, wall_s = part.layout, part.wall_s
    assert layout is not None and wall_s is not None
    if choice.falls_back and np.strings.isdigit(labels).all():
        return _lowest(part, wall_s, choice, labels.astype(float), notes)
    order = np.lexsort((labels, wall_s))
    if not ((np.diff(wall_s[order]) == 0) & (labels[order][1:] != labels[order][:-1])).any():
        return slice(None)
    found = as_written(layout, column, np.unique(labels))
    usual = next((each for each in found if plain(each) == plain(choice.usual)), found[0])
    held = f"rows for each {layout.names[column]} ({', '.join(found[:12])}): {choice.meaning}"
    raise Unchosen(
        f"{layout.sheet.name}: has {held}. Choose one, such as {where_setting(layout, source.where, column, usual)}",
        {"where": {layout.names[column]: usual}},
        f"It has {held}. {usual} was chosen.",
    )


def _lowest(part: Part, wall_s: Ints, choice: Choice, numbers: Floats, notes: list[str]) -> Ints:
    """For each time, the rows with the lowest number that has a value."""
    ranks = np.where(np.isnan(part.values), numbers + numbers.max(), numbers)
    times, of_row = np.unique(wall_s, return_inverse=True)
    lowest = np.full(len(times), np.inf)
    np.minimum.at(lowest, of_row, ranks)
    kept = np.flatnonzero(ranks == lowest[of_row])
    if (numbers != float(choice.usual)).any():
        later = np.count_nonzero(numbers[kept] != float(choice.usual))
        notes.append(
            f"It has rows for each {choice.column}: {choice.meaning}. {choice.usual} was read"
            + (f", and the next one for the {counted(later, 'block')} without it." if later else ".")
        )
    return kept
