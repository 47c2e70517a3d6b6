"""Running and tuning a rule. These are templates: `compile_rule` binds them to one rule each."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kernels.accounting.metering import free_import_mw, note_import, note_step
from kernels.accounting.step_cash import uncurtailed_import_mw
from kernels.exact.cycle_price import Pace, cycle_price_on
from kernels.exact.exact_dispatch import value_backwards
from kernels.exact.outlook import course_ahead, end_price, look_ahead, mean_price
from kernels.exact.value_function import make_work
from kernels.features import EXTRAS, LOOKS_AHEAD, PLAIN, form_for, form_for_site, with_forms
from kernels.physics.connection import changed, inverter_room_mw, moment, stores_limits
from kernels.physics.midnight import turn_day
from kernels.physics.operating import open_step, operate_one
from kernels.physics.storage_step import after_leak, at_start, leeway_at, limits, within
from kernels.rules.firm_first import Readiness, firm_first
from kernels.rules.guard import spare_the_peak
from kernels.rules.particles import (
    ALLOWANCE,
    AVERAGED,
    CASH,
    FIRST_PARAMETER,
    LAST,
    MEMORIES,
    PEAK,
    POWER,
    REMEMBERS,
    SOC,
    add_worth,
    average_lanes,
    charge_below_peaks,
    holding_lanes,
    keep_powers,
    line_up,
    line_up_peaks,
    lowest_peaks,
    raise_peaks,
    ramped_lanes,
    settle_lanes,
    store_lanes,
)
from kernels.rules.price_averages import PriceAverages, average, averages_of, longest_day, make_averages, price_size
from kernels.rules.price_rules import (
    FIRM_KEPT_SHARE,
    PARAMETERS,
    WINDOW_H,
    Beyond,
    Parameters,
    Patience,
    Step,
    expert,
    gather,
    impatient,
    patient,
)
from kernels.rules.swarm import LANES, Scales, Space, draw, fly, make_swarm, remember, scatter, to_parameters
from kernels.runtime.entry import Kernel
from kernels.runtime.jit import inline, least, most, short_kernel
from kernels.runtime.references import by_reference
from kernels.state import FORECAST_COUNT, Fleet, Floats, Moment, Site, Store

rule, waits = expert, impatient  # the names that `compile_rule` binds

REMEMBERED_DAYS = 12  # whose best parameters join each day's first particles


@by_reference
class Tuner(NamedTuple):
    space: Space
    pool: Floats  # uniform random numbers
    iterations: int
    ahead_steps: int  # how far past midnight the widest window reaches
    memory: Floats  # the best points of the last days
    peaks_mw: Floats  # each of the site's, so far
    billed_mw: Floats  # as for `run`
    pace: Pace


@inline
def known_in_step(
    now: Moment,
    store: Store,
    soc: float,
    ramp: tuple[float, float],
    means: tuple[float, float],
    hour: float,
    step_h: float,
    peak_mw: float,
    beyond: Beyond,
    patience: Patience,
) -> Step:
    (average_buy_price, average_sell_price), (ramp_mw, last_mw) = means, ramp
    return Step(
        soc,
        store.soc_min,
        store.soc_max,
        store.capacity_mwh,
        store.power_mw,
        store.charge_efficiency,
        store.discharge_efficiency,
        now.generation_mw,
        now.load_mw,
        now.buy_price,
        now.sell_price,
        average_buy_price,
        average_sell_price,
        now.export_limit_mw,
        now.import_limit_mw,
        hour,
        step_h,
        peak_mw,
        stores_limits(now).high_mw,
        -stores_limits(now).low_mw,
        ramp_mw,
        last_mw,
        beyond,
        patience,
        now,
    )


@short_kernel
def scales_of(site: Site, steps: int, power_mw: float) -> Scales:
    """For the first so many steps."""
    peak_mw = 0.0
    for t in range(steps):
        peak_mw = most(peak_mw, site.load_mw[t] - site.generation_mw[t])
    return Scales(price_size(site, steps), most(peak_mw - power_mw, 0.0), peak_mw)


@inline
def run_day(
    site: Site,
    prices: PriceAverages,
    fleet: Fleet,
    day: int,
    row: Floats,
    peaks_mw: Floats,
    billed_mw: Floats,
    table: Floats,
) -> bool:
    """Operate the store for a day, with this `row` of parameters. Return whether every wish was a number."""
    parameters = gather(row, 0, 1)
    first, last = site.day_starts[day], site.day_starts[day + 1]
    average(prices, first, last, parameters[WINDOW_H] / site.step_h, 0)
    record, numbers = fleet.stores[0], True
    store = limits(record)
    for t in range(first, last):
        if LOOKS_AHEAD and len(billed_mw):
            spare_the_peak(site, fleet, t, free_import_mw(site, t, billed_mw))
        now, i = moment(site, t), np.uintp(t - first)
        open_step(fleet, t, site.step_h)
        store = within(store, record.soc_min, record.soc_max)
        means = prices.buy_means[i], prices.sell_means[i]
        soc, beyond = after_leak(store, record.soc), Beyond(prices, t, day, record.memory[:], 0)
        peak_mw = note_import(site, t, 0.0, peaks_mw)[1] if EXTRAS and site.demand_charge else np.inf
        step = known_in_step(
            now,
            store,
            soc,
            (record.ramp_mw, record.last_mw),
            means,
            site.hour[t],
            site.step_h,
            peak_mw,
            beyond,
            waits(prices, t, now, store, site.step_h, table),
        )
        wish = rule(step, parameters, table)
        numbers &= wish == wish
        if EXTRAS and site.firm_ahead_mwh[t]:
            ready = Readiness(site.firm_ahead_mwh[t], row[FIRM_KEPT_SHARE], means[0], peak_mw)
            wish = firm_first(now, store, soc, ready, wish)
        capped = now
        if EXTRAS and len(billed_mw):
            cap_mw = most(uncurtailed_import_mw(now, 0.0), free_import_mw(site, t, billed_mw)) + now.activation_mw
            capped = changed(now, now.load_mw, least(cap_mw, now.import_limit_mw), True)
        operate_one(capped, fleet, t, least(inverter_room_mw(now), wish), site.step_h)
        if EXTRAS and site.demand_charge:
            note_import(site, t, uncurtailed_import_mw(now, fleet.power_mw[0, t]), peaks_mw)
        if EXTRAS and len(billed_mw):
            note_step(site, fleet, t, billed_mw)
    return numbers


def run(site: Site, outlook: Site, fleet: Fleet, parameters: Floats, billed_mw: Floats, table: Floats) -> int:
    """Operate the store with one row of parameters a day. Return the first day with a wish of NaN, or -1.

    Unless `billed_mw` is empty, it keeps the peaks as the meter has them, and the store never charges above those.
    The site then needs an `import_cap_mw` of its own.
    """
    prices, peaks_mw = make_averages(outlook, 1), site.peaks.floor_mw.copy()
    for day in range(len(site.month)):
        if not run_day(site, prices, fleet, day, parameters[day], peaks_mw, billed_mw, table):
            return day
        turn_day(site, fleet, day)
    return -1


@inline
def wish_lanes(
    site: Site,
    t: int,
    prices: PriceAverages,
    at: int,
    day: int,
    store: Store,
    ramp_mw: float,
    rows: Floats,
    table: Floats,
) -> None:
    """Write each particle's wish for step `t` into its POWER row. Its mean prices start at the place `at`."""
    now, hour, step_h = moment(site, t), site.hour[t], site.step_h
    buy, sell = prices.buy_means[at:], prices.sell_means[at:]
    patience = waits(prices, t, now, store, step_h, table)
    if prices.one_price:  # the same loop, but the compiler can now share the work on the two prices
        for j in range(LANES):
            beyond = Beyond(prices, t, day, rows, MEMORIES + j * REMEMBERS)
            ramp = ramp_mw, rows[LAST + j]
            step = known_in_step(
                now, store, rows[SOC + j], ramp, (buy[j], buy[j]), hour, step_h, rows[PEAK + j], beyond, patience
            )
            rows[POWER + j] = rule(step, gather(rows, FIRST_PARAMETER + j, LANES), table)
    else:
        for j in range(LANES):
            beyond = Beyond(prices, t, day, rows, MEMORIES + j * REMEMBERS)
            ramp = ramp_mw, rows[LAST + j]
            step = known_in_step(
                now, store, rows[SOC + j], ramp, (buy[j], sell[j]), hour, step_h, rows[PEAK + j], beyond, patience
            )
            rows[POWER + j] = rule(step, gather(rows, FIRST_PARAMETER + j, LANES), table)
    if EXTRAS and site.firm_ahead_mwh[t]:
        for j in range(LANES):
            kept_share = rows[FIRST_PARAMETER + FIRM_KEPT_SHARE * LANES + j]
            ready = Readiness(site.firm_ahead_mwh[t], kept_share, buy[j], rows[PEAK + j])
            rows[POWER + j] = firm_first(now, store, rows[SOC + j], ready, rows[POWER + j])


