"""A design through all its years, with SOC and battery health carried on.

Years differ through PV degradation, load growth, data that is followed year by year, a price `by_year`, a forward
curve, falling reserve prices, ageing, augmentation, or a contract with a term or an escalation. The baseline degrades
and grows too.

If years do not differ, the first year is repeated, including any energy that `soc_initial` holds above `soc_min`. Price
escalation alone scales that year, if the strategy would do the same at any price level.

A search simulates years 1 and 2, the last year, and every `search.year_step`-th year. It also simulates each year of a
list of prices or of data from `first_year`, and the years beside a replacement, an augmentation or a contract's end. It
interpolates the income between those, and ages the stores at the last simulated rate. Every design on the front is then
simulated for all years, until the front holds no other.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from kernels.state import Floats
from problems.base.clock import Clock, Inputs
from problems.design import Design
from problems.dispatch.fleet import spare_fleet
from problems.operation.by_market import EXPOSURES
from problems.operation.earnings import Earnings, YearEnd, earned_in_year, earnings_of, with_floor_in_each
from problems.operation.genset_life import NO_USE, with_set_costs
from problems.operation.gensets import SetUse
from problems.operation.site import FIRST_YEAR, Conditions, price_index
from problems.operation.upkeep import (
    Addition,
    Renewal,
    Use,
    age_by,
    mean_use,
    open_year,
    renewals_in,
    scheduled_renewals,
    share_ageing,
    top_up,
    wears_out_soon,
    with_cell_costs,
)
from problems.operation.year import Operation, new_fleet, operate
from problems.terms.contracts import Toll
from problems.terms.prices import ByYear, years_listed

Watch = Callable[[Conditions, Sequence[Operation]], None]  # it gets a year's run on each of `Inputs.of_year`


class Unserved(NamedTuple):
    """The share of the load that is not supplied in each year. Of history years, the worst counts."""

    design: Floats
    baseline: Floats


class Life(NamedTuple):
    firsts: tuple[Operation, ...]  # the first year on each of its data
    earnings: Earnings
    renewals: list[Renewal]
    additions: list[Addition]
    capacity_mwh: Floats | None  # year by store, at the year's end; None where all years are alike
    interpolated: bool
    unserved: Unserved
    mean_health: Floats  # year by store
    exposures: dict[str, Floats]  # by the names of `EXPOSURES`, each by year; may be empty
    by_market: Floats  # for the design, the baseline and the design without stores: market by year; may be empty
    by_history: tuple[Earnings, ...] = ()  # with several history years, those of which `earnings` is the mean
    set_use: Floats = NO_USE  # see `genset_life.py`

    @property
    def first(self) -> Operation:
        """On the data that is shown."""
        return self.firsts[-1]


# They move with the price index.
_MONEY = ("income", "charging_cost", "reserve_income", "intraday_income", "storage_gain", "volume", "baseline_income")
_PRICED = [YearEnd._fields.index(name) for name in _MONEY]
_LINES, _OF_A_SET = len(YearEnd._fields), len(SetUse._fields)


def _end_of_sets(design: Design) -> int:
    """Among the lines that `earned_in_year` gives. The parts of the income follow."""
    return _LINES + 2 * len(design.gensets) * _OF_A_SET


def _priced_lines(design: Design, rows: Floats) -> list[int]:
    """Among the lines of `rows`, which lie along its last axis but one."""
    firsts = range(_LINES, _end_of_sets(design), _OF_A_SET)
    of_sets = [first + SetUse._fields.index(name) for first in firsts for name in ("fuel_cost", "running_cost")]
    return [*_PRICED, *of_sets, *range(_end_of_sets(design), rows.shape[-2])]


def years_differ(design: Design) -> bool:
    """Whether a later year on the same data is more than the first one again, at most with all its money scaled."""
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
    design: Design, inputs: Inputs, conditions: Conditions = FIRST_YEAR, year_step: int = 1, watch: Watch | None = None
) -> Life:
    """Simulate at least every `year_step`-th year, and all years beside a sudden change. `watch` sees each of them."""
    data, years = inputs.of_year(1), design.finance.years if design.finance else 1
    firsts = tuple([operate(design, each, conditions) for each in data])
    if watch:
        watch(conditions, firsts)
    earned = _earned(design, data, conditions, firsts)
    rows = np.full((len(data), len(earned[0]), years), np.nan)  # data by line by year
    rows[..., 0] = earned
    if years_differ(design) or min(len(inputs.sequence), years) > 1:
        return _life(design, firsts, rows, _later_years(design, inputs, conditions, year_step, watch, firsts, rows))
    rows[..., 1:] = rows[..., :1]
    if years > 1 and starts_blind(design, inputs.clock):
        later = conditions._replace(has_past=True)
        with_a_past = _earned(design, data, later, [operate(design, each, later) for each in data])
        rows[..., 1:] = np.array(with_a_past)[..., None]
    if design.finance and design.finance.price_escalation:
        rows[:, _priced_lines(design, rows)] *= (1 + design.finance.price_escalation) ** np.arange(years)
    cells = _Cells(scheduled_renewals(design, years), [], None, np.ones((years, len(design.storage))))
    return _life(design, firsts, rows, cells)


def _earned(
    design: Design, data: Sequence[Inputs], conditions: Conditions, operations: Sequence[Operation]
) -> list[Floats]:
    return [earned_in_year(design, each, conditions, own) for each, own in zip(data, operations, strict=True)]


class _Cells(NamedTuple):
    """The fields of `Life` of these names."""

    renewals: list[Renewal]
    additions: list[Addition]
    capacity_mwh: Floats | None
    mean_health: Floats


class _Stores:
    """From year to year, once for each of a year's data. History years each carry their own charge, and age as one."""

    def __init__(self, design: Design, data: Sequence[Inputs], firsts: Sequence[Operation]) -> None:
        self._design, self._data = design, data
        self._fleets = [spare_fleet(each.fleet) for each in firsts]
        self._fresh = [each.stores_before for each in firsts]
        self.cells = self._fleets[0].stores
        self.use = self._aged(firsts)

    def open(self, year: int, data: Sequence[Inputs]) -> list[Addition]:
        if data[0] is not self._data[0]:  # the next year of a sequence has other steps
            fleet = new_fleet(self._design, data[0])
            self._data, self._fresh, self._fleets = data, [fleet.stores], [fleet._replace(stores=self.cells)]
        clock, added = data[0].clock, []
        for fleet, fresh in zip(self._fleets, self._fresh, strict=True):  # all get the same
            added = open_year(self._design, fleet.stores, fresh, year, clock.step_h)
            added += top_up(self._design, fleet.stores, year, self.use, clock)
        return added

    def run(self, conditions: Conditions) -> list[Operation]:
        pairs = zip(self._data, self._fleets, strict=True)
        operations = [operate(self._design, each, conditions, fleet) for each, fleet in pairs]
        self.use = self._aged(operations)
        return operations

    def skip(self) -> None:
        for fleet in self._fleets:
            age_by(fleet.stores, self.use, self._data[0].clock)

    def _aged(self, operations: Sequence[Operation]) -> Use:
        use = mean_use(operations)
        if len(operations) > 1 and self.cells["ages"].any():
            each_run = [fleet.stores for fleet in self._fleets]
            share_ageing(each_run, operations[0].stores_before, use, self._data[0].clock)
        return use


