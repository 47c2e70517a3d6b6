"""The commands that work on a study, each one call from Python."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import joblib

from sizing.reports.views import write_all
from sizing.results.folder import claim
from sizing.results.loading import fingerprint_for
from sizing.results.result import Result
from sizing.search.comparison import compared, contenders
from sizing.search.compile_ahead import compiling_ahead
from sizing.search.in_full import simulated
from sizing.search.progress import side_stage
from sizing.search.session import Resources, count_designs, find_front
from sizing.study.checked import Study, open_study
from sizing.study.document import StudySource

Folder = str | os.PathLike[str] | None
Overrides = Mapping[str, Any] | None


def run(
    study: StudySource,
    *,
    overrides: Overrides = None,
    out: Folder = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    replace: bool = False,
) -> Result:
    """Search the free variables for the Pareto front. The summary and dispatch are the recommended design's.

    `study` is a TOML file, a built-in example's name, or the same tables as a dict. `overrides` maps
    dotted keys to new values, as `--set` does; None removes a key. Files are written, and a run can be
    resumed, only if `out` names a folder. `jobs` is the number of workers, by default one for each
    core, and `scheduler` the address of a Dask scheduler. With `replace`, `out` may hold another
    study's results, which are then kept in a subfolder.
    """
    return execute("run", opened(study, overrides, progress), out, Resources(jobs, scheduler, progress), replace)


def sweep(
    study: StudySource,
    *,
    overrides: Overrides = None,
    out: Folder = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    replace: bool = False,
) -> Result:
    """Evaluate every combination of the free variables' values. Arguments and result are those of `run`."""
    return execute("sweep", opened(study, overrides, progress), out, Resources(jobs, scheduler, progress), replace)


def simulate(
    study: StudySource, *, overrides: Overrides = None, out: Folder = None, progress: bool = True, replace: bool = False
) -> Result:
    """Work out one design in full. The arguments are those of `run`."""
    return execute("simulate", opened(study, overrides, progress), out, Resources(progress=progress), replace)


def compare(
    study: StudySource, *, overrides: Overrides = None, out: Folder = None, progress: bool = True, replace: bool = False
) -> Result:
    """Run one design under several strategies. The summary and dispatch are those of the study's own."""
    return execute("compare", opened(study, overrides, progress), out, Resources(progress=progress), replace)


def opened(study: StudySource, overrides: Overrides | Sequence[tuple[str, Any]], progress: bool) -> Study:
    with side_stage("Reading the study and its data", progress):
        return open_study(study, overrides)


def execute(command: str, study: Study, out: Folder, resources: Resources, replace: bool = False) -> Result:
    """Whatever can be refused is refused before the work starts, the folder included."""
    work = _prepared(command, study, resources)

    def worked(folder: Path | None) -> Result:
        cores = 1 if resources.scheduler else resources.jobs or joblib.cpu_count()
        with compiling_ahead(study.example, study.model.first.inputs.shown, cores):
            return work(folder)

    if out is None:
        return worked(None)
    owner = fingerprint_for(Path(out), study, command)
    with claim(Path(out), owner, replace=replace) as folder:
        result = worked(folder)
        result.summary["fingerprint"] = owner
        with side_stage("Writing the results", resources.progress):
            write_all(result, folder)
    return result


def _prepared(command: str, study: Study, resources: Resources) -> Callable[[Path | None], Result]:
    if command == "run" and study.settings.two_stage:
        from sizing.search.two_stage import prepare

        return prepare(study, resources.progress)
    if command in ("run", "sweep"):
        count_designs(study, command)
        return partial(find_front, study, command, resources=resources)
    point = study.defaults()
    design = study.model.design(point)[0]
    if command == "simulate":
        return lambda folder: simulated(study, command, point, resources.jobs, progress=resources.progress)[0]
    strategies = contenders(study, design)
    return lambda folder: compared(study, point, strategies, resources.jobs, resources.progress)
