"""A change to the data from some step on leaves the dispatch before it alone, but for the stated window of prices."""

from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest

import sizing
from problems.dispatch.plans import daily_programme
from tests.cases import series, works_study
from tests.mixes import random_mix, step_minutes, strategies_for

FIRM = {"power_mw": 1, "price_per_mwh": 50, "penalty_per_mwh": 10}
MONTHLY = {"tuning": "monthly", "tuning_days": 1}
RULE = MONTHLY | {"iterations": 3, "max_window_h": 3, "window_h": 3}


@sizing.strategy(level_mw=(0, 3), margin=(0, 0.5))
def own_shaver(step, level_mw=3.0, margin=0.1):
    if step.buy_price < step.average_buy_price * (1 - margin):
        return max(step.load_mw - step.generation_mw - level_mw, -step.power_mw)
    return step.load_mw - step.generation_mw - level_mw


ONE_STORE = [  # each with the hours for which it knows prices
    ({"name": "expert", "window_h": 3}, 3),
    ({"name": "expert", **RULE}, 3),
    ({"name": "ebroker", **RULE}, 3),
    ({"name": "ebroker", "priorities": "tuned", "patient": True, **RULE}, 3),
    ({"name": "ebroker", "tuning": "daily", "iterations": 2, "priorities": "tuned", "max_window_h": 3}, 28),
    ({"name": "plan", "particles": 8, "iterations": 4}, 25),
]
ANY_STORES = [
    ({"name": "balancing", "peak_threshold_mw": 1}, 0),
    ({"name": "own_shaver", **RULE}, 3),
    ({"name": "economic"}, 25),
    ({"name": "economic", "peak_guard": True, **MONTHLY}, 25),
    ({"name": "optimal", "horizon_h": 35, "plan_hour": 13}, 36),
    ({"name": "optimal", "horizon_h": 35, "plan_hour": 13, "peak_guard": True, **MONTHLY}, 36),
]
WITH_GENSETS = [
    ({"name": "load_following", "start_soc": 0.3, "spinning_reserve": 0.1}, 0),
    ({"name": "cycle_charging", "iterations": 2, **MONTHLY}, 0),
    ({"name": "cycle_charging", "iterations": 2, "tuning": "daily"}, 25),
]
# With these, the result says what more the strategy knows. Data that repeats has no "after".
STATED = (
    "ramp",
    "max_cycles_per_year",
    "tiers",
    "net metering",
    "intraday",
    "scaled",
    "reserves",
    "quotas",
    "owed series",
)


def changed_from(table, first, prices_from, rng, name=""):
    """Every real series, with other values from a step on. Forecasts that are series stay as they were."""
    if isinstance(table, dict):
        return {
            key: value if key in ("forecast", "restrictions") else changed_from(value, first, prices_from, rng, key)
            for key, value in table.items()
        }
    if not isinstance(table, pd.Series):
        return table
    is_later = np.arange(len(table)) >= (prices_from if "price" in name else first)
    return table.where(~is_later, table * rng.uniform(0, 1, len(table)))


def simulated_with_rows(document):
    with patch.object(daily_programme, "Staged", wraps=daily_programme.Staged) as staged:
        result = sizing.simulate(document)
    programmes = [call.args[0] for call in staged.call_args_list]
    return result, [[each.name for each in (*own.families, *own.rows, *own.choices)] for own in programmes]


