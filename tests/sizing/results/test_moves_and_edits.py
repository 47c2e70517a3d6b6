"""A result folder in a user's hands: moved, edited and run into again."""

import errno
import io
import shutil
import sys
from pathlib import Path

import openpyxl
import pytest

import sizing
from sizing.results.edits import RECORD
from tests.cases import LOSSLESS, ROOT, study

CHEAPER = {"storage.battery.capex_per_mwh": 1000}


@pytest.fixture
def project(tmp_path):
    """A study whose data lies in a subfolder, with the results of a sweep."""
    folder = tmp_path / "sender"
    (folder / "data").mkdir(parents=True)
    shutil.copy(ROOT / "tests/stored/1/series.csv", folder / "data")
    text = (ROOT / "tests/stored/1/plant.toml").read_text()
    (folder / "plant.toml").write_text(text.replace("series.csv", "data/series.csv"))
    return folder


def swept(project, **options):
    return sizing.sweep(project / "plant.toml", out=project / "results/a", progress=False, **options)


def other_npv(folder, **options):
    return sizing.load(sizing.report(folder, design=2, **options).parent).summary["npv"]


@pytest.mark.usefixtures("no_views")
def test_a_project_works_where_it_is_moved_to(project):
    npv = swept(project).front.npv[1]
    folder = project.rename(project.with_name("receiver")) / "results/a"
    assert not any("sender" in path.read_text(errors="replace") for path in folder.iterdir())
    assert other_npv(folder) == pytest.approx(npv)
    again = sizing.sweep(folder / "study.toml")
    assert again.front.npv[1] == pytest.approx(npv)
    assert not again.summary["repairs"]
    assert sizing.sweep(sizing.load(folder).study).front.npv[1] == pytest.approx(npv)


@pytest.mark.usefixtures("no_views")
@pytest.mark.parametrize("stored", ["/home/sender/x/series.csv", "C:\\Users\\sender\\series.csv", "/gone/seri*.csv"])
@pytest.mark.parametrize("name", ["series.csv", "series renamed.csv"])
def test_a_released_folders_data_is_found_by_its_hash(project, stored, name):
    npv, folder = swept(project).front.npv[1], project / "results/a"
    (folder / RECORD).unlink()
    saved = folder / "study.toml"
    saved.write_text(saved.read_text().replace('"../../data/series.csv"', f"'{stored}'"))
    data = (project / "data/series.csv").rename(project / "data" / name)
    (project / "results/series.csv").write_bytes(data.read_bytes() + b"\n")  # nearer, but another file
    assert other_npv(folder) == pytest.approx(npv)
    (note,) = sizing.sweep(saved).summary["repairs"]
    assert "found by its hash as ../../data/seri" in note


@pytest.mark.usefixtures("no_views")
def test_data_that_lies_far_away_is_named_with_set(project, tmp_path, cli):
    npv, folder = swept(project).front.npv[1], project / "results/a"
    far = (project / "data/series.csv").rename(tmp_path / "far.csv")
    code, _, errors = cli("report", folder, "--design", 2)
    assert code == 2
    assert "series.csv: there is no such file" in errors
    keys = ("grid.sell_price.file", "generation.pv.profile.file")
    assert cli("report", folder, "--design", 2, *(f"--set={key}={far}" for key in keys))[0] == 0
    assert sizing.load(folder / "design-2").summary["npv"] == pytest.approx(npv)
    with pytest.raises(sizing.InputError, match="only be told where"):
        other_npv(folder, overrides=CHEAPER)


@pytest.mark.usefixtures("no_views")
def test_an_edited_study_is_not_taken_for_a_correction(project):
    swept(project)
    saved = project / "results/a/study.toml"
    saved.write_text(saved.read_text().replace("discount_rate = 0.0", "discount_rate = 0.1"))
    with pytest.raises(sizing.InputError, match=r"study\.toml has been edited"):
        other_npv(saved.parent)


