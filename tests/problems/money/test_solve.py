"""[solve]: prices by hand, what it costs in simulations, and what a search makes of it."""

import numpy as np
import pytest

import sizing
from problems import solving
from tests.cases import FIXED, GRID, LOSSLESS, SCALED, SUN, ZONES, series, study, year_study, years_trading

PPA, TOLL = "contracts.ppa.price_per_mwh", "contracts.toll.price_per_mw_year"
ANNUITY = (1 - 1.1**-10) / 0.1
MWH_A_YEAR = 6 * 365


def farm(key=PPA, **solve):
    document = study(ZONES, pv=SUN, finance=SCALED, contracts={"ppa": {"price_per_mwh": 40}})
    document["generation"]["pv"] |= {"existing_mw": 0, "added_mw": 1, "capex_per_mw": 1e6, "opex_per_mw_year": 1e4}
    return document | {"solve": {"key": key, "figure": "irr", "target": 0.1} | solve}


def battery(key, **changes):
    """It earns 200 a day on the market."""
    document = study(ZONES, store=LOSSLESS | {"capex_per_mwh": 4e5}, finance=SCALED)
    return document | {"solve": {"key": key, "figure": "irr", "target": 0.1}} | changes


def test_a_ppa_pays_the_annuity_and_the_upkeep():
    result = sizing.simulate(farm())
    price = (1e6 / ANNUITY + 1e4) / MWH_A_YEAR
    assert (result.summary["solved_price"], result.summary["irr"]) == pytest.approx((price, 0.1))
    assert result.summary["income"] == pytest.approx(6 * price), "all figures are at that price"
    assert result.summary["solve"]["given"] == 40 and result.study["contracts"]["ppa"]["price_per_mwh"] == 40


def test_a_key_in_kwh_is_answered_in_kwh():
    by_mwh, by_kwh = (sizing.simulate(farm(key)) for key in (PPA, "contracts.ppa.price_per_kwh"))
    assert by_kwh.summary["solved_price"] == pytest.approx(by_mwh.summary["solved_price"] / 1000)
    assert "/kWh" in repr(by_kwh).splitlines()[0]


def test_a_target_npv_is_at_the_discount_rate():
    summary = sizing.simulate(farm(figure="npv", target=5e5)).summary
    assert (summary["solved_price"], summary["npv"]) == pytest.approx((1.6e6 / 10 / MWH_A_YEAR, 5e5))


def test_the_cost_that_a_battery_can_bear():
    summary = sizing.simulate(battery("storage.battery.capex_per_mwh")).summary
    assert summary["solved_price"] == pytest.approx(200 * 365 * ANNUITY / 2)
    assert summary["capex"] == pytest.approx(2 * summary["solved_price"])


def test_only_a_contracts_price_is_called_a_bid():
    assert "That is the lowest bid" in repr(sizing.simulate(farm()))
    assert "lowest bid" not in repr(sizing.simulate(farm("generation.pv.capex_per_mw")))


def test_the_grant_that_it_needs():
    summary = sizing.simulate(battery("finance.grant.amount", finance=SCALED | {"grant": {"amount": 0}})).summary
    assert summary["solved_price"] == pytest.approx(8e5 - 200 * 365 * ANNUITY)


@pytest.mark.parametrize("name", ["toll", "floor"])
def test_a_toll_or_a_floor_from_a_first_guess_of_nothing(name):
    """A floor of 0 does nothing, and nor does one a little higher."""
    document = battery(f"contracts.{name}.price_per_mw_year", contracts={name: {"price_per_mw_year": 0}})
    assert sizing.simulate(document).summary["solved_price"] == pytest.approx(8e5 / ANNUITY)


def test_the_loan_is_sized_again_at_each_price():
    debt = {"dscr": 2, "rate": 0, "years": 10, "dsra_months": 6}
    summary = sizing.simulate(farm(figure="equity_irr"), overrides={"finance.debt": debt}).summary
    payment = 1e6 / (10 + ANNUITY - 0.5 + 0.5 * 1.1**-10)  # the owners get as much as the bank does
    assert (summary["debt"], summary["equity_irr"]) == pytest.approx((10 * payment, 0.1))


