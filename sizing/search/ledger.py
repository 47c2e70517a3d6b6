"""Every design evaluated so far, and the front among them."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from kernels.state import Floats, Ints
from problems.model import Point
from problems.pareto import non_dominated
from sizing.search.checkpoint import Checkpoint
from sizing.search.evaluator import Batch, Evaluator
from sizing.search.workers import Workers

_VIOLATION, _INTERPOLATED = -2, -1


class Ledger:
    def __init__(
        self, evaluator: Evaluator, workers: Workers, checkpoint: Checkpoint | None, advance: Callable[[int], None]
    ) -> None:
        self.evaluator, self.workers, self.checkpoint, self.advance = evaluator, workers, checkpoint, advance
        self.places: dict[Point, int] = {}
        self.resumed = 0
        self._rows, self._notes = np.empty((0, len(evaluator.figures) + 2)), list[str]()
        self._saved: dict[int, tuple[dict[Point, int], Batch]] = {}
        objectives = evaluator.goals.objectives
        self._objectives = np.array([evaluator.figures.index(each.name) for each in objectives])
        self._signs = np.array([-1.0 if each.maximise else 1.0 for each in objectives])

    def assess(self, points: Sequence[Point]) -> Floats:
        """Each point's costs and violation. A point is evaluated once, however often it is asked for."""
        new = [point for point in dict.fromkeys(points) if point not in self.places]
        self.places.update((point, place) for place, point in enumerate(new, len(self.places)))
        self._notes += [""] * len(new)
        if len(self.places) > len(self._rows):
            self._rows = np.vstack((self._rows, np.empty((max(len(new), len(self._rows)), self._rows.shape[1]))))
        self.advance(len(points) - len(new))
        self._fill(new, self.evaluator.effort.year_step, self.advance)
        places = [self.places[point] for point in points]
        return np.column_stack((self.costs(places), self._rows[places, _VIOLATION]))

    def _fill(self, points: list[Point], year_step: int, advance: Callable[[int], None]) -> None:
        if self.checkpoint and year_step not in self._saved:
            batch = self.checkpoint.load(year_step)
            self._saved[year_step] = {point: i for i, point in enumerate(batch.points)}, batch
        index, saved = self._saved.get(year_step, ({}, None))
        if saved and (known := [index[point] for point in points if point in index]):
            self._enter(Batch([saved.points[i] for i in known], saved.rows[known], [saved.notes[i] for i in known]))
            self.resumed += len(known)
            advance(len(known))
        for batch in self.workers.evaluate([point for point in points if point not in index], year_step):
            self._enter(batch)
            if self.checkpoint:
                self.checkpoint.save(batch, year_step)
            advance(len(batch.points))

    def _enter(self, batch: Batch) -> None:
        places = [self.places[point] for point in batch.points]
        self._rows[places] = batch.rows
        for place, note in zip(places, batch.notes, strict=True):
            self._notes[place] = note

    def costs(self, places: Sequence[int] | Ints) -> Floats:
        return np.asarray(self._rows[np.ix_(np.asarray(places, np.int64), self._objectives)] * self._signs)

    def front(self, among: Ints | None = None) -> Ints:
        """The places on the front, best in the first objective first."""
        places = np.arange(len(self.places)) if among is None else among
        feasible = places[self._rows[places, _VIOLATION] == 0]
        return np.asarray(feasible[non_dominated(self.costs(feasible))])

    def confirm_front(self, progress: Callable[[int], None]) -> tuple[int, Floats]:
        """Simulate all years of the front's designs until it holds no other. Return how many, and the most change."""
        points, count, largest = list(self.places), 0, np.zeros(len(self._signs))
        while len(rough := (front := self.front())[self._rows[front, _INTERPOLATED] > 0]):
            before = self.costs(rough)
            self._fill([points[place] for place in rough], 1, progress)
            count, largest = count + len(rough), np.fmax(largest, np.fmax.reduce(np.abs(self.costs(rough) - before)))
        return count, largest

    def table(self) -> pd.DataFrame:
        """A row for each design: its free variables, its figures, and whether it is feasible."""
        rows, keys = self._rows[: len(self.places)], [variable.key for variable in self.evaluator.model.variables]
        figures = pd.DataFrame(rows[:, :_VIOLATION] + 0.0, columns=list(self.evaluator.figures))
        table = pd.concat(
            [pd.DataFrame(list(self.places), columns=keys), figures.drop(columns=keys, errors="ignore")], axis=1
        )
        if rows[:, _INTERPOLATED].any():
            table["interpolated"] = rows[:, _INTERPOLATED] > 0
        return table.assign(feasible=rows[:, _VIOLATION] == 0, reason=self._notes)
