"""Any span of any programme as plain matrices, for HiGHS or another general solver."""

from typing import Any

import numpy as np

from kernels.stages.stage_programme import Stages, Values
from kernels.state import Floats, Ints
from problems.programme.highs import Highs, Matrices


class Translation:
    """The columns are the own variables, the nodes, and with `whole` a 0 or 1 for each either-or choice.

    Each is scaled to its bounds, and each row to its largest factor.
    """

    def __init__(self, stages: Stages, span: int = 0, *, whole: bool = False) -> None:
        from scipy import sparse

        self._stages, self._span = stages, span
        self._steps = steps = slice(*stages.step_starts[span : span + 2])
        self._nodes = nodes = slice(*stages.node_starts[span : span + 2])
        own_bounds = stages.expressions.limit[: 2 * len(stages.own_gain), steps]
        is_variable = ~stages.nodes.is_link[nodes]
        gain = np.append(stages.own_gain[:, steps], stages.nodes.gain[nodes])
        low = np.append(-own_bounds[::2], stages.nodes.low[nodes] * is_variable)
        high = np.append(own_bounds[1::2], stages.nodes.high[nodes] * is_variable)
        self._scale = np.maximum(np.abs(low), np.abs(high))
        self._scale[self._scale == 0] = 1.0
        self._first_node = len(gain) - len(is_variable)

        rows = [self._expression(row) for row in range(len(own_bounds), stages.expressions.rows)]
        choices = self._choices() if whole else []
        links, targets = self._links()
        blocks = [links, *(matrix for matrix, _ in rows), *(matrix for matrix, _, _ in choices)]
        row_high = np.concatenate([targets, *(limit for _, limit in rows), *(limit for _, limit, _ in choices)])
        row_low = np.append(targets, np.full(len(row_high) - len(targets), -np.inf))
        matrix, count = sparse.vstack(blocks) @ sparse.diags_array(self._scale), 0
        if choices:
            pairs = zip(choices[::2], choices[1::2], strict=True)
            switches = sparse.block_diag([sparse.vstack((first[2], second[2])) for first, second in pairs])
            count, above = switches.shape[1], len(row_high) - switches.shape[0]
            matrix = sparse.hstack((matrix, sparse.vstack((sparse.coo_array((above, count)), switches))))
        largest = abs(matrix).max(axis=1).toarray().ravel()
        largest[largest == 0] = 1.0
        self.matrices = Matrices(
            np.append(gain * self._scale, np.zeros(count)),
            np.append(low / self._scale, np.zeros(count)),
            np.append(high / self._scale, np.ones(count)),
            sparse.diags_array(1 / largest) @ matrix,
            row_low / largest,
            row_high / largest,
            count,
        )

    def solve(self, values: Values) -> float:
        """Write the solution that HiGHS finds into `values`, and return its bound."""
        found, bound = Highs(self.matrices).solve()
        found = found[: len(self._scale)] * self._scale
        values.own[:, self._steps] = found[: self._first_node].reshape(values.own[:, self._steps].shape)
        values.nodes[self._nodes] = found[self._first_node :]
        return bound + float(self._stages.offset[self._span])

    def _expression(self, expression: int) -> tuple[Any, Floats]:
        """Its factors, step by column, and its limits."""
        from scipy import sparse

        stages, limit = self._stages, self._stages.expressions.limit[expression, self._steps]
        expressions, own, step = stages.expressions, len(stages.own_gain), np.arange(len(limit))
        matrix = sparse.csr_array((len(limit), len(self._scale)))
        for term in range(*expressions.starts[expression : expression + 2]):
            slot, varies = expressions.slot[term], expressions.varies[term]
            factor = (
                expressions.varying[varies, self._steps]
                if varies >= 0
                else np.full(len(step), expressions.factor[term])
            )
            column = slot * len(step) + step if slot < own else self._column(stages.shared[slot - own, self._steps])
            matrix += sparse.csr_array((factor, (step, column)), shape=matrix.shape)
        return matrix, limit

    def _column(self, node: Ints) -> Ints:
        return np.asarray(self._first_node + node - self._nodes.start)

    def _links(self) -> tuple[Any, Floats]:
        from scipy import sparse

        stages, entries = self._stages, slice(*self._stages.link_starts[self._span : self._span + 2])
        nodes = self._nodes.start + np.flatnonzero(stages.nodes.is_link[self._nodes])
        places = np.searchsorted(nodes, stages.links.link[entries]), self._column(stages.links.variable[entries])
        matrix = sparse.csr_array((stages.links.factor[entries], places), shape=(len(nodes), len(self._scale)))
        return matrix, stages.nodes.low[nodes]

    def _choices(self) -> list[tuple[Any, Floats, Any]]:
        """The factors, limits and switches' factors of  first ≤ high·switch  and  second ≤ high·(1 − switch)."""
        from scipy import sparse

        choices, rows = self._stages.choices, []
        for pair, (first, second) in enumerate(choices.pair):
            at = np.flatnonzero(choices.price[pair, self._steps])
            first_high, second_high = (
                choices.first_high[pair, self._steps][at],
                choices.second_high[pair, self._steps][at],
            )
            for expression, switch, free in (
                ((first, -first_high, 0.0), (second, second_high, second_high)) if len(at) else ()
            ):
                matrix, limit = self._expression(expression)
                rows.append((-matrix[at], free - limit[at], sparse.diags_array(switch)))
        return rows
