"""From a design to its figures: dispatch, bill, bound, cash flow and risk."""

from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from problems.base.clock import Clock, Inputs
from problems.base.errors import InputError
from problems.base.figures import Figures, glossary
from problems.design import Design
from problems.dispatch.plans.choice import planner_for
from problems.money.appraisal import appraise
from problems.money.factors import with_contract_prices
from problems.money.history import earnings_by_year, gains_under_a_floor, history_table
from problems.money.increments import added_figures, parts
from problems.money.risk import risk_figures, sample
from problems.money.sensitivity import break_even, by_source, cost_and_spread, tornado
from problems.money.three_ways import designs_by_way, rests_on_foresight, three_ways, variants_by_way
from problems.money.without_stores import with_existing_equipment, without
from problems.operation.capture import graded_figures, mean_grade
from problems.operation.earnings import Earnings, earnings_of
from problems.operation.indicators import (
    first_year_figures,
    generator_figures,
    mean_figures,
    resold_share,
    year_figures,
)
from problems.operation.life import Life, simulate_life
from problems.operation.lives import Lived, Lives, Variant, WishList, live
from problems.operation.site import FIRST_YEAR, Conditions, price_index
from problems.operation.unseen import on_unseen_data
from problems.operation.year import Operation, make_year
from problems.programme.solving import solver_notes
from problems.terms.risk import Risk

Scenarios = Mapping[str, tuple[Design, Inputs]]  # the same design under each other future

_SLOW_YEAR_STEP = 10  # for what another spread changes, where a year takes long


class Effort(NamedTuple):
    """Which of the slow things to work out."""

    year_step: int = 1
    slow_bound: bool = False  # also where it takes a programme for several stores or for peaks
    risk: bool = False
    forecast_cost: bool = False
    break_even: bool = False
    added: bool = False  # what each store adds
    tables: bool = False  # the years, the parts and the sensitivities
    hurdle_rate: float | None = None
    ways: bool = False  # the design three ways, also where the study does not rest on foresight


class Outcome(NamedTuple):
    design: Design
    inputs: Inputs
    life: Life
    figures: Figures
    notes: list[str]
    tables: dict[str, Any]  # by name, each as columns or as rows
    resold_share: float  # in the worst year; only with the tables

    @property
    def first_runs(self) -> list[tuple[Inputs, Operation]]:
        return list(zip(self.inputs.of_year(1), self.life.firsts, strict=True))


def check_span(design: Design, clock: Clock) -> None:
    """Refuse finance on data that is not a year, and reserves on steps that do not fit their blocks."""
    for name, reserve in design.reserves.items():
        for word, hours in (("block_h", reserve.block_h), ("block_start_h", reserve.block_start_h)):
            if round(hours * 3600) % clock.step_s:
                steps = f"the data's steps of {clock.step_s / 60:g} minutes"
                raise InputError(f"reserves.{name}.{word}: must be a whole number of {steps}, not {hours:g} h")
    billings = [design.grid.billing(existing=existing) for existing in (False, True)]
    if clock.days > 367 and (words := [word for each in billings for word in each.monthly_terms]):
        raise InputError(f"grid: a bill with {words[0]} takes a year at most. {_years_to_choose(clock)}")
    if design.finance is None or clock.is_year:
        return
    problem = f"finance: needs one year of data, and the series cover {clock.days:g} days"
    if clock.days > 366:
        raise InputError(f"{problem}. {_years_to_choose(clock)}")
    if not design.finance.scale_to_year:
        raise InputError(
            f"{problem}; set finance.scale_to_year = true to let them stand for a year, or leave [finance] out"
        )
    if any(store.ageing for store in design.storage.values()):
        raise InputError(f"{problem}; ageing cannot be scaled up")
    for word in (
        word for each in billings for word in (*each.monthly_terms, *["demand_charges"] * bool(each.demand_charges))
    ):
        raise InputError(f"{problem}; a bill with {word} cannot be scaled up")
    if design.reserves or design.intraday:
        raise InputError(f"{problem}; [{'reserves' if design.reserves else 'intraday'}] cannot be scaled up")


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


_Work = TypeVar("_Work", bound=Callable[..., Simulated | Outcome])


def _with_solver_notes(work: _Work) -> _Work:
    @wraps(work)
    def noted(*given: Any, **named: Any) -> Simulated | Outcome:
        with solver_notes() as notes:
            done = work(*given, **named)
        return done._replace(notes=[*sorted(notes.difference(done.notes)), *done.notes]) if notes else done

    return cast(_Work, noted)


@_with_solver_notes
def simulate(design: Design, inputs: Inputs, effort: Effort, scenarios: Scenarios) -> Simulated:
    check_span(design, inputs.clock)
    years: list[Figures] = []
    resold = [0.0]

    def note_year(conditions: Conditions, operations: Sequence[Operation]) -> None:
        years.append(year_figures(design, inputs, operations, conditions))
        resold.extend(resold_share(design, each) for each in operations)

    life = simulate_life(design, inputs, FIRST_YEAR, effort.year_step, note_year if effort.tables else None)
    data = inputs.of_year(1)
    grades = [graded_figures(design, *run, slow_bound=effort.slow_bound) for run in zip(data, life.firsts, strict=True)]
    graded = mean_grade(grades)
    figures = graded.figures | mean_figures([generator_figures(design, each) for each in data])
    if figures["unserved_share"] is not None:
        figures["unserved_share"] = float(life.unserved.design.max())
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


