"""Each line of the cash flow, worked by hand on a plant that costs 1,000 and earns 500 a year."""

import numpy as np
import pytest

import sizing
from tests.cases import FIXED, LOSSLESS, random_study, series, study, year_study


def plant(pv=(), sections=(), **finance):
    document = study([500 / 8760] * 8760, pv=[1] * 8760, start="2023-01-01", **dict(sections))
    document["generation"]["pv"] |= {"existing_mw": 0, "added_mw": 1, "capex_per_mw": 1000, **dict(pv)}
    return sizing.simulate(document | {"finance": {"years": 4, "discount_rate": 0.1, **finance}})


REFUND = {"tax_rate": 0.2, "tax_losses": "refund"}


@pytest.mark.parametrize(
    ("terms", "line", "expected"),
    [
        ({"price_escalation": 0.1}, "income", [0, 500, 550, 605, 665.5]),
        ({"pv": {"degradation_per_year": 0.1}}, "income", [0, 500, 450, 405, 364.5]),
        ({"inflation": 0.1, "opex_per_year": 100}, "opex", [0, -100, -110, -121, -133.1]),
        ({"construction": [0.25, 0.75]}, "capex", [-250, -750, 0, 0, 0, 0]),
        ({"construction": [0.25, 0.75]}, "income", [0, 0, 500, 500, 500, 500]),
        ({"grant": {"share": 0.1, "amount": 50}}, "grant", [150, 0, 0, 0, 0]),
        ({"grant": {"amount": 5000}}, "grant", [1000, 0, 0, 0, 0]),
        ({"salvage_share": 0.1, "inflation": 0.1}, "salvage", [0, 0, 0, 0, 100]),
        ({"decommissioning_share": 0.1, "inflation": 0.1}, "decommissioning", [0, 0, 0, 0, -133.1]),
        (REFUND, "tax", [0, -50, -50, -50, -50]),
        (REFUND | {"salvage_share": 0.1, "grant": {"share": 0.2}}, "tax", [0, -60, -60, -60, -80]),
        (REFUND | {"depreciation": {"years": 1}}, "tax", [0, 100, -100, -100, -100]),
        (REFUND | {"depreciation": "macrs_5"}, "tax", [0, -60, -36, -61.6, -42.4]),
        ({"tax_rate": 0.2, "depreciation": {"schedule": [0.8, 0.2]}}, "tax", [0, 0, 0, -100, -100]),
        (REFUND | {"tax_credit": {"share": 0.3}}, "tax_credit", [0, 300, 0, 0, 0]),
        (REFUND | {"tax_credit": {"share": 0.4, "basis_reduction": 0.5}}, "tax", [0, -60, -60, -60, -60]),
        ({"tax_rate": 0.2, "tax_credit": {"share": 0.12}}, "tax_credit", [0, 50, 50, 20, 0]),
    ],
)
def test_each_line(terms, line, expected):
    flows = plant(**terms).cashflow
    assert flows[line].tolist() == pytest.approx(expected, abs=1e-9)
    assert flows.drop(columns="net").sum(axis=1).tolist() == pytest.approx(flows["net"].tolist())


def test_the_worth_of_load_that_is_now_served():
    load = {
        "load": {"profile": series([2] * 8760, start="2023-01-01"), "unserved_cost_per_mwh": 3},
        "grid": {"import_limit_mw": 0},
    }
    document = study(
        [0] * 8760, pv=[1] * 8760, start="2023-01-01", grid=load["grid"], finance={"years": 1, "discount_rate": 0}
    )
    flows = sizing.simulate(document | {"load": load["load"]}, overrides={"generation.pv.added_mw": 0.5}).cashflow
    assert flows.unserved.tolist() == [0, 0.5 * 8760 * 3]


def test_lcoe_and_discounted_payback():
    summary = plant(opex_per_year=50, **REFUND).summary
    annuity = sum(1.1**-year for year in range(1, 5))
    assert summary["lcoe"] == pytest.approx((1000 + 50 * annuity) / (8760 * annuity))
    assert summary["discounted_payback_years"] == pytest.approx(2 + (1000 - 410 / 1.1 - 410 / 1.21) / (410 / 1.331))


