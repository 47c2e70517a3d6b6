"""Each planner against HiGHS on the programme, and the programme against the storage step and the bill."""

import numpy as np
import pytest

import sizing
from kernels.stages.choices import Solved
from problems.dispatch.plans import choice, daily_programme
from problems.dispatch.plans.by_programme import plan_by_programme, write_plan
from problems.programme import solving
from tests.cases import LOSSLESS, ZONES, assert_physical, random_store, random_study, study, trading
from tests.mixes import random_mix
from tests.planning import Problem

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


PLANNERS = {
    "exact": "plan_alone",
    "levels": "plan_crossed",
    "caps": "plan_under_peaks",
    "programme": "plan_by_programme",
}
IRREGULAR = ("forecast", "intraday", "ageing", "summer", "discharge_efficiency_curve", "scaled", "short")
MONTHLY = ("tiers", "net metering")
EITHER_OR = ("negative", "crossed", "contracts", "zone's price")


@pytest.fixture
def planned(monkeypatch, no_highs):
    """What a study's plan, its bound and the plan of HiGHS gain on resting, once `planner` alone has made that plan."""
    ran = []

    def watched(name, function):
        return lambda *given, **more: ran.append(name) or function(*given, **more)

    for name, function in PLANNERS.items():
        monkeypatch.setattr(choice, function, watched(name, getattr(choice, function)))

    def plan(document, planner):
        problem = Problem.of(document)
        own = choice.best_plans(*problem.given)
        assert ran == [planner]
        return problem.gain(own), own.bound - problem.idle, problem.gain(problem.by_highs())

    return plan


@pytest.mark.parametrize("seed", range(12))
def test_under_demand_charges_plan_and_bound_enclose_the_optimum(seed, planned):
    document = factory(seed, CHARGES[seed % 4])
    if seed >= 8:
        document["storage"]["battery"]["max_cycles_per_year"] = 120
    own, bound, best = planned(document, "caps" if len(CHARGES[seed % 4]) == 1 else "programme")
    assert own == pytest.approx(best, rel=1e-6)
    assert best * (1 - 1e-7) <= bound <= 1.001 * best


def test_cuts_that_do_not_prove_their_plan_hand_it_to_the_programme(monkeypatch):
    problem = Problem.of(factory(0, CHARGES[0]))
    best = problem.gain(choice.best_plans(*problem.given))
    monkeypatch.setattr("problems.dispatch.plans.under_peaks._MOST_CUTS", 1)
    with pytest.raises(ArithmeticError):
        choice.plan_under_peaks(problem.year.site, problem.year.fleet.stores, problem.given[2][0])
    assert problem.gain(choice.best_plans(*problem.given)) == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_the_exact_kernel_equals_the_programme(seed, planned):
    own, bound, best = planned(random_study(seed, negative=False, short=False), "exact")
    assert (own, bound) == pytest.approx((best, best), rel=1e-6, abs=1e-6)


@pytest.mark.usefixtures("no_highs")
@pytest.mark.parametrize(
    "rest",
    [
        {},
        {"grid": {"demand_charge_per_mw_month": 100}},
        {"reserves": {"r": {"price": 5, "direction": "both", "block_h": 4, "duration_h": 0.25}}},
    ],
    ids=["exact", "caps", "reserves"],
)
@pytest.mark.parametrize("leak", [0.1, 0.6, 0.99])
def test_over_a_year_of_high_self_discharge_the_shortcuts_equal_the_programme(leak, rest):
    """Each step of a leak magnifies the exact kernel's rounding, by 1e16 in a year at 10 % a day."""
    price = np.tile(ZONES, 365) + np.random.default_rng(0).uniform(0, 20, 8760)
    store = {"energy_mwh": 2, "power_mw": 0.7, "soc_min": 0.1, "soc_max": 0.9, "self_discharge_per_day": leak}
    problem = Problem.of(study(price, store=store, **rest))
    assert choice.planner_for(*problem.given) != "programme"
    own, best = choice.best_plans(*problem.given), problem.gain(plan_by_programme(*problem.given))
    near = 1e-3 if "reserves" in rest else 2e-6
    assert (problem.gain(own), own.bound - problem.idle) == pytest.approx((best, best), rel=near)


