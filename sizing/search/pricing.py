"""The simulated designs' cash flows: the ladder up the front, and what the page needs to price them again.

The page's controls get up to 1,200 designs. A sweep of over 30,000 keeps no earnings, so 300 designs of its front are
simulated again. Under [solve] each design has a price of its own, so there is no ladder, and the controls have the
recommended design alone.
"""

import numpy as np
import pandas as pd

from kernels.state import Ints
from problems.base.thinning import evenly
from problems.money.increments import ladder
from problems.money.risk import present_value
from problems.operation.earnings import unpacked
from problems.space.assumptions import is_choice
from sizing.results.flows import Priced, flows_table
from sizing.search.ledger import Ledger

_MOST_PRICED = 1200
_MOST_SIMULATED_AGAIN = 300  # in a sweep that was too large to keep each design's earnings


def _thinned(places: Ints, most: int) -> Ints:
    return places[evenly(len(places), most)]


class Pricing:
    """Of the designs under one set of assumptions, which have finance."""

    def __init__(self, ledger: Ledger, among: Ints, front: Ints, recommended: int) -> None:
        self._ledger, self._points = ledger, list(ledger.places)
        self._known: dict[int, Priced] = {}
        is_carried = bool(ledger.evaluator.years)
        self._front = np.union1d(front if is_carried else _thinned(front, _MOST_SIMULATED_AGAIN), recommended)
        shown = np.union1d(_thinned(self._front, _MOST_PRICED // 2), recommended)
        others = np.setdiff1d(among[~np.isnan(ledger.figure("npv")[among])], shown)
        self._priced = np.union1d(shown, _thinned(others, (_MOST_PRICED - len(shown)) * is_carried))

    def _of(self, place: int) -> Priced:
        if place not in self._known:
            evaluator, point = self._ledger.evaluator, self._points[place]
            design = evaluator.model.design(point)[0]
            assert design.finance is not None
            if evaluator.years:
                earnings = unpacked(self._ledger.earnings([place])[0], evaluator.lines, design.finance.years)
                exposures = self._ledger.exposures(place, design.finance.years)
            else:
                life = evaluator.model.evaluate(point, evaluator.effort._replace(year_step=1, exposures=True)).life
                earnings, exposures = life.earnings, {name: life.exposures[name] for name in evaluator.exposures}
            self._known[place] = Priced.of(design, earnings, exposures)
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
        table = flows_table([self._of(place) for place in self._priced.tolist()])
        if table is not None:
            table.insert(0, "evaluation", self._priced + 1)
        return table
