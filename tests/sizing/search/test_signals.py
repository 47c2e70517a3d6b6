"""Ctrl-C, SIGTERM and a dead worker end a command soon, whatever it is doing."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress

import numpy as np
import pytest
from scipy.sparse import csc_array

import sizing
from problems.base.interrupts import interruptibly
from problems.programme.highs import Highs, Matrices
from problems.space.model import Posed
from sizing.search.signals import orderly_pool_shutdown
from tests.cases import FIXED, GRID, ROOT, year_study
from tests.sizing.search.test_sweep import saved_rows

psutil = pytest.importorskip("psutil")

DEADLINE_S = 10  # of work that would take many minutes
RESUME = "What was finished is saved; the same command carries on."
STUDY = ROOT / "tests" / "stored" / "1" / "plant.toml"
# After `quick` designs, the next one stays in compiled code without the GIL, as in a long kernel.
STUCK = """
import hashlib, itertools, os
from problems.space.model import Posed
from sizing.cli import main

def evaluate(self, *arguments, count=itertools.count(), evaluate=Posed.priced, **changes):
    if next(count) >= {quick}:
        os.write(1, b"stuck\\n")  # in one piece, since two threads may get here at once
        hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)
    return evaluate(self, *arguments, **changes)

Posed.priced = evaluate
main()
"""
ONE_DESIGN = ["--set", "generation.pv.added_mw=5", "--set", "storage.battery.energy_mwh=20"]


@contextmanager
def started(*words, **environment):
    """In a process group of its own, as in a terminal."""
    with subprocess.Popen(
        [sys.executable, *map(str, words)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a shell's background job ignores it
        env=os.environ | environment,
    ) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def until(condition, seconds=120):
    end = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < end
        time.sleep(0.02)
    return found


def ending(process):
    """The exit code and the last words. The pipes close only when the workers have ended too."""
    said = process.communicate(timeout=DEADLINE_S)[1]
    assert "Traceback" not in said
    return process.returncode, said


@pytest.mark.slow
@pytest.mark.usefixtures("no_views")
def test_ctrl_c_ends_a_simulation_in_a_kernel_and_its_folder_serves_again(tmp_path, cli):
    words = ["simulate", STUDY, *ONE_DESIGN, "--out", tmp_path / "out"]
    with started("-c", STUCK.format(quick=0), *words) as process:
        assert process.stdout.readline() == "stuck\n"
        time.sleep(0.2)
        os.killpg(process.pid, signal.SIGINT)
        assert ending(process) == (130, "Interrupted.\n")
    assert cli(*words)[0] == 0
    assert [path.name for path in (tmp_path / "out").glob(".sizing*")] == [".sizing.written"]


@pytest.mark.slow
@pytest.mark.parametrize(("command", "jobs"), [("run", 1), ("sweep", 2)])
def test_ctrl_c_ends_a_search_in_a_kernel_and_saves_what_is_finished(command, jobs, tmp_path):
    with started("-c", STUCK.format(quick=2), command, STUDY, "--jobs", jobs, "--out", tmp_path) as process:
        for _ in range(jobs):
            assert "stuck" in process.stdout.readline()
        time.sleep(0.2)
        os.killpg(process.pid, signal.SIGINT)
        code, said = ending(process)
    assert (code, said.splitlines()[-1]) == (130, f"Interrupted. {RESUME}")
    assert [path.name for path in tmp_path.iterdir()] == ["checkpoint.sqlite"]
    assert saved_rows(tmp_path) > 0


@pytest.mark.slow
def test_ctrl_c_ends_a_compilation(tmp_path):
    cache = tmp_path / "cache"
    words = ["simulate", STUDY, *ONE_DESIGN, "--out", tmp_path / "out"]
    with started("-m", "sizing", *words, NUMBA_CACHE_DIR=str(cache)) as process:
        until(lambda: list(cache.rglob("*.nbc")))
        time.sleep(0.5)
        os.killpg(process.pid, signal.SIGINT)
        code, told = ending(process)
        assert (code, told.split()[0], told.splitlines()[1:]) == (130, "Compiling", ["Interrupted."])


IN_PROCESSES = ["sweep", "plant", "--jobs", 2, "--set", "strategy={name='optimal'}"]
IN_PROCESSES += ["--set", "generation.pv.added_mw.step=1", "--set", "storage.battery.energy_mwh.step=10"]
FROM_PYTHON = """
import sys, sizing
grid = {"strategy": {"name": "optimal"}, "generation.pv.added_mw.step": 1, "storage.battery.energy_mwh.step": 10}
sizing.sweep("plant", overrides=grid, jobs=2, out=sys.argv[-1])
"""


def workers_of(process):
    with suppress(psutil.NoSuchProcess):  # a short-lived helper
        return [child for child in psutil.Process(process.pid).children() if "--process-name" in child.cmdline()]
    return []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "stop", "code", "cause"),
    [
        (["-m", "sizing", *IN_PROCESSES], signal.SIGINT, 130, f"Interrupted. {RESUME}"),
        (["-m", "sizing", *IN_PROCESSES], signal.SIGTERM, 143, f"Terminated (SIGTERM). {RESUME}"),
        (["-c", FROM_PYTHON], signal.SIGTERM, 143, f"Terminated (SIGTERM). {RESUME}"),
        (["-c", FROM_PYTHON], signal.SIGKILL, -9, ""),
    ],
    ids=["ctrl-c", "sigterm", "sigterm from python", "kill"],
)
def test_worker_processes_end_with_their_parent(words, stop, code, cause, tmp_path):
    with started(*words, "--out", tmp_path) as process:
        until(lambda: len(workers_of(process)) == 2)
        (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)
        found, said = ending(process)
    assert (found, cause in said) == (code, True)
    assert (tmp_path / ".sizing.lock").exists() == (stop == signal.SIGKILL)


# The signal comes when the workers exist and the thread that manages them has not started. No task is queued before it.
HALF_STARTED = """
import os, sys, time
from joblib.externals.loky.process_executor import _ExecutorManagerThread as Manager

