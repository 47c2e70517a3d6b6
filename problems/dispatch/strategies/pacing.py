"""The cycle price by which a strategy that sees a day or two keeps a limit on a year's cycles.

Daily tuning, `economic` and daily plans use it. It is the price on discharge at which a plan for the whole year just
keeps the limit. The price rises while the store uses its cycles faster than that plan does. This gives the strategy a
little foresight, which the result states.

`optimal` without a horizon plans with the whole year's cycles at once. For all other strategies, the allowance accrues
day by day.
"""

import numpy as np

from kernels.exact.plans import best_plan
from kernels.exact.windows import Paces
from kernels.rules.price_averages import price_size
from kernels.state import STEADY
from problems.dispatch.fleet import copy_of, open_allowances
from problems.dispatch.plans.one_store import work_for
from problems.dispatch.strategies.base import Year

FORESIGHT = (
    "A price on discharge keeps the store within its yearly cycle limit. That price comes from a plan for the whole "
    "year, and rises if the store uses its cycles faster than that plan does."
)


def paces_for(year: Year) -> Paces:
    """Under reserves, and for short data that repeats, cycles accrue by the day instead."""
    outlook, stores = year.outlook, copy_of(year.fleet.stores)
    limited, days = np.flatnonzero(np.isfinite(stores["allowance_mwh"])), len(outlook.month)
    if year.bids or year.single or not len(limited):
        return Paces(np.zeros(len(stores)), 0.0, np.zeros((len(stores), 0)), np.zeros(len(stores)))
    open_allowances(stores, days)
    cycle_prices, planned_mwh = np.zeros(len(stores)), np.zeros((len(stores), days))
    power_mw, work = np.empty(len(outlook.hour)), work_for(len(outlook.hour))
    for k in limited:
        cycle_prices[k] = best_plan(outlook, stores[k : k + 1], STEADY, work, power_mw).cycle_price
        by_day_mwh = np.add.reduceat(np.maximum(power_mw, 0.0), outlook.day_starts[:-1]) * outlook.step_h
        planned_mwh[k] = by_day_mwh[::-1].cumsum()[::-1]
    return Paces(cycle_prices, price_size(outlook, len(power_mw)), planned_mwh, np.zeros(len(stores)))
