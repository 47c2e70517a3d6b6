"""A life on the mean of history years, or along a sequence of years."""

import numpy as np
import pandas as pd
import pytest

import sizing
from problems.base.errors import InputError
from problems.operation import life
from problems.operation.site import Conditions
from problems.operation.year import make_year, operate
from sizing.study.checked import open_study
from tests.cases import DAY, FLAT, LOSSLESS, over_years, years_trading

SPREADS = {2019: 10, 2020: 40, 2021: 100}
GAINS = {2019: 2 * 10 * 365, 2020: 2 * 40 * 366, 2021: 2 * 100 * 365}
HISTORY, MEAN = list(SPREADS), np.mean(list(GAINS.values()))


def simulated(overrides=(), spreads=SPREADS, **keys):
    return sizing.simulate(years_trading(spreads, **keys), overrides=dict(overrides))


def test_each_year_of_operation_earns_the_mean_of_the_history():
    result = simulated(history=HISTORY)
    assert result.summary["income"] == pytest.approx(MEAN)
    assert result.cashflow.income[1:].tolist() == pytest.approx([MEAN] * 10)
    assert result.history.income.to_dict() == pytest.approx(GAINS)
    assert result.history.npv.to_dict() == pytest.approx({year: 10 * gain - 2e4 for year, gain in GAINS.items()})
    assert result.dispatch.time[0].startswith("2021")


@pytest.mark.parametrize("escalation", [0, 0.1])
def test_a_sequence_is_followed_and_its_last_year_goes_on_without_being_run_again(escalation, monkeypatch):
    runs, operate = [], life.operate
    monkeypatch.setattr(life, "operate", lambda *given: runs.append(given[2]) or operate(*given))
    result = simulated({"finance.price_escalation": escalation}, first_year=2020)
    expected = np.array([GAINS[2020], *[GAINS[2021]] * 9]) * (1 + escalation) ** np.arange(10)
    np.testing.assert_allclose(result.cashflow.income[1:], expected)
    np.testing.assert_allclose(result.years.income, expected)
    assert result.years["storage.battery.cycles"].tolist() == pytest.approx([366, *[365] * 9])
    assert result.years.data_year.tolist() == [2020, *[2021] * 9]
    assert max(each.year for each in runs) == 2
    assert result.history is None


def test_a_search_skips_no_year_of_a_sequence():
    spreads = dict(zip(range(2015, 2023), [10, 90, 5, 70, 20, 99, 1, 50], strict=True))
    document = years_trading(spreads, first_year=2015, finance=FLAT | {"years": 8})
    free = {"storage.battery.energy_mwh": {"values": [1, 2]}, "storage.battery.ageing": {"loss_per_cycle": 1e-5}}
    assert "interpolated" not in sizing.sweep(document, overrides=free, progress=False).evaluations


def test_each_year_of_a_sequence_has_its_own_allowance_and_ages_by_one_year_of_a_table():
    store = {"storage.battery.max_cycles_per_year": 100, "storage.battery.ageing": {"health_by_year": [0.9, 0.8, 0.7]}}
    years = simulated(store | {"finance.years": 3}, first_year=2019).years
    assert years["storage.battery.cycles"].tolist() == pytest.approx([100] * 3)
    assert years["storage.battery.health"].tolist() == pytest.approx([0.9, 0.8, 0.7])


def test_a_forward_curve_scales_each_history_year_to_the_same_mean():
    document = years_trading(SPREADS, history=HISTORY)
    document["grid"]["sell_price"] = {"market": document["grid"]["sell_price"], "mean_by_year": [60, 30]}
    gain = np.mean([GAINS[year] / (50 + spread / 2) for year, spread in SPREADS.items()])
    assert sizing.simulate(document).cashflow.income[1:4].tolist() == pytest.approx([60 * gain, 30 * gain, 30 * gain])


AGEING = {
    "storage.battery.ageing": {"loss_per_cycle": 1e-4, "calendar_rate": 0},
    "storage.battery.wear_cost_per_mwh": 1,
}


def test_ageing_follows_the_mean_use_and_a_years_own_npv_its_own():
    spreads = {2021: 100, 2022: 0}  # a cycle a day, and none
    result, busy = simulated(AGEING, spreads, history=[2021, 2022]), simulated(AGEING, spreads, year=2021)
    lost, lost_if_busy = (1 - each.years["storage.battery.health"] for each in (result, busy))
    assert lost[1] == pytest.approx(lost_if_busy[1] / 2)
    assert 0.5 < lost[10] / lost_if_busy[10] < 0.55  # healthier cells give more in a cycle
    assert result.history.npv[2021] == pytest.approx(busy.summary["npv"])
    assert result.summary["npv"] > result.history.npv.mean()


