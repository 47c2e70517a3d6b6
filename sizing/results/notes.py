"""What is worth knowing about a design's result, short of a warning."""

from collections.abc import Iterator

import numpy as np

from problems.base.clock import Clock
from problems.design import Design
from problems.dispatch.strategies.past_days import FEWEST_DAYS
from problems.dispatch.strategies.schedule import GivenSchedule
from problems.evaluate import Outcome
from problems.operation.deliverable import deliverable_mw
from problems.operation.life import starts_blind
from problems.operation.year import Operation
from problems.terms.contracts import Contracts
from problems.terms.markets import day_ahead_price
from problems.terms.prices import each_year
from problems.terms.tariffs import Tariff, is_seasonal
from sizing.results.cell_notes import cell_range_notes

_LIKE_PER_KW = 5000  # a price per MW or MWh below this is likely one per kW or kWh


def notes_on(design: Design, clock: Clock, outcome: Outcome) -> Iterator[str]:
    figures, finance = outcome.figures, design.finance
    yield from _bill_notes(design, clock, outcome)
    if figures["unserved_mwh"]:
        free = finance and design.load and not design.is_new_site and not design.load.unserved_cost_per_mwh
        cost = "; it is not paid for and costs nothing until load.unserved_cost_per_mwh is set" if free else ""
        yield f"{figures['unserved_mwh']:.4g} MWh of load could not be supplied{cost}."
    if contracts := design.has_storage and design.contracts:
        if design.load and (contracts.ppa or contracts.cfd):
            yield "Generation that charges a store counts as used on site, so the PPA or CfD does not pay on it."
        yield from _paid_power_notes(design, contracts, outcome.life.first)
    for k, (name, store) in enumerate(design.storage.items()):
        yield from cell_range_notes(name, store, k, outcome.life.first, outcome.inputs.shown)
        if store.works and figures.get(f"storage.{name}.break_even_per_mwh", 0.0) is None:
            yield f"storage.{name} has no break-even price: its cells' price does not decide whether it pays."
    if design.has_storage:
        yield from _tuning_notes(design, clock)
    yield from _ramp_notes(design, clock)
    yield from _intraday_notes(design)
    if design.sells_reserves:
        yield from _reserve_notes(design)
    if isinstance(design.strategy, GivenSchedule) and design.has_storage:
        yield from _schedule_notes(design.strategy, outcome)
    yield from _purchase_notes(design)
    if finance is None:
        return
    if passes := len(outcome.life.first.earlier):
        yield f"The stores run the data in {passes + 1} ways in turn. Figures are their mean; dispatch.csv has one."
    tariffs = [each for price in (design.grid.sell_price, design.grid.buy_price) for each in each_year(price)]
    if finance.price_escalation and any(isinstance(each, Tariff) and each.mean_by_year for each in tariffs):
        yield "price_escalation comes on top of mean_by_year, which is so taken to be in the first year's money."
    if design.contracts and (design.contracts.toll or design.contracts.floor):
        yield "The toll or the floor is a line of the cash flow; income and capture are those without it."
    if not clock.is_year:
        yield f"The cash flow scales {clock.days:g} days up to a year; the operating figures cover those days only."
        yield from _seasonal_restriction_notes(design)
    for name, generator in design.generation.items():
        if generator.added_mw and not generator.capex:
            yield f"generation.{name} has no capex, so it counts as free."
        if generator.added_inverter_mw and not generator.inverter_capex_per_mw:
            yield f"generation.{name} has no inverter_capex_per_mw, so a larger inverter counts as free."
    for name, store in design.storage.items():
        if store.works and not store.capex:
            yield f"storage.{name} has no capex, so it counts as free."
        repeated = outcome.life.capacity_mwh is None and clock.is_year
        if repeated and store.given_mwh > 0.01 * (figures[f"storage.{name}.discharge_mwh"] or np.inf):
            yield f"storage.{name}: every year repeats the first, with {store.given_mwh:.4g} MWh free from soc_initial."
        new_sets = sum(each.energy_mwh for each in outcome.life.renewals if each.store == name) / (
            store.size_mwh or 1.0
        )
        life_years = figures[f"storage.{name}.expected_life_years"]
        if new_sets and life_years and life_years * (1 + new_sets) < finance.years:
            yield f"storage.{name}: its cells last {life_years:.1f} years, so its replacements are too few."
        planned = [
            *(store.replacement.years if store.replacement else ()),
            *(each.year or 0 for each in store.augmentation),
        ]
        if late := [year for year in planned if year > finance.years]:
            yield f"storage.{name}: year {late[0]} lies after the project's end, so nothing is bought then."
    for renewal in outcome.life.renewals[:6]:
        if renewal.day:
            date = clock.dates[min(renewal.day, len(clock.dates)) - 1]
            yield (
                f"storage.{renewal.store} reaches its health threshold on {date.day} {date:%B} of year {renewal.year}."
            )


def _paid_power_notes(design: Design, contracts: Contracts, year: Operation) -> Iterator[str]:
    rated_mw = sum(store.rating_mw for store in design.storage.values() if store.works)
    restricted = ", in the most restricted hour" if design.grid.restrictions else ""
    for name, duration_h in contracts.by_the_mw.items():
        paid_mw = deliverable_mw(year.with_whole_load, year.fleet, design.availability, duration_h).sum()
        if paid_mw < rated_mw * (1 - 1e-9):
            yield (
                f"{'Capacity' if name == 'capacity' else f'The {name}'} is paid on {paid_mw:.4g} of {rated_mw:.4g} MW "
                f"in year 1. That is what the stores can deliver to the grid for {duration_h:g} h{restricted}."
            )


