"""A design's life and its operating figures: all that no cost or rate changes."""

from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from problems.base.clock import Clock, Inputs
from problems.base.errors import InputError
from problems.base.figures import Figures, glossary
from problems.base.words import counted, number_text
from problems.design import Design
from problems.money.target import Solution
from problems.operation.capture import Grade, graded_figures, mean_grade
from problems.operation.earnings import DOWNSIDE, Earnings
from problems.operation.indicators import (
    first_year_figures,
    generator_figures,
    mean_figures,
    resold_share,
    year_figures,
)
from problems.operation.life import Life, simulate_life
from problems.operation.lives import Lived, Lives
from problems.operation.site import FIRST_YEAR, Conditions, price_index
from problems.operation.unseen import on_unseen_data
from problems.operation.year import Operation
from problems.programme.solving import solver_notes

Scenarios = Mapping[str, tuple[Design, Inputs]]  # the same design under each other future


class Effort(NamedTuple):
    """Which of the slow things to work out."""

    year_step: int = 1
    slow_bound: bool = False  # also where it takes a programme for several stores or for peaks
    risk: bool = False
    forecast_cost: bool = False
    break_even: bool = False
    added: bool = False  # what each store adds
    tables: bool = False  # the years, the parts and the sensitivities
    exposures: bool = False  # how the income moves with each price; the tables have it anyway
    hurdle_rate: float | None = None
    ways: bool = False  # the design three ways, also where the study does not rest on foresight
    solution: Solution | None = None  # of [solve], where that is known and the design is at its value already


def check_span(design: Design, clock: Clock) -> None:
    """Refuse finance on data that is not a year, and reserves on steps that do not fit their blocks."""
    for name, reserve in design.reserves.items():
        for word, hours in (("block_h", reserve.block_h), ("block_start_h", reserve.block_start_h)):
            if round(hours * 3600) % clock.step_s:
                steps = f"the data's steps of {counted(clock.step_s / 60, 'minute')}"
                raise InputError(
                    f"reserves.{name}.{word}: must be a whole number of {steps}, not {number_text(hours)} h"
                )
    billings = [design.grid.billing(existing=existing) for existing in (False, True)]
    if clock.days > 367 and (words := [word for each in billings for word in each.monthly_terms]):
        raise InputError(f"grid: a bill with {words[0]} can cover one year of data at most. {_years_to_choose(clock)}")
    if design.finance is None or clock.is_year:
        return
    problem = f"finance: needs one year of data, and the series cover {counted(clock.days, 'day')}"
    if clock.days > 366:
        raise InputError(f"{problem}. {_years_to_choose(clock)}")
    if not design.finance.scale_to_year:
        raise InputError(
            f"{problem}; set finance.scale_to_year = true to let them stand for a year, or leave [finance] out"
        )
    if any(store.ageing for store in design.storage.values()):
        raise InputError(f"{problem}; ageing cannot be scaled up to a year")
    for word in (
        word for each in billings for word in (*each.monthly_terms, *["demand_charges"] * bool(each.demand_charges))
    ):
        raise InputError(f"{problem}; a bill with {word} cannot be scaled up to a year")
    if design.reserves or design.intraday:
        raise InputError(f"{problem}; [{'reserves' if design.reserves else 'intraday'}] cannot be scaled up to a year")


def _years_to_choose(clock: Clock) -> str:
    years, days = np.unique(clock.dates.year, return_counts=True)
    whole = years[days >= min(365, days.max())].tolist()
    return (
        f"At the top of the study, set history = {whole} to size on the mean of those years, "
        f"first_year = {whole[0]} to follow the data year by year, or year = {whole[-1]} to take that one alone"
    )


class Simulated(NamedTuple):
    """All of a design's outcome that no cost or rate changes."""

    life: Life
    figures: Figures
    notes: list[str]
    tables: dict[str, Any]
    resold_share: float
    lives: Lives  # its own, and the variants that have been asked for
    design: Design
    first_years: list[Figures]  # the first year on each of its data


_Work = TypeVar("_Work", bound=Callable[..., Any])


