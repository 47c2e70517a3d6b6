"""What one step earns, and the powers at which that has a kink. Settlement, rules and the exact kernel all read this.

The programme in `problems/dispatch/rows/` states the same model in rows, and tests hold each against the other.

Of all grid flows that the limits allow, a step takes the one that pays best. On a tie it takes the one with the least
curtailment. So generation is curtailed at negative prices, unless the site must run.
"""

from typing import NamedTuple

import numpy as np

from kernels.features import EXTRAS
from kernels.physics.connection import (
    after_losses,
    changed,
    inverter_room_mw,
    is_coupled,
    most_backfeed_mw,
    storage_range,
    without_backfeed,
)
from kernels.runtime.jit import clip, inline, least, most
from kernels.state import Moment


class Fee(NamedTuple):
    """A cost on the part of the grid flow that lies beyond `from_mw`. Export is positive."""

    direction: float  # 1 for the part above, −1 for the part below
    from_mw: float
    per_mwh: float  # 0 or more


class Settled(NamedTuple):
    grid_mw: float  # export positive, before activation
    unserved_mw: float
    cash_per_h: float


@inline
def fees(now: Moment) -> tuple[Fee, ...]:
    """All fees on a step's flow. One that is added here is billed, and is seen by every rule, plan and bound."""
    return (
        Fee(1.0, now.position_mw, now.trade_fee),
        Fee(-1.0, now.position_mw, now.trade_fee),
    )


@inline
def fees_per_h(now: Moment, grid_mw: float) -> float:
    total = 0.0
    for fee in fees(now):
        if fee.per_mwh:
            total += fee.per_mwh * most(fee.direction * (grid_mw - fee.from_mw), 0.0)
    return total


@inline
def _has_premium_or_fee(now: Moment) -> bool:
    has_more = now.premium != 0.0 or now.export_premium != 0.0 or now.activation_mw != 0.0
    for fee in fees(now):
        has_more |= fee.per_mwh != 0.0
    return has_more


@inline
def is_simple_trade(now: Moment) -> bool:
    """Whether the step's cash is just its flow times the buy or the sell price."""
    return not _has_premium_or_fee(now) and now.firm_mw == 0.0


@inline
def may_curtail(now: Moment) -> bool:
    """Whether giving up generation can pay."""
    lowest = least(now.buy_price, now.sell_price + least(now.export_premium, 0.0)) + now.premium
    for fee in fees(now):
        lowest -= fee.per_mwh if fee.direction > 0.0 else 0.0
    return (not now.must_run) & (lowest < 0.0)


@inline
def export_premium_per_h(now: Moment, grid_mw: float, storage_mw: float) -> float:
    """Generation serves the load and the stores first, and discharge leaves before it."""
    return now.export_premium * most(grid_mw - most(storage_mw, 0.0), 0.0) if now.export_premium else 0.0


@inline
def wanted_delivery_mw(now: Moment) -> float:
    """How much of the export the owner would rather deliver under the firm contract than sell."""
    if now.firm_premium > 0.0:
        return now.firm_mw
    return now.firm_due_mw if now.firm_premium + now.firm_penalty > 0.0 else 0.0


@inline
def first_delivery_gain(now: Moment) -> float:
    """What the first MWh of export earns beyond the market's price."""
    return most(now.firm_premium + (now.firm_penalty if now.firm_due_mw else 0.0), 0.0) if now.firm_mw else 0.0


@inline
def _firm_per_h(now: Moment, metered_mw: float) -> float:
    """premium·q − penalty·max(due − q, 0), for the delivery q that pays best."""
    delivered_mw = clip(metered_mw, 0.0, wanted_delivery_mw(now))
    return now.firm_premium * delivered_mw - now.firm_penalty * most(now.firm_due_mw - delivered_mw, 0.0)


@inline
def _flow_cash(now: Moment, grid_mw: float, storage_mw: float) -> float:
    """The part of the cash that depends on the grid flow."""
    metered_mw = grid_mw + now.activation_mw if now.activation_mw else grid_mw
    cash = metered_mw * (now.sell_price if metered_mw > 0.0 else now.buy_price)
    if now.premium:
        cash += now.premium * grid_mw
    if EXTRAS and now.firm_mw:
        cash += _firm_per_h(now, metered_mw)
    return cash - (fees_per_h(now, grid_mw) - export_premium_per_h(now, grid_mw, storage_mw))


