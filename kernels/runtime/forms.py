"""Forms of a compiled function: the same source, with other values for some of its global names.

Numba takes a global for a constant, and drops a branch that the constant rules out before it compiles what that calls.
It cannot cache a function that takes another as an argument, so a rule gets into its kernels in this way too.
"""

import types
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, NamedTuple


class Recipe(NamedTuple):
    function: Any
    compile: Callable[[Any], Any]


_RECIPES: dict[int, tuple[object, Recipe]] = {}  # by `id`, since most globals cannot be hashed


def note_recipe(compiled: object, recipe: Recipe) -> None:
    _RECIPES[id(compiled)] = compiled, recipe


def _callees(function: Any) -> dict[str, Recipe]:
    found = {name: id(function.__globals__.get(name)) for name in function.__code__.co_names}
    return {name: _RECIPES[key][1] for name, key in found.items() if key in _RECIPES}


@cache
def names_in(function: Any) -> frozenset[str]:
    """The names that a function reads, and those of all that it calls."""
    deeper = (names_in(recipe.function) for recipe in _callees(function).values())
    return frozenset(function.__code__.co_names).union(*deeper)


def rebound(function: Any, values: Mapping[str, Any], tag: str = "") -> Any:
    """A copy of `function` for which these globals have these values, in all that it calls too."""
    scope = dict(function.__globals__)
    for name, recipe in _callees(function).items():
        if read := frozenset((key, value) for key, value in values.items() if key in names_in(recipe.function)):
            scope[name] = _form_of(recipe, read)
    copy = types.FunctionType(function.__code__, {**scope, **values}, function.__name__)
    copy.__qualname__ = f"{function.__qualname__}_{tag}" if tag else function.__qualname__
    return copy


@cache
def _form_of(recipe: Recipe, values: frozenset[tuple[str, Any]]) -> Any:
    """Kernels share the forms of their parts."""
    return recipe.compile(rebound(recipe.function, dict(values)))
