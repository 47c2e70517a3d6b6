"""Studies that gave a believable wrong number, each with its right one worked out by hand."""

import numpy as np
import pytest

import sizing
from tests.cases import LOSSLESS, series, study

DAY = np.arange(24)
ZONES = np.select([DAY < 4, (DAY >= 18) & (DAY < 22)], [20.0, 120.0], 50.0)  # cheap nights and dear evenings
SUN = np.where((DAY >= 9) & (DAY < 15), 1.0, 0.0)
FLAT = {"years": 10, "discount_rate": 0}
SCALED = FLAT | {"scale_to_year": True}
STRATEGIES = [
    {"name": "optimal"},
    {"name": "optimal", "horizon_h": 48},
    {"name": "balancing"},
    {"name": "economic", "absorb_surplus": True},
]


def year_of(day):
    return np.tile(day, 366)


def trading(store, **rest):
    document = study(year_of(ZONES), store=store, finance=FLAT, **rest) | {"timezone": "UTC"}
    document["grid"]["sell_price"] = series(year_of(ZONES), zone="UTC")
    document["generation"]["pv"]["profile"] = series(year_of(0 * DAY), zone="UTC")
    return document


@pytest.mark.parametrize("start", ["2024-01-08", "2024-01-26", "2024-01-31"])
@pytest.mark.parametrize("days", [2, 7, 50])
def test_short_data_saves_twelve_demand_charges_wherever_it_starts(start, days):
    load, grid = np.tile(np.where(DAY == 18, 2.0, 1.0), days), {"demand_charge_per_mw_month": 1000}
    store = LOSSLESS | {"power_mw": 0.5}
    document = study(0 * load + 100, load=load, store=store, grid=grid, start=start, finance=SCALED)
    assert sizing.simulate(document).cashflow.income[1] == pytest.approx(12 * 0.5 * 1000)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_typical_day_carries_its_energy_over_midnight(strategy):
    """PyPSA 1200. All the load is before sunrise."""
    document = study(0 * DAY, buy=0 * DAY + 200, pv=SUN, load=1.0 * (DAY < 2), store=LOSSLESS, finance=SCALED)
    result = sizing.simulate(document | {"strategy": strategy})
    assert result.cashflow.income[1] == pytest.approx(365 * 2 * 200)
    assert (result.summary["capture"], result.summary["self_sufficiency"]) == pytest.approx((1, 1))
    assert len(result.dispatch) == 24


def test_a_typical_day_keeps_a_cycle_limit():
    document = study(ZONES, store=LOSSLESS | {"max_cycles_per_year": 73}, finance=SCALED)
    assert sizing.simulate(document).cashflow.income[1] == pytest.approx(73 * 2 * 100)
    for strategy in ({"name": "expert"}, {"name": "optimal", "horizon_h": 36}):
        cycles = sizing.simulate(document | {"strategy": strategy}).summary["storage"]["battery"]["cycles"]
        assert 0.19 < cycles <= 0.2 + 1e-9


@pytest.mark.parametrize("rate", [0, 0.05])
def test_the_lowest_dscr_is_the_worst_years_also_where_that_pays_nothing(rate):
    """GEOPHIRES-X 438."""
    store = LOSSLESS | {"capex_per_mwh": 3e5, "replacement": {"year": 4, "cost_per_mwh": 1e5}}
    result = sizing.simulate(trading(store), overrides={"finance.debt": {"dscr": 1.3, "rate": rate, "years": 8}})
    expected = (366 * 200 - 2e5) / (rate * result.loan.balance[3]) if rate else 0
    assert result.summary["min_dscr"] == pytest.approx(expected)
    assert "dscr_below_one" in [each["code"] for each in result.summary["warnings"]]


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
    whole, daily = (sizing.simulate(document, overrides={"strategy": each}) for each in STRATEGIES[:2])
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


@pytest.mark.parametrize("contract", ["ppa", "cfd"])
@pytest.mark.parametrize(("store", "sold_mwh"), [(None, 3), (LOSSLESS, 1)])
def test_a_contract_pays_on_no_energy_that_is_used_on_site(contract, store, sold_mwh):
    load = np.where(DAY < 20, 0.5, 0.0) * (DAY >= 9)
    document = study(0 * DAY, buy=0 * DAY + 200, pv=SUN, load=load, store=store)
    summary = sizing.simulate(document | {"contracts": {contract: {"price_per_mwh": 80}}}).summary
    assert (summary["export_mwh"], summary["contract_income"]) == pytest.approx((sold_mwh, 80 * sold_mwh))


@pytest.mark.parametrize(
    ("changes", "paid_mw"),
    [
        ({}, 1),
        ({"grid.export_limit_mw": 0.4}, 0.4),
        ({"storage.battery.power_mw": 100}, 4),
        ({"contracts.capacity.duration_h": 4, "storage.battery.soc_min": 0.2}, 0.4),
        ({"grid.storage_may_export": False}, 0),
    ],
)
def test_capacity_is_paid_within_the_stores_energy_and_the_connection(changes, paid_mw):
    """SAM 1036."""
    document = trading(LOSSLESS, contracts={"capacity": {"price_per_mw_year": 1000}})
    assert sizing.simulate(document, overrides=changes).summary["contract_income"] == pytest.approx(1000 * paid_mw)


