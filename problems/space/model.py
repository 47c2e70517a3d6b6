"""A study's designs: from a value for each free variable to the design, its data and its scenarios."""

import itertools
from collections.abc import Mapping
from typing import Any, NamedTuple

from problems.base.clock import Inputs
from problems.base.schema import base_name
from problems.design import Design
from problems.evaluate import Outcome, evaluate, life_of
from problems.money.target import Solution
from problems.operation.lives import Lived, Variant
from problems.simulation import Effort, Scenarios, Simulated
from problems.solving import at_value
from problems.space.assumptions import is_only_money
from problems.space.variables import Template, Variable

Point = tuple[Any, ...]  # a value for each free variable


class Case(NamedTuple):
    template: Template
    inputs: Inputs


class Alternative(NamedTuple):
    """One combination of the files and strategies that the variables choose among."""

    base: Case
    scenarios: Mapping[str, Case]


class Posed(NamedTuple):
    """A point's design, as `simulate` and `evaluate` take it."""

    design: Design
    inputs: Inputs
    effort: Effort
    scenarios: Scenarios

    def priced(self, simulated: Simulated) -> Outcome:
        """`simulated` is of this point, or of another that differs in no variable that is `dispatched`."""
        return evaluate(*self, simulated)


class Model(NamedTuple):
    """A point's files and strategies pick an `Alternative`, and its numbers fill that one's templates."""

    variables: tuple[Variable, ...]
    alternatives: Mapping[Point, Alternative]

    @property
    def first(self) -> Case:
        return next(iter(self.alternatives.values())).base

    def cases(self) -> list[Case]:
        return [case for each in self.alternatives.values() for case in (each.base, *each.scenarios.values())]

    def as_built(self, points: list[Point]) -> list[Point]:
        """A store without energy or without power is not built, so its other size is 0 too, where it may be."""
        sizes = {i: v for i, v in enumerate(self.variables) if _is_store_size(v) and v.low == 0}
        partner = {i: j for i, j in itertools.permutations(sizes, 2) if sizes[i].path[:-1] == sizes[j].path[:-1]}

        def built(point: Point, place: int) -> Any:
            return sizes[place].at(0) if place in partner and not point[partner[place]] else point[place]

        return [tuple(built(point, place) for place in range(len(point))) for point in points]

    def _split(self, point: Point) -> tuple[Alternative, list[Any]]:
        pairs = list(zip(self.variables, point, strict=True))
        options = tuple(value for variable, value in pairs if variable.options)
        return self.alternatives[options], [value for variable, value in pairs if not variable.options]

    def design(self, point: Point) -> tuple[Design, Inputs]:
        alternative, numbers = self._split(point)
        return alternative.base.template.design(numbers), alternative.base.inputs

    def posed(self, point: Point, effort: Effort, **changes: Any) -> Posed:
        """`changes` replace whole sections of the design."""
        alternative, numbers = self._split(point)

        def fixed(case: Case) -> tuple[Design, Inputs]:
            design = case.template.design(numbers)
            return design.model_copy(update=changes) if changes else design, case.inputs

        scenarios = {name: fixed(case) for name, case in alternative.scenarios.items()} if effort.risk else {}
        design, inputs = fixed(alternative.base)
        if effort.solution:
            design, at_solution = at_value(design, scenarios, effort.solution.value)
            return Posed(design, inputs, effort, at_solution)
        return Posed(design, inputs, effort, scenarios)

    def evaluate(self, point: Point, effort: Effort, **changes: Any) -> Outcome:
        """`changes` replace whole sections of the design."""
        return evaluate(*self.posed(point, effort, **changes))

    def life_of(self, point: Point, variant: Variant, solution: Solution | None = None) -> Lived:
        effort = Effort(risk=variant.scenario is not None, solution=solution)
        design, inputs, _, scenarios = self.posed(point, effort)
        return life_of(variant, design, inputs, scenarios)

    def dispatched(self) -> list[bool]:
        """For each variable, whether a simulation depends on it."""
        stores = [store for case in self.cases() for store in case.template.example.storage.values()]
        has_wear = any(store.wear or store.wear_cost_per_mwh is not None for store in stores)
        return [not is_only_money(variable, has_wear=has_wear) for variable in self.variables]


def _is_store_size(variable: Variable) -> bool:
    match variable.path:
        case ("storage", _, str(key)):
            return base_name(key) in ("energy_mwh", "power_mw") and not variable.options
    return False
