"""One store on the exact kernel."""

import threading

import numpy as np

from kernels.exact.level_dispatch import plan_on_levels
from kernels.exact.plans import best_cycle, best_plan
from kernels.exact.value_function import Work, make_work
from kernels.state import Course, Floats, Record, Site
from problems.dispatch.settlement import settle

_THREAD = threading.local()
_WINDOW = ("soc_min", "soc_max")
_MOST_POLISHES = 4


def work_for(steps: int) -> Work:
    """This thread's room for plans. Fresh memory for each plan would cost more than the plan."""
    work: Work | None = getattr(_THREAD, "work", None)
    if work is None or len(work.ends) <= steps:
        work = _THREAD.work = make_work(steps)
    return work


def plan_alone(site: Site, store: Record, course: Course, end_price: float) -> tuple[Floats, float]:
    """The powers and the bound. `store` is an array of one."""
    power_mw = np.empty(len(site.hour))
    return power_mw, best_plan(site, store, course, work_for(len(power_mw)), power_mw, end_price).bound


def plan_cycle(site: Site, store: Record, course: Course) -> tuple[Floats, float, float]:
    """For a span that follows itself. Also the SOC at which it starts and ends."""
    power_mw = np.empty(len(site.hour))
    window = {
        name: np.resize(getattr(course, name) if len(course.soc_min) else store[name], len(power_mw))
        for name in _WINDOW
    }
    return power_mw, *best_cycle(site, store, course._replace(**window), work_for(len(power_mw)), power_mw)


def worth_of(site: Site, stores: Record, power_mw: Floats, end_prices: Floats) -> float:
    """Of a plan, store by step: its cash, less wear and penalties, and the energy that it leaves."""
    totals = settle(site, power_mw.sum(axis=0)).totals
    out_mwh, in_mwh = (np.maximum(sign * power_mw, 0.0).sum(axis=1) * site.step_h for sign in (1, -1))
    left_mwh = in_mwh * stores["charge_efficiency"] * stores["discharge_efficiency"] - out_mwh
    costs = stores["wear_per_mwh"] @ out_mwh + site.unserved_penalty * totals.unserved_mwh
    return float(totals.cash - costs + left_mwh @ end_prices)


def plan_crossed(site: Site, store: Record, course: Course, end_price: float) -> tuple[Floats, float]:
    """`plan_alone` where selling pays more than buying costs, so that a step's cash is not concave.

    A plan on SOC levels says on which side each such step lies. That side's price alone understates the cash, and is
    exact for that plan, so the exact plan on those prices can only be better.
    """
    enveloped_mw, bound = plan_alone(site, store, course, end_price)
    power_mw, end_prices = np.empty(len(site.hour)), np.array([end_price])
    plan_on_levels(site, store, course, end_price, power_mw)
    worths = [worth_of(site, store, each[None], end_prices) for each in (power_mw, enveloped_mw)]
    power_mw, worth, crossed = (
        (power_mw, enveloped_mw)[int(np.argmax(worths))],
        max(worths),
        site.buy_price < site.sell_price,
    )
    for _ in range(_MOST_POLISHES if crossed.any() else 0):
        price = np.where(settle(site, power_mw).grid_mw > 0, site.sell_price, site.buy_price)
        sided = site._replace(
            buy_price=np.where(crossed, price, site.buy_price), sell_price=np.where(crossed, price, site.sell_price)
        )
        trial_mw = plan_alone(sided, store, course, end_price)[0]
        trial = worth_of(site, store, trial_mw[None], end_prices)
        if trial <= worth + 1e-9 * abs(worth):
            break
        power_mw, worth = trial_mw, trial
    return power_mw, bound
