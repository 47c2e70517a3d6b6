"""The one settlement: which grid flow follows from the stores' power, and what it pays."""

from typing import NamedTuple

import numpy as np

from kernels.jit import clip, inline, kernel, least, most, summing_kernel
from kernels.state import Floats, Moment, Site

_ROUNDING = 1e-12  # a shortfall below this share of the flows is no shortfall


class PowerRange(NamedTuple):
    low_mw: float  # charging is negative
    high_mw: float


class Settled(NamedTuple):
    grid_mw: float  # export positive
    unserved_mw: float
    cash_per_h: float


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
def may_curtail(now: Moment) -> bool:
    """Whether giving up generation can pay."""
    lowest = least(now.buy_price, now.sell_price + least(now.export_premium, 0.0))
    return (not now.must_run) & (lowest + now.premium < now.trade_fee)


@inline
def _on_export(now: Moment, grid_mw: float, storage_mw: float) -> float:
    """The export premium earned. Generation serves the load and the stores first, and discharge leaves before it."""
    return now.export_premium * most(grid_mw - most(storage_mw, 0.0), 0.0) if now.export_premium else 0.0


@inline
def _trade(now: Moment, grid_mw: float, storage_mw: float) -> float:
    price = (now.sell_price if grid_mw > 0.0 else now.buy_price) + now.premium
    fee = now.trade_fee * abs(grid_mw - now.position_mw) if now.trade_fee else 0.0
    return grid_mw * price + _on_export(now, grid_mw, storage_mw) - fee


@inline
def _better(now: Moment, grid_mw: float, lower_mw: float, storage_mw: float) -> float:
    return lower_mw if _trade(now, lower_mw, storage_mw) > _trade(now, grid_mw, storage_mw) else grid_mw


@inline
def settle(now: Moment, storage_mw: float, curtail: bool) -> Settled:
    """The grid flow that pays best, given the stores' power. `curtail` is `may_curtail(now)`.

        max(−import_limit, p − load, −inverter − load) ≤ x ≤ min(export_limit, generation − load + p)

    `p` is the stores' power and `x` the flow, in MW. Below its upper end, `x` comes from curtailing. Stores behind an
    inverter can take no more than its rating from the grid, so the rest of their charge is never curtailed. The cash is
    linear between those ends, 0, `p` and the position, so only these are tried, and the least curtailment wins a tie.
    """
    passed_mw = storage_mw
    if is_coupled(now):
        storage_mw = with_backfeed(now, storage_mw)
        passed_mw = least(storage_mw, inverter_room_mw(now))
    supply = now.generation_mw - now.load_mw + passed_mw
    served = most(supply, -now.import_limit_mw)
    grid = least(served, now.export_limit_mw)
    if curtail:
        discharge = most(storage_mw, 0.0)
        fed = most(storage_mw, -now.inverter_mw) if now.grid_charging else discharge
        low, high = clip(fed - now.load_mw, -now.import_limit_mw, grid), grid
        if now.export_premium or now.trade_fee:
            grid = _better(now, grid, clip(now.position_mw, low, high), storage_mw)
            grid = _better(now, grid, clip(discharge, low, high), storage_mw)
            grid = _better(now, grid, clip(0.0, low, high), storage_mw)
        elif now.sell_price + now.premium < 0.0:
            grid = clip(0.0, low, high)
        grid = _better(now, grid, low, storage_mw)
    cash = _trade(now, grid, storage_mw) + now.premium * (now.generation_mw - served - (storage_mw - passed_mw))
    return Settled(grid, served - supply, cash)


