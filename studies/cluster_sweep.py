"""A sweep on a Dask cluster. This one starts on this machine; docs/cluster.md goes on to several.

python studies/cluster_sweep.py [--workers N] [--out FOLDER]
"""

from pathlib import Path

import sizing

GRID = {"generation.pv.added_mw.step": 20, "storage.battery.energy_mwh.step": 100}


def main(workers: int, out: Path) -> None:
    try:
        from distributed import LocalCluster
    except ImportError:
        raise sizing.InputError('this needs Dask: pip install ".[cluster]"') from None

    with LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        print(sizing.sweep("plant", overrides=GRID, scheduler=cluster.scheduler_address, out=out))


if __name__ == "__main__":
    sizing.run_script(main, workers=2)
