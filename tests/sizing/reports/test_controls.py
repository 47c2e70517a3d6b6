"""The page's controls, against runs of the product with the same changes."""

import json

import numpy as np
import pytest

import sizing
from sizing.reports.page import write_page
from sizing.reports.what_if import what_if_data
from sizing.reports.wording import Wording
from tests.browser import needs_chromium, probed
from tests.cases import BATTERY, FIXED, GRID, PRICE, PV, series, year_study
from tests.sizing.reports.test_committee import CHEAP, PLAIN, dearer_cells

MOVES = {"generation": 120, "storage": 70, "opex": 150, "discount": 5.5, "hurdle": 10, "tax": 35, "loan_rate": 6.5}
CASES = {
    "hurdle": {"search.hurdle_rate": 0.08},
    "compromise": {"finance.tax_losses": "refund", "search.constraints": {"capex": {"max": 6e6}}},
    "about the loan": {"search.objectives": ["npv", "equity_irr"], "search.constraints": {"min_dscr": {"min": 1.2}}},
    "own terms": {
        "search.hurdle_rate": 0.08,
        "storage.battery.grant": {"share": 0.1, "amount": 5e4},
        "storage.battery.depreciation": {"years": 7},
        "contracts.floor": {"price_per_mw_year": 4e4},
    },
}


@pytest.mark.slow
@needs_chromium
@pytest.mark.parametrize("case", CASES)
def test_the_controls_give_what_a_run_with_the_same_changes_gives(case, tmp_path):
    given = PLAIN | GRID | CHEAP | CASES[case]
    saved = sizing.sweep(year_study(), overrides=given, out=tmp_path / "out")
    changes = {"generation.pv.capex_per_mw": 3.6e5, "generation.pv.opex_per_mw_year": 12_000, **dearer_cells(0.7, 1e5)}
    changes |= {"finance.discount_rate": 0.055, "finance.tax_rate": 0.35, "finance.debt.rate": 0.065}
    changes |= {"search.hurdle_rate": 0.1} if "search.hurdle_rate" in given else {}
    moved = sizing.sweep(year_study(), overrides=given | changes)
    probe = f"""<script>
      const moves = {json.dumps(MOVES)}, given = {{hurdle: null}};
      const text = (id) => document.getElementById("moved-" + id).textContent;
      const texts = () => ["answer", "figures", "edge", "loan"].map(text);
      const before = texts();
      for (const each of form.querySelectorAll("input")) {{
        each.value = moves[each.name] ?? each.value;
        given[each.name] = each.value / 100;
      }}
      form.dispatchEvent(new Event("input"));
      const found = answer(study, given), front = found.front.map((row) => [row.npv, row.irr, row.debt]);
      front.sort((one, other) => other[0] - one[0]);
      parent.postMessage(JSON.stringify([before, texts(), front, found.shown.net]), "*");
    </script>"""
    page = sizing.report(saved.folder).read_text()  # drawn again, from the files alone
    before, after, front, net = probed(page + probe, tmp_path)
    for texts, result in ((before, saved), (after, moved)):
        words = Wording(result.summary)
        assert texts[0] == f"Recommended: PV added {words.figure(PV)}, battery energy {words.figure(BATTERY)}"
        assert texts[1] == f"NPV {words.figure('npv')}, IRR {words.figure('irr')}, capex {words.figure('capex')}"
        assert texts[3].endswith(f"equity IRR {words.figure('equity_irr')}, lowest DSCR {words.figure('min_dscr')}")
        assert bool(texts[2]) == (result.summary["design"][PV] == 20 or result.summary["design"][BATTERY] == 40)
    assert np.array(front) == pytest.approx(moved.front[["npv", "irr", "debt"]].to_numpy(), rel=1e-6)
    assert net == pytest.approx(moved.cashflow.net.tolist(), rel=1e-6, abs=0.1)


