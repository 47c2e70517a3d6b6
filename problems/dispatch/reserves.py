"""Reserves as plans and strategies handle them: the bids that are open, and handing a store what was sold."""

from typing import Any, NamedTuple

import numpy as np

from kernels.physics.reserves import hold_steps
from kernels.state import STEADY, Course, Fleet, Floats, Ints, Leeway, Record, Reserves, Site
from problems.base.sums import sum_product

_KEEP_OVER_PRICE = 10  # what is sold already outweighs any other use of the store by this factor


class Bids(NamedTuple):
    """What the first store may sell, product by step."""

    products: Record
    block: Ints  # the first step of each step's block
    price: Floats  # for a MW and hour
    most_mw: Floats
    known_steps: tuple[int, ...]  # how far ahead each product's price may be read
    behind_meter: bool  # activation then changes the metered flow, and is no export or import of its own
    is_sold: Any = False  # in all steps or by step: whether `most_mw` is sold already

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

    def earned(self, site: Site, wear_per_mwh: float, held_mw: Floats) -> float:
        return sum_product(self.worth(site, wear_per_mwh), held_mw) * site.step_h

    def bonus(self, site: Site) -> Floats:
        """For each step, what a programme adds to the prices so that it keeps what is sold as far as it can.

        To fix those powers would leave it with no solution where the store has aged or a forecast has changed.
        """
        if not np.any(self.is_sold):
            return np.zeros(len(site.hour))
        dearest = max(np.abs(price).max() for price in (self.price, site.buy_price, site.sell_price))
        return np.full(len(site.hour), _KEEP_OVER_PRICE * (dearest + site.demand_charge / site.step_h) * self.is_sold)


class Sale(NamedTuple):
    """The reserves of a plan."""

    bids: Bids
    held_mw: Floats
    course: Course  # the capacity that the plan counts on


def without_reserves(site: Site) -> Site:
    """With the whole connection free, and arrays of its own for what is held."""
    up_mw, down_mw, activation_mw = np.zeros((3, len(site.hour)))
    return site._replace(held_up_mw=up_mw, held_down_mw=down_mw, activation_mw=activation_mw)


def with_reserves_of(holding: Site, site: Site) -> Site:
    return site._replace(
        held_up_mw=holding.held_up_mw, held_down_mw=holding.held_down_mw, activation_mw=holding.activation_mw
    )


def ready_to_hold(fleet: Fleet, bids: Bids) -> Fleet:
    """The same stores, with room for reserves, of which none are sold yet."""
    fleet.stores["holds_reserves"] = fleet.stores["shaped"] = 1
    leeway = np.zeros((len(Leeway._fields), bids.price.shape[1]))
    return fleet._replace(reserves=Reserves(bids.products.copy(), bids.block, np.zeros(bids.price.shape), leeway))


def hold(site: Site, fleet: Fleet, held_mw: Floats, course: Course = STEADY) -> None:
    """Sell reserves for all steps. What the store cannot deliver is cut.

    This writes into the site, too, what they take of the connection.
    """
    fleet.reserves.held_mw[:] = held_mw
    hold_steps(site, fleet, course, 0, len(site.hour))


def fixed_shares_mw(bids: Bids, record: Record) -> Floats:
    """Each product's most, with all cut alike where a resting store has not the power or the energy for them."""
    products, most_mw = bids.products, bids.most_mw[:, 0]
    powers_mw = [products[way] * products["headroom"] @ most_mw for way in ("up", "down")]
    mwh_per_mw = products["up"] / record["discharge_efficiency"] + products["down"] * record["charge_efficiency"]
    window_mwh = (record["soc_max"] - record["soc_min"]) * record["capacity_mwh"]
    excess = max(max(powers_mw) / record["power_mw"], mwh_per_mw * products["duration_h"] @ most_mw / window_mwh)
    return np.asarray(bids.most_mw / max(excess, 1.0))
