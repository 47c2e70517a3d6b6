"""Reading data, and writing results.

| Work | Measured | Aim |
|---|---|---|
| Reading a 15-minute year | 0.05 s | 0.2 s |
| The same with dates as subheadings | 0.08 s | 0.2 s |
| The same as a row a day, with two sets of columns | 0.11 s | 0.2 s |
| The same with two tables for each day | 0.13 s | 0.2 s |
| Reading ten plain years | 8.7× the time | 12× |
| Reading 15 years at one minute, which is 225 times the rows | 17 s, 1.5 GB | |
| Writing plots, report and workbook | 1.5 s | 4 s |

A file with both subheadings and two tables for each day takes four times as long as a plain year. It has twice the
rows, and Python goes through them twice: once to find the tables, and once to read the series.
"""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import sizing
from benchmarks.timing import Case, Row, duration, program, seconds, versus
from sizing.reports.views import write_all, write_views


def _meter(path: Path, years: int, minutes: int) -> Path:
    """Local time without offsets, semicolons and decimal commas."""
    times = pd.date_range(
        "2010-01-01", f"{2010 + years}-01-01", freq=f"{minutes}min", tz="Europe/Berlin", inclusive="left"
    )
    stamps = np.datetime_as_string(times.tz_localize(None).to_numpy(), unit="m").tolist()
    values = np.random.default_rng(0).integers(0, 99_999, len(stamps)).tolist()
    with path.open("w") as file:
        file.write("Zeit;Last (kW)\n")
        file.writelines(
            f"{stamp};{value // 100},{value % 100:02d}\n" for stamp, value in zip(stamps, values, strict=True)
        )
    return path


def _other_layouts() -> dict[str, tuple[str, str]]:
    """A 15-minute year in each layout, and the column to read."""
    days = [f"{day:%Y-%m-%d}" for day in pd.date_range("2010-01-01", "2010-12-31")]
    clocks = [f"{step // 4:02d}:{step % 4 * 15:02d}" for step in range(96)]
    values = np.random.default_rng(0).uniform(0, 99, (len(days), 96)).round(2).astype(str)

    def rows(day: int, date: str) -> str:
        return "".join(f"{date}{clock},{value}\n" for clock, value in zip(clocks, values[day], strict=True))

    sets = ",".join(f"{name}_{step}" for name in ("kWh", "kVArh") for step in range(1, 97))
    across = "".join(f"{date},{','.join([*values[day], *values[day]])}\n" for day, date in enumerate(days))
    in_turn = (f"time,{name}\n{rows(day, f'{date} ')}" for day, date in enumerate(days) for name in ("In", "Out"))
    under_dates = (f"{date}\n{rows(day, '')}" for day, date in enumerate(days))
    return {
        "a row a day with two sets": (f"date,{sets}\n{across}", "kWh"),
        "two tables for each day": ("".join(in_turn), "Out"),
        "dates as subheadings": ("time,kWh\n" + "".join(under_dates), "kWh"),
    }


def reading(case: Case) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        one, ten, huge = (_meter(Path(folder) / f"{n}.csv", n, minutes) for n, minutes in ((1, 15), (10, 15), (15, 1)))
        short, long = seconds(
            *(partial(sizing.inspect, path, timezone="Europe/Berlin") for path in (one, ten)), rounds=3
        )
        yield versus("Reading a 15-minute year", short, "ten years", long)
        for name, (text, column) in _other_layouts().items():
            path = Path(folder) / "layout.csv"
            path.write_text(text)
            plain, other = seconds(
                partial(sizing.inspect, one, timezone="Europe/Berlin"),
                partial(sizing.inspect, path, column=column, timezone="UTC"),
                rounds=5,
            )
            yield versus("Reading a 15-minute year", plain, name, other)
        time_s, peak_mb = program("-m", "sizing", "inspect", huge, "--timezone", "Europe/Berlin")
        yield Row("Reading 15 years at one minute", f"{duration(time_s)}, {peak_mb:.0f} MB")


def writing(case: Case) -> Iterator[Row]:
    result = sizing.run(case.source, overrides={**case.overrides, "strategy": {"name": "optimal"}}, progress=False)
    with tempfile.TemporaryDirectory() as stage, tempfile.TemporaryDirectory() as folder:
        views, everything = seconds(
            lambda: write_views(result, Path(stage)), lambda: write_all(result, Path(folder)), rounds=3
        )
    yield Row("Writing plots, report and workbook", duration(views), remark=f"With the tables, {duration(everything)}.")
