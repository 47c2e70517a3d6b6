"""How long a site lasts if its grid fails. `kernels/rules/survival.py` has the method."""

import math
from typing import NamedTuple

import numpy as np

from kernels.physics.storage_step import prepare
from kernels.rules.survival import survive
from kernels.state import NO_TABLE, Fleet, Floats, Ints, Record, Site
from problems.base.clock import Inputs
from problems.design import Design
from problems.dispatch.fleet import copy_of, make_fleet, soc_windows, spare_fleet
from problems.dispatch.gensets import Lineup, supply_of
from problems.dispatch.strategies.base import Ordered
from problems.operation.gensets import lineup_in
from problems.operation.site import Conditions, site_of
from problems.terms.storage import NARROWEST_WINDOW, Storage

_NO_STORE = {"none": Storage.model_construct(energy_mwh=0.0, power_mw=0.0)}  # the plain kernel is for just one


class Survival(NamedTuple):
    """For an outage from each step."""

    lasts: Ints  # how many steps are served in full
    unserved_mwh: Floats  # within `outages.hours`
    steps: int  # that those hours touch

    @property
    def share(self) -> float:
        return float(np.mean(self.lasts >= self.steps))


class Standby(NamedTuple):
    """What stands ready in each step of a year."""

    site: Site  # with the whole load
    stores: Record  # as they start the year
    fleet: Fleet | None  # with its dispatch
    lineup: Lineup


def _island(design: Design, inputs: Inputs, site: Site, standby_mw: float) -> Site:
    """With the critical load, and with nothing of the grid: no flow, no price, no ban and no promise."""
    assert design.outages is not None
    load_mw = (site.load_mw - standby_mw) * design.outages.critical_share + standby_mw
    own = {name: getattr(site, name) for name in ("generation_mw", "coupled_mw", "inverter_mw", "inverter_efficiency")}
    bare = Design.model_construct(load=design.load)
    return site_of(bare, inputs, Conditions())._replace(load_mw=load_mw, backfeed_loss=site.backfeed_loss, **own)


def _unfettered(design: Design, inputs: Inputs, standby: Standby) -> Fleet:
    """A copy of the stores that may use their backup, and keep no reserve, ramp limit or warranty."""
    assert standby.fleet is not None
    stores = copy_of(standby.stores)
    for record, store in zip(stores, design.storage.values(), strict=True):
        record["soc_min"], record["soc_max"] = store.window(in_outage=True)
    for name in ("allowance_mwh", "day_limit_mwh", "today_mwh", "ramp_mw", "high_mw"):
        stores[name] = np.inf
    stores["low_mw"], stores["holds_reserves"], stores["ages"] = -np.inf, 0, 0
    stores["shaped"] = stores["table_points"].any(axis=1)
    prepare(stores, inputs.clock.step_h)
    soc_min, soc_max = soc_windows(design.storage, inputs.clock, in_outage=True)
    return spare_fleet(standby.fleet._replace(stores=stores, soc_min=soc_min, soc_max=soc_max, room_mw=NO_TABLE))


def _soc_before_each_step(design: Design, stores: Record, fleet: Fleet) -> Floats:
    """A store that is kept full stands a hair below that in the dispatch, and here it must not fall short for it."""
    soc = np.hstack((stores["soc"][:, None], fleet.soc[:, :-1]))
    for own, store in zip(soc, design.storage.values(), strict=True):
        if store.backup_soc:
            own[(own < store.backup_soc) & (own > store.backup_soc - 2 * NARROWEST_WINDOW)] = store.backup_soc
    return soc


def survival_of(design: Design, inputs: Inputs, standby: Standby, most_h: float = 0.0) -> Survival:
    """Each outage is followed for `outages.hours`, or for `most_h` if that is longer."""
    assert design.outages is not None
    step_h, days = inputs.clock.step_h, len(inputs.clock.month)
    if standby.fleet and design.has_storage:
        fleet = _unfettered(design, inputs, standby)
        capacity_mwh, standby_mw = standby.fleet.capacity_mwh, design.standby_mw
        soc = _soc_before_each_step(design, standby.stores, standby.fleet)
        order = Ordered.model_construct(order=getattr(design.strategy, "order", None)).positions(design.storage)
    else:
        fleet, capacity_mwh, standby_mw = make_fleet(_NO_STORE, inputs, {}), np.ones((1, days)), 0.0
        soc, order = inputs.zeros[None], np.arange(1)
    steps = max(round(design.outages.hours / step_h, 9), 1e-9)
    most_steps = math.ceil(max(steps, most_h / step_h - 1e-9))
    tank_l = np.inf if design.outages.fuel_l is None else design.outages.fuel_l
    site = _island(design, inputs, standby.site, standby_mw)
    supply = supply_of(site, fleet, standby.lineup, order)
    return Survival(*survive(site, supply, soc, capacity_mwh, tank_l, steps, most_steps), math.ceil(steps))


def survival_without_storage(
    design: Design, inputs: Inputs, conditions: Conditions, most_h: float = 0.0, *, added: bool
) -> Survival:
    """Of the design's generation and gensets, or of what exists already."""
    site, lineup = site_of(design, inputs, conditions, added=added), lineup_in(design, inputs, conditions, added=added)
    return survival_of(design, inputs, Standby(site, None, None, lineup), most_h)
