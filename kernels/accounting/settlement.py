"""A span's energy and money, summed over its steps."""

from typing import NamedTuple

import numpy as np

from kernels.accounting.step_cash import export_premium_per_h, fees_per_h, may_curtail, settle, wanted_delivery_mw
from kernels.features import form_for_site, with_forms
from kernels.physics.connection import after_losses, changed, moment, with_beside
from kernels.runtime.jit import clip, inline, kernel, least, most, short_kernel, summing_kernel
from kernels.state import Floats, Moment, Site

_ROUNDING = 1e-12  # a shortfall below this share of the flows is no shortfall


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
    firm_mwh: float = 0.0  # that is delivered
    firm_income: float = 0.0  # what that fetches beyond the market's price
    firm_penalty: float = 0.0

    @property
    def cash(self) -> float:
        traded = self.export_income + self.premium_income - self.import_cost - self.demand_cost - self.trade_fees
        return traded + self.firm_income - self.firm_penalty


@inline
def _flows(now: Moment, storage_mw: float) -> tuple[float, float, float]:
    """Grid flow, the generation that is curtailed or clipped, and unserved load."""
    grid, missing, _ = settle(now, storage_mw, may_curtail(now))
    noise = _ROUNDING * (now.generation_mw + now.load_mw + abs(storage_mw))
    spilled = now.generation_mw - now.load_mw + after_losses(now, storage_mw) - grid + missing
    return grid, spilled if spilled > noise else 0.0, missing if missing > noise else 0.0


@with_forms(form_for_site)
@summing_kernel
def settle_span(site: Site, storage_mw: Floats, grid_mw: Floats) -> tuple[float, ...]:
    """Write each step's grid flow and return the fields of `Totals`, without the demand cost and a firm contract."""
    generated = load = curtailed = unserved = exported = imported = kept = earned = paid = premium = fees = 0.0
    for t in range(len(grid_mw)):
        now, storage = moment(site, t), storage_mw[t]
        grid, spilled, missing = _flows(now, storage)
        grid_mw[t] = grid
        metered = grid + now.activation_mw
        out, back, used = most(metered, 0.0), most(-metered, 0.0), now.generation_mw - spilled
        generated += now.generation_mw
        load += now.load_mw
        curtailed += spilled
        unserved += missing
        exported += out
        imported += back
        given = after_losses(now, storage)
        kept += least(used, now.load_mw + most(-given, 0.0))
        earned += out * now.sell_price
        paid += back * now.buy_price
        premium += used * now.premium + export_premium_per_h(now, grid, given)
        fees += fees_per_h(now, grid)
    peak = 0.0
    for t in range(len(grid_mw) if imported else 0):
        peak = most(-grid_mw[t] - site.activation_mw[t], peak)
    h = site.step_h
    energy = generated * h, load * h, curtailed * h, unserved * h, exported * h, imported * h, kept * h
    return (*energy, earned * h, paid * h, premium * h, peak, 0.0, fees * h)


@summing_kernel
def throughput(power_mw: Floats, step_h: float) -> tuple[float, float]:
    """The energy that a store took in and gave out."""
    into = out = 0.0
    for t in range(len(power_mw)):
        into += most(-power_mw[t], 0.0)
        out += most(power_mw[t], 0.0)
    return into * step_h, out * step_h


@with_forms(form_for_site)
@summing_kernel
def charging_cost(site: Site, storage_mw: Floats, standby_mw: float) -> float:
    """What the energy that the stores took cost, or would have earned. The site's load includes `standby_mw`."""
    cost = 0.0
    for t in range(len(storage_mw)):
        now = moment(site, t)
        curtail, resting = may_curtail(now), with_beside(now, 0.0)
        unloaded = changed(resting, now.load_mw - standby_mw, now.import_limit_mw, True)
        charging = settle(now if storage_mw[t] < 0.0 else resting, least(storage_mw[t], 0.0), curtail)
        cost += settle(unloaded, 0.0, curtail).cash_per_h - charging.cash_per_h
    return cost * site.step_h


@kernel
def given_by_stores(site: Site, storage_mw: Floats) -> Floats:
    """`after_losses` in each step."""
    given_mw = np.empty(len(storage_mw))
    for t in range(len(storage_mw)):
        given_mw[t] = after_losses(moment(site, t), storage_mw[t])
    return given_mw


@kernel
def steered_delivery_mw(site: Site, storage_mw: Floats) -> Floats:
    """What is delivered under a firm contract if each step goes by the quota price."""
    delivered_mw = np.empty(len(storage_mw))
    for t in range(len(storage_mw)):
        now = moment(site, t)
        metered_mw = settle(now, storage_mw[t], may_curtail(now)).grid_mw + now.activation_mw
        delivered_mw[t] = clip(metered_mw, 0.0, wanted_delivery_mw(now))
    return delivered_mw


@short_kernel
def wanted_deliveries_mw(site: Site) -> Floats:
    wanted_mw = np.empty(len(site.hour))
    for t in range(len(wanted_mw)):
        wanted_mw[t] = wanted_delivery_mw(moment(site, t))
    return wanted_mw


@with_forms(form_for_site)
@kernel
def losses(site: Site, storage_mw: Floats, grid_mw: Floats) -> tuple[Floats, Floats]:
    """In each step, the generation that is curtailed or clipped, and the load that is not served."""
    spilled_mw, unserved_mw = np.empty(len(grid_mw)), np.empty(len(grid_mw))
    for t in range(len(grid_mw)):
        now = moment(site, t)
        unserved_mw[t] = settle(now, storage_mw[t], False).unserved_mw
        supply_mw = now.generation_mw - now.load_mw + after_losses(now, storage_mw[t])
        spilled_mw[t] = most(supply_mw + unserved_mw[t] - grid_mw[t], 0.0)
    return spilled_mw, unserved_mw
