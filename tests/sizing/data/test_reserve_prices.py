"""Units of reserve prices, and blocks in files of no known format."""

import numpy as np
import pandas as pd
import pytest

import sizing
from problems.base.schema import parse
from sizing.data.align import Span, align
from sizing.data.series import PLAIN_UNITS, load
from sizing.data.source import Source
from sizing.data.values.units import find_unit
from tests.sizing.data.cases import hours, inspected, table

ZONE = "Europe/Berlin"
CHANGES = [("2024-03-31", 3), ("2024-10-27", 5)]


def loaded(folder, text, kind="reserve_price", zone=ZONE, currency=None, **keys):
    (folder / "data.csv").write_text(text, encoding="utf-8")
    return load(parse(Source, {"file": str(folder / "data.csv"), **keys}), kind, zone, currency)


def hourly(heading):
    return table(f"time,{heading}", hours(), [8] * 48)


@pytest.mark.parametrize(
    ("unit", "value"),
    [
        *((each, 8) for each in ("EUR/MW/h", "(EUR/MW)/h", "EUR/MWh", "$/MWh", "€/MW/h", "$/MW-hr", "VND/MW/h")),
        *((each, 8) for each in ("EUR per MW and hour", "EUR/MW per hour", "eur_mw_h", "zł/MW/block")),
        ("EUR/kW/h", 8000),
        ("ct/kW/h", 80),
        (PLAIN_UNITS["reserve_price"], 8),
    ],
)
def test_units_in_the_study_or_the_heading(unit, value, tmp_path):
    assert loaded(tmp_path, hourly("fcr"), unit=unit).values == pytest.approx(value)
    if not unit.startswith("/"):
        assert loaded(tmp_path, hourly(f"fcr [{unit}]")).values == pytest.approx(value)


@pytest.mark.parametrize("heading", ["fcr [EUR/MW]", "fcr_eur_mw", "fcr [EUR/MWh]", "fcr_eur_mw_h"])
def test_unit_completes_or_respells_the_heading(heading, tmp_path):
    assert loaded(tmp_path, hourly(heading), unit="EUR/MW/h").values == pytest.approx(8)


@pytest.mark.parametrize(
    ("heading", "keys", "words"),
    [
        ("fcr [EUR/MW]", {}, '"EUR/MW/h".*"EUR/MW/block"'),
        ("fcr_eur_mw", {}, '"EUR/MW/h".*"EUR/MW/block"'),
        ("fcr", {"unit": "EUR/MW"}, '"EUR/MW/h".*"EUR/MW/block"'),
        ("fcr", {}, "does not state its unit.*EUR/MW/h"),
        ("fcr", {"unit": "EUR/kW/year"}, "cannot read.*EUR/MW/h"),
        ("fcr [MW]", {}, "is in MW"),
        ("fcr [EUR/MW/h]", {"unit": "EUR/MW/block"}, "correct one"),
        ("fcr [EUR/MW]", {"unit": "EUR/kW/h"}, "correct one"),
        ("fcr [EUR/MW]", {"unit": "USD/MW/h"}, "correct one"),
        ("PriceDKK", {"unit": "EUR/MW/h"}, "is in DKK"),
        ("fcr [GBP/MW/h]", {"currency": "EUR"}, "the study's currency is EUR"),
        ("p", {"unit": "EUR/MW/h", "kind": "price"}, "holding power"),
        ("p", {"unit": "EUR/MW", "kind": "price"}, "holding power"),
        ("p [EUR/MW/block]", {"kind": "price"}, "holding power"),
    ],
)
def test_refused_units(heading, keys, words, tmp_path):
    with pytest.raises(sizing.InputError, match=words):
        loaded(tmp_path, hourly(heading), **keys)


@pytest.mark.parametrize("heading", ["p_mw", "load_aud_kw", "P kW h1", "Load (MW)"])
def test_powers_stay_powers(heading):
    assert find_unit(heading).dimension == "power"


def test_a_block_may_be_a_quarter_of_an_hour(tmp_path):
    assert loaded(tmp_path, table("time,p", hours(minutes=15), [2] * 48), unit="EUR/MW/block").values == pytest.approx(
        8
    )


