"""A store in the programme: its energy balance, SOC window, ratings, power curves, ramp and limits on cycles."""

from typing import NamedTuple

import numpy as np

from kernels.state import CHARGE_CURVE, DISCHARGE_CURVE, Course, Floats, Ints, Record, Site
from problems.dispatch.rows.layout import Layout
from problems.programme.builder import Programme
from problems.programme.linear import Linear, Numbers, as_linear

_LEAST_CHARGE = 1e-5  # of the rating: a course that allows none would leave the method no inside
_RETURN_H = 6  # in which a store that starts outside its SOC window is planned back into it


class Size(NamedTuple):
    """By step. Each term is a constant, or holds variables where the size is sought or the state is not yet known."""

    power_mw: Linear
    capacity_mwh: Linear
    start_mwh: tuple[float, float]  # the least and the most energy with which a plan may start
    below_mwh: Linear = Linear()  # how far that lies outside the SOC window
    above_mwh: Linear = Linear()
    growth: Numbers = 1.0  # the capacity over that of the step before


class StoreParts(NamedTuple):
    """By step, and `start` by plan. Energy counts from the store's lowest SOC."""

    charge: Linear
    discharge: Linear
    start: Linear
    before: Linear
    after: Linear
    window: tuple[Linear, Linear]  # the least and the most energy at the step's end,
    window_before: tuple[Linear, Linear]  # and the same at its start, as far as that can be had
    most_charge_mw: Numbers
    most_discharge_mw: Numbers

    @property
    def power(self) -> Linear:
        return self.discharge - self.charge


class Planned(NamedTuple):
    """A store as a plan takes it to be."""

    record: Record
    course: Course
    size: Size

    @property
    def window(self) -> tuple[Numbers, Numbers]:
        """The lowest and the highest SOC."""
        record, course, _ = self
        return (course.soc_min, course.soc_max) if len(course.soc_min) else (record["soc_min"], record["soc_max"])

    @property
    def lowest_soc(self) -> float:
        return float(min(np.min(self.window[0]), self.record["soc"]))

    @property
    def round_trip(self) -> float:
        return float(self.record["charge_efficiency"] * self.record["discharge_efficiency"])


def as_it_stands(record: Record, course: Course, *, cyclic: bool = False) -> Planned:
    """With the capacity that `course` foresees. A plan that is `cyclic` chooses its own start."""
    growth: Numbers = 1.0
    capacity_mwh, soc = record["capacity_mwh"], record["soc"]
    if len(course.capacity_mwh):
        capacity_mwh = course.capacity_mwh
        growth = capacity_mwh / np.append(capacity_mwh[0], capacity_mwh[:-1])
    size = Size(as_linear(record["power_mw"]), as_linear(capacity_mwh), (0.0, 0.0), growth=growth)
    store = Planned(record, course, size)
    if cyclic:
        return store
    first_mwh, low, high = (np.ravel(each)[0] for each in (capacity_mwh, *store.window))
    start_mwh = (soc - store.lowest_soc) * first_mwh
    below, above = (as_linear(gap * first_mwh if gap > 1e-9 else 0.0) for gap in (low - soc, soc - high))
    return store._replace(size=size._replace(start_mwh=(start_mwh, start_mwh), below_mwh=below, above_mwh=above))


