"""A tuned strategy on data that it was not tuned on."""

from collections.abc import Mapping
from typing import Any

from problems.base.clock import Inputs
from problems.design import Design
from problems.operation.capture import grade
from problems.operation.indicators import operating_figures
from problems.operation.site import Conditions
from problems.operation.year import Operation, operate

OWN_DATA = "the study's own"


def _graded(design: Design, inputs: Inputs, operation: Operation, *, slow_bound: bool) -> tuple[float | None, float]:
    """The capture, and what the stores add after wear."""
    after_wear = operating_figures(design, inputs, operation)["income_after_wear"] or 0.0
    figures = grade(design, inputs, operation, after_wear, slow_bound=slow_bound).figures
    return figures["capture"], after_wear - (figures["no_storage_income"] or 0.0)


def on_unseen_data(
    design: Design,
    inputs: Inputs,
    tuned: Operation,
    scenarios: Mapping[str, tuple[Design, Inputs]],
    *,
    slow_bound: bool,
) -> list[dict[str, Any]]:
    """A row for each scenario's first year, with the parameters of `tuned` frozen and with them tuned anew.

    Daily parameters go by the day of the year. Reserves are chosen with them, and then nothing can be frozen.
    """
    if tuned.findings.daily is None or (design.reserves and design.strategy.chooses_reserves):
        return []
    own = _graded(design, inputs, tuned, slow_bound=slow_bound)
    graded = {OWN_DATA: (own, own)}
    for name, (other, data) in scenarios.items():
        if other.has_storage and other.storage.keys() == design.storage.keys():
            same = other.model_copy(update={"strategy": design.strategy})
            frozen, anew = (operate(same, data, Conditions(frozen=each)) for each in (tuned.findings.daily, None))
            graded[name] = (
                _graded(same, data, frozen, slow_bound=slow_bound),
                _graded(same, data, anew, slow_bound=slow_bound),
            )
    return [
        {
            "data": name,
            "capture_frozen": frozen[0],
            "capture_tuned": anew[0],
            "gain_frozen": frozen[1],
            "gain_tuned": anew[1],
        }
        for name, (frozen, anew) in graded.items()
    ]
