"""The simulated designs' cash flows: the ladder up the front, and what the page needs to price them again."""

from typing import Any

import numpy as np
import pandas as pd

from kernels.state import Ints
from problems.base.thinning import evenly
from problems.design import Design
from problems.money.cashflow import CashFlow, cash_flow
from problems.money.increments import ladder
from problems.money.project import project_of
from problems.money.risk import present_value
from problems.money.timeline import timeline
from problems.operation.earnings import unpacked
from problems.space.assumptions import is_choice
from sizing.search.ledger import Ledger

_MOST_PRICED = 1200
_MOST_SIMULATED_AGAIN = 300  # in a sweep that was too large to keep each design's earnings


def _thinned(places: Ints, most: int) -> Ints:
    return places[evenly(len(places), most)]


class Pricing:
    """Of the designs under one set of assumptions, which have finance."""

    def __init__(self, ledger: Ledger, among: Ints, front: Ints, recommended: int) -> None:
        self._ledger, self._points = ledger, list(ledger.places)
        self._known: dict[int, tuple[Design, CashFlow]] = {}
        is_carried = bool(ledger.evaluator.years)
        self._front = np.union1d(front if is_carried else _thinned(front, _MOST_SIMULATED_AGAIN), recommended)
        shown = np.union1d(_thinned(self._front, _MOST_PRICED // 2), recommended)
        others = np.setdiff1d(among[~np.isnan(ledger.figure("npv")[among])], shown)
        self._priced = np.union1d(shown, _thinned(others, (_MOST_PRICED - len(shown)) * is_carried))

    def _of(self, place: int) -> tuple[Design, CashFlow]:
        if place not in self._known:
            evaluator, point = self._ledger.evaluator, self._points[place]
            design = evaluator.model.design(point)[0]
            assert design.finance is not None
            if evaluator.years:
                earnings = unpacked(self._ledger.earnings([place])[0], evaluator.lines, design.finance.years)
            else:
                earnings = evaluator.model.evaluate(point, evaluator.effort._replace(year_step=1)).life.earnings
            self._known[place] = design, cash_flow(project_of(design), earnings)
        return self._known[place]

    def ladder(self, evaluations: pd.DataFrame) -> pd.DataFrame:
        choices = [each.key for each in self._ledger.evaluator.model.variables if is_choice(each)]
        table = evaluations.iloc[self._front].sort_values(["capex", "npv"])[[*choices, "capex", "npv", "irr"]]
        flows = np.array([self._of(place)[1].net for place in table.index])
        steps = {
            "step_capex": np.diff(table["capex"], prepend=0.0),
            "step_npv": np.diff(present_value(self._of(table.index[0])[0], flows), prepend=0.0),
        }
        return table.assign(**steps, **ladder(flows)).reset_index(drop=True)

    def flows(self) -> pd.DataFrame | None:
        """None where the designs differ in their grants, credits or depreciation."""
        rows, terms = [], set()
        for place in self._priced.tolist():
            design, flow = self._of(place)
            project = project_of(design)
            terms.add(tuple(asset._replace(capex=0) for asset in project.assets))
            time, items = timeline(project.finance), flow.items
            row: dict[str, Any] = {"evaluation": place + 1, "capex": design.capex, "opex": design.opex}
            row |= {f"{name}.capex": each.capex for name, each in design.purchases.items()}
            cells = items["replacement"] + items["augmentation"]
            for name, line in (("earnings", flow.before_tax - items["opex"] - cells), ("new_cells", 0.0 - cells)):
                row |= {f"{name}_{year}": value for year, value in enumerate(line[time.start :].tolist(), 1)}
            rows.append(row)
        return pd.DataFrame(rows).fillna(0.0) if len(terms) == 1 else None
