"""One step at the connection, and the range of power that it leaves the stores.

Stores cover any load above the import limit, as far as they can. If stores may not import, they charge no more than
`generation − load` together, and that generation is not curtailed in favour of imports. If they may not export, they
discharge no more than `load − generation`. Both bans hold under every strategy, and in the bound.

Stores may share a generator's inverter, whose efficiency is η. With `g` as the DC output that is used and `p` as their
power:

    AC flow = η·(g + p) towards the grid,  or  (g + p) / η from the grid,  and at most the inverter's rating either way

So charging takes clipped output one for one, and discharge gives way to the generator. Rules always store what would be
clipped. Output that is recovered in this way earns a premium like any other generation. One approximation remains:
while these stores charge from the grid at a negative price, up to 1 − η² of the output is not curtailed.
"""

from typing import NamedTuple

import numpy as np

from kernels.features import EXTRAS
from kernels.runtime.jit import clip, inline, least, most
from kernels.state import Floats, Moment, Site


class PowerRange(NamedTuple):
    low_mw: float  # charging is negative
    high_mw: float


@inline
def _extra(series: Floats, at: np.uintp, otherwise: float) -> float:
    return float(series[at]) if EXTRAS else otherwise


@inline
def moment(site: Site, t: int) -> Moment:
    at = np.uintp(t)  # an unsigned index spares the test for negative ones
    surplus = site.generation_mw[at] - site.load_mw[at]
    coupled_mw, inverter_mw = _extra(site.coupled_mw, at, 0.0), site.inverter_mw if EXTRAS else np.inf
    deficit = most(coupled_mw - inverter_mw, 0.0) - surplus  # clipped output serves no load
    up_mw, down_mw = _extra(site.held_up_mw, at, 0.0), _extra(site.held_down_mw, at, 0.0)
    firm_mw = _extra(site.firm_mw, at, 0.0)
    return Moment(
        site.generation_mw[at],
        site.load_mw[at],
        site.buy_price[at],
        site.sell_price[at],
        _extra(site.premium, at, 0.0),
        _extra(site.export_premium, at, 0.0),
        firm_mw,
        site.firm_due_mw[at] if EXTRAS and firm_mw else 0.0,
        site.firm_premium[at] + site.quota_price[at] if EXTRAS and firm_mw else 0.0,
        site.firm_penalty if EXTRAS else 0.0,
        _extra(site.position_mw, at, 0.0),
        site.trade_fee if EXTRAS else 0.0,
        _extra(site.activation_mw, at, 0.0),
        site.export_limit_mw[at] - up_mw,
        least(_extra(site.import_cap_mw, at, np.inf), site.import_limit_mw[at] - down_mw),
        most(deficit, 0.0) + site.storage_export_limit_mw if EXTRAS else np.inf,
        most(surplus, 0.0) + site.storage_import_limit_mw if EXTRAS else np.inf,
        _extra(site.discharge_limit_mw, at, np.inf),
        _extra(site.charge_limit_mw, at, np.inf),
        up_mw,
        down_mw,
        _extra(site.coupled_up_mw, at, 0.0),
        _extra(site.coupled_down_mw, at, 0.0),
        _extra(site.beside_mw, at, 0.0),
        coupled_mw,
        inverter_mw,
        site.inverter_efficiency if EXTRAS else 1.0,
        site.backfeed_loss if EXTRAS else 0.0,
        site.must_run,
        site.grid_charging if EXTRAS else True,
    )


@inline
def is_coupled(now: Moment) -> bool:
    """Whether stores share a generator's inverter.

    Their power then counts as the AC that it adds to or takes from the generator's, at the inverter's efficiency η.
    What they draw beyond the generator's output passes the inverter backwards, and takes 1/η² − 1 more.
    """
    return now.inverter_mw < np.inf


@inline
def inverter_room_mw(now: Moment) -> float:
    """What the generator and the reserves leave of it. Negative where it clips."""
    return now.inverter_mw - now.coupled_up_mw - now.coupled_mw


@inline
def clipped_mw(now: Moment) -> float:
    """The output beyond the inverter's rating."""
    return most(now.coupled_mw - now.inverter_mw, 0.0)


@inline
def most_backfeed_mw(now: Moment) -> float:
    return now.inverter_mw - now.coupled_down_mw


@inline
def unbanned_charge_mw(now: Moment) -> float:
    """What a ban on import lets all stores take. Clipped output is no import."""
    return most(now.most_charge_mw, clipped_mw(now))


@inline
def needed_mw(now: Moment) -> float:
    """What the stores must give for the import to keep its limit."""
    return now.load_mw - now.generation_mw - now.import_limit_mw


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
def power_for_import(now: Moment, import_mw: float) -> float:
    """The power of the stores on one side at which the meter records this import."""
    return without_backfeed(now, now.load_mw - now.generation_mw - now.activation_mw - import_mw)


@inline
def after_losses(now: Moment, storage_mw: float) -> float:
    """The power of all stores, less what those behind the inverter lose by drawing through it."""
    return with_backfeed(now, storage_mw - now.beside_mw) + now.beside_mw