def test_a_price_that_moves_the_dispatch_is_simulated_again():
    """At the first guess the store would not serve the contract at all."""
    firm = {"power_mw": 1, "price_per_mwh": 1, "penalty_per_mwh": 0, "when": {"hours": "6-8"}}
    document = battery("contracts.firm.price_per_mwh", contracts={"firm": firm})
    summary = sizing.simulate(document).summary
    a_day = 8e5 / ANNUITY / 365  # of which the evening brings 2·(120 − 50), and the contract 2·(price − 20)
    assert summary["solved_price"] == pytest.approx((a_day - 140) / 2 + 20)
    assert (summary["firm_share"], summary["irr"]) == pytest.approx((1, 0.1))


@pytest.mark.parametrize(
    "document",
    [
        farm(),
        farm("grid.sell_price") | {"contracts": {}, "grid": {"sell_price": 30}},
        farm("generation.pv.opex_per_mw_year", target=-0.1),
        battery(TOLL, contracts={"toll": {"price_per_mw_year": 1}}),
        battery("contracts.hedge.price_per_mwh", contracts={"hedge": {"power_mw": 1, "price_per_mwh": 1}}),
        battery("contracts.capacity.price_per_mw_year", contracts={"capacity": {"price_per_mw_year": 0}}),
    ],
    ids=lambda document: document["solve"]["key"],
)
def test_a_price_that_moves_no_power_takes_no_second_simulation(document, monkeypatch):
    monkeypatch.setattr(solving, "simulate", lambda *given: pytest.fail("it was simulated again"))
    changes = {"generation.pv.degradation_per_year": 0.01, "finance.price_escalation": 0.02}
    in_full = sizing.simulate(document, overrides=changes).summary
    rows = sizing.sweep(document, overrides=changes | {"finance.tax_rate": {"values": [0]}}, progress=False).evaluations
    for name, value in rows.select_dtypes("number").iloc[0].dropna().items():
        assert value == pytest.approx(in_full.get(name, value), rel=1e-9, abs=1e-6), name


def test_a_ppa_on_a_part_of_the_output_moves_the_curtailment():
    changes = {"grid.sell_price": series(np.where(np.arange(24) == 12, -60, 50)), "contracts.ppa.share": 0.5}
    result = sizing.simulate(farm(), overrides=changes)
    assert result.summary["irr"] == pytest.approx(0.1, abs=1e-6) and not result.summary["curtailed_mwh"]
    assert sizing.simulate(farm(), overrides=changes | {"solve": None}).summary["curtailed_mwh"] == 1


