"""Every design evaluated so far, and the tables made from them."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from kernels.state import Floats, Ints
from problems.pareto import non_dominated
from problems.sizing_problem import Point
from sizing.search.evaluator import Batch
from sizing.search.workers import Workers
from sizing.study import Study


class Ledger:
    def __init__(self, study: Study, workers: Workers, advance: Callable[[int], None]) -> None:
        self.study, self.workers, self.advance = study, workers, advance
        self.rows: dict[Point, int] = {}
        self._batches: list[Batch] = []
        self._scores: list[Floats] = []
        names, objectives = list(study.glossary), study.goals.objectives
        self._columns = [names.index(each.name) for each in objectives]
        self._signs = np.array([-1.0 if each.maximise else 1.0 for each in objectives])

    def assess(self, points: Sequence[Point]) -> Floats:
        """Each point's costs and violation. A point is evaluated once, however often it is asked for."""
        new = [point for point in dict.fromkeys(points) if point not in self.rows]
        self.advance(len(points) - len(new))
        for done, batch in self.workers.evaluate(new):
            self.rows.update((point, row) for row, point in enumerate(done, len(self.rows)))
            self._batches.append(batch)
            self._scores.extend(np.column_stack((batch.figures[:, self._columns] * self._signs, batch.violations)))
            self.advance(len(done))
        return np.array([self._scores[self.rows[point]] for point in points])

    def front(self) -> tuple[Ints, Floats]:
        """The rows on the front, best in the first objective first, and their costs."""
        scores = np.array(self._scores)
        feasible = np.flatnonzero(scores[:, -1] == 0)
        rows = feasible[non_dominated(scores[feasible, :-1])]
        return rows, scores[rows, :-1]

    def table(self) -> pd.DataFrame:
        """A row for each design: its free variables, its figures, and whether it is feasible."""
        variables = pd.DataFrame(list(self.rows), columns=[variable.key for variable in self.study.variables])
        figures = pd.DataFrame(np.vstack([batch.figures for batch in self._batches]), columns=list(self.study.glossary))
        table = pd.concat([variables, figures.drop(columns=variables.columns, errors="ignore")], axis=1)
        table["feasible"] = np.concatenate([batch.violations for batch in self._batches]) == 0
        table["reason"] = [note for batch in self._batches for note in batch.notes]
        return table
