"""A toll, a floor and a capacity payment are paid on the power that can be delivered."""

import numpy as np
import pytest

import sizing
from tests.cases import LOSSLESS, SUN, series, trading, year_of

STORE = LOSSLESS | {"capex_per_mwh": 1e5}  # 1 MW for 2 h
FEE = 1e6  # far above what trading earns, so that a floor pays all of it


def paid_mw(result, contract):
    """In each year, from the cash flow alone."""
    if contract == "capacity":
        return np.array([result.summary["contract_income"] / FEE])
    return (result.cashflow[contract] + result.cashflow["income"]).to_numpy()[1:] / FEE


@pytest.mark.parametrize("contract", ["toll", "floor", "capacity"])
@pytest.mark.parametrize(
    ("changes", "duration_h", "expected_mw"),
    [
        ({}, None, 1),
        ({"grid.export_limit_mw": 0.4}, None, 0.4),
        ({"storage.battery.power_mw": 100}, None, 4),
        ({"storage.battery.soc_min": 0.2, "storage.battery.discharge_efficiency": 0.9}, 4, 0.36),
        ({"storage.battery.summer": {"soc_min": 0.5, "soc_max": 1}}, 2, 0.5),
        ({"storage.battery.max_cycles_per_day": 0.5}, 2, 0.5),
        ({"storage.battery.discharge_curve": [[0, 0], [1, 1]]}, 2, 0.5),  # at half its power, half its energy
        ({"storage.battery.coupled_to": "pv", "generation.pv.inverter_mw": 0.3}, None, 0.3),
        ({"storage.other": LOSSLESS, "grid.export_limit_mw": 1.5, "bound": False}, None, 1.5),
        ({"grid.storage_may_export": False}, None, 0),
        ({"grid.storage_may_import": False}, None, 0),
        ({"grid.import_limit_mw": 0}, None, 0),
        ({"grid.import_limit_mw": 0.01}, 2, 0.12),
        ({"grid.storage_may_import": False, "generation.pv.profile": series(year_of(0.1 * SUN), zone="UTC")}, 2, 0.3),
    ],
)
def test_no_more_is_paid_for_than_can_be_delivered(contract, changes, duration_h, expected_mw):
    """SAM 1036."""
    terms = {"price_per_mw_year": FEE} | ({"duration_h": duration_h} if duration_h else {})
    document = trading(STORE, contracts={contract: terms}, strategy={"name": "balancing"})
    result = sizing.simulate(document, overrides=changes)
    assert paid_mw(result, contract) == pytest.approx(expected_mw, abs=1e-9)
    assert any(f"is paid on {expected_mw:g} of" in note for note in result.summary["notes"]) == bool(changes)


def test_a_toll_falls_with_the_cells_and_with_each_stores_own_outages():
    store = STORE | {"ageing": {"health_by_year": [0.9, 0.8, 0.7]}, "availability": 0.9}
    document = trading(store, contracts={"toll": {"price_per_mw_year": FEE, "duration_h": 2}})
    result = sizing.simulate(document, overrides={"finance.years": 3})
    assert paid_mw(result, "toll") == pytest.approx(0.9 * np.array([0.9, 0.8, 0.7]), rel=2e-3)
    assert result.summary["project"]["paid_mw"]["toll"] == pytest.approx(paid_mw(result, "toll"))
    small = {"storage.battery.ageing": None, "storage.fast": {**LOSSLESS, "power_mw": 3, "availability": 0.5}}
    result = sizing.simulate(document, overrides=small | {"contracts.toll.duration_h": 0.5, "bound": False})
    assert paid_mw(result, "toll") == pytest.approx(0.9 * 1 + 0.5 * 3)


@pytest.mark.parametrize(("limit_mw", "expected_mw"), [(1, 1), (1.5, 1.25)])
def test_a_less_available_store_is_paid_on_what_the_other_leaves_of_the_connection(limit_mw, expected_mw):
    document = trading(STORE | {"availability": 0.5}, contracts={"toll": {"price_per_mw_year": FEE}})
    changes = {"storage.other": STORE, "grid.export_limit_mw": limit_mw, "bound": False}
    assert paid_mw(sizing.simulate(document, overrides=changes), "toll") == pytest.approx(expected_mw)


@pytest.mark.parametrize(("duration_h", "best_mwh"), [(None, 0.5), (2, 2)])
def test_a_search_buys_the_energy_that_the_toll_asks_for(duration_h, best_mwh):
    document = trading(STORE | {"energy_mwh": {"values": [0.05, 0.5, 2, 4]}}, search={"objectives": ["npv"]})
    terms = {"contracts.toll.price_per_mw_year": 1e5, "contracts.toll.duration_h": duration_h}
    summary = sizing.sweep(document, overrides=terms, progress=False).summary
    assert summary["design"]["storage.battery.energy_mwh"] == best_mwh
    assert summary["npv"] == pytest.approx(1e6 - 1e5 * best_mwh)
    assert ("toll_sets_size" in str(summary["warnings"])) == (duration_h is None)


def test_a_sweep_over_the_duration_does_not_reuse_the_paid_power():
    toll = {"price_per_mw_year": 1e5, "duration_h": {"values": [1, 4, 8]}}
    rows = sizing.sweep(trading(STORE, contracts={"toll": toll}), progress=False).evaluations
    assert rows["npv"].tolist() == pytest.approx([1e6 * mw - 2e5 for mw in (1, 0.5, 0.25)])
