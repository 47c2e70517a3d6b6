"""From a design to its figures: dispatch, bill, bound, cash flow and risk."""

from typing import Any, NamedTuple

from problems.base.clock import Inputs
from problems.base.figures import Figures
from problems.design import Design
from problems.dispatch.plans.choice import planner_for
from problems.money.appraisal import appraise
from problems.money.cashflow import income_by_certainty
from problems.money.factors import with_contract_prices
from problems.money.genset_columns import genset_columns
from problems.money.history import earnings_by_year, gains_under_a_floor, history_table
from problems.money.increments import added_figures, parts
from problems.money.project import project_of
from problems.money.risk import risk_figures, sample
from problems.money.sensitivity import break_even, by_source, cost_and_spread, tornado
from problems.money.three_ways import designs_by_way, rests_on_foresight, three_ways, variants_by_way
from problems.money.timeline import timeline
from problems.money.without_stores import with_existing_equipment, without
from problems.operation.earnings import Earnings, earnings_of
from problems.operation.life import Life
from problems.operation.lives import Lived, Lives, Variant, WishList, live
from problems.operation.year import Operation, make_year
from problems.simulation import Effort, Scenarios, Simulated, check_span, simulate, with_solver_notes
from problems.solving import Solved, solved
from problems.terms.risk import Risk

_SLOW_YEAR_STEP = 10  # for what another spread changes, where a year takes long


class Outcome(NamedTuple):
    design: Design
    inputs: Inputs
    life: Life
    figures: Figures
    notes: list[str]
    tables: dict[str, Any]  # by name, each as columns or as rows
    resold_share: float  # in the worst year; only with the tables
    currency: str = ""  # for messages; no figure depends on it

    @property
    def first_runs(self) -> list[tuple[Inputs, Operation]]:
        return list(zip(self.inputs.of_year(1), self.life.firsts, strict=True))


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
    has_baseline = not design.is_new_site
    if not has_baseline:
        figures |= {name: None for name in figures if name.startswith("irr")}
    if effort.added and has_baseline:
        figures |= added_figures(design, inputs, earnings, lives)
    if effort.tables and design.buys_anything:
        year_step = _SLOW_YEAR_STEP if design.has_storage and _needs_several_passes(design, inputs.shown) else 1
        if design.has_storage and has_baseline:
            tables["parts"] = parts(design, inputs, earnings, lives)
        if design.has_storage:
            tables["sensitivity"] = cost_and_spread(design, inputs, earnings, lives, year_step)
        if rows := by_source(design, inputs, earnings, lives, year_step):
            tables["stress"] = rows
    for name, store in design.storage.items() if effort.break_even and has_baseline else ():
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


@with_solver_notes
def evaluate(
    design: Design,
    inputs: Inputs,
    effort: Effort,
    scenarios: Scenarios,
    simulated: Simulated | None = None,
) -> Outcome:
    """`simulated` may be of a design with other costs."""
    simulated = simulated or simulate(design, inputs, effort, scenarios)
    if not design.solve:
        return _evaluated(design, inputs, effort, scenarios, simulated)
    found = Solved(effort.solution, design, scenarios, simulated) if effort.solution else None
    found = found or solved(design, inputs, effort, scenarios, simulated)
    outcome, (value, note) = _evaluated(found.design, inputs, effort, found.scenarios, found.simulated), found.solution
    figures = outcome.figures | {"solved_price": None if value is None else value * design.solve.per_base_unit}
    return outcome._replace(figures=figures, notes=[note] * bool(note) + outcome.notes)


def _evaluated(design: Design, inputs: Inputs, effort: Effort, scenarios: Scenarios, simulated: Simulated) -> Outcome:
    life, figures, notes, tables, resold, lives, simulated_design, first_years = simulated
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
    if effort.tables and (design.contracts or (design.finance.debt and design.finance.debt.merchant_dscr)):
        parted = income_by_certainty(project_of(design), life.earnings)
        appraisal.tables["cashflow"] |= {name: timeline(design.finance).padded(own) for name, own in parted.items()}
    if effort.tables and design.gensets:
        appraisal.tables["cashflow"] |= genset_columns(design, life.set_use)
    compared = _compared_with_variants(design, inputs, effort, scenarios, life.earnings, lives)
    life = life._replace(interpolated=True) if compared.interpolated else life
    figures, tables = figures | appraisal.figures | compared.figures, tables | appraisal.tables | compared.tables
    return Outcome(design, inputs, life, figures, notes + appraisal.notes, tables, resold)
