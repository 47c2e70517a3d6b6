"""The variants of a design's life: who simulates them, how often, and what is said meanwhile."""

import json
import threading
import time
from collections import Counter
from types import SimpleNamespace

import joblib
import pandas as pd
import pytest

import sizing
from problems import simulation
from problems.base.interrupts import Background
from problems.operation import lives
from problems.operation.site import FIRST_YEAR
from sizing.data import inspection
from sizing.reports import views
from sizing.search import cluster, in_full, progress, signals, workers
from tests.cases import BATTERY, FIXED, PRICE, PV, series, year_study

ENDS_WITHIN = Background.ends_within
VARIED = {
    "strategy": {"name": "optimal"},
    "finance.years": 3,
    "generation.pv.degradation_per_year": 0.01,
    "risk": {"yield": {"sd": 0.05}, "samples": 20},
    "scenarios": {"as it is": {}, "dear": {"grid.sell_price": 1.2 * PRICE}},
}


@pytest.fixture
def simulated(monkeypatch):
    """What tells each simulated life apart."""
    real, seen = lives.simulate_life, []

    def counting(design, inputs, conditions, year_step, *more):
        seen.append((repr(design), id(inputs), conditions, year_step))
        return real(design, inputs, conditions, year_step, *more)

    monkeypatch.setattr(lives, "simulate_life", counting)
    monkeypatch.setattr(simulation, "simulate_life", counting)
    return seen


def assert_same(one, other):
    assert one.summary["parts"] == other.summary["parts"]
    for name in ("risk", "tornado", "sensitivity", "cashflow"):
        pd.testing.assert_frame_equal(getattr(one, name), getattr(other, name), check_exact=True)


def set_quick_s(seconds, monkeypatch):
    """With 0, no life counts as quick: not even one that ends before the main thread gets its turn."""
    monkeypatch.setattr(in_full, "_QUICK_S", seconds)
    monkeypatch.setattr(Background, "ends_within", lambda self, limit_s: limit_s > 0 and ENDS_WITHIN(self, limit_s))


def with_quick_s(seconds, monkeypatch, command=sizing.simulate, overrides=FIXED, **options):
    set_quick_s(seconds, monkeypatch)
    monkeypatch.setattr(joblib, "cpu_count", lambda: 2)
    return command(year_study(), overrides=VARIED | overrides, **options)


def test_workers_simulate_the_same_variants_and_none_twice(simulated, monkeypatch):
    alone = with_quick_s(1e6, monkeypatch)
    count = len(simulated)
    assert max(Counter(simulated).values()) == 1
    simulated.clear()
    monkeypatch.setattr(lives.Lives, "_live", lambda *_: pytest.fail("a variant was left for afterwards"))
    assert_same(with_quick_s(0, monkeypatch), alone)
    assert len(set(simulated)) == len(simulated) == count > 10


@pytest.mark.parametrize("backend", ["threading", pytest.param("loky", marks=pytest.mark.slow)])
def test_a_search_gives_the_variants_to_its_workers(backend, monkeypatch):
    swept = FIXED | {BATTERY: {"values": [FIXED[BATTERY]]}}
    alone = with_quick_s(1e6, monkeypatch, sizing.sweep, swept, jobs=1)
    real, handed = workers.Workers.hand_out, []
    monkeypatch.setattr(workers.Workers, "hand_out", lambda self, jobs: handed.extend(jobs) or real(self, jobs))
    with joblib.parallel_config(backend):
        assert_same(with_quick_s(0, monkeypatch, sizing.sweep, swept, jobs=2), alone)
    assert len(handed) > 10


@pytest.mark.parametrize("command", [sizing.sweep, sizing.run])
@pytest.mark.parametrize("contract", ["toll", "floor"])
def test_all_prices_of_a_contract_share_one_simulation(command, contract, simulated):
    prices = {f"contracts.{contract}": {"price_per_mw_year": {"values": [2e4, 4e4, 6e4, 8e4, 1e5]}}}
    result = command(year_study(), overrides=FIXED | prices, progress=False)
    assert result.evaluations.npv.is_monotonic_increasing
    assert len(result.evaluations) == 5
    as_it_is = [
        design for design, _, own, _ in simulated if own._replace(exposures=False, by_market=False) == FIRST_YEAR
    ]
    assert sum("energy_mwh=10.0" in design for design in as_it_is) == 2  # the second gives the report its dispatch