def _to_the_end(design: Design, years: list[Figures]) -> list[Figures]:
    """Where nothing else changes, the years after a sequence repeat its last one, with all money scaled."""
    assert design.finance is not None
    known, repeated = glossary(design.generation, design.storage, design.reserves), []
    for year in range(len(years) + 1, design.finance.years + 1):
        scale = price_index(design, year) / price_index(design, len(years))
        money = {name: scale * (value or 0.0) for name, value in years[-1].items() if known[name].unit == "money"}
        repeated.append(years[-1] | money)
    return years + repeated


def _needs_several_passes(design: Design, inputs: Inputs) -> bool:
    """Whether its best plan takes more than the exact kernel alone."""
    if design.sells_reserves:
        return True
    year = make_year(design, inputs)
    return planner_for(year.site, year.fleet.stores) != "exact"


class _Compared(NamedTuple):
    figures: Figures
    tables: dict[str, Any]
    interpolated: bool


def _compared_with_variants(
    design: Design, inputs: Inputs, effort: Effort, scenarios: Scenarios, earnings: Earnings, lives: Lives
) -> _Compared:
    """Risk, sensitivities and what each store adds."""
    figures: Figures = {}
    tables: dict[str, Any] = {}
    interpolated = False
    if effort.risk and (design.risk or scenarios):
        risk = design.risk or Risk()
        if scenarios or risk.spreads:
            cases = scenarios or {"base": (design, inputs)}
            tables["risk"], interpolated = sample(cases, risk, effort.year_step, (design, inputs), lives)
            figures |= risk_figures(tables["risk"])
        if effort.tables:
            tables["tornado"] = tornado(design, inputs, earnings, risk, lives)
    if effort.added:
        figures |= added_figures(design, inputs, earnings, lives)
    if effort.tables and design.buys_anything:
        year_step = _SLOW_YEAR_STEP if design.has_storage and _needs_several_passes(design, inputs.shown) else 1
        if design.has_storage:
            tables["parts"] = parts(design, inputs, earnings, lives)
            tables["sensitivity"] = cost_and_spread(design, inputs, earnings, lives, year_step)
        if rows := by_source(design, inputs, earnings, lives, year_step):
            tables["stress"] = rows
    for name, store in design.storage.items() if effort.break_even else ():
        if store.works:
            figures[f"storage.{name}.break_even_per_mwh"] = break_even(design, inputs, earnings, name, lives)
    return _Compared(figures, tables, interpolated)


def _shows_ways(design: Design, effort: Effort) -> bool:
    return effort.ways or (effort.tables and effort.slow_bound and rests_on_foresight(design))


def variants_wanted(design: Design, inputs: Inputs, effort: Effort, scenarios: Scenarios) -> list[Variant]:
    """The lives that `evaluate` will ask for, besides the design's own."""
    check_span(design, inputs.clock)
    wishes = WishList(design, effort.year_step)
    for way, variant in variants_by_way(design, inputs.clock).items() if _shows_ways(design, effort) else ():
        wishes.lived(variant, designs_by_way(design, inputs.clock)[way], inputs)  # first, since they take longest
    if design.finance:
        _compared_with_variants(design, inputs, effort, scenarios, earnings_of(design.finance.years), wishes)
        if effort.tables:
            earnings_by_year(design, inputs, wishes.lived(Variant(year_step=effort.year_step), design, inputs), wishes)
    return wishes.wanted


def life_of(variant: Variant, design: Design, inputs: Inputs, scenarios: Scenarios) -> Lived:
    if variant.scenario is not None:
        design, inputs = scenarios[variant.scenario]
    if variant.way:
        design = designs_by_way(design, inputs.clock)[variant.way]
    if variant.history_year:
        inputs = inputs.history_year(variant.history_year)
    design = with_contract_prices(design, variant.contract_price)
    if variant.without:
        design = without(design, inputs, variant.without)
    return live(variant, with_existing_equipment(design) if variant.has_existing_equipment else design, inputs)


@_with_solver_notes
def evaluate(
    design: Design,
    inputs: Inputs,
    effort: Effort,
    scenarios: Scenarios,
    simulated: Simulated | None = None,
) -> Outcome:
    """`simulated` may be of a design with other costs."""
    life, figures, notes, tables, resold, lives, simulated_design, first_years = simulated or simulate(
        design, inputs, effort, scenarios
    )
    if design.finance and design is not simulated_design:
        life = life._replace(earnings=Lived.of(life).priced(design))
    if _shows_ways(design, effort):
        tables = tables | {"ways": three_ways(design, inputs, Lived.of(life)._replace(first_year=figures), lives)}
    if inputs.history and effort.tables:
        rows = history_table(design, inputs, first_years, Lived.of(life), lives, effort.hurdle_rate)
        tables = tables | {"history": rows}
    if not design.finance:
        return Outcome(design, inputs, life, figures, notes, tables, resold)

    appraisal = appraise(design, life.earnings, effort.hurdle_rate)
    if effort.tables and "floor" in appraisal.tables["cashflow"]:
        appraisal.tables["cashflow"] |= gains_under_a_floor(design, inputs, life.by_history)
    compared = _compared_with_variants(design, inputs, effort, scenarios, life.earnings, lives)
    life = life._replace(interpolated=True) if compared.interpolated else life
    figures, tables = figures | appraisal.figures | compared.figures, tables | appraisal.tables | compared.tables
    return Outcome(design, inputs, life, figures, notes + appraisal.notes, tables, resold)