def _later_years(
    design: Design,
    inputs: Inputs,
    conditions: Conditions,
    year_step: int,
    watch: Watch | None,
    firsts: Sequence[Operation],
    rows: Floats,
) -> _Cells:
    """Write the years that are simulated or repeated into `rows`."""
    years, stores = rows.shape[-1], _Stores(design, inputs.of_year(1), firsts)
    last_to_differ = years if years_differ(design) else len(inputs.sequence)
    sudden, last = _sudden_years(design) | set(range(len(inputs.sequence) + 1)), 1
    capacity_mwh, health = np.empty((2, years, len(design.storage)))
    opening_mwh = new_mwh = firsts[0].stores_before["capacity_mwh"]
    renewals, additions = list[Renewal](), list[Addition]()
    for year in range(1, years + 1):
        if year > 1:
            data, now = inputs.of_year(year), conditions._replace(year=year)
            additions += stores.open(year, data)
            opening_mwh = stores.cells["capacity_mwh"].copy()
            if year > last_to_differ:
                rows[..., year - 1] = rows[..., year - 2]
                rise = price_index(design, year) / price_index(design, year - 1)
                rows[:, _priced_lines(design, rows), year - 1] *= rise
            elif year - last >= year_step or year in sudden or wears_out_soon(stores.cells, stores.use, data[0].clock):
                operations, last = stores.run(now), year
                rows[..., year - 1] = _earned(design, data, now, operations)
                if watch:
                    watch(now, operations)
            else:
                stores.skip()
        capacity_mwh[year - 1] = stores.cells["capacity_mwh"]
        health[year - 1] = (opening_mwh + stores.cells["capacity_mwh"]) / 2 / new_mwh
        for renewal in renewals_in(design, stores.cells, year):
            renewals.append(renewal)
            sudden |= {year + 1} if renewal.day else set()
    return _Cells(renewals, additions, capacity_mwh, health)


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


