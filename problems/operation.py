"""Run a design through the data once."""

from typing import NamedTuple

from kernels.state import Fleet, Floats, Record, Site
from problems.bill import Bill, connection, fixed_cost, generation_mw, settle
from problems.clock import Inputs
from problems.design import Design
from problems.fleet import make_fleet
from problems.strategies.base import Findings, Year


class Operation(NamedTuple):
    site: Site
    stores_before: Record
    fleet: Fleet
    grid_mw: Floats
    bill: Bill
    findings: Findings


def make_year(design: Design, inputs: Inputs) -> Year:
    site = connection(design.grid, design.load, inputs)._replace(
        generation_mw=generation_mw(design.generation, inputs), grid_charging=design.strategy.grid_charging
    )
    if standby_mw := sum(store.standby_mw for store in design.storage.values() if store.works):
        site = site._replace(load_mw=site.load_mw + standby_mw)
    return Year(site, site, make_fleet(design.storage, inputs), design.storage, inputs)


def operate(design: Design, inputs: Inputs) -> Operation:
    year = make_year(design, inputs)
    fleet, findings = year.fleet, Findings()
    before = fleet.stores.copy()
    if any(store.works for store in design.storage.values()):
        findings = design.strategy.dispatch(year)
    else:
        fleet.power_mw[:], fleet.soc[:] = 0.0, before["soc"][:, None]
    totals, grid_mw = settle(year.site, fleet.power_mw[0] if len(before) == 1 else fleet.power_mw.sum(axis=0))
    return Operation(year.site, before, fleet, grid_mw, Bill(totals, fixed_cost(design.grid, inputs)), findings)


def without_storage(design: Design, inputs: Inputs, *, added: bool) -> Bill:
    """The bill with no stores: of the design's generation, or of what exists already."""

    def bill() -> Bill:
        output = generation_mw(design.generation, inputs, added=added)
        site = connection(design.grid, design.load, inputs)._replace(generation_mw=output)
        return Bill(settle(site, inputs.zeros)[0], fixed_cost(design.grid, inputs))

    if added:
        return bill()
    existing = tuple((each.profile, each.existing_mw) for each in design.generation.values())
    known: Bill = inputs.remember((design.grid, design.load, existing), bill)
    return known