def test_lcos_capture_price_and_break_even_price():
    price, pv = np.tile([10] * 12 + [60] * 12, 365), np.tile([0.6] * 12 + [0.4] * 12, 365)
    store = LOSSLESS | {"capex_per_mwh": 5000, "opex_per_year": 730}
    summary = sizing.simulate(
        study(price, pv=pv, store=store, start="2023-01-01", finance={"years": 2, "discount_rate": 0})
    ).summary
    assert summary["capture_price"] == pytest.approx(30)
    assert summary["lcos"] == pytest.approx(10 + 1 + 10_000 / 1460)
    assert summary["storage"]["battery"]["break_even_per_mwh"] == pytest.approx((50 - 1) * 1460 / 2)


def test_a_loan_by_share():
    result = plant(debt={"share": 0.42, "rate": 0.1, "years": 2}, **REFUND)  # two payments of 242
    assert result.loan.interest.tolist() == pytest.approx([0, -42, -22, 0, 0])
    assert result.loan.principal.tolist() == pytest.approx([0, -200, -220, 0, 0])
    assert result.loan.equity_net.tolist() == pytest.approx([-580, 450 - 242 + 8.4, 450 - 242 + 4.4, 450, 450])
    assert result.summary["min_dscr"] == pytest.approx(500 / 242)


def test_a_loan_by_dscr_and_interest_during_construction():
    result = plant(debt={"dscr": 2, "rate": 0.25, "years": 2}, construction=[0.5, 0.5])
    assert result.summary["debt"] == pytest.approx(250 / 1.25 + 250 / 1.25**2)
    assert result.loan.interest.tolist() == pytest.approx([0, -45, -90, -50, 0, 0])
    assert result.loan.dscr.dropna().to_dict() == pytest.approx({2: 2, 3: 2})


@pytest.mark.parametrize(("cap", "debt"), [({}, 1000), ({"max_share": 0.7}, 700), ({"max_amount": 300}, 300)])
def test_a_loan_never_exceeds_its_cap(cap, debt):
    result = plant(debt={"dscr": 1.1, "rate": 0.02, "years": 4, **cap})
    assert (result.summary["debt"], -result.loan.principal.sum()) == pytest.approx((debt, debt))


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"debt": {"share": 0.5, "rate": 0.05, "years": 5}}, "finance.debt.years: 5 is longer"),
        ({"debt": {"share": 1.2, "rate": 0.05, "years": 2}}, "finance.debt.share"),
        ({"debt": {"share": 0.5, "dscr": 1.3, "rate": 0.05, "years": 2}}, "either share or dscr"),
        ({"depreciation": {"schedule": [0.5, 0.4]}}, "finance.depreciation.schedule: must add up to 1"),
        ({"depreciation": "macrs5"}, "did you mean macrs_5"),
        ({"construction": [0.5]}, "finance.construction: must add up"),
        ({"tax_credit": {"share": 0.3}}, "no tax"),
        ({"sections": {"contracts": {"ppa": {"price_per_mwh": 1, "years": 9}}}}, "contracts.ppa.years"),
        ({"sections": {"contracts": {"ppa": {"price_per_mwh": 1}, "cfd": {"price_per_mwh": 1}}}}, "cfd.share"),
        ({"sections": {"risk": {"yield": {"sd": 5}}}}, "risk.yield.sd"),
    ],
)
def test_inconsistent_terms_are_refused_by_name(terms, words):
    with pytest.raises(sizing.InputError, match=words):
        plant(**terms)


@pytest.mark.parametrize(
    ("contracts", "income", "curtailed"),
    [
        ({"ppa": {"price_per_mwh": 50}}, 150, 0),
        ({"ppa": {"price_per_mwh": 50, "share": 0.25}}, 12.5 + 15 + 12.5 + 75, 1),
        ({"cfd": {"price_per_mwh": 50}}, 150, 0),
        ({"cfd": {"price_per_mwh": 50, "stop_at_negative_prices": True}}, 100, 1),
        ({"premium": {"price_per_mwh": 40}}, 210, 0),
        ({"premium": {"price_per_mwh": 40, "stop_at_negative_prices": True}}, 200, 1),
    ],
)
def test_the_dispatch_sees_what_a_contract_pays(contracts, income, curtailed):
    summary = sizing.simulate(study([-30, 20, 100], pv=[1, 1, 1], contracts=contracts)).summary
    assert (summary["income"], summary["curtailed_mwh"]) == (income, curtailed)


def test_a_store_cannot_resell_grid_energy_at_the_contract_price():
    summary = sizing.simulate(study([20, 20], store=LOSSLESS, contracts={"ppa": {"price_per_mwh": 90}})).summary
    assert summary["income"] == summary["bound_income"] == 0


