import math

import numpy as np
import pytest

import sizing
from problems.operation import life
from tests.cases import FIXED, LOSSLESS, random_study, series, study, year_study


def idle(years=15, soc=0.5, **store):
    """A battery that nothing moves, in years of 365 days."""
    battery = {"energy_mwh": 10, "power_mw": 1, "soc_initial": soc, **store}
    finance = {"years": years, "discount_rate": 0.05}
    return study([0] * 8760, store=battery, start="2023-01-01", strategy={"name": "balancing"}, finance=finance)


def health(result):
    return result.years["storage.battery.health"]


def stress(kelvin, soc):
    return 0.00266 * np.exp(-7280 * (1 / kelvin - 1 / 296)) * np.exp(930 * (soc / kelvin - 1 / 296))


@pytest.mark.parametrize(("kelvin", "soc", "left"), [(296, 0.5, 0.97909), (308, 0.9, 0.68432)])
def test_calendar_ageing_after_5475_days(kelvin, soc, left):
    result = sizing.simulate(idle(soc=soc, ageing={"temperature_c": kelvin - 273.15}))
    assert health(result)[15] == pytest.approx(left, abs=5e-6)


def test_ageing_equals_its_plain_twin_under_changing_soc_and_temperature():
    celsius = 35 + 15 * np.sin(np.arange(8784) / 300)
    document = year_study(strategy={"name": "expert"})
    document["storage"]["battery"]["ageing"] = {"temperature_c": series(celsius), "loss_per_cycle": 1e-4}
    result = sizing.simulate(document, overrides=FIXED | {"finance.years": 2})
    steps = result.dispatch
    root = math.sqrt(sum(stress(c + 273.15, soc) ** 2 / 24 for c, soc in zip(celsius, steps.battery_soc, strict=True)))
    assert health(result)[1] == pytest.approx(1.02 - root - 1e-4 * steps.battery_mw.clip(lower=0).sum() / 10)
    assert result.years.income[2] < result.years.income[1]


def test_an_idle_battery_is_replaced_once_on_the_date_worked_out_by_hand():
    day = math.ceil((0.22 / stress(308, 0.9)) ** 2)  # 1.02 - k·√t falls below 0.8 on day 2,352
    store = {"ageing": {"temperature_c": 34.85}, "replacement": {"health": 0.8, "cost_per_mwh": 7}}
    result = sizing.simulate(idle(12, 0.9, **store))
    assert divmod(day, 365) == (6, 162)
    assert result.summary["replacements"] == [
        {"store": "battery", "year": 7, "day": 162, "energy_mwh": 10, "power_mw": 1}
    ]
    assert result.cashflow.replacement.tolist() == [0] * 7 + [-70] + [0] * 5
    assert "11 June of year 7" in " ".join(result.summary["notes"])


def test_replacing_30_percent_in_year_10():
    replacement = {"year": 10, "share": 0.3, "cost_per_mwh": 100, "cost_per_mw": 50}
    result = sizing.simulate(idle(12, 0, soc_min=0, ageing={"temperature_c": 60}, replacement=replacement))
    k = stress(333.15, 0)
    assert result.cashflow.replacement[result.cashflow.replacement != 0].to_dict() == {10: pytest.approx(-315)}
    assert health(result)[9] == pytest.approx(1.02 - k * math.sqrt(9 * 365))
    assert health(result)[10] == pytest.approx(1.02 - k * (0.7 * math.sqrt(3650) + 0.3 * math.sqrt(365)))


def test_augmentation_adds_empty_cells_and_is_paid_when_it_comes():
    document = idle(4, augmentation=[{"year": 3, "share": 0.25, "cost_per_mwh": 40}])
    result = sizing.simulate(document, overrides={"finance.inflation": 0.1})
    assert health(result).tolist() == [1, 1, 1.25, 1.25]
    assert result.cashflow.augmentation.tolist() == pytest.approx([0, 0, 0, -121, 0])


