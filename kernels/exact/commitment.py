"""The best on and off of gensets beside stores, by dynamic programming on SOC levels.

A set's minimum load and its fuel at no load make a step's cash not concave, so the exact kernel cannot plan it. Going
back, each level gets the value of its best move under each combination of sets: to a corner of the step's cash, or to a
level between two corners. Cash between corners, and value between levels, are taken as linear. Going forwards, the same
moves are weighed from the real SOC, on the real generation and load. No combination may fail load that more sets could
serve.

Several stores are planned as one. Efficiency tables, power curves and cycle limits bind only going forwards.
"""

from typing import NamedTuple

import numpy as np

from kernels.accounting.genset_cash import cash_with_sets
from kernels.exact.level_moves import Move, best_between, between, try_between, try_move
from kernels.exact.outlook import look_ahead
from kernels.exact.windows import Windows
from kernels.features import EXTRAS, PLAIN, form_for_site, with_forms
from kernels.physics.connection import allowed_range, moment, planned_range, without_backfeed
from kernels.physics.gensets import BOUND, Gensets, output_for
from kernels.physics.midnight import turn_day
from kernels.physics.operating import open_season
from kernels.physics.storage_step import after_leak, power_for, soc_drawn
from kernels.physics.supply import (
    LOAD_ROUNDING,
    Ability,
    Orders,
    Supply,
    ability,
    demand_at,
    form_for_supply,
    serve,
    supplied,
)
from kernels.runtime.jit import clip, inline, kernel, least, most, subroutine
from kernels.runtime.references import by_reference
from kernels.state import FORECAST_COUNT, Fleet, Floats, Ints, Moment, Site, Store


@by_reference
class Options(NamedTuple):
    """What the sets can do in a step. A state says which ran before, and for how long. In state 0 none did."""

    running: Ints  # by option
    state: Ints  # in which the option leaves them
    start_cost: Floats  # by the state before, and by option; infinite where a minimum run forbids it
    spinning_reserve: float  # as a share of the load


@inline
def _as_one(fleet: Fleet, step_h: float) -> tuple[Store, float]:
    """One store for all, whose SOC runs from 0 to 1 over the energy that they may use. Also return that SOC."""
    usable_mwh = stored_mwh = power_mw = charge = discharge = leak = wear = 0.0
    for k in range(len(fleet.stores) if EXTRAS else 1):
        record = fleet.stores[k]
        own_mwh = (record.soc_max - record.soc_min) * record.capacity_mwh if record.power_mw else 0.0
        if own_mwh:
            stored_mwh += clip((after_leak(record, record.soc) - record.soc_min) * record.capacity_mwh, 0.0, own_mwh)
            usable_mwh, power_mw = usable_mwh + own_mwh, power_mw + record.power_mw
            charge += own_mwh * record.charge_efficiency
            discharge += own_mwh * record.discharge_efficiency
            leak, wear = leak + own_mwh * record.leak, wear + own_mwh * record.wear_per_mwh
    share = 1.0 / usable_mwh
    into_mw, out_mw = usable_mwh / (charge * share * step_h), discharge / step_h
    scales = into_mw, out_mw, 1.0 / into_mw, 1.0 / out_mw
    store = Store(
        0.0, 1.0, power_mw, usable_mwh, charge * share, discharge * share, *scales, leak * share, wear * share
    )
    return store, stored_mwh * share


@inline
def _power_range(site: Site, t: int, gensets: Gensets, running: int, power_mw: float) -> tuple[float, float]:
    """Of the stores, under this combination. It is empty where the combination is too small."""
    now, at_full_load = moment(site, t), supplied(site, t, gensets.rating_mw[running])
    low_mw = most(planned_range(at_full_load).low_mw, -power_mw)
    wasted_mw = demand_at(now, 0.0) + now.export_limit_mw - gensets.min_mw[running]
    high_mw = least(allowed_range(now, -power_mw, power_mw)[1], most(wasted_mw, 0.0))
    if running == len(gensets.min_mw) - 1:
        return least(low_mw, 0.0), high_mw
    is_short = EXTRAS and demand_at(at_full_load, low_mw) - now.import_limit_mw > LOAD_ROUNDING * now.load_mw
    return np.inf if is_short else low_mw, high_mw  # an inverter may be too small for what the stores could give


