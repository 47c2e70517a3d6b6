import shutil
import subprocess

import openpyxl
import pytest

import sizing
from sizing.reports.workbook.study_book import write_workbook
from tests.cases import FIXED, TERMS, year_study

OFFICE = shutil.which("soffice")


def recalculate(folder):
    """Each workbook in the folder, into its subfolder `done`."""
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    words = [OFFICE, profile, "--headless", "--convert-to", "xlsx", "--outdir", folder / "done"]
    subprocess.run([*words, *folder.glob("*.xlsx")], check=True, capture_output=True, timeout=180)


@pytest.mark.skipif(not OFFICE, reason="needs LibreOffice")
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


@pytest.mark.skipif(not OFFICE, reason="needs LibreOffice")
def test_the_workbook_recalculates_to_our_figures(tmp_path):
    sizing.simulate(year_study(), overrides=FIXED | TERMS, out=tmp_path / "run")
    edits = {
        "same": ({}, {}),
        "changed": (
            {
                "Discount rate": 0.07,
                "Inflation of costs": 0.03,
                "Tax losses refunded (1) or carried forward (0)": 1,
                "pv": 6e5,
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
                row[5 if row[0].value == "pv" else 1].value = cells.pop(row[0].value)
        assert not cells
        book.save(tmp_path / f"{name}.xlsx")
    recalculate(tmp_path)
    for name, (_, overrides) in edits.items():
        ours = sizing.simulate(year_study(), overrides=FIXED | TERMS | overrides)
        book = openpyxl.load_workbook(tmp_path / "done" / f"{name}.xlsx", data_only=True)
        found = {row[0]: row[1] for row in book["Assumptions"].iter_rows(values_only=True)}
        assert (found["NPV"], found["IRR"]) == pytest.approx((ours.summary["npv"], ours.summary["irr"]), rel=1e-7)
        assert [row[17] for row in book["Cash flow"].iter_rows(min_row=4, values_only=True)] == pytest.approx(
            ours.cashflow.net.tolist()
        )