def test_the_first_charge_is_spent_once():
    document = idle(3, charge_efficiency=1, discharge_efficiency=1)
    document |= {"load": {"profile": series([1] * 8760, start="2023-01-01"), "growth_per_year": 0.5}}
    years = sizing.simulate(document).years
    assert years["storage.battery.discharge_mwh"].tolist() == pytest.approx([5, 0, 0])
    assert years.load_mwh.tolist() == [8760, 13_140, 19_710]


@pytest.mark.parametrize("escalation", [0, 0.03])
@pytest.mark.parametrize("name", ["optimal", "economic"])
def test_a_life_without_change_is_the_first_year_repeated(name, escalation, monkeypatch):
    overrides = FIXED | {"strategy.name": name, "finance.price_escalation": escalation}
    repeated = sizing.simulate(year_study(), overrides=overrides)
    monkeypatch.setattr(life, "years_differ", lambda design: True)
    simulated = sizing.simulate(year_study(), overrides=overrides)
    assert repeated.years is None
    assert len(simulated.years) == 20
    np.testing.assert_allclose(simulated.cashflow, repeated.cashflow, rtol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    "strategy",
    [
        *({"name": name} for name in ("balancing", "expert", "economic", "optimal")),
        {"name": "ebroker", "tuning": "daily", "iterations": 2},
        {"name": "ebroker", "tuning": "period", "iterations": 2},
        {"name": "optimal", "horizon_h": 30},
        {"name": "plan", "iterations": 1, "particles": 4},
    ],
    ids=str,
)
def test_every_strategy_lives_through_the_years(strategy):
    document = year_study(strategy=strategy, load={"profile": series([3] * 8784), "growth_per_year": 0.02})
    document["storage"]["battery"] |= {"ageing": {"loss_per_cycle": 3e-4}, "summer": {"soc_min": 0.2, "soc_max": 0.7}}
    result = sizing.simulate(
        document, overrides=FIXED | {"finance.years": 2, "generation.pv.degradation_per_year": 0.1}
    )
    assert result.years.generation_mwh[2] == pytest.approx(0.9 * result.years.generation_mwh[1])
    assert 1 > health(result)[1] > health(result)[2] > 0.4
    assert result.summary["capture"] <= 1
    assert (
        result.dispatch.battery_soc[result.dispatch.time.str.startswith("2024-07")]
        .between(0.2 - 1e-9, 0.7 + 1e-9)
        .all()
    )


def test_a_store_outside_the_new_window_moves_back_only_by_real_flows():
    store = LOSSLESS | {"soc_initial": 1, "summer": {"soc_min": 0.1, "soc_max": 0.5}}
    hours = {"price": [1] * 50, "pv": [0] * 47 + [1, 0, 1], "load": [0] * 48 + [0.4, 0]}
    soc = sizing.simulate(
        study(**hours, store=store, start="2024-03-30", strategy={"name": "balancing"})
    ).dispatch.battery_soc
    assert soc.tolist() == [1] * 48 + [0.8, 0.8]


def test_a_price_for_each_year():
    document = study([10] * 8760, pv=[1] * 8760, start="2023-01-01", finance={"years": 4, "discount_rate": 0})
    document["generation"]["pv"]["added_mw"] = 1
    document["grid"]["sell_price"] = {"by_year": [document["grid"]["sell_price"], series([30] * 8784), 20]}
    assert (sizing.simulate(document).cashflow.income / 8760).tolist() == [0, 10, 30, 20, 20]


def test_standby_draw_is_a_load_of_the_store():
    summary = sizing.simulate(study([10] * 5, store=LOSSLESS | {"standby_kw": 30})).summary
    assert (summary["income"], summary["no_storage_income"], summary["bound_income"]) == pytest.approx((-1.5, 0, -1.5))


