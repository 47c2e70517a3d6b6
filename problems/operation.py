"""Run a design through the data once."""

from typing import NamedTuple

from kernels.state import Fleet, Floats, Record, Site
from problems.bill import Bill, When, connection_key, fixed_cost, site_of
from problems.clock import Inputs
from problems.design import Design
from problems.fleet import make_fleet
from problems.settling import settle
from problems.strategies.base import Findings, Year

FIRST = When()


class Operation(NamedTuple):
    site: Site
    stores_before: Record
    fleet: Fleet
    storage_mw: Floats  # of all stores together
    grid_mw: Floats
    bill: Bill
    findings: Findings


def make_year(design: Design, inputs: Inputs, when: When = FIRST, fleet: Fleet | None = None) -> Year:
    standby_mw = sum(store.standby_mw for store in design.storage.values() if store.works)

    def with_stores(site: Site) -> Site:
        site = site if design.strategy.grid_charging else site._replace(grid_charging=False)
        return site._replace(load_mw=site.load_mw + standby_mw) if standby_mw else site

    site = with_stores(site_of(design, inputs, when))
    outlook = with_stores(site_of(design, inputs, when, forecast=design.forecast)) if design.forecast else site
    return Year(site, outlook, fleet or make_fleet(design.storage, inputs), design.storage, inputs)


def operate(design: Design, inputs: Inputs, when: When = FIRST, fleet: Fleet | None = None) -> Operation:
    """Dispatch and settle a year. `fleet` brings the stores' state from the year before."""
    year = make_year(design, inputs, when, fleet)
    fleet, findings = year.fleet, Findings()
    before = fleet.stores.copy()
    if design.has_storage:
        findings = design.strategy.dispatch(year)
    else:
        fleet.power_mw[:], fleet.soc[:] = 0.0, before["soc"][:, None]
    storage_mw = fleet.power_mw[0] if len(before) == 1 else fleet.power_mw.sum(axis=0)
    totals, grid_mw = settle(year.site, storage_mw)
    capacity_income = 0.0
    if design.contracts:
        power_mw = sum(store.rating_mw for store in design.storage.values() if store.works)
        capacity_income = design.contracts.capacity_income(power_mw, when.year) * inputs.clock.years
    bill = Bill(totals, fixed_cost(design, inputs, when.year), capacity_income)
    return Operation(year.site, before, fleet, storage_mw, grid_mw, bill, findings)


def without_storage(design: Design, inputs: Inputs, when: When = FIRST, *, added: bool) -> Bill:
    """The bill with no stores: of the design's generation, or of what exists already."""

    def bill() -> Bill:
        return Bill(
            settle(site_of(design, inputs, when, added=added), inputs.zeros)[0], fixed_cost(design, inputs, when.year)
        )

    if added:
        return bill()
    existing = tuple((each.profile, each.existing_mw, each.degradation_per_year) for each in design.generation.values())
    known: Bill = inputs.remember((*connection_key(design, when), existing, when.output), bill)
    return known