@inline
def coupled_range(now: Moment, beside_mw: float) -> PowerRange:
    """`storage_range` for the stores behind the inverter, while those on the AC side give `beside_mw`."""
    up_mw, down_mw, efficiency = now.coupled_up_mw, now.coupled_down_mw, now.inverter_efficiency
    low = least(needed_mw(now) - beside_mw, inverter_room_mw(now))
    low = most(low, now.held_down_mw - unbanned_charge_mw(now) - beside_mw)
    low = without_backfeed(now, most(low, -now.coupled_mw - most_backfeed_mw(now)))
    high = without_backfeed(now, least(now.export_limit_mw + now.load_mw - beside_mw, now.inverter_mw - up_mw))
    high = least(high, now.most_discharge_mw - now.held_up_mw - beside_mw)
    high = least(high, most(now.inverter_mw - now.coupled_mw, 0.0))  # discharge gives way to the generator
    # A restriction counts at the terminals, and the AC side has taken its part.
    charge_mw = now.charge_limit_mw + beside_mw - (now.held_down_mw - down_mw)
    discharge_mw = now.discharge_limit_mw - beside_mw - (now.held_up_mw - up_mw)
    return PowerRange(most(low, down_mw - efficiency * charge_mw), least(high, efficiency * discharge_mw - up_mw))


@inline
def beside_range(now: Moment, coupled_mw: float) -> PowerRange:
    """`storage_range` for the stores on the AC side, while those behind the inverter give `coupled_mw`."""
    up_mw, down_mw = now.held_up_mw - now.coupled_up_mw, now.held_down_mw - now.coupled_down_mw
    given_mw, unbanned_mw = with_backfeed(now, coupled_mw), unbanned_charge_mw(now)
    low = needed_mw(now) - least(given_mw, inverter_room_mw(now))
    low = most(low, most(now.held_down_mw - unbanned_mw - given_mw, down_mw - unbanned_mw + clipped_mw(now)))
    high = now.export_limit_mw + now.load_mw - most(given_mw, -most_backfeed_mw(now))
    high = least(high, now.most_discharge_mw - now.held_up_mw - coupled_mw)
    charge_mw = now.charge_limit_mw + (coupled_mw - now.coupled_down_mw) / now.inverter_efficiency
    discharge_mw = now.discharge_limit_mw - (coupled_mw + now.coupled_up_mw) / now.inverter_efficiency
    return PowerRange(most(low, down_mw - charge_mw), least(high, discharge_mw - up_mw))


@inline
def bus_range(now: Moment) -> PowerRange:
    """`storage_range` where no inverter is shared."""
    low = most(now.held_down_mw - least(now.most_charge_mw, now.charge_limit_mw), needed_mw(now))
    high = least(now.most_discharge_mw, now.discharge_limit_mw) - now.held_up_mw
    return PowerRange(low, least(high, now.export_limit_mw + now.load_mw))


@inline
def storage_range(now: Moment) -> PowerRange:
    """The total storage power that the connection, its bans and its restrictions allow, for stores on one side.

    Every strategy and plan is limited by this. A positive lower end is load that the grid cannot supply, or room that
    reserves need.
    """
    return coupled_range(now, 0.0) if EXTRAS and is_coupled(now) else bus_range(now)


@inline
def stores_limits(now: Moment) -> PowerRange:
    """What bans and restrictions let the stores on one side charge, and discharge, whatever the others do."""
    charge_mw = least(unbanned_charge_mw(now), now.charge_limit_mw * now.inverter_efficiency)
    return PowerRange(-charge_mw, least(now.most_discharge_mw, now.discharge_limit_mw * now.inverter_efficiency))


@inline
def planned_range(now: Moment) -> PowerRange:
    """`storage_range` for a strategy that may have a ban of its own on charging from the grid."""
    low, high = storage_range(now)
    if not now.grid_charging:
        own_mw = least(now.load_mw - now.generation_mw, inverter_room_mw(now))
        low = most(low, without_backfeed(now, least(own_mw, 0.0)))
    return PowerRange(low, high)


@inline
def range_alone(now: Moment, is_beside: int) -> PowerRange:
    """`planned_range` for a store on either side of an inverter, while all others rest."""
    return beside_range(now, 0.0) if is_beside else planned_range(now)


@inline
def allowed_range(now: Moment, low_mw: float, high_mw: float) -> tuple[float, float]:
    """The part of a store's own range that the connection allows. Only the store's own can force it to move."""
    floor, ceiling = planned_range(now)
    return clip(least(floor, 0.0), low_mw, high_mw), clip(most(ceiling, 0.0), low_mw, high_mw)


@inline
def changed(now: Moment, load_mw: float, import_limit_mw: float, has_contracts: bool) -> Moment:
    """With another load and import limit. Without `has_contracts`, the compiler can drop all that those take."""
    return _changed(now, load_mw, import_limit_mw, now.beside_mw, has_contracts)


@inline
def with_beside(now: Moment, beside_mw: float) -> Moment:
    return _changed(now, now.load_mw, now.import_limit_mw, beside_mw, True)


@inline
def _changed(now: Moment, load_mw: float, import_limit_mw: float, beside_mw: float, has_contracts: bool) -> Moment:
    return Moment(
        now.generation_mw,
        load_mw,
        now.buy_price,
        now.sell_price,
        now.premium if has_contracts else 0.0,
        now.export_premium if has_contracts else 0.0,
        now.firm_mw if has_contracts else 0.0,
        now.firm_due_mw,
        now.firm_premium,
        now.firm_penalty,
        now.position_mw,
        now.trade_fee if has_contracts else 0.0,
        now.activation_mw if has_contracts else 0.0,
        now.export_limit_mw,
        import_limit_mw,
        now.most_discharge_mw,
        now.most_charge_mw,
        now.discharge_limit_mw,
        now.charge_limit_mw,
        now.held_up_mw,
        now.held_down_mw,
        now.coupled_up_mw,
        now.coupled_down_mw,
        beside_mw,
        now.coupled_mw,
        now.inverter_mw,
        now.inverter_efficiency,
        now.backfeed_loss,
        now.must_run,
        now.grid_charging,
    )
