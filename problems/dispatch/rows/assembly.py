"""The whole dispatch programme, put together from each feature's part."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from kernels.accounting.step_table import StepTable, tabulate
from kernels.state import Floats, Ints, Record, Site
from problems.dispatch.reserves import Bids
from problems.dispatch.rows.connection import NO_DOUBTS, Doubts, Flows, add_connection, waste_price
from problems.dispatch.rows.layout import Layout
from problems.dispatch.rows.peaks import Billed, add_demand_charges
from problems.dispatch.rows.reserves import NOTHING_HELD, Held, add_bids, keep_store_ready
from problems.dispatch.rows.store import (
    LastPower,
    Planned,
    StoreParts,
    add_power_curves,
    add_ramp,
    add_store,
    limit_cycles,
)
from problems.dispatch.rows.supply import Supply, discharge_room_mw, stores_of
from problems.programme.builder import Programme
from problems.programme.linear import Linear

_TRADING_SHARE = 0.1  # of the mean price: about what trading earns a MW in an hour
_MONTH_H = 730
_PENALTY_OVER_PRICE = 100  # a MWh that is kept for the load may have passed through losses many times
_PENALTY_OVER_PEAKS = 5  # and its charging may have raised a peak
_NUDGE = 1e-4  # of what a step typically gains


class MonthlyTerms(Protocol):
    """The terms of a bill that go by a month's totals."""

    def doubts(self, place: Ints) -> Doubts:
        """For these steps of the data."""

    @property
    def sums(self) -> int:
        """How many sums daily plans hand on, at most."""

    def add(
        self, programme: Programme, layout: Layout, site: Site, flows: Flows, billed: Billed
    ) -> list[tuple[Linear, Linear]]:
        """Add what they cost beyond the site's prices.

        Return the sums that daily plans hand on: for each, what a plan is given and what it adds.
        """

    def cost(self, site: Site, grid_mw: Floats, storage_mw: Floats) -> float:
        """The same for a dispatch."""


class Member(NamedTuple):
    """A store in the programme."""

    store: Planned
    parts: StoreParts
    held: Held
    last: LastPower
    year_mwh: Linear | None  # by step: the sums of discharge that its limits on cycles hold down
    day_mwh: Linear | None


class Dispatch(NamedTuple):
    programme: Programme
    members: list[Member]
    billed: Billed
    handed_on: list[tuple[Linear, Linear]]
    nudge: Linear  # by step: the part of the gain that is no money


def usable_mw(
    site: Site, power_mw: float, capacity_mwh: float, bids: Bids | None = None, plan_h: float = np.inf
) -> float:
    """The most power that stores of this size can use here. It sets the scale of all that the solver may neglect.

    Within a plan of `plan_h`, they can fill up once, however little they may discharge.
    """
    table = tabulate(site)
    charge_mw, discharge_mw = -table.low_mw.min(), table.high_mw.max()
    if bids:  # a reserve needs room in one direction only, and may need no energy
        room_mw = max(charge_mw if bids.products["down"].any() else 0.0, discharge_mw)
    else:
        room_mw = min(charge_mw or np.inf, max(discharge_mw, capacity_mwh / plan_h), capacity_mwh / site.step_h)
    return float(min(power_mw, room_mw or np.inf))


def new_programme(site: Site, layout: Layout, power_mw: float, bids: Bids | None = None) -> Programme:
    """`power_mw` is what the stores can use."""
    price = _TRADING_SHARE * float(np.abs(site.buy_price).mean())
    price += float(np.abs(bids.price).max(axis=0).mean()) if bids else 0.0
    price += site.demand_charge / _MONTH_H
    return Programme(layout.span_starts, (price or 1.0) * power_mw * site.step_h)


def with_lower_penalty(site: Site, wear_per_mwh: float, bids: Bids | None = None) -> Site:
    """Unserved load must outweigh any other use of a MWh, but the site's own penalty would cost the method digits."""
    prices = site.buy_price, site.sell_price, site.premium, site.export_premium, *([2 * bids.price] if bids else [])
    dearest = max(1.0, wear_per_mwh, site.trade_fee, *(float(np.abs(price).max()) for price in prices))
    penalty = _PENALTY_OVER_PRICE * dearest + _PENALTY_OVER_PEAKS * site.demand_charge / site.step_h
    return site._replace(unserved_penalty=penalty)


