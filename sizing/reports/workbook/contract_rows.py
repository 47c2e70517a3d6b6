"""The contracts as formulas: a toll, a floor and a hedge, and the income as lenders part it."""

from typing import Any

import numpy as np

from problems.money.cashflow import income_by_certainty
from problems.operation.earnings import earnings_of
from sizing.reports.wording import item_label
from sizing.reports.workbook.income_rows import Income, Term, added_up
from sizing.reports.workbook.model import MoneyModel
from sizing.reports.workbook.yearly_sheet import Row, Rows, total


def _in_term(name: str, formula: str) -> str:
    return f"IF(AND({{operating}}>0,{{operating}}<={name}_years),{formula},0)"


def _price(name: str) -> str:
    return f"{name}_price*(1+{name}_rise)^({{operating}}-1)"


def _guaranteed(name: str) -> str:
    return f"{_price(name)}*{{{name}_mw}}"


def storage_contract(name: str, gain: str, by_history: list[str]) -> str:
    """A toll or a floor on the row `gain`. A floor is settled on each of the rows `by_history`, if any."""
    guaranteed = _guaranteed(name)
    paid = short = f"({guaranteed}-{{{gain}}})"
    if name == "floor":
        topped_up = f"MAX({short},0)"
        if by_history:
            gains = f"{{{by_history[0]}}}:{{{by_history[-1]}}}"
            topped_up = f"SUMPRODUCT(({guaranteed}>{gains})*({guaranteed}-{gains}))/ROWS({gains})"
        paid = f"({topped_up}+upside_share*({short}-{topped_up}))"
    return _in_term(name, f"{name}_share*{paid}")


def hedge_formula(price_level: str | None = None) -> str:
    """`price_level` names a cell with a factor on the market's price."""
    market = f"{price_level}*{{hedge_market}}" if price_level else "{hedge_market}"
    return _in_term("hedge", f"{_price('hedge')}*{{hedge_mwh}}-{market}")


def hedge_rows(model: MoneyModel) -> Rows:
    if not (hedge := model.stored.get("hedge")):
        return {}
    return {
        "hedge_mwh": model.input_row("Hedge, energy (MWh)", hedge["energy_mwh"]),
        "hedge_market": model.input_row("Hedge, its market value", hedge["market_value"]),
    }


def _corrected(model: MoneyModel, term: Term, values: Any, name: str, what: str) -> tuple[str, Rows]:
    """A formula that gives `values` and follows `term`, and a row of inputs for what that does not explain."""
    left = np.asarray(values) - term.values
    if not model.is_something(left):
        return term.formula, {}
    heading = f"{what}, correction" if term.formula else f"{what}, as simulated"
    return added_up(term, Term(f"{{{name}}}*income_factor", left)).formula, {name: model.input_row(heading, left)}


def storage_rows(model: MoneyModel, income: Income) -> Rows:
    """What a toll and a floor are settled on."""
    if not model.paid_mw:
        return {}
    flows, gain = model.flows, model.flows["storage_gain"]
    formula, rows = _corrected(model, income.of_stores, gain, "storage_rest", "Stores' income")
    rows["storage_gain"] = Row("Stores' income that is settled", formula or "0", gain)
    by_history = list(flows.filter(like="storage_gain_").columns)
    for name in by_history:
        rows[f"{name}_gap"] = model.input_row(f"More than that in a year like {name[-4:]}", flows[name] - gain)
    for name in by_history:
        rows[name] = Row(item_label(name), f"{{storage_gain}}+{{{name}_gap}}*income_factor", flows[name])
    for name, by_year in model.paid_mw.items():
        rows[f"{name}_mw"] = model.input_row(f"{name.capitalize()}, power that is paid (MW)", by_year, "number")
    return rows


def certainty_rows(model: MoneyModel, income: Income) -> Rows:
    """Contracted and merchant income, where there is any of the first."""
    flows, years, debt = model.flows, model.finance.years, model.finance.debt
    if "contracted_income" not in flows or not (flows["contracted_income"].any() or model.paid_mw):
        return {}
    of_stores = np.array(model.stored.get("stores_contracted", np.zeros(years)))
    paid = {f"{name}_mw": by_year for name, by_year in model.paid_mw.items()}
    added = income_by_certainty(model.project, earnings_of(years, stores_contracted=of_stores, **paid))
    in_income = flows["contracted_income"] - model.padded(added["contracted_income"])
    contracted, rows = _corrected(model, income.of_contracts, in_income, "contracted_rest", "Contracted income")
    own = ""
    if of_stores.any():
        rows["stores_contracted"] = model.input_row("Of the stores' income, contracted", of_stores)
        own = "-{stores_contracted}*income_factor"
    for name in model.paid_mw:
        beyond = _guaranteed(name) + own
        contracted += "+" + _in_term(
            name, f"toll_share*({beyond})" if name == "toll" else f"floor_share*MAX({beyond},0)"
        )
    formulas = {
        "contracted_income": contracted.removeprefix("+"),
        "merchant_income": f"{total(['income', *model.paid_mw])}-{{contracted_income}}",
    }
    if not (model.is_something(flows["merchant_income"]) or (debt and debt.merchant_dscr)):
        del formulas["merchant_income"]
    if "toll" in model.paid_mw:
        formulas["toll_fee"] = _in_term("toll", f"toll_share*{_guaranteed('toll')}")
        formulas["toll_given_up"] = _in_term("toll", "-toll_share*{storage_gain}")
    return rows | {name: Row(item_label(name), formula, flows[name]) for name, formula in formulas.items()}
