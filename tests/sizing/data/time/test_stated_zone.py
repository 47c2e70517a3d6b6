import json

import numpy as np
import pytest

import sizing
from tests.sizing.data.cases import VALUES, assert_series, hours, inspected, series_of, table, workbook, written

SITE = "Europe/Vienna"
SAID = {
    "UTC": [
        "# Time reference: Universal time (UT)",
        "Time reference,UT",
        "All times are Coordinated Universal Time",
        "Timestamps: GMT",
        "Greenwich Mean Time",
        "Generation data: times in utc",
        "Exported energy (UTC)",
        "Exported 2025-01-01 12:00 CET - all times are in UTC",
        "SiteID,1,Site Timezone,-6,Data Timezone,0",
        "Data Timezone,Site Timezone,Height\n0,-6,100",
        "Site: Europe/Berlin\nTimes in UTC",
        "TZ=Etc/UTC",
        "Time zone,Z",
        "Zeitzone: Weltzeit",
        "13.06.2024 00:00 - 15.06.2024 00:00 - UTC",
        "UTC offset,+00:00",
        "Times are GMT all year round (no BST adjustment)",
        "Heures en TU",
        "Office load; all hours in UTC",
        "Exported 2024-07-01; all data in UTC",
        "GMT Half Hourly Data",
        "All timestamps have offset +00:00",
        "Timestamps in U.T.C.",
    ],
    "Etc/GMT-1": [
        "Zeitbasis: UTC + 1",
        "Time zone,+1",
        "Time zone,1",
        "UTC offset (min),60",
        "Time zone: CET (UTC+1)",
        "Time zone: Europe/Berlin\nDaylight saving: no",
        "All times are in local standard time",
        "Zeiten in MEZ (ohne Sommerzeit)",
        "Alle Zeiten in Winterzeit",
        "Clock changes are ignored",
        "Times in CET; DST not observed",
        "Logger clock stays on CET all year",
        "Times are UTC plus 1",
        "Time offset (hrs),1",
    ],
    "Etc/GMT+5": ["All times are Eastern Standard Time", "Times in EST", "Time Zone,-5.0", "Time zone: Etc/GMT+5"],
    "Asia/Kolkata": ["Time zone: UTC+5.5", "Time zone: (UTC+05:30) Chennai; Kolkata", "timezone = +0530"],
    "America/New_York": [
        "Times are Eastern Prevailing Time",
        "Time zone: US/Eastern",
        "Time zone: ET",
        "Time: EST/EDT",
    ],
    "America/Chicago": ["Time zone: CST/CDT", "Time zone: (UTC-06:00) Central Time (US & Canada)"],
    "America/Argentina/Buenos_Aires": ["Time zone: America/Argentina/Buenos_Aires", "All hours in Buenos Aires time"],
    "Europe/London": [
        "Times: GMT/BST",
        "All times are UK local time",
        "Time zone: GMT Standard Time",
        "Times in BST",
        "Local time (London)",
        "Times are London time",
    ],
    SITE: [
        "Time zone: CET/CEST (UTC+1/UTC+2)",
        "Times are Central European Time",
        "Time zone: local",
        "Time zone,",
        "Time zone: UTC+1 with DST",
        "Times are in the time zone of the site",
        "Times in local time\nServer: UTC",
        "Created (UTC),2025-01-01 12:00",
        "Generated on Mon Jan 6 12:00:00 UTC 2025",
        "From 2024-06-13 00:00 CEST to 2024-06-15 00:00 CEST",
        "Salt Lake City, UT 84101",
        "CT ratio,200,PT ratio,1",
        "Time basis: 60 min",
        "WEST ROOF,IST und SOLL",
        "Prices in Real Time",
        "Start Time,13/06/2024",
        "Market Time Unit,60 minutes",
        "Solar time series",
        "Rate: Standard Time of Use",
        "Price per hour (VAT)",
        "Bidding zone: PT",
        "Customer: UTC Aerospace",
        "Cet export contient la courbe",
        "No gap at DST change",
        "Office hours 9am - 5pm Pacific Time",
        "Night rate: 00:00-07:00 GMT",
        "Timestamps are local (not UTC)",
        "Zeitbasis: 1",
        "Time reference: beginning of period",
        "Date: Mon Jul 01 2024 10:00:00 GMT-0700 (Pacific Daylight Time)",
    ],
}
UNCLEAR = [
    "Converted from UTC",
    "Times are 5 hours behind UTC",
    "Days run 00:00-24:00 GMT",
    "Times reported as AWST",
    "UseUTC=true",
    "时间为UTC",
    "Time zone: Narnia",
    "Time zone,IST",
    "Times in CST",
    "Time zone,5",
    "All times are in NZDT",
    "All times in market time",
    "Times are Arabian Standard Time",
    "Time zone: UTC\nTime zone: Asia/Tokyo",
    "Times were converted from UTC to local time",
    "Period: 2024-06-13 00:00 UTC - 2024-06-15 00:00 UTC",
    "Hourly load (PST)",
]


