"""The cash flow as formulas. `problems/money/` has the same in Python."""

import numpy as np
import pandas as pd

from problems.money.timeline import written_off
from sizing.reports.statements import BELOW_EBITDA
from sizing.reports.wording import item_label
from sizing.reports.workbook.contract_rows import (
    certainty_rows,
    hedge_formula,
    hedge_rows,
    storage_contract,
    storage_rows,
)
from sizing.reports.workbook.fuel_rows import fuel_rows
from sizing.reports.workbook.income_rows import income_rows
from sizing.reports.workbook.model import MoneyModel
from sizing.reports.workbook.yearly_sheet import Row, Rows, YearlySheet, total

RUNNING = ("income", "toll", "floor", "unserved", "opex", "replacement", "augmentation", "genset_replacement")


def taxable_profit(model: MoneyModel) -> "pd.Series[float]":
    depreciation = sum(each.depreciation for each in model.support)
    return model.flows.loc[:, "income":"decommissioning"].sum(axis=1) - depreciation


def tax_formulas(model: MoneyModel, profit: str, tax: str, credit: str) -> tuple[str, str]:
    """For the tax and for the credit, given the names of the three rows."""
    at_once = "total_credit*({operating}=1)"
    if not model.has_tax:
        return "0", at_once
    carried = f"MAX(tax_rate*SUM({{{profit} so_far}})+SUM({{{tax} past}}),0)"
    used = f"MIN(-{{{tax}}},total_credit-SUM({{{credit} past}}))"
    return f"-IF(losses_refunded=1,tax_rate*{{{profit}}},{carried})", f"IF(losses_refunded=1,{at_once},{used})"


def _lines(model: MoneyModel, income: str) -> Rows:
    """Those that add up to the net flow. A floor or a tax stays where it is 0, since an input can move it."""
    flows, is_last = model.flows, "({operating}=MAX({operating all}))"
    by_history = list(flows.filter(like="storage_gain_").columns)
    tax, credit = tax_formulas(model, "profit", "tax", "tax_credit")
    formulas = {
        "capex": "-total_capex*{built}",
        "grant": "total_grant*{built}",
        "income": income,
        **{name: storage_contract(name, "storage_gain", by_history) for name in model.paid_mw},
        "unserved": "{unserved_at_first}*{index}",
        "opex": "-total_opex*{index}",
        **{
            kind: f'-SUMIFS(cost_amount,cost_kind,"{item_label(kind)}",cost_year,{{operating}})*{{index}}'
            for kind in BELOW_EBITDA[:3]
        },
        "salvage": f"salvage_share*total_capex*{is_last}",
        "decommissioning": f"-decommissioning_share*total_capex*{{index}}*{is_last}",
        "tax": tax,
        "tax_credit": credit,
    }
    kept = {"income": True, "grant": model.has_grant, "tax": model.has_tax, "tax_credit": model.has_credit}
    kept |= dict.fromkeys(model.paid_mw, True)
    return {
        name: Row(model.words.item(name), formula, flows[name])
        for name, formula in formulas.items()
        if name in flows and kept.get(name, bool(flows[name].any()))
    }


def _timing(model: MoneyModel) -> Rows:
    index = "IF({operating}>0,(1+inflation)^({operating}-1),0)"
    rows = {
        "operating": Row("Year of operation", None, model.operating, "count"),
        "built": Row("Share of the capex that is spent", None, model.time.building, "input fraction"),
        "index": Row("Cost index", index, model.time.costs, "number"),
    }
    if model.flows["unserved"].any():
        at_first = model.flows["unserved"] / np.where(model.time.costs, model.time.costs, 1)
        rows["unserved_at_first"] = model.input_row(f"{model.words.item('unserved')}, before inflation", at_first)
    return rows


def _depreciation(model: MoneyModel) -> Rows:
    if not model.summary["capex"]:
        return {}
    rows, terms = Rows(), []
    for place, asset in enumerate(model.project.assets):
        name = f"written_{place}" if asset.depreciation else "written"
        heading = f"Share depreciated, {model.asset_label(place)}" if asset.depreciation else "Share depreciated"
        rows[name] = model.input_row(heading, written_off(model.finance, asset.depreciation), "fraction")
        terms.append(f"-basis_of_{place}*{{{name}}}")
    depreciation = -np.sum([each.depreciation for each in model.support], axis=0)
    return rows | {"depreciation": Row("Depreciation", "".join(terms), depreciation)}


def cash_flow_sheet(model: MoneyModel) -> YearlySheet:
    flows, income, (fuel, litres) = model.flows, income_rows(model), fuel_rows(model)
    live = fuel | income.downtime
    if "hedge" in model.stored:
        live["hedge_income"] = Row("Hedge", hedge_formula(), flows["hedge_income"])
    names = list(income.inputs)
    inputs = [f"SUM({{{names[0]}}}:{{{names[-1]}}})*income_factor"] if names else []
    lines = _lines(model, "+".join([*inputs, *(f"{{{name}}}" for name in live)]) or "0")
    first, last = next(iter(lines)), next(reversed(lines))
    sums = {
        "net": Row("Net cash flow", f"SUM({{{first}}}:{{{last}}})", flows["net"], "total money"),
        "running_sum": Row("Running sum", "SUM({net so_far})", flows["net"].cumsum()),
    }
    workings = _timing(model) | income.workings | _depreciation(model)
    if model.has_tax:
        taxed = [name for name in (*RUNNING, *BELOW_EBITDA[3:], "depreciation") if name in lines or name in workings]
        workings["profit"] = Row("Taxable profit, before interest", total(taxed), taxable_profit(model))
    whose = "" if model.words.is_new_site else "This is what the investment adds, after tax and before debt. "
    return YearlySheet(
        "Cash flow",
        model.currency,
        {
            f"{model.words.item('income')} by market": income.inputs | live,
            "Cash flow": lines | sums,
            "Contracts": hedge_rows(model) | storage_rows(model, income) | certainty_rows(model, income),
            "Fuel, as simulated": litres,
            "Workings": workings,
        },
        f"{whose}You can paste your own curves over the blue cells. ",
    )
