import queue
from contextlib import contextmanager

import pytest

from sizing.search import compile_ahead
from sizing.study.checked import open_study
from tests.cases import random_study


def design_and_inputs(**strategy):
    return open_study(random_study(0, strategy=strategy)).model.design(())


def test_a_helper_runs_only_while_something_is_being_compiled(monkeypatch):
    happened, looks = queue.Queue(), iter([None, "tune_daily", None, "best_plan"])

    @contextmanager
    def start(design, inputs):
        happened.put("started")
        yield
        happened.put(f"ended with {len(list(looks))} looks left")

    monkeypatch.setattr(compile_ahead, "_LOOK_EVERY_S", 0.001)
    monkeypatch.setattr(compile_ahead, "being_compiled", lambda: next(looks, None))
    monkeypatch.setattr(compile_ahead, "start", start)
    with compile_ahead.compiling_ahead(*design_and_inputs(name="ebroker", tuning="daily"), workers=2):
        assert [happened.get(timeout=60), happened.get(timeout=60)] == ["started", "ended with 0 looks left"]


@pytest.mark.parametrize(
    ("strategy", "workers"), [({"name": "ebroker", "tuning": "daily"}, 1), ({"name": "optimal"}, 2)]
)
def test_one_worker_or_a_plan_gets_no_helper(strategy, workers, monkeypatch):
    given = design_and_inputs(**strategy)
    monkeypatch.setattr(compile_ahead.threading, "Thread", lambda **_: pytest.fail("a helper was prepared"))
    with compile_ahead.compiling_ahead(*given, workers):
        pass


@pytest.mark.slow
def test_the_helper_fills_the_cache_and_leaves_when_its_input_closes(tmp_path, monkeypatch):
    given = design_and_inputs(name="ebroker", tuning="daily")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    with compile_ahead.start(*given) as dismissed:
        pass
    assert (dismissed.returncode, list(tmp_path.rglob("*.nbc"))) == (0, [])
    with compile_ahead.start(*given) as helper:
        assert helper.wait(300) == 0
    assert any(b"best_plan" in path.read_bytes() for path in tmp_path.rglob("*.nbc"))
