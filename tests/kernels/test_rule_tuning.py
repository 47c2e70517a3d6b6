import re

import numpy as np
import pytest

import sizing
from kernels.features import LEFT_OUT, ORDINARY, PLAIN
from kernels.rules import price_rules
from kernels.rules.rule_tuning import compile_rule
from kernels.rules.swarm import LANES, Scales
from problems.dispatch.pso import Flight, minimise
from problems.dispatch.strategies.past_days import from_cube
from tests import plain
from tests.cases import FIXED, LOSSLESS, random_study, strategy_and_year, study, year_study

DAILY = {"name": "ebroker", "tuning": "daily"}


def test_the_compiled_swarm_does_as_well_as_pyswarms_on_single_days():
    ours = theirs = 0
    for seed in range(12):
        document = random_study(seed, short=False, steps=24, strategy=DAILY | {"iterations": 30})
        summary = sizing.simulate(document).summary
        strategy, year = strategy_and_year(document)
        price, rng = np.abs(year.site.sell_price).mean(), np.random.default_rng(seed)

        def cost(cube, strategy=strategy, year=year, price=price):
            rows = from_cube(strategy.space(price), cube, Scales(price, 0, 0))
            return -strategy.kernels.score(year.site, year.site, year.fleet, (0, 0), rows, strategy.table(year))

        theirs -= (
            minimise(cost, rng.random((LANES, 4)), Flight(30, 1.5, (0.6, 0.6)), rng)[0] + summary["no_storage_income"]
        )
        ours += summary["income_after_wear"] - summary["no_storage_income"]
    assert ours >= 0.98 * theirs > 0


def test_the_saved_daily_parameters_give_the_dispatch():
    document = random_study(3, steps=200, strategy=DAILY)
    result = sizing.simulate(document)
    days = result.parameters.loc[result.dispatch.time.str[:10]].to_dict("records")
    powers, _ = plain.run_rule(document, lambda site, t: plain.ebroker(site, t, **days[t]))
    np.testing.assert_allclose(result.dispatch.battery_mw, powers, atol=1e-4)


def test_daily_tuning_keeps_energy_for_a_dear_morning():
    price = [10] * 12 + [60] * 12 + [300] * 3 + [50] * 21
    soc = sizing.simulate(study(price, store=LOSSLESS, strategy=DAILY | {"max_window_h": 8})).dispatch.battery_soc
    assert soc[23] == pytest.approx(1)


def test_daily_tuning_knows_no_more_than_its_window():
    rng = np.random.default_rng(1)
    price, pv, strategy = rng.uniform(0, 100, 120), rng.uniform(0, 3, 120), DAILY | {"max_window_h": 6}
    site = {"store": {"energy_mwh": 9, "power_mw": 1}, "grid": {"export_limit_mw": 2}, "strategy": strategy}
    before = sizing.simulate(study(price, pv=pv, **site))
    price[48 + 5 :] *= 9
    pv[48:] = pv[48:][::-1]
    after = sizing.simulate(study(price, pv=pv, **site))
    assert before.parameters[:2].equals(after.parameters[:2])
    np.testing.assert_allclose(before.dispatch.battery_mw[:48], after.dispatch.battery_mw[:48], atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["expert", "ebroker"])
def test_default_then_tuned_then_bound(name):
    strategies = [{"name": name, "tuning": tuning} for tuning in ("none", "period", "daily")]
    captures = [sizing.simulate(year_study(strategy=each), overrides=FIXED).summary["capture"] for each in strategies]
    assert 0 < captures[0] < captures[1] < captures[2] < 1


@pytest.mark.slow
@pytest.mark.parametrize("form", [PLAIN, ORDINARY])
def test_the_particle_loops_are_vectorised(form):
    year, score = (
        strategy_and_year(random_study(0, strategy=DAILY))[1],
        compile_rule(price_rules.ebroker).score.uncached(LEFT_OUT[form]),
    )
    score(year.site, year.site, year.fleet, (0, 0), np.ones((1, price_rules.PARAMETERS)), np.ones(1))
    assert re.search(r"fdiv <\d+ x double>", score.inspect_llvm(score.signatures[0]))  # only the rule divides there


def plain_tuned(site, t, peak_mw, supplies_first, consumes_first, peak_threshold_mw, reserve_soc, **paper):
    store, net = site.stores[0], site.net[t]
    lower, upper = plain.thresholds(site, t, **paper)
    wish = store.towards(lower) if store.soc < lower else store.towards(upper) if store.soc > upper else 0
    if supplies_first > 0.5 and net < 0 and store.soc >= lower:
        wish = max(wish, -net)
    if consumes_first > 0.5 and net > 0 and store.soc <= upper:
        wish = min(wish, -net)
    wish = max(min(wish, store.towards(reserve_soc)), -net - max(peak_threshold_mw, peak_mw))
    return min(wish, site.export - net)


