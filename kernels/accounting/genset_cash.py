"""What gensets add to a settlement. Their output lowers the load that is settled, and is never sold."""

import numpy as np

from kernels.accounting.step_cash import Settled, after_costs, may_curtail, settle
from kernels.features import EXTRAS, form_for_site, with_forms
from kernels.physics.connection import (
    after_losses,
    changed,
    clipped_mw,
    is_coupled,
    moment,
    most_backfeed_mw,
    with_beside,
)
from kernels.physics.gensets import COST, Gensets, rate_per_h, share_of_set_mw
from kernels.physics.operating import beside_mw
from kernels.runtime.jit import clip, inline, kernel, most, summing_kernel
from kernels.state import Fleet, Floats, Ints, Moment, Site


@inline
def useful_mw(now: Moment, output_mw: float, storage_mw: float) -> float:
    """The part of the sets' output that the load and the stores take. Generation gives way, and the rest is dumped."""
    if EXTRAS and is_coupled(now):
        recovered_mw = clip(now.beside_mw - storage_mw, 0.0, clipped_mw(now))  # that never passes the inverter
        storage_mw = most(after_losses(now, storage_mw) + recovered_mw, now.beside_mw - most_backfeed_mw(now))
    return clip(now.load_mw - storage_mw, 0.0, output_mw)


@inline
def less_sets(now: Moment, output_mw: float, storage_mw: float) -> Moment:
    """The step as the connection sees it."""
    return changed(now, now.load_mw - useful_mw(now, output_mw, storage_mw), now.import_limit_mw, EXTRAS)


@inline
def settle_with_sets(now: Moment, output_mw: float, storage_mw: float) -> Settled:
    netted = less_sets(now, output_mw, storage_mw)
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
@summing_kernel
def net_of_sets(site: Site, output_mw: Floats, storage_mw: Floats, left_mw: Floats) -> tuple[float, float]:
    """Write each step's load less `useful_mw`. Return the whole load and that useful output, in MWh."""
    load_mw = given_mw = 0.0
    for t in range(np.uintp(len(left_mw))):
        now = moment(site, t)
        own_mw = useful_mw(now, output_mw[t], storage_mw[t])
        left_mw[t], load_mw, given_mw = now.load_mw - own_mw, load_mw + now.load_mw, given_mw + own_mw
    return load_mw * site.step_h, given_mw * site.step_h


@summing_kernel
def use_of_set(gensets: Gensets, k: int, running: Ints, output_mw: Floats, own_mw: Floats) -> tuple[int, int, float]:
    """Write the output of set `k` by step. Return its running steps, its starts after the first step, and its sum."""
    steps = starts = 0
    for t in range(np.uintp(len(running))):
        steps += running[t] >> k & 1
        own_mw[t] = output_mw[t]
    later = running[1:]
    for t in range(np.uintp(len(later))):
        starts += (later[t] & ~running[t]) >> k & 1
    for t in range(len(running) if len(gensets.sets) > 1 else 0):
        own_mw[t] = share_of_set_mw(gensets, running[t], output_mw[t], k)
    total_mw = 0.0
    for t in range(np.uintp(len(own_mw))):
        total_mw += own_mw[t]
    return steps, starts, total_mw


@kernel
def worth_with_sets(site: Site, fleet: Fleet, gensets: Gensets, running: Ints, output_mw: Floats) -> float:
    """Of a whole dispatch: its cash, less wear, the sets' costs and the penalty on unserved load."""
    total, ran = 0.0, 0
    for t in range(len(running)):
        now, storage_mw, wear = as_operated(moment(site, t), fleet, t)
        cash_per_h = cash_with_sets(now, gensets, running[t], output_mw[t], storage_mw, site.unserved_penalty, wear)
        total, ran = total + cash_per_h * site.step_h - gensets.start_cost[running[t] & ~ran], running[t]
    return float(total)