def add_store(
    programme: Programme,
    layout: Layout,
    site: Site,
    store: Planned,
    room_mw: Numbers,
    called: tuple[Linear, Linear] = (Linear(), Linear()),
) -> StoreParts:
    """The variables are the discharge and the stored energy. The charge follows from the balance:

        after = floor + keep·(before − floor) + (η_charge·(charge + down) − (discharge + up) / η_discharge)·dt

    `room_mw` is the most discharge that anything can take. `called` is the power `up` and `down` that activation moves.
    """
    record, course, size = store
    steps, base, rating_mw = programme.steps, store.lowest_soc, size.power_mw.highest
    floor, ceiling = (size.capacity_mwh * (soc - base) for soc in store.window)
    lowest, highest, starts_outside = floor, ceiling, np.any((size.below_mwh + size.above_mwh).highest)
    if starts_outside:
        still_outside = _still_outside(programme, 1, site.step_h)
        lowest, highest = floor - size.below_mwh * still_outside, ceiling + size.above_mwh * still_outside
    low, high = np.empty((2, len(steps) + len(programme.first_steps)))
    low[: len(steps)], high[: len(steps)] = np.maximum(lowest.lowest, 0.0), highest.highest
    low[len(steps) :], high[len(steps) :] = size.start_mwh
    energy = programme.variables("stored energy", np.append(steps, programme.first_steps), low=low, high=high)
    after, start = energy[steps], energy[np.arange(len(steps), len(low))]
    before = energy[np.where(layout.previous >= 0, layout.previous, len(steps) + programme.span)] * size.growth
    programme.at_most("SOC floor", lowest, after)
    programme.at_most("SOC ceiling", after, highest)

    keep = (1 - record["leak"]) / np.maximum(size.growth, 1.0)  # new cells come empty
    kept = floor + (before - floor) * keep
    if len(course.soc_min) or starts_outside:
        kept += _skipped_energy(programme, high.max())
    most_charge_mw = np.maximum(-course.low_mw, _LEAST_CHARGE * rating_mw) if len(course.low_mw) else rating_mw
    most_discharge_mw = np.minimum(course.high_mw if len(course.high_mw) else rating_mw, room_mw)
    discharge, (up, down) = programme.variable("discharge", high=most_discharge_mw), called
    stored = (after - kept) / site.step_h + (discharge + up) / record["discharge_efficiency"]
    charge = stored / record["charge_efficiency"] - down
    programme.at_most("charge is not negative", -charge, 0.0)
    programme.at_most("rating", charge + discharge, size.power_mw)
    programme.at_most("lower charge rating", charge, most_charge_mw, where=most_charge_mw < rating_mw)
    window = window_before = lowest, highest
    if len(course.soc_min) or starts_outside:
        window_before = _window_before(programme, layout, store, site.step_h)
    return StoreParts(charge, discharge, start, before, after, window, window_before, most_charge_mw, most_discharge_mw)


def _still_outside(programme: Programme, steps_done: int, step_h: float) -> Floats:
    """The share of its way back into the SOC window that a store may have left, so many steps after each one starts."""
    hours = (programme.steps + steps_done - programme.first_steps[programme.span]) * step_h
    return np.asarray(np.maximum(1 - hours / _RETURN_H, 0.0))


def _window_before(programme: Programme, layout: Layout, store: Planned, step_h: float) -> tuple[Linear, Linear]:
    """A new season's window may lie wholly beside the old one, and a plan may start outside both."""
    size, (low, high) = store.size, (np.broadcast_to(each, len(programme.steps)) for each in store.window)
    before = np.where(layout.previous >= 0, layout.previous, programme.steps)
    low, high = np.minimum(low, high[before]), np.maximum(high, low[before])
    outside = _still_outside(programme, 0, step_h)
    floor, ceiling = (size.capacity_mwh * (soc - store.lowest_soc) for soc in (low, high))
    return floor - size.below_mwh * outside, ceiling + size.above_mwh * outside


def _skipped_energy(programme: Programme, most_mwh: float) -> Linear:
    """Where a narrower SOC window is out of reach, a plan may skip the gap, at a price that nothing else is worth."""
    gained, lost = (
        programme.variable(f"energy {how} to reach the window", high=most_mwh) for how in ("gained", "lost")
    )
    programme.gain(gained + lost, -2 * programme.penalty)
    return gained - lost


