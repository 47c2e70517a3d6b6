"""The cash flow and the loan as formulas. `problems/money/` has the same in Python."""

import numpy as np
import pandas as pd

from problems.money.debt import deductions
from problems.money.project import Project, support
from problems.money.tax import taxes
from problems.money.timeline import discounts, timeline, written_off
from sizing.reports.wording import Wording, item_label
from sizing.reports.workbook.yearly_sheet import Column, YearlySheet

_RUNNING = ("income", "toll", "floor", "unserved", "opex", "replacement", "augmentation")


def _taxable_profit(project: Project, flows: pd.DataFrame) -> "pd.Series[float]":
    return flows.loc[:, "income":"decommissioning"].sum(axis=1) - sum(each.depreciation for each in support(project))


def _tax_columns(profit: str, tax: str, credit: str) -> tuple[str, str]:
    """The formulas for the tax and the credit, given the names of the three columns."""
    carried = f"MAX(tax_rate*SUM({{{profit} so_far}})+SUM({{{tax} past}}),0)"
    used = f"MIN(-{{{tax}}},total_credit-SUM({{{credit} past}}))"
    return (
        f"-IF(losses_refunded=1,tax_rate*{{{profit}}},{carried})",
        f"IF(losses_refunded=1,total_credit*({{operating}}=1),{used})",
    )


def _contract(name: str, flows: pd.DataFrame) -> str:
    guaranteed = f"{name}_price*(1+{name}_rise)^({{operating}}-1)*{{{name}_mw}}"
    paid = short = f"({guaranteed}-{{storage_gain}})"
    if name == "floor":
        topped_up = f"MAX({short},0)"
        if len(by_history := flows.filter(like="storage_gain_").columns):
            gains = f"{{{by_history[0]}}}:{{{by_history[-1]}}}"
            topped_up = f"SUMPRODUCT(({guaranteed}>{gains})*({guaranteed}-{gains}))/{len(by_history)}"
        paid = f"({topped_up}+upside_share*({short}-{topped_up}))"
    return f"IF(AND({{operating}}>0,{{operating}}<={name}_years),{name}_share*{paid},0)"


def cash_flow_sheet(
    project: Project, flows: pd.DataFrame, paid_mw: dict[str, list[float]], words: Wording
) -> YearlySheet:
    finance, time = project.finance, timeline(project.finance)
    end = f"({{operating}}={finance.years})"
    columns = {
        "year": Column("Year", None, flows.index, "text"),
        "operating": Column("Operating year", None, np.maximum(np.arange(len(flows)) - time.start + 1, 0), "text"),
        "built": Column("Share built", None, time.building, "input fraction"),
        "written": Column("Share depreciated", None, written_off(finance), "input fraction"),
        "index": Column("Cost index", "IF({operating}>0,(1+inflation)^({operating}-1),0)", time.costs, "number"),
    }
    formulas = {
        "capex": "-total_capex*{built}",
        "grant": "total_grant*{built}",
        "income": "{simulated}*income_factor",
        **{name: _contract(name, flows) for name in ("toll", "floor") if name in flows},
        "unserved": "{simulated}*{index}",
        "opex": "-total_opex*{index}",
        "replacement": '-SUMIFS(cost_amount,cost_kind,"replacement",cost_year,{operating})*{index}',
        "augmentation": '-SUMIFS(cost_amount,cost_kind,"augmentation",cost_year,{operating})*{index}',
        "salvage": f"salvage_share*total_capex*{end}",
        "decommissioning": f"-decommissioning_share*total_capex*{{index}}*{end}",
    }
    simulated = {"income": flows["income"], "unserved": flows["unserved"] / np.where(time.costs, time.costs, 1)}
    for name, formula in formulas.items():
        columns[name] = Column(words.item(name), formula, flows[name], simulated=simulated.get(name))
    schedules = [f"written_{n}" if asset.depreciation else "written" for n, asset in enumerate(project.assets)]
    depreciation = "".join(f"-basis_of_{n}*{{{name}}}" for n, name in enumerate(schedules))
    tax, credit = _tax_columns("profit", "tax", "tax_credit")
    profit = "SUM({income}:{decommissioning})" + depreciation
    columns |= {
        "profit": Column("Taxable profit", profit, _taxable_profit(project, flows)),
        "tax": Column("Tax", tax, flows["tax"]),
        "tax_credit": Column("Tax credit", credit, flows["tax_credit"]),
        "net": Column("Net", "SUM({capex}:{decommissioning})+{tax}+{tax_credit}", flows["net"]),
        "sum": Column("Running sum", "SUM({net so_far})", flows["net"].cumsum()),
    }
    for name in flows.loc[:, "net":].columns[1:]:
        heading = f"{item_label(name)}, part of Income"
        columns[name] = Column(heading, "{simulated}*income_factor", flows[name], simulated=flows[name])
    for name, by_year in paid_mw.items():
        heading = f"{name.capitalize()}, MW that are paid"
        columns[f"{name}_mw"] = Column(heading, None, time.padded(np.array(by_year)), "input number")
    for name, asset in zip(schedules, project.assets, strict=True):
        if asset.depreciation:
            shares = written_off(finance, asset.depreciation)
            columns[name] = Column(f"Share depreciated, {asset.name}", None, shares, "input fraction")
    return YearlySheet("Cash flow", columns)


def loan_sheet(project: Project, flows: pd.DataFrame, loan: pd.DataFrame) -> YearlySheet:
    finance, debt, zeros = project.finance, project.finance.debt, 0.0 * loan["drawn"]
    assert debt is not None
    operating = np.maximum(np.arange(len(flows)) - timeline(finance).start + 1, 0)
    in_term, fee = (operating > 0) & (operating <= debt.years), loan.get("fee", zeros)
    years_saved = np.minimum(debt.reserve_years, operating - 1)
    saved_for = -(flows["replacement"] + flows["augmentation"]) * in_term * (years_saved > 0)
    for_lenders = flows.filter(_RUNNING).sum(axis=1) + loan.get("reserve_account", zeros)
    shape = in_term * (for_lenders.clip(lower=0) / debt.dscr if debt.dscr else 1.0)
    factor = discounts(debt.rate, len(flows))
    owed = np.cumsum(np.asarray(shape * factor)[::-1])[::-1] / (factor * (1 + debt.rate))
    profit = _taxable_profit(project, flows) - deductions(finance, -loan["interest"].to_numpy(), -fee.to_numpy())
    tax, credit = taxes(finance, np.asarray(profit, np.float64), sum(each.credit for each in support(project)))
    tax_formula, credit_formula = _tax_columns("own_profit", "own_tax", "own_credit")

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
        "shape": Column(
            "Shape of the payments", "{in_term}*MAX({for_lenders},0)/target_dscr" if debt.dscr else "{in_term}", shape
        ),
        "owed": Column("Their present value", "({shape}+N({owed after}))/(1+loan_rate)", owed),
        "own_profit": Column("Taxable profit", "{profit}+{interest}-{in_term}*loan_fee*loan_size/loan_years", profit),
        "own_tax": Column("Tax", tax_formula, -tax),
        "own_credit": Column("Tax credit", credit_formula, credit),
    }
    return YearlySheet("Loan", columns)