@inline
def score_day(
    site: Site,
    prices: PriceAverages,
    day: int,
    fleet: Fleet,
    offset: tuple[int, int],
    cycle_price: float,
    doubts_peaks: bool,
    rows: Floats,
    peaks_mw: Floats,
    table: Floats,
) -> None:
    """Carry all particles through a day, adding its cash, less wear and any rise of a peak.

    The site's steps start at the fleet's step and day `offset`.
    A step is several short loops over the particles: one long loop would wait on its own results.
    """
    first, last = site.day_starts[day], site.day_starts[day + 1]
    average_lanes(prices, first, last, site.step_h, rows)
    record, (steps_before, days_before) = fleet.stores[0], offset
    store = limits(record)
    for t in range(first, last):
        now = moment(site, t)
        if EXTRAS and fleet.soc_min.shape[1]:
            store = within(store, fleet.soc_min[0, steps_before + t], fleet.soc_max[0, steps_before + t])
        if EXTRAS and store.leak:
            for j in range(LANES):
                rows[SOC + j] = after_leak(store, rows[SOC + j])
        if EXTRAS and site.demand_charge:
            lowest_peaks(site, t, peaks_mw, rows)
        wish_lanes(site, t, prices, (t - first) * LANES, days_before + day, store, record.ramp_mw, rows, table)
        if EXTRAS and doubts_peaks:
            charge_below_peaks(now, rows)
        if LOOKS_AHEAD and record.ramp_mw < np.inf:
            ramped_lanes(now, fleet, store, steps_before + t, rows, site.step_h)
        elif LOOKS_AHEAD and record.holds_reserves:
            holding_lanes(now, store, leeway_at(fleet.reserves.leeway, 0, steps_before + t), rows, site.step_h)
        else:
            store_lanes(now, record, store, rows, site.step_h)
        keep_powers(rows)
        if EXTRAS and site.demand_charge:
            raise_peaks(site, t, now, peaks_mw, rows)
        settle_lanes(site, now, store.wear_per_mwh + cycle_price, rows)


