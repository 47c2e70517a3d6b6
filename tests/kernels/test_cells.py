"""Cell models, makers' tables and augmentation that keeps a health."""

import numpy as np
import pytest

import sizing
from kernels.features import LEFT_OUT, ORDINARY
from kernels.physics.midnight import turn_day
from kernels.runtime.entry import Kernel
from tests.cases import DAY, LOSSLESS, series, strategy_and_year, study

RAMPS = {
    0: [0.5] * 24,
    1: np.interp(DAY + 1, [0, 4, 12, 16, 24], [0.05, 0.95, 0.95, 0.05, 0.05]),
    2: np.interp((DAY + 1) % 12, [0, 4, 6, 10, 12], [0.05, 0.95, 0.95, 0.05, 0.05]),
}
PUBLISHED = {
    ("lfp", 0): (0.9743, 0.9630, 0.9467),
    ("lfp", 1): (0.9301, 0.8856, 0.8140),
    ("lfp", 2): (0.8803, 0.8043, 0.6886),
    ("nmc", 0): (0.9160, 0.8628, 0.7758),
    ("nmc", 1): (0.8652, 0.7964, 0.6916),
    ("nmc", 2): (0.8308, 0.7509, 0.6328),
}


def cycle(site, fleet, soc):
    record = fleet.stores[0]
    for day in range(365):
        for hour in range(24):
            fleet.power_mw[0, 24 * day + hour] = (record.soc - soc[hour]) * record.capacity_mwh
            fleet.soc[0, 24 * day + hour] = record.soc = soc[hour]
        turn_day(site, fleet, day)


cycle_for_a_year = Kernel(cycle).uncached(LEFT_OUT[ORDINARY])


def yearly(store, price=0 * DAY, years=20, **rest):
    document = study(np.tile(price, 365), store=LOSSLESS | store, finance={"years": years, "discount_rate": 0}, **rest)
    document["grid"]["sell_price"] = series(np.tile(price, 365), start="2023-01-01", zone="UTC")
    del document["generation"]
    return document | {"timezone": "UTC"}


def health(result):
    return result.years["storage.battery.health"]


@pytest.mark.parametrize(("cell", "cycles"), PUBLISHED)
def test_health_after_5_10_and_20_years(cell, cycles):
    soc = np.array(RAMPS[cycles])
    year = strategy_and_year(yearly({"soc_initial": soc[-1], "ageing": {"cell": cell, "temperature_c": 25}}))[1]
    found = []
    for _ in range(20):
        cycle_for_a_year(year.site, year.fleet, soc)
        found.append(year.fleet.stores["capacity_mwh"][0] / 2)
    assert [found[4], found[9], found[19]] == pytest.approx(PUBLISHED[cell, cycles], abs=1e-3)


@pytest.mark.parametrize("cell", ["lfp", "nmc"])
def test_a_cell_model_equals_its_plain_twin_under_changing_soc_and_temperature(cell):
    rng = np.random.default_rng(1)
    celsius = series(rng.uniform(10, 40, 8760), start="2023-01-01", zone="UTC")
    document = yearly({"ageing": {"cell": cell, "temperature_c": celsius}}, rng.uniform(0, 99, 24), years=2)
    result = sizing.simulate(document)
    soc, left, a, b = np.append(0, result.dispatch.battery_soc), 1.0, 0.0, 0.0
    for day in range(365):
        own, kelvin = soc[24 * day : 24 * day + 25], celsius.to_numpy()[24 * day : 24 * day + 24] + 273.15
        x, each = 0.0085 + 0.7715 * own, np.append(kelvin[0], kelvin)
        volts = 0.6379 + 0.5416 * np.exp(-305.5309 * x) - 0.044 * np.tanh((x - 0.1958) / 0.1088)
        volts -= 0.1978 * np.tanh((x - 1.0571) / 0.0854) + 0.6875 * np.tanh((x + 0.0117) / 0.0529)
        volts -= 0.0175 * np.tanh((x - 0.5692) / 0.0875)
        swing, depth = np.abs(np.diff(own)).sum() * left, np.ptp(own)
        if cell == "lfp":
            z, w, days, cycles, k_cal = 0.526, 0.828, 1, 1, 83_700 * np.exp(-(5210 + 3560 * volts) / each)
            k_cyc = (4.38e-8 + 1.55e-8 * depth + 1.68e-7 * swing / 24) * np.exp(2190 / kelvin.mean())
        else:
            z, w, days, cycles = 0.708, 0.467, 1e4, 1e5
            k_cal = 36.2 * np.exp(-4.4 * (volts / 0.123) ** (1 / 3) / (each / 308.15) ** 3)
            k_cyc = 0.844 * (depth**2 * (kelvin.mean() / 308.15) ** 3 * (swing / 24) ** 0.5) ** 0.458
        a += ((k_cal[1:] + k_cal[:-1]).mean() / 2) ** (1 / z) / days
        b += k_cyc ** (1 / w) * swing / 2 / cycles
        left = 1 - a**z - b**w
    assert health(result)[1] == pytest.approx(left, abs=1e-6)


def test_a_makers_table_holds_at_each_years_end_and_its_last_loss_goes_on():
    result = sizing.simulate(yearly({"ageing": {"health_by_year": [0.96, 0.93, 0.91]}}, years=5))
    assert health(result).tolist() == pytest.approx([0.96, 0.93, 0.91, 0.89, 0.87])


def test_augmentation_keeps_a_health_and_is_paid_when_it_comes():
    """Cells lose 0.1 a year. In year 2 they would end at 0.8, so 0.1 / 0.9 of the 2 MWh is added."""
    store = {"ageing": {"health_by_year": [0.9]}, "augmentation": [{"health": 0.9, "cost_per_mwh": 900}]}
    result = sizing.simulate(yearly(store, years=4))
    assert health(result).tolist() == pytest.approx([0.9] * 4)
    assert result.cashflow["augmentation"].tolist() == pytest.approx([0, 0, -200, -2000 / 9, -20000 / 81])


@pytest.mark.slow
def test_augmentation_comes_in_its_least_steps_and_outlasts_the_room_for_cohorts():
    store = {"ageing": {"health_by_year": [0.99]}, "augmentation": [{"health": 0.97, "share": 0.05, "cost_per_mwh": 1}]}
    assert np.flatnonzero(sizing.simulate(yearly(store, years=10)).cashflow["augmentation"]).tolist() == [4, 8]
    store = {"ageing": {"cell": "lfp"}, "augmentation": [{"health": 0.99, "cost_per_mwh": 1}]}
    assert health(sizing.simulate(yearly(store, years=80)))[2:].to_numpy() == pytest.approx(0.99, abs=1e-3)


@pytest.mark.parametrize(
    ("store", "words"),
    [
        ({"ageing": {"cell": "lfp", "loss_per_cycle": 1e-5}}, "has no effect together with cell"),
        ({"ageing": {"cell": "lfp", "health_by_year": [0.9]}}, "either cell or health_by_year"),
        ({"ageing": {"health_by_year": [0.9, 0.95]}}, "must not rise"),
        ({"ageing": {"health_by_year": [96]}}, "write 0.96"),
        ({"augmentation": [{"health": 0.9, "cost_per_mwh": 1}]}, "needs ageing"),
    ],
)
def test_ageing_that_cannot_be_meant_is_refused(store, words):
    with pytest.raises(sizing.InputError, match=words):
        sizing.simulate(yearly(store))
