"""Daily plans: each is made for a window ahead, and followed until the next is made.

`roll` is the way in. Where every plan fits the exact kernel, or the plan on SOC levels, a compiled loop runs that on
each window. Any other mix goes to the programme, in `plans/daily_programme.py`. Both loops put the same prices on what
lies after a window: one on the energy that is left, and one on the cycles that are used.

Under a forecast, a single plain store reacts: in each step it weighs what really happens against the plan's value of
stored energy. The planned powers are followed instead if there are several stores, reserves, seasons, power curves, a
daily cycle limit, a ramp limit or a demand charge. The same holds for one plan over a year's limited cycles. The stores
then still defend the planned peaks, cover load above the import limit, and take output above the export limit.

A plan that sells reserves looks 8 hours past its end, on repeated prices. No price on the energy that is left could
tell it what the next reserves need.

Many daily plans share one linear programme. Later data can add a kind of limit to it, as the first negative price does.
The solver may then pick another of several equally good plans for an earlier day.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from kernels.exact.daily_plans import BY_POWERS, ON_LEVELS, REACTING, plan_and_follow
from kernels.exact.outlook import look_ahead
from kernels.exact.windows import Windows
from kernels.physics.following import EXCESS, EXPORTS, NOTHING
from kernels.rules.guard import NO_GUARD, follow_below_peaks
from kernels.stages.daily_plans import Run
from kernels.state import FORECAST_COUNT, NO_PEAKS, Floats, Ints, Record, Site
from problems.base.clock import Clock
from problems.dispatch.fleet import copy_of, courses_of, has_tables, open_allowances, spare_fleet
from problems.dispatch.plans.choice import Planner, planner_for
from problems.dispatch.plans.daily_programme import Batch, Daily, batches, new_progress, plan_daily
from problems.dispatch.plans.guarding import Timetable, untuned_guard, with_own_caps
from problems.dispatch.plans.schedule import worth_of
from problems.dispatch.plans.trial import follow_plan
from problems.dispatch.ramps import within_ramps
from problems.dispatch.settlement import caps_mw, days_of, needed_peaks_mw, site_between
from problems.dispatch.strategies.base import Year
from problems.dispatch.strategies.pacing import paces_for
from problems.dispatch.strategies.trial_plans import MARGINS, derated, is_at_stake


def daily_windows(clock: Clock, plan_hour: int, horizon_h: float, *, values_the_rest: bool) -> Windows:
    """A plan at the start and each day at `plan_hour`, reaching `horizon_h` on the wall clock."""
    wall_s = np.maximum.accumulate(clock.utc_s + clock.offset_s)
    made_s = np.arange(wall_s[0] // 86_400 - 1, wall_s[-1] // 86_400 + 1) * 86_400 + plan_hour * 3600
    first, last = np.searchsorted(made_s, wall_s[[0, -1]], side="right")
    made_s = made_s[first - 1 : last]
    starts = np.append(np.searchsorted(wall_s, made_s), len(clock))
    return Windows(starts, np.searchsorted(wall_s, made_s + horizon_h * 3600), values_the_rest)


def seen_ahead(year: Year, first: int, last: int) -> Site:
    """The steps from `first` to `last` as a plan made at `first` sees them; see `look_ahead`."""
    scratch = np.empty((FORECAST_COUNT, last - first))
    view = look_ahead(year.outlook, first, last, last - first, scratch, year.site.day_starts)
    return view._replace(**days_of(year.site, first, last))


def raise_peaks_to(year: Year, first: int, last: int, peaks_mw: Floats) -> None:
    """Raise `peaks_mw` to what the steps from `first` to `last` have needed."""
    if year.site.demand_charge:
        past = site_between(year.site, first, last)
        np.maximum(peaks_mw, needed_peaks_mw(past, year.fleet.stores, year.fleet.power_mw[:, first:last]), out=peaks_mw)


def absorbed(year: Year, *, absorb: bool = False) -> int:
    """The generation that the stores take whatever the plan says, as `follow` names it."""
    return EXPORTS if absorb else EXCESS if year.has_forecast else NOTHING


def _planner(year: Year, group: Ints) -> Planner:
    courses = courses_of(year.fleet)
    return planner_for(year.outlook, year.fleet.stores[group], [courses[k] for k in group], year.setting)


def can_react(year: Year) -> bool:
    """Whether a store on a forecast can follow the value of its energy. That takes one value function for each step."""
    is_plain = len(year.fleet.stores) == 1 and not (year.bids or year.fleet.soc_min.size)
    return bool(year.has_forecast and is_plain and _planner(year, np.arange(1)) == "exact")


def follow_whole_plan(year: Year, plan_mw: Floats) -> None:
    """Operate the stores by a plan for all steps. Whatever happens, its peaks are defended."""
    site, fleet = year.site, year.fleet
    if not (year.has_forecast and site.demand_charge):
        return follow_plan(site, fleet, plan_mw, absorbed(year))
    planned_mw = caps_mw(site, np.maximum(needed_peaks_mw(year.outlook, fleet.stores, plan_mw), site.peaks.floor_mw))
    if not year.doubts_peaks:
        return follow_plan(site._replace(import_cap_mw=planned_mw), fleet, plan_mw, absorbed(year))

    def follow() -> None:
        guard = untuned_guard(site, year.opening_peaks_mw(), planned_mw - site.activation_mw)
        follow_below_peaks(with_own_caps(site), fleet, guard, plan_mw, 0, absorbed(year))

    return within_ramps(fleet, follow)


def roll(
    year: Year,
    windows: Windows,
    order: Ints,
    *,
    jointly: bool,
    absorb: bool = False,
    timetable: Timetable | None = None,
) -> None:
    """Plan each window for all stores `jointly`, or else for one after another in `order`; then follow the plan.

    Stores that sell reserves, or stand on both sides of an inverter, are always planned jointly. With `absorb`, the
    stores also take whatever the plan would export. A `timetable` guards the peak, and the plans get what that leaves.
    """
    fleet, paces = year.fleet, paces_for(year)
    paces = paces._replace(yearly_mwh=open_allowances(fleet.stores, len(year.site.month)))
    working = order[fleet.stores["power_mw"][order] > 0]
    jointly = jointly or bool(year.bids or fleet.stores["is_beside"].any())
    groups = [working] if jointly else [working[place : place + 1] for place in range(len(working))]
    absorbs = absorbed(year, absorb=absorb)
    planners = {_planner(year, group) for group in groups}
    # The exact kernel takes the stores before it for a change of load, which leaves a restriction on all of them whole.
    shares_a_limit = len(groups) > 1 and np.isfinite([year.site.charge_limit_mw, year.site.discharge_limit_mw]).any()
    if planners in ({"exact"}, {"levels"}) and not (shares_a_limit or timetable):
        is_paced = paces.planned_mwh.size or np.isinf(fleet.stores["allowance_mwh"]).all()
        way = REACTING if can_react(year) and is_paced and not absorb else BY_POWERS
        plan_and_follow(
            year.site, year.outlook, fleet, windows, order, absorbs, paces, ON_LEVELS if "levels" in planners else way
        )
        return
    defends_peaks = bool(year.has_forecast and year.site.demand_charge)
    run = Run(windows, paces, order, absorbs, follows=True, defends_peaks=False, guard=NO_GUARD)
    if timetable:
        run = run._replace(guard=timetable.guard(year.site))
        _roll_by_programme(_leaving_peaks_to_the_guard(year), run, groups, copy_of(fleet.stores), timetable)
        return
    stores = _stores_to_plan_on(year, run, groups)
    guard = untuned_guard(year.site, year.opening_peaks_mw()) if year.doubts_peaks else NO_GUARD
    _roll_by_programme(year, run._replace(defends_peaks=defends_peaks, guard=guard), groups, stores)


def _leaving_peaks_to_the_guard(year: Year) -> Year:
    """The plans then see no demand charge, unless the bill's other terms go by the billed demand."""
    if year.monthly:
        return year
    no_charges = year.outlook.peak_at[:, :0].copy()
    return year._replace(outlook=year.outlook._replace(peak_at=no_charges, peaks=NO_PEAKS, demand_charge=0.0))


