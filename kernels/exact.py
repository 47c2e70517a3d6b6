"""Exact dispatch of one store, by dynamic programming on a concave value function.

The value of being at a SOC is kept as segments (marginal value, length), dearest first. Going back
in time, each step merges in the few segments of its own cash and trims the list to the SOC window.
Where a segment lands says from which SOC on it pays to use it, so going forward needs no search.

Where a step's cash is not concave (negative prices, or buy below sell) its concave envelope stands
in. The value is then an upper bound, and the schedule is still one that a store can follow.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from kernels.jit import clip, inline, kernel, least, most, part
from kernels.settlement import may_curtail, moment, settle, storage_range
from kernels.state import Floats, Ints, Moment, Site, Store
from kernels.storage import after_leak

MOST_SEGMENTS = 7  # that one step can have
_NOISE = 1e-12  # of SOC
Ends: TypeAlias = tuple[np.uintp, np.uintp, np.uintp]  # the value function's head and tail, and the segments noted


class Work(NamedTuple):
    """Room for a plan."""

    marginal: Floats  # the value function: cash per hour and unit of SOC
    length: Floats
    edge: Floats  # each step's segments: the SOC at which one is idle
    reach: Floats  # and the SOC that it can draw (positive) or store (negative)
    ends: Ints  # where each step's segments end; they are stored from the last step to the first
    corners: Floats  # scratch for one step


class Value(NamedTuple):
    """A value function: `Work.marginal[head:tail]` from `soc_min` upwards, starting at `base` per hour."""

    head: np.uintp
    tail: np.uintp
    base: float


@kernel
def make_work(steps: int) -> Work:
    size = MOST_SEGMENTS * steps + 2
    return Work(
        np.empty(size),
        np.empty(size),
        np.empty(size),
        np.empty(size),
        np.empty(steps + 1, np.int64),
        np.empty((4, MOST_SEGMENTS + 2)),
    )


@inline
def _cash(now: Moment, penalty: float, wear: float, power_mw: float) -> float:
    _, unserved, cash = settle(now, power_mw, may_curtail(now))
    return cash - penalty * unserved - wear * most(power_mw, 0.0)


@part
def _envelope(work: Work, now: Moment, store: Store, penalty: float, wear: float, low: float, high: float) -> int:
    """The segments of the concave envelope, from the cash at every power where its slope can fall."""
    net = now.generation_mw - now.load_mw
    soc, cash, points = work.corners[2], work.corners[3], 0
    kinks = (0.0, -net, now.export_limit_mw - net, -now.import_limit_mw - net, now.load_mw - now.import_limit_mw)
    power = low
    while True:
        x = power * (store.soc_per_discharge_mw if power > 0.0 else store.soc_per_charge_mw)
        y = _cash(now, penalty, wear, power)
        while points > 1 and (cash[points - 1] - cash[points - 2]) * (x - soc[points - 1]) <= (y - cash[points - 1]) * (
            soc[points - 1] - soc[points - 2]
        ):
            points -= 1
        soc[points], cash[points] = x, y
        points += 1
        if power >= high:
            break
        following = now.load_mw if power < now.load_mw < high else high
        for kink in kinks:
            following = kink if power < kink < following else following
        power = following
    count = 0
    for i in range(points - 1):
        slope = (cash[i + 1] - cash[i]) / (soc[i + 1] - soc[i])
        if soc[i] < 0.0:
            work.corners[0, count], work.corners[1, count] = slope, soc[i] - least(soc[i + 1], 0.0)
            count += 1
        if soc[i + 1] > 0.0:
            work.corners[0, count], work.corners[1, count] = slope, soc[i + 1] - most(soc[i], 0.0)
            count += 1
    return count


@inline
def _merge(work: Work, ends: Ends, origin: float, value: float, reach: float) -> Ends:
    """Put one of a step's segments into the value function, which starts at the SOC `origin`, and note where."""
    marginal, length, one = work.marginal, work.length, np.uintp(1)
    head, tail, stored = ends
    edge, at = origin + most(-reach, 0.0), head
    marginal[tail] = -np.inf
    while marginal[at] > value:
        edge += length[at]
        marginal[at - one], length[at - one] = marginal[at], length[at]
        at += one
    if marginal[at] == value:
        edge += length[at] if reach > 0.0 or value == 0.0 else 0.0  # on a tie the store rests, unless energy is free
        length[at] += abs(reach)
        while at > head:
            at -= one
            marginal[at], length[at] = marginal[at - one], length[at - one]
    else:
        marginal[at - one], length[at - one] = value, abs(reach)
        head -= one
    work.edge[stored], work.reach[stored] = edge, reach
    return head, tail, stored + one


