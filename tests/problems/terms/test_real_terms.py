"""Forward curves, support schemes, storage contracts and inverters, each worked by hand."""

import numpy as np
import pytest

import sizing
from tests.cases import DAY, FIXED, LOSSLESS, REFUND, ZONES, plant, series, study, trading, year_study
from tests.sizing.study.cases import from_weather

STORE = LOSSLESS | {"capex_per_mwh": 1e5}
GAIN = 366 * 200  # what `trading` earns with it


def test_a_forward_curve_moves_the_mean_and_the_spread_before_the_factor_and_the_fee():
    document = trading(STORE)
    market, mean = document["grid"]["sell_price"], ZONES.mean()
    curve = {"mean_by_year": [mean, 2 * mean], "spread": [1, 1, 0.25], "factor": 0.5, "fee_per_mwh": 3}
    result = sizing.simulate(document, overrides={"grid.sell_price": {"market": market, **curve}})
    assert result.years["income"].tolist() == pytest.approx(0.5 * GAIN * np.array([1, 2, *[0.5] * 8]))
    assert result.dispatch.sell_price.mean() == pytest.approx(0.5 * mean + 3)


def test_the_spread_can_be_free_and_can_have_a_distribution():
    document = trading(STORE) | {"risk": {"spread": {"low": 0.5, "high": 1.5}, "samples": 50}}
    result = sizing.simulate(document)
    assert result.risk["npv"].to_numpy() == pytest.approx(10 * GAIN * result.risk["spread"].to_numpy() - 2e5)
    assert result.tornado["factor"][0] == "Price spread"
    free = {"grid.sell_price": {"market": document["grid"]["sell_price"], "spread": {"values": [0.5, 1, 2]}}}
    swept = sizing.sweep(trading(STORE), overrides=free, progress=False)
    assert swept.evaluations["income"].tolist() == pytest.approx([0.5 * GAIN, GAIN, 2 * GAIN])
    assert swept.summary["search"]["assumptions"] == {"grid.sell_price.spread": 1}


def test_yearly_means_in_by_year_are_led_to_the_forward_curve():
    warnings = sizing.simulate(trading(STORE), overrides={"grid.sell_price": {"by_year": [78, 70]}}).summary["warnings"]
    assert "mean_by_year" in next(each["text"] for each in warnings if each["code"] == "flat_prices")


def test_a_market_with_no_mean_cannot_be_scaled():
    with pytest.raises(sizing.InputError, match="too low to be scaled"):
        sizing.simulate(
            study([-5, 5]), overrides={"grid.sell_price": {"market": series([-5, 5]), "mean_by_year": [50]}}
        )


@pytest.mark.parametrize(
    ("terms", "paid"),
    [
        ({}, 2 * 55 + 0),  # January's market value is 15, and February's 80
        ({"stop_at_negative_prices": True}, 55),
        ({"period": "year"}, 4 * 22.5),
        ({"share": 0.5}, 55),
        ({"profile": series([1, 0, 1, 0], start="2024-01-31 22:00")}, 2 * 30 + 2 * 10),
    ],
)
def test_a_sliding_premium(terms, paid):
    contracts = {"sliding_premium": {"price_per_mwh": 70, **terms}}
    document = study([40, -10, 60, 100], pv=[1] * 4, start="2024-01-31 22:00", contracts=contracts)
    assert sizing.simulate(document).summary["contract_income"] == pytest.approx(paid)


def test_a_toll_swaps_its_share_of_the_stores_income_for_a_fee():
    toll = {"price_per_mw_year": 50_000, "share": 0.5, "years": 2, "escalation": 0.1}
    result = sizing.simulate(trading(STORE, contracts={"toll": toll}))
    paid = [0, 0.5 * (50_000 - GAIN), 0.5 * (55_000 - GAIN), *[0] * 8]
    assert result.cashflow["toll"].tolist() == pytest.approx(paid)
    assert result.summary["npv"] == pytest.approx(10 * GAIN + sum(paid) - 2e5)


