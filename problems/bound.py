"""The best plan with all the data known, and from it an upper limit on what any dispatch can earn."""

import hashlib
import threading

import numpy as np

from kernels.exact import Work, make_work
from kernels.planned import best_plan, open_allowance
from kernels.state import CHARGE_EFFICIENCY, DISCHARGE_EFFICIENCY, Floats, Record, Site
from problems.clock import Inputs
from problems.programme import pays_to_waste, solve_dispatch
from problems.settling import settle

LARGEST_PROGRAMME = 150_000  # steps times stores, up to which a bound is worth the wait
_THREAD = threading.local()


def needs_highs(site: Site, stores: Record) -> bool:
    """Whether exact dispatch is beyond the kernel."""
    if site.demand_charge or (len(stores) > 1 and np.count_nonzero(stores["power_mw"]) > 1):
        return True
    crossed = site.buy_price is not site.sell_price and (site.buy_price < site.sell_price).any()
    return bool(crossed or np.count_nonzero(stores["table_points"][:, :CHARGE_EFFICIENCY]))


def open_allowances(stores: Record, days: int) -> Floats:
    """Give the stores their allowances for all the days at once. Return those; 0 where there is no limit."""
    return np.array([open_allowance(stores, k, days) for k in range(len(stores))])


def _work(steps: int) -> Work:
    """This thread's room for plans. Fresh memory for each plan would cost more than the plan."""
    work: Work | None = getattr(_THREAD, "work", None)
    if work is None or len(work.ends) <= steps:
        work = _THREAD.work = make_work(steps)
    return work


def best_plans(site: Site, stores: Record) -> tuple[Floats, float]:
    """Each store's powers, and a bound on cash less wear and penalties."""
    if needs_highs(site, stores):
        return solve_dispatch(site, stores)
    plan_mw, k = np.zeros((len(stores), len(site.hour))), int(stores["power_mw"].argmax())
    return plan_mw, best_plan(site, stores[k : k + 1], _work(len(site.hour)), plan_mw[k])


def remembered_plans(site: Site, stores: Record, inputs: Inputs) -> tuple[Floats, float]:
    """`best_plans`, with HiGHS asked only once where strategies are compared on one design."""
    if not needs_highs(site, stores):
        return best_plans(site, stores)
    name = hashlib.sha256(b"".join(np.asarray(part).tobytes() for part in (*site, stores))).digest()
    known: tuple[Floats, float] = inputs.remember(name, lambda: best_plans(site, stores))
    return known


def bound_on_cash(site: Site, stores: Record, inputs: Inputs, unserved_mwh: float, *, use_highs: bool) -> float | None:
    """The bound, before fixed charges, for a dispatch that leaves `unserved_mwh` of load unserved.

    Unserved load is not paid for, so a dispatch that fails the load can earn more than the best one that
    serves it. Such a dispatch is held against a bound in which failing the load is free.
    """
    if needs_highs(site, stores) and not (use_highs and len(site.hour) * len(stores) <= LARGEST_PROGRAMME):
        return None
    lossy = np.count_nonzero(stores["table_points"][:, CHARGE_EFFICIENCY : DISCHARGE_EFFICIENCY + 1])
    if lossy and pays_to_waste(site, stores["power_mw"].sum()).any():
        return None  # the bound takes each table's best efficiency, but at a negative price a worse one earns more
    site, stores = site._replace(grid_charging=True), stores.copy()
    stores["soc_min"], stores["soc_max"] = (
        stores["windows"][:, :, 0].min(axis=1),
        stores["windows"][:, :, 1].max(axis=1),
    )
    stores["leak"] *= stores["windows"][:, 0, 0] == stores["windows"][:, 1, 0]
    open_allowances(stores, len(site.month))
    plan_mw, best_cash = remembered_plans(site, stores, inputs)
    if unserved_mwh and unserved_mwh > settle(site, plan_mw.sum(axis=0))[0].unserved_mwh * (1 + 1e-9) + 1e-12:
        return remembered_plans(site._replace(unserved_penalty=0.0), stores, inputs)[1]
    return best_cash + site.unserved_penalty * unserved_mwh
