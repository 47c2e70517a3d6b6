"""The exact kernel: the best dispatch of one store, by dynamic programming on the value of stored energy.

Let V_t(s) be the most that can be earned from step t on, with the SOC s. With u as the SOC that step t draws,

    V_t(s) = max over u of  cash_t(u) + V_t+1(s − u)

Both terms are concave and piecewise linear, so the maximum is just their segments, sorted by falling slope.

1. `carry_back` goes from the last step to the first. It merges each step's few segments into the value function,
   notes where they land, and cuts the function back to the SOC window.
2. `plan_forwards` goes from the first step to the last. Where a segment landed is the SOC from which it pays to use it,
   so each step's power follows from the SOC without a search.

Where a step's cash is not concave, as at negative prices or with buy below sell, its concave envelope stands in.
The value is then an upper bound, and the plan is still one that the store can follow.
"""

from typing import NamedTuple

import numpy as np

from kernels.exact.step_segments import SOC_NOISE, Costs, merge_step
from kernels.exact.value_function import Value, Work, cut_above, cut_below, penalise_ends, place_for, undo_leak
from kernels.features import EXTRAS
from kernels.physics.connection import (
    PowerRange,
    allowed_range,
    moment,
)
from kernels.physics.storage_step import after_leak, at_start, on_course, power_for, soc_drawn, within
from kernels.runtime.jit import clip, inline, least, most, subroutine
from kernels.state import Course, Floats, Site, Store

WINDOW_PENALTY = 10.0  # on energy that keeps a store out of a narrower window, over that on unserved load


class Steps(NamedTuple):
    first: int
    last: int
    opens: bool  # whether the plan starts with them


class Ahead(NamedTuple):
    """Where a plan leads."""

    discharged_mw: float  # summed over its steps
    soc: float


@inline
def _varies(course: Course) -> bool:
    return len(course.soc_min) + len(course.low_mw) + len(course.capacity_mwh) > 0


@inline
def value_at_end(site: Site, store: Store, course: Course, span: Steps, end_price: float, work: Work) -> Value:
    """Each MWh that could still be discharged fetches `end_price`."""
    value, final = place_for(span.last - span.first, 1), on_course(store, course, span.last - 1, site.step_h)
    work.marginal[value.head] = end_price * final.discharge_mw_per_soc
    work.length[value.head] = final.soc_max - final.soc_min
    return value


@subroutine
def carry_back(site: Site, store: Store, course: Course, span: Steps, wear: float, value: Value, work: Work) -> Value:
    """The value of each SOC at the span's start, from `value` at its end. Values are cash per hour of step length."""
    costs = Costs(wear, site.unserved_penalty)
    work.ends[span.last - span.first] = 0
    if EXTRAS and _varies(course):
        return _back_along_course(site, store, course, span, costs, value, work)
    return _back_at_steady_limits(site, store, span.first, span.last, costs, value, work)


@subroutine
def value_backwards(
    site: Site, store: Store, course: Course, first: int, last: int, wear: float, end_price: float, work: Work
) -> Value:
    """`carry_back` for a plan of its own."""
    span = Steps(first, last, True)
    return carry_back(site, store, course, span, wear, value_at_end(site, store, course, span, end_price, work), work)


@inline
def before_step(rated: Store, course: Course, t: int, opens: bool, step_h: float) -> Store:
    """The limits within which the SOC lies as step `t` begins."""
    return at_start(rated, course, t, step_h) if opens else on_course(rated, course, t - 1, step_h)


@subroutine
def _back_at_steady_limits(
    site: Site, store: Store, first: int, last: int, costs: Costs, value: Value, work: Work
) -> Value:
    """The usual case has a loop of its own, in which the store's limits stay in registers.

    Merging widens the function by what the step can charge below and discharge above, and so that is cut off again.
    """
    noted = np.uintp(0)
    lost_to_leak = store.leak * (store.soc_max - store.soc_min)
    for t in range(last - 1, first - 1, -1):
        now = moment(site, t)
        low, high = allowed_range(now, -store.power_mw, store.power_mw)
        origin = store.soc_min + low * store.soc_per_charge_mw
        value, noted = merge_step(work, value, noted, origin, now, store, PowerRange(low, high), costs)
        work.ends[np.uintp(t - first)] = noted
        value = cut_below(work, value, -low * store.soc_per_charge_mw)
        value = cut_above(work, value, high * store.soc_per_discharge_mw + lost_to_leak)
        value = undo_leak(work, value, store)
    return value


