import tomllib
from importlib import resources

import numpy as np
import pandas as pd
import pvlib
import pytest

import sizing
from tests.cases import SHARED, needs_shared, series

TMY = str(resources.files("pvlib") / "data" / "723170TYA.CSV")


def site(price=None, *, load=None, pv=None, **rest):
    document = {
        "timezone": "Europe/Berlin",
        "grid": {"sell_price": series([1] * 8784) if price is None else price},
        **rest,
    }
    if load is not None:
        document["load"] = {"profile": load}
    if pv is not None:
        document["generation"] = {"pv": {"profile": pv, "existing_mw": 1}}
    result = sizing.simulate({name: value for name, value in document.items() if value is not None})
    return result.dispatch.set_index(result.dispatch.time.str[:16]), result.summary


def file(tmp_path, header, values, minutes=60):
    path = tmp_path / f"{len(list(tmp_path.iterdir()))}.csv"
    series(values, minutes).rename(header).to_csv(path, index_label="time")
    return {"file": path}


def test_other_steps_and_zones_land_on_one_clock_with_energy_conserved():
    load = series(np.arange(72), 20).tz_convert("Asia/Kolkata")
    steps, summary = site(series(np.arange(48), 30), load=load)
    assert summary["step_minutes"] == 10
    assert summary["load_mwh"] == pytest.approx(load.sum() / 3)
    assert steps.sell_price.tolist()[:7] == [0, 0, 0, 1, 1, 1, 2]
    assert site(series(np.arange(48), 30), load=load, step_minutes=60)[0].load_mw.tolist()[:2] == [1, 4]


def test_units_are_converted_exactly(tmp_path):
    steps, _ = site(
        file(tmp_path, "ct/kWh", [12.5] * 4, 15),
        load=file(tmp_path, "Wh", [250] * 4, 15),
        pv=file(tmp_path, "kWh", [1, 2, 3, -0.1], 15) | {"rated_kw": 16},
    )
    assert (steps.sell_price.iloc[0], steps.load_mw.iloc[0]) == (125, 0.001)
    assert steps.generation_mw.tolist() == [0.25, 0.5, 0.75, 0]


@pytest.mark.parametrize(
    ("role", "header", "values", "keys", "words"),
    [
        ("load", "load_kw", [1, 2], {"unit": "MW"}, "says kW, but unit says MW"),
        ("load", "load", [1, 2], {}, "does not state its unit"),
        ("load", "EUR/MWh", [1, 2], {}, "is in EUR/MWh"),
        ("load", "kW", [1, -2], {}, "cannot be negative"),
        ("load", "kW", [1, 2, 3], {}, "does not line up"),
        ("load", "kW", [1, 2], {"column": "lod"}, "no column 'lod'"),
        ("pv", "kW", [1, 2], {}, "rated_kw"),
        ("pv", "pv", [1, 800], {}, "between 0 and about 1"),
        ("price", "USD/MWh", [1, 2], {}, "currency is EUR"),
    ],
)
def test_what_would_be_believable_and_wrong_is_refused(tmp_path, role, header, values, keys, words):
    given = {"price": series([1, 1]), "load": series([1, 1]), role: file(tmp_path, header, values) | keys}
    with pytest.raises(sizing.InputError, match=words):
        site(**given, currency="EUR")


def test_a_missing_file_is_named(tmp_path):
    (tmp_path / "prices.csv").touch()
    with pytest.raises(sizing.InputError, match=r"price\.csv: there is no such file; did you mean prices\.csv"):
        site({"file": tmp_path / "price.csv"}, load=series([1, 1]))


def test_gaps_are_refused_with_their_dates_or_filled_as_asked():
    values = np.arange(50.0)
    values[[0, 30, 31]] = np.nan
    with pytest.raises(sizing.InputError, match="2024-01-02 06:00 to 2024-01-02 08:00"):
        site(1, load=series(values))
    for method, filled in (("interpolate", [30, 31]), ("zero", [0, 0]), ("previous_day", [6, 7])):
        steps, summary = site(1, load={"file": series(values).dropna().reindex(series(values).index), "gaps": method})
        assert steps.load_mw[["2024-01-02T06:00", "2024-01-02T07:00"]].tolist() == filled
        told = [line.split(": ")[1].split()[:2] for line in summary["repairs"]]
        how = {"interpolate": "by", "zero": "with"}.get(method, "from")
        assert told == [["Its", "values"], *[["1", "blank"]] * (method != "zero"), ["Filled", how]]


