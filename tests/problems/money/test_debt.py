import pytest

import sizing
from tests.cases import LOSSLESS, REFUND, plant, trading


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


@pytest.mark.parametrize("rate", [0, 0.05])
def test_the_lowest_dscr_is_the_worst_years_also_where_that_pays_nothing(rate):
    """GEOPHIRES-X 438."""
    store = LOSSLESS | {"capex_per_mwh": 3e5, "replacement": {"year": 4, "cost_per_mwh": 1e5}}
    result = sizing.simulate(trading(store), overrides={"finance.debt": {"dscr": 1.3, "rate": rate, "years": 8}})
    expected = (366 * 200 - 2e5) / (rate * result.loan.balance[3]) if rate else 0
    assert result.summary["min_dscr"] == pytest.approx(expected)
    assert "dscr_below_one" in [each["code"] for each in result.summary["warnings"]]