@pytest.mark.parametrize("place", ["{said}\n{table}", "{table}\n{said}"])
@pytest.mark.parametrize(("zone", "said"), [(zone, said) for zone, lines in SAID.items() for said in lines])
def test_a_clock_in_any_wording_above_or_below_the_table(zone, said, place, tmp_path):
    text = place.format(said=said, table=table("time,x", hours(), VALUES))
    if not place.startswith("{said}") and "," in said:  # a number there would be a value without a time
        text = place.format(said="# " + said.replace("\n", "\n# "), table=table("time,x", hours(), VALUES))
    assert_series(series_of(written(tmp_path, text), SITE, column="x"), hours(zone=zone))


@pytest.mark.parametrize("said", UNCLEAR)
def test_a_clock_that_is_not_understood_is_asked_for(said, tmp_path):
    path = written(tmp_path, table(f"{said}\ntime,x", hours(), VALUES))
    with pytest.raises(sizing.InputError, match=r'clock.*timezone = "Europe/Vienna"'):
        series_of(path, SITE)
    assert_series(series_of(path, SITE, timezone="Asia/Tokyo"), hours(zone="Asia/Tokyo"))
    with_offsets = table(f"{said}\ntime,x", [time.isoformat() for time in hours(zone="UTC")], VALUES)
    assert_series(series_of(written(tmp_path, with_offsets), SITE), hours(zone="UTC"))


@pytest.mark.parametrize(
    ("said", "site"),
    [
        ("Time zone,IST", "Asia/Kolkata"),
        ("Times in NZDT", "Pacific/Auckland"),
        ("Time zone: India Standard Time", "Asia/Kolkata"),
    ],
)
def test_the_sites_own_abbreviation_is_understood(said, site, tmp_path):
    assert_series(series_of(written(tmp_path, table(f"{said}\ntime,x", hours(), VALUES)), site), hours(zone=site))


@pytest.mark.parametrize(
    ("head", "zone"),
    [
        ("datetime_beginning_ept,x", "America/New_York"),
        ("Time (PT),x", "America/Los_Angeles"),
        ("Time (UT),x", "UTC"),
        ("Time (+00:00),x", "UTC"),
        ("Time (Eastern),x", "America/New_York"),
        ("time_Europe_London,x", "Europe/London"),
        ("Time [America/New_York],x", "America/New_York"),
        ("Time (GMT/BST),x", "Europe/London"),
        ("Date et heure,x", SITE),
        ("Dutch time,x", SITE),
        ("Time (Center),x", SITE),
        ("DAT,x", SITE),
        ("FCST_TIME,x", SITE),
        ("DATETIME_FCST,x", SITE),
        ("ZEIT,TZ1 (kW)", SITE),
        ("Time (LST/LDT),x", SITE),
        ("Tid(norsk normaltid),x", "Etc/GMT-1"),
        ("time,x\nUTC,kW", "UTC"),
        ("time,Load (kW; UTC)", "UTC"),
        ("time,x,,All times in UTC", "UTC"),
    ],
)
def test_a_clock_in_the_headings(head, zone, tmp_path):
    assert_series(series_of(written(tmp_path, table(head, hours(), VALUES)), SITE), hours(zone=zone))