@pytest.mark.parametrize("seed", range(8))
def test_several_stores_reach_their_joint_optimum_and_keep_their_limits(seed, planned):
    document = random_study(seed, negative=False, short=False, steps=2400 if seed < 2 else 400)
    document["storage"]["other"] = random_store(np.random.default_rng(seed + 99))
    own, bound, best = planned(document, "programme")
    assert (own, bound) == pytest.approx((best, best), rel=1e-6)
    assert_physical(document, sizing.simulate(document))


@pytest.mark.parametrize(("planner", "grid"), [("levels", {}), ("programme", {"demand_charge_per_mw_month": 20})])
@pytest.mark.parametrize("seed", range(6))
def test_with_feed_in_above_the_buy_price_the_plan_is_near_the_whole_number_optimum(seed, planner, grid, planned):
    rng = np.random.default_rng(seed)
    sell, pv, load = rng.uniform(60, 90, 36), np.maximum(rng.normal(1, 2, 36), 0), rng.uniform(0, 2, 36)
    document = study(sell, pv=pv, load=load, buy=sell - rng.uniform(-10, 30, 36), store=random_store(rng), grid=grid)
    own, bound, best = planned(document, planner)
    assert 0.99 * best <= own <= best * (1 + 1e-4) <= bound * (1 + 1e-3)


@pytest.mark.usefixtures("no_highs")
@pytest.mark.parametrize("seed", range(40))
def test_the_interior_point_method_comes_as_near_to_highs_as_the_manual_says(seed):
    problem = Problem.of(random_mix(seed, without=(*IRREGULAR, *MONTHLY, *EITHER_OR * (seed % 2))))
    own, best = plan_by_programme(*problem.given), problem.by_highs()
    has_choices, gain = bool(write_plan(*problem.given).dispatch.programme.choices), abs(problem.gain(best))
    assert problem.gain(own) >= problem.gain(best) - (0.02 if has_choices else 1e-6) * gain - 1e-6
    assert own.bound >= best.bound - 1e-7 * gain - 1e-6
    assert has_choices or own.bound <= best.bound + 1e-6 * gain + 1e-6


BOTH_SIDES = ("coupled", "second store", "both sides")


@pytest.mark.slow
@pytest.mark.parametrize(
    "always",
    [
        (),
        ("reserves",),
        ("coupled",),
        ("second store", "contracts"),
        ("ramp", "restrictions"),
        (*BOTH_SIDES, "reserves"),
    ],
    ids=str,
)
@pytest.mark.parametrize("seed", [*range(20), 170])  # in the last, a loss would give headroom for reserves
def test_a_plan_that_is_followed_and_billed_earns_what_the_programme_said(seed, always):
    """HiGHS makes the either-or choices here, so that any gap lies between the two statements of the model."""
    document = random_mix(seed, without=(*IRREGULAR, *MONTHLY), always=always)
    problem = Problem.of(document)
    site, plan = problem.year.site, problem.by_highs()
    said, earned = plan.bound - problem.idle, problem.gain(plan)
    assert earned <= said + 1e-6 * abs(said) + 1e-6
    is_plain_charge = len(site.peaks.window_s) <= 1 and (site.peaks.window_s <= 3600 * site.step_h).all()
    if is_plain_charge or (site.buy_price > 0).all():  # or else the settlement will not curtail to import
        assert earned >= said - (1e-3 if "reserves" in document else 1e-6) * abs(said) - 1e-6