def score(
    site: Site, outlook: Site, fleet: Fleet, offset: tuple[int, int], parameters: Floats, table: Floats
) -> Floats:
    """The cash, less wear, that each of up to LANES rows of parameters earns over the site's steps.

    Those start at the fleet's step and day `offset`. As in `run`, the rule sees the prices ahead as `outlook` has them.
    """
    lanes, record = len(parameters), fleet.stores[0]
    prices, rows = make_averages(outlook, LANES), np.zeros(FIRST_PARAMETER + PARAMETERS * LANES)
    line_up(rows, record)
    for j in range(LANES):
        for d in range(PARAMETERS):
            rows[FIRST_PARAMETER + d * LANES + j] = parameters[min(j, lanes - 1), d]
    peaks_mw = np.empty(len(site.peaks.price) * LANES)
    line_up_peaks(site, len(site.hour), site.peaks.floor_mw, peaks_mw)
    banked_mwh = np.full(LANES, most(record.allowance_mwh - record.today_mwh, 0.0))  # beyond what the day may use
    for day in range(len(site.month)):
        for j in range(LANES):
            if day:
                left_mwh = rows[ALLOWANCE + j] + banked_mwh[j] + record.daily_allowance_mwh
                rows[ALLOWANCE + j] = least(left_mwh, record.day_limit_mwh)
                banked_mwh[j] = most(left_mwh - record.day_limit_mwh, 0.0)
            rows[AVERAGED + j] = 0.0
        score_day(site, prices, day, fleet, offset, 0.0, False, rows, peaks_mw, table)
    return rows[CASH : CASH + lanes]


