"""flows.csv: what the page's controls need to price a simulated design again."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from kernels.state import Floats
from problems.design import Design
from problems.evaluate import Outcome
from problems.money.cashflow import CashFlow, cash_flow, income_by_certainty
from problems.money.debt import lost_in_downside
from problems.money.project import Asset, Project, project_of
from problems.money.timeline import timeline
from problems.operation.by_market import exposures_of
from problems.operation.earnings import Earnings


class Priced(NamedTuple):
    design: Design
    project: Project
    flow: CashFlow
    earnings: Earnings
    exposures: dict[str, Floats]  # by the names of `EXPOSURES`

    @classmethod
    def of(cls, design: Design, earnings: Earnings, exposures: dict[str, Floats]) -> "Priced":
        project = project_of(design)
        return cls(design, project, cash_flow(project, earnings), earnings, exposures)


def _by_price(priced: Priced) -> dict[str, Floats]:
    """What each year's earnings rise by if a price is doubled, after a toll has taken its share and paid its fee."""
    project = priced.project
    lines = {name: line for name, line in priced.exposures.items() if not name.startswith("stores.")}
    if project.toll and lines:
        share, _ = project.toll.by_year(project.finance.years)
        lines = {name: line - share * priced.exposures[f"stores.{name}"] for name, line in lines.items()}
        if "contract_price" in lines:
            lines["contract_price"] += income_by_certainty(project, priced.earnings)["toll_fee"]
    return {f"by_{name}": line for name, line in lines.items()}


def _for_lenders(priced: Priced) -> tuple[dict[str, float], dict[str, Floats]]:
    """The loan's terms, and the yearly lines besides the cash flow by which it is sized."""
    project = priced.project
    if not (debt := project.finance.debt):
        return {}, {}
    terms = debt.model_dump(exclude={"downside"}, exclude_none=True)
    lines = {}
    if debt.merchant_dscr or debt.downside:
        parted = income_by_certainty(project, priced.earnings)
        lines = {name: parted[name] for name in ("contracted_income", "merchant_income")}
    if debt.downside:
        terms["downside_dscr"] = debt.downside.dscr
        lines["lost_in_downside"] = lost_in_downside(project, priced.earnings)
    return {f"debt.{name}": value for name, value in terms.items()}, lines


def _row(priced: Priced) -> dict[str, float | Floats]:
    """An array stands for a column in each year of operation."""
    design, items, start = priced.design, priced.flow.items, timeline(priced.project.finance).start
    row: dict[str, float | Floats] = {"capex": design.capex, "opex": design.opex}
    row |= {f"{name}.capex": each.capex for name, each in design.purchases.items()}
    cells = items["replacement"] + items["augmentation"]
    row |= {"earnings": (priced.flow.before_tax - items["opex"] - cells)[start:], "new_cells": 0.0 - cells[start:]}
    row |= _by_price(priced)
    if design.load:
        row["by_unserved_cost"] = items["unserved"][start:]
    loan_terms, for_lenders = _for_lenders(priced)
    return {**row, **for_lenders, **loan_terms}


def flows_table(designs: Sequence[Priced]) -> pd.DataFrame | None:
    """None where the designs differ in terms that the table does not hold. An unset term of a loan is blank."""
    if not all(_shares_terms(each.project, designs[0].project) for each in designs):
        return None
    rows, names, blocks = list(map(_row, designs)), list[str](), []
    for name, example in {name: value for row in rows for name, value in row.items()}.items():
        lacking = np.nan if name.startswith("debt.") else 0 * example
        blocks.append(np.array([row.get(name, lacking) for row in rows], float))
        names += [f"{name}_{year + 1}" for year in range(len(example))] if isinstance(example, np.ndarray) else [name]
    return pd.DataFrame(np.column_stack(blocks), columns=names)


def _shares_terms(one: Project, other: Project) -> bool:
    """Those that the page takes from the recommended design for all: the rates, the years, grants and depreciation."""

    def rates(project: Project) -> dict[str, Any]:
        return project.finance.model_dump(exclude={"debt", "capex_fixed", "opex_per_year"})

    def asset_terms(project: Project) -> list[Asset]:
        return [asset._replace(capex=0) for asset in project.assets]

    has_same_rates = one.finance is other.finance or rates(one) == rates(other)
    return has_same_rates and asset_terms(one) == asset_terms(other)


def flows_of_one(outcome: Outcome) -> pd.DataFrame | None:
    """A new site has no return to work out."""
    design, life = outcome.design, outcome.life
    if not design.finance or design.is_new_site:
        return None
    exposures = {name: life.exposures[name] for name in exposures_of([design])}
    return flows_table([Priced.of(design, life.earnings, exposures)])
