"""Draw saved results again: as they are, for another design or day, or several fronts in one plot."""

import sys
from pathlib import Path

import numpy as np

from problems.base.errors import InputError, nearest
from sizing.reports import views
from sizing.reports.plots.catalogue import save_overlay
from sizing.results.folder import claim, staged
from sizing.results.from_outcome import result_of
from sizing.results.loading import Folder, load, same_files
from sizing.results.result import Result
from sizing.study.checked import open_study


def report(
    folder: Folder, *others: Folder, design: int | str | None = None, day: str | None = None, out: Folder | None = None
) -> Path:
    """Draw a saved result's plots, report and workbook again, and return the path of the report.

    `design` picks another design of the front, by its row in front.csv from 1 or as "highest npv"; it is
    simulated, and written to a folder of its own. `day` (2024-07-27) is the day that is plotted.
    With `others`, the fronts of all folders are drawn in one plot instead, and its path is returned.
    """
    result = load(folder)
    if others:
        if design is not None or day:
            raise InputError("design and day apply to one folder, not to an overlay of fronts")
        return save_overlay([result, *map(load, others)], Path(out or folder))
    if design is not None:
        result, row = _other_design(result, design)
        out = out or Path(folder) / f"design-{row + 1}"
    if day:
        result.summary["day"] = day
    with claim(Path(out or folder), result.summary["fingerprint"]) as target:
        if design is None and target.samefile(folder):
            with staged(target) as stage:
                views.write_views(result, stage)
        else:
            views.write_all(result, target)
    return target / "report.html"


def _other_design(saved: Result, design: int | str) -> tuple[Result, int]:
    if saved.front is None or saved.folder is None:
        raise InputError(f"{saved.folder}: has no front to choose a design from")
    search, word = saved.summary["search"], str(design).lower().replace("-", " ")
    row = int(word) - 1 if word.isdecimal() else search["picks"].get(word, -1)
    if not 0 <= row < len(saved.front):
        raise InputError(
            f"design {design}: give a row of front.csv from 1 to {len(saved.front)}, or a name: "
            f"{nearest(word, search['picks'])}"
        )
    study, values = open_study(saved.folder / "study.toml"), saved.front.iloc[[row]].to_dict("records")[0]
    point = tuple(
        next((each for each in v.values or () if str(each) == str(values[v.key])), values[v.key])
        for v in study.variables
    )
    outcome = study.in_full(point)
    result = result_of(study, saved.summary["command"], point, outcome)
    changes = [
        f"{name} is {now:,.6g} and not {values[name]:,.6g}"
        for name, now in outcome.figures.items()
        if now is not None and not np.isnan(values.get(name, np.nan)) and not np.isclose(now, values[name], 1e-6, 1e-9)
    ]
    if changes and not same_files(saved.summary, study):
        raise InputError(f"{saved.folder}: the data has changed since front.csv was written, so {changes[0]}")
    if changes:
        changes.sort(key=lambda text: text.split()[0] not in search["objectives"])
        note = f"This release corrects front.csv: {', '.join(changes[:4])}. Run the study again for a new front."
        result.summary["notes"].insert(0, note)
        print(note, file=sys.stderr)
    result.front, result.evaluations, result.convergence = saved.front, saved.evaluations, saved.convergence
    result.summary |= {
        "name": saved.summary["name"],
        "verdict": "buy"
        if "buy" in (saved.summary["verdict"], result.summary["verdict"])
        else result.summary["verdict"],
        "search": search | {"picks": {"chosen": row, **search["picks"]}},
        "fingerprint": f"{saved.summary['fingerprint']}-{row + 1}",
    }
    return result, row
