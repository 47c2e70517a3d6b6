"""Warnings about how the stores are run: badly, or on a market that loses."""

from collections.abc import Iterator
from statistics import fmean
from typing import Any

from kernels.accounting.metering import peaks_of
from problems.base.clock import Inputs
from problems.base.words import asset_words, capitalised, key_words, percent_text
from problems.design import Design
from problems.dispatch.settlement import demand_cost
from problems.dispatch.strategies.ebroker import EBroker
from problems.dispatch.strategies.optimal import best_beside
from problems.dispatch.strategies.tunable import TunableRule
from problems.evaluate import Outcome
from problems.operation.bill import without_storage
from problems.operation.indicators import first_year_figures
from problems.operation.site import FIRST_YEAR, site_of
from problems.operation.year import Operation
from problems.terms.forecast import Forecast
from problems.warnings.caution import Caution, amount_text, span

Changes = dict[str, Any]  # whole sections of a design

_LOW_CAPTURE = 0.8
_LOW_UNDER_PEAKS = 0.4  # for a guard against peaks that it cannot foresee
_ANOTHER = 'another strategy. The command "sizing compare" ranks them.'
_UNSEEN_TERMS = {  # by the words of `Billing.monthly_terms`
    "tiers": "where a price tier ends",
    "net metering": "when net metering credit lapses",
    "a minimum bill": "when the minimum bill applies",
}
_ROUNDING = 1e-6  # of the turnover
_DOUBT = 5e-3  # of the stores' gain: by this much two good plans may differ


def _after_wear(outcome: Outcome, **changes: Any) -> float:
    """The first year's income after wear, with whole sections of the design replaced."""
    return first_year_figures(outcome.design.model_copy(update=changes), outcome.inputs)["income_after_wear"] or 0.0


def _gain(outcome: Outcome) -> float:
    return (outcome.figures["income_after_wear"] or 0.0) - (outcome.figures["no_storage_income"] or 0.0)


def _rounding(outcome: Outcome) -> float:
    turnover = ("export_income", "import_cost", "demand_cost", "contract_income", "reserve_income")
    return _ROUNDING * sum(abs(outcome.figures[name] or 0.0) for name in turnover) + 1e-9


def losing_markets(outcome: Outcome) -> Iterator[Caution]:
    design = outcome.design
    if design.intraday:
        yield from _worst_market(outcome, {"[intraday]": {"intraday": None}}, _for_the_intraday(design.forecast))
    if not design.sells_reserves:
        return
    chooses, trials = design.strategy.chooses_reserves, dict[str, Changes]()
    # A strategy that chooses on the true prices would not sell one product at a loss, and each trial takes it long.
    for name in design.reserves if not chooses or design.forecast else ():
        others = {other: reserve for other, reserve in design.reserves.items() if other != name}
        trials[f"reserves.{name}"] = {"reserves": others}
    if len(trials) != 1:
        trials["[reserves]"] = {"reserves": {}}
    remedy = "Leave it out."
    if not chooses:
        remedy = "This strategy sells reserves whatever their price, so lower max_share or leave it out."
    yield from _worst_market(outcome, trials, remedy)


def _worst_market(outcome: Outcome, trials: dict[str, Changes], remedy: str) -> Iterator[Caution]:
    """`trials` holds, for each market, the changes to the design that leave it out."""
    own = outcome.figures["income_after_wear"] or 0.0
    loss, market = max((_after_wear(outcome, **changes) - own, market) for market, changes in trials.items())
    if loss > _DOUBT * abs(_gain(outcome)) + _rounding(outcome):
        yield Caution(
            "market_loses",
            f"{capitalised(key_words(market))} lowers the result. After wear, the design earns "
            f"{amount_text(loss, outcome)} less {span(outcome)} with it than without it. {remedy}",
        )


def _for_the_intraday(forecast: Forecast | None) -> str:
    if forecast and (forecast.load or forecast.generation):
        return "Forecast errors in output or load are settled in that market. Without it they would cost nothing."
    if forecast and forecast.intraday:
        return "Give a better forecast.intraday, or leave the market out."
    return "Leave it out, unless you must trade there."


def mean_activation(outcome: Outcome) -> Iterator[Caution]:
    design = outcome.design
    called = [name for name, each in design.reserves.items() if each.is_down and each.activation]
    if not (called and design.grid.charges):
        return
    rise = fmean(_cost_of_a_full_call(design, *run) for run in outcome.first_runs)
    if rise > _rounding(outcome):
        yield Caution(
            "mean_activation",
            f"The demand charges assume the mean activation of {asset_words('reserves', *called)}. Full activation at "
            f"the worst moments would raise them by up to {amount_text(rise, outcome)} {span(outcome)}, so the "
            "income may be too high. Lower max_share, unless your tariff does not charge for activated reserves.",
        )


def _cost_of_a_full_call(design: Design, inputs: Inputs, year: Operation) -> float:
    site = site_of(design, inputs, FIRST_YEAR)  # at the listed prices, and without activation
    at_mean, in_full = (
        demand_cost(site, peaks_of(site, year.grid_mw + change_mw))
        for change_mw in (year.site.activation_mw, -year.site.held_down_mw)
    )
    return in_full - at_mean


