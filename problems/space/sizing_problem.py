"""Sizing as a pymoo problem on the unit cube."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from kernels.state import Floats
from problems.space.model import Point
from problems.space.variables import Variable

_RIM = 0.02  # this much of each side of the cube stands for the bound itself, since "none" is often the answer


class SizingProblem(Problem):  # type: ignore[misc]
    """`assess` gives a row for each point: its costs, then how far it is from feasible."""

    def __init__(self, variables: Sequence[Variable], objectives: int, assess: Callable[[list[Point]], Floats]) -> None:
        super().__init__(n_var=len(variables), n_obj=objectives, n_ieq_constr=1, xl=0.0, xu=1.0)
        self.variables, self.assess = variables, assess

    def _evaluate(self, x: Floats, out: dict[str, Floats], *args: Any, **kwargs: Any) -> None:
        shares = np.clip((x - _RIM) / (1 - 2 * _RIM), 0.0, 1.0).tolist()
        rows = self.assess([tuple(v.at(share) for v, share in zip(self.variables, row, strict=True)) for row in shares])
        out["F"], out["G"] = np.nan_to_num(rows[:, :-1]), rows[:, -1:]