@inline
def _moment_with(now: Moment, load_mw: float, import_limit_mw: float) -> Moment:
    return Moment(
        now.generation_mw,
        load_mw,
        now.buy_price,
        now.sell_price,
        now.premium,
        now.export_premium,
        now.position_mw,
        now.trade_fee,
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


@inline
def settle_below(now: Moment, storage_mw: float, curtail: bool, peak_mw: float) -> Settled:
    """`settle`, where curtailing must not raise the import beyond `peak_mw`."""
    return settle(_moment_with(now, now.load_mw, least(now.import_limit_mw, peak_mw)), storage_mw, curtail)


class Totals(NamedTuple):
    """A span's energy and money."""

    generation_mwh: float
    load_mwh: float
    curtailed_mwh: float
    unserved_mwh: float
    export_mwh: float
    import_mwh: float
    self_consumed_mwh: float
    export_income: float
    import_cost: float
    premium_income: float
    peak_import_mw: float
    demand_cost: float = 0.0
    trade_fees: float = 0.0

    @property
    def cash(self) -> float:
        return self.export_income + self.premium_income - self.import_cost - self.demand_cost - self.trade_fees


@inline
def _flows(now: Moment, storage_mw: float) -> tuple[float, float, float]:
    """Grid flow, the generation that is curtailed or clipped, and unserved load."""
    grid, missing, _ = settle(now, storage_mw, may_curtail(now))
    noise = _ROUNDING * (now.generation_mw + now.load_mw + abs(storage_mw))
    spilled = now.generation_mw - now.load_mw + with_backfeed(now, storage_mw) - grid + missing
    return grid, spilled if spilled > noise else 0.0, missing if missing > noise else 0.0


@summing_kernel
def settle_span(site: Site, storage_mw: Floats, grid_mw: Floats) -> tuple[float, ...]:
    """Write each step's grid flow and return the fields of `Totals`, but for the last two."""
    generated = load = curtailed = unserved = exported = imported = kept = earned = paid = premium = 0.0
    for t in range(len(grid_mw)):
        now, storage = moment(site, t), storage_mw[t]
        grid, spilled, missing = _flows(now, storage)
        grid_mw[t] = grid
        out, back, used = most(grid, 0.0), most(-grid, 0.0), now.generation_mw - spilled
        generated += now.generation_mw
        load += now.load_mw
        curtailed += spilled
        unserved += missing
        exported += out
        imported += back
        kept += least(used, now.load_mw + most(-with_backfeed(now, storage), 0.0))
        earned += out * now.sell_price
        paid += back * now.buy_price
        premium += used * now.premium + _on_export(now, grid, storage)
    peak = 0.0
    for t in range(len(grid_mw) if imported else 0):
        peak = most(-grid_mw[t], peak)
    h = site.step_h
    energy = generated * h, load * h, curtailed * h, unserved * h, exported * h, imported * h, kept * h
    return (*energy, earned * h, paid * h, premium * h, peak)


@summing_kernel
def throughput(power_mw: Floats, step_h: float) -> tuple[float, float]:
    """The energy that a store took in and gave out."""
    into = out = 0.0
    for t in range(len(power_mw)):
        into += most(-power_mw[t], 0.0)
        out += most(power_mw[t], 0.0)
    return into * step_h, out * step_h


@summing_kernel
def charging_cost(site: Site, storage_mw: Floats, standby_mw: float) -> float:
    """What the energy that the stores took cost, or would have earned. The site's load includes `standby_mw`."""
    cost = 0.0
    for t in range(len(storage_mw)):
        now = moment(site, t)
        curtail = may_curtail(now)
        unloaded = _moment_with(now, now.load_mw - standby_mw, now.import_limit_mw)
        charging = settle(now, least(storage_mw[t], 0.0), curtail)
        cost += settle(unloaded, 0.0, curtail).cash_per_h - charging.cash_per_h
    return cost * site.step_h


@kernel
def losses(site: Site, storage_mw: Floats, grid_mw: Floats) -> tuple[Floats, Floats]:
    """In each step, the generation that is curtailed or clipped, and the load that is not served."""
    spilled_mw, unserved_mw = np.empty(len(grid_mw)), np.empty(len(grid_mw))
    for t in range(len(grid_mw)):
        now = moment(site, t)
        unserved_mw[t] = settle(now, storage_mw[t], False).unserved_mw
        supply_mw = now.generation_mw - now.load_mw + with_backfeed(now, storage_mw[t])
        spilled_mw[t] = most(supply_mw + unserved_mw[t] - grid_mw[t], 0.0)
    return spilled_mw, unserved_mw
