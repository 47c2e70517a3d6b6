"""The whole dispatch programme, put together from each feature's part."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from kernels.accounting.step_table import StepTable, tabulate
from kernels.state import Floats, Ints, Record, Site
from problems.dispatch.firm import most_delivery_gain, owes_power
from problems.dispatch.reserves import Bids
from problems.dispatch.rows.connection import NO_DOUBTS, Doubts, Flows, add_connection, waste_price
from problems.dispatch.rows.firm import add_firm_delivery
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
from problems.programme.linear import Linear, Numbers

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


def usable_mw(site: Site, layout: Layout, power_mw: float, capacity_mwh: float, bids: Bids | None = None) -> Floats:
    """In each plan, the most power that stores of this size can use. It sets the scale of what the solver may neglect.

    Within a daily plan they can fill up once, however little they may discharge.
    """
    table, firsts = tabulate(site), layout.span_starts[:-1]
    charge_mw, discharge_mw = np.maximum.reduceat(-table.low_mw, firsts), np.maximum.reduceat(table.high_mw, firsts)
    if bids:  # a reserve needs room in one direction only, and may need no energy
        room_mw = np.maximum(charge_mw if bids.products["down"].any() else 0.0, discharge_mw)
    else:
        filling_mw = capacity_mwh / (np.diff(layout.span_starts) * site.step_h) if layout.is_daily else 0.0
        room_mw = np.minimum(np.maximum(discharge_mw, filling_mw), capacity_mwh / site.step_h)
        room_mw = np.minimum(np.where(charge_mw, charge_mw, np.inf), room_mw)
    return np.minimum(power_mw, np.where(room_mw, room_mw, np.inf))


def new_programme(site: Site, layout: Layout, power_mw: Floats, bids: Bids | None = None) -> Programme:
    """`power_mw` is what the stores can use in each plan."""
    by_step = _TRADING_SHARE * (np.abs(site.buy_price) + most_delivery_gain(site))
    by_step += np.abs(bids.price).max(axis=0) if bids else 0.0
    price = np.add.reduceat(by_step, layout.span_starts[:-1]) / np.diff(layout.span_starts)
    price += site.demand_charge / _MONTH_H
    return Programme(layout.span_starts, np.where(price, price, 1.0) * power_mw * site.step_h)


def lower_penalty(site: Site, wear_per_mwh: float, bids: Bids | None = None) -> Floats:
    """Unserved load must outweigh any other use of a MWh, but the site's own penalty would cost the method digits.

    This is enough for each step's prices. A plan takes the highest among its steps.
    """
    prices = site.buy_price, site.sell_price, site.premium, site.export_premium, *(2 * bids.price if bids else ())
    dearest = np.maximum(np.abs(prices).max(axis=0), max(1.0, wear_per_mwh, site.trade_fee))
    dearest += most_delivery_gain(site)
    return np.asarray(_PENALTY_OVER_PRICE * dearest + _PENALTY_OVER_PEAKS * site.demand_charge / site.step_h)


def write_dispatch(
    programme: Programme,
    power_mw: Floats,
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
    programme.penalty = programme.most(lower_penalty(site, max(store.record["wear_per_mwh"] for store in stores), bids))
    table, members, nudge = tabulate(site), [], Linear()
    records, earlier_mw = [store.record for store in stores], others.most_charge_mw if others else 0.0
    rating_mw = sum(record["power_mw"] for record in records) + earlier_mw
    doubts = monthly.doubts(layout.place) if monthly else NO_DOUBTS
    waste_per_mwh = _worth_of_waste(programme, site, table, rating_mw, bids, doubts) + _worth_under_ramps(
        programme, site, records
    )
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
        nudge += _nudge(programme, layout, parts, site.step_h) / power_mw[programme.span]
        limits = limit_cycles(programme, layout, record, (parts.discharge + held.called[0]) * site.step_h)
        members.append(Member(store, parts, held, last, *limits))
    programme.gain(nudge, 1.0)
    together = stores_of([(each.store.record, each.parts, each.held) for each in members], others)
    flows = add_connection(programme, site, table, together, doubts, waste_per_mwh)
    if owes_power(site):
        add_firm_delivery(programme, layout, site, flows, doubts)
    billed = add_demand_charges(programme, site, flows, every=bool(monthly) or not layout.is_daily)
    handed_on = monthly.add(programme, layout, site, flows, billed) if monthly else []
    return Dispatch(programme, members, billed, handed_on, nudge)


def _nudge(programme: Programme, layout: Layout, store: StoreParts, step_h: float) -> Linear:
    """On a tie a store rests, but keeps free energy for the next plan. The method would take the middle of all ties."""
    kept = store.after * np.isin(programme.steps, programme.last_steps) / (2 * step_h) if layout.is_daily else 0.0
    return (kept - store.discharge) * _NUDGE * programme.step_gain[programme.span]


def _worth_of_waste(
    programme: Programme, site: Site, table: StepTable, rating_mw: float, bids: Bids | None, doubts: Doubts
) -> Floats:
    """The most that a store can earn in each step by losing a MWh.

    That pays where using up energy does, and before such a step where nothing can take a discharge. It also makes room
    for the activation of down reserves, and a store that charges has more headroom for up reserves. For one that goes
    both ways, that helps only where the connection is the limit.
    """
    price = waste_price(site, table, rating_mw, doubts)
    price = np.where(table.high_mw < rating_mw, programme.most(price), price)
    if not bids:
        return price
    if (fills := bids.called("down") > 0).any():
        price = programme.most(price) + programme.most(
            (bids.price[fills] / bids.called("down")[fills, None]).max(axis=0, initial=0.0)
        )
    is_up, is_down = (bids.products[way][:, None] > 0 for way in ("up", "down"))
    is_helped = ~is_down | (is_up & (table.high_mw < rating_mw))
    return np.asarray(price + (bids.price * is_helped).max(axis=0, initial=0.0))


def _worth_under_ramps(programme: Programme, site: Site, stores: Sequence[Record]) -> Numbers:
    """A full store that loses energy need not slow down before a cheap step, so that can pay at any price."""
    if not any(record["ramp_mw"] < np.inf for record in stores):
        return 0.0
    prices = site.buy_price, site.sell_price
    return programme.most(np.maximum(*prices) + most_delivery_gain(site)) + programme.most(-np.minimum(*prices))


def _forbid_burning(programme: Programme, store: Planned, parts: StoreParts, waste_price: Floats) -> None:
    """A store never charges and discharges at once, though its losses would then use up energy."""
    lost, rating_mw = 1 / store.round_trip - 1, store.record["power_mw"]
    programme.choose("charge or discharge", parts.charge, parts.discharge, (rating_mw, rating_mw), waste_price * lost)