LOANS = {
    "by share": {"share": 0.7, "rate": 0.05, "years": 12, "fee_share": 0.02, "dsra_months": 6, "reserve_years": 4},
    "capped": {"dscr": 1.1, "rate": 0.04, "years": 15, "max_amount": 1e6, "equity_discount_rate": 0.1},
    "two ratios": {"dscr": 1.25, "merchant_dscr": 1.9, "rate": 0.05, "years": 14, "reserve_years": 3},
    "downside": {"dscr": 1.2, "rate": 0.05, "years": 10, "downside": {"price_level": 0.7, "dscr": 1.05}},
}
CONTRACTS = {
    "ppa": {"price_per_mwh": 60, "share": 0.3, "years": 6},
    "hedge": {"power_mw": 1, "price_per_mwh": 75, "years": 5},
    "toll": {"price_per_mw_year": 6e4, "share": 0.4, "years": 7},
    "capacity": {"price_per_mw_year": 2e4},
}


def held(changes):
    """A design whose flows no price changes."""
    hour = np.arange(len(PRICE)) % 24
    schedule = {"name": "schedule", "power_mw": series(np.select([hour == 12, hour == 19], [-3, 2.5]))}
    fixed = {"strategy": schedule, "grid.must_run": True, "grid.export_limit_mw": 30, "bound": False}
    return sizing.simulate(year_study(), overrides=FIXED | changes | fixed)


def at_prices(energy, contracts):
    terms = {
        name: {key: own * contracts if key.startswith("price") else own for key, own in each.items()}
        for name, each in CONTRACTS.items()
    }
    return {"grid.sell_price": PRICE * energy, "contracts": terms, "storage.battery.availability": 0.95}


@pytest.mark.slow
@needs_chromium
@pytest.mark.parametrize("loan", LOANS)
def test_one_designs_controls_follow_the_loan_and_the_prices(loan, tmp_path):
    energy, contracts = (
        (1, 1) if loan == "downside" else (0.7, 1.2)
    )  # there the page says that a price control is an estimate
    given = PLAIN | CHEAP | {"finance.debt": LOANS[loan]}
    write_page(held(given | at_prices(1, 1)), {}, tmp_path / "page.html")
    size = {"share": 0.5} if "share" in LOANS[loan] else {"dscr": 1.5}
    changes = {f"finance.debt.{name}": value for name, value in (size | {"rate": 0.07}).items()}
    moved = held(given | at_prices(energy, contracts) | changes).summary
    moves = {name.replace("finance.debt.", "loan_"): value for name, value in changes.items()}
    moves |= {"energy_price": energy, "contract_price": contracts}
    rates = {"discount": moved["finance"]["discount_rate"], "tax": moved["finance"]["tax_rate"], "hurdle": None}
    names = ["npv", "irr", "debt", "equity_npv", "equity_irr", "min_dscr"]
    probe = f"""<script>
      const shown = answer(study, {json.dumps(moves | rates | {"generation": 1, "storage": 1, "opex": 1})}).shown;
      const sliders = [...form.querySelectorAll("input")].map((each) => each.name);
      parent.postMessage(JSON.stringify([sliders, {json.dumps(names)}.map((name) => shown[name])]), "*");
    </script>"""
    sliders, figures = probed((tmp_path / "page.html").read_text() + probe, tmp_path)
    assert moves.keys() <= set(sliders)
    assert figures == pytest.approx([moved[name] for name in names], rel=1e-6)


@pytest.mark.parametrize(
    ("changes", "why"),
    [
        ({"contracts.floor.price_per_mw_year": 4e4}, "what a floor pays"),
        ({"contracts.sliding_premium.price_per_mwh": 70}, "sliding"),
        ({"contracts.sliding_premium.price_per_mwh": 70, PV: 0, "load.profile": 0 * PRICE + 1}, "sliding"),
        ({"grid.minimum_bill_per_month": 1e5, "load.profile": 0 * PRICE + 9}, "minimum bill"),
    ],
)
def test_a_price_that_a_term_bends_has_no_control(changes, why):
    data = what_if_data(held(changes))
    assert not [each for each in data["controls"] if each["name"].endswith("_price")]
    assert why in " ".join(data["notes"])


@pytest.mark.slow
def test_a_search_about_another_figure_says_why_it_has_no_controls(tmp_path):
    result = sizing.sweep(year_study(), overrides=PLAIN | GRID | {"search.objectives": ["npv", "payback_years"]})
    write_page(result, {}, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert "cannot work out the payback of each design again" in page
    assert 'id="controls"' not in page
