"""Plans that see tiers, lapsing credit, a minimum and activation: cases by hand, and the rows against the bill."""

import numpy as np
import pytest

import sizing
from problems.dispatch.plans.by_programme import plan_by_programme
from tests.cases import LOSSLESS, ZONES, series
from tests.planning import Problem

pytestmark = pytest.mark.usefixtures("no_highs")
PLANS = [{"name": "optimal"}, {"name": "optimal", "horizon_h": 36}, {"name": "economic"}]
FLAT = np.ones(48)


def site(net_mw, store=LOSSLESS, start="2023-01-02", **grid):
    load, surplus = (series(np.maximum(sign * net_mw, 0), start=start, zone="UTC") for sign in (1, -1))
    document = {"timezone": "UTC", "grid": grid, "load": {"profile": load}, "storage": {"a": store}}
    if surplus.any():
        document["generation"] = {"pv": {"profile": surplus / surplus.max(), "existing_mw": surplus.max()}}
    return document


def zones(peak, rest, hours="18-20"):
    return {
        "zones": {
            "peak": {"price_per_mwh": peak, "when": {"hours": hours}},
            "rest": {"price_per_mwh": rest, "when": "otherwise"},
        }
    }


def saving(document, strategy=PLANS[0]):
    summary = sizing.simulate(document | {"strategy": strategy}).summary
    return summary["income"] - summary["no_storage_income"]


@pytest.mark.parametrize(("hours", "saved"), [(10, 10 * 100 * 0.5), (30, 100 * (49 - 30 * 1.5))])
def test_a_plan_shaves_the_peak_that_sets_the_energy_tiers(hours, saved):
    """The peak falls from 2 to 1.5 MW. With 30 h, only that brings the 49 MWh into the cheap tier."""
    tiers = [{"up_to_h": hours, "price_per_mwh": 200}, {"price_per_mwh": 100}]
    load = np.where(np.arange(48) == 20, 2.0, 1.0)
    price = {"zones": {"all": {"tiers": tiers, "when": "otherwise"}}}
    assert saving(site(load, LOSSLESS | {"power_mw": 0.5}, buy_price=price)) == pytest.approx(saved)


@pytest.mark.parametrize("strategy", PLANS, ids=str)
def test_a_plan_does_not_charge_into_a_dear_demand_tier(strategy):
    """On two nights, 0.2 MW are free for 8 h."""
    charge = {"tiers": [{"up_to_mw": 1.2, "price_per_mw": 0}, {"price_per_mw": 15_000}]}
    document = site(FLAT, LOSSLESS | {"energy_mwh": 4}, buy_price=zones(200, 150, "8-24"), demand_charges={"a": charge})
    assert saving(document, strategy) == pytest.approx(2 * 1.6 * 50, rel=1e-5)


@pytest.mark.parametrize("strategy", PLANS, ids=str)
def test_a_plan_banks_no_energy_that_will_lapse(strategy):
    """The peak zone has 4 MWh of load in all."""
    store = LOSSLESS | {"energy_mwh": 8, "power_mw": 4}
    document = site(FLAT, store, buy_price=zones(300, 120), metering="net_metering_kwh")
    assert saving(document, strategy) == pytest.approx(4 * 180, rel=1e-5)


@pytest.mark.parametrize("strategy", PLANS, ids=str)
@pytest.mark.parametrize(
    "minimum", [{"minimum_bill_per_day": 3000}, {"minimum_bill_per_year": 6000 * 365 / 2}], ids=str
)
def test_a_plan_wears_no_cells_for_a_saving_that_the_minimum_takes_back(minimum, strategy):
    """The bill is 6,480, and each MWh that is shifted saves 180."""
    document = site(FLAT, LOSSLESS | {"wear_cost_per_mwh": 10}, buy_price=zones(300, 120), **minimum)
    summary = sizing.simulate(document | {"strategy": strategy}).summary
    assert (summary["income"], summary["wear_cost"]) == pytest.approx((-6000, 10 * 480 / 180), rel=1e-5)
    assert summary["bound_income"] is None


@pytest.mark.parametrize("strategy", PLANS, ids=str)
def test_a_plan_finds_a_saving_that_lies_beyond_the_minimum(strategy):
    """The minimum takes back the first 100 that trading earns. Once the charges are below 0, the rest is paid out."""
    price = series(np.tile(ZONES, 2), start="2023-01-02", zone="UTC")
    terms = {"sell_price": price, "fixed_charge_per_day": 50, "minimum_bill_per_day": 100}
    document = site(0 * FLAT, LOSSLESS | {"wear_cost_per_mwh": 1}, **terms)
    assert saving(document, strategy) == pytest.approx(2 * 2 * (120 - 20) - 100, rel=1e-5)


@pytest.mark.parametrize("strategy", PLANS, ids=str)
def test_daily_plans_say_what_they_know_of_the_bill(strategy):
    document = site(FLAT, buy_price=zones(300, 120), minimum_bill_per_day=3000) | {"strategy": strategy}
    foresight = sizing.simulate(document).summary["strategy"]["foresight"]
    assert ("minimum" in foresight) == (strategy != PLANS[0])
    assert ("hindsight" in foresight) == (strategy != PLANS[0])


def test_a_bill_whose_margin_holds_needs_no_programme(monkeypatch):
    monkeypatch.delattr("problems.dispatch.plans.choice.plan_by_programme")
    assert saving(site(FLAT, buy_price=zones(300, 120), metering="net_metering")) == pytest.approx(4 * 180)


