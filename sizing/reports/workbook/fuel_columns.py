"""Each genset's fuel as formulas, so that its price can be changed."""

from typing import Any

import numpy as np
import pandas as pd

from problems.money.project import Project
from problems.money.timeline import timeline
from sizing.reports.wording import Wording
from sizing.reports.workbook.yearly_sheet import Column


def fuel_columns(project: Project, flows: pd.DataFrame, summary: dict[str, Any]) -> dict[str, Column]:
    """They read the cell `fuel_price_N` of each set. Litres stay as they were simulated."""
    finance, words = project.finance, Wording(summary)
    index = timeline(finance).padded((1 + finance.price_escalation) ** np.arange(finance.years, dtype=float))
    columns, saved = {"fuel_index": Column("Fuel price index", None, index, "input number")}, []
    for n, name in enumerate(summary["gensets"]):
        price = f"fuel_price_{n}*{{fuel_index}}"
        saved.append(f"{price}*({{baseline_fuel_l_{n}}}-{{fuel_l_{n}}})")
        for word in ("hours", "fuel_l", "baseline_fuel_l", "fuel_cost", "running_cost"):
            own = f"gensets.{name}.{word}"
            formula = f"{price}*{{fuel_l_{n}}}" if word == "fuel_cost" else None
            style = "input money" if word.endswith("fuel_l") else "money"
            columns[f"{word}_{n}"] = Column(words.item(own), formula, flows[own], style)
    heading = f"{words.item('fuel_saved')}, part of {words.item('income')}"
    return {"fuel_saved": Column(heading, "+".join(saved), flows["fuel_saved"]), **columns}
