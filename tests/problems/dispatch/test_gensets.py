"""How gensets are run: the two rules, their tuning, an own rule and the optimum."""

import numpy as np
import pytest

import sizing
from kernels.exact.level_moves import Move, best_between, try_between, try_move
from kernels.runtime.entry import Kernel
from tests import plain_gensets
from tests.cases import DIESEL, LOSSLESS, SUN, island, random_store, series
from tests.mixes import WITH_GENSETS, posed, random_genset, random_island

FOLLOWING, CYCLING, BEST = {"name": "load_following"}, {"name": "cycle_charging"}, {"name": "optimal"}


def random_site(seed, steps=72, most_sets=3):
    rng = np.random.default_rng(seed)
    pv, minutes = np.maximum(rng.normal(0.5, 1.5, steps), 0), int(rng.choice([30, 60]))
    document = island(rng.uniform(0, 2, steps), pv=pv, store=random_store(rng), minutes=minutes)
    return document | {"gensets": {name: random_genset(rng) for name in "ghi"[: 1 + seed % most_sets]}}


def village(days=90, **rest):
    rng = np.random.default_rng(0)
    pv = np.tile(SUN, days) * np.repeat(rng.uniform(0.5, 5, days), 24)
    store = {"energy_mwh": 8, "power_mw": 2}
    return island(rng.uniform(0.2, 1.2, 24 * days), pv=pv, store=store, **rest)


def run(document, strategy, **changes):
    return sizing.simulate(document | {"strategy": strategy}, overrides=changes)


@pytest.mark.parametrize("strategy", [*WITH_GENSETS[:3], CYCLING | {"setpoint_soc": 1, "start_soc": 0.35}])
@pytest.mark.parametrize("seed", range(12))
def test_the_rules_do_what_their_plain_twin_does(seed, strategy):
    document = random_site(seed)
    result, (given, power_mw, costs) = (
        run(document, strategy),
        zip(*plain_gensets.run_rule(document, strategy), strict=True),
    )
    for name in document["gensets"]:
        assert result.dispatch[f"{name}_on"].tolist() == [name in each for each in given]
        assert result.dispatch[f"{name}_mw"].tolist() == pytest.approx([each.get(name, 0) for each in given], abs=1e-9)
    assert result.dispatch.battery_mw.tolist() == pytest.approx(power_mw, abs=1e-9)
    assert result.summary["income"] == pytest.approx(-sum(costs))


@pytest.mark.slow
@pytest.mark.parametrize("strategy", [*WITH_GENSETS, BEST])
def test_two_halves_of_a_store_burn_what_the_whole_does(strategy):
    whole = village(days=4)
    half = {"energy_mwh": 4, "power_mw": 1}
    parts = run(whole | {"storage": {"a": half, "b": half | {"self_discharge_per_day": 1e-12}}}, strategy).summary
    fuel_l = run(whole, strategy).summary["fuel_l"]
    assert parts["fuel_l"] == pytest.approx(fuel_l, rel=1e-6 if strategy == BEST else 0.05)


@pytest.mark.parametrize("seed", range(16))
def test_the_optimum_is_within_one_per_cent_of_a_mixed_integer_programme(seed):
    document = random_site(seed, steps=30, most_sets=2)
    document["gensets"]["g"]["existing_mw"] = 2
    summary, least = run(document, BEST).summary, plain_gensets.least_cost(document)
    assert summary["unserved_mwh"] == 0
    assert least * (1 - 2e-4) <= -summary["income_after_wear"] <= least * 1.01
    assert -summary["bound_income"] <= least + 1e-6


@pytest.mark.parametrize("seed", range(20))
def test_moves_between_levels_against_trying_each(seed):
    rng = np.random.default_rng(seed)
    later, (low, high) = rng.normal(0, 3, rng.integers(2, 30)), np.sort(rng.uniform(-35, 35, 2))
    ends, place = (Move(low, rng.normal()), Move(high, rng.normal())), rng.uniform(0, len(later) - 1)
    levels = np.arange(len(later))

    def worth(start):
        moves = start - levels
        return np.where((low <= moves) & (moves <= high), np.interp(moves, *zip(*ends, strict=True)) + later, -np.inf)

    best, by_one = np.full((2, len(later)), -np.inf)
    assert _TRY(best, by_one, later, *ends, place) == (worth(place).argmax() if worth(place).max() > -np.inf else -1)
    assert best == pytest.approx([worth(start).max() for start in levels])
    assert by_one == pytest.approx(ends[0].cash + np.interp(levels - low, levels, later, -np.inf, -np.inf))


