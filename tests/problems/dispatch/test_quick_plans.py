"""The plans that come near HiGHS on the kernels, held against HiGHS."""

from itertools import pairwise

import numpy as np
import pytest
from kernels.exact.splicing import splice
from problems.dispatch.highs.dispatch_programme import solve_dispatch

import sizing
from kernels.state import STEADY
from problems.dispatch.fleet import open_allowances
from problems.dispatch.plans.choice import best_plans, method_for
from problems.dispatch.plans.schedule import worth_of
from tests.cases import assert_physical, random_store, random_study, strategy_and_year, study

OPTIMAL = {"name": "optimal"}
CHARGES = [
    {"all": {"price_per_mw": 9000}},
    {"all": {"price_per_mw": 60_000, "per": "year"}},
    {"all": {"price_per_mw": 9000, "ratchet": {"share": 0.9, "months_back": 2}}},
    {"all": {"price_per_mw": 4000}, "evening": {"price_per_mw": 7000, "when": {"hours": "16-21"}}},
]


def factory(seed, charges):
    rng, hour = np.random.default_rng(seed), np.arange(24 * 75) % 24
    load = 2 + np.sin(hour / 4) + rng.gamma(2, 0.3, len(hour))
    pv = np.maximum(np.sin((hour - 6) / 12 * np.pi), 0) * rng.uniform(0, 4, len(hour))
    buy = np.where(hour > 7, 120.0, 60.0) + rng.choice([0, 1]) * rng.uniform(0, 30, len(hour))
    grid = {"demand_charges": charges}
    return study(0 * buy + 30, pv=pv, load=load, buy=buy, store=random_store(rng), grid=grid, strategy=OPTIMAL)


def planned(document, method):
    """What the quick plan, its bound and the bound of HiGHS gain on resting."""
    year = strategy_and_year(document)[1]
    site, stores = year.site, year.fleet.stores
    open_allowances(stores, len(site.month))
    assert method_for(site, stores) == method
    quick, nothing = best_plans(site, stores), np.zeros(len(stores))
    idle, best = (
        worth_of(site, stores, 0 * quick.power_mw, nothing),
        solve_dispatch(site, stores, [STEADY] * len(stores)),
    )
    return worth_of(site, stores, quick.power_mw, nothing) - idle, quick.bound - idle, best.bound - idle


@pytest.mark.parametrize("seed", range(12))
def test_under_demand_charges_plan_and_bound_enclose_the_optimum(seed):
    document = factory(seed, CHARGES[seed % 4])
    if seed >= 8:
        document["storage"]["battery"]["max_cycles_per_year"] = 120
    own, bound, best = planned(document, "peaks")
    assert 0.999 * best <= own <= best * (1 + 1e-7)
    assert best * (1 - 1e-7) <= bound <= 1.005 * best


@pytest.mark.parametrize("seed", range(8))
def test_stores_in_turn_come_near_the_joint_optimum_and_keep_their_limits(seed):
    document = random_study(seed, negative=False, short=False, steps=400, strategy=OPTIMAL, bound=False)
    document["storage"]["other"] = random_store(np.random.default_rng(seed + 99))
    own, _, best = planned(document, "in turn")
    assert 0.98 * best <= own <= best * (1 + 1e-7)
    assert_physical(document, sizing.simulate(document))


@pytest.mark.parametrize("seed", range(6))
def test_with_feed_in_above_the_buy_price_the_plan_is_near_the_whole_number_optimum(seed):
    rng = np.random.default_rng(seed)
    sell, pv, load = rng.uniform(60, 90, 36), np.maximum(rng.normal(1, 2, 36), 0), rng.uniform(0, 2, 36)
    document = study(sell, pv=pv, load=load, buy=sell - rng.uniform(-10, 30, 36), store=random_store(rng))
    own, bound, best = planned(document, "crossed")
    assert 0.99 * best <= own <= best * (1 + 1e-4) <= bound * (1 + 1e-3)


def plain_splice(site, stores, plan_mw, other_mw):
    def socs(powers):
        into, out = stores["charge_efficiency"][:, None], stores["discharge_efficiency"][:, None]
        return np.cumsum(np.where(powers > 0, powers / out, powers * into), axis=1)

    meet = np.flatnonzero(np.abs(socs(plan_mw) - socs(other_mw)).max(axis=0) < 1e-9) + 1
    edges, best = sorted({0, *meet, plan_mw.shape[1]}), plan_mw.copy()
    for first, last in pairwise(edges):
        trial = best.copy()
        trial[:, first:last] = other_mw[:, first:last]
        best = max(best, trial, key=lambda each: worth_of(site, stores, each, np.zeros(2)))
    return best


@pytest.mark.parametrize("seed", range(5))
def test_splicing_takes_the_better_plan_between_meetings(seed):
    document, rng = random_study(seed, negative=False, short=False), np.random.default_rng(seed)
    document["storage"]["other"] = random_store(np.random.default_rng(seed + 99))
    year = strategy_and_year(document)[1]
    site, stores, plans = year.site, year.fleet.stores, []
    for _ in range(2):
        error = rng.normal(0, 15, len(site.hour))
        guessed = site._replace(
            buy_price=np.abs(site.buy_price + error), sell_price=np.maximum(site.sell_price + error, 0)
        )
        plans.append(solve_dispatch(guessed, stores, [STEADY] * 2).power_mw)
    expected = worth_of(site, stores, plain_splice(site, stores, *plans), np.zeros(2))
    splice(site, stores, np.zeros(2), *plans)
    assert worth_of(site, stores, plans[0], np.zeros(2)) == pytest.approx(expected, rel=1e-9)


def test_a_search_under_a_demand_charge_has_capture_and_agrees_with_simulate():
    document = factory(1, CHARGES[3])
    alone = sizing.simulate(document).summary
    row = sizing.sweep(
        document, overrides={"storage.battery.soc_max": {"values": [document["storage"]["battery"]["soc_max"]]}}
    )
    gain = alone["income_after_wear"] - alone["no_storage_income"]
    assert row.evaluations.income_after_wear[0] == pytest.approx(alone["income_after_wear"], abs=1e-3 * gain)
    assert 0.995 < row.evaluations.capture[0] <= 1


def test_a_bill_that_falls_to_its_minimum_has_no_capture():
    document = factory(1, CHARGES[0])
    document["grid"]["minimum_bill_per_month"] = 1e6
    assert sizing.simulate(document).summary["capture"] is None
