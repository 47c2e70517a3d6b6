"""Large sweeps, what saving costs, and a Dask cluster against local workers.

A sweep of 100,000 `optimal` designs takes 986 MB in all processes, against an aim of 1 GB. A design takes 0.585 ms,
where HiGHS takes 216 ms for one year. That ratio misses its aim. The kernels take 45 % of the time, which alone is
about all that the aim allows. Finance takes about a tenth. The rest is Python, spread thinly over checking the design,
setting up its year and working out its figures.

A daily-tuned sweep on two Dask workers takes 0.99× the time of two local ones, against an aim of 1.25×.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.exact import cold_highs_s
from benchmarks.search import DAILY, OPTIMAL, settings
from benchmarks.timing import Case, Row, duration, program, seconds, versus
from sizing.search.session import Resources, find_front


def _grid(case: Case, first: int, second: int) -> dict[str, Any]:
    """So many values of the first two free variables."""
    variables = case.study().variables
    steps = {
        v.key: {"min": v.low, "max": v.high, "step": (v.high - v.low) / (n - 0.5)}
        for v, n in zip(variables, (first, second), strict=False)
    }
    return case.sizes() | steps


def measure(case: Case) -> Iterator[Row]:
    from distributed import LocalCluster

    words = settings({**case.overrides, **_grid(case, 400, 250), "strategy": OPTIMAL})
    before_s = cold_highs_s(case)
    time_s, peak_mb = program("-m", "sizing", "sweep", case.source, *words, "--out", "{out}")
    yield Row(
        "`sizing sweep` of 100,000 `optimal` designs",
        f"{duration(time_s)}, {peak_mb:.0f} MB",
        remark="Memory of all processes together.",
    )
    highs_s = (before_s + cold_highs_s(case)) / 2
    yield versus("A design in that sweep, start to end", time_s / 100_000, "a year in HiGHS, cold", highs_s)

    study = case.study(strategy=OPTIMAL, **_grid(case, 100, 80))

    def saving() -> None:
        with tempfile.TemporaryDirectory() as folder:
            find_front(study, "sweep", Path(folder), Resources())

    without, saved = seconds(lambda: find_front(study, "sweep", None, Resources()), saving, rounds=3)
    yield versus("A sweep of 8,000 without a checkpoint", without, "with one", saved)

    daily = case.study(strategy=DAILY, **_grid(case, 30, 25))
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        means = Resources(2), Resources(scheduler=cluster.scheduler_address)
        local, remote = seconds(
            lambda: find_front(daily, "sweep", None, means[0]),
            lambda: find_front(daily, "sweep", None, means[1]),
            rounds=3,
        )
    yield versus("A daily-tuned sweep of 750 on two local workers", local, "two Dask workers", remote)