def _try_all(best, by_one, later, low, high, place):
    try_between(best, later, low, high, np.empty(3 * len(later)), np.empty(3 * len(later)))
    try_move(by_one, later, low)
    return best_between(later, place, low, high)


_TRY = Kernel(_try_all).uncached()


def test_more_foresight_burns_less_and_the_rule_is_graded():
    document = village(days=20)
    rule, daily, best = (run(document, each) for each in (FOLLOWING, BEST | {"horizon_h": 24}, BEST))
    assert best.summary["fuel_l"] < daily.summary["fuel_l"] < rule.summary["fuel_l"]
    assert rule.summary["optimum"]["fuel_l"] == best.summary["fuel_l"]
    assert f"burns {100 * (rule.summary['fuel_l'] / best.summary['fuel_l'] - 1):.1f} % more" in repr(rule)
    assert "optimum" not in best.summary
    assert any("ignores what gensets lose at part load" in note for note in best.summary["notes"])


@pytest.mark.slow
def test_a_plan_in_parts_is_as_good_as_one(monkeypatch):
    whole = run(village(days=40), BEST).summary["fuel_l"]
    monkeypatch.setattr("problems.dispatch.strategies.genset_plans._MOST_VALUES", 200_000)
    assert run(village(days=40), BEST).summary["fuel_l"] == pytest.approx(whole, rel=0.002)


@pytest.mark.slow
def test_the_optimum_spends_a_warrantys_cycles_where_they_save_most():
    document = village(
        days=3, diesel={"no_load_fuel_l_per_mwh": 100, "min_run_h": 0, "run_cost_per_mwh": 0, "start_cost": 0}
    )
    document["storage"]["battery"]["max_cycles_per_year"] = 60
    summary, least = run(document, BEST).summary, plain_gensets.least_cost(document)
    assert summary["storage"]["battery"]["cycles"] <= 60 * 3 / 365 * (1 + 1e-9)
    assert least * (1 - 2e-4) <= -summary["income"] <= 1.01 * least


@pytest.mark.slow
@pytest.mark.parametrize("seed", [148, 210, 330, 470])
def test_no_plain_rule_beats_the_optimum_in_a_hard_mix(seed):
    document = posed(random_island(seed, ("second store", "day limit", "coupled")))
    for store in document["storage"].values():
        store.pop("ramp_per_minute", None)
    best, *rules = (run(document, each, finance=None).summary for each in (BEST, FOLLOWING, *WITH_GENSETS[1:3]))
    for rule in rules:
        if rule["unserved_mwh"] <= best["unserved_mwh"] + 1e-9:
            assert rule["unserved_mwh"] == pytest.approx(best["unserved_mwh"], abs=1e-3)
            assert (
                rule["income_after_wear"] + rule["outage_cost"] <= best["income_after_wear"] + best["outage_cost"] + 1
            )


def test_rounding_starts_no_set():
    for store in (None, LOSSLESS):
        assert run(island([0.1 + 0.2] * 2, pv=[0.3] * 2, store=store), FOLLOWING).summary["fuel_l"] == 0


def test_a_spinning_reserve_keeps_the_set_on_and_the_baseline_keeps_it_too():
    document = island([1, 1], pv=[1.05, 1.2])
    result = run(document, FOLLOWING | {"spinning_reserve": 0.1})
    assert result.dispatch.diesel_mw.tolist() == [0.5, 0]
    assert result.dispatch.curtailed_mw.tolist() == pytest.approx([0.55, 0.2])
    assert result.summary["baseline_fuel_l"] == result.summary["fuel_l"] == 250 * 0.5 + 40 * 2


