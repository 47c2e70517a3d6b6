"""The loan as formulas. `problems/money/debt.py` has the same in Python."""

from typing import Any

import numpy as np
import pandas as pd

from problems.money.cashflow import storage_contracts
from problems.money.debt import contracted_share, deductions
from problems.money.tax import taxes
from problems.money.timeline import discounts
from problems.operation.earnings import earnings_of
from problems.terms.finance import Debt, Downside
from sizing.reports.wording import item_label
from sizing.reports.workbook.cash_flow_sheet import RUNNING, tax_formulas, taxable_profit
from sizing.reports.workbook.contract_rows import hedge_formula, storage_contract
from sizing.reports.workbook.model import MoneyModel
from sizing.reports.workbook.yearly_sheet import Row, Rows, YearlySheet, total

_NEW_CELLS = ("replacement", "augmentation")


def _sizing_rows(model: MoneyModel, debt: Debt, cash: Any, *, has_contracts: bool) -> Rows:
    """What each case can pay, and last the `shape` of the payments. `cash` is that for lenders, within the term."""
    assert debt.dscr is not None
    flows = model.flows
    rows, formula, payment = Rows(), "{in_term}*MAX({for_lenders},0)/target_dscr", cash.clip(lower=0) / debt.dscr
    if debt.merchant_dscr and not has_contracts:
        formula, payment = formula.replace("target_dscr", "merchant_dscr"), cash.clip(lower=0) / debt.merchant_dscr
    elif debt.merchant_dscr:
        share = contracted_share(flows["contracted_income"].to_numpy(), flows["merchant_income"].to_numpy())
        income = "({contracted_income}+{merchant_income})"
        of_income = f"IF({income}>0,MAX(MIN({{contracted_income}}/{income},1),0),0)"
        rows["contracted"] = Row("Contracted share of the income", of_income, share, "fraction")
        formula += "*({contracted}+(1-{contracted})*target_dscr/merchant_dscr)"
        payment = payment * (share + (1 - share) * debt.dscr / debt.merchant_dscr)
    if debt.downside:
        rows["base_case"] = Row(item_label("base_case_payment"), formula, payment)
        rows |= _downside_rows(model, debt, debt.downside, cash)
        formula, payment = "MIN({base_case},{downside})", np.minimum(payment, rows["downside"].values)
    return rows | {"shape": Row("Debt service that the cash can bear", formula, payment)}


def _downside_rows(model: MoneyModel, debt: Debt, case: Downside, cash: Any) -> Rows:
    flows, income = model.flows, model.padded(model.stored["downside"]["income"])
    formula, simulated = "{poor_markets}*income_factor", income
    if hedge := model.stored.get("hedge"):
        market = model.padded(hedge["market_value"]) * (model.operating <= hedge["years"])
        simulated = income - flows["hedge_income"].to_numpy() - (1 - case.price_level) * market
        formula += "+" + hedge_formula("downside_price_level")
    rows = {
        "poor_markets": model.input_row("Downside, income as simulated", simulated),
        "poor_income": Row("Downside, income", formula, income),
        **_contracts_in_downside(model),
    }
    names, in_term = ("income", *model.paid_mw), model.operating <= debt.years
    lost = sum(flows[name] - rows[f"poor_{name}"].values for name in names) * in_term
    left = "{for_lenders}" + "".join(f"-{{{name}}}+{{poor_{name}}}" for name in names)
    formula, payment = f"{{in_term}}*MAX({left},0)/downside_dscr", (cash - lost).clip(lower=0) / case.dscr
    return rows | {"downside": Row(item_label("downside_payment"), formula, payment)}


def _contracts_in_downside(model: MoneyModel) -> Rows:
    """A toll and a floor, and the stores' gains on which those are settled."""
    if not (paid := {f"{name}_mw": by_year for name, by_year in model.paid_mw.items()}):
        return {}
    gains = {name: np.array(own) for name, own in model.stored["downside"].items() if name != "income"}
    labels = {name: f"Downside: {item_label(name)}" for name in gains}
    rows = {f"simulated_{name}": model.input_row(f"{labels[name]}, simulated", own) for name, own in gains.items()}
    for name, own in gains.items():
        rows[f"poor_{name}"] = Row(labels[name], f"{{simulated_{name}}}*income_factor", model.padded(own))
    by_history = [name for name in gains if name != "storage_gain"]
    in_each = [
        storage_contracts(model.project, earnings_of(model.finance.years, storage_gain=gains[name], **paid))
        for name in by_history or gains
    ]
    for name in in_each[0]:
        formula = storage_contract(name, "poor_storage_gain", [f"poor_{each}" for each in by_history])
        mean = np.mean([own[name] for own in in_each], axis=0)
        rows[f"poor_{name}"] = Row(f"Downside, {name}", formula, model.padded(mean))
    return rows