@pytest.mark.parametrize(
    ("document", "reason"),
    [
        (
            battery("storage.battery.opex_per_year"),
            "falls short of an IRR of 10 % even if the fixed yearly O&M of the battery is 0",
        ),
        (
            battery("storage.battery.wear_cost_per_mwh")
            | {"storage": {"battery": LOSSLESS | {"capex_per_mwh": 4e5, "wear_cost_per_mwh": 5}}},
            "does not change|falls short",
        ),
        (
            farm("contracts.capacity.price_per_mw_year") | {"contracts": {"capacity": {"price_per_mw_year": 1}}},
            "does not change",
        ),
        (
            battery("contracts.floor.price_per_mw_year", contracts={"floor": {"price_per_mw_year": 9}})
            | {"storage": {"battery": LOSSLESS | {"capex_per_mwh": 1}}},
            "earns more than",
        ),
    ],
)
def test_a_target_that_no_price_reaches_is_null_with_the_reason(document, reason):
    result, plain = sizing.simulate(document), sizing.simulate(document, overrides={"solve": None})
    assert result.summary["solved_price"] is None and result.summary["verdict"] is None
    warning = result.summary["warnings"][0]
    assert warning["code"] == "no_solved_price" and any(each in warning["text"] for each in reason.split("|"))
    assert result.summary["npv"] == plain.summary["npv"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"solve.key": "contracts.ppa.price_per_mw"}, f"has no contracts.ppa.price_per_mw; the nearest are {PPA}"),
        ({"solve.key": "contracts.cfd.price_per_mwh"}, "has no contracts.cfd.price_per_mwh; the nearest are"),
        ({"solve.key": "generation.pv.added_mw"}, "is neither a price nor a cost; the nearest are generation.pv."),
        ({"solve.key": "finance.price_escalation"}, "is neither a price nor a cost"),
        ({"solve.key": "grid.sell_price"}, "grid.sell_price is a series; give it as a number"),
        ({"solve.key": "grid.buy_price"}, "grid.buy_price is not given"),
        ({"solve.key": ""}, "solve.key"),
        ({"solve.target": 10}, "solve.target: .*for 10 % write 0.1"),
        ({"solve.figure": "equity_irr"}, "needs a loan"),
        ({"finance": None}, r"solve: needs a \[finance\] table"),
        ({PPA: {"min": 0, "max": 9}}, r"is found by \[solve\], so it cannot be free"),
        ({"solve.key": {"values": [PPA, "finance.capex_fixed"]}}, "must be the same for all designs"),
    ],
)
def test_a_key_that_cannot_be_solved_for_is_refused(changes, words):
    with pytest.raises(sizing.InputError, match=words):
        sizing.simulate(farm(), overrides=changes)


def test_a_bid_holds_in_every_scenario_and_under_every_stress():
    changes = {"contracts.ppa.share": 0.5, "scenarios.same": {}, "scenarios.poor": {"grid": {"sell_price": 10}}}
    result = sizing.simulate(farm(figure="npv", target=0), overrides=changes)
    assert result.risk.npv.tolist() == pytest.approx([0, -10 * MWH_A_YEAR * 0.5 * 40], abs=1)
    fallen = result.stress.set_index(["source", "factor"]).npv["Contract prices", 0.8]
    assert fallen == pytest.approx(-10 * MWH_A_YEAR * 0.5 * 0.2 * result.summary["solved_price"], rel=1e-5)


def test_one_price_serves_the_mean_of_the_history_years():
    document = years_trading({2019: 10, 2021: 50}, history=[2019, 2021])
    document["solve"] = {"key": "storage.battery.capex_per_mwh", "figure": "npv", "target": 0}
    result = sizing.simulate(document)
    assert result.summary["solved_price"] == pytest.approx(10 * 365 * 30)
    assert result.history.npv.tolist() == pytest.approx([-10 * 365 * 40, 10 * 365 * 40])


BIDDING = {
    "generation.pv.existing_mw": 0,
    "storage.battery.capex_per_mwh": 5e5,
    "contracts.ppa": {"price_per_mwh": 50},
    "solve": {"key": PPA, "figure": "irr", "target": 0.02},
}


@pytest.fixture(scope="module")
def bids():
    return sizing.sweep(year_study(), overrides=GRID | BIDDING, progress=False)


def test_a_search_recommends_the_lowest_bid_though_its_npv_is_negative(bids):
    rows = bids.evaluations
    assert bids.summary["search"]["objectives"] == {"solved_price": "min"}
    assert bids.summary["solved_price"] == pytest.approx(rows.solved_price.min())
    assert bids.summary["verdict"] == "buy" and bids.summary["npv"] < 0
    assert rows[rows.feasible].irr.to_numpy() == pytest.approx(0.02, abs=5e-5), "the price is within 0.1 %"
    assert bids.ladder is None and bids.flows.capex.tolist() == [bids.summary["capex"]]


def test_a_design_without_a_price_is_infeasible(bids):
    without_pv = bids.evaluations[bids.evaluations["generation.pv.added_mw"] == 0]
    assert not without_pv.feasible.any() and without_pv.reason.str.contains("no solved price").all()