def _interpolate(design: Design, rows: Floats) -> None:
    """Fill the years that were skipped; money moves with the price index between those that were not."""
    known, years = ~np.isnan(rows[0]), np.arange(rows.shape[1])
    index = np.array([price_index(design, year + 1) for year in range(len(years))])
    priced_lines = _priced_lines(design, rows)
    for i, row in enumerate(rows):
        if not row[known].any():  # most lines are of features that the study does not have
            row[~known] = 0.0
            continue
        scale = index if i in priced_lines else np.ones(len(index))
        row[~known] = (np.interp(years, years[known], (row / scale)[known]) * scale)[~known]


def _earnings(rows: Floats) -> Earnings:
    return earnings_of(rows.shape[1], **dict(zip(YearEnd._fields, rows[:_LINES], strict=True)))


def _life(design: Design, firsts: tuple[Operation, ...], rows: Floats, cells: _Cells) -> Life:
    interpolated = cells.capacity_mwh is not None and bool(np.isnan(rows[0, 0]).any())
    for own in rows if interpolated else ():
        _interpolate(design, own)
    mean, worst, by_history = rows[0], rows[0], tuple[Earnings, ...]()
    if len(rows) > 1:
        mean, worst, by_history = rows.mean(axis=0), rows.max(axis=0), tuple(map(_earnings, rows))
    renewals, additions, capacity_mwh, health = cells
    years, parts = mean.shape[1], mean[_end_of_sets(design) :]
    set_use = mean[_LINES : _end_of_sets(design)].reshape(2, len(design.gensets), _OF_A_SET, years)
    exposures = dict(zip(EXPOSURES, parts, strict=False))
    by_market = parts[len(EXPOSURES) :].reshape(3, -1, years)
    earnings = priced(design, _earnings(mean), by_history, renewals, additions, set_use)
    unserved = Unserved(*worst[_LINES - 2 : _LINES])  # the last two of `YearEnd`
    return Life(
        firsts=firsts,
        earnings=earnings,
        renewals=renewals,
        additions=additions,
        capacity_mwh=capacity_mwh,
        interpolated=interpolated,
        unserved=unserved,
        mean_health=health,
        exposures=exposures,
        by_market=by_market,
        by_history=by_history,
        set_use=set_use,
    )


def priced(
    design: Design,
    earnings: Earnings,
    by_history: Sequence[Earnings],
    renewals: list[Renewal],
    additions: list[Addition],
    set_use: Floats,
) -> Earnings:
    """With the lines that follow from prices which no simulation depends on: of new cells, new sets and a floor."""
    earnings = with_cell_costs(design, earnings, renewals, additions)
    earnings = with_set_costs(design, earnings, set_use) if design.gensets else earnings
    return with_floor_in_each(design, earnings, by_history) if by_history else earnings
