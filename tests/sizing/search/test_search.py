import pytest

import sizing
from tests.cases import FIXED, year_study

PV, BATTERY = FIXED


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["smpso", "nsga2"])
def test_one_seed_gives_one_front_on_any_number_of_workers(algorithm):
    document = year_study(search={"algorithm": algorithm, "population": 12, "generations": 6})
    document["storage"]["battery"]["soc_max"] = {"values": [0.9, 1]}  # ties wherever there is no battery
    one, two = (sizing.run(document, jobs=jobs) for jobs in (1, 2))
    assert one.evaluations.equals(two.evaluations)
    assert one.summary == two.summary
    assert not one.evaluations.equals(sizing.run(document, overrides={"seed": 1}).evaluations)


def test_the_front_is_the_best_of_all_evaluations_and_can_be_simulated_again():
    result = sizing.run(year_study())
    front, rows = result.front, result.evaluations[result.evaluations.feasible]
    unbeaten = [not ((rows.npv > row.npv) & (rows.irr > row.irr)).any() for row in rows.itertuples()]
    assert sorted(front.npv) == sorted(rows.npv[unbeaten])
    picks = result.summary["search"]["picks"]
    assert (front.npv.idxmax(), front.irr.idxmax()) == (picks["highest npv"], picks["highest irr"])
    again = sizing.simulate(year_study(), overrides=result.summary["design"]).summary
    assert again["npv"] == result.summary["npv"] == front.npv[picks["recommended"]]


def test_constraints_keep_designs_off_the_front_with_the_reason():
    limits = {"capex": {"max": 6e6}, "irr": {"min": 0.08}}
    result = sizing.run(year_study(), overrides={"search.constraints": limits})
    assert (result.front.capex <= 6e6).all()
    assert (result.front.irr >= 0.08).all()
    dear = result.evaluations[result.evaluations.capex > 6e6]
    assert len(dear)
    assert not dear.feasible.any()
    assert dear.reason.str.contains("capex .* is above 6,000,000").all()


def test_any_number_can_be_free_in_any_spelling():
    free = {
        "storage.battery.energy_kwh": {"min": 1000, "max": 9000, "step": 2000},
        "storage.battery.soc_min": {"min": 0, "max": 0.6},
        "storage.battery.soc_max": {"min": 0.4, "max": 1},
        "storage.battery.replacement": {"year": {"values": [10, 15]}},
        "strategy": {"name": "expert", "margin": {"min": 0, "max": 0.3}},
        "search": {"objectives": ["npv", "capex", "min storage.battery.cycles"], "population": 30, "generations": 2},
    }
    rows = sizing.run(year_study(), overrides=free).evaluations
    assert set(rows["storage.battery.energy_kwh"]) == {1000, 3000, 5000, 7000, 9000}
    crossed = rows["storage.battery.soc_min"] >= rows["storage.battery.soc_max"]
    assert crossed.any()
    assert rows.reason[crossed].str.contains("must be below soc_max").all()
    assert (rows[BATTERY] * 1000 == rows["storage.battery.energy_kwh"])[~crossed].all()


def test_with_no_feasible_design_the_evaluations_are_kept():
    result = sizing.run(year_study(), overrides={"search.constraints.irr.min": 0.99})
    assert result.front.empty
    assert len(result.evaluations) > 20
    assert "No design is feasible" in result.summary["search"]["notes"][0]


def test_compare_puts_every_strategy_under_one_bound():
    table = sizing.compare(year_study(), overrides=FIXED).comparison.set_index("strategy")
    assert table.income["no storage"] == table.no_storage_income["optimal"]
    assert table.income.idxmax().startswith("optimal")
    assert table.bound_income[1:].tolist() == pytest.approx([table.bound_income["optimal"]] * (len(table) - 1))
    assert table.foresight[1:].str.len().min() > 10


def test_a_store_that_is_not_built_shows_no_size():
    sizes = {"energy_mwh": {"values": [0, 10]}, "power_kw": {"min": 0, "max": 5000, "step": 2500}}
    rows = sizing.run(year_study(), overrides={"storage.battery": sizes | {"capex_per_mwh": 2e5}}).evaluations
    found = set(zip(rows["storage.battery.energy_mwh"], rows["storage.battery.power_kw"], strict=True))
    assert found == {(0, 0), (10, 2500), (10, 5000)}
