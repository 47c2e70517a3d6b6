"""The intraday market, and both kinds of market through a life, a search and the report."""

import numpy as np
import openpyxl
import pytest
from scipy.optimize import linprog

import sizing
from tests.cases import LOSSLESS, series, study, trading
from tests.office import rows_of

ONE = {"storage.battery.power_mw": 50, "storage.battery.duration_h": 2, "finance.years": 3, "bound": False}
ONE |= {"storage.battery.ageing": None, "forecast": None}


def two_markets(intraday, fee=0, **rest):
    """Two hours by the quarter, at 10 and then 50 a day ahead."""
    market = {"price": series(intraday, 15), "fee_per_mwh": fee}
    return study(np.repeat([10, 50], 4), minutes=15, store=LOSSLESS, intraday=market, **rest)


@pytest.mark.parametrize("fee", [0, 5, 25])
def test_only_the_departure_from_the_position_is_settled_intraday(fee):
    price, position = np.array([10, 10, 50, 50, 50, 50, 10, 10]), np.repeat([-1, 1], 4)
    result = sizing.simulate(two_markets(price, fee))
    assert result.dispatch["intraday.position_mw"].tolist() == position.tolist()
    assert result.summary["income"] - result.summary["intraday_income"] == pytest.approx(40)
    drawn = np.tril(np.ones((8, 8))) / 4
    bounds = [*((0, 1 - each) for each in position), *((0, 1 + each) for each in position)]
    rows, sides = np.block([[drawn, -drawn], [-drawn, drawn]]), np.append(-drawn @ position, 2 + drawn @ position)
    best = -linprog(np.append(fee - price, fee + price) / 4, rows, sides, bounds=bounds).fun
    assert result.summary["intraday_income"] == pytest.approx(best)


def test_a_steady_gap_between_the_markets_is_not_speculated_on():
    summary = sizing.simulate(two_markets(np.repeat([110, 150], 4))).summary
    assert (summary["income"], summary["intraday_income"]) == pytest.approx((40, 0))


def test_foresight_of_the_second_price_is_warned_of_until_it_has_a_forecast():
    def texts(**rest):
        return " ".join(each["text"] for each in sizing.simulate(two_markets([30] * 8, **rest)).summary["warnings"])

    assert "forecast.intraday" in texts()
    assert "forecast.intraday" not in texts(forecast={"intraday": series([31] * 8, 15)})


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"grid.sell_price": 60}, "as a series under grid.sell_price or grid.buy_price"),
        ({"grid.sell_price": {"by_year": [series([1] * 8, 15), 60]}}, "none for year 2"),
        ({"intraday.price": 60}, "intraday.price: must be a series"),
    ],
)
def test_an_intraday_market_needs_a_day_ahead_series(changes, words):
    with pytest.raises(sizing.InputError, match=words):
        sizing.simulate(two_markets([30] * 8), overrides=changes)


def test_the_day_ahead_price_is_that_of_buy_price_where_sell_price_loses_its_market():
    day_ahead = series(np.repeat([10, 50], 4), 15)
    prices = {
        "grid.sell_price": {"by_year": [day_ahead, 60]},
        "grid.buy_price": {"market": day_ahead, "fee_per_mwh": 5},
    }
    steps = sizing.simulate(two_markets([30] * 8), overrides=prices).dispatch
    assert steps["intraday.day_ahead_price"].tolist() == day_ahead.tolist()


TIERS = {
    "zones": {"all": {"when": "otherwise", "tiers": [{"up_to_mwh": 1, "price_per_mwh": 100}, {"price_per_mwh": 200}]}}
}


@pytest.mark.parametrize(
    ("grid", "bill"),
    [
        ({"buy_price": 100}, 400),
        ({"buy_price": TIERS}, 100 + 3 * 200),
        ({"buy_price": 100, "minimum_bill_per_month": 31_000}, 1000),
        ({"buy_price": 100, "metering": "net_metering"}, 400),
        ({"buy_price": {"market": series([30] * 8, 15), "fee_per_mwh": 70}, "sell_price": 5}, 400),
    ],
)
def test_a_site_pays_its_tariff_on_the_metered_flow_and_earns_the_gap_on_what_it_shifts(grid, bill):
    """The load is 2 MW for two hours. The store moves 1 MWh from a gap of +20 to one of −20, less fees on both."""
    market = {"price": series(np.repeat([10, 50], 4), 15), "fee_per_mwh": 3}
    store = LOSSLESS | {"wear_cost_per_mwh": 1}
    document = study([30] * 8, load=[2] * 8, minutes=15, store=store, intraday=market, grid=grid)
    result = sizing.simulate(document)
    assert (result.summary["baseline_income"], result.summary["income"]) == pytest.approx((-bill, 40 - 6 - bill))


