"""A loan: its size, its schedule and its cover.

A loan by `share` is repaid in equal payments. A loan by `dscr` pays each year's cash before tax over that ratio, and is
as large as the present value of those payments. A year without such cash, as in a replacement, pays nothing. The loan
is drawn with the capex. Interest is deducted from tax. The fee is paid as the loan is drawn, and is deducted over its
term.

A year's DSCR is its cash before tax, after the reserve account, over its payment. If the interest is more than the
payment, the interest counts instead. So a year that pays nothing still counts in `min_dscr`.

The downside is simulated with less yield and lower market prices, while the contracts keep their prices. It has one
ratio for all its cash.

There are two reserves, and neither earns interest or changes the project's NPV:

- With `reserve_years`, new cells that are due within the term are saved for in equal parts in the years before.
- With `dsra_months = 6`, an account holds half of the next year's payment from the loan's start. The owners fill it and
  get it back, untaxed.
"""

from functools import reduce

import numpy as np

from kernels.state import Floats
from problems.money.cashflow import CashFlow, income_by_certainty, storage_contracts
from problems.money.project import Project
from problems.money.tax import taxes
from problems.money.timeline import discounts, timeline
from problems.operation.earnings import Earnings
from problems.terms.finance import Debt, Finance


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


def contracted_share(contracted: Floats, merchant: Floats) -> Floats:
    """Of each year's income. Where there is none, nothing counts as contracted."""
    income = contracted + merchant
    return np.clip(np.divide(contracted, income, out=np.zeros(len(income)), where=income > 0), 0.0, 1.0)


def lost_in_downside(project: Project, earnings: Earnings) -> Floats:
    """Income alone is moved. The costs, the cells and the power that is paid stay those of the base case."""
    poor = earnings._replace(storage_gain=earnings.downside_storage_gain, floor_short=earnings.downside_floor_short)
    expected, left = (sum(storage_contracts(project, each).values()) for each in (earnings, poor))
    return np.asarray(earnings.income + expected - earnings.downside_income - left)


def _bearable_payments(project: Project, earnings: Earnings, for_lenders: Floats) -> dict[str, Floats]:
    """What each case can pay in each year of operation. With w as the contracted share of the income:

    base case = max(cash, 0)·(w / dscr + (1 − w) / merchant_dscr)        downside = max(its cash, 0) / its dscr
    """
    debt = project.finance.debt
    assert debt is not None and debt.dscr is not None
    payments = {"base_case_payment": np.maximum(for_lenders, 0.0) / debt.dscr}
    if debt.merchant_dscr:
        income = income_by_certainty(project, earnings)
        share = contracted_share(income["contracted_income"], income["merchant_income"])
        payments["base_case_payment"] *= share + (1 - share) * debt.dscr / debt.merchant_dscr
    if debt.downside:
        cash = for_lenders - lost_in_downside(project, earnings)
        payments["downside_payment"] = np.maximum(cash, 0.0) / debt.downside.dscr
    return payments


def _service_reserve(debt: Debt, payment: Floats) -> Floats:
    """What the account pays out in each year, less what is paid in. It holds a part of the next year's payment."""
    held = debt.dsra_months / 12 * np.append(payment[1:], 0.0)
    return np.asarray(np.append(0.0, held[:-1]) - held)


def loan(project: Project, earnings: Earnings, flow: CashFlow) -> dict[str, Floats]:
    """The loan year by year, and what is left for the owners. They pay the interest during construction.

    What is owed at the start of a year is the present value, at the loan's rate, of the payments still to come. Those
    are level for a loan by share. For a sculpted one, each is the least that any case can bear.
    """
    finance = project.finance
    debt, time = finance.debt, timeline(finance)
    assert debt is not None
    term = slice(time.start, time.start + debt.years)
    factor = discounts(debt.rate, debt.years + 1)
    reserve = _reserve_account(finance, flow)
    for_lenders = (flow.before_tax + reserve)[term]
    bearable = _bearable_payments(project, earnings, (flow.before_tax + reserve)[time.start :]) if debt.dscr else {}
    shape = reduce(np.minimum, bearable.values())[: debt.years] if bearable else np.ones(debt.years)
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
    service_reserve = _service_reserve(debt, payment) if debt.dsra_months else 0.0
    in_term = np.arange(finance.years) < debt.years
    return {
        "project_net": flow.net,
        "drawn": drawn,
        "interest": -interest,
        "principal": interest - payment,
        **({"fee": -fee} if debt.fee_share else {}),
        **({"reserve_account": reserve} if debt.reserve_years else {}),
        **({"debt_service_reserve": np.asarray(service_reserve)} if debt.dsra_months else {}),
        "tax_saved": tax_saved,
        "equity_net": flow.net + drawn - payment - fee + reserve + service_reserve + tax_saved,
        "balance": balance,
        "dscr": dscr,
        **{name: time.padded(own * in_term) for name, own in bearable.items() if debt.downside},
    }


def sized_by(debt: Debt, table: dict[str, Floats], invested: float) -> str:
    """The key that sets the loan's size, or "dscr and downside" where each case is the tighter one in some years."""
    size = table["drawn"].sum()
    caps = {"share": debt.share, "max_share": debt.max_share, "max_amount": debt.max_amount}
    for name, cap in caps.items():
        if cap is not None and size >= cap * (1.0 if name == "max_amount" else invested) * (1 - 1e-9):
            return name
    if not debt.downside:
        return "dscr"
    base, poor = table["base_case_payment"], table["downside_payment"]
    return "dscr" if (base <= poor).all() else "downside" if (poor <= base).all() else "dscr and downside"


def lowest_cover(finance: Finance, table: dict[str, Floats], actual: CashFlow) -> float | None:
    """The lowest DSCR of the loan in `table`, if the `actual` flow comes about."""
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
