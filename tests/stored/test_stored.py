"""What a release stored must open in every later one. A numbered folder is never rewritten."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import sizing
from problems.base.words import number_text
from sizing.reports.workbook.study_book import write_workbook
from sizing.search.checkpoint import open_checkpoint
from tests.office import rows_of

HERE = Path(__file__).parent
FRONT_NPV = [5_975_979.100081, 5_302_495.978898]
FOLDERS = {  # each with the command and the study file that made it
    "1/results": ("sweep", "plant.toml"),
    "1/farm": ("run", "farm.toml"),
    "1/roof": ("sweep", "roof.toml"),
    "1/loan": ("simulate", "loan.toml"),
    "1/works": ("run", "works.toml"),
    "2/costs": ("sweep", "costs.toml"),
    "2/reserves": ("sweep", "reserves.toml"),
    "2/bill": ("simulate", "bill.toml"),
    "2/toll": ("simulate", "toll.toml"),
}
WITH_FRONTS = ("1/results", "1/farm", "1/roof", "2/costs", "2/reserves")
WITHOUT_FINANCE = ("2/reserves", "2/bill")


@pytest.fixture
def stored(tmp_path):
    for version in ("1", "2"):
        shutil.copytree(HERE / version, tmp_path / version)
    return tmp_path


@pytest.mark.parametrize("file", ["1/plant.toml", "1/results/study.toml"])
def test_a_study_file_gives_the_same_front(stored, file):
    assert list(sizing.sweep(stored / file).front.npv[:2]) == pytest.approx(FRONT_NPV)


@pytest.mark.parametrize("name", FOLDERS)
def test_a_folder_loads_whole(stored, name):
    result, written = sizing.load(stored / name), json.loads((stored / name / "summary.json").read_text())
    for table, layout in written.pop("tables").items():
        assert len(getattr(result, table)) == layout["rows"] == len(pd.read_csv(stored / name / f"{table}.csv"))
    assert written.pop("search", {}).items() <= result.summary.get("search", {}).items()
    assert written.items() <= result.summary.items()
    assert result.summary["verdict"] == (None if name in WITHOUT_FINANCE else "buy")
    assert {"2/reserves": "Reserve fcr", "2/bill": "Demand, flat"}.get(name, "NPV") in repr(result)


@pytest.mark.slow
@pytest.mark.parametrize("name", FOLDERS)
def test_a_folder_is_drawn_again(stored, name):
    page = sizing.report(stored / name).read_text(encoding="utf-8")
    assert "<h1>Add " in page
    assert "An earlier release wrote these results" in page
    assert ("without warnings" in page) == name.startswith("1")


def test_the_workbook_of_a_released_toll_keeps_the_power_that_was_paid(stored):
    result = sizing.load(stored / "2/toll")
    write_workbook(result, stored / "toll.xlsx")
    paid_mw = rows_of(openpyxl.load_workbook(stored / "toll.xlsx"), "Cash flow")["Toll, power that is paid (MW)"][1:]
    assert paid_mw == pytest.approx([result.summary["project"]["contracted_mw"]] * result.summary["finance"]["years"])


@pytest.mark.usefixtures("no_views")
@pytest.mark.parametrize("name", WITH_FRONTS)
def test_a_folder_gives_another_design(stored, name):
    row, other = sizing.load(stored / name).front.iloc[0], sizing.load(sizing.report(stored / name, design=1).parent)
    assert other.summary["design"] == {key: row[key] for key in other.summary["design"]}
    figure = "income_after_wear" if name in WITHOUT_FINANCE else "npv"
    now, then = other.summary[figure], row[figure]
    is_told = any(
        f"{figure} is {number_text(now)} and not {number_text(then)}" in note for note in other.summary["notes"]
    )
    assert is_told == (now != pytest.approx(then))
    assert is_told or name != "1/roof"  # its PPA paid on what the site used


@pytest.mark.usefixtures("no_views")
@pytest.mark.parametrize("name", FOLDERS)
def test_a_study_runs_again_into_its_own_folder(stored, name):
    (command, file), folder = FOLDERS[name], stored / name
    owner = sizing.load(folder).summary["fingerprint"]
    for study in (folder / "study.toml", folder.parent / file, folder / "study.toml"):
        assert getattr(sizing, command)(study, out=folder).summary["fingerprint"] == owner
    with pytest.raises(sizing.InputError, match="another study"):
        getattr(sizing, command)(folder.parent / file, overrides={"grid.storage_may_export": False}, out=folder)


@pytest.mark.parametrize("name", FOLDERS)
def test_new_keys_leave_a_studys_fingerprint_alone(stored, name):
    """If this fails, declare the new key with `later_key`."""
    command, file = FOLDERS[name]
    ran = getattr(sizing, command)((stored / name).parent / file)
    assert ran.summary["fingerprint"] == sizing.load(stored / name).summary["fingerprint"]


def test_a_checkpoint_gives_back_its_rows(stored):
    with closing(sqlite3.connect(stored / "1/results/checkpoint.sqlite")) as database:
        owner, year_step = database.execute("SELECT hash, year_step FROM studies, evaluations").fetchone()
    with open_checkpoint(stored / "1/results", owner) as checkpoint:
        batch = checkpoint.load(year_step)
    assert sorted(batch.points) == [(pv, energy) for pv in (5, 10, 15) for energy in (0, 20)]
    assert pytest.approx(FRONT_NPV[0]) in list(batch.rows[batch.points.index((10, 20))])
