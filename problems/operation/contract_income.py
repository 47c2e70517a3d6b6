"""What a bill says of its contracts beyond their sum: the hedge, the part that lenders count on, and its volume.

The contracts on output add a premium to the market price. The settlement, tuning and plans all see it:

| Contract | Premium | Paid on |
|---|---|---|
| `ppa`, `cfd` | share·(price − market price) | Generation that is not used on site |
| `sliding_premium` | share·max(0, price − market value) | The same |
| `premium` | share·price | All generation that is not curtailed |

The market price is what an export would fetch before fees. So a PPA at 80 earns 80, whatever the tariff would pay.
Under net metering, the share that a PPA, a CfD or a sliding premium covers is sold, and earns no credit. Only `premium`
comes on top of any tariff.

The market value is the mean market price of each month or year, weighted by the site's available generation or by a
national `profile`. Dispatch takes it as known.

A plant without a load uses nothing on site. Its generation is paid when it is delivered, also into a store. With a
load, generation that serves the load or charges a store counts as used on site.
"""

from typing import NamedTuple

import numpy as np

from kernels.accounting.settlement import given_by_stores, losses
from kernels.state import Floats, Site
from problems.base.clock import Inputs
from problems.base.sums import sum_product
from problems.design import Design
from problems.dispatch.settlement import Settlement
from problems.operation.owed import owed_mw
from problems.operation.site import Conditions, export_price, market_level, pays_on_exports
from problems.terms.contracts import Contracts, OnOutput, OnPower
from problems.terms.tariffs import Tariff

CONTRACTED = ("ppa", "cfd", "firm", "capacity")  # whose income is part of the bill, and counts as contracted
_WITH_VOLUME = {
    **{f"contracts.{name}.price_per_mwh": name for name in ("ppa", "cfd", "premium", "firm", "hedge")},
    "contracts.capacity.price_per_mw_year": "capacity",
    "grid.sell_price": "market",
}


class ContractIncome(NamedTuple):
    hedge: float = 0.0
    contracted: float = 0.0  # all that a PPA's or a CfD's share fetches, and firm delivery less its penalty
    volume: float = 0.0  # what the income rises by for each unit of the solved price, if the flows stay as they are
    market_value: float = 0.0  # of the energy that a PPA, a CfD and a firm contract pay their own price for
    hedge_market_value: float = 0.0


class Hedged(NamedTuple):
    energy_mwh: float
    market_value: float


def solved_contract(design: Design) -> str | None:
    """Whose price [solve] is to find, if bills know its volume. "market" stands for a plain `sell_price`."""
    name = _WITH_VOLUME.get(design.solve.base_key) if design.solve else None
    grid = design.grid
    has_contracts = design.contracts and any(design.contracts.terms())
    is_entangled = has_contracts or design.reserves or grid.monthly_terms or isinstance(grid.buy_price, Tariff)
    return None if name == "market" and is_entangled else name


def hedged(design: Design, inputs: Inputs, conditions: Conditions, hedge: OnPower) -> Hedged:
    """Whether or not its term has ended."""
    power_mw, step_h = owed_mw(design, inputs, hedge), inputs.clock.step_h
    market = export_price(design, design.grid, inputs, conditions)
    return Hedged(float(power_mw.sum()) * step_h, sum_product(power_mw, market) * step_h)


def contract_income(
    design: Design, inputs: Inputs, conditions: Conditions, site: Site, run: tuple[Floats, Settlement], *, added: bool
) -> ContractIncome:
    """`run` is the stores' power with its settlement. A capacity payment is left to `dispatch_bill.py`."""
    contracts, solved = design.contracts or Contracts(), solved_contract(design)
    year, totals = conditions.year, run[1].totals
    hedge_income = hedge_market_value = contracted = market_value = 0.0
    volumes: dict[str | None, float] = {}
    billing = design.grid.billing(existing=not added)
    if solved == "market" and billing is design.grid:
        net_mwh = totals.export_mwh - totals.import_mwh * (billing.buy_price is None)
        volumes["market"] = net_mwh * market_level(design, conditions)
    if added and (hedge := contracts.hedge) and hedge.holds_in(year):
        energy_mwh, hedge_market_value = hedged(design, inputs, conditions, hedge)
        volumes["hedge"] = energy_mwh * hedge.index(year)
        hedge_income = hedge.price_per_mwh * volumes["hedge"] - hedge_market_value
    if added and (firm := contracts.firm):
        volumes["firm"] = totals.firm_mwh * firm.index(year)
        contracted += firm.price_per_mwh * volumes["firm"] - totals.firm_penalty
        market_value += firm.price_per_mwh * volumes["firm"] - totals.firm_income
    for name in ("ppa", "cfd", "premium"):
        term: OnOutput | None = getattr(contracts, name)
        if term and term.weight(year) and (name == solved or name in CONTRACTED):
            market = export_price(design, billing, inputs, conditions)
            output_mwh = _output_mw(site, *run, exported=name != "premium" and pays_on_exports(design, billing))
            output_mwh *= site.step_h
            covers = term.covers(market, year)
            volumes[name] = sum_product(output_mwh, covers) * term.index(year)
            if name in CONTRACTED:
                worth = output_mwh * market
                covered_worth = sum_product(worth, covers)
                at_market = term.weight(year) * float(worth.sum()) - covered_worth
                contracted += term.price_per_mwh * volumes[name] + at_market
                market_value += covered_worth
    return ContractIncome(hedge_income, contracted, volumes.get(solved, 0.0), market_value, hedge_market_value)


def _output_mw(site: Site, storage_mw: Floats, settled: Settlement, *, exported: bool) -> Floats:
    """The generation that is not curtailed, or that part of it which goes straight to the grid."""
    if exported:
        return np.maximum(settled.grid_mw - np.maximum(given_by_stores(site, storage_mw), 0.0), 0.0)
    return np.asarray(site.generation_mw - losses(site, storage_mw, settled.grid_mw)[0])
