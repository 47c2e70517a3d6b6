import numpy as np
import pytest
from scipy.ndimage import median_filter

import sizing
from tests import plain
from tests.cases import series
from tests.problems.two_stage.cases import CLOUDY, UNIT, works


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
