"""The price by which a strategy that sees a day or two meets a firm contract's quotas for a month or a year.

It is each period's Lagrange multiplier, between 0 and the penalty: the least at which a plan for the whole year just
meets that period's quota. Periods of one quota hardly touch each other, so all of them are bisected at once.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from kernels.accounting.settlement import settle_span, steered_delivery_mw
from kernels.state import STEADY, Floats, Ints, Record, Site
from problems.dispatch.firm import by_period_mwh, lacking_mwh
from problems.dispatch.fleet import copy_of, open_allowances
from problems.dispatch.plans.one_store import plan_alone

FORESIGHT = "A price on each quota steers the deliveries, and those prices come from a plan for the whole year."

Flags = NDArray[np.bool_]

_HALVINGS = 7
_MET = 1e-9  # of what is owed


def quota_price(site: Site, stores: Record) -> Floats:
    """By step, the sum of the prices of the periods that it counts towards. The plan leaves reserves aside."""
    stores, prices = copy_of(stores), np.zeros(len(site.quota_share) + 1)  # the last stands for no period
    open_allowances(stores, len(site.month))
    allowed_mwh = _MET * by_period_mwh(site, site.firm_mw)

    def by_step() -> Floats:
        return np.asarray(prices[site.quota_at].sum(axis=1))

    def falls_short(periods: Ints, trial: Floats) -> Flags:
        prices[periods] = trial
        lacking = lacking_mwh(site, _delivered_mw(site._replace(quota_price=by_step()), stores))
        return np.asarray(lacking > allowed_mwh)[periods]

    quotas = [np.unique(period[period >= 0]) for period in site.quota_at.T]
    for periods in [*quotas, *quotas[:-1]]:  # the earlier ones again, once the later ones have their prices
        prices[periods] = _least_price(partial(falls_short, periods), len(periods), site.firm_penalty)
    return by_step()


def _least_price(falls_short: Callable[[Floats], Flags], count: int, penalty: float) -> Floats:
    low = np.zeros(count)
    high = np.where(falls_short(low), penalty, 0.0)
    if high.any():
        low = np.where(falls_short(high), high, 0.0)
    for _ in range(_HALVINGS if (low < high).any() else 0):
        middle = (low + high) / 2
        is_short = falls_short(middle)
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    return high


def _delivered_mw(site: Site, stores: Record) -> Floats:
    """Each store is planned on what those before it leave."""
    storage_mw, grid_mw = np.zeros((2, len(site.hour)))
    for k in np.flatnonzero(stores["power_mw"]):
        storage_mw += plan_alone(site._replace(load_mw=site.load_mw - storage_mw), stores[k : k + 1], STEADY)[0]
    settle_span(site, storage_mw, grid_mw)
    return steered_delivery_mw(site, grid_mw)
