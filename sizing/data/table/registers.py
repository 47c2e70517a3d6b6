"""A series that is split over columns or registers, such as a day and a night rate."""

import json
from collections import Counter

import numpy as np
import pandas as pd

from kernels.state import Floats, Ints
from sizing.data.cells import MISSING, Cells, plain
from sizing.data.table.layout import NUMBER, Layout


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
                names = [layout.names[each] or str(each + 1) for each in sorted((column, other))]
                return f"column = {json.dumps(names, ensure_ascii=False)}"
    return None


def other_register(layout: Layout, label: int, value: str, time_columns: list[int]) -> str | None:
    """A list for `where`, if rows with another value of the label fill the times at which this one has none."""
    times: dict[str, set[tuple[str, ...]]] = {}
    for row in layout.sample:
        times.setdefault(row[label], set()).add(tuple(row[each] for each in time_columns))
    own = next((name for name in times if plain(name) == plain(value)), None)
    apart = [name for name in times if own is not None and not times[name] & times[own]]
    if not apart or own is None:
        return None
    # Of Offtake Night and Injection Night, the first belongs to Offtake Day.
    alike = [name for name in apart if plain(name).split()[:1] == plain(own).split()[:1]]
    if not alike and len(apart) > 1:
        return None
    name, values = layout.names[label] or str(label + 1), [own, *(alike or apart)]
    return f"where = {{ {json.dumps(name, ensure_ascii=False)} = {json.dumps(values, ensure_ascii=False)} }}"
