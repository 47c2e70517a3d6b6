"""flows.csv: what the page's controls need to price a simulated design again."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from kernels.state import Floats
from problems.design import Design
from problems.evaluate import Outcome
from problems.money.cashflow import CashFlow, cash_flow, income_by_certainty
from problems.money.debt import lost_in_downside
from problems.money.project import Project, project_of
from problems.money.timeline import timeline
from problems.operation.by_market import EXPOSURES, exposures_of
from problems.operation.earnings import Earnings


class Priced(NamedTuple):
    design: Design
    flow: CashFlow
    earnings: Earnings
    exposures: dict[str, Floats]  # by the names of `EXPOSURES`


def _by_price(priced: Priced, project: Project) -> dict[str, Floats]:
    """What each year's earnings rise by if a price is doubled, after a toll has taken its share and paid its fee."""
    lines = {name: line for name, line in priced.exposures.items() if not name.startswith("stores.")}
    if project.toll and lines:
        share, price = project.toll.by_year(project.finance.years)
        lines = {name: line - share * priced.exposures[f"stores.{name}"] for name, line in lines.items()}
        if "contract_price" in lines:
            lines["contract_price"] += share * price * priced.earnings.toll_mw
    return {f"by_{name}": line for name, line in lines.items()}


def _for_lenders(priced: Priced, project: Project) -> tuple[dict[str, float], dict[str, Floats]]:
    """The loan's terms, and the yearly lines besides the cash flow by which it is sized."""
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


def _row(priced: Priced, project: Project) -> dict[str, float | Floats]:
    """An array stands for a column in each year of operation."""
    design, items, start = priced.design, priced.flow.items, timeline(project.finance).start
    row: dict[str, float | Floats] = {"capex": design.capex, "opex": design.opex}
    row |= {f"{name}.capex": each.capex for name, each in design.purchases.items()}
    cells = items["replacement"] + items["augmentation"]
    row |= {"earnings": (priced.flow.before_tax - items["opex"] - cells)[start:], "new_cells": 0.0 - cells[start:]}
    row |= _by_price(priced, project)
    if design.load:
        row["by_unserved_cost"] = items["unserved"][start:]
    loan_terms, for_lenders = _for_lenders(priced, project)
    return {**row, **for_lenders, **loan_terms}


def flows_table(designs: Sequence[Priced]) -> pd.DataFrame | None:
    """None where the designs differ in terms that the table does not hold. An unset term of a loan is blank."""
    projects = [project_of(each.design) for each in designs]
    if not all(_shares_terms(each, projects[0]) for each in projects):
        return None
    rows, names, blocks = list(map(_row, designs, projects)), list[str](), []
    for name, example in {name: value for row in rows for name, value in row.items()}.items():
        lacking = np.nan if name.startswith("debt.") else 0 * example
        blocks.append(np.array([row.get(name, lacking) for row in rows], float))
        names += [f"{name}_{year + 1}" for year in range(len(example))] if isinstance(example, np.ndarray) else [name]
    return pd.DataFrame(np.column_stack(blocks), columns=names)


def _shares_terms(one: Project, other: Project) -> bool:
    """Those that the page takes from the recommended design for all: the rates, the years, grants and depreciation."""
    own = {"debt", "capex_fixed", "opex_per_year"}
    if one.finance is not other.finance and one.finance.model_dump(exclude=own) != other.finance.model_dump(
        exclude=own
    ):
        return False
    return [each._replace(capex=0) for each in one.assets] == [each._replace(capex=0) for each in other.assets]


def flows_of_one(outcome: Outcome) -> pd.DataFrame | None:
    """A new site has no return to work out."""
    design, life = outcome.design, outcome.life
    if not design.finance or design.is_new_site:
        return None
    exposures = {name: life.exposures[EXPOSURES.index(name)] for name in exposures_of([design])}
    return flows_table([Priced(design, cash_flow(project_of(design), life.earnings), life.earnings, exposures)])
