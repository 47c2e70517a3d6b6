"""Many years of data: what they cost beside one, and how fast a long file loads.

Each search is the whole command on a built-in example. The aim is that five years take at most six times the time and
the memory of one.

| Work | One year | Five years as `history` | Five years from `first_year` |
|---|---|---|---|
| `run plant` | 11.4 s, 399 MB | 3.1× the time, 1.1× the memory | 2.8×, 1.0× |
| `run battery`, with reserves and ageing | 26.6 s, 471 MB | 5.3× the time, 1.2× the memory | 1.3×, 1.0× |

A study on twenty years of 15-minute data, with three series in one CSV file, opens in 2.4 s. The aim is 10 s.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import Case, Row, duration, program, seconds
from sizing.study.checked import open_study

MANY = ("history=[2019,2020,2021,2022,2023]", "first_year=2019")
EXAMPLES = ("plant", "battery")


def _run(*words: str) -> tuple[float, float]:
    return program("-m", "sizing", "run", *words, "--out", "{out}")


def _twenty_years(file: Path) -> dict[str, object]:
    index = pd.date_range("2026", "2046", freq="15min", tz="Europe/Berlin", inclusive="left", name="time")
    columns = {"price": "EUR/MWh", "wind": "pu", "load": "MW"}
    values = np.random.default_rng(0).random((len(index), len(columns))).round(3)
    pd.DataFrame(values, index, list(columns)).to_csv(file)
    price, wind, load = ({"file": str(file), "column": name, "unit": unit} for name, unit in columns.items())
    site = {"grid": {"sell_price": price}, "generation": {"wind": {"profile": wind}}, "load": {"profile": load}}
    return site | {"timezone": "Europe/Berlin", "first_year": 2026, "finance": {"years": 20, "discount_rate": 0.05}}


def measure(case: Case) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        study = _twenty_years(Path(folder) / "long.csv")
        (load_s,) = seconds(lambda: open_study(study), rounds=1)
    yield Row("Opening a study on twenty years of 15-minute data, three series in a CSV file", duration(load_s))
    for example in EXAMPLES:
        _run(example)  # so that nothing is compiled later
        one_s, one_mb = _run(example)
        for setting in MANY:
            many_s, many_mb = _run(example, "--set", setting)
            yield Row(
                f"`run {example}` on five years, by `{setting.partition('=')[0]}`",
                f"{duration(many_s)}, {many_mb:.0f} MB",
                f"one year: {duration(one_s)}, {one_mb:.0f} MB",
                remark=f"It takes {many_s / one_s:.1f} times the time and {many_mb / one_mb:.1f} times the memory.",
            )
