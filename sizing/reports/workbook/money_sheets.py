"""The cash flow as formulas. `problems/money/` has the same in Python."""

from typing import Any

import numpy as np
import pandas as pd

from problems.money.project import Project, support
from problems.money.timeline import timeline, written_off
from sizing.reports.wording import Wording, item_label
from sizing.reports.workbook.contract_columns import (
    certainty_columns,
    hedge_columns,
    simulated_column,
    storage_contract,
)
from sizing.reports.workbook.fuel_columns import fuel_columns
from sizing.reports.workbook.yearly_sheet import Column, YearlySheet
from sizing.results.project import paid_mw_in


def taxable_profit(project: Project, flows: pd.DataFrame) -> "pd.Series[float]":
    return flows.loc[:, "income":"decommissioning"].sum(axis=1) - sum(each.depreciation for each in support(project))


def tax_columns(profit: str, tax: str, credit: str) -> tuple[str, str]:
    """The formulas for the tax and the credit, given the names of the three columns."""
    carried = f"MAX(tax_rate*SUM({{{profit} so_far}})+SUM({{{tax} past}}),0)"
    used = f"MIN(-{{{tax}}},total_credit-SUM({{{credit} past}}))"
    return (
        f"-IF(losses_refunded=1,tax_rate*{{{profit}}},{carried})",
        f"IF(losses_refunded=1,total_credit*({{operating}}=1),{used})",
    )


def cash_flow_sheet(project: Project, flows: pd.DataFrame, summary: dict[str, Any]) -> YearlySheet:
    words, paid_mw, hedge = Wording(summary), paid_mw_in(summary), summary.get("project", {}).get("hedge")
    by_history = list(flows.filter(like="storage_gain_").columns)
    finance, time = project.finance, timeline(project.finance)
    has_gensets = "fuel_saved" in flows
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
        "income": "{simulated}*income_factor" + "+{hedge_income}" * bool(hedge) + "+{fuel_saved}" * has_gensets,
        **{name: storage_contract(name, "storage_gain", by_history) for name in ("toll", "floor") if name in flows},
        "unserved": "{simulated}*{index}",
        "opex": "-total_opex*{index}",
        **{
            kind: f'-SUMIFS(cost_amount,cost_kind,"{kind}",cost_year,{{operating}})*{{index}}'
            for kind in ("replacement", "augmentation", "genset_replacement")
            if kind in flows
        },
        "salvage": f"salvage_share*total_capex*{end}",
        "decommissioning": f"-decommissioning_share*total_capex*{{index}}*{end}",
    }
    simulated = {
        "income": flows["income"] - flows.get("hedge_income", 0.0) - flows.get("fuel_saved", 0.0),
        "unserved": flows["unserved"] / np.where(time.costs, time.costs, 1),
    }
    for name, formula in formulas.items():
        columns[name] = Column(words.item(name), formula, flows[name], simulated=simulated.get(name))
    schedules = [f"written_{n}" if asset.depreciation else "written" for n, asset in enumerate(project.assets)]
    depreciation = "".join(f"-basis_of_{n}*{{{name}}}" for n, name in enumerate(schedules))
    tax, credit = tax_columns("profit", "tax", "tax_credit")
    profit = "SUM({income}:{decommissioning})" + depreciation
    columns |= {
        "profit": Column("Taxable profit", profit, taxable_profit(project, flows)),
        "tax": Column("Tax", tax, flows["tax"]),
        "tax_credit": Column("Tax credit", credit, flows["tax_credit"]),
        "net": Column("Net", "SUM({capex}:{decommissioning})+{tax}+{tax_credit}", flows["net"]),
        "sum": Column("Running sum", "SUM({net so_far})", flows["net"].cumsum()),
    }
    of_contracts = certainty_columns(project, flows, summary) if "contracted_income" in flows else {}
    of_contracts |= hedge_columns(project, flows, hedge) if hedge else {}
    of_gensets = fuel_columns(project, flows, summary) if has_gensets else {}
    for name in flows.loc[:, "net":].columns[1:].difference([*of_contracts, *of_gensets], sort=False):
        if not name.startswith("gensets."):
            columns[name] = simulated_column(f"{item_label(name)}, part of Income", flows[name])
    columns |= of_contracts | of_gensets
    for name, by_year in paid_mw.items():
        heading = f"{name.capitalize()}, MW that are paid"
        columns[f"{name}_mw"] = Column(heading, None, time.padded(np.array(by_year)), "input number")
    for name, asset in zip(schedules, project.assets, strict=True):
        if asset.depreciation:
            shares = written_off(finance, asset.depreciation)
            columns[name] = Column(f"Share depreciated, {asset.name}", None, shares, "input fraction")
    return YearlySheet("Cash flow", columns)