@pytest.mark.parametrize(("floor", "paid"), [(80_000, 80_000 - GAIN), (50_000, 0.2 * (50_000 - GAIN))])
def test_a_floor_tops_up_and_takes_its_share_above(floor, paid):
    document = trading(STORE, contracts={"floor": {"price_per_mw_year": floor, "upside_share": 0.2}})
    result = sizing.simulate(document | {"risk": {"price_level": {"low": 0.1, "high": 1}, "samples": 10}})
    assert result.cashflow["floor"][1] == pytest.approx(paid)
    assert result.summary["npv_worst"] == pytest.approx(10 * floor - 2e5)


def test_outages_take_their_share_of_what_the_store_adds():
    summary = sizing.simulate(trading(STORE | {"availability": 0.97})).summary
    assert (summary["income"], summary["outage_cost"], summary["capture"]) == pytest.approx(
        (0.97 * GAIN, 0.03 * GAIN, 1)
    )


@pytest.mark.parametrize(("size", "price"), [(0.5, 1000), (2, 900), (9, 800)])
def test_a_price_that_falls_with_size(size, price):
    curve = {"added_mw": size, "capex_per_mw": 0, "capex_curve": [[1, 1000], [3, 800]]}
    assert plant(curve).summary["capex"] == pytest.approx(size * price)


def test_an_assets_own_terms_replace_the_projects_for_it_alone():
    own = {"grant": {"share": 0.2}, "tax_credit": {"share": 0.25, "basis_reduction": 0.5}, "depreciation": {"years": 1}}
    flows = plant(own, capex_fixed=400, grant={"amount": 100}, tax_credit={"share": 0.1}, **REFUND).cashflow
    assert flows["grant"][0] == pytest.approx(200 + 100)
    assert flows["tax_credit"][1] == pytest.approx(200 + 30)
    assert flows["tax"].tolist() == pytest.approx([0, -0.2 * (500 - 700 - 75), *[-0.2 * (500 - 75)] * 3])


def test_a_fee_on_the_loan_is_paid_at_once_and_deducted_over_its_term():
    loan = plant(debt={"share": 0.5, "rate": 0, "years": 2, "fee_share": 0.04}, **REFUND).loan
    assert loan["fee"].tolist() == pytest.approx([-20, 0, 0, 0, 0])
    assert loan["tax_saved"].tolist() == pytest.approx([0, 2, 2, 0, 0])
    assert loan["equity_net"][0] == pytest.approx(-520)


def test_a_reserve_account_keeps_a_replacement_from_breaking_the_dscr():
    document = trading(STORE | {"replacement": {"year": [4, 9], "cost_per_mwh": 45_000}})
    debt = {"share": 0.8, "rate": 0, "years": 8}
    assert sizing.simulate(document, overrides={"finance.debt": debt}).summary["min_dscr"] < 0
    result = sizing.simulate(document, overrides={"finance.debt": debt | {"reserve_years": 5}})
    assert result.loan["reserve_account"].tolist() == pytest.approx([0, -30_000, -30_000, -30_000, 90_000, *[0] * 6])
    assert result.summary["min_dscr"] == pytest.approx((GAIN - 30_000) / 20_000)


@pytest.mark.parametrize("strategy", [{"name": "optimal"}, {"name": "ebroker"}, {"name": "economic"}])
def test_a_store_on_the_dc_side_recovers_what_is_clipped_one_for_one(strategy):
    """3 MW meet an inverter that passes 2 MW of DC. The rest is stored, and sold at night through the same inverter."""
    sun = 3.0 * (DAY == 12)
    document = study(np.where(DAY == 20, 100, 50), pv=sun, store=LOSSLESS | {"coupled_to": "pv"}, strategy=strategy)
    document["generation"]["pv"] |= {"inverter_mw": 1.8, "inverter_efficiency": 0.9}
    summary = sizing.simulate(document, overrides={"grid.import_limit_mw": 0}).summary
    assert [summary[name] for name in ("generation_mwh", "clipped_mwh", "recovered_mwh")] == pytest.approx(
        [1.8, 0.9, 0.9]
    )
    assert (summary["no_storage_income"], summary["income"]) == pytest.approx((90, 180))
    assert summary["storage"]["battery"]["discharge_mwh"] == pytest.approx(1)


