"""A firm contract's quotas for a month or a year, on the exact kernel.

Each period gets a quota price between 0 and the penalty, which is its Lagrange multiplier: the least at which the plan
just meets that quota. The periods of one quota hardly touch each other, so all of them are bisected at once.
Strategies that see a day or two go by those prices too.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kernels.accounting.settlement import steered_delivery_mw
from kernels.state import STEADY, Course, Floats, Ints, Record, Site
from problems.dispatch.firm import by_period_mwh, lacking_mwh, quota_mwh
from problems.dispatch.fleet import copy_of, open_allowances
from problems.dispatch.plans.one_store import plan_alone, plan_crossed

FORESIGHT = "It knows how hard each quota will be to meet, from a plan for the whole year."

_HALVINGS = 7
_ROUNDS = 2  # through all quotas
_CORRECTIONS = 3
_SPARE = 1e-3  # of a quota
_ROUNDING = 1e-9


class _Priced(NamedTuple):
    """A plan at some quota prices."""

    site: Site
    power_mw: Floats
    bound: float  # which holds at any prices: the plan's worth at those, less Σ price·quota
    lacking_mwh: Floats  # in each period


class _Search:
    """It prices one quota after another. `low` and `high` then enclose the prices of the last one's `periods`."""

    def __init__(self, site: Site, plan: Callable[[Site], tuple[Floats, float]]) -> None:
        self._site, self._plan, self._quota_mwh = site, plan, quota_mwh(site)
        self._prices, self.tried = np.zeros(len(site.quota_share)), dict[bytes, _Priced]()
        by_quota = [(np.flatnonzero(np.bincount(period + 1)[1:]), period) for period in site.quota_at.T]
        # The months come last, and take up what the year's price leaves.
        by_quota.sort(key=lambda quota: len(quota[0]))
        for _ in range(_ROUNDS):
            for quota in by_quota:
                self.periods, self.period_at = quota
                self.low, self.high = self._bracket()
                self._prices[self.periods] = self.high
            if not self._are_earlier_prices_too_high():
                break

    def _are_earlier_prices_too_high(self) -> bool:
        """The last quota's prices add deliveries, after which a lower price may meet an earlier one."""
        is_too_high = (self._prices > 0) & (self.at(self.high).lacking_mwh < -_SPARE * self._quota_mwh)
        return bool(np.delete(is_too_high, self.periods).any())

    def at(self, own_prices: Floats) -> _Priced:
        """With these prices on the present quota's periods."""
        prices = self._prices.copy()
        prices[self.periods] = own_prices
        if (name := prices.tobytes()) not in self.tried:
            padded = np.append(prices, 0.0)  # the last stands for no period
            by_step = np.sum([padded[period] for period in self._site.quota_at.T], axis=0)
            site = self._site._replace(quota_price=by_step)
            power_mw, worth = self._plan(site)
            short_mwh = self._quota_mwh - by_period_mwh(site, steered_delivery_mw(site, power_mw))
            self.tried[name] = _Priced(site, power_mw, worth - float(prices @ self._quota_mwh), short_mwh)
        return self.tried[name]

    def _bracket(self) -> tuple[Floats, Floats]:
        def where_short(prices: Floats, then: Floats | float, otherwise: Floats | float) -> Floats:
            is_short = self.at(prices).lacking_mwh > _ROUNDING * self._quota_mwh
            return np.where(is_short[self.periods], then, otherwise)

        high = where_short(np.zeros(len(self.periods)), self._site.firm_penalty, 0.0)
        low = where_short(high, high, 0.0)
        for _ in range(_HALVINGS if (low < high).any() else 0):
            middle = (low + high) / 2
            low, high = where_short(middle, middle, low), where_short(middle, high, middle)
        return low, high


def plan_under_quotas(site: Site, store: Record, course: Course, *, is_crossed: bool) -> tuple[Floats, float]:
    """The powers and the bound. `store` is an array of one."""
    search = _Search(site, lambda priced: plan_alone(priced, store, course))
    enough = search.at(search.high)
    if is_crossed:
        power_mw = plan_crossed(enough.site, store, course)[0]
    elif course is STEADY and not store["leak"][0] and np.isinf(store["allowance_mwh"][0]):
        power_mw = _mixed(store[0], search.at(search.low), enough, search.period_at)
    else:
        power_mw = enough.power_mw
    return power_mw, min(each.bound for each in search.tried.values())


def _mixed(store: Record, short: _Priced, enough: _Priced, period_at: Ints) -> Floats:
    """The mix of two plans that just meets each quota. Many steps can tie at its price, and all go one way then.

    The share of each plan changes only where both have the same SOC, so the store can follow the mix.
    """
    gap_mwh = short.lacking_mwh - enough.lacking_mwh
    share, short_mwh, site = np.ones(len(gap_mwh)), enough.lacking_mwh, enough.site
    soc_per_mw = store["soc_per_discharge_mw"], store["soc_per_charge_mw"]
    less, more = (each.power_mw * np.where(each.power_mw > 0, *soc_per_mw) for each in (short, enough))
    steps, counts = np.arange(len(less)), period_at >= 0
    next_period = period_at[np.minimum.accumulate(np.where(counts, steps, steps[counts][-1])[::-1])[::-1]]
    is_alike = np.append(True, np.abs(np.cumsum(more - less)[:-1]) < _ROUNDING)
    period = next_period[np.maximum.accumulate(steps * is_alike)]
    for _ in range(_CORRECTIONS):  # a stretch between two such steps can reach into the next period
        share = np.clip(share + np.divide(short_mwh, gap_mwh, out=0 * share, where=gap_mwh > 0), 0.0, 1.0)
        drawn = less + share[period] * (more - less)
        power_mw: Floats = drawn / np.where(drawn > 0, *soc_per_mw)
        sold, kept = (steered_delivery_mw(each.site, power_mw) for each in (short, enough))
        short_mwh = lacking_mwh(site, sold + share[period_at] * (kept - sold))
    return power_mw


def quota_price(site: Site, stores: Record) -> Floats:
    """By step. Each store is planned on what those before it leave, and reserves are left aside."""
    stores = copy_of(stores)
    open_allowances(stores, len(site.month))

    def plan(priced: Site) -> tuple[Floats, float]:
        storage_mw = np.zeros(len(site.hour))
        for k in np.flatnonzero(stores["power_mw"]):
            storage_mw += plan_alone(priced._replace(load_mw=site.load_mw - storage_mw), stores[k : k + 1], STEADY)[0]
        return storage_mw, np.inf

    search = _Search(site, plan)
    return search.at(search.high).site.quota_price
