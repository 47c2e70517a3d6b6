"""Turn points into rows of figures, here or in another process."""

import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kernels.state import Floats
from problems.errors import InputError
from problems.evaluate import Effort
from problems.goals import Goals
from problems.model import Model, Point

FAILED = "failed: "


class Batch(NamedTuple):
    points: Sequence[Point]
    rows: Floats  # for each point its figures (NaN for null), its violation, and 1 if years were interpolated
    notes: list[str]  # why a design is infeasible, or else what to know about it
    seconds: float = 0.0


class Evaluator(NamedTuple):
    """All that a worker needs of a study. It names no file."""

    model: Model
    goals: Goals
    figures: tuple[str, ...]
    effort: Effort

    def __call__(self, points: Sequence[Point], year_step: int) -> Batch:
        """A design that fails gets its reason, and does not stop the others."""
        rows, notes, began, effort = [], [], time.perf_counter(), self.effort._replace(year_step=year_step)
        for point in points:
            figures, interpolated = {}, False
            try:
                outcome = self.model.evaluate(point, effort)
                figures, interpolated, note = outcome.figures, outcome.life.interpolated, "; ".join(outcome.notes)
            except InputError as error:
                note = str(error).replace("\n", "; ")
            except Exception as error:
                note = f"{FAILED}{type(error).__name__}: {error}"
            verdict = self.goals.judge(figures, note)
            rows.append([*map(figures.get, self.figures), verdict.violation, interpolated])
            notes.append(verdict.reason or note)
        return Batch(points, np.array(rows, dtype=float), notes, time.perf_counter() - began)