def test_history_years_that_are_alike_age_and_are_replaced_as_one_is():
    store = AGEING | {"storage.battery.replacement": {"health": 0.9, "cost_per_mwh": 5e3}}
    store |= {"storage.battery.augmentation": [{"year": 2, "share": 0.05, "cost_per_mwh": 5e3}]}
    both, one = (simulated(store, {2021: 100, 2022: 100}, history=years) for years in ([2021, 2022], [2021]))
    assert [each["year"] for each in both.summary["replacements"]] == [5, 9]
    pd.testing.assert_frame_equal(both.cashflow, one.cashflow, rtol=2e-3)


def test_a_floor_tops_up_the_poor_history_years():
    floor = {"floor": {"price_per_mw_year": 30_000, "upside_share": 0.25}}
    assert MEAN > 30_000
    paid = np.mean([max(30_000 - gain, 0) - 0.25 * max(gain - 30_000, 0) for gain in GAINS.values()])
    result = simulated(history=HISTORY, contracts=floor)
    assert result.cashflow.floor[1] == pytest.approx(paid)
    assert result.summary["npv"] == pytest.approx(result.history.npv.mean())
    binding = simulated(history=HISTORY, contracts={"floor": {"price_per_mw_year": 100_000}})
    assert "The NPV would be 980,000 under each of these years." in repr(binding)
    prices = {"contracts.floor.price_per_mw_year": {"values": [10_000, 30_000]}}
    swept = sizing.sweep(years_trading(SPREADS, history=HISTORY, contracts=floor), overrides=prices, progress=False)
    assert swept.evaluations.npv[1] == pytest.approx(result.summary["npv"])


def test_the_loan_is_sized_on_the_mean_and_each_year_shows_its_cover():
    loan = {"finance.debt": {"share": 0.5, "rate": 0, "years": 5}}
    history = simulated(loan, history=HISTORY).history
    assert history.min_dscr.to_dict() == pytest.approx({year: gain / 2000 for year, gain in GAINS.items()})
    summary = simulated(loan | {"storage.battery.capex_per_mwh": 5e4}, history=HISTORY).summary
    (text,) = [each["text"] for each in summary["warnings"] if each["code"] == "dscr_below_one"]
    assert summary["min_dscr"] > 3
    assert "A year like 2019 could not serve the debt: its DSCR is 0.73" in text


def test_load_that_fails_counts_by_the_worst_history_year():
    grid = {"buy_price": 100, "import_limit_mw": 1}
    document = {"grid": grid, "load": {"profile": over_years({2021: 2, 2022: 1})}, "history": [2021, 2022]}
    result = sizing.simulate(document)
    assert (result.summary["unserved_share"], result.summary["unserved_mwh"]) == (0.5, 8760 / 2)
    assert result.history.unserved_mwh.tolist() == [8760, 0]


def test_a_ratchet_along_a_sequence_says_that_each_year_pays_for_its_own_peaks():
    load = over_years({2021: 1, 2022: 1})
    load["2021-12-10"] = 10
    charge = {"price_per_mw": 1000, "ratchet": {"share": 1, "months_back": 11}}
    document = {"grid": {"buy_price": 0, "demand_charges": {"a": charge}}, "load": {"profile": load}}
    result = sizing.simulate(document | {"first_year": 2021, "finance": FLAT})
    assert result.years.demand_cost[:2].tolist() == [120_000, 12_000]
    assert any("each year pays for its own peaks in full" in note for note in result.summary["notes"])


