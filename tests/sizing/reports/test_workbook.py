import io
import re

import openpyxl
import pytest

import sizing
from sizing.reports.workbook.study_book import write_workbook
from tests.cases import FIXED, PRICE, TERMS, year_study, years_trading
from tests.mixes import posed, random_mix
from tests.office import needs_office, printed_pages, recalculate, rows_of

LIVE = ("Summary", "Assumptions", "Cash flow", "Profit and loss", "Loan")


@pytest.mark.slow
@needs_office
def test_the_workbook_shows_the_summarys_irr_or_none(tmp_path):
    """SAM 123 and 1403."""
    late = "storage.battery.replacement"
    cases = {
        "two roots and a loss": {late: {"year": 20, "cost_per_mwh": 1.6e6}},
        "two roots and a gain": {late: {"year": 20, "cost_per_mwh": 3e5}},
        "a deep loss": {"storage.battery.capex_per_mwh": 1e8, "finance.years": 100},
        "no root": {"finance.opex_per_year": 1e7},
        "a late start": {"finance.construction": [0, 1]},
        "nothing invested": {"storage.battery.capex_per_mwh": 0, "generation.pv.added_mw": 0, "finance.capex_fixed": 0},
    }
    ours = {}
    for name, changes in cases.items():
        result = sizing.simulate(year_study(), overrides=FIXED | changes)
        write_workbook(result, tmp_path / f"{name}.xlsx")
        openpyxl.load_workbook(tmp_path / f"{name}.xlsx").save(tmp_path / f"{name}.xlsx")  # drops the stored results
        ours[name] = result.summary["irr"]
    assert [irr is None for irr in ours.values()] == [True, False, False, True, False, True]
    recalculate(tmp_path)
    for name, irr in ours.items():
        sheet = openpyxl.load_workbook(tmp_path / "done" / f"{name}.xlsx", data_only=True)["Assumptions"]
        found = next(row[1] for row in sheet.iter_rows(values_only=True) if row[0] == "IRR")
        assert found == ("none" if irr is None else pytest.approx(irr, rel=1e-7)), name


@pytest.mark.slow
@needs_office
def test_the_workbook_recalculates_to_our_figures(tmp_path):
    sizing.simulate(year_study(), overrides=FIXED | TERMS, out=tmp_path / "run")
    edits = {
        "same": ({}, {}),
        "changed": (
            {
                "Discount rate": 0.07,
                "Inflation of costs": 0.03,
                "Tax losses refunded (1) or carried forward (0)": 1,
                "PV": 6e5,
            },
            {
                "finance.discount_rate": 0.07,
                "finance.inflation": 0.03,
                "finance.tax_losses": "refund",
                "generation.pv.capex_per_mw": 6e5,
            },
        ),
    }
    for name, (cells, _) in edits.items():
        book = openpyxl.load_workbook(tmp_path / "run" / "study.xlsx")  # saving drops the stored results
        for row in book["Assumptions"].iter_rows():
            if row[0].value in cells:
                row[5 if row[0].value == "PV" else 1].value = cells.pop(row[0].value)
        assert not cells
        book.save(tmp_path / f"{name}.xlsx")
    recalculate(tmp_path)
    for name, (_, overrides) in edits.items():
        ours = sizing.simulate(year_study(), overrides=FIXED | TERMS | overrides)
        book = openpyxl.load_workbook(tmp_path / "done" / f"{name}.xlsx", data_only=True)
        found = {row[0]: row[1] for row in book["Assumptions"].iter_rows(values_only=True)}
        assert (found["NPV"], found["IRR"]) == pytest.approx((ours.summary["npv"], ours.summary["irr"]), rel=1e-7)
        assert rows_of(book, "Cash flow")["Net cash flow"] == pytest.approx(ours.cashflow.net.tolist())
        assert rows_of(book, "Summary")["Total sources"][0] == pytest.approx(rows_of(book, "Summary")["Total uses"][0])


@pytest.mark.slow
@needs_office
def test_the_workbook_settles_a_floor_on_each_history_year(tmp_path):
    floor = {"floor": {"price_per_mw_year": 30_000, "upside_share": 0.25}}
    debt = {"dscr": 1, "rate": 0.05, "years": 5, "downside": {"price_level": 0.7, "dscr": 1}}
    result = sizing.simulate(
        years_trading({2019: 10, 2020: 40, 2021: 100}, history=[2019, 2020, 2021], contracts=floor),
        overrides={"finance.debt": debt, "storage.battery.capex_per_mwh": 1e5},
    )
    write_workbook(result, tmp_path / "floor.xlsx")
    openpyxl.load_workbook(tmp_path / "floor.xlsx").save(tmp_path / "floor.xlsx")  # drops the stored results
    recalculate(tmp_path)
    book = openpyxl.load_workbook(tmp_path / "done" / "floor.xlsx", data_only=True)
    found = {row[0]: row[1] for row in book["Assumptions"].iter_rows(values_only=True)}
    assert found["NPV"] == pytest.approx(result.summary["npv"], rel=1e-7)
    assert found["Debt"] == pytest.approx(result.summary["debt"], rel=1e-7)
    assert result.summary["loan_sized_by"] == "downside" and "History" in book.sheetnames


