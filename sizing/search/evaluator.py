"""Turn points into rows of figures, here or in another process."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from kernels.state import Floats
from problems.clock import Inputs
from problems.errors import InputError
from problems.evaluate import evaluate
from problems.goals import Goals
from problems.sizing_problem import Point
from problems.strategies.own import Definition, install
from problems.variables import Template


class Batch(NamedTuple):
    figures: Floats  # a row for each point, a column for each figure of the glossary; NaN for null
    violations: Floats
    notes: list[str]  # why a design is infeasible, or else what to know about it


class Evaluator(NamedTuple):
    """All that a worker needs of a study. It pickles as plain tables and arrays, and names no file."""

    template: Template
    inputs: Inputs
    goals: Goals
    figures: tuple[str, ...]
    own_strategies: list[Definition]

    def __reduce__(self) -> tuple[Any, ...]:
        inputs = Inputs(self.inputs.clock, self.inputs.series, self.inputs.seed)
        return _rebuild, (self.template.sections, inputs, self.goals, self.figures, self.own_strategies)

    def __call__(self, points: Sequence[Point]) -> Batch:
        """A design that fails gets its reason, and does not stop the others."""
        rows, violations, notes = [], [], []
        for point in points:
            try:
                outcome = evaluate(self.template.design(point), self.inputs)
                figures, note = outcome.figures, "; ".join(outcome.notes)
            except InputError as error:
                figures, note = {}, str(error).replace("\n", "; ")
            except Exception as error:
                figures, note = {}, f"failed: {type(error).__name__}: {error}"
            verdict = self.goals.judge(figures, note)
            rows.append(list(map(figures.get, self.figures)))
            violations.append(verdict.violation)
            notes.append(verdict.reason or note)
        return Batch(np.array(rows, dtype=float), np.array(violations), notes)


def _rebuild(
    sections: dict[str, Any], inputs: Inputs, goals: Goals, figures: tuple[str, ...], own: list[Definition]
) -> Evaluator:
    for definition in own:
        install(definition)
    return Evaluator(Template(sections), inputs, goals, figures, own)