def write_dispatch(
    programme: Programme,
    power_mw: float,
    layout: Layout,
    site: Site,
    stores: Sequence[Planned],
    bids: Bids | None = None,
    monthly: MonthlyTerms | None = None,
    others: Supply | None = None,
) -> Dispatch:
    """The site must hold no reserves yet. `power_mw` is what `stores` can use, and `bids` are for them alone.

    The power of `others` is given. They stand on the same side of any inverter.
    """
    site = with_lower_penalty(site, max(store.record["wear_per_mwh"] for store in stores), bids)
    table, members, nudge = tabulate(site), [], Linear()
    records, earlier_mw = [store.record for store in stores], others.most_charge_mw if others else 0.0
    rating_mw = sum(record["power_mw"] for record in records) + earlier_mw
    doubts = monthly.doubts(layout.place) if monthly else NO_DOUBTS
    waste_per_mwh = _worth_of_waste(site, table, rating_mw, bids, doubts) + _worth_under_ramps(site, records)
    for k, store in enumerate(stores):
        record = store.record
        held = add_bids(programme, site, record, bids, k) if bids else NOTHING_HELD
        room_mw = discharge_room_mw(site, table, record, records, earlier_mw)
        parts = add_store(programme, layout, site, store, room_mw, held.called)
        add_power_curves(programme, store, parts)
        keep_store_ready(programme, store, parts, held)
        last = add_ramp(programme, layout, site, record, parts)
        _forbid_burning(programme, store, parts, waste_per_mwh * site.step_h)
        programme.gain(parts.discharge, -record["wear_per_mwh"] * site.step_h)
        nudge += _nudge(programme, layout, parts, site.step_h) / power_mw
        limits = limit_cycles(programme, layout, record, (parts.discharge + held.called[0]) * site.step_h)
        members.append(Member(store, parts, held, last, *limits))
    programme.gain(nudge, 1.0)
    together = stores_of([(each.store.record, each.parts, each.held) for each in members], others)
    flows = add_connection(programme, site, table, together, doubts, waste_per_mwh)
    billed = add_demand_charges(programme, site, flows, every=bool(monthly) or not layout.is_daily)
    handed_on = monthly.add(programme, layout, site, flows, billed) if monthly else []
    return Dispatch(programme, members, billed, handed_on, nudge)


def _nudge(programme: Programme, layout: Layout, store: StoreParts, step_h: float) -> Linear:
    """On a tie a store rests, but keeps free energy for the next plan. The method would take the middle of all ties."""
    kept = store.after * np.isin(programme.steps, programme.last_steps) / (2 * step_h) if layout.is_daily else 0.0
    return (kept - store.discharge) * _NUDGE * programme.step_gain


def _worth_of_waste(site: Site, table: StepTable, rating_mw: float, bids: Bids | None, doubts: Doubts) -> Floats:
    """The most that a store can earn in each step by losing a MWh.

    That pays where using up energy does, and before such a step where nothing can take a discharge. It also makes room
    for the activation of down reserves, and a store that charges has more headroom for up reserves. For one that goes
    both ways, that helps only where the connection is the limit.
    """
    price = waste_price(site, table, rating_mw, doubts)
    price = np.where(table.high_mw < rating_mw, price.max(), price)
    if not bids:
        return price
    if (fills := bids.called("down") > 0).any():
        price[:] = price.max() + (bids.price[fills] / bids.called("down")[fills, None]).max(initial=0.0)
    is_up, is_down = (bids.products[way][:, None] > 0 for way in ("up", "down"))
    is_helped = ~is_down | (is_up & (table.high_mw < rating_mw))
    return np.asarray(price + (bids.price * is_helped).max(axis=0, initial=0.0))


def _worth_under_ramps(site: Site, stores: Sequence[Record]) -> float:
    """A full store that loses energy need not slow down before a cheap step, so that can pay at any price."""
    has_ramp = any(record["ramp_mw"] < np.inf for record in stores)
    return float(np.ptp([site.buy_price, site.sell_price])) if has_ramp else 0.0


def _forbid_burning(programme: Programme, store: Planned, parts: StoreParts, waste_price: Floats) -> None:
    """A store never charges and discharges at once, though its losses would then use up energy."""
    lost, rating_mw = 1 / store.round_trip - 1, store.record["power_mw"]
    programme.choose("charge or discharge", parts.charge, parts.discharge, (rating_mw, rating_mw), waste_price * lost)
