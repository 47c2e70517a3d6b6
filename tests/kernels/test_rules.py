import numba
import numpy as np
import pytest

import sizing
from kernels.rules import price_rules
from problems.dispatch.strategies import ebroker
from problems.dispatch.strategies.tunable import as_row
from tests import plain
from tests.cases import LOSSLESS, assert_physical, random_study, strategy_and_year, study


def random_parameters(seed):
    rng = np.random.default_rng(seed + 1000)
    return {
        "window_h": rng.uniform(0.2, 30),
        "margin": rng.choice([0, rng.uniform(0, 0.4)]),
        "offset_per_mwh": rng.choice([0, rng.uniform(-15, 15)]),
        "span": rng.choice([0, rng.uniform(0, 1)]),
    }


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("name", ["expert", "ebroker"])
def test_rule_equals_its_plain_twin(name, seed):
    given = random_parameters(seed)
    if name == "expert":
        given = {"window_h": given["window_h"], "margin": given["margin"], "reserve_soc": 0.4}
    document = random_study(seed, strategy={"name": name, **given})
    result = sizing.simulate(document)
    powers, flows = plain.run_rule(document, getattr(plain, name), **given)
    np.testing.assert_allclose(result.dispatch.battery_mw, powers, atol=1e-5)
    np.testing.assert_allclose(result.dispatch.grid_mw, flows, atol=1e-5)
    assert_physical(document, result)


@pytest.mark.parametrize("seed", range(60))
def test_fused_ebroker_equals_the_matcher(seed, monkeypatch):
    forbid = [["grid", "battery_1"]] if seed % 3 == 0 else []
    document = random_study(seed, strategy={"name": "ebroker", "forbid": forbid, **random_parameters(seed)})
    fused = sizing.simulate(document).dispatch
    monkeypatch.setattr(ebroker.EBroker, "is_fused", False)
    np.testing.assert_allclose(sizing.simulate(document).dispatch.battery_mw, fused.battery_mw, atol=1e-9)


def test_worked_example_of_section_2_3():
    supply, demand = np.zeros(price_rules.PARTIES), np.zeros(price_rules.PARTIES)
    supply[[price_rules.GENERATION, price_rules.GRID, price_rules.BATTERY_2]] = 25, 100, 70
    demand[[price_rules.LOAD, price_rules.GRID, price_rules.BATTERY_2]] = 5, 100, 70
    pairs = ebroker.EBroker(name="ebroker").matching_table()[2 * price_rules.PARTIES :]
    battery = numba.njit(lambda *arrays: price_rules.match(*arrays))(supply, demand, pairs)
    left = demand[price_rules.LOAD], 100 - demand[price_rules.GRID], supply[price_rules.GRID]
    assert (battery, *left) == (0, 0, 20, 100)


@pytest.mark.parametrize("seed", range(10))
def test_a_store_barred_from_the_grid_never_raises_the_import(seed):
    strategy = {"name": "ebroker", "tuning": "daily", "forbid": [["grid", "battery_1"]]}
    steps = sizing.simulate(random_study(seed, strategy=strategy)).dispatch
    assert (steps.battery_mw < 0).any()
    assert (-steps.grid_mw <= steps.load_mw + 1e-9).all()


def test_priorities_can_put_the_store_before_the_grid():
    strategy = {
        "name": "ebroker",
        "suppliers": ["generation", "battery_3", "battery_2", "grid", "battery_1"],
        "consumers": ["load", "battery_1", "battery_2", "grid", "battery_3"],
    }
    document = study([50] * 4, pv=[1, 1, 0, 0], load=[0, 0, 1, 0.5], store=LOSSLESS, strategy=strategy)
    assert sizing.simulate(document).dispatch.battery_mw.tolist() == [-1, -1, 1, 0.5]


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("name", ["expert", "ebroker"])
def test_the_tuners_score_is_the_cash_that_is_settled(name, seed):
    document = random_study(seed, short=False, strategy={"name": name}, start="2024-01-31")
    document["grid"]["demand_charge_per_mw_month"] = 30 * (seed % 2)
    document["grid"]["must_run"] |= seed % 4 == 1
    knows_the_peak = seed % 2 == 0 or document["grid"]["must_run"]  # else it curtails under the peak so far
    if seed % 3 == 0:
        document["storage"]["battery"]["max_cycles_per_year"] = 200
    strategy, year = strategy_and_year(document)
    trials = [dict(zip(strategy.parameters, row, strict=False)) for row in ([3.5, 0.02, 0.3, 0], [11, 0.2, 0.9, 0.4])]
    rows = np.array([[*trial.values(), *[0] * (price_rules.PARAMETERS - len(trial))] for trial in trials])
    scores = strategy.kernels.score(year.site, year.site, year.fleet, (0, 0), rows, strategy.table(year))
    for trial, score in zip(trials, scores, strict=True):
        summary = sizing.simulate({**document, "strategy": {"name": name, **trial}}).summary
        short = (summary["income_after_wear"] - score) / max(abs(score), 1)
        assert -1e-7 < short < (1e-7 if knows_the_peak else np.inf)


@pytest.mark.parametrize("seed", range(20))
def test_a_rule_under_a_firm_contract_equals_its_plain_twin_and_its_particle(seed):
    document = random_study(seed, short=False, strategy={"name": "expert", "window_h": 5.3})
    price, rng = document["grid"]["sell_price"], np.random.default_rng(seed)
    price += rng.uniform(0, 1e-3, len(price))  # so that no price ties with its average
    owed = 0 * price + rng.uniform(0, 1.5, len(price)) * (rng.random(len(price)) < 0.3)
    document["contracts"] = {"firm": {"power_mw": owed, "price_per_mwh": 40, "penalty_per_mwh": 30}}
    result = sizing.simulate(document)
    powers, _ = plain.run_rule(document, plain.firm_first(plain.expert, owed.to_numpy(), 40, 30, 5.3))
    np.testing.assert_allclose(result.dispatch.battery_mw, powers, atol=1e-5)
    strategy, year = strategy_and_year(document)
    (score,) = strategy.kernels.score(
        year.site, year.site, year.fleet, (0, 0), as_row(strategy.parameters)[None], np.ones(1)
    )
    assert score == pytest.approx(result.summary["income_after_wear"])
