"""A firm contract's settlement: how much of each step's export is delivered, and what the quotas then lack.

    income = Σ premium·q − penalty·Σ over periods of max(share·ΣQ − Σq, 0),        0 ≤ q ≤ min(Q, export)

`Q` is owed and `q` is delivered. The premium is the contract's price less the market's, and the owner chooses `q`.
"""

import numpy as np

from kernels.accounting.settlement import Totals
from kernels.features import is_level
from kernels.state import Floats, Ints, Site
from problems.base.sums import sum_product
from problems.programme.highs import Highs, Matrices
from problems.programme.linear import Numbers


def owes_power(site: Site) -> bool:
    return not is_level(site.firm_mw, 0.0)


def has_long_quotas(site: Site) -> bool:
    """Whether the penalty goes by the sum over a month or a year, so that the steps hang together."""
    return bool(len(site.quota_share))


def most_quota_price(site: Site) -> Floats:
    """By step: the penalties that a delivered MWh can save under the long quotas."""
    return np.asarray(site.firm_penalty * (site.quota_at >= 0).sum(axis=1))


def most_delivery_gain(site: Site) -> Numbers:
    """By step: the most that a delivered MWh can earn beyond the market's price."""
    if not owes_power(site):
        return 0.0
    gain = site.firm_premium + site.firm_penalty * (site.firm_due_mw > 0) + most_quota_price(site)
    return np.asarray(np.maximum(gain, 0.0) * (site.firm_mw > 0))


def by_period_mwh(site: Site, power_mw: Floats) -> Floats:
    """Summed over each period of the long quotas."""
    sums = [np.bincount(period + 1, power_mw, len(site.quota_share) + 1)[1:] for period in site.quota_at.T]
    return np.asarray(np.sum(sums, axis=0) * site.step_h) if sums else np.zeros(0)


def lacking_mwh(site: Site, delivered_mw: Floats) -> Floats:
    """In each period of the long quotas. It is negative where more than the quota is delivered."""
    return np.asarray(site.quota_share * by_period_mwh(site, site.firm_mw) - by_period_mwh(site, delivered_mw))


def best_delivery_mw(site: Site, grid_mw: Floats) -> Floats:
    """All that pays by itself, and then what is cheapest to give up for the long quotas.

    A step's export counts in two parts: that which is due under a quota by the step, and the rest.
    """
    at_hand_mw = np.clip(grid_mw + site.activation_mw, 0.0, site.firm_mw)
    due_mw = np.minimum(at_hand_mw, site.firm_due_mw)
    parts_mw = np.array([due_mw, at_hand_mw - due_mw])
    gain = np.array([site.firm_premium + site.firm_penalty, site.firm_premium])
    delivered_mw: Floats = (parts_mw * (gain >= 0)).sum(axis=0)
    if not has_long_quotas(site):
        return delivered_mw
    short_mwh = np.append(np.maximum(lacking_mwh(site, delivered_mw), 0.0), 0.0)  # the last stands for no period
    part, step = np.nonzero((gain < 0) & (parts_mw > 0))
    may_pay = gain[part, step] + site.firm_penalty * (short_mwh[site.quota_at[step]] > 0).sum(axis=1) > 0
    if not may_pay.any():
        return delivered_mw
    part, step = part[may_pay], step[may_pay]
    offers = parts_mw[part, step] * site.step_h, -gain[part, step], site.quota_at[step]
    is_single = site.quota_at.shape[1] == 1
    taken_mwh = _cheapest_first(*offers, short_mwh) if is_single else _by_highs(*offers, short_mwh, site.firm_penalty)
    return np.asarray(delivered_mw + np.bincount(step, taken_mwh, len(grid_mw)) / site.step_h)


def _cheapest_first(offered_mwh: Floats, cost: Floats, periods: Ints, short_mwh: Floats) -> Floats:
    """What is taken of each offer, where each counts towards one period."""
    order = np.lexsort((cost, periods[:, 0]))
    period, before_mwh = periods[order, 0], offered_mwh[order].cumsum() - offered_mwh[order]
    before_mwh -= before_mwh[np.searchsorted(period, period)]
    taken_mwh = np.empty(len(order))
    taken_mwh[order] = np.clip(short_mwh[period] - before_mwh, 0.0, offered_mwh[order])
    return taken_mwh


def _by_highs(offered_mwh: Floats, cost: Floats, periods: Ints, short_mwh: Floats, penalty: float) -> Floats:
    """The same where quotas overlap. The columns are the offers, and then what each period gets of them."""
    from scipy import sparse

    scale_mwh, count = offered_mwh.max(), len(short_mwh) - 1
    offer, quota = np.nonzero(periods >= 0)
    counts = sparse.coo_array((np.ones(len(offer)), (periods[offer, quota], offer)), shape=(count, len(cost)))
    gain, high = np.append(-cost, np.full(count, penalty)), np.append(offered_mwh, short_mwh[:-1]) / scale_mwh
    rows = sparse.hstack((counts, -sparse.eye_array(count))), np.zeros(count), np.full(count, np.inf)
    taken, _ = Highs(Matrices(gain, np.zeros(len(gain)), high, *rows)).solve()
    return np.asarray(np.clip(taken[: len(cost)] * scale_mwh, 0.0, offered_mwh))


def with_firm_contract(site: Site, grid_mw: Floats, totals: Totals) -> Totals:
    delivered_mw = best_delivery_mw(site, grid_mw)
    short_mwh = np.maximum(site.firm_due_mw - delivered_mw, 0.0).sum() * site.step_h
    short_mwh += np.maximum(lacking_mwh(site, delivered_mw), 0.0).sum()
    return totals._replace(
        firm_mwh=float(delivered_mw.sum()) * site.step_h,
        firm_income=sum_product(delivered_mw, site.firm_premium) * site.step_h,
        firm_penalty=float(site.firm_penalty * short_mwh),
    )
