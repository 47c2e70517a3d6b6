"""The bill before and after, by line and by month."""

import math

import pandas as pd

from sizing.reports.text_tables import TextTable
from sizing.reports.wording import Wording
from sizing.results.result import Result, several_history_years

_LABELS = {
    "energy": "Energy",
    "export_credit": "Credit for exports",
    "demand": "Demand",
    "fixed": "Fixed charges",
    "minimum": "Top-up to the minimum",
    "true_up": "True-up",
    "total": "Bill",
}


def lines_of(bill: pd.DataFrame) -> dict[str, str]:
    """The labels of the lines that are not 0, by their columns' stems. The total comes last."""
    stems = [name.removesuffix("_before") for name in bill.loc[:, :"total_before"].columns if name.endswith("_before")]
    used = [stem for stem in stems if stem == "total" or bill[[f"{stem}_before", f"{stem}_after"]].any(axis=None)]
    return {stem: _LABELS.get(stem, stem.replace("demand.", "Demand, ", 1)) for stem in used}


def bill_by_line(result: Result) -> TextTable | None:
    if (bill := result.bill) is None:
        return None
    words, sums = Wording(result.summary), bill.sum()
    pairs = [
        (label, words.money, sums[f"{stem}_before"], sums[f"{stem}_after"]) for stem, label in lines_of(bill).items()
    ]
    is_mean = several_history_years(result) is not None
    peak = words.power._replace(label="Highest mean peak of a month" if is_mean else "Peak")
    pairs.append((peak.heading, peak, bill["peak_mw_before"].max(), bill["peak_mw_after"].max()))
    rows = [[label, *map(unit.number, (old, new, _saving(old, new)))] for label, unit, old, new in pairs]
    span = "The mean year" if is_mean else "Year 1" if len(bill) == 12 else "The data's span"
    return TextTable("The bill", [words.money._replace(label=span).heading, "Before", "After", "Savings"], rows)


def _saving(before: float, after: float) -> float:
    """A plan is rounded in its ninth digit, which must not show as a saving or a loss."""
    return 0.0 if math.isclose(before, after, rel_tol=1e-7) else before - after


def bill_by_month(result: Result) -> TextTable | None:
    if result.bill is None or len(result.bill) < 2:
        return None
    words = Wording(result.summary)
    columns = {
        "total_before": words.money._replace(label="Bill before"),
        "total_after": words.money._replace(label="Bill after"),
        "savings": words.money._replace(label="Savings"),
        "peak_mw_before": words.power._replace(label="Peak before"),
        "peak_mw_after": words.power._replace(label="Peak after"),
    }
    rows = [
        [str(month), *(unit.number(row[name]) for name, unit in columns.items())]
        for month, row in result.bill.iterrows()
    ]
    return TextTable("The bill by month", ["Month", *(unit.heading for unit in columns.values())], rows)