@inline
def _better(now: Moment, grid_mw: float, other_mw: float, storage_mw: float) -> float:
    return other_mw if _flow_cash(now, other_mw, storage_mw) > _flow_cash(now, grid_mw, storage_mw) else grid_mw


@inline
def _best_flow(now: Moment, low_mw: float, high_mw: float, storage_mw: float) -> float:
    """The cash is linear between its kinks, so only those and the ends are tried. The least curtailment wins a tie."""
    grid_mw = high_mw
    if is_simple_trade(now):
        grid_mw = clip(0.0, low_mw, high_mw) if now.sell_price < 0.0 else grid_mw
    else:
        for fee in fees(now):
            if fee.per_mwh:
                grid_mw = _better(now, grid_mw, clip(fee.from_mw, low_mw, high_mw), storage_mw)
        if EXTRAS and now.firm_mw:
            for owed_mw in (now.firm_mw, now.firm_due_mw):
                grid_mw = _better(now, grid_mw, clip(owed_mw - now.activation_mw, low_mw, high_mw), storage_mw)
        if now.export_premium:
            grid_mw = _better(now, grid_mw, clip(most(storage_mw, 0.0), low_mw, high_mw), storage_mw)
        grid_mw = _better(now, grid_mw, clip(0.0 - now.activation_mw, low_mw, high_mw), storage_mw)
    return _better(now, grid_mw, low_mw, storage_mw)


@inline
def settle(now: Moment, storage_mw: float, curtail: bool) -> Settled:
    """The grid flow that pays best, given the stores' power. `curtail` is `may_curtail(now)`.

        max(−import_limit, p − load, −inverter − load) ≤ x ≤ min(export_limit, generation − load + p)

    `p` is the stores' power and `x` the flow, in MW. Below its upper end, `x` comes from curtailing. Stores behind an
    inverter can take no more than its rating from the grid, so the rest of their charge is never curtailed.
    """
    passed_mw = storage_mw
    if EXTRAS and is_coupled(now):
        storage_mw = after_losses(now, storage_mw)
        passed_mw = least(storage_mw, inverter_room_mw(now) + now.beside_mw)
    supply_mw = now.generation_mw - now.load_mw + passed_mw
    served_mw = most(supply_mw, -now.import_limit_mw)
    grid_mw = least(served_mw, now.export_limit_mw)
    if curtail:
        fed_mw = most(storage_mw, now.beside_mw - most_backfeed_mw(now))
        fed_mw = fed_mw if now.grid_charging else most(fed_mw, 0.0)
        grid_mw = _best_flow(now, clip(fed_mw - now.load_mw, -now.import_limit_mw, grid_mw), grid_mw, storage_mw)
    cash = _flow_cash(now, grid_mw, storage_mw)
    if now.premium:
        cash += now.premium * (now.generation_mw - served_mw - (storage_mw - passed_mw))
    return Settled(grid_mw, served_mw - supply_mw, cash)


@inline
def settle_below(now: Moment, storage_mw: float, curtail: bool, peak_mw: float) -> Settled:
    """`settle`, where curtailing must not raise the import beyond `peak_mw`."""
    return settle(changed(now, now.load_mw, least(peak_mw, now.import_limit_mw), True), storage_mw, curtail)


@inline
def uncurtailed_import_mw(now: Moment, storage_mw: float) -> float:
    """What the meter records if nothing is curtailed in order to import."""
    return -settle(now, storage_mw, False).grid_mw - now.activation_mw


@inline
def after_costs(settled: Settled, penalty: float, wear: float, power_mw: float) -> float:
    """The cash per hour that plans and tuning maximise: less wear, and less a penalty on each MWh of unserved load."""
    cash = settled.cash_per_h - wear * most(power_mw, 0.0)
    return cash - penalty * settled.unserved_mw if penalty else cash


@inline
def step_cash(now: Moment, penalty: float, wear: float, power_mw: float) -> float:
    return after_costs(settle(now, power_mw, may_curtail(now)), penalty, wear, power_mw)


@inline
def _sooner(now: Moment, flow_mw: float, above_mw: float, next_mw: float) -> float:
    power_mw = without_backfeed(now, flow_mw)
    return power_mw if above_mw < power_mw < next_mw else next_mw


@inline
def _sooner_at_grid(now: Moment, grid_mw: float, above_mw: float, next_mw: float) -> float:
    """The stores can bring the grid flow to `grid_mw` with all generation used, or with all of it curtailed."""
    next_mw = _sooner(now, grid_mw + now.load_mw - now.generation_mw, above_mw, next_mw)
    return _sooner(now, grid_mw + now.load_mw, above_mw, next_mw)


