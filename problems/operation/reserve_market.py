"""A design's reserves in one year: the bids that are open, and what the held ones earn and deliver.

Blocks follow the local clock from `block_start_h`. The share `activation` of the held power flows on top of the
schedule, and counts as cycles and wear.

Activation changes the metered flow, and is billed with it, if the site has a load, tiers, net metering or a minimum
bill. The same holds for a down reserve under a demand charge. Elsewhere it is sold or bought by itself, at the energy
price. `grid_mw` in `dispatch.csv` is the flow before activation.
"""

from typing import NamedTuple

import numpy as np

from kernels.accounting.settlement import Totals
from kernels.state import PRODUCT, Fleet, Floats, Ints, Site
from problems.base.clock import Clock, Inputs
from problems.base.sums import sum_product
from problems.design import Design
from problems.dispatch.reserves import Bids
from problems.operation.site import Conditions, market_level
from problems.terms.forecast import Forecast, believed, steps_known


class Activation(NamedTuple):
    """The mean power that is called in each step, on top of the schedule."""

    up_mw: Floats
    down_mw: Floats


def block_starts(clock: Clock, block_s: int, start_s: int) -> Ints:
    """The first step of each step's block. Blocks follow the wall clock, but an hour that comes twice is two."""
    wall_s, is_short = clock.utc_s + clock.offset_s - start_s, block_s <= 3600
    number = wall_s // block_s if is_short else np.maximum.accumulate(wall_s) // block_s
    opens = np.diff(number, prepend=-1) != 0
    if is_short:
        opens |= wall_s % block_s == 0
    return np.maximum.accumulate(np.where(opens, np.arange(len(clock)), 0))


def _is_metered(design: Design) -> bool:
    """Whether activation is billed with the site's other flows: beside a load, or where it changes more than energy."""
    fills = any(reserve.is_down and reserve.activation for reserve in design.reserves.values())
    return bool(design.load or design.grid.monthly_terms or (fills and design.grid.charges))


def bids_of(design: Design, inputs: Inputs, conditions: Conditions, forecast: Forecast | None = None) -> Bids:
    """At the prices that come about, or as `forecast` has them."""
    clock, reserves = inputs.clock, design.reserves
    level = market_level(design, conditions) * conditions.reserve_price
    guesses = [forecast.reserves.get(name) if forecast else None for name in reserves]
    listed = [(r.is_up, r.is_down, r.headroom, r.duration_h, r.activation, 0.0) for r in reserves.values()]
    products, behind_meter = np.array(listed, PRODUCT), _is_metered(design)
    products["metered"] = products["activation"] * (products["up"] - products["down"]) * behind_meter
    times = tuple((reserve.block_s, reserve.start_s) for reserve in reserves.values())
    block = inputs.remember(("blocks", times), lambda: np.array([block_starts(clock, *each) for each in times]))
    prices = [
        believed(inputs.values(reserve.price), guess, inputs) * (level * reserve.factor(conditions.year))
        for reserve, guess in zip(reserves.values(), guesses, strict=True)
    ]
    ratings_mw = [store.rating_mw * store.works for store in design.storage.values()]
    most_mw = np.outer(ratings_mw, [reserve.max_share for reserve in reserves.values()])
    known_steps = tuple(steps_known([guess], inputs) for guess in guesses)
    return Bids(products, block, np.array(prices), most_mw[..., None].repeat(len(clock), 2), known_steps, behind_meter)


def activation_of(fleet: Fleet, k: int | None = None) -> Activation | None:
    """Of store `k`, or of all together."""
    products, called_mw = fleet.reserves.products, fleet.reserves.called_mw
    if not products["activation"].any():
        return None
    called_mw = called_mw.sum(axis=0) if k is None else called_mw[k]
    return Activation(products["up"] @ called_mw, products["down"] @ called_mw)


def with_activation(totals: Totals, site: Site, called: Activation) -> Totals:
    """In front of a meter, activated energy is sold or bought by itself, at the site's prices."""
    return totals._replace(
        export_mwh=totals.export_mwh + float(called.up_mw.sum()) * site.step_h,
        import_mwh=totals.import_mwh + float(called.down_mw.sum()) * site.step_h,
        export_income=totals.export_income + sum_product(called.up_mw, site.sell_price) * site.step_h,
        import_cost=totals.import_cost + sum_product(called.down_mw, site.buy_price) * site.step_h,
    )
