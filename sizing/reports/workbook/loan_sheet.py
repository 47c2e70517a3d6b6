"""The loan as formulas. `problems/money/debt.py` has the same in Python."""

from typing import Any

import numpy as np
import pandas as pd

from problems.money.cashflow import storage_contracts
from problems.money.debt import contracted_share, deductions
from problems.money.project import Project, support
from problems.money.tax import taxes
from problems.money.timeline import discounts, timeline
from problems.operation.earnings import earnings_of
from sizing.reports.wording import item_label
from sizing.reports.workbook.contract_columns import hedge_formula, simulated_column, storage_contract
from sizing.reports.workbook.money_sheets import tax_columns, taxable_profit
from sizing.reports.workbook.yearly_sheet import Column, YearlySheet
from sizing.results.project import paid_mw_in

_RUNNING = ("income", "toll", "floor", "unserved", "opex", "replacement", "augmentation", "genset_replacement")


def _sizing_columns(project: Project, flows: pd.DataFrame, summary: dict[str, Any], cash: Any) -> dict[str, Column]:
    """What each case can pay, and last the `shape` of the payments. `cash` is that for lenders, within the term."""
    debt = project.finance.debt
    assert debt is not None and debt.dscr is not None
    columns, formula, payment = {}, "{in_term}*MAX({for_lenders},0)/target_dscr", cash.clip(lower=0) / debt.dscr
    if debt.merchant_dscr:
        share = contracted_share(flows["contracted_income"].to_numpy(), flows["merchant_income"].to_numpy())
        income = "({contracted_income}+{merchant_income})"
        of_income = f"IF({income}>0,MAX(MIN({{contracted_income}}/{income},1),0),0)"
        columns["contracted"] = Column("Contracted share", of_income, share, "fraction")
        formula += "*({contracted}+(1-{contracted})*target_dscr/merchant_dscr)"
        payment = payment * (share + (1 - share) * debt.dscr / debt.merchant_dscr)
    if debt.downside:
        columns["base_case"] = Column(item_label("base_case_payment"), formula, payment)
        columns |= _downside_columns(project, flows, summary, cash)
        formula, payment = "MIN({base_case},{downside})", np.minimum(payment, columns["downside"].values)
    return columns | {"shape": Column("Shape of the payments", formula, payment)}


def _downside_columns(project: Project, flows: pd.DataFrame, summary: dict[str, Any], cash: Any) -> dict[str, Column]:
    finance, time, stored = project.finance, timeline(project.finance), summary["project"]
    assert finance.debt is not None and finance.debt.downside is not None
    case, income = finance.debt.downside, time.padded(np.array(stored["downside"]["income"]))
    formula, simulated = "{simulated}*income_factor", income
    if hedge := stored.get("hedge"):
        market = time.padded(np.array(hedge["market_value"]) * (np.arange(finance.years) < hedge["years"]))
        simulated = income - flows["hedge_income"].to_numpy() - (1 - case.price_level) * market
        formula += "+" + hedge_formula(case.price_level)
    columns = {"poor_income": Column("Downside, income", formula, income, simulated=simulated)}
    columns |= _contracts_in_downside(project, summary)
    names, in_term = ("income", *paid_mw_in(summary)), cash.index < time.start + finance.debt.years
    lost = sum(flows[name] - columns[f"poor_{name}"].values for name in names) * in_term
    left = "{for_lenders}" + "".join(f"-{{{name}}}+{{poor_{name}}}" for name in names)
    formula, payment = f"{{in_term}}*MAX({left},0)/downside_dscr", (cash - lost).clip(lower=0) / case.dscr
    return columns | {"downside": Column(item_label("downside_payment"), formula, payment)}


def _contracts_in_downside(project: Project, summary: dict[str, Any]) -> dict[str, Column]:
    """A toll and a floor, and the stores' gains on which those are settled."""
    time, years = timeline(project.finance), project.finance.years
    if not (paid := {f"{name}_mw": np.array(by_year) for name, by_year in paid_mw_in(summary).items()}):
        return {}
    gains = {name: np.array(own) for name, own in summary["project"]["downside"].items() if name != "income"}
    columns = {
        f"poor_{name}": simulated_column(f"Downside: {item_label(name)}", time.padded(own))
        for name, own in gains.items()
    }
    by_history = [name for name in gains if name != "storage_gain"]
    in_each = [
        storage_contracts(project, earnings_of(years, storage_gain=gains[name], **paid)) for name in by_history or gains
    ]
    for name in in_each[0]:
        formula = storage_contract(name, "poor_storage_gain", [f"poor_{each}" for each in by_history])
        mean = np.mean([own[name] for own in in_each], axis=0)
        columns[f"poor_{name}"] = Column(f"Downside, {name}", formula, time.padded(mean))
    return columns


