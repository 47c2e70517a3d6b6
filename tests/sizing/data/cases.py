"""Small files, written as text and read back."""

import numpy as np
import pandas as pd

import sizing

VALUES = np.round(np.random.default_rng(0).uniform(1, 9, 200), 2)


def hours(count=48, start="2024-06-13", minutes=60, zone=None):
    return pd.date_range(start, periods=count, freq=f"{minutes}min", tz=zone)


def table(head, *columns, separator=","):
    """Columns of times are written to the minute, and NaN as a blank."""
    columns = [each.strftime("%Y-%m-%d %H:%M") if isinstance(each, pd.DatetimeIndex) else each for each in columns]
    rows = (separator.join("" if cell != cell else str(cell) for cell in row) for row in zip(*columns, strict=False))
    return "\n".join([head, *rows]) + "\n"


def inspected(folder, text, zone="Europe/Berlin", **keys):
    (folder / "data.csv").write_text(text, encoding="utf-8")
    return sizing.inspect(folder / "data.csv", timezone=zone, overrides=keys)


def start_utc(found):
    return pd.Timestamp(found["start"]).tz_convert("UTC").strftime("%d %H:%M")
