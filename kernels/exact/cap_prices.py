"""What a cap on imports costs a plan in each step: the duals of its linear programme, read off the plan.

The value `λ` of stored energy lies, in each step, between the slopes of the step's cash on either side of the planned
power. It stays the same from step to step, but for the leak, unless the store is full or empty. Going back, each step
gets the range of `λ` that fits all later ones. Going forwards, `λ` moves no more than it must.
"""

from typing import NamedTuple

import numpy as np

from kernels.accounting.step_cash import (
    Settled,
    after_costs,
    is_ordinary,
    may_curtail,
    ordinary_price,
    settle,
    step_cash,
)
from kernels.physics.connection import allowed_range, moment
from kernels.physics.storage_step import after_leak, limits, on_course, soc_drawn
from kernels.runtime.jit import clip, inline, kernel, least, most, subroutine
from kernels.state import Course, Floats, Ints, Moment, Record, Site, Store

_NEAR = 1e-7  # of the rating, and of SOC: a plan this near a corner is on it
_ROUNDING = 1e-4  # of a slope over so short a way


class Duals(NamedTuple):
    """The first is by step, the others by part of the span."""

    cap_price: Floats  # per MWh
    slopes: Floats  # part by peak: what a MW more of its cap adds to the cash
    cash: Floats  # less wear and penalties
    discharged_mwh: Floats
    soc: Floats  # at each part's start, and at the end
    soc_worth: Floats  # at the same places, per unit of SOC


@inline
def _within_range(now: Moment, rating_mw: float, power_mw: float, above: float, below: float) -> tuple[float, float]:
    """The prices above and below a power. Where the store can go no further, that side is infinitely bad."""
    (least_mw, most_mw), near_mw = allowed_range(now, -rating_mw, rating_mw), _NEAR * rating_mw
    return above if power_mw < most_mw - near_mw else -np.inf, below if power_mw > least_mw + near_mw else np.inf


@inline
def _price(now: Moment, penalty: float, power_mw: float, away_mw: float) -> float:
    """What a MWh more earns before wear, a little to one side of the power."""
    near, far = power_mw + away_mw, power_mw + 2.0 * away_mw
    return (step_cash(now, penalty, 0.0, far) - step_cash(now, penalty, 0.0, near)) / away_mw


@subroutine
def _prices_beside(site: Site, rating_mw: float, power_mw: Floats, above: Floats, below: Floats) -> None:
    """Write the price of a MWh just above and just below each power. The first loop does most steps, and vectorises."""
    near_mw, penalty = _NEAR * rating_mw, site.unserved_penalty
    for t in range(len(power_mw)):
        now, power = moment(site, t), power_mw[t]
        prices = ordinary_price(now, power + near_mw), ordinary_price(now, power - near_mw)
        higher, below[t] = _within_range(now, rating_mw, power, prices[0], prices[1])
        above[t] = higher if is_ordinary(now) else np.nan
    for t in range(len(power_mw)):
        if np.isnan(above[t]):
            now, power = moment(site, t), power_mw[t]
            prices = _price(now, penalty, power, near_mw), _price(now, penalty, power, -near_mw)
            above[t], below[t] = _within_range(now, rating_mw, power, prices[0], prices[1])


@inline
def _slope(store: Store, wear: float, power_mw: float, price: float) -> float:
    """Of the cash over the SOC drawn."""
    return (price - wear) * store.discharge_mw_per_soc if power_mw > 0.0 else price * store.charge_mw_per_soc


@inline
def _cap_price(site: Site, t: int, settled: Settled, store: Store, wear: float, power_mw: float, worth: float) -> float:
    now, near_mw, (grid_mw, unserved_mw, _) = moment(site, t), _NEAR * store.power_mw, settled
    if -grid_mw < site.import_cap_mw[t] - near_mw:
        return 0.0
    if unserved_mw > near_mw:
        return site.unserved_penalty - now.buy_price
    price = worth * store.soc_per_discharge_mw + wear if power_mw > near_mw else worth * store.soc_per_charge_mw
    price /= 1.0 + now.backfeed_loss * (power_mw < -now.coupled_mw)
    price = most(price, -now.premium) if now.generation_mw - now.load_mw + power_mw > grid_mw + near_mw else price
    return clip(price, now.buy_price, site.unserved_penalty) - now.buy_price


@kernel
def duals_of(
    site: Site,
    stores: Record,
    course: Course,
    cycle_price: float,
    power_mw: Floats,
    parts: Ints,
) -> Duals:
    """For the best plan under a cap on each peak of one charge. `parts` holds each part's start, then the end."""
    rated, steps, step_h, penalty = limits(stores[0]), len(power_mw), site.step_h, site.unserved_penalty
    wear, near_mw, count = rated.wear_per_mwh + cycle_price, _NEAR * rated.power_mw, len(parts) - 1
    socs, lowest, highest = np.empty(steps + 1), np.empty(steps), np.empty(steps)
    socs[0] = stores[0].soc
    for t in range(steps):
        store = on_course(rated, course, t, step_h)
        socs[t + 1] = after_leak(store, socs[t]) - soc_drawn(store, power_mw[t])

    _prices_beside(site, rated.power_mw, power_mw, lowest, highest)  # each is then overwritten by its range of λ
    low = high = 0.0
    for t in range(steps - 1, -1, -1):
        store = on_course(rated, course, t, step_h)
        above = _slope(store, wear, power_mw[t] + near_mw, lowest[t])
        below = _slope(store, wear, power_mw[t] - near_mw, highest[t])
        low = -np.inf if socs[t + 1] > store.soc_max - _NEAR else low
        high = np.inf if socs[t + 1] < store.soc_min + _NEAR else high
        if above - below <= _ROUNDING * abs(below):  # or else the cash is not concave here, and tells nothing
            low, high = clip(least(above, below), low, high), clip(below, low, high)
        lowest[t], highest[t] = low, high
        low, high = low * (1.0 - store.leak), high * (1.0 - store.leak)

    slopes = np.zeros((count, len(site.peaks.price)))
    found = Duals(np.zeros(steps), slopes, np.zeros(count), np.zeros(count), socs[parts], np.zeros(count + 1))
    worth = 0.0
    for part in range(count):
        for t in range(parts[part], parts[part + 1]):
            store = on_course(rated, course, t, step_h)
            dearest = penalty * store.charge_mw_per_soc  # in an idle store, the leak would raise λ without end
            worth = clip(clip(worth / (1.0 - store.leak), -dearest, dearest), lowest[t], highest[t])
            if t == parts[part]:
                found.soc_worth[part] = worth * (1.0 - store.leak) * step_h
            now = moment(site, t)
            settled = settle(now, power_mw[t], may_curtail(now))
            found.cash[part] += after_costs(settled, penalty, rated.wear_per_mwh, power_mw[t]) * step_h
            found.discharged_mwh[part] += most(power_mw[t], 0.0) * step_h
            cap_price = _cap_price(site, t, settled, store, wear, power_mw[t], worth)
            if cap_price:  # so the step counts towards a peak
                found.cap_price[t] = cap_price
                slopes[part, site.peak_at[t, 0]] += cap_price * step_h
    return found
