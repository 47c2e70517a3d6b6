"""In words and tables: the solved price, delivery against the quotas, and what sized the loan."""

from typing import Any

import pandas as pd

from problems.base.words import percent_text
from sizing.reports.text_tables import Section, TextTable, years_table
from sizing.reports.wording import Quantity, Wording, item_label, rounded
from sizing.results.result import Result

_SHARE = Quantity("", "%", 100)
_BY_CERTAINTY = ("contracted_income", "merchant_income", "toll_fee", "toll_given_up")
_TIMES = {"step": "in each step", "month": "in each month", "year": "over the year"}


def quota_label(quota: dict[str, Any]) -> str:
    hours = (
        f", in the hours {quota['hours']}" if quota.get("hours") else ", in its own periods" * quota["has_own_hours"]
    )
    return f"{rounded(100 * quota['share'])} % {_TIMES[quota['per']]}{hours}"


def quota_columns(result: Result, number: int) -> pd.DataFrame:
    """Those of one quota, counted from 1, without its name."""
    assert result.delivery is not None
    return result.delivery.filter(like=f"quota_{number}.").rename(columns=lambda name: name.partition(".")[2])


def delivery(result: Result) -> Section | None:
    if result.delivery is None or not result.delivery["owed_mwh"].any():
        return None
    words, quotas = Wording(result.summary), result.summary["quotas"]

    def with_total(table: pd.DataFrame) -> pd.DataFrame:
        return pd.concat([table, table.sum().to_frame("Total").T])

    whole = with_total(result.delivery)
    columns = {
        words.energy._replace(label="Owed").heading: map(words.energy.number, whole["owed_mwh"]),
        words.energy._replace(label="Delivered").heading: map(words.energy.number, whole["delivered_mwh"]),
    }
    for number in range(1, len(quotas) + 1):
        own, name = with_total(quota_columns(result, number)), f"Quota {number}, " if len(quotas) > 1 else "Quota, "
        columns[f"{name}delivered (%)"] = map(_SHARE.number, own["delivered_mwh"] / own["owed_mwh"])
        columns[f"{name}short ({words.energy.unit})"] = map(words.energy.number, own["short_mwh"].round(6))
    columns[words.money._replace(label="Penalty").heading] = map(words.money.number, whole["penalty"].round(2))
    rows = [list(row) for row in zip(whole.index, *columns.values(), strict=True)]
    named = " ".join(f"Quota {number} is {quota_label(quota)}." for number, quota in enumerate(quotas, 1))
    lead = (
        f"In the first year {words.figure('firm_share')} of the owed energy is delivered, and the penalties come to "
        f"{words.figure('firm_penalty')}. {named if len(quotas) > 1 else named.replace('Quota 1', 'The quota')}"
    )
    if any(quota["per"] == "year" for quota in quotas) and whole["penalty"].any():
        lead += " A yearly quota's shortfall and penalty stand in its last month."
    return Section(lead, TextTable("Firm delivery", ["Month", *columns], rows))


def loan_line(result: Result) -> str:
    """Which case sized the loan. Earlier releases did not note that."""
    summary, words = result.summary, Wording(result.summary)
    if not (summary.get("loan_sized_by") and summary["debt"]):
        return ""
    debt, lead = summary["finance"]["debt"], f"The loan of {words.figure('debt')}"
    base = poor = ""
    if debt.get("dscr"):
        base = f"the {'base case' if debt.get('downside') else 'cash flow'}, at a DSCR of {debt['dscr']:g}"
        base += f" on contracted and {merchant:g} on merchant income" if (merchant := debt.get("merchant_dscr")) else ""
    if case := debt.get("downside"):
        poor = (
            f"the downside case, with {percent_text(case['yield'])} of the yield, {percent_text(case['price_level'])} "
            f"of the market prices and a DSCR of {case['dscr']:g}"
        )
    match summary["loan_sized_by"]:
        case "share":
            assert result.cashflow is not None
            capex = "what the grants leave of the capex" if result.cashflow["grant"].any() else "the capex"
            return f"{lead} is {rounded(100 * debt['share'])} % of {capex}."
        case "dscr":
            return f"{lead} is sized by {base}.{' The downside case could bear more in every year.' * bool(poor)}"
        case "downside":
            return f"{lead} is sized by {poor}. The base case could bear more in every year."
        case "dscr and downside":
            assert result.loan is not None
            count = int((result.loan["downside_payment"] < result.loan["base_case_payment"]).sum())
            return f"{lead} is sized in {count} of its {debt['years']} years by {poor}. In the others it is {base}."
        case cap:
            limit = "amount" if cap == "max_amount" else f"share of the capex, {rounded(100 * debt['max_share'])} %"
            return f"{lead} is at the study's highest {limit}. The cash flow could bear more."


def certainty_table(result: Result) -> TextTable | None:
    """Contracted and merchant income apart, and what else sizes the loan."""
    if result.cashflow is None:
        return None
    table = result.cashflow.filter(_BY_CERTAINTY)
    table = table if table.drop(columns="merchant_income", errors="ignore").any(axis=None) else table[[]]
    title = "Contracted and merchant income" if len(table.columns) else "What the lenders count on"
    if result.loan is not None and result.summary["debt"]:
        table = table.join(result.loan.filter(["base_case_payment", "downside_payment", "debt_service_reserve"]))
    return None if table.empty else years_table(title, Wording(result.summary), table.rename(columns=item_label))
