"""The storage step and the settlement for all of a swarm's particles at once."""

import numpy as np

from kernels.accounting.step_cash import (
    after_costs,
    is_simple_trade,
    may_curtail,
    settle,
    settle_below,
    uncurtailed_import_mw,
)
from kernels.exact.value_function import Value, Work
from kernels.features import EXTRAS, LOOKS_AHEAD
from kernels.physics.connection import changed, inverter_room_mw, power_for_import, storage_range
from kernels.physics.ramp import Standing, ramped_step
from kernels.physics.storage_step import allowed_mwh, has_curves, holding_step, plain_step, shaped_step
from kernels.rules.price_averages import PriceAverages, average
from kernels.rules.swarm import LANES
from kernels.runtime.jit import clip, inline, least, most, subroutine
from kernels.state import ACTIVATED_MWH, MEMORY, Fleet, Floats, Leeway, Moment, Record, Site, Store

# Rows of LANES values. Constant offsets into one array let the compiler see that rows do not overlap.
# AVERAGED is the window for which a particle's means stand ready. LAST is its power in the step before.
SOC, POWER, CASH, IMPORT, PEAK, ALLOWANCE, AVERAGED, LAST, MEMORIES = (row * LANES for row in range(9))
FIRST_PARAMETER = MEMORIES + MEMORY * LANES  # each particle's memory lies in one piece

REMEMBERS = MEMORY  # bound by `compile_rule`: how many numbers the rule keeps. With any, it may read its last power too


@subroutine
def average_lanes(prices: PriceAverages, first: int, last: int, step_h: float, rows: Floats) -> None:
    """Work out the mean prices of each particle whose window has changed."""
    for j in range(LANES):
        if rows[AVERAGED + j] != rows[FIRST_PARAMETER + j]:
            rows[AVERAGED + j] = rows[FIRST_PARAMETER + j]
            average(prices, first, last, rows[FIRST_PARAMETER + j] / step_h, j)


@inline
def store_lanes(now: Moment, record: Record, store: Store, rows: Floats, step_h: float) -> None:
    """Turn each particle's wish in its POWER row into what the store does."""
    low, high = storage_range(now)
    high = least(inverter_room_mw(now), high)
    if EXTRAS and record.shaped and not has_curves(record):
        for j in range(LANES):
            wish = least(clip(rows[POWER + j], low, high), most(rows[ALLOWANCE + j], 0.0) * (1.0 / step_h))
            rows[POWER + j], rows[SOC + j] = plain_step(store, rows[SOC + j], wish)
            rows[ALLOWANCE + j] -= most(rows[POWER + j], 0.0) * step_h
    elif EXTRAS and record.shaped:
        for j in range(LANES):
            wish, allowed = clip(rows[POWER + j], low, high), rows[ALLOWANCE + j] / step_h
            rows[POWER + j], rows[SOC + j] = shaped_step(record, store, rows[SOC + j], wish, allowed)
            rows[ALLOWANCE + j] -= most(rows[POWER + j], 0.0) * step_h
    else:
        for j in range(LANES):
            rows[POWER + j], rows[SOC + j] = plain_step(store, rows[SOC + j], clip(rows[POWER + j], low, high))


@inline
def holding_lanes(now: Moment, store: Store, leeway: Leeway, rows: Floats, step_h: float) -> None:
    """`store_lanes` under reserves."""
    low, high = storage_range(now)
    high = least(inverter_room_mw(now), high)
    for j in range(LANES):
        wish, allowance_mwh = clip(rows[POWER + j], low, high), rows[ALLOWANCE + j]
        rows[POWER + j], rows[SOC + j] = holding_step(store, leeway, rows[SOC + j], wish, allowance_mwh, step_h)
        rows[ALLOWANCE + j] -= most(rows[POWER + j], 0.0) * step_h + leeway.activated_mwh


@inline
def ramped_lanes(now: Moment, fleet: Fleet, store: Store, t: int, rows: Floats, step_h: float) -> None:
    """`store_lanes` under a ramp limit, in the fleet's step `t`."""
    low, high = storage_range(now)
    high = least(inverter_room_mw(now), high)
    activated_mwh = fleet.reserves.leeway[0, ACTIVATED_MWH, t] if len(fleet.reserves.products) else 0.0
    for j in range(LANES):
        standing = Standing(rows[SOC + j], rows[LAST + j], rows[ALLOWANCE + j])
        wish = clip(rows[POWER + j], low, high)
        rows[POWER + j], rows[SOC + j] = ramped_step(fleet, store, t, standing, wish, step_h)
        rows[ALLOWANCE + j] -= most(rows[POWER + j], 0.0) * step_h + activated_mwh


