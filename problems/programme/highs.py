"""HiGHS, as the reference for the interior-point kernel and as the last resort."""

from typing import Any, NamedTuple

import numpy as np

from kernels.state import Floats
from problems.base.interrupts import interruptibly

_OPTIONS = {
    "mip_rel_gap": 1e-9,
    "mip_max_nodes": 2000,  # a limit in nodes, not seconds, gives the same answer on every machine
    "simplex_dual_edge_weight_strategy": 1,  # Devex: several times faster on these long, thin programmes
}
_FEW_COLUMNS = 2000  # a smaller programme without whole numbers is solved before anyone would miss Ctrl-C


class Matrices(NamedTuple):
    """Maximise gain·x, with row_low ≤ matrix·x ≤ row_high and low ≤ x ≤ high. The last `whole` columns are 0 or 1."""

    gain: Floats
    low: Floats
    high: Floats
    matrix: Any  # dense or sparse
    row_low: Floats
    row_high: Floats
    whole: int = 0


class Highs:
    """Its tolerances are absolute, so columns and rows should be of the order of 1."""

    def __init__(self, problem: Matrices) -> None:
        import highspy
        from scipy.sparse import csc_array

        gain, low, high, _, row_low, row_high, whole = problem
        self._money = float(np.median(np.abs(gain[gain != 0]))) if gain.any() else 1.0
        self._is_mixed, self._is_small = bool(whole), len(gain) < _FEW_COLUMNS and not whole
        self._solver = highspy.Highs()
        self._solver.silent()
        for option, value in _OPTIONS.items():
            self._solver.setOptionValue(option, value)
        matrix, is_whole = csc_array(problem.matrix), np.arange(len(gain)) >= len(gain) - whole
        shape = len(gain), len(row_low), matrix.nnz
        layout = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data
        sense = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize)
        columns = -gain / self._money, low, high
        self._solver.passModel(*shape, *sense, 0.0, *columns, row_low, row_high, *layout, is_whole.astype(np.int32))

    def solve(self) -> tuple[Floats, float]:
        """The best values found, and an upper bound on the gain."""
        import highspy

        solver, status = self._solver, highspy.HighsModelStatus
        if self._is_small:
            solver.run()
        else:
            # HiGHS looks at its time limit as it goes. Its own way to cancel takes the GIL in every iteration.
            interruptibly(lambda: _run_and_tidy(solver), cancel=lambda: solver.setOptionValue("time_limit", 0.0))
        is_feasible = solver.getInfo().primal_solution_status == int(highspy.SolutionStatus.kSolutionStatusFeasible)
        stopped = solver.getModelStatus() == status.kSolutionLimit and is_feasible
        if solver.getModelStatus() != status.kOptimal and not stopped:
            raise ArithmeticError(f"HiGHS found no solution: {solver.modelStatusToString(solver.getModelStatus())}")
        least_cost = solver.getInfo().mip_dual_bound if self._is_mixed else solver.getObjectiveValue()
        return np.array(solver.getSolution().col_value), -least_cost * self._money

    def add_rows(self, factors: Floats, high: Floats) -> None:
        """From a dense table. The next solution starts from the last."""
        rows, columns = np.nonzero(factors)
        starts = np.searchsorted(rows, np.arange(len(high))).astype(np.int32)
        low = np.full(len(high), -np.inf)
        self._solver.addRows(len(high), low, high, len(rows), starts, columns.astype(np.int32), factors[rows, columns])

    def last_duals(self, count: int) -> Floats:
        return np.array(self._solver.getSolution().row_dual[-count:])


def _run_and_tidy(solver: Any) -> None:
    try:
        solver.run()
    finally:
        solver.resetGlobalScheduler(False)  # on Windows, a thread that ends with HiGHS's own threads alive can hang