@pytest.mark.parametrize(
    ("label", "form", "zone", "site"),
    [
        ("Time Zone", "%Z", "America/New_York", SITE),
        ("tz_cd", "%Z", "America/Chicago", "America/Winnipeg"),
        ("UTC offset", "%z", "America/New_York", "America/Toronto"),
        ("Zeitzone von", "UTC", "UTC", SITE),
        ("Basis", "UTC", "UTC", SITE),
    ],
)
def test_a_column_of_zones_in_one_file_or_several(label, form, zone, site, tmp_path):
    times = hours(96, "2024-11-01", zone=zone)
    for name, part in (("a.csv", slice(0, 24)), ("b.csv", slice(24, 73)), ("c.csv", slice(73, 96))):
        written(tmp_path, table(f"time,{label},x", times[part], times[part].strftime(form), VALUES[part]), name)
    assert_series(series_of(tmp_path / "*.csv", site), times)
    assert_series(series_of(tmp_path / "b.csv", site), times[24:73], VALUES[24:])


@pytest.mark.parametrize(
    "form", ["{0:%Y-%m-%d %H:%M} - {1:%Y-%m-%d %H:%M} (UTC)", "{0:%Y-%m-%dT%H:%M}/{1:%Y-%m-%dT%H:%M}Z"]
)
def test_a_clock_after_the_end_of_each_span(form, tmp_path):
    spans = map(form.format, hours(), hours(49)[1:])
    assert_series(series_of(written(tmp_path, table("time,x", spans, VALUES))), hours(zone="UTC"))


@pytest.mark.parametrize(
    ("said", "site", "words"),
    [
        ("# Time reference: True solar time (TST)", SITE, "names solar time"),
        ("Time zone: Eastern Time", "Australia/Sydney", "not clearly"),
        ("Time zone: BST", "Asia/Dhaka", "not clearly"),
    ],
)
def test_solar_time_and_names_with_another_meaning_at_the_site(said, site, words, tmp_path):
    with pytest.raises(sizing.InputError, match=words):
        inspected(tmp_path, table(f"{said}\ntime,x", hours(), VALUES), site)


def test_a_note_beside_the_data_counts_and_a_glossary_does_not(tmp_path):
    text = table("time,x,,Notes", hours(), VALUES, [""] * 48, ["All times are UTC", *[""] * 47])
    assert_series(series_of(written(tmp_path, text)), hours(zone="UTC"))
    path = workbook(tmp_path, Glossary="UTC,Coordinated Universal Time", Data=table("time,x", hours(), VALUES))
    assert_series(series_of(path), hours(zone=SITE))


def test_a_clock_after_each_date(tmp_path):
    text = table("date,time,x", hours().strftime("%Y-%m-%d UTC"), hours().strftime("%H:%M"), VALUES)
    assert_series(series_of(written(tmp_path, text)), hours(zone="UTC"))


def test_files_on_different_clocks_do_not_join(tmp_path):
    written(tmp_path, table("Times in UTC\ntime,x", hours(24), VALUES), "a.csv")
    written(tmp_path, table("time,x", hours(24, "2024-06-14"), VALUES), "b.csv")
    with pytest.raises(sizing.InputError, match="way of writing time differs"):
        series_of(tmp_path / "*.csv", "Europe/London")


def test_a_clock_on_another_sheet_in_json_and_over_bare_values(tmp_path):
    path = workbook(tmp_path, About="Site,North\nTime zone,UTC", Data=table("time,x", hours(), VALUES))
    assert_series(series_of(path), hours(zone="UTC"))
    rows = [{"time": str(time), "x": value} for time, value in zip(hours(), VALUES, strict=False)]
    path = written(tmp_path, json.dumps({"meta": {"timeStandard": "UTC"}, "data": rows}))
    assert_series(series_of(path), hours(zone="UTC"))
    found = inspected(tmp_path, table("Times in UTC\nkW", np.resize(VALUES, 8760)))
    assert found["start"] == "2001-01-01T01:00:00+01:00"
