"""Evaluate batches of designs in parallel, through joblib."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Any, Self

import joblib

from problems.errors import InputError
from problems.operation import make_year
from problems.sizing_problem import Point
from sizing.search.evaluator import Batch, Evaluator
from sizing.study import Study

_BATCH_S, _LARGEST_BATCH = 0.04, 500  # long enough to hide the hand-over, short enough to share the work evenly


class Workers:
    """Threads where the time goes into kernels, which release the GIL; processes elsewhere."""

    def __init__(self, study: Study, jobs: int | None) -> None:
        if jobs is not None and jobs < 1:
            raise InputError(f"jobs must be 1 or more, not {jobs}")
        self.study, self.jobs, self._stack = study, jobs or joblib.cpu_count(), ExitStack()
        self._design_s = _BATCH_S
        self.evaluator = Evaluator(
            study.template, study.inputs, study.goals, tuple(study.glossary), study.own_strategies
        )

    def __enter__(self) -> Self:
        design = self.study.template.example
        year = make_year(design, self.study.inputs)
        prefer = "threads" if design.strategy.runs_compiled(year.site, year.fleet.stores) else "processes"
        pool = joblib.Parallel(self.jobs, prefer=prefer, return_as="generator", batch_size=1, max_nbytes=None)
        self._pool = self._stack.enter_context(pool)
        return self

    def __exit__(self, *error: Any) -> None:
        self._stack.__exit__(*error)

    def evaluate(self, points: Sequence[Point]) -> Iterator[tuple[Sequence[Point], Batch]]:
        """Each batch of points with its results, in order."""
        size = min(math.ceil(len(points) / self.jobs), round(_BATCH_S / self._design_s), _LARGEST_BATCH) or 1
        batches = [points[i : i + size] for i in range(0, len(points), size)]
        results = self._pool((self.evaluator, (batch,), {}) for batch in batches)
        began = time.perf_counter()
        yield from zip(batches, results, strict=True)
        if points:
            self._design_s = (time.perf_counter() - began) * self.jobs / len(points)
