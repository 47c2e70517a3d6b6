"""Reserves: cases worked by hand, and the kernels against a plain programme."""

import numpy as np
import pytest

import sizing
from problems.dispatch.plans.choice import best_plans
from tests import plain_programme
from tests.cases import DAY, LOSSLESS, ZONES, random_study, series, study
from tests.planning import Problem

HALF_FULL = LOSSLESS | {"soc_initial": 0.5}
BOTH = {"price": 10, "direction": "both", "block_h": 4, "duration_h": 0.25}


def holding(reserve, store=HALF_FULL, price=0 * DAY, **rest):
    document = study(price, store=store, reserves={"r": reserve}, **rest)
    del document["generation"]
    return document


@pytest.mark.parametrize(
    ("changes", "grid", "held_mw"),
    [
        ({}, {}, 1),
        ({"headroom": 1.25}, {}, 0.8),
        ({"max_share": 0.3}, {}, 0.3),
        ({"duration_h": 4}, {}, 0.25),
        ({}, {"export_limit_mw": 0.4, "import_limit_mw": 0.4}, 0.4),
    ],
)
@pytest.mark.parametrize("strategy", [{"name": "optimal"}, {"name": "economic"}, {"name": "balancing"}])
def test_power_energy_and_the_connection_each_limit_what_is_sold(changes, grid, held_mw, strategy):
    """SAM 391."""
    summary = sizing.simulate(holding(BOTH | changes, grid=grid, strategy=strategy)).summary
    assert summary["reserve_income"] == pytest.approx(240 * held_mw, rel=1e-3)
    assert summary["reserves"]["r"]["mean_mw"] == pytest.approx(held_mw, rel=1e-3)


def test_activation_is_settled_and_counts_as_cycles_and_wear():
    store, strategy = HALF_FULL | {"wear_cost_per_mwh": 2}, {"name": "balancing"}
    document = holding(BOTH | {"activation": 0.1}, store, 0 * DAY + 50, buy=0 * DAY + 60, strategy=strategy)
    summary = sizing.simulate(document).summary
    assert summary["income"] == pytest.approx(240 + 2.4 * 50 - 2.4 * 60)
    assert (summary["storage"]["battery"]["cycles"], summary["wear_cost"]) == pytest.approx((1.2, 4.8))


@pytest.mark.parametrize(("day", "hours"), [("2024-03-31", 3), ("2024-10-27", 5)])
def test_a_change_of_clock_makes_a_block_of_three_or_five_hours(day, hours):
    price = np.where(np.arange(20 + hours) == 0, 20.0, -1.0)
    document = holding(BOTH | {"price": series(price, start=day)}, price=0 * price, start=day)
    held_mw = sizing.simulate(document).dispatch["reserves.r.held_mw"]
    assert held_mw.to_numpy() == pytest.approx(1.0 * (np.arange(len(price)) < hours))


@pytest.mark.parametrize("strategy", [{"name": "optimal"}, {"name": "optimal", "horizon_h": 35, "plan_hour": 13}])
def test_british_blocks_start_at_23_and_run_through_midnight(strategy):
    """Only the hour from 23:00 pays, and it pays for the whole block."""
    hour = np.arange(72) % 24
    price = series(np.where(hour == 23, 20.0, -1.0))
    document = holding(BOTH | {"price": price, "block_start_h": 23}, price=0 * hour, strategy=strategy)
    result = sizing.simulate(document)
    is_held = (np.arange(72) >= 23) & np.isin(hour, (23, 0, 1, 2))
    assert result.dispatch["reserves.r.held_mw"].to_numpy() == pytest.approx(1.0 * is_held)
    assert result.summary["reserve_income"] == pytest.approx(2 * 17 + 20)


def behind_inverter(reserve, inverter_mw, pv=0 * DAY, **rest):
    document = study(0 * DAY + 1, pv=pv, store=HALF_FULL | {"coupled_to": "pv"}, reserves={"r": reserve}, **rest)
    document["generation"]["pv"] |= {"inverter_mw": inverter_mw, "inverter_efficiency": 0.8}
    return document


