"""[solve]: the value of a price or a cost at which a design just earns its target.

The finance alone finds it, once it knows how the earnings move with that value. There are three cases:

| The key | Such as | Simulations beyond the first |
|---|---|---|
| Is read by the finance alone | A capex, a toll | None |
| Moves the bill but no power | A hedge, or a PPA for a plant that never curtails for a price | None |
| Moves the dispatch | A firm price, a reserve price | One for each step of Newton's method, or of the secant method |

For a target IRR, the value is the one at which the NPV at that rate is 0. The loan is sized again for each value that
is tried. A key that moves the dispatch usually takes two to four simulations in all. A key in kW or kWh gets its answer
in that unit.

A tuned rule earns a little differently at each price, and so can a plan where prices are negative. The value is then
found to 0.1 %, and a note says so if it is less accurate. A value that may be off by more than 2 % is not given.

There is no value either if a design beats the target at a price of 0, unless the key may be negative, as a PPA's price
may. In a search, a design without a value is infeasible. Under `history`, one value meets the target on the mean of the
years. `compare` solves for each strategy.
"""

from typing import NamedTuple

import numpy as np

from kernels.state import Floats
from problems.base.clock import Inputs
from problems.base.errors import KeyProblem
from problems.base.figures import Figures
from problems.base.words import number_text
from problems.design import Design
from problems.money.target import (
    NO_PRICE,
    Solution,
    flow_of,
    kept_between,
    moved_by,
    slope_by_volume,
    solve_along,
    solve_finance,
    surplus,
    target_text,
)
from problems.operation.contract_income import solved_contract
from problems.operation.earnings import Earnings
from problems.operation.lives import Lived, Lives
from problems.operation.year import operate
from problems.simulation import Effort, Scenarios, Simulated, first_year_of, simulate
from problems.terms.solve import Place, moves_only_money, place_of

# How near the value must be after each step, as a share of it. Tuned rules, and plans whose steps are not concave, earn
# a little otherwise at each price, and then no number of steps gets nearer.
_NEAR = (1e-6, 1e-6, 1e-6, 1e-4, 1e-4, 1e-3, 1e-3, 1e-3, 1e-3)
_TOO_FAR = 0.02  # beyond this, no value is given
_LEAST_SCALE = 0.01  # of the study's own value: a smaller one counts as this
_PROBES = (1.5, 30.0, 1000.0, 1e5)  # times the study's own value
_LEAST_SECANT = 1e-3  # of the value: over a shorter way, that noise would set the slope


class Solved(NamedTuple):
    """Without a solution, all is at the study's own value."""

    solution: Solution
    design: Design
    scenarios: Scenarios
    simulated: Simulated


def at_value(design: Design, scenarios: Scenarios, value: float | None) -> tuple[Design, Scenarios]:
    """A bid is made once, so it holds in each scenario. One that gives the key its own value has no [solve]."""
    if value is None or design.solve is None:
        return design, scenarios
    key = design.solve.base_key

    def priced(own: Design) -> Design:
        return place_of(own, key).set(own, value) if own.solve else own

    return priced(design), {name: (priced(other), data) for name, (other, data) in scenarios.items()}


def _place_if_any(design: Design, key: str) -> Place | None:
    try:
        return place_of(design, key)
    except KeyProblem:
        return None


def solved(design: Design, inputs: Inputs, effort: Effort, scenarios: Scenarios, simulated: Simulated) -> Solved:
    """`simulated` is at the study's own value."""
    assert design.solve is not None
    given = Solved(Solution(None), design, scenarios, simulated)
    if (place := _place_if_any(design, design.solve.base_key)) is None:  # as in a comparison without the stores
        return given._replace(solution=Solution(None, f"{NO_PRICE}: this design has no {design.solve.key}"))
    lived = Lived.of(simulated.life)
    if moves_only_money(design.solve.base_key):
        solution = solve_finance(design, place, lambda priced, _: lived.priced(priced))
        return Solved(solution, *at_value(design, scenarios, solution.value), simulated)
    if solved_contract(design) and not effort.tables:
        earnings = lived.priced(design)
        solution = solve_along(design, place, earnings, slope_by_volume(design, earnings))
        if solution.value is not None and _moves_no_power(design, min(solution.value, place.value)):
            priced, others = at_value(design, scenarios, solution.value)
            repriced = _repriced(priced, inputs, effort, simulated, solution.value - place.value)
            return Solved(solution, priced, others, repriced)
    return _by_simulating(given, place, inputs, effort)


def _moves_no_power(design: Design, lowest: float) -> bool:
    """Whether the flows are the same at all values from `lowest` up, and the income is linear in the value."""
    name, grid, contracts = solved_contract(design), design.grid, design.contracts
    if name == "hedge" or (name == "capacity" and not design.has_outages):
        return True
    if design.has_storage or design.intraday or name == "firm":
        return False
    if grid.must_run:
        return True
    terms = [term for _, term in contracts.terms()] if contracts else []
    if design.load or grid.export_fee_per_mwh or lowest < 0 or len(terms) > 1:
        return False
    # No step that the price is paid in can then be worth less than nothing.
    term = getattr(contracts, name or "", None)
    return term is None or term.stop_at_negative_prices or (name != "premium" and term.share == 1)


