"""Evaluate designs in batches through joblib: on threads, in processes, or on a Dask cluster."""

import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import joblib

from problems.base.errors import InputError
from problems.operation.year import make_year
from problems.space.model import Point
from sizing.search import cluster, remote
from sizing.search.evaluator import Batch, Evaluator
from sizing.study.checked import Study

_BATCH_S = {"threads": 0.04, "processes": 0.3}  # long enough to hide the hand-over, short enough to share the work
_MANY_DESIGNS = 5000  # from here on, starting processes costs less than sharing the GIL


class Workers:
    def __init__(self, pool: Any, task: Any, batch_s: float) -> None:
        self._pool, self._task, self._batch_s, self._design_s = pool, task, batch_s, batch_s

    def evaluate(self, points: Sequence[Point], year_step: int) -> Iterator[Batch]:
        """The points' results in order, in batches whose size follows the time that a design takes."""
        jobs = max(self._pool._effective_n_jobs(), 1)

        def tasks() -> Iterator[Any]:
            first, share = 0, math.ceil(len(points) / jobs)
            while first < len(points):
                size = min(share, round(self._batch_s / self._design_s)) or 1
                yield self._task(list(points[first : first + size]), year_step)
                first += size

        for batch in self._pool(tasks()) if points else ():
            self._design_s = max(batch.seconds / max(len(batch.points), 1), 1e-5, self._design_s / 4)
            yield batch


def _runs_compiled(study: Study) -> bool:
    years = [(case.template.example, make_year(case.template.example, case.inputs)) for case in study.model.cases()]
    return all(design.strategy.runs_compiled(year.site, year.fleet.stores) for design, year in years)


@contextmanager
def start_workers(
    study: Study, evaluator: Evaluator, designs: int, jobs: int | None, scheduler: str | None
) -> Iterator[Workers]:
    """Threads where the time goes into kernels, which release the GIL, and processes elsewhere.

    A `joblib.parallel_config` of the caller's comes first.
    """
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs must be 1 or more, not {jobs}")
    with ExitStack() as stack:
        if scheduler:
            stack.enter_context(cluster.connected(scheduler))
        prefer = "threads" if designs < _MANY_DESIGNS and _runs_compiled(study) else "processes"
        backend, configured = joblib.parallel.get_active_backend(prefer=prefer)
        client, token, sender = getattr(backend, "client", None), study.fingerprint, remote.build()
        _, callers_jobs = joblib.parallel.get_active_backend()
        asked = None if callers_jobs is None else configured
        jobs = -1 if client else jobs or asked or -1
        here = not client and (getattr(backend, "uses_threads", False) or joblib.effective_n_jobs(jobs) == 1)
        parcel = None if here else remote.pack(evaluator, study.own_strategies)
        if client and parcel:
            stack.enter_context(cluster.delivered(client, token, parcel))

        def task(points: list[Point], year_step: int) -> Any:
            if here:
                return evaluator, (points, year_step), {}
            return remote.evaluate, (token, points, year_step, sender, None if client else parcel), {}

        as_they_come = "generator" if getattr(backend, "supports_return_generator", False) else "list"
        pool = joblib.Parallel(jobs, prefer=prefer, return_as=as_they_come, batch_size=1)
        yield Workers(stack.enter_context(pool), task, _BATCH_S["threads" if here else "processes"])
