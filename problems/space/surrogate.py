"""A guess at designs that were not simulated: what they earn is interpolated, and their finance is exact."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from kernels.state import Floats
from problems.base.errors import InputError
from problems.base.figures import FINANCE, LOAN, SOLVE, Figures
from problems.design import Design
from problems.money.appraisal import appraise
from problems.money.target import moved_by, slope_by_volume, solve_along
from problems.operation.earnings import Earnings, unpacked
from problems.space.gaussian_process import GaussianProcess
from problems.space.model import Model, Point
from problems.space.variables import Variable
from problems.terms.solve import place_of

_FROM_CASH_FLOW = (SOLVE.keys() | FINANCE.keys() | LOAN.keys()) - {"lcoe", "lcos"}


def coordinates(variables: Sequence[Variable], points: Sequence[Point]) -> Floats:
    """Each number as a share of its range, and each option but a list's first as 0 or 1."""
    columns: list[list[float]] = []
    for place, variable in enumerate(variables):
        if variable.options:
            columns += [[point[place] == value for point in points] for value in (variable.values or ())[1:]]
        elif variable.high > variable.low:
            columns.append([(point[place] - variable.low) / (variable.high - variable.low) for point in points])
    return np.array(columns, float).reshape(len(columns), len(points)).T


def _surface(known: Floats, values: Floats) -> Callable[[Floats], Floats]:
    """Through the rows that have values. With none, it gives NaN."""
    usable = np.isfinite(values).all(axis=1)
    if not usable.any():
        return lambda at: np.full((len(at), values.shape[1]), np.nan)
    return GaussianProcess(known[usable], values[usable])


class Carried(NamedTuple):
    rows: Floats  # the packed earnings of each point
    lines: tuple[str, ...]


def _solves_for_cells(design: Design) -> bool:
    """The earnings then hold new cells at each design's solved cost, so that cost is guessed like any other figure."""
    return bool(design.solve and {"replacement", "augmentation"} & set(design.solve.key.split(".")[2:]))


def _finance(design: Design, earnings: Earnings, hurdle_rate: float | None) -> Figures:
    if not design.solve or _solves_for_cells(design):
        return appraise(design, earnings, hurdle_rate).figures
    place, slope = place_of(design, design.solve.base_key), slope_by_volume(design, earnings)
    if (value := solve_along(design, place, earnings, slope).value) is None:
        return {}
    figures = appraise(place.set(design, value), moved_by(earnings, slope, value - place.value), hurdle_rate).figures
    return figures | {"solved_price": value * design.solve.per_base_unit}


class Surrogate:
    def __init__(
        self,
        model: Model,
        points: Sequence[Point],
        earnings: Carried,
        figures: Mapping[str, Floats],
        hurdle_rate: float | None,
    ) -> None:
        """`figures` holds those that are asked for, and the NPV."""
        self.model, self.hurdle_rate, known = model, hurdle_rate, coordinates(model.variables, points)
        self._earnings = _surface(known, earnings.rows) if earnings.rows.shape[1] else None
        self._lines = earnings.lines
        # The fixed costs' steps are in the NPV, so a figure of risk is smoother as its distance from that.
        self._others = {
            name: _surface(known, (values - figures["npv"] if name.startswith("npv_") else values)[:, None])
            for name, values in figures.items()
            if name not in _FROM_CASH_FLOW or (name in SOLVE and _solves_for_cells(model.first.template.example))
        }

    def guess(self, points: Sequence[Point]) -> list[Figures]:
        """An invalid design has none."""
        at = coordinates(self.model.variables, points)
        others = {name: surface(at)[:, 0] for name, surface in self._others.items()}
        earnings, found = self._earnings(at) if self._earnings else None, list[Figures]()
        for row, point in enumerate(points):
            try:
                design = self.model.design(point)[0]
            except InputError:
                found.append({})
                continue
            figures: Figures = {}
            if design.finance and earnings is not None and np.isfinite(earnings[row]).all():
                figures = _finance(design, unpacked(earnings[row], self._lines, design.finance.years), self.hurdle_rate)
            for name, values in others.items():
                value = values[row] + (figures.get("npv") or 0.0) * name.startswith("npv_")
                figures[name] = float(value) if np.isfinite(value) else None
            found.append(figures)
        return found