def _seasonal_restriction_notes(design: Design) -> Iterator[str]:
    for name, restriction in design.grid.restrictions.items():
        if is_seasonal(restriction.when):
            yield (
                f"grid.restrictions.{name} holds in some months only, and counts only as far as it falls into the "
                "data. The income and any payment by the MW can be far off for that; give a whole year of data."
            )


def _intraday_notes(design: Design) -> Iterator[str]:
    years = len(each_year(design.intraday.price)) if design.intraday else np.inf
    if years < len(each_year(day_ahead_price(design.grid))):
        yield (
            f"intraday.price ends with year {years}, so later years keep that year's gap to the day-ahead price. "
            "To change that, give it a by_year too."
        )


def _tuning_notes(design: Design, clock: Clock) -> Iterator[str]:
    strategy = design.strategy
    if strategy.makes_plans and strategy.is_tuned and not design.has_peaks:
        yield "strategy.peak_guard has no effect, since there is no demand charge and no import limit on a load."
    elif strategy.tuned_by == "monthly" and clock.repeats:
        yield "The data repeats, so monthly tuning sees the very days that it runs on. That is hindsight."
    elif strategy.tuned_by == "monthly" and (clock.months_touched == 1 or clock.days <= FEWEST_DAYS):
        yield "The data is too short to tune one month on another, so the result says little about monthly tuning."
    elif design.finance and starts_blind(design, clock):
        yield (
            "Year 1 starts with no past to tune on, and may miss its first peaks for that. "
            "Each later year tunes its first month on the end of the year before."
        )
    if strategy.tuned_by == "monthly" and any(charge.per == "year" for _, charge in design.grid.charges):
        yield (
            "One missed peak costs a year's demand saving, so designs of similar size can differ by luck. "
            "Look at the neighbouring sizes too."
        )


def _ramp_notes(design: Design, clock: Clock) -> Iterator[str]:
    for name, store in design.storage.items():
        if store.works and store.ramp_per_minute and np.isinf(store.ramp_mw(clock.step_h)):
            yield (
                f"storage.{name}.ramp_per_minute cannot bind in steps of {clock.step_s / 60:g} minutes, so it costs "
                f"nothing here. It binds in steps shorter than {2 / store.ramp_per_minute:.3g} minutes; to get those, "
                "set step_minutes."
            )


def _reserve_notes(design: Design) -> Iterator[str]:
    yield "Reserve bids are taken as always accepted, at the given prices, and they do not move those prices."
    if idle := [name for name, reserve in design.reserves.items() if not reserve.activation]:
        yield f"Without an activation, {', '.join(idle)} cost{'s' * (len(idle) == 1)} no energy and no cycles."
    if not design.strategy.chooses_reserves:
        yield "This strategy does not choose reserves. It holds each max_share, all cut alike to what the store can."


def _purchase_notes(design: Design) -> Iterator[str]:
    for name, asset in design.purchases.items():
        if asset.capex_curve and 0 < max(price for _, price in asset.capex_curve) < _LIKE_PER_KW:
            yield f"{name}.capex_curve is read in MW or MWh, but its prices look like ones per kW or kWh."
    for name, store in design.storage.items():
        if not (store.works and store.ageing):
            continue
        if store.ageing.health_by_year and store.max_cycles_per_year is None and store.max_cycles_per_day is None:
            yield f"storage.{name} ages by its table however hard it is run; add the warranty's limit on cycles."
    if design.has_outages and design.grid.charges:
        yield "Outages take their share of the savings. One on the day of a peak would take that whole month's."


def _bill_notes(design: Design, clock: Clock, outcome: Outcome) -> Iterator[str]:
    grid, tariff = design.grid, design.grid.calendar_tariff
    if grid.is_netted and design.contracts and (share := design.contracts.sold_share(1)):
        yield (
            f"Contracts buy {share:.0%} of the exported generation, so that part earns no net metering credit. "
            "The bill credits the other exports."
        )
    elif grid.is_netted and grid.sell_price is not None:
        yield "Under net metering exports are credited at the retail price, and not at grid.sell_price."
    is_paid = grid.is_netted or grid.sell_price is not None or (tariff and tariff.buys_exports)
    if not is_paid and outcome.figures["export_mwh"] and not (design.contracts and design.contracts.sold_share(1)):
        yield "Exports earn nothing, since grid.sell_price is not set."
    windows = [charge.window_minutes for charge in grid.demand_charges.values() if charge.window_minutes]
    if windows and 60 * min(windows) < clock.step_s:
        yield (
            f"Demand is metered over {min(windows):g} minutes, and the data has steps of {clock.step_s / 60:g}. "
            "So real peaks are higher, and what PV and stores take off them is in doubt."
        )


def _schedule_notes(schedule: GivenSchedule, outcome: Outcome) -> Iterator[str]:
    fleet = outcome.life.first.fleet
    for k, name in enumerate(outcome.design.storage):
        asked_mw = outcome.inputs.series[schedule.series_of(name)]
        missed_mw = np.abs(asked_mw - fleet.power_mw[k] / fleet.stores["to_grid"][k]).sum()
        if missed_mw > 1e-4 * np.abs(asked_mw).sum():
            share = missed_mw / max(np.abs(asked_mw).sum(), missed_mw)
            yield f"storage.{name} could not follow {share:.1%} of its schedule's energy, which was cut to its limits."