def test_the_cost_of_storage_includes_its_standby_draw():
    summary = sizing.simulate(trading(LOSSLESS | {"standby_mw": 0.01})).summary
    assert summary["lcos"] == pytest.approx(20 + 0.01 * ZONES.sum() / 2)


def test_a_cost_of_energy_that_storage_makes_meaningless_is_null_with_the_reason():
    """SAM 532."""
    document = trading({"energy_mwh": 20, "power_mw": 10})
    document["generation"]["pv"] = {"profile": series(year_of(SUN), zone="UTC"), "added_mw": 0.01, "capex_per_mw": 1e6}
    summary = sizing.simulate(document).summary
    assert summary["lcoe"] is None
    assert any(note.startswith("No LCOE") for note in summary["notes"])


def test_trading_leaves_self_sufficiency_alone():
    summary = sizing.simulate(study(ZONES, pv=0.05 * SUN, load=0 * DAY + 0.1, store=LOSSLESS)).summary
    assert summary["import_mwh"] > summary["load_mwh"]
    assert summary["self_sufficiency"] == pytest.approx(6 * 0.05 / 2.4)


def test_self_sufficiency_follows_own_and_bought_energy_through_a_store():
    store = LOSSLESS | {"power_mw": 2}
    document = study([10, 10, 500], buy=[20, 30, 500], pv=[0, 0.5, 0], load=[0, 0, 2], store=store)
    assert sizing.simulate(document).summary["self_sufficiency"] == pytest.approx(0.25)


def test_unserved_share_is_the_worst_years():
    load = {"profile": series(year_of(0 * DAY + 1.0), zone="UTC"), "growth_per_year": 0.1}
    summary = sizing.simulate(trading(None) | {"load": load}, overrides={"grid.import_limit_mw": 2}).summary
    assert (summary["unserved_mwh"], summary["unserved_share"]) == pytest.approx((0, 1 - 2 / 1.1**9))
    assert summary["warnings"][0]["code"] == "unserved_load"


@pytest.mark.parametrize("demand_charge", [0, 1])
@pytest.mark.parametrize(
    "changes",
    [
        {"grid.buy_price": {"by_year": [series(50 + (ZONES - 50) / 9), series(ZONES)]}},
        {"load.growth_per_year": 0.15},
        {"storage.battery.augmentation": [{"year": 2, "share": 0.5, "cost_per_mwh": 1000}]},
    ],
)
def test_two_stage_sizing_sees_the_later_years(changes, demand_charge):
    store = {"energy_mwh": {"min": 0, "max": 40}, "duration_h": 4, "capex_per_mwh": 1.5e5}
    grid = {"export_limit_mw": 0, "demand_charge_per_mw_month": demand_charge}
    document = study(0 * DAY, buy=ZONES, load=0 * DAY + 1.0, store=store, grid=grid, finance=SCALED, two_stage={})
    found = sizing.run(document, overrides=changes, progress=False).summary["npv"]
    swept = sizing.sweep(document, overrides=changes | {"storage.battery.energy_mwh.step": 1}, jobs=1, progress=False)
    assert found >= 0.97 * swept.evaluations.npv.max() > 0


def test_two_stage_sizing_sees_the_cells_age():
    store = {"energy_mwh": {"min": 0, "max": 12}, "duration_h": 2, "capex_per_mwh": 1e5}
    document = trading(store | {"ageing": {"loss_per_cycle": 2e-4}}, grid={"export_limit_mw": 1}, two_stage={})
    found = sizing.run(document, progress=False).summary["npv"]
    swept = sizing.sweep(document, overrides={"storage.battery.energy_mwh.step": 1}, jobs=1, progress=False)
    assert found >= swept.evaluations.npv.max() > 0


@pytest.mark.parametrize(
    "strategy", [*STRATEGIES, {"name": "expert"}, {"name": "ebroker", "tuning": "daily"}, {"name": "plan"}]
)
def test_charging_from_the_grid_and_selling_from_the_store_can_each_be_forbidden(strategy):
    """emhass 1035."""
    document = study(ZONES, pv=0.4 * SUN, load=0 * DAY + 0.2, store=LOSSLESS, strategy=strategy)
    steps = sizing.simulate(document, overrides={"grid.storage_may_import": False}).dispatch
    assert (-steps.battery_mw <= (steps.generation_mw - steps.load_mw).clip(lower=0) + 1e-9).all()
    result = sizing.simulate(document, overrides={"grid.storage_may_export": False})
    assert 0 < result.dispatch.battery_mw.max() <= 0.2 + 1e-9
    assert result.summary["bound_income"] < sizing.simulate(document).summary["bound_income"]


def test_a_larger_connection_is_bought_against_the_one_that_exists():
    grid = {"export_limit_mw": 0.9, "existing_export_limit_mw": 0.5, "capex_per_mw": 1000}
    grid |= {"import_limit_mw": 0.7, "existing_import_limit_mw": 0.5}
    result = sizing.simulate(study(0 * DAY + 50, pv=SUN, grid=grid, finance=SCALED))
    assert (result.summary["capex"], result.cashflow.income[1]) == pytest.approx((400, 365 * 6 * 0.4 * 50))
    assert sum(line["quantity"] * line["price"] for line in result.summary["costs"]) == pytest.approx(400)
