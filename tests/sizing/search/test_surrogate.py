"""Searches within `search.simulations`, and designs that are simulated once."""

import moocore
import numpy as np
import pandas as pd
import pytest

import sizing
from problems import simulation
from problems.space import model
from sizing.search import estimate
from sizing.search.evaluator import Batch
from sizing.study.checked import open_study
from tests.cases import BATTERY, PV, year_study

QUICK = {"strategy": {"name": "optimal"}, "search": {"simulations": 40, "population": 16, "generations": 10}}


def searched(out=None, jobs=None, **overrides):
    return sizing.run(year_study(**QUICK), overrides=overrides, out=out, jobs=jobs, progress=False)


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["smpso", "nsga2"])
def test_forty_simulations_come_near_a_sweep_of_four_hundred(algorithm):
    steps = {f"{PV}.step": 1, f"{BATTERY}.step": 2}
    dense, found = sizing.sweep(year_study(**QUICK), overrides=steps), searched(**{"search.algorithm": algorithm})
    best, own = (-each.front[["npv", "irr"]].to_numpy(float) for each in (dense, found))
    worst = best.max(axis=0) + 0.1 * np.ptp(best, axis=0)
    assert len(found.evaluations) <= 40
    assert moocore.hypervolume(own, ref=worst) > 0.95 * moocore.hypervolume(best, ref=worst)


def test_every_reported_design_was_simulated_and_the_error_is_told():
    result = searched()
    for row in result.front.iloc[::5].to_dict("records"):
        alone = sizing.simulate(year_study(**QUICK), overrides={PV: row[PV], BATTERY: row[BATTERY]}).summary
        assert row["npv"] == pytest.approx(alone["npv"], rel=1e-9)
    told = result.summary["search"]["surrogate"]
    assert 0 < told["unseen_designs"] < 40
    assert 0 < told["error"]["npv"]["median"] < 0.05 * result.front.npv.abs().max()
    assert "and typically missed the NPV by" in " ".join(str(result).split())


def test_a_search_that_still_gains_says_so():
    result = searched()
    result.convergence["hypervolume"] = np.linspace(0.1, 0.7, len(result.convergence))
    assert "Raise search.simulations" in str(result)
    result.convergence["hypervolume"] = 0.7
    assert "Raise search.simulations" not in str(result)


def test_steps_lists_and_constraints_hold():
    changes = {f"{BATTERY}.step": 5, "storage.battery.duration_h": {"values": [1, 2, 4]}}
    changes["strategy"] = {"values": [{"name": "optimal"}, {"name": "expert"}]}
    result = searched(**changes, **{"search.constraints": {"capex": {"max": 6e6}}})
    assert (result.evaluations[BATTERY] % 5 == 0).all()
    assert set(result.evaluations["storage.battery.duration_h"]) == {1, 2, 4}
    assert 4e6 < result.front.capex.max() <= 6e6


@pytest.mark.slow
def test_one_seed_gives_one_result_on_any_workers_and_after_a_stop(tmp_path, monkeypatch):
    whole, real, calls = searched(jobs=2), model.Posed.priced, []

    def failing(self, *more):
        calls.append(1)
        if len(calls) == 25:
            raise MemoryError
        return real(self, *more)

    monkeypatch.setattr(model.Posed, "priced", failing)
    with pytest.raises(Exception, match="MemoryError"):
        searched(tmp_path, jobs=1)
    resumed = searched(tmp_path, jobs=1)
    pd.testing.assert_frame_equal(resumed.evaluations, whole.evaluations)
    assert len(calls) < 25 + 30


def test_too_few_simulations_and_too_many_choices_are_refused():
    with pytest.raises(sizing.InputError, match="must be 11 or more, for 3 free choices"):
        searched(**{"search.simulations": 10, "storage.battery.duration_h": {"min": 1, "max": 4}})
    more = {"storage.battery.duration_h": {"min": 1, "max": 4}, "storage.battery.soc_min": {"min": 0, "max": 0.2}}
    more |= {"storage.battery.soc_max": {"min": 0.8, "max": 1}, "grid.export_limit_mw": {"min": 5, "max": 9}}
    with pytest.raises(sizing.InputError, match="takes 6 free choices at most"):
        searched(**more, **{"grid.import_limit_mw": {"min": 5, "max": 9}})


def test_a_sweep_over_costs_and_rates_simulates_each_design_once(monkeypatch):
    real, simulated = simulation.simulate_life, []

    def counting(design, *more):
        simulated.append(design.storage["battery"].energy_mwh)
        return real(design, *more)

    costs = {"storage.battery.capex_per_mwh": {"values": [1e5, 2e5, 3e5]}, "finance.tax_rate": {"values": [0, 0.3]}}
    monkeypatch.setattr(simulation, "simulate_life", counting)
    changes = {PV: 5, BATTERY: {"values": [10, 20, 30, 40]}, **costs}
    rows = sizing.sweep(year_study(**QUICK), overrides=changes, jobs=1).evaluations
    assert sorted(simulated[:4]) == [10, 20, 30, 40]
    assert len(simulated) < 12  # the marked designs are worked out in full
    row = rows.iloc[-2]
    alone = sizing.simulate(year_study(**QUICK), overrides={PV: 5, **{key: row[key] for key in (BATTERY, *costs)}})
    assert row.npv == pytest.approx(alone.summary["npv"], rel=1e-12)


def test_a_long_search_says_how_long_and_what_would_shorten_it(capsys):
    tell = estimate.Estimate(open_study(year_study()), "run", designs=1200, workers=2)
    for seconds in (60, 60, 1, 1, 1, 1, 1, 1, 1):  # the first two compile
        tell(Batch([(0, 0)], np.zeros((1, 1)), [""], seconds))
    told = capsys.readouterr().err
    assert told.count("This will take about 10 minutes") == 1
    assert "search.simulations = 150" in told
