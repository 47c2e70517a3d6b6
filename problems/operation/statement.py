"""The utility's bill, month by month, and the prices at its margin.

Energy tiers fill on the month's total, and each zone takes its share of every tier. A tier's `up_to_h` is kWh for each
kW of billing demand. That demand comes from the monthly charges without a `when`, or else it is the month's peak.

A minimum bill tops up the sum of energy, credit, demand and fixed charges. That sum counts as 0 if it is negative.

- Under `net_billing`, each step is netted. Exports earn their zone's sell price, or else `sell_price`, and may offset
  any charge.
- Under `net_metering`, each zone is netted over the month, and a surplus earns its retail price. The credit offsets
  only energy charges, and rolls over. At the end of the data, `true_up_share` of what is left is paid.
- Under `net_metering_kwh`, a zone's surplus is banked as energy for the same zone. What is left fetches the true-up
  price.

Credit is shown in the month in which it is used. Grid fees are never netted, and neither are exports that a contract
buys.

Strategies that make no plans see only the prices at the margin of the design's bill without its stores. `dispatch.csv`
shows those prices. Curtailment and the bill always follow the tariff's own prices.
"""

from typing import Any, NamedTuple

import numpy as np

from kernels.accounting.metering import peaks_of, registers
from kernels.state import Floats, Ints, Site
from problems.base.clock import Clock, Inputs
from problems.base.errors import InputError
from problems.dispatch.settlement import billed_mw, monthly_peaks_mw
from problems.operation.demand import Demand, dearest_rise, demand_of
from problems.terms.billing import Billing
from problems.terms.prices import in_year
from problems.terms.tariffs import Tariff, Tier

_NUDGE = 0.02  # of the mean month's energy, and of a peak: the move over which a marginal price is taken


class Zones(NamedTuple):
    """The energy prices that go by the month's totals. The tables are zone by tier, in the first year's money."""

    register: Ints  # of each step: its month times the number of zones, plus its zone
    prices: Floats
    ends_mwh: Floats
    ends_h: Floats  # for each MW of billing demand
    is_daily: Floats


class Rates(NamedTuple):
    """A tariff in one year of operation."""

    billing: Billing
    clock: Clock
    site: Site  # at the first tiers' prices
    zones: Zones
    demand: Demand
    level: float  # of energy prices
    price_index: float  # of fees and fixed charges
    demand_level: float  # of demand charges
    unnetted_share: float  # of the exported generation: under net metering, what contracts buy


class Usage(NamedTuple):
    """Month by zone. Each may have one more axis in front, for several cases at once."""

    import_mwh: Floats
    export_mwh: Floats
    import_cost: Floats  # at the prices of `Rates.site`
    export_income: Floats
    peaks_mw: Floats  # for each of the site's peaks
    highest_mw: Floats  # for each month


class Statement(NamedTuple):
    """By month, and `demand` by peak. Credits are positive."""

    energy: Floats
    export_credit: Floats
    demand: Floats
    fixed: Floats
    minimum: Floats
    true_up: Floats


def _zones(billing: Billing, year: int, clock: Clock) -> Zones:
    price, month = in_year(billing.buy_price or 0.0, year), np.repeat(clock.billing_month, np.diff(clock.day_starts))
    zone, flat = 0 * month, Tier.model_construct(price_per_mwh=price if isinstance(price, float) else 0.0)
    tiers: list[tuple[Tier, ...]] = [(flat,)]
    if isinstance(price, Tariff) and price.zones and billing.depends_on_the_month:
        by_minute = price.zone_by_minute(clock)
        if np.ptp(by_minute, axis=1).any():
            raise InputError("grid.buy_price: under tiers or net metering no step may span two zones; set step_minutes")
        zone, tiers = by_minute[:, 0], [each.all_tiers for each in price.zones.values()]
    most, fee = max(map(len, tiers)), price.fee_per_mwh if isinstance(price, Tariff) else 0.0
    rows = [
        [(tier.price_per_mwh + fee, tier.up_to_mwh or 0.0, tier.up_to_h or 0.0, tier.daily) for tier in own[:-1]]
        + [(own[-1].price_per_mwh + fee, np.inf, 0.0, False)] * (most - len(own) + 1)
        for own in tiers
    ]
    return Zones(month * len(tiers) + zone, *np.moveaxis(np.array(rows, float), -1, 0))


def rates_of(
    billing: Billing, site: Site, inputs: Inputs, year: int, levels: tuple[float, float, float], unnetted_share: float
) -> Rates:
    """`levels` are the three factors of `Rates`."""
    name = "zones", in_year(billing.buy_price or 0.0, year), billing.depends_on_the_month
    zones = inputs.remember(name, lambda: _zones(billing, year, inputs.clock))
    return Rates(billing, inputs.clock, site, zones, demand_of(billing, inputs), *levels, unnetted_share)


