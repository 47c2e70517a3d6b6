"""A design with perfect foresight, tuned with hindsight, and as it could really be run."""

import pytest

import sizing
from tests.cases import works_study

GUARDED = {"name": "optimal", "horizon_h": 24, "peak_guard": True}
TIMED = {"name": "ebroker", "priorities": "tuned"}
PAST = {"load": "last_week", "generation": {"pv": "yesterday"}}


def gain(document, strategy, forecast=None):
    summary = sizing.simulate(document | {"strategy": strategy, "forecast": forecast, "bound": False}).summary
    return summary["income_after_wear"] - summary["no_storage_income"]


def warning(summary, code):
    return next((each["text"] for each in summary["warnings"] if each["code"] == code), "")


@pytest.mark.parametrize(
    ("strategy", "forecast", "tunable", "own"),
    [
        ({"name": "optimal"}, None, TIMED, "perfect_foresight"),
        (GUARDED, PAST, GUARDED, "hindsight"),
        (GUARDED | {"peak_guard": False}, None, GUARDED, "study"),
        (TIMED | {"tuning": "monthly"}, None, TIMED, "real"),
    ],
)
@pytest.mark.slow
def test_each_way_is_what_its_own_study_gives(strategy, forecast, tunable, own):
    document = works_study(days=62)
    result = sizing.simulate(document | {"strategy": strategy, "forecast": forecast})
    ways = {row["way"]: row for row in result.summary["ways"]}
    assert [way for way, row in ways.items() if row["is_own"]] == [own]
    assert ways[own]["gain"] == pytest.approx(gain(document, strategy, forecast))
    assert ways["perfect_foresight"]["gain"] == pytest.approx(gain(document, {"name": "optimal"}))
    assert ways["hindsight"]["gain"] == pytest.approx(gain(document, tunable | {"tuning": "period"}, PAST))
    assert ways["real"]["gain"] == pytest.approx(gain(document, tunable | {"tuning": "monthly"}, PAST))
    assert "As it could really be run" in repr(result)


@pytest.mark.slow
def test_the_page_shows_them_with_their_npvs_and_a_saved_folder_keeps_them(tmp_path):
    document = works_study(days=366, finance={"years": 2, "discount_rate": 0.05})
    ways = sizing.simulate(document, out=tmp_path).summary["ways"]
    assert sizing.load(tmp_path).summary["ways"] == ways
    real = sizing.simulate(document | {"strategy": TIMED | {"tuning": "monthly"}}).summary
    assert ways[0]["npv"] > ways[2]["npv"] == pytest.approx(real["npv"])
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(
        words in page for words in ("With perfect foresight (this study)", "Tuned with hindsight", "really be run")
    )


@pytest.mark.slow
def test_compare_shows_them_for_a_rule_that_is_tuned_daily():
    document = works_study(days=62, grid={}, strategy={"name": "ebroker", "tuning": "daily"})
    assert "ways" not in sizing.simulate(document).summary
    assert len(sizing.compare(document, progress=False).summary["ways"]) == 4


def test_compare_tries_a_guard_where_peaks_are_only_forecast():
    document = works_study(forecast=PAST, strategy={"name": "economic"})
    table = sizing.compare(document, progress=False).comparison.set_index("strategy")
    assert "optimal" not in table.index
    assert "optimal, 35 h ahead, peak guard tuned monthly" in table.index


@pytest.mark.slow
def test_a_guard_with_its_own_tuning_days_is_shown_with_hindsight_too():
    document = works_study(days=62, forecast=PAST, strategy=GUARDED | {"tuning": "monthly", "tuning_days": 20})
    _, hindsight, real = sizing.simulate(document).summary["ways"]
    assert "whole period" in hindsight["foresight"]
    assert "the 20 days before" in real["foresight"]


@pytest.mark.slow
def test_ways_that_do_not_differ_are_not_shown():
    document = works_study(days=62, grid={}, strategy={"name": "ebroker", "tuning": "period"})
    document["grid"]["buy_price"] = 100
    assert "ways" not in sizing.simulate(document).summary


@pytest.mark.parametrize(
    ("strategy", "forecast", "advice"),
    [
        ({"name": "optimal"}, None, "strategy.horizon_h and strategy.peak_guard"),
        ({"name": "economic"}, {"generation": {"pv": "yesterday"}}, "with strategy.peak_guard = true"),
        (TIMED | {"tuning": "daily", "iterations": 1}, None, '"monthly"'),
        (TIMED | {"tuning": "period", "iterations": 1}, None, '"monthly"'),
        (TIMED | {"tuning": "monthly", "iterations": 1}, None, None),
        ({"name": "balancing", "peak_threshold_mw": 1.2}, None, None),
        ({"name": "economic"}, PAST, None),
    ],
)
def test_demand_savings_on_a_known_load_are_warned_of(strategy, forecast, advice):
    text = warning(
        sizing.simulate(works_study(days=3, strategy=strategy, forecast=forecast)).summary, "perfect_foresight"
    )
    assert ("assume a known load" in text and advice in text) if advice else not text


@pytest.mark.parametrize("tuning", [None, "period", "monthly"])
def test_a_guard_that_has_hindsight_by_default_is_warned_of(tuning):
    summary = sizing.simulate(works_study(days=3, strategy=GUARDED | {"tuning": tuning}, forecast=PAST)).summary
    assert bool(warning(summary, "hindsight")) == (tuning is None)
