"""Plans that do not know the load: the peak so far as a limit on charging, and the tuned guard."""

import numpy as np
import pytest

import sizing
from kernels.accounting.metering import peaks_of
from kernels.rules.guard import follow_below_peaks
from problems.dispatch.plans.guarding import untuned_guard, with_own_caps
from problems.dispatch.strategies.guard_tuning import _as_one_store, _QuickRule
from sizing.reports.foresight import guard_line
from tests.cases import LOSSLESS, random_study, series, strategy_and_year, study, works_study
from tests.problems.dispatch.test_past_days import plain_kept

PLANS = {"name": "optimal", "horizon_h": 24}
GUARDED = PLANS | {"peak_guard": True}
LAST_WEEK = {"load": "last_week"}
FCR = {"price": 30, "direction": "both", "block_h": 4, "duration_h": 0.25, "headroom": 1.25}
TWO = {"a": {"energy_mwh": 2, "power_mw": 0.4}, "b": {"energy_mwh": 1.5, "power_mw": 0.6, "soc_min": 0.2}}
ON_A_FORECAST = [
    {"name": "optimal"},
    PLANS,
    {"name": "economic"},
    {"name": "plan", "iterations": 20},
    {"name": "ebroker", "tuning": "daily"},
    {"name": "ebroker", "tuning": "daily", "priorities": "tuned"},
]


def flat_load_with_a_forecast_peak(strategy, **rest):
    price = np.tile([50] * 3 + [0] + [50] * 14 + [100] + [50] * 5, 3)
    forecast = {"load": series(np.where(price == 100, 3, 1))}
    grid = {"demand_charge_per_mw_month": 15_000}
    return study(price, load=[1] * 72, store=LOSSLESS, grid=grid, forecast=forecast, strategy=strategy, **rest)


@pytest.mark.parametrize("strategy", ON_A_FORECAST, ids=str)
@pytest.mark.parametrize("reserves", [{}, {"up": {"price": 30, "direction": "up", "block_h": 4, "duration_h": 1}}])
@pytest.mark.slow
def test_a_peak_that_is_only_forecast_lets_no_store_charge(strategy, reserves):
    summary = sizing.simulate(flat_load_with_a_forecast_peak(strategy, reserves=reserves)).summary
    assert summary["demand_cost"] == pytest.approx(15_000)


@pytest.mark.parametrize("strategy", ON_A_FORECAST[:3], ids=str)
def test_a_store_charges_up_to_a_peak_that_has_really_come(strategy):
    document = flat_load_with_a_forecast_peak(strategy)
    document["load"]["profile"].iloc[0] = 1.5
    result = sizing.simulate(document)
    assert result.summary["peak_import_mw"] == pytest.approx(1.5)
    assert result.dispatch.battery_mw[27] == pytest.approx(-0.5, abs=1e-6)


@pytest.mark.parametrize("strategy", ON_A_FORECAST, ids=str)
@pytest.mark.slow
def test_a_spike_within_an_averaging_window_is_no_billed_peak(strategy):
    price, load = np.repeat([50, 0, 0, 100, 100], 4), [3, *[1] * 19]
    grid = {"demand_charges": {"peak": {"price_per_mw": 1000, "window_minutes": 60}}}
    forecast = {"load": series([1] * 12 + [5] * 8, 15)}
    document = study(price, load=load, minutes=15, store=LOSSLESS, grid=grid, forecast=forecast, strategy=strategy)
    assert sizing.simulate(document).summary["demand_cost"] == pytest.approx(1500)


def test_a_day_that_stands_for_a_year_keeps_its_peak_over_midnight():
    finance, load = {"years": 2, "discount_rate": 0, "scale_to_year": True}, [1] * 12 + [2] + [1] * 11
    rest = {"grid": {"demand_charge_per_mw_month": 1}, "forecast": {"load": series(load)}, "finance": finance}
    result = sizing.simulate(study([0] * 4 + [100] * 20, load=load, store=LOSSLESS, strategy=PLANS, **rest))
    assert result.dispatch.battery_soc.max() == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("seed", range(6))