def unnetted_mw(rates: Rates, grid_mw: Floats, discharge_mw: Floats) -> Floats:
    """The export that a contract buys, and the utility so does not credit. Discharge leaves before generation."""
    return np.asarray(rates.unnetted_share * np.maximum(grid_mw - discharge_mw, 0.0))


def usage_of(rates: Rates, grid_mw: Floats, discharge_mw: Floats, activation_mw: Floats | float = 0.0) -> Usage:
    """`grid_mw` is the flow before activation. Contracts go by that, and the meter by the flow with it."""
    metered_mw = grid_mw + activation_mw
    billed_flow_mw = metered_mw - unnetted_mw(rates, grid_mw, discharge_mw) if rates.unnetted_share else metered_mw
    site, shape = rates.site, (rates.clock.months_touched, len(rates.zones.prices))
    sums = registers(billed_flow_mw, rates.zones.register, shape[0] * shape[1], site.buy_price, site.sell_price)
    import_mwh, export_mwh, import_cost, export_income = sums.reshape(4, *shape) * site.step_h
    peaks_mw = peaks_of(site, metered_mw)
    return Usage(import_mwh, export_mwh, import_cost, export_income, peaks_mw, monthly_peaks_mw(site, metered_mw))


def _through_tiers(amount: Floats, ends: Floats, prices: Floats) -> Any:
    """The cost of `amount`. The other two have the tiers along their last axis."""
    reached = np.minimum(amount[..., None], np.maximum.accumulate(ends, axis=-1))
    return (np.diff(reached, prepend=0.0) * prices).sum(axis=-1)


def _energy_cost(rates: Rates, energy_mwh: Floats, demand_mw: Floats) -> Floats:
    """Of each month. Tiers fill on its total, and each zone takes its share of every tier."""
    zones, days = rates.zones, np.bincount(rates.clock.billing_month)[:, None, None]
    total_mwh = energy_mwh.sum(axis=-1, keepdims=True)
    ends_mwh = (zones.ends_mwh + zones.ends_h * demand_mw[..., None, None]) * np.where(zones.is_daily, days, 1)
    mean_price = _through_tiers(total_mwh, ends_mwh, zones.prices) / np.where(total_mwh > 0, total_mwh, 1.0)
    return np.asarray((energy_mwh * mean_price).sum(axis=-1) * rates.level)


def _rolled_over(due: Floats, earned: Floats) -> tuple[Floats, Floats]:
    """Along the last axis: the credit that is used in each month, and what is left at the end."""
    owed = np.maximum.accumulate(np.maximum(np.cumsum(due - earned, axis=-1), 0.0), axis=-1)
    used = due - np.diff(owed, prepend=0.0)
    return used, earned.sum(axis=-1) - used.sum(axis=-1)


def _energy_lines(rates: Rates, usage: Usage, demand_mw: Floats) -> tuple[Floats, Floats, Any]:
    """Each month's energy charges and credit for exports, and what is paid for credit that is left at the end."""
    billing, first_prices = rates.billing, rates.zones.prices[:, 0] * rates.level
    if not billing.is_netted:
        above_first = _energy_cost(rates, usage.import_mwh, demand_mw) - usage.import_mwh @ first_prices
        return usage.import_cost.sum(axis=-1) + above_first, usage.export_income.sum(axis=-1), 0.0
    net_mwh = usage.import_mwh - usage.export_mwh
    drawn_mwh, spare_mwh = np.maximum(net_mwh, 0.0), np.maximum(-net_mwh, 0.0)
    fees = billing.import_fee_per_mwh * usage.import_mwh + billing.export_fee_per_mwh * usage.export_mwh
    fees, charged = fees.sum(axis=-1) * rates.price_index, _energy_cost(rates, drawn_mwh, demand_mw)
    if billing.metering == "net_metering_kwh":
        used_mwh, left_mwh = _rolled_over(drawn_mwh.swapaxes(-1, -2), spare_mwh.swapaxes(-1, -2))
        credit = charged - _energy_cost(rates, drawn_mwh - used_mwh.swapaxes(-1, -2), demand_mw)
        return charged + fees, credit, left_mwh.sum(axis=-1) * billing.true_up_price_per_mwh * rates.level
    by_market = (usage.import_cost - usage.export_income).sum(axis=-1) - fees - net_mwh @ first_prices
    charged += np.maximum(by_market, 0.0)
    credit, left = _rolled_over(charged, _energy_cost(rates, spare_mwh, demand_mw) + np.maximum(-by_market, 0.0))
    return charged + fees, credit, left * billing.true_up_share


