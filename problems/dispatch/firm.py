"""A firm contract's settlement: how much of each step's export is delivered, and what the quotas then lack.

    income = Σ premium·q − penalty·Σ over periods of max(share·ΣQ − Σq, 0),        0 ≤ q ≤ min(Q, export)

`Q` is owed and `q` is delivered. The premium is the contract's price less the market's, and the owner chooses `q`.

Each quota charges its own penalty. Deliveries are counted in the way that pays best, under every strategy, although
that way is known only at the end of the month or the year. An export fee is due on delivered energy too. The contract
belongs to the design, and the baseline does not have it.

The strategies serve the contract in these ways:

- `optimal` without a horizon, and the bound, have the quotas in their plan.
- Daily plans, `economic` and `plan` put a price on each delivered MWh for a monthly or yearly quota. That price comes
  from a plan for the whole year.
- `expert`, `ebroker` and a user's own rule serve the contract first, as `kernels/rules/firm_first.py` says.
- `balancing` takes the owed power as its target, unless the study gives `target_mw`.
"""

from itertools import combinations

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


def quota_mwh(site: Site) -> Floats:
    """Of each period of the long quotas."""
    return site.quota_share * by_period_mwh(site, site.firm_mw)


def lacking_mwh(site: Site, delivered_mw: Floats) -> Floats:
    """In each period of the long quotas. It is negative where more than the quota is delivered."""
    return quota_mwh(site) - by_period_mwh(site, delivered_mw)


def best_delivery_mw(site: Site, grid_mw: Floats) -> Floats:
    """All that pays by itself, and then what is cheapest to give up for the long quotas.

    A step's export counts in two parts: that which is due under a quota by the step, and the rest.
    """
    at_hand_mw = np.clip(grid_mw + site.activation_mw, 0.0, site.firm_mw)
    due_mw = np.minimum(at_hand_mw, site.firm_due_mw)
    parts_mw = np.array([due_mw, at_hand_mw - due_mw])
    gain = np.array([site.firm_premium + site.firm_penalty, site.firm_premium])
    if not has_long_quotas(site):
        return np.asarray((parts_mw * (gain >= 0)).sum(axis=0))
    # Where all that is at hand cannot meet a quota, each MWh saves the penalty. The last entry stands for no period.
    is_out_of_reach = np.append(lacking_mwh(site, at_hand_mw) >= 0, False)
    gain += site.firm_penalty * is_out_of_reach[site.quota_at].sum(axis=1)
    delivered_mw: Floats = (parts_mw * (gain >= 0)).sum(axis=0)
    short_mwh = np.append(np.maximum(lacking_mwh(site, delivered_mw), 0.0), 0.0) * ~is_out_of_reach
    part, step = np.nonzero((gain < 0) & (parts_mw > 0))
    may_pay = gain[part, step] + site.firm_penalty * (short_mwh[site.quota_at[step]] > 0).sum(axis=1) > 0
    if not may_pay.any():
        return delivered_mw
    part, step = part[may_pay], step[may_pay]
    periods = np.where(short_mwh[site.quota_at[step]] > 0, site.quota_at[step], -1)
    periods = periods[:, np.argsort([np.bincount(each + 1)[1:].max(initial=0) for each in periods.T], kind="stable")]
    choose = _cheapest_first if _are_nested(periods) else _by_highs
    taken_mwh = choose(parts_mw[part, step] * site.step_h, -gain[part, step], periods, short_mwh, site.firm_penalty)
    return np.asarray(delivered_mw + np.bincount(step, taken_mwh, len(grid_mw)) / site.step_h)


def _are_nested(periods: Ints) -> bool:
    """Whether each period lies wholly within one of each later quota, or wholly outside those. Rows are offers."""
    for inner, outer in combinations(periods.T, 2):
        lies_in = np.zeros(inner.max() + 2, np.int64)
        lies_in[inner] = outer
        if (lies_in[inner] != outer)[inner >= 0].any():
            return False
    return True


def _cheapest_first(offered_mwh: Floats, cost: Floats, periods: Ints, short_mwh: Floats, penalty: float) -> Floats:
    """What is taken of each offer under nested quotas, from the innermost on.

    In each period the cheapest offers that fill it save the penalty, and so cost that much less to the next quota.
    """
    count, offer = len(cost), np.arange(len(cost))
    for quota in periods.T:
        order = np.lexsort((cost, quota[offer]))
        offer, cost, offered_mwh = offer[order], cost[order], offered_mwh[order]
        period, before_mwh = quota[offer], offered_mwh.cumsum() - offered_mwh
        before_mwh -= before_mwh[np.searchsorted(period, period)]
        filling_mwh = np.clip(short_mwh[period] - before_mwh, 0.0, offered_mwh)
        offered_mwh = np.append(filling_mwh, offered_mwh - filling_mwh)
        is_left = offered_mwh > 0
        offer = np.tile(offer, 2)[is_left]
        cost = np.append(cost - penalty, cost)[is_left]
        offered_mwh = offered_mwh[is_left]
    return np.asarray(np.bincount(offer, offered_mwh * (cost < 0), count), float)


def _by_highs(offered_mwh: Floats, cost: Floats, periods: Ints, short_mwh: Floats, penalty: float) -> Floats:
    """The same where quotas cross. The columns are the offers, and then what each period gets of them."""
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
