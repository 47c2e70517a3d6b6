"""What lies on either side of a user's own rule for a store and gensets."""

import numpy as np

from kernels.physics.connection import clipped_mw
from kernels.physics.gensets import Gensets, choose, output_for
from kernels.physics.storage_step import after_leak, limits
from kernels.physics.supply import Ability, Orders, Supply, demand_at
from kernels.rules.genset_tuning import peak_so_far_mw
from kernels.rules.price_averages import PriceAverages, average, make_averages
from kernels.rules.price_rules import Beyond, Step, impatient
from kernels.rules.rule_tuning import known_in_step
from kernels.runtime.jit import allocating_subroutine, clip, inline, most
from kernels.state import Floats, Moment, Site


@allocating_subroutine
def foresee_prices(outlook: Site) -> PriceAverages:
    return make_averages(outlook, 1)


@inline
def step_for_own_rule(
    site: Site,
    prices: PriceAverages,
    supply: Supply,
    when: tuple[int, int],
    now: Moment,
    window_h: float,
    table: Floats,
) -> Step:
    """`when` is the day and the step. A day's steps must come in their order."""
    (day, t), record = when, supply.fleet.stores[0]
    first, store = site.day_starts[day], limits(record)
    if t == first:
        average(prices, first, site.day_starts[day + 1], window_h / site.step_h, 0)
    return known_in_step(
        now,
        store,
        after_leak(store, record.soc),
        (record.ramp_mw, record.last_mw),
        (prices.buy_means[t - first], prices.sell_means[t - first]),
        site.hour[t],
        site.step_h,
        peak_so_far_mw(site, supply, t),
        Beyond(prices, t, day, record.memory[:], 0),
        impatient(prices, t, now, store, site.step_h, table),
    )


@inline
def as_ordered(
    now: Moment, gensets: Gensets, able: Ability, storage_mw: float, output_mw: float, step_h: float
) -> Orders:
    """The cheapest sets that can give the wished output run. They also start, or give more, where load would fail.

    The store is kept from discharging what the site could neither use nor export.
    """
    if storage_mw != storage_mw or output_mw != output_mw:
        return Orders(0, 0.0, np.nan)
    net_mw = demand_at(now, 0.0)
    wish_mw = most(output_mw, net_mw - able.give_mw - now.import_limit_mw)
    running = choose(gensets, 0.0, 0.0, wish_mw, 0.0, False, step_h)
    output_mw = output_for(gensets, running, 0.0, 0.0, wish_mw)
    left_mw = net_mw - output_mw
    storage_mw = clip(storage_mw + clipped_mw(now), left_mw - now.import_limit_mw, left_mw + now.export_limit_mw)
    return Orders(running, output_mw, storage_mw)
