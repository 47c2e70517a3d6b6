"""A bill's income by its source, and how that income moves with each price."""

from collections.abc import Sequence
from typing import NamedTuple

from problems.design import Design
from problems.operation.bill import Bill


class ByMarket(NamedTuple):
    """Income is positive. These and the income of each reserve add up to the bill's income.

    Energy that a PPA, a CfD or a firm contract buys counts under `contracts` with all that it fetches, so `energy` is
    what is left to the market or the tariff. A premium counts under `contracts`, and its energy stays under `energy`.
    """

    energy: float
    intraday: float
    contracts: float
    capacity: float
    hedge: float
    demand_charges: float
    fixed_charges: float
    fuel: float
    running_cost: float
    availability: float


def market_names(design: Design) -> list[str]:
    """Of the entries of `income_by_market`."""
    return [*ByMarket._fields, *(f"reserves.{name}" for name in design.reserves)]


def _by_market(bill: Bill) -> ByMarket:
    totals = bill.totals
    return ByMarket(
        energy=totals.export_income - totals.import_cost - totals.trade_fees - bill.contracts_market_value,
        intraday=bill.intraday_income,
        contracts=totals.premium_income + totals.firm_income - totals.firm_penalty + bill.contracts_market_value,
        capacity=bill.capacity_income,
        hedge=bill.hedge_income,
        demand_charges=-totals.demand_cost,
        fixed_charges=-bill.fixed_cost - bill.minimum_cost,
        fuel=-sum(each.fuel_cost for each in bill.sets),
        running_cost=-sum(each.running_cost for each in bill.sets),
        availability=-bill.outage_cost,
    )


def income_by_market(design: Design, bill: Bill) -> list[float]:
    return [*_by_market(bill), *(bill.reserve_incomes or [0.0] * len(design.reserves))]


class Exposure(NamedTuple):
    """What the income rises by if one price is doubled and all flows stay as they are.

    Fees and penalties move with their price. A sliding premium is taken to move with its contract's price alone, and
    the market's price is taken not to change it. So these do not hold for generation under a sliding premium.
    """

    energy_price: float
    reserve_price: float
    demand_charge: float
    fuel_price: float
    contract_price: float


EXPOSURES = (*Exposure._fields, *(f"stores.{name}" for name in Exposure._fields))


def _exposure(bill: Bill) -> Exposure:
    """Before the stores' outages."""
    income = _by_market(bill)
    return Exposure(
        energy_price=income.energy + income.intraday - bill.hedge_market_value,
        reserve_price=sum(bill.reserve_incomes),
        demand_charge=income.demand_charges,
        fuel_price=income.fuel,
        contract_price=income.contracts + income.capacity + income.hedge + bill.hedge_market_value,
    )


def added_exposures(bill: Bill, baseline: Bill, bare: Bill | None, capacity_income: float) -> list[float]:
    """`EXPOSURES`: those of the design against the baseline, and then those of what its stores add.

    `bare` is the bill of the design without its stores; it is needed if they have outages or a toll. A toll leaves the
    `capacity_income` to the owner, so that is no part of the stores' exposure.
    """
    own = _exposure(bill)
    added = [ours - theirs for ours, theirs in zip(own, _exposure(baseline), strict=True)]
    if bare is None:
        return [*added, *[0.0] * len(added)]
    of_stores = [ours - theirs for ours, theirs in zip(own, _exposure(bare), strict=True)]
    gain = bill.income + bill.outage_cost - bare.income
    lost_share = bill.outage_cost / gain if gain > 0 else 0.0
    added = [total - lost_share * part for total, part in zip(added, of_stores, strict=True)]
    kept = Exposure(*((1 - lost_share) * part for part in of_stores))
    return [*added, *kept._replace(contract_price=kept.contract_price - capacity_income)]


def exposures_of(designs: Sequence[Design]) -> tuple[str, ...]:
    """Those of `EXPOSURES` by which all these designs can be priced again without a simulation.

    A floor and a minimum bill pay otherwise at each price. So does a sliding premium, which matters if the project
    changes how much generation is exported.
    """
    contracts = [design.contracts for design in designs if design.contracts]
    billings = [design.grid.billing(existing=existing) for design in designs for existing in (False, True)]
    if any(each.floor for each in contracts) or any(each.has_minimum for each in billings):
        return ()
    slides = any(each.sliding_premium for each in contracts)
    has = {
        "energy_price": not (slides and any(design.adds_generation or design.load for design in designs)),
        "reserve_price": any(design.reserves for design in designs),
        "demand_charge": any(each.charges for each in billings),
        "fuel_price": any(design.gensets for design in designs),
        "contract_price": contracts and not slides,
    }
    names = [name for name, applies in has.items() if applies]
    return (*names, *(f"stores.{name}" for name in names if any(each.toll for each in contracts)))
