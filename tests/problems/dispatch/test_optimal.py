"""Whole-year plans on stores and connections that a plan does not describe exactly."""

import numpy as np
import pytest

import sizing
from tests.cases import BEHIND_THE_METER, LOSSLESS, ZONES, study


def test_halves_of_a_store_plan_on_no_curtailment_that_must_run_forbids():
    grid = {"must_run": True, "export_limit_mw": 5, "import_limit_mw": 0}
    half = LOSSLESS | {"energy_mwh": 2.5, "power_mw": 2.5, "wear_cost_per_mwh": 30}
    document = study([-10, -40], pv=[5, 10], grid=grid, storage={"a": half, "b": half})
    assert sizing.simulate(document).summary["income_after_wear"] == pytest.approx(-5 * 40)


@pytest.mark.parametrize("stores", [1, 2])
def test_new_cells_are_used_in_full_from_the_day_when_they_come(stores):
    """ssc 55."""
    store = LOSSLESS | {"ageing": {"calendar_rate": 0, "loss_per_cycle": 0.01}, "replacement": {"health": 0.8}}
    document = study(np.tile(ZONES, 40), storage=dict.fromkeys("ab"[:stores], store))
    whole, daily = (sizing.simulate(document, overrides={"strategy": each}) for each in BEHIND_THE_METER[:2])
    assert whole.summary["income"] >= daily.summary["income"] * (1 - 1e-6)
    assert whole.dispatch.a_mw.clip(lower=0).groupby(whole.dispatch.time.str[:10]).sum().iloc[10:].max() > 1.99


@pytest.mark.parametrize("stores", [1, 2])
@pytest.mark.parametrize(
    "feature",
    [
        {"summer": {"soc_min": 0.3, "soc_max": 0.6}},
        {"soc_min": 0.4, "soc_max": 0.6, "summer": {"soc_min": 0, "soc_max": 1}},
        {"discharge_efficiency_curve": [[0.1, 0.99], [1, 0.6]]},
        {"ageing": {"loss_per_cycle": 0.01}},
    ],
)
def test_more_foresight_never_earns_less(feature, stores):
    storage = dict.fromkeys("ab"[:stores], {"energy_mwh": 3, "power_mw": 1} | feature)
    document = study(np.tile(np.roll(ZONES, 10), 6), storage=storage, start="2024-09-28")
    knowing, *others = (
        sizing.simulate(document, overrides={"strategy.name": "optimal", "strategy.horizon_h": hours}).summary["income"]
        for hours in (None, 24, 36, 48)
    )
    assert knowing >= max(others) * (1 - 1e-4)


def test_a_plan_runs_at_part_load_where_that_is_more_efficient():
    table = [[0.1, 0.6], [0.5, 0.97], [1, 0.8]]
    store = {"energy_mwh": 3.88, "power_mw": 2, "charge_efficiency_curve": table, "discharge_efficiency_curve": table}
    held_back = store | {"charge_curve": [[0, 0.5]], "discharge_curve": [[0, 0.5]]}
    free, held = (sizing.simulate(study(ZONES, store=each)) for each in (store, held_back))
    assert free.dispatch.battery_mw.abs().max() == pytest.approx(1)
    assert free.summary["income"] >= 0.98 * held.summary["income"]
