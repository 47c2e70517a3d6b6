"""Several stores behind the meter."""

import numpy as np
import pytest

import sizing
from problems.terms.storage import Storage
from tests import plain, plain_programme
from tests.cases import LOSSLESS, assert_physical, random_store, random_study, study

ORDER = ["battery", "second"]
CURVE = [[0.2, 0.1], [0.9, 0.8]]
SEVERAL = [
    {"name": "balancing"},
    {"name": "balancing", "peak_threshold_mw": 1},
    {"name": "balancing", "sharing": "fixed", "shares": {"battery": 0.3, "second": 0.7}},
    {"name": "balancing", "sharing": "band", "band_mw": 0.4},
    {"name": "economic"},
    {"name": "economic", "absorb_surplus": True},
    {"name": "optimal"},
    {"name": "optimal", "horizon_h": 30},
]


def two_stores(seed, **rest):
    document = random_study(seed, **rest)
    document["storage"]["second"] = random_store(np.random.default_rng(seed + 500))
    return document


@pytest.mark.parametrize("strategy", SEVERAL, ids=str)
def test_energy_balance_and_limits(strategy):
    for seed in range(10):
        document = two_stores(seed, strategy=strategy, start="2024-01-31")
        document["grid"]["demand_charge_per_mw_month"] = 40 * (seed % 2)
        assert_physical(document, sizing.simulate(document))


def plain_balancing(document, sharing="priority", shares=None, band_mw=0, spill=False, target_mw=0, **curves):
    site, rows = plain.Site(document), []
    first, second = site.stores
    for t in range(len(site.pv)):
        command = site.allowed(t, target_mw - site.net[t])
        points = np.transpose(curves.get("discharge_share" if command > 0 else "charge_share", [[0, 1]]))
        wish = {
            "priority": command,
            "fixed": command * (shares or {}).get("battery", 0),
            "band": np.clip(command, -band_mw, band_mw),
            "soc_curve": command * np.interp(first.soc, *points),
        }[sharing]
        before = first.energy, second.energy
        one = first.step(wish)
        other = second.step(command - (wish if sharing == "fixed" else one))
        if spill:
            first.energy, second.energy = before
            one = first.step(command - other)
            other = second.step(command - one)
        rows.append((one, other))
    return np.array(rows)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"target_mw": -0.7},
        {"sharing": "fixed", "shares": {"battery": 0.25, "second": 0.75}},
        {"sharing": "fixed", "shares": {"battery": 0.25, "second": 0.75}, "spill": True},
        {"sharing": "band", "band_mw": 0.5},
        {"sharing": "soc_curve", "charge_share": [[0.3, 0.9], [0.8, 0]], "discharge_share": CURVE},
    ],
    ids=str,
)
def test_balancing_equals_its_plain_twin(settings):
    for seed in range(8):
        document = two_stores(
            seed, short=False, strategy={"name": "balancing", "order": ORDER, **settings}, bound=False
        )
        steps = sizing.simulate(document).dispatch
        np.testing.assert_allclose(steps[["battery_mw", "second_mw"]], plain_balancing(document, **settings), atol=1e-9)


def test_the_longest_cycle_life_goes_first():
    document = study([1, 1], pv=[1, 1], strategy={"name": "balancing"})
    document["storage"] = {
        name: LOSSLESS | {"wear": {"cycles": n, "block_cost": 1}} for name, n in (("a", 2), ("b", 5))
    }
    steps = sizing.simulate(document).dispatch
    assert (steps.a_mw.tolist(), steps.b_mw.tolist()) == ([0, 0], [-1, -1])


def test_a_peak_threshold_is_held_and_refilled_under():
    strategy = {"name": "balancing", "peak_threshold_kw": 2000}
    steps = sizing.simulate(study([1] * 3, load=[1.5, 1, 3], store=LOSSLESS, strategy=strategy)).dispatch
    assert steps.grid_mw.tolist() == [-2, -2, -2]


