"""One design three ways: with perfect foresight, tuned with hindsight, and as it could really be run.

The first way is `optimal` without a forecast. The other two take the study's own rule, or its daily plans with a guard,
and tune that for the period and by the month. Any other strategy is replaced by one that guards peaks, and gets a
fourth row of its own.

In the two tuned ways, plans get last week's load, and yesterday's generation, reserve prices and intraday prices. A
forecast that the study gives comes first. Day-ahead prices stay as the study has them. The NPV of a way that is not the
study's own comes from a few simulated years, with the rest interpolated.

`compare` shows the ways for any rule, and for any site with peaks. The other commands show them where
`rests_on_foresight` holds, unless the study sets `bound = false`.
"""

from typing import Any

from problems.base.clock import Clock, Inputs
from problems.base.errors import KeyProblem
from problems.base.schema import SeriesRef
from problems.design import Design
from problems.dispatch.strategies.base import Strategy
from problems.dispatch.strategies.ebroker import EBroker
from problems.dispatch.strategies.genset_rules import GensetRule
from problems.dispatch.strategies.optimal import Optimal, best_beside
from problems.dispatch.strategies.tunable import TunableRule
from problems.money.risk import net_flow, present_value
from problems.operation.bill import income_without_storage
from problems.operation.foresight import foresight_of
from problems.operation.life import starts_blind
from problems.operation.lives import Lived, Lives, Variant
from problems.terms.forecast import Forecast

PERFECT, HINDSIGHT, REAL, OWN = "perfect_foresight", "hindsight", "real", "study"

_FEWEST_DAYS = 59  # so that a whole month has been tuned on another
_YEAR_STEP = 10
_ALIKE = 0.01  # of the best gain: ways that lie closer are not worth a table


def rests_on_foresight(design: Design) -> bool:
    """Whether the study itself raises the question: it tunes on the past, or counts on a load that it is told of."""
    strategy = design.strategy
    is_told = bool(design.load and design.grid.charges) and strategy.reads_load_ahead
    return is_told or strategy.tuned_by in ("period", "monthly")


def _tunable(design: Design) -> Strategy | None:
    """The design's own strategy if it can be tuned, with a guard if that takes one. Or else one that guards peaks."""
    strategy = design.strategy
    if strategy.starts_gensets and design.gensets and design.beyond_genset_plans:  # nothing plans it with foresight
        return None
    if isinstance(strategy, TunableRule | GensetRule):
        return strategy
    if not design.has_peaks or design.is_off_grid or (design.gensets and not design.grid.charges):
        return None
    if strategy.plans_daily:
        return strategy.model_copy(update={"peak_guard": True})
    if len(design.storage) == 1 and not design.reserves:
        return EBroker(name="ebroker", tuning="period", priorities="tuned")
    return Optimal(name="optimal", horizon_h=35, plan_hour=13, peak_guard=True)


def _real_forecast(design: Design, strategy: Strategy) -> Forecast | None:
    """The study's own, and the past for all else that the strategy reads ahead. Only day-ahead prices stay known."""
    given, more = design.forecast or Forecast(), dict[str, Any]()
    if strategy.reads_load_ahead or design.intraday:
        more["load"] = given.load or ("last_week" if design.load else None)
        more["generation"] = dict.fromkeys(design.generation, "yesterday") | given.generation
    if strategy.chooses_reserves:
        traded = [name for name, reserve in design.reserves.items() if isinstance(reserve.price, SeriesRef)]
        more["reserves"] = dict.fromkeys(traded, "yesterday") | given.reserves
    if design.intraday:
        more["intraday"] = given.intraday or "yesterday"
    forecast = given.model_copy(update=more)
    return forecast if forecast.guesses else None


def _same(one: Design, other: Design) -> bool:
    return (one.strategy, one.forecast) == (other.strategy, other.forecast)


def designs_by_way(design: Design, clock: Clock) -> dict[str, Design]:
    """Empty where there is nothing to tune, or too little data to tune on."""
    tunable = _tunable(design)
    if tunable is None or not design.has_storage or clock.repeats or clock.days < _FEWEST_DAYS:
        return {}
    designs = {PERFECT: design.model_copy(update={"strategy": best_beside(design.strategy), "forecast": None})}
    for way, tuning in ((HINDSIGHT, "period"), (REAL, "monthly")):
        strategy = tunable if tunable.tuned_by == tuning else tunable.model_copy(update={"tuning": tuning})
        designs[way] = design.model_copy(update={"strategy": strategy, "forecast": _real_forecast(design, strategy)})
    try:
        designs[REAL].check_strategy()
    except KeyProblem:  # its window reaches past what can be known
        return {}
    return designs


def variants_by_way(design: Design, clock: Clock) -> dict[str, Variant]:
    """The ways that are not the design's own."""
    others = designs_by_way(design, clock).items()
    return {way: Variant(year_step=_YEAR_STEP, way=way) for way, other in others if not _same(other, design)}


def _row(way: str, design: Design, inputs: Inputs, lived: Lived, *, is_own: bool) -> dict[str, Any]:
    figures = lived.first_year or {}
    return {
        "way": way,
        "is_own": is_own,
        "strategy": design.strategy.label,
        "foresight": foresight_of(design),
        "gain": (figures["income_after_wear"] or 0.0) - income_without_storage(design, inputs),
        "peak_import_mw": figures["peak_import_mw"],
        "unserved_mwh": figures["unserved_mwh"],
        "npv": float(present_value(design, net_flow(design, lived.earnings))) if design.finance else None,
        "starts_blind": starts_blind(design, inputs.clock),
        "interpolated": lived.interpolated,
    }


def three_ways(design: Design, inputs: Inputs, own: Lived, lives: Lives) -> list[dict[str, Any]]:
    """A row for each way, and one for the study's `own` if that is none of them. No rows where they hardly differ.

    `gain` is what the stores add in the first year, after wear.
    """
    variants, rows = variants_by_way(design, inputs.clock), []
    for way, other in designs_by_way(design, inputs.clock).items():
        lived = lives.lived(variants[way], other, inputs) if way in variants else own
        rows.append(_row(way, other, inputs, lived, is_own=way not in variants))
    if not rows:
        return []
    if len(variants) == len(rows):
        rows.append(_row(OWN, design, inputs, own, is_own=True))
    gains, unserved_mwh = ([row[name] for row in rows] for name in ("gain", "unserved_mwh"))
    differ = any(max(each) - min(each) > _ALIKE * max(map(abs, each)) for each in (gains, unserved_mwh))
    return rows if differ else []
