"""Daily plans on a programme that holds each window as a span of its own.

The programme is written in advance, with variables in place of all that depends on the stores' state. For each window
in turn, the loop fixes those, solves the span, sells its reserves, and operates the stores by it.
"""

from typing import NamedTuple

import numpy as np

from kernels.accounting.metering import free_import_mw, import_with, lay_caps, note_peaks
from kernels.exact.outlook import end_price, mean_price
from kernels.exact.windows import Paces, Windows, window_end
from kernels.physics.connection import allowed_range, moment
from kernels.physics.following import follow_steps
from kernels.physics.operating import open_step
from kernels.physics.reserves import hold_steps
from kernels.rules.guard import Guard, charging_room_mw, guarded_step, trade_above_kept
from kernels.runtime.jit import allocating_subroutine, clip, inline, kernel, most, subroutine
from kernels.runtime.references import by_reference
from kernels.stages.choices import Care, Room, solve_span
from kernels.stages.interior_point import Accuracy
from kernels.stages.readout import net_power, tidy_reserves
from kernels.stages.stage_programme import Stages, Values, value_of
from kernels.stages.tiles import copy_into, fill
from kernels.state import Fleet, Floats, Ints, Site


@by_reference
class StoreNodes(NamedTuple):
    """Each is by planned store and span, and holds −1 where the programme has no such variable."""

    start: Ints
    end: Ints
    capacity: Ints
    below: Ints
    above: Ints
    year: Ints
    today: Ints
    last_discharge: Ints
    last_charge: Ints


@by_reference
class Givens(NamedTuple):
    """Where the state goes into the programme, and where its plans are read."""

    stores: Ints  # those that are planned
    lowest_soc: Floats  # of each: from there its energy counts
    round_trip: Floats
    flows: Ints  # of each: the expressions for its charge and its discharge
    nodes: StoreNodes
    earlier: Ints  # stores that were planned before these, on a programme of their own
    earlier_nodes: Ints  # their charge and their discharge, by step
    charging_room: Ints  # by step; empty without a guard
    place: Ints  # by step: the site's step that it stands for
    held: Ints  # planned store by product by step
    sold_steps: Ints  # product by span: in the first so many, it is sold already
    billed: Ints  # span by peak, or −1
    carried: Ints  # span by sum of a month's bill: what the plans before have changed it by,
    added: Ints  # and what this one does until the next is made, or −1


@by_reference
class Progress(NamedTuple):
    """What the loop keeps from window to window."""

    plan_mw: Floats  # store by step of the window
    peaks_mw: Floats  # so far
    sums: Floats  # of the month's bill


@by_reference
class Run(NamedTuple):
    windows: Windows
    paces: Paces
    order: Ints
    absorbs: int  # as for `follow`
    follows: bool  # if not, the loop only plans and sells
    defends_peaks: bool  # whatever happens, the stores keep to the peaks of their plan
    guard: Guard  # or NO_GUARD


@inline
def _fix(stages: Stages, node: int, value: float) -> None:
    if node >= 0:
        stages.nodes.low[node] = stages.nodes.high[node] = value


@inline
def _cap(stages: Stages, node: int, value: float) -> None:
    if node >= 0:
        stages.nodes.high[node] = clip(value, 0.0, stages.nodes.high[node])


@subroutine
def _give_stores(
    site: Site, fleet: Fleet, run: Run, w: int, price: float, stages: Stages, givens: Givens, span: int
) -> None:
    """`price` is the window's mean."""
    nodes = givens.nodes
    for j in range(len(givens.stores)):
        record = fleet.stores[givens.stores[j]]
        end = window_end(site, record, run.windows, w, run.paces, givens.stores[j], price)
        _fix(stages, nodes.start[j, span], (record.soc - givens.lowest_soc[j]) * record.capacity_mwh)
        _fix(stages, nodes.capacity[j, span], record.capacity_mwh)
        _fix(stages, nodes.below[j, span], most(record.soc_min - record.soc, 0.0) * record.capacity_mwh)
        _fix(stages, nodes.above[j, span], most(record.soc - record.soc_max, 0.0) * record.capacity_mwh)
        _cap(stages, nodes.today[j, span], record.today_mwh)
        _cap(stages, nodes.last_discharge[j, span], record.last_mw)
        _cap(stages, nodes.last_charge[j, span], -record.last_mw)
        accruing_mwh = record.daily_allowance_mwh * (run.windows.ends[w] - run.windows.starts[w + 1]) * site.step_h / 24
        _cap(stages, nodes.year[j, span], end.allowance_mwh + accruing_mwh)
        if nodes.year[j, span] >= 0 and run.windows.ends[w] < len(site.hour):
            stages.nodes.gain[nodes.year[j, span]] -= end.cycle_price
        stages.nodes.gain[nodes.end[j, span]] += end.end_price * record.discharge_efficiency