def _roll_by_programme(
    year: Year, run: Run, groups: Sequence[Ints], stores: Record, timetable: Timetable | None = None
) -> None:
    site = with_own_caps(year.site)
    progress = new_progress(site, len(stores), run.windows, year.monthly)
    plan_daily(Daily(site, year.outlook, year.fleet, year.setting, run, progress, stores, timetable=timetable), groups)


def _stores_to_plan_on(year: Year, run: Run, groups: Sequence[Ints]) -> Record:
    """A plan counts on the best efficiency of a table, so the real store runs out early.

    Where that forfeits a month's demand saving or fails the load, lower efficiencies are tried on the outlook.
    """
    stores = copy_of(year.fleet.stores)
    if not (has_tables(stores) and is_at_stake(year.outlook)):
        return stores

    def worth(planned: Record) -> float:
        trial = year._replace(site=year.outlook, fleet=spare_fleet(year.fleet))
        _roll_by_programme(trial, run, groups, planned)
        return worth_of(year.outlook, stores, trial.fleet.power_mw, year.monthly)

    return max((derated(stores, margin, year.site.step_h) for margin in (0.0, *MARGINS)), key=worth)


def selling_for_a_rule(year: Year, ahead_steps: int, peaks_mw: Floats, billed_mw: Floats) -> Iterator[int]:
    """Before yielding each day, sell what a plan would at that midnight, with a tuned rule's foresight.

    The rule keeps `peaks_mw` and `billed_mw` up to date, as its `Tuner` says.
    """
    site, one = year.site, np.arange(1)
    windows = Windows(
        site.day_starts, np.minimum(site.day_starts[1:] + ahead_steps, len(site.hour)), values_the_rest=True
    )
    guard = NO_GUARD._replace(peaks_mw=billed_mw)
    run = Run(windows, paces_for(year), one, NOTHING, follows=False, defends_peaks=False, guard=guard)
    progress = new_progress(site, 1, windows, None, peaks_mw)
    daily = Daily(
        site, year.outlook, year.fleet, year.setting, run, progress, copy_of(year.fleet.stores), for_a_rule=True
    )
    for days in batches(windows):
        batch = Batch(daily, days, one, one[:0])
        for day in days:
            batch.plan(range(day, day + 1), follows=False)
            yield day
