"""What one more part, or one step up in size, adds to a cash flow."""

from typing import Any

import numpy as np

from kernels.state import Floats
from problems.base.clock import Inputs
from problems.base.figures import Figures
from problems.design import Design
from problems.money.returns import NPV_ROUNDING, rate_of_return
from problems.money.risk import net_flow, present_value
from problems.money.without_stores import Alternative, best_without
from problems.operation.earnings import Earnings
from problems.operation.lives import Lives


def added_figures(design: Design, inputs: Inputs, earnings: Earnings, lives: Lives) -> Figures:
    """For each store, of the design's cash flow less that of what would be built without the store."""
    figures: Figures = {}
    for name in (name for name, store in design.storage.items() if store.works):
        added = net_flow(design, earnings) - best_without(design, inputs, (name,), lives).flow
        figures[f"storage.{name}.added_npv"] = float(present_value(design, added))
        figures[f"storage.{name}.added_irr"] = rate_of_return(added).rate
    return figures


def parts(design: Design, inputs: Inputs, earnings: Earnings, lives: Lives) -> list[dict[str, Any]]:
    """From the existing site: first all but the stores, then each store in the study's order."""
    names, rows = tuple(name for name, store in design.storage.items() if store.works), []
    whole = Alternative(design.capex, net_flow(design, earnings))
    before, capex_before = 0 * whole.flow, 0.0
    for count in range(len(names) + 1):
        left_out = names[count:]
        capex, flow = best_without(design, inputs, left_out, lives) if left_out else whole
        added = flow - before
        if count or capex or abs(present_value(design, added)) > NPV_ROUNDING:
            rows.append(
                {
                    "store": names[count - 1] if count else None,
                    "added_capex": capex - capex_before,
                    "added_npv": float(present_value(design, added)),
                    "added_irr": rate_of_return(added).rate,
                    "npv": float(present_value(design, flow)),
                }
            )
        before, capex_before = flow, capex
    return rows


def _step_irr(lower: Floats, higher: Floats) -> float:
    rate = rate_of_return(higher - lower).rate
    return np.nan if rate is None else rate


def ladder(flows: Floats) -> dict[str, Floats]:
    """`flows` holds a cash flow for each design, by rising capex. The first step is up from buying nothing.

    A step between close neighbours is noisy. So rungs are found as in incremental analysis: a design is passed over
    where the step beyond it earns as much as the step up to it. The rungs' rates then fall.
    """
    flows = np.vstack((0 * flows[:1], flows))

    def merit(lower: int, higher: int) -> float:
        rate = _step_irr(flows[lower], flows[higher])
        return float(np.copysign(np.inf, (flows[higher] - flows[lower]).sum())) if np.isnan(rate) else rate

    rungs = [0]
    for row in range(1, len(flows)):
        while len(rungs) > 1 and merit(rungs[-1], row) >= merit(rungs[-2], rungs[-1]):
            rungs.pop()
        rungs.append(row)
    rung_irr = np.full(len(flows), np.nan)
    rung_irr[rungs[1:]] = list(map(_step_irr, flows[rungs[:-1]], flows[rungs[1:]]))
    return {"step_irr": np.array(list(map(_step_irr, flows[:-1], flows[1:]))), "rung_irr": rung_irr[1:]}
