import itertools

import numpy as np
import pytest

import sizing
from problems.two_stage.smoothing import bank_cost
from problems.two_stage.terms import Smoothing
from tests.cases import DAY, SCALED, ZONES, series, study, trading
from tests.problems.two_stage.cases import UNIT, works


@pytest.mark.slow
@pytest.mark.parametrize("cap", [None, 300_000])
def test_the_size_is_no_worse_than_a_grid_of_fixed_sizes(cap):
    summary = sizing.run(works(**({"max_investment": cap} if cap else {}))).summary
    assert summary["two_stage"]["sizing_npv"] == pytest.approx(summary["npv"], rel=1e-4)
    assert 0 < summary["capex"] <= (cap or np.inf)
    for energy, power in itertools.product((100, 200, 400, 800), (50, 100, 150, 250)):
        fixed = sizing.simulate(
            works(), overrides={"storage.battery.energy_kwh": energy, "storage.battery.power_kw": power}
        ).summary
        assert fixed["npv"] <= summary["npv"] or fixed["capex"] > (cap or np.inf)


def test_the_cycle_limit():
    free, limited = (sizing.run(works(**terms)).summary["two_stage"] for terms in ({}, {"cycle_life": 1000}))
    assert free["cycles_per_year"] > 100 == pytest.approx(limited["cycles_per_year"], rel=1e-4)
    assert limited["life_years"] == pytest.approx(10, rel=1e-4)


@pytest.mark.slow
def test_gain_per_cycle_is_no_worse_than_under_any_of_several_limits():
    def found(**terms):
        return sizing.run(works(**terms), overrides={"grid.demand_charge_per_kw_month": 90}).summary["two_stage"]

    thrifty, free = found(objective="gain_per_cycle"), found()
    others = [found(cycle_life=life)["gain_per_cycle"] or 0 for life in (30, 100, 300, 1000)]
    assert thrifty["gain_per_cycle"] >= 0.98 * max(others) > free["gain_per_cycle"]
    assert 0 < thrifty["battery_npv"] < free["battery_npv"]


def test_typical_days_are_confirmed_on_all_days():
    exact, rough = (sizing.run(works(**terms)).summary for terms in ({}, {"typical_days": 12}))
    assert 0.8 * exact["npv"] < rough["npv"] <= exact["npv"] * (1 + 1e-6)
    assert rough["two_stage"]["sizing_npv"] != pytest.approx(rough["npv"], rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("dear", [{"storage.battery.capex_per_kwh": 1e5}, {"storage.battery.capex_fixed": 1e8}])
def test_where_no_battery_pays_the_answer_is_none(dear, tmp_path):
    summary = sizing.run(works(objective="gain_per_cycle"), overrides=dear, out=tmp_path).summary
    assert (summary["storage"]["battery"]["energy_mwh"], summary["npv"], summary["two_stage"]["gain_per_cycle"]) == (
        0,
        0,
        None,
    )
    assert "No battery pays: buy none." in summary["notes"]


def test_the_papers_arithmetic():
    terms = Smoothing(unit=UNIT, cutoff_minutes=1)
    assert (bank_cost(terms, 1)[0], bank_cost(terms, 300)[0]) == pytest.approx((1218, 365_400))
    found = sizing.run(works(cycle_life=4000), overrides={"storage.battery.max_cycles_per_year": 37.7}).summary[
        "two_stage"
    ]
    assert found["life_years"] == pytest.approx(10 * 10.61, abs=0.05)  # a tenth of the paper's 377 cycles


def test_a_capacity_payment_counts_in_the_size():
    paid = {"contracts.capacity.price_per_kw_year": 2000, "storage.battery.capex_per_kwh": 5000}
    free = sizing.run(works(), overrides=paid).summary
    held_h = free["storage"]["battery"]["energy_mwh"] / free["storage"]["battery"]["power_mw"]
    assert 0.5 <= held_h < 2  # power is paid only with the energy behind it
    assert free["two_stage"]["sizing_npv"] == pytest.approx(free["npv"], rel=1e-4)
    document = works()
    del document["storage"]["battery"]["energy_kwh"]
    summary = sizing.run(document, overrides=paid | {"storage.battery.duration_h": 2}).summary
    assert summary["storage"]["battery"]["power_mw"] == pytest.approx(0.6)
    assert summary["two_stage"]["sizing_npv"] == pytest.approx(summary["npv"], rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("demand_charge", [0, 1])
@pytest.mark.parametrize(
    "changes",
    [
        {"grid.buy_price": {"by_year": [series(50 + (ZONES - 50) / 9), series(ZONES)]}},
        {"load.growth_per_year": 0.15},
        {"storage.battery.augmentation": [{"year": 2, "share": 0.5, "cost_per_mwh": 1000}]},
    ],
)
def test_two_stage_sizing_sees_the_later_years(changes, demand_charge):
    store = {"energy_mwh": {"min": 0, "max": 40}, "duration_h": 4, "capex_per_mwh": 1.5e5}
    grid = {"export_limit_mw": 0, "demand_charge_per_mw_month": demand_charge}
    document = study(0 * DAY, buy=ZONES, load=0 * DAY + 1.0, store=store, grid=grid, finance=SCALED, two_stage={})
    found = sizing.run(document, overrides=changes, progress=False).summary["npv"]
    swept = sizing.sweep(document, overrides=changes | {"storage.battery.energy_mwh.step": 1}, jobs=1, progress=False)
    assert found >= 0.97 * swept.evaluations.npv.max() > 0


@pytest.mark.slow
def test_two_stage_sizing_sees_the_cells_age():
    store = {"energy_mwh": {"min": 0, "max": 12}, "duration_h": 2, "capex_per_mwh": 1e5}
    document = trading(store | {"ageing": {"loss_per_cycle": 2e-4}}, grid={"export_limit_mw": 1}, two_stage={})
    found = sizing.run(document, progress=False).summary["npv"]
    swept = sizing.sweep(document, overrides={"storage.battery.energy_mwh.step": 1}, jobs=1, progress=False)
    assert found >= swept.evaluations.npv.max() > 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"load.growth_per_year": 0.15, "search.hurdle_rate": 0.14},
        {"storage.battery.capex_per_mwh": 6e5, "finance.grant.amount": 6e5},
        {"search.constraints.capex.max": 3e5},
    ],
)
def test_two_stage_sizing_heeds_the_hurdle_rate_a_fixed_grant_and_a_budget(changes):
    store = {"energy_mwh": {"min": 0, "max": 12}, "duration_h": 4, "capex_per_mwh": 1.5e5}
    grid = {"export_limit_mw": 0}
    document = study(0 * DAY, buy=ZONES, load=0 * DAY + 1.0, store=store, grid=grid, finance=SCALED, two_stage={})
    found = sizing.run(document, overrides=changes, progress=False).summary
    name = "npv" if found["hurdle_npv"] is None else "hurdle_npv"
    grid = {"storage.battery.energy_mwh.step": 1, "search.objectives": [name]}
    swept = sizing.sweep(document, overrides=changes | grid, jobs=1, progress=False).summary
    assert found["verdict"] == "buy"
    assert found["capex"] <= changes.get("search.constraints.capex.max", np.inf)
    assert found[name] >= swept[name] * (1 - 1e-5)