@pytest.mark.parametrize("strategy", [{"name": "optimal"}, {"name": "economic"}, {"name": "expert", "margin": 1}])
@pytest.mark.parametrize(("inverter_mw", "held_mw"), [(5, 0.8), (0.5, 0.5)])
def test_on_the_dc_side_the_inverter_takes_its_loss_and_sets_its_limit(inverter_mw, held_mw, strategy):
    summary = sizing.simulate(behind_inverter(BOTH, inverter_mw, strategy=strategy)).summary
    assert summary["reserves"]["r"]["mean_mw"] == pytest.approx(held_mw, rel=1e-3)


def test_the_generator_gives_way_to_an_up_reserve_on_its_inverter():
    up = BOTH | {"direction": "up", "max_share": 0.5}
    steps = sizing.simulate(behind_inverter(up, 1, pv=0 * DAY + 2)).dispatch
    assert steps[["reserves.r.held_mw", "grid_mw"]].to_numpy() == pytest.approx(0.5, rel=1e-3)


@pytest.mark.parametrize("strategy", [{"name": "optimal"}, {"name": "economic"}, {"name": "balancing"}])
@pytest.mark.parametrize(("limit_mw", "total_mw"), [(10, 1.25), (0.5, 0.5)])
def test_each_store_backs_its_own_part_and_all_share_the_connection(limit_mw, total_mw, strategy):
    """Pooled, the two could hold 2 MW. But the first lacks the energy, and the second the power."""
    stores = {"fast": HALF_FULL | {"energy_mwh": 0.5, "power_mw": 3}, "slow": HALF_FULL | {"energy_mwh": 20}}
    grid = {"export_limit_mw": limit_mw, "import_limit_mw": limit_mw}
    document = holding(BOTH | {"duration_h": 1}, grid=grid, strategy=strategy) | {"storage": stores}
    steps = sizing.simulate(document).dispatch
    assert steps["reserves.r.held_mw"].to_numpy() == pytest.approx(total_mw, rel=1e-3)
    assert steps["reserves.r.fast.held_mw"].max() <= 0.25 + 1e-9


@pytest.mark.parametrize("strategy", [{"name": "optimal"}, {"name": "optimal", "horizon_h": 48}, {"name": "balancing"}])
def test_a_summer_window_backs_less(strategy):
    store = HALF_FULL | {"summer": {"soc_min": 0.25, "soc_max": 0.75}}
    document = holding(BOTH | {"duration_h": 2}, store, np.zeros(47), start="2024-03-31", strategy=strategy)
    held_mw = sizing.simulate(document).dispatch["reserves.r.held_mw"]
    assert held_mw.to_numpy() == pytest.approx(np.repeat([0.5, 0.25], [23, 24]), rel=1e-3)


def test_activation_of_a_down_reserve_counts_towards_the_peak_and_the_result_says_what_a_full_call_would_cost():
    down = BOTH | {"direction": "down", "activation": 0.02, "max_share": 0.5}
    grid, rest = {"demand_charge_per_mw_month": 100}, {"load": 0 * DAY + 1, "strategy": {"name": "schedule"}}
    document = holding(down, grid=grid, **rest)
    summary = sizing.simulate(document, overrides={"strategy.power_mw": series(0 * DAY)}).summary
    assert summary["demand_cost"] == pytest.approx(101)
    assert "by up to 49 " in {each["code"]: each["text"] for each in summary["warnings"]}["mean_activation"]


def test_activation_fills_the_tiers_of_a_bill():
    tiers = [{"up_to_mwh": 24, "price_per_mwh": 100}, {"price_per_mwh": 300}]
    grid = {"buy_price": {"zones": {"all": {"when": "otherwise", "tiers": tiers}}}}
    down = BOTH | {"direction": "down", "activation": 0.02, "max_share": 0.5}
    document = holding(down, grid=grid, load=0 * DAY + 1, strategy={"name": "schedule", "power_mw": series(0 * DAY)})
    assert sizing.simulate(document).summary["import_cost"] == pytest.approx(2400 + 0.24 * 300)


