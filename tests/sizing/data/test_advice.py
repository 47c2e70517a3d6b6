"""The law of refusals: each offers the key that settles it, and with that key the right series is read.

The user here knows what they want, but can only choose among what a message offers.
"""

import json
import re
import tomllib
import zipfile

import numpy as np
import pandas as pd
import pytest

import sizing
from sizing.data.source import Source
from tests.sizing.data.cases import VALUES, assert_series, hours, series_of, table, workbook, written

BERLIN = "Europe/Berlin"
TIMES = hours(72, zone=BERLIN)
RIGHT, WRONG = VALUES[:72], VALUES[100:172]
DAYS = [slice(start, start + 24) for start in (0, 24, 48)]
SPRING, AUTUMN = hours(72, "2024-03-30", zone=BERLIN), hours(72, "2024-10-26", zone=BERLIN)
_VALUE = r'\{.*?\}|\[.*?\]|"(?:[^"\\]|\\.)*"|-?\d+(?:\.\d+)?|true|false'


def offers(message):
    """Each setting in a message, as a study file would read it."""
    assert not re.search(r"\b(COLUMN|KEY|VALUE)\b", message)
    found = []
    for key, values in re.findall(rf"\b({'|'.join(Source.model_fields)}) = ((?:(?:{_VALUE})(?:,? or |, )?)+)", message):
        found += [tomllib.loads(f"{key} = {value}") for value in re.findall(_VALUE, values)]
    for key, values in re.findall(r"set (\w+) to one of ((?:(?:'[^']*'|\d+)(?:, )?)+)", message):
        found += [{key: name or int(number)} for name, number in re.findall(r"'([^']*)'|(\d+)", values)]
    return found


def outcomes(path, zone, keys, depth=0):
    """The series at the end of each path through the offers, with the keys that led there. No offer is a dead end."""
    try:
        return [(keys, series_of(path, zone, **keys))]
    except sizing.InputError as error:
        message = str(error)
    offered = [keys | each for each in offers(message)]
    assert offered and depth < 5 and keys not in offered, message
    return [found for each in offered for found in outcomes(path, zone, each, depth + 1)]


def is_right(series, times, values):
    return series.start_s == times[0].timestamp() and np.array_equal(
        series.values.round(6), values[: len(times)].round(6)
    )


def assert_settled(path, by, times=TIMES, values=RIGHT, zone=BERLIN, **keys):
    found = outcomes(path, zone, keys)
    changed = [{name for name in own if own[name] != keys.get(name)} for own, _ in found]
    assert set(by.split()) in [
        own for own, (_, series) in zip(changed, found, strict=True) if is_right(series, times, values)
    ]
    assert "gaps" in by or not any("gaps" in own for own in changed)


def long_table(label, right, wrong, by_time=True):
    labels, values = [right] * 72 + [each for each in wrong for _ in range(72)], [*RIGHT, *np.tile(WRONG, len(wrong))]
    times = TIMES.append([TIMES] * len(wrong))
    order = np.argsort(times, kind="stable") if by_time else np.arange(len(times))
    return table(f"{label},time,x", np.array(labels)[order], times[order], np.array(values)[order])


def a_day(head, before, values):
    columns = np.vstack([each.reshape(-1, 24) for each in values]).T
    return table(",".join([head, *(f"HE{hour}" for hour in range(1, 25))]), *before, *columns)


