"""The site that kernels see in a given year."""

from typing import NamedTuple

import numpy as np

from kernels.state import Floats, Site
from problems.base.clock import Inputs
from problems.design import Design
from problems.dispatch.firm import most_delivery_gain
from problems.dispatch.settlement import clipped_mw
from problems.operation.demand import dearest_rise, demand_of
from problems.operation.owed import with_firm_terms
from problems.operation.restrictions import with_restrictions
from problems.operation.statement import Rates, rates_of
from problems.terms.billing import Billing
from problems.terms.forecast import Forecast, believed, believed_price
from problems.terms.generation import Generator
from problems.terms.prices import in_year
from problems.terms.tariffs import Tariff

PENALTY_OVER_PRICE = 1000  # unserved load outweighs any trade by this factor


class Conditions(NamedTuple):
    """A year of operation, and factors by which a risk study moves all years."""

    year: int = 1
    output: float = 1.0
    price_level: float = 1.0
    spread: float = 1.0
    frozen: Floats | None = None  # a rule's parameters by day, which then are not tuned
    has_past: bool = False  # the first year is run as a later one, where it stands for those
    reserve_price: float = 1.0
    intraday_gap: float = 1.0  # between the intraday and the day-ahead price
    demand_charge: float = 1.0
    fuel_price: float = 1.0
    exposures: bool = False  # whether to keep how each year's income moves with each price, for the page's controls
    by_market: bool = False  # whether to keep that and each year's income by market, for a report


FIRST_YEAR = Conditions()
_AS_IT_HAPPENS = Forecast()


def price_index(design: Design, year: int) -> float:
    """(1 + price_escalation)^(year − 1), with years of operation counted from 1."""
    return (1 + design.finance.price_escalation) ** (year - 1) if design.finance else 1.0


def market_level(design: Design, conditions: Conditions) -> float:
    """The factor on every market's prices."""
    return price_index(design, conditions.year) * conditions.price_level


def demand_level(design: Design, conditions: Conditions) -> float:
    """The factor on the demand charges."""
    return price_index(design, conditions.year) * conditions.demand_charge


def connection_key(design: Design, conditions: Conditions) -> tuple[object, ...]:
    return (
        design.grid,
        design.load,
        design.contracts,
        price_index(design, conditions.year),
        conditions.year,
        conditions.price_level,
        conditions.spread,
        conditions.demand_charge,
    )


def _forecast_of(design: Design, billing: Billing, forecast: Forecast) -> Forecast:
    """A forecast is made for the design's prices, and not for those of a tariff that the baseline stays on."""
    return forecast if billing is design.grid else forecast.model_copy(update={"sell_price": None, "buy_price": None})


def _listed(design: Design, inputs: Inputs, conditions: Conditions, *, added: bool, forecast: Forecast | None) -> Site:
    billing = design.grid.billing(existing=not added)
    if forecast:
        return _connection(design, billing, inputs, conditions, _forecast_of(design, billing, forecast))
    name = *connection_key(design, conditions), billing is design.grid
    known: Site = inputs.remember(name, lambda: _connection(design, billing, inputs, conditions, Forecast()))
    return known


def rates_in(
    design: Design, inputs: Inputs, conditions: Conditions, *, added: bool = True, forecast: Forecast | None = None
) -> Rates:
    """The design's tariff, or without `added` the baseline's."""
    site, billing = (
        _listed(design, inputs, conditions, added=added, forecast=forecast),
        design.grid.billing(existing=not added),
    )
    levels = market_level(design, conditions), price_index(design, conditions.year), demand_level(design, conditions)
    return rates_of(billing, site, inputs, conditions.year, levels, _unnetted_share(design, billing, conditions))


def _unnetted_share(design: Design, billing: Billing, conditions: Conditions) -> float:
    """Exported generation that is sold under a contract earns no net metering credit."""
    return design.contracts.sold_share(conditions.year) if design.contracts and billing.is_netted else 0.0


def pays_on_exports(design: Design, billing: Billing) -> bool:
    """Whether contracts pay on exported generation alone.

    Otherwise nothing is used on site and no export is netted, so they cover all generation, stored or not.
    """
    return bool(design.load or billing.is_netted)


