"""A firm contract in the programme. `dispatch/firm.py` settles the same."""

import numpy as np

from kernels.state import Ints, Site
from problems.dispatch.firm import by_period_mwh, most_delivery_gain, most_quota_price
from problems.dispatch.rows.connection import Doubts, Flows
from problems.dispatch.rows.layout import Layout
from problems.programme.builder import Programme
from problems.programme.linear import Linear

_ROOM = 1.01  # on bounds that the rows imply, since the method needs an inside


def add_firm_delivery(programme: Programme, layout: Layout, site: Site, flows: Flows, doubts: Doubts) -> None:
    """A daily plan cannot see the end of a month, so it goes by the quota price in place of the long quotas' rows."""
    premium = site.firm_premium + site.quota_price * layout.is_daily
    most_premium = premium if layout.is_daily else premium + most_quota_price(site)
    penalty, most_mw = site.firm_penalty, np.clip(flows.most_export_mw, 0.0, site.firm_mw)
    due_mw = np.minimum(most_mw, site.firm_due_mw)
    due = programme.variable("delivery that is due", high=due_mw * (most_premium + penalty > 0))
    further = programme.variable("further delivery", high=(most_mw - due_mw) * (most_premium > 0))
    delivered = due + further
    programme.gain(delivered, premium * site.step_h)
    programme.gain(site.firm_due_mw - due, -penalty * site.step_h)
    programme.at_most("delivery within the export", delivered, flows.exported, where=delivered.highest > 0)

    # An import beside an export would let a step deliver what it buys.
    crossing = most_delivery_gain(site) + site.sell_price - site.buy_price + doubts.cheaper_import
    highs = delivered.highest, flows.most_import_mw
    programme.either("deliver or import", delivered, flows.imported, highs, np.maximum(crossing, 0.0) * site.step_h)
    for period in () if layout.is_daily else site.quota_at.T:
        _add_quota(programme, site, delivered, period)


def _add_quota(programme: Programme, site: Site, delivered: Linear, period: Ints) -> None:
    """delivered + lacking − quota ≥ 0 in each of its periods."""
    group, last = programme.groups(period)
    owed_mwh = by_period_mwh(site, site.firm_mw)[period[last]]
    quota_mwh = site.quota_share[period[last]] * owed_mwh
    lacking = programme.variables("lacking of a quota", last, high=_ROOM * quota_mwh)
    programme.gain(lacking, -site.firm_penalty, last)
    parts = (delivered * site.step_h, group), (lacking - quota_mwh, np.arange(len(last)))
    programme.total("beyond a quota", last, *parts, high=_ROOM * _ROOM * owed_mwh)
