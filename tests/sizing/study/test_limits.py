"""Every key has a limit. The keys come from the schema, so a new one is tested without a line here."""

import contextlib
import os
import subprocess
import sys
from pathlib import Path

import pytest
from pydantic import BaseModel, ValidationError

import sizing
from problems.base.schema import parse, twins_of
from problems.space.variables import dotted
from sizing.data.source import Source
from sizing.study.cases import find_sources
from sizing.study.checked import open_study
from tests.cases import FIXED, ROOT, series, study, year_study
from tests.sizing.study import cases

NAMES = {"column", "where", "time", "missing"}  # numbers here are compared with a file's cells, and not computed with
UNCHECKED = {"scenarios"}  # holds other keys, which are checked where they go
FIELDS = [(kind, field.alias or name) for kind in cases.sections() for name, field in kind.model_fields.items()]
LARGE = (
    2**128,
    1e18,
    1e15,
    1e9,
    1e6,
    2e5,
    1e5,
    10_080,
    1e4,
    2200,
    1000,
    744,
    360,
    200,
    100,
    80,
    60,
    23,
    3,
    1,
    0.99,
    0.1,
    0.01,
)
SMALL = (-1e18, -1e15, -1e9, -60, -0.5, 1e-30, 1e-9, 1e-6, 1e-3, 0.05, 0.5, 1, 2, 4, 10, 24, 1900)


def takes(kind, word, value):
    """Whether the key takes the value, whatever the table's other keys lack."""
    try:
        kind.model_validate({word: value})
    except ValidationError as error:
        own = {word, *(name for name in kind.model_fields if word in twins_of(name))}
        for item in error.errors():
            blamed = item["loc"] or [getattr(item["ctx"]["error"], "key", None)]
            if blamed[0] in own:
                return False
    return True


@pytest.mark.parametrize("number", [1e308, -1e308, 10**400, 1e45, 1e-300])
def test_no_key_takes_an_absurd_number(number):
    shapes = (number, [number], [[0, number]], {"a": number})
    assert [
        (kind.__name__, word, shape)
        for kind, name in FIELDS
        for word in (name, *twins_of(name))
        for shape in shapes
        if name not in NAMES | UNCHECKED and takes(kind, word, shape)
    ] == []


def test_no_count_and_no_size_is_beyond_all_use():
    def is_count(kind, name):
        return name != "seed" and cases.types_in(kind.model_fields[name].annotation) & {int, float} == {int}

    numeric = [(kind, name) for kind in cases.sections() for name in cases.numeric_keys(kind)]
    assert len(numeric) > 120
    assert [each for each in numeric if is_count(*each) and (takes(*each, 1e7) or takes(*each, [1e7]))] == []
    assert [each for each in numeric if each[1] in ("added_mw", "energy_mwh") and takes(*each, 1e10)] == []


@pytest.mark.slow
def test_no_key_takes_an_endless_list_table_or_text():
    lists = [[each] * 10_001 for each in (2, ["grid", "battery_1"])]
    tables = [dict.fromkeys(map(str, range(1001)), each) for each in (0, "yesterday", {})]
    shapes = (*lists, list(map(str, range(10_001))), *tables, "a" * 10_001)
    assert [(kind.__name__, name) for kind, name in FIELDS if any(takes(kind, name, shape) for shape in shapes)] == []


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("finance.depreciation.years", 1e10, "depreciation.years: must be less than or equal to 1000"),
        ("finance.construction", [1 / 128] * 128, "construction: must have at most 100 items"),
        ("step_minutes", 1e308, "step_minutes: must be at most"),
        ("step_minutes", 0.0667, "would only repeat the series' values, in 7,905,600 steps"),
        ("step_minutes", 0.01, "divide an hour evenly"),
        ("generation.pv.added_mw", 1e308, "added_mw: must be at most 1,000,000,000 MW, not a number of 309 digits"),
        ("generation.pv.added_kw", 1e13, "added_kw: must be at most 1,000,000,000 MW, not 10000000000000"),
        ("grid.sell_price_per_kwh", -1e308, "sell_price_per_kwh: must be at least -1,000,000,000,000,000 per MWh"),
        ("storage.battery.duration_h", 1e-9, "duration_h: makes a store of 10 MWh and 10,000,000,000 MW"),
        ("strategy", {"name": "ebroker", "iterations": 1e9}, "iterations: must be less than or equal to 100000"),
        ("strategy", {"name": "plan", "iterations": 1e9}, "iterations: must be less than or equal to 100000"),
        ("generation.pv.added_mw", {"min": -1e308, "max": 1e308}, "added_mw.min: must be at least"),
        ("generation.pv.added_mw", {"min": 0, "max": 1e12}, "added_mw: must be at most"),
        ("generation.pv.added_mw", {"min": 0, "max": 1e-320}, "added_mw.max: must not lie between"),
        ("generation.pv.added_mw", {"min": 0, "max": 1, "step": 1e-20}, "step: makes more than"),
        ("generation.pv.added_mw", {"min": 0, "max": 1, "default": 1e308}, "default: must be at most"),
        ("generation.pv.added_mw", {"values": [1, 1e308]}, "values: must be at most"),
        ("generation.pv.added_mw", {"values": range(10**30)}, "values: may have 1,000,000 entries"),
        ("grid.sell_price", {"by_year": [{"min": 0, "max": 1}] * 201}, "201 free variables"),
        (
            "grid.sell_price",
            series([1, 1e308]),
            "comes to a number of 309 digits at 2024-01-01 01:00; the limit is 1,000,000,000,000,000",
        ),
    ],
)
def test_a_refusal_names_the_key_and_its_limit(key, value, words):
    with pytest.raises(sizing.InputError, match=words):
        open_study(year_study(), FIXED | {key: value})