def test_the_optimum_keeps_the_spinning_reserve_of_the_rule_that_it_grades():
    document, spare = village(days=10), {"spinning_reserve": 0.5}
    best = run(document, BEST | spare)
    steps, give_mw = best.dispatch, (best.dispatch.battery_soc.shift(fill_value=0) * 8 * 0.95).clip(upper=2)
    assert (1.5 * steps.load_mw - steps.generation_mw <= give_mw + 1e-9)[steps.diesel_on == 0].all()
    rule = run(document, FOLLOWING | spare).summary
    assert run(document, BEST).summary["fuel_l"] < rule["optimum"]["fuel_l"] == best.summary["fuel_l"] < rule["fuel_l"]
    assert best.summary["baseline_income"] == rule["baseline_income"]


def test_output_that_nothing_takes_is_dumped_and_never_sold():
    document = island([0.2], minutes=60) | {"grid": {"sell_price": 500, "import_limit_mw": 0}}
    document["load"]["profile"], document["generation"]["pv"]["profile"] = series([0.2, 0.2]), series([0, 0])
    summary = run(document, FOLLOWING).summary
    assert (summary["export_mwh"], summary["dumped_mwh"], summary["load_mwh"]) == pytest.approx((0, 0.6, 0.4))


def on_a_grid(load, buy, **grid):
    return island(load) | {"grid": {"buy_price": series(buy), **grid}}


def test_beside_a_grid_a_set_runs_where_that_falls_short_or_is_dearer():
    document = on_a_grid([1, 2.5, 1.6, 1, 1, 3], [100, 100, 100, 320, 340, 400], import_limit_mw=1.5)
    steps = run(document, FOLLOWING).dispatch  # a MWh costs 250, and running 80 an hour
    assert steps.diesel_mw.tolist() == pytest.approx([0, 1, 0.5, 0, 1, 2])
    assert steps.grid_mw.tolist() == pytest.approx([-1, -1.5, -1.1, -1, 0, -1])


TINY = {"storage": {"battery": {"energy_mwh": 1e-6, "duration_h": 1}}}
DEAR_HOURS = [100, 400, 100, 400, 400, 400, 400, 100]  # at 400, an hour of the set saves 70


def test_a_rule_starts_a_cheaper_set_once_it_has_passed_up_the_cost_of_a_start():
    document = on_a_grid([1] * 8, DEAR_HOURS) | TINY
    steps = run(document, FOLLOWING, **{"gensets.diesel.start_cost": 100}).dispatch
    assert steps.diesel_on.tolist() == [0, 0, 0, 0, 1, 1, 1, 0]


@pytest.mark.parametrize(("start_cost", "saved"), [(50, 20 + 230), (100, 180), (300, 0)])
def test_the_baseline_makes_only_the_starts_that_pay(start_cost, saved):
    summary = run(on_a_grid([1] * 8, DEAR_HOURS) | TINY, BEST, **{"gensets.diesel.start_cost": start_cost}).summary
    assert summary["baseline_income"] == pytest.approx(saved - sum(DEAR_HOURS))
    assert summary["income"] == pytest.approx(summary["baseline_income"], abs=0.01), "a tiny store gains nothing"


@pytest.mark.parametrize("seed", range(8))
def test_sets_without_a_store_against_a_mixed_integer_programme(seed):
    document = random_site(3 * seed + 1 + seed % 2, steps=24)
    for genset in document["gensets"].values():
        genset |= {"existing_mw": genset["existing_mw"] + 1, "start_cost": genset["start_cost"] + 5}
    document["storage"]["battery"] |= {"power_mw": 0}
    assert -run(document, BEST).summary["income"] == pytest.approx(plain_gensets.least_cost(document), rel=2e-4)


@pytest.mark.slow
def test_the_optimum_starts_a_set_for_the_little_that_an_inverter_cannot_pass():
    document = island([1.0001, 0.5], store=LOSSLESS | {"power_mw": 2, "soc_initial": 1, "coupled_to": "pv"})
    document["generation"]["pv"] |= {"inverter_mw": 1, "inverter_efficiency": 1}
    result = run(document, BEST)
    assert (result.summary["unserved_mwh"], result.dispatch.diesel_on[0]) == (0, 1)