@pytest.mark.parametrize("seed", range(20))
def test_optimal_for_all_stores_equals_an_independent_programme(seed):
    document = two_stores(seed, negative=False, short=False, start="2024-01-31")
    document["grid"]["demand_charge_per_mw_month"] = 150 * (seed % 2)
    document["storage"]["second"]["self_discharge_per_day"] = 0.2 * (seed % 3)
    summary = sizing.simulate(document).summary
    best = pytest.approx(plain_programme.best_cash(document), rel=1e-7)
    assert (summary["income_after_wear"], summary["bound_income"]) == (best, best)


@pytest.mark.parametrize("seed", range(10))
def test_self_discharge_in_the_kernel_equals_highs(seed):
    document = random_study(seed, negative=False, short=False)
    document["storage"]["battery"]["self_discharge_per_day"] = 0.4
    assert sizing.simulate(document).summary["income_after_wear"] == pytest.approx(
        plain_programme.best_cash(document), rel=1e-9
    )


@pytest.mark.parametrize("seed", range(8))
def test_buying_below_the_selling_price_is_solved_exactly_when_small(seed):
    document = random_study(seed, short=False, steps=20)
    document["grid"] |= {"buy_price": document["grid"]["sell_price"] - 15, "must_run": False}
    result = sizing.simulate(document)
    assert result.summary["income_after_wear"] == pytest.approx(
        plain_programme.best_cash(document, exclusive=True), rel=1e-6
    )
    assert_physical(document, result)


def test_a_feed_in_tariff_above_the_night_price_over_many_days():
    buy = np.tile([40] * 8 + [120] * 16, 20)
    document = study([90] * 480, buy=buy, load=[0.3] * 480, store={"energy_mwh": 2, "power_mw": 1})
    result = sizing.simulate(document)
    assert result.summary["capture"] > 0.8
    assert_physical(document, result)


@pytest.mark.parametrize("seed", range(6))
def test_economic_is_each_days_optimum(seed):
    document = random_study(seed, negative=False, short=False, steps=24, strategy={"name": "economic"})
    document["grid"]["demand_charge_per_mw_month"] = 90 * (seed % 2)
    assert sizing.simulate(document).summary["income_after_wear"] == pytest.approx(
        plain_programme.best_cash(document), rel=1e-7
    )


def test_the_modified_method_keeps_surplus_for_tomorrow():
    days = {
        "price": [10] * 48,
        "buy": [100] * 48,
        "pv": [1] * 24 + [0] * 24,
        "load": [0] * 24 + [1] * 24,
        "store": LOSSLESS,
    }
    gains = [
        sizing.simulate(study(**days, strategy={"name": "economic", "absorb_surplus": absorb})).summary
        for absorb in (False, True)
    ]
    assert [each["income"] - each["no_storage_income"] for each in gains] == pytest.approx([0, 180])


def test_the_arithmetic_of_rafal_tables_1_and_2():
    vrfb = Storage(energy_kwh=100, power_kw=15, wear={"cycles": 5200, "block_cost": 166_000})
    lfp = Storage(energy_kwh=54, power_kw=32, soc_min=0.2, wear={"cycles": 2000, "block_cost": 60_750})
    assert (vrfb.wear_per_mwh, lfp.wear_per_mwh) == pytest.approx((319.2, 703.1), abs=0.05)
    assert (15.78 * vrfb.wear_per_mwh, 6.79 * lfp.wear_per_mwh) == pytest.approx((5038, 4773), abs=2)
    assert vrfb.lifetime_discharge_mwh / 15.78 == pytest.approx(33, abs=0.1)


def test_cycles_count_nominal_capacity_and_life_counts_throughput():
    store = LOSSLESS | {"soc_min": 0.5, "wear": {"cycles": 730, "block_cost": 730}}
    figures = sizing.simulate(study([0] * 12 + [50] * 12, store=store)).summary["storage"]["battery"]
    assert (figures["cycles"], figures["wear_cost"], figures["expected_life_years"]) == pytest.approx((0.5, 1, 2))