def start(self, start=Manager.start):
    os.kill(os.getpid(), {stop})
    time.sleep(0.1)
    start(self)

def queue_late(self, queue=Manager.add_call_item_to_queue):
    if not self.processes:
        queue(self)

Manager.start, Manager.add_call_item_to_queue = start, queue_late
try:
    exec({program!r})
except KeyboardInterrupt:
    sys.exit(130)
"""


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM], ids=["ctrl-c", "sigterm"])
def test_a_signal_while_the_workers_start_ends_a_program_in_order(stop, tmp_path):
    with started("-c", HALF_STARTED.format(stop=int(stop), program=FROM_PYTHON), tmp_path) as process:
        until(lambda: process.poll() is not None)
        code, said = ending(process)
    assert (code, "leaked" in said) == (128 + stop, False)
    assert not (tmp_path / ".sizing.lock").exists()


def test_other_threads_errors_are_still_shown_while_a_pool_runs(monkeypatch):
    shown = []
    monkeypatch.setattr(threading, "excepthook", shown.append)
    with orderly_pool_shutdown():
        thread = threading.Thread(target=lambda: {}["missing"])
        thread.start()
        thread.join()
    assert [each.exc_type for each in shown] == [KeyError]
    assert threading.excepthook == shown.append


@pytest.mark.slow
def test_a_dead_worker_process_is_named(tmp_path):
    with started("-m", "sizing", *IN_PROCESSES, "--out", tmp_path) as process:
        until(lambda: saved_rows(tmp_path))
        workers_of(process)[0].kill()
        code, said = ending(process)
    assert (code, "Stopped: a worker process died" in said, RESUME in said) == (1, True, True)


@pytest.fixture
def ctrl_c():
    """A function that presses it, on any thread."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: os.kill(os.getpid(), signal.SIGINT)
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("command", [sizing.compare, sizing.run, sizing.sweep])
def test_from_python_ctrl_c_does_not_wait_for_the_design(command, ctrl_c, monkeypatch):
    is_over, left = threading.Event(), []

    def evaluate(*arguments, **changes):
        ctrl_c()
        try:
            is_over.wait(DEADLINE_S)
        finally:
            left.append(True)

    monkeypatch.setattr(Posed, "priced", evaluate)
    options = {"overrides": FIXED} if command is sizing.compare else {"overrides": GRID, "jobs": 1}
    with pytest.raises(KeyboardInterrupt):
        command(year_study(), **options)
    assert not left
    is_over.set()


@pytest.mark.parametrize("is_nested", [False, True])
def test_ctrl_c_stops_highs_itself(is_nested, ctrl_c):
    rng, size = np.random.default_rng(0), 15_000
    places = np.tile(np.arange(size), 12), np.concatenate([rng.permutation(size) for _ in range(12)])
    matrix, ones = csc_array((rng.uniform(0.1, 1, 12 * size), places)), np.ones(size)
    programme = Highs(Matrices(rng.uniform(1, 2, size), 0 * ones, np.inf * ones, matrix, -np.inf * ones, ones))
    before, began = set(threading.enumerate()), time.monotonic()
    threading.Timer(1, ctrl_c).start()
    with pytest.raises(KeyboardInterrupt):
        interruptibly(programme.solve) if is_nested else programme.solve()
    until(lambda: set(threading.enumerate()) <= before, DEADLINE_S)
    assert time.monotonic() - began < 2 * DEADLINE_S


def test_a_call_leaves_the_signal_handlers_as_they_were(cli, monkeypatch):
    def handlers():
        return signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)

    before, during, evaluate = handlers(), set(), Posed.priced
    sizing.sweep(year_study(), overrides=GRID)
    assert cli("simulate", "no-such-study.toml")[0] == 2
    assert (handlers(), signal.set_wakeup_fd(-1)) == (before, -1)

    monkeypatch.setattr(Posed, "priced", lambda *words, **more: during.add(handlers()) or evaluate(*words, **more))
    signal.signal(signal.SIGTERM, print)
    try:
        sizing.sweep(year_study(), overrides=GRID)
    finally:
        signal.signal(signal.SIGTERM, before[1])
    assert during == {(before[0], print)}