@pytest.mark.parametrize("keys", [{"history": [2021, 2022]}, {"first_year": 2021}])
def test_reserve_and_intraday_prices_go_by_the_year(keys):
    flat = years_trading({2021: 0, 2022: 0}, finance=FLAT | {"years": 2}, **keys)
    reserve = {"price": over_years({2021: 3, 2022: 1}), "direction": "down", "block_h": 4, "duration_h": 0}
    intraday = {"price": over_years({2021: 50 + 3 * (DAY >= 12), 2022: 50 + 1 * (DAY >= 12)})}
    by_year = np.array([2, 2] if "history" in keys else [3, 1])
    selling = sizing.simulate(flat | {"reserves": {"down": reserve | {"max_share": 0.5}}})
    np.testing.assert_allclose(selling.cashflow.reserve_income[1:], 0.5 * 8760 * by_year, rtol=1e-5)
    is_level = any(each["code"] == "level_reserve_prices" for each in selling.summary["warnings"])
    assert is_level == ("history" in keys)
    np.testing.assert_allclose(sizing.simulate(flat | {"intraday": intraday}).cashflow.income[1:], 2 * 365 * by_year)


def test_risk_and_scenarios_rest_on_the_history_unless_a_scenario_names_its_own_years():
    scenarios = {"same": {}, "poor": {"year": 2019}, "later": {"history": [2020, 2021]}, "on": {"first_year": 2020}}
    npv = simulated(history=HISTORY, scenarios=scenarios).risk.set_index("scenario").npv
    gains = {"same": 10 * MEAN, "poor": 10 * GAINS[2019], "later": 5 * (GAINS[2020] + GAINS[2021])}
    gains["on"] = GAINS[2020] + 9 * GAINS[2021]
    assert (npv + 2e4).to_dict() == pytest.approx(gains)
    drawn = simulated(history=HISTORY, risk={"price_level": {"low": 0.5, "high": 1.5}, "samples": 20}).risk
    np.testing.assert_allclose(drawn.npv, 10 * MEAN * drawn.price_level - 2e4)


def test_the_capture_is_that_of_the_means():
    result = simulated(history=HISTORY, strategy={"name": "expert", "window_h": 3})
    assert result.history.capture.nunique() > 1
    assert result.summary["capture"] == pytest.approx(result.summary["income"] / MEAN)


def test_two_stage_sizing_refuses_many_years():
    with pytest.raises(InputError, match="two_stage: is not supported together with history"):
        sizing.run("industrial", overrides={"history": [2022, 2023]})


def notes_of(document):
    return " ".join(sizing.simulate(document).summary["notes"])


def test_a_result_on_one_year_of_market_prices_says_so():
    assert "rests on one year of market prices, those of 2020" in notes_of(years_trading(SPREADS, year=2020))
    assert "rests on one year" in notes_of(years_trading(SPREADS, history=[2020]))
    assert "rests on one year" in notes_of(years_trading(SPREADS, first_year=2021))
    assert "rests on" not in notes_of(years_trading(SPREADS, history=HISTORY))
    assert "rests on" not in notes_of(years_trading(SPREADS, first_year=2020))
    on_a_tariff = {"grid": {"buy_price": 100}, "load": {"profile": over_years({2020: 1})}, "finance": FLAT}
    assert "rests on" not in notes_of(on_a_tariff)
    laid = {
        "price": {"file": over_years({2020: 3}), "align": "date"},
        "direction": "down",
        "block_h": 4,
        "duration_h": 1,
    }
    assert "one year of market prices for the price of the reserve down. That year is reused in every year" in notes_of(
        years_trading(SPREADS, history=[2020, 2021], reserves={"down": laid})
    )


def test_weather_that_is_laid_on_other_years_prices_is_told():
    def warning(profile):
        document = years_trading(SPREADS, history=HISTORY, generation={"wind": {"profile": profile, "existing_mw": 1}})
        warnings = sizing.simulate(document).summary["warnings"]
        return next((each["text"] for each in warnings if each["code"] == "unpaired_weather"), "")

    assert not warning(over_years(dict.fromkeys(HISTORY, 0.5)))
    laid = warning({"file": over_years({2021: 0.5}), "align": "date"})
    assert "is that of 2021, but it is sold at the prices of 2019 and 2020" in laid


def works(loads, strategy, **keys):
    """Each year has a load of its own, which is 1 MW higher at noon."""
    load = over_years({year: np.where(DAY == 12, peak, peak - 1) for year, peak in loads.items()})
    grid = {"buy_price": 100, "demand_charge_per_mw_month": 10_000}
    document = {"grid": grid, "load": {"profile": load}, "storage": {"battery": LOSSLESS}, "strategy": strategy}
    return document | {"timezone": "Europe/Berlin", "bound": False, **keys}


