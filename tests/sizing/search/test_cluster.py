"""Against a real scheduler and worker processes on loopback."""

import socket
import subprocess
import sys
import threading
import time

import joblib
import pytest

import sizing
from sizing.search import cluster as clusters
from sizing.search import remote
from tests.cases import FIXED, year_study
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


def test_a_scheduler_that_is_not_there(monkeypatch):
    monkeypatch.setattr(clusters, "_CONNECT_S", 1)
    with socket.socket() as unused, pytest.raises(sizing.InputError, match="no Dask scheduler answers"):
        unused.bind(("127.0.0.1", 0))
        sizing.run(year_study(), scheduler=f"tcp://127.0.0.1:{unused.getsockname()[1]}")
