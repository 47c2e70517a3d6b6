"""What each part adds, the ladder, the sensitivities, and the page's controls, against runs of the product."""

import numpy as np
import pandas as pd
import pytest

import sizing
from problems.money.increments import ladder
from problems.money.returns import rate_of_return
from sizing.reports import decision
from sizing.reports.assumptions import assumptions_in_words
from sizing.reports.wording import Quantity, Wording
from sizing.search import session
from tests.cases import BATTERY, FIXED, GRID, PRICE, PV, TERMS, year_study

OPTIMAL = {"strategy": {"name": "optimal"}}
PLAIN = {name: value for name, value in TERMS.items() if name != "risk"} | OPTIMAL
CHEAP = {"storage.battery.capex_per_mwh": 1e5, "generation.pv.capex_per_mw": 3e5}


def simulated(**changes):
    return sizing.simulate(year_study(), overrides=PLAIN | FIXED | changes)


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    changes = PLAIN | GRID | CHEAP | {"search.hurdle_rate": 0.08}
    return sizing.sweep(year_study(), overrides=changes, out=tmp_path_factory.mktemp("sweep"))


def test_a_store_adds_the_difference_of_two_cash_flows():
    both, bare = simulated(), simulated(**{BATTERY: 0})
    own, (first, second) = both.summary["storage"]["battery"], both.summary["parts"]
    assert own["added_npv"] == pytest.approx(both.summary["npv"] - bare.summary["npv"])
    assert own["added_irr"] == pytest.approx(rate_of_return((both.cashflow.net - bare.cashflow.net).to_numpy()).rate)
    assert (first["added_npv"], first["added_irr"]) == pytest.approx((bare.summary["npv"], bare.summary["irr"]))
    assert (second["store"], second["added_npv"]) == ("battery", pytest.approx(own["added_npv"]))
    assert bare.summary["storage"]["battery"]["added_npv"] is None


@pytest.mark.slow
def test_with_two_stores_the_parts_add_up_and_each_is_judged_beside_the_other():
    other = {"storage.other": {"energy_mwh": 4, "power_mw": 1, "capex_per_mwh": 1e5}, "bound": False}
    summary, alone = simulated(**other).summary, simulated(**other, **{BATTERY: 0}).summary
    assert [part["store"] for part in summary["parts"]] == [None, "battery", "other"]
    assert sum(part["added_npv"] for part in summary["parts"]) == pytest.approx(summary["npv"])
    assert summary["storage"]["battery"]["added_npv"] == pytest.approx(summary["npv"] - alone["npv"])


def test_a_search_can_ask_that_the_store_pays_for_itself():
    limits = {"search.constraints": {"storage.battery.added_irr": {"min": 0.1}}}
    rows = sizing.sweep(year_study(), overrides=OPTIMAL | GRID | CHEAP | limits).evaluations
    assert 0 < rows.feasible.sum() < len(rows)
    assert (rows.feasible == (rows["storage.battery.added_irr"] >= 0.1)).all()


def test_a_ladder_worked_by_hand_passes_over_a_poor_step():
    found = ladder(np.array([[-100.0, 120], [-200, 225], [-300, 340], [-400, 442]]))
    assert found["step_irr"] == pytest.approx([0.20, 0.05, 0.15, 0.02])
    assert found["rung_irr"] == pytest.approx([0.20, np.nan, 0.10, 0.02], nan_ok=True)


@pytest.mark.slow
def test_the_ladder_is_the_front_by_capex_and_its_last_paying_rung_is_recommended(swept):
    steps = swept.ladder
    assert steps.capex.tolist() == sorted(swept.front.capex)
    assert steps.step_npv.cumsum().to_numpy() == pytest.approx(steps.npv.to_numpy())
    lower, higher = (simulated(**CHEAP, **steps.loc[row, [PV, BATTERY]].to_dict()).cashflow.net for row in (0, 1))
    assert steps.step_irr[1] == pytest.approx(rate_of_return((higher - lower).to_numpy()).rate)
    assert steps[steps.rung_irr >= 0.08].capex.max() == swept.summary["capex"]


