"""Warnings about a strategy that knows more than an operator would."""

from collections.abc import Iterator

from problems.base.schema import SeriesRef
from problems.base.words import number_text, with_commas
from problems.design import Design
from problems.dispatch.strategies.balancing import Balancing
from problems.dispatch.strategies.optimal import Optimal
from problems.dispatch.strategies.peak_guard import Guarded
from problems.evaluate import Outcome
from problems.money.three_ways import REAL
from problems.terms.prices import follows_a_market
from problems.warnings.caution import Caution, amount_text, span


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
        add_forecast = "add a [forecast]"
        if forecast:
            add_forecast = f"add {with_commas(known) if in_doubt else f'forecast.{markets[0]}'}"
        meaning = "the fuel use is too low" if design.is_off_grid else "the income is too high"
        yield Caution(
            "perfect_foresight",
            f"The strategy knows the whole year in advance, which no operator does, so {meaning}. "
            f"{_for_less_foresight(design, add_forecast)}",
        )
    if design.intraday and not isinstance(design.strategy, Balancing) and not (forecast and forecast.intraday):
        yield Caution(
            "perfect_foresight",
            "The strategy knows the intraday prices before it trades on them, so the intraday income is too high. "
            "Set forecast.intraday.",
        )


def _for_less_foresight(design: Design, add_forecast: str) -> str:
    hours = getattr(design.strategy, "horizon_h", None)
    if design.is_off_grid and not hours:
        return f'Choose a rule such as "load_following", or set strategy.horizon_h and {add_forecast}.'
    if not hours:
        return f"Set strategy.horizon_h = 35 and plan_hour = 13 to plan a day ahead, or {add_forecast}."
    if hours > 48:
        return f"Shorten strategy.horizon_h to a day or two, or {add_forecast}."
    return f"Its horizon of {number_text(hours)} h reaches the end of the data, so use more data, or {add_forecast}."


def known_load(outcome: Outcome) -> Iterator[Caution]:
    design, strategy = outcome.design, outcome.design.strategy
    if not (design.load and design.grid.charges) or (design.forecast and design.forecast.load):
        return
    if strategy.reads_load_ahead:
        cause = "The strategy sees each peak before it comes, and one missed peak costs its whole charge."
        remedy = _without_known_load(design)
    elif strategy.tuned_by == "period":
        cause, remedy = "The strategy was tuned on the same peaks that it shaves.", 'Change its tuning to "monthly".'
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
            "The peak guard was tuned on the same days that it runs on, so the income is likely too high."
            f'{_really(outcome)} For a figure without hindsight, set strategy.tuning = "monthly".',
        )


def _really(outcome: Outcome) -> str:
    """A sentence on what is left without foresight, if that has been worked out and is less."""
    rows = outcome.tables.get("ways", ())
    own, real = [row["gain"] for row in rows if row["is_own"]], [row["gain"] for row in rows if row["way"] == REAL]
    if not rows or real[0] >= own[0]:
        return ""
    amounts = f"{amount_text(real[0], outcome)} instead of {amount_text(own[0], outcome)}"
    return f" As it could really be run, the storage adds {amounts} {span(outcome)}."
