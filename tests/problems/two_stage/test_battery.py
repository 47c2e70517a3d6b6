import itertools

import numpy as np
import pytest
from scipy.ndimage import median_filter

import sizing
from problems.two_stage.smoothing import bank_cost
from problems.two_stage.terms import Smoothing
from tests import plain
from tests.cases import series, study

UNIT = {
    "energy_kwh": 0.034,
    "power_kw": 0.2,
    "soc_min": 0.1,
    "soc_max": 0.9,
    "capex_per_kwh": 27_000,
    "capex_per_kw": 1500,
}
HOUR = np.arange(1440) / 60
CLOUDY = np.maximum(np.sin((HOUR - 6) / 12 * np.pi), 0) * np.random.default_rng(0).uniform(0.6, 1, 1440)


def works(**two_stage):
    """Three weeks across a month's end, scaled up to a year."""
    rng, hour = np.random.default_rng(1), np.arange(504) % 24
    load = 0.3 + 0.3 * (abs(hour - 13) < 5) + 0.3 * rng.random(504) ** 6
    store = {"energy_kwh": {"min": 0, "max": 2000}, "power_kw": {"min": 0, "max": 600}, "soc_min": 0.2, "soc_max": 0.8}
    store |= {"capex_per_kwh": 1000, "capex_per_kw": 1500, "opex_per_kw_year": 20}
    finance = {"years": 10, "discount_rate": 0.06, "scale_to_year": True, "salvage_share": 0.1}
    document = study(
        [0] * 504, buy=np.where(hour < 8, 300, 800), load=load, store=store, start="2024-01-22", finance=finance
    )
    document["grid"]["demand_charge_per_kw_month"] = 40
    document["generation"]["pv"] = {"profile": series(np.tile(CLOUDY[::60], 21), start="2024-01-22"), "existing_kw": 20}
    return document | {"two_stage": two_stage}


def smoothed(**terms):
    return sizing.run(works(smoothing={"unit": UNIT, "cutoff_minutes": 9, "profile": series(CLOUDY, 1), **terms}))


def plain_output(units):
    pv = 0.02 * CLOUDY
    if not units:
        return pv
    store = plain.Store(UNIT | {"energy_mwh": 34e-6 * units, "power_mw": 2e-4 * units, "soc_initial": 0.5}, 1 / 60)
    command = median_filter(pv, 9, mode="nearest") - pv
    last = np.flatnonzero(command)[-1]
    return pv + [store.step(command[t] if t <= last else store.towards(0.5) / (1440 - t)) for t in range(1440)]


