"""The verdict, the recommended design, assumptions and warnings."""

import pytest

import sizing
from tests.cases import BATTERY, GRID, PRICE, PV, swept, year_study

COST = "storage.battery.capex_per_mwh"


@pytest.mark.parametrize(
    "changes",
    [
        {"finance.discount_rate": 0.4},
        {"search.hurdle_rate": 0.4},
        {"finance.discount_rate": 0.4, "search.hurdle_rate": 0.01},
        {"grid.sell_price": 0},
    ],
)
def test_where_nothing_pays_the_answer_is_to_buy_nothing(changes):
    result = swept(**changes)
    nearest = result.summary["search"]["nearest_to_paying"]
    worth = result.evaluations.query("capex > 0")["hurdle_npv" if changes.get("search.hurdle_rate") == 0.4 else "npv"]
    assert result.summary["verdict"] == "buy_nothing"
    assert nearest[worth.name] == worth.max() < 0
    assert repr(result).startswith("Buy nothing. No design pays. The best, with PV added")
    assert result.plot("front").get_suptitle().startswith("Buy nothing")


@pytest.mark.slow
def test_the_page_and_the_command_say_buy_nothing(cli):
    sizes = ("--set", f"{PV}.step=200", "--set", f"{BATTERY}=0")
    code, out, _ = cli("sweep", "plant", *sizes, "--set", "grid.sell_price=0", "--out", "none")
    assert (code, out[:11]) == (0, "Buy nothing")
    assert "<h1>Buy nothing</h1>" in sizing.report("none").read_text(encoding="utf-8")


def test_the_compromise_is_among_designs_that_pay_and_says_what_it_passes_over():
    result = swept(**{"search.objectives": ["npv", "export_mwh"], "finance.discount_rate": 0.09, COST: 5e5})
    assert result.front.npv.min() < 0 < result.summary["npv"]
    assert "It gives up" in repr(swept())


def test_a_design_that_pays_is_recommended_also_if_the_front_has_none():
    result = swept(**{"search.objectives": ["export_mwh"], COST: 2e6})
    assert result.front.npv[0] < 0 < result.summary["npv"]
    assert result.summary["export_mwh"] == result.evaluations.query("npv > 0").export_mwh.max()
    assert "not on the front" in result.front.note[1]


@pytest.mark.parametrize("rate", [0.04, 0.08, 0.11])
def test_the_hurdle_rate_picks_the_highest_npv_at_that_rate(rate):
    result, discounted = swept(**{"search.hurdle_rate": rate}), swept(**{"finance.discount_rate": rate}).evaluations
    on_front = discounted.merge(result.front[[PV, BATTERY]])
    assert result.summary["hurdle_npv"] == pytest.approx(on_front.npv.max())


@pytest.mark.parametrize("algorithm", ["smpso", "nsga2"])
def test_one_objective_is_enough(algorithm):
    search = {"algorithm": algorithm, "objectives": ["npv"], "population": 12, "generations": 12, "patience": 8}
    result = sizing.run(year_study(search=search), progress=False)
    assert len(result.front) == 1
    assert result.summary["npv"] == result.evaluations.npv.max() > 0.98 * swept().evaluations.npv.max()
    assert result.plot("front").axes[0].get_xlabel().startswith("Capex")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("costs", "headline"),
    [
        ({"values": [1e5, 2e5, 3e5]}, 2e5),
        ({"values": [1e5, 2e5, 3e5], "default": 3e5}, 3e5),
        ({"min": 1e5, "max": 3e5, "step": 1e5, "default": 2.5e5}, 2.5e5),
        ({"values": [1e5, 2e5]}, 2e5),
    ],
)
def test_each_assumption_has_its_own_front(costs, headline):
    result = swept(**{COST: costs})
    assert result.summary["search"]["assumptions"] == {COST: headline}
    assert result.summary["npv"] == swept(**{COST: headline}).summary["npv"]
    for cost, front in result.front.groupby(COST):
        alone = swept(**{COST: cost})
        assert list(front.npv) == list(alone.front.npv)
        assert list(front.npv[front.verdict == "buy"]) == [alone.summary["npv"]]


def test_a_search_picks_no_assumption():
    result = sizing.run(year_study(), overrides={COST: {"min": 1e5, "max": 3e5}}, progress=False)
    assert sorted(set(result.evaluations[COST])) == [1e5, 2e5, 3e5]
    assert result.summary["npv"] == sizing.run(year_study(), overrides={COST: 2e5}, progress=False).summary["npv"]


def test_price_files_are_assumptions_and_products_are_choices():
    products = [{"energy_mwh": size, "duration_h": 2, "capex_per_mwh": cost} for size, cost in ((5, 3e5), (9, 2e5))]
    changes = {"storage": {"battery": {"values": products}}, "grid.sell_price": {"values": [PRICE * 2, PRICE]}}
    result = sizing.sweep(year_study(), overrides=changes | {PV: 5}, progress=False)
    assert result.summary["search"]["assumptions"] == {"grid.sell_price": "series #2"}


def test_a_constraint_does_not_make_the_rosy_assumption_the_headline():
    costs = {"generation.pv.capex_per_mw": {"values": [3e5, 3e6]}, BATTERY: 0, "search.constraints.irr.min": 0.06}
    result = swept(**costs)
    assert result.summary["search"]["assumptions"] == {"generation.pv.capex_per_mw": 3e6}
    assert "design" not in result.summary
    assert "buy" in set(result.front.verdict)


@pytest.mark.slow
def test_another_design_is_shown_under_its_own_assumptions(tmp_path):
    cost = "generation.pv.capex_per_mw"
    changes = GRID | {cost: {"values": [3e5, 4e5, 3e6]}, BATTERY: 0}
    front = sizing.sweep(year_study(), overrides=changes, out=tmp_path, progress=False).front
    page = sizing.report(tmp_path, design=front.index[front[cost] == 3e6][0] + 1)
    summary = sizing.load(page.parent).summary
    assert (summary["verdict"], summary["search"]["assumptions"]) == ("buy_nothing", {cost: 3e6})
    assert set(front[cost][list(summary["search"]["picks"].values())]) == {3e6}
    assert "3,000,000" in page.read_text(encoding="utf-8")
