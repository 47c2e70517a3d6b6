"""What a guard on the peak leaves a daily plan. `kernels/rules/guard.py` holds the stores to it when they run."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kernels.state import Floats, Site
from problems.dispatch.reserves import Bids
from problems.dispatch.rows.assembly import Member
from problems.dispatch.rows.supply import Supply
from problems.programme.builder import Programme
from problems.programme.linear import Linear, sum_of

_LACK_OVER_PRICE = 2  # what a MWh costs for each hour that it is missing, against the plan's dearest price


class Kept(NamedTuple):
    """By step: what the stores keep ready for a peak."""

    share: Floats  # of each SOC window
    power_mw: Floats  # of all stores together


def add_charging_room(programme: Programme, members: Sequence[Member], others: Supply | None) -> Linear:
    """The stores charge no more than fits under the peak. Return that room, which each plan is given in its turn."""
    rating_mw = sum(each.store.record["power_mw"] for each in members) + (others.most_charge_mw if others else 0.0)
    given = [each.parts.power + each.held.total(each.held.products["metered"]) for each in members]
    room = programme.variables("room under the peak", programme.steps.copy(), high=2 * rating_mw)
    programme.at_most("charge under the peak", -sum_of([*given, *([others.power] if others else [])]), room)
    return room


def keep_for_peaks(programme: Programme, site: Site, members: Sequence[Member], bids: Bids | None, kept: Kept) -> None:
    """Trades and reserves get only the energy and the power that are not kept.

    A peak may just have used the kept energy. So a plan may lack some, at a price that makes it refill at once.
    """
    dearest = np.abs([site.buy_price, site.sell_price, *(bids.price if bids else ())]).max(axis=0)
    price = _LACK_OVER_PRICE * np.maximum(programme.most(dearest), 1.0)
    rating_mw = sum(each.store.record["power_mw"] for each in members)
    for store, parts, held, *_ in members:
        record, (low, high), capacity_mwh = store.record, store.window, store.size.capacity_mwh
        backing_mwh = held.way("up", "duration_h") / record["discharge_efficiency"]
        needed_mwh = capacity_mwh * (low - store.lowest_soc + kept.share * (high - low)) + backing_mwh
        lacking = programme.variable("energy lacking for peaks", high=2 * capacity_mwh.highest)
        programme.at_most("energy for peaks", needed_mwh, parts.after + lacking, where=kept.share > 0)
        programme.gain(lacking, -price * site.step_h)
        left_mw = record["power_mw"] * (1 - kept.power_mw / rating_mw)
        for way in ("up", "down"):  # to shave, and to refill between peaks
            programme.at_most("power for peaks", held.way(way, "headroom"), left_mw, where=kept.power_mw > 0)
