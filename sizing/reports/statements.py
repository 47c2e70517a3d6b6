"""A design's money as accountants state it: capex by item, sources and uses, and profit and loss."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from problems.base.words import capitalised
from problems.money.debt import deductions
from problems.money.project import support
from problems.money.timeline import timeline
from sizing.reports.key_labels import asset_title
from sizing.reports.text_tables import Section, TextTable, whole_amounts, years_table
from sizing.reports.wording import Wording, rounded
from sizing.results.project import project_in
from sizing.results.result import Result

REVENUE = ("income", "toll", "floor", "unserved")
BELOW_EBITDA = ("replacement", "augmentation", "genset_replacement", "salvage", "decommissioning")
USES = {
    "capex": "Capex",
    "fee": "Loan fee",
    "interest": "Interest during construction",
    "debt_service_reserve": "Debt service reserve",
}
SOURCES = {"equity_net": "Equity", "drawn": "Loan", "grant": "Grant", "tax_saved": "Tax saved during construction"}
_PARTS = {"MWh": "energy", "MW": "power", "fixed": "fixed costs", "MW of inverter": "inverter"}


def connection_name(summary: dict[str, Any]) -> str:
    """What is bought of the grid connection."""
    flows = summary.get("project", {}).get("raised_limits", ())
    return f"{flows[0]} capacity" if len(flows) == 1 else "grid connection"


def cost_labels(summary: dict[str, Any]) -> list[str]:
    """For each of the summary's `costs`. An asset's name stands alone where it has one line of that kind."""
    counts = Counter((line["asset"], line["kind"], line["year"]) for line in summary["costs"] if line["price"])
    labels = []
    for line in summary["costs"]:
        is_grid = line["asset"] == "grid connection"
        name = capitalised(connection_name(summary)) if is_grid else asset_title(line["asset"])
        has_parts = counts[line["asset"], line["kind"], line["year"]] > 1 or line["unit"] == "MW of inverter"
        labels.append(f"{name}, {_PARTS[line['unit']]}" if has_parts or name == "Project" else name)
    return labels


def capex_table(result: Result) -> TextTable | None:
    summary, words, rows = result.summary, Wording(result.summary), []
    if not summary["capex"]:
        return None
    for label, line in zip(cost_labels(summary), summary["costs"], strict=True):
        if line["kind"] != "capex" or not (amount := line["quantity"] * line["price"]):
            continue
        size, price = "", ""
        if line["unit"] != "fixed":
            unit = words.energy if line["unit"] == "MWh" else words.power
            size = unit.text(line["quantity"])
            price = f"{rounded(line['price'] / unit.scale)} {words.currency or 'money'}/{unit.unit}"
        rows.append([label, size, price, *whole_amounts([amount])])
    rows.append(["Total", "", "", *whole_amounts([summary["capex"]])])
    head = ["Item", "Size", "Price", words.money._replace(label="Capex").heading]
    if not any(size for _, size, *_ in rows):
        head, *rows = ([row[0], row[-1]] for row in (head, *rows))
    return TextTable("Capex by item", head, rows)


def sources_and_uses(result: Result) -> tuple[dict[str, float], dict[str, float]]:
    """Up to the start of operation, by the keys of `SOURCES` and `USES`. The two have the same sum."""
    assert result.cashflow is not None
    flows = result.cashflow.assign(equity_net=result.cashflow["net"])
    flows = flows if result.loan is None else result.cashflow.join(result.loan)
    paid = flows.iloc[: timeline(project_in(result.summary).finance).start].sum()
    sources = {name: -paid[name] if name == "equity_net" else paid.get(name, 0.0) for name in SOURCES}
    uses = {name: -paid.get(name, 0.0) for name in USES}
    return {name: own for name, own in sources.items() if own}, {name: own for name, own in uses.items() if own}


def funding_table(result: Result) -> TextTable | None:
    if not result.summary["capex"]:
        return None
    words, (sources, uses), rows = Wording(result.summary), sources_and_uses(result), []
    total = sum(uses.values())
    for labels, amounts, word in ((SOURCES, sources, "sources"), (USES, uses, "uses")):
        named = {labels[name]: amount for name, amount in amounts.items()} | {f"Total {word}": total}
        rows += [[label, *whole_amounts([amount]), f"{100 * amount / total:.1f}"] for label, amount in named.items()]
    head = ["Before operation", words.money._replace(label="Amount").heading, "Share (%)"]
    return TextTable("Sources and uses", head, rows)


def profit_and_loss(result: Result) -> pd.DataFrame:
    """By year, as the tax is worked out: new cells and gensets are expenses, and a grant lowers the depreciation.

    EBITDA     = income + toll + floor + served load − O&M
    EBIT       = EBITDA − new cells and gensets + salvage − decommissioning − depreciation
    net profit = EBIT − interest − the loan's fee over its term − tax + tax credit
    """
    assert result.cashflow is not None
    flows, project = result.cashflow, project_in(result.summary)
    table = flows.filter(REVENUE).copy()
    table["revenue"] = table.sum(axis=1)
    table["opex"], table["ebitda"] = flows["opex"], table["revenue"] + flows["opex"]
    table = table.join(flows.filter(BELOW_EBITDA))
    table["depreciation"] = -np.sum([each.depreciation for each in support(project)], axis=0)
    table["ebit"] = table.loc[:, "ebitda":].sum(axis=1)
    table["interest"] = table["fee"] = tax_saved = 0.0 * flows["net"]
    if (loan := result.loan) is not None:
        fee, tax_saved = -loan.get("fee", 0.0 * flows["net"]).to_numpy(), loan["tax_saved"]
        table["interest"], table["fee"] = loan["interest"], -deductions(project.finance, 0.0 * fee, fee)
    table["before_tax"] = table["ebit"] + table["interest"] + table["fee"]
    table["tax"] = flows["tax"] + flows["tax_credit"] + tax_saved
    return table.assign(net_profit=table["before_tax"] + table["tax"]) + 0.0


def ebitda_by_year(result: Result) -> Section | None:
    """With the loan's service, if there is one. A new site has costs alone, and so no EBITDA."""
    words, loan = Wording(result.summary), result.loan if result.summary["debt"] else None
    if result.cashflow is None or not result.cashflow["net"].any() or words.is_new_site:
        return None
    accounts = profit_and_loss(result)
    income = " with the ".join([words.item("income"), *accounts.filter(["toll", "floor"]).columns])
    columns = {
        income: accounts["revenue"] - accounts["unserved"],
        words.item("unserved"): accounts["unserved"],
        "O&M": accounts["opex"],
        "EBITDA": accounts["ebitda"],
    }
    lead = "These figures are what the investment adds to the site as it is."
    if accounts["unserved"].any():
        lead += " The worth of the load that is served is an assumption of the study, not a payment."
    if loan is None:
        return Section(lead, years_table("EBITDA", words, pd.DataFrame(columns)))
    renewals = result.cashflow.filter(BELOW_EBITDA[:3]).sum(axis=1) + loan.get("reserve_account", 0.0)
    columns |= {
        "Saved for new cells" if "reserve_account" in loan else "Replacements": renewals,
        "Interest": loan["interest"],
        "Principal": loan["principal"],
        "Debt service": loan["interest"] + loan["principal"],
        "DSCR": loan["dscr"],
        "To equity, after tax": loan["equity_net"],
    }
    return Section(lead, years_table("EBITDA and debt service", words, pd.DataFrame(columns)))