@pytest.mark.usefixtures("no_highs")
@pytest.mark.parametrize("seed", range(12))
def test_load_that_cannot_all_be_served_fails_no_more_than_under_highs(seed):
    problem = Problem.of(random_mix(seed, without=IRREGULAR[:-1], always=("short", "second store", "demand")))
    assert problem.unserved_mwh(plan_by_programme(*problem.given)) <= problem.unserved_mwh(problem.by_highs()) + 1e-7


@pytest.mark.slow
def test_the_first_year_the_next_and_a_search_earn_the_same():
    """A down reserve's activation must be discharged again, and the day's limit allows 1 MWh of that."""
    reserve = {"price": 30, "direction": "down", "block_h": 4, "duration_h": 0.5, "activation": 0.1}
    document = trading(LOSSLESS | {"max_cycles_per_day": 0.5}, reserves={"down": reserve})
    document["finance"] = {"years": 2, "discount_rate": 0}
    document["reserves"]["down"]["factor_by_year"] = [1, 1 + 1e-9]  # so that the second year is simulated
    alone = sizing.simulate(document)
    row = sizing.sweep(document, overrides={"storage.battery.soc_max": {"values": [1]}}, progress=False).evaluations
    assert (row.income[0], row.npv[0]) == (alone.summary["income"], alone.summary["npv"])
    assert alone.years.income.iloc[1] == pytest.approx(alone.years.income.iloc[0], rel=0.005)
    assert alone.years.reserve_income.iloc[1] == pytest.approx(30 * 1 / 0.1 * 366, rel=0.001)


@pytest.fixture
def fail_the_method(monkeypatch):
    plan_windows = daily_programme.plan_windows

    def failing_each_window(*given):
        *before, care, numbers, is_solved = given
        stages = before[5]._replace(step_gain=np.nan * before[5].step_gain)
        return plan_windows(*before[:5], stages, *before[6:], care, numbers, is_solved)

    def fail():
        monkeypatch.setattr(solving, "solve_span", lambda *_: Solved(0.0, np.inf))
        monkeypatch.setattr(daily_programme, "plan_windows", failing_each_window)

    return fail


TWO_STORES = {"a": LOSSLESS | {"wear_cost_per_mwh": 1}, "b": LOSSLESS | {"max_cycles_per_day": 0.5}}


@pytest.mark.parametrize(
    "strategy", [OPTIMAL, OPTIMAL | {"horizon_h": 24}, {"name": "balancing"}], ids=["plan", "daily", "the bound alone"]
)
def test_a_programme_on_which_the_method_fails_goes_to_highs_with_a_note(strategy, fail_the_method):
    document = study(np.tile(ZONES, 3), storage=TWO_STORES, strategy=strategy)
    usual = sizing.simulate(document).summary
    fail_the_method()
    helped = sizing.simulate(document).summary
    for figure in ("income_after_wear", "bound_income"):
        assert helped[figure] == pytest.approx(usual[figure], rel=1e-6)
    assert [" ".join(each["notes"]).count("HiGHS") for each in (usual, helped)] == [0, 1]


def test_each_design_of_a_search_tells_of_highs(fail_the_method):
    document = study(np.tile(ZONES, 3), storage=TWO_STORES, strategy=OPTIMAL)
    fail_the_method()
    found = sizing.sweep(document, overrides={"storage.a.energy_mwh": {"values": [1, 2]}}, jobs=1, progress=False)
    assert found.evaluations.reason.str.contains("HiGHS").tolist() == [True, True]
    assert "HiGHS" in " ".join(found.summary["notes"])  # the chosen design's plan is remembered from the search