def test_rounding_fails_no_load():
    assert run(village(days=20) | {"storage": {}}, FOLLOWING).summary["unserved_mwh"] == 0


@pytest.mark.parametrize("strategy", [FOLLOWING | {"start_soc": 1}, BEST])
def test_a_store_fills_from_a_weak_grid_for_its_cut(strategy):
    document = on_a_grid(
        [1] * 5, [100] * 5, restrictions={"cut": {"flow": "import", "limit_mw": series([9, 9, 9, 0, 0])}}
    )
    summary = run(document | {"storage": {"battery": LOSSLESS}}, strategy).summary
    assert (summary["baseline_fuel_l"], summary["unserved_mwh"]) == (2 * 330, 0)
    assert summary["fuel_l"] == (0 if strategy == BEST else 330)  # the rule starts the set below start_soc


def shave(step, level_mw=3.0):
    net_mw = step.load_mw - step.generation_mw
    return 0.0, max(net_mw - max(level_mw, step.peak_mw), 0.0)


@pytest.mark.slow
def test_a_rule_refills_below_the_peak_so_far():
    document = on_a_grid([1, 1.5, 1, 1.25], [100] * 4, demand_charge_per_mw_month=1e4)
    result = run(document | {"storage": {"battery": LOSSLESS}}, FOLLOWING | {"start_soc": 1})
    assert result.dispatch.battery_mw.tolist() == pytest.approx([0, 0, -0.5, -0.25])


@pytest.mark.slow
def test_an_own_strategy_sees_the_peak_and_is_tuned_on_its_charge():
    sizing.strategy(level_mw=(0, 3))(shave)
    document = on_a_grid([1] * 20 + [3, 1, 2.5, 1], [100] * 24, demand_charge_per_mw_month=1e4)
    document |= {"storage": {"battery": LOSSLESS}}
    given = run(document, {"name": "shave", "level_mw": 0}).dispatch
    assert given.diesel_mw[:22].tolist() == pytest.approx([1] * 20 + [2, 0]), "1 MW of import is billed by then"
    assert run(document, {"name": "shave", "tuning": "period"}).summary["peak_import_mw"] == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("strategy", [{"name": "balancing"}, {"name": "economic"}])
def test_under_another_strategy_the_sets_follow_what_is_left(strategy):
    result = run(island([1.5, 0.5, 1.5], store=LOSSLESS | {"soc_initial": 1}), strategy)
    assert result.dispatch.diesel_mw.tolist() == pytest.approx([0.5, 0, 1])
    assert any("gensets cover what is left" in note for note in result.summary["notes"])


@pytest.mark.slow
@pytest.mark.parametrize("strategy", [FOLLOWING, CYCLING])
def test_tuning_for_the_period_is_as_good_as_a_grid_of_set_points(strategy):
    document = village(days=20, diesel={"start_cost": 150})
    other = [{"battery_first": each} for each in (False, True)]
    other = [{"setpoint_soc": each} for each in np.linspace(0, 1, 6)] if strategy == CYCLING else other
    tried = [
        run(document, strategy | each | {"start_soc": soc}).summary["income"] for each in other for soc in (0, 0.2, 0.5)
    ]
    tuned = run(document, strategy | {"tuning": "period"})
    assert tuned.summary["income"] >= max(tried) * 1.002
    found = {
        name: bool(value) if name == "battery_first" else value for name, value in tuned.parameters.iloc[0].items()
    }
    assert run(document, strategy | found).summary["income"] == tuned.summary["income"]


@pytest.mark.slow
@pytest.mark.parametrize("tuning", ["monthly", "daily"])
def test_tuning_helps_and_does_not_look_ahead(tuning):
    document, strategy, day = village(), CYCLING | {"tuning": tuning}, 45
    result = run(document, strategy)
    assert result.summary["fuel_l"] < 0.97 * run(document, CYCLING).summary["fuel_l"]
    load = document["load"]["profile"].copy()
    load[24 * day :] *= 1.5
    changed = run(document | {"load": {"profile": load}}, strategy)
    assert changed.dispatch[: 24 * day].equals(result.dispatch[: 24 * day])
    assert not changed.parameters.equals(result.parameters)


