"""Results that were saved earlier: loading them, and drawing them again."""

import json
import os
import tomllib
from pathlib import Path

import numpy as np

from problems.errors import InputError, nearest
from sizing.describe import describe
from sizing.output.folder import claim, write, write_views
from sizing.output.plots import save_overlay
from sizing.output.tables import read_csv
from sizing.result import RESULT_FORMAT, TABLES, Result
from sizing.study import open_study

Folder = str | os.PathLike[str]


def load(folder: Folder) -> Result:
    """The result that a command wrote to `folder`."""
    path = Path(folder)
    file = path / "summary.json"
    try:
        summary = json.loads(file.read_text(encoding="utf-8"))
        if not isinstance(summary, dict) or not isinstance(summary.get("format"), int) or "tables" not in summary:
            raise ValueError("it was not written by sizing")
        if summary["format"] > RESULT_FORMAT:
            raise ValueError(
                f"it has format {summary['format']}, and this release reads {RESULT_FORMAT}; upgrade sizing"
            )
        file = path / "study.toml"
        result = Result(summary, tomllib.loads(file.read_text(encoding="utf-8")))
        for name in TABLES:
            if name in summary["tables"]:
                file = path / f"{name}.csv"
                setattr(result, name, read_csv(file, summary["tables"][name]))
    except OSError as error:
        raise InputError(f"{file}: cannot be read: {error.strerror}; is {path} a whole result folder?") from None
    except ValueError as error:
        raise InputError(f"{file}: cannot be read: {error}") from None
    del summary["tables"]
    result.folder = path
    return result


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
        (write_views if design is None and target.samefile(folder) else write)(result, target)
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
    for name in search["objectives"]:
        if not np.isclose(outcome.figures.get(name) or 0.0, values[name], rtol=1e-6, atol=1e-9):
            raise InputError(
                f"{saved.folder}: this design's {name} is no longer what front.csv says; "
                "the data or the product has changed since"
            )
    result = describe(study, saved.summary["command"], point, outcome)
    result.front, result.evaluations, result.convergence = saved.front, saved.evaluations, saved.convergence
    result.summary |= {
        "name": saved.summary["name"],
        "search": search | {"picks": {"chosen": row, **search["picks"]}},
        "fingerprint": f"{saved.summary['fingerprint']}-{row + 1}",
    }
    return result, row