@pytest.mark.usefixtures("no_highs")
@pytest.mark.parametrize("horizon_h", [None, 48])
@pytest.mark.parametrize("power_mw", [0.01, 2, 200])
def test_a_store_far_too_large_for_its_site_gains_what_the_load_allows(power_mw, horizon_h):
    """A load of 1 kW is dear for ten hours a day, and nothing can be exported."""
    is_dear = np.tile((np.arange(24) >= 8) & (np.arange(24) < 18), 100)
    store = LOSSLESS | {"energy_mwh": 2 * power_mw, "power_mw": power_mw, "max_cycles_per_day": 1}
    document = study(
        0 * is_dear,
        load=np.full(len(is_dear), 0.001),
        buy=np.where(is_dear, 150, 120),
        store=store | {"wear_cost_per_mwh": 25},
        grid={"export_limit_mw": 0},
        strategy=OPTIMAL | {"horizon_h": horizon_h},
    )
    summary = sizing.simulate(document).summary
    gains = [summary[figure] - summary["no_storage_income"] for figure in ("income_after_wear", "bound_income")]
    assert gains == pytest.approx([is_dear.sum() * 0.001 * (150 - 120 - 25)] * 2, rel=1e-3)


@pytest.mark.parametrize("ban", [{"export_limit_mw": 0}, {"storage_may_export": False}], ids=str)
def test_where_nothing_can_be_exported_activation_lets_no_sell_price_into_the_bound(ban):
    reserves = {"up": {"price": 10, "direction": "up", "block_h": 4, "duration_h": 0.25, "activation": 0.2}}
    rest = {"load": np.full(48, 0.5), "buy": np.tile(ZONES, 2), "store": LOSSLESS, "grid": ban, "reserves": reserves}
    low, high = (sizing.simulate(study([sell] * 48, **rest)).summary["bound_income"] for sell in (0, 500))
    assert high == pytest.approx(low, rel=1e-6)


def test_soc_levels_leave_a_site_that_can_fail_its_load_to_the_programme(planned):
    rng = np.random.default_rng(0)
    sell, pv, load = rng.uniform(60, 90, 36), np.maximum(rng.normal(1, 2, 36), 0), rng.uniform(0, 2, 36)
    document = study(sell, pv=pv, load=load, buy=sell - 20, store=LOSSLESS, grid={"import_limit_mw": 1.5})
    own, _, best = planned(document, "programme")
    assert own == pytest.approx(best, rel=1e-3)


def test_a_long_plan_that_comes_near_its_bound_on_the_storage_step_is_solved_once(monkeypatch):
    """Room for a down reserve's activation could be worth much, so its either-or choices seem to matter."""
    rng, calls = np.random.default_rng(0), []
    reserve = {"price": 20, "direction": "both", "block_h": 4, "duration_h": 0.5, "activation": 0.01}
    price = np.tile(ZONES, 100) + rng.uniform(-40, 0, 2400)
    store = {"energy_mwh": 2, "power_mw": 1, "max_cycles_per_day": 1}
    problem, solve_span = Problem.of(study(price, store=store, reserves={"r": reserve})), solving.solve_span
    monkeypatch.setattr(solving, "solve_span", lambda *given: calls.append(solve_span(*given)) or calls[-1])
    plan = choice.best_plans(*problem.given)
    (solved,), possible = calls, plan.bound - problem.idle
    assert solved.bound - solved.gain > 0.005 * possible
    assert problem.gain(plan) >= 0.998 * possible


def test_on_a_tie_the_programme_rests_a_store():
    document = study([50] * 48, storage={"a": LOSSLESS, "b": LOSSLESS})
    assert sizing.simulate(document).summary["storage"]["a"]["cycles"] < 1e-3


def test_a_search_under_a_demand_charge_has_capture_and_agrees_with_simulate():
    document = factory(1, CHARGES[3])
    alone = sizing.simulate(document).summary
    row = sizing.sweep(
        document, overrides={"storage.battery.soc_max": {"values": [document["storage"]["battery"]["soc_max"]]}}
    )
    assert row.evaluations.income_after_wear[0] == alone["income_after_wear"]
    assert 0.99999 < row.evaluations.capture[0] <= 1


def test_a_bill_that_falls_to_its_minimum_has_no_capture():
    document = factory(1, CHARGES[0])
    document["grid"]["minimum_bill_per_month"] = 1e6
    assert sizing.simulate(document).summary["capture"] is None