def tune_daily(
    site: Site, outlook: Site, fleet: Fleet, tuner: Tuner, days: tuple[int, int], parameters: Floats, table: Floats
) -> int:
    """On each of the `days`, let a swarm choose the parameters on `outlook`, write them down, and operate with them.

    A particle scores the day's cash plus the worth of its energy at midnight. That worth comes from
    exact dispatch on the prices that the window reaches, with today's generation and load repeated.
    """
    space, record, count = tuner.space, fleet.stores[0], len(site.hour)
    dimensions, longest = space.dimensions, longest_day(site.day_starts) + tuner.ahead_steps
    prices, room = make_averages(outlook, 1), make_averages(outlook, LANES)
    scratch, starts, work = np.empty((FORECAST_COUNT, longest)), np.zeros(2, np.int64), make_work(tuner.ahead_steps)
    swarm, rows = make_swarm(), np.zeros(FIRST_PARAMETER + PARAMETERS * LANES)
    memory, peaks_mw = tuner.memory, np.empty(len(tuner.peaks_mw) * LANES)
    for day in range(*days):
        first, last = site.day_starts[day], site.day_starts[day + 1]
        midnight = last - first
        starts[-1] = midnight
        view = look_ahead(outlook, first, min(last + tuner.ahead_steps, count), midnight, scratch, starts)
        seen, store, horizon = averages_of(view, room), limits(record), len(view.hour)
        cycle_price = cycle_price_on(tuner.pace, day, record.allowance_mwh)
        later = end_price(
            mean_price(view, midnight if horizon > midnight else 0, horizon), store.wear_per_mwh + cycle_price
        )
        later = later if first + horizon < count else 0.0
        course = course_ahead(fleet, 0, first, first + horizon)
        value = value_backwards(view, store, course, midnight, horizon, store.wear_per_mwh + cycle_price, later, work)
        overnight = at_start(store, course, min(midnight, horizon - 1), site.step_h)
        scales = scales_of(view, midnight, store.power_mw)

        scatter(swarm, dimensions, draw(tuner.pool, day, 0, 2 * dimensions * LANES))
        for d in range(dimensions):
            swarm.position[d * LANES] = space.start[d]
            for back in range(min(day, REMEMBERED_DAYS)):
                swarm.position[d * LANES + 1 + back] = memory[back, d]
        leader, rows[AVERAGED : AVERAGED + LANES] = 0, 0.0
        for turn in range(tuner.iterations):
            if turn:
                fly(swarm, dimensions, leader, draw(tuner.pool, day, turn, 2 * dimensions * LANES))
            to_parameters(space, swarm.position, scales, site.step_h, rows[FIRST_PARAMETER:])
            line_up(rows, record)
            if EXTRAS:
                line_up_peaks(view, midnight, tuner.peaks_mw, peaks_mw)
            score_day(view, seen, 0, fleet, (first, day), cycle_price, len(tuner.billed_mw) > 0, rows, peaks_mw, table)
            add_worth(work, value, overnight, rows, site.step_h)
            leader = remember(swarm, dimensions, rows[CASH:])

        to_parameters(space, swarm.best, scales, site.step_h, rows[FIRST_PARAMETER:])
        for d in range(PARAMETERS):
            memory[day % REMEMBERED_DAYS, d] = swarm.best[d * LANES + leader]
            parameters[day, d] = rows[FIRST_PARAMETER + d * LANES + leader]
        if not run_day(site, prices, fleet, day, parameters[day], tuner.peaks_mw, tuner.billed_mw, table):
            return day
        turn_day(site, fleet, day)
    return -1


class RuleKernels(NamedTuple):
    run: Callable[[Site, Site, Fleet, Floats, Floats, Floats], int]
    score: Callable[[Site, Site, Fleet, tuple[int, int], Floats, Floats], Floats]
    tune_daily: Callable[[Site, Site, Fleet, Tuner, tuple[int, int], Floats, Floats], int]


def _form(site: Site, outlook: Site, fleet: Fleet, *_: object) -> int:
    return form_for(site, fleet) or (PLAIN if outlook is site else form_for_site(outlook))


def compile_rule(
    function: Callable[[Step, Parameters, Floats], float],
    *,
    tag: str = "",
    may_wait: bool = False,
    remembers: int = 0,
) -> RuleKernels:
    """The kernels for one rule. Each compiles when it is first called, and is cached under the `tag`."""
    bound = {"rule": function, "waits": patient if may_wait else impatient, "REMEMBERS": remembers}
    tag = tag or function.__name__

    return RuleKernels(*(with_forms(_form)(Kernel(each, bound=bound, tag=tag)) for each in (run, score, tune_daily)))
