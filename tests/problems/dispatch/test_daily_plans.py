"""The compiled loop of daily plans by the programme, against plain loops and against the exact kernel's."""

import numpy as np
import pytest

import sizing
from problems.dispatch.plans import daily_programme
from problems.dispatch.strategies import rolling_plans
from tests import plain_programme
from tests.cases import LOSSLESS, ZONES, random_store, random_study, study

pytestmark = pytest.mark.usefixtures("no_highs")
DAILY = [
    {"name": "economic"},
    {"name": "optimal", "horizon_h": 24},
    {"name": "optimal", "horizon_h": 35, "plan_hour": 13},
]


def without_ties(seed, **rest):
    """Where energy is never free and no two prices are alike, each plan has one optimum."""
    document, rng = random_study(seed, negative=False, short=False, steps=200, **rest), np.random.default_rng(seed)
    document["grid"] = {"sell_price": document["grid"]["sell_price"] + rng.uniform(1, 5, 200)}
    document["grid"]["buy_price"] = document["grid"]["sell_price"] + rng.uniform(0, 20, 200)
    return document


@pytest.mark.parametrize("strategy", DAILY, ids=str)
@pytest.mark.parametrize(
    "store",
    [{}, {"max_cycles_per_year": 100}, {"self_discharge_per_day": 0.2}, {"ageing": {"loss_per_cycle": 0.01}}],
    ids=str,
)
@pytest.mark.parametrize("seed", range(3))
def test_the_programme_makes_the_daily_plans_of_the_exact_kernel(seed, store, strategy, monkeypatch):
    document = without_ties(seed, strategy=strategy)
    document["storage"]["battery"] |= store
    if strategy["name"] == "economic":
        document["storage"]["other"] = random_store(np.random.default_rng(seed + 99))
    exact = sizing.simulate(document).dispatch.filter(regex="_soc$")
    monkeypatch.setattr(rolling_plans, "planner_for", lambda *_: "programme")
    monkeypatch.setattr(daily_programme, "_BATCH_STEPS", 100)
    np.testing.assert_allclose(sizing.simulate(document).dispatch.filter(regex="_soc$"), exact, atol=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_each_day_with_reserves_and_a_daily_limit_is_that_days_plain_optimum(seed):
    document = without_ties(seed, strategy={"name": "economic"})
    reserve = {
        "direction": "both",
        "block_h": 4,
        "duration_h": 0.5,
        "headroom": 1.25,
        "activation": 0.05,
        "max_share": 1,
    }
    document["reserves"] = {"r": reserve | {"price": 0.2 * document["grid"]["buy_price"]}}
    store = document["storage"]["battery"] = document["storage"]["battery"] | {"max_cycles_per_day": 0.6}
    result, best, soc = sizing.simulate(document), 0.0, store["soc_initial"]

    def part(table, steps):
        return {
            k: part(v, steps) if isinstance(v, dict) else v.iloc[steps] if hasattr(v, "iloc") else v
            for k, v in table.items()
        }

    for _, day in result.dispatch.groupby(result.dispatch.time.str[:10]):
        best += plain_programme.best_cash(
            part(document, day.index) | {"storage": {"battery": store | {"soc_initial": soc}}}
        )
        soc = float(np.clip(day.battery_soc.iloc[-1], store["soc_min"], store["soc_max"]))
    assert result.summary["income_after_wear"] == pytest.approx(
        best, abs=1e-3 * (best - result.summary["no_storage_income"])
    )


def test_yesterdays_values_show_the_programme_nothing_that_has_not_happened():
    price = np.tile(ZONES, 5) + np.random.default_rng(0).uniform(0, 10, 120)
    rest = {"storage": dict.fromkeys("ab", LOSSLESS), "strategy": DAILY[2], "forecast": {"sell_price": "yesterday"}}
    before = sizing.simulate(study(price, **rest)).dispatch.a_mw
    price[61:] = price[61:][::-1]  # from the third plan's hour on
    after = sizing.simulate(study(price, **rest)).dispatch.a_mw
    np.testing.assert_allclose(after[:85], before[:85], atol=1e-3)
    assert np.abs(after[85:] - before[85:]).max() > 0.1


def test_a_plan_uses_the_peak_that_the_month_has_set_already():
    load = np.ones(72)
    load[0] = 3  # before the store has any charge
    grid, strategy = {"demand_charge_per_mw_month": 1e4}, {"name": "economic"}
    summary = sizing.simulate(study(np.tile(ZONES, 3), load=load, store=LOSSLESS, grid=grid, strategy=strategy)).summary
    assert summary["income"] - summary["no_storage_income"] == pytest.approx(3 * 2 * 100)
