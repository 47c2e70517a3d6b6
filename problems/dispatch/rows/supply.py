"""The stores together in the programme: the limits that they share, and their way through an inverter."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kernels.accounting.step_table import StepTable
from kernels.state import Floats, Record, Site
from problems.dispatch.rows.reserves import Held, held_together
from problems.dispatch.rows.store import StoreParts
from problems.dispatch.settlement import clipped_mw
from problems.programme.builder import Programme
from problems.programme.linear import Linear, Numbers, sum_of

Member = tuple[Record, StoreParts, Held]


class Supply(NamedTuple):
    """What some stores together can do in each step."""

    charge: Linear
    discharge: Linear
    most_charge_mw: Numbers
    most_discharge_mw: Numbers
    several: bool

    @property
    def power(self) -> Linear:
        return self.discharge - self.charge

    def way(self, direction: str) -> tuple[Linear, Linear]:
        """The flow that goes `up` or `down`, and the net power in that direction."""
        return (self.discharge, self.power) if direction == "up" else (self.charge, -self.power)


class Group(NamedTuple):
    supply: Supply
    held: Held


class Stores(NamedTuple):
    all: Group
    main: Group  # all of them, unless they stand on both sides of an inverter. Then these are behind it,
    beside: Group | None  # and these on its AC side


def stores_of(members: Sequence[Member], others: Supply | None = None) -> Stores:
    whole, beside = _group(members, others), [each for each in members if each[0]["is_beside"]]
    if not beside:
        return Stores(whole, whole, None)
    return Stores(whole, _group([each for each in members if not each[0]["is_beside"]]), _group(beside))


def _group(members: Sequence[Member], others: Supply | None = None) -> Group:
    parts: list[StoreParts | Supply] = [*(own for _, own, _ in members), *([others] if others else [])]
    supply = Supply(
        sum_of(each.charge for each in parts),
        sum_of(each.discharge for each in parts),
        sum(each.most_charge_mw for each in parts),
        sum(each.most_discharge_mw for each in parts),
        several=len(parts) > 1,
    )
    return Group(supply, held_together([held for _, _, held in members]))


def discharge_room_mw(
    site: Site, table: StepTable, record: Record, fleet: Sequence[Record], earlier_mw: float
) -> Floats:
    """The most that anything can take from one store of the `fleet`. Stores outside that can charge `earlier_mw`."""
    side = [each for each in fleet if each["is_beside"] == record["is_beside"]]
    high_mw: Numbers = table.high_mw
    if len(side) < len(fleet):
        high_mw = np.inf if record["is_beside"] else np.maximum(site.inverter_mw - site.coupled_mw, 0.0)
    high_mw = high_mw + (sum(each["power_mw"] for each in side) + earlier_mw - record["power_mw"])
    return np.asarray(
        np.minimum(high_mw, np.minimum(table.most_discharge_mw, site.discharge_limit_mw * record["to_grid"]))
    )


def add_limits(programme: Programme, site: Site, table: StepTable, stores: Stores) -> tuple[Floats, Floats]:
    """Keep the power of the `main` stores within its range, and return that. Keep the restrictions on all stores."""
    supply, low_mw, high_mw = stores.main.supply, table.low_mw, table.high_mw
    if stores.beside:  # the connection's rows hold the two sides together, and here the inverter alone counts
        low_mw = -site.coupled_mw - site.inverter_mw / (1 + site.backfeed_loss)
        high_mw = np.maximum(site.inverter_mw - site.coupled_mw, 0.0)
    low_mw, high_mw = np.maximum(low_mw, -supply.most_charge_mw), np.minimum(high_mw, supply.most_discharge_mw)
    programme.at_most("most power", supply.power, high_mw, where=supply.several & (high_mw < supply.most_discharge_mw))
    programme.at_most("least power", -supply.power, -low_mw, where=low_mw > -supply.most_charge_mw)
    at_terminals = [(stores.main, 1 / site.inverter_efficiency), *([(stores.beside, 1.0)] if stores.beside else [])]
    for way, most_mw in (("up", site.discharge_limit_mw), ("down", site.charge_limit_mw)):
        _keep_within(programme, f"restriction {way}", at_terminals, way, most_mw)
    return low_mw, high_mw


def _keep_within(
    programme: Programme,
    name: str,
    groups: Sequence[tuple[Group, float]],
    way: str,
    most_mw: Floats,
    lost: Linear | None = None,
) -> None:
    """A ban or a restriction counts what each store takes or gives, and covers reserves too.

    Each group counts with its factor. `lost` is what an inverter takes on top of the net power.
    """
    own = sum_of(group.supply.way(way)[0] * factor for group, factor in groups)
    net = sum_of((group.supply.way(way)[1] + group.held.way(way)) * factor for group, factor in groups)
    programme.at_most(name, own, most_mw, where=len(groups) > 1 or groups[0][0].supply.several)
    holds = groups[0][0].held.products[way].any()
    programme.at_most(f"{name}, with reserves", net + (lost or Linear()), most_mw, where=holds or bool(lost))


def pass_inverter(
    programme: Programme, site: Site, stores: Stores, limits: tuple[Floats, Floats], waste_per_mwh: Floats
) -> tuple[Linear, Floats]:
    """The power of the `main` stores less the loss on what comes backwards through their inverter, and its least value.

    With the inverter's AC flow `y`, their reserves need  y + Σup r ≤ rating  and  −y + Σdown r ≤ rating.
    """
    (supply, held), (low_mw, high_mw) = stores.main, limits
    power, up, down = supply.power, held.way("up"), held.way("down")
    if site.backfeed_loss:
        most_back_mw = np.maximum(-low_mw - site.coupled_mw, 0.0)
        back = programme.variable("backfeed", high=most_back_mw)
        unused = back + power + site.coupled_mw
        programme.at_most("backfeed", -unused, 0.0, where=most_back_mw > 0)
        price = waste_per_mwh * site.backfeed_loss * site.step_h
        programme.either("backfeed", back, unused, (most_back_mw, high_mw + site.coupled_mw), price)
        power, low_mw = power - back * site.backfeed_loss, low_mw - most_back_mw * site.backfeed_loss
    # The connection's rows let any generator give way. These hold where the inverter's own cannot give more.
    if up.factors:
        programme.at_most("inverter up", power + up, site.inverter_mw, where=_may_pass(held, high_mw, site))
        programme.at_most("inverter both ways", up + down, 2 * site.inverter_mw, where=bool(down.factors))
        programme.at_most("inverter up, under a ban", up, site.inverter_mw, where=not site.grid_charging)
    if down.factors:
        programme.at_most("inverter down", down - power, site.inverter_mw + site.coupled_mw)
    return power, low_mw


def _may_pass(held: Held, high_mw: Floats, site: Site) -> Numbers:
    return np.minimum(high_mw + held.way("up").highest, held.rating_mw) > site.inverter_mw


def keep_bans(programme: Programme, site: Site, table: StepTable, stores: Stores, passed: Linear) -> None:
    """`passed` is the power of the `main` stores after the inverter's loss."""
    lost = stores.main.supply.power - passed if stores.beside or stores.all.held.products["down"].any() else None
    _keep_within(programme, "ban up", [(stores.all, 1.0)], "up", table.most_discharge_mw)
    _keep_within(programme, "ban down", [(stores.all, 1.0)], "down", table.most_charge_mw, lost)
    if stores.beside:  # clipped output never reaches the AC side
        most_mw = table.most_charge_mw - clipped_mw(site)
        _keep_within(programme, "ban on the AC side", [(stores.beside, 1.0)], "down", most_mw, Linear())
