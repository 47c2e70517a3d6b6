"""Joining the better parts of two plans for the same stores."""

import numpy as np

from kernels.accounting.step_cash import step_cash
from kernels.physics.connection import moment
from kernels.physics.storage_step import soc_drawn
from kernels.runtime.jit import inline, kernel, most
from kernels.state import Floats, Record, Site

_SAME_SOC = 1e-10


@inline
def _cash(site: Site, stores: Record, plan_mw: Floats, t: int) -> float:
    total_mw = wear = 0.0
    for k in range(len(stores)):
        total_mw, wear = total_mw + plan_mw[k, t], wear + stores[k].wear_per_mwh * most(plan_mw[k, t], 0.0)
    return step_cash(moment(site, t), site.unserved_penalty, 0.0, total_mw) - wear


@kernel
def splice(site: Site, stores: Record, end_prices: Floats, plan_mw: Floats, other_mw: Floats) -> None:
    """Between any two steps at which both leave all stores at the same SOC, give `plan_mw` the better plan's powers."""
    steps, first, gain = plan_mw.shape[1], 0, 0.0
    fuller = np.zeros(len(stores))  # under the other plan
    for t in range(steps):
        differs = apart = False
        for k in range(len(stores)):
            record = stores[k]
            fuller[k] = (
                fuller[k] * (1.0 - record.leak) + soc_drawn(record, plan_mw[k, t]) - soc_drawn(record, other_mw[k, t])
            )
            differs, apart = differs or plan_mw[k, t] != other_mw[k, t], apart or abs(fuller[k]) > _SAME_SOC
            gain += fuller[k] * record.discharge_mw_per_soc * end_prices[k] * (t + 1 == steps)
        if differs:
            gain += _cash(site, stores, other_mw, t) - _cash(site, stores, plan_mw, t)
        if not apart or t + 1 == steps:
            for at in range(first, t + 1 if gain > 0.0 else first):
                for k in range(len(stores)):
                    plan_mw[k, at] = other_mw[k, at]
            first, gain = t + 1, 0.0