REAL_TERMS = {
    "generation.pv.grant": {"share": 0.1, "amount": 5e4},
    "storage.battery.tax_credit": {"share": 0.3, "basis_reduction": 0.5},
    "storage.battery.depreciation": {"years": 3},
    "contracts.toll": {"price_per_mw_year": 6e4, "share": 0.4, "years": 7, "escalation": 0.02},
    "contracts.toll.duration_h": 2,  # so that the paid power follows the cells' health
    "storage.battery.ageing.health_by_year": [0.98, 0.96, 0.94],
    "contracts.floor": {"price_per_mw_year": 4.5e4, "share": 0.6, "upside_share": 0.1},
    "finance.debt.fee_share": 0.02,
    "finance.debt.reserve_years": 5,
}
EDITS = {
    "PV: Grant, share of capex": ("generation.pv.grant.share", 0.2),
    "Battery: Tax credit, share of capex less grants": ("storage.battery.tax_credit.share", 0.1),
    "Grant, amount": ("finance.grant.amount", 3e5),
    "Toll, per MW and year": ("contracts.toll.price_per_mw_year", 9e4),
    "Floor, per MW and year": ("contracts.floor.price_per_mw_year", 6e4),
    "Loan, interest": ("finance.debt.rate", 0.07),
    "Loan, years": ("finance.debt.years", 16),
    "Loan, fee": ("finance.debt.fee_share", 0.03),
    "Years of saving for new cells": ("finance.debt.reserve_years", 9),
}


def numbers(book):
    """But for the IRR's guess, which stays when a term is changed."""
    rows = [row for name in LIVE if name in book for row in book[name].iter_rows(values_only=True)]
    cells = [value for row in rows if not str(row[0]).startswith("First guess") for value in row]
    return [value for value in cells if isinstance(value, int | float)]


@pytest.mark.slow
@needs_office
def test_contracts_each_assets_terms_and_the_loan_are_live(tmp_path):
    sculpted = {"finance.debt.share": None, "finance.debt.dscr": 1.6, "finance.debt.max_amount": 9e6}
    loans, edited = {"share": {}, "sculpted": sculpted}, dict(EDITS.values())
    for name, loan in loans.items():
        write_workbook(sizing.simulate(year_study(), overrides=FIXED | TERMS | REAL_TERMS | loan), tmp_path / "first")
        book = openpyxl.load_workbook(io.BytesIO((tmp_path / "first").read_bytes()))
        for row in book["Assumptions"].iter_rows():
            if row[0].value in EDITS:
                row[1].value = EDITS[row[0].value][1]
        book.save(tmp_path / f"{name}.xlsx")
    recalculate(tmp_path)
    for name, loan in loans.items():
        ours = sizing.simulate(year_study(), overrides=FIXED | TERMS | REAL_TERMS | loan | edited)
        write_workbook(ours, tmp_path / "ours.xlsx")
        paths = (tmp_path / "done" / f"{name}.xlsx", tmp_path / "ours.xlsx")
        theirs, stored = (numbers(openpyxl.load_workbook(path, data_only=True)) for path in paths)
        assert theirs == pytest.approx(stored, rel=1e-7, abs=1e-5)
        assert pytest.approx(ours.summary["equity_irr"]) in stored


DEALS = {
    "contracts.ppa": {"price_per_mwh": 60, "share": 0.3, "years": 6},
    "contracts.firm": {"power_mw": 2, "price_per_mwh": 90, "penalty_per_mwh": 20, "when": {"hours": "18-21"}},
    "contracts.hedge": {"power_mw": 1, "price_per_mwh": 75, "years": 5, "escalation": 0.01},
    "finance.debt": {"dscr": 1.3, "merchant_dscr": 2, "rate": 0.05, "years": 12, "dsra_months": 6, "reserve_years": 3},
    "finance.debt.downside": {"yield": 0.9, "price_level": 0.62, "dscr": 1.1},
}
EDITED_DEALS = {
    "Hedge, per MWh": ("contracts.hedge.price_per_mwh", 85),
    "Hedge, years": ("contracts.hedge.years", 8),
    "Toll, per MW and year": ("contracts.toll.price_per_mw_year", 9e4),
    "Loan, DSCR on merchant income": ("finance.debt.merchant_dscr", 1.8),
    "Loan, DSCR in the downside case": ("finance.debt.downside.dscr", 1.15),
    "Loan, years": ("finance.debt.years", 14),
    "Debt service reserve, months": ("finance.debt.dsra_months", 9),
}
HEADLINES = {"NPV": "npv", "IRR": "irr", "Debt": "debt", "Equity NPV": "equity_npv", "Equity IRR": "equity_irr"}


