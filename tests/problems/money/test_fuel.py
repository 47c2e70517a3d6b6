"""What gensets cost over a project's life, and the figures of a site without a grid."""

import numpy as np
import pytest

import sizing
from tests.cases import DAY, DIESEL, FLAT, SUN, island, over_years, series, study

HOUR_L = 250 + 2 * 40  # at 1 MW
PV = {"generation.pv.existing_mw": 0, "generation.pv.added_mw": 1, "generation.pv.capex_per_mw": 1e6}
NEW = {"gensets.diesel.existing_mw": 0, "gensets.diesel.added_mw": 2, "gensets.diesel.capex_per_mw": 1e5}


def a_year(**rest):
    """1 MW of load, which a MW of PV carries for six hours a day."""
    document = island(np.ones(8760), pv=np.tile(SUN, 365), start="2023-01-01", finance=dict(FLAT), **rest)
    return document | {"strategy": {"name": "load_following"}}


def codes(result):
    return {each["code"] for each in result.summary["warnings"]}


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("rating_mw", [2, 4])
def test_fuel_at_no_load_goes_by_the_rating_and_not_by_the_step(rating_mw, minutes):
    document = island(np.ones(24 * 60 // minutes), minutes=minutes, diesel={"existing_mw": rating_mw})
    assert sizing.simulate(document).summary["fuel_l"] == pytest.approx(24 * (250 + 40 * rating_mw))


def test_a_set_that_never_runs_keeps_its_size_and_its_costs():
    document = a_year(diesel={"existing_mw": 0, "added_mw": 2, "capex_per_mw": 1e5, "opex_per_mw_year": 500})
    summary = sizing.simulate(document | {"grid": {"buy_price": 100}}).summary
    assert (summary["gensets"]["diesel"]["added_mw"], summary["gensets"]["diesel"]["hours"]) == (2, 0)
    assert (summary["capex"], summary["npv"]) == pytest.approx((2e5, -2e5 - 10 * 1000))


@pytest.mark.parametrize("year", [2023, 2024])
def test_fuel_is_paid_on_every_day_of_the_year(year):
    document = a_year() | {"timezone": "UTC", "load": {"profile": over_years({year: 1}, "UTC")}}
    document["generation"]["pv"]["profile"] = over_years({year: 0}, "UTC")
    result, days = sizing.simulate(document), 365 + (year == 2024)
    by_day = result.dispatch.diesel_fuel_l.groupby(result.dispatch.time.str[:10]).sum()
    assert by_day.tolist() == [24 * HOUR_L] * days
    assert result.summary["fuel_cost"] == -result.summary["income"] == days * 24 * HOUR_L


def test_the_cash_flow_is_against_the_existing_set():
    diesel = {"run_cost_per_mwh": 5, "start_cost": 10, "life_h": 20_000, "capex_per_mw": 1e5}
    rises = {"finance.price_escalation": 0.02, "finance.inflation": 0.03}
    result = sizing.simulate(a_year(diesel=diesel), overrides=PV | rises)
    flow, index, costs = result.cashflow[1:], 1.02 ** np.arange(10), 1.03 ** np.arange(10)
    assert flow.fuel_saved.tolist() == pytest.approx(365 * 6 * HOUR_L * index)
    assert flow.income.tolist() == pytest.approx(365 * (6 * (HOUR_L + 10) - 10) * index)  # it starts once more a day
    assert flow["gensets.diesel.fuel_l"].tolist() == pytest.approx([365 * 18 * HOUR_L] * 10)
    ours, theirs = np.zeros((2, 10))
    ours[[3, 6, 9]] = theirs[[2, 4, 6, 9]] = 2e5  # after each 20,000 of 6,570 and of 8,760 hours a year
    assert flow.genset_replacement.tolist() == pytest.approx((theirs - ours) * costs)
    assert flow.net.tolist() == pytest.approx((flow.income + flow.genset_replacement).tolist())
    paid = 1e6 - result.summary["income"] * index.sum() + ours @ costs
    assert result.summary["cost_of_energy"] == pytest.approx(paid / 87_600)
    assert result.summary["lcoe"] == pytest.approx(1e6 / (10 * 365 * 6))
    assert result.stress.query("factor == 0.6").npv.tolist() == pytest.approx(
        [result.summary["npv"] - 0.4 * flow.fuel_saved.sum()]
    )


@pytest.mark.parametrize("changes", [{}, {"load.growth_per_year": -1e-12, "search.year_step": 4}])
def test_years_that_are_simulated_cost_what_those_that_repeat_do(changes):
    document, rise = a_year(diesel={"life_h": 20_000, "capex_per_mw": 1e5}), {"finance.price_escalation": 0.02}
    one = sizing.simulate(document, overrides=PV | rise).summary
    sizes = {"generation.pv.added_mw": {"values": [1, 2]}, "gensets.diesel.capex_per_mw": {"values": [5e4, 1e5]}}
    rows = sizing.sweep(document, overrides=PV | rise | changes | sizes, progress=False).evaluations
    assert rows[["npv", "cost_of_energy"]].iloc[1].tolist() == pytest.approx([one["npv"], one["cost_of_energy"]])
    assert rows.npv[0] != rows.npv[1]


def test_a_set_that_wears_out_with_the_last_hour_is_not_replaced():
    result = sizing.simulate(a_year(diesel={"life_h": 5 * 6570}), overrides=NEW)
    assert np.flatnonzero(result.cashflow.genset_replacement).tolist() == [6]


def test_an_island_on_one_year_of_weather_says_so():
    def is_said(document, changes):
        return "one year of weather" in " ".join(sizing.simulate(document, overrides=changes).summary["notes"])

    two_years = {"load.profile": over_years({2022: 1, 2023: 1}), "history": [2022, 2023]}
    two_years["generation.pv.profile"] = over_years({2022: SUN, 2023: SUN / 2})
    assert is_said(a_year(), PV)
    assert not is_said(a_year(), PV | {"generation.pv.added_mw": 0})
    assert not is_said(a_year(), PV | two_years)


def test_a_new_site_has_costs_and_no_verdict():
    changes = PV | NEW | {"finance.discount_rate": 0.05, "load.unserved_cost_per_mwh": 1e4}
    result = sizing.simulate(a_year(), overrides=changes)
    summary, annuity = result.summary, (1.05 ** -np.arange(1, 11)).sum()
    cost = 1.2e6 + annuity * 365 * 18 * HOUR_L
    assert (summary["npv"], summary["cost_of_energy"]) == pytest.approx((-cost, cost / (8760 * annuity)))
    assert [summary[name] for name in ("verdict", "irr", "lcoe", "baseline_fuel_l", "baseline_co2_t")] == [None] * 5
    assert summary["renewable_share"] == 0.25
    assert result.bill is None
    assert "Net present cost" in repr(result)
    assert [word for word in ("Buy nothing", "Bill", "Income", "IRR") if word in repr(result)] == []


def test_a_new_site_is_searched_for_cost_and_fuel_and_must_serve_its_load():
    sizes = {"generation.pv.added_mw": {"values": [0, 1]}, "gensets.diesel.added_mw": {"values": [0, 0.9, 1, 2]}}
    result = sizing.sweep(a_year(), overrides=PV | NEW | sizes | {"generation.pv.capex_per_mw": 1e7}, progress=False)
    assert result.summary["search"]["objectives"] == {"cost_of_energy": "min", "fuel_l": "min"}
    assert result.front[list(sizes)].to_numpy().tolist() == [[0, 1], [1, 1]]
    assert result.evaluations.feasible.tolist() == [False, False, True, True] * 2
    assert result.summary["verdict"] is None
    assert "may leave 0.1 % of the load unserved" in result.summary["search"]["notes"][0]
    looser = {"search.constraints.unserved_share.max": 0.2}
    assert sizing.sweep(a_year(), overrides=PV | NEW | sizes | looser, progress=False).evaluations.feasible.sum() == 6


@pytest.mark.parametrize(
    "changes",
    [
        {"finance.debt": {"share": 0.5, "rate": 0.05, "years": 5}},
        {"solve": {"key": "generation.pv.capex_per_mw", "target": 0.1}},
        {"search.hurdle_rate": 0.1},
    ],
)
def test_a_new_site_refuses_what_needs_an_income(changes):
    with pytest.raises(sizing.InputError, match=f"{next(iter(changes))}: needs an income"):
        sizing.simulate(a_year(), overrides=NEW | changes)


def test_co2_counts_fuel_and_imports_before_and_after():
    document = study(0 * DAY, pv=SUN, load=np.full(24, 1.0), buy=np.full(24, 100), grid={"import_limit_mw": 0.5})
    document["gensets"] = {"diesel": DIESEL | {"co2_kg_per_l": 2}}
    assert "co2_without_imports" in codes(sizing.simulate(document, overrides=PV))
    result = sizing.simulate(document, overrides=PV | {"grid.co2_kg_per_mwh": series(400 - 200 * SUN)})
    hour_t = (250 * 0.5 + 80) * 2 / 1000
    assert result.summary["co2_t"] == pytest.approx(18 * (hour_t + 0.2))
    assert result.summary["baseline_co2_t"] == pytest.approx(18 * (hour_t + 0.2) + 6 * (hour_t + 0.1))
    assert result.summary["self_sufficiency"] == result.summary["renewable_share"] == 0.25
    assert result.bill.import_mwh_before.sum() == 12
    assert "co2_without_imports" not in codes(result)


def test_the_warnings_of_a_new_site_speak_of_its_net_present_cost():
    text = str(sizing.simulate(a_year(), overrides=PV | NEW).summary["warnings"])
    assert "for the PV, so the net present cost is too low" in text and "NPV" not in text


def test_defaults_that_flatter_a_set_are_warned_of():
    ideal = a_year(diesel={"min_load": 0, "no_load_fuel_l_per_mwh": 0})
    assert codes(sizing.simulate(ideal, overrides=NEW)) == {"ideal_genset", "no_ageing", "no_opex"}
    free = NEW | {"gensets.diesel.capex_per_mw": 0, "gensets.diesel.life_h": 9000, "gensets.diesel.run_cost_per_mwh": 9}
    assert codes(sizing.simulate(a_year(), overrides=free)) == {"free_replacement"}
    assert codes(sizing.simulate(a_year())) == set(), "the baseline has the same set"


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("fuel_l_per_mwh", 0.25, "0.00025 L per kWh"),
        ("no_load_fuel_l_per_kwh", 4.8, "litres per hour divided by the rating"),
        ("run_cost_per_kwh", 3, "cost per hour divided by the rating"),
        ("life_h", 15, "not in years"),
        ("existing_mw", 2000, "far above the highest load"),
    ],
)
def test_a_slip_of_a_sets_unit_is_warned_of(key, value, words):
    first = sizing.simulate(a_year(), overrides={f"gensets.diesel.{key}": value}).summary["warnings"][0]
    assert (first["code"], words in first["text"]) == ("odd_genset", True)