def site_of(
    design: Design, inputs: Inputs, conditions: Conditions, *, added: bool = True, forecast: Forecast | None = None
) -> Site:
    """The site with its generation, as it happens or as `forecast` has it. Without `added`, the baseline."""
    site = _listed(design, inputs, conditions, added=added, forecast=forecast)
    total, guesses = inputs.zeros, forecast.generation if forecast else {}
    for name, generator in design.generation.items():
        own = unclipped_mw(generator, inputs, conditions, added=added, guess=guesses.get(name))
        if added and name == design.shared_inverter:
            efficiency, rating_mw = generator.inverter_efficiency, generator.inverter_mw or 0.0
            site = site._replace(
                coupled_mw=own, inverter_mw=rating_mw, inverter_efficiency=efficiency, backfeed_loss=efficiency**-2 - 1
            )
        elif generator.inverter_mw is not None:
            own = np.minimum(own, generator.inverter_mw if added else generator.former_inverter_mw)
        total = own if total is inputs.zeros else total + own
    site = Site(total, *site[1:])  # generation comes first; this is far faster than `_replace`
    if design.contracts and design.contracts.sliding_premium:
        billing = design.grid.billing(existing=not added)
        site = _with_sliding_premium(site, design, billing, inputs, conditions, forecast or _AS_IT_HAPPENS)
    if added and design.contracts and design.contracts.firm:
        site = _with_firm_contract(site, design, inputs, conditions, forecast or _AS_IT_HAPPENS)
    if not added:
        export_limit_mw, import_limit_mw = map(inputs.values, design.grid.limits_mw(existing=True))
        site = site._replace(export_limit_mw=export_limit_mw, import_limit_mw=import_limit_mw)
    return with_restrictions(site, design, inputs, added=added)


def unclipped_mw(
    generator: Generator, inputs: Inputs, conditions: Conditions, *, added: bool = True, guess: str | None = None
) -> Floats:
    """Its AC output, were the inverter large enough."""
    size_mw = (generator.existing_mw + added * generator.added_mw) * conditions.output
    size_mw *= (1 - generator.degradation_per_year) ** (conditions.year - 1)
    size_mw *= 1.0 if generator.inverter_mw is None else generator.inverter_efficiency
    return believed(inputs.series[generator.profile], guess, inputs) * size_mw


def _with_sliding_premium(
    site: Site, design: Design, billing: Billing, inputs: Inputs, conditions: Conditions, forecast: Forecast
) -> Site:
    assert design.contracts is not None
    term = design.contracts.sliding_premium
    assert term is not None
    market = export_price(design, billing, inputs, conditions, _forecast_of(design, billing, forecast))
    weights = inputs.series[term.profile] if term.profile else site.generation_mw - clipped_mw(site)
    paid = term.premium_per_mwh(market, weights, inputs.clock, conditions.year)
    if pays_on_exports(design, billing):
        return site._replace(export_premium=site.export_premium + paid)
    return site._replace(premium=site.premium + paid)


def _with_firm_contract(site: Site, design: Design, inputs: Inputs, conditions: Conditions, forecast: Forecast) -> Site:
    market = export_price(design, design.grid, inputs, conditions, forecast)
    site = with_firm_terms(site, design, inputs, conditions.year, market)
    dearest = float(np.max(most_delivery_gain(site)))
    return site._replace(unserved_penalty=site.unserved_penalty + PENALTY_OVER_PRICE * dearest)


def export_price(
    design: Design, billing: Billing, inputs: Inputs, conditions: Conditions, forecast: Forecast = _AS_IT_HAPPENS
) -> Floats:
    """What an export that is not netted fetches, before fees: its zone's own price, or else `sell_price`.

    Contracts take this for the market's price, so that they replace it and do not come on top.
    """
    year, level = conditions.year, market_level(design, conditions)
    price = believed_price(billing.sell_price or 0.0, forecast.sell_price, inputs, year, conditions.spread) * level
    tariff = in_year(billing.buy_price or 0.0, year)
    if not (isinstance(tariff, Tariff) and tariff.buys_exports):
        return price
    own_price, other_share = inputs.remember(("zones' sell prices", tariff), lambda: tariff.sell_prices(inputs.clock))
    return np.asarray(own_price * level + other_share * price)