def plain_ratio(output):
    amplitude = np.abs(np.fft.rfft(output))
    return amplitude[1440 // 9 :].sum() / amplitude[0]


def test_the_unit_count_equals_a_brute_force_search():
    result = smoothed(max_units=90)
    ratios = np.array([plain_ratio(plain_output(units)) for units in range(91)])
    least = np.minimum(1 - np.arange(91) / 90, (ratios[0] - ratios) / (ratios[0] - ratios[-1]))
    stage = result.summary["two_stage"]["smoothing"]
    assert 0 < stage["units"] == least.argmax()
    assert stage["satisfaction"] == pytest.approx(least.max())
    np.testing.assert_allclose(result.smoothing.with_supercapacitors_mw, plain_output(stage["units"]), atol=1e-10)
    assert result.summary["capex"] == pytest.approx(
        1218 * stage["units"] + result.summary["two_stage"]["battery_capex"]
    )
    assert all(
        stage["ratios"][name] < stage["ratios"]["unsmoothed"] for name in ("median", "moving_average", "wavelet")
    )
    assert {"smoothing", "spectra", "satisfaction", "peak_shaving"} <= set(result.plots)


def test_the_units_end_the_day_where_they_began():
    table = smoothed().smoothing
    power = table.with_supercapacitors_mw - table.unsmoothed_mw
    assert np.where(power > 0, power / 0.95, power * 0.95).sum() == pytest.approx(0, abs=1e-8)


def test_units_are_added_until_the_ramp_limit_is_met_or_it_says_that_it_cannot_be():
    met = smoothed(filter="moving_average", ramp_limit_per_minute=0.06).summary["two_stage"]["smoothing"]
    assert met["ramp_met"]
    assert met["units"] > met["balanced_units"]
    assert met["ramp_per_minute"] <= 0.06
    assert "cannot be met" in " ".join(smoothed(ramp_limit_per_minute=0.001).summary["notes"])


def test_coarse_pv_is_refused_even_on_a_fine_clock():
    document = works(smoothing={"unit": UNIT, "cutoff_minutes": 30}) | {"step_minutes": 5}
    with pytest.raises(sizing.InputError, match="steps of 60 minutes cannot hold a cut-off period of 30"):
        sizing.run(document)


def test_stage_2_runs_on_the_smoothed_pv():
    summary = sizing.run(works(smoothing={"unit": UNIT, "cutoff_minutes": 300})).summary
    assert summary["two_stage"]["smoothing"]["units"] > 0
    assert summary["generation_mwh"] != pytest.approx(21 * 0.02 * CLOUDY[::60].sum(), rel=1e-6)


@pytest.mark.parametrize("cap", [None, 300_000])
def test_the_size_is_no_worse_than_a_grid_of_fixed_sizes(cap):
    summary = sizing.run(works(**({"max_investment": cap} if cap else {}))).summary
    assert summary["two_stage"]["sizing_npv"] == pytest.approx(summary["npv"], rel=1e-4)
    assert 0 < summary["capex"] <= (cap or np.inf)
    for energy, power in itertools.product((100, 200, 400, 800), (50, 100, 150, 250)):
        fixed = sizing.simulate(
            works(), overrides={"storage.battery.energy_kwh": energy, "storage.battery.power_kw": power}
        ).summary
        assert fixed["npv"] <= summary["npv"] or fixed["capex"] > (cap or np.inf)


def test_the_cycle_limit():
    free, limited = (sizing.run(works(**terms)).summary["two_stage"] for terms in ({}, {"cycle_life": 1000}))
    assert free["cycles_per_year"] > 100 == pytest.approx(limited["cycles_per_year"], rel=1e-4)
    assert limited["life_years"] == pytest.approx(10, rel=1e-4)


def test_gain_per_cycle_is_no_worse_than_under_any_of_several_limits():
    def found(**terms):
        return sizing.run(works(**terms), overrides={"grid.demand_charge_per_kw_month": 90}).summary["two_stage"]

    thrifty, free = found(objective="gain_per_cycle"), found()
    others = [found(cycle_life=life)["gain_per_cycle"] or 0 for life in (30, 100, 300, 1000)]
    assert thrifty["gain_per_cycle"] >= 0.98 * max(others) > free["gain_per_cycle"]
    assert 0 < thrifty["battery_npv"] < free["battery_npv"]


def test_typical_days_are_confirmed_on_all_days():
    exact, rough = (sizing.run(works(**terms)).summary for terms in ({}, {"typical_days": 12}))
    assert 0.8 * exact["npv"] < rough["npv"] <= exact["npv"] * (1 + 1e-6)
    assert rough["two_stage"]["sizing_npv"] != pytest.approx(rough["npv"], rel=1e-6)


@pytest.mark.parametrize("dear", [{"storage.battery.capex_per_kwh": 1e5}, {"storage.battery.capex_fixed": 1e8}])
def test_where_no_battery_pays_the_answer_is_none(dear, tmp_path):
    summary = sizing.run(works(objective="gain_per_cycle"), overrides=dear, out=tmp_path).summary
    assert (summary["storage"]["battery"]["energy_mwh"], summary["npv"], summary["two_stage"]["gain_per_cycle"]) == (
        0,
        0,
        None,
    )
    assert "No battery pays: buy none." in summary["notes"]


def test_the_papers_arithmetic():
    terms = Smoothing(unit=UNIT, cutoff_minutes=1)
    assert (bank_cost(terms, 1)[0], bank_cost(terms, 300)[0]) == pytest.approx((1218, 365_400))
    found = sizing.run(works(cycle_life=4000), overrides={"storage.battery.max_cycles_per_year": 37.7}).summary[
        "two_stage"
    ]
    assert found["life_years"] == pytest.approx(10 * 10.61, abs=0.05)  # a tenth of the paper's 377 cycles


def test_a_capacity_payment_counts_in_the_size():
    paid = {"contracts.capacity.price_per_kw_year": 2000, "storage.battery.capex_per_kwh": 5000}
    free = sizing.run(works(), overrides=paid).summary
    held_h = free["storage"]["battery"]["energy_mwh"] / free["storage"]["battery"]["power_mw"]
    assert 0.5 <= held_h < 2  # power is paid only with the energy behind it
    assert free["two_stage"]["sizing_npv"] == pytest.approx(free["npv"], rel=1e-4)
    document = works()
    del document["storage"]["battery"]["energy_kwh"]
    summary = sizing.run(document, overrides=paid | {"storage.battery.duration_h": 2}).summary
    assert summary["storage"]["battery"]["power_mw"] == pytest.approx(0.6)
    assert summary["two_stage"]["sizing_npv"] == pytest.approx(summary["npv"], rel=1e-4)