def with_random_reserves(seed, steps=None):
    rng, document = np.random.default_rng([seed, 2]), random_study(seed, negative=False, short=False, steps=steps)
    document["grid"]["must_run"] = False
    price, products = document["grid"]["sell_price"], {}
    for direction in ("both", "up", "down"):
        products[direction] = {
            "price": 0 * price + rng.uniform(0, 30, len(price)),
            "direction": direction,
            "block_h": rng.choice([1, 4]),
            "duration_h": rng.choice([0.25, 1, 2]),
            "headroom": rng.choice([1, 1.25]),
            "activation": rng.choice([0, 0.05]),
            "max_share": rng.choice([1, 0.6]),
        }
    if seed % 3 == 0:
        document["storage"]["battery"]["max_cycles_per_year"] = 200
    if seed % 4 == 0:
        document["storage"]["battery"]["max_cycles_per_day"] = 0.5
    return document | {"reserves": products}


@pytest.mark.usefixtures("no_highs")
@pytest.mark.parametrize("seed", range(18))
def test_plan_and_bound_lie_within_a_thousandth_of_the_plain_optimum(seed):
    document = with_random_reserves(seed)
    best, summary = plain_programme.best_cash(document), sizing.simulate(document).summary
    gain = best - summary["no_storage_income"]
    assert best - 1e-3 * gain <= summary["income_after_wear"] <= best + 1e-6
    assert summary["income_after_wear"] - 1e-6 <= summary["bound_income"] == pytest.approx(best, abs=1e-3 * gain)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_long_span_with_reserves_lies_within_a_thousandth_of_highs(seed):
    document = with_random_reserves(seed, steps=2100)
    problem = Problem.of(document)
    assert problem.gain(best_plans(*problem.given)) >= 0.999 * (plain_programme.best_cash(document) - problem.idle)


def test_a_forecast_steers_the_bids_and_the_real_price_pays_them():
    real = series(np.where(DAY < 12, 10.0, 0.0))
    document = holding(BOTH | {"price": real}, forecast={"reserves": {"r": series(np.where(DAY < 4, 1.0, -1.0))}})
    summary = sizing.simulate(document).summary
    assert (summary["reserve_income"], summary["forecast_cost"]) == pytest.approx((40, 80))


def test_a_daily_plan_keeps_the_energy_that_the_next_mornings_reserves_need():
    price = np.tile(ZONES + 40 * (DAY > 21), 5)
    up = {"price": 60, "direction": "up", "block_h": 4, "duration_h": 2}
    document = holding(up, LOSSLESS | {"soc_initial": 1}, price, strategy={"name": "optimal", "horizon_h": 24})
    assert sizing.simulate(document).summary["capture"] > 0.99


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"storage": {}, "load.profile": series(0 * DAY)}, "need a store"),
        ({"storage.battery.charge_curve": [[0, 1]]}, "charge_curve: is not supported together with"),
        ({"reserves.r.block_start_h": 22.5}, "block_start_h: must be a whole number of the data's steps"),
        ({"reserves.r.block_start_h": 24}, "block_start_h: must be less than 24"),
        ({"reserves.r.block_h": 0.5}, "whole number of the data's steps"),
        ({"reserves.r.block_h": 5}, "divide a day evenly"),
        ({"strategy": {"name": "optimal", "horizon_h": 24, "plan_hour": 13}}, "35 or more"),
        ({"finance": {"years": 2, "discount_rate": 0, "scale_to_year": True}}, "cannot be scaled up"),
        ({"forecast.reserves.s": "yesterday"}, "no such reserve"),
    ],
)
def test_a_mix_that_is_not_supported_is_refused_by_name(changes, words):
    with pytest.raises(sizing.InputError, match=words):
        sizing.simulate(holding(BOTH), overrides=changes)
