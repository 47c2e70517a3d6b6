"""Demand charges: which months there are, what curtailment may do to a peak, and plans that hold a peak down."""

import numpy as np
import pytest

import sizing
from tests import plain_programme
from tests.cases import LOSSLESS, assert_physical, random_study, study

CHARGE = {"demand_charge_per_mw_month": 10_000}
OPTIMAL = [{"name": "optimal"}, {"name": "optimal", "horizon_h": 48}]


def daily_peak(days=20, start="2024-01-01", grid=CHARGE, store=(), **rest):
    """2 MW from 10:00 to 18:00, else 1 MW. 2 MWh take 0.25 MW off that."""
    hour = np.arange(24 * days) % 24
    load = 1.0 + ((hour >= 10) & (hour < 18))
    return study(0 * load, load=load, grid=grid, store=LOSSLESS | dict(store), start=start, **rest)


def saving(document):
    summary = sizing.simulate(document).summary
    assert summary["income"] <= summary["bound_income"] + 1e-6
    return summary["income"] - summary["no_storage_income"]


@pytest.mark.parametrize("start", ["2023-01-01 01:00", "2022-12-31 19:00", "2023-03-15", "2023-01-01"])
def test_a_year_has_twelve_demand_charges_wherever_it_starts(start):
    document = study([0] * 8760, load=[1] * 8760, pv=[1] * 8760, grid=CHARGE, start=start)
    document["generation"]["pv"] |= {"existing_mw": 0, "added_mw": 0.25}
    result = sizing.simulate(document | {"finance": {"years": 1, "discount_rate": 0}})
    assert (result.summary["demand_cost"], result.summary["npv"]) == pytest.approx((90_000, 30_000))


def test_the_last_hour_of_a_utc_year_is_planned_as_part_of_january():
    assert saving(daily_peak(365, "2023-01-01 01:00")) == pytest.approx(12 * 2500)


@pytest.mark.parametrize(("charge", "income"), [(0, 110), (15, 67.5), (35, 25), (1000, -940)])
def test_curtailing_raises_a_peak_only_while_that_pays(charge, income):
    """The month needs 1 MW. Importing from there to 2.5 MW earns 30 a MW, and on to 3 MW earns 10."""
    hours = {"price": [0, -10, -20, -30], "load": [1, 3, 2.5, 1], "pv": [0, 3, 2.5, 1]}
    document = study(**hours, grid={"demand_charge_per_mw_month": charge})
    result = sizing.simulate(document)
    assert_physical(document, result)
    assert result.summary["income"] == pytest.approx(income)


def test_curtailing_keeps_the_mean_of_a_window_within_the_peak():
    """The first hour sets a peak of 2 MW. The second imports 3 MW for a half, which leaves 1 MW for its other half."""
    halves = {"price": [0, 0, 0, -100], "load": [2, 2, 3, 3], "pv": [0, 0, 0, 3], "minutes": 30}
    document = study(**halves, grid={"demand_charges": {"a": {"price_per_mw": 1000, "window_minutes": 60}}})
    result = sizing.simulate(document)
    assert result.dispatch.grid_mw.tolist() == pytest.approx([-2, -2, -3, -1])
    assert result.summary["income"] == pytest.approx(-2000 + 50)


@pytest.mark.parametrize("seed", range(12))
def test_under_averaged_charges_curtailing_never_lowers_the_income(seed):
    document = random_study(seed, short=False)
    rng, grid = np.random.default_rng(seed), document["grid"]
    load = {"profile": grid["sell_price"] * 0 + rng.uniform(0, 3, len(grid["sell_price"]))}
    grid |= {"buy_price": grid["sell_price"] - 40, "sell_price": grid["sell_price"] - 40, "import_limit_mw": None}
    grid["demand_charges"] = {f"c{m}": {"price_per_mw": 1e4, "window_minutes": m} for m in (60, 120)[seed % 2 :]}
    document |= {"storage": {}, "load": load}
    free, forced = (sizing.simulate(document | {"grid": grid | {"must_run": each}}).summary for each in (False, True))
    assert free["demand_cost"] == pytest.approx(forced["demand_cost"], rel=1e-9)
    assert free["income"] >= forced["income"] - 1e-6


@pytest.mark.parametrize("seed", range(12))
def test_the_settlement_under_a_demand_charge_is_the_best_there_is(seed):
    document = random_study(seed, short=False, start="2024-01-31")
    document["grid"] |= {"demand_charge_per_mw_month": 10.0 ** (seed % 3), "must_run": False}
    document["grid"] |= {"sell_price": document["grid"]["sell_price"] - 60}
    document["grid"].pop("buy_price", None)
    del document["storage"]
    result = sizing.simulate(document)
    assert_physical(document, result)
    assert result.summary["income"] == pytest.approx(plain_programme.best_cash(document))


def test_a_negative_buy_price_does_not_make_a_battery_harmful():
    hour = np.arange(96) % 24
    noon = (hour >= 10) & (hour < 14)
    document = study(0 * hour, buy=np.where(noon, -1, 0), load=1 + 2 * noon, pv=3 * noon, grid=CHARGE, store=LOSSLESS)
    summary = sizing.simulate(document).summary
    assert summary["no_storage_income"] == pytest.approx(-10_000 + 16)
    assert summary["income"] == pytest.approx(summary["bound_income"])


@pytest.mark.parametrize("strategy", OPTIMAL, ids=str)
def test_a_plan_keeps_the_demand_saving_under_an_efficiency_table(strategy):
    table = {"discharge_efficiency_curve": [[0.3, 0.9], [1, 1]]}
    assert saving(daily_peak(store=table, strategy=strategy)) == pytest.approx(0.9 * 2500, rel=1e-3)


def test_a_plan_keeps_the_demand_saving_as_the_cells_age():
    ageing = {"ageing": {"calendar_rate": 0, "loss_per_cycle": 2e-3}}  # 4 % in the 20 days
    assert 0.95 * 2500 < saving(daily_peak(store=ageing)) < 0.97 * 2500


def test_a_plan_keeps_enough_for_the_load_under_an_efficiency_table():
    document = daily_peak(3, grid={"import_limit_mw": 1.8}, store={"discharge_efficiency_curve": [[0.3, 0.9], [1, 1]]})
    document["grid"]["buy_price"] = 50
    assert sizing.simulate(document).summary["unserved_mwh"] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(("winter", "summer"), [((0.3, 1), (0.1, 1)), ((0, 0.7), (0, 0.9))], ids=["below", "above"])
def test_a_plan_stays_in_the_window_that_a_season_starts_outside(winter, summer):
    store = {"soc_min": winter[0], "soc_max": winter[1], "summer": {"soc_min": summer[0], "soc_max": summer[1]}}
    document = daily_peak(10, "2024-09-26", store=store)
    # Energy is dear or paid for in September's last hours, which leaves the store at an end of its summer window.
    price = document["grid"]["sell_price"]
    price.iloc[114:120] = 1 if winter[0] else -1
    steps = sizing.simulate(document).dispatch
    assert not winter[0] <= steps.battery_soc[119] <= winter[1]
    assert -steps.grid_mw[120:].min() == pytest.approx(2 - 0.7 * 0.25)
