"""The value of a price or a cost at which a cash flow just earns its target, with no further simulation."""

from collections.abc import Callable
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from kernels.state import Floats
from problems.base.words import number_text
from problems.design import Design
from problems.money.cashflow import cash_flow
from problems.money.debt import loan
from problems.money.project import project_of
from problems.money.timeline import discounts
from problems.operation.contract_income import CONTRACTED, solved_contract
from problems.operation.earnings import Earnings, earnings_of
from problems.terms.solve import Place

NO_PRICE = "no solved price"
BEATS = "earns more than"

_NEAR = 1e-10  # of the value
_MOST_TRIES = 120
_FIGURES = {"irr": "an IRR", "equity_irr": "an equity IRR", "npv": "an NPV"}


class Solution(NamedTuple):
    value: float | None  # of the key in its base unit
    note: str = ""  # why there is none, or how far it is in doubt


def target_text(design: Design) -> str:
    assert design.solve is not None
    figure, target = design.solve.figure, design.solve.target
    return (
        f"{_FIGURES[figure]} of {number_text(target, 10) if figure == 'npv' else number_text(100 * target, 4) + ' %'}"
    )


def flow_of(design: Design, earnings: Earnings) -> Floats:
    """That which must meet the target: the project's, or the owners'."""
    assert design.solve is not None
    project = project_of(design)
    flow = cash_flow(project, earnings)
    return loan(project, earnings, flow)["equity_net"] if design.solve.figure == "equity_irr" else flow.net


def surplus(design: Design, flow: Floats) -> float:
    """The NPV at the target rate. For a target NPV, the NPV less that."""
    solve = design.solve
    assert solve is not None and design.finance is not None
    rate, wanted = (design.finance.discount_rate, solve.target) if solve.figure == "npv" else (solve.target, 0.0)
    return float(flow @ discounts(rate, len(flow))) - wanted


def slope_by_volume(design: Design, earnings: Earnings) -> Floats:
    """What each line of the earnings rises by for each unit of the solved price, if the flows stay as they are."""
    lines = {"income": earnings.volume, "downside_income": earnings.downside_volume}
    lines |= {"contracted": earnings.volume} if solved_contract(design) in CONTRACTED else {}
    return np.array(earnings_of(len(earnings.income), **lines))


def moved_by(earnings: Earnings, slope: Floats, change: float) -> Earnings:
    return Earnings(*(np.array(earnings) + slope * change))


def solve_finance(design: Design, place: Place, earnings_at: Callable[[Design, float], Earnings]) -> Solution:
    """`earnings_at` gets the design at a value, and by how much that exceeds the value of `place`."""
    assert design.solve is not None
    flows: dict[float, Floats] = {}

    def surplus_at(value: float) -> float:
        priced = place.set(design, value)
        flows[value] = flow_of(priced, earnings_at(priced, value - place.value))
        return surplus(priced, flows[value])

    tried = _tries(surplus_at, place)
    value = min(tried, key=lambda value: abs(tried[value]))
    key, lowest, highest = design.solve.key, min(tried.values()), max(tried.values())
    if lowest == highest:
        return Solution(None, f"{NO_PRICE}: {key} does not change what this design earns")
    if lowest > 0 or highest < 0:
        earns, side = BEATS if lowest > 0 else "falls short of", f"even if {key} is 0"
        side = side if value == 0 else f"whatever {key} is"
        return Solution(None, f"{NO_PRICE}: the design {earns} {target_text(design)} {side}")
    if design.solve.figure != "npv" and next(filter(None, flows[value].tolist()), 0.0) >= 0:
        who = "the owners invest nothing" if design.solve.figure == "equity_irr" else "nothing is invested"
        return Solution(None, f"{NO_PRICE}: {who} where the target is met, so that there is no IRR")
    return Solution(value)


def solve_along(design: Design, place: Place, earnings: Earnings, slope: Floats) -> Solution:
    """Where the earnings move in a straight line from those at the value of `place`."""
    return solve_finance(design, place, lambda _, change: moved_by(earnings, slope, change))


def kept_between(surplus_at: dict[float, float], value: float | None) -> float | None:
    """Once two values lie on either side of the target, a next one outside them gives way to their middle."""
    for low, high in pairwise(sorted(surplus_at)):
        if surplus_at[low] * surplus_at[high] < 0:
            return value if value is not None and low < value < high else (low + high) / 2
    return value


def _tries(surplus_at: Callable[[float], float], place: Place) -> dict[float, float]:
    """The surplus at each value that was tried. It is 0 at the root, if there is one.

    The surplus is piecewise linear, so secants get there in a few steps. Where it is flat, as under a floor that is
    never reached, the tries go further and further out.
    """
    first_step = 0.1 * abs(place.value) or 1.0
    before, last = place.value, place.value + first_step * (1 if place.value + first_step <= place.high else -1)
    tried = {value: surplus_at(value) for value in (before, last)}
    outwards = (place.value + side * first_step * 10.0**power for power in range(1, 40) for side in (1, -1))
    for _ in range(_MOST_TRIES):
        rise = tried[last] - tried[before]
        secant = last - tried[last] * (last - before) / rise if rise else last
        if rise and abs(secant - last) <= _NEAR * abs(last):
            return tried | {last: 0.0}
        within = (kept_between(tried, min(max(value, place.low), place.high)) for value in chain([secant], outwards))
        if (value := next((value for value in within if value not in tried), None)) is None:
            break
        before, last, tried[value] = last, value, surplus_at(value)
    return tried