def _account_rows(model: MoneyModel, debt: Debt, loan: pd.DataFrame, cells: list[str]) -> tuple[Rows, Rows]:
    """What the two reserve accounts pay to the owners, and the rows that this rests on."""
    flows, workings, in_term = Rows(), Rows(), (model.operating > 0) & (model.operating <= debt.years)
    if debt.reserve_years and cells:
        has_saved, new_cells = "AND({in_term}=1,reserve_years>0,{operating}>1)", f"({total(cells)})"
        saving = 'SUMIFS({saved all},{operating all},">"&{operating},{operating all},"<="&({operating}+reserve_years))'
        formula = f"IF({has_saved},-{new_cells},0)-IF({{operating}}>0,{saving},0)"
        flows["reserve_account"] = Row("Account for new cells", formula, loan["reserve_account"])
        years_saved = np.minimum(debt.reserve_years, model.operating - 1)
        saved_for = -model.flows[cells].sum(axis=1) * in_term * (years_saved > 0)
        formula = f"IF({has_saved},-{new_cells}/MIN(reserve_years,{{operating}}-1),0)"
        workings["saved"] = Row("Saved in each year before new cells", formula, saved_for / np.maximum(years_saved, 1))
    if debt.dsra_months:
        reserve = loan["debt_service_reserve"]
        flows["debt_service_reserve"] = Row("Debt service reserve", "N({held before})-{held}", reserve)
        formula = "-dsra_months/months_a_year*N({debt_service after})"
        workings["held"] = Row("Held in the debt service reserve", formula, 0.0 - reserve.cumsum())
    return flows, workings


def _tax_rows(model: MoneyModel, debt: Debt, loan: pd.DataFrame) -> tuple[Rows, Rows]:
    """The tax that the loan saves, and the rows that this rests on."""
    if not model.has_tax:
        return {}, {}
    fee = -loan.get("fee", 0.0 * loan["drawn"]).to_numpy()
    profit = taxable_profit(model) - deductions(model.finance, -loan["interest"].to_numpy(), fee)
    tax, credit = taxes(model.finance, np.asarray(profit, np.float64), sum(each.credit for each in model.support))
    tax_formula, credit_formula = tax_formulas(model, "own_profit", "own_tax", "own_credit")
    profit_formula = "{profit}+{interest}" + "-{in_term}*loan_fee*loan_size/loan_years" * bool(debt.fee_share)
    rows = {
        "own_profit": Row("Taxable profit, after interest", profit_formula, profit),
        "own_tax": Row("Tax with the loan", tax_formula, -tax),
    }
    saved = "{own_tax}-{tax}"
    if model.has_credit:
        rows["own_credit"] = Row("Tax credit with the loan", credit_formula, credit)
        saved += "+{own_credit}-{tax_credit}"
    return {"tax_saved": Row("Tax saved", saved, loan["tax_saved"])}, rows


def loan_sheet(model: MoneyModel, loan: pd.DataFrame, cash_flow: YearlySheet) -> YearlySheet:
    debt, flows = model.finance.debt, model.flows
    assert debt is not None
    in_term = (model.operating > 0) & (model.operating <= debt.years)
    accounts, of_accounts = _account_rows(model, debt, loan, [name for name in _NEW_CELLS if name in cash_flow.rows])
    tax_saved, of_tax = _tax_rows(model, debt, loan)
    principal = "IF({operating}>0,-{interest}-IF(loan_size>0,loan_size/owed_at_first,0)*{shape},0)"
    to_owners = {
        "project_net": Row("Net cash flow before debt", "{net}", flows["net"]),
        "drawn": Row("Loan drawn", "loan_size*{built}", loan["drawn"]),
        "interest": Row("Interest", "-loan_rate*N({balance before})", loan["interest"]),
        "principal": Row("Principal", principal, loan["principal"]),
        **({"fee": Row("Loan fee", "-loan_fee*{drawn}", loan["fee"])} if debt.fee_share else {}),
        **accounts,
        **tax_saved,
    }
    equity = f"SUM({{project_net}}:{{{next(reversed(to_owners))}}})"
    to_owners["equity_net"] = Row("To equity", equity, loan["equity_net"], "total money")

    for_lenders = flows.filter(RUNNING).sum(axis=1) + loan.get("reserve_account", 0.0)
    cash = total(name for name in (*RUNNING, "reserve_account") if name in cash_flow.rows or name in accounts)
    due = "MAX(-{debt_service},-{interest})"
    dscr = f'IF(AND({{in_term}}=1,ROUND(N({{balance before}}),0)>0),IF({due}>0,{{for_lenders}}/{due},0),"")'
    cover = {
        "for_lenders": Row("Cash available for debt service", cash, for_lenders),
        "debt_service": Row("Debt service", "{interest}+{principal}", loan["interest"] + loan["principal"]),
        "dscr": Row("DSCR", dscr, loan["dscr"], "ratio"),
        "balance": Row("Balance at the year's end", "N({balance before})+{drawn}+{principal}", loan["balance"]),
    }
    sizing = {"shape": Row("Level payments of 1", "{in_term}", 1.0 * in_term, "count")}
    if debt.dscr:
        sizing = _sizing_rows(model, debt, for_lenders * in_term, has_contracts="contracted_income" in cash_flow.rows)
    factor = discounts(debt.rate, len(flows))
    owed = np.cumsum(np.asarray(sizing["shape"].values * factor)[::-1])[::-1] / (factor * (1 + debt.rate))
    style = "money" if debt.dscr else "number"
    workings = {
        "in_term": Row(
            "Within the loan's term", "IF(AND({operating}>0,{operating}<=loan_years),1,0)", in_term, "count"
        ),
        **sizing,
        "owed": Row("Present value of those from here on", "({shape}+N({owed after}))/(1+loan_rate)", owed, style),
        **of_accounts,
        **of_tax,
    }
    parts = {"Cash flow to the owners": to_owners, "Cover": cover, "Workings": workings}
    return YearlySheet("Loan", model.currency, parts)