DATES = list(TIMES[::24].strftime("%Y-%m-%d"))
IS_DAY = (TIMES.hour > 6) & (TIMES.hour < 22)
LATE = hours(900, zone=BERLIN)
FILES = {
    "two columns": ("column", table("time,a,b", TIMES, WRONG, RIGHT)),
    "equal names": ("column", table("time,kW,kW", TIMES, WRONG, RIGHT)),
    "no names": ("column", table("", TIMES, WRONG, RIGHT)),
    "zones": ("where", long_table("Zone", "North", ["South"])),
    "zones beyond ASCII": ("where", long_table("Gebiet Nr.", "Süd", ["Söd"])),
    "long labels": ("where", long_table("Name", "x" * 90 + "a", ["x" * 90 + "b"])),
    "a blank label": ("where", long_table("Kind", "", ["forecast"])),
    "many meters": ("where", long_table("MPR", 10**12, range(1, 30))),
    "many meters in turn": ("where", long_table("MPR", 10**12, range(1, 30), by_time=False)),
    "forecasts": ("where", long_table("evaluated_at_utc", "2024-06-12 10:00", ["2024-06-12 11:00"])),
    "two labels": (
        "where",
        table(
            "a,b,time,x",
            ["N", "N", "S", "S"] * 72,
            ["p", "q"] * 144,
            TIMES.repeat(4),
            np.c_[RIGHT, WRONG, WRONG + 1, WRONG + 2].ravel(),
        ),
    ),
    "a row's own number": (
        "where",
        table("id,Zone,time,x", range(5, 149), ["N", "S"] * 72, TIMES.repeat(2), np.c_[RIGHT, WRONG].ravel()),
    ),
    "units in rows": (
        "where",
        table("time,x,Unit", TIMES.repeat(2), np.c_[WRONG, RIGHT].ravel(), ["kVArh", "kWh"] * 72),
    ),
    "signs of money": (
        "where",
        table("time,x,Unit", TIMES.repeat(2), np.c_[RIGHT, WRONG].ravel(), ["€/MWh", "$/MWh"] * 72),
    ),
    "meters a day": ("where", a_day("MPAN,date", ([7] * 3 + [8] * 3, DATES * 2), [RIGHT, WRONG])),
    "two dates a day": ("time", a_day("Read,Day", (["2024-06-14", "2024-06-15", "2024-06-16"], DATES), [RIGHT])),
    "sets of a day": (
        "column",
        table(
            ",".join(["date", *(f"{way} kWh {hour}" for way in ("Export", "Import") for hour in range(1, 25))]),
            DATES,
            *WRONG.reshape(3, 24).T,
            *RIGHT.reshape(3, 24).T,
        ),
    ),
    "tables": ("block", table("time,x", TIMES, WRONG) + table("time,x", TIMES, RIGHT)),
    "tables by day": (
        "block",
        "".join(table("time,x", TIMES[day], each[day]) for day in DAYS for each in (WRONG, RIGHT)),
    ),
    "named tables by day": (
        "column",
        "".join(
            table(f"time,{name}", TIMES[day], each[day]) for day in DAYS for name, each in (("a", WRONG), ("b", RIGHT))
        ),
    ),
    "a table that is renamed": (
        "column",
        table("time,Preis", TIMES[:24], RIGHT) + table("time,Price", TIMES[24:], RIGHT[24:]),
    ),
    "columns that take turns": (
        "column",
        table("time,a,b", TIMES, np.where(IS_DAY, RIGHT, np.nan), np.where(IS_DAY, np.nan, RIGHT)),
    ),
    "an unclear clock": ("timezone", table("Time zone: Narnia\ntime,x", TIMES, RIGHT)),
    "a broken column of times": (
        "time",
        table("Start,End,x", TIMES.where(np.arange(72) != 9, TIMES[8]), TIMES + pd.Timedelta("1h"), RIGHT),
    ),
    "marks in numbers": ("decimal", table("time\tx", TIMES, [f"{each:.3f}" for each in RIGHT], separator="\t")),
}


def given(name):
    """Where the labels are numbers, they are offered as columns of values too."""
    return {"column": "x"} if name.startswith(("many meters", "a row's own")) else {}


@pytest.mark.parametrize("name", FILES)
def test_a_file_without_any_key(name, tmp_path):
    by, text = FILES[name]
    path = written(tmp_path, text)
    if name == "columns that take turns":  # a choice of one of them leads to the list
        assert all(is_right(series, TIMES, RIGHT) for _, series in outcomes(path, BERLIN, {}))
    assert_settled(path, by, **given(name))


