"""A study's designs: from a value for each free variable to the design, its data and its scenarios."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from problems.clock import Inputs
from problems.design import Design
from problems.evaluate import Effort, Outcome, evaluate
from problems.variables import Template, Variable

Point = tuple[Any, ...]  # a value for each free variable


class Case(NamedTuple):
    template: Template
    inputs: Inputs


class Variant(NamedTuple):
    base: Case
    scenarios: Mapping[str, Case]


class Model(NamedTuple):
    """Variables that choose among files or strategies lead to a variant each; the numbers fill its templates."""

    variables: tuple[Variable, ...]
    variants: Mapping[Point, Variant]

    @property
    def first(self) -> Case:
        return next(iter(self.variants.values())).base

    def cases(self) -> list[Case]:
        return [case for variant in self.variants.values() for case in (variant.base, *variant.scenarios.values())]

    def _split(self, point: Point) -> tuple[Variant, list[Any]]:
        pairs = list(zip(self.variables, point, strict=True))
        return self.variants[tuple(value for v, value in pairs if v.options)], [
            value for v, value in pairs if not v.options
        ]

    def design(self, point: Point) -> tuple[Design, Inputs]:
        variant, numbers = self._split(point)
        return variant.base.template.design(numbers), variant.base.inputs

    def evaluate(self, point: Point, effort: Effort, **changes: Any) -> Outcome:
        """`changes` replace whole sections of the design."""
        variant, numbers = self._split(point)

        def fixed(case: Case) -> tuple[Design, Inputs]:
            design = case.template.design(numbers)
            return design.model_copy(update=changes) if changes else design, case.inputs

        scenarios = {name: fixed(case) for name, case in variant.scenarios.items()} if effort.risk else {}
        return evaluate(*fixed(variant.base), effort, scenarios)
