"""After a search on history years: the design that each of them alone would have picked.

A year's design must keep the constraints in that year. It starts from the best design that the search tried, so it is
rough after a search of few simulations. Under [solve], no such designs are looked for.
"""

import math
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from typing import NamedTuple

from problems.base.errors import InputError, StrategyFault
from problems.evaluate import Outcome, evaluate
from problems.money.returns import NPV_ROUNDING
from problems.simulation import Effort
from problems.space.assumptions import is_choice
from problems.space.goals import Goals
from problems.space.model import Model, Point
from sizing.results.best_by_year import YearBest, measure_of
from sizing.search.conclusion import Findings
from sizing.search.ledger import Ledger
from sizing.search.progress import side_stage

_FIRST_STEP, _LAST_STEP = 1 / 8, 1 / 256  # of a variable's range
_MOST_TRIES = 80


class _Alone(NamedTuple):
    """The study as if all years were like one."""

    model: Model
    goals: Goals
    effort: Effort
    year: int

    def worth(self, point: Point, year_step: int) -> tuple[float, bool]:
        """−∞ if the design is invalid or breaks a constraint in this year. Also whether years were interpolated."""
        try:
            posed = self.model.posed(point, self.effort._replace(year_step=year_step))
            outcome = evaluate(*posed._replace(inputs=posed.inputs.history_year(self.year)))
        except StrategyFault:
            raise
        except InputError:
            return -math.inf, False
        if not self.goals.judge(outcome.figures, "").allowed:
            return -math.inf, False
        return outcome.figures[measure_of(self.effort.hurdle_rate)] or 0.0, outcome.life.interpolated


def _neighbours(model: Model, point: Point, step: float) -> Iterator[Point]:
    for place, variable in enumerate(model.variables):
        for share in (step, -step) if is_choice(variable) else ():
            yield from model.as_built([(*point[:place], variable.moved(point[place], share), *point[place + 1 :])])


def _climb(alone: _Alone, starts: list[Point], tries: int) -> dict[Point, tuple[float, bool]]:
    """A compass search: move to the first neighbour that is better, and halve the step where there is none."""
    year_step = alone.effort.year_step
    tried, step = {point: alone.worth(point, year_step) for point in dict.fromkeys(starts)}, _FIRST_STEP
    while tries and step >= _LAST_STEP:
        best = max(tried, key=tried.__getitem__)
        for point in _neighbours(alone.model, best, step):
            if tries and point not in tried:
                tried[point], tries = alone.worth(point, year_step), tries - 1
                if tried[point] > tried[best]:
                    break
        else:
            step /= 2
    return tried


def _best_alone(goals: Goals, effort: Effort, own: YearBest, start: Point, tries: int, model: Model) -> YearBest:
    """`own` is the recommended design under that year. It wins a tie, unless it breaks a constraint there."""
    assert own.point is not None
    alone = _Alone(model, goals, effort, own.year)
    tried = _climb(alone, [start, own.point] if goals.constraints else [start], tries)
    best = max(tried, key=tried.__getitem__)
    worth, is_rough = tried[best]
    if is_rough:
        worth = own.worth if best == own.point else alone.worth(best, 1)[0]
    is_allowed = own.point not in tried or tried[own.point][0] > -math.inf
    found = own if is_allowed and own.worth >= worth else YearBest(own.year, best, worth)
    return found if found.worth > NPV_ROUNDING else YearBest(own.year, None, 0.0, 0.0)


def _mean_worth(effort: Effort, point: Point, model: Model) -> tuple[Point, float | None]:
    plain = Effort(year_step=effort.year_step, hurdle_rate=effort.hurdle_rate)
    return point, model.evaluate(point, plain).figures[measure_of(effort.hurdle_rate)]


def best_in_each_year(ledger: Ledger, findings: Findings, outcome: Outcome, *, progress: bool) -> list[YearBest]:
    """A search tries few designs far from its front, so each year's best of those is improved on that year alone.

    That costs about half of what the search does for one year. `outcome` is the recommended design's.
    """
    evaluator, points, among = ledger.evaluator, list(ledger.places), findings.groups[findings.headline]
    choices, measure = sum(map(is_choice, evaluator.model.variables)), measure_of(evaluator.effort.hurdle_rate)
    if not (evaluator.history and choices):
        return []
    tries = min(max(len(among) // (2 * len(evaluator.history)), 2 * choices), _MOST_TRIES)
    own = [YearBest(row["year"], findings.recommended, row[measure]) for row in outcome.tables["history"]]
    jobs = [
        partial(_best_alone, evaluator.goals, evaluator.effort, each, points[start], tries)
        for each, start in zip(own, ledger.best_by_history_year(among), strict=True)
    ]
    with side_stage("Finding each year's own best design", progress):
        with closing(ledger.workers.hand_out(jobs)) as finished:
            found: list[YearBest] = sorted(finished, key=lambda best: best.year)
        picks = {best.point for best in found if best.point}
        mean = {point: float(ledger.figure(measure)[ledger.places[point]]) for point in picks & ledger.places.keys()}
        untried = [partial(_mean_worth, evaluator.effort, point) for point in picks.difference(mean)]
        with closing(ledger.workers.hand_out(untried)) as finished:
            mean.update(finished)
    return [best._replace(mean_worth=mean[best.point]) if best.point else best for best in found]
