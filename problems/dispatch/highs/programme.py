"""A thin way to write a maximising programme in blocks of columns and rows, and solve it with HiGHS."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from kernels.state import Floats, Ints

_OPTIONS = {
    "mip_rel_gap": 1e-9,
    "mip_max_nodes": 2000,  # a limit in nodes, not seconds, gives the same answer on every machine
    "simplex_dual_edge_weight_strategy": 1,  # Devex: several times quicker on these long, thin programmes
}


class Programme:
    def __init__(self) -> None:
        self.offset = 0.0
        self._columns: list[Floats] = []  # blocks of low, high, gain
        self._sides: list[Floats] = []
        self._entries: list[tuple[Any, Any, Any]] = []
        self._rewards: list[tuple[int, float]] = []
        self._whole: list[Ints] = []
        self._width = self._height = 0
        self._solver: Any = None

    def columns(self, count: int, *, low: Any = 0.0, high: Any = np.inf, gain: Any = 0.0) -> Ints:
        block = np.empty((3, count))
        block[0], block[1], block[2] = low, high, gain
        self._columns.append(block)
        self._width += count
        return np.arange(self._width - count, self._width)

    def make_whole(self, columns: Ints) -> None:
        self._whole.append(columns)

    def reward(self, column: int, gain: float) -> None:
        self._rewards.append((column, gain))

    def rows(self, terms: Sequence[tuple[Ints, Any]], low: Any = -np.inf, high: Any = np.inf) -> None:
        """A row for each place in the terms' columns; a term is columns and their factors."""
        count = len(terms[0][0])
        places = self._new_rows(count, low, high)
        self._entries += [(places, np.broadcast_to(at, count), np.broadcast_to(factor, count)) for at, factor in terms]

    def row(self, columns: Ints, factors: Any, low: float = -np.inf, high: float = np.inf) -> int:
        place = self._new_rows(1, low, high)
        self._entries.append((np.repeat(place, len(columns)), columns, np.broadcast_to(factors, len(columns))))
        return int(place[0])

    def _new_rows(self, count: int, low: Any, high: Any) -> Ints:
        block = np.empty((2, count))
        block[0], block[1] = low, high
        self._sides.append(block)
        self._height += count
        return np.arange(self._height - count, self._height)

    def solve(self) -> tuple[Floats, float]:
        """The best values found, and an upper limit on the gain."""
        import highspy
        from scipy.sparse import csc_array

        rows, columns, factors = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        matrix = csc_array((factors, (rows, columns)), shape=(self._height, self._width))
        matrix.eliminate_zeros()
        (low, high, gain), sides = np.hstack(self._columns), np.hstack(self._sides)
        whole = np.zeros(self._width)
        for places in self._whole:
            whole[places] = 1
        for column, extra in self._rewards:
            gain[column] += extra
        self._money = float(np.median(np.abs(gain[gain != 0]))) if gain.any() else 1.0
        self._solver = solver = highspy.Highs()
        solver.silent()
        for option, value in _OPTIONS.items():
            solver.setOptionValue(option, value)
        shape = self._width, self._height, matrix.nnz
        layout = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data
        solver.passModel(*shape, 1, 1, 0.0, -gain / self._money, low, high, *sides, *layout, whole.astype(np.int32))
        values, found = self._run()
        if not len(values):
            raise ArithmeticError(f"HiGHS found no solution: {solver.modelStatusToString(solver.getModelStatus())}")
        return values, self.offset - solver.getInfo().mip_dual_bound * self._money if whole.any() else found

    def solve_within(self, columns: Ints, low: Floats, high: Floats) -> tuple[Floats, float]:
        """Solve again with new bounds on some columns. The gain is minus infinity if that leaves no solution."""
        order = np.argsort(columns)  # HiGHS wants them rising
        self._solver.changeColsBounds(len(columns), columns[order].astype(np.int32), low[order], high[order])
        return self._run()

    def either(self, one: Ints, one_high: Any, other: Ints, other_high: Any) -> Ints:
        """Columns from 0 to 1 that say how far each step belongs to `one` and not to `other`."""
        switch = self.columns(len(one), high=1.0)
        self.rows([(one, 1.0), (switch, -one_high)], high=0.0)
        self.rows([(other, 1.0), (switch, other_high)], high=other_high)
        return switch

    def change_row(self, row: int, column: int, factor: float, high: float) -> None:
        self._solver.changeCoeff(row, int(column), factor)
        self._solver.changeRowBounds(row, -np.inf, high)

    def _run(self) -> tuple[Floats, float]:
        import highspy

        solver, status = self._solver, highspy.HighsModelStatus
        solver.run()
        stopped = solver.getModelStatus() == status.kSolutionLimit and solver.getInfo().primal_solution_status == 2
        if solver.getModelStatus() != status.kOptimal and not stopped:
            return np.zeros(0), -np.inf
        return np.array(solver.getSolution().col_value), self.offset - solver.getObjectiveValue() * self._money
