"""Offers by their labels, and the designs that a page names."""

import openpyxl
import pytest

import sizing
from sizing.reports.assumptions import assumptions_in_words
from sizing.reports.designs import against_ends, design_tables, marked_designs
from sizing.reports.page import write_page
from tests.cases import BATTERY, PV, year_study
from tests.office import rows_of

SMALL = {"energy_mwh": 4, "power_mw": 2, "capex_fixed": 4e5}
LARGE = {"energy_mwh": 10, "power_mw": 4, "capex_fixed": 9e6, "charge_efficiency": 0.9}


def offered(*offers, **rest):
    study = year_study(strategy={"name": "optimal"}, storage={"battery": {"values": list(offers)}}, **rest)
    study["generation"]["pv"]["added_mw"] = 0
    return study


def swept(study, **changes):
    return sizing.sweep(study, overrides=changes, progress=False)


def rows(table):
    return {label: cells for label, *cells in table.rows}


def test_offers_stand_side_by_side_under_their_labels(tmp_path):
    result = swept(offered(SMALL | {"label": "Acme"}, LARGE | {"label": "Volt"}))
    (table,) = design_tables(result)
    assert table.head[1:] == result.evaluations["storage.battery"].tolist() == ["Acme", "Volt"]
    assert rows(table)["Battery energy (MWh)"] == ["4", "10"]
    assert rows(table)["Verdict"] == ["Recommended", "Does not pay"]
    write_page(result, {}, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert "<h1>Acme: Add 4 MWh" in page
    assert not [text for text in ('id="front"', "Highest NPV", "Highest IRR", "energy_mwh=") if text in page]
    terms = {each.title: dict(each.rows) for each in assumptions_in_words(result)}
    assert (terms["Storage: battery"]["Offer"], terms["Storage: battery"]["Charge efficiency"]) == ("Acme", "95 %")
    assert terms["Storage: battery, Volt"]["Charge efficiency"] == "90 %"


def test_offers_without_labels_are_numbered_and_keep_their_names_in_the_files():
    result = swept(offered(SMALL, LARGE))
    assert design_tables(result)[0].head[1:] == ["Offer 1", "Offer 2"]
    assert result.evaluations["storage.battery"][0] == "energy_mwh=4 power_mw=2 capex_fixed=400000.0"


def test_labelled_offers_that_differ_in_price_alone_are_a_choice():
    dear, cheap = SMALL | {"capex_fixed": 5e5}, SMALL
    assert swept(offered(dear, cheap)).summary["search"]["assumptions"]
    labelled = swept(offered(dear | {"label": "Dear"}, cheap | {"label": "Cheap"})).summary
    assert (labelled["search"]["assumptions"], labelled["design"]) == ({}, {"storage.battery": "Cheap"})


def test_labelled_prices_stay_an_assumption():
    prices = [{"market": year_study()["grid"]["sell_price"], "factor": each, "label": f"x{each}"} for each in (1, 2)]
    result = swept(offered(SMALL | {"label": "A"}), **{"grid.sell_price": {"values": prices, "default": "x1"}})
    assert result.summary["search"]["assumptions"] == {"grid.sell_price": "x1"}


@pytest.mark.slow
def test_each_offer_stands_with_its_best_design_with_every_year_simulated():
    aged = {"ageing": {"cell": "lfp"}}
    study = offered(SMALL | aged | {"label": "A"}, LARGE | aged | {"label": "B"})
    result = swept(study, **{PV: {"values": [0, 2, 4]}, "search.hurdle_rate": 0.04})
    shown = rows(design_tables(result)[1])
    for place, label in enumerate("AB"):
        own = result.evaluations[result.evaluations["storage.battery"] == label]
        best = own.loc[own.npv.idxmax()]
        assert shown["PV added (MW)"][place] == str(best[PV])
        in_full = sizing.simulate(study, overrides={PV: int(best[PV]), "storage.battery.default": label})
        assert best.npv == pytest.approx(in_full.summary["npv"])


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        (["A", "A"], "two of its values have the label"),
        (["A", 2], "must be a line of text"),
        (["A", " "], "text"),
        (["A", "B\nC"], "text"),
    ],
)
def test_a_bad_label_is_refused(labels, cause):
    with pytest.raises(sizing.InputError, match=cause):
        swept(offered(SMALL | {"label": labels[0]}, LARGE | {"label": labels[1]}))


