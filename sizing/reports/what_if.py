"""What the page's controls need to price the simulated designs again. what_if.js does the pricing."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from problems.base.figures import FINANCE, LOAN, RISK
from problems.base.words import with_commas
from problems.money.project import Project
from problems.money.timeline import timeline, written_off
from sizing.reports.controls import PRICES, control_notes, cost_controls, price_controls, rate_controls, weighty_prices
from sizing.reports.wording import Wording
from sizing.results.project import project_in
from sizing.results.result import Result, choices_of

_PRICED_AGAIN = ("npv", "irr", "capex", "hurdle_npv")
_OF_MONEY = {*FINANCE, *LOAN, *RISK, "cost_of_energy", "break_even_per_mwh", "added_npv", "added_irr"}
_DIGITS = 10
_GROUPS = ("generation", "storage")


def _has_many(result: Result) -> bool:
    """Whether the controls choose among a search's designs. Otherwise they have the page's own design."""
    return result.flows is not None and "evaluation" in result.flows


def _objectives(result: Result) -> dict[str, str]:
    return dict(result.summary["search"]["objectives"]) if _has_many(result) else {"npv": "max"}


def _constraints(result: Result) -> dict[str, dict[str, float]]:
    return dict(result.study.get("search", {}).get("constraints", {})) if _has_many(result) else {}


def _goals(result: Result) -> list[str]:
    return [*_objectives(result), *_constraints(result)]


def _priced_again(result: Result) -> tuple[str, ...]:
    """Earlier releases kept nothing about the designs' loans."""
    has_loans = result.flows is not None and "debt.rate" in result.flows and result.flows["debt.rate"].notna().all()
    return (*_PRICED_AGAIN, *LOAN) if has_loans else _PRICED_AGAIN


def why_no_controls(result: Result) -> str:
    words, known = Wording(result.summary), _priced_again(result)
    other = [words.inline(name) for name in _goals(result) if name.split(".")[-1] in _OF_MONEY and name not in known]
    if not other:
        return ""
    return f"This page has no sliders, since it cannot work out the {with_commas(other)} of each design again."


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


def _short(line: Any) -> Any:
    """To ten digits of its largest amount, which keeps the page small."""
    return line.round(_DIGITS - math.ceil(math.log10(np.abs(line).max() + 1)))


def _lines(flows: pd.DataFrame, names: Iterable[str]) -> dict[str, Any]:
    """Design by year, for those of these lines that `flows` has."""
    lines = {name: flows.filter(regex=rf"^{name}_\d+$").to_numpy() for name in names}
    return {name: _short(line) for name, line in lines.items() if line.size}


def _loans(flows: pd.DataFrame) -> tuple[list[dict[str, float]], list[int | None]]:
    """The terms of each loan that some design has, and for each design which one that is."""
    loans: list[dict[str, float]] = []
    places: list[int | None] = []
    table = flows.filter(regex=r"^debt\.")
    names = [str(name).removeprefix("debt.") for name in table.columns]
    for row in table.to_numpy().tolist():
        terms = {name: value for name, value in zip(names, row, strict=True) if not math.isnan(value)}
        if terms and terms not in loans:
            loans.append(terms)
        places.append(loans.index(terms) if terms else None)
    return loans, places


def _sizes(words: Wording, choices: list[str], rows: pd.DataFrame) -> list[str]:
    """Each design in words. An offer's name needs no label before it."""
    columns = []
    for key in choices:
        quantity = words(key)
        label = "" if key in words.summary.get("offers", ()) else f"{quantity.label} "
        columns.append([label + quantity.text(value) for value in rows[key]])
    return [", ".join(column[place] for column in columns) for place in range(len(rows))]


def what_if_data(result: Result) -> dict[str, Any] | None:
    if result.flows is None or why_no_controls(result):
        return None
    words, flows, project = Wording(result.summary), result.flows, project_in(result.summary)
    rows, choices = pd.DataFrame({"interpolated": [False]}), list[str]()
    if result.evaluations is not None and _has_many(result):
        rows, choices = result.evaluations.iloc[flows["evaluation"] - 1], choices_of(result)
    finance, time = project.finance, timeline(project.finance)
    fixed_goals = [name for name in _goals(result) if name not in _priced_again(result)]
    capex, ends, (loans, loan_of) = _capex(flows, project), _ends(rows, choices, words), _loans(flows)
    sizes = _sizes(words, choices, rows)
    earnings, cells = _lines(flows, ("earnings", "new_cells")).values()
    for_lenders = _lines(flows, ("contracted_income", "merchant_income", "lost_in_downside"))
    # A goal such as the income would move with the prices, and the page cannot follow that.
    is_about_income = any(words(name).is_money for name in fixed_goals)
    by_price = {} if is_about_income else weighty_prices(_lines(flows, (f"by_{name}" for name in PRICES)))
    designs = [
        {
            "sizes": sizes[k],
            "ends": ends[k],
            "capex": capex[k].tolist(),
            "opex": float(flows["opex"].iloc[k]),
            "earnings": earnings[k].tolist(),
            "cells": cells[k].tolist() if cells[k].any() else [],
            "byPrice": {name: line[k].tolist() for name, line in by_price.items()},
            "loan": loan_of[k],
            **{name: line[k].tolist() for name, line in for_lenders.items()},
            "figures": {name: None if pd.isna(row[name]) else row[name] for name in fixed_goals},
        }
        for k, row in enumerate(rows[fixed_goals].reset_index().to_dict("records"))
    ]
    return {
        "loans": loans,
        "designs": designs,
        "assets": _terms(project),
        "grant": finance.grant and finance.grant.model_dump(),
        "start": time.start,
        "building": time.building.tolist(),
        "costIndex": time.costs.tolist(),
        "endShare": finance.salvage_share - finance.decommissioning_share * float(time.costs[-1]),
        "refundsLosses": finance.tax_losses == "refund",
        "objectives": list(_objectives(result).items()),  # their order breaks a tie, and JSON tables lose it
        "constraints": _constraints(result),
        "currency": words.currency,
        "controls": [
            *price_controls(by_price),
            *cost_controls(result, capex),
            *rate_controls(result, loans, has_many=_has_many(result)),
        ],
        "notes": control_notes(result, by_price),
        "hasMany": _has_many(result),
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
