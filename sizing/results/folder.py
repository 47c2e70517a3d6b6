"""The result folder: claimed before the work, and written whole or not at all."""

import json
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w
from filelock import FileLock, Timeout

from problems.base.errors import InputError
from problems.space.variables import replaced
from sizing.data.series import PLAIN_UNITS
from sizing.results.csv_files import layout, write_csv
from sizing.results.result import PLOT_NAMES, TABLES, Result
from sizing.study.cases import kind_of
from sizing.study.document import walk

_LOCK, _STAGE = ".sizing.lock", ".sizing.partial"


@contextmanager
def claim(folder: Path, fingerprint: str) -> Iterator[Path]:
    """Hold a folder for one run. It may be new, hold this study's results, or hold files of other names."""
    is_new = not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / _LOCK)
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"{folder}: another run is using this folder; wait for it, or choose another with --out"
        ) from None
    except OSError as error:
        raise InputError(f"{folder}: cannot hold the results: {error.strerror}; choose another with --out") from None
    try:
        _check_owner(folder, fingerprint)
        yield folder
    finally:
        lock.release()
        with suppress(OSError):
            (folder / _LOCK).unlink(missing_ok=True)
            if is_new:
                folder.rmdir()  # only if nothing was written


def _check_owner(folder: Path, fingerprint: str) -> None:
    """The summary says whose the files are. While they are being moved in, it still lies in the stage."""
    owners = []
    for summary in (folder / "summary.json", folder / _STAGE / "summary.json"):
        with suppress(OSError, ValueError, KeyError, TypeError):
            owners.append(json.loads(summary.read_text(encoding="utf-8"))["fingerprint"])
    if owners[:1] == [fingerprint]:
        return
    ours = {"summary.json", "study.toml", "report.html", "study.xlsx", *(f"{name}.csv" for name in TABLES)}
    ours |= {f"{name}.{ending}" for name in PLOT_NAMES for ending in ("png", "svg")}
    if found := sorted(path.name for path in folder.iterdir() if path.name in ours or path.match("input-*.csv")):
        held = (
            "the results of another study, command or data"
            if owners
            else f"{', '.join(found)}, which would be overwritten"
        )
        raise InputError(f"{folder}: holds {held}; choose another folder with --out")


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A folder to write in. Only when all is written are its files moved into `folder`, the summary last."""
    stage = folder / _STAGE
    try:
        shutil.rmtree(stage, ignore_errors=True)
        stage.mkdir(parents=True)
        yield stage
        paths = sorted(stage.iterdir(), key=lambda path: path.name == "summary.json")
        for path in paths:
            with path.open("rb+") as file:
                os.fsync(file.fileno())  # or a power cut could leave the new name on an empty file
            if (folder / path.name).exists():
                (folder / path.name).open("rb+").close()  # a spreadsheet may hold it; find that out before moving any
        for path in paths:
            path.replace(folder / path.name)
    except OSError as error:
        raise InputError(
            f"{folder}: the results cannot be written: {error}. What the folder held is unchanged"
        ) from None
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def write(result: Result, folder: Path, write_views: Callable[[Result, Path], None]) -> None:
    """The tables, the study and the summary, together with whatever `write_views` adds for people."""
    with staged(folder) as stage:
        tables = {name: table for name in TABLES if (table := getattr(result, name)) is not None}
        for name, table in tables.items():
            write_csv(table, stage / f"{name}.csv")
        (stage / "study.toml").write_text(tomli_w.dumps(_with_files(result.study, stage)), encoding="utf-8")
        for path in result.folder.glob("input-*.csv") if result.folder else ():  # a loaded study names these
            if not (stage / path.name).exists():
                shutil.copy(path, stage)
        write_views(result, stage)
        summary = {**result.summary, "tables": {name: layout(table) for name, table in tables.items()}}
        text = json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False)
        (stage / "summary.json").write_text(text + "\n", encoding="utf-8")
    result.folder = folder


def _with_files(study: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The study with each pandas Series saved as a file, so that it can be run again."""
    series = [(path, node) for path, node in walk(study) if isinstance(node, pd.Series)]
    for number, (path, values) in enumerate(series, 1):
        name = f"input-{number}.csv"
        table = pd.DataFrame({"time": values.index.astype(str), "value": values.to_numpy()})
        write_csv(table[["value"]] if pd.api.types.is_integer_dtype(values.index) else table, folder / name)
        spec = {"file": name, "column": "value", "stamps": "start", "decimal": "."}
        spec["unit"] = "kW" if str(path[-1]).endswith("_kw") else PLAIN_UNITS[kind_of(path)]
        if path[-1] == "file":
            path, given = path[:-1], next(node for at, node in walk(study) if at == path[:-1])
            spec |= {"unit": "MW"} if given.keys() & {"rated_mw", "rated_kw"} else {}
            spec |= {word: value for word, value in given.items() if word not in ("file", "column")}
        study = replaced(study, path, spec)
    return study
