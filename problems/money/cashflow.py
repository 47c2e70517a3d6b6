"""The cash flow of an investment against the baseline, after tax and before debt.

Years run along the last axis, so a risk study can pass many samples at once as rows.
"""

from typing import Any, NamedTuple

import numpy as np

from kernels.state import Floats
from problems.money.tax import taxes
from problems.money.timeline import timeline
from problems.operation.earnings import Earnings
from problems.terms.finance import Finance


class CashFlow(NamedTuple):
    items: dict[str, Floats]  # they add up to `net`
    net: Floats
    before_tax: Floats  # what operation leaves for lenders
    profit: Floats  # taxable, before interest
    invested: Any  # capex less grants
    credit: Any


def cash_flow(finance: Finance, capex: Any, opex: Any, earnings: Earnings) -> CashFlow:
    """Each year's lines, in nominal money. `capex` is the whole investment, and `opex` the first year's O&M.

    profit = income + served load − O&M − new cells + salvage − decommissioning − depreciation
    net    = profit + depreciation − capex + grant − tax + credit
    """
    time = timeline(finance)
    grant = np.minimum(finance.grant.share * capex + finance.grant.amount, capex) if finance.grant else 0.0
    invested = basis = capex - grant
    credit = 0.0
    if finance.tax_credit:
        credit = finance.tax_credit.share * invested
        basis = invested - finance.tax_credit.basis_reduction * credit
    running = {
        "income": time.padded(earnings.income),
        "unserved": time.padded(earnings.unserved) * time.costs,
        "opex": -opex * time.costs,
        "replacement": time.padded(-earnings.replacement) * time.costs,
        "augmentation": time.padded(-earnings.augmentation) * time.costs,
    }
    ending = {
        "salvage": finance.salvage_share * capex * time.last,
        "decommissioning": -finance.decommissioning_share * capex * time.costs[-1] * time.last,
    }
    before_tax: Any = sum(running.values())
    gross = before_tax + ending["salvage"] + ending["decommissioning"]
    profit = gross - basis * time.depreciation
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
