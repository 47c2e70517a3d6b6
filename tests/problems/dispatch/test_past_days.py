"""Rules that are tuned on what happened."""

import numpy as np
import pytest

import sizing
from kernels.rules.swarm import LANES
from problems.dispatch.strategies.past_days import best_point, days_before, whole_period
from tests import plain
from tests.cases import random_study, series, strategy_and_year, works_study
from tests.kernels.test_rule_tuning import plain_tuned

TIMED = {"name": "ebroker", "priorities": "tuned"}


def plain_kept(hour, is_weekend, soc, keep_from_h, keep_until_h, release_h, weekend_share):
    if keep_from_h < keep_until_h:
        is_kept = keep_from_h <= hour < keep_until_h
    else:
        is_kept = hour >= keep_from_h or hour < keep_until_h
    left_h = (keep_until_h - hour) % 24 or 24
    return soc * is_kept * (min(left_h / release_h, 1) if release_h else 1) * (weekend_share if is_weekend else 1)


@pytest.mark.parametrize("seed", range(8))
def test_the_rule_with_a_timed_soc_equals_its_plain_twin(seed):
    document = random_study(seed, short=False, start="2024-01-05 12:00", strategy=TIMED | {"tuning": "period"})
    document["grid"] |= {"demand_charge_per_mw_month": 200, "must_run": True}
    strategy, year = strategy_and_year(document)
    rng, index = np.random.default_rng(seed), document["load"]["profile"].index
    row = rng.random(12) * [12, 0.2, 5, 0.3, 1, 1, 2, 1, 24, 24, 12, 1] + np.eye(12)[0]
    strategy.dispatch(year._replace(frozen=np.append(row, 1.0)[None]))
    given, power_mw = dict(zip(strategy.parameters, row, strict=True)), year.fleet.power_mw[0]
    times = {name: given.pop(name) for name in ("keep_from_h", "keep_until_h", "release_h", "weekend_share")}
    bought = np.clip(year.site.load_mw - year.site.generation_mw - power_mw, 0, None)
    so_far = np.append(0, np.maximum.accumulate(bought))

    def rule(site, t):
        hour, is_weekend = index[t].hour + index[t].minute / 60, index[t].day_of_week >= 5
        kept = plain_kept(hour, is_weekend, given["reserve_soc"], **times)
        return plain_tuned(site, t, so_far[t], **given | {"reserve_soc": kept})

    np.testing.assert_allclose(power_mw, plain.run_rule(document, rule)[0], atol=1e-4)


def test_the_swarm_finds_a_narrow_hill_beside_a_wide_one():
    def score(cube):
        return -((cube[:, 1:] - 0.3) ** 2).sum(axis=1) + 0.1 * cube[:, 0] + (abs(cube[:, 0] - 0.1) < 0.01)

    point = best_point(score, [np.full(6, 0.9)], 60, np.random.default_rng(0))
    np.testing.assert_allclose(point, [0.11, *[0.3] * 5], atol=0.02)


def test_the_swarm_returns_the_best_point_that_it_has_tried():
    tried = []

    def score(cube):
        tried.extend(cube.copy())
        return np.sin(40 * cube).sum(axis=1)

    point = best_point(score, [np.zeros(3)], 7, np.random.default_rng(0))
    assert len(tried) == 7 * LANES
    assert np.array_equal(point, max(tried, key=lambda each: np.sin(40 * each).sum()))
    assert 0 <= np.min(tried) <= np.max(tried) <= 1


def test_tuning_for_the_period_goes_by_the_real_load_whatever_the_forecast():
    document = works_study(strategy=TIMED | {"tuning": "period"})
    knowing = sizing.simulate(document)
    for guess in ("last_week", 0 * document["load"]["profile"]):
        result = sizing.simulate(document | {"forecast": {"load": guess}})
        assert result.parameters.equals(knowing.parameters)
        assert result.summary["forecast_cost"] == 0
        assert "In place of" not in result.summary["strategy"]["foresight"]
    assert knowing.summary["peak_import_mw"] < 1.1


def test_a_rule_is_scored_on_real_prices_while_it_sees_the_forecast_ones():
    document = random_study(1, short=False, steps=100, strategy={"name": "ebroker", "tuning": "period"})
    document["grid"].pop("buy_price", None)
    document["forecast"] = {"sell_price": "yesterday"}
    result, (strategy, year) = sizing.simulate(document), strategy_and_year(document)
    row = np.append(result.parameters.iloc[0], np.zeros(8))[None]
    scored = strategy.kernels.score(year.site, year.outlook, year.fleet, (0, 0), row, strategy.table(year))
    assert scored[0] == pytest.approx(result.summary["income_after_wear"])
    assert result.summary["forecast_cost"] != 0


@pytest.mark.parametrize("name", ["expert", "ebroker"])
@pytest.mark.slow
def test_each_month_has_one_set_and_the_first_has_the_given_one(name):
    strategy = {"name": name, "tuning": "monthly", "window_h": 5, "margin": 0.3}
    result = sizing.simulate(works_study(days=55, start="2024-01-15", strategy=strategy))
    by_month = result.parameters.groupby(result.parameters.index.str[:7])
    assert (by_month.nunique() == 1).all(axis=None)
    assert (by_month.first()[["window_h", "margin"]] == [5, 0.3]).all(axis=1).tolist() == [True, False, False]
    assert len(result.plot("parameters").axes) >= 2


