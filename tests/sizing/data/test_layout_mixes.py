"""Random mixes of a layout, a season, a clock, a way of writing numbers and a kind of file give the same series."""

import numpy as np
import pandas as pd
import pytest

import sizing
from tests.sizing.data.cases import assert_series, series_of, workbook, written

LONDON = "Europe/London"
QUICK = {"strategy": {"name": "ebroker"}, "search.simulations": 20}
NUMBERS = {
    "plain": "{:.2f}".format,
    "brackets": lambda value: f"({-value:.2f})" if value < 0 else f"{value:.2f}",
    "minus behind": lambda value: f"{abs(value):.2f}" + "-" * int(value < 0),
}


def stamped(name, times, cells):
    return [f"Time,{name} (kWh)", *map("{:%Y-%m-%d %H:%M},{}".format, times, cells)]


def numbered(name, times, cells):
    return [f"Date,Period,{name} (kWh)", *(f"{times[0]:%d %b %Y},{at},{cell}" for at, cell in enumerate(cells, 1))]


def across(name, times, cells):
    headings = (f"{name} kWh_{at}" for at in range(1, 51))
    return [",".join(["Date", *headings]), ",".join([f"{times[0]:%Y-%m-%d}", *cells, *[""] * (50 - len(cells))])]


def under_its_date(name, times, cells):
    return [f"{times[0]:%A %d %B %Y}", f"Time,{name} (kWh)", *map("{:%H:%M},{}".format, times, cells)]


def days_of(series, layout, number=NUMBERS["plain"], *, by_day=True):
    """Lines with a table for each day and each of the named series."""
    dates = next(iter(series.values())).index.strftime("%Y-%m-%d").unique()
    pairs = [(date, name) for date in dates for name in series]
    for date, name in pairs if by_day else sorted(pairs, key=lambda pair: pair[1]):
        day = series[name].loc[date]
        yield from layout(name, day.index, [number(value) for value in day])


@pytest.mark.parametrize("seed", range(60))
def test_a_random_mix(seed, tmp_path):
    rng = np.random.default_rng(seed)
    zone, start = rng.choice([LONDON, "UTC"]), pd.Timestamp(rng.choice(["2024-03-29", "2024-06-13", "2024-10-25"]))
    times = pd.date_range(start, start + pd.Timedelta(days=4), freq="30min", tz=str(zone), inclusive="left")
    names = ["Import", "Export"][: rng.integers(1, 3)]
    series = {name: pd.Series(rng.uniform(-9, 99, len(times)).round(2), times) for name in names}
    layout, number = (stamped, numbered, across, under_its_date)[seed % 4], NUMBERS[rng.choice(list(NUMBERS))]
    lines = ["Meter report", *days_of(series, layout, number, by_day=rng.random() < 0.5)]
    if zone == "UTC":
        lines.insert(rng.choice([1, len(lines)]), "All times are UTC")
    text = "\n".join(lines)
    path = workbook(tmp_path, Data=text.replace(",,", ",")) if rng.random() < 0.3 else written(tmp_path, text)
    for name in names:
        assert_series(series_of(path, LONDON, column=name), times, series[name].to_numpy())


@pytest.mark.slow
def test_a_search_gives_the_same_front_from_each_layout(tmp_path):
    times = pd.date_range("2023-01-01", "2024-01-01", freq="30min", tz=LONDON, inclusive="left")
    load = pd.Series(np.random.default_rng(0).uniform(5, 40, len(times)).round(2), times)
    fronts = []
    for layout in (stamped, across, under_its_date):
        path = written(tmp_path, "\n".join(days_of({"Import": load, "Export": load / 9}, layout)))
        profile = {"file": str(path), "column": "Import", "timezone": LONDON, "align": "weekday"}
        result = sizing.run("commercial", overrides=QUICK | {"load.profile": profile}, progress=False)
        assert any("Another table was left out" in each for each in map(str, result.summary["repairs"]))
        fronts.append(result.front)
    assert fronts[0].npv.nunique() > 1
    for front in fronts[1:]:
        pd.testing.assert_frame_equal(front, fronts[0])
