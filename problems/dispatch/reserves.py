"""Reserves as plans and strategies handle them: the bids that are open, and handing a store what was sold.

The strategy decides how much is sold:

- `optimal` chooses the reserves together with the energy, for the whole year. With a horizon, each plan sells the days
  that it sees.
- `economic` chooses them at midnight, for the day.
- With a guard on the peak, both choose from the energy and the power that the guard leaves.
- For a rule that is tuned daily, a plan with the rule's foresight chooses them at midnight. The swarm then tunes the
  trading in what they leave.
- All other strategies offer each product's `max_share`, and all products are cut alike to what each store has. The
  stores share the connection by their ratings.

A block that a store could not deliver is cut, and earns nothing for that part. There is no penalty on top. A block that
runs through midnight may be cut after it has begun. It is then paid on the lower power throughout.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from kernels.physics.delivery import deliver
from kernels.physics.reserves import hold_steps
from kernels.state import HELD, Course, Fleet, Floats, Ints, Leeway, Record, Reserves, Site
from problems.base.sums import sum_product
from problems.dispatch.fleet import open_allowances
from problems.dispatch.ramps import has_ramp, within_ramps

_KEEP_OVER_PRICE = 10  # what is sold already outweighs any other use of the store by this factor
_ALL_LEEWAY = Leeway(-np.inf, np.inf, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0)


class Bids(NamedTuple):
    """What the stores may sell, product by step."""

    products: Record
    block: Ints  # the first step of each step's block
    price: Floats  # for a MW and hour
    most_mw: Floats  # for each store
    known_steps: tuple[int, ...]  # how far ahead each product's price may be read
    behind_meter: bool  # activation then changes the metered flow, and is no export or import of its own
    is_sold: Any = False  # throughout, or product by step: whether `most_mw` is sold already

    def as_sold(self, held_mw: Floats) -> "Bids":
        return self._replace(most_mw=held_mw.copy(), is_sold=True)

    @property
    def are_sold(self) -> bool:
        return self.is_sold is True

    def called(self, direction: str) -> Floats:
        """The mean power that activation moves `up` or `down`, for a MW of each product."""
        return np.asarray(self.products["activation"] * self.products[direction])

    def worth(self, site: Site, wear_per_mwh: float) -> Floats:
        """What a MW earns in an hour, less the wear of its activation. The energy counts too, unless a meter has it."""
        if not self.products["activation"].any():
            return self.price
        worth = self.price - self.called("up")[:, None] * wear_per_mwh
        if self.behind_meter:
            return np.asarray(worth)
        return np.asarray(
            worth + np.outer(self.called("up"), site.sell_price) - np.outer(self.called("down"), site.buy_price)
        )

    def earned(self, site: Site, stores: Record, held_mw: Floats) -> float:
        pairs = zip(stores["wear_per_mwh"], held_mw, strict=True)
        return sum(sum_product(self.worth(site, wear), own_mw) for wear, own_mw in pairs) * site.step_h

    def of(self, stores: Ints) -> "Bids":
        return self._replace(most_mw=self.most_mw[stores])

    def bonus(self, site: Site, most: Callable[[Floats], Any] = np.max) -> Floats:
        """Product by step, what a programme adds to the prices so that it keeps what is sold as far as it can.

        To fix those powers would leave it with no solution where the store has aged or a forecast has changed.
        `most` finds the highest of some prices within each plan.
        """
        if not np.any(self.is_sold):
            return np.zeros(self.price.shape)
        dearest = most(np.abs([*self.price, site.buy_price, site.sell_price]).max(axis=0))
        return np.full(self.price.shape, _KEEP_OVER_PRICE * (dearest + site.demand_charge / site.step_h) * self.is_sold)


class Sale(NamedTuple):
    """The reserves of a plan."""

    bids: Bids
    held_mw: Floats
    courses: Sequence[Course]  # with the capacity that the plan counts on


def without_reserves(site: Site) -> Site:
    """With the whole connection free, and arrays of its own for what is held."""
    nothing: dict[str, Any] = dict(zip(HELD, np.zeros((len(HELD), len(site.hour))), strict=True))
    return site._replace(**nothing)


def with_reserves_of(holding: Site, site: Site) -> Site:
    return site._replace(**{name: getattr(holding, name) for name in HELD})


def ready_to_hold(fleet: Fleet, bids: Bids) -> Fleet:
    """The same stores, with room for reserves, of which none are sold yet."""
    stores, (count, products, steps) = fleet.stores, bids.most_mw.shape
    stores["holds_reserves"] = stores["shaped"] = 1
    _plan_jointly(stores)
    leeway = np.empty((count, len(Leeway._fields), steps))
    leeway[:] = np.array(_ALL_LEEWAY)[:, None]
    held_mw, called_mw = np.zeros((2, count, products, steps))
    return fleet._replace(
        reserves=Reserves(bids.products, bids.block, held_mw, called_mw, leeway, np.zeros((count, products)))
    )


def _plan_jointly(stores: Record) -> None:
    works = stores["power_mw"] > 0
    stores["connection_share"] = works & (works.sum() == 1)


def share_by_rating(stores: Record) -> None:
    """Without a plan, each store counts on its part of the connection for keeping its reserves."""
    stores["connection_share"] = stores["power_mw"] / stores["power_mw"].sum()


def hold(site: Site, fleet: Fleet, held_mw: Floats, courses: Sequence[Course] = ()) -> None:
    """Sell reserves for all steps. What the stores cannot deliver is cut.

    This writes into the site, too, what they take of the connection.
    """
    fleet.reserves.held_mw[:] = held_mw
    steps = len(site.hour)
    capacity_mwh = np.empty((len(held_mw) * any(len(course.capacity_mwh) for course in courses), steps))
    for k, course in enumerate(courses if capacity_mwh.size else ()):
        capacity_mwh[k] = course.capacity_mwh if len(course.capacity_mwh) else fleet.stores["capacity_mwh"][k]
    hold_steps(site, fleet, capacity_mwh, 0, steps)


def may_fail_reserves(stores: Record) -> bool:
    """Whether a ramp limit or another store can keep a store from its leeway."""
    return has_ramp(stores) or int(np.count_nonzero(stores["power_mw"])) > 1


def cut_undelivered(site: Site, fleet: Fleet, before: Record) -> None:
    """Run the fleet's dispatch again from the stores as they were `before`, and cut what they could not deliver."""
    stores, memory = fleet.stores, fleet.stores["memory"].copy()
    stores[:] = before
    stores["memory"] = memory
    _plan_jointly(stores)
    open_allowances(stores, len(site.month))
    within_ramps(fleet, partial(deliver, site, fleet, fleet.power_mw.copy()))


def fixed_shares_mw(bids: Bids, fleet: Fleet) -> Floats:
    """Each product's most, with all cut alike where a resting store has not the power or the energy for them."""
    products, held_mw = bids.products, bids.most_mw.copy()
    for k in np.flatnonzero(fleet.stores["power_mw"]):
        record, most_mw = fleet.stores[k], bids.most_mw[k, :, 0]
        power_mw = max(products[way] * products["headroom"] @ most_mw for way in ("up", "down"))
        mwh_per_mw = products["up"] / record["discharge_efficiency"] + products["down"] * record["charge_efficiency"]
        window = fleet.soc_max[k] - fleet.soc_min[k] if fleet.soc_min.size else record["soc_max"] - record["soc_min"]
        by_energy = mwh_per_mw * products["duration_h"] @ most_mw / (window * record["capacity_mwh"])
        excess = np.broadcast_to(np.maximum(by_energy, max(power_mw / record["power_mw"], 1.0)), bids.block.shape[1])
        for own_mw, block in zip(held_mw[k], bids.block, strict=True):  # a block may reach into a narrower season
            opens, place = np.unique(block, return_inverse=True)
            own_mw /= np.maximum.reduceat(excess, opens)[place]
    return held_mw
