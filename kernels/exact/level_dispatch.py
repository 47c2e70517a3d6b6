"""Dispatch of one store on a grid of SOC levels, for cash that is not concave, as where feed-in pays more than buying.

Going back, each level gets the value of its best move: to another level, or to a corner of the step's cash, with the
value between levels taken as linear. Going forwards the same moves are weighed from the real SOC.
"""

import numpy as np

from kernels.accounting.step_cash import step_cash
from kernels.exact.level_moves import Move, between, try_move
from kernels.physics.connection import allowed_range, moment, without_backfeed
from kernels.physics.storage_step import after_leak, limits, on_course, power_for, soc_drawn
from kernels.runtime.jit import clip, inline, kernel, most
from kernels.state import Course, Floats, Moment, Record, Site, Store

LEVELS = 48  # intervals of the SOC window


@inline
def _corners(now: Moment, store: Store) -> tuple[float, ...]:
    low, high = allowed_range(now, -store.power_mw, store.power_mw)
    net = now.generation_mw - now.load_mw
    at_zero, at_limit = without_backfeed(now, -net), without_backfeed(now, now.export_limit_mw - net)
    return low, high, clip(at_zero, low, high), clip(at_limit, low, high)


@kernel
def plan_on_levels(site: Site, stores: Record, course: Course, end_price: float, power_mw: Floats) -> None:
    """Of `course`, the capacity alone counts. A MWh that could be discharged at the end fetches `end_price`."""
    rated, steps, penalty = limits(stores[0]), len(power_mw), site.unserved_penalty
    wear, width = rated.wear_per_mwh, (rated.soc_max - rated.soc_min) / LEVELS
    values, best = np.empty((steps, LEVELS + 1)), np.empty(LEVELS + 1)  # at each step's end, and before its move
    for i in range(LEVELS + 1):
        values[-1, i] = i * width * end_price * rated.discharge_mw_per_soc
    for t in range(steps - 1, 0, -1):
        now, store, later = moment(site, t), on_course(rated, course, t, site.step_h), values[t]
        corners = _corners(now, store)
        best[:] = -np.inf
        most_up, most_down = -soc_drawn(store, corners[0]) / width, soc_drawn(store, corners[1]) / width
        for move in range(-min(int(most_up), LEVELS), min(int(most_down), LEVELS) + 1):
            cash = step_cash(now, penalty, wear, power_for(store, move * width))
            own, reached = best[max(move, 0) : LEVELS + 1 + min(move, 0)], later[max(-move, 0) :]
            for i in range(len(own)):
                own[i] = most(own[i], cash + reached[i])
        for power in corners:
            try_move(best, later, Move(soc_drawn(store, power) / width, step_cash(now, penalty, wear, power)))
        for i in range(LEVELS + 1):
            values[t - 1, i] = between(best, i * (1.0 - store.leak)) if store.leak else best[i]

    soc = stores[0].soc
    for t in range(steps):
        now, store = moment(site, t), on_course(rated, course, t, site.step_h)
        corners, soc = _corners(now, store), after_leak(store, soc)
        place = clip((soc - store.soc_min) / width, 0.0, LEVELS)
        chosen, highest = 0.0, step_cash(now, penalty, wear, 0.0) + between(values[t], place)
        for turn in range(LEVELS + 1 + len(corners)):
            power = power_for(store, (place - turn) * width) if turn <= LEVELS else corners[turn - LEVELS - 1]
            reached_place = place - soc_drawn(store, power) / width
            if corners[0] <= power <= corners[1] and -1e-9 <= reached_place <= LEVELS + 1e-9:
                worth = step_cash(now, penalty, wear, power) + between(values[t], most(reached_place, 0.0))
                chosen, highest = (power, worth) if worth > highest else (chosen, highest)
        power_mw[t], soc = chosen, soc - soc_drawn(store, chosen)
