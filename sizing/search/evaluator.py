"""Turn points into rows of figures, here or in another process."""

import math
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from itertools import compress
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from kernels.state import Floats
from problems.base.errors import InputError, StrategyFault
from problems.money.history import quick_worth
from problems.operation.earnings import packed
from problems.operation.lives import Lived
from problems.simulation import Effort, Simulated, simulate
from problems.solving import at_own_value
from problems.space.goals import Goals
from problems.space.model import Model, Point, Posed

ALLOWED, VIOLATION, INTERPOLATED = range(-3, 0)  # the columns of a row after its figures
MARKS = 3
_TOGETHER = 16  # designs. Only quick ones come in batches of so many, so they take little memory

T = TypeVar("T")


class Batch(NamedTuple):
    points: Sequence[Point]
    rows: Floats  # for each point its figures (NaN for null) and its marks
    notes: list[str]  # why a design is infeasible, or else what to know about it
    seconds: float = 0.0
    fault: str = ""  # what stopped the batch after these points


class _Prepared(NamedTuple):
    posed: Posed
    simulated: Simulated


def _tried(work: Callable[..., T], *given: object) -> T | Exception:
    try:
        return work(*given)
    except Exception as error:
        return error


class Evaluator(NamedTuple):
    """All that a worker needs of a study. It names no file."""

    model: Model
    goals: Goals
    figures: tuple[str, ...]
    effort: Effort
    years: int = 0  # for which a row carries the design's earnings, after its figures
    history: tuple[int, ...] = ()  # the calendar years under which it carries the design's worth, after those
    lines: tuple[str, ...] = ()  # of the earnings that it carries
    exposures: tuple[str, ...] = ()  # that it carries for as many years, between the earnings and the history years

    @property
    def earnings_end(self) -> int:
        return len(self.figures) + len(self.lines) * self.years

    @property
    def exposures_end(self) -> int:
        return self.earnings_end + len(self.exposures) * self.years

    @property
    def width(self) -> int:
        return self.exposures_end + len(self.history) + MARKS

    def __call__(self, points: Sequence[Point], year_step: int) -> Batch:
        """An invalid design gets its reason. A fault ends the batch, which keeps what it has finished."""
        rows, notes, fault = [], [], ""
        began = time.perf_counter()
        effort = self.effort._replace(year_step=year_step, exposures=bool(self.years and self.exposures))
        for point, prepared in zip(points, self._prepared(points, effort), strict=True):
            try:
                row, note = self._row(prepared)
            except Exception as error:
                fault = self._describe(point, error)
                break
            rows.append(row)
            notes.append(note)
        table = np.array(rows, dtype=float).reshape(len(rows), self.width)
        return Batch(points[: len(rows)], table, notes, time.perf_counter() - began, fault)

    def _prepared(self, points: Sequence[Point], effort: Effort) -> Iterator[_Prepared | Exception]:
        """Each point's simulation, or its error. Neighbours that differ in costs and rates alone share one.

        A few designs are checked together, then simulated together, and then priced. Kernels push Python's own code out
        of the processor's cache, so taking turns design by design is a sixth slower.
        """
        dispatched, simulated, before = self.model.dispatched(), None, None
        for first in range(0, len(points), _TOGETHER):
            some, prepared = points[first : first + _TOGETHER], list[_Prepared | Exception]()
            for point, posed in [(point, _tried(self.model.posed, point, effort)) for point in some]:
                own = tuple(compress(point, dispatched))
                if isinstance(posed, Exception):
                    prepared.append(posed)
                    continue
                if own != before or not isinstance(simulated, Simulated):
                    simulated, before = _tried(simulate, *posed), own
                prepared.append(simulated if isinstance(simulated, Exception) else _Prepared(posed, simulated))
            yield from prepared

    def _row(self, prepared: _Prepared | Exception) -> tuple[list[float | None], str]:
        figures, interpolated, earned = {}, False, np.full(len(self.lines) * self.years, np.nan)
        worth, exposed = [math.nan] * len(self.history), np.zeros((len(self.exposures), self.years))
        try:
            if isinstance(prepared, Exception):
                raise prepared
            outcome = prepared.posed.priced(prepared.simulated)
            if self.years:
                earnings = outcome.life.earnings
                if outcome.design.solve:  # so that all designs' earnings are at one price, and lie on a smooth surface
                    earnings = at_own_value(prepared.posed.design, earnings, outcome.design)
                earned = packed(earnings, self.lines, self.years)
                for line, name in zip(exposed, self.exposures, strict=True):
                    line[: len(earnings.income)] = outcome.life.exposures[name]
            if self.history:
                worth = quick_worth(outcome.design, Lived.of(outcome.life), self.effort.hurdle_rate)
            figures, interpolated, note = outcome.figures, outcome.life.interpolated, "; ".join(outcome.notes)
        except StrategyFault:
            raise
        except InputError as error:
            note = str(error).replace("\n", "; ")
        for name, value in figures.items():
            if value is not None and not math.isfinite(value):
                raise ArithmeticError(f"{name} came out as {value}")
        found = self.goals.judge(figures, note)
        marks = found.allowed, found.violation, interpolated
        carried = *earned.tolist(), *exposed.ravel().tolist()
        return [*map(figures.get, self.figures), *carried, *worth, *marks], found.reason or note

    def _describe(self, point: Point, error: Exception) -> str:
        values = ", ".join(f"{v.key} = {value}" for v, value in zip(self.model.variables, point, strict=True))
        place = traceback.extract_tb(error.__traceback__)[-1]
        cause = f"{type(error).__name__}: {error} ({Path(place.filename).name}, line {place.lineno})"
        return f"the design with {values} failed with {cause}"
