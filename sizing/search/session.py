"""A search or a sweep from start to end: the workers, the checkpoint, the front and its marked designs."""

import sys
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from kernels.state import Floats
from problems.base.errors import Fault, InputError
from problems.base.interrupts import interruptibly
from problems.operation.by_market import exposures_of
from problems.operation.earnings import carried_lines
from problems.space.assumptions import searched_combinations
from problems.space.model import Point
from sizing.results.best_by_year import YearBest, best_columns, measure_of, with_best
from sizing.results.result import Result
from sizing.search import algorithms, remote
from sizing.search.checkpoint import open_checkpoint
from sizing.search.conclusion import conclude, findings_in
from sizing.search.each_year import best_in_each_year
from sizing.search.estimate import Estimate
from sizing.search.evaluator import Evaluator
from sizing.search.in_full import in_full
from sizing.search.ledger import Ledger
from sizing.search.progress import progress_bar, side_stage
from sizing.search.rounds import MOST_CHOICES, search_in_rounds
from sizing.search.signals import RESUME, exit_on_sigterm
from sizing.search.workers import start_workers
from sizing.study.checked import Study

_MOST_CARRIED = 30_000  # designs whose earnings are kept, at 64 bytes or more a year


class Resources(NamedTuple):
    """How a search is run; none of it changes the results."""

    jobs: int | None = None
    scheduler: str | None = None
    progress: bool = False


def count_designs(study: Study, command: str) -> int:
    """Also checks all that a search needs, before any work is done."""
    if not study.variables:
        raise InputError(
            f"{command} needs a free variable, such as energy_mwh = {{ min = 0, max = 100, step = 10 }}; "
            "for one design use simulate"
        )
    assert study.goals
    if command == "sweep":
        return algorithms.grid_size(study.variables)
    if _uses_surrogate(study, command):
        return _simulations_each(study) * len(searched_combinations(study.assumptions))
    each = study.search.population * study.search.generations if len(study.assumptions) < len(study.variables) else 1
    return each * len(searched_combinations(study.assumptions))


def _uses_surrogate(study: Study, command: str) -> bool:
    return command == "run" and bool(study.search.simulations) and len(study.assumptions) < len(study.variables)


def _simulations_each(study: Study) -> int:
    """For each combination of assumptions."""
    choices, combinations = len(study.variables) - len(study.assumptions), len(searched_combinations(study.assumptions))
    if choices > MOST_CHOICES:
        raise InputError(f"search.simulations: takes {MOST_CHOICES} free choices at most, and the study has {choices}")
    each, least = (study.search.simulations or 0) // combinations, 2 * choices + 5
    if each < least:
        shared = f" for each of {combinations} combinations of assumptions" * (combinations > 1)
        raise InputError(
            f"search.simulations: must be {least * combinations} or more, for {choices} free choices{shared}"
        )
    return each


def _years_carried(study: Study, designs: int) -> int:
    """The surrogate and the page's controls price designs again from their yearly earnings."""
    return max(case.template.longest_life_years for case in study.model.cases()) if designs <= _MOST_CARRIED else 0


def find_front(study: Study, command: str, folder: Path | None, resources: Resources) -> Result:
    advice = RESUME if folder else "Nothing was saved; with a folder as `out`, a call can be resumed."
    try:
        with exit_on_sigterm(advice):
            return _find_front(study, command, folder, resources)
    except Fault as fault:
        raise Fault(f"{fault} {advice}") from None


def _find_front(study: Study, command: str, folder: Path | None, resources: Resources) -> Result:
    total, effort = count_designs(study, command), study.search_effort
    ranks_by_npv = study.example.finance and not (study.example.solve or study.example.is_new_site)
    history = (study.settings.history or ()) if ranks_by_npv else ()
    examples, years = [case.template.example for case in study.model.cases()], _years_carried(study, total)
    carried = carried_lines(examples), exposures_of(examples) if ranks_by_npv else ()
    evaluator = Evaluator(study.model, study.goals, study.columns(effort), effort, years, history, *carried)
    histories: dict[Point, pd.DataFrame] = {}
    errors: dict[Point, Floats] = {}
    if resources.progress and command == "sweep":
        print(f"The sweep has {total:,} designs.", file=sys.stderr)
    with ExitStack() as stack:
        with side_stage("Getting the workers ready", resources.progress):
            checkpoint = stack.enter_context(open_checkpoint(folder, f"{study.fingerprint} {remote.build()}"))
            workers = stack.enter_context(start_workers(study, evaluator, total, resources.jobs, resources.scheduler))
        with progress_bar("Sweeping" if command == "sweep" else "Searching", total, resources.progress) as advance:
            ledger = Ledger(evaluator, workers, checkpoint, advance)
            if resources.progress:
                ledger.on_batch = Estimate(study, command, total, workers.threads)
            if command == "sweep":
                algorithms.sweep(ledger)
            elif _uses_surrogate(study, command):
                for assumed in searched_combinations(study.assumptions):
                    rounds = search_in_rounds(
                        ledger, study.search, study.settings.seed, assumed, _simulations_each(study)
                    )
                    histories[assumed], errors[assumed] = rounds
            elif len(study.assumptions) == len(study.variables):  # together, so that they can share simulations
                ledger.assess(searched_combinations(study.assumptions))
            else:
                for assumed in searched_combinations(study.assumptions):
                    histories[assumed] = algorithms.search(ledger, study.search, study.settings.seed, assumed)
        with side_stage("Simulating every year of the front's designs", resources.progress) as advance:
            confirmed, changes = ledger.confirm_fronts(advance)
            findings = interruptibly(lambda: findings_in(study, ledger))
        outcome, by_year = None, list[YearBest]()
        if findings.recommended is not None:
            outcome = in_full(
                study, findings.recommended, workers.hand_out, workers.threads, progress=resources.progress
            )
            by_year = best_in_each_year(ledger, findings, outcome, progress=resources.progress)
    if resources.progress and ledger.resumed:
        print(f"{ledger.resumed:,} evaluations were taken from the checkpoint.", file=sys.stderr)

    with side_stage("Checking and pricing the front", resources.progress):
        result = interruptibly(lambda: conclude(study, command, ledger, findings, outcome))
    if by_year and result.history is not None:
        result.history = with_best(
            result.history, best_columns(study.variables, by_year, measure_of(effort.hurdle_rate))
        )
    search = result.summary["search"]
    result.convergence = convergence = histories.get(tuple(search["assumptions"].values()))
    if confirmed:
        largest = {each.name: float(change) for each, change in zip(study.goals.objectives, changes, strict=True)}
        search["interpolation"] = {"designs": confirmed, "largest_change": largest}
    if len(missed := errors.get(tuple(search["assumptions"].values()), np.zeros(0))):
        search["surrogate"] = {"unseen_designs": len(missed), "error": _errors(study, missed)}
    if convergence is not None:
        search |= {"generations": len(convergence), "hypervolume": float(convergence["hypervolume"].iloc[-1])}
    return result


def _errors(study: Study, missed: Floats) -> dict[str, dict[str, float]]:
    known = {
        each.name: column[np.isfinite(column)] for each, column in zip(study.goals.objectives, missed.T, strict=True)
    }
    return {
        name: {"median": float(np.median(own)), "largest": float(own.max())} for name, own in known.items() if len(own)
    }