def test_rows_that_where_leaves_out_are_offered_before_gaps(tmp_path):
    status = np.where(np.arange(900) // 10 == 80, "estimated", "actual")  # beyond the first rows
    path = written(tmp_path, table("time,Status,x", LATE, status, np.resize(VALUES, 900)))
    assert_settled(path, "where", LATE, np.resize(VALUES, 900), where={"Status": "actual"})


def test_a_true_gap_and_a_code_for_one(tmp_path):
    values = np.where(np.arange(72) == 30, 0, RIGHT)
    assert_settled(written(tmp_path, table("time,x", TIMES.delete(30), np.delete(RIGHT, 30))), "gaps", values=values)
    assert_settled(
        written(tmp_path, table("time,x", TIMES, np.where(values, values, -9999))), "missing gaps", values=values
    )


def test_sheets_files_and_tables_of_json(tmp_path):
    wrong, right = table("time,x", TIMES, WRONG), table("time,x", TIMES, RIGHT)
    assert_settled(workbook(tmp_path, A=wrong, B=right), "sheet")
    by_day = {
        f"{name} {i}": table("time,x", TIMES[day], each[day])
        for i, day in enumerate(DAYS)
        for name, each in (("A", WRONG), ("B", RIGHT))
    }
    assert_settled(workbook(tmp_path, **by_day), "sheet")
    assert_settled(workbook(tmp_path, A=table("time,a,b", TIMES, WRONG, WRONG), B=right), "column")
    renamed = workbook(
        tmp_path, A=table("time,Preis", TIMES[:24], RIGHT), B=table("time,Price", TIMES[24:], RIGHT[24:])
    )
    assert_settled(renamed, "column", column="Preis")
    with zipfile.ZipFile(tmp_path / "both.zip", "w") as archive:
        archive.writestr("a/data.csv", wrong)
        archive.writestr("b/data.csv", right)
    assert_settled(tmp_path / "both.zip", "sheet")
    written(tmp_path, right, "a.txt"), written(tmp_path, wrong, "b.txt")
    assert_settled(tmp_path / "*.txt", "file")
    rows = {name: dict(zip(map(str, TIMES), each, strict=True)) for name, each in (("a", WRONG), ("b", RIGHT))}
    assert_settled(written(tmp_path, json.dumps({name: {"rows": each} for name, each in rows.items()})), "sheet")


@pytest.mark.parametrize("times", [SPRING, AUTUMN], ids=["spring", "autumn"])
def test_a_change_of_clock_that_the_zone_lacks(times, tmp_path):
    counted = [int((time - time.normalize()) / pd.Timedelta("1h")) + 1 for time in times]
    texts = [table("time,x", times, RIGHT)]
    texts += [table("date,hour,x", times.strftime("%Y-%m-%d"), counted, RIGHT)] if times is AUTUMN else []
    for text in texts:
        for zone in (None, "UTC"):
            found = outcomes(written(tmp_path, text), zone, {})
            assert any(list(keys) == ["timezone"] and is_right(series, times, RIGHT) for keys, series in found)


@pytest.mark.parametrize("start", ["2024-03-30", "2024-10-26"])
def test_a_clock_that_does_not_change(start, tmp_path):
    dates = hours(3, start, 1440).strftime("%Y-%m-%d")
    for text in (table("time,x", hours(72, start), RIGHT), a_day("date", [dates], [RIGHT])):
        assert_settled(written(tmp_path, text), "clock", hours(72, start, zone="Etc/GMT-1"))
        assert_settled(written(tmp_path, text), "timezone", hours(72, start, zone="UTC"))


def test_what_the_stamps_and_values_leave_open(tmp_path):
    ends = hours(30, "2024-06-13 01:00")
    assert_settled(written(tmp_path, table("time,x", ends, RIGHT)), "stamps", TIMES[:30])
    times = hours(20, "2024-02-01", zone=BERLIN)
    assert_settled(written(tmp_path, table("time,x", times.strftime("%d/%m/%Y %H:%M"), RIGHT)), "date_order", times)
    assert_settled(
        written(tmp_path, table("time,kWh", TIMES, np.r_[0, RIGHT].cumsum().round(2))), "cumulative", TIMES[:71]
    )
    path = written(tmp_path, table("time,Price (EUR/MW)", TIMES, RIGHT))
    assert_settled(path, "unit")
    assert_settled(written(tmp_path, table("Load time,Load", TIMES, RIGHT)), "column", column="Load time")


def test_a_column_with_offsets_stands_in_for_one_that_repeats_a_stamp(tmp_path):
    utc = AUTUMN.tz_convert("UTC")
    slipped = utc.where(np.arange(72) != 27, utc[26]).strftime("%Y-%m-%dT%H:%MZ")
    series = series_of(written(tmp_path, table("time,time_utc,x", map(pd.Timestamp.isoformat, AUTUMN), slipped, RIGHT)))
    assert_series(series, AUTUMN)
    assert "taken from 'time'" in series.notes[0]


@pytest.mark.parametrize("name", FILES)
def test_the_line_that_inspect_prints_reads_the_same_series(name, tmp_path):
    path = written(tmp_path, FILES[name][1])
    for keys, series in outcomes(path, BERLIN, given(name)):
        line = tomllib.loads("line = " + sizing.inspect(path, timezone=BERLIN, overrides=keys)["study_line"])["line"]
        again = series_of(line.pop("file"), "Asia/Tokyo", **line)
        assert (again.start_s, again.values.tolist()) == (series.start_s, series.values.tolist())


def test_rows_that_where_leaves_out_at_the_end_of_one_file(tmp_path):
    status = np.repeat(["actual", "estimated", "actual"], 24)
    for name, part in (("a.csv", slice(0, 48)), ("b.csv", slice(48, 72))):
        written(tmp_path, table("time,Status,x", TIMES[part], status[part], RIGHT[part]), name)
    assert_settled(tmp_path / "*.csv", "where", where={"Status": "actual"})
