"""Turn a design's gensets into the records that kernels work on, and join them to a fleet."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from kernels.features import form_for
from kernels.physics.gensets import COST, GENSET, STEPS_LEFT, Gensets
from kernels.physics.sharing import FIXED, PRIORITY, ShareCurve, Sharing, Tried
from kernels.physics.supply import Supply
from kernels.state import Fleet, Floats, Ints, Record, Site
from problems.terms.gensets import Genset

_LEAST_FUEL_PRICE = 1e-9  # so that free fuel is still spared
_NO_CURVE = ShareCurve(np.zeros(1), np.ones(1))


class Commitment(NamedTuple):
    """What the sets do in each step."""

    running: Ints  # the combination
    output_mw: Floats  # of all together

    def within(self, steps: slice) -> "Commitment":
        return Commitment(self.running[steps], self.output_mw[steps])


class Lineup(NamedTuple):
    """The sets that are built, at one year's prices."""

    names: tuple[str, ...]  # in the order of `gensets`
    gensets: Gensets  # without room for a dispatch
    level: float  # the factor on the costs of running and starting
    fuel_level: float  # and that on the price of fuel
    spinning_reserve: float = 0.0  # as a share of the load

    def ready(self, steps: int) -> Gensets:
        """All at rest, with room of their own for a dispatch."""
        standing = np.zeros(STEPS_LEFT + len(self.names), np.int64)
        running, output_mw = np.empty(steps, np.int64), np.empty(steps)
        return self.gensets._replace(standing=standing, recent=np.zeros(2), running=running, output_mw=output_mw)

    @property
    def dearest_cost_per_mwh(self) -> float:
        """At full load."""
        return float(_full_load_cost_per_mwh(self.gensets.sets).max(initial=0.0))


def _full_load_cost_per_mwh(sets: Record) -> Floats:
    return np.asarray(sets["per_mwh"][:, COST] + sets["per_h"][:, COST] / sets["rating_mw"])


def line_up(
    gensets: Mapping[str, Genset], step_h: float, level: float = 1.0, fuel_level: float = 1.0, *, added: bool = True
) -> Lineup:
    """Without `added`, the baseline's."""
    built = {name: each for name, each in gensets.items() if each.rating_mw(added=added)}
    names = tuple(sorted(built, key=lambda name: built[name].fuel_l_per_mwh * built[name].fuel_price_per_l))
    sets = np.zeros(len(names), GENSET)
    for k, each in enumerate(built[name] for name in names):
        rating_mw, price = each.rating_mw(added=added), max(each.fuel_price_per_l * fuel_level, _LEAST_FUEL_PRICE)
        idle_l_per_h = each.no_load_fuel_l_per_mwh * rating_mw
        per_h = idle_l_per_h, idle_l_per_h * price + each.run_cost_per_mwh * rating_mw * level
        per_mwh = each.fuel_l_per_mwh, each.fuel_l_per_mwh * price
        sets[k] = rating_mw, each.min_load * rating_mw, per_h, per_mwh, math.ceil(each.min_run_h / step_h - 1e-9)
    runs = np.arange(2 ** len(names))[:, None] >> np.arange(len(names)) & 1  # combination by set
    start_cost = np.array([built[name].start_cost * level for name in names])
    least_cost_per_mwh = float(_full_load_cost_per_mwh(sets).min(initial=np.inf))
    sums: tuple[Floats, Floats, Floats] = runs @ sets["rating_mw"], runs @ sets["min_mw"], runs @ start_cost
    has_minimum_runs = bool((sets["min_steps"] > 1).any())
    ints, floats = np.zeros(0, np.int64), np.zeros(0)
    return Lineup(
        names, Gensets(sets, *sums, least_cost_per_mwh, has_minimum_runs, ints, floats, ints, floats), level, fuel_level
    )


NO_GENSETS = line_up({}, 1.0)


def supply_of(site: Site, fleet: Fleet, lineup: Lineup, order: Ints | None = None) -> Supply:
    """The stores take a command in this `order`. Without one they divide it by their usable energy."""
    stores, rule = fleet.stores, PRIORITY
    shares = np.empty(0)
    if order is None:
        usable_mwh = (stores["soc_max"] - stores["soc_min"]) * stores["capacity_mwh"] * (stores["power_mw"] > 0)
        rule, order, shares = FIXED, np.arange(len(stores)), usable_mwh / (usable_mwh.sum() or 1.0)
    sharing = Sharing(rule, order, shares, rule == FIXED, 0.0, _NO_CURVE, _NO_CURVE)
    tried = Tried(np.empty(len(stores)), np.empty(len(stores)), np.empty(len(stores)))
    has_two_sides = any(stores["is_beside"].tolist())
    return Supply(fleet, lineup.ready(len(site.hour)), sharing, tried, has_two_sides, site.peaks.floor_mw.copy())


def with_own_loads(site: Site, outlook: Site, fleet: Fleet) -> tuple[Site, Site]:
    """As the kernels of `kernels/physics/supply.py` need them."""
    if outlook is not site:
        return site._replace(load_mw=site.load_mw.copy()), outlook._replace(load_mw=outlook.load_mw.copy())
    own = site._replace(load_mw=site.load_mw.copy()) if form_for(site, fleet) else site
    return own, own


def commitment_of(gensets: Gensets) -> Commitment:
    return Commitment(gensets.running, gensets.output_mw)