def add_power_curves(programme: Programme, store: Planned, parts: StoreParts) -> None:
    """Keep each power under the lines of its curve's concave envelope, at the SOC with which the step starts."""
    record, base, (floor, ceiling) = store.record, store.lowest_soc, store.window
    capacity_mwh = store.course.capacity_mwh if len(store.course.capacity_mwh) else record["capacity_mwh"]
    for table, power in ((CHARGE_CURVE, parts.charge), (DISCHARGE_CURVE, parts.discharge)):
        points = record["table_points"][table]
        if not points:
            continue
        soc = floor + (parts.before / capacity_mwh + base - floor) * (1 - record["leak"])
        curve_soc, curve_share = record["table_x"][table, :points], record["table_y"][table, :points]
        corners = np.unique(np.clip([0.0, *curve_soc, 1.0], base, max(np.max(ceiling), record["soc"])))
        most_mw, at = np.interp(corners, curve_soc, curve_share) * record["power_mw"], 0
        while at + 1 < len(corners):
            slopes = (most_mw[at + 1 :] - most_mw[at]) / (corners[at + 1 :] - corners[at])
            slope = slopes.max()
            if slope or most_mw[at] < record["power_mw"]:
                programme.at_most("power curve", power, (soc - corners[at]) * slope + most_mw[at])
            at += 1 + int(np.flatnonzero(slopes == slope)[-1])


class LastPower(NamedTuple):
    """By plan: what the store did just before it."""

    charge: Linear = Linear()
    discharge: Linear = Linear()


def add_ramp(programme: Programme, layout: Layout, site: Site, record: Record, parts: StoreParts) -> LastPower:
    """|power − the step before's| ≤ ramp. A plan starts from rest, and a daily one from what the store last did.

    That is given as a cap with a high reward, so that the plan has a solution whatever its forecast leaves the store.
    """
    last, follows = LastPower(), layout.previous >= 0
    if np.isinf(record["ramp_mw"]):
        return last
    first = np.flatnonzero(~follows)
    if layout.is_daily:
        last = LastPower(*(programme.variables(f"last {way}", first, high=record["power_mw"]) for way in last._fields))
        programme.gain(last.charge + last.discharge, programme.most(programme.penalty)[first] * site.step_h, first)
    # The energy after the step before is that before this one. Naming it so spares the solver a slot.
    previous, factors = np.where(follows, layout.previous, programme.steps), dict(parts.power.factors)
    on_after = np.broadcast_to(factors.pop(parts.after.slot), len(previous))[previous]
    earlier = Linear(factors, parts.power.constant)[previous] + Linear({parts.before.slot: on_after})
    at_start = parts.power[first] - last.discharge + last.charge
    for sign in (1.0, -1.0):
        programme.at_most("ramp", (parts.power - earlier) * sign, record["ramp_mw"], where=follows)
        programme.not_above("ramp at the start", first, at_start * sign, record["ramp_mw"])
    return last


def limit_cycles(
    programme: Programme, layout: Layout, record: Record, discharged_mwh: Linear
) -> tuple[Linear | None, Linear | None]:
    """Return, by step, the sums of the whole plan and of the day, where those are limited."""
    year_mwh = day_mwh = None
    if np.isfinite(record["allowance_mwh"]):
        most_mwh = np.inf if layout.is_daily else max(record["allowance_mwh"], 0.0)
        year_mwh = _limit_sum(programme, "discharge in all", discharged_mwh, 0 * layout.day, most_mwh)
    if np.isfinite(record["day_limit_mwh"]):
        is_today = (layout.day == layout.day[0]) & (not layout.is_daily)
        most_mwh = np.where(is_today, max(record["today_mwh"], 0.0), record["day_limit_mwh"])
        day_mwh = _limit_sum(programme, "discharge in a day", discharged_mwh, layout.day, most_mwh)
    return year_mwh, day_mwh


def _limit_sum(programme: Programme, name: str, discharged_mwh: Linear, label: Ints, most_mwh: Numbers) -> Linear:
    """Limit the sum over the steps with the same `label`. Return, by step, the sum that it counts towards."""
    group, last = programme.groups(label)
    possible_mwh = np.bincount(group, np.broadcast_to(discharged_mwh.highest, len(group)))
    most_mwh = np.minimum(np.broadcast_to(most_mwh, len(group))[last], possible_mwh)
    return programme.total(name, last, (discharged_mwh, group), high=most_mwh)[group]
