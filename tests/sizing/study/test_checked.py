import pytest

import sizing
from sizing.study.checked import open_study
from sizing.study.document import parse_setting
from tests.cases import FIXED, PRICE, year_study


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("storage.battery.soc_mx", 0.9, "storage.battery.soc_mx: unknown key; did you mean soc_max"),
        ("finanse.years", 9, "did you mean finance"),
        ("storage.battery.soc_min", 1.0, "soc_min: 1 must be below soc_max"),
        ("storage.battery.charge_efficiency", 95, "for 95 % write 0.95"),
        ("storage.battery.charge_efficiency", 0, "above 0"),
        ("finance.discount_rate", 8, "for 8 % write 0.08"),
        ("finance.discount_rate", "8%", "discount_rate: must be a number"),
        ("finance.discount_rate", float("nan"), "finite"),
        ("grid.import_limit_mw", {"example": "price"}, "import_limit_mw: must be a number, not a series$"),
        ("grid.urdb", {"file": "tariff.json"}, "urdb: must be the file's name alone"),
        ("currency", PRICE, "currency: .* a series$"),
        ("grid.must_run", PRICE, "must_run: .* a series$"),
        ("finance.years", None, "finance.years: is required"),
        ("finance.years", {"min": 10, "max": 20}, "whole step"),
        ("generation.pv.added_kw", -5, "added_kw: must be greater than or equal to 0, not -5"),
        ("generation.pv.added_mw", {"min": 5, "max": 1}, "range is empty"),
        ("generation.pv.added_mw", {"min": -1, "max": 100}, "added_mw: must be greater"),
        ("generation.pv.added_mw", {"min": 0}, "added_mw.max"),
        ("generation.pv.added_mw", {"min": 0, "max": 1, "step": 0}, "step"),
        ("generation.pv.added_mw", {"values": []}, "not empty"),
        ("generation.pv.profile", 3, "must be a series"),
        ("generation.pv.profile", None, "profile: is required"),
        ("storage.battery.power_mw", 3, "two of energy_mwh"),
        ("storage.battery", {"energy_mwh": 1, "energy_kwh": 1, "duration_h": 1}, "says the same"),
        ("storage.battery", {"energy_mwh": 1, "power_mw": 1, "soc_max": 0.5, "soc_initial": 0.6}, "outside the window"),
        ("storage.grid", {"energy_mwh": 1, "power_mw": 1}, "rename the store"),
        ("strategy.name", "ebrocker", "did you mean ebroker"),
        ("strategy", {"name": "expert", "span": 1}, "strategy.span: unknown key"),
        ("strategy", {"name": "expert", "tuning": "hourly"}, "'none', 'period', 'monthly' or 'daily'"),
        ("strategy", {"name": "ebroker", "forbid": [["generation", "grid"]]}, "battery on one side"),
        ("search.objectives", ["npv", "iir"], "did you mean irr"),
        ("search.objectives", ["npv", "max npv"], "each once"),
        ("search.constraints.irr.min", 8, "fraction"),
        ("search.objectives", ["npv", "equity_irr"], "needs a loan"),
        ("timezone", "Europe/Berln", "did you mean Europe/Berlin"),
        ("format", 2, "upgrade"),
        ("seed.x", 1, "seed"),
    ],
)
def test_bad_input_is_named(key, value, words):
    with pytest.raises(sizing.InputError, match=words):
        sizing.run(year_study(), overrides={key: value})


def test_one_design_needs_every_variable_fixed_or_given_a_default():
    with pytest.raises(sizing.InputError, match=r"one value for generation.pv.added_mw and storage.battery.energy_mwh"):
        sizing.simulate(year_study())
    defaults = {f"{key}.default": value for key, value in FIXED.items()}
    assert sizing.simulate(year_study(), overrides=defaults).summary["capex"] == 4.8e6


def test_kw_twins_mean_the_same():
    small = {"generation.pv.added_kw": 5000, "storage.battery.energy_kwh": 10_000, "generation.pv.capex_per_kw": 500}
    assert sizing.simulate(year_study(), overrides=small).cashflow.equals(
        sizing.simulate(year_study(), overrides=FIXED).cashflow
    )


def test_a_call_leaves_the_callers_study_alone():
    document = year_study()
    sizing.simulate(document, overrides=FIXED)
    assert document["generation"]["pv"]["added_mw"] == {"min": 0, "max": 20}


@pytest.mark.parametrize(
    ("text", "setting"),
    [
        ("seed=3", ("seed", 3)),
        ("strategy.name=expert", ("strategy.name", "expert")),
        ('strategy={name="a=b"}', ("strategy", {"name": "a=b"})),
        ('storage."=1+1".soc_min=0.1', ('storage."=1+1".soc_min', 0.1)),
        ("finance=", ("finance", None)),
    ],
)
def test_settings(text, setting):
    assert parse_setting(text) == setting


def test_designs_that_share_a_checked_store_equal_those_that_are_checked_afresh():
    model = open_study(year_study()).model
    for point in [(5.0, 10.0), (7.0, 10.0), (5.0, 0.0), (5.0, 10.0)]:
        fresh = open_study(year_study(), dict(zip(FIXED, point, strict=True))).example
        assert model.design(point)[0] == fresh
        assert model.design(point)[0].capex == fresh.capex
    with pytest.raises(sizing.InputError, match=r"storage\.battery\.energy_mwh"):
        model.design((5.0, -1.0))


def test_a_changed_copy_of_a_design_keeps_nothing_that_was_derived():
    design = open_study(year_study(), FIXED).example
    assert (design.has_storage, design.storage["battery"].rating_mw) == (True, 5)
    store = design.storage["battery"].model_copy(update={"energy_mwh": 0.0})
    assert (design.model_copy(update={"storage": {"battery": store}}).has_storage, store.rating_mw) == (False, 0)
    assert dict(design).keys() == type(design).model_fields.keys()
