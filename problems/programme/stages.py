"""Turning a written programme into the arrays that the solvers take, and reading terms from their solution."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from kernels.stages.choices import Room
from kernels.stages.interior_point import scratch_size
from kernels.stages.stage_programme import Choices, Expressions, Links, Nodes, Stages, Values
from kernels.state import Floats, Ints
from problems.programme.builder import Equations, Programme
from problems.programme.linear import Linear, Numbers, Slot, Variables

_SHORT_LINK, _VARIABLE, _SUM = range(3)  # the order of elimination within a step
_FIRST_SLACK = 0.1  # of a row's range

_Firsts = dict[Variables | Equations, int]  # where each one's nodes start, before they are put in order


class Staged:
    """A programme as `stages`, with `room` for its solution."""

    def __init__(self, programme: Programme) -> None:
        self.programme = programme
        sides = [side for choice in programme.choices for side in (choice.first, choice.second)]
        read = [*(-row.term for row in programme.rows), *sides, *programme.outputs]
        self._own = _own_families(programme, read)
        bounds = [each for family in self._own for each in _bounds_of(family)]
        self._shared: list[Slot] = []
        places = {slot: self._place_of(slot) for term in (*bounds, *read) for slot in term.factors}
        nodes, links, node_span = self._number_nodes()
        rows, steps = len(bounds) + len(programme.rows), len(programme.steps)
        size = _table(
            [*[0.0] * len(bounds), *(row.size * _FIRST_SLACK for row in programme.rows)], len(programme.offset)
        )
        self.first_output = rows + len(sides)  # its place among the expressions
        node_starts = np.searchsorted(node_span, np.arange(len(programme.span_starts)))
        self.stages = Stages(
            _table([family.gain for family in self._own], steps),
            _table([slot.pick(self._node[slot.variables]) for slot in self._shared], steps, np.int64),
            _expressions([*bounds, *read], places, rows, size, steps),
            nodes,
            links,
            Choices(
                rows + np.arange(len(sides)).reshape(-1, 2),
                _table([choice.price for choice in programme.choices], steps),
                _table([choice.first_high for choice in programme.choices], steps),
                _table([choice.second_high for choice in programme.choices], steps),
            ),
            programme.span_starts,
            node_starts,
            np.searchsorted(links.link, node_starts),
            programme.offset,
            programme.step_gain,
        )
        best, relaxed, trial, gains = (
            Values(np.empty((len(self._own), steps)), np.empty(len(node_span))) for _ in range(4)
        )
        self.room = Room(best, relaxed, trial, gains, np.empty(scratch_size(self.stages)))

    def nodes_of(self, variables: Linear) -> Ints:
        """For compiled code that sets their bounds or gains. A member whose factor is 0 has −1."""
        slot = variables.slot
        return np.where(variables.factors[slot], slot.pick(self._node[slot.variables]), -1)

    def value(self, term: Linear) -> Floats:
        """In the solution."""
        best, value = self.room.best, term.constant
        for slot, factor in term.factors.items():
            family = slot.variables
            own = best.nodes[self._node[family]] if family in self._node else best.own[self._own.index(family)]
            value = value + factor * slot.pick(own)
        return np.asarray(value)

    def _place_of(self, slot: Slot) -> int:
        if slot.variables in self._own:
            return self._own.index(slot.variables)
        for place, known in enumerate(self._shared):
            if known.variables is slot.variables and (known is slot or np.array_equal(known.places, slot.places)):
                return len(self._own) + place
        self._shared.append(slot)
        return len(self._own) + len(self._shared) - 1

    def _number_nodes(self) -> tuple[Nodes, Links, Ints]:
        """Number the shared variables and the links in the order of elimination. Also return each node's span."""
        programme = self.programme
        families = [family for family in programme.families if family not in self._own]
        parts: list[Variables | Equations] = [*families, *programme.equations]
        firsts = np.cumsum([0, *(len(part.step) for part in parts)]).tolist()
        first_of = dict(zip(parts, firsts, strict=False))
        low, high, gain = np.zeros((3, firsts[-1]))
        for family in families:
            own = _places(family, first_of)
            low[own], high[own], gain[own] = family.low, family.high, family.gain
        entries = [(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))]
        for equations in programme.equations:
            link, variable, factor, target = _entries_of(equations, first_of)
            low[_places(equations, first_of)] = high[_places(equations, first_of)] = target
            entries.append((first_of[equations] + link, variable, factor))
        link, variable, factor = (np.concatenate(part) for part in zip(*entries, strict=True))
        order, turn = _elimination_order(programme, first_of, self._shared, link, variable)
        node = np.empty(len(order), np.int64)
        node[order] = np.arange(len(order))
        self._node = {family: node[_places(family, first_of)] for family in families}
        by_link = np.argsort(node[link], kind="stable")
        return (
            Nodes(order >= firsts[len(families)], low[order], high[order], gain[order]),
            Links(node[link][by_link], node[variable][by_link], factor[by_link]),
            programme.span[turn[order]],
        )