@inline
def _merge_range(
    work: Work, ends: Ends, origin: float, store: Store, low: float, high: float, price: float, wear: float
) -> Ends:
    """Merge the powers from `low` to `high`, worth `price`, as a charging and a discharging segment."""
    if low < least(high, 0.0):
        ends = _merge(
            work, ends, origin, price * store.charge_mw_per_soc, (low - least(high, 0.0)) * store.soc_per_charge_mw
        )
    if high > most(low, 0.0):
        reach = (high - most(low, 0.0)) * store.soc_per_discharge_mw
        ends = _merge(work, ends, origin, (price - wear) * store.discharge_mw_per_soc, reach)
    return ends


@part
def value_backwards(
    site: Site, store: Store, first: int, last: int, wear: float, end_price: float, work: Work
) -> Value:
    """The value of each SOC at `first`, if each MWh that could still be discharged at `last` fetches `end_price`."""
    marginal, length, one = work.marginal, work.length, np.uintp(1)
    tail = np.uintp(MOST_SEGMENTS * (last - first) + 1)
    head, stored, base = tail - one, np.uintp(0), 0.0
    width, penalty = store.soc_max - store.soc_min, site.unserved_penalty
    marginal[head], length[head] = end_price * store.discharge_mw_per_soc, width
    work.ends[last - first] = 0
    for t in range(last - 1, first - 1, -1):
        now = moment(site, t)
        net, (floor, ceiling) = now.generation_mw - now.load_mw, storage_range(now)
        low, high = clip(floor if now.grid_charging else -net, -store.power_mw, 0.0), clip(ceiling, 0.0, store.power_mw)
        charge, discharge = -low * store.soc_per_charge_mw, high * store.soc_per_discharge_mw
        ends, origin = (head, tail, stored), store.soc_min - charge
        if floor > 0.0 or now.premium != 0.0 or not 0.0 <= now.sell_price <= now.buy_price:
            base += _cash(now, penalty, wear, low)
            for i in range(_envelope(work, now, store, penalty, wear, low, high)):
                ends = _merge(work, ends, origin, work.corners[0, i], work.corners[1, i])
        else:
            base += settle(now, low, False)[2]
            exporting, curtailing = low, clip(now.export_limit_mw - net, low, high)
            if now.buy_price != now.sell_price:
                exporting = clip(-net, low, high)
                ends = _merge_range(work, ends, origin, store, low, exporting, now.buy_price, wear)
            ends = _merge_range(work, ends, origin, store, exporting, curtailing, now.sell_price, wear)
            if curtailing < high:
                ends = _merge_range(work, ends, origin, store, curtailing, high, 0.0, wear)
        head, tail, stored = ends
        work.ends[np.uintp(t - first)] = stored
        while head + one < tail and length[head] <= charge:
            charge -= length[head]
            base += marginal[head] * length[head]
            head += one
        length[head] -= charge
        base += marginal[head] * charge
        discharge += store.leak * width
        while head + one < tail and length[tail - one] <= discharge:
            discharge -= length[tail - one]
            tail -= one
        length[tail - one] = most(length[tail - one] - discharge, 0.0)
        if store.leak > 0.0:
            for kept in range(head, tail):
                marginal[kept] *= 1.0 - store.leak
                length[kept] /= 1.0 - store.leak
    return Value(head, tail, base)


@inline
def value_at(work: Work, value: Value, store: Store, soc: float) -> float:
    """Cash per hour of step length that a SOC is worth, over that of `soc_min`."""
    left, worth = soc - store.soc_min, 0.0
    for at in range(value.head, value.tail):
        worth += work.marginal[at] * clip(left, 0.0, work.length[at])
        left -= work.length[at]
    return worth


@part
def plan_forwards(store: Store, soc: float, work: Work, power_mw: Floats) -> float:
    """Write the best powers from `soc` on, after `value_backwards`. Return their sum where discharging."""
    discharged = 0.0
    for i in range(len(power_mw)):
        soc, drawn = after_leak(store, soc), 0.0
        for at in range(np.uintp(work.ends[i + 1]), np.uintp(work.ends[i])):
            reach = work.reach[at]
            drawn += clip(soc - work.edge[at], least(reach, 0.0), most(reach, 0.0))
        drawn = drawn if abs(drawn) > _NOISE else 0.0
        soc -= drawn
        power_mw[i] = drawn * (store.discharge_mw_per_soc if drawn > 0.0 else store.charge_mw_per_soc)
        discharged += most(power_mw[i], 0.0)
    return discharged