def test_a_plant_of_100_gw_priced_in_dong():
    def npv(size, money):
        store = {"energy_mwh": 4 * size, "power_mw": size, "capex_per_kwh": 200 * money}
        finance = {"years": 30, "discount_rate": 0.08, "scale_to_year": True, "capex_fixed": 1e4 * size * money}
        document = study([20 * money] * 12 + [150 * money] * 12, store=store, finance=finance, seed=2**127)
        return sizing.simulate(document, overrides={"grid.export_limit_mw": 999_999_999_999}).summary["npv"]

    assert npv(100_000, 25_000) == pytest.approx(npv(1, 1) * 100_000 * 25_000)


def test_steps_of_seconds_and_the_codes_that_files_use_for_gaps():
    assert sizing.simulate(study([1, 2], step_minutes=0.167)).summary["steps"] == 720
    assert parse(Source, {"file": "a.csv", "missing": [-3.4e38, 9.96921e36]}).missing == (-3.4e38, 9.96921e36)


def tables_of(node, path=()):
    """Each validated table, with its path."""
    if isinstance(node, BaseModel):
        yield path, type(node)
        node = {type(node).model_fields[name].alias or name: value for name, value in node}
    if isinstance(node, dict | tuple):
        for step, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from tables_of(child, (*path, step))


def numeric_places():
    """Each numeric key of the schema, in a study that has its table."""
    studies = [("simulate", cases.site(each)) for each in cases.STRATEGIES]
    others = cases.aged, cases.in_markets, cases.billed, cases.financed, cases.bid, cases.from_weather
    studies += [("simulate", each()) for each in (*others, cases.from_wind, cases.backed_up, cases.off_grid)]
    studies += [("run", cases.searched()), ("run", cases.in_two_stages())]
    seen = set()
    for command, document in studies:
        opened = open_study(document)
        tables = [*tables_of(opened.example), *(tables_of(opened.settings) if command == "run" else ())]
        tables += [each for path, spec in find_sources(document) for each in tables_of(parse(Source, spec), path)]
        for path, kind in tables:
            for name in cases.numeric_keys(kind) if kind not in seen else ():
                yield command, document, kind, (*path, name)
            seen.add(kind)
    missed = [kind for kind in cases.sections() if not any(issubclass(each, kind) for each in seen)]
    assert {kind.__name__ for kind in missed if cases.numeric_keys(kind)} <= {
        "Own",
        "OwnWithSets",
        "WithBank",
        "_QuickRule",
    }


def run_at_the_limits():
    results = 0
    for command, document, kind, path in numeric_places():
        key, name = dotted(path), path[-1]
        brief = {"search.generations": 1} if name == "population" else {}
        print(key, flush=True)  # tells where it was, if it does not come back
        assert name in NAMES or key in cases.outcome(command, document, {key: 10**301})
        for ladder in (LARGE, SMALL):
            for value in [value for value in ladder if takes(kind, name, value)][:1]:
                results += cases.outcome(command, document, brief | {key: value}) is None
    assert results > 180


@pytest.mark.slow
def test_every_key_at_its_limits_and_beyond_within_time_and_memory(tmp_path):
    cases.write_data(tmp_path)
    for strategy in cases.STRATEGIES:  # compiling must not count against the time
        with contextlib.chdir(tmp_path):
            assert cases.outcome("simulate", cases.site(strategy)) is None
    for document in (cases.backed_up(), cases.off_grid()):
        with contextlib.chdir(tmp_path):
            assert cases.outcome("simulate", document) is None
    resource = pytest.importorskip("resource")
    done = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", Path(__file__)],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(ROOT), "OPENBLAS_NUM_THREADS": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (2 << 30, 2 << 30)),
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stdout[-200:] + done.stderr


if __name__ == "__main__":
    run_at_the_limits()
