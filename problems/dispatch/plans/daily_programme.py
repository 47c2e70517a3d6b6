"""Daily plans by the programme. It is written once for many windows, and a compiled loop solves one after another."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kernels.exact.windows import Windows
from kernels.stages.daily_plans import Givens, Progress, Run, StoreNodes, plan_windows
from kernels.state import STEADY, Fleet, Floats, Ints, Record, Site
from problems.dispatch.plans.guarding import Timetable
from problems.dispatch.plans.schedule import Setting
from problems.dispatch.plans.windows_seen import Seen, windows_seen
from problems.dispatch.rows.assembly import Dispatch, Member, MonthlyTerms, new_programme, usable_mw, write_dispatch
from problems.dispatch.rows.guard import add_charging_room, keep_for_peaks
from problems.dispatch.rows.store import Planned, Size
from problems.dispatch.rows.supply import Supply
from problems.programme.builder import Programme
from problems.programme.linear import Linear, as_linear
from problems.programme.solving import solve_by_highs
from problems.programme.stages import Staged

_BATCH_STEPS = 50_000  # that one programme holds, which limits its memory
_NEAR = 1e-8  # of what steps typically gain: how near its optimum each plan must come
_NEAR_CHOICES = 5e-3  # the same for the search among either-or choices
_GUARDED = 1e-6, 5e-2  # both, for plans that a guard overrules anyway. That loses under 0.1 % of the gain


class Daily(NamedTuple):
    """All that daily plans go by."""

    site: Site
    outlook: Site
    fleet: Fleet
    setting: Setting
    run: Run
    progress: Progress
    stores: Record  # as the plans take them to be; their state comes from the fleet
    for_a_rule: bool = False
    timetable: Timetable | None = None


class Batch:
    """The programme for some windows and the stores of `group`. The `earlier` stores are planned before them."""

    def __init__(self, daily: Daily, windows: range, group: Ints, earlier: Ints) -> None:
        self._daily, self._first = daily, windows.start
        seen = windows_seen(daily.outlook, daily.setting.bids, daily.run.windows, windows, for_a_rule=daily.for_a_rule)
        records = daily.stores[group]
        power_mw = usable_mw(
            seen.site, seen.layout, records["power_mw"].sum(), records["capacity_mwh"].sum(), seen.bids
        )
        programme = new_programme(seen.site, seen.layout, power_mw, seen.bids)
        stores = [_open_store(programme, daily, k, seen.layout.place) for k in group]
        others = _earlier_stores(programme, daily.stores[earlier]) if len(earlier) else None
        bids = seen.bids.of(group) if seen.bids else None
        dispatch = write_dispatch(
            programme, power_mw, seen.layout, seen.site, stores, bids, daily.setting.monthly, others
        )
        room = _add_guard(daily, windows, seen, dispatch, others)
        programme.outputs += [flow for each in dispatch.members for flow in (each.parts.charge, each.parts.discharge)]
        self._seen, self._staged = seen.site, Staged(programme)
        self._givens = _givens(self._staged, dispatch, seen, (group, earlier), others, room)
        self._near = _GUARDED if daily.timetable else (_NEAR, _NEAR_CHOICES)

    def plan(self, windows: range, *, follows: bool) -> None:
        """The compiled loop stops at a window on which the method fails, and goes on once HiGHS has solved that."""
        daily, staged = self._daily, self._staged
        run = daily.run._replace(follows=follows)

        def plan_from(first: int, *, is_solved: bool) -> int:
            written = self._seen, staged.stages, self._givens, staged.room, self._near
            numbers = self._first, first, windows.stop
            return plan_windows(daily.site, daily.fleet, run, daily.progress, *written, numbers, is_solved)

        reached = plan_from(windows.start, is_solved=False)
        while reached < windows.stop:
            solve_by_highs(staged, reached - self._first)
            reached = plan_from(reached, is_solved=True)


def _add_guard(daily: Daily, windows: range, seen: Seen, dispatch: Dispatch, others: Supply | None) -> Linear | None:
    """Return the room for charging, where the peak limits that."""
    programme, members = dispatch.programme, dispatch.members
    if daily.timetable:
        made_at = daily.run.windows.starts[windows.start + programme.span]
        kept = daily.timetable.kept(daily.site, seen.layout.place, made_at)
        own_share = sum(each.store.record["power_mw"] for each in members) / daily.stores["power_mw"].sum()
        keep_for_peaks(programme, seen.site, members, seen.bids, kept._replace(power_mw=kept.power_mw * own_share))
    return add_charging_room(programme, members, others) if len(daily.run.guard.peaks_mw) else None


def _open_store(programme: Programme, daily: Daily, k: int, place: Ints) -> Planned:
    """With variables for all of the store's state that can change from plan to plan."""
    record, fleet = daily.stores[k : k + 1].copy()[0], daily.fleet
    record["soc"] = fleet.stores["soc"][k]
    largest_mwh = max(record["capacity_mwh"], record["cohort_mwh"][: record["cohort_count"]].sum())

    def given(name: str) -> Linear:
        return programme.variables(name, programme.first_steps, high=largest_mwh)[programme.span]

    capacity_mwh = given("capacity") if record["ages"] else as_linear(record["capacity_mwh"])
    size = Size(as_linear(record["power_mw"]), capacity_mwh, (0.0, largest_mwh))
    if not fleet.soc_min.size:
        return Planned(record, STEADY, size)
    course = STEADY._replace(soc_min=fleet.soc_min[k, place], soc_max=fleet.soc_max[k, place])
    return Planned(record, course, size._replace(below_mwh=given("below the window"), above_mwh=given("above it")))


