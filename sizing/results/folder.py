"""The result folder: claimed before the work, and written whole or not at all.

Without `--out`, it is named after the study and a hash of its keys and data. One study and seed give the same tables on
any number of workers. With `--replace`, the former results move to a subfolder, `former-1` and so on, once the new ones
are ready.

An edited workbook, page or plot stays, and the new one is written beside it, as `study.new.xlsx`. An edited table or
study makes room, as `front.edited.csv`. The hidden file `.sizing.written` tells edits by their hashes. Without it, only
an edited workbook can be told.
"""

import itertools
import json
import os
import shutil
import sys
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
from sizing.results.edits import RECORD, Written
from sizing.results.former import result_files, set_aside
from sizing.results.result import TABLES, Result
from sizing.study.cases import kind_of, unit_by_key
from sizing.study.data_paths import relative, with_each_path
from sizing.study.document import walk

_LOCK, _STAGE = ".sizing.lock", ".sizing.partial"
_LOADED = (".csv", ".json", ".toml")  # `load` reads these by name, so an edited one cannot keep its place


@contextmanager
def claim(folder: Path, fingerprint: str, *, replace: bool = False) -> Iterator[Path]:
    """Hold a folder for one run. It may be new, hold this study's results, or hold files of other names.

    With `replace` it may hold another study's results, which stay in place until the new ones are written.
    """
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
        _check_owner(folder, fingerprint, replace)
        yield folder
    finally:
        # The file goes while it is still locked: once released, it may be another run's. A run that opened it
        # before finds it unlinked, and filelock then refuses it. Windows keeps an open file, and filelock removes it.
        with suppress(OSError):
            (folder / _LOCK).unlink()
        lock.release()
        if is_new:
            with suppress(OSError):
                folder.rmdir()  # only if nothing was written


def _owner(folder: Path) -> str | None:
    """The summary says whose the files are. While they are being moved in, it still lies in the stage."""
    for summary in (folder / "summary.json", folder / _STAGE / "summary.json"):
        with suppress(OSError, ValueError, KeyError, TypeError):
            return str(json.loads(summary.read_text(encoding="utf-8"))["fingerprint"])
    return None


def _check_owner(folder: Path, fingerprint: str, replace: bool) -> None:
    owner, found = _owner(folder), result_files(folder)
    if owner == fingerprint or not found:
        return
    if owner is None:
        names = ", ".join(path.name for path in found)
        raise InputError(f"{folder}: holds {names}, which would be overwritten; choose another folder with --out")
    if not replace:
        raise InputError(
            f"{folder}: holds the results of another study, command or data; choose another folder with --out. "
            "With --replace, run, sweep, simulate and compare keep the former results in a subfolder"
        )


@contextmanager
def staged(folder: Path, *, replacing: bool = False) -> Iterator[Path]:
    """A folder to write in. Only when all is written are its files moved into `folder`, the summary last."""
    stage = folder / _STAGE
    try:
        shutil.rmtree(stage, ignore_errors=True)
        stage.mkdir(parents=True)
        yield stage
        if replacing:
            print(f"The former results are kept in {set_aside(folder)}.", file=sys.stderr)
        _move_in(stage, folder)
    except OSError as error:
        raise InputError(
            f"{folder}: the results cannot be written: {error}. What the folder held is unchanged"
        ) from None
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def _move_in(stage: Path, folder: Path) -> None:
    written, moves, notes = Written(folder), list[tuple[Path, Path]](), []
    for path in sorted(stage.iterdir(), key=lambda path: path.name == "summary.json"):
        name = path.name
        if written.is_edited(name) and path.suffix in _LOADED:
            aside = written.aside(name)
            moves.append((folder / name, folder / aside))
            notes.append(f"{folder / name} had been edited, and is kept as {aside}.")
        elif written.is_edited(name):
            name = written.newest(name)
            notes.append(f"{folder / path.name} has been edited and stays as it is; the new one is {name}.")
        moves.append((path, folder / name))
        written.note(name, path)
    written.save(stage / RECORD)
    moves.insert(len(moves) - 1, (stage / RECORD, folder / RECORD))
    for source, target in moves:
        with source.open("rb+") as file:
            os.fsync(file.fileno())  # or a power cut could leave the new name on an empty file
        if target.exists():
            target.open("rb+").close()  # a spreadsheet may hold it; find that out before moving any
    for source, target in moves:
        source.replace(target)
    for note in notes:
        print(note, file=sys.stderr)


def write(result: Result, folder: Path, write_views: Callable[[Result, Path], None]) -> None:
    """The tables, the study and the summary, together with whatever `write_views` adds for people."""
    replacing = _owner(folder) not in (None, result.summary["fingerprint"]) and bool(result_files(folder))
    with staged(folder, replacing=replacing) as stage:
        tables = {name: table for name in TABLES if (table := getattr(result, name)) is not None}
        for name, table in tables.items():
            write_csv(table, stage / f"{name}.csv")
        homes = [each.resolve() for each in (folder, result.folder) if each]
        study = relative(_with_files(_with_inputs(result.study, homes, stage), stage), folder)
        (stage / "study.toml").write_text(tomli_w.dumps(study), encoding="utf-8")
        write_views(result, stage)
        summary = {**result.summary, "tables": {name: layout(table) for name, table in tables.items()}}
        text = json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False)
        (stage / "summary.json").write_text(text + "\n", encoding="utf-8")
    result.folder = folder


def _with_inputs(study: dict[str, Any], homes: list[Path], stage: Path) -> dict[str, Any]:
    """The study with its own copy of each series from Python that was saved in one of the folders `homes`."""

    def copied(file: str) -> str:
        path = Path(file)
        if path.parent in homes and path.match("input-*.csv") and path.is_file():
            return Path(shutil.copy(path, stage)).name
        return file

    return with_each_path(study, copied)


def _with_files(study: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The study with each pandas Series saved as a file, so that it can be run again."""
    series = [(path, node) for path, node in walk(study) if isinstance(node, pd.Series)]
    for path, values in series:
        name = next(f"input-{n}.csv" for n in itertools.count(1) if not (folder / f"input-{n}.csv").exists())
        table = pd.DataFrame({"time": values.index.astype(str), "value": values.to_numpy()})
        write_csv(table[["value"]] if pd.api.types.is_integer_dtype(values.index) else table, folder / name)
        spec = {"file": name, "column": "value", "stamps": "start", "decimal": "."}
        spec["unit"] = unit_by_key(path) or PLAIN_UNITS[kind_of(path)]
        if path[-1] == "file":
            path, given = path[:-1], next(node for at, node in walk(study) if at == path[:-1])
            spec |= {"unit": "MW"} if given.keys() & {"rated_mw", "rated_kw"} else {}
            spec |= {"unit": "m/s"} if "wind" in given else {}
            spec |= {word: value for word, value in given.items() if word not in ("file", "column")}
        study = replaced(study, path, spec)
    return study