@pytest.mark.parametrize("name", ["balancing", "ebroker", "economic", "plan", "optimal"])
def test_power_curves_hold(name):
    document = random_study(4, negative=False, short=False, strategy={"name": name})
    store = document["storage"]["battery"]
    store |= {"charge_curve": [[0.5, 1], [1, 0.1]], "discharge_curve": [[0, 0.05], [0.8, 0.9]]}
    result = sizing.simulate(document)
    before = np.append(store["soc_initial"], result.dispatch.battery_soc[:-1])
    low, high = (
        np.interp(before, *np.transpose(store[f"{way}_curve"])) * store["power_mw"] for way in ("charge", "discharge")
    )
    assert result.dispatch.battery_mw.between(-low - 1e-9, high + 1e-9).all()
    assert name != "optimal" or result.summary["capture"] == pytest.approx(1)
    assert_physical(document, result)


@pytest.mark.slow
def test_the_bill_only_plan_comes_near_the_daily_optimum():
    wide_spread = {"off_peak": 0.15, "morning_peak": 0.22}

    def gain(name):
        changes = {f"grid.buy_price.zones.{zone}.price_per_kwh": price for zone, price in wide_spread.items()}
        changes |= {"days": 20, "finance": None, "strategy.name": name}
        summary = sizing.simulate("household", overrides=changes).summary
        return summary["income"] - summary["no_storage_income"]

    assert 0.75 < gain("plan") / gain("economic") <= 1.001


def test_a_tracking_plan_spreads_the_error_that_balancing_leaves():
    day = {
        "price": [1] * 24,
        "load": [0.001] * 24,
        "store": LOSSLESS | {"energy_mwh": 0.012, "power_mw": 0.002, "soc_initial": 1},
    }
    tracking = {"name": "plan", "cost_weight": 0, "tracking_weight": 1}
    errors = [
        ((sizing.simulate(study(**day, strategy=s)).dispatch.grid_mw * 1000) ** 2).mean()
        for s in ({"name": "balancing"}, tracking)
    ]
    assert errors[0] == pytest.approx(0.5)
    assert 0.25 <= errors[1] < 0.4


def test_a_pv_only_plan_never_trades_with_the_grid():
    steps = sizing.simulate(random_study(4, strategy={"name": "plan", "pv_only": True, "iterations": 10})).dispatch
    deficit = steps.load_mw - steps.generation_mw
    assert steps.battery_mw.any()
    assert steps.battery_mw.between(deficit.clip(upper=0) - 1e-9, deficit.clip(lower=0) + 1e-9).all()


@pytest.mark.parametrize(
    ("strategy", "words"),
    [
        ({"name": "ebroker"}, "ebroker runs one store, and the study has 2"),
        ({"name": "plan"}, "plan runs one store"),
        ({"name": "economic", "order": ["battery"]}, "each store once"),
        ({"name": "balancing", "order": ["battery", "secnd"]}, "did you mean second"),
        ({"name": "balancing", "sharing": "fixed"}, "shares: is required"),
        ({"name": "balancing", "band_kw": 1}, "no effect"),
        ({"name": "balancing", "sharing": "fixed", "shares": {"battery": 0.5, "second": 0.6}}, "add up to 1"),
    ],
)
def test_a_strategy_that_cannot_run_the_stores_is_refused(strategy, words):
    with pytest.raises(sizing.InputError, match=words):
        sizing.simulate(two_stores(0, strategy=strategy))


def test_a_search_leaves_a_bound_that_needs_highs_null():
    overrides = {"days": 14, "finance.scale_to_year": True, "search.population": 6, "search.generations": 2}
    result = sizing.run("site", overrides=overrides)
    both = result.evaluations.filter(regex="_kwh?$").iloc[:, 1:].gt(0).all(axis=1)
    assert result.evaluations.bound_income[both].isna().all()
    assert result.summary["bound_income"] is not None


@pytest.mark.parametrize("seed", [1, 49, 53])
def test_economic_plans_each_store_on_what_the_connection_lets_the_others_do(seed):
    document = random_study(seed, strategy={"name": "economic", "absorb_surplus": True}, steps=10)
    document["grid"] |= {"export_limit_mw": 0, "sell_price": document["grid"]["sell_price"] - 50}
    document["grid"].pop("buy_price", None)
    stores = [random_store(np.random.default_rng([seed, k])) | {"charge_curve": [[0.5, 1], [1, 0.2]]} for k in range(2)]
    document["storage"] = dict(zip(ORDER, stores, strict=True))
    assert_physical(document, sizing.simulate(document))