@inline
def lowest_peaks(site: Site, t: int, peaks_mw: Floats, rows: Floats) -> None:
    """Write into the PEAK row how much each particle can import in step `t` without raising a peak."""
    for j in range(LANES):
        rows[PEAK + j] = np.inf
    for charge in range(site.peak_at.shape[1]):
        own = peaks_mw[max(site.peak_at[t, charge], 0) * LANES :]
        for j in range(LANES if site.peak_at[t, charge] >= 0 else 0):
            rows[PEAK + j] = least(rows[PEAK + j], own[j])


@inline
def charge_below_peaks(now: Moment, rows: Floats) -> None:
    """Cut each particle's wish, so that it charges no further than its PEAK."""
    for j in range(LANES):
        rows[POWER + j] = most(least(power_for_import(now, rows[PEAK + j]), 0.0), rows[POWER + j])


@inline
def raise_peaks(site: Site, t: int, now: Moment, peaks_mw: Floats, rows: Floats) -> None:
    """Charge each particle for what its POWER adds to the peaks, which `peaks_mw` holds in a row of LANES each."""
    for j in range(LANES):
        rows[IMPORT + j] = uncurtailed_import_mw(now, rows[POWER + j])
        rows[PEAK + j] = most(rows[PEAK + j], rows[IMPORT + j])
    for charge in range(site.peak_at.shape[1]):
        peak = site.peak_at[t, charge]
        if peak >= 0:
            own, price = peaks_mw[peak * LANES :], site.peaks.rise_price[peak]
            for j in range(LANES):
                rows[CASH + j] -= price * most(rows[IMPORT + j] - own[j], 0.0)
                own[j] = most(own[j], rows[IMPORT + j])


@inline
def settle_lanes(site: Site, now: Moment, wear: float, rows: Floats) -> None:
    """Add the step's cash to each particle's. Most steps need the trade alone, which is a much shorter loop."""
    curtail, step_h = may_curtail(now), site.step_h
    if curtail or not is_simple_trade(now) or storage_range(now).low_mw > 0.0:
        for j in range(LANES):
            settled = settle_below(now, rows[POWER + j], curtail, rows[PEAK + j] if EXTRAS else np.inf)
            rows[CASH + j] += after_costs(settled, site.unserved_penalty, wear, rows[POWER + j]) * step_h
    else:
        simple = changed(now, now.load_mw, now.import_limit_mw, False)
        for j in range(LANES):
            rows[CASH + j] += after_costs(settle(simple, rows[POWER + j], False), 0.0, wear, rows[POWER + j]) * step_h


@inline
def line_up(rows: Floats, record: Record) -> None:
    """Start every particle from the store's present state."""
    for j in range(LANES):
        rows[SOC + j], rows[CASH + j], rows[LAST + j] = record.soc, 0.0, record.last_mw
        rows[PEAK + j], rows[ALLOWANCE + j] = np.inf, allowed_mwh(record)
    for j in range(LANES):
        for i in range(REMEMBERS):
            rows[MEMORIES + j * REMEMBERS + i] = record.memory[i]


@inline
def keep_powers(rows: Floats) -> None:
    """For the next step."""
    if LOOKS_AHEAD or REMEMBERS:
        for j in range(LANES):
            rows[LAST + j] = rows[POWER + j]


@inline
def line_up_peaks(site: Site, steps: int, so_far_mw: Floats, peaks_mw: Floats) -> None:
    """Start every particle from the peaks so far, for those that the first `steps` count towards."""
    for charge in range(site.peak_at.shape[1]):
        for t in range(steps):
            peak = site.peak_at[t, charge]
            if peak >= 0 and (t == 0 or peak != site.peak_at[t - 1, charge]):
                peaks_mw[peak * LANES : (peak + 1) * LANES] = so_far_mw[peak]


@inline
def add_worth(work: Work, value: Value, store: Store, rows: Floats, step_h: float) -> None:
    """Credit each particle with the worth of the energy that it holds."""
    below = store.soc_min
    for at in range(value.head, value.tail):
        worth, length = work.marginal[at] * step_h, work.length[at]
        for j in range(LANES):
            rows[CASH + j] += worth * clip(rows[SOC + j] - below, 0.0, length)
        below += length
