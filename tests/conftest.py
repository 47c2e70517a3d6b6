import sys

import pytest

from problems.programme import solving
from sizing.cli import main
from sizing.reports import views

EVERYDAY_SEEDS = 2


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run the command line in an empty folder; return its exit code, output and errors."""
    monkeypatch.chdir(tmp_path)

    def call(*words):
        monkeypatch.setattr(sys, "argv", ["sizing", *map(str, words)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return call


@pytest.fixture
def no_views(monkeypatch):
    """Leave out plots, page and workbook, which take most of the time of writing a folder."""
    monkeypatch.setattr(views, "write_views", lambda result, stage: None)


@pytest.fixture
def no_highs(monkeypatch):
    """Fail if any programme is handed to HiGHS."""
    monkeypatch.setattr(solving, "Translation", lambda *_, **__: pytest.fail("a plan went to HiGHS"))


def pytest_itemcollected(item):
    """The README's tests take the first seeds of each property test. The others are slow tests."""
    seed = item.callspec.params.get("seed") if hasattr(item, "callspec") else None
    if isinstance(seed, int) and seed >= EVERYDAY_SEEDS:
        item.add_marker(pytest.mark.slow)
