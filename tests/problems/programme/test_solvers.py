"""Both solvers on made-up programmes, against a plain matrix that is filled from the programme as it was written."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from kernels.stages.choices import Care, solve_span
from kernels.stages.interior_point import Accuracy
from problems.programme.builder import Programme
from problems.programme.linear import Linear, Slot
from problems.programme.solving import solve, solve_by_highs
from problems.programme.stages import Staged

CLOSELY = Care(Accuracy(1e-8, 0.0, 0.0), Accuracy(1e-6, 0.0, 0.0), one_by_one=100)


def random_programme(seed, lengths):
    """It has every kind of variable and row: own, a state, blocks, a peak, sums, and factors that vary by step."""
    rng, programme = np.random.default_rng(seed), Programme(np.cumsum([0, *lengths]), 1.0)
    steps, count = programme.steps, sum(lengths)
    flow = programme.variable("flow", low=-1.0, high=rng.uniform(0, 2, count) * (rng.random(count) < 0.8))
    spare = programme.variable("spare", high=rng.uniform(0, 1, count) * (rng.random(count) < 0.5))
    level = programme.variable("level", high=3.0)
    is_first = steps == programme.first_steps[programme.span]
    before = level[np.where(is_first, programme.last_steps[programme.span], steps - 1)]
    programme.at_most("balance", level, before * rng.uniform(0.8, 1, count) - flow + spare * 0.5)
    block, last = programme.groups(steps // 4)
    held = programme.variables("held", last, high=1.0)[block]
    programme.at_most("headroom", flow + held, 1.2, where=rng.random(count) < 0.7)
    programme.at_most("backing", held, level)
    month, ends = programme.groups(steps // 50)
    peak = programme.variables("peak", ends, high=2.0)
    programme.at_most("under the peak", -flow, peak[month])
    used = programme.total("used", ends, (spare, np.where(steps % 3 > 0, month, -1)), high=4.0)
    programme.not_above("shared limit", ends, used + peak, 3.5)
    for each, price in ((flow, rng.normal(1, 1, count)), (spare, 0.1), (held, rng.uniform(0, 0.5, count))):
        programme.gain(each + 1.0, price)
    programme.gain(peak, -2.0, ends)
    return programme, flow, spare


def plain_optimum(programme):
    firsts = np.cumsum([0, *(len(family.step) for family in programme.families)])
    first_of, width = dict(zip(programme.families, firsts, strict=False)), firsts[-1]
    switches = sum(int((choice.price > 0).sum()) for choice in programme.choices)

    def dense(linear, count):
        matrix = np.zeros((count, width + switches))
        for slot, factor in linear.factors.items():
            np.add.at(matrix, (np.arange(count), first_of[slot.variables] + slot.places), factor)
        return matrix, np.broadcast_to(linear.constant, count)

    limits, count = [], len(programme.steps)
    for row in programme.rows:
        matrix, constant = dense(row.term, count)
        limits.append(LinearConstraint(matrix, ub=-constant))
    for equations in programme.equations:
        parts = [
            (np.equal.outer(range(len(equations.step)), member), *dense(term, len(member)))
            for term, member in equations.parts
        ]
        target = -sum(into @ constant for into, _, constant in parts)
        limits.append(LinearConstraint(sum(into @ matrix for into, matrix, _ in parts), target, target))
    switch = iter(np.eye(width + switches)[width:])
    for choice in programme.choices:
        (first, first_constant), (second, second_constant) = dense(choice.first, count), dense(choice.second, count)
        for t, on in zip(np.flatnonzero(choice.price), switch, strict=False):
            limits.append(LinearConstraint(first[t] - 10 * on, ub=-first_constant[t]))
            limits.append(LinearConstraint(second[t] + 10 * on, ub=10 - second_constant[t]))
    gain, low, high = (
        np.concatenate([*(getattr(family, name) for family in programme.families), np.full(switches, other)])
        for name, other in (("gain", 0), ("low", 0), ("high", 1))
    )
    whole = np.arange(width + switches) >= width
    found = milp(-gain, constraints=limits, bounds=(low, high), integrality=whole, options={"mip_rel_gap": 1e-9})
    return programme.offset.sum() - found.fun


def assert_feasible(staged):
    for row in staged.programme.rows:
        assert staged.value(row.term).max() < 1e-7, row.name
    for family in staged.programme.families:
        values = staged.value(Linear({Slot(family): 1.0}))
        assert np.clip(values, family.low, family.high) == pytest.approx(values, abs=1e-7), family.name


@pytest.mark.usefixtures("no_highs")
@pytest.mark.parametrize("steps", [2, 15, 16, 17, 128, 129, 300])
@pytest.mark.parametrize("seed", range(3))
def test_the_interior_point_method_reaches_the_plain_optimum(seed, steps):
    programme, _, _ = random_programme(seed, [steps])
    staged, best = Staged(programme), plain_optimum(programme)
    outcome = solve(staged, CLOSELY)
    assert (outcome.gain, outcome.bound) == pytest.approx((best, best), abs=1e-6)
    assert_feasible(staged)


@pytest.mark.parametrize("seed", range(4))
def test_each_span_is_a_programme_of_its_own_for_both_solvers(seed):
    programme, _, _ = random_programme(seed, [30, 7, 140])
    staged, best = Staged(programme), plain_optimum(programme)
    assert sum(
        solve_span(staged.stages, span, CLOSELY, staged.room, np.inf).gain for span in range(3)
    ) == pytest.approx(best)
    assert_feasible(staged)
    assert sum(solve_by_highs(staged, span) for span in range(3)) == pytest.approx(best)
    assert_feasible(staged)


@pytest.mark.parametrize("steps", [15, 24, 129])
def test_a_larger_programme_is_rounded_alike(steps):
    """Where two plans tie, rounding picks between them. Sixteen times a number has the same digits."""
    staged = Staged(random_programme(0, [steps])[0])
    stages, expressions, nodes = staged.stages, staged.stages.expressions, staged.stages.nodes
    larger = stages._replace(
        expressions=expressions._replace(limit=16 * expressions.limit, size=16 * expressions.size),
        nodes=nodes._replace(low=16 * nodes.low, high=16 * nodes.high),
        offset=16 * stages.offset,
        step_gain=16 * stages.step_gain,
    )
    care = Care(Accuracy(0.0, 1e-9, 0.0), Accuracy(0.0, 1e-9, 0.0), one_by_one=0)
    solve_span(stages, 0, care, staged.room, np.inf)
    small = staged.room.best.nodes[~nodes.is_link]
    solve_span(larger, 0, care, staged.room, np.inf)
    assert staged.room.best.nodes[~nodes.is_link] == pytest.approx(16 * small, rel=0, abs=1e-25)


def test_a_rough_solution_is_feasible_and_its_bound_holds():
    programme, _, _ = random_programme(0, [300])
    staged, best = Staged(programme), plain_optimum(programme)
    outcome = solve(staged, CLOSELY._replace(accuracy=Accuracy(0.0, 1e-3, 0.0)))
    assert best * (1 - 1e-3) <= outcome.gain < best < outcome.bound <= best * (1 + 1e-3)
    assert_feasible(staged)


@pytest.mark.parametrize("seed", range(6))
def test_either_or_choices_are_made_exactly_by_highs_and_nearly_by_the_kernel(seed):
    programme, flow, spare = random_programme(seed, [24])
    programme.either("flow or spare", flow + 1.0, spare, (3.0, 1.0), 20.0)
    staged, best = Staged(programme), plain_optimum(programme)
    outcome = solve(staged, CLOSELY)
    assert np.minimum(staged.value(flow + 1.0), staged.value(spare)).max() < 1e-6
    assert 0.98 * best <= outcome.gain <= best + 1e-6 <= outcome.bound + 2e-6
    assert solve_by_highs(staged) == pytest.approx(best)


def test_a_programme_without_a_solution_is_never_answered():
    programme = Programme([0, 5], 1.0)
    level = programme.variable("level", high=1.0)
    programme.at_most("too much", 2.0 - level - level[np.roll(programme.steps, 1)], -0.5)
    with pytest.raises(ArithmeticError, match="no solution"):
        solve(Staged(programme), CLOSELY)
