"""A second energy market. The day-ahead position `x1` is fixed first, and the flow `x` is then planned anew.

    cash = x1·p1 + (x − x1)·p2 − fee·|x − x1|  =  x·p2 − fee·|x − x1| + x1·(p1 − p2)

No dispatch changes the last term. So the second plan sees a site like any other, whose prices are moved by `p2 − p1`.
"""

from typing import NamedTuple

import numpy as np

from kernels.accounting.settlement import Totals
from kernels.state import Floats, Site
from problems.base.clock import Clock, Inputs
from problems.base.sums import sum_product
from problems.design import Design
from problems.dispatch.settlement import settle
from problems.operation.site import PENALTY_OVER_PRICE, Conditions, market_level, price_index, site_of
from problems.terms.forecast import YESTERDAY, believed, steps_a_day
from problems.terms.prices import forward_of, market_of


class Auctions(NamedTuple):
    """The two markets' prices in one year."""

    day_ahead: Floats
    intraday: Floats


def auctions_of(design: Design, inputs: Inputs, conditions: Conditions, guess: str | None = None) -> Auctions:
    """A forward curve moves the gap between the two as it moves the spread. `guess` names another second price."""
    market, level = market_of(design.grid.sell_price), market_level(design, conditions)
    assert market is not None and design.intraday is not None
    forward, first = (
        forward_of(design.grid.sell_price or 0.0, inputs, conditions.year, conditions.spread),
        inputs.series[market],
    )
    day_ahead = forward.applied(first, inputs.clock) * level
    gap = (inputs.series[guess or design.intraday.price] - first) * (forward.level * forward.spread * level)
    return Auctions(day_ahead, day_ahead + gap)


def day_ahead_inputs(design: Design, inputs: Inputs) -> Inputs:
    """The data as means over the day-ahead price's own steps, which are an hour at most."""
    market, clock = market_of(design.grid.sell_price), inputs.clock
    assert market is not None
    blocks_s = tuple(round(reserve.block_h * 3600) for reserve in design.reserves.values())

    def fits(steps: int) -> bool:
        step_s, price = steps * clock.step_s, inputs.series[market]
        if len(clock) % steps or len(clock) < 2 * steps or any(each % step_s for each in (3600, *blocks_s)):
            return False
        starts_evenly = not ((clock.utc_s + clock.offset_s)[::steps] % step_s).any()
        return starts_evenly and not np.ptp(price.reshape(-1, steps), axis=1).any()

    def coarser() -> Inputs:
        steps = next(filter(fits, range(3600 // clock.step_s, 1, -1)), 1)
        series = {name: values.reshape(-1, steps).mean(axis=1) for name, values in inputs.series.items()}
        own = Clock(clock.start_s, clock.step_s * steps, clock.offset_s[::steps].copy(), clock.timezone)
        return Inputs(own, series, inputs.seed)

    known: Inputs = inputs.remember(("day-ahead", market, blocks_s), coarser)
    return known


def as_bid(site: Site, outlook: Site) -> Site:
    """The day-ahead auction clears at its real prices, but on the generation and the load that are expected."""
    return site._replace(generation_mw=outlook.generation_mw, load_mw=outlook.load_mw)


def position_of(design: Design, inputs: Inputs, grid_mw: Floats) -> Floats:
    """A flow that was planned on `day_ahead_inputs`, on the study's steps and level within each step of the price.

    The mean matters where a price changes to shorter steps within the data, as Europe's did in October 2025.
    """
    market, clock = market_of(design.grid.sell_price), inputs.clock
    assert market is not None
    flow_mw, price = np.repeat(grid_mw, len(clock) // len(grid_mw)), inputs.series[market]
    hour = (clock.utc_s + clock.offset_s[0]) // 3600
    step = np.cumsum((np.diff(price, prepend=price[0]) != 0) | (np.diff(hour, prepend=hour[0]) != 0))
    return np.asarray((np.bincount(step, flow_mw) / np.bincount(step))[step])


def position_without_stores(design: Design, inputs: Inputs, conditions: Conditions, *, added: bool) -> Floats:
    coarse = day_ahead_inputs(design, inputs)
    site = site_of(design, coarse, conditions, added=added)
    if design.forecast:
        site = as_bid(site, site_of(design, coarse, conditions, added=added, forecast=design.forecast))
    return position_of(design, inputs, settle(site, coarse.zeros).grid_mw)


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
    if guess == YESTERDAY:
        outlook = _moved(outlook, outlook, believed(prices.intraday - prices.day_ahead, guess, inputs))
        known = steps_a_day(inputs)
    else:
        expected = auctions_of(design, inputs, conditions, guess).intraday
        outlook, known = _moved(outlook, second, expected - prices.intraday), len(inputs.clock)
    return outlook._replace(
        position_mw=second.position_mw,
        trade_fee=second.trade_fee,
        unserved_penalty=second.unserved_penalty,
        known_steps=outlook.known_steps._replace(buy_price=known, sell_price=known),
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
