"""One store on the exact kernel."""

import threading

import numpy as np

from kernels.exact.level_dispatch import plan_on_levels
from kernels.exact.plans import best_plan, course_under_reserves
from kernels.exact.value_function import Work, make_work
from kernels.state import Course, Floats, Record, Site
from problems.dispatch.firm import most_delivery_gain
from problems.dispatch.fleet import fleet_as_planned
from problems.dispatch.plans.schedule import Schedule, worth_of
from problems.dispatch.reserves import Sale, hold, ready_to_hold, without_reserves
from problems.dispatch.settlement import settle

_THREAD = threading.local()
_MOST_POLISHES = 4


def work_for(steps: int) -> Work:
    """This thread's room for plans. Fresh memory for each plan would cost more than the plan."""
    work: Work | None = getattr(_THREAD, "work", None)
    if work is None or len(work.ends) <= steps:
        work = _THREAD.work = make_work(steps)
    return work


def plan_alone(site: Site, store: Record, course: Course) -> tuple[Floats, float]:
    """The powers and the bound. `store` is an array of one."""
    power_mw = np.empty(len(site.hour))
    return power_mw, best_plan(site, store, course, work_for(len(power_mw)), power_mw).bound


def plan_around_reserves(site: Site, stores: Record, sale: Sale) -> Schedule:
    """Cut the reserves to what can be delivered, and plan the energy in what they leave."""
    (bids, held_mw, courses), k = sale, int(stores["power_mw"].argmax())
    site, fleet = without_reserves(site), ready_to_hold(fleet_as_planned(stores, courses, 0, 0), bids)
    hold(site, fleet, held_mw, courses)
    left, activated_mwh = course_under_reserves(fleet, k, len(site.hour))
    store, power_mw = fleet.stores[k : k + 1], np.zeros((len(stores), len(site.hour)))
    store["allowance_mwh"] = np.maximum(store["allowance_mwh"] - activated_mwh, 0.0)
    power_mw[k], traded = plan_alone(site, store, left._replace(capacity_mwh=courses[k].capacity_mwh))
    held_mw = fleet.reserves.held_mw
    bound = traded + bids.earned(site, stores, held_mw)
    return Schedule(power_mw, bound, stores["soc"].copy(), Sale(bids, held_mw, courses))


def plan_crossed(site: Site, store: Record, course: Course) -> tuple[Floats, float]:
    """`plan_alone` where selling pays more than buying costs, so that a step's cash is not concave.

    A plan on SOC levels says on which side each such step lies. That side's price alone understates the cash, and is
    right for that plan, so the exact kernel's plan on those prices can only be better.
    """

    def worth(plan_mw: Floats) -> float:
        return worth_of(site, store, plan_mw[None])

    (enveloped_mw, bound), levelled_mw = plan_alone(site, store, course), np.empty(len(site.hour))
    plan_on_levels(site, store, course, 0.0, levelled_mw)
    best, power_mw = max(((worth(each), each) for each in (levelled_mw, enveloped_mw)), key=lambda pair: pair[0])
    first_price = site.sell_price + most_delivery_gain(site)
    crossed = site.buy_price < first_price
    for _ in range(_MOST_POLISHES if crossed.any() else 0):
        exports = settle(site, power_mw).grid_mw > 0
        one_sided = site._replace(
            buy_price=np.where(crossed & exports, first_price, site.buy_price),
            sell_price=np.where(crossed & ~exports, np.minimum(site.buy_price, site.sell_price), site.sell_price),
            firm_mw=site.firm_mw * (exports | ~crossed),
        )
        trial_mw, _ = plan_alone(one_sided, store, course)
        if (trial := worth(trial_mw)) <= best + 1e-9 * abs(best):
            break
        power_mw, best = trial_mw, trial
    return power_mw, bound