def assert_no_look_ahead(document, strategy, window_h, first):
    document = document | {"strategy": strategy, "bound": False}
    prices_from = first + int(window_h * 60 / step_minutes(document))
    both = document, changed_from(document, first, prices_from, np.random.default_rng(first))
    (before, rows_before), (after, rows_after) = map(simulated_with_rows, both)
    if rows_before != rows_after:
        # Daily plans share one programme, which leaves out a kind of row that no day needs. Where the change adds one,
        # the solver may pick another of several equally good plans. With a programme for each day it may not.
        with patch.object(daily_programme, "_BATCH_STEPS", 1):
            before, after = map(sizing.simulate, both)
    powers = [f"{name}_mw" for name in (*document["storage"], *document.get("gensets", ()))]
    assert not before.dispatch[first:].equals(after.dispatch[first:])
    np.testing.assert_allclose(
        after.dispatch[powers][:first], before.dispatch[powers][:first], atol=1e-7, err_msg=str(strategy)
    )
    return before


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(48))
def test_in_a_random_mix(seed):
    document = random_mix(seed, without=STATED, always=("demand",) * (seed % 2) + ("gensets",) * (seed >= 40))
    document.get("contracts", {}).pop("sliding_premium", None)  # which is stated too
    guess = ("yesterday", "last_week")[seed // 2 % 2]
    forecast = document.setdefault("forecast", {})
    forecast |= {
        "generation": dict.fromkeys(document["generation"], guess),
        "load": guess if "load" in document else None,
    }
    first = int(np.random.default_rng(seed).integers(5, 28))
    strategies = ANY_STORES + ONE_STORE * (len(document["storage"]) == 1)
    for strategy, window_h in strategies + WITH_GENSETS * ({"name": "cycle_charging"} in strategies_for(document)):
        assert_no_look_ahead(document, strategy, window_h, first)


@pytest.mark.slow
@pytest.mark.parametrize("first", [24 * 5, 24 * 12 - 9, 24 * 12, 24 * 16 + 11], ids="step {}".format)
@pytest.mark.parametrize("sells_reserves", [False, True])
def test_at_a_works_around_the_turn_of_the_month(first, sells_reserves):
    """February starts in step 288. Its parameters must not reach the plans of 31 January."""
    document = works_study(days=20, start="2024-01-20", forecast={"load": "last_week"})
    if sells_reserves:
        price = 0.2 * document["grid"]["buy_price"]
        document["reserves"] = {
            "fcr": {"price": price, "direction": "both", "block_h": 4, "duration_h": 0.25, "max_share": 0.5}
        }
        document["forecast"]["reserves"] = {"fcr": "yesterday"}
    for strategy, window_h in ANY_STORES + ONE_STORE:
        if strategy.get("tuning") == "monthly":
            result = assert_no_look_ahead(document, strategy | {"tuning_days": 10}, window_h, first)
            assert len(result.parameters.drop_duplicates()) > 1
            assert result.dispatch.battery_mw.any()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"reserves.a": {"price": 5, "direction": "up", "block_h": 4, "duration_h": 1}}, "Reserves are cut in time"),
        ({"contracts.sliding_premium.price_per_mwh": 50}, "sliding premium in advance"),
        ({"storage.battery.discharge_efficiency_curve": [[0, 0.8], [1, 0.9]]}, "efficiency that its plans count on"),
        ({"storage.battery.max_cycles_per_year": 100}, "a plan for the whole year"),
        ({"contracts.firm": FIRM | {"quotas": [{"per": "month"}]}}, "how hard each quota"),
        ({"contracts.firm": FIRM | {"power_mw": series(np.ones(48))}}, "what the firm contract is owed"),
    ],
)
def test_what_more_a_strategy_knows_is_stated(changes, words):
    document = works_study(
        days=2, strategy={"name": "economic"}, grid={"import_limit_mw": 3}, forecast={"load": "yesterday"}
    )
    assert words in sizing.simulate(document, overrides=changes).summary["strategy"]["foresight"]
    assert words not in sizing.simulate(document).summary["strategy"]["foresight"]


def test_tuning_for_the_period_does_look_ahead_and_says_so():
    strategy = {"name": "ebroker", "tuning": "period", "priorities": "tuned", "iterations": 5}
    with pytest.raises(AssertionError, match="Not equal"):
        assert_no_look_ahead(works_study(days=20), strategy, 24, 24 * 5)
    assert (
        "knowing the whole period" in sizing.simulate(works_study(strategy=strategy)).summary["strategy"]["foresight"]
    )
