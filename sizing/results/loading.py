"""Results that were saved earlier: loading them, and drawing them again."""

import json
import os
import sys
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from problems.base.errors import InputError, nearest
from problems.space.recommendation import verdict_on
from sizing.reports.plots.catalogue import save_overlay
from sizing.results.csv_files import read_csv
from sizing.results.folder import claim, write, write_views
from sizing.results.from_outcome import describe, fingerprint
from sizing.results.result import RESULT_FORMAT, TABLES, Result
from sizing.study.checked import Study, open_study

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
    if summary["format"] == 1:
        _add_to_format_1(result)
    result.folder = path
    return result


def _add_to_format_1(result: Result) -> None:
    """What it holds stays as it is. It had no verdict, warnings or assumptions, and lacks some figures."""
    summary, verdict = result.summary, verdict_on(result.summary)
    if verdict and result.front is not None:
        verdict = verdict_on({"npv": result.front["npv"].max()})
    lacking: dict[str, Any] = {"verdict": verdict, "warnings": [], "unserved_share": None, "hurdle_npv": None}
    result.summary = lacking | summary
    if "search" in summary:
        summary["search"].setdefault("assumptions", {})


def fingerprint_for(folder: Path, study: Study, command: str) -> str:
    """The study's own, or the folder's if that holds the same study with its keys in another order."""
    own = fingerprint(study, command)
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):  # then it is not this study's
        summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
        stored = str(summary["fingerprint"])
        may_be_ours = stored != own and stored.rpartition("-")[0] == command and _same_files(summary, study)
        if may_be_ours and open_study(folder / "study.toml").is_same_as(study):
            return stored
    return own


def _same_files(summary: dict[str, Any], study: Study) -> bool:
    """Whether each data file that a result was made from is one that the study reads now."""
    now = {record["sha256"] for record in study.data.records.values()}
    return all(record["sha256"] in now for record in summary["inputs"].values() if "files" in record)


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
    result = describe(study, saved.summary["command"], point, outcome)
    changes = [
        f"{name} is {now:,.6g} and not {values[name]:,.6g}"
        for name, now in outcome.figures.items()
        if now is not None and not np.isnan(values.get(name, np.nan)) and not np.isclose(now, values[name], 1e-6, 1e-9)
    ]
    if changes and not _same_files(saved.summary, study):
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
