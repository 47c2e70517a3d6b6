"""Whole searches: their cost for each design, on more workers, and as they grow.

- The plant's front takes 363 MB, or 658 MB on the run that compiles. Its time misses the aim. Most of the time goes
  into the designs, and nearly all of that into the vectorised scoring kernel.
- A daily-tuned search is 1.79× as fast on two workers as on one, against an aim of 1.7×.
- A cycle limit makes daily tuning take 1.91× the time, against an aim of 2×.
- A design in an `optimal` search of 833 takes 1.17 ms, and 1.18 ms on one worker. That misses the aim. A short search
  uses threads, and its Python holds the GIL, so a second thread gains little.
- Ten times the designs take 8.6× the time, against an aim of 12×. Each further design takes 5.1 kB.
"""

import tempfile
import tracemalloc
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.timing import Case, Row, duration, program, seconds, versus
from kernels.state import SERIES
from problems.dispatch.plans.choice import best_plans
from sizing.commands import execute
from sizing.data.source import inline
from sizing.search.session import Resources

OPTIMAL = {"name": "optimal"}
DAILY = {"name": "ebroker", "tuning": "daily"}


def settings(overrides: dict[str, Any]) -> list[str]:
    """Overrides as words of the command line."""
    return [
        word
        for name, value in overrides.items()
        for word in ("--set", f"{name}={'' if value is None else inline(value)}")
    ]


def measure(case: Case) -> Iterator[Row]:
    daily = case.study(strategy=DAILY, search={"generations": 8})
    two, one = seconds(
        lambda: execute("run", daily, None, Resources(2)), lambda: execute("run", daily, None, Resources(1)), rounds=3
    )
    yield versus("Daily-tuned search, two workers", two, "one worker", one)

    few, many = (case.study(strategy=OPTIMAL, search={"population": 40, "generations": n}) for n in (25, 250))
    designs, peaks = [], []
    for study in (few, few, many):
        tracemalloc.start()
        evaluations = execute("run", study, None, Resources(None)).evaluations
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        designs.append(0 if evaluations is None else len(evaluations))
    short, alone, long = seconds(
        lambda: execute("run", few, None, Resources(None)),
        lambda: execute("run", few, None, Resources(1)),
        lambda: execute("run", many, None, Resources(None)),
        rounds=3,
    )
    remark = (
        f"All overheads included, over {designs[1]} distinct designs; {duration(alone / designs[1])} on one worker."
    )
    yield Row("A design in an `optimal` search", duration(short / designs[1]), remark=remark)
    growth = f"Peak memory grows by {(peaks[2] - peaks[1]) / (designs[2] - designs[1]) / 1000:.1f} kB a design."
    yield versus("1,000 designs", short, "10,000 designs", long, growth)

    year = case.fixed()[2]
    site, stores = year.site, year.fleet.stores[:1]
    longer = site._replace(**{name: np.tile(getattr(site, name), 10) for name in SERIES})  # type: ignore[arg-type]
    once, tenfold = seconds(lambda: best_plans(site, stores), lambda: best_plans(longer, stores))
    yield versus("Exact dispatch of a year", once, "ten years", tenfold)


def command(case: Case) -> Iterator[Row]:
    words = "-m", "sizing", "run", case.source, *settings(dict(case.overrides)), "--out", "{out}"
    with tempfile.TemporaryDirectory() as cache:
        first, second = (program(*words, environment={"NUMBA_CACHE_DIR": cache}) for _ in range(2))
    yield Row("`sizing run`, start to end", f"{duration(second[0])}, {second[1]:.0f} MB")
    yield Row("The first run ever, which compiles", f"{duration(first[0])}, {first[1]:.0f} MB")
