"""One store's best plan for energy and reserves together, on the kernels.

The interior-point method chooses the reserves, nearly exactly. They are cut to what can be delivered, and exact
dispatch then plans the energy in what they leave.
"""

import numpy as np

from kernels.exact.plans import best_plan_holding
from kernels.exact.value_function import Work
from kernels.physics.reserves import secure
from kernels.state import Course, Record, Site
from problems.dispatch.fleet import bare_fleet, copy_of
from problems.dispatch.highs.dispatch_programme import Schedule
from problems.dispatch.plans.stack_programme import best_stack, fits_stages
from problems.dispatch.reserves import Bids, Sale, ready_to_hold, without_reserves


def plan_stack(site: Site, stores: Record, course: Course, bids: Bids, end_price: float, work: Work) -> Schedule | None:
    """None where that takes HiGHS."""
    record, steps = stores[0], len(site.hour)
    held_mw, bound = bids.most_mw, None
    if not bids.are_sold:
        capacity_mwh = course.capacity_mwh if len(course.capacity_mwh) else record["capacity_mwh"]
        stack = best_stack(site, record, capacity_mwh, bids, end_price) if fits_stages(site) else None
        if stack is None:
            return None
        held_mw, bound = stack
    site, fleet = without_reserves(site), ready_to_hold(bare_fleet(copy_of(stores)), bids)
    fleet.reserves.held_mw[:] = held_mw
    secure(site, fleet, course, 0, steps)
    held_mw, power_mw = fleet.reserves.held_mw, np.empty((1, steps))
    traded = best_plan_holding(site, fleet, course.capacity_mwh, end_price, work, power_mw[0]).bound
    if bound is None:
        bound = traded + bids.earned(site, record["wear_per_mwh"], held_mw)
    return Schedule(power_mw, bound, stores["soc"].copy(), Sale(bids, held_mw, course))
