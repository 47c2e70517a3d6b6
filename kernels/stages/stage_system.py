"""The linear equations of a programme in stages, solved in one sweep through time and one back.

A step's variables are, in this order: its own, the states before it, those that hold for a block of steps, and the
states after it. Its own are eliminated for many steps at once, in vector instructions. Only the rest, the front, is
carried from step to step, and a variable leaves the front with the last step that has it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernels.runtime.jit import allocating_subroutine, inline
from kernels.state import Floats

_TINY = 1e-13  # of a pivot


class Shape(NamedTuple):
    """A tuple's length is known to the compiler, which then keeps the front in registers. Each width compiles anew."""

    own: int
    states: tuple[int, ...]  # their places in the front
    front: tuple[int, ...]
    closes: NDArray[np.bool_]  # step by place in the front: whether no later step has that variable


class Factors(NamedTuple):
    """An LDLᵀ factorisation. A pivot's row holds the multipliers, and in its own place its inverse."""

    own: Floats  # pivot by variable by step
    front: Floats  # step by pivot by place
    carried_matrix: Floats  # the front between two calls
    carried_vector: Floats


@allocating_subroutine
def make_factors(shape: Shape) -> Factors:
    steps, width = shape.closes.shape
    own = np.empty((shape.own, shape.own + width, steps))
    return Factors(own, np.empty((steps, width, width)), np.zeros((width, width)), np.zeros(width))


@inline
def _take_product(target: Floats, one: Floats, other: Floats) -> None:
    for i in range(len(target)):
        target[i] -= one[i] * other[i]


@allocating_subroutine
def _eliminate_own(own: int, multipliers: Floats, matrix: Floats, first: int, last: int) -> None:
    count = last - first
    for j in range(own):
        pivot, inverse = matrix[j, j], multipliers[j, j, first:last]
        for i in range(count):
            inverse[i] = 1.0 / pivot[i]
        for k in range(j + 1, len(matrix)):
            entry, multiplier = matrix[j, k], multipliers[j, k, first:last]
            for i in range(count):
                multiplier[i] = entry[i] * inverse[i]
            for other in range(k, len(matrix)):
                _take_product(matrix[k, other, :count], multiplier, matrix[j, other])


@allocating_subroutine
def factorise(shape: Shape, factors: Factors, matrix: Floats, first: int, last: int) -> None:
    """Go on from step `first` to `last`. `matrix` holds their upper triangles, variable by variable by step.

    Inner loops run over the whole width and skip by a test, since only those unroll.
    """
    _eliminate_own(shape.own, factors.own, matrix, first, last)
    own, states, width = np.uintp(shape.own), len(shape.states), len(shape.front)
    front, row = np.empty((width, width)), np.empty(width)
    for j in range(width):
        for k in range(width):
            given = np.inf if j == k and j < states else 0.0  # the states at the start cannot move
            front[j, k] = factors.carried_matrix[j, k] if first else given
    for i in range(np.uintp(last - first)):
        t = np.uintp(first) + i
        for j in range(width):
            for k in range(width):
                if k >= j:
                    front[j, k] += matrix[own + np.uintp(j), own + np.uintp(k), i]
        for j in range(width):
            if j < states or shape.closes[t, j]:
                inverse = 1.0 / front[j, j] if front[j, j] > _TINY else 0.0
                for k in range(width):
                    row[k], front[min(j, k), max(j, k)] = front[min(j, k), max(j, k)], 0.0
                for k in range(width):
                    factors.front[t, j, k] = inverse if k == j else row[k] * inverse
                    for other in range(width):
                        if other >= k and k != j and other != j:
                            front[k, other] -= row[k] * inverse * row[other]
        for j in range(states):  # the states after this step are those before the next
            after = width - states + j
            for k in range(states, width - states):
                front[j, k], front[k, after] = front[k, after], 0.0
            for k in range(j, states):
                front[j, k], front[after, width - states + k] = front[after, width - states + k], 0.0
    for j in range(width):
        for k in range(width):
            factors.carried_matrix[j, k] = front[j, k]


@allocating_subroutine
def sweep_forwards(shape: Shape, factors: Factors, side: Floats, first: int, last: int) -> None:
    """Carry the right-hand side, variable by step, from step `first` to `last`."""
    for j in range(shape.own):
        for k in range(j + 1, len(side)):
            _take_product(side[k, first:last], factors.own[j, k, first:last], side[j, first:last])
    own, states, width = np.uintp(shape.own), len(shape.states), len(shape.front)
    vector = np.empty(width)
    for j in range(width):
        vector[j] = factors.carried_vector[j] if first else 0.0
    for t in range(np.uintp(first), np.uintp(last)):
        for j in range(width):
            vector[j] += side[own + np.uintp(j), t]
        for j in range(width):
            if j < states or shape.closes[t, j]:
                value = vector[j]
                for k in range(width):
                    vector[k] -= factors.front[t, j, k] * value
                side[own + np.uintp(j), t], vector[j] = value * factors.front[t, j, j], 0.0
        for j in range(states):
            vector[j], vector[width - states + j] = vector[width - states + j], 0.0
    for j in range(width):
        factors.carried_vector[j] = vector[j]


@allocating_subroutine
def sweep_back(shape: Shape, factors: Factors, side: Floats, first: int, last: int) -> None:
    """Turn what `sweep_forwards` left into the solution, from step `last` back to `first`."""
    own, states, width = np.uintp(shape.own), len(shape.states), len(shape.front)
    vector = np.empty(width)
    for j in range(width):
        vector[j] = factors.carried_vector[j]
    for back in range(np.uintp(last - first)):
        t = np.uintp(last - 1) - back
        for j in range(states):
            vector[width - states + j] = vector[j]
        for turn in range(width):
            j = width - 1 - turn
            if j < states or shape.closes[t, j]:
                value, vector[j] = side[own + np.uintp(j), t], 0.0
                for k in range(width):
                    value -= factors.front[t, j, k] * vector[k]
                vector[j] = value
        for j in range(width):
            side[own + np.uintp(j), t] = vector[j]
    for j in range(width):
        factors.carried_vector[j] = vector[j]
    for j in range(shape.own - 1, -1, -1):
        solution, inverse = side[j, first:last], factors.own[j, j, first:last]
        for i in range(last - first):
            solution[i] *= inverse[i]
        for k in range(j + 1, len(side)):
            _take_product(solution, factors.own[j, k, first:last], side[k, first:last])