@pytest.mark.parametrize("seed", range(6))
def test_under_a_contract_the_kernel_and_highs_agree(seed):
    document = random_study(seed, negative=False, short=False, contracts={"premium": {"price_per_mwh": 25}})
    document["grid"].pop("export_limit_mw", None)  # at the limit a premium acts like a negative price
    with_highs = sizing.simulate(document, overrides={"grid.demand_charge_per_mw_month": 1e-9}).summary
    assert sizing.simulate(document).summary["income_after_wear"] == pytest.approx(with_highs["bound_income"], rel=1e-7)


def test_terms_capacity_payments_and_fees():
    ppa = {"price_per_mwh": 1000 / 8760, "years": 2, "escalation": 0.1}
    sections = {
        "contracts": {"ppa": ppa, "capacity": {"price_per_mw_year": 80, "share": 0.5, "years": 3}},
        "store": LOSSLESS,
    }
    result = plant(sections=sections | {"grid": {"export_fee_per_mwh": 100 / 8760, "import_fee_per_mwh": 1}})
    assert result.cashflow.income.tolist() == pytest.approx([0, 940, 1040, 440, 400])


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


CAUSAL = [
    {"name": "expert"},
    {"name": "ebroker", "tuning": "daily"},
    {"name": "economic"},
    {"name": "plan", "iterations": 5},
    {"name": "optimal", "horizon_h": 48, "plan_hour": 13},
]


@pytest.mark.parametrize(
    "strategy", [*CAUSAL, {"name": "optimal"}, {"name": "ebroker", "tuning": "period", "iterations": 4}], ids=str
)
@pytest.mark.parametrize("kind", ["series", "yesterday"])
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
    if kind == "yesterday" and strategy not in CAUSAL:
        with pytest.raises(sizing.InputError, match="have not happened yet"):
            sizing.simulate(study(**actual, **rest))
        return
    before = sizing.simulate(study(**actual, **rest))
    after = sizing.simulate(study(**{name: np.append(v[:56], v[56:][::-1]) for name, v in actual.items()}, **rest))
    assert before.dispatch.battery_mw[:56].any()
    np.testing.assert_allclose(before.dispatch.battery_mw[:56], after.dispatch.battery_mw[:56], atol=1e-9)
    assert before.summary["forecast_cost"] > 0


def test_a_wrong_forecast_is_settled_on_what_happened():
    summary = sizing.simulate(
        study([50, 10, 30], store=LOSSLESS, forecast={"sell_price": series([10, 50, 50])})
    ).summary
    assert (summary["income"], summary["bound_income"], summary["forecast_cost"]) == (-20, 20, 40)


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
        ({"grid.sell_price": {"by_year": [ONE, OTHER]}}, "cannot forecast a price by_year"),
        ({"grid.sell_price": {"values": [ONE, OTHER]}}, "grid.sell_price: is free under a forecast"),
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


def test_a_scenario_cannot_give_a_free_variable_other_values():
    with pytest.raises(sizing.InputError, match=r"energy_mwh: must be free alike"):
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


def test_the_first_charge_is_not_scaled_up_to_a_year():
    finance = {"years": 10, "discount_rate": 0, "scale_to_year": True}
    document = study([100] * 24, store=LOSSLESS | {"soc_initial": 1}, finance=finance)
    for name in ("optimal", "expert", "economic"):
        assert sizing.simulate(document | {"strategy": {"name": name}}).summary["npv"] == pytest.approx(0, abs=1e-6)


def test_a_first_charge_that_matters_is_pointed_out():
    sections = {"store": LOSSLESS | {"soc_initial": 1}}
    assert "2 MWh free from soc_initial" in " ".join(plant(sections=sections).summary["notes"])


def test_a_repair_in_a_scenario_names_its_file(tmp_path):
    price, files = year_study()["grid"]["sell_price"], {}
    for name in ("own", "other"):
        files[name] = {"file": str(tmp_path / f"{name}.csv"), "unit": "EUR/MWh", "gaps": "interpolate"}
        price.drop(price.index[5] if name == "other" else []).to_csv(files[name]["file"])
    document = year_study(scenarios={"other": {"grid": {"sell_price": files["other"]}}})
    summary = sizing.simulate(document, overrides=FIXED | {"grid.sell_price": files["own"]}).summary
    assert [line.split(": ")[0] for line in summary["repairs"]] == ["grid.sell_price (other.csv)"]
