"""A loan: its size, its schedule and its cover."""

import numpy as np

from kernels.state import Floats
from problems.money.cashflow import CashFlow
from problems.money.tax import taxes
from problems.money.timeline import discounts, timeline
from problems.terms.finance import Finance


def _reserve_account(finance: Finance, flow: CashFlow) -> Floats:
    """What the account pays out in each year, less what is paid in. It earns no interest."""
    assert finance.debt is not None
    start, paid_out = timeline(finance).start, np.zeros(len(flow.net))
    new_cells = -flow.items["replacement"] - flow.items["augmentation"]
    for year in range(start + 1, start + finance.debt.years if finance.debt.reserve_years else 0):
        first = max(year - finance.debt.reserve_years, start)
        paid_out[first:year] -= new_cells[year] / (year - first)
        paid_out[year] += new_cells[year]
    return paid_out


def loan(finance: Finance, flow: CashFlow) -> dict[str, Floats]:
    """The loan year by year, and what is left for the owners. They pay the interest during construction.

    What is owed at the start of a year is the present value, at the loan's rate, of the payments still to come. Those
    are level for a loan by share, and each year's cash over the DSCR for a sculpted one.
    """
    debt, time = finance.debt, timeline(finance)
    assert debt is not None
    term = slice(time.start, time.start + debt.years)
    factor = discounts(debt.rate, debt.years + 1)
    reserve = _reserve_account(finance, flow)
    for_lenders = (flow.before_tax + reserve)[term]
    shape = np.maximum(for_lenders, 0.0) / debt.dscr if debt.dscr else np.ones(debt.years)
    present_payments = shape * factor[1:]
    owed = present_payments[::-1].cumsum()[::-1] / factor[:-1]  # at the start of each year of the term
    wished = owed[0] if debt.share is None else debt.share * flow.invested
    size = min(wished, debt.max_share * flow.invested, np.inf if debt.max_amount is None else debt.max_amount)
    scale = size / owed[0] if size else 0.0
    balance, payment, interest = np.zeros((3, len(time.last)))
    balance[: time.start] = size * time.building[: time.start].cumsum()
    balance[time.start : term.stop - 1] = scale * owed[1:]
    interest[1:] = debt.rate * balance[:-1]
    payment[: time.start], payment[term] = interest[: time.start], scale * shape
    fee = debt.fee_share * size * time.building
    tax, credited = taxes(finance, flow.profit - deductions(finance, interest, fee), flow.credit)
    tax_saved = credited - tax - flow.items["tax"] - flow.items["tax_credit"]
    dscr = np.full(len(payment), np.nan)
    due = np.maximum(payment, interest)[term]  # interest that is added to the loan was still due
    owing = np.append(size, balance[term][:-1]) > 1e-9 * size
    np.divide(for_lenders, due, out=dscr[term], where=owing & (due > 0))
    dscr[term][owing & (due == 0)] = 0.0  # a loan without interest, in a year without cash
    drawn = size * time.building
    return {
        "project_net": flow.net,
        "drawn": drawn,
        "interest": -interest,
        "principal": interest - payment,
        **({"fee": -fee} if debt.fee_share else {}),
        **({"reserve_account": reserve} if debt.reserve_years else {}),
        "tax_saved": tax_saved,
        "equity_net": flow.net + drawn - payment - fee + reserve + tax_saved,
        "balance": balance,
        "dscr": dscr,
    }


def lowest_cover(finance: Finance, planned: CashFlow, actual: CashFlow) -> float | None:
    """The lowest DSCR of the loan that is sized on the `planned` flow, if the `actual` one comes about."""
    table = loan(finance, planned)
    due = np.maximum(-table["interest"] - table["principal"], -table["interest"])
    counts = ~np.isnan(table["dscr"]) & (due > 0)
    for_lenders = actual.before_tax + _reserve_account(finance, actual)
    return float((for_lenders[counts] / due[counts]).min()) if counts.any() else None


def deductions(finance: Finance, interest: Floats, fee: Floats) -> Floats:
    """From taxable profit: the interest, and the fee in equal parts over the term."""
    assert finance.debt is not None
    start, deducted = timeline(finance).start, interest.copy()
    deducted[start : start + finance.debt.years] += fee.sum() / finance.debt.years
    return deducted
