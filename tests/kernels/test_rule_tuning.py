import re

import numpy as np
import pytest

import sizing
from kernels import rules
from kernels.rule_tuning import compile_rule
from kernels.swarm import LANES
from problems.dispatch.pso import Flight, minimise
from problems.dispatch.strategies.tunable import from_cube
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
            rows = from_cube(strategy.space(price), cube, price)
            return -strategy.kernels.score(year.site, year.fleet, rows, strategy.table())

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


@pytest.mark.parametrize("name", ["expert", "ebroker"])
def test_default_then_tuned_then_bound(name):
    strategies = [{"name": name, "tuning": tuning} for tuning in ("none", "period", "daily")]
    captures = [sizing.simulate(year_study(strategy=each), overrides=FIXED).summary["capture"] for each in strategies]
    assert 0 < captures[0] < captures[1] < captures[2] < 1


@pytest.mark.slow
def test_the_particle_loops_are_vectorised():
    year, score = strategy_and_year(random_study(0, strategy=DAILY))[1], compile_rule(rules.ebroker, cache=False).score
    score(year.site, year.fleet, np.ones((1, rules.PARAMETERS)), np.ones(1))
    assert re.search(r"fdiv <\d+ x double>", score.inspect_llvm(score.signatures[0]))  # only the rule divides there
