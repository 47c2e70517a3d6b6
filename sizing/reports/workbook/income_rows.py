"""Each market's yearly income as a row of inputs, over which a reader can paste a curve of their own."""

from typing import NamedTuple

import pandas as pd

from sizing.reports.markets import by_market, market_label
from sizing.reports.workbook.model import MoneyModel
from sizing.reports.workbook.yearly_sheet import Rows
from sizing.results.markets import STORES


class Income(NamedTuple):
    rows: Rows
    of_stores: list[str]  # the names of the rows that a toll or a floor is settled on
    of_contracts: list[str]


def market_rows(model: MoneyModel) -> Income:
    """Without the hedge and the fuel, which have formulas. Under a toll or a floor the stores have their own."""
    live = ["hedge"] * ("hedge" in model.stored) + ["fuel"] * model.has_fuel
    added = by_market(model.result).drop(columns=live, errors="ignore")
    stores = by_market(model.result, STORES) if model.paid_mw else pd.DataFrame(index=added.index)
    stores = stores.drop(columns=live, errors="ignore")
    rest = added.sub(stores, fill_value=0.0)[list({**added, **stores})]
    rest = rest[[name for name in rest.columns if model.is_something(rest[name])]]
    income, is_split = Income({}, [], []), len(stores.columns) and len(rest.columns)
    for table, whose in ((stores, ", storage"), (rest, ", without storage")):
        for market in table.columns:
            name, label = f"market_{len(income.rows)}", market_label(model.result, market)
            income.rows[name] = model.input_row(label + whose if is_split else label, table[market])
            if table is stores:
                income.of_stores.append(name)
            if market in ("contracts", "capacity"):
                income.of_contracts.append(name)
    return income
