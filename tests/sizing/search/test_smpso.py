import numpy as np
import pytest
from pymoo.indicators.igd import IGD
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from problems.base.compromise import compromise
from problems.space.pareto import non_dominated
from sizing.search.smpso import SMPSO


@pytest.mark.slow
@pytest.mark.parametrize("name", ["zdt1", "zdt2", "zdt3", "zdt4", "zdt6"])
def test_it_finds_the_known_front(name):
    problem = get_problem(name)
    found = minimize(problem, SMPSO(100), ("n_gen", 200), seed=1)
    assert IGD(problem.pareto_front())(found.F) < 0.01


def test_it_keeps_to_constraints():
    problem = get_problem("bnh")
    found = minimize(problem, SMPSO(40), ("n_gen", 30), seed=1)
    assert len(found.F) > 40
    assert (found.G <= 0).all()


@pytest.mark.parametrize("columns", [2, 3])
def test_the_front_equals_a_comparison_of_all_pairs(columns):
    costs = np.random.default_rng(columns).integers(0, 9, (80, columns)).astype(float)
    best = {tuple(a) for a in costs if not any((b <= a).all() and (b < a).any() for b in costs)}
    assert [tuple(row) for row in costs[non_dominated(costs)]] == sorted(best)


def test_the_compromise_lifts_the_least_satisfied_objective():
    assert compromise(np.array([[0, 100], [1, 45], [4, 40], [10, 0]], dtype=float)) == 2
