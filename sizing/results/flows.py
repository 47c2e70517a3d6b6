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
from problems.money.project import project_of
from problems.money.timeline import timeline
from problems.operation.by_market import EXPOSURES, exposures_of
from problems.operation.earnings import Earnings


class Priced(NamedTuple):
    design: Design
    flow: CashFlow
    earnings: Earnings
    exposures: dict[str, Floats]  # by the names of `EXPOSURES`


def _by_price(priced: Priced) -> dict[str, Floats]:
    """What each year's earnings rise by if a price is doubled, after a toll has taken its share and paid its fee."""
    lines = {name: line for name, line in priced.exposures.items() if not name.startswith("stores.")}
    project = project_of(priced.design)
    if project.toll and lines:
        share, price = project.toll.by_year(project.finance.years)
        lines = {name: line - share * priced.exposures[f"stores.{name}"] for name, line in lines.items()}
        if "contract_price" in lines:
            lines["contract_price"] += share * price * priced.earnings.toll_mw
    return {f"by_{name}": line for name, line in lines.items()}


def _for_lenders(priced: Priced) -> tuple[dict[str, float], dict[str, Floats]]:
    """The loan's terms, and the yearly lines besides the cash flow by which it is sized."""
    project = project_of(priced.design)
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


def _row(priced: Priced) -> dict[str, float]:
    design, items = priced.design, priced.flow.items
    start = timeline(project_of(design).finance).start
    row = {"capex": design.capex, "opex": design.opex}
    row |= {f"{name}.capex": each.capex for name, each in design.purchases.items()}
    cells = items["replacement"] + items["augmentation"]
    lines = {"earnings": (priced.flow.before_tax - items["opex"] - cells)[start:], "new_cells": 0.0 - cells[start:]}
    lines |= _by_price(priced) | ({"by_unserved_cost": items["unserved"][start:]} if items["unserved"].any() else {})
    loan_terms, for_lenders = _for_lenders(priced)
    for name, line in (lines | for_lenders).items():
        row |= {f"{name}_{year}": value for year, value in enumerate(line.tolist(), 1)}
    return row | loan_terms


def _shared_terms(design: Design) -> tuple[object, ...]:
    """What the page takes from the recommended design for all: the rates, the years, grants and depreciation."""
    project = project_of(design)
    finance = [value for name, value in project.finance if name not in ("debt", "capex_fixed", "opex_per_year")]
    return *finance, *(asset._replace(capex=0) for asset in project.assets)


def flows_table(designs: Sequence[Priced]) -> pd.DataFrame | None:
    """None where the designs differ in terms that the table does not hold. An unset term of a loan is blank."""
    if len({_shared_terms(each.design) for each in designs}) > 1:
        return None
    rows = [_row(each) for each in designs]
    lacking = {name: np.nan if name.startswith("debt.") else 0.0 for row in rows for name in row}
    return pd.DataFrame(np.array([list((lacking | row).values()) for row in rows], float), columns=list(lacking))


def flows_of_one(outcome: Outcome) -> pd.DataFrame | None:
    """A new site has no return to work out."""
    design, life = outcome.design, outcome.life
    if not design.finance or design.is_new_site:
        return None
    exposures = {name: life.exposures[EXPOSURES.index(name)] for name in exposures_of([design])}
    return flows_table([Priced(design, cash_flow(project_of(design), life.earnings), life.earnings, exposures)])