def test_charging_from_the_grid_passes_the_inverter_backwards():
    document = study([10, 100], store=LOSSLESS | {"coupled_to": "pv"})
    document["generation"]["pv"] |= {"inverter_mw": 1, "inverter_efficiency": 0.8}
    assert sizing.simulate(document).dispatch.grid_mw.tolist() == pytest.approx([-1, 0.64])


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"grid.demand_charge_per_mw_month": 1e-9},
        {"storage.other": LOSSLESS | {"coupled_to": "pv"}},
        {"strategy": {"name": "economic"}},
        {"strategy": {"name": "expert"}},
        {"strategy": {"name": "schedule", "stores": {"battery": series([-2, 1, 1])}}},
    ],
)
def test_the_grid_gives_a_store_no_more_than_the_inverters_rating(changes):
    """At a negative price, 1 MW of the charge comes from the grid and the other from the PV beside the store."""
    document = study([-100, 50, 50], pv=[2, 0, 0], store=LOSSLESS | {"power_mw": 2, "coupled_to": "pv"})
    document["generation"]["pv"] |= {"inverter_mw": 1, "inverter_efficiency": 1}
    result = sizing.simulate(document, overrides=changes)
    assert result.dispatch.grid_mw[0] == pytest.approx(-1)
    assert result.summary["bound_income"] == pytest.approx(200)


def test_an_inverter_is_a_costed_choice_against_the_existing_one():
    pv = {"inverter_mw": {"values": [3, 5, 7, 12]}, "existing_inverter_mw": 3, "inverter_capex_per_mw": 5e4}
    changes = FIXED | {f"generation.pv.{name}": value for name, value in pv.items()} | {"search.objectives": ["npv"]}
    result = sizing.sweep(year_study(), overrides=changes | {"storage.battery.coupled_to": "pv"}, progress=False)
    assert np.diff(result.evaluations["capex"]) == pytest.approx([1e5, 1e5, 2.5e5])
    assert result.evaluations["baseline_income"].nunique() == 1
    assert (np.diff(result.evaluations["clipped_mwh"]) < 0).all()
    assert "moving_baseline" not in str(result.summary["warnings"])
    changes["generation.pv.existing_inverter_mw"] = None
    assert "moving_baseline" in str(sizing.sweep(year_study(), overrides=changes, progress=False).summary["warnings"])


@pytest.mark.slow
def test_a_weather_file_gives_dc_output_to_an_inverter():
    document = from_weather() | {"days": 60}
    alternating = sizing.simulate(document).summary["generation_mwh"]
    direct = sizing.simulate(
        document, overrides={"generation.pv.inverter_mw": 9, "generation.pv.inverter_efficiency": 1}
    )
    assert alternating / direct.summary["generation_mwh"] == pytest.approx(0.953, abs=0.008)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"storage.battery.coupled_to": "pv"}, "needs generation.pv.inverter_mw"),
        ({"storage.battery.coupled_to": "sun"}, "no such generator"),
        (
            {
                "generation.pv.inverter_mw": 1,
                "generation.roof": {"profile": {"example": "pv"}, "inverter_mw": 1},
                "storage.battery.coupled_to": "roof",
                "storage.b": LOSSLESS | {"coupled_to": "pv"},
            },
            "behind two inverters",
        ),
        ({"generation.pv.inverter_efficiency": 0.9}, "needs inverter_mw"),
        ({"storage.battery.capex_curve": [[1, 1e5]]}, "says the same as capex_per_mwh"),
        ({"generation.pv.capex_curve": [[1, 1e5], [2, 1e4]]}, "cost less in total"),
        ({"storage.battery.tax_credit.share": 0.3}, "no tax to set it against"),
        ({"finance": None, "contracts.toll.price_per_mw_year": 1}, r"needs a \[finance\]"),
        ({"grid.sell_price": 50, "risk.spread.sd": 0.1}, "needs a price that is a series"),
    ],
)
def test_terms_that_do_not_fit_are_refused(changes, words):
    with pytest.raises(sizing.InputError, match=words):
        sizing.simulate(trading(STORE), overrides=changes)
