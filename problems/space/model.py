"""A study's designs: from a value for each free variable to the design, its data and its scenarios."""

import itertools
from collections.abc import Mapping
from typing import Any, NamedTuple

from problems.base.clock import Inputs
from problems.base.schema import base_name
from problems.design import Design
from problems.evaluate import Effort, Outcome, Scenarios, Simulated, evaluate, life_of
from problems.operation import lives
from problems.space.assumptions import is_only_money
from problems.space.variables import Template, Variable

Point = tuple[Any, ...]  # a value for each free variable


class Case(NamedTuple):
    template: Template
    inputs: Inputs


class Variant(NamedTuple):
    base: Case
    scenarios: Mapping[str, Case]


class Posed(NamedTuple):
    """A point's design, as `simulate` and `evaluate` take it."""

    design: Design
    inputs: Inputs
    effort: Effort
    scenarios: Scenarios


class Model(NamedTuple):
    """Variables that choose among files or strategies lead to a variant each; the numbers fill its templates."""

    variables: tuple[Variable, ...]
    variants: Mapping[Point, Variant]

    @property
    def first(self) -> Case:
        return next(iter(self.variants.values())).base

    def cases(self) -> list[Case]:
        return [case for variant in self.variants.values() for case in (variant.base, *variant.scenarios.values())]

    def as_built(self, points: list[Point]) -> list[Point]:
        """A store without energy or without power is not built, so its other size is 0 too, where it may be."""
        sizes = {i: v for i, v in enumerate(self.variables) if _is_store_size(v) and v.low == 0}
        partner = {i: j for i, j in itertools.permutations(sizes, 2) if sizes[i].path[:-1] == sizes[j].path[:-1]}

        def built(point: Point, place: int) -> Any:
            return sizes[place].at(0) if place in partner and not point[partner[place]] else point[place]

        return [tuple(built(point, place) for place in range(len(point))) for point in points]

    def _split(self, point: Point) -> tuple[Variant, list[Any]]:
        pairs = list(zip(self.variables, point, strict=True))
        options = tuple(value for variable, value in pairs if variable.options)
        return self.variants[options], [value for variable, value in pairs if not variable.options]

    def design(self, point: Point) -> tuple[Design, Inputs]:
        variant, numbers = self._split(point)
        return variant.base.template.design(numbers), variant.base.inputs

    def posed(self, point: Point, effort: Effort, **changes: Any) -> Posed:
        """`changes` replace whole sections of the design."""
        variant, numbers = self._split(point)

        def fixed(case: Case) -> tuple[Design, Inputs]:
            design = case.template.design(numbers)
            return design.model_copy(update=changes) if changes else design, case.inputs

        scenarios = {name: fixed(case) for name, case in variant.scenarios.items()} if effort.risk else {}
        return Posed(*fixed(variant.base), effort, scenarios)

    def evaluate(self, point: Point, effort: Effort, **changes: Any) -> Outcome:
        """`changes` replace whole sections of the design."""
        return evaluate(*self.posed(point, effort, **changes))

    def priced(self, point: Point, effort: Effort, simulated: Simulated, posed: Posed | None = None) -> Outcome:
        """`evaluate` with a simulation of this point, or of another with the same `dispatched`."""
        return evaluate(*(posed or self.posed(point, effort)), simulated)

    def life_of(self, point: Point, variant: lives.Variant) -> lives.Lived:
        design, inputs, _, scenarios = self.posed(point, Effort(risk=variant.scenario is not None))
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
