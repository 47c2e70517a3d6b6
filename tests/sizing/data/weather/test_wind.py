"""Wind speeds become a turbine's output."""

import tomllib
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import sizing
from problems.base.schema import parse
from problems.space.assumptions import is_choice
from sizing.data.series import load
from sizing.data.source import Source
from sizing.data.values.units import find_unit
from sizing.data.values.wind_headings import height_m
from sizing.study.checked import open_study
from tests.cases import SHARED, needs_shared, series
from tests.sizing.data.cases import hours, inspected, start_utc, table

CURVE = [[3, 0], [5, 200], [9, 1500], [12, 2000], [20, 2000], [25, 1200]]
RAMP = [[0, 0], [25, 25]]  # the output is the speed over 25 m/s
SPEEDS = np.round(np.random.default_rng(0).uniform(2, 14, 8760), 2)
AT_THE_HUB = {"hub_height_m": 80, "measured_height_m": 80}


def plain_output(speed, hub_height_m, measured_height_m, shear, power_curve, losses):
    at_hub = speed * (hub_height_m / measured_height_m) ** shear
    highest = max(power for _, power in power_curve)
    for (low, at_low), (high, at_high) in pairwise(power_curve):
        if low <= at_hub <= high:
            return (at_low + (at_high - at_low) * (at_hub - low) / (high - low)) / highest * (1 - losses)
    return 0.0


def output(file, wind, **keys):
    return load(parse(Source, {"file": file, "wind": wind, **keys}), "output", "America/Chicago", None)


