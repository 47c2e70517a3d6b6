"""Small files, written as text and read back."""

import numpy as np
import pandas as pd
import xlsxwriter

import sizing
from problems.base.schema import parse
from sizing.data.reader import read
from sizing.data.series import agreed_unit, as_series, without_gaps
from sizing.data.source import Source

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


def series_of(path, zone="Europe/Berlin", **keys):
    """As `inspect` reads it, with all its values."""
    source = parse(Source, {"file": str(path), **keys})
    reading = read(source, zone)
    return without_gaps(as_series(reading, source, agreed_unit(reading, source)))


def written(folder, text, name="data.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def workbook(folder, **sheets):
    """Each sheet is a text with commas. Numbers become numbers."""
    with xlsxwriter.Workbook(folder / "data.xlsx", {"strings_to_numbers": True}) as book:
        for title, text in sheets.items():
            sheet = book.add_worksheet(title)
            for line, row in enumerate(text.splitlines()):
                sheet.write_row(line, 0, row.split(","))
    return folder / "data.xlsx"


def assert_series(series, times, values=VALUES):
    assert (series.start_s, series.step_s) == (times[0].timestamp(), (times[1] - times[0]).seconds)
    np.testing.assert_allclose(series.values, values[: len(times)])
