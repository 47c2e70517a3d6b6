"""Reading data, and writing results."""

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


def reading(case: Case) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        one, ten, huge = (_meter(Path(folder) / f"{n}.csv", n, minutes) for n, minutes in ((1, 15), (10, 15), (15, 1)))
        short, long = seconds(
            *(partial(sizing.inspect, path, timezone="Europe/Berlin") for path in (one, ten)), rounds=3
        )
        yield versus("Reading a 15-minute year", short, "ten years", long)
        time_s, peak_mb = program("-m", "sizing", "inspect", huge, "--timezone", "Europe/Berlin")
        yield Row("Reading 15 years at one minute", f"{duration(time_s)}, {peak_mb:.0f} MB")


def writing(case: Case) -> Iterator[Row]:
    result = sizing.run(case.source, overrides={**case.overrides, "strategy": {"name": "optimal"}}, progress=False)
    with tempfile.TemporaryDirectory() as stage, tempfile.TemporaryDirectory() as folder:
        views, everything = seconds(
            lambda: write_views(result, Path(stage)), lambda: write_all(result, Path(folder)), rounds=3
        )
    yield Row("Writing plots, report and workbook", duration(views), remark=f"With the tables, {duration(everything)}.")