@subroutine
def _back_along_course(
    site: Site, rated: Store, course: Course, span: Steps, costs: Costs, value: Value, work: Work
) -> Value:
    """The same where the window, the ratings or the capacity change from step to step.

    A window can then be out of reach from some SOCs. Those are kept in the function, at a penalty.
    """
    first, last, opens = span
    noted, store = np.uintp(0), on_course(rated, course, last - 1, site.step_h)
    penalty = WINDOW_PENALTY * penalty_scale(site) * rated.charge_mw_per_soc
    for t in range(last - 1, first - 1, -1):
        now = moment(site, t)
        before = before_step(rated, course, t, opens and t == first, site.step_h)
        if len(course.low_mw):
            low, high = allowed_range(now, course.low_mw[t], course.high_mw[t])
        else:
            low, high = allowed_range(now, -store.power_mw, store.power_mw)
        drift = course.drift[t] if len(course.drift) else 0.0
        forced = drift + soc_drawn(store, clip(0.0, low, high))
        if forced:  # a segment that every SOC uses in full
            work.edge[noted], work.draw[noted] = -np.inf * forced, forced
            noted += np.uintp(1)
        origin = store.soc_min + soc_drawn(store, low) + drift
        value, noted = merge_step(work, value, noted, origin, now, store, PowerRange(low, high), costs)
        work.ends[np.uintp(t - first)] = noted
        highest = before.soc_max - store.leak * (before.soc_max - before.soc_min)
        below = before.soc_min - origin
        above = store.soc_max - highest + soc_drawn(store, high) + drift
        value = penalise_ends(work, value, below < -SOC_NOISE, above < -SOC_NOISE, penalty)
        value = cut_above(work, cut_below(work, value, below), above)
        value, store = undo_leak(work, value, before), before
    return value


@inline
def penalty_scale(site: Site) -> float:
    """A price per MWh that outweighs any trade, also where failing the load is free."""
    return site.unserved_penalty if site.unserved_penalty else 1e7


@inline
def _best_draw(work: Work, step: int, soc: float) -> float:
    """Each of the step's segments is used as far as the SOC lies beyond its edge."""
    drawn = 0.0
    for at in range(np.uintp(work.ends[step + 1]), np.uintp(work.ends[step])):
        draw = work.draw[at]
        drawn += clip(soc - work.edge[at], least(draw, 0.0), most(draw, 0.0))
    return drawn if abs(drawn) > SOC_NOISE else 0.0


@subroutine
def _forwards_at_steady_limits(store: Store, soc: float, work: Work, power_mw: Floats) -> Ahead:
    """The usual case. `_best_draw` and `power_for` are written out here, since calling them takes twice the time.

    Each step waits for the SOC before it. So the SOC moves at once, and only the power is cleared of rounding noise.
    """
    discharged = 0.0
    for t in range(len(power_mw)):
        before, drawn = soc, 0.0
        for at in range(np.uintp(work.ends[t + 1]), np.uintp(work.ends[t])):
            draw = work.draw[at]
            used = clip(before - work.edge[at], least(draw, 0.0), most(draw, 0.0))
            soc -= used
            drawn += used
        drawn = drawn if abs(drawn) > SOC_NOISE else 0.0
        power_mw[t] = drawn * (store.discharge_mw_per_soc if drawn > 0.0 else store.charge_mw_per_soc)
        discharged += most(power_mw[t], 0.0)
    return Ahead(discharged, soc)


@subroutine
def plan_forwards(
    rated: Store, course: Course, span: Steps, soc: float, step_h: float, work: Work, power_mw: Floats
) -> Ahead:
    """Write the span's best powers from `soc` on, after `carry_back`. They start at `power_mw[0]`."""
    if not EXTRAS or not (_varies(course) or rated.leak):
        return _forwards_at_steady_limits(rated, soc, work, power_mw)
    discharged, floor = 0.0, before_step(rated, course, span.first, span.opens, step_h).soc_min
    for i in range(len(power_mw)):
        store = on_course(rated, course, span.first + i, step_h)
        soc = after_leak(within(store, floor, store.soc_max), soc)  # to the step before's floor, as on the way back
        drawn = _best_draw(work, i, soc)
        drift = course.drift[span.first + i] if len(course.drift) else 0.0
        scheduled = drawn - drift if abs(drawn - drift) > SOC_NOISE else 0.0
        soc, power_mw[i], floor = soc - drawn, power_for(store, scheduled), store.soc_min
        discharged += most(power_mw[i], 0.0)
    return Ahead(discharged, soc)
