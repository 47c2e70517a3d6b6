"""What a result says of a flexible connection: when each restriction holds, and what it costs.

The first year is run again without each restriction. The cost is what it then earns more, after wear and the cost of
unserved load. That leaves out a toll's or a floor's fee. Restrictions that overlap can cost more together than the sum
of their costs.
"""

from collections.abc import Collection
from typing import Any

import numpy as np

from kernels.state import Floats
from problems.base.clock import Inputs
from problems.design import Design
from problems.evaluate import Outcome
from problems.operation.bill import without_storage
from problems.operation.indicators import operating_figures
from problems.operation.restrictions import restricted_mw, unrestricted_mw
from problems.operation.year import Operation, operate

_ROUNDING = 1e-6  # of the income: two plans may differ by this much


def restriction_columns(design: Design, inputs: Inputs) -> dict[str, Floats]:
    return {f"restrictions.{name}.limit_mw": _limit_mw(design, inputs, name) for name in design.grid.restrictions}


def _limit_mw(design: Design, inputs: Inputs, name: str) -> Floats:
    """NaN in the steps in which it takes nothing away."""
    restriction = design.grid.restrictions[name]
    limit_mw = restricted_mw(design, inputs, restriction)
    return np.where(limit_mw < unrestricted_mw(design, restriction), limit_mw, np.nan)


def restriction_costs(outcome: Outcome) -> dict[str, Any]:
    """For the summary. The first year is run again without each restriction, and without all of them."""
    design, inputs, restrictions = outcome.design, outcome.inputs, outcome.design.grid.restrictions
    if not restrictions:
        return {}
    data = inputs.of_year(1)
    restricted = np.mean([_worth(design, *run) for run in outcome.first_runs], axis=0)

    def lifting(names: Collection[str]) -> dict[str, float]:
        others = {name: each for name, each in restrictions.items() if name not in names}
        freer = design.model_copy(update={"grid": design.grid.model_copy(update={"restrictions": others})})
        steps = np.mean([np.isfinite([_limit_mw(design, own, n) for n in names]).any(axis=0).sum() for own in data])
        gained = np.mean([_worth(freer, own, operate(freer, own)) for own in data], axis=0) - restricted
        figures = [steps * inputs.clock.step_h, *np.where(np.abs(gained) > _ROUNDING * np.abs(restricted), gained, 0.0)]
        words = ("hours", "cost", "baseline_cost", "unserved_mwh")
        return {word: float(value / inputs.clock.years) + 0.0 for word, value in zip(words, figures, strict=True)}

    each = {name: {"flow": own.flow, "on": own.on, **lifting([name])} for name, own in restrictions.items()}
    return {"restrictions": each, **({"all_restrictions": lifting(restrictions)} if len(each) > 1 else {})}


def _worth(design: Design, inputs: Inputs, operation: Operation) -> Floats:
    """Of the design and of the baseline, after wear and the cost of unserved load. Then less the load that fails."""
    figures, baseline = operating_figures(design, inputs, operation), without_storage(design, inputs, added=False)
    incomes = np.array([figures["income_after_wear"], baseline.income])
    failed_mwh = np.mean([each.bill.totals.unserved_mwh + each.bill.outage_mwh for each in operation.passes])
    unserved_mwh = np.array([failed_mwh, baseline.totals.unserved_mwh])
    per_mwh = design.load.unserved_cost_per_mwh if design.load else 0.0
    return np.append(incomes - per_mwh * unserved_mwh, -unserved_mwh[0])