@pytest.mark.slow
def test_tuning_does_not_shed_load_that_is_stated_to_cost_less_than_fuel():
    document = village(days=10, diesel={"existing_mw": 0.8})
    failed_mwh = [
        run(document, FOLLOWING | {"tuning": "period"}, **{"load.unserved_cost_per_mwh": cost}).summary["unserved_mwh"]
        for cost in (0, 1)
    ]
    assert failed_mwh[0] == failed_mwh[1] < run(document, FOLLOWING).summary["unserved_mwh"]


def night_run(step, from_h=20.0):
    """It charges at full load from this hour to midnight, and keeps the set on for one more step."""
    is_on = step.hour >= from_h or (step.last_genset_mw > 0 and step.hour < 1)
    output_mw = step.genset_mw if is_on else 0
    return step.load_mw - step.generation_mw - output_mw, output_mw


@pytest.mark.slow
def test_an_own_strategy_starts_a_set_and_is_tuned():
    sizing.strategy(from_h=(12, 23.5))(night_run)
    document = island([0.5] * 72, store={"energy_mwh": 12, "power_mw": 2, "charge_efficiency": 1, "soc_initial": 1})
    given = run(document, {"name": "night_run", "from_h": 21})
    assert given.dispatch.diesel_mw[:26].tolist() == [0] * 21 + [2] * 4 + [0]
    assert given.summary["unserved_mwh"] == 0
    assert given.dispatch.diesel_mw[26:45].max() == 0.5, "it also starts by itself where load would fail"
    for tuning in ("period", "daily"):
        assert (
            run(document, {"name": "night_run", "from_h": 13, "tuning": tuning}).summary["fuel_l"]
            < given.summary["fuel_l"] * 1.2
        )
    with pytest.raises(sizing.InputError, match="night_run starts gensets, and such a function runs one store"):
        run(document | {"storage": {"a": LOSSLESS, "b": LOSSLESS}}, {"name": "night_run"})


GRID = {"grid": {"sell_price": 50}}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"gensets.diesel.min_load": 30}, "gensets.diesel.min_load: must be a fraction from 0 up to 1, not 30"),
        ({"gensets.diesel.fuel_price_per_l": None}, "gensets.diesel.fuel_price_per_l: is required"),
        ({"gensets": None, "generation": None}, "load: has no source"),
        ({"gensets.diesel.existing_mw": 0, "generation.pv.existing_mw": 0}, "load: has no source"),
        ({"load": None}, "grid: is required, unless the site is off-grid"),
        (GRID | {"load": None}, "gensets: need a .load."),
        ({"gensets": dict.fromkeys("abcdefg", DIESEL)}, "gensets: may be 6 at most"),
        ({"gensets.battery": DIESEL}, "gensets.battery: battery_mw is a column"),
        ({"outages.hours": 4}, "outages: describes failures of the grid"),
        ({"contracts.ppa.price_per_mwh": 50}, "contracts: needs a .grid."),
        ({"strategy": FOLLOWING, "storage.battery.ramp_per_minute": 0.1}, "does not support storage.battery.ramp"),
        (GRID | {"strategy": CYCLING, "contracts.firm": {"power_mw": 1, "price_per_mwh": 9}}, "not support .contracts"),
        (GRID | {"gensets": None, "outages": {"hours": 4, "fuel_l": 9}}, "outages.fuel_l: is the gensets' fuel tank"),
        (GRID | {"outages": {"hours": 4, "cost_per_mwh": 9}}, "outages.cost_per_mwh: has no effect without per_year"),
        ({"storage.battery.soc_max": 0.8, "storage.battery.backup_soc": 0.9}, "backup_soc: 0.9 must not be above"),
        ({"storage.battery.soc_initial": 0.1, "storage.battery.backup_soc": 0.5}, "soc_initial: 0.1 lies below"),
    ],
)
def test_refusals_name_the_key(changes, words):
    with pytest.raises(sizing.InputError, match=words):
        sizing.simulate(island([1, 1], store=LOSSLESS), overrides=changes)
