"""A second energy market. The day-ahead position `x1` is fixed first, and the flow `x` is then planned anew.

    cash = x1·p1 + (x − x1)·p2 − fee·|x − x1|  =  x·p2 − fee·|x − x1| + x1·(p1 − p2)

No dispatch changes the last term. So the second plan sees a site like any other, whose prices are moved by `p2 − p1`.
With a tariff of the site's own, the metered flow is billed by that, and each MWh of `x − x1` earns `p2 − p1` on top.

No strategy plans on both prices at once, since that would be speculation. Reserves are fixed together with the
position. The baseline trades in the same way, unless it stays on an `existing_tariff`. Where `sell_price` follows no
market, the day-ahead price is the market of `buy_price`.

For example, let the intraday price be 20 EUR/MWh above the day-ahead price. A site with a tariff that imports 1 MWh
less than planned saves the tariff's price, and earns 20 EUR on top.

A day-ahead price `by_year` needs an intraday price `by_year` for the same years. The bound is for the better of two
positions: the strategy's own, and that of `optimal`.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kernels.accounting.settlement import Totals
from kernels.state import Floats, Ints, Site
from problems.base.clock import Clock, Inputs
from problems.base.schema import SeriesRef
from problems.base.sums import sum_product
from problems.design import Design
from problems.dispatch.settlement import settle
from problems.operation.site import PENALTY_OVER_PRICE, Conditions, market_level, price_index, site_of
from problems.terms.forecast import believed, looks_back, steps_known
from problems.terms.markets import day_ahead_price
from problems.terms.prices import each_year, forward_of, in_year, market_of
from problems.terms.tariffs import Tariff


class Auctions(NamedTuple):
    """The two markets' prices in one year."""

    day_ahead: Floats
    intraday: Floats


def trades_intraday(design: Design, *, added: bool) -> bool:
    """The baseline trades too, unless it stays on a tariff of its own."""
    return bool(design.intraday and (added or not design.grid.existing_tariff))


def _market(design: Design, year: int) -> SeriesRef:
    market = market_of(in_year(day_ahead_price(design.grid), year))
    assert market is not None
    return market


def auctions_of(design: Design, inputs: Inputs, conditions: Conditions, guess: str | None = None) -> Auctions:
    """A forward curve moves the gap between the two as it moves the spread. `guess` names another second price.

    Each intraday series belongs to the day-ahead series of its year. After the last, that year's gap goes on.
    """
    assert design.intraday is not None
    year, level, second = conditions.year, market_level(design, conditions), each_year(design.intraday.price)
    forward, paired = forward_of(day_ahead_price(design.grid), inputs, year, conditions.spread), min(year, len(second))
    day_ahead = forward.applied(inputs.series[_market(design, year)], inputs.clock) * level
    gap = inputs.series[guess or str(second[paired - 1])] - inputs.series[_market(design, paired)]
    return Auctions(day_ahead, day_ahead + gap * (forward.level * forward.spread * level * conditions.intraday_gap))


