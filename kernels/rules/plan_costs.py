"""What a day's hourly storage powers cost: the objective of the swarm plan."""

from typing import NamedTuple

import numpy as np

from kernels.accounting.metering import note_import
from kernels.accounting.step_cash import may_curtail, settle_below, uncurtailed_import_mw
from kernels.physics.connection import inverter_room_mw, moment, storage_range
from kernels.physics.ramp import Standing, ramped_step
from kernels.physics.storage_step import (
    after_leak,
    allowed_mwh,
    holding_step,
    leeway_at,
    limits,
    plain_step,
    shaped_step,
    within,
)
from kernels.runtime.jit import clip, kernel, least, most
from kernels.state import ACTIVATED_MWH, Fleet, Floats, Ints, Site


class Aim(NamedTuple):
    cost_weight: float
    tracking_weight: float  # for each kW² of mean squared error
    target_mw: Floats
    peaks_mw: Floats  # so far
    pv_only: bool


@kernel
def schedule_costs(
    day: Site, fleet: Fleet, first: int, aim: Aim, slot: Ints, wishes_mw: Floats, power_mw: Floats
) -> Floats:
    """The cost of each row of `wishes_mw`, whose column `slot[t]` applies in step `t`. Writes what they come to.

    The day starts at the fleet's step `first`.
    """
    record, leeway, count, h = fleet.stores[0], fleet.reserves.leeway, len(wishes_mw), day.step_h
    store, costs = limits(record), np.zeros(count)
    soc, allowance = np.full(count, record.soc), np.full(count, allowed_mwh(record))
    peaks_mw = np.empty((count, len(aim.peaks_mw)))
    for j in range(count):
        for peak in range(len(aim.peaks_mw)):
            peaks_mw[j, peak] = aim.peaks_mw[peak]
    for t in range(len(slot)):
        now = moment(day, t)
        low, high = storage_range(now)
        deficit, curtail = now.load_mw - now.generation_mw, may_curtail(now)
        room_mw = least(now.export_limit_mw + deficit, inverter_room_mw(now))
        if fleet.soc_min.shape[1]:
            store = within(store, fleet.soc_min[0, first + t], fleet.soc_max[0, first + t])
        activated_mwh = leeway[0, ACTIVATED_MWH, first + t] if record.holds_reserves else 0.0
        for j in range(count):
            wish = least(wishes_mw[j, slot[t]], room_mw)  # store what would be curtailed
            wish = clip(clip(wish, least(deficit, 0.0), most(deficit, 0.0)) if aim.pv_only else wish, low, high)
            if record.ramp_mw < np.inf:
                standing = Standing(
                    after_leak(store, soc[j]), power_mw[j, t - 1] if t else record.last_mw, allowance[j]
                )
                power, soc[j] = ramped_step(fleet, store, first + t, standing, wish, h)
            elif record.holds_reserves:
                left = leeway_at(leeway, 0, first + t)
                power, soc[j] = holding_step(store, left, after_leak(store, soc[j]), wish, allowance[j], h)
            elif record.shaped:
                power, soc[j] = shaped_step(record, store, after_leak(store, soc[j]), wish, allowance[j] / h)
            else:
                power, soc[j] = plain_step(store, after_leak(store, soc[j]), wish)
            rise, peak_mw = 0.0, np.inf
            if day.demand_charge:
                rise, peak_mw = note_import(day, t, uncurtailed_import_mw(now, power), peaks_mw[j])
            grid, unserved, cash = settle_below(now, power, curtail, peak_mw)
            bill = (store.wear_per_mwh * most(power, 0.0) - cash) * h + rise
            error_kw = 1000.0 * (grid - aim.target_mw[t])
            costs[j] += aim.cost_weight * bill + aim.tracking_weight * error_kw**2 / len(slot)
            costs[j] += day.unserved_penalty * unserved * h
            allowance[j] -= most(power, 0.0) * h + activated_mwh
            power_mw[j, t] = power
    return costs
