"""A checkpoint that is cut short, changed, locked or old."""

import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

import sizing
from sizing.search import checkpoint, checkpoint_repair
from sizing.search.checkpoint import FILE_NAME, open_checkpoint
from sizing.search.evaluator import Batch
from tests.cases import GRID, ROOT, year_study

STORED = ROOT / "tests" / "stored"
COUNT = 60
SAVED = Batch(
    [(float(i), "größer") for i in range(COUNT)],
    np.random.default_rng(1).normal(size=(COUNT, 30)),
    [f"note {i}" for i in range(COUNT)],
)


def by_point(batch):
    return {point: (row.tobytes(), note) for point, row, note in zip(*batch[:3], strict=True)}


def reopened(folder, owner="ours", year_step=1):
    with open_checkpoint(folder, owner) as opened:
        return by_point(opened.load(year_step))


def ask(path, query):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(query).fetchone()


@pytest.fixture
def path(tmp_path):
    with open_checkpoint(tmp_path, "ours") as opened:
        opened.save(SAVED, 1)
    return tmp_path / FILE_NAME


def damaged(whole, kind):
    rng = np.random.default_rng(2)
    if kind == "cut":
        return [whole[:size] for size in (*rng.integers(1, len(whole), 40), *range(4096, len(whole), 4096))]
    header, schema = range(110), range(3700, 4096, 7)
    page_heads = [page + at for page in range(4096, len(whole), 4096) for at in (0, 4, 9)]
    places = {"anywhere": rng.integers(len(whole), size=150), "structure": [*header, *schema, *page_heads]}[kind]
    return [whole[:at] + bytes([whole[at] ^ rng.integers(128, 256)]) + whole[at + 1 :] for at in places]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["cut", "anywhere", "structure"])
def test_damage_gives_no_wrong_row_and_no_silent_loss(path, kind, capsys):
    right, kept = by_point(SAVED), []
    for number, content in enumerate(damaged(path.read_bytes(), kind)):
        folder = path.parent / str(number)
        folder.mkdir()
        (folder / FILE_NAME).write_bytes(content)
        with open_checkpoint(folder, "ours") as opened:
            found, said = by_point(opened.load(1)), capsys.readouterr().err
            opened.save(SAVED, 2)
        assert found.items() <= right.items()
        if len(found) < COUNT:
            assert "computed again" in said
        assert (reopened(folder, year_step=2), capsys.readouterr().err) == (right, "")
        kept.append(len(found))
    assert min(kept) < COUNT
    assert np.mean(kept) > COUNT / 5


def test_one_changed_row_costs_that_row_alone(path, capsys):
    with open_checkpoint(path.parent, "theirs") as opened:
        opened.save(SAVED, 1)
    content = path.read_bytes().replace(SAVED.rows[7].tobytes(), SAVED.rows[8].tobytes())
    path.write_bytes(content)
    assert set(SAVED.points) - set(reopened(path.parent)) == {SAVED.points[7]}
    assert "60 evaluations, 59 are sound and 1 are computed again" in capsys.readouterr().err
    assert len(reopened(path.parent, "theirs")) == COUNT - 1


def test_an_unreadable_page_costs_its_own_rows_alone(path):
    content = bytearray(path.read_bytes())
    page = content.index(SAVED.rows[30].tobytes()) // 4096 * 4096
    content[page : page + 4096] = bytes(4096)
    path.write_bytes(content)
    assert COUNT - 17 < len(reopened(path.parent)) < COUNT


@pytest.mark.slow
@pytest.mark.usefixtures("no_views")
def test_a_sweep_whose_checkpoint_was_cut_short_ends_with_the_same_table(tmp_path, capsys):
    whole, path = sizing.sweep(year_study(), overrides=GRID, out=tmp_path, jobs=1), tmp_path / FILE_NAME
    path.write_bytes(path.read_bytes()[:-300])
    again = sizing.sweep(year_study(), overrides=GRID, out=tmp_path, jobs=1, progress=False)
    assert again.evaluations.equals(whole.evaluations)
    assert "are computed again" in capsys.readouterr().err


