"""Income by market: what the investment adds in each, and what the stores earn for each MW."""

import pandas as pd

from problems.base.words import capitalised
from sizing.reports.text_tables import Section, TextTable, whole_amounts, years_table
from sizing.reports.wording import Wording, item_label
from sizing.results.markets import BASELINE, STORES
from sizing.results.result import Result, figure_of

_LABELS = {
    "intraday": "Intraday market",
    "reserves": "Reserves",
    "contracts": "Contracts",
    "capacity": "Capacity payment",
    "hedge": "Hedge",
    "demand_charges": "Demand charges",
    "fixed_charges": "Fixed charges and minimum bill",
    "fuel": "Fuel",
    "running_cost": "Genset running costs",
    "availability": "Lost to downtime",
    "other": "Other income",
}
_ORDER = ("energy", *_LABELS)
_IN_THE_CASH_FLOW = {
    "reserve_income": "reserves",
    "intraday_income": "intraday",
    "hedge_income": "hedge",
    "fuel_saved": "fuel",
}
_COSTS = ("fuel", "running_cost", "demand_charges")
_SHOWN_YEARS = (1, 2, 5, 10, 20)
_ON_THE_STORES = ("toll", "floor")


def by_market(result: Result, whose: str = "") -> pd.DataFrame:
    """Year by market. `whose` is `BASELINE`, `STORES`, or empty for what the investment adds."""
    if (table := result.markets) is None:
        table = _from_cash_flow(result)
    names = [name for name in table.columns if name.startswith(whose)]
    names = [name.removeprefix(whose) for name in names if whose or not name.startswith((BASELINE, STORES))]
    names.sort(key=lambda name: _ORDER.index(name.partition(".")[0]))
    table = table[[whose + name for name in names]].set_axis(names, axis=1)
    return table.loc[:, table.any()]


def _from_cash_flow(result: Result) -> pd.DataFrame:
    """Earlier releases kept a few parts of the income alone."""
    summary = result.summary
    if result.cashflow is None:
        reserves = {f"reserves.{name}": own["income"] or 0.0 for name, own in summary.get("reserves", {}).items()}
        other = (summary["income"] or 0.0) - (summary["baseline_income"] or 0.0) - sum(reserves.values())
        return pd.DataFrame([reserves | {"other": other}])
    flows = result.cashflow.iloc[-summary["finance"]["years"] :]
    parts = flows.filter(list(_IN_THE_CASH_FLOW)).rename(columns=_IN_THE_CASH_FLOW)
    return parts.assign(other=flows["income"] - parts.sum(axis=1))


def market_label(result: Result, name: str) -> str:
    if name.startswith("reserves."):
        return f"Reserve {name.removeprefix('reserves.')}"
    if name == "other" and len(by_market(result).columns) == 1:
        return Wording(result.summary).item("income")
    if name != "energy":
        return _LABELS[name]
    if result.summary["load_mwh"]:
        return "Energy bill"
    if isinstance(result.study.get("grid", {}).get("sell_price"), int | float):
        return "Energy at the fixed sell price"
    return "Day-ahead market" if result.summary.get("intraday_income") else "Energy market"


def added_label(result: Result, name: str) -> str:
    """For what the investment adds, which in a cost is a saving. A new site has nothing to save against."""
    label = market_label(result, name)
    if Wording(result.summary).is_new_site:
        return label
    if name == "energy" and result.summary["load_mwh"]:
        return "Savings on energy"
    return f"{label} saved" if name in _COSTS else label


def _of_contracts(result: Result) -> pd.DataFrame:
    """A toll and a floor, which the cash flow has beside the income."""
    if result.cashflow is None:
        return pd.DataFrame(index=by_market(result).index)
    return result.cashflow.filter(_ON_THE_STORES).loc[by_market(result).index]


