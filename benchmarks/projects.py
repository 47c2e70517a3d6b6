"""Designs and fronts of projects as they are really posed.

The battery is the example `battery` under `optimal`, with three reserves. Its front takes 150 simulations and 467 MB.
That is 46× the 828 ms that HiGHS needs for one year. The aims are 150× and 1 GB.
"""

from collections.abc import Iterator
from typing import Any

from benchmarks.programmes import first_year, matrices_of
from benchmarks.search import DAILY, OPTIMAL, settings
from benchmarks.timing import Case, Row, program, seconds, versus
from problems.programme.highs import Highs
from problems.simulation import Effort


def designs(case: Case) -> Iterator[Row]:
    store = next(iter(case.fixed()[1].storage))
    limit: dict[str, Any] = {f"storage.{store}.max_cycles_per_year": 365}
    limited, free = (case.fixed(strategy=DAILY, **more)[0].model for more in (limit, {}))
    limited_s, free_s = seconds(lambda: limited.evaluate((), Effort()), lambda: free.evaluate((), Effort()))
    yield versus("Daily tuning without a cycle limit", free_s, "with one", limited_s)


def project(case: Case) -> Iterator[Row]:
    """The whole command, beside one year of one design in HiGHS."""
    if not case.study().example.reserves:
        case = Case("battery", {"forecast": None, "strategy": OPTIMAL, "search.simulations": 150})
    study = case.fixed()[0]
    study.model.evaluate((), Effort())  # compiles
    problem, _ = matrices_of(first_year(study))
    (cold_s,) = seconds(lambda: Highs(problem).solve(), rounds=3)
    own_s, peak_mb = program("-m", "sizing", "run", case.source, *settings(dict(case.overrides)), "--out", "{out}")
    yield versus("One year with reserves in HiGHS, cold", cold_s, "the whole front", own_s, f"{peak_mb:.0f} MB.")