@subroutine
def _give_site(
    site: Site, fleet: Fleet, first: int, stages: Stages, givens: Givens, span: int, progress: Progress
) -> None:
    first_step, peaks = stages.step_starts[span], site.peaks
    for j, k in enumerate(givens.stores):
        for product in range(len(givens.sold_steps)):
            for i in range(givens.sold_steps[product, span]):
                _cap(stages, givens.held[j, product, first_step + i], fleet.reserves.held_mw[k, product, first + i])
    for peak in range(givens.billed.shape[1]):
        node = givens.billed[span, peak]
        for covered in range(len(peaks.price) if node >= 0 else 0):
            so_far_mw = peaks.covers[peak, covered] * progress.peaks_mw[covered]
            stages.nodes.low[node] = clip(so_far_mw, stages.nodes.low[node], stages.nodes.high[node])
    for place in range(givens.carried.shape[1]):
        _fix(stages, givens.carried[span, place], progress.sums[place])


@subroutine
def _give_room(site: Site, guard: Guard, first: int, seen: Site, stages: Stages, givens: Givens, span: int) -> None:
    for t in range(stages.step_starts[span], stages.step_starts[span + 1]):
        room_mw = charging_room_mw(site, guard, first, givens.place[t], moment(seen, t))
        _cap(stages, givens.charging_room[t], room_mw)


@subroutine
def _give_earlier_stores(seen: Site, stages: Stages, givens: Givens, span: int, plan_mw: Floats) -> None:
    """The next store plans on what the connection lets those before it do."""
    for t in range(stages.step_starts[span], stages.step_starts[span + 1]):
        total_mw = 0.0
        for k in givens.earlier:
            total_mw += plan_mw[k, t - stages.step_starts[span]]
        low_mw, high_mw = allowed_range(moment(seen, t), -np.inf, np.inf)
        _fix(stages, givens.earlier_nodes[0, t], clip(-total_mw, 0.0, -low_mw))
        _fix(stages, givens.earlier_nodes[1, t], clip(total_mw, 0.0, high_mw))


@subroutine
def _read_plan(fleet: Fleet, stages: Stages, givens: Givens, span: int, values: Values, plan_mw: Floats) -> None:
    for j in range(len(givens.stores)):
        k, first_step = givens.stores[j], stages.step_starts[span]
        for t in range(first_step, stages.step_starts[span + 1]):
            charge_mw = value_of(stages, values, givens.flows[j, 0], t)
            discharge_mw = value_of(stages, values, givens.flows[j, 1], t)
            plan_mw[k, t - first_step] = net_power(
                charge_mw, discharge_mw, givens.round_trip[j], fleet.stores[k].power_mw
            )


@subroutine
def _sell(
    site: Site, fleet: Fleet, first: int, last: int, givens: Givens, span: int, first_step: int, values: Values
) -> None:
    """A block that reaches past the window is sold for its whole length."""
    block, sold_until = fleet.reserves.block, first
    for product in range(len(givens.sold_steps)):
        start, end = first + givens.sold_steps[product, span], last
        while end < block.shape[1] and block[product, end] < last:
            end += 1
        for j, k in enumerate(givens.stores if start < last else givens.stores[:0]):
            held_mw, sold_until = fleet.reserves.held_mw[k, product], max(sold_until, end)
            for t in range(start, end):
                held_mw[t] = values.nodes[givens.held[j, product, first_step + min(t, last - 1) - first]]
            tidy_reserves(held_mw[start:end], fleet.stores[k].power_mw)
    if sold_until > first:
        hold_steps(site, fleet, fleet.capacity_mwh[:0], first, sold_until)