@pytest.mark.slow
@pytest.mark.parametrize(
    "strategy",
    [{"name": "ebroker", "priorities": "tuned"}, {"name": "optimal", "horizon_h": 24, "peak_guard": True}],
)
def test_monthly_tuning_along_a_sequence_starts_each_year_on_the_year_before(strategy, monkeypatch):
    def january_2022(peak_2021, autumn_2022):
        document = works({2021: peak_2021, 2022: 2}, strategy | {"tuning": "monthly"}, first_year=2021)
        document["load"]["profile"]["2022-09":] *= autumn_2022
        runs, operate = [], life.operate
        with monkeypatch.context() as patch:
            patch.setattr(life, "operate", lambda *given: runs.append(operate(*given)) or runs[-1])
            sizing.sweep(document | {"finance": FLAT | {"years": {"values": [2]}}}, progress=False, jobs=1)
        return runs[1].findings.parameters["peak_threshold_mw"][0]

    assert january_2022(2, 3) == january_2022(2, 1) != january_2022(4, 1)


@sizing.strategy(level_mw=(0, 4))
def holding(step, level_mw=1):
    return step.load_mw - level_mw


@pytest.mark.slow
@pytest.mark.parametrize(
    ("strategy", "stores"),
    [
        ({"name": "holding", "tuning": "period"}, 1),
        ({"name": "holding", "tuning": "period"}, 2),
        ({"name": "holding", "tuning": "monthly"}, 1),
        ({"name": "holding", "tuning": "daily"}, 1),
        ({"name": "ebroker", "tuning": "period", "priorities": "tuned"}, 1),
        ({"name": "optimal", "horizon_h": 24, "peak_guard": True}, 2),
    ],
)
def test_each_history_year_is_tested_with_parameters_from_the_others(strategy, stores):
    """A level that is right for peaks of 3 MW takes next to nothing off those of 2 MW."""
    document = works({2021: 2, 2022: 3, 2023: 3}, strategy, history=[2021, 2022, 2023])
    document["storage"] = {name: LOSSLESS | {"power_mw": 1 / stores, "soc_initial": 1} for name in "ab"[:stores]}
    unseen = sizing.simulate(document).unseen.set_index("data")
    assert unseen.index.tolist() == ["2021", "2022", "2023"]
    assert unseen.gain_tuned["2021"] > 60_000
    assert unseen.gain_frozen["2021"] < 0.2 * unseen.gain_tuned["2021"]
    without_2021 = sizing.simulate(document | {"history": [2022, 2023]}).unseen
    assert (without_2021.gain_frozen > 0.9 * without_2021.gain_tuned).all()


@pytest.mark.slow
@pytest.mark.parametrize(("name", "stores"), [("ebroker", 1), ("holding", 2)])
def test_tuning_on_a_year_that_is_alike_finds_the_same_beside_the_same_reserves(name, stores):
    document = works({2021: 3, 2022: 3}, {"name": name, "tuning": "period"}, history=[2021, 2022])
    document["grid"]["buy_price"] = over_years(dict.fromkeys((2021, 2022), 100 + 60 * np.sin(DAY / 2)))
    document["storage"] = {each: LOSSLESS | {"soc_initial": 0.5} for each in "ab"[:stores]}
    document["reserves"] = {"fcr": {"price": 1, "direction": "both", "block_h": 4, "duration_h": 1, "max_share": 0.6}}
    unseen = sizing.simulate(document).unseen
    assert unseen.gain_frozen.tolist() == pytest.approx(unseen.gain_tuned.tolist(), rel=1e-9)


@pytest.mark.slow
def test_a_rule_that_chooses_its_reserves_is_tested_with_frozen_parameters_too():
    reserves = {"down": {"price": over_years({2021: 2, 2022: 1}), "direction": "down", "block_h": 4, "duration_h": 1}}
    strategy = {"name": "ebroker", "tuning": "daily", "iterations": 2}
    document = years_trading({2021: 100, 2022: 40}, history=[2021, 2022], reserves=reserves, strategy=strategy)
    design, inputs = open_study(document).model.design(())
    frozen = design.strategy.tuned_on_years([make_year(design, inputs.history[0])])
    run = operate(design, inputs.history[1], Conditions(frozen=frozen))
    np.testing.assert_allclose(run.findings.daily[:, :4], np.tile(frozen[:, :4], (365, 1)))
    assert sum(run.bill.reserve_incomes) > 0
    del document["finance"]
    assert sizing.simulate(document).unseen.gain_frozen[1] == pytest.approx(run.bill.income)
