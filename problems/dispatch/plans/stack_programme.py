"""One store's energy and reserves as a programme in stages, for the interior-point kernel.

Powers count in the store's rating, and energy from its lowest SOC. Each term is a vector of factors on one step's
variables. `highs/reserve_rows.py` states the same for HiGHS.
"""

from typing import Any, NamedTuple

import numpy as np

from kernels.stages.interior_point import Stages, maximise
from kernels.stages.stage_system import Shape
from kernels.state import Floats, Record, Site
from problems.dispatch.highs.connection_rows import pays_to_curtail
from problems.dispatch.reserves import Bids

_GAP = 1e-3  # as a share of what the store typically earns; the exact plan for the energy then closes part of it
_ROOM = 1e-6  # added to every limit, since the method needs an inside
_TRADING_SHARE = 0.1  # of the mean price: about what trading earns a MW in an hour
_DUST = 1e-3  # a share of the rating below which nothing is bid


class Stack(NamedTuple):
    held_mw: Floats
    bound: float  # on cash less wear


class Terms(NamedTuple):
    """A step's variables, and what follows from them."""

    before: Floats  # the stored energy
    after: Floats
    held: Floats  # a term for each product
    charge: Floats
    discharge: Floats
    curtailed: Floats  # this and the next two are 0 where the site has no use for them
    imported: Floats
    discharged: Floats  # the energy so far
    by_morning: Floats  # the same at the day's start, under a limit for each day
    own: int
    states: int


def fits_stages(site: Site) -> bool:
    """Whether the settlement has no either-or choice, and no load can fail."""
    if site.export_premium.any() or (site.must_run and pays_to_curtail(site).any()):
        return False
    return bool((site.load_mw - site.generation_mw).max() <= site.import_limit_mw)


def _terms(site: Site, record: Record, bids: Bids) -> Terms:
    """Under a cycle limit, the energy discharged so far is a second state, and the discharge follows from it."""
    has_day_limit = bool(np.isfinite(record["day_limit_mwh"]))
    is_limited, step_h = has_day_limit or bool(np.isfinite(record["allowance_mwh"])), site.step_h
    has = not is_limited, bool(site.generation_mw.any()), bool((site.buy_price > site.sell_price).any())
    own, states = sum(has), 1 + is_limited
    each = np.eye(own + 2 * states + len(bids.products) + has_day_limit)
    nothing, own_terms = np.zeros(len(each)), iter(each[:own])
    discharge, curtailed, imported = (next(own_terms) if is_used else nothing for is_used in has)
    before, held, after, discharged = each[own], each[own + states :][: len(bids.products)], each[-states], nothing
    by_morning = each[-states - 1] if has_day_limit else nothing
    called_up, called_down = bids.called("up") @ held, bids.called("down") @ held
    if is_limited:
        discharged = each[-1]
        discharge = (discharged - each[own + 1]) / step_h - called_up
    stored = after - (1 - record["leak"]) * before + (discharge + called_up) * step_h / record["discharge_efficiency"]
    charge = stored / (record["charge_efficiency"] * step_h) - called_down
    return Terms(before, after, held, charge, discharge, curtailed, imported, discharged, by_morning, own, states)


def _store_rows(terms: Terms, record: Record, bids: Bids, window: Any) -> list[tuple[Floats, Any]]:
    """Each row is a term and its upper limit."""
    products, held, power = bids.products, terms.held, terms.discharge - terms.charge
    room_up, room_down = (products[way] * products["headroom"] @ held for way in ("up", "down"))
    backing_up = products["up"] * products["duration_h"] / record["discharge_efficiency"] @ held
    backing_down = products["down"] * products["duration_h"] * record["charge_efficiency"] @ held
    rows = [(-terms.discharge, 0.0), (-terms.charge, 0.0), (terms.charge + terms.discharge, 1.0)]
    rows += [(power + room_up, 1.0), (room_down - power, 1.0)]
    rows += [(backing_up - terms.after, 0.0), (terms.after + backing_down, window)]
    rows += [(backing_up - terms.before, 0.0), (terms.before + backing_down, window)]
    for product, term, most in zip(products, held, bids.most_mw / record["power_mw"], strict=True):
        rows.append((-term, 0.0))
        if not (product["up"] and product["down"] and most.min() * product["headroom"] >= 1):  # else the rating does it
            rows.append((term, most))
    if np.isfinite(record["allowance_mwh"]):
        rows.append((terms.discharged, max(record["allowance_mwh"], 0.0) / record["power_mw"]))
    return rows


def _day_rows(terms: Terms, site: Site, record: Record) -> list[tuple[Floats, Any]]:
    """What is discharged so far only rises, so these bind in each day's first and last step."""
    if not terms.by_morning.any():
        return []
    most_mwh = np.full(len(site.hour), record["day_limit_mwh"])
    most_mwh[: site.day_starts[1]] = max(record["today_mwh"], 0.0)
    discharged_before = np.roll(terms.before, 1)
    return [
        (-terms.by_morning, 0.0),
        (terms.by_morning - discharged_before, 0.0),
        (terms.discharged - terms.by_morning, most_mwh / record["power_mw"]),
    ]


