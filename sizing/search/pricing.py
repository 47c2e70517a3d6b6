"""The simulated designs' cash flows: the ladder up the front, and what the page needs to price them again."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from kernels.state import Floats, Ints
from problems.base.thinning import evenly
from problems.design import Design
from problems.money.cashflow import CashFlow, cash_flow, income_by_certainty
from problems.money.debt import lost_in_downside
from problems.money.increments import ladder
from problems.money.project import project_of
from problems.money.risk import present_value
from problems.money.timeline import timeline
from problems.operation.earnings import Earnings, unpacked
from problems.space.assumptions import is_choice
from sizing.search.ledger import Ledger

_MOST_PRICED = 1200
_MOST_SIMULATED_AGAIN = 300  # in a sweep that was too large to keep each design's earnings


def _thinned(places: Ints, most: int) -> Ints:
    return places[evenly(len(places), most)]


class _Priced(NamedTuple):
    design: Design
    flow: CashFlow
    earnings: Earnings
    exposures: dict[str, Floats]  # by the names of `EXPOSURES`


def _by_price(priced: _Priced) -> dict[str, Floats]:
    """What each year's earnings rise by if a price is doubled, after a toll has taken its share and paid its fee."""
    lines = {name: line for name, line in priced.exposures.items() if not name.startswith("stores.")}
    project = project_of(priced.design)
    if project.toll and lines:
        share, price = project.toll.by_year(project.finance.years)
        lines = {name: line - share * priced.exposures[f"stores.{name}"] for name, line in lines.items()}
        if "contract_price" in lines:
            lines["contract_price"] += share * price * priced.earnings.toll_mw
    return {f"by_{name}": line for name, line in lines.items()}


def _for_lenders(priced: _Priced) -> tuple[dict[str, float], dict[str, Floats]]:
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


class Pricing:
    """Of the designs under one set of assumptions, which have finance."""

    def __init__(self, ledger: Ledger, among: Ints, front: Ints, recommended: int) -> None:
        self._ledger, self._points = ledger, list(ledger.places)
        self._known: dict[int, _Priced] = {}
        is_carried = bool(ledger.evaluator.years)
        self._front = np.union1d(front if is_carried else _thinned(front, _MOST_SIMULATED_AGAIN), recommended)
        shown = np.union1d(_thinned(self._front, _MOST_PRICED // 2), recommended)
        others = np.setdiff1d(among[~np.isnan(ledger.figure("npv")[among])], shown)
        self._priced = np.union1d(shown, _thinned(others, (_MOST_PRICED - len(shown)) * is_carried))

    def _of(self, place: int) -> _Priced:
        if place not in self._known:
            evaluator, point = self._ledger.evaluator, self._points[place]
            design = evaluator.model.design(point)[0]
            assert design.finance is not None
            if evaluator.years:
                earnings = unpacked(self._ledger.earnings([place])[0], evaluator.lines, design.finance.years)
                exposures = self._ledger.exposures(place)[:, : design.finance.years]
            else:
                life = evaluator.model.evaluate(point, evaluator.effort._replace(year_step=1)).life
                earnings, exposures = life.earnings, evaluator.exposures_in(life)
            by_name = dict(zip(evaluator.exposures, exposures, strict=True))
            self._known[place] = _Priced(design, cash_flow(project_of(design), earnings), earnings, by_name)
        return self._known[place]

    def ladder(self, evaluations: pd.DataFrame) -> pd.DataFrame:
        choices = [each.key for each in self._ledger.evaluator.model.variables if is_choice(each)]
        table = evaluations.iloc[self._front].sort_values(["capex", "npv"])[[*choices, "capex", "npv", "irr"]]
        flows = np.array([self._of(place).flow.net for place in table.index])
        steps = {
            "step_capex": np.diff(table["capex"], prepend=0.0),
            "step_npv": np.diff(present_value(self._of(table.index[0]).design, flows), prepend=0.0),
        }
        return table.assign(**steps, **ladder(flows)).reset_index(drop=True)

    def flows(self) -> pd.DataFrame | None:
        """None where the designs differ in their grants, credits or depreciation."""
        rows, terms = [], set()
        for place in self._priced.tolist():
            priced = self._of(place)
            design, flow, project = priced.design, priced.flow, project_of(priced.design)
            terms.add(tuple(asset._replace(capex=0) for asset in project.assets))
            time, items = timeline(project.finance), flow.items
            row: dict[str, Any] = {"evaluation": place + 1, "capex": design.capex, "opex": design.opex}
            row |= {f"{name}.capex": each.capex for name, each in design.purchases.items()}
            cells = items["replacement"] + items["augmentation"]
            earnings = flow.before_tax - items["opex"] - cells
            lines = {"earnings": earnings[time.start :], "new_cells": 0.0 - cells[time.start :]}
            loan_terms, for_lenders = _for_lenders(priced)
            for name, line in (lines | _by_price(priced) | for_lenders).items():
                row |= {f"{name}_{year}": value for year, value in enumerate(line.tolist(), 1)}
            rows.append(row | loan_terms)
        table = pd.DataFrame(rows)
        amounts = [name for name in table.columns if not name.startswith("debt.")]  # a term that is not set stays blank
        return table.fillna(dict.fromkeys(amounts, 0.0)) if len(terms) == 1 else None
