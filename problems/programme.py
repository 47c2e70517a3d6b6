"""Dispatch as a linear programme for HiGHS: several stores, demand charges, power curves, buy below sell."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from kernels.state import CHARGE_CURVE, DISCHARGE_CURVE, Floats, Ints, Record, Site
from problems.linear import Programme
from problems.settling import step_months

_MOST_SWITCHES = 150  # up to this many either-or choices, they are made exactly


class Boundary(NamedTuple):
    """What a window inherits from the past and leaves to the future."""

    peaks_mw: Floats | None = None  # each month's highest import so far
    end_price: Sequence[float] | None = None  # for each store, what a MWh left over fetches


class Flows(NamedTuple):
    """The columns of one store."""

    charge: Ints
    discharge: Ints
    stored: Ints  # above the lowest SOC


def unit_mw(site: Site, power_mw: float) -> float:
    """Powers are counted in this, since the solver's tolerances are absolute."""
    return float(max(np.abs(site.generation_mw - site.load_mw).mean(), power_mw)) / 10 or 1.0


def _room_and_start(record: Record, unit: float) -> tuple[float, float]:
    """The window's width and the stored energy, both from `soc_min`."""
    size = record["capacity_mwh"] / unit
    return (record["soc_max"] - record["soc_min"]) * size, (record["soc"] - record["soc_min"]) * size


def _add_store(lp: Programme, site: Site, record: Record, unit: float) -> Flows:
    """A store's flows and its energy balance."""
    count, h, rating = len(site.hour), site.step_h, record["power_mw"] / unit
    room, start = _room_and_start(record, unit)
    flows = Flows(
        lp.columns(count, high=rating),
        lp.columns(count, high=rating, gain=-record["wear_per_mwh"] * h),
        lp.columns(count, low=min(start, 0.0), high=max(room, start)),
    )
    keep, first = 1 - record["leak"], np.arange(count) == 0
    moved = [(flows.charge, -record["charge_efficiency"] * h), (flows.discharge, h / record["discharge_efficiency"])]
    lp.rows(
        [(flows.stored, 1.0), *moved, (np.roll(flows.stored, 1), -keep * ~first)],
        start * keep * first,
        start * keep * first,
    )
    return flows


def add_connection(
    lp: Programme,
    site: Site,
    stores: Sequence[tuple[Ints, ...]],
    reach_mw: float,
    unit: float,
    peaks_mw: Floats | None = None,
) -> tuple[Ints, Ints]:
    """The grid flows and the balance, given each store's charge and discharge. Return export and import."""
    count, h, net = len(site.hour), site.step_h, site.generation_mw - site.load_mw
    most_out, most_in = most_flows(site, reach_mw)
    export = lp.columns(count, high=most_out / unit, gain=site.sell_price * h)
    back = lp.columns(count, high=most_in / unit, gain=-site.buy_price * h)
    most_lost = site.generation_mw
    if site.must_run:
        most_lost = np.clip(net + reach_mw - site.export_limit_mw, 0.0, most_lost)
    curtailed = lp.columns(count, high=most_lost / unit, gain=-site.premium * h)
    lp.offset += float(site.premium @ site.generation_mw) * h / unit
    terms = [(export, 1.0), (back, -1.0), (curtailed, 1.0)]
    terms += [term for flows in stores for term in ((flows[0], 1.0), (flows[1], -1.0))]
    short = np.maximum(-net - site.import_limit_mw, 0.0)
    if short.any():
        terms.append((lp.columns(count, high=short / unit, gain=-site.unserved_penalty * h), -1.0))
    lp.rows(terms, net / unit, net / unit)
    if site.demand_charge:
        months, month = np.unique(step_months(site), return_inverse=True)
        floor = 0.0 if peaks_mw is None else peaks_mw[months] / unit
        peaks = lp.columns(len(months), low=floor, gain=-site.demand_charge)
        lp.rows([(back, 1.0), (peaks[month], -1.0)], high=0.0)
    return export, back


def pays_to_waste(site: Site, reach_mw: float) -> Any:
    """The steps in which using up energy earns money: at a negative price, or where curtailing loses a premium."""
    at_the_limit = site.generation_mw - site.load_mw + reach_mw > site.export_limit_mw
    return (np.minimum(site.buy_price, site.sell_price) < 0) | (at_the_limit & (site.premium > 0))


def most_flows(site: Site, reach_mw: float) -> tuple[Floats, Floats]:
    """The most that each step can export and import."""
    gives_up = (not site.must_run) & (np.minimum(site.buy_price, site.sell_price) + site.premium < 0)
    net = site.generation_mw - site.load_mw
    most_in = np.where(gives_up, site.load_mw, -net) + reach_mw
    return np.clip(net + reach_mw, 0.0, site.export_limit_mw), np.clip(most_in, 0.0, site.import_limit_mw)