def _energy_prices(
    design: Design, billing: Billing, inputs: Inputs, conditions: Conditions, forecast: Forecast
) -> tuple[Floats, Floats, Floats]:
    """`export_price`, and what imports cost and exports earn at the first tiers' prices and after fees."""
    year, level, index = conditions.year, market_level(design, conditions), price_index(design, conditions.year)
    market = bought = sold = export_price(design, billing, inputs, conditions, forecast)
    if billing.buy_price is not None or forecast.buy_price:
        price = (billing.sell_price or 0.0) if billing.buy_price is None else billing.buy_price
        bought = believed_price(price, forecast.buy_price, inputs, year, conditions.spread) * level
        if billing.is_netted:
            sold = bought
    if bought is sold and not (billing.export_fee_per_mwh or billing.import_fee_per_mwh):
        return market, bought, sold
    return market, bought + billing.import_fee_per_mwh * index, sold - billing.export_fee_per_mwh * index


def _connection(design: Design, billing: Billing, inputs: Inputs, conditions: Conditions, forecast: Forecast) -> Site:
    """The site without its generation, which many designs share."""
    grid, load, clock, index = design.grid, design.load, inputs.clock, price_index(design, conditions.year)
    market, buy, sell = _energy_prices(design, billing, inputs, conditions, forecast)
    premium = export_premium = inputs.zeros
    if design.contracts:
        on_exports = pays_on_exports(design, billing)
        on_all = ("premium",) if on_exports else ("premium", "ppa", "cfd")
        premium = design.contracts.premium_per_mwh(on_all, market, conditions.year)
        if on_exports:
            export_premium = design.contracts.premium_per_mwh(("ppa", "cfd"), market, conditions.year)
        if share := _unnetted_share(design, billing, conditions):  # it fetches the market's price, and no credit
            export_premium += share * (market - billing.export_fee_per_mwh * index - sell)
    load_mw = inputs.zeros
    if load:
        growth = (1 + load.growth_per_year) ** (conditions.year - 1)
        load_mw = believed(inputs.series[load.profile], forecast.load, inputs) * growth
    demand, level = demand_of(billing, inputs), demand_level(design, conditions)
    peaks = demand.peaks._replace(price=demand.peaks.price * level, rise_price=demand.peaks.rise_price * level)
    demand_charge = dearest_rise(demand, peaks)
    dearest = max(1.0, *(max(price.max(), -price.min()) for price in (buy, sell, premium, export_premium)))
    dearest += demand_charge / clock.step_h
    if design.contracts and (sliding := design.contracts.sliding_premium):
        dearest += abs(sliding.price_per_mwh) * sliding.index(conditions.year)
    export_limit_mw, import_limit_mw = map(inputs.values, grid.limits_mw())
    return Site(
        generation_mw=inputs.zeros,
        load_mw=load_mw,
        buy_price=buy,
        sell_price=sell,
        premium=premium,
        export_premium=export_premium,
        firm_premium=inputs.zeros,
        coupled_mw=inputs.zeros,
        hour=clock.hour,
        export_limit_mw=export_limit_mw,
        import_limit_mw=import_limit_mw,
        discharge_limit_mw=inputs.unlimited,
        charge_limit_mw=inputs.unlimited,
        held_up_mw=inputs.zeros,
        held_down_mw=inputs.zeros,
        coupled_up_mw=inputs.zeros,
        coupled_down_mw=inputs.zeros,
        beside_mw=inputs.zeros,
        activation_mw=inputs.zeros,
        position_mw=inputs.zeros,
        import_cap_mw=inputs.unlimited,
        firm_mw=inputs.zeros,
        firm_due_mw=inputs.zeros,
        firm_ahead_mwh=inputs.zeros,
        quota_price=inputs.zeros,
        quota_at=np.zeros((len(clock), 0), np.int64),
        quota_share=np.zeros(0),
        peak_at=demand.peak_at,
        peaks=peaks,
        day_starts=clock.day_starts,
        month=clock.billing_month,
        step_h=clock.step_h,
        storage_export_limit_mw=np.inf if grid.storage_may_export else 0.0,
        storage_import_limit_mw=np.inf if grid.storage_may_import else 0.0,
        inverter_mw=np.inf,
        inverter_efficiency=1.0,
        backfeed_loss=0.0,
        demand_charge=demand_charge,
        trade_fee=0.0,
        firm_penalty=0.0,
        unserved_penalty=float(PENALTY_OVER_PRICE * dearest),
        must_run=grid.must_run,
        grid_charging=grid.storage_may_import,
        known_steps=forecast.known_steps(inputs, one_price=grid.buy_price is None),
    )
