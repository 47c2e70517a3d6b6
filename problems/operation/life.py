"""A design through all its years, with SOC and battery health carried on."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kernels.physics.ageing import age_alike, renew
from kernels.state import Fleet, Floats, Record
from problems.base.clock import Clock, Inputs
from problems.design import Design
from problems.dispatch.fleet import copy_of, spare_fleet
from problems.operation.earnings import Earnings, YearEnd, earned_in_year, earnings_of
from problems.operation.site import FIRST_YEAR, Conditions, price_index
from problems.operation.year import Operation, operate
from problems.terms.contracts import Toll
from problems.terms.prices import ByYear, years_listed

_RESET = ["soc_min", "soc_max", "allowance_mwh", "daily_allowance_mwh"]  # each new year starts these afresh


class Renewal(NamedTuple):
    store: str
    year: int
    day: int  # how many days of that year have passed
    energy_mwh: float
    power_mw: float


class Addition(NamedTuple):
    store: str
    year: int
    energy_mwh: float
    entry: int  # its place in the store's `augmentation`


class Unserved(NamedTuple):
    """The share of the load that is not supplied, in each year."""

    design: Floats
    baseline: Floats


class Life(NamedTuple):
    first: Operation
    earnings: Earnings
    renewals: list[Renewal]
    additions: list[Addition]
    capacity_mwh: Floats | None  # year by store, at the year's end; None where all years are alike
    interpolated: bool
    unserved: Unserved
    mean_health: Floats  # year by store


# They move with the price index.
_MONEY = ("income", "charging_cost", "reserve_income", "intraday_income", "storage_gain")
_PRICED = [YearEnd._fields.index(name) for name in _MONEY]


def years_differ(design: Design) -> bool:
    """Whether later years are more than the first one again, at most with all its money scaled."""
    finance = design.finance
    if finance is None:
        return False
    stores = [store for store in design.storage.values() if store.works]
    follows_prices = bool(stores) and not design.strategy.ignores_price_level
    wear_drifts = finance.inflation != finance.price_escalation and any(store.wear_per_mwh for store in stores)
    contracts = [term for _, term in design.contracts.terms() if not isinstance(term, Toll)] if design.contracts else []
    causes = (
        finance.price_escalation and (contracts or follows_prices),
        design.load and design.load.growth_per_year,
        any(generator.degradation_per_year for generator in design.generation.values()),
        wear_drifts or any(store.ageing or store.augmentation for store in stores),
        any(isinstance(price, ByYear) or years_listed(price) > 1 for price in design.prices),
        stores and any(len(set(reserve.factor_by_year)) > 1 for reserve in design.reserves.values()),
        any(term.escalation or term.years for term in contracts),
    )
    return any(causes)


def starts_blind(design: Design, clock: Clock) -> bool:
    """Whether the first year differs from the others by having no past on which to tune for its first peaks."""
    return design.strategy.tuned_by == "monthly" and design.has_storage and design.has_peaks and clock.is_year


def simulate_life(
    design: Design,
    inputs: Inputs,
    conditions: Conditions = FIRST_YEAR,
    year_step: int = 1,
    watch: Callable[[Conditions, Operation], None] | None = None,
) -> Life:
    """Simulate at least every `year_step`-th year, and all years beside a sudden change. `watch` sees each of them."""
    first = operate(design, inputs, conditions)
    years = design.finance.years if design.finance else 1
    if watch:
        watch(conditions, first)
    rows, renewals = np.full((len(YearEnd._fields), years), np.nan), list[Renewal]()
    rows[:, 0] = earned_in_year(design, inputs, conditions, first)
    health = np.ones((years, len(design.storage)))
    if not years_differ(design):
        rows[:, 1:] = rows[:, :1]
        if years > 1 and starts_blind(design, inputs.clock):
            later = conditions._replace(has_past=True)
            rows[:, 1:] = earned_in_year(design, inputs, later, operate(design, inputs, later))[:, None]
        if design.finance and design.finance.price_escalation:
            rows[_PRICED] *= (1 + design.finance.price_escalation) ** np.arange(years)
        for name, store in design.storage.items():
            if store.works and store.replacement:
                sizes = store.replacement.share * store.size_mwh, store.replacement.share * store.rating_mw
                renewals += [Renewal(name, year, 0, *sizes) for year in store.replacement.years if year <= years]
        return _life(design, first, rows, renewals, [], None, health, interpolated=False)

    clock, fleet, fresh = inputs.clock, spare_fleet(first.fleet), first.stores_before
    stores = fleet.stores
    capacity_mwh, sudden, last = np.empty((years, len(stores))), _sudden_years(design), 1
    stress, cycles = stores["stress"].copy(), stores["cycles"].copy()

    opening_mwh, additions = fresh["capacity_mwh"], list[Addition]()

    def wears_out_soon() -> bool:
        trial = copy_of(stores)
        age_alike(trial, 2 * stress, 2 * cycles, 2 * len(clock.month), clock.step_h)
        return bool(trial["replaced_mwh"].any())

    for year in range(1, years + 1):
        if year > 1:
            additions += _open_year(design, fleet, fresh, year, clock.step_h)
            additions += _top_up(design, stores, year, stress, cycles, clock)
            opening_mwh = stores["capacity_mwh"].copy()
            due = year - last >= year_step or year in sudden
            if due or (stores["replace_below_mwh"].any() and wears_out_soon()):
                operation = operate(design, inputs, conditions._replace(year=year), fleet)
                rows[:, year - 1], last = (
                    earned_in_year(design, inputs, conditions._replace(year=year), operation),
                    year,
                )
                stress, cycles = (stores[name] - operation.stores_before[name] for name in ("stress", "cycles"))
                if watch:
                    watch(conditions._replace(year=year), operation)
            else:
                age_alike(stores, stress, cycles, len(clock.month), clock.step_h)
        capacity_mwh[year - 1] = stores["capacity_mwh"]
        health[year - 1] = (opening_mwh + stores["capacity_mwh"]) / 2 / fresh["capacity_mwh"]
        for name, record in zip(design.storage, stores, strict=True):
            if record["replaced_mwh"]:
                sizes = float(record["replaced_mwh"]), float(record["replaced_mw"])
                renewals.append(Renewal(name, year, int(record["replaced_day"]), *sizes))
                sudden |= {year + 1} if record["replaced_day"] else set()
    interpolated = _interpolate(rows, np.array([price_index(design, year + 1) for year in range(years)]))
    return _life(design, first, rows, renewals, additions, capacity_mwh, health, interpolated=interpolated)


def _sudden_years(design: Design) -> set[int]:
    """The years on either side of a scheduled change, the second, since it lacks the first charge, and the last."""
    assert design.finance is not None
    changes = [term.years + 1 for _, term in design.contracts.terms() if term.years] if design.contracts else []
    for store in design.storage.values():
        changes += [each.year for each in store.augmentation if each.year]
        changes += store.replacement.years if store.replacement and store.ageing else ()
    for price in design.prices:
        changes += range(years_listed(price) + 1)
    for reserve in design.reserves.values():
        changes += range(len(reserve.factor_by_year) + 1)
    return {2, design.finance.years, *changes, *(year - 1 for year in changes)}


def _open_year(design: Design, fleet: Fleet, fresh: Record, year: int, step_h: float) -> list[Addition]:
    """On a year's first morning: new allowances, wear at that year's prices, and any cells that are scheduled."""
    assert design.finance is not None
    stores = fleet.stores
    for name in _RESET:
        stores[name] = fresh[name]
    stores["wear_per_mwh"] = fresh["wear_per_mwh"] * (1 + design.finance.inflation) ** (year - 1)
    stores["replaced_mwh"] = stores["replaced_mw"] = 0.0
    additions = []
    for k, (name, store) in enumerate(design.storage.items()):
        replace = bool(store.replacement and year in store.replacement.years)
        own = [
            Addition(name, year, store.size_mwh * (each.share or 0.0), entry)
            for entry, each in enumerate(store.augmentation)
            if each.year == year
        ]
        if store.works and (replace or own):
            renew(stores, k, replace, sum(each.energy_mwh for each in own), step_h)
            additions += own
    return additions


def _top_up(design: Design, stores: Record, year: int, stress: Floats, cycles: Floats, clock: Clock) -> list[Addition]:
    """Add the cells that keep a store's chosen health to the year's end, if it ages as in the year before."""

    def closing_mwh(k: int, added_mwh: float) -> float:
        trial = copy_of(stores)
        renew(trial, k, False, added_mwh, clock.step_h)
        age_alike(trial, stress, cycles, len(clock.month), clock.step_h)
        return float(trial["capacity_mwh"][k])

    additions = []
    for k, (name, store) in enumerate(design.storage.items()):
        for entry, each in enumerate(store.augmentation if store.works else ()):
            if (
                each.health
                and (short_mwh := each.health * store.size_mwh - closing_mwh(k, 0.0)) > 1e-9 * store.size_mwh
            ):
                kept = 1 + (closing_mwh(k, short_mwh) - each.health * store.size_mwh) / short_mwh  # of the new cells
                added_mwh = max(short_mwh / min(max(kept, 0.1), 1.0), (each.share or 0.0) * store.size_mwh)
                renew(stores, k, False, added_mwh, clock.step_h)
                additions.append(Addition(name, year, added_mwh, entry))
    return additions


def _interpolate(rows: Floats, index: Floats) -> bool:
    """Fill the years that were skipped; money moves with the price index between those that were not."""
    known, years = ~np.isnan(rows[0]), np.arange(len(index))
    if known.all():
        return False
    for i, row in enumerate(rows):
        scale = index if i in _PRICED else np.ones(len(index))
        row[~known] = (np.interp(years, years[known], (row / scale)[known]) * scale)[~known]
    return True


def _life(
    design: Design,
    first: Operation,
    rows: Floats,
    renewals: list[Renewal],
    additions: list[Addition],
    capacity_mwh: Floats | None,
    health: Floats,
    *,
    interpolated: bool,
) -> Life:
    lines = dict(zip(YearEnd._fields, rows, strict=True))
    unserved = Unserved(lines.pop("unserved_share"), lines.pop("baseline_unserved_share"))
    earnings = earnings_of(rows.shape[1], **lines)
    return with_cells_priced(
        design, Life(first, earnings, renewals, additions, capacity_mwh, interpolated, unserved, health)
    )


def with_cells_priced(design: Design, life: Life) -> Life:
    return life._replace(earnings=with_cell_costs(design, life.earnings, life.renewals, life.additions))


def with_cell_costs(design: Design, earnings: Earnings, renewals: list[Renewal], additions: list[Addition]) -> Earnings:
    replacement, augmentation = np.zeros((2, len(earnings.income)))
    for name, year, _, energy_mwh, power_mw in renewals:
        replacement[year - 1] += design.storage[name].replacement_cost(energy_mwh, power_mw)
    for name, year, energy_mwh, entry in additions:
        augmentation[year - 1] += energy_mwh * design.storage[name].augmentation[entry].cost_per_mwh
    return earnings._replace(replacement=replacement, augmentation=augmentation)
