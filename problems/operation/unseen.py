"""A tuned strategy on data that it was not tuned on.

Parameters that were tuned monthly or daily are frozen by the day of the year. The set that is tuned on history years
sees only the day-ahead prices, also where the stores then trade intraday.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from kernels.state import Floats
from problems.base.clock import Inputs
from problems.base.figures import Figures
from problems.design import Design
from problems.operation.capture import Grade, graded_figures, mean_grade
from problems.operation.site import Conditions
from problems.operation.year import Operation, make_year, operate, with_sold_reserves

OWN_DATA = "the study's own"


def _run(design: Design, inputs: Inputs, frozen: Floats | None, *, slow_bound: bool) -> Figures:
    """The first year, with these parameters or else with its own."""
    runs = [(data, operate(design, data, Conditions(frozen=frozen))) for data in inputs.of_year(1)]
    return mean_grade([graded_figures(design, *run, slow_bound=slow_bound) for run in runs]).figures


def _row(name: str, frozen: Figures, tuned: Figures) -> dict[str, Any]:
    """`gain` is what the stores add after wear."""
    gains = [(each["income_after_wear"] or 0.0) - (each["no_storage_income"] or 0.0) for each in (frozen, tuned)]
    captures = {"capture_frozen": frozen["capture"], "capture_tuned": tuned["capture"]}
    return {"data": name, **captures, "gain_frozen": gains[0], "gain_tuned": gains[1]}


def _tuned_on(design: Design, years: Sequence[Inputs]) -> Floats | None:
    """It goes by the day-ahead prices, and by no reserves that a rule would choose day by day."""
    return design.strategy.tuned_on_years(
        [with_sold_reserves(design.strategy, make_year(design, each)) for each in years]
    )


def on_unseen_data(
    design: Design,
    inputs: Inputs,
    tuned: Operation,
    own: Sequence[Grade],
    scenarios: Mapping[str, tuple[Design, Inputs]],
    *,
    slow_bound: bool,
) -> list[dict[str, Any]]:
    """A row for each history year and each scenario: with parameters from elsewhere frozen, and tuned as in the study.

    A history year gets the one set that earns most in all the others together, and a scenario that of all history
    years. Without those, a scenario gets the parameters of `tuned`, by the day of the year.
    `own` grades the first year on each of its data.
    """
    frozen, history = tuned.findings.daily, inputs.history
    if frozen is None or not (scenarios or len(history) > 1):
        return []
    if len(history) > 1:
        rows = []
        for year, graded in zip(history, own, strict=True):
            on_the_others = _tuned_on(design, [each for each in history if each is not year])
            unseen = _run(design, year, on_the_others, slow_bound=slow_bound)
            rows.append(_row(str(year.calendar_year), unseen, graded.figures))
        frozen = _tuned_on(design, history) if scenarios else None
    else:
        rows = [_row(OWN_DATA, own[0].figures, own[0].figures)]
    for name, (other, data) in scenarios.items():
        if other.has_storage and other.storage.keys() == design.storage.keys():
            same = other.model_copy(update={"strategy": design.strategy})
            rows.append(_row(name, *(_run(same, data, each, slow_bound=slow_bound) for each in (frozen, None))))
    return rows