def test_self_discharge_takes_its_share_in_a_day():
    store = LOSSLESS | {"soc_min": 0.2, "soc_initial": 0.7, "self_discharge_per_day": 0.1}
    steps = sizing.simulate(study([1] * 96, minutes=15, store=store, strategy={"name": "balancing"})).dispatch
    assert steps.battery_soc.iloc[-1] == pytest.approx(0.65)


@pytest.mark.parametrize("name", ["balancing", "ebroker", "optimal"])
@pytest.mark.parametrize("seed", range(4))
def test_efficiency_follows_its_table_in_every_step(name, seed):
    points = [[0.05, 0.6], [0.4, 0.96], [1, 0.9]]
    document = random_study(seed, negative=False, short=False, strategy={"name": name})
    store = document["storage"]["battery"]
    store |= {"charge_efficiency_curve": points, "discharge_efficiency_curve": points}
    result = sizing.simulate(document)
    power, step_h = result.dispatch.battery_mw, result.summary["step_minutes"] / 60
    efficiency = np.interp(power.abs() / store["power_mw"], *np.transpose(points))
    drawn = np.where(power > 0, power / efficiency, power * efficiency) * step_h / store["energy_mwh"]
    np.testing.assert_allclose(np.diff(result.dispatch.battery_soc, prepend=store["soc_initial"]), -drawn, atol=1e-9)
    assert result.summary["income_after_wear"] <= result.summary["bound_income"] + 1e-9


def test_the_nine_indicators_by_hand():
    document = study([1] * 3, pv=[4, 0, 0], load=[1, 2, 2], store=LOSSLESS, strategy={"name": "balancing"})
    summary = sizing.simulate(document).summary  # charge 1 and export 2; discharge 1 and import 1; import 2
    expected = {"self_consumption": 0.5, "self_sufficiency": 0.4, "grid_relief": 1, "energy_from_grid": 0.6}
    expected |= {
        "from_grid_use": 0.6,
        "to_grid_use": 0.4,
        "battery_use": 0.4,
        "from_battery_use": 0.2,
        "to_battery_use": 0.2,
    }
    assert {name: summary[name] for name in expected} == pytest.approx(expected)
    assert summary["storage"]["battery"]["battery_use"] == pytest.approx(0.4)


@pytest.mark.slow
@pytest.mark.parametrize("replacement", [{"year": 11}, {"health": 0.85}])
def test_a_search_skips_years_but_its_front_does_not(replacement):
    document = year_study()
    document["generation"]["pv"]["degradation_per_year"] = 0.01
    document["storage"]["battery"] |= {
        "ageing": {"loss_per_cycle": 2e-5},
        "replacement": replacement | {"cost_per_mwh": 5e4},
    }
    result = sizing.run(document)
    assert result.evaluations.interpolated.any()
    assert 0 < result.summary["search"]["interpolation"]["largest_change"]["npv"] < 0.01 * result.front.npv.max()
    for _, row in result.front.iloc[[0, -1]].iterrows():
        assert sizing.simulate(document, overrides=row[list(FIXED)].to_dict()).summary["npv"] == row.npv


def test_added_cells_bring_no_power_to_replace():
    added = [{"year": 2, "share": 1, "cost_per_mwh": 0}]
    result = sizing.simulate(
        idle(3, augmentation=added, replacement={"year": 3, "cost_per_mwh": 1, "cost_per_mw": 100})
    )
    assert result.cashflow.replacement[3] == -120
    assert sum(line["quantity"] * line["price"] for line in result.summary["costs"]) == 120


def test_a_project_of_one_year_pays_for_its_replacement():
    store = {"ageing": {"temperature_c": 60}, "replacement": {"health": 0.9, "cost_per_mwh": 7}}
    assert 365 / 2 < (0.12 / stress(333.15, 0.5)) ** 2 < 365
    assert sizing.simulate(idle(1, **store)).cashflow.replacement[1] == -70
