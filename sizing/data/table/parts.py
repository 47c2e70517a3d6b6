"""One table, or one pandas Series, as rows of wall-clock times and numbers."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from kernels.state import Floats, Ints
from problems.base.errors import InputError
from sizing.data.table.layout import Layout
from sizing.data.table.time_columns import Roles
from sizing.data.time.statements import Statement
from sizing.data.time.timeline import DAY_S, Stamped, usual_step_s
from sizing.data.time.zones import as_seconds
from sizing.data.values.units import Unit


class Part(NamedTuple):
    """The rows of one sheet."""

    layout: Layout | None
    lines: Ints
    wall_s: Ints | None  # None for bare values
    offset_s: Ints | None
    values: Floats
    column: str = ""
    unit: Unit | None = None
    marks: str | None = None
    typical: bool = False
    counted: Ints | None = None  # each row's date, where the day's periods are numbered
    said: tuple[Statement, ...] = ()  # of its clock
    currency: str | None = None
    block: Ints | None = None  # of each row, from 1, where tables stand under one another
    until_s: Ints | None = None  # on the wall clock, where each row names the hours of its block
    heading: str = ""  # of its first column, with what stands under the name
    key: str | int | None = None  # what finds its one column again
    roles: Roles | None = None
    value_columns: tuple[int, ...] = ()
    file: str = ""
    unmet: Mapping[tuple[str, str], str] = {}  # as in `Fetched`; another part may have those rows

    def place(self, row: int) -> str:
        return f"{self.layout.sheet.name if self.layout else 'the Series'}, row {self.lines[row]}"

    def taking(self, rows: Ints | slice) -> "Part":
        by_row = ("lines", "wall_s", "offset_s", "values", "counted", "block", "until_s")
        return self._replace(**{name: each[rows] for name in by_row if (each := getattr(self, name)) is not None})


def joined(parts: list[Part], marks: str | None) -> Stamped:
    """The parts write their time alike. `marks` is what their format says of its stamps."""

    def all_of(field: str) -> Any:
        return None if getattr(parts[0], field) is None else np.concatenate([getattr(part, field) for part in parts])

    counted = None
    if any(part.counted is not None for part in parts):  # the long day may be a file by itself
        parts = list(map(_as_starts, parts))
        dated = [(part.counted, part.wall_s) for part in parts if part.wall_s is not None]
        counted = np.concatenate([own_s // DAY_S if days is None else days for days, own_s in dated])
    first = parts[0]
    return Stamped(
        wall_s=all_of("wall_s"),
        offset_s=all_of("offset_s"),
        values=all_of("values"),
        marks=marks or first.marks,
        typical=first.typical or first.wall_s is None,
        counted=counted,
        until_s=all_of("until_s"),
    )


def _as_starts(part: Part) -> Part:
    if part.counted is not None or part.wall_s is None or part.marks != "end":
        return part
    return part._replace(wall_s=part.wall_s - usual_step_s(part.wall_s), marks="start")


def from_pandas(series: "pd.Series[Any]") -> Part:
    try:
        values = series.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"the Series holds something other than numbers: {error}") from None
    index = series.index.to_timestamp() if isinstance(series.index, pd.PeriodIndex) else series.index
    lines = np.arange(1, len(values) + 1)
    if np.isinf(values).any() or index.hasnans:
        raise InputError("the Series holds an infinite value or a missing time")
    if not isinstance(index, pd.DatetimeIndex):
        if not pd.api.types.is_integer_dtype(index):
            raise InputError("the Series needs a DatetimeIndex; pandas.to_datetime makes one")
        return Part(None, lines, None, None, values)
    wall_s = as_seconds(index.tz_localize(None))
    return Part(None, lines, wall_s, wall_s - as_seconds(index) if index.tz else None, values, marks="start")
