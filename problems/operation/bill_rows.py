"""Tiers, net metering and minimum bills as rows of the dispatch programme. `statement.py` bills the same.

The programme has each step and peak at its listed price already, so these add only what the bill differs from that.
"""

from typing import Any

import numpy as np

from kernels.state import Floats, Ints
from problems.operation.month_sums import Meter, MonthSums
from problems.operation.statement import Rates, standing_amounts
from problems.programme.linear import Linear


def add_monthly_terms(sums: MonthSums, demand_mw: Linear) -> None:
    """`demand_mw` is the billed demand, by plan and peak."""
    billing = sums.rates.billing
    energy = {"net_billing": _net_billing, "net_metering": _net_metering, "net_metering_kwh": _energy_bank}
    beyond_listed = energy[billing.metering](sums, demand_mw)
    sums.pay(beyond_listed)
    demand_cost = _demand_tiers(sums, demand_mw)
    if billing.has_minimum:
        site = sums.rates.site
        listed = sums.total(
            "listed cost", lambda m: m.imported * site.buy_price[m.place] - m.credited * site.sell_price[m.place]
        )
        _minimum_bill(sums, listed + beyond_listed + demand_cost)


def retail_price(rates: Rates) -> Floats:
    """Of each step, at the first tier: what net metering charges and credits. Grid fees are never netted."""
    return rates.site.buy_price - rates.billing.import_fee_per_mwh * rates.price_index


def _net_import(meter: Meter) -> Any:
    return meter.imported - meter.credited


def _tier_spread(sums: MonthSums) -> float:
    """The most by which tiers can change the price of a MWh."""
    return float(np.ptp(sums.rates.zones.prices, axis=1).max() * sums.rates.level)


def _net_billing(sums: MonthSums, demand_mw: Linear) -> Linear:
    if not _tier_spread(sums):
        return Linear()
    return _energy_tiers(sums, sums.total("import", lambda meter: meter.imported, by_zone=True), demand_mw)


def _net_metering(sums: MonthSums, demand_mw: Linear) -> Linear:
    rates = sums.rates
    retail = retail_price(rates)
    due = listed = sums.total("retail cost", lambda meter: _net_import(meter) * retail[meter.place])
    if spread := _tier_spread(sums):
        net = sums.total("net import", _net_import, by_zone=True)
        drawn = sums.above_zero("drawn", net, np.repeat(sums.step, sums.zones), 2 * spread)
        due += _energy_tiers(sums, drawn, demand_mw) + _energy_tiers(sums, drawn - net, demand_mw, sign=-1.0)
    paid, credit = sums.rolled_over("credit", due, float(rates.billing.has_minimum))
    is_last = np.arange(len(sums.step)) % sums.months == sums.months - 1
    sums.pay(credit * is_last * -rates.billing.true_up_share)
    return paid - listed


def _energy_bank(sums: MonthSums, demand_mw: Linear) -> Linear:
    rates, net = sums.rates, sums.total("net import", _net_import, by_zone=True)
    prices, true_up_price = rates.zones.prices * rates.level, rates.billing.true_up_price_per_mwh * rates.level
    cheapest = 0.0 if rates.billing.has_minimum else prices.min(axis=1)
    gain = np.maximum(prices.max(axis=1), true_up_price) - cheapest + _tier_spread(sums)
    billed, bank = sums.rolled_over("banked energy", net, np.tile(gain, sums.months))
    is_last = np.arange(len(sums.step)) % sums.months == sums.months - 1
    sums.pay(sums.over_zones(bank) * is_last * -true_up_price)
    first_prices = sums.each_plan(np.tile(prices[:, 0], sums.months))
    return sums.over_zones((billed - net) * first_prices) + _energy_tiers(sums, billed, demand_mw)


def _energy_tiers(sums: MonthSums, energy: Linear, demand_mw: Linear, sign: float = 1.0) -> Linear:
    """What the tiers add to the cost of `energy`, by month and zone, times `sign`:

        Σ over zones and tiers of  share·rise·max(total − end, 0)

    `rise` is the step to the next tier's price. A zone's `share` of the total is taken from the reference, and a linear
    term makes up for its change.
    """
    if not _tier_spread(sums):
        return Linear()
    rates, total, (month_mw, at_reference_mw) = sums.rates, sums.over_zones(energy), _billing_demand(sums, demand_mw)
    rise, used = np.diff(rates.zones.prices) * rates.level * sign, sums.at_reference(energy).reshape(sums.months, -1)
    steps = np.bincount(rates.zones.register, minlength=used.size).reshape(used.shape)
    used_in_all = used.sum(axis=1, keepdims=True)
    share = np.where(used_in_all > 0, used, steps)
    share = share / share.sum(axis=1, keepdims=True)
    ends_mwh, ends_h = _tier_ends(rates, at_reference_mw)
    beyond = np.maximum(used_in_all[..., None] - ends_mwh - ends_h * at_reference_mw[:, None, None], 0.0)
    mean_rise = (beyond * rise).sum(axis=2) / np.where(used_in_all > 0, used_in_all, 1.0)
    by_share = (mean_rise - (share * mean_rise).sum(axis=1, keepdims=True)) * (steps > 0)
    cost = sums.over_zones(energy * sums.each_plan(by_share))

    rises: dict[bytes, tuple[Floats, Floats, Floats]] = {}  # zones whose tiers end alike share their variables
    for zone, tier in zip(*np.nonzero(rise), strict=True):
        ends = ends_mwh[:, zone, tier], ends_h[:, zone, tier]
        rises.setdefault(np.array(ends).tobytes(), (*ends, np.zeros(sums.months)))[2][:] += (
            share[:, zone] * rise[zone, tier]
        )
    for end_mwh, end_h, own_rise in rises.values():
        end = sums.each_plan(end_mwh) + _demand_for_tier(sums, month_mw, end_h, own_rise) * sums.each_plan(end_h)
        above = sums.above_zero("energy above a tier", total - end, sums.step, np.maximum(-own_rise, 0.0))
        cost += above * sums.each_plan(own_rise)
        sums.sides.append(np.round(np.append(own_rise, by_share) / _tier_spread(sums), 3) + 0.0)
    return cost


