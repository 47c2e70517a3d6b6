"""Load following and cycle charging (Barley and Winn, 1996), and sets that follow what the stores leave."""

import numpy as np

from kernels.features import EXTRAS, form_for_site, with_forms
from kernels.physics.connection import moment
from kernels.physics.gensets import RAN, Gensets, choose, output_for, switch
from kernels.physics.supply import LOAD_ROUNDING, Ability, Orders, demand_at
from kernels.runtime.jit import inline, kernel, least, most
from kernels.state import Floats, Moment, Site

START_SOC, SETPOINT_SOC, BATTERY_FIRST, SPINNING_RESERVE, CYCLE_CHARGING = range(5)  # a switch is on above 0.5

_SOC_ROUNDING = 1e-9
_PLAN_ROUNDING = 1e-7  # of the power of stores that follow a plan: to lack this much starts no set


@inline
def by_set_points(now: Moment, gensets: Gensets, able: Ability, row: Floats, peak_mw: float, step_h: float) -> Orders:
    """With `n` the load less the generation, and `d` and `c` the most that the stores can give and take:

        on    if n + spinning reserve > d, or a minimum run is unfinished,
              or SOC < start_soc and n > 0,
              or it is cycle charging, ran in the last step, and SOC < setpoint_soc
        wish  = n  in load following,      n − d  with battery_first,      n + c  in cycle charging

    The sets give the wish within their minimum load and their rating, and the stores take the difference from `n`.
    A grid adds its import limit to `d`. While it can carry `n` alone, the two SOCs start no set: the stores then keep
    `start_soc` for a shortage, and fill up to that from the grid. They never charge above the billed `peak_mw`.
    """
    net_mw, start_soc, cycles = demand_at(now, 0.0), row[START_SOC], row[CYCLE_CHARGING] > 0.5
    has_grid, spare_mw = now.import_limit_mw > 0.0, (row[SPINNING_RESERVE] - LOAD_ROUNDING) * now.load_mw
    if not (gensets.standing[RAN] or has_grid) and net_mw + spare_mw <= able.give_mw and able.soc >= start_soc:
        return Orders(0, 0.0, net_mw)  # most steps, and quickly seen
    is_low = able.soc < least(start_soc, able.soc_max) - _SOC_ROUNDING and net_mw > 0.0
    if cycles and gensets.standing[RAN]:
        is_low |= able.soc < least(row[SETPOINT_SOC], able.soc_max) - _SOC_ROUNDING
    is_called = is_low and not (has_grid and net_mw <= now.import_limit_mw)
    if is_called:  # the sets are then chosen to carry the load without the stores
        running = choose(
            gensets, now.import_limit_mw, now.buy_price, net_mw, most(spare_mw - able.give_mw, 0.0), True, step_h
        )
    else:
        running = choose(gensets, now.import_limit_mw, now.buy_price, net_mw - able.give_mw, spare_mw, False, step_h)
    output_mw, storage_mw = 0.0, net_mw
    if running:
        first_mw = able.give_mw if row[BATTERY_FIRST] > 0.5 else 0.0
        wish_mw = net_mw + able.take_mw if cycles else net_mw - first_mw
        output_mw = output_for(gensets, running, now.import_limit_mw, now.buy_price, wish_mw)
        storage_mw = net_mw - most(wish_mw, output_mw)
    if has_grid and start_soc:
        storage_mw = least(storage_mw, (able.soc - start_soc) * able.capacity_mwh / step_h)
    if EXTRAS:
        storage_mw = most(storage_mw, least(net_mw - output_mw - peak_mw, 0.0))
    return Orders(running, output_mw, most(storage_mw, net_mw - output_mw - now.import_limit_mw))


@with_forms(form_for_site)
@kernel
def follow_the_rest(site: Site, gensets: Gensets, storage_mw: Floats, spinning_reserve: float) -> None:
    """Run the sets on what the generation and this power of the stores leave of the load."""
    for t in range(np.uintp(len(storage_mw))):
        now = moment(site, t)
        demand_mw, spare_mw = demand_at(now, storage_mw[t]), (spinning_reserve - LOAD_ROUNDING) * now.load_mw
        noise_mw = _PLAN_ROUNDING * abs(storage_mw[t])
        running = choose(
            gensets, now.import_limit_mw, now.buy_price, demand_mw, spare_mw - noise_mw, False, site.step_h
        )
        switch(gensets, t, running, output_for(gensets, running, now.import_limit_mw, now.buy_price, demand_mw))
