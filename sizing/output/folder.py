"""The result folder: claimed before the work, and written whole or not at all."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w
from filelock import FileLock, Timeout

from problems.errors import InputError
from problems.variables import replaced
from sizing.cases import kind_of
from sizing.data.series import PLAIN_UNITS
from sizing.document import walk
from sizing.output.tables import write_csv
from sizing.result import TABLES, Result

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
    for summary in (folder / "summary.json", folder / _STAGE / "summary.json"):
        with suppress(OSError, ValueError, AttributeError):
            if json.loads(summary.read_text(encoding="utf-8")).get("fingerprint") == fingerprint:
                return
            if summary.parent == folder:
                held = "the results of another study, command or data"
                break
    else:
        ours = [
            "summary.json",
            "study.toml",
            "front.png",
            "report.html",
            "study.xlsx",
            *(f"{name}.csv" for name in TABLES),
        ]
        found = [name for name in ours if (folder / name).exists()]
        if not found:
            return
        held = f"{', '.join(found)}, which would be overwritten"
    raise InputError(f"{folder}: holds {held}; choose another folder with --out")


def write(result: Result, folder: Path) -> None:
    """Write every file beside the folder's present ones, then move them in, the summary last."""
    from sizing.output.plots import save_plots

    stage = folder / _STAGE
    try:
        shutil.rmtree(stage, ignore_errors=True)
        stage.mkdir()
        for name in TABLES:
            if (table := getattr(result, name)) is not None:
                write_csv(table, stage / f"{name}.csv")
        (stage / "study.toml").write_text(tomli_w.dumps(_with_files(result.study, stage)), encoding="utf-8")
        save_plots(result, stage)
        text = json.dumps(result.summary, indent=2, ensure_ascii=False, allow_nan=False)
        (stage / "summary.json").write_text(text + "\n", encoding="utf-8")
        for path in sorted(stage.iterdir(), key=lambda path: path.name == "summary.json"):
            path.replace(folder / path.name)
    except OSError as error:
        raise InputError(
            f"{folder}: the results cannot be written: {error.strerror}; what it held is unchanged"
        ) from None
    finally:
        shutil.rmtree(stage, ignore_errors=True)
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