def written(folder, text, name="wind.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return str(folder / name)


def farm(speeds, minutes=60, **wind):
    profile = {"file": series(speeds, minutes), "wind": AT_THE_HUB | {"power_curve": RAMP} | wind}
    generation = {"farm": {"profile": profile, "existing_mw": 25}}
    return {"timezone": "Europe/Berlin", "grid": {"sell_price": 50}, "generation": generation}


def srw(separator=","):
    """The wind at 100 m is 1 m/s above that at 50 m."""
    head = [
        "7,Town,TX,USA,2012,35.0,-100.0,900,1,8760",
        "Made-up wind",
        "Temperature,Pressure,Speed,Direction,Speed,Direction",
        "C,atm,m/s,Degrees,m/s,Degrees",
        "50,50,50,50,100,100",
    ]
    air, pressure, direction = ([value] * 8760 for value in (15.5, 0.91, 180))
    columns = air, pressure, SPEEDS, direction, (SPEEDS + 1).round(2), direction
    return table("\n".join(head).replace(",", separator), *columns, separator=separator)


def toolkit(title="SiteID,7,Site Timezone,-6,Data Timezone,0,Longitude,-100.0,Latitude,35.0"):
    """The wind at 120 m is 1 m/s above that at 80 m, and there is none at 100 m."""
    times = hours()
    head = f"{title}\nYear,Month,Day,Hour,Minute,air pressure at 100m (Pa),wind direction at 100m (deg),"
    head += ",".join(f"wind speed at {height}m (m/s)" for height in (80, 100, 120))
    stamps = times.year, times.month, times.day, times.hour, [30] * 48
    return table(head, *stamps, range(91_000, 91_048), [180] * 48, SPEEDS, ["N/A"] * 48, (SPEEDS + 1).round(2))


@pytest.mark.parametrize("seed", range(10))
def test_the_output_equals_a_plain_twin(seed):
    rng = np.random.default_rng(seed)
    points = np.column_stack([np.sort(rng.uniform(1, 28, 8)), rng.uniform(0, 3000, 8)])
    wind = {
        "hub_height_m": rng.uniform(20, 160),
        "measured_height_m": rng.uniform(5, 120),
        "shear": rng.uniform(0, 0.4),
        "power_curve": points.tolist(),
        "losses": rng.uniform(0, 0.3),
    }
    speeds = rng.uniform(0, 30, 200)
    assert output(series(speeds), wind).values == pytest.approx([plain_output(each, **wind) for each in speeds])


def test_a_turbine_gives_nothing_beyond_its_curves_last_speed():
    found = output(series([2.9, 12, 25, 25.01, 40]), AT_THE_HUB | {"power_curve": [[3, 50], [12, 2000], [25, 2000]]})
    assert found.values.tolist() == [0, 1, 1, 0, 0]


def test_the_generic_curve_and_the_usual_shear_are_stated():
    found = output(series([1.4, 3.5, 5.5, 12.4, 12.6]), {"hub_height_m": 128, "measured_height_m": 1})  # twice as fast
    assert found.values == pytest.approx([0, (7**3 - 3**3) / (11**3 - 3**3), 1, 1, 0])
    assert "a shear of 1/7" in found.notes[0]
    assert "generic power curve was used, since the study gives none. It starts at 3 m/s" in found.notes[1]


@pytest.mark.parametrize(
    ("curve", "speeds", "words"),
    [
        (CURVE, SPEEDS, None),
        (CURVE[:4], [5, 13, 6, 7], "In 25.0 % of its steps the wind at the hub is above 12 m/s"),
        ([[11, 0], [43, 2000], [90, 2000]], SPEEDS, "highest power only at 43 m/s"),
        (CURVE, SPEEDS + 8, "above that of the windiest sites"),
    ],
)
def test_a_doubtful_curve_or_speed_gets_a_note(curve, speeds, words):
    notes = output(series(speeds), AT_THE_HUB | {"power_curve": curve}).notes
    assert words in " ".join(notes) if words else not notes


def test_speeds_become_output_before_they_are_averaged():
    gusty = farm([2, 12] * 24, minutes=30, power_curve=[[7, 0], [12, 1]]) | {"step_minutes": 60}
    summary = sizing.simulate(gusty).summary
    assert (summary["steps"], summary["generation_mwh"]) == (24, pytest.approx(25 * 12))


def test_a_gap_is_no_calm():
    with pytest.raises(sizing.InputError, match="has a gap"):
        sizing.simulate(farm([5, np.nan, 7, 8]))
    with pytest.raises(sizing.InputError, match="has a gap"):
        sizing.simulate(farm([5, np.nan, 7, 8], power_curve=None))


@pytest.mark.parametrize(
    ("heading", "unit", "m_per_s"),
    [
        ("Wind (m/s)", None, 1),
        ("wind_speed_kmh", None, 1 / 3.6),
        ("Wind [km/h]", "km/h", 1 / 3.6),
        ("Wind (mph)", None, 0.44704),
        ("WSPD (kt)", None, 1852 / 3600),
        ("Wind", "knots", 1852 / 3600),
        ("Wind", None, 1),
    ],
)
def test_units_of_speed(heading, unit, m_per_s, tmp_path):
    file = written(tmp_path, table(f"time,{heading}", hours(), SPEEDS))
    found = output(file, AT_THE_HUB | {"power_curve": RAMP}, unit=unit)
    assert found.values * 25 == pytest.approx(SPEEDS[:48] * m_per_s, rel=1e-6)
    assert ("were read as m/s" in " ".join(found.notes)) == (heading == "Wind" and not unit)


@pytest.mark.parametrize("heading", ["Last_MS", "Knoten 3", "Iznos (kn)", "Feeder KT", "CO2 (kt)"])
def test_letters_in_other_headings_are_no_speed(heading):
    assert find_unit(heading) is None


@pytest.mark.parametrize(
    ("heading", "height"),
    [
        ("WS10m", 10),
        ("WS50M", 50),
        ("wind_speed_100m (km/h)", 100),
        ("Speed at 58.5 metres", 58.5),
        ("Wind 10 min (m/s)", None),
        ("Wind in 0.1 m/s", None),
        ("Wind at 33 ft", None),
        ("Wind from 10m to 80m", None),
    ],
)
def test_heights_in_headings(heading, height):
    assert height_m(heading) == height


@pytest.mark.parametrize(
    ("wind", "words"),
    [
        ({"power_curve": [[3, 0], [9, 5], [9, 6]]}, "wind.power_curve: its speeds must rise .* 9 follows 9"),
        ({"power_curve": [[3, 0], [9, 5], [8, 6]]}, "wind.power_curve: its speeds must rise .* 8 follows 9"),
        ({"power_curve": [[3, 1]]}, "wind.power_curve: must have 2 to"),
        ({"power_curve": [[3, 0], [9, 0]]}, "wind.power_curve: needs a point whose power is above 0"),
        ({"power_curve": [[3, -1], [9, 5]]}, "wind.power_curve: cannot have a negative"),
        ({"power_curve": [[0, 3], [2000, 12]]}, r"wind.power_curve: has a speed of 2,000, .* \[speed in m/s, power\]"),
        ({"losses": 12}, "wind.losses: .* for 12 % write 0.12"),
        ({"shear": 7}, "wind.shear: must be less than or equal to 1"),
        ({"hub_height_m": 0}, "wind.hub_height_m: must be greater than or equal to 1"),
        ({"measured_height_m": None}, "wind.measured_height_m: is required, since the Series does not state"),
    ],
)
def test_a_wrong_turbine_is_refused_by_key(wind, words):
    with pytest.raises(sizing.InputError, match=rf"generation\.farm\.profile(\.|: ){words}"):
        sizing.simulate(farm([5, 6], **wind))


@pytest.mark.parametrize(
    ("heading", "value", "keys", "words"),
    [
        ("WS10m", 5, {"column": "WS10m"}, "measured_height_m: is 80, but wind.csv, column 'WS10m' is at 10 m"),
        ("WS10m", 5, {}, "measured_height_m: is 80, but .* has wind speeds at 10 m"),
        ("Wind (km/h)", 5, {"unit": "m/s"}, "unit: says m/s, but .* is in km/h"),
        ("Wind", 5, {"unit": "kW"}, "unit: must be the unit of the wind speeds"),
        ("Wind (kW)", 5, {}, "needs a column of wind speeds .* is in kW"),
        ("Wind direction", 5, {}, "holds something else"),
        ("Wind (ft/s)", 5, {}, "holds something else"),
        ("Wind", -1, {}, "comes to -1 m/s at 2024-06-13 00:00"),
        ("Wind", 120, {}, "comes to 120 m/s"),
        ("Wind", 5, {"rated_kw": 900}, "rated_kw: cannot be given together with wind"),
        ("Wind", 5, {"column": ["a", "b"]}, "column: a list is added up"),
    ],
)
def test_a_column_that_is_no_such_wind_is_refused(heading, value, keys, words, tmp_path):
    file = written(tmp_path, table(f"time,{heading}", hours(), [value, *SPEEDS]))
    with pytest.raises(sizing.InputError, match=words):
        output(file, AT_THE_HUB, **keys)


def test_speeds_need_a_turbine_and_a_turbine_needs_a_generator(tmp_path):
    document = farm([5, 6])
    with pytest.raises(sizing.InputError, match=r"load\.profile\.wind: is for a generator's profile"):
        sizing.simulate(document | {"load": {"profile": document["generation"]["farm"]["profile"]}})
    for text in (table("time,Wind (m/s)", hours(), SPEEDS), toolkit(), srw()):
        with pytest.raises(sizing.InputError, match="add wind with its hub_height_m"):
            load(parse(Source, {"file": written(tmp_path, text)}), "output", "UTC", None)


def test_gusts_are_passed_over_or_told(tmp_path):
    file = written(tmp_path, table("time,wind_gusts_80m (m/s),wind_speed_80m (m/s)", hours(), SPEEDS + 5, SPEEDS))
    assert output(file, AT_THE_HUB | {"power_curve": RAMP}).values * 25 == pytest.approx(SPEEDS[:48])
    assert "is not the mean speed" in " ".join(output(file, AT_THE_HUB, column="gusts").notes)


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize(("hub_m", "taken_m"), [(60, 50), (75, 100), (140, 100)])
def test_an_srw_file_gives_the_height_nearest_to_the_hub(hub_m, taken_m, separator, tmp_path):
    found = output(written(tmp_path, srw(separator)), {"hub_height_m": hub_m, "power_curve": RAMP})
    assert found.values * 25 == pytest.approx((SPEEDS + (taken_m == 100)) * (hub_m / taken_m) ** (1 / 7))
    assert f"'Speed at {taken_m}m (m/s)' was taken, as the nearest" in found.notes[0]
    assert found.typical


def test_a_measured_height_chooses_among_those_of_a_file(tmp_path):
    file, wind = written(tmp_path, srw()), {"hub_height_m": 100, "shear": 0, "power_curve": RAMP}
    assert output(file, wind | {"measured_height_m": 50}).values * 25 == pytest.approx(SPEEDS)
    with pytest.raises(sizing.InputError, match=r"measured_height_m: is 10, but .* has wind speeds at 50 and 100 m"):
        output(file, wind | {"measured_height_m": 10})


def test_whole_speeds_beside_whole_directions_are_no_decimals(tmp_path):
    head = "7,Town,TX,USA,2012,35.0,-100.0,900,1,8760\nMade-up wind\nWind Speed,Wind Direction\nm/s,Degrees\n80,80"
    file = written(tmp_path, table(head, SPEEDS.astype(int), [180] * 8760))
    assert output(file, {"hub_height_m": 80, "power_curve": RAMP}).values * 25 == pytest.approx(SPEEDS.astype(int))


def test_columns_of_one_name_keep_their_own_heights(tmp_path):
    file = written(tmp_path, table("time,Speed,Speed\n,[10m],[80m]", hours(), SPEEDS / 2, SPEEDS))
    for keys in ({}, {"column": 3}):
        found = output(file, {"hub_height_m": 80, "power_curve": RAMP}, **keys)
        assert found.values * 25 == pytest.approx(SPEEDS[:48])


def test_files_of_different_heights_do_not_join(tmp_path):
    written(tmp_path, table("time,wind speed at 80m", hours(24), SPEEDS), "a.csv")
    written(tmp_path, table("time,wind speed at 100m", hours(24, "2024-06-14"), SPEEDS), "b.csv")
    with pytest.raises(sizing.InputError, match=r"b\.csv, row 2: the height of its wind speeds differs"):
        output(str(tmp_path / "*.csv"), {"hub_height_m": 80}, column="wind speed")


def test_the_toolkits_heights_without_values_are_passed_over(tmp_path):
    found = output(written(tmp_path, toolkit()), {"hub_height_m": 95, "shear": 0.2, "power_curve": RAMP})
    assert found.values * 25 == pytest.approx(SPEEDS[:48] * (95 / 80) ** 0.2)


@pytest.mark.parametrize(
    ("title", "start", "is_told"),
    [
        ("SiteID,7,Site Timezone,-6,Data Timezone,0", "13 00:00", False),
        ("SiteID,7,Site Timezone,-6,Data Timezone,-6", "13 06:00", False),
        ("SiteID,7,Site Timezone,-6,Data Timezone,UTC", "13 00:00", False),
        ("SiteID,Site Timezone,Data Timezone\n7,-6,-7", "13 07:00", False),
        ("Wind speed at 80 m\nSiteID,7,Site Timezone,-6,Data Timezone,0", "13 00:00", False),
        ("SiteID,7,Site Timezone,5.5", "12 18:30", True),
    ],
)
def test_the_toolkit_states_its_clock(title, start, is_told, tmp_path):
    found = inspected(tmp_path, toolkit(title), "America/Chicago")
    assert (found["format"], found["rows"], start_utc(found)) == ("WIND Toolkit", 48, start)
    assert ("names only its site's zone" in " ".join(found["notes"])) == is_told


def test_a_clock_that_cannot_be_read_must_be_given(tmp_path):
    text = toolkit("SiteID,7,Site Timezone,-6,Data Timezone,Mountain")
    with pytest.raises(sizing.InputError, match="'Mountain' is not a number of hours from UTC; set timezone"):
        inspected(tmp_path, text)
    assert start_utc(inspected(tmp_path, text, timezone="-07:00")) == "13 07:00"


@pytest.mark.parametrize(
    ("text", "taken_m", "speeds"),
    [
        (srw(), 100, SPEEDS + 1),
        (toolkit(), 120, SPEEDS[:48] + 1),
        (table("time,WS10m (m/s)", hours(), SPEEDS), 10, SPEEDS[:48]),
    ],
    ids=["srw", "toolkit", "heading"],
)
def test_the_turbine_that_inspect_proposes_can_be_run(text, taken_m, speeds, tmp_path):
    found = inspected(tmp_path, text)
    profile = tomllib.loads(f"profile = {found['study_line']}")["profile"]
    assert (profile["wind"], found["mean"]) == ({"hub_height_m": 100}, pytest.approx(speeds.mean()))
    profile["wind"]["power_curve"] = RAMP
    summary = sizing.simulate(farm([]), overrides={"generation.farm.profile": profile}).summary
    assert summary["generation_mwh"] == pytest.approx(speeds.sum() * (100 / taken_m) ** (1 / 7))


def test_unwritten_losses_get_a_warning():
    def codes(document):
        return [each["code"] for each in sizing.simulate(document).summary["warnings"]]

    assert "no_wind_losses" in codes(farm([5, 6]))
    assert "no_wind_losses" not in codes(farm([5, 6], losses=0))


@pytest.mark.parametrize(("keys", "m_per_s"), [({}, 1), ({"unit": "km/h"}, 1 / 3.6)])
def test_a_series_of_speeds_survives_a_result_folder(keys, m_per_s, tmp_path):
    document = farm(SPEEDS[:48], losses=0.1)
    document["generation"]["farm"]["profile"] |= keys
    sizing.simulate(document).save(tmp_path / "out")
    again = sizing.simulate(tmp_path / "out" / "study.toml")
    assert again.summary["generation_mwh"] == pytest.approx(SPEEDS[:48].sum() * m_per_s * 0.9)


def test_the_hub_height_may_be_free():
    result = sizing.sweep(farm([4, 6], hub_height_m={"values": [20, 80, 320]}, shear=0.5))
    assert sorted(result.evaluations["generation_mwh"]) == pytest.approx([5, 10, 20])


def test_the_turbine_is_a_choice_and_the_site_an_assumption():
    free = {"hub_height_m": [80, 100], "power_curve": [RAMP, CURVE], "shear": [0.1, 0.2], "losses": [0.1, 0.2]}
    study = open_study(farm([4, 6], **{name: {"values": values} for name, values in free.items()}))
    assert {each.path[-1] for each in study.variables if is_choice(each)} == {"hub_height_m", "power_curve"}


@pytest.mark.parametrize(
    "changes",
    [
        {"generation.farm.profile.wind.hub_height_m": 320},
        {"generation": {"farm": {"profile": {"wind": {"hub_height_m": 320}}}}},
    ],
)
def test_a_scenario_may_change_the_hub_height(changes):
    finance = {"years": 1, "discount_rate": 0, "scale_to_year": True}
    model = open_study(farm([4, 6] * 12, shear=0.5) | {"finance": finance, "scenarios": {"tall": changes}}).model
    (alternative,) = model.alternatives.values()
    assert alternative.scenarios["tall"].inputs.series["generation.farm.profile"][:2] * 25 == pytest.approx([8, 12])


def test_wind_at_night_is_not_doubted():
    nights = np.where(pd.date_range("2024-01-01", periods=240, freq="h").hour < 5, 12, 0)
    assert sizing.simulate(farm(nights)).summary["repairs"] == []


@needs_shared
def test_the_reference_turbine():
    assert sizing.simulate(SHARED / "checks" / "wind.toml").summary["generation_mwh"] == pytest.approx(2131.306, 1e-4)