@pytest.mark.slow
@pytest.mark.parametrize("released", [False, True])
def test_an_edited_workbook_stays(tmp_path, capsys, released):
    sizing.simulate(study([1, 5, 2], pv=[1, 0, 1], store=LOSSLESS), out=tmp_path)
    for is_edited in (False, True):
        if released:
            (tmp_path / RECORD).unlink()
        if is_edited:
            book = openpyxl.load_workbook(tmp_path / "study.xlsx")
            book.active["H1"] = "mine"
            book.save(tmp_path / "study.xlsx")
        sizing.report(tmp_path)
        assert (tmp_path / "study.new.xlsx").exists() == is_edited == ("study.new.xlsx" in capsys.readouterr().err)
    sizing.report(tmp_path)
    assert openpyxl.load_workbook(tmp_path / "study.xlsx").active["H1"].value == "mine"
    assert sorted(path.name for path in tmp_path.glob("*.xlsx")) == ["study.new.xlsx", "study.xlsx"]


@pytest.mark.usefixtures("no_views")
def test_an_edited_table_makes_room_and_is_kept(project):
    npv, folder = list(swept(project).front.npv), project / "results/a"
    for text in ("first", "second"):
        (folder / "front.csv").write_text(text)
        swept(project)
    assert [(folder / f"front.{mark}.csv").read_text() for mark in ("edited", "edited-2")] == ["first", "second"]
    assert list(sizing.load(folder).front.npv) == pytest.approx(npv)


@pytest.mark.usefixtures("no_views")
def test_replace_keeps_the_former_results_whole(project, cli):
    first, folder = swept(project), project / "results/a"
    other_npv(folder)
    (folder / "notes.txt").write_text("mine")
    words = ["sweep", project / "plant.toml", "--out", folder, "--set", "storage.battery.capex_per_mwh=1000"]
    code, _, errors = cli(*words)
    assert code == 2
    assert "--replace" in errors
    for _ in range(2):  # the second time it is the same study
        assert cli(*words, "--replace")[0] == 0
    assert sizing.load(folder).summary["npv"] > first.summary["npv"]
    assert sorted(path.name for path in folder.iterdir() if path.is_dir()) == ["former-1"]
    assert (folder / "notes.txt").exists()
    assert sizing.load(folder / "former-1").summary["npv"] == first.summary["npv"]
    for former in (folder / "former-1", folder / "former-1/design-2"):
        assert not sizing.sweep(former / "study.toml").summary["repairs"]
    sizing.simulate(study([1, 5], store=LOSSLESS, pv=[1, 0]), out=folder, replace=True)
    assert (folder / "former-2/front.csv").exists()
    assert not (folder / "front.csv").exists()


@pytest.mark.usefixtures("no_views")
def test_replace_keeps_series_from_python_with_both_studies(tmp_path):
    first = sizing.simulate(study([1, 5, 2], pv=[1, 0, 1], store=LOSSLESS), out=tmp_path)
    changes = {"storage.battery.energy_mwh": 0.25}
    second = sizing.simulate(tmp_path / "study.toml", overrides=changes, out=tmp_path, replace=True)
    assert sizing.simulate(tmp_path / "study.toml").dispatch.equals(second.dispatch)
    for path in tmp_path.glob("input-*.csv"):
        path.unlink()
    assert sizing.simulate(tmp_path / "former-1/study.toml").dispatch.equals(first.dispatch)


@pytest.mark.usefixtures("no_views")
def test_a_file_that_is_open_elsewhere_leaves_the_former_results_in_place(project, monkeypatch):
    npv, rename = swept(project).summary["npv"], Path.rename

    def held(path, target):
        if path.name == "front.csv":
            raise OSError(errno.EACCES, "in use")
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", held)
    with pytest.raises(sizing.InputError, match="unchanged"):
        swept(project, overrides=CHEAPER, replace=True)
    assert sizing.load(project / "results/a").summary["npv"] == npv


def test_replace_does_not_take_a_users_own_files(tmp_path):
    (tmp_path / "study.toml").write_text("mine")
    with pytest.raises(sizing.InputError, match="would be overwritten"):
        sizing.simulate(study([1, 5], pv=[1, 0]), out=tmp_path, replace=True)


def test_a_result_prints_on_a_legacy_console(monkeypatch):
    result = sizing.simulate(study([1, 5, 2], pv=[1, 0, 1], store=LOSSLESS) | {"currency": "zł"})
    console = io.TextIOWrapper(io.BytesIO(), encoding="cp1252")
    monkeypatch.setattr(sys, "stdout", console)
    print(result, flush=True)
    assert b"z\\u0142" in console.buffer.getvalue()