@pytest.mark.slow
@pytest.mark.parametrize("may_export", [True, False])
def test_power_from_fuel_that_a_store_sells_is_warned_of(may_export):
    grid = {"buy_price": 600, "sell_price": 500, "storage_may_export": may_export}
    result = sizing.simulate(island([0.5] * 24, store={"energy_mwh": 2, "power_mw": 1}) | {"grid": grid})
    assert (result.summary["export_mwh"] > 1e-9, "sells_genset_output" in codes(result)) == (may_export, may_export)


@pytest.mark.parametrize(("cost_per_mwh", "is_warned"), [(400, True), (10_000, False)])
def test_fuel_in_outages_is_warned_of_where_it_would_matter(cost_per_mwh, is_warned):
    changes = NEW | {"grid.buy_price": 100, "outages": {"hours": 4, "per_year": 20, "cost_per_mwh": cost_per_mwh}}
    assert ("free_outage_fuel" in codes(sizing.simulate(a_year(), overrides=changes))) == is_warned


def test_a_new_site_has_no_irr_under_risk_either():
    changes = NEW | {"finance.salvage_share": 0.9, "risk.capex": {"sd": 0.1}}
    summary = sizing.simulate(a_year(diesel={"fuel_price_per_l": 0}), overrides=changes).summary
    assert (summary["npv_p50"] < 0, summary["irr_p50"]) == (True, None)


@pytest.mark.slow
def test_each_history_year_replaces_its_sets_by_its_own_hours():
    document = a_year(diesel={"life_h": 20_000, "capex_per_mw": 1e5})
    document["load"]["profile"] = over_years({2022: 1, 2023: 1})
    document["generation"]["pv"]["profile"] = over_years({2022: SUN, 2023: DAY < 18})
    alone = [sizing.simulate(document | {"year": year}, overrides=PV).summary["npv"] for year in (2022, 2023)]
    together = sizing.simulate(document | {"history": [2022, 2023]}, overrides=PV)
    assert together.history.npv.tolist() == pytest.approx(alone)