@inline
def _kept_mw(now: Moment, gensets: Gensets, running: int, spinning_reserve: float) -> float:
    """What the stores must be able to give, for these sets to keep the spinning reserve. All together need none."""
    if not spinning_reserve or running == len(gensets.min_mw) - 1:
        return 0.0
    needed_mw = demand_at(now, 0.0) + spinning_reserve * now.load_mw
    return needed_mw - now.import_limit_mw - float(gensets.rating_mw[running])


@inline
def _next_corner(now: Moment, gensets: Gensets, running: int, above_mw: float, high_mw: float) -> float:
    """The stores' next power at which they turn, or the sets reach a limit with the grid at rest or at its limit."""
    if above_mw >= high_mw:
        return np.inf
    high_mw = 0.0 if above_mw < 0.0 < high_mw else high_mw
    for output_mw in (gensets.min_mw[running], gensets.rating_mw[running]):
        for import_mw in (0.0, now.import_limit_mw):
            power_mw = without_backfeed(now, now.load_mw - now.generation_mw - output_mw - import_mw)
            high_mw = power_mw if above_mw < power_mw < high_mw else high_mw
    return high_mw


@inline
def _cash(now: Moment, gensets: Gensets, running: int, store: Store, penalty: float, power_mw: float) -> float:
    output_mw = 0.0
    if running:
        output_mw = output_for(gensets, running, now.import_limit_mw, now.buy_price, demand_at(now, power_mw))
    return cash_with_sets(now, gensets, running, output_mw, power_mw, penalty, store.wear_per_mwh)


@subroutine
def _best_moves(view: Site, t: int, gensets: Gensets, running: int, store: Store, later: Floats, work: Floats) -> None:
    """Write into the first row of `work` what each level is worth before step `t`, given what it is worth `later`."""
    now, levels, penalty, best = moment(view, t), len(later) - 1, view.unserved_penalty, work[0][: len(later)]
    power_mw, high_mw = _power_range(view, t, gensets, running, store.power_mw)
    best[:] = -np.inf
    before = Move(np.inf, 0.0)
    while power_mw <= high_mw:
        move = Move(soc_drawn(store, power_mw) * levels, _cash(now, gensets, running, store, penalty, power_mw))
        try_move(best, later, move)
        try_between(best, later, before, move, work[1], work[2])
        before, power_mw = move, _next_corner(now, gensets, running, power_mw, high_mw)


@subroutine
def _value_backwards(
    view: Site, gensets: Gensets, options: Options, store: Store, end_price: float, values: Floats, work: Floats
) -> None:
    """Write `values`, by step, state and level: what the steps after each earn, as cash per hour of one step."""
    steps, levels, per_h = len(view.hour), values.shape[2] - 1, 1.0 / view.step_h
    best = work[0]
    for state in range(values.shape[1]):
        for i in range(levels + 1):
            values[steps - 1, state, i] = i / levels * end_price * store.discharge_mw_per_soc
    for t in range(steps - 1, 0, -1):
        values[t - 1] = -np.inf
        for option in range(len(options.running)):
            running = options.running[option]
            _best_moves(view, t, gensets, running, store, values[t, options.state[option]], work)
            kept_mw = _kept_mw(moment(view, t), gensets, running, options.spinning_reserve)
            if kept_mw > 0.0:
                lowest = np.ceil(soc_drawn(store, kept_mw) * levels) if kept_mw <= store.power_mw else np.inf
                best[: int(least(lowest, levels + 1))] = -np.inf
            for state in range(values.shape[1]):
                own, cost = values[t - 1, state], options.start_cost[state, option] * per_h
                for i in range(np.uintp(len(own) if cost < np.inf else 0)):
                    own[i] = most(own[i], best[i] - cost)
        for state in range(values.shape[1] if EXTRAS and store.leak else 0):
            for i in range(levels, 0, -1):
                values[t - 1, state, i] = between(values[t - 1, state], i * (1.0 - store.leak))