@pytest.mark.parametrize("seed", range(6))
def test_tuned_priorities_equal_their_plain_twin(seed):
    document = random_study(seed, short=False, strategy=DAILY | {"priorities": "tuned", "iterations": 2})
    document["grid"] |= {"demand_charge_per_mw_month": 200, "must_run": True}
    result = sizing.simulate(document)
    days, bought = result.parameters.loc[result.dispatch.time.str[:10]].to_dict("records"), -result.dispatch.grid_mw
    so_far = bought.clip(lower=0).cummax().shift(fill_value=0)
    powers, _ = plain.run_rule(document, lambda site, t: plain_tuned(site, t, so_far[t], **days[t]))
    np.testing.assert_allclose(result.dispatch.battery_mw, powers, atol=1e-4)


@pytest.mark.slow
def test_tuned_priorities_serve_a_household_that_the_papers_table_does_not():
    def capture(**more):
        house = {"days": 14, "finance": None, "grid.sell_price": 80, "strategy": DAILY | more}
        return sizing.simulate("household", overrides=house).summary["capture"]

    assert capture() < 0.6 < 0.9 < capture(priorities="tuned")


def test_a_patient_rule_waits_for_the_best_price():
    price, store = [10, 60, 70, 20, 0, 0, 0, 0], LOSSLESS | {"energy_mwh": 1}
    rule = {"name": "ebroker", "window_h": 4, "margin": 0, "span": 0}
    eager, waiting = (
        sizing.simulate(study(price, store=store, strategy=rule | {"patient": each})) for each in (False, True)
    )
    assert (eager.summary["income"], waiting.summary["income"]) == pytest.approx((50, 60))


@pytest.mark.parametrize("strategy", [DAILY, {"name": "optimal", "horizon_h": 35, "plan_hour": 13}], ids=str)
def test_a_cycle_price_saves_a_warrantys_cycles_for_the_days_that_pay(strategy):
    document = year_study(strategy=strategy)
    price = document["grid"]["sell_price"]
    document["grid"]["sell_price"] = 70 + (price - 70) * np.where(price.index.month < 4, 3, 1)
    summary = sizing.simulate(document, overrides=FIXED | {"storage.battery.max_cycles_per_year": 250}).summary
    assert summary["capture"] > 0.95
    assert 240 < summary["storage"]["battery"]["cycles"] <= 250 + 1e-9
    assert "price on discharge" in summary["strategy"]["foresight"]


@pytest.mark.parametrize("tuning", ["period", "daily"])
def test_frozen_parameters_are_tried_on_each_scenario(tuning):
    document = random_study(4, steps=200, strategy={"name": "ebroker", "tuning": tuning, "iterations": 10})
    other = document["grid"]["sell_price"] * np.random.default_rng(0).uniform(0, 2, 200)
    document["grid"].pop("buy_price", None)
    result = sizing.simulate(document | {"scenarios": {"same": {}, "other": {"grid.sell_price": other}}})
    table = result.unseen.set_index("data")
    assert table.loc["same"].tolist() == pytest.approx(table.loc["the study's own"].tolist())
    assert table.loc["other", "capture_frozen"] < table.loc["other", "capture_tuned"]
    if tuning == "period":
        fixed = {"grid.sell_price": other, "strategy": {"name": "ebroker", **result.parameters.iloc[0]}}
        assert table.loc["other", "capture_frozen"] == pytest.approx(
            sizing.simulate(document, overrides=fixed).summary["capture"]
        )
    assert ("Tuned parameter" in repr(result)) == (tuning == "period")
    assert "frozen" in repr(result)
    assert result.plot("unseen").axes[0].patches


@pytest.mark.slow
def test_a_schedule_from_a_file_is_run_and_graded(tmp_path):
    document = random_study(2, negative=False, short=False)
    best = sizing.simulate(document, out=tmp_path)
    schedule = {"file": str(tmp_path / "dispatch.csv"), "column": "battery_mw", "unit": "MW"}
    assert sizing.simulate(document | {"strategy": {"name": "schedule", "power_mw": schedule}}).summary[
        "capture"
    ] == pytest.approx(1)
    greedy = 0 * document["grid"]["sell_price"] + 2 * best.dispatch.battery_mw.to_numpy()
    assert "could not follow" in str(
        sizing.simulate(document | {"strategy": {"name": "schedule", "power_mw": greedy}}).summary["notes"]
    )
