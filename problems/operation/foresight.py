"""What a design's strategy knows of the future, in words.

A change to the data leaves the dispatch before it alone, apart from the strategy's own window.
`tests/test_no_look_ahead.py` holds the strategies to that. Some features need a little more foresight, and each of
those must add a sentence here.
"""

from collections.abc import Iterator

from problems.base.schema import SeriesRef
from problems.design import Design
from problems.dispatch.plans import under_quotas
from problems.dispatch.strategies import pacing
from problems.dispatch.strategies.schedule import GivenSchedule
from problems.dispatch.strategies.tunable import TunableRule
from problems.operation.year import goes_by_quota_prices


def foresight_of(design: Design) -> str:
    strategy = design.strategy
    reads_load = strategy.reads_load_ahead or bool(design.intraday)
    forecast = design.forecast.sentence(of_load_too=reads_load) if design.forecast else ""
    return " ".join(filter(None, [strategy.foresight, forecast, *_of_the_stores(design), *_of_the_prices(design)]))


def _of_the_stores(design: Design) -> Iterator[str]:
    strategy, stores = design.strategy, design.storage.values()
    is_limited = any(store.max_cycles_per_year is not None for store in stores)
    if is_limited and strategy.paces_cycles and not design.reserves:
        yield pacing.FORESIGHT
    doubts_flows = bool(design.forecast and (design.forecast.load or design.forecast.generation))
    if any(store.ramp_per_minute for store in stores) and (doubts_flows or not strategy.makes_plans):
        yield "A store with a ramp limit sees the site's limits in time to slow down for them."
    has_tables = any(store.charge_efficiency_curve or store.discharge_efficiency_curve for store in stores)
    if has_tables and strategy.plans_daily and design.has_peaks and not strategy.is_tuned:
        yield "The efficiency that its plans count on is picked on the whole period."
    if design.reserves and (doubts_flows or not strategy.reads_load_ahead) and _can_lack_room(design):
        yield "Reserves are cut in time where the real generation and load will leave them no room."


def _can_lack_room(design: Design) -> bool:
    grid = design.grid
    has_limits = grid.export_limit_mw is not None or grid.import_limit_mw is not None or bool(grid.restrictions)
    return has_limits or bool(design.coupled_to) or not (grid.storage_may_export and grid.storage_may_import)


def _of_the_prices(design: Design) -> Iterator[str]:
    strategy = design.strategy
    if strategy.plans_daily and design.grid.monthly_terms:
        yield "It knows each month's bill without the stores, with its tiers, credit and minimum."
        yield "Where those bind, the better of two ways to plan is picked with hindsight over the year."
    if isinstance(strategy, TunableRule) and design.grid.depends_on_the_month:
        yield "Its prices are those at the margin of each month's bill without the stores, which it knows."
    if design.contracts and design.contracts.sliding_premium and (strategy.makes_plans or strategy.is_tuned):
        yield "It knows each period's sliding premium in advance."
    if design.contracts and (firm := design.contracts.firm) and not isinstance(strategy, GivenSchedule):
        if isinstance(firm.power_mw, SeriesRef):
            yield "It knows in advance what the firm contract is owed."
        if firm.has_long_quotas and goes_by_quota_prices(design):
            yield under_quotas.FORESIGHT
    if design.intraday:
        yield "The day-ahead position is fixed first, without the intraday prices."