def _connection_rows(terms: Terms, site: Site, bids: Bids, unit_mw: float) -> list[tuple[Floats, Any]]:
    generation, net = site.generation_mw / unit_mw, (site.generation_mw - site.load_mw) / unit_mw
    power, up, down = (
        terms.discharge - terms.charge,
        bids.products["up"] @ terms.held,
        bids.products["down"] @ terms.held,
    )
    flow = power - terms.curtailed  # the grid flow less `net`
    wanted: list[tuple[Floats, Any, Any]] = [  # each with the most that its term can be anyway
        (flow + up, site.export_limit_mw / unit_mw - net, 1.0),
        (down - flow, site.import_limit_mw / unit_mw + net, 1.0 + generation),
        (power + up, site.storage_export_limit_mw / unit_mw + np.maximum(-net, 0.0), 1.0),
        (down - power, site.storage_import_limit_mw / unit_mw + np.maximum(net, 0.0), 1.0),
    ]
    if not site.grid_charging:
        wanted += [(-flow, generation, 1.0 + generation), (-power, np.maximum(net, 0.0), 1.0)]
    rows: list[tuple[Floats, Any]] = [
        (term, np.minimum(limit, reach + 1)) for term, limit, reach in wanted if np.any(limit < reach)
    ]
    if terms.curtailed.any():
        useful = np.where(pays_to_curtail(site), generation, np.maximum(net + 1 - site.export_limit_mw / unit_mw, 0.0))
        rows += [(-terms.curtailed, 0.0), (terms.curtailed, np.minimum(useful, generation))]
    if terms.imported.any():
        rows += [(-terms.imported, 0.0), (-flow - terms.imported, net), (terms.imported, generation - net + 1)]
    return rows


def best_stack(site: Site, record: Record, capacity_mwh: Any, bids: Bids, end_price: float) -> Stack | None:
    """The reserves that earn most together with trading, or None if the method fails.

    `capacity_mwh` is a number or one for each step. A MWh that could be discharged at the end fetches `end_price`.
    """
    unit_mw, steps, terms = float(record["power_mw"]), len(site.hour), _terms(site, record, bids)
    window = (record["soc_max"] - record["soc_min"]) * capacity_mwh / unit_mw
    start = (record["soc"] - record["soc_min"]) * record["capacity_mwh"] / unit_mw
    rows = _store_rows(terms, record, bids, np.maximum(window, start * (np.arange(steps) == 0)))
    rows += _day_rows(terms, site, record) + _connection_rows(terms, site, bids, unit_mw)
    matrix, limit = np.array([term for term, _ in rows]), np.empty((len(rows), steps))
    for row, (_, value) in enumerate(rows):
        limit[row] = value + _ROOM
    limit[:, 0] -= matrix @ terms.before * start

    worth, gain = bids.worth(site, record["wear_per_mwh"]), np.zeros((len(terms.after), steps))
    prices = (
        (terms.discharge - terms.charge, site.sell_price),
        (terms.discharge, -record["wear_per_mwh"]),
        (terms.curtailed, -site.sell_price - site.premium),
        (terms.imported, site.sell_price - site.buy_price),
        *zip(terms.held, worth + bids.bonus(site), strict=True),
    )
    for term, price in prices:
        for variable in np.flatnonzero(term):
            gain[variable] += term[variable] * price
    gain[:, -1] += terms.after * end_price * record["discharge_efficiency"] / site.step_h
    reserve_worth = np.maximum(worth * bids.most_mw / unit_mw, 0.0).max(axis=0).mean()
    mean_price = np.abs(site.buy_price).mean()
    money = max(mean_price, reserve_worth) or 1.0
    typical = max((_TRADING_SHARE * mean_price + reserve_worth) / money, _TRADING_SHARE) * steps

    highest = (terms.discharge if terms.states == 1 else 0.0) + terms.held.sum(axis=0) + terms.after * np.max(window)
    highest += (terms.curtailed + terms.imported) * (1 + max(site.generation_mw.max(), site.load_mw.max()) / unit_mw)
    highest += (terms.discharged + terms.by_morning) * min(record["allowance_mwh"] / unit_mw, 2 * steps * site.step_h)
    stages = Stages(matrix, limit, gain / money, highest, _shape(terms, site, bids))
    values, bound = maximise(stages, _GAP * typical)
    if not np.isfinite(bound):
        return None
    held = values[terms.own + terms.states :][: len(bids.products)]
    held_mw = np.minimum(np.where(held > _DUST, held, 0.0) * unit_mw, bids.most_mw)
    given = site.sell_price @ (site.generation_mw - site.load_mw) + site.premium @ site.generation_mw
    return Stack(held_mw, ((bound * money + gain[:, 0] @ terms.before * start) * unit_mw + given) * site.step_h)


def _shape(terms: Terms, site: Site, bids: Bids) -> Shape:
    block = bids.block
    if terms.by_morning.any():
        block = np.vstack((block, np.repeat(site.day_starts[:-1], np.diff(site.day_starts))))
    (count, steps), states = block.shape, terms.states
    closes = np.zeros((steps, count + 2 * states), bool)
    closes[:-1, states:-states] = (block[:, 1:] != block[:, :-1]).T
    closes[:, :states] = closes[-1] = True
    return Shape(terms.own, tuple(range(states)), tuple(range(count + 2 * states)), closes)