def test_the_meter_read_step_by_step_gives_the_billed_peaks(seed):
    document = random_study(seed, short=False, start="2024-01-31 15:00")
    night = {"price_per_mw": 1, "when": {"hours": "20-3"}}
    document["grid"]["demand_charges"] = {"hourly": {"price_per_mw": 1, "window_minutes": 60}, "night": night}
    _, year = strategy_and_year(document)
    site, plan_mw = with_own_caps(year.site), np.random.default_rng(seed).normal(0, 1, year.fleet.power_mw.shape)
    guard = untuned_guard(site, np.zeros(len(site.peaks.price)))
    follow_below_peaks(site, year.fleet, guard, plan_mw, 0, 0)
    grid_mw = site.generation_mw - site.load_mw + year.fleet.power_mw[0]
    np.testing.assert_allclose(guard.peaks_mw, peaks_of(site, grid_mw), atol=1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_following_below_the_peak_equals_its_plain_twin(seed):
    rng = np.random.default_rng(seed)
    load, plan, planned_peak = rng.uniform(0, 2, 60), rng.normal(0, 1, 60), rng.uniform(0, 2, 60)
    _, year = strategy_and_year(study([1] * 60, load=load, store=LOSSLESS, grid={"demand_charge_per_mw_month": 1}))
    follow_below_peaks(
        with_own_caps(year.site), year.fleet, untuned_guard(year.site, np.zeros(1), planned_peak), plan[None], 0, 0
    )
    energy = so_far = 0
    for t in range(60):
        wish = max(plan[t], min(load[t] - so_far, 0), load[t] - max(planned_peak[t], so_far))
        power = np.clip(wish, max(energy - 2, -1), min(energy, 1))
        energy, so_far = energy - power, max(so_far, load[t] - power)
        assert year.fleet.power_mw[0, t] == pytest.approx(power)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_the_quick_rule_shaves_with_its_kept_energy_alone(seed):
    rng = np.random.default_rng(seed)
    _, year = strategy_and_year(works_study(store=LOSSLESS))
    threshold, kept = rng.uniform(1, 1.5), rng.uniform(0.1, 0.3)
    row = np.array([[20, 0, 0, 0, 0, 0, threshold, kept, 0, 24, 0, 1, 1]])  # it fills up each night, to trade
    rule = _QuickRule(name="ebroker", tuning="period", priorities="tuned")
    fleet = _as_one_store(year.fleet, year.site)._replace(
        **{name: getattr(year.fleet, name) for name in ("power_mw", "soc", "capacity_mwh")}
    )
    rule.dispatch(year._replace(fleet=fleet, frozen=row))
    first_spike = int(np.argmax(year.site.load_mw > threshold))
    assert fleet.soc[0, first_spike - 1] > kept + 0.3
    needed_mw = year.site.load_mw[first_spike] - threshold
    assert fleet.power_mw[0, first_spike] == pytest.approx(min(needed_mw, kept * fleet.stores["capacity_mwh"][0]))


@pytest.mark.parametrize("strategy", [GUARDED, {"name": "economic", "peak_guard": True}], ids=str)
@pytest.mark.parametrize("changes", [{}, {"storage": TWO}, {"reserves": {"fcr": FCR}}], ids=["one", "two", "reserves"])
@pytest.mark.slow
def test_a_guard_holds_the_peaks_that_plans_miss_and_still_trades(strategy, changes):
    document = works_study(days=21, forecast=LAST_WEEK) | changes
    unguarded, guarded = (
        sizing.simulate(document | {"strategy": strategy | {"peak_guard": on}}) for on in (False, True)
    )
    assert unguarded.summary["peak_import_mw"] > 1.75
    assert guarded.summary["peak_import_mw"] < 1.15
    assert guarded.summary["capture"] > unguarded.summary["capture"] + 0.15
    steps = guarded.dispatch
    power_mw = sum(steps[f"{name}_mw"] for name in document["storage"])
    assert power_mw[(steps.buy_price > 150) & (steps.load_mw < 1.1)].sum() > 5
    assert "reserves" not in changes or guarded.summary["reserve_income"] > 3000


def test_a_guard_does_what_its_parameters_say():
    result = sizing.simulate(works_study(days=21, forecast=LAST_WEEK, strategy=GUARDED))
    steps, found = result.dispatch, result.parameters.iloc[0].to_dict()
    threshold_mw, share = found.pop("peak_threshold_mw"), found.pop("kept_share")
    kept = np.array([plain_kept(t % 24, t // 24 % 7 >= 5, share, **found) for t in range(len(steps))])
    level_mw = np.maximum((-steps.grid_mw).cummax().shift(fill_value=0), threshold_mw)
    is_at_level, is_spent = (
        -steps.grid_mw > level_mw - 1e-9,
        (steps.battery_soc < 1e-9) | (steps.battery_mw.abs() > 1 - 1e-9),
    )
    assert (is_spent | (-steps.grid_mw < level_mw + 1e-9)).all()
    assert (is_spent | is_at_level | (steps.battery_soc > kept - 1e-9)).all()
    assert kept.max() > 0.2
    assert "The storage holds the import to" in guard_line(result)


@pytest.mark.slow
def test_a_guard_serves_the_load_behind_a_small_connection():
    document = works_study(days=21, forecast=LAST_WEEK, grid={"import_limit_mw": 1.05})
    unguarded, guarded = (sizing.simulate(document | {"strategy": each}).summary for each in (PLANS, GUARDED))
    assert unguarded["unserved_mwh"] > 0.5
    assert guarded["unserved_mwh"] == 0


@pytest.mark.parametrize("strategy", [GUARDED, {"name": "ebroker", "tuning": "period", "priorities": "tuned"}], ids=str)
@pytest.mark.parametrize(("charge", "peak_mw"), [(10, 2), (15_000, 1)])
def test_a_threshold_lies_above_the_load_only_where_trading_pays_for_that(strategy, charge, peak_mw):
    document = flat_load_with_a_forecast_peak(strategy)
    summary = sizing.simulate(document, overrides={"grid.demand_charge_per_mw_month": charge}).summary
    assert summary["peak_import_mw"] == pytest.approx(peak_mw, abs=0.02)


@pytest.mark.parametrize(
    "changes",
    [
        {"generation.pv.inverter_mw": 5, "storage.battery.coupled_to": "pv"},
        {
            "reserves.a": {
                "price": 5,
                "direction": "down",
                "block_h": 4,
                "duration_h": 0,
                "activation": 0.2,
                "max_share": 0.1,
            }
        },
    ],
    ids=["backwards through an inverter", "beside activation"],
)
@pytest.mark.slow
def test_a_rule_that_charges_up_to_its_threshold_counts_all_that_the_meter_does(changes):
    document = works_study(days=21, strategy={"name": "ebroker", "tuning": "period", "priorities": "tuned"})
    result = sizing.simulate(document, overrides=changes)
    steps = result.dispatch
    metered_mw = steps.get("reserves.a.activated_mw", 0) - steps.grid_mw
    level_mw = np.maximum(metered_mw.cummax().shift(fill_value=0), result.parameters.peak_threshold_mw.iloc[0])
    assert (metered_mw < level_mw + 1e-9)[steps.battery_mw < 0].all()
    assert result.summary["capture"] > 0.9


@pytest.mark.parametrize("strategy", [GUARDED, {"name": "ebroker", "priorities": "tuned"}], ids=str)
@pytest.mark.slow
def test_on_data_that_repeats_monthly_tuning_is_that_for_the_period(strategy):
    document = works_study(forecast=LAST_WEEK, finance={"years": 3, "discount_rate": 0, "scale_to_year": True})
    period, monthly = (
        sizing.simulate(document | {"strategy": strategy | {"tuning": each}}).summary for each in ("period", "monthly")
    )
    assert monthly["npv"] == pytest.approx(period["npv"], rel=0.1)
    assert monthly["peak_import_mw"] < 1.15


def test_a_guard_keeps_a_years_cycles_for_the_peaks_to_come():
    document = works_study(days=56, forecast=LAST_WEEK, strategy=GUARDED)
    steps = sizing.simulate(document, overrides={"storage.battery.max_cycles_per_year": 100}).dispatch
    assert -steps.grid_mw.min() < 1.2


def test_a_guard_keeps_cycles_for_the_peak():
    document = works_study(days=21, forecast=LAST_WEEK, strategy=GUARDED)
    document["grid"]["buy_price"][lambda price: price.index.hour == 6] = 900  # a trade that could spend them first
    summary = sizing.simulate(document, overrides={"storage.battery.max_cycles_per_day": 0.4}).summary
    assert summary["peak_import_mw"] < 1.3


def test_a_guard_with_nothing_to_guard_says_so_and_changes_nothing():
    document = works_study(forecast=LAST_WEEK, grid={})
    unguarded, guarded = (sizing.simulate(document | {"strategy": each}) for each in (PLANS, GUARDED))
    assert guarded.dispatch.equals(unguarded.dispatch)
    assert "peak guard has no effect" in str(guarded.summary["notes"])


def test_a_guard_is_tried_frozen_on_each_scenario():
    document = works_study(forecast=LAST_WEEK, strategy=GUARDED)
    scenarios = {"same": {}, "larger": {"load.profile": 1.5 * document["load"]["profile"]}}
    table = sizing.simulate(document | {"scenarios": scenarios}).unseen.set_index("data")
    assert table.gain_frozen["same"] == pytest.approx(table.gain_tuned["same"], rel=1e-3)
    assert table.gain_frozen["larger"] < table.gain_tuned["larger"]
