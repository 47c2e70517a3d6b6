"""Each market's yearly income as a row of inputs, over which a reader can paste a curve of their own.

A toll, a floor and downtime each take a share of what the stores earn. With any of them the stores' income has rows of
its own, and those terms follow what is pasted there.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from kernels.state import Floats
from sizing.reports.markets import added_label, by_market
from sizing.reports.workbook.model import MoneyModel
from sizing.reports.workbook.yearly_sheet import Row, Rows, total
from sizing.results.markets import STORES


class Term(NamedTuple):
    """A part of a formula, and what it comes to in each year."""

    formula: str
    values: Floats


class Income(NamedTuple):
    inputs: Rows
    downtime: Rows  # one row with a formula, or none
    workings: Rows
    of_stores: Term  # after downtime, and without a capacity payment
    of_contracts: Term


def _share(part: Any, whole: Floats) -> Floats:
    return np.asarray(np.divide(part, whole, out=np.zeros(len(whole)), where=whole != 0))


def _sum_of(model: MoneyModel, inputs: Rows, names: list[str]) -> Term:
    values = sum((np.nan_to_num(inputs[name].values) for name in names), np.zeros(len(model.flows)))
    return Term(f"({total(names)})*income_factor" if names else "", values)


def added_up(*terms: Term) -> Term:
    return Term("+".join(term.formula for term in terms if term.formula), np.sum([each.values for each in terms], 0))


def _input_rows(model: MoneyModel, stores: pd.DataFrame, rest: pd.DataFrame) -> tuple[Rows, dict[str, list[str]]]:
    """The rows, and the names of those that are the stores' trade, their capacity payment, and any contract's."""
    rows, is_split = Rows(), len(stores.columns) and len(rest.columns)
    kinds: dict[str, list[str]] = {"stores": [], "capacity": [], "contracts": []}
    for table, whose in ((stores, ", storage"), (rest, ", without storage")):
        for market in table.columns:
            name, label = f"market_{len(rows)}", added_label(model.result, market)
            rows[name] = model.input_row(label + whose if is_split else label, table[market])
            if table is stores:
                kinds["capacity" if market == "capacity" else "stores"].append(name)
            if market in ("contracts", "capacity"):
                kinds["contracts"].append(name)
    return rows, kinds


def income_rows(model: MoneyModel) -> Income:
    """Without the hedge and the fuel, which have formulas."""
    added, stores = by_market(model.result), by_market(model.result, STORES)
    stores = stores if model.paid_mw or "availability" in added else stores[[]]
    live = ["availability", *["hedge"] * ("hedge" in model.stored), *["fuel"] * model.has_fuel]
    rest = added.sub(stores, fill_value=0.0)[list({**added, **stores})].drop(columns=live, errors="ignore")
    rest = rest[[name for name in rest.columns if model.is_something(rest[name])]]
    inputs, kinds = _input_rows(model, stores.drop(columns=live, errors="ignore"), rest)
    of_stores, workings, downtime = _sum_of(model, inputs, kinds["stores"]), Rows(), Rows()
    if model.has_fuel and "fuel" in stores:
        saved = model.flows["fuel_saved"].to_numpy()
        share = _share(model.padded(stores["fuel"]), saved)
        workings["stores_fuel"] = model.input_row("The stores' share of the fuel's line", share, "fraction")
        of_stores = added_up(of_stores, Term("{fuel_saved}*{stores_fuel}", saved * share))
    if "availability" in added:
        lost, gross = (
            model.padded(added["availability"]),
            added_up(of_stores, _sum_of(model, inputs, kinds["capacity"])),
        )
        share = _share(-lost, gross.values)
        workings["lost_share"] = model.input_row("Share of the stores' income lost to downtime", share, "fraction")
        label = added_label(model.result, "availability")
        downtime["downtime"] = Row(label, f"-{{lost_share}}*({gross.formula or 0})", lost)
        of_stores = Term(f"({of_stores.formula or 0})*(1-{{lost_share}})", of_stores.values * (1 - share))
    return Income(inputs, downtime, workings, of_stores, _sum_of(model, inputs, kinds["contracts"]))
