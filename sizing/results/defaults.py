"""The defaults that one design rests on, where the study as a whole cannot have them filled in."""

from typing import Any

from problems.space.model import Point
from problems.space.variables import replaced
from sizing.study.checked import Study
from sizing.study.document import with_defaults

_SECTIONS = ("generation", "storage", "gensets", "reserves", "contracts", "strategy", "finance")


def _not_written(filled: dict[str, Any], written: dict[str, Any]) -> dict[str, Any]:
    found = {name: value for name, value in filled.items() if name not in written}
    for name, own in written.items():
        if isinstance(own, dict) and (within := _not_written(filled[name], own)):
            found[name] = within
    return found


def defaults_of_choice(study: Study, point: Point) -> dict[str, Any]:
    """By table. The saved study lacks them in a table that holds a choice, or that a scenario changes."""
    design, chosen = study.model.design(point)[0], study.filled
    for variable, value in zip(study.variables, point, strict=True):
        if variable.options:
            chosen = replaced(chosen, variable.path, variable.options[(variable.values or ()).index(value)])
    written = {name: chosen[name] for name in _SECTIONS if name in chosen}
    filled = {name: with_defaults(table, getattr(design, name), (name,)) for name, table in written.items()}
    return _not_written(filled, written)