def loan_sheet(project: Project, flows: pd.DataFrame, loan: pd.DataFrame, summary: dict[str, Any]) -> YearlySheet:
    finance, debt, zeros = project.finance, project.finance.debt, 0.0 * loan["drawn"]
    assert debt is not None
    operating = np.maximum(np.arange(len(flows)) - timeline(finance).start + 1, 0)
    in_term, fee = (operating > 0) & (operating <= debt.years), loan.get("fee", zeros)
    years_saved = np.minimum(debt.reserve_years, operating - 1)
    saved_for = -(flows["replacement"] + flows["augmentation"]) * in_term * (years_saved > 0)
    for_lenders = flows.filter(_RUNNING).sum(axis=1) + loan.get("reserve_account", zeros)
    sizing = {"shape": Column("Shape of the payments", "{in_term}", 1.0 * in_term)}
    sizing = _sizing_columns(project, flows, summary, for_lenders * in_term) if debt.dscr else sizing
    factor = discounts(debt.rate, len(flows))
    owed = np.cumsum(np.asarray(sizing["shape"].values * factor)[::-1])[::-1] / (factor * (1 + debt.rate))
    profit = taxable_profit(project, flows) - deductions(finance, -loan["interest"].to_numpy(), -fee.to_numpy())
    tax, credit = taxes(finance, np.asarray(profit, np.float64), sum(each.credit for each in support(project)))
    tax_formula, credit_formula = tax_columns("own_profit", "own_tax", "own_credit")

    scale = "IF(loan_size>0,loan_size/owed_at_first,0)"
    saving = 'SUMIFS({saved all},{operating all},">"&{operating},{operating all},"<="&({operating}+reserve_years))'
    has_saved = "AND({in_term}=1,reserve_years>0,{operating}>1)"
    new_cells = "({replacement}+{augmentation})"
    due = "MAX(-{interest}-{principal},-{interest})"
    formulas = {
        "drawn": "loan_size*{built}",
        "interest": "-loan_rate*N({balance before})",
        "principal": f"IF({{operating}}>0,-{{interest}}-{scale}*{{shape}},0)",
        "fee": "-loan_fee*{drawn}",
        "reserve_account": f"IF({has_saved},-{new_cells},0)-IF({{operating}}>0,{saving},0)",
        "debt_service_reserve": "N({held before})-{held}",
        "tax_saved": "{own_tax}+{own_credit}-{tax}-{tax_credit}",
        "equity_net": "SUM({project_net}:{tax_saved})",
        "balance": "N({balance before})+{drawn}+{principal}",
    }
    dscr = f'IF(AND({{in_term}}=1,N({{balance before}})>1E-9*loan_size),IF({due}>0,{{for_lenders}}/{due},0),"")'
    columns = {
        "own_year": Column("Year", None, flows.index, "text"),
        "project_net": Column("Project's net", "{net}", flows["net"]),
        **{name: Column(item_label(name), formula, loan.get(name, zeros)) for name, formula in formulas.items()},
        "dscr": Column("DSCR", dscr, loan["dscr"], "number"),
        "in_term": Column("In the term", "IF(AND({operating}>0,{operating}<=loan_years),1,0)", in_term, "text"),
        "saved": Column(
            "Saved in each year before",
            f"IF({has_saved},-{new_cells}/MIN(reserve_years,{{operating}}-1),0)",
            saved_for / np.maximum(years_saved, 1),
        ),
        "for_lenders": Column(
            "Cash for lenders", "+".join(f"{{{n}}}" for n in _RUNNING if n in flows) + "+{reserve_account}", for_lenders
        ),
        **sizing,
        "held": Column(
            "In the debt service reserve",
            "-dsra_months/12*(N({interest after})+N({principal after}))",
            0.0 - loan.get("debt_service_reserve", zeros).cumsum(),
        ),
        "owed": Column("Their present value", "({shape}+N({owed after}))/(1+loan_rate)", owed),
        "own_profit": Column("Taxable profit", "{profit}+{interest}-{in_term}*loan_fee*loan_size/loan_years", profit),
        "own_tax": Column("Tax", tax_formula, -tax),
        "own_credit": Column("Tax credit", credit_formula, credit),
    }
    return YearlySheet("Loan", columns)
