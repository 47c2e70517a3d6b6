"""What is worth knowing about a design's result, short of a warning."""

from collections.abc import Iterator

import numpy as np

from problems.base.clock import Clock
from problems.base.words import asset_words, capitalised, counted, key_words, number_text, percent_text, with_commas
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
    if unserved_mwh := figures["unserved_mwh"]:
        free = finance and design.load and not design.is_new_site and not design.load.unserved_cost_per_mwh
        cost = " That costs nothing here. To give it a cost, set load.unserved_cost_per_mwh." if free else ""
        energy, unit = (unserved_mwh, "MWh") if unserved_mwh >= 1 else (1000 * unserved_mwh, "kWh")
        yield f"{number_text(energy, 4)} {unit} of load could not be supplied.{cost}"
    if contracts := design.has_storage and design.contracts:
        if design.load and (contracts.ppa or contracts.cfd):
            payers = with_commas(["the PPA"] * bool(contracts.ppa) + ["the CfD"] * bool(contracts.cfd))
            yield f"Generation that charges a store counts as used on site, so it earns nothing under {payers}."
        yield from _paid_power_notes(design, contracts, outcome.life.first)
    for k, (name, store) in enumerate(design.storage.items()):
        yield from cell_range_notes(name, store, k, outcome.life.first, outcome.inputs.shown)
        if store.works and figures.get(f"storage.{name}.break_even_per_mwh", 0.0) is None:
            yield (
                f"{_store(name)} has no break-even price, since the price of its cells does not decide whether it pays."
            )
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
        yield (
            f"As the data repeats, the stores go through {passes + 1} different dispatches in turn. "
            "The figures are the mean of those, and dispatch.csv shows one of them."
        )
    tariffs = [each for price in (design.grid.sell_price, design.grid.buy_price) for each in each_year(price)]
    if finance.price_escalation and any(isinstance(each, Tariff) and each.mean_by_year for each in tariffs):
        yield (
            "The price escalation is added on top of the forward curve. "
            "That is right only if the curve is in the first year's money."
        )
    for name in ("toll", "floor"):
        if getattr(design.contracts, name, None):
            yield f"The {name} has its own line in the cash flow. The figures for income and capture leave it out."
    if not clock.is_year:
        yield (
            f"The cash flow scales {counted(clock.days, 'day')} of data up to a year. "
            "The operating figures are not scaled."
        )
        yield from _seasonal_restriction_notes(design)
    for name, generator in design.generation.items():
        words = asset_words("generation", name)
        if generator.added_mw and not generator.capex:
            yield f"{capitalised(words)} has no capex, so it counts as free."
        if generator.added_inverter_mw and not generator.inverter_capex_per_mw:
            yield f"A larger inverter for {words} counts as free. To price it, set its inverter_capex_per_mw."
    for name, store in design.storage.items():
        if store.works and not store.capex:
            yield f"{_store(name)} has no capex, so it counts as free."
        repeated = outcome.life.capacity_mwh is None and clock.is_year
        if repeated and store.given_mwh > 0.01 * (figures[f"storage.{name}.discharge_mwh"] or np.inf):
            yield (
                f"{_store(name)} starts with {number_text(store.given_mwh, 4)} MWh that it did not pay for. Every year "
                "repeats the first, so it gets that energy each year. To avoid that, leave soc_initial out."
            )
        new_sets = sum(each.energy_mwh for each in outcome.life.renewals if each.store == name) / (
            store.size_mwh or 1.0
        )
        life_years = figures[f"storage.{name}.expected_life_years"]
        if new_sets and life_years and life_years * (1 + new_sets) < finance.years:
            life = counted(round(life_years, 1), "year")
            yield f"{_store(name)} has too few replacements, since its cells last only {life}."
        planned = [
            *(store.replacement.years if store.replacement else ()),
            *(each.year or 0 for each in store.augmentation),
        ]
        if late := [year for year in planned if year > finance.years]:
            yield f"{_store(name)} gets no new cells in year {late[0]}, since that is after the project's end."
    for renewal in outcome.life.renewals[:6]:
        if renewal.day:
            date = clock.dates[min(renewal.day, len(clock.dates)) - 1]
            yield (
                f"{_store(renewal.store)} falls to the health at which its cells are replaced on "
                f"{date.day} {date:%B} of year {renewal.year}."
            )


def _store(name: str) -> str:
    return capitalised(asset_words("storage", name))


def _paid_power_notes(design: Design, contracts: Contracts, year: Operation) -> Iterator[str]:
    rated_mw = sum(store.rating_mw for store in design.storage.values() if store.works)
    restricted = ", in the most restricted hour" if design.grid.restrictions else ""
    for name, duration_h in contracts.by_the_mw.items():
        paid_mw = deliverable_mw(year.with_whole_load, year.fleet, design.availability, duration_h).sum()
        if paid_mw < rated_mw * (1 - 1e-9):
            yield (
                f"{'Capacity' if name == 'capacity' else f'The {name}'} is paid on {number_text(paid_mw, 4)} of "
                f"{number_text(rated_mw, 4)} MW in year 1. "
                f"That is what the stores can deliver to the grid for {number_text(duration_h)} h{restricted}."
            )


