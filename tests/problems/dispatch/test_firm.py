"""Firm delivery and hedges: cases by hand, and every planner against a programme that is written out here."""

import numpy as np
import pytest
from scipy.optimize import linprog

import sizing
from kernels.state import STEADY
from problems.dispatch import firm as settlement
from problems.dispatch.fleet import open_allowances
from problems.dispatch.plans import choice
from problems.dispatch.plans.one_store import plan_alone
from problems.operation.year import make_year
from sizing.study.checked import open_study
from tests.cases import DAY, LOSSLESS, SUN, series, study
from tests.mixes import resized
from tests.plain_income import owed_mw, quota_rows

NO_IMPORT = {"import_limit_mw": 0}
EVENING = {"hours": "18-20"}


def owing(price, pv, store=None, grid=NO_IMPORT, strategy=None, start="2024-01-01", **terms):
    firm = {"power_mw": 1, "price_per_mwh": 80, "penalty_per_mwh": 100} | terms
    document = study(price, pv=pv, store=store, grid=grid, start=start, contracts={"firm": firm})
    return document | ({"strategy": strategy} if strategy else {})


def codes(result):
    return [each["code"] for each in result.summary["warnings"]]


def test_each_step_delivers_what_pays_and_the_rest_is_sold():
    """The third step's price is worth the penalty, and the last delivers though the market would curtail."""
    result = sizing.simulate(owing([50, 150, 200, 50, -30], [2, 1, 1, 0.25, 2]))
    assert result.dispatch["firm.delivered_mw"].tolist() == [1, 1, 0, 0.25, 1]
    assert result.dispatch.curtailed_mw.tolist() == [0, 0, 0, 0, 1]
    assert result.summary["income"] == pytest.approx(3.25 * 80 + 50 + 200 - 1.75 * 100)
    assert result.summary["firm_share"] == pytest.approx(3.25 / 5)
    assert result.summary["firm_penalty"] == pytest.approx(175)
    assert result.summary["baseline_income"] == pytest.approx(100 + 150 + 200 + 12.5), "it has no such contract"


def test_a_quota_by_the_step_leaves_the_rest_of_the_power_to_choose():
    result = sizing.simulate(owing([50, 150], [1, 1], quotas=[{"per": "step", "share": 0.4}]))
    assert result.dispatch["firm.delivered_mw"].tolist() == [1, 0.4]


def test_a_months_quota_is_met_from_its_cheapest_steps_and_each_month_by_itself():
    document = owing([90, 120, 100, 170, 300, 300], [1] * 6, start="2024-01-31 20:00")
    result = sizing.simulate(document, overrides={"contracts.firm.quotas": [{"per": "month", "share": 0.6}]})
    assert result.dispatch["firm.delivered_mw"].tolist() == pytest.approx([1, 0.4, 1, 0, 0, 0])
    table = result.delivery
    assert table.index.tolist() == ["Jan", "Feb"]
    assert table["quota_1.short_mwh"].tolist() == pytest.approx([0, 1.2])
    assert table.penalty.sum() == pytest.approx(result.summary["firm_penalty"]) == pytest.approx(120)


def test_a_step_that_lies_partly_in_the_hours_owes_that_part():
    result = sizing.simulate(owing([50] * 3, [1] * 3, when={"hours": "0:30-2"}, power_mw=series([2, 1, 1])))
    assert result.dispatch["firm.owed_mw"].tolist() == [1, 1, 0]


def test_price_and_penalty_rise_and_end_with_the_term():
    document = owing([20] * 24, SUN, years=2, escalation=0.1)
    flows = sizing.simulate(document | {"finance": {"years": 3, "discount_rate": 0, "scale_to_year": True}}).cashflow
    fixed, market = 365 * (6 * 80 - 18 * 100), 365 * 6 * 20
    assert flows.income.tolist() == pytest.approx([0, fixed - market, 1.1 * fixed - market, 0])
    assert flows.contracted_income.tolist() == pytest.approx([0, fixed, 1.1 * fixed, 0])


STRATEGIES = [
    {"name": "balancing"},
    {"name": "expert"},
    {"name": "ebroker"},
    {"name": "ebroker", "tuning": "daily", "iterations": 3},
    {"name": "ebroker", "tuning": "period", "iterations": 3},
    {"name": "ebroker", "tuning": "period", "iterations": 3, "priorities": "tuned"},
    {"name": "economic"},
    {"name": "optimal", "horizon_h": 24},
    {"name": "optimal"},
]


@pytest.mark.parametrize("quotas", [None, [{"per": "month"}]], ids=["step", "month"])
@pytest.mark.parametrize(
    "strategy",
    [pytest.param(each, marks=[pytest.mark.slow] * (i > 0)) for i, each in enumerate(STRATEGIES[::-1])],
    ids=str,
)
def test_every_strategy_keeps_the_noon_for_the_evening_on_a_flat_market(strategy, quotas):
    """The market pays more than the contract, so the penalty alone must move the store."""
    terms = {"when": EVENING, "price_per_mwh": 10} | ({"quotas": quotas} if quotas else {})
    store = LOSSLESS | {"wear_cost_per_mwh": 1}
    summary = sizing.simulate(owing([20] * 48, np.tile(SUN, 2), store, strategy=strategy, **terms)).summary
    assert summary["firm_share"] == pytest.approx(1)
    assert (
        summary["income_after_wear"]
        == pytest.approx(2 * (4 * 20 + 2 * 10 - 2))
        == pytest.approx(summary["bound_income"])
    )


