"""A plan, followed by the storage step and billed."""

from functools import cached_property

import numpy as np

from kernels.physics.following import follow
from kernels.state import Fleet, Floats, Site
from problems.dispatch.fleet import spare_fleet
from problems.dispatch.plans.schedule import ALONE, Schedule, Setting, worth_of
from problems.dispatch.reserves import hold, ready_to_hold, without_reserves


class Trial:
    """A plan as it works out on a copy of the fleet. What it is worth is found only if that is asked."""

    def __init__(self, site: Site, fleet: Fleet, schedule: Schedule, setting: Setting = ALONE) -> None:
        tried = spare_fleet(fleet)
        if sale := schedule.sale:
            site, tried = without_reserves(site), ready_to_hold(tried, sale.bids)
            hold(site, tried, sale.held_mw, course=sale.course)
        self.site, self.fleet, self.schedule, self.setting = site, tried, schedule, setting
        order = np.arange(len(fleet.stores))
        tried.stores["soc"] = schedule.start_soc
        if setting.cyclic:  # a pass ahead, so that energy from the start counts for nothing
            follow(site, tried, schedule.power_mw, 0, order, np.inf)
            tried.stores["allowance_mwh"] = fleet.stores["allowance_mwh"]
        follow(site, tried, schedule.power_mw, 0, order, np.inf)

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
    earned = bids.earned(site, stores["wear_per_mwh"][0], fleet.reserves.held_mw) if bids else 0.0
    return worth_of(site, stores, fleet.power_mw, setting.monthly) + earned