def test_a_backend_without_joblibs_and_dasks_own_attributes_serves_all_the_same(monkeypatch):
    loky = joblib.parallel.LokyBackend()
    assert "initializer" in workers._options(loky)
    del loky.backend_kwargs
    assert workers._options(loky) == {"return_as": "generator_unordered"}
    client = SimpleNamespace(status="running", nthreads=lambda **_: {"one": 2, "other": 1})
    assert cluster.Cluster(SimpleNamespace(client=client)).threads() == 3
    monkeypatch.delattr(joblib.parallel, "LokyBackend")
    assert not workers._is_loky(loky)


def test_a_pool_that_cannot_be_joined_by_hand_reports_its_error_as_usual(monkeypatch):
    def add_call_item_to_queue():
        raise KeyError

    reported = []
    monkeypatch.setattr(threading, "excepthook", reported.append)
    with signals.orderly_pool_shutdown():
        thread = threading.Thread(target=add_call_item_to_queue)
        thread.start()
        thread.join()
    assert [each.exc_type for each in reported] == [KeyError]


def test_a_stage_that_finishes_nothing_still_reports(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_LOG_EVERY_S", 0.01)
    monkeypatch.setattr(progress, "being_compiled", lambda: "best_plan")
    said = ""
    with progress.side_stage("Simulating", True, 4) as advance:
        advance(1)
        while "Simulating: 1/4" not in said:
            time.sleep(0.01)
            said += capsys.readouterr().err
    assert said.splitlines()[-1].endswith("compiling code (best_plan)")


def test_a_quick_side_stage_and_one_that_is_not_shown_say_nothing(capsys):
    with progress.side_stage("Quick", True), progress.progress_bar("Hidden", 3, False) as advance:
        advance(3)
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("command", ["simulate", "compare", "sweep"])
@pytest.mark.usefixtures("no_views")
def test_all_of_a_commands_work_lies_within_a_stage(command, monkeypatch, tmp_path):
    stages, outside, enter = [], [], progress._Stage.__init__

    def noting(self, *given):
        enter(self, *given)
        stages.append(self)

    def watched(module, name):
        def call(*given, real=getattr(module, name), **named):  # noqa: B008
            outside.append(all(stage.ended.is_set() for stage in stages))
            return real(*given, **named)

        monkeypatch.setattr(module, name, call)

    monkeypatch.setattr(progress._Stage, "__init__", noting)
    set_quick_s(0, monkeypatch)
    watched(sizing.commands, "open_study")
    watched(sizing.commands, "write_all")
    watched(sizing.results.from_outcome, "design_warnings")
    watched(lives, "simulate_life")
    sizes = FIXED | ({PV: {"values": [1, 2]}} if command == "sweep" else {})
    document = year_study(strategy={"name": "optimal"}, compare={"resting": {"name": "balancing"}})
    getattr(sizing, command)(document, overrides=sizes, out=tmp_path)
    assert len(outside) > 4
    assert not any(outside)


def held_until_said(real, words, capsys):
    """`real`, which waits until a stage has reported with these words, and fails if none does."""

    def call(*given, **named):
        said, give_up = "", time.monotonic() + 30
        while words not in said:
            assert time.monotonic() < give_up
            time.sleep(0.01)
            said += capsys.readouterr().err
        return real(*given, **named)

    return call


def test_inspect_reports_on_a_slow_file_and_keeps_its_json_clean(cli, monkeypatch, capsys):
    series([1, 2, 3]).rename("price").to_csv("price.csv", index_label="time")
    monkeypatch.setattr(progress, "_LOG_EVERY_S", 0.01)
    monkeypatch.setattr(inspection, "inspect", held_until_said(inspection.inspect, "Reading the data", capsys))
    code, out, _ = cli("inspect", "price.csv", "--json")
    assert code == 0
    assert json.loads(out)["column"] == "price"


@pytest.mark.usefixtures("no_views")
@pytest.mark.slow
def test_a_report_shows_its_progress_unless_it_is_told_not_to(monkeypatch, capsys, tmp_path):
    sizes = FIXED | {PV: {"values": [1, 2]}, "strategy": {"name": "optimal"}}
    sizing.sweep(year_study(), overrides=sizes, out=tmp_path, progress=False)
    monkeypatch.setattr(progress, "_LOG_EVERY_S", 0.001)
    sizing.report(tmp_path, design=1, progress=False)
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr(views, "write_views", held_until_said(views.write_views, "Writing the report", capsys))
    sizing.report(tmp_path)
