"""The cash flow of an investment against the baseline, after tax and before debt.

Years run along the last axis, so a risk study can pass many samples at once as rows.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from kernels.state import Floats
from problems.terms.finance import Finance


class Earnings(NamedTuple):
    """For each year of operation, against the baseline."""

    income: Floats
    charging_cost: Floats
    unserved: Floats  # the worth of load that is served now; like the last two, in the first year's money
    delivered_mwh: Floats
    discharged_mwh: Floats
    replacement: Floats
    augmentation: Floats


class Timeline(NamedTuple):
    """Factors for each year from year 0."""

    start: int  # the first year of operation
    building: Floats
    costs: Floats  # the inflation index while operating, else 0
    depreciation: Floats
    first: Floats  # 1 in the first year of operation
    last: Floats
    discount: Floats

    def padded(self, operating: Floats) -> Floats:
        whole = np.zeros((*operating.shape[:-1], len(self.last)))
        whole[..., self.start :] = operating
        return whole


class CashFlow(NamedTuple):
    items: dict[str, Floats]  # they add up to `net`
    net: Floats
    before_tax: Floats  # what operation leaves for lenders
    profit: Floats  # taxable, before interest
    invested: Any  # capex less grants
    credit: Any


@lru_cache(maxsize=64)
def timeline(finance: Finance) -> Timeline:
    start, years = len(finance.construction), finance.years
    building, costs, depreciation, first, last = np.zeros((5, start + years))
    building[:start], costs[start:] = finance.construction, (1 + finance.inflation) ** np.arange(years)
    shares = finance.depreciation_shares
    depreciation[start : start + len(shares)] = shares[:years]
    depreciation[-1] += sum(shares[years:])  # what is left is written off at the end
    first[start] = last[-1] = 1.0
    return Timeline(start, building, costs, depreciation, first, last, discounts(finance.discount_rate, len(last)))


def discounts(rate: float, count: int) -> Floats:
    return np.asarray((1 + rate) ** -np.arange(count, dtype=float))


def cash_flow(finance: Finance, capex: Any, opex: Any, earnings: Earnings) -> CashFlow:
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


def taxes(finance: Finance, profit: Floats, credit: Any) -> tuple[Floats, Floats]:
    """The tax due each year, and the credit that is set against it."""
    if finance.tax_losses == "refund" or not finance.tax_rate:
        return finance.tax_rate * profit, credit * timeline(finance).first
    # With losses carried forward, tax has been paid on the highest running sum of profit so far.
    paid = finance.tax_rate * np.maximum.accumulate(np.maximum(profit.cumsum(axis=-1), 0.0), axis=-1)
    tax, credited = paid.copy(), np.minimum(paid, credit)
    tax[..., 1:] -= paid[..., :-1]
    credited[..., 1:] -= credited[..., :-1].copy()
    return tax, credited


def loan(finance: Finance, flow: CashFlow) -> dict[str, Floats]:
    """The loan year by year, and what is left for the owners. They pay the interest during construction."""
    debt, time = finance.debt, timeline(finance)
    assert debt is not None
    term, factor = slice(time.start, time.start + debt.years), discounts(debt.rate, debt.years + 1)
    shape = np.maximum(flow.before_tax[term], 0.0) / debt.dscr if debt.dscr else np.ones(debt.years)
    owed = (shape * factor[1:])[::-1].cumsum()[::-1] / factor[:-1]  # at the start of each year of the term
    wished = owed[0] if debt.share is None else debt.share * flow.invested
    size = min(wished, debt.max_share * flow.invested, np.inf if debt.max_amount is None else debt.max_amount)
    scale = size / owed[0] if size else 0.0
    balance, payment, interest = np.zeros((3, len(time.last)))
    balance[: time.start] = size * time.building[: time.start].cumsum()
    balance[time.start : term.stop - 1] = scale * owed[1:]
    interest[1:] = debt.rate * balance[:-1]
    payment[: time.start], payment[term] = interest[: time.start], scale * shape
    tax, credited = taxes(finance, flow.profit - interest, flow.credit)
    tax_saved = credited - tax - flow.items["tax"] - flow.items["tax_credit"]
    dscr = np.full(len(payment), np.nan)
    due = np.maximum(payment, interest)[term]  # interest that is added to the loan was still due
    owing = np.append(size, balance[term][:-1]) > 1e-9 * size
    np.divide(flow.before_tax[term], due, out=dscr[term], where=owing & (due > 0))
    dscr[term][owing & (due == 0)] = 0.0  # a loan without interest, in a year without cash
    drawn = size * time.building
    return {
        "project_net": flow.net,
        "drawn": drawn,
        "interest": -interest,
        "principal": interest - payment,
        "tax_saved": tax_saved,
        "equity_net": flow.net + drawn - payment + tax_saved,
        "balance": balance,
        "dscr": dscr,
    }
