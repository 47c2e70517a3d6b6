"""Random mixes on two whole years, one of them a leap year, held against studies of each year alone."""

import numpy as np
import pandas as pd
import pytest

import sizing
from problems import evaluate
from sizing.results import from_outcome
from tests.mixes import MONTHLY_RULE, YEARS, random_mix, strategies_for, with_series
from tests.plain_limits import assert_balanced_and_within_limits, assert_deliverable
from tests.test_mixes import FORCED, SEEDS, assert_markets_add_up, tolerance

pytestmark = pytest.mark.slow

MEANS = ("income", "baseline_income", "no_storage_income", "wear_cost", "reserve_income", "demand_cost", "import_mwh")
MIXES = [
    random_mix(seed, always=("many years", *[*FORCED.values()][seed % len(FORCED)]))
    for seed in SEEDS[: len(SEEDS) * 2 // 5]
]


@pytest.fixture(autouse=True)
def no_sensitivities(monkeypatch):
    """Each is three more lives."""
    for name in ("cost_and_spread", "by_source"):
        monkeypatch.setattr(evaluate, name, lambda *given: [])


def alone(document, year):
    own = {name: value for name, value in document.items() if name not in ("history", "first_year")}
    return with_series(own, lambda series: series[series.index.year == year])


def test_the_mixes_draw_both_keys():
    assert {name for document in MIXES for name in document} >= {"history", "first_year"}


@pytest.mark.parametrize("place", range(len(MIXES)))
def test_many_years_earn_what_each_does_alone(place, monkeypatch):
    strategies = [each for each in strategies_for(MIXES[place]) if each["name"] != "plan" and "tuning_days" not in each]
    strategies += [MONTHLY_RULE | {"tuning_days": 30}] * (len(MIXES[place]["storage"]) == 1)
    document = MIXES[place] | {"strategy": strategies[5 * place % len(strategies)], "bound": False}
    one_value = {"storage.battery.energy_mwh": {"values": [document["storage"]["battery"]["energy_mwh"]]}}
    result = sizing.sweep(document, overrides=one_value, progress=False)
    assert result.evaluations.npv[0] == result.summary["npv"], "a search earns what the design does in full"
    assert_markets_add_up(result)
    monkeypatch.setattr(from_outcome, "restriction_costs", lambda outcome: {})  # these run a year several times more
    monkeypatch.setattr(from_outcome, "design_warnings", lambda *given: [])
    singles = [sizing.simulate(alone(document, year)) for year in YEARS]
    shown = -1 if "history" in document else 0
    pd.testing.assert_frame_equal(result.dispatch, singles[shown].dispatch)
    assert_balanced_and_within_limits(alone(document, YEARS[shown]), result.dispatch, 1.0)
    if "reserves.a.held_mw" in result.dispatch:
        assert_deliverable(alone(document, YEARS[shown]), result.dispatch, 1.0)
    (assert_is_the_mean if "history" in document else assert_follows)(document, result, singles)


def assert_is_the_mean(document, result, singles):
    near = tolerance(result.summary, 1e-9)
    for name in MEANS:
        assert result.summary[name] == pytest.approx(np.mean([each.summary[name] for each in singles]), abs=near), name
    for name in ("income", "npv"):
        assert result.history[name].tolist() == pytest.approx([each.summary[name] for each in singles], abs=near), name
    if "ageing" not in document["storage"]["battery"]:
        assert result.summary["npv"] == pytest.approx(result.history.npv.mean(), abs=near)
    if result.bill is not None:
        pd.testing.assert_frame_equal(result.bill, (singles[0].bill + singles[1].bill) / 2, atol=near)


def assert_follows(document, result, singles):
    """The second year starts with the first one's charge, health and tuning, so its stores earn a little otherwise."""
    years, (first, second) = result.years, (each.summary for each in singles)
    assert years.data_year.tolist() == [*YEARS, YEARS[-1]]
    assert years.income[1] == first["income"]
    for name in ("baseline_income", "load_mwh"):
        assert years[name].tolist() == pytest.approx([first[name], second[name], second[name]])
    if "ageing" not in document["storage"]["battery"]:
        gain = second["income"] - second["no_storage_income"]
        assert years.income[2] == pytest.approx(second["income"], abs=0.03 * abs(gain) + tolerance(second))
    assert result.cashflow.income[1:].tolist() == pytest.approx((years.income - years.baseline_income).tolist())
