"""Reserves as plans and strategies handle them: the bids that are open, and handing a store what was sold."""

from typing import NamedTuple

import numpy as np

from kernels.physics.reserves import secure, secure_today
from kernels.state import STEADY, Course, Fleet, Floats, Ints, Leeway, Record, Reserves, Site

_KEEP_OVER_PRICE = 10  # what is sold already outweighs any other use of the store by this factor


class Bids(NamedTuple):
    """What the first store may sell, product by step."""

    products: Record
    block: Ints  # the first step of each step's block
    price: Floats  # for a MW and hour
    most_mw: Floats
    known_steps: tuple[int, ...]  # how far ahead each product's price may be read
    sold_steps: int = 0  # in the first so many, `most_mw` is sold already

    def seen_ahead(self, first: int, last: int) -> "Bids":
        """As they look at step `first`. Beyond what is known, prices repeat."""
        price = self.price[:, first:last].copy()
        for own, known in zip(price, self.known_steps, strict=True):
            if known < len(own):
                own[:] = np.resize(own[:known], len(own))
        block = np.maximum(self.block[:, first:last] - first, 0)
        return Bids(self.products, block, price, self.most_mw[:, first:last], self.known_steps)

    def as_sold(self, held_mw: Floats) -> "Bids":
        """With this sold for the first steps, or for all."""
        steps = held_mw.shape[1]
        return self._replace(most_mw=np.hstack((held_mw, self.most_mw[:, steps:])), sold_steps=steps)

    @property
    def are_sold(self) -> bool:
        return self.sold_steps == len(self.price[0])

    def called(self, direction: str) -> Floats:
        """The mean power that activation moves `up` or `down`, for a MW of each product."""
        return np.asarray(self.products["activation"] * self.products[direction])

    def worth(self, site: Site, wear_per_mwh: float) -> Floats:
        """What a MW earns in an hour, with its activated energy settled and its wear paid."""
        if not self.products["activation"].any():
            return self.price
        delivered = np.outer(self.called("up"), site.sell_price - wear_per_mwh)
        return self.price + delivered - np.outer(self.called("down"), site.buy_price)

    def earned(self, site: Site, wear_per_mwh: float, held_mw: Floats) -> float:
        return float(np.vdot(self.worth(site, wear_per_mwh), held_mw)) * site.step_h

    def bonus(self, site: Site) -> Floats:
        """For each step, what a programme adds to the prices so that it keeps what is sold as far as it can.

        To fix those powers would leave it with no solution where the store has aged or a forecast has changed.
        """
        bonus = np.zeros(len(site.hour))
        if self.sold_steps:
            dearest = max(np.abs(price).max() for price in (self.price, site.buy_price, site.sell_price))
            bonus[: self.sold_steps] = _KEEP_OVER_PRICE * (dearest + site.demand_charge / site.step_h)
        return bonus


class Sale(NamedTuple):
    """The reserves of a plan."""

    bids: Bids
    held_mw: Floats
    course: Course  # the capacity that the plan counts on


def without_reserves(site: Site) -> Site:
    """With the whole connection free, and arrays of its own for what is held."""
    return site._replace(held_up_mw=np.zeros(len(site.hour)), held_down_mw=np.zeros(len(site.hour)))


def ready_to_hold(fleet: Fleet, bids: Bids) -> Fleet:
    """The same stores, with room for reserves, of which none are sold yet."""
    fleet.stores["holds_reserves"] = fleet.stores["shaped"] = 1
    leeway = np.zeros((len(Leeway._fields), bids.price.shape[1]))
    return fleet._replace(reserves=Reserves(bids.products.copy(), bids.block, np.zeros(bids.price.shape), leeway))


def hold(site: Site, fleet: Fleet, held_mw: Floats, first: int = 0, course: Course = STEADY) -> None:
    """Sell reserves from step `first` on, at which the store now stands. What it cannot deliver is cut.

    This writes into the site, too, what they take of the connection.
    """
    last = first + held_mw.shape[1]
    fleet.reserves.held_mw[:, first:last] = held_mw
    secure(site, fleet, course, first, last)
    secure_today(site, fleet, first)


def fixed_shares_mw(bids: Bids, record: Record) -> Floats:
    """Each product's most, with all cut alike where a resting store has not the power or the energy for them."""
    products, most_mw = bids.products, bids.most_mw[:, 0]
    powers_mw = [products[way] * products["headroom"] @ most_mw for way in ("up", "down")]
    mwh_per_mw = products["up"] / record["discharge_efficiency"] + products["down"] * record["charge_efficiency"]
    window_mwh = (record["soc_max"] - record["soc_min"]) * record["capacity_mwh"]
    excess = max(max(powers_mw) / record["power_mw"], mwh_per_mw * products["duration_h"] @ most_mw / window_mwh)
    return np.asarray(bids.most_mw / max(excess, 1.0))
