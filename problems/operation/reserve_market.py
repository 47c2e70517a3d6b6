"""A design's reserves in one year: the bids that are open, and what the held ones earn and deliver."""

from typing import NamedTuple

import numpy as np

from kernels.accounting.settlement import Totals
from kernels.state import PRODUCT, Fleet, Floats, Ints, Site
from problems.base.clock import Clock, Inputs
from problems.base.sums import sum_product
from problems.design import Design
from problems.dispatch.reserves import Bids
from problems.operation.site import Conditions, market_level
from problems.terms.forecast import YESTERDAY, Forecast, believed, steps_a_day


class Activation(NamedTuple):
    """The mean power that is called in each step, on top of the schedule."""

    up_mw: Floats
    down_mw: Floats


def block_starts(clock: Clock, block_h: float) -> Ints:
    """The first step of each step's block. Blocks follow the wall clock, but an hour that comes twice is two."""
    block_s = round(block_h * 3600)
    wall_s = clock.utc_s + clock.offset_s
    number = wall_s // block_s if block_h <= 1 else np.maximum.accumulate(wall_s) // block_s
    opens = np.diff(number, prepend=-1) != 0
    if block_h <= 1:
        opens |= wall_s % block_s == 0
    opens[clock.day_starts[:-1]] = True
    return np.maximum.accumulate(np.where(opens, np.arange(len(clock)), 0))


def bids_of(design: Design, inputs: Inputs, conditions: Conditions, forecast: Forecast | None = None) -> Bids:
    """At the prices that come about, or as `forecast` has them."""
    clock, level, reserves = inputs.clock, market_level(design, conditions), design.reserves
    (store,) = design.storage.values()
    guesses = [forecast.reserves.get(name) if forecast else None for name in reserves]
    listed = [(r.is_up, r.is_down, r.headroom, r.duration_h, r.activation, 0.0, 0.0) for r in reserves.values()]
    products, behind_meter = np.array(listed, PRODUCT), design.load is not None
    products["metered"] = products["activation"] * (products["up"] - products["down"]) * behind_meter
    hours = tuple(reserve.block_h for reserve in reserves.values())
    block = inputs.remember(("blocks", hours), lambda: np.array([block_starts(clock, each) for each in hours]))
    prices = [
        believed(inputs.values(reserve.price), guess, inputs) * (level * reserve.factor(conditions.year))
        for reserve, guess in zip(reserves.values(), guesses, strict=True)
    ]
    most_mw = np.outer([reserve.max_share * store.rating_mw for reserve in reserves.values()], np.ones(len(clock)))
    known_steps = tuple(steps_a_day(inputs) if guess == YESTERDAY else len(clock) for guess in guesses)
    return Bids(products, block, np.array(prices), most_mw, known_steps, behind_meter)


def activation_of(fleet: Fleet) -> Activation | None:
    products, held_mw = fleet.reserves.products, fleet.reserves.held_mw
    if not products["activation"].any():
        return None
    return Activation(*(products[way] * products["activation"] @ held_mw for way in ("up", "down")))


def with_activation(totals: Totals, site: Site, called: Activation) -> Totals:
    """In front of a meter, activated energy is sold or bought by itself, at the site's prices."""
    return totals._replace(
        export_mwh=totals.export_mwh + float(called.up_mw.sum()) * site.step_h,
        import_mwh=totals.import_mwh + float(called.down_mw.sum()) * site.step_h,
        export_income=totals.export_income + sum_product(called.up_mw, site.sell_price) * site.step_h,
        import_cost=totals.import_cost + sum_product(called.down_mw, site.buy_price) * site.step_h,
    )
