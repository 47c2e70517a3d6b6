"""From a design to its figures: dispatch, bill, bound, cash flow and risk."""

from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, NamedTuple, TypeVar, cast

from problems.base.clock import Clock, Inputs
from problems.base.errors import InputError
from problems.base.figures import Figures
from problems.design import Design
from problems.dispatch.plans.choice import planner_for
from problems.money.appraisal import appraise
from problems.money.increments import added_figures, parts
from problems.money.risk import risk_figures, sample
from problems.money.sensitivity import break_even, cost_and_spread, tornado
from problems.money.three_ways import designs_by_way, rests_on_foresight, three_ways, variants_by_way
from problems.money.without_stores import with_existing_equipment, without
from problems.operation.capture import grade
from problems.operation.earnings import Earnings, earnings_of
from problems.operation.indicators import generator_figures, operating_figures, resold_share
from problems.operation.life import Life, simulate_life, with_cells_priced
from problems.operation.lives import Lived, Lives, Variant, WishList, live
from problems.operation.site import FIRST_YEAR, Conditions
from problems.operation.unseen import on_unseen_data
from problems.operation.year import Operation, make_year, operate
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


def check_span(design: Design, clock: Clock) -> None:
    """Refuse finance on data that is not a year, and reserves on steps that do not fit their blocks."""
    for name, reserve in design.reserves.items():
        for word, hours in (("block_h", reserve.block_h), ("block_start_h", reserve.block_start_h)):
            if round(hours * 3600) % clock.step_s:
                steps = f"the data's steps of {clock.step_s / 60:g} minutes"
                raise InputError(f"reserves.{name}.{word}: must be a whole number of {steps}, not {hours:g} h")
    billings = [design.grid.billing(existing=existing) for existing in (False, True)]
    if clock.days > 367 and (words := [word for each in billings for word in each.monthly_terms]):
        raise InputError(f"grid: a bill with {words[0]} takes a year at most; choose one with the key year")
    if design.finance is None or clock.is_year:
        return
    problem = f"finance: needs one year of data, and the series cover {clock.days:g} days"
    if clock.days > 366:
        raise InputError(f"{problem}; choose one with, say, year = {clock.dates[len(clock.dates) // 2].year}")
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


class Simulated(NamedTuple):
    """All of a design's outcome that no cost or rate changes."""

    life: Life
    figures: Figures
    notes: list[str]
    tables: dict[str, Any]
    resold_share: float
    lives: Lives  # its own, and the variants that have been asked for
    design: Design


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

    def note_year(conditions: Conditions, operation: Operation) -> None:
        years.append(operating_figures(design, inputs, operation, conditions))
        resold.append(resold_share(design, operation))

    life = simulate_life(design, inputs, FIRST_YEAR, effort.year_step, note_year if effort.tables else None)
    figures = operating_figures(design, inputs, life.first) | generator_figures(design, inputs)
    after_wear = figures["income_after_wear"] or 0.0
    graded = grade(design, inputs, life.first, after_wear, slow_bound=effort.slow_bound)
    figures |= graded.figures
    if figures["unserved_share"] is not None:
        figures["unserved_share"] = float(life.unserved.design.max())
    if design.forecast and effort.forecast_cost:
        knowing = design.model_copy(update={"forecast": None})
        without_error = operating_figures(knowing, inputs, operate(knowing, inputs))["income_after_wear"]
        figures["forecast_cost"] = (without_error or 0.0) - after_wear
    tables: dict[str, Any] = {"years": years} if len(years) > 1 else {}
    is_tested = effort.tables and scenarios and design.strategy.is_tuned
    if is_tested and (rows := on_unseen_data(design, inputs, life.first, scenarios, slow_bound=effort.slow_bound)):
        tables["unseen"] = rows
    notes = [f"there is no bound, because {graded.why_no_bound}"] if graded.why_no_bound and effort.tables else []
    return Simulated(life, figures, notes, tables, max(resold), Lives(effort.year_step, Lived.of(life)), design)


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
    if effort.tables and design.has_storage:
        year_step = _SLOW_YEAR_STEP if _needs_several_passes(design, inputs) else 1
        tables["parts"] = parts(design, inputs, earnings, lives)
        tables["sensitivity"] = cost_and_spread(design, inputs, earnings, lives, year_step)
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
    return wishes.wanted


def life_of(variant: Variant, design: Design, inputs: Inputs, scenarios: Scenarios) -> Lived:
    if variant.scenario is not None:
        design, inputs = scenarios[variant.scenario]
    if variant.way:
        design = designs_by_way(design, inputs.clock)[variant.way]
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
    life, figures, notes, tables, resold, lives, simulated_design = simulated or simulate(
        design, inputs, effort, scenarios
    )
    if design.finance and design is not simulated_design:
        life = with_cells_priced(design, life)
    if _shows_ways(design, effort):
        tables = tables | {"ways": three_ways(design, inputs, Lived.of(life)._replace(first_year=figures), lives)}
    if not design.finance:
        return Outcome(design, inputs, life, figures, notes, tables, resold)

    appraisal = appraise(design, life.earnings, effort.hurdle_rate)
    compared = _compared_with_variants(design, inputs, effort, scenarios, life.earnings, lives)
    life = life._replace(interpolated=True) if compared.interpolated else life
    figures, tables = figures | appraisal.figures | compared.figures, tables | appraisal.tables | compared.tables
    return Outcome(design, inputs, life, figures, notes + appraisal.notes, tables, resold)
