"""An upper limit on what any dispatch can earn."""

import numpy as np

from kernels.state import Fleet, Site
from problems.base.clock import Inputs
from problems.dispatch.fleet import copy_of, has_tables, open_allowances
from problems.dispatch.highs.connection_rows import pays_to_waste
from problems.dispatch.highs.dispatch_programme import Boundary
from problems.dispatch.plans.choice import method_for, remembered_plans
from problems.dispatch.reserves import Bids, without_reserves

LARGEST_PROGRAMME = 150_000  # steps times stores, up to which a bound is worth the wait
_LOSSES_EARN = "in some steps a loss of energy earns money, as at a negative price"


class NoBound(Exception):
    """Its text completes the sentence "There is no bound, because ..."."""


def bound_on_cash(
    site: Site, fleet: Fleet, inputs: Inputs, bids: Bids | None = None, *, use_highs: bool, exact: bool
) -> float:
    """The bound, before fixed charges, for a dispatch that serves all of the site's load."""
    stores, site = copy_of(fleet.stores), without_reserves(site) if bids else site
    site = site._replace(grid_charging=site.storage_import_limit_mw > 0)  # a strategy's own ban is no limit
    size = len(site.hour) * len(stores)
    method = method_for(site, stores, (), bids, Boundary(cyclic=inputs.clock.repeats))
    if method in ("highs", "in turn"):
        if not use_highs:
            raise NoBound("the study sets bound = false, and this one would need HiGHS")
        if size > LARGEST_PROGRAMME:
            raise NoBound(f"its steps times its stores come to {size:,}, and HiGHS takes {LARGEST_PROGRAMME:,} at most")
    exact = use_highs and size <= LARGEST_PROGRAMME and (exact or method == "in turn")
    if has_tables(stores) and pays_to_waste(site, stores["power_mw"].sum()).any():
        raise NoBound(f"it would take the best efficiency of each table, and {_LOSSES_EARN}")
    if fleet.soc_min.shape[1]:
        stores["soc_min"] = np.minimum(fleet.soc_min.min(axis=1), stores["soc"])
        stores["soc_max"] = np.maximum(fleet.soc_max.max(axis=1), stores["soc"])
        moving_floor = fleet.soc_min.max(axis=1) > stores["soc_min"]
        if (stores["leak"] * moving_floor).any() and pays_to_waste(site, stores["power_mw"].sum()).any():
            raise NoBound(f"it would leave out self-discharge under a summer window, and {_LOSSES_EARN}")
        stores["leak"] *= ~moving_floor
    open_allowances(stores, len(site.month))
    bound = remembered_plans(site, stores, (), inputs, bids, exact=exact).bound
    if np.isinf(bound):
        raise NoBound("the sizes or the prices lie too far apart for the solver")
    return bound