def _givens(
    staged: Staged,
    dispatch: Dispatch,
    seen: Seen,
    stores: tuple[Ints, Ints],
    others: Supply | None,
    room: Linear | None,
) -> Givens:
    programme, members, (group, earlier) = staged.programme, dispatch.members, stores

    def by_step(variables: Sequence[Linear]) -> Ints:
        return np.array([staged.nodes_of(each) for each in variables], np.int64).reshape(-1, len(programme.steps))

    def by_span(variables: Sequence[Linear]) -> Ints:
        tables = [staged.nodes_of(each).reshape(len(programme.first_steps), -1) for each in variables]
        return np.hstack([np.zeros((len(programme.first_steps), 0), np.int64), *tables])

    return Givens(
        stores=group,
        lowest_soc=np.array([each.store.lowest_soc for each in members]),
        round_trip=np.array([each.store.round_trip for each in members]),
        flows=staged.first_output + np.arange(len(programme.outputs)).reshape(-1, 2),
        nodes=_store_nodes(staged, members),
        earlier=earlier,
        earlier_nodes=by_step([others.charge, others.discharge] if others else []),
        charging_room=by_step([room] if room else []).ravel(),
        place=seen.layout.place,
        held=np.array([by_step(each.held.powers) for each in members]),
        sold_steps=seen.sold_steps,
        billed=np.append(staged.nodes_of(dispatch.billed.demand_mw), -1)[dispatch.billed.member],
        carried=by_span([given for given, _ in dispatch.handed_on]),
        added=by_span([added for _, added in dispatch.handed_on]),
    )


def _earlier_stores(programme: Programme, stores: Record) -> Supply:
    rating_mw = float(stores["power_mw"].sum())
    charge, discharge = (
        programme.variables(f"earlier {way}", programme.steps.copy(), high=rating_mw) for way in ("charge", "discharge")
    )
    return Supply(charge, discharge, rating_mw, rating_mw, several=True)


def _store_nodes(staged: Staged, members: Sequence[Member]) -> StoreNodes:
    first, last = staged.programme.first_steps, staged.programme.last_steps
    plans = np.arange(len(first))

    def at(term: Linear | None, steps: Ints) -> Ints:
        return staged.nodes_of(term)[steps] if term and term.factors else np.full(len(steps), -1)

    return StoreNodes(
        start=np.array([staged.nodes_of(each.parts.start) for each in members]),
        end=np.array([at(each.parts.after, last) for each in members]),
        capacity=np.array([at(each.store.size.capacity_mwh, first) for each in members]),
        below=np.array([at(each.store.size.below_mwh, first) for each in members]),
        above=np.array([at(each.store.size.above_mwh, first) for each in members]),
        year=np.array([at(each.year_mwh, first) for each in members]),
        today=np.array([at(each.day_mwh, first) for each in members]),
        last_discharge=np.array([at(each.last.discharge, plans) for each in members]),
        last_charge=np.array([at(each.last.charge, plans) for each in members]),
    )


def batches(windows: Windows) -> list[range]:
    count = max(_BATCH_STEPS // int(np.max(windows.ends - windows.starts[:-1])), 1)
    return [range(first, min(first + count, len(windows.ends))) for first in range(0, len(windows.ends), count)]


def new_progress(
    site: Site, stores: int, windows: Windows, monthly: MonthlyTerms | None, peaks_mw: Floats | None = None
) -> Progress:
    longest = int(np.max(windows.ends - windows.starts[:-1])) + round(24 / site.step_h)
    peaks_mw = site.peaks.floor_mw.copy() if peaks_mw is None else peaks_mw
    return Progress(np.zeros((stores, longest)), peaks_mw, np.zeros(monthly.sums if monthly else 0))


def plan_daily(daily: Daily, groups: Sequence[Ints]) -> None:
    """Plan each window for one group of stores after another, and follow the plans."""
    for windows in batches(daily.run.windows):
        turns = [
            Batch(daily, windows, group, np.concatenate([group[:0], *groups[:place]]))
            for place, group in enumerate(groups)
        ]
        # One group goes through all windows in one call. Several must take turns in each.
        for part in [windows] if len(turns) == 1 else [range(w, w + 1) for w in windows]:
            for turn in turns:
                turn.plan(part, follows=turn is turns[-1])
