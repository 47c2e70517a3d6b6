"""Against a real scheduler and worker processes on loopback."""

import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager

import joblib
import pytest

import sizing
from problems.base.errors import Fault
from sizing.search import cluster as clusters
from sizing.search import remote
from sizing.search.checkpoint import Checkpoint
from tests.cases import FIXED, year_study
from tests.sizing.search.test_each_year import study as history_study
from tests.sizing.search.test_sweep import saved_rows

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow

PV, BATTERY = FIXED
GRID = {f"{PV}.step": 1, f"{BATTERY}.step": 2, "strategy": {"name": "ebroker", "tuning": "daily"}}


@pytest.fixture
def cluster(tmp_path):
    """The address and the two workers, which start in an empty folder."""
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as scheduler:
        address = scheduler.scheduler_address
        words = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--host", "127.0.0.1", "--nthreads", "1"]
        workers = [
            subprocess.Popen(
                [*words, "--no-nanny", "--dashboard-address", "127.0.0.1:0"], cwd=tmp_path, stderr=subprocess.DEVNULL
            )
            for _ in range(2)
        ]
        try:
            with distributed.Client(address) as client:
                client.wait_for_workers(2, timeout=120)
            yield address, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_the_same_tables_as_on_one_worker_even_if_a_worker_is_killed(cluster, tmp_path):
    (address, workers), out = cluster, tmp_path / "out"
    assert sizing.run(year_study(), scheduler=address).evaluations.equals(sizing.run(year_study(), jobs=1).evaluations)
    alone, at_the_kill = sizing.sweep(year_study(), overrides=GRID, jobs=1), []

    def kill_midway():
        for _ in range(6000):
            if saved_rows(out) > 60:
                break
            time.sleep(0.02)
        workers[0].kill()
        at_the_kill.append(saved_rows(out))

    killer = threading.Thread(target=kill_midway)
    killer.start()
    result = sizing.sweep(year_study(), overrides=GRID, scheduler=address, out=out)
    killer.join()
    assert 60 < at_the_kill[0] < len(alone.evaluations)
    assert result.evaluations.equals(alone.evaluations)
    assert result.front.equals(alone.front)


@pytest.mark.parametrize("keys", [{"history": [2021, 2022, 2023]}, {"history": None, "first_year": 2021}])
def test_many_years_give_the_same_on_a_cluster_and_from_its_checkpoint(keys, cluster, tmp_path, no_views):
    alone = sizing.sweep(history_study() | keys, jobs=1)
    for options in ({"scheduler": cluster[0]}, {"jobs": 1}):
        result = sizing.sweep(history_study() | keys, out=tmp_path / "out", **options)
        assert result.evaluations.equals(alone.evaluations)
        assert result.history.equals(alone.history) if keys["history"] else result.years.equals(alone.years)


@sizing.strategy(level=(0, 150))
def threshold(step, level):
    return step.power_mw if step.sell_price > level else -step.power_mw


def test_an_own_strategy_under_the_callers_own_configuration(cluster):
    document = year_study(strategy={"name": "threshold", "level": {"min": 40, "max": 100}})
    with distributed.Client(cluster[0]) as client, joblib.parallel_config(backend="dask"):
        there = sizing.run(document)
        assert all(client.run(lambda: len(remote._EVALUATORS)).values())
    assert there.evaluations.equals(sizing.run(document, jobs=1).evaluations)


def test_a_worker_of_another_version_is_refused(cluster):
    with distributed.Client(cluster[0]) as client:
        client.run(lambda: setattr(remote, "build", lambda: "0.0.1"), workers=list(client.nthreads())[:1])
    with pytest.raises(sizing.InputError, match=r"has 0\.0\.1, and this machine"):
        sizing.run(year_study(), scheduler=cluster[0])


def after_the_first_batch(monkeypatch, act):
    save, acts = Checkpoint.save, [act]

    def save_and_act(self, batch, year_step):
        save(self, batch, year_step)
        if acts:
            acts.pop()()

    monkeypatch.setattr(Checkpoint, "save", save_and_act)


@pytest.mark.usefixtures("no_views")
def test_a_search_goes_on_with_one_thread_and_stops_with_none(cluster, tmp_path, monkeypatch, capsys):
    (address, workers), alone = cluster, sizing.run(year_study(), jobs=1).evaluations
    after_the_first_batch(monkeypatch, workers[0].kill)
    assert sizing.run(year_study(), scheduler=address, out=tmp_path / "one").evaluations.equals(alone)
    assert workers[0].poll() is not None
    with distributed.Client(address), joblib.parallel_config(backend="dask"):
        assert sizing.run(year_study()).evaluations.equals(alone)

    monkeypatch.setattr(clusters, "_NEXT_WORKER_S", 1)
    after_the_first_batch(monkeypatch, workers[1].kill)
    with (
        distributed.Client(address),
        joblib.parallel_config(backend="dask", wait_for_workers_timeout=2),
        pytest.raises(Fault, match=r"lost all its workers, and no other came in 2 s.*the same command carries on"),
    ):
        sizing.run(year_study(), out=tmp_path / "none")
    assert "waiting up to 2 s" in capsys.readouterr().err
    assert sizing.run(year_study(), jobs=1, out=tmp_path / "none").evaluations.equals(alone)
    assert "taken from the checkpoint" in capsys.readouterr().err


@contextmanager
def program(module, *words, folder):
    command = [sys.executable, "-m", f"distributed.cli.{module}", *words, "--host", "127.0.0.1", "--no-dashboard"]
    with subprocess.Popen(
        [*command, "--dashboard-address", "127.0.0.1:0"], cwd=folder, stderr=subprocess.DEVNULL
    ) as it:
        try:
            yield it
        finally:
            it.kill()


@pytest.mark.parametrize(
    ("stop", "cause"), [(signal.SIGKILL, "the connection closed"), (signal.SIGSTOP, "it does not answer")]
)
def test_a_late_worker_is_awaited_and_a_lost_scheduler_named(stop, cause, tmp_path, monkeypatch, capsys):
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    address, workers, sleep = f"tcp://127.0.0.1:{port}", [], time.sleep

    with ExitStack() as stack:
        scheduler = stack.enter_context(program("dask_scheduler", "--port", str(port), folder=tmp_path))

        def start_a_worker_once_it_is_missed(seconds):
            if not workers and "no worker yet; waiting up to 120 s" in capsys.readouterr().err:
                words = address, "--nthreads", "1", "--no-nanny"
                workers.append(stack.enter_context(program("dask_worker", *words, folder=tmp_path)))
            sleep(seconds)

        def lose_the_scheduler():
            monkeypatch.setattr(clusters, "_ANSWER_S", 1)
            scheduler.send_signal(stop)

        monkeypatch.setattr(time, "sleep", start_a_worker_once_it_is_missed)
        after_the_first_batch(monkeypatch, lose_the_scheduler)
        with pytest.raises(Fault, match=f"scheduler was lost: {cause}.*the same command carries on"):
            sizing.run(year_study(), scheduler=address, out=tmp_path / "out")
    assert saved_rows(tmp_path / "out") > 0


def test_a_scheduler_that_is_not_there(monkeypatch):
    monkeypatch.setattr(clusters, "_CONNECT_S", 1)
    with socket.socket() as unused, pytest.raises(sizing.InputError, match="no Dask scheduler answers"):
        unused.bind(("127.0.0.1", 0))
        sizing.run(year_study(), scheduler=f"tcp://127.0.0.1:{unused.getsockname()[1]}")