def test_a_load_of_another_year_is_laid_by_weekday_when_asked_and_refused_otherwise():
    index = series([0] * 8760, start="2018-01-01").index
    load = pd.Series(index.day_of_week * 100.0 + index.hour, index)
    with pytest.raises(sizing.InputError, match='align = "weekday"'):
        site(load=load)
    steps, summary = site(load={"file": load, "align": "weekday"})
    local = pd.DatetimeIndex(steps.index)
    assert (steps.load_mw != local.day_of_week * 100 + local.hour).sum() <= 1  # 2018 skipped an hour of its own
    assert "by weekday" in summary["repairs"][-1]


def test_pv_is_laid_by_date_and_28_february_stands_in_for_the_29th():
    index = pd.date_range("2023-01-01", periods=8760, freq="h", tz="UTC")
    pv = pd.Series((index.month * 10_000 + index.day * 100 + index.hour) / 1e6, index)
    output = site(pv={"file": pv, "align": "date"})[0].generation_mw * 1e6
    picked = ["2024-01-01T00:00", "2024-02-29T13:00", "2024-03-01T13:00", "2024-07-01T14:00", "2024-12-31T23:00"]
    assert output[picked].round().tolist() == [123_123, 22_812, 30_112, 70_112, 123_122]


def test_a_longer_file_is_cut_to_the_chosen_year():
    price = series(np.arange(17_544), start="2023-01-01")
    with pytest.raises(sizing.InputError, match="does not line up"):
        site(price, load=series([1] * 8784))
    steps, _ = site(price, load=series([1] * 8784), year=2024)
    assert (len(steps), steps.sell_price.iloc[0]) == (8784, 8760)


def test_without_a_timezone_days_follow_the_stamps():
    steps, _ = site(1, load=series([1] * 47, start="2024-03-30"), timezone=None)
    assert steps.time.iloc[[0, -1]].tolist() == ["2024-03-30T00:00+01:00", "2024-03-31T23:00+02:00"]


def test_pv_at_night_is_warned_of_and_wind_is_not():
    document = {
        "grid": {"sell_price": 1},
        "generation": {name: {"profile": series([0.5] * 48)} for name in ("pv", "wind")},
    }
    (warning,) = sizing.simulate(document).summary["repairs"]
    assert warning.startswith("generation.pv.profile: 16.7 % of its output falls at night")


def output(path, **weather):
    return site(1, pv={"file": path, "weather": weather}, timezone="America/New_York", year=2023)[
        0
    ].generation_mw.to_numpy()


def test_weather_becomes_pv_output():
    fixed = output(TMY, tilt=30)
    assert 1250 < fixed.sum() < 1450
    assert np.average(np.arange(8760) % 24 + 0.5, weights=fixed) == pytest.approx(12.3, abs=0.1)  # solar noon at 80° W
    assert output(TMY, tracking="single_axis").sum() > 1.05 * fixed.sum() > output(TMY, tilt=30, azimuth=90).sum()
    assert output(TMY, tilt=30, dc_ac_ratio=2).max() == pytest.approx(0.5)
    assert output(TMY, tilt=30, losses=0.57).sum() == pytest.approx(fixed.sum() / 2, rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["epw", "nsrdb", "pvgis"])
