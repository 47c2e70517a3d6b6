import numpy as np
import pytest

import sizing
from tests.sizing.data.cases import VALUES, hours, inspected, start_utc, table

MEAN = pytest.approx(VALUES[:48].mean())


def test_a_remark_in_a_column_without_a_name(tmp_path):
    text = table("time;x (kWh);;", hours(500), np.tile(VALUES, 3), [""] * 450 + ["estimated"] * 50, separator=";")
    assert inspected(tmp_path, text)["rows"] == 500


def test_tables_side_by_side_and_under_one_another(tmp_path):
    daily = hours(48, "2023-12-01", minutes=1440)
    found = inspected(tmp_path, table("from,x,from,x", daily, VALUES[::-1], hours(), VALUES), column=4)
    assert (start_utc(found), found["mean"]) == ("12 22:00", MEAN)
    text = table("Delivered\ntime,x", hours(), VALUES[::-1]) + table("\nReceived\ntime,x", hours(), VALUES)
    with pytest.raises(sizing.InputError, match=r"2 tables under one another.*block = 1"):
        inspected(tmp_path, text)
    assert inspected(tmp_path, text, block=2)["mean"] == MEAN


def test_names_several_rows_above_the_units(tmp_path):
    text = table(
        ",Inverter,Inverter\n,Total,Power\n,Analog,Analog\nYYYY-MM-DD hh:mm,[Wh],[W]", hours(), VALUES[::-1], VALUES
    )
    found = inspected(tmp_path, text, column="Power")
    assert (found["unit"], found["mean"]) == ("W", MEAN)


def test_day_of_the_year_and_a_time_without_a_colon(tmp_path):
    times = hours(minutes=30, start="2024-02-29 12:00")
    found = inspected(tmp_path, table("Year,DOY,Time,x", times.year, times.day_of_year, times.strftime("%H%M"), VALUES))
    assert (found["start"], found["step_minutes"], found["mean"]) == ("2024-02-29T12:00:00+01:00", 30, MEAN)


@pytest.mark.parametrize(("first", "lengths"), [("2024-10-26", (24, 25, 24)), ("2024-03-30", (24, 23, 24))])
def test_a_row_a_day_with_room_for_the_long_day(first, lengths, tmp_path):
    rows = [
        ",".join([str(day.date()), *map(str, VALUES[:count]), *[""] * (25 - count)])
        for day, count in zip(hours(3, first, 1440), lengths, strict=True)
    ]
    found = inspected(tmp_path, "\n".join(["Date," + ",".join(f"H{i}" for i in range(1, 26)), *rows]))
    assert found["rows"] == sum(lengths)


def test_a_message_shows_only_the_start_of_a_row(tmp_path):
    with pytest.raises(sizing.InputError, match="and 56 more cells") as error:
        inspected(tmp_path, "\n".join([",".join(map(str, VALUES[:60]))] * 3))
    assert len(str(error.value).replace(str(tmp_path), "")) < 150


@pytest.mark.parametrize("heights", [",80,100", "Height,80 m,100m"])
def test_a_row_of_heights_under_the_units(heights, tmp_path):
    text = table(f"Time,Speed,Speed\n,m/s,m/s\n{heights}", hours(), VALUES[::-1], VALUES)
    found = inspected(tmp_path, text, column="100m")
    assert (found["column"], found["rows"], found["mean"]) == ("Speed at 100m (m/s)", 48, MEAN)


def test_heights_above_a_bare_year_whatever_else_was_measured(tmp_path):
    year = np.resize(VALUES, 8760)
    found = inspected(tmp_path, table("Speed,Humidity\nm/s,%\n80,2", year, year + 50), column="Speed")
    assert (found["column"], found["mean"]) == ("Speed at 80m (m/s)", pytest.approx(year.mean()))


def test_numbered_columns_under_the_header_are_no_negative_values(tmp_path):
    assert inspected(tmp_path, table("time,x\n(1),(2)", hours(), VALUES), column="x")["mean"] == MEAN


def test_the_first_of_a_years_values_is_no_height(tmp_path):
    times = hours(8761, "2023-01-01")
    columns = times.year, times.month, times.day, times.hour, np.resize(VALUES.round(), 8761)
    assert inspected(tmp_path, table("Year,Month,Day,Hour,Speed\n,,,,m/s", *columns), "UTC")["rows"] == 8761


def test_cells_formatted_as_money(tmp_path):
    cells = ["£410.50", '" £ (1,200.25)"', "£ -", "-£3"]
    found = inspected(tmp_path, table("time,Price", hours(4), cells))
    assert (found["mean"], found["min"]) == ((410.5 - 1200.25 - 3) / 4, -1200.25)
    with pytest.raises(sizing.InputError, match="is in £"):
        inspected(tmp_path, table("time,Price", hours(4), cells), unit="EUR/MWh")


def test_half_hours_in_a_table_of_quarter_hours(tmp_path):
    found = inspected(tmp_path, table("time,x", hours(96, minutes=15), np.c_[VALUES, VALUES * np.nan].ravel()))
    assert (found["rows"], found["step_minutes"], found["mean"]) == (48, 30, MEAN)


def test_middles_of_quarter_hours_without_their_seconds(tmp_path):
    found = inspected(tmp_path, table("time,x", hours(start="2024-06-13 00:07", minutes=15), VALUES))
    assert (start_utc(found), found["step_minutes"]) == ("12 22:00", 15)


@pytest.mark.parametrize("head", ["created_at,synced_at,x", "Public time,Contract start,x"])
def test_a_time_of_writing_is_the_time_where_no_other_is_the_values(head, tmp_path):
    other = hours(start="2024-07-01") if "synced" in head else ["2020-01-01 08:00"] * 48
    assert start_utc(inspected(tmp_path, table(head, hours(), other, VALUES))) == "12 22:00"