@subroutine
def _best_power(
    site: Site, t: int, gensets: Gensets, running: int, one: tuple[Store, float], able: Ability, later: Floats
) -> tuple[float, float]:
    """From the real SOC, and what it is worth."""
    (store, soc), now, levels, penalty = one, moment(site, t), len(later) - 1, site.unserved_penalty
    power_mw, high_mw = _power_range(site, t, gensets, running, store.power_mw)
    power_mw, high_mw = most(power_mw, power_for(store, soc - 1.0)), least(high_mw, able.give_mw)
    chosen_mw, highest, place, before = 0.0, -np.inf, soc * levels, Move(np.inf, 0.0)
    while power_mw <= high_mw:
        move = Move(soc_drawn(store, power_mw) * levels, _cash(now, gensets, running, store, penalty, power_mw))
        worth = move.cash + between(later, clip(place - move.levels, 0.0, levels))
        chosen_mw, highest = (power_mw, worth) if worth > highest else (chosen_mw, highest)
        level = best_between(later, place, before, move)
        if level >= 0:
            inner_mw = power_for(store, (place - level) / levels)
            worth = _cash(now, gensets, running, store, penalty, inner_mw) + later[level]
            chosen_mw, highest = (inner_mw, worth) if worth > highest else (chosen_mw, highest)
        before, power_mw = move, _next_corner(now, gensets, running, power_mw, high_mw)
    return chosen_mw, highest


@subroutine
def _step_forwards(site: Site, supply: Supply, options: Options, t: int, state: int, values: Floats) -> int:
    """Take the best option in step `t`, whose `values` these are. Return the state in which it leaves the sets."""
    fleet, gensets, now = supply.fleet, supply.gensets, moment(site, t)
    open_season(fleet, t)
    one, able, bound = _as_one(fleet, site.step_h), ability(now, fleet, site.step_h), gensets.standing[BOUND]
    chosen, chosen_mw, highest = 0, 0.0, -np.inf
    for option in range(len(options.running)):
        running, cost = options.running[option], options.start_cost[state, option] / site.step_h
        keeps_reserve = _kept_mw(now, gensets, running, options.spinning_reserve) <= able.give_mw
        if cost < np.inf and running & bound == bound and keeps_reserve:
            power_mw, worth = _best_power(site, t, gensets, running, one, able, values[options.state[option]])
            if worth - cost > highest:
                chosen, chosen_mw, highest = option, power_mw, worth - cost
    running, net_mw = options.running[chosen], demand_at(now, 0.0)
    storage_mw = most(net_mw - demand_at(now, chosen_mw), -able.take_mw)
    output_mw = output_for(gensets, running, now.import_limit_mw, now.buy_price, net_mw - storage_mw)
    # Energy that would be thrown away is stored, even where the plan sees no use for it.
    left_mw = net_mw - output_mw
    storage_mw = clip(storage_mw, left_mw - now.import_limit_mw, left_mw + now.export_limit_mw)
    serve(site, supply, t, Orders(running, output_mw, storage_mw), able)
    return int(options.state[chosen])


def _form(site: Site, supply: Supply, outlook: Site, *_: object) -> int:
    return form_for_supply(site, supply) or (PLAIN if outlook is site else form_for_site(outlook))


@with_forms(_form)
@kernel
def plan_and_commit(
    site: Site, supply: Supply, outlook: Site, windows: Windows, options: Options, end_price: float, values: Floats
) -> None:
    """Plan each window on `outlook`, and operate the site until the next. `values` is room for the longest window.

    A MWh that could be discharged after a window fetches `end_price`, unless the data ends there.
    """
    scratch, starts = np.empty((FORECAST_COUNT, len(values))), np.zeros(2, np.int64)
    work, state, day = np.empty((3, 3 * values.shape[2])), 0, 0
    for w in range(len(windows.ends)):
        first, last = windows.starts[w], windows.ends[w]
        starts[-1] = last - first
        view = look_ahead(outlook, first, last, last - first, scratch, starts)
        open_season(supply.fleet, first)
        store, left_price = _as_one(supply.fleet, site.step_h)[0], end_price if last < len(site.hour) else 0.0
        _value_backwards(view, supply.gensets, options, store, left_price, values, work)
        for t in range(first, windows.starts[w + 1]):
            state = _step_forwards(site, supply, options, t, state, values[t - first])
            if t + 1 == site.day_starts[day + 1]:
                turn_day(site, supply.fleet, day)
                day += 1