@allocating_subroutine
def _raise_peaks(site: Site, fleet: Fleet, first: int, power_mw: Floats, steps: int, peaks_mw: Floats) -> None:
    """To what the stores' powers need in so many steps from `first`."""
    import_mw = np.empty(steps)
    for i in range(steps):
        import_mw[i] = import_with(site, fleet, first + i, power_mw, i)
    note_peaks(site, first, import_mw, peaks_mw)


@allocating_subroutine
def _follow_guarded(
    site: Site, fleet: Fleet, run: Run, w: int, seen: Site, first_step: int, plan_mw: Floats, planned_mw: Floats
) -> None:
    """The window starts at `first_step` of `seen`. `planned_mw` are the peaks that its plan means to hold."""
    guard, first, wishes, column = run.guard, run.windows.starts[w], np.empty(len(plan_mw)), np.empty((len(plan_mw), 1))
    worth = end_price(mean_price(seen, first_step, first_step + run.windows.ends[w] - first), 0.0)
    for t in range(first, run.windows.starts[w + 1]):
        for k in run.order:
            column[k, 0] = plan_mw[k, t - first]
        if len(guard.kept_share):
            trade_above_kept(site, fleet, guard, t, moment(seen, first_step + t - first), worth, run.order, column)
        else:
            guard.threshold_mw[t] = free_import_mw(site, t, planned_mw)
        guarded_step(site, fleet, guard, t, column, run.order, run.absorbs, wishes)


@kernel
def plan_windows(
    site: Site,
    fleet: Fleet,
    run: Run,
    progress: Progress,
    seen: Site,
    stages: Stages,
    givens: Givens,
    room: Room,
    near: tuple[float, float],
    numbers: tuple[int, int, int],
    is_solved: bool,
) -> int:
    """`numbers` are the window of the programme's first span, the first to plan now, and the one at which to stop.

    Return the window on which the method fails, or else that last number. `seen` is the site as the programme has it.
    `near` holds the two accuracies of a `Care`, as shares of what a window typically gains.
    With `is_solved`, the solution for the first window stands in `room` already.
    """
    windows, wishes, planned_mw = run.windows, np.empty(len(run.order)), np.empty(len(progress.peaks_mw))
    for w in range(numbers[1], numbers[2]):
        span, first, until, last = w - numbers[0], windows.starts[w], windows.starts[w + 1], windows.ends[w]
        first_step = stages.step_starts[span]
        if not (is_solved and w == numbers[1]):
            open_step(fleet, first, site.step_h)
            price = mean_price(seen, first_step, first_step + last - first)
            _give_stores(site, fleet, run, w, price, stages, givens, span)
            _give_site(site, fleet, first, stages, givens, span, progress)
            if len(givens.charging_room):
                _give_room(site, run.guard, first, seen, stages, givens, span)
            if len(givens.earlier):
                _give_earlier_stores(seen, stages, givens, span, progress.plan_mw)
            typical = stages.step_gain[span] * (stages.step_starts[span + 1] - first_step)
            care = Care(Accuracy(near[0] * typical, 0.0, 0.0), Accuracy(near[1] * typical, 0.0, 0.0), 0)
            if solve_span(stages, span, care, room, np.inf).bound == np.inf:
                return w
        _read_plan(fleet, stages, givens, span, room.best, progress.plan_mw)
        if len(givens.sold_steps):
            _sell(site, fleet, first, last, givens, span, first_step, room.best)
        if not run.follows:
            continue
        if run.defends_peaks:
            copy_into(planned_mw, progress.peaks_mw)
            _raise_peaks(seen, fleet, first_step, progress.plan_mw, last - first, planned_mw)
        if len(run.guard.threshold_mw):
            _follow_guarded(site, fleet, run, w, seen, first_step, progress.plan_mw, planned_mw)
        else:
            if run.defends_peaks:
                lay_caps(site, planned_mw, first, site.import_cap_mw[first:until])
            follow_steps(site, fleet, progress.plan_mw, first, until, run.order, run.absorbs, wishes)
            fill(site.import_cap_mw[first:until], np.inf)
        if len(progress.peaks_mw):
            _raise_peaks(site, fleet, first, fleet.power_mw[:, first:], until - first, progress.peaks_mw)
        for place in range(givens.carried.shape[1]):
            if givens.added[span, place] >= 0:
                progress.sums[place] += room.best.nodes[givens.added[span, place]]
    return numbers[2]
