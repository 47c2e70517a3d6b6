import numpy as np
import pytest

import sizing
from tests.cases import FIXED, LOSSLESS, random_study, series, study, year_study

CAUSAL = [
    {"name": "expert"},
    {"name": "ebroker", "tuning": "daily"},
    {"name": "economic"},
    {"name": "plan", "iterations": 5},
    {"name": "optimal", "horizon_h": 48, "plan_hour": 13},
]


@pytest.mark.parametrize("strategy", [*CAUSAL, {"name": "optimal"}], ids=str)
@pytest.mark.parametrize("kind", ["series", "yesterday", "last_week"])
def test_changing_the_actual_future_changes_no_earlier_decision(strategy, kind):
    rng = np.random.default_rng(0)
    actual = {"price": rng.uniform(-10, 100, 120), "pv": rng.uniform(0, 1, 120), "load": rng.uniform(0, 1, 120)}
    guess = {name: series(rng.permutation(values)) if kind == "series" else kind for name, values in actual.items()}
    forecast = {"sell_price": guess["price"], "load": guess["load"], "generation": {"pv": guess["pv"]}}
    rest = {
        "store": {"energy_mwh": 4, "power_mw": 1},
        "grid": {"export_limit_mw": 0.8},
        "strategy": strategy,
        "forecast": forecast,
    }
    if kind != "series" and strategy not in CAUSAL:
        with pytest.raises(sizing.InputError, match="have not happened yet"):
            sizing.simulate(study(**actual, **rest))
        return
    before = sizing.simulate(study(**actual, **rest))
    after = sizing.simulate(study(**{name: np.append(v[:56], v[56:][::-1]) for name, v in actual.items()}, **rest))
    assert before.dispatch.battery_mw[:56].any()
    np.testing.assert_allclose(before.dispatch.battery_mw[:56], after.dispatch.battery_mw[:56], atol=1e-9)
    assert before.summary["forecast_cost"] > 0


@pytest.mark.parametrize(("guess", "hours"), [("yesterday", 24), ("last_week", 168)])
@pytest.mark.parametrize("what", ["load", "generation", "sell_price", "reserves", "intraday"])
def test_a_forecast_from_the_past_is_the_series_moved_by_so_many_hours(what, guess, hours):
    rng = np.random.default_rng(0)
    price, pv, load, reserve, gap = rng.uniform(0, 1, (5, 240)) * [[100], [1], [1], [30], [20]]
    document = study(price, pv=pv, load=load, buy=price + 30, store=LOSSLESS, strategy={"name": "economic"})
    if what == "reserves":
        document["reserves"] = {"a": {"price": series(reserve), "direction": "up", "block_h": 1, "duration_h": 1}}
    if what == "intraday":
        document["intraday"] = {"price": series(price + gap)}
    actual = {"load": load, "generation": pv, "sell_price": price, "reserves": reserve, "intraday": gap}[what]
    moved = series(np.append([actual[0]] * hours, actual[:-hours]) + price * (what == "intraday"))

    def power_mw(forecast):
        named = {"generation": {"pv": forecast}, "reserves": {"a": forecast}}.get(what, forecast)
        return sizing.simulate(document | {"forecast": {what: named}}).dispatch.battery_mw

    np.testing.assert_allclose(power_mw(guess), power_mw(moved), atol=1e-6)


@pytest.mark.parametrize(
    ("forecast", "window_h", "is_refused"),
    [
        ({"sell_price": "yesterday"}, 25, True),
        ({"sell_price": "last_week"}, 168, False),
        ({"sell_price": "last_week"}, 169, True),
        ({"load": "yesterday"}, 169, False),  # a rule reads no load ahead
    ],
)
@pytest.mark.parametrize("tuning", ["none", "period", "monthly"])
@pytest.mark.slow
def test_a_rules_window_must_end_before_its_forecast_shows_the_future(tuning, forecast, window_h, is_refused):
    rule = {"name": "expert", "tuning": tuning, "window_h": window_h, "max_window_h": window_h, "iterations": 1}
    document = study([10, 90] * 24, load=[1] * 48, store=LOSSLESS, strategy=rule, forecast=forecast)
    if is_refused:
        with pytest.raises(sizing.InputError, match=r"have not happened yet; keep its window to (24|168) h"):
            sizing.simulate(document)
    else:
        assert sizing.simulate(document).summary["income"] < 0


