"""A series that is split over columns or registers, such as a day and a night rate."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from kernels.state import Floats, Ints
from sizing.data.cells import MISSING, Cells, plain
from sizing.data.source import setting
from sizing.data.table.kinds import NUMBER
from sizing.data.table.layout import Layout
from sizing.data.table.rows import Labels

_MOST_REGISTERS = 100


def added(parts: Floats) -> Floats:
    """The sum of each row of parts.

    Where the parts take turns, a blank is 0. Where they mostly stand together, it is a reading that is missing.
    """
    present = ~np.isnan(parts)
    take_turns = present.all(axis=1).sum() <= 0.5 * present.any(axis=1).sum()
    return np.where(present.any(axis=1), np.nansum(parts, axis=1), np.nan) if take_turns else parts.sum(axis=1)


def added_by_time(time_s: Ints, register: Cells, values: Floats) -> tuple[Ints, Floats]:
    """The first row of each time, and its sum over the registers. The two passes of a repeated hour stay apart."""
    rows = pd.DataFrame({"time": time_s, "register": register, "value": values, "row": np.arange(len(values))})
    rows["turn"] = rows.groupby(["time", "register"]).cumcount()
    table = rows.pivot(index=["time", "turn"], columns="register", values="value")
    return rows.groupby(["time", "turn"])["row"].min().to_numpy(), added(table.to_numpy())


def other_column(layout: Layout, column: int) -> str | None:
    """A list for `column`, if another column has values just where this one has none."""

    def is_idle(place: int) -> list[bool]:
        return [text.lower() in MISSING or not text.strip("0.,") for text in layout.texts(place)]

    idle = is_idle(column)
    is_blank = any(text.lower() in MISSING for text in layout.texts(column))
    for other, kind in enumerate(layout.kinds):
        if is_blank and kind == NUMBER and other != column:
            both = Counter(zip(idle, is_idle(other), strict=True))
            if not both[False, False] and both[True, False] and both[False, True]:
                return setting("column", [layout.key(each) for each in sorted((column, other))])
    return None


def taking_turns(labels: Labels, wall_s: Ints, own: Sequence[str], span: tuple[int, int] | None) -> list[str] | None:
    """`own` and the other labels whose rows fill the times between, within `span` or their own."""
    if len(labels.texts) > _MOST_REGISTERS:
        return None
    times = {text: np.unique(wall_s[labels.codes == code]) for code, text in enumerate(labels.texts)}
    found = [text for text in times if plain(text) in map(plain, own)]
    if not found:
        return None
    own_s = np.concatenate([times[text] for text in found])
    first_s, last_s = span or (own_s.min(), own_s.max())
    apart = [
        text
        for text, each_s in times.items()
        if not np.isin(each_s, own_s).any() and ((each_s > first_s) & (each_s < last_s)).any()
    ]
    # Of Offtake Night and Injection Night, the first belongs to Offtake Day.
    alike = [text for text in apart if plain(text).split()[:1] == plain(found[0]).split()[:1]] or apart
    others_s = np.concatenate([own_s[:0], *(times[text] for text in alike)])
    return [*found, *alike] if alike and len(np.unique(others_s)) == len(others_s) else None