def _month_shares(clock: Clock) -> Floats:
    """How much of each billing month the data covers."""
    if clock.is_year:
        return np.ones(clock.months_touched)
    return np.bincount(clock.billing_month, 1 / np.asarray(clock.dates.days_in_month)).astype(float)


def standing_amounts(rates: Rates) -> tuple[Floats, Floats, float]:
    """Each month's fixed charges and minimum bill, and the minimum for all the data."""
    billing, clock, index, months = rates.billing, rates.clock, rates.price_index, _month_shares(rates.clock)
    days = np.bincount(clock.billing_month, np.diff(clock.day_starts)) * clock.step_h / 24
    fixed = billing.fixed_charge_per_month * months + billing.fixed_charge_per_day * days
    least = billing.minimum_bill_per_month * months + billing.minimum_bill_per_day * np.round(days)
    return fixed * index, least * index, billing.minimum_bill_per_year * clock.years * index


def statement_of(rates: Rates, usage: Usage, demand_mw: Floats | None = None) -> Statement:
    """`demand_mw` is each peak's billed demand, if that is not to follow from the usage."""
    demand = rates.demand
    demand_mw = billed_mw(demand.peaks, usage.peaks_mw) if demand_mw is None else demand_mw
    of_month_mw = (demand_mw[..., None] * demand.sets_billing_demand).max(axis=-2, initial=0.0)
    of_month_mw = np.where(demand.sets_billing_demand.any(axis=0), of_month_mw, usage.highest_mw)
    energy, credit, paid_out = _energy_lines(rates, usage, of_month_mw)
    by_peak = _through_tiers(demand_mw, demand.tier_ends_mw, demand.tier_prices) * rates.demand_level

    fixed, least, least_a_year = standing_amounts(rates)
    charges = energy - credit + by_peak @ demand.month_shares + fixed
    minimum, true_up = np.maximum(least - np.maximum(charges, 0.0), 0.0), np.zeros(energy.shape)
    in_all = np.maximum((charges + minimum).sum(axis=-1), 0.0)
    minimum[..., -1] += np.maximum(least_a_year - in_all, 0.0)
    true_up[..., -1] = paid_out
    return Statement(energy, credit, by_peak, fixed, minimum, true_up)


def at_the_margin(rates: Rates, site: Site, grid_mw: Floats) -> Site:
    """The site with the prices of a little more or less than `grid_mw`, its flow without stores.

    They steer strategies, and settle nothing. A minimum bill is left aside.
    """
    usage, zones, demand = usage_of(rates, grid_mw, 0 * grid_mw), rates.zones, rates.demand
    demand_mw, shape = billed_mw(demand.peaks, usage.peaks_mw), usage.import_mwh.shape

    def cost(moved: Usage, moved_mw: Floats = demand_mw) -> Any:
        lines = statement_of(rates, moved, moved_mw)
        return (lines.energy - lines.export_credit - lines.true_up).sum(axis=-1) + lines.demand.sum(axis=-1)

    first_prices, fee = (
        np.tile(zones.prices[:, 0] * rates.level, shape[0]),
        rates.billing.import_fee_per_mwh * rates.price_index,
    )
    nudge_mwh = _NUDGE * float((usage.import_mwh + usage.export_mwh).sum()) / shape[0] or 1e-6
    more = nudge_mwh * np.eye(len(first_prices)).reshape(-1, *shape)
    less = more if rates.billing.is_netted else np.minimum(more, usage.import_mwh)
    up, down = (
        cost(
            usage._replace(
                import_mwh=usage.import_mwh + change,
                import_cost=usage.import_cost + change * (first_prices + fee).reshape(shape),
            )
        )
        for change in (more, -less)
    )
    extra = (up - down) / (more + less).sum(axis=(1, 2)) - first_prices - fee
    extra = np.where(np.abs(extra) > 1e-7 * np.abs(first_prices).max(), extra, 0.0)[zones.register]
    site = site._replace(buy_price=site.buy_price + extra, sell_price=site.sell_price + extra * rates.billing.is_netted)
    if rates.unnetted_share:
        site = site._replace(export_premium=site.export_premium - rates.unnetted_share * extra)
    if not len(demand_mw):
        return site
    nudge_mw = _NUDGE * (float(demand_mw.max()) or 1e-6)
    higher, lower = (
        demand_mw + nudge_mw * np.eye(len(demand_mw)),
        np.maximum(demand_mw - nudge_mw * np.eye(len(demand_mw)), 0.0),
    )
    price = np.maximum((cost(usage, higher) - cost(usage, lower)) / (higher - lower).sum(axis=1), 0.0)
    peaks = site.peaks._replace(price=price, rise_price=price @ site.peaks.covers)
    return site._replace(peaks=peaks, demand_charge=dearest_rise(demand, peaks))
