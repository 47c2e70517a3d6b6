"""A sweep on a Dask cluster. This one starts on this machine; docs/cluster.md goes on to several.

python studies/cluster_sweep.py [--workers N] [--out FOLDER]
"""

import argparse
import sys
from pathlib import Path

import sizing

GRID = {"generation.pv.added_mw.step": 20, "storage.battery.energy_mwh.step": 100}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--out", type=Path, default=Path("results") / "cluster_sweep", help="a new folder")
    options = parser.parse_args()
    try:
        from distributed import LocalCluster
    except ImportError:
        raise sizing.InputError('this needs Dask: pip install ".[cluster]"') from None

    with LocalCluster(
        n_workers=options.workers, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        print(sizing.sweep("plant", overrides=GRID, scheduler=cluster.scheduler_address, out=options.out))


if __name__ == "__main__":
    try:
        main()
    except sizing.InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
