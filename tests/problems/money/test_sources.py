"""Stress on each source of income, held against a study in which that price is changed by hand."""

import numpy as np
import pytest

import sizing
from problems.base.errors import InputError
from tests.cases import DAY, FLAT, LOSSLESS, over_years, years_trading


def merchant(**rest):
    return years_trading({2021: 20}, risk={}, finance=FLAT | {"years": 2}, **rest)


def with_reserves(factor):
    return merchant(
        reserves={"down": {"price": over_years({2021: 8}) * factor, "direction": "down", "block_h": 4, "duration_h": 1}}
    )


def with_intraday(factor):
    return merchant(intraday={"price": over_years({2021: 50 + 20 * (DAY >= 12) + factor * 30 * (DAY == 3)})})


def with_contracts(factor):
    capacity, toll = {"price_per_mw_year": 9e3 * factor}, {"price_per_mw_year": 3e4 * factor, "share": 0.5}
    pv = {"pv": {"profile": over_years({2021: 0.5}), "added_mw": 1, "capex_per_mw": 1e5}}
    return merchant(
        generation=pv, contracts={"capacity": capacity, "toll": toll, "ppa": {"price_per_mwh": 70 * factor}}
    )


def with_a_floor(factor):
    return merchant(contracts={"floor": {"price_per_mw_year": 2e4 * factor}})


def behind_a_meter(grid):
    load = {"profile": over_years({2021: 1 + (DAY == 12)})}
    return merchant(load=load, grid=grid, storage={"battery": LOSSLESS | {"capex_per_mwh": 1e4}})


def with_demand_charges(factor):
    return behind_a_meter({"buy_price": 100, "demand_charge_per_mw_month": 5e3 * factor})


def with_tiers_of_demand(factor):
    tiers = [{"up_to_mw": 1.5, "price_per_mw": 2e3 * factor}, {"price_per_mw": 5e3 * factor}]
    return behind_a_meter({"buy_price": 100, "demand_charges": {"tiered": {"tiers": tiers}}})


@pytest.mark.parametrize(
    ("source", "study"),
    [
        ("Reserve prices", with_reserves),
        ("Intraday gap", with_intraday),
        ("Contract prices", with_contracts),
        ("Contract prices", with_a_floor),
        ("Demand charges", with_demand_charges),
        pytest.param("Demand charges", with_tiers_of_demand, marks=pytest.mark.slow),
    ],
)
def test_the_table_and_the_tornado_move_each_source(source, study):
    result = sizing.simulate(study(1))
    stress, tornado = result.stress.set_index(["source", "factor"]).npv, result.tornado.set_index("factor")
    assert stress[source, 1] == pytest.approx(result.summary["npv"])
    assert stress[source, 0.6] < stress[source, 1] - 1000
    for npv, factor in ((stress[source, 0.6], 0.6), (tornado.npv_high[source], 1.1)):
        assert npv == pytest.approx(sizing.simulate(study(factor) | {"risk": None}).summary["npv"], rel=1e-4)


def test_a_source_that_the_design_lacks_is_left_out():
    result = sizing.simulate(merchant())
    assert set(result.stress.source) == {"Price spread"}
    assert set(result.tornado.factor) == {"Price level", "Yield", "Capex", "O&M", "Price spread"}


def test_reserve_prices_have_a_distribution_of_their_own():
    reserves = {"down": {"price": 8, "direction": "down", "block_h": 4, "duration_h": 0, "max_share": 0.5}}
    risk = {"reserve_price": {"low": 0.2, "high": 1}, "samples": 50}
    result = sizing.simulate(years_trading({2021: 0}, reserves=reserves, risk=risk))
    np.testing.assert_allclose(result.risk.npv, 10 * 8 * 0.5 * 8760 * result.risk.reserve_price - 2e4, rtol=1e-5)
    assert result.tornado.set_index("factor").low["Reserve prices"] == pytest.approx(0.28)
    with pytest.raises(InputError, match=r"risk\.reserve_price: needs a product"):
        sizing.simulate(years_trading({2021: 0}, risk=risk))