def recalculated(result, folder, edits=()):
    """The workbook as it was written, and as an office works it out after these edits."""
    write_workbook(result, folder / "first")
    written, book = (
        openpyxl.load_workbook(io.BytesIO((folder / "first").read_bytes()), data_only=each) for each in (True, False)
    )
    for row in book["Assumptions"].iter_rows():
        if row[0].value in edits:
            row[1].value = edits[row[0].value][1]
    book.save(folder / "book.xlsx")
    recalculate(folder)
    return written, openpyxl.load_workbook(folder / "done" / "book.xlsx", data_only=True)


def assert_has_the_headlines(book, summary):
    found = {row[0]: row[1] for row in book["Assumptions"].iter_rows(values_only=True)}
    for label, name in (HEADLINES | {"Lowest DSCR": "min_dscr"}).items():
        assert found[label] == pytest.approx(summary[name], rel=1e-7), name


@pytest.mark.slow
@needs_office
def test_a_hedge_the_lenders_cases_and_the_service_reserve_are_live(tmp_path):
    terms = FIXED | TERMS | REAL_TERMS | {"risk": None} | DEALS
    solve = {"key": "contracts.toll.price_per_mw_year", "figure": "equity_irr", "target": 0.2}
    result = sizing.simulate(year_study(), overrides=terms | {"solve": solve})
    assert result.summary["loan_sized_by"] == "dscr and downside" and result.summary["solved_price"]
    written, worked_out = recalculated(result, tmp_path)
    assert numbers(worked_out) == pytest.approx(numbers(written), rel=1e-7, abs=1e-4)
    edited = sizing.simulate(year_study(), overrides=terms | dict(EDITED_DEALS.values()))
    assert_has_the_headlines(recalculated(result, tmp_path, EDITED_DEALS)[1], edited.summary)


@pytest.mark.slow
@needs_office
def test_the_workbook_of_a_tender_agrees_with_its_summary(tmp_path):
    result = sizing.simulate("tender")
    written, worked_out = recalculated(result, tmp_path)
    assert_has_the_headlines(worked_out, result.summary)
    assert numbers(worked_out) == pytest.approx(numbers(written), rel=1e-7, abs=1e-4)
    assert "Delivery" in worked_out.sheetnames
    assert printed_pages(tmp_path / "first") <= 12


@pytest.mark.slow
@needs_office
def test_the_fuel_and_the_new_gensets_of_an_island_are_live(tmp_path):
    terms = {
        "gensets.diesel.existing_kw": 140,
        "gensets.diesel.added_kw": 0,
        "gensets.=small": {"added_kw": 50, "fuel_l_per_kwh": 0.3, "fuel_price_per_l": 1.3, "capex_per_kw": 700},
        "generation.wind.added_kw": 0,
        "storage.battery.energy_kwh": 300,
        "finance": {"years": 12, "discount_rate": 0.06, "price_escalation": 0.02, "inflation": 0.01, "tax_rate": 0.2},
        "finance.debt": {"dscr": 1.3, "rate": 0.05, "years": 8, "max_share": 0.7},
    }
    result = sizing.simulate("island", overrides=terms)
    assert result.cashflow.genset_replacement.any()
    written, worked_out = recalculated(result, tmp_path)
    assert_has_the_headlines(worked_out, result.summary)
    assert numbers(worked_out) == pytest.approx(numbers(written), rel=1e-7, abs=1e-4)
    alone = {name: value for name, value in terms.items() if "small" not in name}
    alone |= {"storage.battery.availability": 0.8}
    edits = {"Fuel for diesel, per litre": ("gensets.diesel.fuel_price_per_l", 1.7)}
    edited = sizing.simulate("island", overrides=alone | dict(edits.values()))
    _, worked_out = recalculated(sizing.simulate("island", overrides=alone), tmp_path, edits)
    assert_has_the_headlines(worked_out, edited.summary)

    new = sizing.simulate("island")
    found = {row[0]: row[1] for row in recalculated(new, tmp_path)[1]["Assumptions"].iter_rows(values_only=True)}
    assert found["Net present cost"] == pytest.approx(-new.summary["npv"])


def financed_mixes():
    kinds = [(), ("firm",), ("hedge",), ("contracts",), ("capacity", "toll"), ("toll", "own outages"), ("gensets",)]
    for seed in range(14):
        without = (
            "reserves",
            "intraday",
            "ageing",
            "timed demand",
            "solve",
        )  # which short data cannot be scaled up with
        document = posed(random_mix(seed, without=without, always=("scaled", *kinds[seed % len(kinds)])))
        yield document | {"finance": document["finance"] | {"capex_fixed": 1e5}}


