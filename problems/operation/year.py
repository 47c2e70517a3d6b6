"""Run a design through the data once."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from kernels.accounting.settlement import throughput
from kernels.physics.storage_step import prepare
from kernels.state import Fleet, Floats, Record, Site
from problems.base.clock import Inputs
from problems.design import Design
from problems.dispatch.firm import has_long_quotas
from problems.dispatch.fleet import copy_of, make_fleet, spare_fleet
from problems.dispatch.plans.under_quotas import quota_price
from problems.dispatch.ramps import ready_to_ramp
from problems.dispatch.repeating import run_until_steady
from problems.dispatch.reserves import (
    Bids,
    cut_undelivered,
    fixed_shares_mw,
    hold,
    may_fail_reserves,
    ready_to_hold,
    share_by_rating,
    with_reserves_of,
    without_reserves,
)
from problems.dispatch.settlement import settle, with_sides
from problems.dispatch.strategies.base import Findings, Strategy, Year
from problems.operation.bill import Bill
from problems.operation.bill_plans import best_on_the_bill
from problems.operation.dispatch_bill import bill_of_dispatch
from problems.operation.gensets import SetRun, lineup_in
from problems.operation.intraday import as_bid, day_ahead_inputs, position_of, second_outlook, second_site
from problems.operation.reserve_market import activation_of, bids_of
from problems.operation.site import FIRST_YEAR, PENALTY_OVER_PRICE, Conditions, price_index, rates_in, site_of
from problems.operation.statement import at_the_margin
from problems.operation.survival import Standby, Survival, survival_of
from problems.terms.forecast import Forecast


class Operation(NamedTuple):
    site: Site  # as it is settled: what gensets give is taken off its load
    stores_before: Record
    fleet: Fleet
    storage_mw: Floats  # of all stores together
    grid_mw: Floats
    bill: Bill
    findings: Findings
    # Short data that stands for a year may be run differently from pass to pass. Figures are then the mean of all.
    earlier: tuple["Operation", ...] = ()
    recurs: bool = True
    bids: Bids | None = None  # at the prices that came about
    meets_monthly_terms: bool = False  # a tier's end, lapsing credit or a minimum bill has shaped its plans
    sets: SetRun | None = None
    survival: Callable[[float], Survival] | None = None  # under [outages]; it takes the `most_h` of `survival_of`

    @property
    def with_whole_load(self) -> Site:
        return self.site._replace(load_mw=self.sets.load_mw) if self.sets else self.site

    def throughput_mwh(self, k: int) -> tuple[float, float]:
        """The energy that store `k` took in and gave out at its terminals, activation included."""
        in_mwh, out_mwh = throughput(self.fleet.power_mw[k], self.site.step_h)
        if called := activation_of(self.fleet, k):
            in_mwh += float(called.down_mw.sum()) * self.site.step_h
            out_mwh += float(called.up_mw.sum()) * self.site.step_h
        to_grid = float(self.stores_before["to_grid"][k])
        return in_mwh / to_grid, out_mwh / to_grid

    def wear_cost(self, k: int, availability: float) -> float:
        """A store that is out does not wear."""
        record = self.stores_before[k]
        return availability * self.throughput_mwh(k)[1] * float(record["wear_per_mwh"] * record["to_grid"])

    @property
    def passes(self) -> tuple["Operation", ...]:
        return *self.earlier, self


class _Run(NamedTuple):
    """A year whose fleet holds its dispatch."""

    year: Year
    findings: Findings = Findings()
    meets_monthly_terms: bool = False


def make_year(design: Design, inputs: Inputs, conditions: Conditions = FIRST_YEAR, fleet: Fleet | None = None) -> Year:
    standby_mw = design.standby_mw

    def with_stores(forecast: Forecast | None) -> Site:
        site = site_of(design, inputs, conditions, forecast=forecast)
        site = site if design.strategy.grid_charging else site._replace(grid_charging=False)
        return site._replace(load_mw=site.load_mw + standby_mw) if standby_mw else site

    def at_margin(site: Site, forecast: Forecast | None) -> Site:
        rates = rates_in(design, inputs, conditions, forecast=forecast)
        return at_the_margin(rates, site, settle(site, inputs.zeros).grid_mw)

    site, listed = with_stores(None), None
    outlook = with_stores(design.forecast) if design.forecast else site
    if design.has_storage and design.grid.depends_on_the_month:
        listed, site = (site, outlook), at_margin(site, None)
        outlook = at_margin(outlook, design.forecast) if design.forecast else site
    fleet = ready_to_ramp(site, fleet or new_fleet(design, inputs))
    if has_long_quotas(site) and goes_by_quota_prices(design):
        price, is_same = quota_price(outlook, fleet.stores), outlook is site
        site = site._replace(quota_price=price)
        outlook = site if is_same else outlook._replace(quota_price=price)
    year = Year(
        site,
        outlook,
        fleet,
        design.storage,
        inputs,
        frozen=conditions.frozen,
        listed=listed,
        doubts_load=design.doubts_load,
        has_peaks=design.has_peaks,
        follows_a_year=(conditions.year > 1 or conditions.has_past) and inputs.clock.is_year,
    )
    if design.gensets or design.is_off_grid or design.strategy.starts_gensets:
        year = _with_own_supply(design, year, conditions)
    if design.has_peaks and design.strategy.tuned_by == "monthly" and (before := inputs.year_before()):
        year = year._replace(before=make_year(design, before, conditions._replace(year=max(conditions.year - 1, 1))))
    return _with_bids(year, bids_of(design, inputs, conditions, design.forecast)) if design.sells_reserves else year


def _with_own_supply(design: Design, year: Year, conditions: Conditions) -> Year:
    """Unserved load must outweigh fuel and wear too, since a site without a grid has no price to measure it by."""
    lineup, step_h = lineup_in(design, year.inputs, conditions), year.site.step_h
    dearest = lineup.dearest_cost_per_mwh + float(year.fleet.stores["wear_per_mwh"].max(initial=0.0))
    if lineup.names:
        dearest += float(lineup.gensets.start_cost[-1] / (lineup.gensets.rating_mw[-1] * step_h))
    year = _with_higher_penalty(year, PENALTY_OVER_PRICE * dearest)
    if design.load:
        year = year._replace(
            unserved_cost_per_mwh=design.load.unserved_cost_per_mwh * price_index(design, conditions.year)
        )
    return year._replace(lineup=lineup) if design.strategy.starts_gensets or not design.beyond_genset_plans else year


def _with_higher_penalty(year: Year, extra: float) -> Year:
    site, outlook = (
        each._replace(unserved_penalty=each.unserved_penalty + extra) for each in (year.site, year.outlook)
    )
    return year._replace(site=site, outlook=outlook if year.has_forecast else site)


def goes_by_quota_prices(design: Design) -> bool:
    """One plan for all the data has the quotas themselves."""
    strategy = design.strategy
    return design.has_storage and bool(strategy.plans_daily or design.forecast or not strategy.makes_plans)


def new_fleet(design: Design, inputs: Inputs) -> Fleet:
    stores = design.storage.items() if design.shared_inverter else ()
    coupled = {name: design.to_grid(store) for name, store in stores if design.inverter_of(store)}
    return make_fleet(design.storage, inputs, coupled)


def _with_bids(year: Year, bids: Bids) -> Year:
    year = _with_higher_penalty(year, PENALTY_OVER_PRICE * float(np.abs(bids.price).max()))
    return _ready_to_sell(year._replace(bids=bids))


def _ready_to_sell(year: Year) -> Year:
    """With nothing sold yet. The site and the outlook share their record of what is held."""
    if not year.bids:
        return year
    site = without_reserves(year.site)
    outlook = with_reserves_of(site, year.outlook) if year.has_forecast else site
    return year._replace(site=site, outlook=outlook, fleet=ready_to_hold(year.fleet, year.bids))


def with_sold_reserves(strategy: Strategy, year: Year) -> Year:
    """As the strategy is handed it: the stores hold the reserves that are not left to it to choose."""
    if not (bids := year.bids):
        return year
    if not strategy.chooses_reserves:
        share_by_rating(year.fleet.stores)
        bids = bids if bids.are_sold else bids.as_sold(fixed_shares_mw(bids, year.fleet))
    if bids.are_sold:
        hold(year.site, year.fleet, bids.most_mw)
    return year._replace(bids=bids)


def _dispatch(strategy: Strategy, year: Year) -> Findings:
    if not year.bids:
        return strategy.dispatch(year)
    year = with_sold_reserves(strategy, year)
    before = copy_of(year.fleet.stores)
    findings = strategy.dispatch(year)
    if may_fail_reserves(before):
        cut_undelivered(year.site, year.fleet, before)
    return findings


def _run(design: Design, year: Year, conditions: Conditions) -> _Run:
    if not design.has_storage:
        year.fleet.power_mw[:], year.fleet.soc[:] = 0.0, year.fleet.stores["soc"][:, None]
        return _Run(year)
    if design.grid.monthly_terms and design.strategy.makes_plans:
        return _planned_on_the_bill(design, year, conditions)
    return _Run(year, _dispatch(design.strategy, year))


def _run_day_ahead(design: Design, year: Year, conditions: Conditions) -> Year:
    """Run the strategy on the day-ahead price, with a copy of the stores."""
    first = make_year(design, day_ahead_inputs(design, year.inputs, conditions), conditions)
    stores = first.fleet.stores
    by_the_step = {name: stores[name].copy() for name in ("leak", "ramp_mw")}
    stores[:] = year.fleet.stores
    for name, values in by_the_step.items():
        stores[name] = values
    prepare(stores, first.site.step_h)
    if first.has_forecast:
        first = first._replace(site=as_bid(first.site, first.outlook))
    return _run(design, first, conditions).year.at_listed_prices()


def _after_day_ahead(design: Design, year: Year, conditions: Conditions, first: Year) -> Year:
    """What the day-ahead run `first` leaves for the intraday."""
    inputs, planned_mw = year.inputs, first.fleet.power_mw
    flow_mw = settle(with_sides(first.site, first.fleet.stores, planned_mw), planned_mw.sum(axis=0)).grid_mw
    position_mw = position_of(design, inputs, conditions, flow_mw)

    def second(site: Site, outlook: Site) -> tuple[Site, Site]:
        site = second_site(design, inputs, conditions, site, position_mw)
        return site, second_outlook(design, inputs, conditions, site, outlook) if year.has_forecast else site

    (site, outlook), listed = second(year.site, year.outlook), second(*year.listed) if year.listed else None
    held_mw = np.repeat(first.fleet.reserves.held_mw, len(position_mw) // len(first.site.hour), axis=2)
    bids = year.bids.as_sold(held_mw) if year.bids else None
    return year._replace(site=site, outlook=outlook, bids=bids, listed=listed)


def operate(
    design: Design, inputs: Inputs, conditions: Conditions = FIRST_YEAR, fleet: Fleet | None = None
) -> Operation:
    """Dispatch and settle a year. `fleet` brings the stores' state from the year before."""
    year = make_year(design, inputs, conditions, fleet)
    before, day_ahead = copy_of(year.fleet.stores), None
    if design.intraday:
        day_ahead = _run_day_ahead(design, year, conditions)
        year = _after_day_ahead(design, year, conditions, day_ahead)
    if not (inputs.clock.repeats and design.has_storage):
        return _settled(design, _run(design, year, conditions), conditions, before, day_ahead)
    cycle, passes = run_until_steady(design.strategy, year), []
    for each in cycle.passes:
        before = copy_of(before)
        before["soc"] = each.start_soc
        own = year._replace(fleet=each.fleet._replace(stores=year.fleet.stores))
        passes.append(_settled(design, _Run(own, each.findings), conditions, before))
    *earlier, last = _at_highest_peak(passes)
    return last._replace(earlier=tuple(earlier), recurs=cycle.recurs)


