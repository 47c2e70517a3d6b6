import errno

import pytest
from filelock import FileLock

import sizing
from sizing.results import folder as folders
from tests.cases import LOSSLESS, study


def small():
    return study([1, 5, 2], pv=[1, 0, 1], store=LOSSLESS)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.usefixtures("no_views")
def test_another_studys_results_are_never_overwritten(tmp_path):
    sizing.simulate(small(), out=tmp_path)
    before = contents(tmp_path)
    for other in ({"storage.battery.energy_mwh": 3}, {"grid.sell_price": small()["grid"]["sell_price"] + 1}):
        with pytest.raises(sizing.InputError, match="another study"):
            sizing.simulate(small(), overrides=other, out=tmp_path)
    assert contents(tmp_path) == before
    sizing.simulate(small(), out=tmp_path)
    assert contents(tmp_path).keys() == before.keys()


def test_a_users_own_file_is_never_overwritten(tmp_path):
    (tmp_path / "study.toml").write_text("mine")
    with pytest.raises(sizing.InputError, match=r"study\.toml"):
        sizing.simulate(small(), out=tmp_path)
    assert contents(tmp_path) == {"study.toml": b"mine"}


def test_two_runs_cannot_share_a_folder(tmp_path):
    with folders.claim(tmp_path, "one"), pytest.raises(sizing.InputError, match="another run"):
        sizing.simulate(small(), out=tmp_path)


def test_a_run_that_takes_over_a_folder_as_another_ends_holds_it_alone(tmp_path, monkeypatch):
    second, release = folders.claim(tmp_path, "one"), FileLock.release

    def let_the_second_in(lock, *args, **kwargs):
        monkeypatch.undo()
        release(lock, *args, **kwargs)
        second.__enter__()

    with folders.claim(tmp_path, "one"):
        monkeypatch.setattr(FileLock, "release", let_the_second_in)
    with pytest.raises(sizing.InputError, match="another run"), folders.claim(tmp_path, "one"):
        pass
    second.__exit__(None, None, None)
    assert not contents(tmp_path)


def test_a_run_cannot_hold_a_folder_by_a_lock_file_that_has_gone(tmp_path, monkeypatch):
    """The second run has opened the file when the first ends and a third begins."""
    fcntl = pytest.importorskip("fcntl")
    first, third, flock = folders.claim(tmp_path, "one"), folders.claim(tmp_path, "one"), fcntl.flock

    def after_the_others(*args):
        monkeypatch.undo()
        first.__exit__(None, None, None)
        third.__enter__()
        flock(*args)

    first.__enter__()
    monkeypatch.setattr(fcntl, "flock", after_the_others)
    with pytest.raises(sizing.InputError, match="another run"), folders.claim(tmp_path, "one"):
        pass
    third.__exit__(None, None, None)


def test_a_full_disk_leaves_the_earlier_results(tmp_path, monkeypatch):
    sizing.simulate(small(), out=tmp_path)
    before = contents(tmp_path)

    def fail(table, path):
        path.write_text("half a")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(folders, "write_csv", fail)
    with pytest.raises(sizing.InputError, match="No space left"):
        sizing.simulate(small(), out=tmp_path)
    assert contents(tmp_path) == before


def test_series_from_python_are_saved_with_the_study(tmp_path):
    first = sizing.simulate(small(), out=tmp_path)
    assert sizing.simulate(tmp_path / "study.toml").dispatch.equals(first.dispatch)
