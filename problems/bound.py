"""An upper limit on what any dispatch of a design can earn."""

import threading

import numpy as np

from kernels.exact import Work, make_work
from kernels.planned import best_plan, open_allowance
from kernels.state import Floats, Record, Site
from problems.bill import settle

_THREAD = threading.local()


def open_allowances(stores: Record, days: int) -> None:
    for k in np.flatnonzero(stores["daily_allowance_mwh"]):
        open_allowance(stores[k], days)


def _work(steps: int) -> Work:
    """This thread's room for plans. Fresh memory for each plan would cost more than the plan."""
    work: Work | None = getattr(_THREAD, "work", None)
    if work is None or len(work.ends) <= steps:
        work = _THREAD.work = make_work(steps)
    return work


def best_plans(site: Site, stores: Record) -> tuple[Floats, float]:
    """Each store's powers with all the data known, and a bound on cash less wear and penalties."""
    plan_mw = np.empty((1, len(site.hour)))
    return plan_mw, best_plan(site, stores, _work(len(site.hour)), plan_mw[0])


def bound_on_cash(site: Site, stores: Record, unserved_mwh: float, best_cash: float | None = None) -> float | None:
    """The bound, before fixed charges, for dispatches that leave `unserved_mwh` of load unserved.

    Unserved load is not paid for, so a dispatch that fails the load can earn more than the best one that
    serves it. Such a dispatch is held against a bound in which failing the load is free.
    """
    if len(stores) > 1 or site.demand_charge:
        return None
    if best_cash is None or unserved_mwh:
        site, stores = site._replace(grid_charging=True), stores.copy()
        open_allowances(stores, len(site.month))
        plan_mw, best_cash = best_plans(site, stores)
        if unserved_mwh and unserved_mwh > settle(site, plan_mw.sum(axis=0))[0].unserved_mwh * (1 + 1e-9) + 1e-12:
            return best_plans(site._replace(unserved_penalty=0.0), stores)[1]
    return best_cash + site.unserved_penalty * unserved_mwh
