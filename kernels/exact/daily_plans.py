"""Operate the stores by a plan, or plan and operate them window by window."""

from typing import NamedTuple

import numpy as np

from kernels.exact.cycle_price import Pace, cycle_price_on
from kernels.exact.day_limits import day_limits
from kernels.exact.exact_dispatch import Steps, carry_back, plan_forwards, value_at_end
from kernels.exact.outlook import course_ahead, end_price, look_ahead
from kernels.exact.plans import Task, plan_store
from kernels.exact.saved_values import make_saved, restore, save
from kernels.exact.value_function import Work, make_work
from kernels.physics.following import follow_steps, open_allowance
from kernels.physics.reserves import activated_mwh
from kernels.physics.storage_step import open_step, with_cycle_price
from kernels.runtime.jit import allocating_subroutine, kernel, most
from kernels.state import FORECAST_COUNT, Fleet, Floats, Ints, Site

_CHUNK = 96  # steps for which a reacting store holds the value functions at once


class Windows(NamedTuple):
    """Plan `w` is made at `starts[w]`, looks as far as `ends[w]`, and is followed until `starts[w + 1]`."""

    starts: Ints
    ends: Ints
    values_the_rest: bool  # whether energy left at a window's end is worth something
    reacts: bool = False  # the one store follows the plan's value of energy, and not its powers


class Paces(NamedTuple):
    """A `Pace` for each store."""

    cycle_price: Floats
    price: float
    planned_mwh: Floats

    def of(self, k: int) -> Pace:
        return Pace(float(self.cycle_price[k]), self.price, self.planned_mwh[k])


@allocating_subroutine
def _react(site: Site, view: Site, fleet: Fleet, k: int, task: Task, first: int, last: int, work: Work) -> None:
    """Operate store `k` from step `first` to `last`. Each step weighs its real cash against the value of stored energy.

    That value comes from `view`, which starts at `first` and may reach further.
    """
    store, course, wear, record = task.store, task.course, task.store.wear_per_mwh, fleet.stores[k]
    steps, chunks = len(view.hour), -((first - last) // _CHUNK)
    at_chunk_ends, at_step_ends, plan_mw = make_saved(chunks), make_saved(_CHUNK), np.zeros((len(fleet.stores), 1))
    order, wishes, steady = np.arange(len(fleet.stores)), np.empty(len(fleet.stores)), course_ahead(fleet, 0, 0, 0)
    value, reached = value_at_end(view, store, course, Steps(0, steps, True), task.end_price, work), steps
    for chunk in range(chunks - 1, -1, -1):
        end = min((chunk + 1) * _CHUNK, last - first)
        if end < reached:
            value, reached = carry_back(view, store, course, Steps(end, reached, False), wear, value, work), end
        save(work, value, at_chunk_ends, chunk)
    for chunk in range(chunks):
        start, end = chunk * _CHUNK, min((chunk + 1) * _CHUNK, last - first)
        value = restore(at_chunk_ends, chunk, work, end - start)
        for i in range(end - 1, start - 1, -1):
            save(work, value, at_step_ends, i - start)
            value = carry_back(view, store, course, Steps(i, i + 1, i == 0), wear, value, work)
        for t in range(first + start, first + end):
            span = Steps(t, t + 1, True)
            carry_back(site, store, steady, span, wear, restore(at_step_ends, t - first - start, work, 1), work)
            plan_forwards(store, steady, span, record.soc, site.step_h, work, plan_mw[k])
            follow_steps(site, fleet, plan_mw, t, t + 1, order, np.inf, wishes)


@kernel
def plan_and_follow(
    site: Site, outlook: Site, fleet: Fleet, windows: Windows, order: Ints, left_mw: float, paces: Paces
) -> None:
    """In each window, plan the stores in `order`, each on what those before it left, then follow the plans."""
    count, longest = len(site.hour), np.max(windows.ends - windows.starts[:-1])
    scratch, starts, work = np.empty((FORECAST_COUNT, longest)), np.zeros(2, np.int64), make_work(longest)
    plan_mw, wishes, yearly = np.empty((len(order), longest)), np.empty(len(order)), np.empty(len(order))
    for k in order:
        yearly[k] = open_allowance(fleet.stores, k, len(site.month))
    steady = course_ahead(fleet, 0, 0, 0)
    for w in range(len(windows.ends)):
        first, last = windows.starts[w], windows.ends[w]
        view = look_ahead(outlook, first, last, last - first, scratch, starts)
        day = np.searchsorted(site.day_starts, first, side="right") - 1
        open_step(fleet, first)
        for k in order:
            record, plan = fleet.stores[k], plan_mw[k, : last - first]
            guess = windows.values_the_rest and last < count
            pace = Pace(paces.cycle_price[k], paces.price, paces.planned_mwh[k])
            store = with_cycle_price(
                record, cycle_price_on(pace, day, record.allowance_mwh) if last < count or windows.reacts else 0.0
            )
            end_price_per_mwh = end_price(view, 0, last - first, store.wear_per_mwh) if guess else 0.0
            kept_mwh = 0.0 if len(pace.planned_mwh) else yearly[k] * (count - last) / count
            allowed = record.allowance_mwh - kept_mwh - activated_mwh(fleet, first, last)
            course = course_ahead(fleet, k, first, last) if fleet.soc_min.shape[1] or record.holds_reserves else steady
            days = day_limits(record, site.day_starts, first, last, fleet.reserves.leeway)
            task = Task(store, course, record.soc, most(allowed, 0.0), days, end_price_per_mwh)
            if windows.reacts:
                _react(site, view, fleet, k, task, first, windows.starts[w + 1], work)
                continue
            plan_store(view, task, work, plan)
            for i in range(last - first):
                view.load_mw[i] -= plan[i]
        if not windows.reacts:
            follow_steps(site, fleet, plan_mw, first, windows.starts[w + 1], order, left_mw, wishes)
