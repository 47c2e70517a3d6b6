"""The commands, each one call from Python."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from problems.errors import InputError
from problems.pareto import compromise
from sizing.comparison import contenders, side_by_side
from sizing.describe import bare_result, describe, fingerprint
from sizing.document import StudySource
from sizing.output.folder import claim, write
from sizing.output.progress import progress_bar
from sizing.result import Result
from sizing.study import Study, open_study

Folder = str | os.PathLike[str] | None
Overrides = Mapping[str, Any] | None


def run(
    study: StudySource,
    *,
    overrides: Overrides = None,
    out: Folder = None,
    jobs: int | None = None,
    progress: bool = True,
) -> Result:
    """Search the free variables for the Pareto front. The summary and dispatch are the recommended design's.

    `study` is a TOML file, a built-in example's name, or the same tables as a dict. `overrides` maps
    dotted keys to new values, as --set does. Files are written only if `out` names a folder.
    `jobs` is the number of workers, by default one for each core.
    """
    return run_study(open_study(study, overrides), out, jobs, progress)


def simulate(study: StudySource, *, overrides: Overrides = None, out: Folder = None) -> Result:
    """Work out one design in full. The arguments are those of `run`."""
    return simulate_study(open_study(study, overrides), out)


def compare(study: StudySource, *, overrides: Overrides = None, out: Folder = None, progress: bool = True) -> Result:
    """Run one design under several strategies. The summary and dispatch are those of the study's own."""
    return compare_study(open_study(study, overrides), out, progress)


def run_study(study: Study, out: Folder, jobs: int | None, progress: bool) -> Result:
    from sizing.search.explore import search
    from sizing.search.ledger import Ledger
    from sizing.search.workers import Workers

    if not study.variables:
        raise InputError(
            "run needs a free variable, such as energy_mwh = { min = 0, max = 100 }; for one design use simulate"
        )
    goals, settings, workers = study.goals, study.settings.search, Workers(study, jobs)

    def work() -> Result:
        with progress_bar("Searching", settings.population * settings.generations, progress) as advance, workers:
            ledger = Ledger(study, workers, advance)
            search(ledger)
        evaluations, (rows, costs) = ledger.table(), ledger.front()
        picks = {}
        if len(rows):
            for each, column in zip(goals.objectives, costs.T, strict=True):
                picks[f"{'highest' if each.maximise else 'lowest'} {each.name}"] = int(column.argmin())
            picks["recommended"] = compromise(costs)
            values = list(ledger.rows)[rows[picks["recommended"]]]
            result = describe(study, "run", values, study.evaluate(study.design(values)))
            if "npv" in evaluations and evaluations["npv"].iloc[rows].max() < 0:
                result.summary["notes"].append("No design on the front has a positive NPV: buying nothing is better.")
        else:
            result = bare_result(study, "run")
            result.summary["notes"].append(
                f"No design is feasible. The last one tried: {evaluations['reason'].iloc[-1]}."
            )
        result.evaluations = evaluations
        result.front = (
            evaluations.iloc[rows].drop(columns="feasible").rename(columns={"reason": "note"}).reset_index(drop=True)
        )
        result.summary["search"] = {
            "variables": [variable.key for variable in study.variables],
            "objectives": {each.name: "max" if each.maximise else "min" for each in goals.objectives},
            "picks": picks,
        }
        return result

    return _saved(study, "run", out, work)


def simulate_study(study: Study, out: Folder) -> Result:
    values = study.defaults()
    design = study.design(values)
    return _saved(study, "simulate", out, lambda: describe(study, "simulate", values, study.evaluate(design)))


def compare_study(study: Study, out: Folder, progress: bool) -> Result:
    values = study.defaults()
    design = study.design(values)
    strategies = contenders(study, design)

    def work() -> Result:
        with progress_bar("Comparing", len(strategies), progress) as advance:
            table, outcome = side_by_side(study, design, strategies, advance)
        result = describe(study, "compare", values, outcome)
        result.comparison = table
        return result

    return _saved(study, "compare", out, work)


def _saved(study: Study, command: str, out: Folder, work: Callable[[], Result]) -> Result:
    """Claim the folder before the work, so that a refusal comes first."""
    if out is None:
        return work()
    with claim(Path(out), fingerprint(study, command)) as folder:
        result = work()
        write(result, folder)
    return result
