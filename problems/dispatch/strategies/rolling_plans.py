"""Planning window by window, with the kernel where it applies and with HiGHS elsewhere."""

from functools import partial
from typing import Any

import numpy as np

from kernels.exact.cycle_price import cycle_price_on
from kernels.exact.daily_plans import Windows, plan_and_follow
from kernels.exact.outlook import end_price, look_ahead
from kernels.physics.following import follow
from kernels.state import FORECAST_COUNT, SERIES, Fleet, Floats, Ints, Site
from problems.base.clock import Clock
from problems.dispatch.fleet import courses_of, fleet_for, open_allowances
from problems.dispatch.highs.dispatch_programme import Boundary, Schedule
from problems.dispatch.plans.choice import best_plans, is_beyond_one_pass
from problems.dispatch.reserves import Bids, Sale, hold, without_reserves
from problems.dispatch.settlement import caps_mw, days_of, needed_peaks_mw, site_between
from problems.dispatch.strategies.base import Year
from problems.dispatch.strategies.pacing import paces_for
from problems.dispatch.strategies.trial_plans import Planner, best_trial, is_at_stake, is_regular

_MORNING_H = 8


def daily_windows(clock: Clock, plan_hour: int, horizon_h: float, *, values_the_rest: bool) -> Windows:
    """A plan at the start and each day at `plan_hour`, reaching `horizon_h` on the wall clock."""
    wall_s = np.maximum.accumulate(clock.utc_s + clock.offset_s)
    made_s = np.arange(wall_s[0] // 86_400 - 1, wall_s[-1] // 86_400 + 1) * 86_400 + plan_hour * 3600
    first, last = np.searchsorted(made_s, wall_s[[0, -1]], side="right")
    made_s = made_s[first - 1 : last]
    starts = np.append(np.searchsorted(wall_s, made_s), len(clock))
    return Windows(starts, np.searchsorted(wall_s, made_s + horizon_h * 3600), values_the_rest)


def seen_ahead(year: Year, first: int, last: int, power_steps: int | None = None) -> Site:
    """The steps from `first` to `last` as a plan made at `first` sees them; see `look_ahead`."""
    scratch = np.empty((FORECAST_COUNT, last - first))
    view = look_ahead(year.outlook, first, last, power_steps or last - first, scratch, year.site.day_starts)
    return view._replace(**days_of(year.site, first, last))


def note_peaks(year: Year, first: int, last: int, peaks_mw: Floats) -> None:
    """Raise `peaks_mw` to what the steps from `first` to `last` have needed."""
    if year.site.demand_charge:
        past = site_between(year.site, first, last)
        np.maximum(peaks_mw, needed_peaks_mw(past, year.fleet.power_mw[:, first:last].sum(axis=0)), out=peaks_mw)


def export_left_mw(year: Year, *, absorb: bool = False) -> float:
    """How much may leave the site before the stores take it, whatever the plan says."""
    if absorb:
        return 0.0
    return year.site.export_limit_mw if year.has_forecast else np.inf


def can_react(year: Year) -> bool:
    """Whether a store on a forecast can follow the value of its energy. That takes one value function for each step."""
    stores = year.fleet.stores
    is_plain = len(stores) == 1 and np.isinf(stores["day_limit_mwh"][0]) and not (year.bids or year.fleet.soc_min.size)
    return bool(year.has_forecast and is_plain and not is_beyond_one_pass(year.outlook, stores))


def holding_peaks(year: Year, plan_mw: Floats, first: int = 0, so_far_mw: Floats | None = None) -> Site:
    """The site on which to follow a plan that starts at step `first`. Whatever happens, its peaks are defended."""
    if not (year.has_forecast and year.site.demand_charge):
        return year.site
    peaks_mw = needed_peaks_mw(site_between(year.outlook, first, first + len(plan_mw)), plan_mw)
    peaks_mw = np.maximum(peaks_mw, year.site.peaks.floor_mw if so_far_mw is None else so_far_mw)
    return year.site._replace(import_cap_mw=caps_mw(year.site, peaks_mw))


def roll(year: Year, windows: Windows, order: Ints, *, jointly: bool, absorb: bool = False) -> None:
    """Plan each window for all stores `jointly`, or else for one after another in `order`; then follow the plan."""
    site, fleet, left_mw = year.site, year.fleet, export_left_mw(year, absorb=absorb)
    groups = [order] if jointly else [order[i : i + 1] for i in range(len(order))]
    has_choice = year.bids and not year.bids.are_sold
    paces = paces_for(year)
    if not has_choice and not any(is_beyond_one_pass(year.outlook, fleet.stores[group]) for group in groups):
        is_paced = paces.planned_mwh.size or np.isinf(fleet.stores["allowance_mwh"]).all()
        windows = windows._replace(reacts=bool(can_react(year) and is_paced and not absorb))
        plan_and_follow(site, year.outlook, fleet, windows, order, left_mw, paces)
        return
    count, yearly_mwh = len(site.hour), open_allowances(fleet.stores, len(site.month))
    peaks_mw = site.peaks.floor_mw.copy()
    for first, until, last in zip(windows.starts, windows.starts[1:], windows.ends, strict=False):
        view, bids, steps = seen_ahead(year, first, last), _open_bids(year, first, last), np.arange(first, last)
        values_the_rest = windows.values_the_rest and last < count
        day, left_mwh = int(np.searchsorted(site.day_starts, first, side="right")) - 1, fleet.stores["allowance_mwh"]
        cycle_prices = [
            cycle_price_on(paces.of(k), day, left_mwh[k]) if last < count else 0.0 for k in range(len(order))
        ]
        wears = fleet.stores["wear_per_mwh"] + cycle_prices
        end_prices = np.array([end_price(view, 0, last - first, wear) for wear in wears])
        if bids and has_choice and values_the_rest:
            view, bids, steps = _with_next_morning(view, bids, steps, count - last)
        plan_mw = np.zeros((len(order), len(steps)))
        for group in groups:
            own = fleet_for(fleet, group, steps, len(view.month))
            own.stores["wear_per_mwh"] = wears[group]
            if not paces.planned_mwh.size:
                own.stores["allowance_mwh"] -= yearly_mwh[group] * (count - first - len(steps)) / count
            later = list(end_prices[group]) if values_the_rest else None
            schedule = plan_window(view, own, Boundary(peaks_mw, later, exact=year.exact and not bids), bids)
            if has_choice and (sale := schedule.sale):
                sell(year, first, sale._replace(held_mw=sale.held_mw[:, : last - first]))
            plan_mw[group] = schedule.power_mw
            # The next store plans on what the connection lets this one do.
            given_mw = np.minimum(plan_mw[group].sum(axis=0), view.export_limit_mw + view.load_mw)
            view = view._replace(load_mw=view.load_mw - given_mw)
        held = holding_peaks(year, plan_mw[:, : last - first].sum(axis=0), first, peaks_mw)
        follow(held, fleet, plan_mw[:, : until - first].copy(), first, order, left_mw)
        note_peaks(year, first, until, peaks_mw)


def _with_next_morning(view: Site, bids: Bids, steps: Ints, steps_left: int) -> tuple[Site, Bids, Ints]:
    """The window with the hours of a day before added to its end. `steps` are its places in the year.

    Reserves are sold to the window's end, and no price on the energy left there tells what the next ones need.
    """
    count, a_day = len(steps), round(24 / view.step_h)
    if count - a_day < bids.sold_steps:
        return view, bids, steps
    again = count - a_day + np.arange(min(round(_MORNING_H / view.step_h), steps_left))
    places = np.append(np.arange(count), again)
    series: dict[str, Any] = {name: getattr(view, name)[places] for name in SERIES}
    day_starts, month = np.append(view.day_starts, len(places)), np.append(view.month, view.month[-1])
    view = view._replace(**series, day_starts=day_starts, month=month)
    block = np.hstack((bids.block, np.maximum(bids.block[:, again] + a_day, count)))
    price, most_mw = (table.take(places, axis=1) for table in (bids.price, bids.most_mw))
    return view, bids._replace(block=block, price=price, most_mw=most_mw), steps[places]


def _open_bids(year: Year, first: int, last: int) -> Bids | None:
    """Of a window. What is held for the rest of a day that has begun is sold already."""
    if not year.bids:
        return None
    midnight = year.site.day_starts[np.searchsorted(year.site.day_starts, first)]
    sold_until = last if year.bids.are_sold else min(midnight, last)
    return year.bids.seen_ahead(first, last).as_sold(year.fleet.reserves.held_mw[:, first:sold_until])


def sell(year: Year, first: int, sale: Sale) -> None:
    """Hold the reserves of a plan that is made at step `first`."""
    held_mw, sold = sale.held_mw.copy(), sale.bids.sold_steps
    held_mw[:, :sold] = sale.bids.most_mw[:, :sold]
    hold(year.site, year.fleet, held_mw, first)


def plan_window(view: Site, fleet: Fleet, boundary: Boundary, bids: Bids | None) -> Schedule:
    plan: Planner = partial(best_plans, bids=bids, boundary=boundary)
    view = without_reserves(view) if bids else view
    if is_regular(fleet) or not is_at_stake(view):
        return plan(view, fleet.stores, courses_of(fleet))
    return best_trial(view, fleet, plan, boundary).schedule


def sell_for_day(year: Year, day: int, ahead_steps: int, peaks_mw: Floats) -> None:
    """At midnight, sell what a plan would, with the foresight and the daily allowance of a tuned rule."""
    assert year.bids is not None
    site, count = year.site, len(year.site.hour)
    first, midnight = site.day_starts[day : day + 2]
    last = min(midnight + ahead_steps, count)
    view = seen_ahead(year, first, last, midnight - first)
    own = fleet_for(year.fleet, np.arange(1), np.arange(first, last), len(view.month))
    own.stores["allowance_mwh"] += own.stores["daily_allowance_mwh"] * (last - midnight) / (midnight - first)
    own.stores["daily_allowance_mwh"] = 0.0
    later = [end_price(view, 0, last - first, own.stores["wear_per_mwh"][0])] if last < count else None
    sale = plan_window(view, own, Boundary(peaks_mw, later), year.bids.seen_ahead(first, last)).sale
    assert sale is not None
    sell(year, first, sale)