@pytest.mark.slow
def test_a_sweep_too_large_to_keep_its_earnings_has_the_same_ladder(swept, monkeypatch):
    monkeypatch.setattr(session, "_MOST_CARRIED", 0)
    again = sizing.sweep(year_study(), overrides=PLAIN | GRID | CHEAP | {"search.hurdle_rate": 0.08})
    pd.testing.assert_frame_equal(again.ladder, swept.ladder)


def dearer_cells(factor, price=2.2e5):
    return {
        "storage.battery.capex_per_mwh": price * factor,
        "storage.battery.replacement.cost_per_mwh": 9e4 * factor,
        "storage.battery.replacement.cost_per_mw": 1e4 * factor,
        "storage.battery.augmentation.1.cost_per_mwh": 1e5 * factor,
    }


@pytest.mark.slow
@pytest.mark.parametrize("own_terms", [{}, {"storage.battery.tax_credit": {"share": 0.3}}])
def test_a_cell_of_the_sensitivity_is_a_run_with_those_changes(own_terms):
    result = simulated(**own_terms)
    table = result.sensitivity.set_index(["battery_cost_factor", "spread_factor"])
    moved = simulated(**own_terms, **dearer_cells(0.6), **{"grid.sell_price": {"market": PRICE, "spread": 0.8}}).summary
    assert table.loc[0.6, 0.8].tolist() == pytest.approx([moved["npv"], moved["irr"]])
    assert table.loc[1.0, 1.0].tolist() == pytest.approx([result.summary["npv"], result.summary["irr"]])


def test_the_tornado_has_the_irr_of_each_end():
    row = simulated(risk={}).tornado.set_index("factor").loc["O&M"]
    assert row.irr_high == pytest.approx(
        simulated(**{"generation.pv.opex_per_mw_year": 8000 * row.high}).summary["irr"]
    )


@pytest.mark.slow
def test_searched_sizes_are_rounded_and_those_on_a_grid_are_not(swept):
    searched, unit = sizing.run(year_study(), overrides=OPTIMAL | CHEAP), Quantity("", "MWh", 1.0)
    searched.summary["storage"]["battery"]["energy_mwh"] = 27.48
    assert decision.size_text(searched, BATTERY, unit) == "about 27 MWh"
    assert decision.size_text(swept, BATTERY, unit) == f"{swept.summary['design'][BATTERY]:g} MWh"


@pytest.mark.slow
def test_the_flat_range_holds_the_designs_within_a_hundredth_of_the_best(swept):
    result = sizing.load(swept.folder)
    result.evaluations = result.evaluations.iloc[:3].assign(
        **{PV: [5, 10, 15], BATTERY: 10}, npv=[99.5, 100, 98.9], feasible=True
    )
    assert decision.flat_range_line(result).endswith("within 1 % of the best NPV. They have PV added from 5 to 10 MW.")


@pytest.mark.slow
def test_assumptions_are_in_words_with_units(swept):
    tables = {table.head[0]: dict(table.rows) for table in assumptions_in_words(swept)}
    assert tables["Storage: battery"]["Capex"] == "100,000 EUR/MWh"
    assert tables["Storage: battery"]["Energy"] == "0 to 40 MWh, in steps of 10"
    assert tables["Finance"]["Loan, rate"] == "5 %"
    assert not [label for rows in tables.values() for label in rows if "_" in label or "." in label]


@pytest.mark.slow
def test_in_a_notebook_a_result_shows_its_headline_and_front(swept):
    shown = swept._repr_html_()
    assert f"NPV <b>{Wording(swept.summary).figure('npv')}</b>" in shown
    assert shown.count("<img") == 1
    assert "<img" not in simulated()._repr_html_()
