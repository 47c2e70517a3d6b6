"""What must hold for every strategy."""

import numpy as np
import pytest

import sizing
from tests.cases import LOSSLESS, assert_physical, random_study, study

STRATEGIES = [
    {"name": "balancing"},
    {"name": "expert"},
    {"name": "expert", "tuning": "period", "iterations": 5},
    {"name": "expert", "tuning": "daily"},
    {"name": "ebroker"},
    {"name": "ebroker", "tuning": "period", "iterations": 5},
    {"name": "ebroker", "tuning": "daily"},
    {"name": "ebroker", "allow": [["battery_2", "grid"]]},
    {"name": "optimal"},
    {"name": "optimal", "horizon_h": 30, "plan_hour": 13},
    {"name": "economic"},
    {"name": "economic", "absorb_surplus": True},
    {"name": "plan", "iterations": 8},
]
every_strategy = pytest.mark.parametrize(
    "strategy",
    [  # tuning `expert` takes kernels of its own, from the same source as those of `ebroker`
        pytest.param(each, marks=[pytest.mark.slow] * (each["name"] == "expert" and "tuning" in each))
        for each in STRATEGIES
    ],
    ids=lambda each: "-".join(map(str, each.values())),
)


@every_strategy
def test_energy_balance_and_limits(strategy):
    for seed in range(12):
        document = random_study(seed, strategy=strategy)
        assert_physical(document, sizing.simulate(document))


@every_strategy
def test_all_prices_negative(strategy):
    price = -np.random.default_rng(0).uniform(1, 90, 48)
    document = study(price, pv=np.ones(48), store={"energy_mwh": 2, "power_mw": 1}, strategy=strategy)
    assert_physical(document, sizing.simulate(document))


@every_strategy
def test_a_full_store_at_a_negative_price_means_curtailing(strategy):
    document = study(
        [-10] * 3, pv=[1] * 3, store=LOSSLESS | {"soc_initial": 1, "wear_cost_per_mwh": 1}, strategy=strategy
    )
    steps = sizing.simulate(document).dispatch
    assert steps.curtailed_mw[0] == 1 or steps.battery_mw[0] > 0
    assert (steps.grid_mw <= steps.battery_mw.clip(lower=0)).all()


@every_strategy
def test_output_above_the_export_limit_is_stored_before_any_is_curtailed(strategy):
    store = LOSSLESS | {"energy_mwh": 1.5}
    document = study([50] * 6, pv=[2, 2, 2, 0, 0, 0], store=store, grid={"export_limit_mw": 1}, strategy=strategy)
    steps = sizing.simulate(document).dispatch
    assert steps.curtailed_mw[0] == 0
    assert (steps.battery_soc[steps.curtailed_mw > 1e-9] > 1 - 1e-9).all()


@every_strategy
def test_an_export_limit_of_zero_exports_exactly_nothing(strategy):
    document = random_study(5, strategy=strategy)
    document["grid"]["export_limit_mw"] = 0
    assert sizing.simulate(document).summary["export_mwh"] == 0


@every_strategy
def test_a_flat_price_saves_nothing(strategy):
    document = study([33.3] * 72, load=[1] * 72, store={"energy_mwh": 2, "power_mw": 1}, strategy=strategy)
    summary = sizing.simulate(document).summary
    assert summary["income"] <= summary["no_storage_income"] + 1e-9
    assert summary["bound_income"] == pytest.approx(summary["no_storage_income"])
    assert summary["capture"] is None


@every_strategy
@pytest.mark.parametrize(("start", "hours"), [("2024-03-30", 23), ("2024-10-26", 25)])
def test_the_days_on_which_the_clock_changes(strategy, start, hours):
    price = np.random.default_rng(hours).uniform(0, 100, 48 + hours)
    document = study(price, load=np.ones(48 + hours), store=LOSSLESS, start=start, strategy=strategy)
    result = sizing.simulate(document)
    assert result.dispatch.time.str[:10].value_counts(sort=False).tolist() == [24, hours, 24]
    assert result.summary["no_storage_income"] == pytest.approx(-price.sum())
    assert result.parameters is None or len(result.parameters) == 3
    assert_physical(document, result)


@every_strategy
def test_a_cycle_limit_holds(strategy):
    document = random_study(2, steps=200, strategy=strategy)
    document["storage"]["battery"]["max_cycles_per_year"] = 30
    summary = sizing.simulate(document).summary
    assert summary["storage"]["battery"]["cycles"] <= 30 * 200 * summary["step_minutes"] / 525_600 + 1e-9


@pytest.mark.parametrize("strategy", [STRATEGIES[6], STRATEGIES[8]])
def test_a_two_hour_battery_takes_the_two_cheapest_hours(strategy):
    price = [40, 30, 10, 12, 35, 50, 60, 90, 95, 70]
    steps = sizing.simulate(study(price, store=LOSSLESS, strategy=strategy)).dispatch
    assert steps.battery_mw.tolist() == pytest.approx([0, 0, -1, -1, 0, 0, 0, 1, 1, 0], abs=1e-6)


def test_hours_repeated_as_quarters_change_nothing():
    rng = np.random.default_rng(4)
    hourly = {"price": rng.uniform(0, 90, 72), "pv": rng.uniform(0, 3, 72), "load": rng.uniform(0, 3, 72)}
    rest = {"store": {"energy_mwh": 3, "power_mw": 1}, "strategy": {"name": "balancing"}}
    coarse = sizing.simulate(study(**hourly, **rest)).summary
    fine = sizing.simulate(study(**{k: np.repeat(v, 4) for k, v in hourly.items()}, minutes=15, **rest)).summary
    for name in ("income", "no_storage_income", "bound_income"):
        assert fine[name] == pytest.approx(coarse[name], rel=1e-10)


def test_must_run_exports_at_a_loss():
    curtailing, running = (study([-10, 20], pv=[1, 1], grid={"must_run": switch}) for switch in (False, True))
    assert sizing.simulate(curtailing).summary["baseline_income"] == 20
    assert sizing.simulate(running).summary["baseline_income"] == 10


def test_unserved_load_is_reported():
    summary = sizing.simulate(study([10, 10], load=[3, 1], grid={"import_limit_mw": 2})).summary
    assert (summary["unserved_mwh"], summary["income"]) == (1, -30)
    assert summary["notes"][0] == "1 MWh of load could not be supplied."
    summary = sizing.simulate(study([10, 10], load=[2.002, 1], grid={"import_limit_mw": 2})).summary
    assert summary["notes"][0] == "2 kWh of load could not be supplied."
