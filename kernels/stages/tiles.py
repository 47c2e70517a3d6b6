"""A span's steps in tiles, whose rows fit the processor's cache and are worked on in vector instructions.

Here are the products of the steps' rows with a vector, and the elimination of the steps' own variables.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernels.runtime.jit import allocating_subroutine, inline, subroutine
from kernels.runtime.references import by_reference, referenced
from kernels.stages.sparse_system import Pattern, Places, place_of
from kernels.stages.stage_programme import Expressions, Stages
from kernels.state import Floats

_STIFFER = 1.0 + 2e-15  # on each diagonal, so that rounding cannot leave a pivot of mere noise
_WIDEST = 128  # steps
_LANES = 16  # a tile's width is a multiple of this, so that its loops leave no remainder


@by_reference
class Tiles(NamedTuple):
    """The last tile is filled up with steps whose variables count for nothing."""

    steps: int
    own: int
    expressions: Expressions
    varying: Floats  # tile by varying factor by step
    node: Places  # tile by shared slot by step
    meets: NDArray[np.bool_]  # slot by slot: whether their entry in a step's equations can be other than 0
    place: Places  # tile by step by pair of shared slots that meet: their entry in the nodes' equations
    multipliers: Floats  # tile by own slot by slot by step; in its own place, the inverse of a pivot
    equations: Floats  # of one tile: slot by slot by step
    scratch: Floats


@inline
def width_of(tiles: Tiles) -> int:
    return len(tiles.scratch)


@inline
def steps_in(tiles: Tiles, tile: int) -> int:
    return min(width_of(tiles), tiles.steps - tile * width_of(tiles))


def most_tiled_steps(steps: int) -> int:
    """With those that fill up the tiles."""
    return steps + _LANES * -(-steps // _WIDEST)


@allocating_subroutine
def _meetings(expressions: Expressions, own: int, slots: int) -> NDArray[np.bool_]:
    """Two slots meet in a row, or through an own variable that is eliminated."""
    meets = np.zeros((slots, slots), np.bool_)
    for row in range(expressions.rows):
        for term in range(expressions.starts[row], expressions.starts[row + 1]):
            for other in range(term, expressions.starts[row + 1]):
                meets[expressions.slot[term], expressions.slot[other]] = True
    for pivot in range(own):
        for j in range(pivot + 1, slots):
            for k in range(j, slots):
                meets[j, k] |= meets[pivot, j] and meets[pivot, k]
    return meets


@allocating_subroutine
def make_tiles(stages: Stages, span: int, pattern: Pattern) -> Tiles:
    first, base, expressions = stages.step_starts[span], stages.node_starts[span], stages.expressions
    steps, own, shared = stages.step_starts[span + 1] - first, len(stages.own_gain), len(stages.shared)
    count = -(-steps // _WIDEST)
    width, slots = -(-steps // (count * _LANES)) * _LANES, own + shared
    meets, pairs = _meetings(expressions, own, slots), 0
    for j in range(own, slots):
        for k in range(j, slots):
            pairs += meets[j, k]
    varying, node = np.zeros((count, len(expressions.varying), width)), np.zeros((count, shared, width), np.uint32)
    place = np.empty((count, width, pairs), np.uint32)
    for tile in range(count):
        for i in range(min(width, steps - tile * width)):
            t, pair = first + tile * width + i, 0
            for row in range(len(expressions.varying)):
                varying[tile, row, i] = expressions.varying[row, t]
            for j in range(shared):
                node[tile, j, i] = stages.shared[j, t] - base
                for k in range(j, shared):
                    if meets[own + j, own + k]:
                        place[tile, i, pair] = place_of(pattern, stages.shared[j, t] - base, stages.shared[k, t] - base)
                        pair += 1
    multipliers, equations = np.empty((count, own, slots, width)), np.empty((slots, slots, width))
    return referenced(
        Tiles(steps, own, expressions, varying, node, meets, place, multipliers, equations, np.empty(width))
    )


@inline
def add_times(target: Floats, factor: float, source: Floats) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]


@inline
def fill(target: Floats, value: float) -> None:
    for i in range(len(target)):
        target[i] = value


@inline
def copy_into(target: Floats, source: Floats) -> None:
    for i in range(len(target)):
        target[i] = source[i]


@inline
def _add_product(target: Floats, sign: float, one: Floats, other: Floats) -> None:
    for i in range(len(target)):
        target[i] += sign * one[i] * other[i]


@inline
def _add_term(tiles: Tiles, tile: int, term: int, target: Floats, scale: float, source: Floats) -> None:
    """Add `source` times the term's factor and `scale`."""
    varies = tiles.expressions.varies[term]
    if varies < 0:
        add_times(target, scale * tiles.expressions.factor[term], source)
    else:
        _add_product(target, scale, tiles.varying[tile, varies], source)