@pytest.fixture(scope="module")
def mixed_books(tmp_path_factory):
    folder = tmp_path_factory.mktemp("books")
    results = [sizing.simulate(each | {"strategy": {"name": "optimal"}}) for each in financed_mixes()]
    results.append(sizing.simulate(year_study(), overrides=FIXED | TERMS | REAL_TERMS | {"risk": None} | DEALS))
    for place, result in enumerate(results):
        write_workbook(result, folder / f"{place}.written")
    return [io.BytesIO((folder / f"{place}.written").read_bytes()) for place in range(len(results))]


@pytest.mark.slow
@needs_office
def test_any_mix_recalculates_to_what_was_written(mixed_books, tmp_path):
    for place, file in enumerate(mixed_books):
        openpyxl.load_workbook(file).save(tmp_path / f"{place}.xlsx")  # drops the stored results
    recalculate(tmp_path)
    for place, file in enumerate(mixed_books):
        written, worked_out = (
            openpyxl.load_workbook(each, data_only=True) for each in (file, tmp_path / "done" / f"{place}.xlsx")
        )
        assert numbers(worked_out) == pytest.approx(numbers(written), rel=1e-7, abs=1e-4), place


@pytest.mark.slow
def test_formulas_hold_no_constants_and_the_statements_balance(mixed_books):
    for file in mixed_books:
        book, shown = (openpyxl.load_workbook(file, data_only=each) for each in (False, True))
        cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.data_type == "f"]
        formulas = " ".join(getattr(cell.value, "text", cell.value) for cell in cells)
        assert set(re.findall(r"(?<![\w$.])\d[\d.]*", formulas)) <= {"0", "1"}
        assert "IRR(net_flow,net_flow_guess)" in formulas and len(book["Summary"]._charts) == 1
        summary, profit = rows_of(shown, "Summary"), rows_of(shown, "Profit and loss")
        assert summary["Total sources"][0] == pytest.approx(summary["Total uses"][0])
        # Over the whole life, profit and cash to the owners differ in their timing alone.
        cash = rows_of(shown, "Loan")["To equity"] if "Loan" in shown else rows_of(shown, "Cash flow")["Net cash flow"]
        untaxed = rows_of(shown, "Assumptions")
        not_written_off = untaxed["Capex"][0] - untaxed.get("All grants", [0])[0] + sum(profit["Depreciation"])
        assert sum(profit["Net profit"]) - not_written_off == pytest.approx(sum(cash), rel=1e-9, abs=1e-4)


def test_a_plain_study_has_no_row_of_zeros(tmp_path):
    loan = {"finance.debt": {"share": 0.5, "rate": 0.05, "years": 10}, "strategy": {"name": "optimal"}}
    write_workbook(sizing.simulate(year_study(), overrides=FIXED | loan), tmp_path / "study.xlsx")
    book = openpyxl.load_workbook(tmp_path / "study.xlsx", data_only=True)
    assert book.sheetnames[: len(LIVE)] == list(LIVE)
    for name in (*LIVE, "Figures"):
        for label, cells in rows_of(book, name).items():
            values = [each for each in cells if isinstance(each, int | float)]
            assert not values or any(values) or label == "Inflation of costs", label


@pytest.mark.slow
@needs_office
def test_a_pasted_curve_gives_what_a_run_at_those_prices_gives(tmp_path):
    """The toll and the downtime take their share of the stores' trade, and the toll none of the capacity payment."""

    def run(factor):
        contracts = {"toll": {"price_per_mw_year": 6e4, "share": 0.4}, "capacity": {"price_per_mw_year": 2e4 * factor}}
        terms = {"contracts": contracts, "storage.battery.availability": 0.8, "grid.sell_price": PRICE * factor}
        return sizing.simulate(year_study(), overrides=FIXED | terms | {"strategy": {"name": "optimal"}})

    write_workbook(run(1), tmp_path / "study.xlsx")
    book = openpyxl.load_workbook(tmp_path / "study.xlsx")
    pasted = [row for row in book["Cash flow"].iter_rows() if str(row[0].value).endswith("storage")]
    assert len(pasted) == 3
    for cell in (cell for row in pasted for cell in row[2:]):
        cell.value *= 2
    book.save(tmp_path / "study.xlsx")
    recalculate(tmp_path)
    worked_out = openpyxl.load_workbook(tmp_path / "done" / "study.xlsx", data_only=True)
    assert rows_of(worked_out, "Cash flow")["Net cash flow"] == pytest.approx(run(2).cashflow.net.tolist())
