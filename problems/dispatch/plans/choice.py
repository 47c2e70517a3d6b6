"""Which method plans a span."""

import hashlib
from collections.abc import Sequence
from typing import Literal

import numpy as np

from kernels.state import CHARGE_EFFICIENCY, STEADY, Course, Record, Site
from problems.base.clock import Inputs
from problems.dispatch.highs.connection_rows import crossed_steps, reach_of
from problems.dispatch.highs.dispatch_programme import ALONE, MOST_SWITCHES, Boundary, Schedule, solve_dispatch
from problems.dispatch.plans.from_midnight import plan_from_midnight
from problems.dispatch.plans.in_turn import plan_in_turn
from problems.dispatch.plans.one_store import plan_alone, plan_crossed, plan_cycle, work_for
from problems.dispatch.plans.stack import plan_stack
from problems.dispatch.plans.stack_programme import fits_stages
from problems.dispatch.plans.under_peaks import fits_caps, plan_under_peaks
from problems.dispatch.reserves import Bids, without_reserves

Method = Literal["exact", "stack", "peaks", "crossed", "in turn", "highs"]


def _crossings(site: Site, stores: Record) -> int:
    """In how many steps buying and selling at once would earn money."""
    may_cross = site.buy_price is not site.sell_price and (site.buy_price < site.sell_price).any()
    if not may_cross and not site.export_premium.any():
        return 0
    return int(np.count_nonzero(crossed_steps(site, reach_of(site, stores["power_mw"].sum()))))


def method_for(
    site: Site, stores: Record, courses: Sequence[Course] = (), bids: Bids | None = None, boundary: Boundary = ALONE
) -> Method:
    if not len(stores):
        return "exact"
    several, crossings = len(stores) > 1 and np.count_nonzero(stores["power_mw"]) > 1, _crossings(site, stores)
    hard = sum(map(bool, (several, crossings, site.demand_charge)))
    if (
        hard > 1
        or np.count_nonzero(stores["table_points"][:, :CHARGE_EFFICIENCY])
        or (hard and (bids or boundary.cyclic))
    ):
        return "highs"
    if bids:
        return "stack" if bids.are_sold or (fits_stages(site) and not boundary.exact) else "highs"
    if not hard:
        return "exact"
    k = int(stores["power_mw"].argmax())
    is_plain = not any(len(course.soc_min) or len(course.low_mw) for course in courses)
    if crossings:
        is_unlimited = np.isinf(stores["allowance_mwh"][k]) and np.isinf(stores["day_limit_mwh"][k])
        is_quick = boundary.exact and boundary.peaks_mw is None and crossings <= MOST_SWITCHES  # and not one of 365
        return "crossed" if is_plain and is_unlimited and not is_quick else "highs"
    if boundary.exact:
        return "highs"
    if several:
        is_free = np.isinf(min(site.storage_import_limit_mw, site.storage_export_limit_mw, site.inverter_mw))
        return "in turn" if is_free and not site.export_premium.any() else "highs"
    return "peaks" if is_plain and stores["power_mw"][k] and fits_caps(site, stores[k : k + 1]) else "highs"


def is_beyond_one_pass(site: Site, stores: Record) -> bool:
    """Whether a plan takes more than the exact kernel alone."""
    return method_for(site, stores) != "exact"


def best_plans(
    site: Site, stores: Record, courses: Sequence[Course] = (), bids: Bids | None = None, boundary: Boundary = ALONE
) -> Schedule:
    """Without `courses`, each store keeps its limits throughout. The bound is infinite where the method has none."""
    method, courses = method_for(site, stores, courses, bids, boundary), courses or [STEADY] * len(stores)
    end_prices, start_soc = np.array(boundary.end_price or np.zeros(len(stores)), float), stores["soc"].copy()
    if (
        method == "stack"
        and bids
        and (plan := plan_stack(site, stores, courses[0], bids, end_prices[0], work_for(len(site.hour))))
    ):
        return plan
    if method in ("stack", "highs"):
        return solve_dispatch(site, stores, courses, boundary, bids)
    if method == "in turn":
        return Schedule(plan_in_turn(site, stores, courses, end_prices), np.inf, start_soc)
    plan_mw, k = np.zeros((len(stores), len(site.hour))), int(stores["power_mw"].argmax())
    store, course = stores[k : k + 1], courses[k]
    if method == "peaks":
        try:
            plan_mw[k], bound = plan_under_peaks(site, store, course, boundary.peaks_mw, end_prices[k])
        except ArithmeticError:  # sizes or prices so far apart that the cuts lose their digits
            return solve_dispatch(site, stores, courses, boundary, bids)
    elif boundary.cyclic:
        plan_mw[k], bound, start_soc[k] = plan_cycle(site, store, course)
    else:
        plan_mw[k], bound = (plan_crossed if method == "crossed" else plan_alone)(site, store, course, end_prices[k])
    return Schedule(plan_mw, bound, start_soc)


def remembered_plans(
    site: Site, stores: Record, courses: Sequence[Course], inputs: Inputs, bids: Bids | None = None, *, exact: bool
) -> Schedule:
    """`best_plans` for all the data, with HiGHS asked only once where strategies are compared on one design."""
    boundary = Boundary(cyclic=inputs.clock.repeats, exact=exact)

    def plan(site: Site, courses: Sequence[Course]) -> Schedule:
        if method_for(site, stores, courses, bids, boundary) != "highs":
            return best_plans(site, stores, courses, bids, boundary)
        digest = hashlib.sha256(_as_bytes((without_reserves(site), bids or (), stores, tuple(courses)))).digest()
        known: Schedule = inputs.remember(digest, lambda: best_plans(site, stores, courses, bids, boundary))
        return known

    if inputs.clock.ends_in_its_first_day and np.isfinite(stores["day_limit_mwh"]).any():
        return plan_from_midnight(site, stores, courses or [STEADY] * len(stores), plan)
    return plan(site, courses)


def _as_bytes(part: object) -> bytes:
    return b"".join(map(_as_bytes, part)) if isinstance(part, tuple) else np.asarray(part).tobytes()
