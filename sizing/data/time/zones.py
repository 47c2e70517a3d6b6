"""Between wall-clock and UTC seconds."""

from datetime import UTC, datetime, timedelta, timezone, tzinfo

import numpy as np
import pandas as pd

from kernels.state import Ints
from problems.base.time_zones import standard_offset_s

NAT = np.iinfo(np.int64).min


def offset_text(minutes: int) -> str:
    """A UTC offset as ISO 8601 writes it, such as -03:30."""
    hours, rest = divmod(abs(minutes), 60)
    return f"{'-' if minutes < 0 else '+'}{hours:02d}:{rest:02d}"


def standard(zone: tzinfo, year: int) -> tzinfo:
    """The zone's winter time, all year."""
    return timezone(timedelta(seconds=standard_offset_s(zone, year)))


def as_index(seconds: Ints) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.asarray(seconds).astype("datetime64[s]"))


def as_seconds(index: pd.DatetimeIndex) -> Ints:
    """UTC seconds, or wall-clock seconds of an index without a zone."""
    return np.asarray((index.tz_convert(None) if index.tz else index).as_unit("s").to_numpy().astype(np.int64))


def to_wall(utc_s: Ints, zone: tzinfo) -> Ints:
    return as_seconds(as_index(utc_s).tz_localize(UTC).tz_convert(zone).tz_localize(None))


def to_utc(wall_s: Ints, zone: tzinfo, *, later: bool = False) -> Ints:
    """NAT where the clock skips the time. Of a time that comes twice, the first or the `later`."""
    index = as_index(wall_s)
    one, other = (
        as_seconds(index.tz_localize(zone, ambiguous=np.full(len(index), flag), nonexistent="NaT"))
        for flag in (True, False)
    )
    return np.maximum(one, other) if later else np.minimum(one, other)


def next_utc(wall_s: Ints, zone: tzinfo) -> Ints:
    """`to_utc`, with a skipped time taken an hour later."""
    utc_s = to_utc(wall_s, zone)
    utc_s[utc_s == NAT] = to_utc(wall_s[utc_s == NAT] + 3600, zone)
    return utc_s


def show(utc_s: int, zone: tzinfo) -> str:
    (wall_s,) = to_wall(np.array([utc_s]), zone)
    return f"{datetime.fromtimestamp(0, UTC) + timedelta(seconds=int(wall_s)):%Y-%m-%d %H:%M}"