def _seasonal_restriction_notes(design: Design) -> Iterator[str]:
    for name, restriction in design.grid.restrictions.items():
        if is_seasonal(restriction.when):
            yield (
                f"The grid restriction {name} holds in some months only, and the data covers less than a year. So the "
                "income and any payment per MW can be far off. Give a whole year of data."
            )


def _intraday_notes(design: Design) -> Iterator[str]:
    years = len(each_year(design.intraday.price)) if design.intraday else np.inf
    if years < len(each_year(day_ahead_price(design.grid))):
        yield (
            f"The intraday prices end with year {years}, so later years keep that year's gap to the day-ahead price. "
            "To change that, list each year under intraday.price.by_year."
        )


def _tuning_notes(design: Design, clock: Clock) -> Iterator[str]:
    strategy = design.strategy
    if strategy.makes_plans and strategy.is_tuned and not design.has_peaks:
        yield "The peak guard has no effect, since there is no demand charge and no import limit on a load."
    elif strategy.tuned_by == "monthly" and clock.repeats:
        yield "The data repeats, so monthly tuning sees the same days that it runs on. That is hindsight."
    elif strategy.tuned_by == "monthly" and (clock.months_touched == 1 or clock.days <= FEWEST_DAYS):
        yield "The data is too short to tune one month on another, so the result says little about monthly tuning."
    elif design.finance and starts_blind(design, clock):
        yield (
            "At the start of year 1 there is no earlier data to tune on, so the strategy may miss the first peaks. "
            "In each later year, the first month is tuned on the end of the year before."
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
                f"The ramp limit of {asset_words('storage', name)} has no effect in steps of "
                f"{counted(clock.step_s / 60, 'minute')}, so it costs nothing here. To see what it costs, set "
                f"step_minutes below {number_text(2 / store.ramp_per_minute, 3)}."
            )


def _reserve_notes(design: Design) -> Iterator[str]:
    yield "Reserve bids are taken as always accepted, at the given prices, and they do not move those prices."
    if idle := [name for name, reserve in design.reserves.items() if not reserve.activation]:
        yield (
            f"The study gives no activation for {asset_words('reserves', *idle)}, so holding "
            f"{'it' if len(idle) == 1 else 'them'} uses no energy and no cycles."
        )
    if not design.strategy.chooses_reserves:
        yield (
            "This strategy does not choose between reserves. It sells the largest share that the study allows of each. "
            "Where a store cannot hold them all, it scales them down by the same factor."
        )


def _purchase_notes(design: Design) -> Iterator[str]:
    for name, asset in design.purchases.items():
        if asset.capex_curve and 0 < max(price for _, price in asset.capex_curve) < _LIKE_PER_KW:
            unit = "Wh" if name.startswith("storage.") else "W"
            yield (
                f"The capex curve of {key_words(name)} is read as prices per M{unit}, but they look like prices per "
                f"k{unit}. Check {name}.capex_curve."
            )
    for name, store in design.storage.items():
        if not (store.works and store.ageing):
            continue
        if store.ageing.health_by_year and store.max_cycles_per_year is None and store.max_cycles_per_day is None:
            yield (
                f"{_store(name)} ages by the maker's table however hard it is run. "
                "Add the warranty's limit on cycles as max_cycles_per_year or max_cycles_per_day."
            )
    if design.has_outages and design.grid.charges:
        yield (
            "The stores' downtime lowers the savings on demand charges only in proportion. "
            "In practice, downtime on the day of a peak would cost that whole month's saving."
        )


def _bill_notes(design: Design, clock: Clock, outcome: Outcome) -> Iterator[str]:
    grid, tariff = design.grid, design.grid.calendar_tariff
    if grid.is_netted and design.contracts and (share := design.contracts.sold_share(1)):
        yield (
            f"Contracts buy {percent_text(share)} of the exported generation, so that part earns no net metering "
            "credit. The bill credits the other exports."
        )
    elif grid.is_netted and grid.sell_price is not None:
        yield "Under net metering, exports are credited at the retail price, and not at the study's sell price."
    is_paid = grid.is_netted or grid.sell_price is not None or (tariff and tariff.buys_exports)
    if not is_paid and outcome.figures["export_mwh"] and not (design.contracts and design.contracts.sold_share(1)):
        yield "Exports earn nothing. If they are paid for, set grid.sell_price."
    windows = [charge.window_minutes for charge in grid.demand_charges.values() if charge.window_minutes]
    if windows and 60 * min(windows) < clock.step_s:
        yield (
            f"Demand is metered over {counted(min(windows), 'minute')}, but the data has steps of "
            f"{counted(clock.step_s / 60, 'minute')}. So the real peaks are higher, and the savings on them are "
            "uncertain."
        )


def _schedule_notes(schedule: GivenSchedule, outcome: Outcome) -> Iterator[str]:
    fleet = outcome.life.first.fleet
    for k, name in enumerate(outcome.design.storage):
        asked_mw = outcome.inputs.series[schedule.series_of(name)]
        missed_mw = np.abs(asked_mw - fleet.power_mw[k] / fleet.stores["to_grid"][k]).sum()
        if missed_mw > 1e-4 * np.abs(asked_mw).sum():
            share = missed_mw / max(np.abs(asked_mw).sum(), missed_mw)
            yield (
                f"{_store(name)} could not follow {percent_text(share, 1)} of the energy in its schedule. "
                "There the schedule was cut to the store's limits."
            )