def test_a_file_beyond_reading_is_set_aside_and_nothing_else_is_touched(tmp_path, capsys):
    (tmp_path / "front.csv").write_text("mine")
    for text in ("something", "else"):
        (tmp_path / FILE_NAME).write_text(text * 100)
        assert reopened(tmp_path) == {}
        assert "all others are computed again" in capsys.readouterr().err
    assert {file.name: file.read_text() for file in tmp_path.iterdir() if file.name != FILE_NAME} == {
        "front.csv": "mine",
        "checkpoint-damaged-1.sqlite": "something" * 100,
        "checkpoint-damaged-2.sqlite": "else" * 100,
    }


@pytest.mark.parametrize("lock", ["BEGIN EXCLUSIVE", "BEGIN IMMEDIATE"])
def test_a_locked_file_is_called_locked_and_left_alone(path, lock, monkeypatch):
    for module in (checkpoint, checkpoint_repair):
        monkeypatch.setattr(module, "LOCK_WAIT_S", 0.01)
    with closing(sqlite3.connect(path)) as viewer:
        viewer.execute(lock)
        with pytest.raises(sizing.InputError, match="locked by another program") as refusal:
            reopened(path.parent)
    assert "disk space" not in str(refusal.value)
    assert reopened(path.parent) == by_point(SAVED)


def test_a_later_format_is_refused_and_left_alone(path):
    ask(path, "PRAGMA user_version = 3")
    before = path.read_bytes()
    with pytest.raises(sizing.InputError, match=r"has format 3.*upgrade sizing"):
        reopened(path.parent)
    assert path.read_bytes() == before


def test_there_is_no_write_ahead_log(path):
    assert ask(path, "PRAGMA journal_mode") == ("delete",)


def test_a_slow_batch_is_on_disk_at_once(path):
    with open_checkpoint(path.parent, "ours") as opened:
        opened.save(SAVED._replace(seconds=60.0), 2)
        assert ask(path, "SELECT count(*) FROM evaluations") == (2 * COUNT,)


@pytest.mark.parametrize("name", ["1/results", "1/farm", "1/roof", "2/costs", "checkpoint-2"])
def test_each_released_format_keeps_all_its_rows(name, tmp_path, capsys):
    path = shutil.copy(STORED / name / FILE_NAME, tmp_path)
    owner, year_step, count = ask(path, "SELECT hash, year_step, count(*) FROM studies, evaluations GROUP BY 1, 2")
    (first,) = ask(path, f"SELECT row FROM evaluations WHERE year_step = {year_step}")
    for _ in range(2):
        rows = [row for row, note in reopened(tmp_path, owner, year_step).values()]
        assert (len(rows), first in rows) == (count, True)
    assert (ask(path, "PRAGMA user_version"), ask(path, "PRAGMA journal_mode")) == ((2,), ("delete",))
    assert ([file.name for file in tmp_path.iterdir()], capsys.readouterr().err) == ([FILE_NAME], "")


def test_rows_that_a_killed_run_of_format_1_left_in_its_log_are_kept(tmp_path):
    live, killed = shutil.copytree(STORED / "1/results", tmp_path / "live"), tmp_path / "killed"
    with closing(sqlite3.connect(live / FILE_NAME)) as database:
        assert database.execute("PRAGMA journal_mode").fetchone() == ("wal",)
        with database:
            database.execute("INSERT INTO evaluations SELECT study, 99, point, row, note FROM evaluations")
        (owner,) = database.execute("SELECT hash FROM studies").fetchone()
        shutil.copytree(live, killed)
    assert (killed / f"{FILE_NAME}-wal").stat().st_size
    assert len(reopened(killed, owner, 99)) == 6
    assert [file.name for file in killed.glob("checkpoint*")] == [FILE_NAME]


def test_a_file_of_format_1_that_was_cut_short_is_not_believed(tmp_path, capsys):
    path = tmp_path / FILE_NAME
    shutil.copy(STORED / "1/results" / FILE_NAME, path)
    owner, year_step = ask(path, "SELECT hash, year_step FROM studies, evaluations")
    path.write_bytes(path.read_bytes()[:-300])
    assert reopened(tmp_path, owner, year_step) == {}
    assert "computed again" in capsys.readouterr().err
