"""A study as nested tables: reading it, changing keys, and writing it with its defaults."""

import os
import re
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

from problems.base.errors import InputError
from problems.base.schema import base_name, is_later, twins_of
from problems.space.variables import Path as KeyPath
from problems.space.variables import dotted, is_free
from sizing.examples import EXAMPLES, example_text
from sizing.study.bare_words import read_value
from sizing.study.toml_text import DEEPEST, TOO_DEEP, loads

Document = dict[str, Any]
StudySource = str | os.PathLike[str] | Mapping[str, Any]

FILE_KEYS = ("file", "urdb")  # their values are paths
_MOST_BYTES = 20_000_000
_MOST_ENTRIES = 1_000_000  # of any list; only a free variable's values may be so many
_KEY_PART = r"""(?:"[^"]*"|'[^']*'|[^.="']+)"""


def read_document(study: StudySource) -> tuple[str, Document]:
    """The study's name and its tables, with the paths of data files made absolute."""
    try:
        if isinstance(study, Mapping):
            return "study", _anchored(study, Path.cwd())
        path = Path(os.path.expanduser(study))  # noqa: PTH111  Path's own fails on a name such as ~$plant.toml
        if path.is_file():
            return path.stem, _anchored(loads(_text_of(path)), path.resolve().parent)
        if str(study) in EXAMPLES:
            return str(study), loads(example_text(str(study)))
        raise InputError(f"there is no such study file; the built-in examples are {', '.join(EXAMPLES)}")
    except OSError as error:
        raise InputError(f"{study}: cannot be read: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{'study' if isinstance(study, Mapping) else study}: {error}") from None


