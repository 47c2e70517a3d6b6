"""Evaluate batches of designs in parallel, through joblib."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Any, Self

import joblib

from problems.bill import connection
from problems.errors import InputError
from problems.sizing_problem import Point
from sizing.search.evaluator import Batch, Evaluator
from sizing.study import Study

_LARGEST_BATCH = 200


class Workers:
    """Threads where the time goes into kernels, which release the GIL; processes elsewhere."""

    def __init__(self, study: Study, jobs: int | None) -> None:
        if jobs is not None and jobs < 1:
            raise InputError(f"jobs must be 1 or more, not {jobs}")
        self.study, self.jobs, self._stack = study, jobs or joblib.cpu_count(), ExitStack()
        self.evaluator = Evaluator(
            study.template, study.inputs, study.goals, tuple(study.glossary), study.own_strategies
        )

    def __enter__(self) -> Self:
        design = self.study.template.example
        site = connection(design.grid, design.load, self.study.inputs)
        prefer = "threads" if design.strategy.runs_compiled(design.storage, site) else "processes"
        pool = joblib.Parallel(self.jobs, prefer=prefer, return_as="generator", batch_size=1, max_nbytes=None)
        self._pool = self._stack.enter_context(pool)
        return self

    def __exit__(self, *error: Any) -> None:
        self._stack.__exit__(*error)

    def evaluate(self, points: Sequence[Point]) -> Iterator[tuple[Sequence[Point], Batch]]:
        """Each batch of points with its results, in order."""
        size = min(max(len(points) // (8 * self.jobs), 1), _LARGEST_BATCH)
        batches = [points[i : i + size] for i in range(0, len(points), size)]
        results = self._pool((self.evaluator, (batch,), {}) for batch in batches)
        yield from zip(batches, results, strict=True)
