"""Every design evaluated so far, and the front among them."""

from collections.abc import Callable, Sequence
from contextlib import closing
from itertools import compress

import numpy as np
import pandas as pd

from kernels.state import Floats, Ints
from problems.base.errors import Fault
from problems.space.assumptions import is_choice, lists_offers
from problems.space.model import Point
from problems.space.pareto import non_dominated
from problems.space.recommendation import Answer, Candidates, recommend
from sizing.search.checkpoint import Checkpoint
from sizing.search.evaluator import ALLOWED, INTERPOLATED, MARKS, VIOLATION, Batch, Evaluator
from sizing.search.workers import Workers


class Ledger:
    def __init__(
        self, evaluator: Evaluator, workers: Workers, checkpoint: Checkpoint | None, advance: Callable[[int], None]
    ) -> None:
        self.evaluator, self.workers, self.checkpoint, self.advance = evaluator, workers, checkpoint, advance
        self.places: dict[Point, int] = {}
        self.resumed = 0
        self.on_batch: Callable[[Batch], None] = lambda batch: None
        self._rows, self._notes = np.empty((0, evaluator.width)), list[str]()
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
        return np.column_stack((self.costs(places), self._rows[places, VIOLATION]))

    def _fill(self, points: list[Point], year_step: int, advance: Callable[[int], None]) -> None:
        if self.checkpoint and year_step not in self._saved:
            batch = self.checkpoint.load(year_step)
            self._saved[year_step] = {point: i for i, point in enumerate(batch.points)}, batch
        index, saved = self._saved.get(year_step, ({}, None))
        if saved and (known := [index[point] for point in points if point in index]):
            self._enter(Batch([saved.points[i] for i in known], saved.rows[known], [saved.notes[i] for i in known]))
            self.resumed += len(known)
            advance(len(known))
        due, marks = self._by_simulation([point for point in points if point not in index])
        with closing(self.workers.evaluate(due, year_step, marks)) as batches:
            for batch in batches:
                self.on_batch(batch)
                if self.checkpoint:
                    self.checkpoint.save(batch, year_step)
                self._enter(batch)
                advance(len(batch.points))
                if batch.fault:
                    raise Fault(f"{batch.fault}. A front without it could mislead, so there is none.")

    def _by_simulation(self, points: list[Point]) -> tuple[list[Point], list[int]]:
        """With those side by side that share a simulation, and a mark for each simulation."""
        dispatched = self.evaluator.model.dispatched()
        if all(dispatched):
            return points, []
        groups: dict[Point, list[Point]] = {}
        for point in points:
            groups.setdefault(tuple(compress(point, dispatched)), []).append(point)
        marks = [mark for mark, own in enumerate(groups.values()) for _ in own]
        return [point for own in groups.values() for point in own], marks

    def _enter(self, batch: Batch) -> None:
        places = np.array([self.places[point] for point in batch.points], np.int64)
        self._rows[places] = batch.rows
        for place, note in zip(places, batch.notes, strict=True):
            self._notes[place] = note

    def costs(self, places: Sequence[int] | Ints) -> Floats:
        return np.asarray(self._rows[np.ix_(np.asarray(places, np.int64), self._objectives)] * self._signs)

    def figure(self, name: str) -> Floats:
        """Each design's."""
        return self._rows[: len(self.places), self.evaluator.figures.index(name)]

    def earnings(self, places: Sequence[int] | Ints) -> Floats:
        """A row for each, as `packed` makes it."""
        columns = slice(len(self.evaluator.figures), self.evaluator.earnings_end)
        return np.asarray(self._rows[np.asarray(places, np.int64), columns])

    def exposures(self, place: int, years: int) -> dict[str, Floats]:
        """Each of the evaluator's `exposures`, for so many years."""
        evaluator = self.evaluator
        lines = self._rows[place, evaluator.earnings_end : evaluator.exposures_end].reshape(-1, evaluator.years)
        return dict(zip(evaluator.exposures, lines[:, :years], strict=True))

    def best_by_offer(self, among: Ints, recommended: int | None) -> dict[str, list[int]]:
        """By list of offers, the place of each offer's best design.

        The recommended design comes first, and then those within the constraints. Among these, the NPV at the hurdle
        rate counts, and then the first objective.
        """
        lists = {column: each for column, each in enumerate(self.evaluator.model.variables) if lists_offers(each)}
        if not lists:
            return {}
        by_hurdle = [-self.figure("hurdle_npv")[among]] if self.chooses_by_hurdle else []
        order = among[np.lexsort((self.costs(among)[:, 0], *by_hurdle, self._rows[among, ALLOWED] == 0))].tolist()
        points, best = list(self.places), {}
        order = order if recommended is None else [recommended, *order]
        for column, variable in lists.items():
            first = {points[place][column]: place for place in reversed(order)}
            best[variable.key] = [first[name] for name in variable.values or () if name in first]
        return best

    def best_by_history_year(self, among: Ints) -> Ints:
        """For each year, the place of the design that is worth most under it. One of them must keep the constraints."""
        allowed = among[self._rows[among, ALLOWED] > 0]
        return np.asarray(allowed[self._rows[allowed, self.evaluator.exposures_end : -MARKS].argmax(axis=0)])

    def front(self, among: Ints) -> Ints:
        """The places on the front, best in the first objective first."""
        feasible = among[self._rows[among, VIOLATION] == 0]
        return np.asarray(feasible[non_dominated(self.costs(feasible))])

    def groups(self) -> dict[Point, Ints]:
        """The places of the designs under each combination of assumptions."""
        assumed = [i for i, variable in enumerate(self.evaluator.model.variables) if not is_choice(variable)]
        if not assumed:
            return {(): np.arange(len(self.places))}
        found: dict[Point, list[int]] = {}
        for point, place in self.places.items():
            found.setdefault(tuple(point[i] for i in assumed), []).append(place)
        return {values: np.array(places) for values, places in found.items()}

    @property
    def solves(self) -> bool:
        """If so, each design earns the target at a price of its own, and its NPV says nothing about buying it."""
        return "solved_price" in self.evaluator.figures

    @property
    def has_costs_alone(self) -> bool:
        """A new off-grid site must be built, so no NPV decides whether to buy."""
        return self.evaluator.model.first.template.example.is_new_site

    @property
    def chooses_by_hurdle(self) -> bool:
        return "hurdle_npv" in self.evaluator.figures and not self.solves

    def answer(self, among: Ints) -> Answer:
        """With the designs named by their places."""
        hurdle_npv = self.figure("hurdle_npv")[among] if self.chooses_by_hurdle else None
        allowed = self._rows[among, ALLOWED] > 0
        npv = np.full(len(among), np.nan) if self.solves or self.has_costs_alone else self.figure("npv")[among]
        found = recommend(Candidates(self.costs(among), allowed, npv, hurdle_npv))
        recommended, nearest = (None if row is None else int(among[row]) for row in (found.recommended, found.nearest))
        return found._replace(front=among[found.front], recommended=recommended, nearest=nearest)

    def _named_by_answer(self, among: Ints) -> list[int]:
        answer = self.answer(among)
        of_offers = [place for places in self.best_by_offer(among, answer.recommended).values() for place in places]
        return [place for place in (*answer.front, answer.nearest, *of_offers) if place is not None]

    def confirm_fronts(self, progress: Callable[[int], None]) -> tuple[int, Floats]:
        """Simulate all years of each answer's designs until it names no other. Return how many, and the most change."""
        points, groups = list(self.places), self.groups().values()
        count, largest = 0, np.zeros(len(self._signs))
        while self._rows[: len(points), INTERPOLATED].any():
            named = [place for among in groups for place in self._named_by_answer(among)]
            rough = [place for place in np.unique(named) if self._rows[place, INTERPOLATED]]
            if not rough:
                break
            before = self.costs(rough)
            self._fill([points[place] for place in rough], 1, progress)
            count, largest = count + len(rough), np.fmax(largest, np.fmax.reduce(np.abs(self.costs(rough) - before)))
        return count, largest

    def table(self) -> pd.DataFrame:
        """A row for each design: its free variables, its figures, and whether it is feasible."""
        rows, keys = self._rows[: len(self.places)], [variable.key for variable in self.evaluator.model.variables]
        figures = pd.DataFrame(rows[:, : len(self.evaluator.figures)] + 0.0, columns=list(self.evaluator.figures))
        table = pd.concat(
            [pd.DataFrame(list(self.places), columns=keys), figures.drop(columns=keys, errors="ignore")], axis=1
        )
        if rows[:, INTERPOLATED].any():
            table["interpolated"] = rows[:, INTERPOLATED] > 0
        return table.assign(feasible=rows[:, VIOLATION] == 0, reason=self._notes)
