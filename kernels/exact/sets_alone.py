"""The best on and off of gensets where there is no store, by dynamic programming on which of them ran."""

import numpy as np

from kernels.accounting.genset_cash import cash_with_sets
from kernels.exact.commitment import Options
from kernels.features import form_for_site, with_forms
from kernels.physics.connection import moment
from kernels.physics.gensets import BOUND, Gensets, output_for, switch
from kernels.physics.supply import LOAD_ROUNDING, demand_at
from kernels.runtime.jit import inline, kernel, most
from kernels.state import Moment, Site


@inline
def _output_mw(now: Moment, gensets: Gensets, running: int) -> float:
    return output_for(gensets, running, now.import_limit_mw, now.buy_price, demand_at(now, 0.0))


@inline
def _cash_per_h(now: Moment, gensets: Gensets, running: int, spinning_reserve: float) -> float:
    """Only all sets together may fall short of the load and the reserve."""
    need_mw = demand_at(now, 0.0) + (spinning_reserve - LOAD_ROUNDING) * now.load_mw - now.import_limit_mw
    if need_mw > gensets.rating_mw[running] and running < len(gensets.min_mw) - 1:
        return -np.inf
    return cash_with_sets(now, gensets, running, _output_mw(now, gensets, running), 0.0, 0.0, 0.0)


@with_forms(form_for_site)
@kernel
def commit_sets_alone(site: Site, gensets: Gensets, options: Options) -> None:
    steps, (states, count) = len(site.hour), options.start_cost.shape
    cash, values = np.empty((steps, len(gensets.min_mw))), np.zeros((steps + 1, states))
    for t in range(steps - 1, -1, -1):
        for running in range(len(gensets.min_mw)):
            cash[t, running] = _cash_per_h(moment(site, t), gensets, running, options.spinning_reserve) * site.step_h
        for state in range(states):
            values[t, state] = -np.inf
            for option in range(count):
                worth = cash[t, options.running[option]] + values[t + 1, options.state[option]]
                values[t, state] = most(values[t, state], worth - options.start_cost[state, option])
    state = 0
    for t in range(steps):
        chosen, highest, bound = 0, -np.inf, gensets.standing[BOUND]
        for option in range(count):
            running = options.running[option]
            worth = cash[t, running] + values[t + 1, options.state[option]] - options.start_cost[state, option]
            if running & bound == bound and worth > highest:
                chosen, highest = option, worth
        running, state = options.running[chosen], options.state[chosen]
        switch(gensets, t, running, _output_mw(moment(site, t), gensets, running))
