"""Warnings about a strategy that knows more than an operator would."""

from collections.abc import Iterator

from problems.base.schema import SeriesRef
from problems.design import Design
from problems.dispatch.strategies.balancing import Balancing
from problems.dispatch.strategies.optimal import Optimal
from problems.dispatch.strategies.peak_guard import Guarded
from problems.evaluate import Outcome
from problems.money.three_ways import REAL
from problems.terms.prices import follows_a_market
from problems.warnings.caution import Caution, amount_text, listed, span


def known_prices(outcome: Outcome) -> Iterator[Caution]:
    design, forecast = outcome.design, outcome.design.forecast
    markets = [word for word in ("sell_price", "buy_price") if follows_a_market(getattr(design.grid, word))]
    in_doubt = forecast and (forecast.sell_price or forecast.buy_price or not markets)
    known = [
        f"forecast.reserves.{name}"
        for name, reserve in design.reserves.items()
        if isinstance(reserve.price, SeriesRef) and not (forecast and name in forecast.reserves)
    ]
    has_choices = bool(design.gensets) or not design.is_off_grid  # or else the stores just follow the load
    if has_choices and design.strategy.knows_it_all(outcome.inputs.clock) and (known or not in_doubt):
        forecasts = "a [forecast]"
        if forecast:
            forecasts = listed(known) if in_doubt else f"forecast.{markets[0]}"
        horizon = "Set strategy.horizon_h, such as 35 with plan_hour = 13, or add"
        if hours := getattr(design.strategy, "horizon_h", None):
            horizon = f"Its horizon of {hours:g} h reaches the end of the data, so use more data, or add"
            horizon = "Shorten strategy.horizon_h to a day or two, or add" if hours > 48 else horizon
        meaning = "the income is too high"
        if design.is_off_grid:
            meaning, horizon = "the fuel is too low", 'Choose a rule such as "load_following", or set a horizon_h with'
        yield Caution(
            "perfect_foresight",
            f"The strategy knows the whole year in advance, which no operator does, so {meaning}. "
            f"{horizon} {forecasts}.",
        )
    if design.intraday and not isinstance(design.strategy, Balancing) and not (forecast and forecast.intraday):
        yield Caution(
            "perfect_foresight",
            "The strategy knows the intraday prices before it trades on them, so the intraday income is too high. "
            "Set forecast.intraday.",
        )


def known_load(outcome: Outcome) -> Iterator[Caution]:
    design, strategy = outcome.design, outcome.design.strategy
    if not (design.load and design.grid.charges) or (design.forecast and design.forecast.load):
        return
    if strategy.reads_load_ahead:
        cause = "The strategy sees each peak before it comes, and one missed peak costs its whole charge."
        remedy = _without_known_load(design)
    elif strategy.tuned_by == "period":
        cause, remedy = "The strategy was tuned on the very peaks that it meets.", 'Change its tuning to "monthly".'
    else:
        return
    text = f"The demand savings assume a known load, so they are too high. {cause}{_really(outcome)} {remedy}"
    yield Caution("perfect_foresight", text)


def _without_known_load(design: Design) -> str:
    strategy, forecast = design.strategy, 'Set forecast.load = "last_week"'
    if not isinstance(strategy, Guarded):
        return 'Change its tuning to "monthly".' if strategy.is_tuned else f"{forecast}."
    if isinstance(strategy, Optimal) and strategy.horizon_h is None:
        return f"{forecast}, with a strategy.horizon_h and strategy.peak_guard = true."
    return f"{forecast}." if strategy.peak_guard else f"{forecast}, with strategy.peak_guard = true."


def guard_with_hindsight(outcome: Outcome) -> Iterator[Caution]:
    """Only where the study leaves the guard's tuning to the default."""
    strategy = outcome.design.strategy
    if isinstance(strategy, Guarded) and strategy.peak_guard and not strategy.tuning and outcome.design.has_peaks:
        yield Caution(
            "hindsight",
            "The guard on the peak was tuned on the very days that it runs on, so the income is likely too high."
            f'{_really(outcome)} For a figure without hindsight, set strategy.tuning = "monthly".',
        )


def _really(outcome: Outcome) -> str:
    """A sentence on what is left without foresight, if that has been worked out and is less."""
    rows = outcome.tables.get("ways", ())
    own, real = [row["gain"] for row in rows if row["is_own"]], [row["gain"] for row in rows if row["way"] == REAL]
    if not rows or real[0] >= own[0]:
        return ""
    amounts = f"{amount_text(real[0])} in place of {amount_text(own[0])}"
    return f" As they could really be run, the stores add {amounts} {span(outcome)}."
