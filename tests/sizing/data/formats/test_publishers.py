"""Files that are known by their signature, with made-up values."""

import json

import pandas as pd
import pytest

import sizing
from tests.sizing.data.cases import VALUES, assert_series, hours, inspected, series_of, table, written

MARKET = hours(zone="Etc/GMT-10", minutes=30)
ENDS = (MARKET + pd.Timedelta(minutes=30)).strftime("%Y/%m/%d %H:%M:%S")
SYDNEY = "Australia/Sydney"


def report(*tables):
    return "C,NEMP.WORLD,MADE_UP,AEMO,PUBLIC,2024/06/15,17:33:00,1,X,1\n" + "".join(tables) + 'C,"END OF REPORT",99\n'


def aemo_table(kind, names, *columns):
    return table(f"I,DISPATCH,{kind},1,{names}", [f"D,DISPATCH,{kind},1"] * len(columns[0]), *columns)


@pytest.mark.parametrize(
    "text",
    [
        report(aemo_table("PV", "DATETIME,x", ENDS, VALUES)),
        report(aemo_table("PV", "LASTCHANGED,INTERVAL_DATETIME,x", (MARKET + pd.Timedelta("2h")), ENDS, VALUES)),
        aemo_table("PV", "DATETIME,x", ENDS, VALUES),
        table("INTERVAL_DATETIME,REGIONID,x", ENDS, ["SA1"] * 48, VALUES),
        table("settlementdate,area,x", ENDS, ["SA1"] * 48, VALUES),
    ],
    ids=range(5),
)
def test_aemo_by_its_signature(text, tmp_path):
    for site in (SYDNEY, "Europe/London"):
        assert_series(series_of(written(tmp_path, text), site), MARKET)


def test_a_report_of_several_tables_and_many_reports(tmp_path):
    def made(part):
        ends, values = ENDS[part], VALUES[part]
        flows = aemo_table(
            "FLOW", "RUNNO,LINK,SETTLEMENTDATE,MWFLOW,LOSSES", *[[1] * len(ends)] * 2, ends, values, values
        )
        prices = aemo_table("RRP", "SETTLEMENTDATE,RRP,LOWER6SECRRP", ends, values + 1, values + 2)
        return report(flows, prices, aemo_table("SUM", "SETTLEMENTDATE,RAISERRP", ends, values + 3))

    path = written(tmp_path, made(slice(0, 48)), "one.txt")
    for step in range(48):
        written(tmp_path, made(slice(step, step + 1)), f"{step}.csv")
    for file in (path, tmp_path / "*.csv"):
        assert_series(series_of(file, SYDNEY, column="RRP"), MARKET, VALUES + 1)
        assert_series(series_of(file, SYDNEY, column="MWFLOW"), MARKET)


def test_a_settlement_date_alone_is_no_signature(tmp_path):
    times = hours(minutes=30, zone="Europe/London")
    text = table("settlementDate,settlementPeriod,price", times.strftime("%Y-%m-%d"), range(1, 49), VALUES)
    assert_series(series_of(written(tmp_path, text), "Europe/London"), times)
    path = written(tmp_path, table("SETTLEMENTDATE,price", ENDS, VALUES))
    assert "read as an AEMO file" in " ".join(series_of(path, SYDNEY).notes)
    with pytest.raises(sizing.InputError, match=r'nothing else shows.*timezone = "\+10:00"'):
        series_of(path, "Europe/London")
    for series in (series_of(path, SYDNEY), series_of(path, "Europe/London", timezone="+10:00")):
        assert_series(series, MARKET)


@pytest.mark.parametrize(
    "head",
    [
        "auctionID,auctionProduct,deliveryStart,deliveryEnd,clearedVolume,clearingPrice",
        "auction_id,auction_product,delivery_start,delivery_end,cleared_volume,clearing_price",
        "EFA Date,Service,Delivery Start,Delivery End,Cleared Volume,Clearing Price",
    ],
)
def test_neso_is_in_utc_and_its_blocks_follow_the_local_clock(head, tmp_path):
    edges = hours(13, "2024-10-25 23:00", 240).tz_localize("Europe/London").tz_convert("UTC")
    columns = [[1] * 24, ["DCH", "DCL"] * 12, edges[:-1].repeat(2), edges[1:].repeat(2), [900] * 24, [9, 4] * 12]
    found = inspected(tmp_path, table(head, *columns), "Europe/London")
    assert (found["start"], found["rows"], found["mean"]) == ("2024-10-25T23:00:00+01:00", 49, 4)
    assert (found["format"], found["unit"]) == ("NESO", "GBP/MW/h")


def test_neso_without_its_products_or_with_renamed_ones(tmp_path):
    times = hours(6, "2024-06-12 22:00", 240)
    found = inspected(tmp_path, table("auctionID,deliveryStart,clearingPrice", [1] * 6, times, VALUES), "Europe/London")
    assert found["start"] == "2024-06-12T23:00:00+01:00"
    text = table("auctionProduct,deliveryStart,clearingPrice", ["Höher", "Tiefer"] * 6, times.repeat(2), [9, 4] * 6)
    assert 'auctionProduct = "Höher"' in inspected(tmp_path, text, "Europe/London")["study_line"]


def test_eia_is_in_utc_unless_its_stamps_have_an_offset(tmp_path):
    times = hours(zone="UTC")
    for stamps in (times.strftime("%Y-%m-%dT%H"), times.tz_convert("Etc/GMT+5").strftime("%Y-%m-%dT%H-05")):
        rows = [{"period": at, "respondent": "X", "value": str(each)} for at, each in zip(stamps, VALUES, strict=False)]
        path = written(tmp_path, json.dumps({"response": {"frequency": "hourly", "data": rows[::-1]}}))
        assert_series(series_of(path, "America/Chicago"), times)


def test_aemos_names_elsewhere_are_no_signature(tmp_path):
    text = table("interval_datetime,region_id,x", hours(), ["north"] * 48, VALUES)
    assert_series(series_of(written(tmp_path, text)), hours(zone="Europe/Berlin"))


def test_weather_services_that_write_their_time_as_one_number(tmp_path):
    for minutes, form in ((60, "%Y%m%d%H"), (10, "%Y%m%d%H%M")):
        times = hours(minutes=minutes, zone="UTC")
        text = table("STATIONS_ID;MESS_DATUM;FF", [433] * 48, times.strftime(form), VALUES, separator=";")
        assert_series(series_of(written(tmp_path, text), column="FF"), times)
    times = hours(zone="UTC")
    text = table(
        "SOURCE: KNMI\n\n# STN,YYYYMMDD,  HH,  FH\n", [260] * 48, times.strftime("%Y%m%d"), times.hour + 1, VALUES
    )
    assert_series(series_of(written(tmp_path, text), column="FH"), times)


def test_a_title_above_a_report_is_no_part_of_its_names(tmp_path):
    text = "Downloaded by hand\n" + report(aemo_table("TOTALDEMAND", "DATETIME,TOTALDEMAND", ENDS, VALUES))
    found = inspected(tmp_path, text, SYDNEY)
    assert (found["column"], found["unit"]) == ("TOTALDEMAND", "MW")
