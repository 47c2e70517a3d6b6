"""Exact dispatch of one store, by dynamic programming on a concave value function.

The value of being at a SOC is kept as segments (marginal value, length), dearest first. Going back
in time, each step merges in the few segments of its own cash and trims the list to the SOC window.
Where a segment lands says from which SOC on it pays to use it, so going forward needs no search.

Where a step's cash is not concave (negative prices, or buy below sell) its concave envelope stands
in. The value is then an upper bound, and the schedule is still one that a store can follow.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from kernels.jit import clip, inline, kernel, least, most, subroutine
from kernels.settlement import (
    inverter_room_mw,
    is_coupled,
    may_curtail,
    moment,
    planned_range,
    settle,
    storage_range,
    without_backfeed,
)
from kernels.state import Course, Floats, Ints, Moment, Record, Site, Store
from kernels.storage_step import after_leak, at_start, on_course, power_for, soc_drawn, within

MOST_SEGMENTS = 13  # that one step can have
SAVED_SEGMENTS = 64  # that a value function keeps when it is put aside
WINDOW_PENALTY = 10.0  # on energy that keeps a store out of a narrower window, over that on unserved load
_NOISE = 1e-12  # of SOC
# A corner's SOC drawn and its cash, and a segment's slope and length
HULL = np.dtype([(name, "f8") for name in ("soc", "cash", "marginal", "reach")])
Ends: TypeAlias = tuple[np.uintp, np.uintp, np.uintp]  # the value function's head and tail, and the segments noted


class Work(NamedTuple):
    """Room for a plan."""

    marginal: Floats  # the value function: cash per hour and unit of SOC
    length: Floats
    edge: Floats  # each step's segments: the SOC at which one is idle
    reach: Floats  # and the SOC that it can draw (positive) or store (negative)
    ends: Ints  # where each step's segments end; they are stored from the last step to the first
    hull: Record  # of HULL: one step's concave envelope


class Value(NamedTuple):
    """A value function: `Work.marginal[head:tail]` from `soc_min` upwards, starting at `base` per hour."""

    head: np.uintp
    tail: np.uintp
    base: float


class Steps(NamedTuple):
    first: int
    last: int
    opens: bool  # whether the plan starts with them


class Costs(NamedTuple):
    """Per MWh."""

    wear: float
    unserved: float


class Ahead(NamedTuple):
    """Where a plan leads."""

    discharged_mw: float  # summed over its steps
    soc: float


@kernel
def make_work(steps: int) -> Work:
    size = (MOST_SEGMENTS + 2) * steps + SAVED_SEGMENTS + 3  # a narrower window can add a segment at either end
    return Work(
        np.empty(size),
        np.empty(size),
        np.empty(size),
        np.empty(size),
        np.empty(steps + 1, np.int64),
        np.empty(MOST_SEGMENTS + 2, HULL),
    )


@inline
def step_cash(now: Moment, penalty: float, wear: float, power_mw: float) -> float:
    _, unserved, cash = settle(now, power_mw, may_curtail(now))
    return cash - penalty * unserved - wear * most(power_mw, 0.0)


@subroutine
def cash_of(site: Site, wear: float, power_mw: Floats) -> float:
    """What a plan earns, less wear and penalties."""
    cash = 0.0
    for t in range(len(power_mw)):
        cash += step_cash(moment(site, t), site.unserved_penalty, wear, power_mw[t])
    return cash * site.step_h


@inline
def _slope_rises(before: Record, corner: Record, next_soc: float, next_cash: float) -> bool:
    """Whether a corner lies on or under the line between its neighbours."""
    rise = (corner.cash - before.cash) * (next_soc - corner.soc)
    return bool(rise <= (next_cash - corner.cash) * (corner.soc - before.soc))


@subroutine
def _envelope(hull: Record, now: Moment, store: Store, penalty: float, wear: float, low: float, high: float) -> int:
    """The segments of the concave envelope, from the cash at every power where its slope can fall."""
    net = now.generation_mw - now.load_mw
    points = 0
    at_export_limit = now.export_limit_mw - net, now.export_limit_mw if now.export_premium else 0.0
    at_import_limit = -now.import_limit_mw - net, now.load_mw - now.import_limit_mw
    at_position = (now.position_mw - net, now.position_mw + now.load_mw) if now.trade_fee else (0.0, 0.0)
    at_inverter = (-now.inverter_mw, -now.coupled_mw, inverter_room_mw(now)) if is_coupled(now) else (0.0, 0.0, 0.0)
    kinks = (0.0, -net, now.load_mw, *at_export_limit, *at_import_limit, *at_position, *at_inverter)
    power, near_mw = low, _NOISE * store.discharge_mw_per_soc  # nearer corners would make a slope of 0 / 0
    while True:
        drawn, earned = soc_drawn(store, power), step_cash(now, penalty, wear, power)
        while points > 1 and _slope_rises(hull[points - 2], hull[points - 1], drawn, earned):
            points -= 1
        hull[points].soc, hull[points].cash = drawn, earned
        points += 1
        if power + near_mw >= high:
            break
        following = high
        for flow_mw in kinks:
            kink = without_backfeed(now, flow_mw)
            following = kink if power + near_mw < kink < following else following
        power = following
    count = 0
    for i in range(points - 1):
        left, right = hull[i], hull[i + 1]
        slope = (right.cash - left.cash) / (right.soc - left.soc)
        if left.soc < 0.0:
            hull[count].marginal, hull[count].reach = slope, left.soc - least(right.soc, 0.0)
            count += 1
        if right.soc > 0.0:
            hull[count].marginal, hull[count].reach = slope, right.soc - most(left.soc, 0.0)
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


@inline
def _merge_traded(
    work: Work, ends: Ends, origin: float, now: Moment, store: Store, low: float, high: float, price: float, wear: float
) -> Ends:
    """`_merge_range` for powers of which some may pass a shared inverter backwards."""
    own = least(-now.coupled_mw, high)
    if now.backfeed_loss and low < own:
        dearer = price * (1.0 + now.backfeed_loss) * store.charge_mw_per_soc
        ends, low = _merge(work, ends, origin, dearer, (low - own) * store.soc_per_charge_mw), own
    return _merge_range(work, ends, origin, store, low, high, price, wear)


@inline
def _cut_below(work: Work, value: Value, excess: float) -> Value:
    """Take `excess` SOC off the low end. A negative one lengthens the first segment."""
    marginal, length, one = work.marginal, work.length, np.uintp(1)
    head, tail, base = value
    while head + one < tail and length[head] <= excess:
        excess -= length[head]
        base += marginal[head] * length[head]
        head += one
    length[head] -= excess
    return Value(head, tail, base + marginal[head] * excess)


@inline
def _cut_above(work: Work, value: Value, excess: float) -> Value:
    length, one = work.length, np.uintp(1)
    head, tail, base = value
    while head + one < tail and length[tail - one] <= excess:
        excess -= length[tail - one]
        tail -= one
    length[tail - one] = most(length[tail - one] - excess, 0.0)
    return Value(head, tail, base)


@inline
def _penalise_ends(work: Work, value: Value, below: bool, above: bool, penalty: float) -> Value:
    """Add an empty, steep segment at each end beyond which lie SOCs from which the window is out of reach."""
    marginal, length, one = work.marginal, work.length, np.uintp(1)
    head, tail, base = value
    if below:
        marginal[head - one], length[head - one] = most(marginal[head], penalty), 0.0
        head -= one
    if above:
        marginal[tail], length[tail] = least(marginal[tail - one], -penalty), 0.0
        tail += one
    return Value(head, tail, base)


@inline
def _step_back(
    work: Work,
    value: Value,
    noted: np.uintp,
    origin: float,
    now: Moment,
    store: Store,
    low: float,
    high: float,
    costs: Costs,
) -> tuple[Value, np.uintp]:
    """Merge the cash of a step whose power runs from `low` to `high` into the value function that follows it.

    `origin` is the SOC from which the power `low` leads to `soc_min`.
    """
    net, wear = now.generation_mw - now.load_mw, costs.wear
    ends = value.head, value.tail, noted
    contracts = now.premium != 0.0 or now.export_premium != 0.0 or now.trade_fee != 0.0
    is_forced = storage_range(now).low_mw > 0.0 or now.export_limit_mw < 0.0
    if is_forced or contracts or not 0.0 <= now.sell_price <= now.buy_price:
        base = value.base + step_cash(now, costs.unserved, wear, low)
        for i in range(_envelope(work.hull, now, store, costs.unserved, wear, low, high)):
            ends = _merge(work, ends, origin, work.hull[i].marginal, work.hull[i].reach)
    else:
        base = value.base + settle(now, low, False).cash_per_h - wear * most(low, 0.0)
        room_mw = least(without_backfeed(now, now.export_limit_mw - net), inverter_room_mw(now))
        exporting, curtailing = low, clip(room_mw, low, high)
        if now.buy_price != now.sell_price:
            exporting = clip(without_backfeed(now, -net), low, curtailing)
            ends = _merge_traded(work, ends, origin, now, store, low, exporting, now.buy_price, wear)
        ends = _merge_traded(work, ends, origin, now, store, exporting, curtailing, now.sell_price, wear)
        if curtailing < high:
            ends = _merge_range(work, ends, origin, store, curtailing, high, 0.0, wear)
    head, tail, noted = ends
    return Value(head, tail, base), noted


@inline
def allowed_range(now: Moment, low_mw: float, high_mw: float) -> tuple[float, float]:
    """The part of a store's own range that the connection allows. Only the store's own can force it to move."""
    floor, ceiling = planned_range(now)
    return clip(least(floor, 0.0), low_mw, high_mw), clip(most(ceiling, 0.0), low_mw, high_mw)


@inline
def _undo_leak(work: Work, value: Value, leak: float) -> None:
    if leak > 0.0:
        for kept in range(value.head, value.tail):
            work.marginal[kept] *= 1.0 - leak
            work.length[kept] /= 1.0 - leak


@inline
def _varies(course: Course) -> bool:
    return len(course.soc_min) + len(course.low_mw) + len(course.capacity_mwh) > 0


@inline
def place_for(steps: int, segments: int) -> Value:
    """Where in `Work` a value function of so many segments must stand, to be carried back through so many steps."""
    head = np.uintp((MOST_SEGMENTS + 1) * steps)
    return Value(head, head + np.uintp(segments), 0.0)


@inline
def value_at_end(site: Site, store: Store, course: Course, span: Steps, end_price: float, work: Work) -> Value:
    """Each MWh that could still be discharged fetches `end_price`."""
    value, final = place_for(span.last - span.first, 1), on_course(store, course, span.last - 1, site.step_h)
    work.marginal[value.head] = end_price * final.discharge_mw_per_soc
    work.length[value.head] = final.soc_max - final.soc_min
    return value


@subroutine
def carry_back(site: Site, store: Store, course: Course, span: Steps, wear: float, value: Value, work: Work) -> Value:
    """The value of each SOC at the span's start, from `value` at its end.

        V_t(s) = max over u of cash_t(u) + V_t+1(s − u)

    `u` is the SOC drawn in the step, and values are cash per hour of step length. Both terms are concave and piecewise
    linear, so the maximum is their segments merged by falling slope.
    """
    costs = Costs(wear, site.unserved_penalty)
    work.ends[span.last - span.first] = 0
    if _varies(course):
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
    """A loop of its own, in which the limits stay in registers."""
    noted = np.uintp(0)
    lost_to_leak = store.leak * (store.soc_max - store.soc_min)
    for t in range(last - 1, first - 1, -1):
        now = moment(site, t)
        low, high = allowed_range(now, -store.power_mw, store.power_mw)
        origin = store.soc_min + low * store.soc_per_charge_mw
        value, noted = _step_back(work, value, noted, origin, now, store, low, high, costs)
        work.ends[np.uintp(t - first)] = noted
        value = _cut_below(work, value, -low * store.soc_per_charge_mw)
        value = _cut_above(work, value, high * store.soc_per_discharge_mw + lost_to_leak)
        _undo_leak(work, value, store.leak)
    return value


@subroutine
def _back_along_course(
    site: Site, rated: Store, course: Course, span: Steps, costs: Costs, value: Value, work: Work
) -> Value:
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
            work.edge[noted], work.reach[noted] = -np.inf * forced, forced
            noted += np.uintp(1)
        origin = store.soc_min + soc_drawn(store, low) + drift
        value, noted = _step_back(work, value, noted, origin, now, store, low, high, costs)
        work.ends[np.uintp(t - first)] = noted
        highest = before.soc_max - store.leak * (before.soc_max - before.soc_min)
        below = before.soc_min - origin
        above = store.soc_max - highest + soc_drawn(store, high) + drift
        value = _penalise_ends(work, value, below < -_NOISE, above < -_NOISE, penalty)
        value = _cut_above(work, _cut_below(work, value, below), above)
        _undo_leak(work, value, store.leak)
        store = before
    return value


@inline
def penalty_scale(site: Site) -> float:
    """A price per MWh that outweighs any trade, also where failing the load is free."""
    return site.unserved_penalty if site.unserved_penalty else 1e7


@inline
def value_at(work: Work, value: Value, store: Store, soc: float) -> float:
    """Cash per hour of step length that a SOC is worth, over that of `soc_min`."""
    left, worth = soc - store.soc_min, 0.0
    for at in range(value.head, value.tail):
        worth += work.marginal[at] * clip(left, 0.0, work.length[at])
        left -= work.length[at]
    return worth


@inline
def _best_draw(work: Work, step: int, soc: float) -> float:
    drawn = 0.0
    for at in range(np.uintp(work.ends[step + 1]), np.uintp(work.ends[step])):
        reach = work.reach[at]
        drawn += clip(soc - work.edge[at], least(reach, 0.0), most(reach, 0.0))
    return drawn if abs(drawn) > _NOISE else 0.0


@subroutine
def _forwards_at_steady_limits(store: Store, soc: float, work: Work, power_mw: Floats) -> Ahead:
    """The usual case. `_best_draw` and `power_for` are written out here, since calling them takes twice the time."""
    discharged = 0.0
    for t in range(len(power_mw)):
        drawn = 0.0
        for at in range(np.uintp(work.ends[t + 1]), np.uintp(work.ends[t])):
            reach = work.reach[at]
            drawn += clip(soc - work.edge[at], least(reach, 0.0), most(reach, 0.0))
        drawn = drawn if abs(drawn) > _NOISE else 0.0
        soc -= drawn
        power_mw[t] = drawn * (store.discharge_mw_per_soc if drawn > 0.0 else store.charge_mw_per_soc)
        discharged += most(power_mw[t], 0.0)
    return Ahead(discharged, soc)


@subroutine
def plan_forwards(
    rated: Store, course: Course, span: Steps, soc: float, step_h: float, work: Work, power_mw: Floats
) -> Ahead:
    """Write the span's best powers from `soc` on, after `carry_back`. They start at `power_mw[0]`."""
    if not _varies(course) and not rated.leak:
        return _forwards_at_steady_limits(rated, soc, work, power_mw)
    discharged, floor = 0.0, before_step(rated, course, span.first, span.opens, step_h).soc_min
    for i in range(len(power_mw)):
        store = on_course(rated, course, span.first + i, step_h)
        soc = after_leak(within(store, floor, store.soc_max), soc)  # to the step before's floor, as on the way back
        drawn = _best_draw(work, i, soc)
        drift = course.drift[span.first + i] if len(course.drift) else 0.0
        scheduled = drawn - drift if abs(drawn - drift) > _NOISE else 0.0
        soc, power_mw[i], floor = soc - drawn, power_for(store, scheduled), store.soc_min
        discharged += most(power_mw[i], 0.0)
    return Ahead(discharged, soc)