def day_ahead_inputs(design: Design, inputs: Inputs, conditions: Conditions) -> Inputs:
    """The data as means over the day-ahead price's own steps, which are an hour at most."""
    market, clock, grid = _market(design, conditions.year), inputs.clock, design.grid
    times_s = [each for reserve in design.reserves.values() for each in (reserve.block_s, reserve.start_s)]
    windows_s = [round(60 * (charge.window_minutes or 0)) for charge in grid.demand_charges.values()]
    tariff = in_year(grid.buy_price or 0.0, conditions.year) if grid.depends_on_the_month else None

    def fits(steps: int) -> bool:
        step_s = steps * clock.step_s
        whole_s = (3600, *times_s, *(each for each in windows_s if each > step_s))
        if len(clock) % steps or len(clock) < 2 * steps or any(each % step_s for each in whole_s):
            return False
        level: list[Floats | Ints] = [inputs.series[market]]
        level += [tariff.zone_by_minute(clock)] if isinstance(tariff, Tariff) and tariff.zones else []
        starts_evenly = not ((clock.utc_s + clock.offset_s)[::steps] % step_s).any()
        return starts_evenly and not any(np.ptp(each.reshape(len(clock) // steps, -1), axis=1).any() for each in level)

    def coarser() -> Inputs:
        steps = next(filter(fits, range(3600 // clock.step_s, 1, -1)), 1)
        previous = _averaged(inputs.previous, steps) if inputs.previous else None
        return replace(_averaged(inputs, steps), previous=previous)

    known: Inputs = inputs.remember(("day-ahead", market, tuple(times_s), tuple(windows_s), tariff), coarser)
    return known


def _averaged(inputs: Inputs, steps: int) -> Inputs:
    clock, series = inputs.clock, {name: own.reshape(-1, steps).mean(axis=1) for name, own in inputs.series.items()}
    coarse = Clock(clock.start_s, clock.step_s * steps, clock.offset_s[::steps].copy(), clock.timezone)
    return Inputs(coarse, series, inputs.seed, memo_share=inputs.memo_share)


def as_bid(site: Site, outlook: Site) -> Site:
    """The day-ahead auction clears at its real prices, but on the generation and the load that are expected."""
    return site._replace(generation_mw=outlook.generation_mw, coupled_mw=outlook.coupled_mw, load_mw=outlook.load_mw)


def position_of(design: Design, inputs: Inputs, conditions: Conditions, grid_mw: Floats) -> Floats:
    """A flow that was planned on `day_ahead_inputs`, on the study's steps and level within each step of the price.

    The mean matters where a price changes to shorter steps within the data, as Europe's did in October 2025.
    """
    clock, price = inputs.clock, inputs.series[_market(design, conditions.year)]
    flow_mw, hour = np.repeat(grid_mw, len(clock) // len(grid_mw)), (clock.utc_s + clock.offset_s[0]) // 3600
    step = np.cumsum((np.diff(price, prepend=price[0]) != 0) | (np.diff(hour, prepend=hour[0]) != 0))
    return np.asarray((np.bincount(step, flow_mw) / np.bincount(step))[step])


def position_without_stores(design: Design, inputs: Inputs, conditions: Conditions, *, added: bool) -> Floats:
    coarse = day_ahead_inputs(design, inputs, conditions)
    site = site_of(design, coarse, conditions, added=added)
    if design.forecast:
        site = as_bid(site, site_of(design, coarse, conditions, added=added, forecast=design.forecast))
    return position_of(design, inputs, conditions, settle(site, coarse.zeros).grid_mw)


def _moved(site: Site, prices: Site, gap: Floats) -> Site:
    sell_price = prices.sell_price + gap
    buy_price = sell_price if prices.buy_price is prices.sell_price else prices.buy_price + gap
    return site._replace(sell_price=sell_price, buy_price=buy_price)


def second_site(design: Design, inputs: Inputs, conditions: Conditions, site: Site, position_mw: Floats) -> Site:
    assert design.intraday is not None
    prices = auctions_of(design, inputs, conditions)
    gap, fee = prices.intraday - prices.day_ahead, design.intraday.fee_per_mwh * price_index(design, conditions.year)
    penalty = site.unserved_penalty + PENALTY_OVER_PRICE * (float(np.abs(gap).max()) + fee)
    return _moved(site, site, gap)._replace(position_mw=position_mw, trade_fee=fee, unserved_penalty=penalty)


def second_outlook(design: Design, inputs: Inputs, conditions: Conditions, second: Site, outlook: Site) -> Site:
    """What is expected of the site `second`, given the `outlook` on the day-ahead."""
    assert design.forecast is not None
    guess, prices = design.forecast.intraday, auctions_of(design, inputs, conditions)
    if looks_back(guess):
        outlook = _moved(outlook, outlook, believed(prices.intraday - prices.day_ahead, guess, inputs))
        known = steps_known(design.forecast.of_energy_prices, inputs)
    else:
        expected = auctions_of(design, inputs, conditions, guess).intraday
        outlook, known = _moved(outlook, second, expected - prices.intraday), len(inputs.clock)
    return outlook._replace(
        position_mw=second.position_mw,
        trade_fee=second.trade_fee,
        unserved_penalty=second.unserved_penalty,
        known_steps=outlook.known_steps._replace(buy_price=known, sell_price=known),
    )


def with_gap(totals: Totals, second: Site, prices: Auctions, grid_mw: Floats) -> Totals:
    """A bill at the tariff's own prices, as it is at those of the site `second`."""
    metered_mw, gap = grid_mw + second.activation_mw, (prices.intraday - prices.day_ahead) * second.step_h
    return totals._replace(
        export_income=totals.export_income + sum_product(np.maximum(metered_mw, 0.0), gap),
        import_cost=totals.import_cost + sum_product(np.maximum(-metered_mw, 0.0), gap),
    )


class Split(NamedTuple):
    totals: Totals  # with the position in place of the flow, at the day-ahead price
    intraday_income: float
    position_gain: float  # x1·(p1 − p2)


def split_by_market(totals: Totals, second: Site, prices: Auctions, grid_mw: Floats) -> Split:
    """Part the settlement of the site `second`. Grid fees stay on the real flow."""
    position_mw, step_h = second.position_mw, second.step_h

    def restated(sign: int) -> float:
        day_ahead = sum_product(np.maximum(sign * position_mw, 0.0), prices.day_ahead)
        return (day_ahead - sum_product(np.maximum(sign * grid_mw, 0.0), prices.intraday)) * step_h

    income = sum_product(grid_mw - position_mw, prices.intraday) * step_h - totals.trade_fees
    gain = sum_product(position_mw, prices.day_ahead - prices.intraday) * step_h
    export_income, import_cost = totals.export_income + restated(1), totals.import_cost + restated(-1)
    return Split(totals._replace(export_income=export_income, import_cost=import_cost, trade_fees=0.0), income, gain)