def test_a_baseline_that_stays_on_its_own_tariff_does_not_trade():
    document = two_markets([30] * 8, load=[1] * 8, grid={"existing_tariff": {"buy_price": 70}})
    assert sizing.simulate(document).summary["baseline_income"] == pytest.approx(-140)


@pytest.mark.parametrize(("second_gaps", "second_year"), [((), 10), ((30,), 30)])
def test_each_years_intraday_prices_go_with_that_years_day_ahead_prices(second_gaps, second_year):
    """The day-ahead is flat, and the intraday is dearer in every other hour."""
    odd, document = np.arange(8784) % 2, trading(LOSSLESS | {"energy_mwh": 1, "wear_cost_per_mwh": 1})
    levels = [series(0 * odd + level, zone="UTC") for level in (50, 80)]
    second = [level + gap * odd for level, gap in zip(levels, (10, *second_gaps), strict=False)]
    document["grid"]["sell_price"], document["intraday"] = {"by_year": levels}, {"price": {"by_year": second}}
    result = sizing.simulate(document | {"finance": {"years": 2, "discount_rate": 0}})
    assert result.years.income.tolist() == pytest.approx([10 * 4392, second_year * 4392])
    assert any("keep that year's gap" in note for note in result.summary["notes"]) == (not second_gaps)


@pytest.mark.slow
def test_each_year_is_planned_at_its_own_reserve_prices():
    years = sizing.simulate("battery", overrides=ONE).years
    scaled = years["income"][1] - 0.5 * years["reserve_income"][1]
    assert years["income"][3] > 1.01 * scaled
    assert years["reserve_income"][3] < 0.5 * years["reserve_income"][1]


@pytest.mark.slow
@pytest.mark.parametrize(("factors", "warns"), [([1], True), ([1, 1, 1, 0.5], True), ([1, 0.9], False)])
def test_level_reserve_prices_are_warned_of(factors, warns):
    summary = sizing.simulate("battery", overrides=ONE | {"reserves.fcr.factor_by_year": factors}).summary
    assert ("level_reserve_prices" in [each["code"] for each in summary["warnings"]]) == warns
    assert any("always accepted" in note for note in summary["notes"])


@pytest.mark.slow
def test_markets_pass_through_ageing_risk_a_sweep_and_the_report(tmp_path):
    changes = {
        "storage.battery.power_mw": {"values": [30, 50]},
        "storage.battery.ageing": {"loss_per_cycle": 1e-4},
        "storage.battery.max_cycles_per_year": 400,
        "intraday.price": {"example": "price_forecast"},
        "scenarios": {"usual": {}, "poor": {"reserves.fcr.price": 1}},
        "risk": {"capex": {"sd": 0.1}, "samples": 10},
        "finance.years": 2,
    }
    result = sizing.sweep("battery", overrides=ONE | changes, out=tmp_path, progress=False)
    summary, flows = result.summary, result.cashflow
    assert result.years["storage.battery.health"][2] < 0.96
    assert result.years["storage.battery.cycles"].max() <= 400 + 1e-6
    npv = result.risk.groupby("scenario")["npv"].mean()
    assert npv["poor"] < npv["usual"]
    assert flows.loc[:, :"tax_credit"].sum(axis=1).tolist() == pytest.approx(flows["net"].tolist())
    assert flows.loc[1, ["reserve_income", "intraday_income"]].tolist() == pytest.approx(
        [summary["reserve_income"], summary["intraday_income"]]
    )
    assert "Reserve afrr_up" in repr(result)
    assert "Income by market" in (tmp_path / "report.html").read_text(encoding="utf-8")
    rows = rows_of(openpyxl.load_workbook(tmp_path / "study.xlsx"), "Cash flow")
    assert rows["Reserve afrr_up"][1] == pytest.approx(summary["reserves"]["afrr_up"]["income"])
    bars = result.plot("cashflow").axes[0].patches
    assert sum(bar.get_height() for bar in bars) == pytest.approx(flows["net"].sum())
    net = next(line for line in result.plot("monthly").axes[1].lines if line.get_label() == "Net of these")
    assert sum(net.get_ydata()) == pytest.approx(summary["income"])
    assert sizing.load(tmp_path).summary["reserves"] == summary["reserves"]
