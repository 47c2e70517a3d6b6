"""A year's bill: what the dispatch settles, and what is paid whatever it does."""

from statistics import fmean
from typing import NamedTuple

import numpy as np

from kernels.accounting.settlement import Totals, losses
from kernels.state import Floats, Site
from problems.base.clock import Inputs
from problems.base.sums import sum_product
from problems.design import Design
from problems.dispatch.gensets import Commitment
from problems.dispatch.settlement import net_discharge_mw, settle
from problems.operation.contract_income import contract_income, solved_contract
from problems.operation.gensets import SetRun, SetUse, run_sets
from problems.operation.intraday import (
    auctions_of,
    position_without_stores,
    second_site,
    split_by_market,
    trades_intraday,
    with_gap,
)
from problems.operation.site import FIRST_YEAR, Conditions, connection_key, price_index, rates_in, site_of
from problems.operation.statement import Rates, statement_of, unnetted_mw, usage_of

_PLAN_ROUNDING = 1e-7  # of the stores' highest power: a plan may pass the import limit by this much

_ROUNDING = 1e-12  # of the load, which is left when the sets' output is taken off it


class Bill(NamedTuple):
    totals: Totals
    fixed_cost: float
    capacity_income: float = 0.0
    reserve_incomes: tuple[float, ...] = ()  # of each product
    intraday_income: float = 0.0
    position_gain: float = 0.0  # what the income exceeds the cash of the site at intraday prices by
    outage_cost: float = 0.0
    minimum_cost: float = 0.0
    outage_mwh: float = 0.0  # load that the stores serve in the dispatch, and would fail in their outages
    hedge_income: float = 0.0
    contracted: float = 0.0  # this and the next are as in `ContractIncome`, with a capacity payment and after outages
    volume: float = 0.0
    sets: tuple[SetUse, ...] = ()  # of each genset
    from_sets_mwh: float = 0.0  # their output, less what is dumped
    import_co2_t: float = 0.0
    contracts_market_value: float = 0.0  # this and the next are as in `ContractIncome`
    hedge_market_value: float = 0.0

    @property
    def genset_cost(self) -> float:
        return sum(each.fuel_cost + each.running_cost for each in self.sets)

    @property
    def standing(self) -> float:
        """The part of the income that no dispatch changes."""
        return self.capacity_income + self.hedge_income - self.fixed_cost

    @property
    def income(self) -> float:
        markets = sum(self.reserve_incomes) + self.intraday_income
        return self.totals.cash + self.standing + markets - self.outage_cost - self.minimum_cost - self.genset_cost


class Billed(NamedTuple):
    bill: Bill
    grid_mw: Floats
    sets: SetRun | None


def bill_of(
    design: Design,
    inputs: Inputs,
    conditions: Conditions,
    site: Site,
    storage_mw: Floats,
    commitment: Commitment | None = None,
    *,
    added: bool = True,
) -> Billed:
    """The bill for energy, demand, fixed charges and gensets. Without `added`, with the baseline's tariff and sets."""
    sets = run_sets(design, inputs, conditions, site, storage_mw, commitment, added=added)
    bill, grid_mw = _grid_bill(design, inputs, conditions, sets.site if sets else site, storage_mw, added=added)
    if sets:
        unserved_mwh = bill.totals.unserved_mwh
        is_rounding = unserved_mwh < _ROUNDING * sets.load_mwh
        totals = bill.totals._replace(load_mwh=sets.load_mwh, unserved_mwh=0.0 if is_rounding else unserved_mwh)
        bill = bill._replace(totals=totals, sets=sets.uses, from_sets_mwh=sets.useful_mwh)
    if (intensity := design.grid.co2_kg_per_mwh) is not None:
        import_mw = np.maximum(-grid_mw - site.activation_mw, 0.0)
        bill = bill._replace(import_co2_t=sum_product(import_mw, inputs.values(intensity)) * site.step_h / 1000)
    return Billed(bill, grid_mw, sets)


