"""Solving a programme: by the interior-point kernel, and by HiGHS where that fails."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from kernels.stages.choices import Care, Solved, solve_span
from problems.programme.stages import Staged
from problems.programme.translation import Translation

_MOST_WHOLE_NUMBERS = 150  # up to this many either-or choices, HiGHS makes them exactly
_BY_HIGHS = (
    "one of the plans was made by the slower solver HiGHS, since the fast one did not converge on it. "
    "This changes the run time only"
)
_NOTES: ContextVar[set[str] | None] = ContextVar("notes", default=None)


@contextmanager
def solver_notes() -> Iterator[set[str]]:
    """Gather what a result must say about the programmes that this thread solves meanwhile, however deep they lie."""
    notes = set[str]()
    token = _NOTES.set(notes)
    try:
        yield notes
    finally:
        _NOTES.reset(token)
        add_solver_notes(notes)


def add_solver_notes(notes: set[str]) -> None:
    if (gathered := _NOTES.get()) is not None:
        gathered |= notes


def solve(staged: Staged, care: Care, known_bound: float = np.inf) -> Solved:
    """For a programme of one span. `staged.value` then reads the solution. `known_bound` is as for `solve_span`."""
    solved = solve_span(staged.stages, 0, care, staged.room, known_bound)
    if np.isfinite(solved.bound):
        return solved
    return Solved(-np.inf, solve_by_highs(staged))  # what its solution owes to either-or choices is not known


def solve_by_highs(staged: Staged, span: int = 0) -> float:
    """Return the bound."""
    add_solver_notes({_BY_HIGHS})
    steps = slice(*staged.stages.step_starts[span : span + 2])
    whole = np.count_nonzero(staged.stages.choices.price[:, steps]) <= _MOST_WHOLE_NUMBERS
    return Translation(staged.stages, span, whole=bool(whole)).solve(staged.room.best)