def test_the_figure_that_is_solved_for_gives_way_as_an_objective_and_a_cost_is_to_be_high():
    changes = {"solve": {"key": "storage.battery.capex_per_mwh", "target": 0.05}, "search.objectives": ["irr", "capex"]}
    result = sizing.sweep(year_study(), overrides=FIXED | changes | {"storage.battery.energy_mwh": {"values": [5, 10]}})
    assert result.summary["search"]["objectives"] == {"solved_price": "max", "capex": "min"}
    assert any("takes its place" in note for note in result.summary["notes"])


@pytest.mark.slow
def test_a_surrogate_finds_the_lowest_bid(bids):
    found = sizing.run(year_study(), overrides=BIDDING | {"search.simulations": 25}, progress=False).summary
    assert found["solved_price"] <= 1.001 * bids.summary["solved_price"]
    assert found["search"]["surrogate"]["error"]["solved_price"]["median"] < 0.1 * bids.evaluations.solved_price.std()


@pytest.mark.slow
def test_each_strategy_gets_its_own_price():
    document = battery(TOLL, contracts={"toll": {"price_per_mw_year": 1, "share": 0.5}})
    table = sizing.compare(document | {"compare": {"rest": {"name": "balancing"}}}).comparison.set_index("strategy")
    assert np.isnan(table.solved_price["no storage"])
    assert table.solved_price["rest"] - table.solved_price["optimal"] == pytest.approx(200 * 365)


def test_a_scenario_keeps_its_own_price_even_if_that_is_the_first_guess():
    scenarios = {"scenarios.bid": {}, "scenarios.offered": {"contracts": {"ppa": {"price_per_kwh": 0.04}}}}
    risk = sizing.simulate(farm(figure="npv", target=0), overrides=scenarios).risk
    assert risk.npv.tolist() == pytest.approx([0, 10 * MWH_A_YEAR * 40 - 1.1e6], abs=1e-3)


def test_a_loan_of_all_the_capex_leaves_no_equity_irr_to_solve_for():
    debt = {"dscr": 1, "rate": 0, "years": 10}
    summary = sizing.simulate(farm(figure="equity_irr"), overrides={"finance.debt": debt}).summary
    assert summary["solved_price"] is None and "no solved price" in summary["warnings"][0]["text"]


def test_a_premium_that_the_first_guess_does_not_reach():
    document = farm("contracts.sliding_premium.price_per_mwh") | {
        "contracts": {"sliding_premium": {"price_per_mwh": 0}}
    }
    assert sizing.simulate(document).summary["solved_price"] == pytest.approx((1e6 / ANNUITY + 1e4) / MWH_A_YEAR)


def test_a_search_warns_of_designs_that_need_no_price_and_of_seeking_the_lowest_cost():
    def codes(document):
        changes = {"storage.battery.capex_fixed": 1e5, "storage.battery.energy_mwh": {"values": [0.2, 2]}}
        return {each["code"] for each in sizing.sweep(document, overrides=changes).summary["warnings"]}

    cheap = {"storage": {"battery": LOSSLESS | {"capex_per_mwh": 1e5}}}
    assert "beats_target" in codes(battery("finance.grant.amount", finance=SCALED | {"grant": {}}, **cheap))
    by_cost = battery("storage.battery.capex_per_mwh")
    assert "seeks_lowest_cost" in codes(by_cost | {"search": {"objectives": ["solved_price"]}})
    assert not codes(by_cost) & {"seeks_lowest_cost", "beats_target"}


@pytest.mark.slow
def test_a_surrogate_guesses_the_cost_of_new_cells():
    changes = {
        "storage.battery.replacement": {"year": 10, "cost_per_mwh": 1e5},
        "solve": {"key": "storage.battery.replacement.cost_per_mwh", "target": 0.04},
        "search.simulations": 20,
    }
    found = sizing.run(year_study(), overrides=changes, progress=False).summary["search"]
    assert "solved_price" in found["surrogate"]["error"]
