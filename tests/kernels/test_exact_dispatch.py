import numpy as np
import pytest

import sizing
from tests import plain_programme
from tests.cases import LOSSLESS, assert_physical, random_study, study


@pytest.mark.parametrize("seed", range(60))
def test_equals_highs_where_no_price_is_negative(seed):
    document = random_study(seed, negative=False, short=False)
    result = sizing.simulate(document)
    best = pytest.approx(plain_programme.best_cash(document), rel=1e-9, abs=1e-7)
    assert result.summary["income_after_wear"] == best
    assert result.summary["bound_income"] == best
    assert_physical(document, result)


@pytest.mark.parametrize("seed", range(30))
def test_negative_prices_give_a_feasible_schedule_under_a_valid_bound(seed):
    document = random_study(seed, short=False, steps=40)
    document["grid"]["must_run"] = False
    result = sizing.simulate(document)
    best, relaxed = plain_programme.best_cash(document, exclusive=True), plain_programme.best_cash(document)
    assert result.summary["income_after_wear"] - 1e-6 <= best <= result.summary["bound_income"] + 1e-6 <= relaxed + 2e-6
    assert result.summary["income_after_wear"] >= best - 0.02 * (best - result.summary["no_storage_income"]) - 1e-6
    assert_physical(document, result)


@pytest.mark.parametrize("seed", range(20))
def test_a_cycle_limit_equals_highs(seed):
    document = random_study(seed, negative=False, short=False)
    document["storage"]["battery"]["max_cycles_per_year"] = limit = 20 * seed
    summary = sizing.simulate(document).summary
    best = pytest.approx(plain_programme.best_cash(document), rel=1e-9, abs=1e-6)
    assert (summary["income_after_wear"], summary["bound_income"]) == (best, best)
    assert (
        summary["storage"]["battery"]["cycles"] <= limit * summary["steps"] * summary["step_minutes"] / 525_600 + 1e-9
    )


def test_load_above_the_import_limit_is_saved_up_for():
    document = study([10, 500, 10], load=[0, 0, 2], store=LOSSLESS, grid={"import_limit_mw": 1})
    result = sizing.simulate(document)
    assert result.dispatch.battery_mw.tolist() == [-1, 0, 1]
    assert (result.summary["unserved_mwh"], result.summary["income"], result.summary["bound_income"]) == (0, -20, -20)


@pytest.mark.parametrize("seed", range(15))
def test_no_strategy_leaves_less_load_unserved(seed):
    document = random_study(seed)
    least = sizing.simulate(document).summary["unserved_mwh"]
    for name in ("balancing", "expert"):
        assert least <= sizing.simulate({**document, "strategy": {"name": name}}).summary["unserved_mwh"] + 1e-9


@pytest.mark.parametrize("seed", range(10))
def test_a_horizon_that_reaches_the_end_loses_nothing(seed):
    document = random_study(seed, negative=False, short=False, strategy={"name": "optimal", "horizon_h": 200})
    summary = sizing.simulate(document).summary
    assert summary["income_after_wear"] == pytest.approx(summary["bound_income"], rel=1e-9)


def test_a_rolling_plan_knows_nothing_beyond_its_horizon():
    price = np.random.default_rng(0).uniform(0, 100, 96)
    strategy, store = {"name": "optimal", "horizon_h": 35, "plan_hour": 13}, {"energy_mwh": 30, "power_mw": 1}
    before = sizing.simulate(study(price, store=store, strategy=strategy)).dispatch.battery_mw
    price[48:] += 500  # first seen at 13:00 on the second day
    after = sizing.simulate(study(price, store=store, strategy=strategy)).dispatch.battery_mw
    assert before[:37].equals(after[:37])
    assert not before[37:48].equals(after[37:48])


@pytest.mark.parametrize("seed", range(30))
def test_a_limit_for_each_day_is_kept_at_the_optimum(seed):
    document = random_study(seed, negative=False, short=False, steps=200)
    limits = {"max_cycles_per_day": 0.3 + seed / 40, **({"max_cycles_per_year": 120} if seed % 5 == 0 else {})}
    document["storage"]["battery"] |= limits
    result, best = sizing.simulate(document), plain_programme.best_cash(document)
    assert_physical(document, result)
    steps, summary = result.dispatch, result.summary
    by_day = steps.battery_mw.clip(lower=0).groupby(steps.time.str[:10]).sum() * summary["step_minutes"] / 60
    assert by_day.max() <= limits["max_cycles_per_day"] * document["storage"]["battery"]["energy_mwh"] + 1e-8
    near = 1e-6 * (best - summary["no_storage_income"] + 1)
    assert (summary["income_after_wear"], summary["bound_income"]) == pytest.approx((best, best), abs=near)


@pytest.mark.parametrize("demand_charge", [0, 50], ids=["no charge", "demand charge"])
@pytest.mark.parametrize("seed", range(20))
def test_a_store_on_the_dc_side_equals_the_plain_programme(seed, demand_charge):
    document = random_study(seed, negative=False, short=False)
    document["grid"]["demand_charge_per_mw_month"] = demand_charge
    document["generation"]["pv"] |= {"inverter_mw": 0.5 + seed / 6, "inverter_efficiency": 0.9}
    document["storage"]["battery"]["coupled_to"] = "pv"
    summary, best = sizing.simulate(document).summary, plain_programme.best_cash(document)
    assert (summary["income_after_wear"], summary["bound_income"]) == pytest.approx((best, best), rel=1e-7, abs=1e-6)


@pytest.mark.parametrize("demand_charge", [0, 1e-9], ids=["no charge", "demand charge"])
@pytest.mark.parametrize("seed", range(8))
def test_at_negative_prices_the_inverter_limits_imports_as_in_the_plain_programme(seed, demand_charge):
    """Nothing here can waste energy, so the plain programme needs no either-or choices."""
    document = random_study(seed, short=False)
    document["grid"] = {"sell_price": document["grid"]["sell_price"] - 40, "demand_charge_per_mw_month": demand_charge}
    document["generation"]["pv"] |= {"inverter_mw": 0.3 + seed / 6, "inverter_efficiency": 1}
    document["storage"]["battery"] |= {"coupled_to": "pv", "charge_efficiency": 1, "discharge_efficiency": 1}
    summary, best = sizing.simulate(document).summary, plain_programme.best_cash(document)
    assert (summary["income_after_wear"], summary["bound_income"]) == pytest.approx((best, best), rel=1e-7, abs=1e-6)
