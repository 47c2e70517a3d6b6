"""Turn points into rows of figures, here or in another process."""

import math
import time
import traceback
from collections.abc import Sequence
from itertools import compress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kernels.state import Floats
from problems.base.errors import InputError, StrategyFault
from problems.evaluate import Effort, Simulated
from problems.operation.earnings import CARRIED, packed
from problems.space.goals import Goals
from problems.space.model import Model, Point

ALLOWED, VIOLATION, INTERPOLATED = range(-3, 0)  # the columns of a row after its figures
MARKS = 3


class Batch(NamedTuple):
    points: Sequence[Point]
    rows: Floats  # for each point its figures (NaN for null) and its marks
    notes: list[str]  # why a design is infeasible, or else what to know about it
    seconds: float = 0.0
    fault: str = ""  # what stopped the batch after these points


class Evaluator(NamedTuple):
    """All that a worker needs of a study. It names no file."""

    model: Model
    goals: Goals
    figures: tuple[str, ...]
    effort: Effort
    years: int = 0  # for which a row carries the design's earnings, after its figures

    @property
    def width(self) -> int:
        return len(self.figures) + len(CARRIED) * self.years + MARKS

    def __call__(self, points: Sequence[Point], year_step: int) -> Batch:
        """An invalid design gets its reason. A fault ends the batch, which keeps what it has finished.

        Neighbours that differ in costs and rates alone share one simulation.
        """
        rows, notes, fault = [], [], ""
        began, effort = time.perf_counter(), self.effort._replace(year_step=year_step)
        dispatched, simulated, before = self.model.dispatched(), None, None
        for point in points:
            own = tuple(compress(point, dispatched))
            try:
                row, note, simulated = self._evaluate(point, effort, simulated if own == before else None)
                before = own
            except Exception as error:
                fault = self._describe(point, error)
                break
            rows.append(row)
            notes.append(note)
        table = np.array(rows, dtype=float).reshape(len(rows), self.width)
        return Batch(points[: len(rows)], table, notes, time.perf_counter() - began, fault)

    def _evaluate(
        self, point: Point, effort: Effort, simulated: Simulated | None
    ) -> tuple[list[float | None], str, Simulated | None]:
        figures, interpolated, earned = {}, False, np.full(len(CARRIED) * self.years, np.nan)
        try:
            outcome, simulated = self.model.priced(point, effort, simulated)
            earned = packed(outcome.life.earnings, self.years) if self.years else earned
            figures, interpolated, note = outcome.figures, outcome.life.interpolated, "; ".join(outcome.notes)
        except StrategyFault:
            raise
        except InputError as error:
            note = str(error).replace("\n", "; ")
        for name, value in figures.items():
            if value is not None and not math.isfinite(value):
                raise ArithmeticError(f"{name} came out as {value}")
        found = self.goals.judge(figures, note)
        return (
            [*map(figures.get, self.figures), *earned.tolist(), found.allowed, found.violation, interpolated],
            found.reason or note,
            simulated,
        )

    def _describe(self, point: Point, error: Exception) -> str:
        values = ", ".join(f"{v.key} = {value}" for v, value in zip(self.model.variables, point, strict=True))
        place = traceback.extract_tb(error.__traceback__)[-1]
        cause = f"{type(error).__name__}: {error} ({Path(place.filename).name}, line {place.lineno})"
        return f"the design with {values} failed with {cause}"
