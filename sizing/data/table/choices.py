"""Refusing a known format's file until one of its series is chosen, and proposing the usual one."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from kernels.state import Ints
from problems.base.errors import InputError
from sizing.data.cells import Cells, plain
from sizing.data.formats.declaration import Choice
from sizing.data.source import Source
from sizing.data.table.layout import Layout
from sizing.data.table.wind_columns import USUAL_HUB_M, heights_m, nearest_m


class Unchosen(InputError):
    """A study must choose for itself. `inspect` goes on with the proposal, and says so."""

    def __init__(self, message: str, proposal: Mapping[str, Any] | None = None, note: str = "") -> None:
        super().__init__(message)
        self.proposal, self.note = proposal or {}, note


def require_column(layout: Layout, source: Source) -> None:
    pattern = layout.format.usual_column
    if source.column or not pattern:
        return
    prices = [re.sub(r"[_ ]*\[.*", "", name) for name in layout.names if "capacity price" in plain(name)]
    usual = next((name for name in prices if re.match(pattern, plain(name))), None)
    if usual and (others := ", ".join(name for name in prices if name != usual)):
        raise Unchosen(
            f'{layout.sheet.name}: holds several prices; choose one, such as column = "{usual}". It also has {others}',
            {"column": usual},
            f"The usual column was chosen. The other prices are {others}.",
        )


def require_turbine(layout: Layout, source: Source) -> None:
    heights = heights_m(layout) if layout.format.is_for_wind and not (source.column or source.wind) else {}
    if not heights:
        return
    shown_m = nearest_m(heights, USUAL_HUB_M)
    listed = ", ".join(f"{height:g}" for height in sorted(set(heights.values())))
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


def require_choice(layout: Layout, choice: Choice, labels: Cells, wall_s: Ints) -> None:
    """Rows of one time that differ in their label are different series, even where their values agree or are blank."""
    order = np.lexsort((labels, wall_s))
    if not ((np.diff(wall_s[order]) == 0) & (labels[order][1:] != labels[order][:-1])).any():
        return
    found = [each.decode() for each in np.unique(labels)]
    usual = next((each for each in found if plain(each) == plain(choice.usual)), found[0])
    held = f"rows for each {choice.column} ({', '.join(found[:12])}): {choice.meaning}"
    written = usual if usual.isdecimal() else f'"{usual}"'
    raise Unchosen(
        f"{layout.sheet.name}: has {held}. Choose one, such as where = {{ {choice.column} = {written} }}",
        {"where": {choice.column: int(usual) if usual.isdecimal() else usual}},
        f"It has {held}. {usual} was chosen.",
    )
