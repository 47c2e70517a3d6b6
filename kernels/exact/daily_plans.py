"""Daily plans on the exact kernel."""

import numpy as np

from kernels.exact.exact_dispatch import Steps, carry_back, plan_forwards, value_at_end
from kernels.exact.level_dispatch import plan_on_levels
from kernels.exact.outlook import course_ahead, look_ahead, mean_price
from kernels.exact.plans import Task, plan_store
from kernels.exact.saved_values import make_saved, restore, save
from kernels.exact.value_function import Work, make_work
from kernels.exact.windows import Paces, Windows, window_end
from kernels.features import ORDINARY, form_for_fleet, with_forms
from kernels.physics.following import NOTHING, follow_steps
from kernels.physics.operating import open_step
from kernels.physics.reserves import activated_mwh
from kernels.physics.storage_step import with_cycle_price
from kernels.runtime.jit import allocating_subroutine, kernel, most
from kernels.state import FORECAST_COUNT, Fleet, Ints, Site

# How a store is run: by the exact kernel's powers, by that plan's value of energy, or by a plan on SOC levels
BY_POWERS, REACTING, ON_LEVELS = range(3)
_CHUNK = 96  # steps for which a reacting store holds the value functions at once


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
            follow_steps(site, fleet, plan_mw, t, t + 1, order, NOTHING, wishes)


def _form(site: Site, outlook: Site, fleet: Fleet, *_: object) -> int:
    """It has no plain form, since daily plans mostly go with a forecast, a cycle limit or several stores."""
    return max(form_for_fleet(fleet), ORDINARY)


@with_forms(_form)
@kernel
def plan_and_follow(
    site: Site, outlook: Site, fleet: Fleet, windows: Windows, order: Ints, absorbs: int, paces: Paces, way: int
) -> None:
    """In each window, plan the stores in `order`, each on what those before it left, then follow the plans."""
    reacts = way == REACTING
    longest = 0
    for w in range(len(windows.ends)):
        longest = max(longest, windows.ends[w] - windows.starts[w])
    scratch, starts, work = np.empty((FORECAST_COUNT, longest)), np.zeros(2, np.int64), make_work(longest)
    plan_mw, wishes, steady = np.empty((len(order), longest)), np.empty(len(order)), course_ahead(fleet, 0, 0, 0)
    for w in range(len(windows.ends)):
        first, last = windows.starts[w], windows.ends[w]
        view = look_ahead(outlook, first, last, last - first, scratch, starts)
        open_step(fleet, first, site.step_h)
        for k in order:
            record, plan = fleet.stores[k], plan_mw[k, : last - first]
            end = window_end(site, record, windows, w, paces, k, mean_price(view, 0, last - first))
            store = with_cycle_price(record, end.cycle_price if last < len(site.hour) or reacts else 0.0)
            course = course_ahead(fleet, k, first, last) if fleet.soc_min.shape[1] or record.holds_reserves else steady
            allowed_mwh = most(end.allowance_mwh - activated_mwh(fleet, k, first, last), 0.0)
            task = Task(store, course, record.soc, allowed_mwh, end.end_price)
            if reacts:
                _react(site, view, fleet, k, task, first, windows.starts[w + 1], work)
                continue
            if way == ON_LEVELS and record.power_mw:
                plan_on_levels(view, fleet.stores[k:], steady, task.end_price, plan)
            else:
                plan_store(view, task, work, plan)
            for i in range(last - first):
                view.load_mw[i] -= plan[i]
        if not reacts:
            follow_steps(site, fleet, plan_mw, first, windows.starts[w + 1], order, absorbs, wishes)