@pytest.mark.slow
def test_a_swarm_plan_is_steered_too():
    document = owing([20] * 24, SUN, LOSSLESS, strategy={"name": "plan"}, when=EVENING)
    assert sizing.simulate(document).summary["firm_share"] > 0.95


@pytest.mark.slow
def test_tuning_chooses_how_much_a_rule_keeps():
    """The sun alone serves the contract, so whatever is kept for it is lost to the evening's price."""
    price = np.tile(np.where(DAY == 23, 200, 20), 3)
    document = owing(price, 3 * np.tile(SUN, 3), LOSSLESS, when={"hours": "9-11"})
    untuned, tuned = (
        sizing.simulate(document | {"strategy": {"name": "ebroker", "tuning": each}}) for each in ("none", "period")
    )
    assert (untuned.parameters.firm_kept_share == 1).all()
    assert tuned.parameters.firm_kept_share.max() < 0.05
    assert tuned.summary["income"] > untuned.summary["income"] + 2 * 150


def random_contract(seed, steps):
    rng = np.random.default_rng(seed)
    price = np.abs(rng.normal(60, 40, steps)) if seed % 3 else np.full(steps, 20.0)
    hour = (np.arange(steps) + 0.5) % 24
    pv = np.maximum(np.sin((hour - 6) / 12 * np.pi), 0) * rng.uniform(0, 5, steps) + rng.uniform(0, 1, steps) ** 3
    quotas = [
        [{"per": "step", "share": 0.7}],
        [{"per": "month", "share": rng.uniform(0.5, 0.95)}],
        [{"per": "month", "share": 0.9, "when": {"hours": "17-21"}}, {"per": "year", "share": rng.uniform(0.4, 0.9)}],
        [{"per": "month", "share": 0.6}, {"per": "year", "share": 0.8, "when": EVENING}, {"per": "step", "share": 0.2}],
    ][seed % 4]
    store = {"energy_mwh": rng.uniform(2, 8), "power_mw": 1.5, "charge_efficiency": 0.9, "discharge_efficiency": 0.9}
    terms = {"quotas": quotas, "price_per_mwh": rng.uniform(10, 70), "penalty_per_mwh": rng.uniform(20, 200)}
    return owing(price, pv, store, NO_IMPORT | {"export_limit_mw": 3}, start="2024-01-27", **terms)


def best_income(document):
    """The columns are charge, discharge, export and delivery by step, and then what each period lacks."""
    store, terms, (counts, wanted) = document["storage"]["battery"], document["contracts"]["firm"], quota_rows(document)
    pv = document["generation"]["pv"]
    price, one, none = (
        document["grid"]["sell_price"].to_numpy(),
        np.eye(counts.shape[1]),
        np.zeros((counts.shape[1],) * 2),
    )
    stored = np.hstack((np.tril(none + 0.9), np.tril(none - 1 / 0.9), none, none))
    by_step = np.vstack((stored, -stored, np.hstack((one, -one, one, none)), np.hstack((none, none, -one, one))))
    rows = np.block(
        [[by_step, np.zeros((len(by_step), len(wanted)))], [np.hstack([0 * counts] * 3), -counts, -np.eye(len(wanted))]]
    )
    limits = np.concatenate(
        (0 * price + store["energy_mwh"], 0 * price, pv["profile"] * pv["existing_mw"], 0 * price, -wanted)
    )
    gain = np.concatenate(
        (0 * price, 0 * price, price, terms["price_per_mwh"] - price, 0 * wanted - terms["penalty_per_mwh"])
    )
    highs = np.concatenate((np.repeat([1.5, 1.5, 3], len(price)), owed_mw(document, "firm"), wanted))
    return -linprog(-gain, rows, limits, bounds=[(0, high) for high in highs]).fun


@pytest.mark.parametrize("seed", range(24))
def test_one_store_earns_what_a_plain_programme_does(seed):
    document = random_contract(seed + 1, 240)
    summary, best = sizing.simulate(document).summary, best_income(document)
    gain = best - summary["no_storage_income"]
    near = 1e-7 if document["contracts"]["firm"]["quotas"][0]["per"] == "step" else 0.003
    assert best - near * gain <= summary["income"] <= best + 1e-7 * gain
    assert best - 1e-7 * gain <= summary["bound_income"] <= best + near * gain


@pytest.mark.parametrize("seed", range(8))
def test_with_imports_the_known_kinks_give_the_bound_of_a_search_for_them(seed):
    """The smallest activation of a reserve sends each step the general way."""
    document = random_contract(4 * seed, 240)
    document["grid"]["import_limit_mw"] = 0.3 * (1 + seed)
    document["storage"]["battery"]["wear_cost_per_mwh"] = 2 * seed
    opened = open_study(document)
    year = make_year(*opened.model.design(opened.defaults()))
    open_allowances(year.fleet.stores, 240)
    sites = year.site, year.site._replace(activation_mw=np.full(240, 1e-12))
    known, searched = (plan_alone(site, year.fleet.stores, STEADY)[1] for site in sites)
    assert known == pytest.approx(searched, rel=1e-9)


