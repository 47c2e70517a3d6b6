"""Solving a programme: by the interior-point kernel, and by HiGHS where that fails."""

from typing import NamedTuple

import numpy as np

from kernels.stages.choices import Care, solve_span
from problems.programme.stages import Staged
from problems.programme.translation import Translation

_MOST_WHOLE_NUMBERS = 150  # up to this many either-or choices, HiGHS makes them exactly


class Outcome(NamedTuple):
    gain: float  # of the solution
    bound: float
    by_highs: bool


def solve(staged: Staged, care: Care) -> Outcome:
    """For a programme of one span. `staged.value` then reads the solution."""
    gain, bound = solve_span(staged.stages, 0, care, staged.room)
    if np.isfinite(bound):
        return Outcome(gain, bound, by_highs=False)
    bound = solve_by_highs(staged)
    return Outcome(bound, bound, by_highs=True)


def solve_by_highs(staged: Staged, span: int = 0) -> float:
    """Return the bound."""
    steps = slice(*staged.stages.step_starts[span : span + 2])
    whole = np.count_nonzero(staged.stages.choices.price[:, steps]) <= _MOST_WHOLE_NUMBERS
    return Translation(staged.stages, span, whole=bool(whole)).solve(staged.room.best)