def test_the_same_weather_in_each_format_gives_the_same_output(tmp_path, kind):
    weather = pvlib.iotools.read_tmy3(TMY)[0]
    starts = pd.date_range("2001-01-01", periods=8760, freq="h")
    rows = zip(starts, *(weather[name] for name in ("ghi", "dni", "dhi", "temp_air", "wind_speed")), strict=True)
    if kind == "epw":
        top = "LOCATION,Town,NC,USA,TMY3,1,36.1,-79.95,-5.0,273\nCOMMENTS 1,x\nDATA PERIODS,1,1,Data,Sunday, 1/ 1,12/31"
        lines = [
            f"{1990 + t.month % 5},{t.month},{t.day},{t.hour + 1},60,?9,{c},0,0,0,0,0,0,{g},{n},{d},0,0,0,0,0,{w},0,0"
            for t, g, n, d, c, w in rows
        ]
    elif kind == "nsrdb":
        top = "Source,Location ID,City,State,Country,Latitude,Longitude,Time Zone\nNSRDB,1,-,-,-,36.1,-79.95,-5\n"
        top += "Year,Month,Day,Hour,Minute,GHI,DNI,DHI,Temperature,Wind Speed"
        lines = [f"2001,{t.month},{t.day},{t.hour},30,{g},{n},{d},{c},{w}" for t, g, n, d, c, w in rows]
    else:
        top = "Latitude (decimal degrees): 36.1\nLongitude (decimal degrees): -79.95\nIrradiance Time Offset (h): 0.5\n"
        top += "time(UTC),T2m,G(h),Gb(n),Gd(h),WS10m"
        lines = [f"{t + pd.Timedelta(hours=5):%Y%m%d:%H%M},{c},{g},{n},{d},{w}" for t, g, n, d, c, w in rows]
    (tmp_path / "weather").write_text("\n".join([top, *lines]))
    laid = {"file": tmp_path / "weather", "weather": {"tilt": 30}, "align": "date"}
    steps, _ = site(1, pv=laid, timezone="America/New_York", year=2023)
    np.testing.assert_allclose(steps.generation_mw, output(TMY, tilt=30), atol=1e-9)


def test_inspect_prints_a_line_that_a_study_takes(cli, tmp_path):
    name = file(tmp_path, 'Load "A" [kW]', [1, 3])["file"].name
    code, out, _ = cli("inspect", name)
    assert code == 0
    assert "mean 2" in out
    assert site(1, load=tomllib.loads(f"a = {out.splitlines()[-1]}")["a"])[1]["load_mwh"] == 0.004


@needs_shared
def test_a_plant_runs_straight_from_a_market_download_and_a_pv_simulation():
    exports, clean = SHARED / "data" / "exports", pd.read_csv(SHARED / "data" / "plant-2024.csv")
    price = {"file": exports / "smard-2024.csv", "column": "Deutschland/Luxemburg"}
    steps, summary = site(
        price, pv={"file": exports / "pvgis-hourly-2023.csv", "column": "P", "align": "date"}, currency="EUR"
    )
    assert steps.sell_price.tolist() == clean.price_eur_mwh.tolist()
    assert summary["generation_mwh"] == pytest.approx(0.11125742 * 8760, rel=0.01)
    noons = [np.average(np.arange(8784) % 24, weights=each) for each in (steps.generation_mw, clean.pv_pu)]
    assert noons[0] == pytest.approx(noons[1], abs=0.6)


@pytest.mark.parametrize(("offset", "kept"), [("", True), ("+00:00", False)])
def test_the_line_keeps_a_zone_that_inspect_had_to_assume(tmp_path, offset, kept):
    path = tmp_path / "a.csv"
    path.write_text("time,kW\n" + "".join(f"2024-01-01 {hour:02d}:00{offset},1\n" for hour in range(24)))
    assert ('timezone = "Europe/London"' in sizing.inspect(path, timezone="Europe/London")["study_line"]) == kept


@pytest.mark.parametrize("given", [{}, {"timezone": "UTC"}, {"step_minutes": 60}], ids=str)
def test_a_study_without_any_series_is_asked_for_its_clock(given):
    document = {"days": 2, "grid": {"sell_price": 50}, "storage": {"battery": {"energy_mwh": 1, "power_mw": 1}}}
    with pytest.raises(sizing.InputError, match="set timezone and step_minutes"):
        sizing.simulate(document | given)
    assert len(sizing.simulate(document | {"timezone": "UTC", "step_minutes": 60}).dispatch) == 48