@pytest.mark.parametrize("strategy", [*PLANS, {"name": "balancing", "target_mw": -1}], ids=str)
def test_activation_behind_a_meter_only_changes_the_import(strategy):
    reserve = {"price": 15, "direction": "both", "block_h": 4, "duration_h": 0.25}
    document = site(FLAT, LOSSLESS | {"power_mw": 0.5, "soc_initial": 0.5}, buy_price=200) | {"strategy": strategy}
    idle, called = (
        sizing.simulate(document | {"reserves": {"r": reserve | {"activation": each}}}).summary for each in (0, 0.055)
    )
    assert (called["income"], called["export_mwh"]) == pytest.approx((idle["income"], 0), rel=1e-6)


def test_the_rounding_of_a_plan_is_not_shown_as_a_saving():
    result = sizing.simulate(site(FLAT, LOSSLESS, buy_price=200))
    result.bill["peak_mw_after"] = 1 + 3e-9
    (line,) = (line for line in repr(result).splitlines() if line.startswith("Peak (MW)"))
    assert line.split()[2:] == ["1", "1", "0"]


def test_up_activation_lowers_the_billed_peak_in_the_summary_and_in_the_bill():
    reserve = {"price": 15, "direction": "up", "block_h": 24, "duration_h": 0, "activation": 0.1, "max_share": 0.5}
    store = {"energy_mwh": 10, "power_mw": 1, "soc_initial": 1}
    document = site(FLAT, store, buy_price=100, demand_charge_per_mw_month=1000) | {"reserves": {"r": reserve}}
    result = sizing.simulate(
        document | {"strategy": {"name": "schedule", "stores": {"a": series(0 * FLAT, start="2023-01-02", zone="UTC")}}}
    )
    assert (result.summary["demand_cost"], result.summary["import_mwh"]) == pytest.approx((950, 0.95 * 48))
    assert result.bill["total_after"].sum() == pytest.approx(950 + 95 * 48)


def random_tariff(rng, metering):
    """Zones share their tiers' ends and rises, so that the bill is linear on each side of every end."""
    unit = str(rng.choice(["up_to_mwh", "up_to_h"]))
    ends, rises = np.cumsum(rng.uniform(5, 25, 2)), np.append(0, rng.uniform(-40, 60, 2) * rng.integers(2))

    def tiers(first):
        prices = first + np.cumsum(rises)
        return [
            *({unit: end, "price_per_mwh": price} for end, price in zip(ends, prices, strict=False)),
            {"price_per_mwh": prices[-1]},
        ]

    price = {
        "zones": {
            "day": {"tiers": tiers(200), "when": {"hours": "8-20"}},
            "night": {"tiers": tiers(100), "when": "otherwise"},
        }
    }
    demand = {"tiers": [{"up_to_mw": 1.5, "price_per_mw": rng.uniform(0, 900)}, {"price_per_mw": rng.uniform(0, 900)}]}
    grid = {"buy_price": price, "metering": metering, "minimum_bill_per_day": rng.choice([1, rng.uniform(200, 2000)])}
    paid = {"net_billing": "sell_price", "net_metering": "true_up_share", "net_metering_kwh": "true_up_price_per_mwh"}
    grid |= {
        paid[metering]: 0.6,
        "fixed_charge_per_day": 3,
        "import_fee_per_mwh": 4,
        "minimum_bill_per_year": rng.choice([0, 3e5]),
    }
    return grid | (
        {"demand_charges": {"a": demand | {"ratchet": {"share": 0.9, "months_back": 1}}}} if rng.integers(2) else {}
    )


def random_site(seed, metering):
    rng = np.random.default_rng(seed)
    net_mw = rng.normal(0, 0.7, 144) + np.repeat(rng.uniform(-0.6, 1, 2), 72)
    return site(
        net_mw, {"energy_mwh": 3, "power_mw": 1, "wear_cost_per_mwh": 2}, "2023-01-29", **random_tariff(rng, metering)
    )


METERINGS = ["net_billing", "net_metering", "net_metering_kwh"]


@pytest.mark.parametrize("metering", METERINGS)
@pytest.mark.parametrize("seed", range(12))
def test_the_bills_rows_say_what_the_bill_does(seed, metering):
    """Once a plan lies on the sides of its own reference, no side is charged any more."""
    problem = Problem.of(random_site(seed, metering))
    for _ in range(8):
        plan, bill = plan_by_programme(*problem.given), problem.year.monthly
        trial = problem.tried(plan)
        problem = Problem(problem.year._replace(monthly=bill.around(trial.site, trial.fleet)))
    assert problem.gain(plan) == pytest.approx(plan.bound - problem.idle, rel=1e-4, abs=1e-2)


@pytest.mark.slow
@pytest.mark.parametrize("metering", METERINGS)
@pytest.mark.parametrize("seed", range(6))
def test_no_plan_raises_the_bill_and_none_beats_the_one_that_knows_all(seed, metering):
    document = random_site(seed, metering)
    summaries = [
        sizing.simulate(document | {"strategy": each}).summary for each in (PLANS[0], PLANS[2], {"name": "balancing"})
    ]
    knowing, daily, rule = (each["income_after_wear"] - each["no_storage_income"] for each in summaries)
    assert knowing >= max(daily, rule, 0) * (1 - 0.02) - 1e-3
