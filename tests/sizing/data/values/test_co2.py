"""A grid's emissions are read into kg/MWh."""

import pytest

import sizing
from problems.base.schema import parse
from sizing.data.series import load
from sizing.data.source import Source
from sizing.study.cases import kind_of, unit_by_key
from tests.cases import series
from tests.sizing.data.cases import hours, table


def emissions(folder, heading, value, kind="co2", **keys):
    (folder / "co2.csv").write_text(table(f"time,{heading}", hours(2), [value, value / 2]), encoding="utf-8")
    return load(parse(Source, {"file": str(folder / "co2.csv"), **keys}), kind, "UTC", "EUR")


@pytest.mark.parametrize(
    ("heading", "unit", "value", "kg_per_mwh"),
    [
        ("CO2 (kg/MWh)", None, 400, 400),
        ("Carbon Intensity gCO₂eq/kWh (direct)", None, 400, 400),
        ("co2_g_kwh", None, 400, 400),
        ("kg CO2e per kWh", None, 0.4, 400),
        ("Factor [tCO2/MWh]", "t/MWh", 0.4, 400),
        ("MOER (lbs/MWh)", None, 1000, 453.59237),
        ("Intensity", "lb/MWh", 1000, 453.59237),
        ("Emissions per kWh", "g/kWh", 400, 400),
    ],
)
def test_units_of_emissions(heading, unit, value, kg_per_mwh, tmp_path):
    found = emissions(tmp_path, heading, value, unit=unit)
    assert (found.values, found.notes) == (pytest.approx([kg_per_mwh, kg_per_mwh / 2]), [])


@pytest.mark.parametrize(
    ("heading", "value", "keys", "words"),
    [
        ("Intensity", 400, {}, 'does not state its unit; it needs one such as unit = "g/kWh"'),
        ("Price (EUR/MWh)", 40, {}, "is in EUR/MWh"),
        ("CO2 (g/kWh)", 400, {"unit": "kg/kWh"}, "the file says g/kWh, but unit says kg/kWh"),
        ("Intensity", 400, {"unit": "kg/kWh"}, "the limit is 2,500 kg/MWh"),
        ("CO2 (g/kWh)", -4, {}, "emissions cannot be negative"),
        ("MOER (lbs/MWh)", 900, {"kind": "price"}, "is in lb/MWh"),
    ],
)
def test_what_is_no_emission_is_refused(heading, value, keys, words, tmp_path):
    with pytest.raises(sizing.InputError, match=words):
        emissions(tmp_path, heading, value, **keys)


def test_emissions_a_thousand_times_too_low_get_a_note(tmp_path):
    assert "never exceed 0.4 kg/MWh; check unit" in emissions(tmp_path, "Intensity", 0.4, unit="g/kWh").notes[0]


@pytest.mark.parametrize(("name", "value"), [("co2_kg_per_mwh", 400), ("co2_kg_per_kwh", 0.4)])
def test_a_pandas_series_has_the_unit_of_its_key(name, value):
    path = ("grid", name)
    source = parse(Source, {"file": series([value, value]), "unit": unit_by_key(path)})
    assert load(source, kind_of(path), "UTC", None).values == pytest.approx([400, 400])
