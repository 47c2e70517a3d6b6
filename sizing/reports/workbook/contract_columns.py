"""The contracts as formulas: a toll, a floor and a hedge, and the income as lenders part it."""

from typing import Any

import numpy as np
import pandas as pd

from kernels.state import Floats
from problems.money.cashflow import income_by_certainty
from problems.money.project import Project
from problems.money.timeline import timeline
from problems.operation.earnings import earnings_of
from sizing.reports.wording import item_label
from sizing.reports.workbook.yearly_sheet import Column
from sizing.results.project import paid_mw_in


def _in_term(name: str, formula: str) -> str:
    return f"IF(AND({{operating}}>0,{{operating}}<={name}_years),{formula},0)"


def _price(name: str) -> str:
    return f"{name}_price*(1+{name}_rise)^({{operating}}-1)"


def _guaranteed(name: str) -> str:
    return f"{_price(name)}*{{{name}_mw}}"


def storage_contract(name: str, gain: str, by_history: list[str]) -> str:
    """A toll or a floor on the column `gain`. A floor is settled on each of the columns `by_history`, if any."""
    guaranteed = _guaranteed(name)
    paid = short = f"({guaranteed}-{{{gain}}})"
    if name == "floor":
        topped_up = f"MAX({short},0)"
        if by_history:
            gains = f"{{{by_history[0]}}}:{{{by_history[-1]}}}"
            topped_up = f"SUMPRODUCT(({guaranteed}>{gains})*({guaranteed}-{gains}))/{len(by_history)}"
        paid = f"({topped_up}+upside_share*({short}-{topped_up}))"
    return _in_term(name, f"{name}_share*{paid}")


def hedge_formula(price_level: float = 1.0) -> str:
    return _in_term("hedge", f"{_price('hedge')}*{{hedge_mwh}}-{price_level!r}*{{hedge_market}}")


def hedge_columns(project: Project, flows: pd.DataFrame, hedge: dict[str, Any]) -> dict[str, Column]:
    def padded(name: str) -> Floats:
        return timeline(project.finance).padded(np.array(hedge[name]))

    return {
        "hedge_income": Column(f"{item_label('hedge_income')}, part of Income", hedge_formula(), flows["hedge_income"]),
        "hedge_mwh": Column("Hedge, MWh", None, padded("energy_mwh"), "input money"),
        "hedge_market": Column("Hedge, their market value", None, padded("market_value"), "input money"),
    }


def certainty_columns(project: Project, flows: pd.DataFrame, summary: dict[str, Any]) -> dict[str, Column]:
    time, paid_mw = timeline(project.finance), paid_mw_in(summary)
    of_stores = np.array(summary["project"].get("stores_contracted", np.zeros(project.finance.years)))
    paid = {f"{name}_mw": np.array(by_year) for name, by_year in paid_mw.items()}
    added = income_by_certainty(project, earnings_of(project.finance.years, stores_contracted=of_stores, **paid))
    contracted = "{simulated}*income_factor"
    for name in paid_mw:
        beyond = f"{_guaranteed(name)}-{{stores_contracted}}"
        contracted += "+" + _in_term(
            name, f"{name}_share*({beyond})" if name == "toll" else f"floor_share*MAX({beyond},0)"
        )
    income = "+".join(f"{{{name}}}" for name in ("income", *paid_mw))
    formulas = {"contracted_income": contracted, "merchant_income": f"{income}-{{contracted_income}}"}
    if "toll" in paid_mw:
        formulas["toll_fee"] = _in_term("toll", f"toll_share*{_guaranteed('toll')}")
        formulas["toll_given_up"] = _in_term("toll", "-toll_share*{storage_gain}")
    simulated = flows["contracted_income"] - time.padded(added["contracted_income"])
    columns = {name: Column(item_label(name), own, flows[name], simulated=simulated) for name, own in formulas.items()}
    if paid_mw:
        columns["stores_contracted"] = simulated_column("Of the stores' income, contracted", time.padded(of_stores))
    return columns


def simulated_column(heading: str, values: Any) -> Column:
    return Column(heading, "{simulated}*income_factor", values, simulated=values)
