"""Dispatch as a linear programme for HiGHS: several stores, demand charges, power curves, buy below sell."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from kernels.exact.exact_dispatch import WINDOW_PENALTY
from kernels.state import CHARGE_CURVE, DISCHARGE_CURVE, Course, Floats, Ints, Record, Site
from problems.dispatch.highs.connection_rows import (
    Connection,
    add_connection,
    crossed_steps,
    pays_to_waste,
    reach_of,
    unit_mw,
)
from problems.dispatch.highs.programme import Programme, Solution
from problems.dispatch.highs.reserve_rows import (
    Held,
    activation_terms,
    add_held,
    keep_connection_free,
    keep_store_ready,
)
from problems.dispatch.reserves import Bids, Sale
from problems.dispatch.settlement import settle

_MOST_STEPS_TO_BRANCH = 1000  # with reserves; branching on a year of them takes minutes
MOST_SWITCHES = 150  # up to this many either-or choices, they are made exactly


class Boundary(NamedTuple):
    """What a span inherits from the past and leaves to the future."""

    peaks_mw: Floats | None = None  # each of the site's peaks so far
    end_price: Sequence[float] | None = None  # for each store, what a MWh left over fetches
    cyclic: bool = False  # the span follows itself, so each store ends at the SOC at which it starts
    exact: bool = False  # HiGHS is asked wherever the kernels would only come near


ALONE = Boundary()


class Schedule(NamedTuple):
    power_mw: Floats  # store by step
    bound: float  # on cash less wear and penalties
    start_soc: Floats  # of each store
    sale: Sale | None = None


class Room(NamedTuple):
    """A store's limits in each step and in the programme's unit. Energy counts from the lowest SOC of any step."""

    floor: Floats
    ceiling: Floats
    charge: Floats
    discharge: Floats
    health: Floats  # capacity over that at the start
    start: float
    lowest_soc: float
    size: float


class Flows(NamedTuple):
    """The columns of one store."""

    charge: Ints
    discharge: Ints
    stored: Ints


def _room(record: Record, course: Course, count: int, unit: float) -> Room:
    def by_step(values: Floats, otherwise: str) -> Floats:
        return values if len(values) else np.full(count, record[otherwise])

    soc_min, soc_max = by_step(course.soc_min, "soc_min"), by_step(course.soc_max, "soc_max")
    size, lowest = record["capacity_mwh"] / unit, float(soc_min.min())
    return Room(
        floor=(soc_min - lowest) * size,
        ceiling=(soc_max - lowest) * size,
        charge=by_step(-course.low_mw, "power_mw") / unit,
        discharge=by_step(course.high_mw, "power_mw") / unit,
        health=by_step(course.capacity_mwh, "capacity_mwh") / record["capacity_mwh"],
        start=(record["soc"] - lowest) * size,
        lowest_soc=lowest,
        size=size,
    )


def _reaching_start(room: Room) -> tuple[Floats, Floats]:
    """The floor and the ceiling, with the first window widened to a start that lies outside it."""
    first = np.logical_and.accumulate((room.floor == room.floor[0]) & (room.ceiling == room.ceiling[0]))
    floor = np.where(first, np.minimum(room.floor, room.start), room.floor)
    return floor, np.where(first, np.maximum(room.ceiling, room.start), room.ceiling)


def _add_store(lp: Programme, site: Site, record: Record, room: Room, held: Held | None, *, cyclic: bool) -> Flows:
    """A store's flows and its energy balance.

    stored_t = floor + keep·(stored_t−1 − floor) + (η_charge·charge_t − discharge_t / η_discharge)·dt / health_t
    """
    count, step_h = len(site.hour), site.step_h
    floor, ceiling = (room.floor, room.ceiling) if cyclic else _reaching_start(room)
    flows = Flows(
        charge=lp.columns(count, high=room.charge),
        discharge=lp.columns(count, high=room.discharge, gain=-record["wear_per_mwh"] * step_h),
        stored=lp.columns(count, low=floor, high=ceiling),
    )
    follows = (np.arange(count) > 0) | cyclic
    diluted = np.minimum(np.append(1.0, room.health[:-1]) / room.health, 1.0)  # new cells come empty
    keep = (1 - record["leak"]) * diluted
    terms = [
        (flows.stored, 1.0),
        (np.roll(flows.stored, 1), -keep * follows),
        (flows.charge, -record["charge_efficiency"] * step_h / room.health),
        (flows.discharge, step_h / record["discharge_efficiency"] / room.health),
    ]
    terms += activation_terms(held, record, step_h, room.health) if held else []
    # Where a narrower window is out of reach, the programme may skip the gap at a price.
    for gap, sign in ((floor - np.roll(floor, 1), -1.0), (np.roll(ceiling, 1) - ceiling, 1.0)):
        if (narrows := np.maximum(gap, 0.0) * follows).any():
            terms.append((lp.columns(count, high=narrows, gain=-WINDOW_PENALTY * site.unserved_penalty), sign))
    kept = (1 - keep) * np.minimum(room.floor, floor) + keep * room.start * ~follows
    lp.rows(terms, kept, kept)
    return flows


def solve_dispatch(
    site: Site, stores: Record, courses: Sequence[Course], boundary: Boundary = ALONE, bids: Bids | None = None
) -> Schedule:
    """The schedule that earns most after wear and penalties, and a bound on that, which is exact with few switches."""
    power_mw = float(stores["power_mw"].sum())
    unit, lp = unit_mw(site, power_mw), Programme()
    rooms = [_room(record, course, len(site.hour), unit) for record, course in zip(stores, courses, strict=True)]
    held = add_held(lp, site, stores[0], bids, unit) if bids else None
    flows = [
        _add_store(lp, site, record, room, held, cyclic=boundary.cyclic)
        for record, room in zip(stores, rooms, strict=True)
    ]
    charges, discharges = [own.charge for own in flows], [own.discharge for own in flows]
    most_up_mw = np.minimum(bids.products["up"] @ bids.most_mw, 2 * power_mw) if bids else 0.0
    connection = add_connection(lp, site, charges, discharges, power_mw, unit, boundary.peaks_mw, most_up_mw)
    if held:
        keep_store_ready(lp, held, stores[0], flows[0], rooms[0].ceiling, rooms[0].health, rooms[0].start, unit)
        keep_connection_free(lp, held, site, flows[0], connection, unit)
    directions, burning = [], _may_burn(site, power_mw)
    for k, (record, room, own) in enumerate(zip(stores, rooms, flows, strict=True)):
        _add_curves(lp, record, room, own, unit, cyclic=boundary.cyclic)
        if np.isfinite(record["allowance_mwh"]):
            _limit_cycles(lp, own, held, slice(None), record["allowance_mwh"] / unit / site.step_h)
        for first, last in pairwise(site.day_starts) if np.isfinite(record["day_limit_mwh"]) else ():
            most_mwh = record["day_limit_mwh" if first else "today_mwh"]
            _limit_cycles(lp, own, held, slice(first, last), most_mwh / unit / site.step_h)
        if boundary.end_price:
            lp.reward(own.stored[-1], boundary.end_price[k] * record["discharge_efficiency"] * room.health[-1])
        rating = record["power_mw"] / unit
        directions.append(lp.either(own.charge[burning], rating, own.discharge[burning], rating))
        others = [(charge[burning], -1.0) for charge in charges if charge is not own.charge]
        lp.rows([(own.discharge[burning], 1.0), *others], high=(site.export_limit_mw + site.load_mw[burning]) / unit)
    switches = np.concatenate([*(each.columns for each in (connection.selling, *connection.others)), *directions])
    exact = len(switches) <= MOST_SWITCHES and not (bids and len(site.hour) > _MOST_STEPS_TO_BRANCH)
    if exact:
        lp.make_whole(switches)

    def powers_mw(values: Floats) -> Floats:
        return np.array([_net_power(record, own, values) for record, own in zip(stores, flows, strict=True)]) * unit

    values, bound = lp.solve()
    if not boundary.cyclic:
        for record, room, own in zip(stores, rooms, flows, strict=True):
            values = _return_to_window(lp, record, room, own, values, site.step_h)
    if not exact:
        values = _take_sides(lp, site, connection, switches, values, powers_mw(values), burning)
    ends = [room.lowest_soc + values[own.stored[-1]] / room.size for room, own in zip(rooms, flows, strict=True)]
    schedule = Schedule(powers_mw(values), bound * unit, np.array(ends) if boundary.cyclic else stores["soc"].copy())
    if not (bids and held):
        return schedule
    held_mw = np.clip(values[held.columns] * unit, 0.0, bids.most_mw)
    bonus = float((held_mw @ bids.bonus(site)).sum()) * site.step_h  # on less than was sold, if that is all it can keep
    return schedule._replace(bound=schedule.bound - bonus, sale=Sale(bids, held_mw, courses[0]))


def _limit_cycles(lp: Programme, flows: Flows, held: Held | None, steps: slice, most: float) -> None:
    terms = [(flows.discharge, 1.0), *(held.way("up", held.products["activation"]) if held else ())]
    factors = np.repeat([factor for _, factor in terms], len(flows.discharge[steps]))
    lp.row(np.concatenate([columns[steps] for columns, _ in terms]), factors, high=max(most, 0.0))


def _may_burn(site: Site, power_mw: float) -> Any:
    """The steps in which the programme, left alone, might charge and discharge at once.

    That pays where using up energy does, and before such a step where the connection cannot take a discharge.
    """
    wasting = pays_to_waste(site, power_mw)
    is_blocked = np.minimum(site.export_limit_mw + site.load_mw, site.inverter_mw - site.coupled_mw) < power_mw
    return crossed_steps(site, reach_of(site, power_mw)) | wasting | (is_blocked & wasting.any())


def _take_sides(
    lp: Programme, site: Site, connection: Connection, columns: Ints, values: Floats, power_mw: Floats, burning: Any
) -> Floats:
    """Solve again with each either-or choice made as the settlement and the stores make it for the relaxed plan."""
    storage_mw = power_mw.sum(axis=0)
    grid_mw = settle(site, storage_mw).grid_mw
    sides = [each.side(grid_mw, storage_mw) for each in (connection.selling, *connection.others)]
    settled = np.concatenate([*sides, *(power_mw[:, burning] <= 0)]).astype(float)
    choices = [(settled, settled)]
    if len(selling := connection.selling.columns):
        in_turns = np.diff(np.floor(np.cumsum(values[selling]) + 0.5), prepend=0.0)  # rounds so that the shares add up
        free = np.ones(len(columns) - len(selling))
        choices.append((np.append(in_turns, 0 * free), np.append(in_turns, free)))
    best, gain = max((lp.solve_within(columns, low, high) for low, high in choices), key=lambda trial: trial.gain)
    return best if gain > -np.inf else values


def _return_to_window(lp: Programme, record: Record, room: Room, flows: Flows, values: Floats, step_h: float) -> Floats:
    """A store that starts outside its window may move only towards it, and once inside it stays.

    That is no linear limit, so try a few steps by which to be back, read off the plan that `values` holds.
    """
    gap, steps = max(room.floor[0] - room.start, room.start - room.ceiling[0]), np.arange(len(flows.stored))
    if gap <= 1e-9 * room.size:
        return values
    if room.start < room.floor[0]:
        towards, away, rating, efficiency = flows.charge, flows.discharge, room.discharge, record["charge_efficiency"]
    else:
        towards, away, rating, efficiency = (
            flows.discharge,
            flows.charge,
            room.charge,
            1 / record["discharge_efficiency"],
        )
    moved = np.cumsum(values[towards]) * step_h * efficiency
    floor, ceiling = _reaching_start(room)
    widened = (floor < room.floor) | (ceiling > room.ceiling)

    def back_by(step: int) -> Solution:
        inside = steps >= step
        low = np.append(np.where(inside, room.floor, floor), np.zeros(len(steps)))
        high = np.append(np.where(inside, room.ceiling, ceiling), np.where((steps > step) | ~widened, rating, 0.0))
        return lp.solve_within(np.append(flows.stored, away), low, high)

    # before the plan first moves away; when its moves towards add up to the gap; never
    choices = {*(np.flatnonzero(values[away] > 1e-9)[:1] - 1), int(np.searchsorted(moved, gap)), len(steps)} - {-1}
    found = back_by(max(sorted(choices), key=lambda step: back_by(step).gain)).values
    return found if len(found) else values


def _net_power(record: Record, flows: Flows, values: Floats) -> Floats:
    """The power in one direction that changes the stored energy as the programme did."""
    into, out = record["charge_efficiency"], record["discharge_efficiency"]
    drawn = values[flows.discharge] / out - values[flows.charge] * into
    return np.where(np.abs(drawn) < 1e-10, 0.0, drawn * np.where(drawn > 0, out, 1 / into))


def _add_curves(lp: Programme, record: Record, room: Room, flows: Flows, unit: float, *, cyclic: bool) -> None:
    """Keep power under each line that lies on or above its curve throughout the window; exact for a concave curve."""
    floor, start, rating = room.lowest_soc, record["soc"], record["power_mw"] / unit
    low, high = min(floor, start), max(floor + room.ceiling.max() / room.size, start)
    following = slice(0 if cyclic else 1, None)
    for table, columns in ((CHARGE_CURVE, flows.charge), (DISCHARGE_CURVE, flows.discharge)):
        points = record["table_points"][table]
        if not points:
            continue
        curve_soc, curve_share = record["table_x"][table, :points], record["table_y"][table, :points]
        soc = np.unique(np.clip([low, *curve_soc, high], low, high))
        power, at = np.interp(soc, curve_soc, curve_share) * rating, 0
        if not cyclic:
            first_soc = start - record["leak"] * max(start - floor, 0.0)
            lp.row(columns[:1], 1.0, high=float(np.interp(first_soc, soc, power)))
        while at + 1 < len(soc):
            slopes = (power[at + 1 :] - power[at]) / (soc[at + 1 :] - soc[at])
            slope = slopes.max()
            if slope or power[at] < rating:
                before = np.roll(flows.stored, 1)[following], -slope * (1 - record["leak"]) / room.size
                lp.rows([(columns[following], 1.0), before], high=power[at] + slope * (floor - soc[at]))
            at += 1 + int(np.flatnonzero(slopes == slope)[-1])
