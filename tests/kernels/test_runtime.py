"""Tuples by reference, parts that count no references, and a Numba that lacks what we build on."""

import gc
import importlib
import json
import os
import pkgutil
import subprocess
import sys
import typing
import weakref
from typing import NamedTuple

import numpy as np
import pytest

import kernels
from kernels.runtime import forms, internals
from kernels.runtime.entry import Kernel
from kernels.runtime.references import by_reference, referenced
from tests.cases import ROOT


@by_reference
class Inner(NamedTuple):
    is_on: bool
    values: np.ndarray


@by_reference
class Outer(NamedTuple):
    count: int
    inner: Inner
    table: np.ndarray
    pair: tuple


def turned(outer):
    outer.table[0, 0] = outer.inner.values[-1] + outer.pair[1][0]
    inner = referenced(Inner(not outer.inner.is_on, outer.inner.values[1:]))
    return referenced(Outer(outer.count + 1, inner, np.ones((1, 2)), outer.pair))


def test_a_tuple_goes_in_and_out_whole_and_keeps_its_arrays_alive_no_longer_than_needed():
    values, table, third = np.arange(4.0), np.zeros((2, 2)), np.full(1, 10.0)
    alive = [weakref.ref(each) for each in (values, table, third)]
    result = Kernel(turned).uncached()(Outer(7, Inner(True, values), table, (0.5, third)))
    assert table[0, 0] == 13
    del values, table, third
    gc.collect()
    assert (result.count, result.inner.is_on, result.inner.values.tolist()) == (8, False, [1, 2, 3])
    assert (result.table.tolist(), result.pair[0], result.pair[1].tolist()) == ([[1, 1]], 0.5, [10])
    assert [each() is not None for each in alive] == [True, False, True]
    del result
    assert not any(each() is not None for each in alive)


def holds_arrays(hint):
    if hint is np.ndarray or "ndarray" in repr(hint).lower():
        return True
    fields = typing.get_type_hints(hint).values() if hasattr(hint, "_fields") else typing.get_args(hint)
    return any(map(holds_arrays, fields))


def test_no_part_that_counts_references_gets_an_array_from_one_that_does_not():
    """The first would give up a reference that the second never took, and so free memory that is in use."""
    for module in pkgutil.walk_packages(kernels.__path__, "kernels."):
        importlib.import_module(module.name)
    recipes = [recipe for _, recipe in forms._RECIPES.values() if recipe.function.__annotations__]
    counting = [recipe for recipe in recipes if recipe.compile.keywords["allocates"]]
    assert len(counting) > 40
    for caller in counting:
        for name, callee in forms._callees(caller.function).items():
            returned = typing.get_type_hints(callee.function)["return"]
            assert callee in counting or not holds_arrays(returned), f"{caller.function.__name__} calls {name}"


def test_this_numba_has_all_that_saves_time():
    assert all(map(internals.allows, internals.NEEDED))


PROGRAM = """
import json, sys
from kernels.runtime import internals
for purpose in sys.argv[1:]:
    internals.NEEDED[purpose] = {"numba.core.compiler": ("CompileResult._renamed",)}
from problems.dispatch.plans.choice import best_plans
from tests.cases import random_study, strategy_and_year
year = strategy_and_year(random_study(1))[1]
print(json.dumps(best_plans(year.site, year.fleet.stores).bound))
"""


@pytest.mark.slow
def test_without_numbas_private_names_a_plan_earns_the_same(tmp_path):
    def earned(*missing, **environment):
        words = [sys.executable, "-c", PROGRAM, *missing]
        done = subprocess.run(words, cwd=ROOT, env=os.environ | environment, capture_output=True, text=True, check=True)
        return json.loads(done.stdout), done.stderr

    (usual, _), (plainly, said) = earned(), earned(*internals.NEEDED, NUMBA_CACHE_DIR=str(tmp_path))
    assert plainly == pytest.approx(usual, rel=1e-12)
    assert said.count("cannot be kept") == 1
    assert not list(tmp_path.rglob("*.nbc"))
