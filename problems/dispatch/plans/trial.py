"""A plan, followed by the storage step and billed."""

from functools import cached_property, partial

import numpy as np

from kernels.physics.following import NOTHING, follow
from kernels.state import Fleet, Floats, Site
from problems.dispatch.fleet import copy_of, spare_fleet
from problems.dispatch.plans.schedule import ALONE, Schedule, Setting, worth_of
from problems.dispatch.ramps import ready_to_ramp, within_ramps
from problems.dispatch.reserves import cut_undelivered, hold, may_fail_reserves, ready_to_hold, without_reserves


def follow_plan(site: Site, fleet: Fleet, plan_mw: Floats, absorbs: int) -> None:
    """Operate the stores by a plan for all steps."""
    within_ramps(fleet, partial(follow, site, fleet, plan_mw, 0, np.arange(len(plan_mw)), absorbs))


class Trial:
    """A plan as it works out on a copy of the fleet. What it is worth is found only if that is asked."""

    def __init__(self, site: Site, fleet: Fleet, schedule: Schedule, setting: Setting = ALONE) -> None:
        site = without_reserves(site) if schedule.sale else site
        tried = ready_to_ramp(site, spare_fleet(fleet))
        if sale := schedule.sale:
            tried = ready_to_hold(tried, sale.bids)
            hold(site, tried, sale.held_mw, sale.courses)
        self.site, self.fleet, self.schedule, self.setting = site, tried, schedule, setting
        tried.stores["soc"] = schedule.start_soc
        if setting.cyclic:  # a pass ahead, so that energy from the start counts for nothing
            follow_plan(site, tried, schedule.power_mw, NOTHING)
            tried.stores["allowance_mwh"] = fleet.stores["allowance_mwh"]
        before = copy_of(tried.stores)
        follow_plan(site, tried, schedule.power_mw, NOTHING)
        if sale and may_fail_reserves(before):
            cut_undelivered(site, tried, before)

    @cached_property
    def capacity_mwh(self) -> Floats:
        """Store by step."""
        return np.repeat(self.fleet.capacity_mwh, np.diff(self.site.day_starts), axis=1)

    @cached_property
    def worth(self) -> float:
        sale = self.schedule.sale
        return worth_of_fleet(self.site, self.fleet, Setting(sale.bids if sale else None, self.setting.monthly))


def worth_of_fleet(site: Site, fleet: Fleet, setting: Setting) -> float:
    """`worth_of` its dispatch, with what its reserves earn. The site must hold those."""
    stores, bids = fleet.stores, setting.bids
    earned = bids.earned(site, stores, fleet.reserves.held_mw) if bids else 0.0
    return worth_of(site, stores, fleet.power_mw, setting.monthly) + earned
