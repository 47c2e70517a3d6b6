"""Draw saved results again: as they are, for another design or day, or several fronts in one plot."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from problems.base.errors import InputError, nearest
from problems.base.words import number_text
from problems.space.variables import Variable
from sizing.reports import views
from sizing.reports.plots.catalogue import save_overlay
from sizing.results.best_by_year import with_best
from sizing.results.edits import Written
from sizing.results.folder import claim, staged
from sizing.results.loading import Folder, load, same_files
from sizing.results.result import Result
from sizing.search.in_full import simulated
from sizing.search.progress import side_stage
from sizing.study.checked import open_study
from sizing.study.document import FILE_KEYS

_MOST_LISTED = 4  # of the figures that have been corrected


def report(
    folder: Folder,
    *others: Folder,
    design: int | str | None = None,
    day: str | None = None,
    out: Folder | None = None,
    overrides: Mapping[str, Any] | None = None,
    progress: bool = True,
) -> Path:
    """Draw a saved result's plots, report and workbook again, and return the path of the report.

    `design` picks another design of the front, by its row in front.csv from 1 or as "highest npv"; it is
    simulated, and written to a folder of its own. If its data has moved, `overrides` maps each `file` key to
    the new path. `day` (2024-07-27) is the day that is plotted.
    With `others`, the fronts of all folders are drawn in one plot instead, and its path is returned.
    """
    result = load(folder)
    for name in overrides or ():
        if design is None or not set(FILE_KEYS) & set(name.split(".")):
            raise InputError(f"{name}: a report can only be told where the data files of another design now lie")
    if others:
        if design is not None or day:
            raise InputError("design and day apply to one folder, not to an overlay of fronts")
        return save_overlay([result, *map(load, others)], Path(out or folder))
    if design is not None:
        result, row = _other_design(result, design, overrides, progress)
        out = out or Path(folder) / f"design-{row + 1}"
    if day:
        result.summary["day"] = day
    with (
        claim(Path(out or folder), result.summary["fingerprint"]) as target,
        side_stage("Writing the report", progress),
    ):
        if design is None and target.samefile(folder):
            with staged(target) as stage:
                views.write_views(result, stage)
        else:
            views.write_all(result, target)
    return target / Written(target).newest("report.html")


def _other_design(
    saved: Result, design: int | str, overrides: Mapping[str, Any] | None, progress: bool
) -> tuple[Result, int]:
    if saved.front is None or saved.folder is None:
        raise InputError(f"{saved.folder}: has no front to choose a design from")
    search, word = saved.summary["search"], str(design).lower().replace("-", " ")
    row = int(word) - 1 if word.isdecimal() else search["picks"].get(word, -1)
    if not 0 <= row < len(saved.front):
        raise InputError(
            f"design {design}: give a row of front.csv from 1 to {len(saved.front)}, or a name: "
            f"{nearest(word, search['picks'])}"
        )
    with side_stage("Reading the saved study and its data", progress):
        study = open_study(saved.folder / "study.toml", overrides)
    values = saved.front.iloc[[row]].to_dict("records")[0]
    point = tuple(_value_of(variable, values[variable.key]) for variable in study.variables)
    result, outcome = simulated(study, saved.summary["command"], point, None, progress=progress)
    result.summary["design"] |= {each.key: values[each.key] for each in study.variables if each.options}
    result.summary["offers"] = saved.summary.get("offers", {})  # by the names that the saved tables have
    corrected = {
        name: now
        for name, now in outcome.figures.items()
        if now is not None and not np.isnan(values.get(name, np.nan)) and not np.isclose(now, values[name], 1e-6, 1e-9)
    }
    result.front, result.evaluations, result.convergence = saved.front.copy(), saved.evaluations, saved.convergence
    if all(values[key] == value for key, value in search["assumptions"].items()):
        result.ladder = saved.ladder
        if result.history is not None and saved.history is not None:
            result.history = with_best(result.history, saved.history)
    if corrected:
        names = sorted(corrected, key=lambda name: name not in search["objectives"])[:_MOST_LISTED]
        changes = ", ".join(
            f"{name} is {number_text(corrected[name])} and not {number_text(values[name])}" for name in names
        )
        if not same_files(saved.summary, study):
            raise InputError(f"{saved.folder}: the data has changed since front.csv was written, so {changes}")
        for name in filter(Written(saved.folder).is_edited, ("study.toml", "front.csv")):
            raise InputError(f"{saved.folder}: {name} has been edited since the search, so {changes}")
        note = f"This release corrects front.csv: {changes}. The other designs are as they were; run the study again."
        result.summary["notes"].insert(0, note)
        print(note, file=sys.stderr)
        result.front.loc[row, list(corrected)] = list(corrected.values())
    result.summary |= {
        "name": saved.summary["name"],
        "search": _search_around(saved.front, search, row),
        "fingerprint": f"{saved.summary['fingerprint']}-{row + 1}",
    }
    return result, row


def _value_of(variable: Variable, saved: Any) -> Any:
    """A choice's label follows the order of its keys, and in a saved study the tables among those come last."""
    listed = variable.values or ()
    same = [each for each in listed if str(each) == str(saved)]
    same += [each for each in listed if sorted(str(each).split()) == sorted(str(saved).split())]
    if variable.options and not same:
        raise InputError(f"{variable.key}: has no choice {saved!r} any more; study.toml or front.csv has been edited")
    return same[0] if same else saved


def _search_around(front: pd.DataFrame, search: dict[str, Any], row: int) -> dict[str, Any]:
    """The summary's `search` for one row: under that row's assumptions, and beside the designs that share them."""
    assumed = front.loc[[row], list(search["assumptions"])].to_dict("records")
    assumptions, picks = assumed[0] if assumed else {}, search["picks"]
    if assumptions != search["assumptions"]:
        alike = (front[list(assumptions)] == pd.Series(assumptions)).all(axis=1)
        search = {name: value for name, value in search.items() if name != "best_by_offer"}
        picks = {"recommended": int((alike & (front["verdict"] != "")).to_numpy().argmax())}
    kept = {name: value for name, value in search.items() if name != "nearest_to_paying"}
    return kept | {"assumptions": assumptions, "picks": {"chosen": row, **picks}}