def _text_of(path: Path) -> str:
    if path.stat().st_size > _MOST_BYTES:
        raise InputError(f"is larger than the {_MOST_BYTES // 10**6} MB that a study file may have")
    raw = path.read_bytes()
    try:
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        is_space = error.object[error.start] == 0xA0  # in all of Windows' European code pages
        cause = ", since it has a non-breaking space; type a plain space, and" if is_space else ";"
        raise InputError(f"line {line} is not UTF-8{cause} save the file as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _anchored(node: Any, folder: Path, is_file: bool = False, path: KeyPath = ()) -> Any:
    """A copy made of plain tables, lists and numbers, in which each `file` is an absolute path.

    All that enters a study passes here, so what comes later can walk it and print it without a guard.
    """
    if len(path) > DEEPEST:
        raise InputError(f"{dotted(path[:3])}: {TOO_DEEP}")
    if isinstance(node, np.generic) or (isinstance(node, np.ndarray) and not node.ndim):
        node = node.item()
    if isinstance(node, Mapping):
        inherits = is_file and "values" in node
        return {
            str(word): _anchored(child, folder, inherits or str(word).split(".")[-1] in FILE_KEYS, (*path, str(word)))
            for word, child in node.items()
            if child is not None
        }
    if isinstance(node, list | tuple | range | np.ndarray):
        if len(node[: _MOST_ENTRIES + 1]) > _MOST_ENTRIES:  # a range may be too long for len
            raise InputError(f"{dotted(path)}: may have {_MOST_ENTRIES:,} entries at most")
        return [_anchored(child, folder, is_file, (*path, place)) for place, child in enumerate(node)]
    if isinstance(node, os.PathLike) or (is_file and isinstance(node, str)):
        if "\0" in os.fspath(node):
            raise InputError(f"{dotted(path)}: a path cannot hold a null character")
        return os.path.normpath(folder / os.path.expanduser(node))  # noqa: PTH111
    if isinstance(node, int) and abs(node) > sys.float_info.max:
        raise InputError(f"{dotted(path)}: is a number of more than 300 digits")
    return node


def parse_setting(text: str) -> tuple[str, Any]:
    """`dotted.key=value` as given to --set: TOML whose text needs no quotes. No value removes the key."""
    found = re.fullmatch(rf"({_KEY_PART}(?:\.{_KEY_PART})*)=(.*)", text, re.DOTALL)
    if not found:
        raise InputError(f"--set {text}: write it as dotted.key=value")
    name, value = found[1].strip(), found[2].strip()
    try:
        return name, read_value(value) if value else None
    except InputError as error:
        raise InputError(f"--set {name}: {error}") from None


def override(document: Document, name: str, value: Any) -> None:
    """Replace what a dotted key or its kW twin holds. None removes it."""
    *tables, last = [part.strip().strip("\"'") for part in re.findall(_KEY_PART, name)] or [name]
    if len(tables) >= DEEPEST:
        raise InputError(f"{'.'.join(tables[:3])}: {TOO_DEEP}")
    node: Any = document
    for depth, part in enumerate([*tables, last]):
        if isinstance(node, list) and re.fullmatch(r"[0-9]{1,9}", part) and 1 <= int(part) <= len(node):
            part = int(part) - 1
        elif not isinstance(node, dict):
            raise InputError(f"{name}: cannot be set, since {'.'.join(tables[:depth])} is not a table")
        if depth < len(tables):
            node = node[part] if isinstance(node, list) else node.setdefault(part, {})
    if isinstance(node, dict) and tables not in (["generation"], ["storage"], ["gensets"]):
        for spelling in {base_name(last), *twins_of(base_name(last))} - {last}:
            node.pop(spelling, None)
    if last == "file" and isinstance(node, dict):
        node.pop("example", None)
    if value is not None:
        node[part] = _anchored(value, Path.cwd(), last in FILE_KEYS, (*tables, last))
    elif isinstance(node, list) or part in node:
        del node[part]


def merged(document: Document, changes: Mapping[str, Any]) -> Document:
    """A copy in which a scenario's keys are replaced one by one. A series that names its column is replaced whole.

    So is one with `file` and `wind`. That word alone does not tell, since it is also a generator's usual name.
    """
    copy: Document = _anchored(document, Path())

    def apply(node: dict[str, Any], table: Mapping[str, Any]) -> None:
        for name, value in table.items():
            lifts_all = name == "restrictions" and not value
            whole = not isinstance(value, dict) or value.keys() & {"column", "example", "weather"} or lifts_all
            whole = whole or value.keys() >= {"file", "wind"}
            if "." not in name and not whole and isinstance(node.get(name), dict):
                apply(node[name], value)
            else:
                override(node, name, value)

    apply(copy, changes)
    return copy


def walk(node: Any, path: KeyPath = ()) -> Iterator[tuple[KeyPath, Any]]:
    """Every table, list and value with its path, parents first."""
    yield path, node
    if isinstance(node, dict | list):
        for step, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from walk(child, (*path, step))


def with_defaults(written: Any, parsed: Any, path: KeyPath = (), *, later: bool = True) -> Any:
    """What the user wrote, in their spelling, and beside it each default of the validated `parsed`.

    Without `later`, keys that came after format 1 are left out where they are at their default.
    """

    def within(step: str | int, given: Any, value: Any) -> Any:
        return with_defaults(given, value, (*path, step), later=later)

    if is_free(written, path) or path == ("scenarios",) or isinstance(written, pd.Series):
        return written
    if isinstance(parsed, BaseModel) and isinstance(written, dict | None):
        table = dict(written or {})
        for attribute, value in parsed:
            field = type(parsed).model_fields[attribute]
            name = field.alias or attribute
            spelling = next((word for word in twins_of(name) if word in table), name)
            if not later and is_later(field) and value == field.default and not is_free(table.get(spelling), ()):
                table.pop(spelling, None)
            elif value is not None and (spelling in table or value not in ({}, ())):
                table[spelling] = within(name, table.get(spelling), value)
        return table
    if isinstance(parsed, dict) and isinstance(written, dict | None):
        return {name: within(name, (written or {}).get(name), value) for name, value in parsed.items()}
    if isinstance(parsed, tuple) and isinstance(written, list | None):
        items = zip(written or [None] * len(parsed), parsed, strict=True)
        return [within(i, given, value) for i, (given, value) in enumerate(items)]
    return parsed if written is None else written
