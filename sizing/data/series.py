"""Read the series that a study names, and put them on one clock."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from kernels.state import Floats
from problems.clock import Clock
from problems.errors import InputError, nearest
from problems.schema import Section, key, parse
from sizing.data.units import Kind, factor
from sizing.examples.series import example_series


class Source(Section):
    file: str | None = key(None, "A CSV file, relative to the study file.")
    column: str | None = key(None, "The column's name.")
    unit: str | None = key(None, "Such as `EUR/MWh`, `kW` or `pu`.")
    example: str | None = key(None, "A built-in series, in place of a file.")


class Loaded(NamedTuple):
    values: "pd.Series[float]"
    record: dict[str, Any]  # where it came from, for the summary
    caveat: str | None = None  # shown wherever results are


def is_series(value: Any) -> bool:
    return isinstance(value, pd.Series) or (isinstance(value, dict) and bool(value.keys() & {"file", "example"}))


def load(name: str, spec: Any, kind: Kind, timezone: str | None, currency: str | None) -> Loaded:
    if isinstance(spec, pd.Series):
        digest = hashlib.sha256(pd.util.hash_pandas_object(spec).to_numpy().tobytes()).hexdigest()
        return Loaded(spec.astype(float), {"sha256": digest})
    source = parse(Source, spec, name)
    if source.example:
        values, caveat = example_series(source.example, timezone or "UTC")
        return Loaded(values, {"example": source.example}, caveat)
    path = Path(source.file or "")
    try:
        table = pd.read_csv(path, index_col=0)
        table.index = pd.to_datetime(table.index, utc=True)
    except (OSError, ValueError) as error:
        raise InputError(f"{name}: {path}: {error}") from None
    if source.column not in table:
        raise InputError(
            f"{name}: {path} has no column {source.column!r}; {nearest(str(source.column), table.columns)}"
        )
    values = pd.to_numeric(table[source.column], errors="coerce") * factor(source.unit, kind, currency)
    return Loaded(values, {"file": str(path), "sha256": hashlib.sha256(path.read_bytes()).hexdigest()})


def align(loaded: Mapping[str, Loaded], timezone: str | None) -> tuple[Clock, dict[str, Floats]]:
    finest = min((each.values.index for each in loaded.values()), key=lambda index: index[1] - index[0])
    for name, each in list(loaded.items()):
        if len(finest) > len(each.values) and len(finest) % len(each.values) == 0:
            loaded = {**loaded, name: each._replace(values=each.values.reindex(finest, method="ffill"))}
    first, index = next((name, pd.DatetimeIndex(each.values.index)) for name, each in loaded.items())
    uneven = np.flatnonzero(np.diff(index) != index[1] - index[0])
    if len(uneven):
        raise InputError(f"{first}: has a gap after {index[uneven[0]]}")
    for name, each in loaded.items():
        if len(each.values) != len(index) or (each.values.index != index).any():
            raise InputError(f"{name} and {first} do not cover the same steps")
        if not np.isfinite(each.values).all():
            raise InputError(f"{name}: has no value at {each.values.index[~np.isfinite(each.values)][0]}")
    arrays = {name: np.array(each.values, dtype=float) for name, each in loaded.items()}
    return Clock.of(index.tz_convert(timezone) if timezone else index, timezone), arrays
