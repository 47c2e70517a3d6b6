"""A linear programme whose steps all have the same rows, as the interior-point kernel takes it.

    maximise gain·x        subject to   terms_t(x) ≤ limit_t  in every step t,   links(x) = target,   low ≤ x ≤ high

A step's rows read its variables through *slots*. The first slots hold the step's *own* variables, which nothing else
reads. The others point to *shared* variables, such as the stored energy before and after the step, the reserve of its
block, or the peak of its month. *Links* are equations on any shared variables, such as a sum over a day.

Shared variables and links are *nodes*. They are numbered in the order in which the solver eliminates them.
`problems/programme/` writes all this from named variables and rows.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernels.runtime.jit import inline, subroutine
from kernels.runtime.references import by_reference
from kernels.state import Floats, Ints


@by_reference
class Expressions(NamedTuple):
    """Each is `limit − Σ factor·slot`, in every step. The first `rows` must be 0 or more, and the rest are only read.

    The rows start with the bounds of the own variables, two for each: the lower, and then the upper.
    """

    rows: int
    starts: Ints  # each expression's first term, then the number of terms
    slot: Ints  # of each term, rising within an expression
    factor: Floats
    varies: Ints  # the row of `varying` that holds the term's factor by step, or −1
    varying: Floats
    limit: Floats  # expression by step
    size: Floats  # row by span: the least slack with which the method starts


@by_reference
class Nodes(NamedTuple):
    is_link: NDArray[np.bool_]
    low: Floats  # a link has its target in both
    high: Floats
    gain: Floats


@by_reference
class Links(NamedTuple):
    """The entries of all links, by rising link."""

    link: Ints
    variable: Ints
    factor: Floats


@by_reference
class Choices(NamedTuple):
    """Pairs of expressions of which one must be 0. Each table is by pair and step."""

    pair: Ints  # pair by its two expressions
    price: Floats  # the most that a unit of both at once can earn; 0 where there is no choice
    first_high: Floats  # the most that the first can be
    second_high: Floats


@by_reference
class Stages(NamedTuple):
    """It may hold several spans, one after another, that have nothing in common."""

    own_gain: Floats  # own variable by step
    shared: Ints  # shared slot by step: its node
    expressions: Expressions
    nodes: Nodes
    links: Links
    choices: Choices
    step_starts: Ints  # of each span, then the end
    node_starts: Ints
    link_starts: Ints
    offset: Floats  # of each span's gain
    step_gain: Floats  # by span: about what one step can add to it


class Values(NamedTuple):
    """A number for each variable: a solution, or gains."""

    own: Floats  # own variable by step
    nodes: Floats


@subroutine
def copy_span(stages: Stages, span: int, source: Values, target: Values) -> None:
    for j in range(len(source.own)):
        for t in range(stages.step_starts[span], stages.step_starts[span + 1]):
            target.own[j, t] = source.own[j, t]
    for node in range(stages.node_starts[span], stages.node_starts[span + 1]):
        target.nodes[node] = source.nodes[node]


@inline
def factor_at(expressions: Expressions, term: int, t: int) -> float:
    varies = expressions.varies[term]
    return float(expressions.factor[term] if varies < 0 else expressions.varying[varies, t])


@subroutine
def value_of(stages: Stages, values: Values, expression: int, t: int) -> float:
    expressions, own = stages.expressions, len(values.own)
    value = expressions.limit[expression, t]
    for term in range(expressions.starts[expression], expressions.starts[expression + 1]):
        slot = expressions.slot[term]
        variable = values.own[slot, t] if slot < own else values.nodes[stages.shared[slot - own, t]]
        value -= factor_at(expressions, term, t) * variable
    return float(value)


@subroutine
def gain_of(stages: Stages, span: int, gains: Values, values: Values) -> float:
    total = stages.offset[span]
    for j in range(len(values.own)):
        for t in range(stages.step_starts[span], stages.step_starts[span + 1]):
            total += gains.own[j, t] * values.own[j, t]
    for node in range(stages.node_starts[span], stages.node_starts[span + 1]):
        total += gains.nodes[node] * values.nodes[node]
    return float(total)