@inline
def next_kink(now: Moment, above_mw: float, high_mw: float) -> float:
    """The lowest power above `above_mw` at which the slope of `step_cash` can change, or else `high_mw`."""
    next_mw = _sooner(now, 0.0, above_mw, high_mw)
    next_mw = _sooner_at_grid(now, -now.activation_mw, above_mw, next_mw)
    next_mw = _sooner_at_grid(now, -now.import_limit_mw, above_mw, next_mw)
    next_mw = _sooner(now, now.export_limit_mw + now.load_mw - now.generation_mw, above_mw, next_mw)
    for fee in fees(now):
        if fee.per_mwh:
            next_mw = _sooner_at_grid(now, fee.from_mw, above_mw, next_mw)
            next_mw = _sooner(now, fee.from_mw, above_mw, next_mw) if now.export_premium else next_mw
    if EXTRAS and now.firm_mw:
        for owed_mw in (now.firm_mw, now.firm_due_mw):
            next_mw = _sooner_at_grid(now, owed_mw - now.activation_mw, above_mw, next_mw)
            next_mw = _sooner(now, owed_mw - now.activation_mw, above_mw, next_mw) if now.export_premium else next_mw
    if EXTRAS and now.export_premium:
        for flow_mw in (now.load_mw - now.generation_mw, now.export_limit_mw, -now.activation_mw):
            next_mw = _sooner(now, flow_mw, above_mw, next_mw)
    if EXTRAS and is_coupled(now):
        for flow_mw in (-most_backfeed_mw(now), -now.coupled_mw, inverter_room_mw(now)):
            next_mw = _sooner(now, flow_mw, above_mw, next_mw)
    return next_mw


class Kinks(NamedTuple):
    """Of an ordinary step: the stores' power saves the buy price, then earns the sell price, and then nothing."""

    exporting_mw: float
    curtailing_mw: float


@inline
def _is_free_to_trade(now: Moment) -> bool:
    is_forced = storage_range(now).low_mw > 0.0 or now.export_limit_mw < 0.0
    return not is_forced and 0.0 <= now.sell_price <= now.buy_price


@inline
def is_ordinary(now: Moment) -> bool:
    """Whether `ordinary_kinks` tells all about the step's cash. Most steps are so, and need no search for kinks."""
    return is_simple_trade(now) and _is_free_to_trade(now)


@inline
def is_ordinary_but_firm(now: Moment) -> bool:
    """Whether `firm_stretches` tells all about the step's cash."""
    return not (_has_premium_or_fee(now) or is_coupled(now)) and _is_free_to_trade(now)


@inline
def may_buy_below_firm_price(now: Moment, low_mw: float) -> bool:
    """At powers from `low_mw` on. The step's cash is then not concave."""
    return low_mw < now.load_mw - now.generation_mw and now.buy_price < now.sell_price + first_delivery_gain(now)


@inline
def firm_stretches(now: Moment) -> tuple[tuple[float, float], ...]:
    """The stores' powers up to which each price holds, with that price. They start with buying."""
    exporting_mw, curtailing_mw = ordinary_kinks(now)
    return (
        (exporting_mw, now.buy_price),
        (least(exporting_mw + now.firm_due_mw, curtailing_mw), now.sell_price + first_delivery_gain(now)),
        (least(exporting_mw + now.firm_mw, curtailing_mw), now.sell_price + most(now.firm_premium, 0.0)),
        (curtailing_mw, now.sell_price),
        (np.inf, 0.0),
    )


@inline
def ordinary_kinks(now: Moment) -> Kinks:
    deficit_mw = now.load_mw - now.generation_mw
    curtailing_mw = least(inverter_room_mw(now), without_backfeed(now, now.export_limit_mw + deficit_mw))
    return Kinks(without_backfeed(now, deficit_mw), curtailing_mw)


@inline
def ordinary_price(now: Moment, power_mw: float) -> float:
    """What a MWh more from the stores earns in an ordinary step, before wear."""
    kinks = ordinary_kinks(now)
    price = (
        0.0 if power_mw > kinks.curtailing_mw else now.buy_price if power_mw < kinks.exporting_mw else now.sell_price
    )
    return price * (1.0 + now.backfeed_loss) if power_mw < -now.coupled_mw else price