@pytest.mark.slow
def test_labels_stay_text_and_survive_a_saved_folder(tmp_path):
    labels = ["=1+1", "<b>2024</b>\N{NO-BREAK SPACE}Ltd"]
    sizing.sweep(offered(SMALL | {"label": labels[0]}, SMALL | {"label": labels[1], "power_mw": 1}), out=tmp_path)
    saved = sizing.load(tmp_path)
    assert design_tables(saved)[0].head[1:] == labels
    assert "<b>2024" not in (tmp_path / "report.html").read_text()
    book = openpyxl.load_workbook(tmp_path / "study.xlsx")
    assert rows_of(book, "Offers")["The offers"] == labels and book["Offers"]["B1"].data_type == "s"
    again = sizing.load(sizing.report(tmp_path, design=1, progress=False).parent)
    assert again.summary["design"]["storage.battery"] == saved.front["storage.battery"][0]


@pytest.mark.parametrize(("smallest_mwh", "is_named"), [(0.01, False), (2, True)])
def test_a_design_too_small_to_build_is_not_named_for_its_irr(smallest_mwh, is_named):
    changes = {PV: 0, BATTERY: {"values": [smallest_mwh, 8, 16]}, "storage.battery.capex_per_mwh": 1e5}
    result = swept(
        year_study(strategy={"name": "optimal"}), **changes, **{"finance.capex_fixed": 0, "search.hurdle_rate": 0.04}
    )
    assert result.front[BATTERY][result.summary["search"]["picks"]["highest irr"]] == smallest_mwh
    assert list(marked_designs(result)) == ["Recommended (highest NPV)", *["Highest IRR"] * is_named]
    assert ("too small to be an alternative" in " ".join(against_ends(result))) != is_named


def loans(**rates):
    return {"values": [{"label": label, "share": 0.6, "rate": rate, "years": 10} for label, rate in rates.items()]}


@pytest.mark.parametrize("search", [{}, {"hurdle_rate": 0.05}])
def test_loans_are_ranked_by_what_the_owners_get(search):
    study = offered(SMALL | {"label": "A"}, LARGE | {"label": "B"}, search=search)
    result = swept(study, **{"finance.debt": loans(Dear=0.12, Cheap=0.03)})
    assert result.summary["design"] == {"storage.battery": "A", "finance.debt": "Cheap"}
    assert rows(design_tables(result)[1])["Loan"] == ["Cheap", "Cheap"]


def test_loans_cannot_be_weighed_by_figures_before_debt():
    with pytest.raises(sizing.InputError, match="add equity_npv or equity_irr"):
        swept(offered(SMALL), **{"finance.debt": loans(Dear=0.12, Cheap=0.03), "search.objectives": ["npv"]})


def test_a_contract_that_the_baseline_shares_is_no_offer():
    prices = [{"label": f"PPA {price}", "price_per_mwh": price} for price in (30, 90)]
    with pytest.raises(sizing.InputError, match="another baseline"):
        swept(offered(SMALL), **{"contracts.ppa": {"values": prices}})
    shares = swept(offered(SMALL), **{"contracts.ppa": {"price_per_mwh": 30, "share": {"values": [0.2, 0.8]}}})
    assert "moving_baseline" in [each["code"] for each in shares.summary["warnings"]]


@pytest.mark.slow
def test_another_design_keeps_the_offers_names_and_no_table_of_other_assumptions(tmp_path):
    nested = {"replacement": {"year": 10, "cost_per_mwh": 1e4}}
    rates = {"finance.discount_rate": {"values": [0.04, 0.15], "default": 0.04}}
    saved = sizing.sweep(offered(nested | SMALL, nested | LARGE), overrides=rates, out=tmp_path, progress=False)
    page = sizing.report(tmp_path, design=len(saved.front), progress=False)
    other = sizing.load(page.parent)
    (table,) = design_tables(other)
    assert "<h1>Offer 1: Add" in page.read_text()
    assert table.rows[0][table.head.index("NPV (EUR)")] == f"{other.summary['npv']:,.0f}"


def test_designs_on_other_finance_terms_are_not_priced_on_the_winners():
    tables = [
        {"years": 20, "discount_rate": 0.04, "tax_rate": tax, "debt": {"share": share, "rate": 0.05, "years": 9}}
        for tax, share in ((0, 0.5), (0.3, 0.6))
    ]
    result = swept(offered(SMALL | {"label": "A"}), finance={"values": tables})
    assert len(result.evaluations) == 2 and len(result.flows) == 1