def _repriced(design: Design, inputs: Inputs, effort: Effort, simulated: Simulated, change: float) -> Simulated:
    """For the `design` at its new value, which is higher by `change` and moves no power."""
    life = simulated.life
    earnings, *by_history = (
        moved_by(own, slope_by_volume(design, own), change) for own in (life.earnings, *life.by_history)
    )
    life = life._replace(earnings=earnings, by_history=tuple(by_history))
    if design.has_storage:
        figures = _with_more_income(design, simulated.figures, earnings.volume[0] * change * inputs.clock.years)
    else:  # one year without stores takes less than the finance does
        life = life._replace(firsts=tuple(operate(design, data) for data in inputs.of_year(1)))
        figures = simulated.figures | first_year_of(design, inputs, life, slow_bound=False)[1].figures
    return simulated._replace(life=life, figures=figures, lives=Lives(effort.year_step, Lived.of(life)))


def _with_more_income(design: Design, figures: Figures, more: float) -> Figures:
    """From a hedge, which the design has without its stores too, or from a capacity payment."""
    names = ["income", "income_after_wear", "contract_income", "bound_income"]
    names += ["no_storage_income"] * (solved_contract(design) == "hedge")
    figures = figures | {name: value + more for name in names if (value := figures[name]) is not None}
    own, idle, bound = (figures[name] for name in ("income_after_wear", "no_storage_income", "bound_income"))
    if solved_contract(design) == "capacity" and own is not None and idle is not None and bound is not None:
        figures["capture"] = (own - idle) / (bound - idle) if bound > idle else None
    return figures


class _Try(NamedTuple):
    place: Place
    found: Solved
    earnings: Earnings
    surplus: float


def _by_simulating(given: Solved, place: Place, inputs: Inputs, effort: Effort) -> Solved:
    """Each step solves the finance on a straight line through the last simulation, and simulates there."""

    def tried(value: float, design: Design, scenarios: Scenarios, simulated: Simulated) -> _Try:
        earnings, found = Lived.of(simulated.life).priced(design), Solved(Solution(value), design, scenarios, simulated)
        return _Try(place._replace(value=value), found, earnings, surplus(design, flow_of(design, earnings)))

    tries, misses = [tried(place.value, *given[1:])], list[tuple[float, Solved]]()
    # A price can be too low to be taken up at all, so where the earnings are flat, ever higher ones are tried.
    probes = (factor * (abs(place.value) or 1.0) for factor in _PROBES)
    for _ in range(len(_NEAR) + len(_PROBES)):
        last, slope = tries[-1], _slope(tries)
        solution = solve_along(last.found.design, last.place, last.earnings, slope)
        if (value := solution.value) is None:
            # The line can end where the real earnings do not, so the range's end is simulated before giving up.
            value = (0.0 if place.low == 0 else None) if slope.any() else next(probes, None)
        else:
            scale = max(abs(value), abs(last.place.value), _LEAST_SCALE * abs(place.value)) or 1.0
            misses.append((abs(value - last.place.value) / scale, _with_volume(last.found, slope)))
            if min(miss for miss, _ in misses) <= _NEAR[len(misses) - 1] or len(misses) == len(_NEAR):
                break
        value = kept_between({each.place.value: each.surplus for each in tries}, value)
        if value is None or value > place.high or any(each.place.value == value for each in tries):
            break
        design, scenarios = at_value(given.design, given.scenarios, value)
        tries.append(tried(value, design, scenarios, simulate(design, inputs, effort, scenarios)))
    miss, nearest = min(misses, key=lambda each: each[0], default=(np.inf, given))
    if miss > _TOO_FAR:
        return given._replace(solution=solution if solution.value is None else _not_found(given.design, tries))
    note = f"the earnings jump with the solved price, so that price may be off by about {number_text(100 * miss, 2)} %"
    return nearest._replace(solution=nearest.solution._replace(note=note * (miss > _NEAR[-1])))


def _not_found(design: Design, tries: list[_Try]) -> Solution:
    """As under a contract that pays the baseline too, where a higher price can raise what is added, or lower it."""
    assert design.solve is not None
    values = [each.place.value * design.solve.per_base_unit for each in tries]
    return Solution(
        None,
        f"{NO_PRICE}: what the design adds does not move steadily with {design.solve.key}, and no value that was tried "
        f"from {number_text(min(values), 4)} to {number_text(max(values), 4)} gives just {target_text(design)}",
    )


def _slope(tries: list[_Try]) -> Floats:
    """Of the earnings at the last try. A toll or a floor takes a part of the volume, and only a secant sees that."""
    design, earnings = tries[-1].found.design, tries[-1].earnings
    contracts = design.contracts
    if earnings.volume.any() and not (contracts and (contracts.toll or contracts.floor) and len(tries) > 1):
        return slope_by_volume(design, earnings)
    return _secant(tries) if len(tries) > 1 else 0 * np.array(earnings)


def _secant(tries: list[_Try]) -> Floats:
    """From the last try to the latest one that is far enough from it."""
    *earlier, last = tries
    far = [each for each in earlier if abs(each.place.value - last.place.value) > _LEAST_SECANT * abs(last.place.value)]
    other = (far or earlier)[-1]
    return np.asarray((np.array(last.earnings) - np.array(other.earnings)) / (last.place.value - other.place.value))


def _with_volume(found: Solved, slope: Floats) -> Solved:
    """So that a surrogate can solve for the price too."""
    life, rise = found.simulated.life, Earnings(*slope)
    earnings = life.earnings._replace(volume=rise.income, downside_volume=rise.downside_income)
    return found._replace(simulated=found.simulated._replace(life=life._replace(earnings=earnings)))


def at_own_value(design: Design, earnings: Earnings, solved_design: Design) -> Earnings:
    """The earnings of `solved_design`, carried back in a straight line to the value that the study gives."""
    assert design.solve is not None
    own, found = (place_of(each, design.solve.base_key).value for each in (design, solved_design))
    return moved_by(earnings, slope_by_volume(design, earnings), own - found)