@subroutine
def subtract_rows(tiles: Tiles, tile: int, by_slot: Floats, by_row: Floats) -> None:
    """by_row −= A·by_slot, where A holds the rows' factors. A tile's rows lie one after another."""
    expressions, width = tiles.expressions, width_of(tiles)
    for row in range(expressions.rows):
        for term in range(expressions.starts[row], expressions.starts[row + 1]):
            _add_term(tiles, tile, term, by_row[row * width : (row + 1) * width], -1.0, by_slot[expressions.slot[term]])
        fill(by_row[row * width + steps_in(tiles, tile) : (row + 1) * width], 0.0)


@subroutine
def subtract_columns(tiles: Tiles, tile: int, by_row: Floats, by_slot: Floats) -> None:
    """by_slot −= Aᵀ·by_row"""
    expressions, width = tiles.expressions, width_of(tiles)
    for row in range(expressions.rows):
        for term in range(expressions.starts[row], expressions.starts[row + 1]):
            _add_term(tiles, tile, term, by_slot[expressions.slot[term]], -1.0, by_row[row * width : (row + 1) * width])


@subroutine
def read_nodes(tiles: Tiles, tile: int, by_node: Floats, by_slot: Floats) -> None:
    for slot in range(tiles.node.shape[1]):
        node, target = tiles.node[tile, slot], by_slot[tiles.own + slot]
        for i in range(len(target)):
            target[i] = by_node[node[i]]


@subroutine
def add_to_nodes(tiles: Tiles, tile: int, by_slot: Floats, by_node: Floats) -> None:
    node, shared = tiles.node[tile], by_slot[tiles.own :]
    for i in range(steps_in(tiles, tile)):
        for slot in range(len(node)):
            by_node[node[slot, i]] += shared[slot, i]


@subroutine
def add_equations(tiles: Tiles, tile: int, weight: Floats, entries: Floats) -> None:
    """Work out each step's Aᵀ·weight·A, eliminate its own variables, and add what is left to the nodes' `entries`."""
    expressions, equations, meets, weighted = tiles.expressions, tiles.equations, tiles.meets, tiles.scratch
    slots, own, width = len(meets), tiles.own, len(weighted)
    for j in range(slots):
        for k in range(j, slots):
            for i in range(width if meets[j, k] else 0):
                equations[j, k, i] = 0.0
    for row in range(expressions.rows):
        end = expressions.starts[row + 1]
        for term in range(expressions.starts[row], end):
            factor, source, varies = (
                expressions.factor[term],
                weight[row * width : (row + 1) * width],
                expressions.varies[term],
            )
            if varies >= 0:
                for i in range(width):
                    weighted[i] = source[i] * tiles.varying[tile, varies, i]
                factor, source = 1.0, weighted
            for other in range(term, end):
                _add_term(
                    tiles, tile, other, equations[expressions.slot[term], expressions.slot[other]], factor, source
                )
    for j in range(slots):
        diagonal = equations[j, j]
        for i in range(width):
            diagonal[i] *= _STIFFER
    for pivot in range(own):
        diagonal, inverse = equations[pivot, pivot], tiles.multipliers[tile, pivot, pivot]
        for i in range(width):
            inverse[i] = 1.0 / diagonal[i] if diagonal[i] > 0.0 else 0.0
        for j in range(pivot + 1, slots):
            if meets[pivot, j]:
                entry, multiplier = equations[pivot, j], tiles.multipliers[tile, pivot, j]
                for i in range(width):
                    multiplier[i] = entry[i] * inverse[i]
                for k in range(j, slots):
                    if meets[pivot, k]:
                        _add_product(equations[j, k], -1.0, multiplier, equations[pivot, k])
    place, pair = tiles.place[tile], 0
    for j in range(own, slots):
        for k in range(j, slots):
            if meets[j, k]:
                entry, one, other = equations[j, k], tiles.node[tile, j - own], tiles.node[tile, k - own]
                for i in range(width if j != k else 0):  # two slots of one node meet twice on its diagonal
                    entry[i] += entry[i] if one[i] == other[i] else 0.0
                for i in range(steps_in(tiles, tile)):
                    entries[place[i, pair]] += entry[i]
                pair += 1


@subroutine
def eliminate_own(tiles: Tiles, tile: int, side: Floats) -> None:
    """Do to a right-hand side, slot by step, what `add_equations` did to the equations."""
    for pivot in range(tiles.own):
        for j in range(pivot + 1, len(side)):
            if tiles.meets[pivot, j]:
                _add_product(side[j], -1.0, tiles.multipliers[tile, pivot, j], side[pivot])


@subroutine
def solve_own(tiles: Tiles, tile: int, side: Floats) -> None:
    """Turn what `eliminate_own` left in the own slots into their solution, given that of the shared slots."""
    for pivot in range(tiles.own - 1, -1, -1):
        solution, inverse = side[pivot], tiles.multipliers[tile, pivot, pivot]
        for i in range(len(solution)):
            solution[i] *= inverse[i]
        for j in range(pivot + 1, len(side)):
            if tiles.meets[pivot, j]:
                _add_product(solution, -1.0, tiles.multipliers[tile, pivot, j], side[j])
