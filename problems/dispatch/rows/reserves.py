"""The stores' reserves in the programme. `kernels/physics/reserves.py` has the equations."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kernels.state import PRODUCT, Floats, Record, Site
from problems.dispatch.reserves import Bids
from problems.dispatch.rows.store import Planned, StoreParts
from problems.programme.builder import Programme
from problems.programme.linear import Linear, sum_of


class Held(NamedTuple):
    powers: list[Linear]  # of each product, by step
    products: Record
    rating_mw: float = np.inf  # of the stores, which their power and their reserves share

    def total(self, per_mw: Floats) -> Linear:
        """`per_mw` has a factor for each product."""
        return sum_of(power * factor for power, factor in zip(self.powers, per_mw, strict=True) if factor)

    def way(self, direction: str, times: str | None = None) -> Linear:
        """The sum of the products that go `up` or `down`, each times one of its fields."""
        return self.total(self.products[direction] * (self.products[times] if times else 1.0))

    @property
    def called(self) -> tuple[Linear, Linear]:
        return self.way("up", "activation"), self.way("down", "activation")


NOTHING_HELD = Held([], np.zeros(0, PRODUCT))


def held_together(parts: Sequence[Held]) -> Held:
    if not parts:
        return NOTHING_HELD
    powers = [sum_of(each) for each in zip(*(part.powers for part in parts), strict=True)]
    return Held(powers, parts[0].products, sum(part.rating_mw for part in parts))


def add_bids(programme: Programme, site: Site, record: Record, bids: Bids, k: int) -> Held:
    """A variable for each block of each product that store `k` may sell, and what it earns."""
    worth, powers = bids.worth(site, record["wear_per_mwh"]) + bids.bonus(site, programme.most), []
    for product, block, price, most_mw in zip(bids.products, bids.block, worth, bids.most_mw[k], strict=True):
        group, last = programme.groups(block)
        by_rating_mw = record["power_mw"] * (1 if product["up"] and product["down"] else 2) / product["headroom"]
        powers.append(programme.variables("reserve", last, high=np.minimum(most_mw[last], by_rating_mw))[group])
        programme.gain(powers[-1], price * site.step_h)
    return Held(powers, bids.products, record["power_mw"])


def keep_store_ready(programme: Programme, store: Planned, parts: StoreParts, held: Held) -> None:
    """The store has the power for its reserves in each step, and the energy at both of the step's ends."""
    record = store.record
    for way, power in (("up", parts.power), ("down", -parts.power)):
        if held.products[way].any():
            programme.at_most(f"headroom {way}", power + held.way(way, "headroom"), record["power_mw"])
    up_mwh = held.way("up", "duration_h") / record["discharge_efficiency"]
    down_mwh = held.way("down", "duration_h") * record["charge_efficiency"]
    before = parts.before / np.maximum(store.size.growth, 1.0)
    for energy, (floor, ceiling) in ((before, parts.window_before), (parts.after, parts.window)):
        if up_mwh.factors:
            programme.at_most("energy for reserves", up_mwh + floor, energy)
        if down_mwh.factors:
            programme.at_most("room for reserves", energy + down_mwh, ceiling)
