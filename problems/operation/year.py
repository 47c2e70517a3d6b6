"""Run a design through the data once."""

from typing import NamedTuple

from kernels.state import Fleet, Floats, Record, Site
from problems.base.clock import Inputs
from problems.design import Design
from problems.dispatch.fleet import make_fleet
from problems.dispatch.repeating import run_until_steady
from problems.dispatch.settlement import settle
from problems.dispatch.strategies.base import Findings, Year
from problems.operation.bill import Bill, firm_mw, fixed_cost
from problems.operation.site import FIRST_YEAR, Conditions, site_of


class Operation(NamedTuple):
    site: Site
    stores_before: Record
    fleet: Fleet
    storage_mw: Floats  # of all stores together
    grid_mw: Floats
    bill: Bill
    findings: Findings
    # Short data that stands for a year may be run differently from pass to pass. Figures are then the mean of all.
    earlier: tuple["Operation", ...] = ()
    recurs: bool = True

    @property
    def passes(self) -> tuple["Operation", ...]:
        return *self.earlier, self


def make_year(design: Design, inputs: Inputs, conditions: Conditions = FIRST_YEAR, fleet: Fleet | None = None) -> Year:
    standby_mw = design.standby_mw

    def with_stores(site: Site) -> Site:
        site = site if design.strategy.grid_charging else site._replace(grid_charging=False)
        return site._replace(load_mw=site.load_mw + standby_mw) if standby_mw else site

    site = with_stores(site_of(design, inputs, conditions))
    outlook = with_stores(site_of(design, inputs, conditions, forecast=design.forecast)) if design.forecast else site
    return Year(site, outlook, fleet or make_fleet(design.storage, inputs), design.storage, inputs)


def operate(
    design: Design, inputs: Inputs, conditions: Conditions = FIRST_YEAR, fleet: Fleet | None = None
) -> Operation:
    """Dispatch and settle a year. `fleet` brings the stores' state from the year before."""
    year = make_year(design, inputs, conditions, fleet)
    before = year.fleet.stores.copy()
    if not design.has_storage:
        year.fleet.power_mw[:], year.fleet.soc[:] = 0.0, before["soc"][:, None]
        return _settled(design, year, conditions, before, Findings())
    if not inputs.clock.repeats:
        return _settled(design, year, conditions, before, design.strategy.dispatch(year))
    cycle, passes = run_until_steady(design.strategy, year), []
    for each in cycle.passes:
        before = before.copy()
        before["soc"] = each.start_soc
        own = year._replace(fleet=each.fleet._replace(stores=year.fleet.stores))
        passes.append(_settled(design, own, conditions, before, each.findings))
    # A month holds several passes, and pays for the highest peak of any.
    peak = {name: max(getattr(each.bill.totals, name) for each in passes) for name in ("demand_cost", "peak_import_mw")}
    passes = [each._replace(bill=each.bill._replace(totals=each.bill.totals._replace(**peak))) for each in passes]
    return passes[-1]._replace(earlier=tuple(passes[:-1]), recurs=cycle.recurs)


def _settled(design: Design, year: Year, conditions: Conditions, before: Record, findings: Findings) -> Operation:
    fleet = year.fleet
    storage_mw = fleet.power_mw[0] if len(before) == 1 else fleet.power_mw.sum(axis=0)
    totals, grid_mw = settle(year.site, storage_mw)
    capacity_income = 0.0
    if design.contracts and design.contracts.capacity and design.has_storage:
        paid_mw = firm_mw(year.site, fleet, design.contracts.capacity.duration_h)
        capacity_income = design.contracts.capacity_income(paid_mw, conditions.year) * year.inputs.clock.years
    bill = Bill(totals, fixed_cost(design, year.inputs, conditions.year), capacity_income)
    return Operation(year.site, before, fleet, storage_mw, grid_mw, bill, findings)
