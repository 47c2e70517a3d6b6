"""The paths of a study's data files: stored relative to its folder, and found again after a move."""

import hashlib
import json
import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice, takewhile
from pathlib import Path, PureWindowsPath
from typing import Any

from problems.base.errors import InputError
from sizing.data.containers.files import find_files, read_bytes
from sizing.study.document import FILE_KEYS, Document

_LEVELS_UP = 2  # a result folder usually lies in PROJECT/results/
_LEVELS_DOWN = 2
_MOST_TRIED = 500  # of the folders, and of the files, that lie near

Paths = str | list[str]


def with_paths(node: Any, change: Callable[[Paths], Paths], is_file: bool = False) -> Any:
    """A copy of the study in which the path or paths of each series have gone through `change`."""
    if is_file and isinstance(node, dict):  # a choice of files
        choices = {"values": [with_paths(each, change, True) for each in node.get("values", ())]}
        default = {"default": with_paths(node["default"], change, True)} if "default" in node else {}
        return node | choices | default if "values" in node else with_paths(node, change)
    if isinstance(node, dict):
        return {word: with_paths(child, change, word.split(".")[-1] in FILE_KEYS) for word, child in node.items()}
    if isinstance(node, list) and not (is_file and node and all(isinstance(each, str) for each in node)):
        return [with_paths(child, change) for child in node]
    return change(node) if is_file and isinstance(node, str | list) else node


def with_each_path(study: Document, change: Callable[[str], str]) -> Document:
    changed: Document = with_paths(study, lambda paths: _mapped(paths, change))
    return changed


def _mapped(paths: Paths, change: Callable[[str], str]) -> Paths:
    return change(paths) if isinstance(paths, str) else [change(path) for path in paths]


def absolute(study: Document, folder: Path) -> Document:
    return with_each_path(study, lambda path: os.path.normpath(folder.resolve() / path))


def relative(study: Document, folder: Path) -> Document:
    """With forward slashes, which every system reads."""

    def from_folder(path: str) -> str:
        with suppress(ValueError):  # on another drive
            path = os.path.relpath(path, folder.resolve()) if Path(path).is_absolute() else path
        return Path(path).as_posix()

    return with_each_path(study, from_folder)


def found_again(study: Document, folder: Path) -> tuple[Document, list[str]]:
    """A result folder's study, with data that is gone from its place taken from nearby, and a note on each such file.

    Only files with the very hash that the results record are taken.
    """
    hashes, places = _recorded_hashes(folder), dict[str, Paths]()
    notes = []

    def find(paths: Paths) -> Paths:
        if not hashes or _exist(paths):
            return paths
        if repr(paths) not in places:
            place = next((each for each in _candidates(paths, folder) if _hash(each) in hashes), paths)
            places[repr(paths)] = place
            if place != paths:
                shown = relative({"file": _listed(place)[0]}, folder)["file"]
                notes.append(f"{_name(_listed(paths)[0])} has moved, and was found by its hash as {shown}.")
        return places[repr(paths)]

    return with_paths(study, find), notes


def _recorded_hashes(folder: Path) -> set[str]:
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):  # then it is no result folder
        summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
        return {record["sha256"] for record in summary["inputs"].values()}
    return set()


def _listed(paths: Paths) -> list[str]:
    return [paths] if isinstance(paths, str) else paths


def _name(path: str) -> str:
    return PureWindowsPath(path).name  # it splits at both kinds of slash, and the sender's system may be another


def _exist(paths: Paths) -> bool:
    with suppress(InputError, OSError):
        return bool(find_files(tuple(_listed(paths))))
    return False


def _hash(paths: Paths) -> str | None:
    """As the reader records it: of all the files, one after another."""
    digest = hashlib.sha256()
    with suppress(InputError, OSError):
        for path in find_files(tuple(_listed(paths))):
            digest.update(read_bytes(path))
        return digest.hexdigest()
    return None


def _candidates(paths: Paths, folder: Path) -> Iterator[Paths]:
    """The same names in each folder nearby, and then for a single file any other name with the same ending."""
    parts = [PureWindowsPath(path).parts for path in _listed(paths)]
    by_depth = zip(*(each[:-1] for each in parts), strict=False)
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, by_depth)))
    nearby = list(islice(_folders_near(folder.resolve()), _MOST_TRIED))
    for place in nearby:
        moved = [str(place.joinpath(*each[shared:])) for each in parts]
        yield moved[0] if isinstance(paths, str) else moved
    if isinstance(paths, str):
        ending = PureWindowsPath(paths).suffix
        alike = (str(path) for place in nearby for path in _within(place) if path.suffix == ending)
        yield from islice(alike, _MOST_TRIED)


def _folders_near(folder: Path) -> Iterator[Path]:
    """The nearest first."""
    seen: set[Path] = set()
    for top in (folder, *folder.parents[:_LEVELS_UP]):
        level = [top]
        for _ in range(_LEVELS_DOWN + 1):
            yield from (path for path in level if path not in seen)
            seen.update(level)
            below = (path for parent in level for path in _within(parent) if os.path.isdir(path))  # noqa: PTH112
            level = list(islice(below, _MOST_TRIED))


def _within(folder: Path) -> list[Path]:
    with suppress(OSError):
        return sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    return []
