"""Writing a maximising linear programme over steps of time, from named variables, rows and gains.

    programme = Programme(span_starts, step_gain)
    sold = programme.variable("sold", high=limit_mw)
    programme.at_most("supply", sold, generation_mw)
    programme.gain(sold, price * step_h)

Every variable needs finite bounds. They should be tight, since rows that they already imply are left out.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from kernels.state import Floats, Ints
from problems.programme.linear import Linear, Numbers, Slot, Variables, as_linear

_LEAST_SIDE = 1e-2  # of the other side of a choice: a smaller limit would make its row hard to solve

_Highs = tuple[Numbers, Numbers]


class Row(NamedTuple):
    """In each step, `term` is 0 or less."""

    name: str
    term: Linear
    size: Floats  # by span: about how much the term can vary


@dataclass(eq=False)
class Equations:
    """For each of `step`, the terms' members that `member` gives to it add up to 0."""

    name: str
    step: Ints
    parts: list[tuple[Linear, Ints]]  # each term, with the equation of each of its members or −1
    slack: Variables | None  # of inequalities on a few variables; sums have none


class Choice(NamedTuple):
    name: str
    first: Linear
    second: Linear
    first_high: Floats
    second_high: Floats
    price: Floats


class Programme:
    """`span_starts` holds the first step of each span, then the end. Each span is a programme of its own.

    `step_gain` is about what one step of each span can add to the gain, and sets the solvers' scale.

    Scales decide which of several equally good solutions is found. Each span therefore takes its scales from its own
    steps, with `most`, or else the data of a later plan would move an earlier one.
    """

    def __init__(self, span_starts: Any, step_gain: Numbers) -> None:
        self.span_starts: Ints = np.asarray(span_starts, np.int64)
        self.steps = np.arange(self.span_starts[-1])
        self.span: Ints = np.repeat(np.arange(len(self.span_starts) - 1), np.diff(self.span_starts))
        self.first_steps, self.last_steps = self.span_starts[:-1], self.span_starts[1:] - 1
        self.step_gain: Floats = np.full(len(self.first_steps), step_gain, float)
        self.penalty: Numbers = 0.0  # by step: the price of a unit that is to be avoided at any cost
        self.offset = np.zeros(len(self.first_steps))
        self.families: list[Variables] = []
        self.rows: list[Row] = []
        self.equations: list[Equations] = []
        self.choices: list[Choice] = []
        self.outputs: list[Linear] = []  # by step, for compiled code to read

    def most(self, values: Numbers) -> Floats:
        """By step: the highest of the values in that step's span."""
        return np.maximum.reduceat(np.broadcast_to(values, len(self.steps)), self.first_steps)[self.span]

    def variables(self, name: str, step: Ints, *, low: Numbers = 0.0, high: Numbers) -> Linear:
        """One for each of `step`, such as the last step of each month."""
        count = len(step)
        lows, highs = np.full(count, low, float), np.full(count, high, float)
        self.families.append(Variables(name, step, lows, np.maximum(highs, lows), np.zeros(count)))
        return Linear({Slot(self.families[-1]): 1.0})

    def variable(self, name: str, *, low: Numbers = 0.0, high: Numbers) -> Linear:
        """One for each step. If it has no room in any, it is just a constant."""
        if np.all(high <= low):
            return as_linear(low)
        return self.variables(name, self.steps, low=low, high=high)

    def groups(self, label: Ints) -> tuple[Ints, Ints]:
        """Number the steps' labels, anew in each span. A label of −1 stays. Also return each group's last step."""
        steps = np.flatnonzero(label >= 0)
        key = self.span[steps] * (label.max() + 1) + label[steps]
        opens = np.diff(key, prepend=-1) != 0
        keys, of_run = np.unique(key[opens], return_inverse=True)
        group, last = np.full(len(label), -1), np.zeros(len(keys), np.int64)
        group[steps] = of_run[np.cumsum(opens) - 1]
        last[group[steps]] = steps
        return group, last

    def gain(self, term: Linear, per_unit: Numbers, step: Ints | None = None) -> None:
        """`step` is that of each member, if they are not the steps."""
        for slot, factor in term.factors.items():
            if slot.index is None:
                slot.variables.gain += factor * per_unit
            else:
                weights = np.broadcast_to(factor * per_unit, len(slot.index))
                slot.variables.gain += np.bincount(slot.index, weights, len(slot.variables.gain))
        if np.any(constant := term.constant * per_unit):
            span = self.span if step is None else self.span[step]
            self.offset += np.bincount(span, np.broadcast_to(constant, len(span)), len(self.offset))

    def at_most(self, name: str, term: Linear, limit: Linear | Numbers, where: Any = True) -> None:
        """A row in each step, or in those of `where`. An infinite limit is none."""
        if isinstance(limit, Linear):
            term, limit = term - limit, 0.0
        if not (term.factors and np.any(where)) or np.all(np.isinf(limit)):
            return
        highest = term.highest
        binds = where & (highest > limit)
        if not np.any(binds):
            return
        size = self._mean_range(highest - term.lowest, binds)
        # All steps have the same rows, so where this one cannot bind, its limit is only put out of the way.
        self.rows.append(
            Row(name, term - (limit if np.all(binds) else np.where(binds, limit, highest + size[self.span])), size)
        )

    def _mean_range(self, ranges: Numbers, binds: Any) -> Floats:
        """By span, over the steps in which a row can bind. In a span without any, over all steps."""
        ranges, binds = np.broadcast_to(ranges, len(self.steps)), np.broadcast_to(binds, len(self.steps))
        counts = binds | ~np.logical_or.reduceat(binds, self.first_steps)[self.span]
        total, count = (np.add.reduceat(each, self.first_steps, dtype=float) for each in (ranges * counts, counts))
        return np.where(total > 0, total / count, np.mean(ranges, where=binds))  # for a constant, any size will do

    def choose(self, name: str, first: Linear, second: Linear, highs: _Highs, price: Numbers) -> Choice | None:
        """In each step with a `price`, one of two terms is 0. Both lie between 0 and their `highs`.

        `price` is the most that a unit of both at once could earn. Return the choice, if any step holds it.
        """
        larger = np.maximum(*highs)
        applies = (price > 0) & (larger > 0) & (np.minimum(first.highest, second.highest) > 1e-9 * larger)
        if not np.any(applies):
            return None
        first_high, second_high = (np.where(applies, np.maximum(high, _LEAST_SIDE * larger), 1.0) for high in highs)
        choice = Choice(name, first, second, first_high, second_high, price * applies)
        self.choices.append(choice)
        return choice

    def either(self, name: str, first: Linear, second: Linear, highs: _Highs, price: Numbers) -> Choice | None:
        """`choose`, with the row that allows no more of both than if the step were shared between them."""
        if choice := self.choose(name, first, second, highs, price):
            both = first + second * (choice.first_high / choice.second_high)
            self.at_most(name, both, choice.first_high, where=choice.price > 0)
        return choice

    def not_above(self, name: str, step: Ints, term: Linear, limit: Linear | Numbers) -> None:
        """`at_most` for members that are not the steps. They belong to `step`."""
        term = term - limit
        binds = np.flatnonzero(np.broadcast_to(term.highest, len(step)) > 0)
        if len(binds) and term.factors:
            term, step = term[binds], step[binds]
            most = np.abs(term.lowest) + 0.1 * term.highest  # more than it can be, since the method needs an inside
            slack = self.variables(f"slack of {name}", step, high=most)
            self.equations.append(Equations(name, step, [(term + slack, np.arange(len(step)))], slack.slot.variables))

    def total(self, name: str, step: Ints, *parts: tuple[Linear, Ints], low: Numbers = 0.0, high: Numbers) -> Linear:
        """Variables that are sums, one for each of `step`. Each part says which sum each member goes to, or −1."""
        total = self.variables(name, step, low=low, high=high)
        self.equations.append(Equations(name, step, [*parts, (-total, np.arange(len(step)))], None))
        return total
