"""Drive a multi-objective algorithm over a study's free variables."""

from pymoo.config import Config

from problems.sizing_problem import SizingProblem
from sizing.search.ledger import Ledger
from sizing.search.smpso import SMPSO

Config.warnings["not_compiled"] = False  # pymoo would print this into the results


def search(ledger: Ledger) -> None:
    study = ledger.study
    settings = study.settings.search
    if settings.algorithm == "smpso":
        algorithm = SMPSO(settings.population)
    else:
        from pymoo.algorithms.moo.nsga2 import NSGA2
        from pymoo.operators.sampling.lhs import LHS

        algorithm = NSGA2(settings.population, sampling=LHS(), eliminate_duplicates=False)
    problem = SizingProblem(study.variables, len(study.goals.objectives), ledger.assess)
    algorithm.setup(problem, termination=("n_gen", settings.generations), seed=study.settings.seed)
    while algorithm.has_next():
        algorithm.next()
