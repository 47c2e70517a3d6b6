"""A search or a sweep from start to end: the workers, the checkpoint, the front and its marked designs."""

import sys
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from problems.errors import InputError
from problems.pareto import compromise
from sizing.describe import bare_result, describe
from sizing.output.progress import progress_bar
from sizing.result import Result
from sizing.search import explore, remote
from sizing.search.checkpoint import open_checkpoint
from sizing.search.evaluator import FAILED, Evaluator
from sizing.search.ledger import Ledger
from sizing.search.workers import start_workers
from sizing.study import Study


class Means(NamedTuple):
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
    return (
        explore.grid_size(study.variables) if command == "sweep" else study.search.population * study.search.generations
    )


def find_front(study: Study, command: str, folder: Path | None, means: Means) -> Result:
    total, effort = count_designs(study, command), study.search_effort
    evaluator, convergence = Evaluator(study.model, study.goals, study.columns(effort), effort), None
    if means.progress and command == "sweep":
        print(f"The sweep has {total:,} designs.", file=sys.stderr)
    with (
        open_checkpoint(folder, f"{study.fingerprint} {remote.build()}") as checkpoint,
        start_workers(study, evaluator, total, means.jobs, means.scheduler) as workers,
    ):
        with progress_bar("Sweeping" if command == "sweep" else "Searching", total, means.progress) as advance:
            ledger = Ledger(evaluator, workers, checkpoint, advance)
            if command == "sweep":
                explore.sweep(ledger)
            else:
                convergence = explore.search(ledger, study.search, study.settings.seed)
        with progress_bar("Simulating every year of the front", None, means.progress) as advance:
            confirmed, changes = ledger.confirm_front(advance)
    if means.progress and ledger.resumed:
        print(f"{ledger.resumed:,} evaluations were taken from the checkpoint.", file=sys.stderr)

    result = _result(study, command, ledger)
    result.convergence, objectives = convergence, study.goals.objectives
    if confirmed:
        largest = {each.name: float(change) for each, change in zip(objectives, changes, strict=True)}
        result.summary["search"]["interpolation"] = {"designs": confirmed, "largest_change": largest}
    if convergence is not None:
        result.summary["search"] |= {
            "generations": len(convergence),
            "hypervolume": float(convergence["hypervolume"].iloc[-1]),
        }
    return result


def _result(study: Study, command: str, ledger: Ledger) -> Result:
    evaluations, places, objectives = ledger.table(), ledger.front(), study.goals.objectives
    front = (
        evaluations.iloc[places]
        .drop(columns=["feasible", "interpolated"], errors="ignore")
        .rename(columns={"reason": "note"})
    )
    picks: dict[str, Any] = {}
    if len(places):
        costs = ledger.costs(places)
        for each, column in zip(objectives, costs.T, strict=True):
            picks[f"{'highest' if each.maximise else 'lowest'} {each.name}"] = int(column.argmin())
        picks["recommended"] = compromise(costs)
        point = list(ledger.places)[places[picks["recommended"]]]
        result = describe(study, command, point, study.in_full(point))
    else:
        result = bare_result(study, command)
    result.evaluations, result.front = evaluations, front.reset_index(drop=True)
    result.summary["search"] = {
        "variables": [variable.key for variable in study.variables],
        "objectives": {each.name: "max" if each.maximise else "min" for each in objectives},
        "picks": picks,
        "notes": _notes(evaluations, front),
    }
    return result


def _notes(evaluations: pd.DataFrame, front: pd.DataFrame) -> list[str]:
    notes, failed = [], evaluations["reason"][evaluations["reason"].str.startswith(FAILED)]
    if len(failed):
        notes.append(f"{len(failed):,} designs {failed.iloc[0]}")
    if front.empty:
        notes.append(f"No design is feasible. The last one tried: {evaluations['reason'].iloc[-1]}.")
    elif front["npv"].max() < 0:
        notes.append("No design on the front has a positive NPV: buying nothing is better.")
    return notes
