"""What a year's dispatch earns: the utility's bill, reserves and a capacity payment, less what outages take."""

import numpy as np

from kernels.state import Floats, Ints, Site
from problems.design import Design
from problems.dispatch.gensets import Commitment
from problems.dispatch.settlement import settle, with_sides
from problems.dispatch.strategies.base import Year
from problems.operation.bill import Bill, Billed, bill_of, without_storage
from problems.operation.contract_income import solved_contract
from problems.operation.deliverable import deliverable_mw
from problems.operation.intraday import position_of
from problems.operation.outages import lost_to_outages
from problems.operation.reserve_market import activation_of, with_activation
from problems.operation.site import Conditions


def bill_of_dispatch(
    design: Design,
    year: Year,
    conditions: Conditions,
    storage_mw: Floats,
    commitment: Commitment | None,
    day_ahead: Year | None,
) -> Billed:
    """The bill, once the strategy has run `year`, and before that the `day_ahead`, if any.

    The year's bids are at the prices that came about.
    """
    year = year._replace(site=year.at_listed_prices().site)
    bill, grid_mw, sets = bill_of(design, year.inputs, conditions, year.site, storage_mw, commitment)
    if year.bids:
        incomes = (year.bids.price * year.fleet.reserves.held_mw).sum(axis=(0, 2)) * year.site.step_h
        bill = bill._replace(reserve_incomes=tuple(incomes.tolist()))
        if not year.bids.behind_meter and (called := activation_of(year.fleet)):
            bill = bill._replace(totals=with_activation(bill.totals, year.site, called))
    capacity_volumes = _capacity_volumes(design, year, conditions)
    if capacity_volumes is not None:
        bill = _with_capacity_payment(design, bill, float(capacity_volumes.sum()))
    if design.has_outages:
        bill = _with_outages(design, year, conditions, bill, capacity_volumes, day_ahead)
    return Billed(bill, grid_mw, sets)


def _capacity_volumes(design: Design, year: Year, conditions: Conditions) -> Floats | None:
    """What the price is multiplied by for each store, before its outages. None without such a payment."""
    if not (design.contracts and (term := design.contracts.capacity) and design.has_storage):
        return None
    paid_mw = deliverable_mw(year.site, year.fleet, design.availability, term.duration_h)
    return paid_mw * term.weight(conditions.year) * term.index(conditions.year) * year.inputs.clock.years


def _with_capacity_payment(design: Design, bill: Bill, volume: float) -> Bill:
    assert design.contracts is not None and design.contracts.capacity is not None
    income = volume * design.contracts.capacity.price_per_mw_year
    bill = bill._replace(capacity_income=income, contracted=bill.contracted + income)
    return bill._replace(volume=volume) if solved_contract(design) == "capacity" else bill


def _with_outages(
    design: Design,
    year: Year,
    conditions: Conditions,
    bill: Bill,
    capacity_volumes: Floats | None,
    day_ahead: Year | None,
) -> Bill:
    bare = without_storage(design, year.inputs, conditions, added=True)
    standby_mw = np.array([store.standby_mw * store.works for store in design.storage.values()])

    def gain(with_stores: Bill) -> Floats:
        """In money, in MWh of load served, in contracted income, and in the volume of the solved price."""
        served_mwh = bare.totals.unserved_mwh - with_stores.totals.unserved_mwh
        of_contracts = with_stores.contracted - bare.contracted, with_stores.volume - bare.volume
        return np.array([with_stores.income - bare.income, served_mwh, *of_contracts])

    def with_only(stores: Ints, run: Year) -> tuple[Site, Floats]:
        load_mw = run.site.load_mw - (standby_mw.sum() - standby_mw[stores].sum())
        power_mw = run.fleet.power_mw[stores]
        return with_sides(run.site._replace(load_mw=load_mw), run.fleet.stores[stores], power_mw), power_mw.sum(axis=0)

    def gain_of(stores: Ints) -> Floats:
        site, storage_mw = with_only(stores, year)
        if day_ahead:
            planned_mw = settle(*with_only(stores, day_ahead)).grid_mw
            site = site._replace(position_mw=position_of(design, year.inputs, conditions, planned_mw))
        own = bill_of(design, year.inputs, conditions, site, storage_mw).bill
        if capacity_volumes is not None:
            own = _with_capacity_payment(design, own, capacity_volumes[stores].sum())
        return gain(own)

    built = np.flatnonzero([store.works for store in design.storage.values()])
    cost, unserved_mwh, contracted, volume = lost_to_outages(design.availability, built, gain(bill), gain_of).tolist()
    bill = bill._replace(contracted=bill.contracted - contracted, volume=bill.volume - volume)
    return bill._replace(outage_cost=cost, outage_mwh=unserved_mwh)