def with_solver_notes(work: _Work) -> _Work:
    """For work that returns a tuple with `notes`."""

    @wraps(work)
    def noted(*given: Any, **named: Any) -> Any:
        with solver_notes() as notes:
            done = work(*given, **named)
        return done._replace(notes=[*sorted(notes.difference(done.notes)), *done.notes]) if notes else done

    return cast(_Work, noted)


@with_solver_notes
def simulate(design: Design, inputs: Inputs, effort: Effort, scenarios: Scenarios) -> Simulated:
    check_span(design, inputs.clock)
    years: list[Figures] = []
    resold = [0.0]

    def note_year(conditions: Conditions, operations: Sequence[Operation]) -> None:
        years.append(year_figures(design, inputs, operations, conditions))
        resold.extend(resold_share(design, each) for each in operations)

    conditions = FIRST_YEAR._replace(exposures=effort.exposures, by_market=effort.tables)
    life = simulate_life(design, inputs, conditions, effort.year_step, note_year if effort.tables else None)
    life = _with_downside(design, inputs, life, effort.year_step)
    grades, graded = first_year_of(design, inputs, life, slow_bound=effort.slow_bound)
    figures = graded.figures
    if design.forecast and effort.forecast_cost:
        without_error = first_year_figures(design.model_copy(update={"forecast": None}), inputs)["income_after_wear"]
        figures["forecast_cost"] = (without_error or 0.0) - (figures["income_after_wear"] or 0.0)
    tables: dict[str, Any] = {"years": _to_the_end(design, years)} if len(years) > 1 else {}
    if effort.tables and design.strategy.is_tuned:
        rows = on_unseen_data(design, inputs, life.first, grades, scenarios, slow_bound=effort.slow_bound)
        tables |= {"unseen": rows} if rows else {}
    notes = [f"there is no bound, because {graded.why_no_bound}"] if graded.why_no_bound and effort.tables else []
    lives, first_years = Lives(effort.year_step, Lived.of(life)), [each.figures for each in grades]
    return Simulated(life, figures, notes, tables, max(resold), lives, design, first_years)


def first_year_of(design: Design, inputs: Inputs, life: Life, *, slow_bound: bool) -> tuple[list[Grade], Grade]:
    """Its figures on each of its data, and all of the design's operating figures."""
    data = inputs.of_year(1)
    grades = [graded_figures(design, *run, slow_bound=slow_bound) for run in zip(data, life.firsts, strict=True)]
    graded = mean_grade(grades)
    figures = graded.figures | mean_figures([generator_figures(design, each) for each in data])
    if figures["unserved_share"] is not None:
        figures["unserved_share"] = float(life.unserved.design.max())
    return grades, graded._replace(figures=figures)


def _with_downside(design: Design, inputs: Inputs, life: Life, year_step: int) -> Life:
    """With what the design earns in the case that its lenders ask for."""
    if not (design.finance and design.finance.debt and (case := design.finance.debt.downside)):
        return life
    poor = simulate_life(design, inputs, Conditions(output=case.output, price_level=case.price_level), year_step)

    def joined(own: Earnings, in_downside: Earnings) -> Earnings:
        return own._replace(**{f"downside_{name}": getattr(in_downside, name) for name in DOWNSIDE})

    return life._replace(
        earnings=joined(life.earnings, poor.earnings),
        by_history=tuple(map(joined, life.by_history, poor.by_history)),
        interpolated=life.interpolated or poor.interpolated,
    )


def _to_the_end(design: Design, years: list[Figures]) -> list[Figures]:
    """Where nothing else changes, the years after a sequence repeat its last one, with all money scaled."""
    assert design.finance is not None
    known, repeated = glossary(design.generation, design.storage, design.reserves, design.gensets), []
    for year in range(len(years) + 1, design.finance.years + 1):
        scale = price_index(design, year) / price_index(design, len(years))
        money = {name: scale * (value or 0.0) for name, value in years[-1].items() if known[name].unit == "money"}
        repeated.append(years[-1] | money)
    return years + repeated