def _places(part: Variables | Equations, first_of: _Firsts) -> slice:
    return slice(first_of[part], first_of[part] + len(part.step))


def _elimination_order(
    programme: Programme, first_of: _Firsts, shared: Sequence[Slot], link: Ints, variable: Ints
) -> tuple[Ints, Ints]:
    """The nodes in order, and each node's turn. `link` and `variable` are the nodes of each entry of the links.

    A span is eliminated from both ends in turn. Each step must wait for its neighbour, so two such chains run side by
    side in little more time than one. A variable goes with the last step that reads it, and a sum with the last that
    adds to it. Any other link goes just before its first variable, or it would be carried along until its last.
    """
    first, last = programme.first_steps[programme.span], programme.last_steps[programme.span]
    turn_of_step = first + np.minimum(2 * (programme.steps - first), 2 * (last - programme.steps) + 1)
    turn = turn_of_step[np.concatenate([part.step for part in first_of])]
    rank, read = np.full(len(turn), _VARIABLE), list(shared)
    for equations in programme.equations:
        rank[_places(equations, first_of)] = _SHORT_LINK if equations.slack else _SUM
        for term, member in equations.parts:
            if len(member) == len(turn_of_step) and not equations.slack:
                np.maximum.at(turn, first_of[equations] + member[member >= 0], turn_of_step[member >= 0])
                read += term.factors
    for slot in read:
        if slot.index is not None:
            np.maximum.at(turn, first_of[slot.variables] + slot.index, turn_of_step)
    is_short = rank[link] == _SHORT_LINK
    np.minimum.at(turn, link[is_short], turn[variable[is_short]])
    for equations in programme.equations:
        if equations.slack:
            slack = _places(equations.slack, first_of)
            turn[slack], rank[slack] = turn[_places(equations, first_of)], _SHORT_LINK
    return np.argsort(turn * (_SUM + 1) + rank, kind="stable"), turn


def _own_families(programme: Programme, read: Sequence[Linear]) -> list[Variables]:
    """Those with a variable for each step that nothing but that step reads."""
    linked = {slot.variables for each in programme.equations for term, _ in each.parts for slot in term.factors}
    linked |= {slot.variables for term in read for slot in term.factors if slot.index is not None}
    return [family for family in programme.families if family.step is programme.steps and family not in linked]


def _bounds_of(family: Variables) -> tuple[Linear, Linear]:
    variable = Linear({Slot(family): 1.0})
    return variable - family.low, family.high - variable


def _table(rows: Sequence[Numbers], steps: int, kind: type = float) -> Any:
    table: Any = np.empty((len(rows), steps), kind)
    for place, row in enumerate(rows):
        table[place] = row
    return table


def _expressions(terms: Sequence[Linear], places: dict[Slot, int], rows: int, size: Floats, steps: int) -> Expressions:
    starts, slots, factors, varies = [0], list[int](), list[float](), list[int]()
    varying: list[Floats] = []
    for term in terms:
        by_place: dict[int, Numbers] = {}
        for slot, factor in term.factors.items():
            by_place[places[slot]] = by_place.get(places[slot], 0.0) - factor
        for place, factor in sorted(by_place.items()):
            is_steady = np.ndim(factor) == 0 or factor.min() == factor.max()
            if is_steady and not np.any(factor):
                continue
            slots.append(place)
            factors.append(float(np.ravel(factor)[0]) if is_steady else 0.0)
            varies.append(-1 if is_steady else len(varying))
            varying += [] if is_steady else [factor]
        starts.append(len(slots))
    return Expressions(
        rows,
        np.array(starts, np.int64),
        np.array(slots, np.int64),
        np.array(factors, float),
        np.array(varies, np.int64),
        _table(varying, steps),
        _table([term.constant for term in terms], steps),
        size,
    )


def _entries_of(equations: Equations, first_of: _Firsts) -> tuple[Ints, Ints, Floats, Floats]:
    """Each entry's equation, variable and factor, and each equation's target."""
    entries, target = [], np.zeros(len(equations.step))
    for term, member in equations.parts:
        counts = member >= 0
        target -= np.bincount(member[counts], np.broadcast_to(term.constant, len(member))[counts], len(target))
        for slot, given in term.factors.items():
            variable = first_of[slot.variables] + slot.places
            factor = np.broadcast_to(given, len(member))
            used = counts & (factor != 0)
            entries.append((member[used], variable[used], factor[used]))
    link, variable, factor = (np.concatenate(part) for part in zip(*entries, strict=True))
    return link, variable, factor, target
