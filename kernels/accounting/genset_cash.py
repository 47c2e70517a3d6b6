"""What gensets add to a settlement. Their output lowers the load that is settled, and is never sold."""

import numpy as np

from kernels.accounting.step_cash import Settled, after_costs, may_curtail, settle
from kernels.features import EXTRAS, form_for_site, with_forms
from kernels.physics.connection import after_losses, changed, is_coupled, moment, most_backfeed_mw, with_beside
from kernels.physics.gensets import COST, Gensets, above_minimum_mw, rate_per_h
from kernels.physics.operating import beside_mw
from kernels.runtime.jit import clip, inline, kernel, most
from kernels.state import Fleet, Floats, Ints, Moment, Site

HOURS, STARTS, ENERGY_MWH = range(3)


@inline
def useful_mw(now: Moment, output_mw: float, storage_mw: float) -> float:
    """The part of the sets' output that the load and the stores take. Generation gives way, and the rest is dumped."""
    if EXTRAS and is_coupled(now):
        storage_mw = most(after_losses(now, storage_mw), now.beside_mw - most_backfeed_mw(now))
    return clip(now.load_mw - storage_mw, 0.0, output_mw)


@inline
def settle_with_sets(now: Moment, output_mw: float, storage_mw: float) -> Settled:
    netted = changed(now, now.load_mw - useful_mw(now, output_mw, storage_mw), now.import_limit_mw, EXTRAS)
    return settle(netted, storage_mw, may_curtail(netted))


@inline
def cash_with_sets(
    now: Moment, gensets: Gensets, running: int, output_mw: float, storage_mw: float, penalty: float, wear: float
) -> float:
    """`step_cash`, less the sets' fuel and running cost."""
    cash_per_h = after_costs(settle_with_sets(now, output_mw, storage_mw), penalty, wear, storage_mw)
    return cash_per_h - rate_per_h(gensets, running, output_mw, COST) if running else cash_per_h


@inline
def as_operated(now: Moment, fleet: Fleet, t: int) -> tuple[Moment, float, float]:
    """Once the stores have run step `t`: the moment to settle, their power, and the mean wear on its discharge."""
    if not EXTRAS:
        return now, fleet.power_mw[0, np.uintp(t)], fleet.stores[0].wear_per_mwh
    storage_mw = wear_per_h = 0.0
    for k in range(len(fleet.stores)):
        storage_mw += fleet.power_mw[k, t]
        wear_per_h += most(fleet.power_mw[k, t], 0.0) * fleet.stores[k].wear_per_mwh
    wear = wear_per_h / storage_mw if storage_mw > 0.0 else 0.0
    return with_beside(now, beside_mw(fleet, fleet.power_mw, t)), storage_mw, wear


@with_forms(form_for_site)
@kernel
def net_of_sets(site: Site, output_mw: Floats, storage_mw: Floats, load_mw: Floats) -> None:
    """Write each step's load less `useful_mw`."""
    for t in range(np.uintp(len(load_mw))):
        now = moment(site, t)
        load_mw[t] = now.load_mw - useful_mw(now, output_mw[t], storage_mw[t])


@kernel
def part_by_set(gensets: Gensets, running: Ints, output_mw: Floats, ran: int, step_h: float, each_mw: Floats) -> Floats:
    """Write each set's output by step, and return its HOURS, STARTS and ENERGY_MWH. `ran` before the first step."""
    totals = np.zeros((3, len(gensets.sets)))
    for t in range(np.uintp(len(running))):
        now_running = running[t]
        if now_running:
            left_mw = output_mw[t] - gensets.min_mw[now_running]
            for k in range(len(gensets.sets)):
                if now_running >> k & 1:
                    above_mw = above_minimum_mw(gensets.sets[k], left_mw)
                    each_mw[k, t], left_mw = gensets.sets[k].min_mw + above_mw, left_mw - above_mw
                    totals[HOURS, k] += step_h
                    totals[STARTS, k] += ~ran >> k & 1
                    totals[ENERGY_MWH, k] += each_mw[k, t] * step_h
        ran = now_running
    return totals
