"""From evaluated designs to an answer: the front, the design to recommend, and whether to buy at all.

A design pays if its NPV is above 0, and also its NPV at the hurdle rate if there is one. The recommendation is made
among the front's designs that pay.

With a hurdle rate, the highest NPV at that rate wins, because the last unit of money in that design still earns the
rate. Without one, the fuzzy max-min compromise wins. Each objective's satisfaction runs from 0 at its worst value among
those designs to 1 at its best. The design whose lowest satisfaction is highest is taken. The compromise knows nothing
of the investor's preferences, and moves with the ranges that the study allows.

If no design of the front pays but another design does, one of those others is picked by the same rule. It is added to
the end of the front. Under [solve], a design with a solved price gets the verdict "buy", even if its NPV at the
discount rate is negative.
"""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernels.state import Floats, Ints
from problems.base.compromise import compromise
from problems.base.figures import Figures
from problems.money.returns import NPV_ROUNDING
from problems.space.pareto import non_dominated

Verdict = Literal["buy", "buy_nothing"]


class Candidates(NamedTuple):
    """Designs under the same assumptions. Without finance, both NPVs are NaN."""

    costs: Floats  # design by objective; NaN where a design lacks one
    allowed: NDArray[np.bool_]  # whether it is valid and keeps the constraints
    npv: Floats
    hurdle_npv: Floats | None


class Answer(NamedTuple):
    """Designs are named by their row among the candidates."""

    front: Ints  # with the recommended design at its end, if that is no part of it
    recommended: int | None
    verdict: Verdict | None
    is_beside_front: bool = False
    nearest: int | None = None  # where nothing pays: the design that buys something and loses least


def verdict_on(figures: Figures) -> Verdict | None:
    if "solved_price" in figures:  # at that price it earns what was asked of it
        return None if figures["solved_price"] is None else "buy"
    if figures.get("npv") is None:
        return None
    pays = all(value > NPV_ROUNDING for name in ("npv", "hurdle_npv") if (value := figures.get(name)) is not None)
    return "buy" if pays else "buy_nothing"


def recommend(designs: Candidates) -> Answer:
    """Among designs that pay: the highest NPV at the hurdle rate, or without one the max-min compromise."""
    ranked = np.flatnonzero(designs.allowed & ~np.isnan(designs.costs).any(axis=1))
    front = ranked[non_dominated(designs.costs[ranked])]
    priced = np.flatnonzero(designs.allowed & ~np.isnan(designs.npv))
    if not len(priced):
        return Answer(front, int(front[compromise(designs.costs[front])]) if len(front) else None, None)
    worth = designs.npv if designs.hurdle_npv is None else designs.hurdle_npv
    gains = designs.npv > NPV_ROUNDING
    pays = gains & (worth > NPV_ROUNDING)

    def best(rows: Ints) -> int:
        return int(rows[worth[rows].argmax()])

    if len(paying := ranked[pays[ranked]]):
        on_front = front[pays[front]]
        among = on_front if len(on_front) else paying[non_dominated(designs.costs[paying])]
        row = int(among[compromise(designs.costs[among])]) if designs.hurdle_npv is None else best(among)
        return Answer(front if len(on_front) else np.append(front, row), row, "buy", not len(on_front))
    if len(paying := priced[pays[priced]]):  # they lack an objective, as one that costs nothing lacks an IRR
        return Answer(np.append(front, best(paying)), best(paying), "buy", is_beside_front=True)
    worth = np.minimum(worth, designs.npv)  # the test that it is further from passing
    buying = priced[np.abs(designs.npv[priced]) > NPV_ROUNDING]
    shown = next(
        best(rows) for rows in (front[gains[front]], priced[gains[priced]], front, buying, priced) if len(rows)
    )
    is_beside = shown not in front
    front = np.append(front, shown) if is_beside else front
    nearest = None
    if len(buying):
        nearest = shown if shown in buying else best(buying)
    return Answer(front, shown, "buy_nothing", is_beside, nearest)