def poor_dispatch(outcome: Outcome) -> Iterator[Caution]:
    design, capture = outcome.design, outcome.figures["capture"]
    advice = _another_strategy(design)
    if design.is_off_grid and not design.gensets:  # the stores earn nothing but the load that they serve
        return
    if (loss := -_gain(outcome) - _worth_of_served_load(outcome)) > _rounding(outcome):
        cause, remedy = _cause_of_loss(outcome, loss) or ("", advice)
        meaning = "so the site would do better without them, even if they were free"
        if design.outages:
            meaning = "so they are worth having only as a backup"
        if design.contracts and (design.contracts.toll or design.contracts.floor):
            meaning = f"so all that they earn comes from the {'toll' if design.contracts.toll else 'floor'}"
        text = f"The stores lower the income after wear by {amount_text(loss, outcome)} {span(outcome)}, {meaning}."
        yield Caution("worse_than_resting", f"{text} {cause}{remedy}")
        advice = "" if remedy == advice else advice
    low = _LOW_UNDER_PEAKS if _guards_unknown_peaks(design) else _LOW_CAPTURE
    if capture is not None and capture < low and (capture := _share_of_optimal(outcome)) < low:
        meaning = " So the stores look worse than they are."
        if design.strategy.tuned_by == "monthly":
            meaning = ""
        elif (lost := outcome.figures.get("forecast_cost") or 0.0) > 0:
            meaning = f" Forecast errors cost {amount_text(lost, outcome)} {span(outcome)}."
        text = (
            f"With this strategy, the stores add {percent_text(capture)} of the income after wear that they would add "
            f"under optimal dispatch with perfect foresight.{meaning} {advice}"
        )
        yield Caution("low_capture", text.rstrip())


def _guards_unknown_peaks(design: Design) -> bool:
    strategy = design.strategy
    has_guard = strategy.is_timed if isinstance(strategy, TunableRule) else strategy.is_tuned and design.doubts_load
    return has_guard and bool(design.grid.charges)


def _worth_of_served_load(outcome: Outcome) -> float:
    """Load that would fail without the stores has to be bought with them, and that is no loss."""
    design, sites = outcome.design, [each.site for each in outcome.life.firsts]
    bare = (without_storage(design, data, added=True) for data in outcome.inputs.of_year(1))
    served_mwh = fmean(each.totals.unserved_mwh for each in bare) - (outcome.figures["unserved_mwh"] or 0.0)
    if served_mwh <= 0 or not design.load:
        return 0.0
    dearest = max(max(site.buy_price.max(), (site.sell_price + site.export_premium).max(), 0.0) for site in sites)
    if sets := outcome.life.first.sets:
        dearest = max(dearest, sets.lineup.dearest_cost_per_mwh)
    most_to_serve = max(
        dearest / (store.charge_efficiency * store.discharge_efficiency) + store.wear_per_mwh
        for store in design.storage.values()
    )
    return float(served_mwh * (design.load.unserved_cost_per_mwh or most_to_serve))


def _cause_of_loss(outcome: Outcome, loss: float) -> tuple[str, str] | None:
    """And its remedy, where the cause is not simply the strategy."""
    design = outcome.design
    if design.standby_mw:
        drawing_none = {name: store.model_copy(update={"standby_mw": 0.0}) for name, store in design.storage.items()}
        saved = _after_wear(outcome, storage=drawing_none) - (outcome.figures["income_after_wear"] or 0.0)
        if saved >= loss - _rounding(outcome):
            return "Their standby power costs more than they earn.", ""
    if design.forecast and (outcome.figures.get("forecast_cost") or 0.0) >= loss:
        return "The loss comes from forecast errors. ", _another_strategy(design)
    if design.grid.monthly_terms and not design.strategy.makes_plans:
        unseen = " or ".join(_UNSEEN_TERMS[term] for term in design.grid.monthly_terms)
        return f"The strategy does not see {unseen}. ", _for_the_bill(design)
    return None


def _for_the_bill(design: Design) -> str:
    if design.grid.is_netted and design.grid.storage_may_export:
        return f"Set grid.storage_may_export = false, or try {_ANOTHER}"
    return _another_strategy(design)


def _another_strategy(design: Design) -> str:
    strategy = design.strategy
    if strategy.starts_gensets and not strategy.is_tuned:
        return f'Set strategy.tuning = "monthly", or try {_ANOTHER}'
    if isinstance(strategy, EBroker) and strategy.priorities == "given" and strategy.is_fused:
        tuning = "" if strategy.is_tuned else ' with tuning = "daily"'
        return f'Set strategy.priorities = "tuned"{tuning}, or try {_ANOTHER}'
    if design.doubts_load and design.has_peaks and strategy.plans_daily and not strategy.is_tuned:
        return f"A forecast misses peaks. Set strategy.peak_guard = true, or try {_ANOTHER}"
    if design.doubts_load and design.has_peaks and strategy.tuned_by == "daily":
        return f'A forecast misses peaks. Change the tuning to "monthly", which needs no forecast, or try {_ANOTHER}'
    return f"Try {_ANOTHER}"


def _share_of_optimal(outcome: Outcome) -> float:
    """Like `capture`, but against a dispatch that can be had. Under seasons or tables, the bound lies well above it."""
    best = _after_wear(outcome, strategy=best_beside(outcome.design.strategy), forecast=None)
    own, idle = outcome.figures["income_after_wear"] or 0.0, outcome.figures["no_storage_income"] or 0.0
    return (own - idle) / (best - idle) if best > max(own, idle) else 1.0