def first_year(result: Result) -> Section | None:
    """The site as it is, the site with the investment, and the difference."""
    words, added, before = Wording(result.summary), by_market(result), by_market(result, BASELINE)
    names = sorted({**added, **before}, key=lambda name: _ORDER.index(name.partition(".")[0]))
    if not len(added.columns) or words.is_new_site:
        return None
    adds, had = (each.iloc[0].reindex(names, fill_value=0.0) for each in (added, before))
    table = pd.DataFrame({"The site as it is": had, "With the investment": had + adds, "The investment adds": adds})
    table.loc["Total"] = table.sum()
    labels = [*(market_label(result, name) for name in names), "Total"]
    contracts = _of_contracts(result).iloc[0]
    for name, amount in dict(contracts).items():
        table.loc[name] = [0.0, amount, amount]
        labels.append(item_label(name))
    if len(contracts):
        table.loc["In all"] = table.loc["Total":].sum()
        labels.append(f"Total with the {' and the '.join(contracts.index)}")
    table = table if had.any() else table[["The investment adds"]]
    columns = {str(heading): whole_amounts(own) for heading, own in table.items()}
    held_mw = [figure_of(result.summary, f"{name}.mean_mw") for name in table.index]
    if any(held_mw):
        heading = words.power._replace(label="Held on average").heading
        columns[heading] = ["" if each is None else words.power.number(each) for each in held_mw]
    span = "First year of operation" if result.cashflow is not None else capitalised(words.span)
    rows = [list(row) for row in zip(labels, *columns.values(), strict=True)]
    lead = "Costs have a minus sign. " * bool((table < 0).any(axis=None))
    if result.cashflow is not None:
        lead += f"The investment's total equals the cash flow's column {words.item('income')}. "
    if result.study.get("contracts", {}).keys() & {"ppa", "cfd", "firm"}:
        lead += "The row Contracts holds the full price of the energy that is sold under them, less any penalties."
    head = [words.money._replace(label=span).heading, *columns]
    return Section(
        lead.strip(), TextTable("Savings by source" if words.is_off_grid else "Income by market", head, rows)
    )


def has_several_markets(result: Result) -> bool:
    return len(by_market(result).columns) > 1


def by_year(result: Result) -> TextTable | None:
    """Each year's income in the cash flow, by market."""
    if result.cashflow is None or not has_several_markets(result):
        return None
    words, table = Wording(result.summary), by_market(result)
    columns = {added_label(result, name): own for name, own in dict(table).items()}
    columns[words.item("income")] = table.sum(axis=1)
    return years_table(f"{words.item('income')} by market, year by year", words, pd.DataFrame(columns))


def stores_per_mw(result: Result) -> Section | None:
    """What the stores add in a year, over their rating as it was bought."""
    words, table = Wording(result.summary), by_market(result, STORES)
    rating_mw = sum(own["power_mw"] or 0.0 for own in result.summary["storage"].values())
    if result.cashflow is None or not rating_mw or not len(table.columns):
        return None
    labels = [added_label(result, name) for name in table.columns]
    labels += map(item_label, _of_contracts(result).columns)
    table = pd.concat([table, _of_contracts(result)], axis=1).set_axis(labels, axis=1)
    table = table.assign(Total=table.sum(axis=1)) if len(labels) > 1 else table
    table = table / (rating_mw * words.power.scale)
    years = [year for year in dict.fromkeys((*_SHOWN_YEARS, len(table))) if year <= len(table)]
    columns = {f"Year {table.index[year - 1]}": table.iloc[year - 1] for year in years} | {"Mean": table.mean()}
    if (table.round(2) == table.iloc[0].round(2)).all(axis=None):
        columns = {"Each year": table.iloc[0]}
    rows = [[name, *(words.money.number(own[name]) for own in columns.values())] for name in table.columns]
    built = [name for name, own in result.summary["storage"].items() if own["power_mw"]]
    subject, unit = "the battery" if built == ["battery"] else "the storage", words.power.unit
    rating = words.power.text(rating_mw)
    lead = f"This is what {subject} adds to the same site without it, before O&M, divided by its {rating}."
    if "fuel" in by_market(result, STORES):
        lead += " Storage saves more fuel than its energy alone would, since it lets a genset stop."
    head = [f"{words.currency or 'Money'} per {unit} and year", *columns]
    return Section(lead, TextTable(f"What {subject} earns per {unit} and year", head, rows))
