"""Several stores on the exact kernel, each planned on what the others leave.

Turn by turn alone, they stick at a corner of the cash, such as where the site neither buys nor sells: no store can
take over another's work by itself. So the turns start again from the best plan scaled off its corners, in both orders,
and each new plan gives the best one the stretches in which it earns more.
"""

from collections.abc import Sequence

import numpy as np

from kernels.exact.splicing import splice
from kernels.state import Course, Floats, Record, Site
from problems.dispatch.plans.one_store import plan_alone, worth_of

_RESTARTS = (0.0, 0.5, 1.3, 0.8)  # times the best plan so far


def plan_in_turn(site: Site, stores: Record, courses: Sequence[Course], end_prices: Floats) -> Floats:
    """Store by step."""
    working = np.flatnonzero(stores["power_mw"]).tolist()

    def turns(start_mw: Floats, order: list[int]) -> Floats:
        plan_mw = start_mw.copy()
        for k in order:
            rest = site._replace(load_mw=site.load_mw - (plan_mw.sum(axis=0) - plan_mw[k]))
            plan_mw[k] = plan_alone(rest, stores[k : k + 1], courses[k], end_prices[k])[0]
        return plan_mw

    order = sorted(working, key=lambda k: (stores["wear_per_mwh"][k], -stores["charge_efficiency"][k]))
    joined_mw = np.zeros((len(stores), len(site.hour)))
    found: list[Floats] = []
    for scale in _RESTARTS:
        found += [turns(joined_mw * scale, each) for each in (order, order[::-1])]
        if not scale:
            joined_mw = found[0].copy()
        for plan_mw in found[-2:]:
            splice(site, stores, end_prices, joined_mw, plan_mw)
    # A joined plan may pass a cycle limit. Only what the kernel planned last is sure to keep every limit.
    found.append(turns(joined_mw, order))
    return max(found, key=lambda plan_mw: worth_of(site, stores, plan_mw, end_prices))