def solve_dispatch(site: Site, stores: Record, boundary: Boundary = Boundary()) -> tuple[Floats, float]:  # noqa: B008
    """The stores' powers, and a bound on cash less wear and penalties."""
    reach_mw = float(stores["power_mw"].sum())
    unit, lp = unit_mw(site, reach_mw), Programme()
    flows = [_add_store(lp, site, record, unit) for record in stores]
    export, back = add_connection(lp, site, flows, reach_mw, unit, boundary.peaks_mw)
    for k, (record, own) in enumerate(zip(stores, flows, strict=True)):
        _add_curves(lp, record, own, unit)
        if np.isfinite(record["allowance_mwh"]):
            lp.row(own.discharge, site.step_h, high=max(record["allowance_mwh"], 0.0) / unit)
        if boundary.end_price:
            lp.reward(own.stored[-1], boundary.end_price[k] * record["discharge_efficiency"])

    # Left alone, the programme would buy and sell at once where that pays, and burn energy at negative prices.
    most_out, most_in = most_flows(site, reach_mw)
    crossed = (site.buy_price < site.sell_price) & (most_out > 0) & (most_in > 0)
    burning = crossed | pays_to_waste(site, reach_mw)
    exact = crossed.sum() + burning.sum() * len(stores) <= _MOST_SWITCHES
    selling = _either(lp, export[crossed], most_out[crossed] / unit, back[crossed], most_in[crossed] / unit, exact)
    net = (site.generation_mw - site.load_mw)[crossed] / unit
    lp.rows(
        [(export[crossed], 1.0), (selling, -net), *((own.discharge[crossed], -1.0) for own in flows)], high=0.0
    )  # tightens
    for record, own in zip(stores, flows, strict=True):
        _either(
            lp, own.charge[burning], record["power_mw"] / unit, own.discharge[burning], record["power_mw"] / unit, exact
        )
    values, bound = lp.solve()
    for record, own in zip(stores, flows, strict=True):
        values = _return_to_window(lp, record, own, values, site.step_h, unit)
    if crossed.any() and not exact:
        net_out = values[export[crossed]] >= values[back[crossed]]
        in_turns = np.diff(np.floor(np.cumsum(values[selling]) + 0.5), prepend=0.0)  # rounds so that the shares add up
        trials = [lp.solve_within(selling, choice, choice) for choice in (net_out.astype(float), in_turns)]
        values = max(trials, key=lambda trial: trial[1])[0] if max(trial[1] for trial in trials) > -np.inf else values
    return np.array(
        [net_power(record, own, values) * unit for record, own in zip(stores, flows, strict=True)]
    ), bound * unit


def _return_to_window(lp: Programme, record: Record, flows: Flows, values: Floats, h: float, unit: float) -> Floats:
    """A store that starts outside its window may move only towards it, and once inside it stays.

    That is no linear limit, so try a few steps by which to be back, read off the plan that `values` holds.
    """
    room, start = _room_and_start(record, unit)
    gap, steps, rating = max(-start, start - room), np.arange(len(flows.stored)), record["power_mw"] / unit
    if gap <= 1e-9 * room:
        return values
    towards, away = (flows.charge, flows.discharge) if start < 0 else (flows.discharge, flows.charge)
    moved = (
        np.cumsum(values[towards])
        * h
        * (record["charge_efficiency"] if start < 0 else 1 / record["discharge_efficiency"])
    )

    def back_by(step: int) -> tuple[Floats, float]:
        inside = steps >= step
        low = np.append(np.where(inside, 0.0, min(start, 0.0)), np.zeros(len(steps)))
        high = np.append(np.where(inside, room, max(room, start)), np.where(steps > step, rating, 0.0))
        return lp.solve_within(np.append(flows.stored, away), low, high)

    # before the plan first moves away; when its moves towards add up to the gap; never
    choices = {*(np.flatnonzero(values[away] > 1e-9)[:1] - 1), int(np.searchsorted(moved, gap)), len(steps)} - {-1}
    return back_by(max(sorted(choices), key=lambda step: back_by(step)[1]))[0]


def net_power(record: Record, flows: Flows, values: Floats) -> Floats:
    """The power in one direction that changes the stored energy as the programme did."""
    into, out = record["charge_efficiency"], record["discharge_efficiency"]
    drawn = values[flows.discharge] / out - values[flows.charge] * into
    return np.where(np.abs(drawn) < 1e-10, 0.0, drawn * np.where(drawn > 0, out, 1 / into))


def _either(lp: Programme, one: Ints, one_high: Any, other: Ints, other_high: Any, whole: bool) -> Ints:
    """Columns that say how far each step belongs to `one` and not to `other`."""
    switch = lp.columns(len(one), high=1.0, whole=whole)
    lp.rows([(one, 1.0), (switch, -one_high)], high=0.0)
    lp.rows([(other, 1.0), (switch, other_high)], high=other_high)
    return switch


def _add_curves(lp: Programme, record: Record, flows: Flows, unit: float) -> None:
    """Keep power under each line that lies on or above its curve throughout the window; exact for a concave curve."""
    floor, start, size = record["soc_min"], record["soc"], record["capacity_mwh"] / unit
    low, high = min(floor, start), max(record["soc_max"], start)
    for table, columns in ((CHARGE_CURVE, flows.charge), (DISCHARGE_CURVE, flows.discharge)):
        points = record["table_points"][table]
        if not points:
            continue
        xs, ys = record["tables"][table, :, :points]
        soc = np.unique(np.clip([low, *xs, high], low, high))
        power, at = np.interp(soc, xs, ys) * record["power_mw"] / unit, 0
        lp.row(columns[:1], 1.0, high=float(np.interp(start - record["leak"] * max(start - floor, 0.0), soc, power)))
        while at + 1 < len(soc):
            slopes = (power[at + 1 :] - power[at]) / (soc[at + 1 :] - soc[at])
            slope = slopes.max()
            if slope or power[at] < record["power_mw"] / unit:
                terms = [(columns[1:], 1.0), (flows.stored[:-1], -slope * (1 - record["leak"]) / size)]
                lp.rows(terms, high=power[at] + slope * (floor - soc[at]))
            at += 1 + int(np.flatnonzero(slopes == slope)[-1])