@pytest.mark.slow
def test_a_month_is_tuned_on_its_tuning_days_alone():
    document = works_study(days=40, strategy={"name": "ebroker", "tuning": "monthly", "tuning_days": 10})

    def february(changed_days):
        price = document["grid"]["buy_price"].copy()
        price.iloc[: 24 * changed_days] = price.iloc[: 24 * changed_days].to_numpy()[::-1] * 3
        return sizing.simulate(document, overrides={"grid.buy_price": price}).parameters.iloc[-1].tolist()

    assert february(0) == february(21) != february(22)


def test_past_days_bear_their_share_of_a_peaks_charge():
    grid = {"demand_charges": {"a": {"price_per_mw": 1000}, "b": {"price_per_mw": 365, "per": "year"}}}
    _, year = strategy_and_year(works_study(days=73, grid=grid))
    past = days_before(year, 60, 40)  # 11 days of January, and February
    assert past.site.peaks.rise_price == pytest.approx([1000 * 11 / 31, 1000, 0, 40])


@pytest.mark.slow
def test_only_the_first_year_starts_without_days_to_tune_on():
    grid, finance = {"demand_charges": {"peak": {"price_per_kw": 100, "per": "year"}}}, {"years": 3, "discount_rate": 0}
    strategy = TIMED | {"tuning": "monthly"}
    document = works_study(366, grid=grid, finance=finance, strategy=strategy, bound=False)
    alike, each = (sizing.simulate(document, overrides={"load.growth_per_year": growth}) for growth in (0, 1e-9))
    assert each.years.peak_import_mw[1] > 1.5 > 1.2 > each.years.peak_import_mw[2]
    assert alike.cashflow.income.tolist() == pytest.approx(each.cashflow.income.tolist(), rel=0.02)
    assert "start of year 1 there is no earlier data" in str(alike.summary["notes"])


def test_monthly_tuning_alone_is_rewarded_for_the_soc_that_it_keeps_in_busy_hours():
    rows = np.tile([8, 0.1, 0, 0.2, 0, 0, 1.0, 0.5, 7, 18, 0, 0], (2, 1))
    rows[1, 8:10] = 18, 7  # in the hours in which the works is shut

    def scores(tuning):
        strategy, year = strategy_and_year(works_study(strategy=TIMED | {"tuning": tuning}))
        return strategy.trial_on(year, whole_period(year)).score(rows)

    assert scores("monthly") - scores("period") == pytest.approx([0.05 * 10_000 * 0.5, 0])


def test_the_year_before_leaves_out_the_month_that_is_tuned():
    _, year = strategy_and_year(works_study(366))
    assert [days_before(year, 0, count).offset[1] for count in (90, 400)] == [276, 31]


@pytest.mark.parametrize(
    ("strategy", "words"),
    [
        ({"name": "expert", "tuning": "daily", "tuning_days": 30}, "tuning_days: has no effect without"),
        ({"name": "expert", "tuning": "monthly", "tuning_days": 0}, "tuning_days"),
        ({"name": "economic", "tuning": "monthly"}, "nothing to tune without peak_guard"),
        ({"name": "economic", "peak_guard": True, "tuning": "daily"}, "tuning"),
        ({"name": "optimal", "peak_guard": True}, "peak_guard: guards daily plans, so it needs horizon_h"),
    ],
)
def test_keys_that_would_do_nothing_are_refused(strategy, words):
    with pytest.raises(sizing.InputError, match=words):
        sizing.simulate(works_study(strategy=strategy))


@pytest.mark.parametrize(
    ("changes", "words"),
    [({}, "too short to tune"), ({"finance": {"years": 2, "discount_rate": 0, "scale_to_year": True}}, "is hindsight")],
)
@pytest.mark.slow
def test_monthly_tuning_says_where_the_data_cannot_show_it(changes, words):
    document = works_study(days=3, strategy={"name": "expert", "tuning": "monthly"}) | changes
    assert words in str(sizing.simulate(document).summary["notes"])


@pytest.mark.slow
def test_an_own_strategy_is_tuned_monthly_whatever_it_calls_its_parameters():
    @sizing.strategy(tuning_days=(0, 2))
    def shaves_at(step, tuning_days=0.1):
        return step.load_mw - tuning_days

    result = sizing.simulate(works_study(days=40, strategy={"name": "shaves_at", "tuning": "monthly"}))
    assert result.parameters.tuning_days.iloc[0] == 0.1
    assert 0.8 < result.parameters.tuning_days.iloc[-1] < 1.2
    assert (-result.dispatch.grid_mw[24 * 32 :]).max() < 1.2


@pytest.mark.slow
def test_a_rule_keeps_energy_for_the_load_behind_a_small_connection():
    document = works_study(grid={"import_limit_mw": 1.2}, forecast={"load": series(np.zeros(336))})
    result = sizing.simulate(document | {"strategy": TIMED | {"tuning": "period"}})
    assert result.summary["unserved_mwh"] == 0
    assert "peak_threshold_mw" not in result.parameters