def _at_highest_peak(passes: list[Operation]) -> Iterator[Operation]:
    """A month holds several passes, and pays for the highest peak of any."""
    demand_cost = max(each.bill.totals.demand_cost for each in passes)
    peak_import_mw = max(each.bill.totals.peak_import_mw for each in passes)
    for each in passes:
        totals = each.bill.totals._replace(demand_cost=demand_cost, peak_import_mw=peak_import_mw)
        yield each._replace(bill=each.bill._replace(totals=totals))


def _settled(
    design: Design, run: _Run, conditions: Conditions, before: Record, day_ahead: Year | None = None
) -> Operation:
    year, fleet, bids = run.year, run.year.fleet, run.year.bids
    storage_mw = fleet.power_mw[0] if len(before) == 1 else fleet.power_mw.sum(axis=0)
    if bids:
        bids = bids.as_sold(fleet.reserves.held_mw) if bids.are_sold else bids
        bids = bids._replace(price=bids_of(design, year.inputs, conditions).price) if design.forecast else bids
    year = year._replace(site=with_sides(year.site, before, fleet.power_mw), bids=bids)
    bill, grid_mw, sets = bill_of_dispatch(design, year, conditions, storage_mw, run.findings.commitment, day_ahead)
    survival = None
    if design.outages:  # it is worked out only if it is asked for, which must be before the fleet runs the next year
        standby = Standby(year.site, before, fleet, lineup_in(design, year.inputs, conditions))
        survival = cache(partial(survival_of, design, year.inputs, standby))
    return Operation(
        year.site._replace(load_mw=sets.site.load_mw) if sets else year.site,
        before,
        fleet,
        storage_mw,
        grid_mw,
        bill,
        run.findings,
        bids=bids,
        meets_monthly_terms=run.meets_monthly_terms,
        sets=sets,
        survival=survival,
    )


def _planned_on_the_bill(design: Design, year: Year, conditions: Conditions) -> _Run:
    """For a bill that goes by the month's totals."""

    def run(view: Year) -> tuple[Year, Findings]:
        trial = _ready_to_sell(view._replace(fleet=spare_fleet(year.fleet)))
        return trial, _dispatch(design.strategy, trial)

    best, findings = best_on_the_bill(design, year, conditions, run)
    year.fleet.stores[:] = best.fleet.stores  # the next year starts from these
    done = year._replace(
        site=with_reserves_of(best.site, year.site), fleet=best.fleet._replace(stores=year.fleet.stores)
    )
    return _Run(done, findings, bool(best.monthly))