def test_a_wrong_forecast_is_settled_on_what_happened():
    """It expects 90 for the second hour, buys for that, and gets 30."""
    summary = sizing.simulate(study([50, 30], store=LOSSLESS, forecast={"sell_price": series([50, 90])})).summary
    assert (summary["income"], summary["bound_income"], summary["forecast_cost"]) == (-20, 0, 20)


def test_a_store_weighs_the_real_step_against_the_value_of_its_energy():
    summary = sizing.simulate(
        study([50, 10, 30], store=LOSSLESS, forecast={"sell_price": series([10, 50, 50])})
    ).summary
    assert (summary["income"], summary["bound_income"], summary["forecast_cost"]) == (20, 20, 0)


def test_yesterday_for_one_series_hides_no_other():
    hours = {"price": [10] * 24 + [90] * 24, "load": [0] * 48, "store": LOSSLESS}
    document = study(**hours, strategy={"name": "optimal", "horizon_h": 48}, forecast={"load": "yesterday"})
    assert sizing.simulate(document).summary["income"] == pytest.approx(160)


def test_a_forecast_of_a_tariff_is_one_of_its_market():
    market = series([10, 50])
    document = study([0, 0], load=[1, 1], store=LOSSLESS | {"charge_efficiency": 0.5}, forecast={"buy_price": market})
    document["grid"]["buy_price"] = {"market": market, "fee_per_mwh": 100}  # the fee makes storing a loss
    summary = sizing.simulate(document).summary
    assert (summary["income"], summary["forecast_cost"]) == (-260, 0)


ONE, OTHER = series([50] * 8784), series([60] * 8784)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"grid.sell_price": {"by_year": [ONE, OTHER]}}, "cannot forecast a price that is given by_year"),
        ({"grid.sell_price": {"values": [ONE, OTHER]}}, "grid.sell_price: is free, but its forecast"),
        ({"scenarios": {"dear": {"grid": {"sell_price": OTHER}}}}, "dear: grid.sell_price: changes, and its forecast"),
    ],
)
def test_a_forecast_series_cannot_outlive_what_it_forecasts(changes, words):
    with pytest.raises(sizing.InputError, match=words):
        sizing.sweep(year_study(forecast={"sell_price": ONE}), overrides=FIXED | changes)


def test_a_scenario_may_bring_its_own_forecast():
    dear = {"dear": {"grid.sell_price": OTHER, "forecast.sell_price": OTHER}}
    summary = sizing.simulate(year_study(forecast={"sell_price": ONE}, scenarios=dear), overrides=FIXED).summary
    alone = sizing.simulate(year_study(forecast={"sell_price": OTHER}), overrides=FIXED | {"grid.sell_price": OTHER})
    assert summary["npv_mean"] == pytest.approx(alone.summary["npv"])


@pytest.mark.parametrize(
    "strategy", [{"name": "optimal"}, {"name": "optimal", "horizon_h": 30}, {"name": "economic"}], ids=str
)
@pytest.mark.parametrize("seed", range(6))
def test_reacting_to_a_true_forecast_loses_nothing(seed, strategy):
    document = random_study(seed, negative=False, short=False, steps=250, strategy=strategy)
    summary = sizing.simulate(document | {"forecast": {"load": document["load"]["profile"]}}).summary
    assert summary["forecast_cost"] == pytest.approx(
        0, abs=2e-3 * (summary["bound_income"] - summary["no_storage_income"]) + 1e-6
    )


def test_a_store_covers_the_load_that_comes_and_not_the_one_expected():
    hours = {"price": [0] * 3, "buy": [10, 90, 90], "load": [0, 0, 1], "store": LOSSLESS}
    assert sizing.simulate(study(**hours, forecast={"load": series([0, 1, 0])})).dispatch.battery_mw.tolist() == [
        -1,
        0,
        1,
    ]


def test_a_plan_on_a_forecast_defends_its_peak():
    hours = {"price": [0] * 4, "buy": [1] * 4, "load": [1, 2, 1, 1], "store": LOSSLESS | {"soc_initial": 0.5}}
    document = study(**hours, grid={"demand_charge_per_mw_month": 100}, forecast={"load": series([1, 1, 1, 2])})
    assert sizing.simulate(document).summary["peak_import_mw"] == pytest.approx(1)