def _grid_bill(
    design: Design, inputs: Inputs, conditions: Conditions, site: Site, storage_mw: Floats, *, added: bool
) -> tuple[Bill, Floats]:
    billing, clock, settled = design.grid.billing(existing=not added), inputs.clock, settle(site, storage_mw)
    fixed_cost = billing.fixed_charge_per_month * clock.months + billing.fixed_charge_per_day * clock.days
    bill = Bill(settled.totals, fixed_cost * price_index(design, conditions.year))
    if design.contracts or design.solve:
        paid = contract_income(design, inputs, conditions, site, (storage_mw, settled), added=added)
        bill = bill._replace(
            hedge_income=paid.hedge,
            contracted=paid.contracted,
            volume=paid.volume,
            contracts_market_value=paid.market_value,
            hedge_market_value=paid.hedge_market_value,
        )
    if settled.totals.unserved_mwh and _fails_by_rounding(site, storage_mw, settled.grid_mw):
        bill = bill._replace(totals=settled.totals._replace(unserved_mwh=0.0))
    if billing.monthly_terms:
        rates = rates_in(design, inputs, conditions, added=added)
        bill = _by_the_month(bill, rates, site, settled.grid_mw, storage_mw)
    if not trades_intraday(design, added=added):
        return bill, settled.grid_mw
    prices, totals = auctions_of(design, inputs, conditions), bill.totals
    if billing.monthly_terms:  # the statement knows the tariff's own prices alone
        totals = with_gap(totals, site, prices, settled.grid_mw)
    split = split_by_market(totals, site, prices, settled.grid_mw)
    bill = bill._replace(totals=split.totals, intraday_income=split.intraday_income, position_gain=split.position_gain)
    return bill, settled.grid_mw


def _fails_by_rounding(site: Site, storage_mw: Floats, grid_mw: Floats) -> bool:
    highest_mw = max(np.abs(storage_mw).max(), site.held_down_mw.max())
    return bool(highest_mw and losses(site, storage_mw, grid_mw)[1].max() <= _PLAN_ROUNDING * highest_mw)


def _by_the_month(bill: Bill, rates: Rates, site: Site, grid_mw: Floats, storage_mw: Floats) -> Bill:
    """The settlement's bill, with energy and demand as the utility's statement has them."""
    discharge_mw = net_discharge_mw(site, storage_mw)
    lines, uncredited = statement_of(rates, usage_of(rates, grid_mw, discharge_mw, site.activation_mw)), 0.0
    if rates.unnetted_share:
        # The settlement paid contracts beyond the credit for their energy, and the statement has no such credit.
        uncredited = sum_product(unnetted_mw(rates, grid_mw, discharge_mw), rates.site.sell_price) * site.step_h
        bill = bill._replace(contracts_market_value=0.0)  # the premium then holds all that their energy fetches
    totals = bill.totals._replace(
        premium_income=bill.totals.premium_income + uncredited,
        import_cost=float(lines.energy.sum()),
        export_income=float(lines.export_credit.sum() + lines.true_up.sum()),
        demand_cost=float(lines.demand.sum()),
    )
    return bill._replace(totals=totals, minimum_cost=float(lines.minimum.sum()))


def income_without_storage(design: Design, inputs: Inputs) -> float:
    """Of the design's generation in the first year, as the mean over its data."""
    return fmean(without_storage(design, each, added=True).income for each in inputs.of_year(1))


def without_storage(design: Design, inputs: Inputs, conditions: Conditions = FIRST_YEAR, *, added: bool) -> Bill:
    """The bill with no stores: of the design's generation, or of what exists already."""

    def bill() -> Bill:
        site = site_of(design, inputs, conditions, added=added)
        if trades_intraday(design, added=added):
            position_mw = position_without_stores(design, inputs, conditions, added=added)
            site = second_site(design, inputs, conditions, site, position_mw)
        return bill_of(design, inputs, conditions, site, inputs.zeros, added=added).bill

    trading = (design.intraday, repr(design.forecast), conditions.intraday_gap) if design.intraday else None
    if added:  # the designs of a sweep share it with all that differ in their stores alone
        generation: tuple[object, ...] = tuple(design.generation.items()), design.shared_inverter
    else:
        generation = tuple(
            (each.profile, each.existing_mw, each.degradation_per_year)
            + (() if each.inverter_mw is None else (each.former_inverter_mw, each.inverter_efficiency))
            for each in design.generation.values()
        )
    if design.gensets:
        sets = [each if added else each.model_copy(update={"added_mw": 0.0}) for each in design.gensets.values()]
        run_by = design.strategy.name == "optimal", design.strategy.spare_load_share, bool(design.commitments)
        generation += added, conditions.fuel_price, run_by, *sets
    name = *connection_key(design, conditions), generation, conditions.output, trading, solved_contract(design)
    known: Bill = inputs.remember_small(name, bill)
    return known
