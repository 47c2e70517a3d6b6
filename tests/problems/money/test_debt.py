import pytest

import sizing
from tests.cases import LOSSLESS, REFUND, ZONES, plant, trading, years_trading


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


def lent(sections=(), **debt):
    """The plant earns 500 a year on the market. Half of its output fetches 400 under a PPA for two years."""
    contracts = {"contracts": {"ppa": {"price_per_mwh": 800 / 8760, "share": 0.5, "years": 2}}} | dict(sections)
    return plant({"capex_per_mw": 1e4}, contracts, debt={"dscr": 1.25, "rate": 0, "years": 3} | debt)


def test_contracted_and_merchant_income_each_have_their_ratio():
    result = lent(merchant_dscr=2)
    assert result.cashflow.contracted_income.tolist() == pytest.approx([0, 400, 400, 0, 0])
    assert result.cashflow.merchant_income.tolist() == pytest.approx([0, 250, 250, 500, 500])
    assert result.loan.principal.tolist() == pytest.approx([0, -445, -445, -250, 0])
    assert result.summary["loan_sized_by"] == "dscr"


def test_each_year_takes_the_lesser_of_the_base_case_and_the_downside():
    result = lent(merchant_dscr=2, downside={"yield": 0.9, "price_level": 0.5, "dscr": 1})
    assert result.loan.downside_payment.tolist() == pytest.approx([0, 472.5, 472.5, 225, 0]), "the PPA's price stays"
    assert result.summary["debt"] == pytest.approx(445 + 445 + 225)
    assert result.summary["loan_sized_by"] == "dscr and downside"
    assert "in 1 of its 3 years by the downside case" in repr(result)


@pytest.mark.parametrize(
    ("debt", "case", "words"),
    [
        ({"downside": {"yield": 0.5, "dscr": 1}}, "downside", "is sized by the downside case, with 50 % of the yield"),
        ({"downside": {"dscr": 1}}, "dscr", "The downside case could bear more"),
        ({"max_amount": 100}, "max_amount", "at the study's highest amount"),
        ({"max_share": 0.01}, "max_share", "at the study's highest share"),
    ],
)
def test_the_result_says_what_sized_the_loan(debt, case, words):
    result = lent(**debt)
    assert result.summary["loan_sized_by"] == case and words in repr(result)


def test_a_service_reserve_is_filled_at_the_start_and_comes_back_untaxed():
    plain, reserved = lent(), lent(dsra_months=6)
    change = [-260, 0, 60, 200, 0]  # half of the payments of 520, 520 and 400
    assert reserved.loan.debt_service_reserve.tolist() == pytest.approx(change)
    assert (reserved.loan.equity_net - plain.loan.equity_net).tolist() == pytest.approx(change)
    assert reserved.summary["npv"] == plain.summary["npv"]


@pytest.mark.parametrize(
    ("contracts", "contracted", "merchant"),
    [
        ({"toll": {"price_per_mw_year": 5e4, "share": 0.4}}, 2e4, 0.6 * 73_200),
        ({"floor": {"price_per_mw_year": 5e4}}, 5e4, 23_200),
        ({"floor": {"price_per_mw_year": 9e4, "share": 0.5}}, 4.5e4, 36_600),
        ({"capacity": {"price_per_mw_year": 1e4}}, 1e4, 73_200),
        ({"hedge": {"price_per_mwh": 70, "power_mw": 1}}, 0, 73_200 + 366 * (24 * 70 - ZONES.sum())),
    ],
)
def test_what_counts_as_contracted_for_a_store(contracts, contracted, merchant):
    year = sizing.simulate(trading(LOSSLESS, contracts=contracts)).cashflow.loc[1]
    assert (year.contracted_income, year.merchant_income) == pytest.approx((contracted, merchant))
    if "toll" in contracts:
        assert (year.toll_fee, year.toll_given_up) == pytest.approx((2e4, -0.4 * 73_200))


def test_a_toll_is_paid_in_the_downside_too():
    debt = {"dscr": 1, "rate": 0, "years": 1, "downside": {"price_level": 0.5, "dscr": 1}}
    document = trading(LOSSLESS | {"capex_per_mwh": 1e6}, contracts={"toll": {"price_per_mw_year": 5e4, "share": 0.4}})
    summary = sizing.simulate(document, overrides={"finance.debt": debt}).summary
    assert summary["debt"] == pytest.approx(2e4 + 0.6 * 0.5 * 73_200)


def test_a_sweep_over_the_downside_simulates_each():
    debt = {"dscr": 1, "rate": 0, "years": 1, "downside": {"price_level": {"values": [0.5, 0.8]}, "dscr": 1}}
    rows = sizing.sweep(trading(LOSSLESS | {"capex_per_mwh": 1e6}), overrides={"finance.debt": debt}).evaluations
    assert rows.debt.tolist() == pytest.approx([0.5 * 73_200, 0.8 * 73_200])


def test_one_ratio_on_merchant_income_is_warned_of():
    def is_warned(result):
        return "merchant_debt" in [each["code"] for each in result.summary["warnings"]]

    assert is_warned(lent())
    assert not any(map(is_warned, (lent(merchant_dscr=2), lent(dscr=2))))
    assert not is_warned(lent({"contracts": {"ppa": {"price_per_mwh": 1}}}))


def test_a_loan_by_share_has_no_cases():
    with pytest.raises(sizing.InputError, match="merchant_dscr: applies only to a loan that is sized by its DSCR"):
        plant(debt={"share": 0.5, "merchant_dscr": 2, "rate": 0, "years": 3})


@pytest.mark.parametrize(
    ("name", "price", "contracted"), [("toll", 5e4, 5e4), ("floor", 5e4, 366 * 300), ("floor", 2e5, 2e5)]
)
def test_the_stores_firm_income_is_not_contracted_twice(name, price, contracted):
    firm = {"power_mw": 1, "price_per_mwh": 150, "penalty_per_mwh": 0, "when": {"hours": "18-20"}}
    flows = sizing.simulate(trading(LOSSLESS, contracts={"firm": firm, name: {"price_per_mw_year": price}})).cashflow
    assert flows.contracted_income[1] == pytest.approx(contracted)


def test_a_downside_that_moves_nothing_leaves_the_loan_on_a_floor_under_history_years():
    document = years_trading(
        {2019: 10, 2021: 100}, history=[2019, 2021], contracts={"floor": {"price_per_mw_year": 3e4}}
    )
    changes = {"storage.battery.capex_per_mwh": 1e6, "finance.debt": {"dscr": 1, "rate": 0, "years": 1}}
    summary = sizing.simulate(document, overrides=changes | {"finance.debt.downside.dscr": 1}).summary
    assert summary["debt"] == pytest.approx((3e4 + 200 * 365) / 2)
