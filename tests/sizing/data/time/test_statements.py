import numpy as np
import pandas as pd
import pytest

import sizing
from tests.sizing.data.cases import VALUES, hours, inspected, start_utc, table


@pytest.mark.parametrize(
    ("head", "start"),
    [
        ("time,x", "12 22:00"),
        ("GMTIntervalEnd,x", "12 23:00"),
        ("gmtintervalend,x", "12 23:00"),
        ("PeriodEnd,x", "12 21:00"),
        ("periodend,x", "12 21:00"),
        ("HourUTC,x", "13 00:00"),
        ("Time (MST),x", "13 07:00"),
        ("ObservationTime(LST),x", "12 23:00"),
        ("All dates are in UTC\ntime,x", "13 00:00"),
        ("# time reference UTC-3\ntime,x", "13 03:00"),
        ("Time zone: Asia/Tokyo\ntime,x", "12 15:00"),
        ("site,utc_offset_seconds,zone\nA,19800,IST\n\ntime,x", "12 18:30"),
        ("Site,UTC Offset Seconds\nA,3600.0\n\ntime,x", "12 23:00"),
        ("Averaging: end of period\ntime,x", "12 21:00"),
        ("Exported on 2025-01-01 12:00 UTC\ntime,x", "12 22:00"),
        ("Zone: (UTC+01:00) Amsterdam, Berlin\ntime,x", "12 22:00"),
    ],
)
def test_what_a_file_says_of_its_time(head, start, tmp_path):
    assert start_utc(inspected(tmp_path, table(head, hours(), VALUES))) == start


def test_winter_time_is_not_believed_of_stamps_that_change_clock(tmp_path):
    for first in ("2024-03-09", "2024-11-02"):
        times = hours(72, first, zone="America/New_York")
        found = inspected(tmp_path, table("Time (EST),x", times, VALUES), "America/New_York")
        assert (found["rows"], pd.Timestamp(found["start"])) == (72, times[0])


def test_stamps_in_the_middle_of_their_steps(tmp_path):
    text = table("time,x", hours(start="2024-06-13 00:30"), VALUES)
    assert start_utc(inspected(tmp_path, text)) == "12 22:00"
    assert start_utc(inspected(tmp_path, text, stamps="start")) == "12 22:30"
    assert start_utc(inspected(tmp_path, text, "Asia/Kolkata")) == "12 19:00"  # whole hours of UTC


def test_text_above_the_header_and_a_blank_first_row_flip_nothing(tmp_path):
    text = table("End Date,2024-06-14,\nStart Time,Usage,Usage", hours(), VALUES, VALUES)
    assert inspected(tmp_path, text, column=3)["stamps"] == "start"
    found = inspected(tmp_path, table("time,x", hours(49), [np.nan, *VALUES]))
    assert (found["rows"], start_utc(found), found["stamps"]) == (48, "12 22:00", "end")


@pytest.mark.parametrize(
    ("head", "beside", "unit", "named"),
    [
        ("time,SpotPriceDKK,Area", "DK1", "EUR/MWh", "DKK"),
        ("time,spot_price_dkk,Area", "DK1", "EUR/MWh", "DKK"),
        ("time,Import (K Wh),Meter", "A", "Wh", "kWh"),
        ("time,Price,Currency", "SEK", "EUR/MWh", "SEK"),
        ("time,Wert,Einheit", "kWh", "kW", "kWh"),
        ("time,UsagekWh,Meter", "A", "kW", "kWh"),
    ],
)
def test_a_stated_unit_is_held_against_the_studys(head, beside, unit, named, tmp_path):
    with pytest.raises(sizing.InputError, match=f"(is in|says) {named}"):
        inspected(tmp_path, table(head, hours(), VALUES, [beside] * 48), unit=unit)


def test_a_column_of_units_gives_the_unit_if_it_is_one(tmp_path):
    assert inspected(tmp_path, table("time,x,Unit", hours(), VALUES, ["Wh"] * 48))["unit"] == "Wh"
    with pytest.raises(sizing.InputError, match="differ in their unit: Wh, kWh"):
        inspected(tmp_path, table("time,x,Unit", hours(), VALUES, ["Wh"] * 40 + ["kWh"] * 8))
