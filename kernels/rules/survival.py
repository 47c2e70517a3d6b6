"""How long a site lasts without its grid, from every start time.

An outage is started in every step of the year, from the SOC that the normal dispatch has then. No strategy sees it
coming. The site lasts until the first step in which its critical load is not served in full.

In an outage, a store may go below `backup_soc` down to `soc_min`. Its cycle limits, ramp limit and reserves do not
apply. Gensets follow the load until the tank is empty. Every store and genset is taken to work, and the inverters are
taken to run without the grid.
"""

import numpy as np

from kernels.accounting.genset_cash import as_operated, settle_with_sets
from kernels.features import EXTRAS, with_forms
from kernels.physics.connection import moment
from kernels.physics.gensets import FUEL, rate_per_h
from kernels.physics.operating import open_season
from kernels.physics.storage_step import set_capacity
from kernels.physics.supply import Orders, Supply, ability, demand_at, form_for_supply, serve
from kernels.rules.genset_rules import CYCLE_CHARGING, by_set_points
from kernels.runtime.jit import clip, inline, kernel
from kernels.state import Floats, Ints, Site

_ROUNDING = 1e-9  # of the load


@inline
def _outage_step(site: Site, supply: Supply, t: int, row: Floats, tank_l: float) -> tuple[float, float]:
    """The load that fails, and the fuel that is left. Sets that empty the tank run for that part of the step."""
    open_season(supply.fleet, t)
    now, gensets = moment(site, t), supply.gensets
    able = ability(now, supply.fleet, site.step_h)
    orders = Orders(0, 0.0, demand_at(now, 0.0))
    if tank_l > 0.0:
        orders = by_set_points(now, gensets, able, row, np.inf, site.step_h)
    if orders.running:
        fuel_l = rate_per_h(gensets, orders.running, orders.output_mw, FUEL) * site.step_h
        if fuel_l > tank_l:
            output_mw = orders.output_mw * tank_l / fuel_l
            orders = Orders(orders.running, output_mw, demand_at(now, 0.0) - output_mw)
        tank_l -= fuel_l
    serve(site, supply, t, orders, able)
    operated, storage_mw, _ = as_operated(now, supply.fleet, t)
    unserved_mw = settle_with_sets(operated, orders.output_mw, storage_mw).unserved_mw
    return unserved_mw if unserved_mw > _ROUNDING * now.load_mw else 0.0, tank_l


@with_forms(form_for_supply)
@kernel
def survive(
    site: Site, supply: Supply, soc: Floats, capacity_mwh: Floats, tank_l: float, steps: float, most_steps: int
) -> tuple[Ints, Floats]:
    """For an outage from each step: how many steps are served in full, and the MWh that fail in its first `steps`.

    The site is the island: it has the critical load and no grid. `soc` is that of the normal dispatch before each
    step, and `capacity_mwh` goes by the day. Generation serves the load and charges the stores, and the sets follow
    the load. The data wraps round. Steps are counted up to `most_steps`, which is `steps` or more. If an outage
    ends within a step, that step's unserved load counts in part.
    """
    count, stores, row = len(site.hour), supply.fleet.stores, np.zeros(CYCLE_CHARGING + 1)
    lasts, unserved_mwh = np.empty(count, np.int64), np.empty(count)
    for day in range(len(site.month)):
        for k in range(len(stores)):
            set_capacity(stores[k], capacity_mwh[k, day], site.step_h)
        for start in range(site.day_starts[day], site.day_starts[day + 1]):
            for k in range(len(stores) if EXTRAS else 1):
                stores[k].soc = soc[k, start]
            for k in range(len(supply.gensets.standing)):
                supply.gensets.standing[k] = 0
            t, left_l, served, failed_mw = start, tank_l, most_steps, 0.0
            for step in range(most_steps):
                if step >= steps and served < most_steps:
                    break
                unserved_mw, left_l = _outage_step(site, supply, t, row, left_l)
                if unserved_mw:
                    served = min(served, step)
                    failed_mw += unserved_mw * clip(steps - step, 0.0, 1.0)
                t = t + 1 if t + 1 < count else 0
            lasts[start], unserved_mwh[start] = served, failed_mw * site.step_h
    return lasts, unserved_mwh
