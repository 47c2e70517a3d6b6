import numpy as np
import pytest

import sizing
from tests.cases import FIXED, LOSSLESS, plant, study, year_study


def scenarios(*incomes):
    return {"scenarios": {str(income): {"grid.sell_price": income / 8760} for income in incomes}}


def test_p90_is_exceeded_nine_times_in_ten():
    summary = plant(sections=scenarios(*range(100, 2100, 100)), discount_rate=0).summary
    found = [summary[f"npv_{word}"] for word in ("worst", "p90", "p50", "mean")]
    assert found == pytest.approx([-600, -200, 3200, 3200])
    assert summary["risk_samples"] == 20
    assert summary["irr_worst"] < summary["irr_p90"] < 0 < summary["irr_p50"]


def test_a_scenario_without_an_irr_ranks_lowest():
    summary = plant(sections=scenarios(0, 500, 600)).summary
    assert (summary["irr_worst"], summary["irr_mean"], summary["irr_p50"]) == (
        None,
        None,
        pytest.approx(summary["irr"]),
    )


def test_distributions_and_the_tornado():
    risk = {"capex": {"low": 0.5, "high": 1.5}, "samples": 2000}
    result = plant(sections={"risk": risk}, discount_rate=0)
    assert [result.summary[f"npv_{word}"] for word in ("p90", "p50", "mean")] == pytest.approx([600, 1000, 1000], abs=1)
    swings = result.tornado.set_index("factor")[["npv_low", "npv_high"]]
    assert swings.index[0] == "Capex"
    np.testing.assert_allclose(
        swings.loc[["Capex", "Yield", "Price level", "O&M"]], [[1400, 600], [800, 1200], [800, 1200], [1000, 1000]]
    )


def test_a_draw_is_near_a_simulation_with_its_factors():
    risk = {"yield": {"sd": 0.05}, "price_level": {"low": 0.7, "mode": 1, "high": 1.2}, "samples": 20}
    document = year_study(risk=risk)
    draws = sizing.simulate(document, overrides=FIXED).risk
    draw, pv = draws.loc[draws["yield"].idxmin()], document["generation"]["pv"]["profile"]
    changed = {
        "generation.pv.profile": pv * draw["yield"],
        "grid.sell_price": document["grid"]["sell_price"] * draw.price_level,
    }
    assert draw.npv == pytest.approx(
        sizing.simulate(year_study(), overrides=FIXED | changed).summary["npv"], abs=0.005 * 4.8e6
    )


def test_a_search_can_aim_at_risk():
    price = year_study()["grid"]["sell_price"]
    futures = {"low": {"grid": {"sell_price": price * 0.7}}, "high": {"grid": {"sell_price": price * 1.2}}}
    result = sizing.run(year_study(scenarios=futures), overrides={"search.objectives": ["npv_mean", "irr_worst"]})
    assert (result.front.npv_worst < result.front.npv).all()
    assert result.summary["npv_mean"] == result.front.npv_mean[result.summary["search"]["picks"]["recommended"]]


def test_a_scenario_cannot_give_a_free_variable_other_values():
    with pytest.raises(sizing.InputError, match=r"energy_mwh: is free in some scenarios or offers only"):
        sizing.run(year_study(scenarios={"big": {"storage.battery.energy_mwh": {"min": 50, "max": 60}}}))


def test_p90_holds_where_income_jumps_with_the_price_level():
    """Below a level of 0.6 the spread does not cover the wear, and the battery rests."""
    store = LOSSLESS | {"energy_mwh": 1, "wear_cost_per_mwh": 60}
    risk = {"price_level": {"low": 0.5, "high": 2.5}}
    finance = {"years": 1, "discount_rate": 0, "scale_to_year": True}
    summary = sizing.simulate(study([0] * 12 + [100] * 12, store=store, risk=risk, finance=finance)).summary
    assert (summary["npv_p90"], summary["npv_p50"]) == pytest.approx((0.7 * 36_500, 1.5 * 36_500), rel=0.01)


def test_the_front_is_confirmed_where_only_a_scenario_has_years_that_differ():
    document = year_study(scenarios={"worn": {"generation.pv.degradation_per_year": 0.05}})
    result = sizing.run(document, overrides={"search.objectives": ["npv_mean", "irr"], "search.generations": 1})
    recommended = result.front.iloc[result.summary["search"]["picks"]["recommended"]]
    assert recommended.npv_mean == pytest.approx(result.summary["npv_mean"], rel=1e-12)


@pytest.mark.slow
def test_a_repair_in_a_scenario_names_its_file(tmp_path):
    price, files = year_study()["grid"]["sell_price"], {}
    for name in ("own", "other"):
        files[name] = {"file": str(tmp_path / f"{name}.csv"), "unit": "EUR/MWh", "gaps": "interpolate"}
        price.drop(price.index[5] if name == "other" else []).to_csv(files[name]["file"])
    document = year_study(scenarios={"other": {"grid": {"sell_price": files["other"]}}})
    summary = sizing.simulate(document, overrides=FIXED | {"grid.sell_price": files["own"]}).summary
    assert [line.split(": ")[0] for line in summary["repairs"]] == ["grid.sell_price (other.csv)"]
