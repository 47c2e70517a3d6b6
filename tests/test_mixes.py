"""What must hold for any mix of features. MIXES=1000 tries more of them."""

import os
import re
from functools import reduce

import numpy as np
import pytest

import sizing
from problems.money import sensitivity
from sizing.results import from_outcome
from tests.mixes import (
    ANY_STORES,
    MONTHLY_RULE,
    as_optimal_sees_it,
    held,
    net_of_gensets,
    posed,
    random_island,
    random_mix,
    resized,
    strategies_for,
)
from tests.plain_income import deliverable_mw, plain_income
from tests.plain_limits import SLACK, assert_balanced_and_within_limits, assert_deliverable

SEEDS = range(int(os.environ.get("MIXES", 30)))
NOT_LINEAR = ("summer", "discharge_efficiency_curve", "ageing", "forecast")
FORCED = {
    "any": (),
    "reserves": ("reserves",),
    "inverter": ("coupled", "negative"),
    "bills": ("tiers", "net metering", "ratchet", "zone's price"),
    "toll": ("scaled", "toll", "second store", "own outages"),
    "flexible": ("restrictions", "ramp"),
    "both sides": ("coupled", "second store", "both sides", "reserves", "restrictions"),
    "ramp and reserves": ("ramp", "reserves", "block start"),
    "markets and bills": ("intraday", "reserves", "tiers", "demand"),
    "unknown peaks": ("unknown load", "demand"),
    "unknown peaks and reserves": ("unknown load", "demand", "reserves"),
    "firm": ("firm", "hedge", "quotas"),
    "gensets": ("gensets", "short", "grid outages"),
}
CASES = [  # the everyday tests take one seed of each kind, but for gensets, whose many forms take long to compile
    pytest.param(seed, always, id=f"{seed}-{name}", marks=[pytest.mark.slow] * (seed > 0 or name == "gensets"))
    for place, (name, always) in enumerate(FORCED.items())
    for seed in range(len(SEEDS) if place < 2 else len(SEEDS) // 2)
]
BILL_TERMS = ("intraday and a buy price", "tiers", "net metering", "zone's price")
NOT_IN_97 = (*BILL_TERMS, "summer", "restrictions", "ramp", "block start", "coupled")
OWED = ("firm", "hedge")
RARE = {  # mixes that the first seeds do not draw
    "must run, clipped, and no export limit": random_mix(75, without=OWED),
    "the AC side feeds the DC side under a PPA": random_mix(33, always=FORCED["both sides"], without=OWED),
    "sold reserves that shorter steps cannot keep": random_mix(97, always=("reserves",), without=NOT_IN_97 + OWED),
}


@pytest.fixture
def no_other_spreads(monkeypatch):
    """Each price spread in the table of sensitivities is one more simulation. The laws that run few keep them."""
    monkeypatch.setattr(sensitivity, "follows_a_market", lambda price: False)


@pytest.fixture
def no_restriction_costs(monkeypatch):
    """The cost of each restriction is one more simulation too. The laws that run few keep it."""
    monkeypatch.setattr(from_outcome, "restriction_costs", lambda outcome: {})


def simulated(document, strategy):
    return sizing.simulate({**posed(document), "strategy": strategy})


def tolerance(summary, share=1e-6):
    turnover = ("export_income", "import_cost", "contract_income", "fuel_cost")
    return share * (1 + sum(abs(summary[name] or 0) for name in turnover))


def assert_earns_what_the_terms_say(document, result):
    summary, near = result.summary, tolerance(result.summary)
    before_outages = plain_income(document, result)
    assert summary["income"] + summary["outage_cost"] == pytest.approx(before_outages, abs=near)
    availability = np.array([store.get("availability", 1) for store in document["storage"].values()])
    least = (1 - availability.max()) * max(before_outages - summary["no_storage_income"], 0)
    assert summary["outage_cost"] >= least - near
    assert summary["outage_cost"] <= least + near or np.ptp(availability)
    contracts, years = document.get("contracts", {}), summary["steps"] * summary["step_minutes"] / 60 / 8760

    def fee(name):
        return availability @ deliverable_mw(document, result.dispatch, name) * contracts[name]["price_per_mw_year"]

    for name in contracts.keys() & {"toll", "floor"}:
        gain = (summary["income"] - summary["no_storage_income"]) / years
        short = fee(name) - (gain - (fee("capacity") if "capacity" in contracts else 0))
        paid = contracts[name]["share"] * (short if name == "toll" else max(short, 0))
        assert result.cashflow[name][1] == pytest.approx(paid, abs=near / years)


def assert_markets_add_up(result):
    summary, markets, near = result.summary, result.markets, tolerance(result.summary)
    baseline, stores = (markets.filter(regex=rf"^{whose}\.") for whose in ("baseline", "stores"))
    added = markets.drop(columns=[*baseline, *stores])
    if result.cashflow is not None:
        years = summary["steps"] * summary["step_minutes"] / 60 / 8760
        assert added.sum(axis=1).tolist() == pytest.approx(
            result.cashflow.income[added.index].tolist(), abs=near / years
        )
        added, baseline, stores = (each * (years if years < 0.99 else 1) for each in (added, baseline, stores))
    assert added.iloc[0].sum() == pytest.approx(summary["income"] - summary["baseline_income"], abs=near)
    assert baseline.iloc[0].sum() == pytest.approx(summary["baseline_income"], abs=near)
    assert stores.iloc[0].sum() == pytest.approx(summary["income"] - summary["no_storage_income"], abs=near)
    for name, own in summary.get("reserves", {}).items():
        assert added.iloc[0].get(f"reserves.{name}", 0) == pytest.approx(own["income"], abs=near)


def assert_advises_nothing_that_is_set(document, strategy, summary):
    advice = " ".join(each["text"] for each in summary["warnings"])
    assert f'"{strategy["name"]}"' not in advice
    for key in re.findall(r"(?:Set|or|add) ((?:grid|strategy|forecast)(?:\.\w+)+)", advice):
        given = reduce(lambda table, name: (table or {}).get(name), key.split("."), document | {"strategy": strategy})
        assert given is None or given is True, advice  # a permission is advised to be taken away


def assert_no_peak_from_a_forecast(document, strategy, steps):
    """Under the plain demand charge. A ramp can force a charge, and a negative price can pay for an import."""
    plans = strategy["name"] in ("optimal", "economic", "plan") and "peak_guard" not in strategy
    is_in_doubt = "load" in document.get("forecast", {}) and "demand_charge_per_mw_month" in document["grid"]
    has_ramp = any("ramp_per_minute" in store for store in document["storage"].values())
    if is_in_doubt and (plans or strategy.get("tuning") == "daily") and not has_ramp and "finance" not in document:
        netted = net_of_gensets(document, steps)
        if strategy["name"] in ("load_following", "cycle_charging"):
            steps = netted
        else:  # the sets come after the stores
            steps = steps.assign(grid_mw=steps.grid_mw - steps.load_mw + netted.load_mw)
        activation_mw = held(document, steps, "up", "activation") - held(document, steps, "down", "activation")
        drawn_mw = -steps.grid_mw - steps.curtailed_mw - activation_mw
        so_far_mw = (-steps.grid_mw - activation_mw).clip(lower=0).groupby(steps.time.str[:7]).cummax()
        so_far_mw = so_far_mw.groupby(steps.time.str[:7]).shift(fill_value=0)
        resting_mw = steps.load_mw - steps.generation_mw - activation_mw
        assert (drawn_mw <= np.maximum(so_far_mw, resting_mw) + 1e-6).all(), strategy


@pytest.mark.usefixtures("no_other_spreads", "no_restriction_costs", "no_highs")
@pytest.mark.parametrize(("seed", "always"), CASES)
def test_every_strategy_keeps_the_physics_the_bill_and_the_bound(seed, always):
    assert_all_strategies_hold(random_mix(seed, always=always))


@pytest.mark.slow  # its kernels would lengthen the everyday tests
@pytest.mark.usefixtures("no_other_spreads", "no_restriction_costs", "no_highs")
@pytest.mark.parametrize(("seed", "always"), CASES)
def test_a_rule_that_is_tuned_monthly_keeps_them_too(seed, always):
    assert_all_strategies_hold(random_mix(seed, without=("second store",), always=always), [MONTHLY_RULE])


@pytest.mark.slow
@pytest.mark.usefixtures("no_other_spreads", "no_highs")
@pytest.mark.parametrize("name", RARE)
def test_every_strategy_holds_in_a_rare_mix(name):
    assert_all_strategies_hold(RARE[name])


@pytest.mark.slow
@pytest.mark.usefixtures("no_highs")
@pytest.mark.parametrize("seed", SEEDS)
def test_every_strategy_holds_without_a_grid(seed):
    assert_all_strategies_hold(
        random_island(seed, [(), ("second store",), ("coupled",), FORCED["both sides"]][seed % 4])
    )


def assert_all_strategies_hold(document, strategies=None):
    for strategy in strategies or strategies_for(document):
        result = simulated(document, strategy)
        summary = result.summary
        assert_balanced_and_within_limits(document, result.dispatch, summary["step_minutes"] / 60)
        if "reserves.a.held_mw" in result.dispatch:
            assert_deliverable(document, result.dispatch, summary["step_minutes"] / 60)
        if not any("dispatches in turn" in note for note in summary["notes"]):
            assert_earns_what_the_terms_say(document, result)
        assert_markets_add_up(result)
        assert_advises_nothing_that_is_set(document, strategy, summary)
        assert_no_peak_from_a_forecast(document, strategy, result.dispatch)
        if summary["bound_income"] is not None:
            assert summary["income_after_wear"] <= summary["bound_income"] + tolerance(summary), strategy
        assert 0 <= (summary["self_sufficiency"] or 0) <= 1
        assert not 0 < summary["unserved_mwh"] < 1e-8, "rounding must not count as load that fails"


@pytest.mark.parametrize(("seed", "always"), CASES)
def test_a_store_under_optimal_never_earns_less_than_resting(seed, always):
    document = as_optimal_sees_it(random_mix(seed, without=("forecast", "short"), always=always))
    nothing = dict.fromkeys(document["storage"], 0 * document["grid"]["sell_price"])
    resting = simulated(document | {"reserves": {}}, {"name": "schedule", "stores": nothing}).summary
    planned = simulated(document, {"name": "optimal"}).summary
    if planned["unserved_mwh"] >= resting["unserved_mwh"] - SLACK:  # load that it serves has to be bought
        assert planned["income_after_wear"] >= resting["income_after_wear"] - tolerance(resting)


@pytest.mark.parametrize("seed", SEEDS)
def test_two_halves_of_a_store_earn_what_the_whole_does(seed):
    document = as_optimal_sees_it(
        random_mix(seed, without=(*NOT_LINEAR, "second store", "reserves", "intraday", "day limit"))
    )
    half = resized(document["storage"]["battery"], 0.5)
    halved = {**document, "storage": {"a": half, "b": half}}
    whole, halves = (simulated(each, {"name": "optimal"}).summary for each in (document, halved))
    if "ramp_per_minute" in half and whole["unserved_mwh"]:
        # Halves that go opposite ways can turn sooner and serve more. Which way each goes is an either-or choice.
        served_mwh = simulated({**document, "storage": {}}, {"name": "optimal"}).summary["unserved_mwh"]
        served_mwh -= whole["unserved_mwh"]
        assert halves["unserved_mwh"] <= whole["unserved_mwh"] + 0.005 * served_mwh + 1e-6
    else:
        assert halves["unserved_mwh"] == pytest.approx(whole["unserved_mwh"], abs=1e-6)
    if not whole["unserved_mwh"]:
        # Where a step's cash is not concave, each falls short of its bound a little.
        # A bill that goes by the month has no bound, and its plans are held to the 5 % alone.
        bounds = [np.inf if each["bound_income"] is None else each["bound_income"] for each in (whole, halves)]
        gain = (whole["bound_income"] or whole["income_after_wear"]) - whole["no_storage_income"]
        short = max(bounds[0] - whole["income_after_wear"], bounds[1] - halves["income_after_wear"])
        near = min(short, 0.05 * abs(gain)) + tolerance(whole)
        assert halves["income_after_wear"] >= whole["income_after_wear"] - near
        if "contracts" not in document and (document["grid"]["sell_price"] > 0).all():
            # Elsewhere wasting energy can pay, and two stores can do that by feeding each other.
            assert halves["income_after_wear"] <= bounds[0] + tolerance(whole)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_site_four_times_as_large_earns_four_times_as_much(seed):
    document = random_mix(seed)
    larger = {
        **document,
        "grid": resized(document["grid"], 4),
        "generation": {name: resized(generator, 4) for name, generator in document["generation"].items()},
        "storage": {name: resized(store, 4) for name, store in document["storage"].items()},
    }
    larger |= {name: resized(document[name], 4) for name in ("contracts", "gensets", "outages") if name in document}
    if "load" in document:
        larger["load"] = {"profile": document["load"]["profile"] * 4}
    if "load" in document.get("forecast", {}):
        larger["forecast"] = document["forecast"] | {"load": document["forecast"]["load"] * 4}
    strategies = strategies_for(document)
    strategy = strategies[seed % len(strategies)]
    small, large = simulated(document, strategy).summary, simulated(larger, resized(strategy, 4)).summary
    assert large["income_after_wear"] == pytest.approx(4 * small["income_after_wear"], abs=tolerance(large))


@pytest.mark.usefixtures("no_other_spreads", "no_restriction_costs")
@pytest.mark.parametrize("seed", [*SEEDS, pytest.param(193, id="a daily limit on data that repeats in mid-day")])
def test_more_foresight_never_earns_less(seed):
    document = as_optimal_sees_it(random_mix(seed, without=("forecast", "short", "intraday")))
    knowing = simulated(document, {"name": "optimal"}).summary
    for strategy in ({"name": "optimal", "horizon_h": 24}, {"name": "optimal", "horizon_h": 48}, {"name": "economic"}):
        other = simulated(document, strategy).summary
        if not other["unserved_mwh"]:
            assert knowing["income_after_wear"] >= other["income_after_wear"] - tolerance(other, 1e-3), strategy


@pytest.mark.usefixtures("no_other_spreads", "no_highs")
@pytest.mark.parametrize("seed", SEEDS)
def test_a_search_earns_what_simulate_does(seed):
    document = random_mix(seed) | {"strategy": ANY_STORES[2:][seed % 7]}
    one_value = {"storage.battery.energy_mwh": {"values": [document["storage"]["battery"]["energy_mwh"]]}}
    searched = sizing.sweep(document, overrides=one_value, progress=False).evaluations
    assert searched.income_after_wear[0] == sizing.simulate(document).summary["income_after_wear"]


def solving_mix(seed):
    without = ("reserves", "intraday", "ageing", "timed demand")  # which short data cannot be scaled up with
    forced = ("scaled", "solve", *[(), ("firm",), ("hedge",), ("contracts",), ("capacity",), ("toll",)][seed % 6])
    document = random_mix(seed, without=without, always=forced)
    return document | {"strategy": (*ANY_STORES[4:7], ANY_STORES[0], ANY_STORES[2])[seed % 5]}


@pytest.mark.usefixtures("no_other_spreads", "no_restriction_costs", "no_highs")
@pytest.mark.parametrize("seed", SEEDS)
def test_a_solved_design_is_the_design_at_that_price_and_earns_the_target(seed):
    document = solving_mix(seed)
    solve, result = document["solve"], sizing.simulate(document)
    price, warnings = result.summary["solved_price"], [each["code"] for each in result.summary["warnings"]]
    assert (price is None) == ("no_solved_price" in warnings)
    given = sizing.simulate(document, overrides={"solve": None} | ({} if price is None else {solve["key"]: price}))
    near = tolerance(given.summary, 1e-9) * 8760 / given.summary["steps"]
    for name in ("income", "npv", "capex", "debt", "equity_npv", "firm_share"):
        assert (result.summary[name] or 0) == pytest.approx(given.summary[name] or 0, abs=near, rel=1e-9), name
    assert_markets_add_up(result)
    if price is not None:
        flow = given.loan.equity_net if solve["figure"] == "equity_irr" else given.cashflow.net
        rate = document["finance"]["discount_rate"] if solve["figure"] == "npv" else solve["target"]
        assert abs(flow @ (1 + rate) ** -np.arange(len(flow))) <= 2e-4 * given.cashflow.abs().to_numpy().sum() + 0.1

    one_value = {"storage.battery.energy_mwh": {"values": [document["storage"]["battery"]["energy_mwh"]]}}
    row = sizing.sweep(document, overrides=one_value, progress=False).evaluations.iloc[0]
    assert row.feasible == (price is not None)
    for name in ("solved_price", "income", "no_storage_income", "contract_income", "npv") if row.feasible else ():
        assert row[name] == pytest.approx(result.summary[name], abs=near, rel=1e-9), name


def test_the_mixes_draw_gensets_outages_and_a_backup():
    documents = [random_mix(seed) for seed in range(30)]
    assert {"gensets", "outages"} <= {name for each in documents for name in each}
    assert any("backup_soc" in each["storage"]["battery"] for each in documents)


def test_the_mixes_draw_deals():
    documents = [random_mix(seed, always=always) for seed in range(15) for always in FORCED.values()]
    assert {"firm", "hedge"} <= {name for each in documents for name in each.get("contracts", {})}
    loans = [each["finance"].get("debt", {}) for each in documents if "finance" in each]
    assert {"merchant_dscr", "downside", "dsra_months"} <= {name for loan in loans for name in loan}
    assert len({solving_mix(seed)["solve"]["key"] for seed in range(30)}) >= 6
