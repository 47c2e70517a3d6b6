"""A month's totals as terms of the dispatch programme, with the means to write a bill on them.

Terms here have a member for each plan and month, or for each plan, month and zone, in that order.
"""

from collections.abc import Callable
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from kernels.state import Floats, Ints
from problems.dispatch.rows.layout import Layout
from problems.operation.statement import Rates
from problems.programme.builder import Programme
from problems.programme.linear import Linear, Numbers, Variables, sum_of


class Meter(NamedTuple):
    """MW by step, as numbers or as terms."""

    imported: Any
    credited: Any  # the export that the utility pays for
    place: Ints  # the step of the data that each stands for


class Reference(NamedTuple):
    """A dispatch of all the data."""

    meter: Meter
    demand_mw: Floats  # billed, for each peak


class Meters(NamedTuple):
    planned: Meter
    seen_resting: Meter  # in the programme's steps, if the stores rest
    resting: Meter  # in all the data
    reference: Meter
    most_import_mw: Numbers  # in the programme's steps
    most_export_mw: Numbers


class _Change(NamedTuple):
    """What a plan adds to a total in each step, and the least and the most that this can be."""

    by_step: Linear
    low: Floats
    high: Floats


class MonthSums:
    def __init__(self, programme: Programme, layout: Layout, rates: Rates, meters: Meters) -> None:
        self.programme, self.rates, self._layout, self._meters = programme, rates, layout, meters
        self.plans, self.months, self.zones = (
            len(programme.first_steps),
            rates.clock.months_touched,
            len(rates.zones.prices),
        )
        self.handed_on: list[tuple[Linear, Linear]] = []
        self.sides: list[Any] = []  # all that the rows took from the reference
        self._at_reference: dict[Variables, Floats] = {}
        self.step = np.repeat(programme.last_steps, self.months)  # of each plan and month
        if not layout.is_daily:
            self.step[rates.zones.register // self.zones] = programme.steps

    def each_plan(self, values: Any) -> Floats:
        return np.tile(np.ravel(values), self.plans)

    def known(self, variables: Linear, at_reference: Floats) -> Linear:
        self._at_reference[variables.slot.variables] = self.each_plan(at_reference)
        return variables

    def at_reference(self, term: Linear) -> Floats:
        """For one plan. All have the same reference."""
        known = self._at_reference
        values = term.constant + sum(factor * slot.pick(known[slot.variables]) for slot, factor in term.factors.items())
        return np.asarray(values[: len(values) // self.plans])

    def total(self, name: str, per_hour: Callable[[Meter], Any], *, by_zone: bool = False) -> Linear:
        """It is what resting would give, plus what a plan changes, plus what the daily plans before it have changed."""
        programme, layout, meters, step_h = self.programme, self._layout, self._meters, self.rates.site.step_h
        label = self.rates.zones.register // (1 if by_zone else self.zones)
        count = self.months * (self.zones if by_zone else 1)
        resting, reference = (
            np.bincount(label, per_hour(each), count) * step_h for each in (meters.resting, meters.reference)
        )
        seen_resting = per_hour(meters.seen_resting)
        corners = product((0.0, meters.most_import_mw), (0.0, meters.most_export_mw))
        extremes = [(per_hour(Meter(*corner, layout.place)) - seen_resting) * step_h for corner in corners]
        change = _Change((per_hour(meters.planned) - seen_resting) * step_h, np.min(extremes, 0), np.max(extremes, 0))
        own_label = label[layout.place]
        if not layout.is_daily:
            whole = self._summed(name, change, own_label, count)
            self._at_reference[whole.slot.variables] = (reference - resting)[np.unique(label)]
            return whole + resting
        followed = self._summed(name, change, np.where(layout.followed, own_label, -1), count)
        later = self._summed(f"later {name}", change, np.where(layout.followed, -1, own_label), count)
        self._at_reference |= {slot.variables: 0 * slot.variables.low for slot in (followed + later).factors}
        most = self.each_plan(np.bincount(label, minlength=count)) * np.abs(extremes).max()
        carried = programme.variables(f"earlier {name}", np.repeat(programme.last_steps, count), low=-most, high=most)
        self.handed_on.append((carried, followed))
        return self.known(carried, reference - resting) + followed + later + self.each_plan(resting)

    def _summed(self, name: str, change: _Change, label: Ints, count: int) -> Linear:
        """Only the sums to which a plan has steps get a variable."""
        group, last = self.programme.groups(label)
        if not len(last):
            return Linear()
        low, high = (np.bincount(group + 1, each)[1:] for each in (change.low, change.high))
        room = 0.01 * (high - low)  # the rows imply these bounds, and the method needs an inside
        sums = self.programme.total(name, last, (change.by_step, group), low=low - room, high=high + room)
        place = np.full(self.plans * count, -1)
        place[self.programme.span[last] * count + label[last]] = np.arange(len(last))
        return sums[np.maximum(place, 0)] * (place >= 0)

    def over_zones(self, term: Linear) -> Linear:
        return sum_of(term[np.arange(zone, len(self.step) * self.zones, self.zones)] for zone in range(self.zones))

    def over_months(self, term: Linear) -> Linear:
        return sum_of(term[np.arange(month, len(self.step), self.months)] for month in range(self.months))

    def pay(self, term: Linear, step: Ints | None = None) -> None:
        self.programme.gain(term, -1.0, self.step if step is None else step)

    def above_zero(self, name: str, term: Linear, step: Ints, gain: Numbers = 0.0) -> Linear:
        """max(term, 0), for a bill that it can lower by at most `gain` a unit."""
        part = self.programme.variables(name, step, high=np.maximum(term.highest, 0.0))
        return self._hold_to(self.known(part, np.maximum(self.at_reference(term), 0.0)), term, gain)

    def rolled_over(self, name: str, due: Linear, gain: Numbers) -> tuple[Linear, Linear]:
        """Where `due` is negative it becomes credit, which pays for later months. Return what is paid, and the credit.

        Paying early, while there is credit, can lower the bill by at most `gain` a unit.
        """
        at_reference = self.at_reference(due).reshape(self.months, -1)
        width, member = at_reference.shape[1], np.arange(self.plans * at_reference.size)
        owed = np.cumsum(at_reference, axis=0)
        most = np.cumsum(np.maximum(-due.lowest, 0.0).reshape(self.plans, self.months, width), axis=1)
        credit = self.programme.variables(name, np.repeat(self.step, width), high=most.ravel())
        self.known(credit, np.maximum.accumulate(np.maximum(owed, 0.0), axis=0) - owed)
        is_later = member // width % self.months > 0
        left = credit[member - width * is_later] * is_later - due
        return self._hold_to(credit, left, gain) - left, credit

    def _hold_to(self, part: Linear, term: Linear, gain: Numbers) -> Linear:
        """Keep `part` at max(term, 0). Where a larger one could lower the bill, that is an either-or choice.

        The side on which the reference lies is free, and the other is charged all that it could gain.
        """
        step, name = part.slot.variables.step, part.slot.variables.name
        self.programme.not_above(name, step, term, part)
        if np.any(gain):
            is_above = self.at_reference(term) > 0
            self.sides.append(is_above & (gain > 0))
            self.programme.gain(part - term * self.each_plan(is_above), -self.each_plan(gain + 0.0 * is_above), step)
        return part
