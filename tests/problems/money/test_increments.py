"""A store bears the costs that are due only because it is bought."""

import pytest

import sizing
from tests.cases import DAY, LOSSLESS, SUN, ZONES, series, trading, year_of

STORE = LOSSLESS | {"capex_per_mwh": 1e5}
GAIN = 366 * 200  # what `trading` earns with it, in each of ten years
FIXED_COSTS = {"finance.capex_fixed": 3e4, "finance.opex_per_year": 2000}
CONNECTION = {"grid.capex_per_mw": 5e4, "grid.export_limit_mw": 1, "grid.existing_export_limit_mw": 0}
SUNNY = series(year_of(SUN), zone="UTC")  # 6 MWh a day for each MW, at a price of 50


def simulated(changes):
    return sizing.simulate(trading(STORE), overrides=changes).summary


@pytest.mark.parametrize(
    ("changes", "other_costs"),
    [
        (FIXED_COSTS, 5e4),
        (CONNECTION, 5e4),
        (FIXED_COSTS | CONNECTION | {"grid.export_limit_mw": 3}, 2e5),
        (
            {"storage.battery.coupled_to": "pv", "generation.pv.inverter_capex_per_mw": 4e4}
            | {"generation.pv.inverter_mw": 1, "generation.pv.existing_inverter_mw": 0.5}
            | {"generation.pv.inverter_efficiency": 1},
            2e4,
        ),
    ],
)
def test_where_one_store_is_bought_its_figures_are_the_projects(changes, other_costs):
    summary = simulated(changes)
    own, (part,) = summary["storage"]["battery"], summary["parts"]
    assert summary["npv"] == pytest.approx(10 * GAIN - 2e5 - other_costs)
    for figures in (own, part):
        assert (figures["added_npv"], figures["added_irr"]) == pytest.approx((summary["npv"], summary["irr"]))
    assert own["break_even_per_mwh"] == pytest.approx((10 * GAIN - other_costs) / 2, rel=1e-5)
    assert summary["lcos"] == pytest.approx(20 + (2e5 + other_costs) / (10 * 366 * 2))


def test_beside_new_pv_a_store_bears_only_the_connection_that_the_pv_does_not_need():
    pv = {"generation.pv": {"profile": SUNNY, "added_mw": 0.25, "capex_per_mw": 4e5}}
    summary = simulated(FIXED_COSTS | CONNECTION | pv)
    first, second = summary["parts"]
    assert first["added_npv"] == pytest.approx(0.25 * (10 * 366 * 300 - 4e5 - 5e4) - 5e4)
    assert second["added_npv"] == pytest.approx(10 * GAIN - 2e5 - 0.75 * 5e4)
    assert summary["storage"]["battery"]["added_npv"] == pytest.approx(second["added_npv"])


@pytest.mark.parametrize(("pv_mw", "connection_mw", "borne_mw"), [(2, 2, 0), (2, 9, 1)])
def test_a_store_bears_neither_what_the_pv_is_rated_for_nor_what_it_cannot_use(pv_mw, connection_mw, borne_mw):
    pv = {"generation.pv": {"profile": 0.5 * SUNNY, "added_mw": pv_mw, "capex_per_mw": 1e5}}
    summary = simulated(CONNECTION | pv | {"grid.export_limit_mw": connection_mw})
    assert summary["storage"]["battery"]["added_npv"] == pytest.approx(10 * GAIN - 2e5 - borne_mw * 5e4)


def test_a_store_gets_no_credit_for_a_connection_that_pays_by_itself():
    summary = simulated(CONNECTION | {"generation.pv.profile": SUNNY})
    assert summary["parts"][0]["added_npv"] == pytest.approx(10 * 366 * 300 - 5e4)
    assert summary["storage"]["battery"]["added_npv"] == pytest.approx(10 * GAIN - 2e5)


@pytest.mark.parametrize(("old_price", "is_better_alone"), [(80, True), (50, False)])
def test_a_change_of_tariff_counts_for_the_store_only_if_it_would_not_be_made_alone(old_price, is_better_alone):
    site = {"load.profile": series(year_of(0 * DAY + 1), zone="UTC"), "grid.existing_tariff.buy_price": old_price}
    summary, switch = simulated(site), 10 * 366 * (24 * old_price - ZONES.sum())
    assert (switch > 0) == is_better_alone
    assert summary["npv"] == pytest.approx(10 * GAIN - 2e5 + switch)
    assert summary["storage"]["battery"]["added_npv"] == pytest.approx(summary["npv"] - max(switch, 0))


def test_of_two_stores_the_first_bears_the_fixed_costs_and_neither_does_beside_the_other():
    summary = simulated(FIXED_COSTS | {"storage.other": STORE, "bound": False})
    own = 10 * GAIN - 2e5
    assert [part["added_npv"] for part in summary["parts"]] == pytest.approx([own - 5e4, own], rel=1e-4)
    assert [each["added_npv"] for each in summary["storage"].values()] == pytest.approx([own, own], rel=1e-4)


def test_a_comparison_buys_no_connection_for_no_storage():
    changes = FIXED_COSTS | CONNECTION | {"grid.export_limit_mw": 3}
    rows = sizing.compare(trading(STORE), overrides=changes, progress=False).comparison
    assert rows.set_index("strategy").loc["no storage", ["capex", "npv"]].tolist() == [0, 0]
