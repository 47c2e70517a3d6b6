"""What a release stored must open in every later one. A numbered folder is never rewritten."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import sizing
from sizing.search.checkpoint import open_checkpoint

FRONT_NPV = [5_975_979.100081, 5_302_495.978898]


@pytest.fixture
def first(tmp_path):
    return shutil.copytree(Path(__file__).parent / "1", tmp_path / "1")


@pytest.mark.parametrize("file", ["plant.toml", "results/study.toml"])
def test_a_study_file_gives_the_same_front(first, file):
    assert list(sizing.sweep(first / file).front.npv[:2]) == pytest.approx(FRONT_NPV)


def test_a_result_folder_loads_whole(first):
    result = sizing.load(first / "results")
    assert [len(table) for table in (result.front, result.evaluations, result.dispatch, result.cashflow)] == [
        3,
        6,
        48,
        11,
    ]
    assert list(result.front.npv[:2]) == pytest.approx(FRONT_NPV)
    assert result.summary["npv"] == pytest.approx(FRONT_NPV[1])


def test_a_result_folder_is_drawn_again(first):
    assert "5.302" in sizing.report(first / "results").read_text(encoding="utf-8")
    other = sizing.report(first / "results", design="highest npv")
    assert sizing.load(other.parent).summary["npv"] == pytest.approx(FRONT_NPV[0])


def test_a_checkpoint_gives_back_its_rows(first):
    with closing(sqlite3.connect(first / "results/checkpoint.sqlite")) as database:
        owner, year_step = database.execute("SELECT hash, year_step FROM studies, evaluations").fetchone()
    with open_checkpoint(first / "results", owner) as checkpoint:
        batch = checkpoint.load(year_step)
    assert sorted(batch.points) == [(pv, energy) for pv in (5, 10, 15) for energy in (0, 20)]
    assert pytest.approx(FRONT_NPV[0]) in list(batch.rows[batch.points.index((10, 20))])
