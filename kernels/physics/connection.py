"""One step at the connection, and the range of power that it leaves the stores."""

from typing import NamedTuple

import numpy as np

from kernels.runtime.jit import clip, inline, least, most
from kernels.state import Moment, Site


class PowerRange(NamedTuple):
    low_mw: float  # charging is negative
    high_mw: float


@inline
def moment(site: Site, t: int) -> Moment:
    at = np.uintp(t)  # an unsigned index spares the test for negative ones
    surplus = site.generation_mw[at] - site.load_mw[at]
    up_mw, down_mw = site.held_up_mw[at], site.held_down_mw[at]
    return Moment(
        site.generation_mw[at],
        site.load_mw[at],
        site.buy_price[at],
        site.sell_price[at],
        site.premium[at],
        site.export_premium[at],
        site.position_mw[at],
        site.trade_fee,
        site.activation_mw[at],
        site.export_limit_mw - up_mw,
        least(site.import_limit_mw - down_mw, site.import_cap_mw[at]),
        most(-surplus, 0.0) + site.storage_export_limit_mw - up_mw,
        most(surplus, 0.0) + site.storage_import_limit_mw - down_mw,
        site.coupled_mw[at],
        site.inverter_mw,
        site.backfeed_loss,
        site.must_run,
        site.grid_charging,
    )


@inline
def is_coupled(now: Moment) -> bool:
    """Whether the stores share a generator's inverter.

    Their power then counts as the AC that it adds to or takes from the generator's, at the inverter's efficiency η.
    What they draw beyond the generator's output passes the inverter backwards, and takes 1/η² − 1 more.
    """
    return now.inverter_mw < np.inf


@inline
def inverter_room_mw(now: Moment) -> float:
    """Negative where the inverter clips."""
    return now.inverter_mw - now.coupled_mw


@inline
def with_backfeed(now: Moment, storage_mw: float) -> float:
    return storage_mw - now.backfeed_loss * most(-storage_mw - now.coupled_mw, 0.0)


@inline
def without_backfeed(now: Moment, flow_mw: float) -> float:
    """The inverse of `with_backfeed`."""
    if now.backfeed_loss and flow_mw < -now.coupled_mw:
        return (flow_mw + now.coupled_mw) / (1.0 + now.backfeed_loss) - now.coupled_mw
    return flow_mw


@inline
def storage_range(now: Moment) -> PowerRange:
    """The total storage power that the connection and its bans allow. Every strategy and plan is limited by this alone.

    A positive lower end is load that the grid cannot supply, or room that reserves need.
    """
    low = most(now.load_mw - now.generation_mw - now.import_limit_mw, -now.most_charge_mw)
    high = least(now.export_limit_mw + now.load_mw, now.most_discharge_mw)
    if is_coupled(now):
        room_mw = inverter_room_mw(now)
        low = without_backfeed(now, clip(low, -now.coupled_mw - now.inverter_mw, room_mw))
        high = least(high, most(room_mw, 0.0))
    return PowerRange(low, high)


@inline
def planned_range(now: Moment) -> PowerRange:
    """`storage_range` for a strategy that may have a ban of its own on charging from the grid."""
    low, high = storage_range(now)
    if not now.grid_charging:
        own_mw = least(now.load_mw - now.generation_mw, inverter_room_mw(now))
        low = most(low, without_backfeed(now, least(own_mw, 0.0)))
    return PowerRange(low, high)


@inline
def allowed_range(now: Moment, low_mw: float, high_mw: float) -> tuple[float, float]:
    """The part of a store's own range that the connection allows. Only the store's own can force it to move."""
    floor, ceiling = planned_range(now)
    return clip(least(floor, 0.0), low_mw, high_mw), clip(most(ceiling, 0.0), low_mw, high_mw)


@inline
def changed(now: Moment, load_mw: float, import_limit_mw: float, has_contracts: bool) -> Moment:
    """With another load and import limit. Without `has_contracts`, the compiler can drop all that those take."""
    return Moment(
        now.generation_mw,
        load_mw,
        now.buy_price,
        now.sell_price,
        now.premium if has_contracts else 0.0,
        now.export_premium if has_contracts else 0.0,
        now.position_mw,
        now.trade_fee if has_contracts else 0.0,
        now.activation_mw if has_contracts else 0.0,
        now.export_limit_mw,
        import_limit_mw,
        now.most_discharge_mw,
        now.most_charge_mw,
        now.coupled_mw,
        now.inverter_mw,
        now.backfeed_loss,
        now.must_run,
        now.grid_charging,
    )
