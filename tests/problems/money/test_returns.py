import numpy as np
import pytest

import sizing
from kernels.accounting.irr import rates_of_return
from problems.money.returns import payback_years, rate_of_return
from tests.cases import LOSSLESS, study


def flat_year(**finance):
    """1 MW of added PV at half output and 10 a MWh earns 43,800 a year."""
    document = study(
        [10] * 8760, pv=[0.5] * 8760, start="2023-01-01", finance={"years": 3, "discount_rate": 0.1, **finance}
    )
    document["generation"]["pv"] |= {"added_mw": 1, "capex_per_mw": 60_000}
    return document


@pytest.mark.parametrize("seed", range(40))
def test_rates_equal_the_roots_of_the_polynomial(seed):
    flows = np.random.default_rng(seed).normal(0.3, 1, 4 + seed)
    roots = np.roots(flows)
    expected = np.sort(roots[(roots.imag == 0) & (roots.real > 0)].real - 1)
    np.testing.assert_allclose(rates_of_return(flows), expected, atol=1e-8)


def test_several_rates_are_flagged():
    found = rate_of_return(np.array([-50.0, -100, 600, 300, -100]))
    assert found.rate == pytest.approx(1.8544, abs=1e-4)
    assert "-76.89 %, 185.44 %" in found.note


@pytest.mark.parametrize(
    ("flows", "rate"),
    [([-100, 50, 0], -0.5), ([-100, -5, -5], None), ([-100, 0, 0], None), ([0, 0, 0], None), ([-100, 230, -132], None)],
)
def test_a_loss_has_a_negative_rate_or_none(flows, rate):
    found = rate_of_return(np.array(flows, dtype=float))
    assert found.rate == (rate and pytest.approx(rate))
    assert (found.note is None) == (rate is not None)


@pytest.mark.parametrize(("flows", "years"), [([-10, 4, 4, 4], 2.5), ([-10, 11, -5, 8], 2.5), ([-10, 4, 4], None)])
def test_payback(flows, years):
    assert payback_years(np.array(flows, dtype=float)) == years


def test_a_cash_flow_worked_by_hand():
    document = flat_year(capex_fixed=1000, opex_per_year=100)
    document["generation"]["pv"] |= {"capex_fixed": 2000, "opex_per_mw_year": 700}
    costs = {"capex_per_mwh": 1000, "capex_per_mw": 500, "opex_per_mwh_year": 50, "wear_cost_per_mwh": 9}
    document["storage"] = {"battery": LOSSLESS | costs | {"replacement": {"year": 2, "cost_per_mwh": 400}}}
    result = sizing.simulate(document)
    assert result.cashflow["net"].tolist() == [-65_500, 42_900, 42_100, 42_900]
    assert result.cashflow.drop(columns="net").sum(axis=1).equals(result.cashflow["net"])
    assert result.summary["npv"] == pytest.approx(-65_500 + 42_900 / 1.1 + 42_100 / 1.21 + 42_900 / 1.331)
    assert np.polyval(result.cashflow["net"], 1 + result.summary["irr"]) == pytest.approx(0, abs=1e-6)


def test_fixed_costs_are_due_only_if_something_is_bought():
    summary = sizing.simulate(flat_year(capex_fixed=1000), overrides={"generation.pv.added_mw": 0}).summary
    assert (summary["capex"], summary["npv"], summary["irr"]) == (0, 0, None)
    assert summary["notes"][1:] == ["No IRR: nothing is invested."]  # after that on the one year of prices


def test_a_short_span_is_scaled_up_only_when_asked():
    with pytest.raises(sizing.InputError, match="scale_to_year"):
        sizing.simulate(flat_year(), overrides={"days": 10})
    scaled = sizing.simulate(flat_year(scale_to_year=True), overrides={"days": 10})
    assert scaled.summary["npv"] == pytest.approx(sizing.simulate(flat_year()).summary["npv"])


def test_without_finance_its_figures_are_null():
    result = sizing.simulate(study([1, 2], pv=[1, 1]))
    assert (result.summary["npv"], result.summary["capex"], result.cashflow) == (None, None, None)
