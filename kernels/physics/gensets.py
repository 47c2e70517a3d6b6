"""Gensets in one step: which of them run, what each gives, and what that burns and costs.

Sets that run together are a combination: a whole number in which bit `k` stands for set `k`.

A set with the rating `R` that gives the power `g` burns `no_load_fuel·R + fuel·g` in an hour. Its running cost goes by
`R`. In each step, the cheapest combination that covers the need runs.

A running set gives at least its minimum load. The stores take what the load does not, and generation is curtailed to
make room. The rest is dumped. A set never exports, but a store may later sell what it took from one. No set is started
in order to lower a demand charge.
"""

from typing import NamedTuple

import numpy as np

from kernels.runtime.jit import clip, inline, least, most, subroutine
from kernels.runtime.references import by_reference
from kernels.state import Floats, Ints, Record

FUEL, COST = range(2)  # in litres, and in money for fuel and running
GENSET = np.dtype(
    [
        ("rating_mw", "f8"),
        ("min_mw", "f8"),
        ("per_h", "f8", (2,)),  # FUEL and COST of running at no load
        ("per_mwh", "f8", (2,)),
        ("min_steps", "i8"),
    ],
    align=True,
)
RAN, BOUND, STEPS_LEFT = range(3)  # the combination that ran, the part of it that must run on, then each set's steps
LAST_MW, PASSED_UP = range(2)  # their output in the step before; what they could have saved while cheaper than the grid


@by_reference
class Gensets(NamedTuple):
    """The sets that are built, and where their dispatch is written."""

    sets: Record  # of GENSET, by rising cost of one more MWh
    rating_mw: Floats  # by combination, like the next two
    min_mw: Floats
    start_cost: Floats
    least_cost_per_mwh: float  # of the best set at full load
    has_minimum_runs: bool  # of more than a step
    standing: Ints  # see RAN
    recent: Floats  # see LAST_MW
    running: Ints  # by step
    output_mw: Floats  # by step, of all together


@inline
def _above_minimum_mw(genset: Record, left_mw: float) -> float:
    """Each running set gives its minimum load. The cheapest then takes what it can of the rest, and so on."""
    return clip(left_mw, 0.0, genset.rating_mw - genset.min_mw)


@inline
def share_of_set_mw(gensets: Gensets, running: int, output_mw: float, k: int) -> float:
    left_mw = output_mw - gensets.min_mw[running]
    for cheaper in range(k):
        left_mw -= _above_minimum_mw(gensets.sets[cheaper], left_mw) if running >> cheaper & 1 else 0.0
    return gensets.sets[k].min_mw + _above_minimum_mw(gensets.sets[k], left_mw) if running >> k & 1 else 0.0


@inline
def rate_per_h(gensets: Gensets, running: int, output_mw: float, kind: int) -> float:
    """FUEL or COST:  Σ no_load·R + per_mwh·g  over the running sets, each with its rating `R` and its output `g`."""
    total, left_mw = 0.0, output_mw - gensets.min_mw[np.uintp(running)]
    for k in range(np.uintp(len(gensets.sets))):
        if running >> np.intp(k) & 1:
            genset = gensets.sets[k]
            above_mw = _above_minimum_mw(genset, left_mw)
            total += genset.per_h[kind] + genset.per_mwh[kind] * (genset.min_mw + above_mw)
            left_mw -= above_mw
    return total


@inline
def cost_of_starts(gensets: Gensets, running: int) -> float:
    return float(gensets.start_cost[np.uintp(running & ~gensets.standing[RAN])])


@subroutine
def _undercutting_mw(gensets: Gensets, running: int, buy_price: float) -> float:
    """The output up to which one more MWh from the running sets costs less than one from the grid."""
    output_mw = gensets.min_mw[running]
    for k in range(len(gensets.sets)):
        genset = gensets.sets[k]
        if running >> k & 1 and genset.per_mwh[COST] < buy_price:
            output_mw += genset.rating_mw - genset.min_mw
    return float(output_mw)


@inline
def output_for(gensets: Gensets, running: int, import_limit_mw: float, buy_price: float, demand_mw: float) -> float:
    """What the running sets give of a demand. The grid takes its part first, except where a set is cheaper."""
    if import_limit_mw > 0.0:
        demand_mw = most(demand_mw - import_limit_mw, least(demand_mw, _undercutting_mw(gensets, running, buy_price)))
    return clip(demand_mw, gensets.min_mw[np.uintp(running)], gensets.rating_mw[np.uintp(running)])


@subroutine
def _cheapest(
    gensets: Gensets, import_limit_mw: float, buy_price: float, demand_mw: float, need_mw: float, step_h: float
) -> tuple[int, float]:
    """Of the combinations that cover the need, or else all sets. Also return its hourly cost, imports included."""
    bound, every = gensets.standing[BOUND], len(gensets.min_mw) - 1
    chosen, chosen_per_h, lowest = every, np.inf, np.inf
    for running in range(1, every + 1):
        if running & bound == bound and gensets.rating_mw[running] >= need_mw:
            output_mw = output_for(gensets, running, import_limit_mw, buy_price, demand_mw)
            cost_per_h = rate_per_h(gensets, running, output_mw, COST) + buy_price * most(demand_mw - output_mw, 0.0)
            cost = cost_per_h * step_h + cost_of_starts(gensets, running)
            if cost < lowest:
                chosen, chosen_per_h, lowest = running, cost_per_h, cost
    return chosen, chosen_per_h


@inline
def choose(
    gensets: Gensets,
    import_limit_mw: float,
    buy_price: float,
    demand_mw: float,
    spare_mw: float,
    is_called: bool,
    step_h: float,
) -> int:
    """The combination to run for a demand on the sets and the grid, with `spare_mw` of capacity kept beyond it.

    Sets run if the import limit falls short, if a minimum run is unfinished, if a rule has called them, or if they
    are cheaper than the grid. For that last reason they start only once they have passed up what a start costs.
    """
    need_mw = demand_mw + spare_mw - import_limit_mw
    must_run = need_mw > 0.0 or gensets.standing[BOUND] != 0 or is_called
    passed_up, gensets.recent[PASSED_UP] = gensets.recent[PASSED_UP], 0.0
    if must_run and len(gensets.sets) <= 1:
        return len(gensets.sets)
    if not (must_run or (buy_price > gensets.least_cost_per_mwh and demand_mw > 0.0)):
        return 0
    running, cost_per_h = _cheapest(gensets, import_limit_mw, buy_price, demand_mw, need_mw, step_h)
    if must_run:
        return running
    saving = (buy_price * demand_mw - cost_per_h) * step_h
    gensets.recent[PASSED_UP] = passed_up + saving if saving > 0.0 else 0.0
    return running if gensets.recent[PASSED_UP] > (0.0 if gensets.standing[RAN] else gensets.start_cost[running]) else 0


@inline
def switch(gensets: Gensets, t: int, running: int, output_mw: float) -> None:
    """Run this combination in step `t`."""
    standing = gensets.standing
    if running and gensets.has_minimum_runs:
        bound = 0
        for k in range(len(gensets.sets)):
            if running >> k & 1:
                steps = standing[STEPS_LEFT + k] if standing[RAN] >> k & 1 else gensets.sets[k].min_steps
                standing[STEPS_LEFT + k] = steps - 1
                bound |= (steps > 1) << k
        standing[BOUND] = bound
    standing[RAN], gensets.recent[LAST_MW] = running, output_mw
    gensets.running[np.uintp(t)], gensets.output_mw[np.uintp(t)] = running, output_mw