@pytest.mark.parametrize(("day", "first_h"), CHANGES)
@pytest.mark.parametrize("stamps", ["start", "end"])
@pytest.mark.parametrize("written", ["local", "offset", "utc"])
def test_a_block_keeps_its_total_when_the_clock_changes(day, first_h, stamps, written, tmp_path):
    edges = hours(13, day, 240)
    times = edges[:-1] if stamps == "start" else edges[1:]
    if written != "local":
        times = [each.isoformat() for each in times.tz_localize(ZONE).tz_convert("UTC" if written == "utc" else ZONE)]
    series = loaded(tmp_path, table("time,p", times, [60] * 12), unit="EUR/MW/block", stamps=stamps)
    assert series.start_s == pd.Timestamp(day, tz=ZONE).timestamp()
    assert series.values.tolist() == [60 / first_h] * first_h + [15] * 44


def test_a_day_as_one_block(tmp_path):
    series = loaded(tmp_path, "date,p\n2024-03-30,48\n2024-03-31,46\n", unit="EUR/MW/block")
    assert series.values.tolist() == [2] * 47


def test_a_pandas_series_is_per_hour():
    prices = pd.Series([1.0, 2, 3], hours(3, minutes=240, zone=ZONE))
    assert load(parse(Source, {"file": prices}), "reserve_price", ZONE, "EUR").values.tolist() == sorted([1, 2, 3] * 4)


def test_a_missing_block_is_a_gap_and_no_longer_block(tmp_path):
    series = loaded(tmp_path, table("time,p", hours(12, minutes=240).delete(3), [8] * 11), unit="EUR/MW/block")
    assert np.flatnonzero(np.isnan(series.values)).tolist() == [12, 13, 14, 15]
    assert np.nanmin(series.values) == 2


@pytest.mark.parametrize(
    ("times", "words"),
    [
        (hours(12, minutes=240).insert(3, pd.Timestamp("2024-06-13 09:00")), "row 5.*equally long"),
        (hours(4, "2024-06-09", 1440).append(hours(12, minutes=240)), "row 3.*equally long"),
        (hours(4, minutes=7 * 1440), "a day at most"),
    ],
)
def test_refused_blocks(times, words, tmp_path):
    with pytest.raises(sizing.InputError, match=words):
        loaded(tmp_path, table("time,p", times, [8] * 20), unit="EUR/MW/block")


def test_only_reserves_have_blocks(tmp_path):
    text = table("time,p", hours(12, minutes=240), [8] * 12)
    assert len(loaded(tmp_path, text, unit="EUR/MWh").values) == 48
    assert inspected(tmp_path, text, unit="EUR/MW/block")["mean"] == 2
    with pytest.raises(sizing.InputError, match="steps of 240 minutes"):
        loaded(tmp_path, text, "price", unit="EUR/MWh")


@pytest.mark.parametrize(("day", "first_h"), CHANGES)
@pytest.mark.parametrize("minutes", [15, 60])
def test_blocks_are_held_beside_an_energy_price(day, first_h, minutes, tmp_path):
    reserve = loaded(tmp_path, table("time,p", hours(6, day, 240), [3, 1, 4, 1, 5, 9]), unit="EUR/MW/h")
    energy = pd.Series(50.0, hours((20 + first_h) * 60 // minutes, day, minutes, ZONE))
    series = {"sell": load(parse(Source, {"file": energy}), "price", ZONE, "EUR"), "reserve": reserve}
    held = np.repeat([3, 1, 4, 1, 5, 9], np.array([first_h, 4, 4, 4, 4, 4]) * 60 // minutes)
    assert align(series, Span(ZONE, None, None, None)).arrays["reserve"].tolist() == held.tolist()


@pytest.mark.parametrize(
    ("day", "endings"),
    [("03/09/2025", [1, 2, *range(4, 25)]), ("11/02/2025", [1, 2, *range(2, 25)])],
)
def test_ercots_layout(day, endings, tmp_path):
    flags = ["Y" if hour == before else "N" for hour, before in zip(endings, [0, *endings], strict=False)]
    prices = [0.5 + (7 * at) % 11 for at in range(len(endings))]
    head = "Delivery Date,Hour Ending,Repeated Hour Flag,REGDN,REGUP ,RRS,NSPIN,ECRS"
    text = table(head, [day] * 25, [f"{hour:02d}:00" for hour in endings], flags, [1] * 25, prices, *[[2] * 25] * 3)
    series = loaded(tmp_path, text, zone="America/Chicago", column="REGUP", unit="USD/MW/h", date_order="mdy")
    assert series.start_s == pd.Timestamp(day, tz="America/Chicago").timestamp()
    assert series.values.tolist() == prices
