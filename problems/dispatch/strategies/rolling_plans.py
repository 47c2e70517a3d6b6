"""Planning window by window, with the kernel where it applies and with HiGHS elsewhere."""

from functools import partial

import numpy as np

from kernels.outlook import end_price, look_ahead
from kernels.plans import Windows, follow, plan_and_follow
from kernels.state import SERIES_COUNT, Fleet, Floats, Ints, Site
from problems.base.clock import Clock
from problems.dispatch.bound import needs_highs, open_allowances
from problems.dispatch.fleet import courses_of, fleet_for
from problems.dispatch.highs.dispatch_programme import Boundary, solve_dispatch
from problems.dispatch.settlement import days_of, monthly_peaks_mw, settle, site_between
from problems.dispatch.strategies.base import Year
from problems.dispatch.strategies.trial_plans import best_trial, is_at_stake, is_regular


def daily_windows(clock: Clock, plan_hour: int, horizon_h: float, *, values_the_rest: bool) -> Windows:
    """A plan at the start and each day at `plan_hour`, reaching `horizon_h` on the wall clock."""
    wall_s = np.maximum.accumulate(clock.utc_s + clock.offset_s)
    made_s = np.arange(wall_s[0] // 86_400 - 1, wall_s[-1] // 86_400 + 1) * 86_400 + plan_hour * 3600
    first, last = np.searchsorted(made_s, wall_s[[0, -1]], side="right")
    made_s = made_s[first - 1 : last]
    starts = np.append(np.searchsorted(wall_s, made_s), len(clock))
    return Windows(starts, np.searchsorted(wall_s, made_s + horizon_h * 3600), values_the_rest)


def seen_ahead(year: Year, first: int, last: int) -> Site:
    """The steps from `first` to `last` as a plan made at `first` sees them."""
    view = look_ahead(
        year.outlook, first, last, last - first, np.empty((SERIES_COUNT, last - first)), year.site.day_starts
    )
    return view._replace(**days_of(year.site, first, last))


def peaks_so_far_mw(year: Year, step: int) -> Floats:
    """Each month's highest import before `step`."""
    peaks = np.zeros(year.site.month.max() + 1)
    if year.site.demand_charge and step:
        past = site_between(year.site, 0, step)
        found = monthly_peaks_mw(past, settle(past, year.fleet.power_mw[:, :step].sum(axis=0)).grid_mw)
        peaks[: len(found)] = found
    return peaks


def export_left_mw(year: Year, *, absorb: bool = False) -> float:
    """How much may leave the site before the stores take it, whatever the plan says."""
    if absorb:
        return 0.0
    return year.site.export_limit_mw if year.has_forecast else np.inf


def roll(year: Year, windows: Windows, order: Ints, *, jointly: bool, absorb: bool = False) -> None:
    """Plan each window for all stores `jointly`, or else for one after another in `order`; then follow the plan."""
    site, fleet, left_mw = year.site, year.fleet, export_left_mw(year, absorb=absorb)
    groups = [order] if jointly else [order[i : i + 1] for i in range(len(order))]
    if not any(needs_highs(year.outlook, fleet.stores[group]) for group in groups):
        plan_and_follow(site, year.outlook, fleet, windows, order, left_mw)
        return
    count, yearly_mwh = len(site.hour), open_allowances(fleet.stores, len(site.month))
    for first, until, last in zip(windows.starts, windows.starts[1:], windows.ends, strict=False):
        view = seen_ahead(year, first, last)
        end_prices = np.array([end_price(view, 0, last - first, wear) for wear in fleet.stores["wear_per_mwh"]])
        plan_mw, peaks_mw = np.zeros((len(order), last - first)), peaks_so_far_mw(year, first)
        for group in groups:
            own = fleet_for(fleet, group, np.arange(first, last), len(view.month))
            own.stores["allowance_mwh"] -= yearly_mwh[group] * (count - last) / count
            later = list(end_prices[group]) if windows.values_the_rest and last < count else None
            plan_mw[group] = _plan_window(view, own, Boundary(peaks_mw, later))
            # The next store plans on what the connection lets this one do.
            given_mw = np.minimum(plan_mw[group].sum(axis=0), view.export_limit_mw + view.load_mw)
            view = view._replace(load_mw=view.load_mw - given_mw)
        follow(site, fleet, plan_mw[:, : until - first].copy(), first, order, left_mw)


def _plan_window(view: Site, fleet: Fleet, boundary: Boundary) -> Floats:
    plan = partial(solve_dispatch, boundary=boundary)
    if is_regular(fleet) or not is_at_stake(view):
        return plan(view, fleet.stores, courses_of(fleet)).power_mw
    return best_trial(view, fleet, plan, boundary).schedule.power_mw