@pytest.mark.slow
@pytest.mark.usefixtures("no_highs")
@pytest.mark.parametrize("seed", range(12))
def test_the_rows_of_two_stores_earn_it_too(seed):
    document = random_contract(seed, 240)
    half = resized(document["storage"]["battery"], 0.5)
    summary = sizing.simulate(document | {"storage": {"a": half, "b": half}}).summary
    assert (summary["income"], summary["bound_income"]) == pytest.approx((best_income(document),) * 2, rel=1e-6)


@pytest.mark.slow
def test_quota_prices_mostly_spare_the_programme(monkeypatch):
    plans, by_programme = [], choice.plan_by_programme
    monkeypatch.setattr(choice, "plan_by_programme", lambda *given: plans.append(1) or by_programme(*given))
    for seed in range(1, 24, 4):
        sizing.simulate(random_contract(seed, 1500))
    assert len(plans) <= 1


@pytest.mark.parametrize("seed", range(10))
def test_nested_quotas_are_settled_as_highs_does(seed):
    rng = np.random.default_rng(seed)
    offered, cost, inner = rng.random(60), rng.uniform(0, 25, 60), rng.integers(-1, 4, 60)
    periods = np.column_stack((inner, np.where(inner < 0, rng.choice([-1, 4, 5], 60), 4 + inner // 2)))
    short = np.append(rng.uniform(0, 8, 4), [*rng.uniform(0, 25, 2), 0])
    assert settlement._are_nested(periods) and not settlement._are_nested(periods[:, ::-1])
    ours, theirs = (
        choose(offered, cost, periods, short, 10.0) for choose in (settlement._cheapest_first, settlement._by_highs)
    )
    assert ours == pytest.approx(theirs, abs=1e-6)


def test_a_store_cannot_deliver_what_the_site_buys_in_the_same_step():
    document = owing([20] * 24, 0 * SUN, LOSSLESS | {"energy_mwh": 1}, grid={}, price_per_mwh=50, penalty_per_mwh=0)
    result = sizing.simulate(document)
    assert result.summary["income"] == pytest.approx(12 * (50 - 20)), "it buys in one hour and delivers in the next"
    assert "delivers_bought_energy" in codes(result)
    assert "delivers_bought_energy" not in codes(
        sizing.simulate(document, overrides={"grid.storage_may_import": False})
    )


def test_a_missing_penalty_and_a_second_buyer_are_warned_of():
    document = owing([20] * 24, SUN)
    assert not codes(sizing.simulate(document))
    assert not codes(sizing.simulate(document, overrides={"contracts.firm.penalty_per_mwh": 0}))
    assert codes(sizing.simulate(document, overrides={"contracts.firm.penalty_per_mwh": None})) == ["free_shortfall"]
    assert codes(sizing.simulate(document, overrides={"contracts.ppa.price_per_mwh": 60})) == ["paid_twice"]


def test_a_hedge_moves_money_and_no_power():
    document = study([10, 100, 40, 70], pv=[1] * 4, store=LOSSLESS)
    hedge = {"power_mw": 2, "price_per_mwh": 60, "when": {"hours": "0-3"}}
    plain, hedged = sizing.simulate(document), sizing.simulate(document | {"contracts": {"hedge": hedge}})
    assert hedged.dispatch.battery_mw.equals(plain.dispatch.battery_mw)
    for name, more in {"income": 60, "no_storage_income": 60, "bound_income": 60, "baseline_income": 0}.items():
        assert hedged.summary[name] == pytest.approx(plain.summary[name] + more), name


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"contracts.firm.quotas": [{"per": "step"}, {"per": "step", "when": EVENING}]}, "quotas.2: shares its hours"),
        ({"contracts.firm.quotas": [{"per": "week"}]}, "quotas.1.per"),
        ({"contracts.firm.quotas": [{"per": "year", "share": 80}]}, "for 80 % write 0.8"),
        ({"contracts.firm.when": "otherwise"}, "firm.when: must name its periods"),
        ({"contracts.firm.when": {"days": "holiday"}}, "firm.when: names holidays"),
        ({"contracts.firm.power_mw": series([-1] * 24)}, "contracts.firm.power_mw"),
        ({"contracts.firm.share": 0.5}, "firm.share: unknown key"),
        (
            {"grid.buy_price": 100, "grid.metering": "net_metering"},
            "firm: is not supported together with grid.metering",
        ),
        (
            {"grid": {"buy_price": 1}, "contracts.hedge": {"power_mw": 1, "price_per_mwh": 1}},
            "against the sell price, so set grid.sell_price",
        ),
    ],
)
def test_what_cannot_be_settled_is_refused_by_name(changes, words):
    with pytest.raises(sizing.InputError, match=words):
        sizing.simulate(owing([20] * 24, SUN), overrides=changes)
