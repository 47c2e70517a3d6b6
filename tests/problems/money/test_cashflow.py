"""Each line of the cash flow, worked by hand on a plant that costs 1,000 and earns 500 a year."""

import numpy as np
import pytest

import sizing
from tests.cases import LOSSLESS, REFUND, SUN, ZONES, plant, series, study, trading, year_of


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


def test_a_first_charge_that_matters_is_pointed_out():
    sections = {"store": LOSSLESS | {"soc_initial": 1}}
    assert "starts with 2 MWh that it did not pay for" in " ".join(plant(sections=sections).summary["notes"])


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
