"""Evaluate designs in batches: through joblib on threads or in processes, or on a Dask cluster."""

import math
import os
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, closing, contextmanager, nullcontext
from functools import partial
from operator import methodcaller
from typing import Any, TypeVar

import joblib
import numpy as np

from problems.base.errors import Fault, InputError
from problems.base.interrupts import interruptibly
from problems.design import Design
from problems.dispatch.strategies.base import Year
from problems.operation.year import make_year
from problems.space.model import Model, Point
from sizing.search import cluster, remote
from sizing.search.evaluator import Batch, Evaluator
from sizing.search.signals import follow_parent, orderly_pool_shutdown, starting_processes
from sizing.study.checked import Study

T = TypeVar("T")
Job = Callable[[Model], Any]

_BATCH_S = {"threads": 0.04, "processes": 0.3}  # long enough to hide the hand-over, short enough to share the work
_MANY_DESIGNS = 5000  # from here on, starting processes costs less than sharing the GIL


class _Pool:
    """joblib's workers, with the two methods of a `Cluster` that hand out work."""

    def __init__(self, parallel: Any, workers: int, *, spawns: bool = False) -> None:
        self._parallel, self._workers, self._spawns = parallel, workers, spawns

    def threads(self) -> int:
        return self._workers

    def results(self, tasks: Iterator[Callable[[], T]]) -> Generator[T, None, None]:
        if self.threads() == 1:  # joblib would work on this thread, which then could not be interrupted
            yield from map(interruptibly, tasks)
            return
        batches = None
        try:
            with starting_processes() if self._spawns else nullcontext():
                batches = self._parallel((task, (), {}) for task in tasks)
            for batch in batches:  # noqa: UP028, since `yield from` would close them before the warning is silenced
                yield batch
        except BrokenExecutor:
            raise Fault(
                "a worker process died: it was killed, crashed or ran out of memory. Fewer jobs need less memory."
            ) from None
        finally:
            if isinstance(batches, Generator):
                with warnings.catch_warnings(action="ignore"):  # that tasks were cancelled, which is the aim
                    batches.close()


class Workers:
    def __init__(
        self, pool: _Pool | cluster.Cluster, do: Callable[[Callable[[Evaluator], Any]], Any], batch_s: float
    ) -> None:
        """`do` runs on a worker, and calls its argument with that worker's evaluator."""
        self._pool, self._do, self._batch_s, self._design_s = pool, do, batch_s, batch_s

    @property
    def threads(self) -> int:
        return self._pool.threads()

    def evaluate(
        self, points: Sequence[Point], year_step: int, together: Sequence[object] = ()
    ) -> Generator[Batch, None, None]:
        """The points' results as they are finished, in batches whose size follows the time that a design takes.

        Neighbours with the same mark in `together` stay in one batch.
        """
        if not points:
            return
        share = math.ceil(len(points) / self._pool.threads())

        def tasks() -> Iterator[Callable[[], Batch]]:
            first = 0
            while first < len(points):
                size = min(share, round(self._batch_s / self._design_s)) or 1
                while first + size < len(together) and together[first + size] == together[first + size - 1]:
                    size += 1
                yield partial(self._do, methodcaller("__call__", list(points[first : first + size]), year_step))
                first += size

        with closing(self._pool.results(tasks())) as batches:
            for batch in batches:
                self._design_s = max(batch.seconds / max(len(batch.points), 1), 1e-5, self._design_s / 4)
                yield batch

    def hand_out(self, jobs: Sequence[Job]) -> Generator[Any, None, None]:
        """The jobs' results, as they are finished."""
        if jobs:
            yield from self._pool.results(partial(self._do, partial(_on_model, job)) for job in jobs)


def _on_model(job: Job, evaluator: Evaluator) -> Any:
    return job(evaluator.model)


def on_threads(model: Model, count: int, jobs: Sequence[Job]) -> Generator[Any, None, None]:
    """`Workers.hand_out` where there is no search, and starting processes would take longer than the work."""
    if jobs:
        count = min(count, len(jobs))
        with joblib.Parallel(count, backend="threading", batch_size=1, return_as="generator_unordered") as parallel:
            yield from _Pool(parallel, count).results(partial(job, model) for job in jobs)


def _runs_compiled(study: Study) -> bool:
    years = [
        (case.template.example, make_year(case.template.example, case.inputs.shown)) for case in study.model.cases()
    ]
    return all(_is_compiled(design, year) for design, year in years)


def _is_compiled(design: Design, year: Year) -> bool:
    strategy = design.strategy
    sells_daily = design.reserves and strategy.chooses_reserves and not strategy.makes_plans
    return not sells_daily and strategy.runs_compiled(year.site, year.fleet.stores)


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
        prefer = "threads" if designs < _MANY_DESIGNS and interruptibly(lambda: _runs_compiled(study)) else "processes"
        backend, configured = joblib.parallel.get_active_backend(prefer=prefer)
        there = partial(remote.do, study.fingerprint, sender=remote.build())
        if getattr(backend, "client", None):
            dask = cluster.Cluster(backend)
            stack.enter_context(dask.delivered(study.fingerprint, remote.pack(evaluator, study.own_strategies)))
            yield Workers(dask, there, _BATCH_S["processes"])
            return
        _, callers_jobs = joblib.parallel.get_active_backend()
        asked = None if callers_jobs is None else configured
        jobs = jobs or asked or -1
        if spawns := _is_loky(backend):
            stack.enter_context(orderly_pool_shutdown())
        parallel = stack.enter_context(joblib.Parallel(jobs, prefer=prefer, batch_size=1, **_options(backend)))
        pool = _Pool(parallel, max(int(backend.effective_n_jobs(jobs)), 1), spawns=spawns)
        if getattr(backend, "uses_threads", False) or pool.threads() == 1:
            yield Workers(pool, lambda job: job(evaluator), _BATCH_S["threads"])
        else:
            # As an array, since joblib writes a large one to a file once, and sends only its name with each task.
            parcel = np.frombuffer(remote.pack(evaluator, study.own_strategies), np.uint8)
            yield Workers(pool, partial(there, parcel=parcel), _BATCH_S["processes"])


def _is_loky(backend: Any) -> bool:
    return isinstance(backend, getattr(joblib.parallel, "LokyBackend", ()))


def _options(backend: Any) -> dict[str, Any]:
    """In any order, so that a slow batch keeps no finished one from being saved."""
    options: dict[str, Any] = {}
    if getattr(backend, "supports_return_generator", False):
        options["return_as"] = "generator_unordered"
    if _is_loky(backend) and "initializer" not in getattr(backend, "backend_kwargs", ("initializer",)):
        options |= {"initializer": follow_parent, "initargs": (os.getpid(),)}
    return options
