"""The cash flow of an investment against the baseline, after tax and before debt.

Years run along the last axis, so a risk study can pass many samples at once as rows.

Construction starts in year 0, and operation starts in the year after construction ends. Prices and costs are given for
the first year of operation, from which `replacement.year` and all terms count too. They escalate from the second year.
REopt escalates from the first, so to compare with it, multiply each price and cost by one plus its rate.

| Line | Is |
|---|---|
| `capex`, `grant` | Spread over the years of `construction` |
| `income` | The year's income less the baseline's |
| `toll`, `floor` | What those contracts add to the stores' gain, or take from it |
| `unserved` | The worth of load that is now served, in grid outages too, with inflation |
| `opex`, `replacement`, `augmentation` | With inflation, and deducted from tax when they are paid |
| `genset_replacement` | The same for new gensets, less those that the baseline would buy |
| `salvage`, `decommissioning` | In the last year |
| `tax` | `tax_rate` times the sum of the lines from `income` on, less depreciation |
| `tax_credit` | In the first year of operation, or as tax falls due if losses are carried forward |

For a toll and a floor, the stores' gain is the year's income, less the income without the stores and less any capacity
payment.
"""

from typing import Any, NamedTuple

import numpy as np

from kernels.state import Floats
from problems.money.project import Project, support
from problems.money.tax import taxes
from problems.money.timeline import timeline
from problems.operation.earnings import Earnings


class CashFlow(NamedTuple):
    items: dict[str, Floats]  # they add up to `net`
    net: Floats
    before_tax: Floats  # what operation leaves for lenders
    profit: Floats  # taxable, before interest
    invested: Any  # capex less grants
    credit: Any


def storage_contracts(project: Project, earnings: Earnings) -> dict[str, Floats]:
    """What they add to the stores' gain in each year of operation.

    toll = share·(fee − gain)        floor = share·(max(floor − gain, 0) − upside_share·max(gain − floor, 0))
    """
    lines, gain = {}, earnings.storage_gain
    if project.toll:
        share, price = project.toll.by_year(project.finance.years)
        lines["toll"] = share * (price * earnings.toll_mw - gain)
    if project.floor:
        share, price = project.floor.by_year(project.finance.years)
        short = price * earnings.floor_mw - gain
        topped_up = np.maximum(short, 0.0) + earnings.floor_short
        lines["floor"] = share * (topped_up + project.floor.upside_share * (short - topped_up))
    return lines


def income_by_certainty(project: Project, earnings: Earnings) -> dict[str, Floats]:
    """The year's income with a toll and a floor, as lenders part it. A toll is also parted into its two sides.

    What the stores earn under other contracts goes to the toller, and counts towards a floor. So it is not added twice.
    """
    lines, years = storage_contracts(project, earnings), project.finance.years
    contracted, of_toll = earnings.contracted, {}
    if project.toll:
        share, price = project.toll.by_year(years)
        of_toll = {"toll_fee": share * price * earnings.toll_mw, "toll_given_up": -share * earnings.storage_gain}
        contracted = contracted + of_toll["toll_fee"] - share * earnings.stores_contracted
    if project.floor:
        share, price = project.floor.by_year(years)
        contracted = contracted + share * np.maximum(price * earnings.floor_mw - earnings.stores_contracted, 0.0)
    merchant = earnings.income + sum(lines.values()) - contracted
    return {"contracted_income": contracted, "merchant_income": merchant, **of_toll}


def cash_flow(project: Project, earnings: Earnings) -> CashFlow:
    """Each year's lines, in nominal money.

    profit = income + toll + floor + served load − O&M − new cells and sets + salvage − decommissioning − depreciation
    net    = profit + depreciation − capex + grant − tax + credit
    """
    finance, capex, opex = project.finance, project.capex, project.opex
    time = timeline(finance)
    grant, credit, depreciation = (sum(parts) for parts in zip(*support(project), strict=True))
    invested = capex - grant
    running = {
        "income": time.padded(earnings.income),
        **{name: time.padded(line) for name, line in storage_contracts(project, earnings).items()},
        "unserved": time.padded(earnings.unserved) * time.costs,
        "opex": -opex * time.costs,
        "replacement": time.padded(-earnings.replacement) * time.costs,
        "augmentation": time.padded(-earnings.augmentation) * time.costs,
    }
    if project.has_gensets:
        running["genset_replacement"] = time.padded(-earnings.genset_replacement) * time.costs
    ending = {
        "salvage": finance.salvage_share * capex * time.last,
        "decommissioning": -finance.decommissioning_share * capex * time.costs[-1] * time.last,
    }
    before_tax: Any = sum(running.values())
    gross = before_tax + ending["salvage"] + ending["decommissioning"]
    profit = gross - depreciation
    tax, credited = taxes(finance, profit, credit)
    items = {
        "capex": -capex * time.building,
        "grant": grant * time.building,
        **running,
        **ending,
        "tax": -tax,
        "tax_credit": credited,
    }
    return CashFlow(items, gross - invested * time.building - tax + credited, before_tax, profit, invested, credit)
