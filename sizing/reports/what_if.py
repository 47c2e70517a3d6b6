"""What the page's controls need to price the simulated designs again. what_if.js does the pricing."""

from typing import Any

import numpy as np
import pandas as pd

from problems.base.figures import FINANCE, LOAN, RISK
from problems.money.project import Project
from problems.money.timeline import timeline, written_off
from sizing.reports.wording import Wording
from sizing.results.project import project_in
from sizing.results.result import Result, choices_of

_PRICED_AGAIN = ("npv", "irr", "capex", "hurdle_npv")
_OF_MONEY = {*FINANCE, *LOAN, *RISK, "cost_of_energy", "break_even_per_mwh", "added_npv", "added_irr"}
_GROUPS = ("generation", "storage")


def _constraints(result: Result) -> dict[str, dict[str, float]]:
    return dict(result.study.get("search", {}).get("constraints", {}))


def why_no_controls(result: Result) -> str:
    names = [*result.summary["search"]["objectives"], *_constraints(result)]
    if other := [name for name in names if name.split(".")[-1] in _OF_MONEY and name not in _PRICED_AGAIN]:
        return f"This page cannot price the designs again, since the search is about {', '.join(other)}."
    return ""


def _terms(project: Project) -> list[dict[str, Any]]:
    """For each asset. Without a grant of its own, it shares that of the project."""
    finance = project.finance
    return [
        {
            "grant": asset.grant and asset.grant.model_dump(),
            "credit": (credit := asset.tax_credit or finance.tax_credit) and credit.model_dump(),
            "writtenOff": written_off(finance, asset.depreciation).tolist(),
        }
        for asset in project.assets
    ]


def _capex(flows: pd.DataFrame, project: Project) -> Any:
    """Design by asset by kind: generation, storage and all else."""
    names = [asset.name for asset in project.assets[:-1]]
    capex = np.zeros((len(flows), len(project.assets), len(_GROUPS) + 1))
    for column in flows.filter(regex=r"\.capex$"):
        name = str(column).removesuffix(".capex")
        kind = _GROUPS.index(group) if (group := name.split(".")[0]) in _GROUPS else -1
        capex[:, names.index(name) if name in names else -1, kind] += flows[column]
    capex[:, -1, -1] += np.maximum(flows["capex"] - capex.sum(axis=(1, 2)), 0.0)
    return capex


def _short(values: Any) -> list[float]:
    return [float(f"{value:.9g}") for value in values]


def what_if_data(result: Result) -> dict[str, Any] | None:
    if result.flows is None or result.evaluations is None or why_no_controls(result):
        return None
    summary, words, flows, project = result.summary, Wording(result.summary), result.flows, project_in(result.summary)
    rows, finance, time = result.evaluations.iloc[flows["evaluation"] - 1], project.finance, timeline(project.finance)
    goals, choices = [*summary["search"]["objectives"], *_constraints(result)], choices_of(result)
    capex, cells = _capex(flows, project), flows.filter(regex="^new_cells_").to_numpy()
    earnings, ends = flows.filter(regex="^earnings_").to_numpy(), _ends(rows, choices, words)
    designs = [
        {
            "sizes": ", ".join(f"{words(key).label} {words(key).text(row[key])}" for key in choices),
            "ends": ends[k],
            "capex": capex[k].tolist(),
            "opex": float(flows["opex"].iloc[k]),
            "earnings": _short(earnings[k]),
            "cells": _short(cells[k]) if cells[k].any() else [],
            "figures": {name: None if pd.isna(row[name]) else row[name] for name in goals if name not in _PRICED_AGAIN},
        }
        for k, row in enumerate(rows.to_dict("records"))
    ]
    return {
        "designs": designs,
        "assets": _terms(project),
        "grant": finance.grant and finance.grant.model_dump(),
        "start": time.start,
        "building": time.building.tolist(),
        "costIndex": time.costs.tolist(),
        "endShare": finance.salvage_share - finance.decommissioning_share * float(time.costs[-1]),
        "refundsLosses": finance.tax_losses == "refund",
        "objectives": summary["search"]["objectives"],
        "constraints": _constraints(result),
        "currency": words.currency,
        "controls": _controls(result, project, capex),
        "tried": len(result.evaluations),
        "isRough": bool(rows.get("interpolated", pd.Series()).any()),
    }


def _ends(rows: pd.DataFrame, choices: list[str], words: Wording) -> list[list[str]]:
    """For each design, the choices in which none that was tried goes further."""
    ends: list[list[str]] = [[] for _ in range(len(rows))]
    for key in choices:
        if pd.api.types.is_numeric_dtype(values := rows[key]) and values.nunique() > 2:
            low, high = values.min(), values.max()
            near = 0.005 * (high - low)
            for place in np.flatnonzero((values >= high - near) | ((values <= low + near) & (low > near))):
                ends[place].append(words(key).label)
    return ends


def _controls(result: Result, project: Project, capex: Any) -> list[dict[str, Any]]:
    """All in per cent. The study's own value lies on each slider's steps."""

    def rate(name: str, label: str, value: float, most: float, step: float) -> dict[str, Any]:
        value = round(100 * value, 9)
        low = round(value % step, 9) if value >= 0 else value
        return {"name": name, "label": label, "value": value, "min": low, "max": max(most, value), "step": step}

    assert result.flows is not None
    generators = "PV" if list(result.summary["generation"]) == ["pv"] else "Generation"
    costs = {
        "generation": (f"{generators} cost", capex[..., 0].any()),
        "storage": ("Battery cost, new cells included", capex[..., 1].any()),
        "opex": ("O&M", result.flows["opex"].any()),
    }
    controls = [
        {"name": name, "label": label, "value": 100, "min": 30, "max": 170, "step": 1}
        for name, (label, counts) in costs.items()
        if counts
    ]
    controls.append(rate("discount", "Discount rate", project.finance.discount_rate, 20, 0.25))
    if (hurdle := result.study.get("search", {}).get("hurdle_rate")) is not None:
        controls.append(rate("hurdle", "Hurdle rate", hurdle, 25, 0.25))
    return [*controls, rate("tax", "Tax rate", project.finance.tax_rate, 60, 0.5)]