def _tier_ends(rates: Rates, demand_mw: Floats) -> tuple[Floats, Floats]:
    """Month by zone by tier: each end in MWh and in hours. One that lies before an earlier one moves to that."""
    zones, days = rates.zones, np.bincount(rates.clock.billing_month)[:, None, None]
    times = np.where(zones.is_daily, days, 1)[..., :-1]
    ends_mwh, ends_h = np.nan_to_num(zones.ends_mwh[:, :-1], posinf=0.0) * times, zones.ends_h[:, :-1] * times
    for tier in range(1, times.shape[2]):
        ends = ends_mwh + ends_h * demand_mw[:, None, None]
        is_early = ends[..., tier] < ends[..., tier - 1]
        for table in (ends_mwh, ends_h):
            table[..., tier] = np.where(is_early, table[..., tier - 1], table[..., tier])
    return ends_mwh, ends_h


def _billing_demand(sums: MonthSums, demand_mw: Linear) -> tuple[Linear, Floats]:
    """Of each month, and the same at the reference. Of several charges, the highest at the reference counts."""
    if not sums.rates.zones.ends_h.any():
        return Linear(), np.zeros(sums.months)
    sets, at_reference = sums.rates.demand.sets_billing_demand, sums.at_reference(demand_mw)
    peak = len(sets) + np.arange(sums.months)  # the month's highest import
    if sets.any():
        peak = np.where(sets.any(axis=0), (sets * (1 + at_reference[: len(sets), None])).argmax(axis=0), peak)
    return demand_mw[_of_each_plan(sums, peak, len(at_reference))], at_reference[peak]


def _of_each_plan(sums: MonthSums, peak: Ints, peaks: int) -> Ints:
    return np.add.outer(peaks * np.arange(sums.plans), peak).ravel()


def _demand_for_tier(sums: MonthSums, month_mw: Linear, end_h: Floats, rise: Floats) -> Linear:
    """Where a higher demand would widen a cheap tier, a plan could claim one that it has not got. So that is capped."""
    is_widened = (rise > 0) & (end_h > 0)
    if not is_widened.any():
        return month_mw
    at_reference = sums.at_reference(month_mw)
    capped = sums.known(
        sums.programme.variables("demand for a tier", sums.step, high=sums.each_plan(at_reference)), at_reference
    )
    sums.programme.not_above("demand for a tier", sums.step, capped, month_mw)
    sums.sides.append(at_reference)
    return capped * sums.each_plan(is_widened) + month_mw * sums.each_plan(~is_widened)


def _demand_tiers(sums: MonthSums, demand_mw: Linear) -> Linear:
    """Pay what the tiers add to the demand charges. Return those charges in full, by month."""
    demand = sums.rates.demand
    if not len(demand.charge):
        return Linear()
    own = _of_each_plan(sums, np.arange(len(demand.charge)), len(sums.at_reference(demand_mw)))
    billed, step, prices = (
        demand_mw[own],
        demand_mw.slot.variables.step[own],
        demand.tier_prices * sums.rates.demand_level,
    )
    cost = billed * sums.each_plan(prices[:, 0])
    for end_mw, rise in zip(demand.tier_ends_mw.T, np.diff(prices).T, strict=False):
        if rise.any():
            beyond = billed - sums.each_plan(np.where(rise, end_mw, 0.0))
            added = sums.above_zero("demand above a tier", beyond, step, np.maximum(-rise, 0.0)) * sums.each_plan(rise)
            sums.pay(added, step)
            cost += added
    by_month = Linear()
    for charge in np.unique(demand.charge):
        shares = demand.month_shares * (demand.charge == charge)[:, None]
        by_month += cost[_of_each_plan(sums, shares.argmax(axis=0), len(shares))] * sums.each_plan(shares.max(axis=0))
    return by_month


def _minimum_bill(sums: MonthSums, charges: Linear) -> None:
    """The top-up is max(least − max(charges, 0), 0), which is max(least − charges, 0) − max(−charges, 0)."""

    def top_up(name: str, due: Linear, least: Floats, step: Ints) -> Linear:
        if not least.any():
            return Linear()
        extra = sums.above_zero(name, sums.each_plan(least) - due, step) - sums.above_zero("refund", -due, step, 1.0)
        sums.pay(extra, step)
        return extra

    fixed, least_a_month, least_a_year = standing_amounts(sums.rates)
    charges += sums.each_plan(fixed)
    charges += top_up("monthly minimum", charges, least_a_month, sums.step)
    top_up("yearly minimum", sums.over_months(charges), np.array([least_a_year]), sums.programme.last_steps)
