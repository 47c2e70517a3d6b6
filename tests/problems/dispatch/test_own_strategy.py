import subprocess
import sys
import types

import joblib
import numpy as np
import pytest

import sizing
from tests import plain
from tests.cases import FIXED, LOSSLESS, assert_physical, random_study, series, study, year_study
from tests.mixes import random_mix
from tests.plain_limits import assert_balanced_and_within_limits, assert_deliverable


@sizing.strategy(dear=(0, 0.5), cheap=(0, 0.5), window_h=(2, 12))
def bands(step, cheap=0.1, dear=0.3):
    if step.sell_price > step.average_sell_price * (1 + dear):
        return step.power_mw
    if step.buy_price < step.average_buy_price * (1 - cheap):
        return -step.power_mw
    return 0


def plain_bands(site, t):
    if site.sell[t] > plain.average(site.sell, t, 8 / site.dt) * 1.3:
        return 99
    return -99 if site.buy[t] < plain.average(site.buy, t, 8 / site.dt) * 0.9 else 0


def test_it_runs_on_the_common_physics():
    document = random_study(1, strategy={"name": "bands"})
    result = sizing.simulate(document)
    assert result.dispatch.battery_mw.tolist() == pytest.approx(plain.run_rule(document, plain_bands)[0])
    assert_physical(document, result)


@pytest.mark.slow
def test_it_is_tuned_compared_and_sized_in_other_processes():
    tunings = {tuning: {"name": "bands", "tuning": tuning, "iterations": 8} for tuning in ("none", "period", "daily")}
    document = year_study(strategy=tunings["period"], compare=tunings, search={"population": 4, "generations": 2})
    table = sizing.compare(document, overrides=FIXED).comparison
    assert table["capture"][1:].is_monotonic_increasing
    with joblib.parallel_config(backend="loky", n_jobs=2):
        elsewhere = sizing.run(document)
    assert elsewhere.evaluations.equals(sizing.run(document, jobs=1).evaluations)


def misspelt(step):
    return step.price


def forgetful(step):
    if step.soc > 0.5:
        return 1.0
    return None


def expert(step):
    return 0.0


def unbounded(step, level):
    return level


@pytest.mark.parametrize(
    ("function", "bounds", "words"),
    [
        (misspelt, {}, "sell_price"),
        (forgetful, {}, "every path"),
        (expert, {}, "built-in"),
        (unbounded, {}, "give level bounds"),
        (unbounded, {"level": (2, 1)}, r"\(low, high\)"),
        (unbounded, {"level": (0, 1), "other": (0, 1)}, "no parameter"),
    ],
)
def test_mistakes_are_named(function, bounds, words):
    with pytest.raises(sizing.InputError, match=words):
        sizing.strategy(**bounds)(function)


def test_a_wish_of_nan_is_refused():
    @sizing.strategy()
    def undefined(step):
        return 0.0 * step.soc / (step.soc - step.soc)

    with pytest.raises(sizing.InputError, match="NaN on 2024-01-01"):
        sizing.simulate(random_study(1, strategy={"name": "undefined"}))


def test_a_constant_from_another_module_is_part_of_the_strategy():
    settings = types.ModuleType("settings")

    def dear(step):
        return 1.0 if step.sell_price > settings.LEVEL else -1.0

    incomes = []
    for settings.LEVEL in (100, 10):
        sizing.strategy()(dear)
        incomes.append(sizing.simulate(study([5, 50], store=LOSSLESS, strategy={"name": "dear"})).summary["income"])
    assert incomes == [-55, 45]


@sizing.strategy()
def dearest_of_three(step):
    """The first store sells in each third step if none ahead is dearer. The second does the opposite."""
    step.memory[0] += 1
    is_time = step.memory[0] % 3 == 0 and step.sell_price >= step.sell_prices.max()
    is_known = (step.month, step.day, step.weekday) == (2, 3, 5)
    return 0.1 * is_time * is_known * (-1 if step.store else 1)


def test_memory_prices_ahead_the_date_and_several_stores():
    document = study(
        [9, 9, 5, 4, 1, 2, 3, 0, 7], start="2024-02-03", strategy={"name": "dearest_of_three", "window_h": 3}
    )
    document["storage"] = dict.fromkeys("ab", LOSSLESS | {"soc_initial": 0.5})
    steps = sizing.simulate(document).dispatch
    assert steps.a_mw.tolist() == (-steps.b_mw).tolist() == pytest.approx([0, 0, 0.1, 0, 0, 0, 0, 0, 0.1])


@sizing.strategy()
def at_the_limits(step):
    if step.hour >= 2:
        return -step.charge_limit_mw / 2
    return min(step.export_limit_mw, step.discharge_limit_mw, step.last_power_mw + step.ramp_mw / 2) / 2


def test_it_sees_the_limits_of_its_step():
    restrictions = {
        "grid": {"flow": "export", "limit_mw": series([9, 0.6, 9, 9])},
        "discharge": {"flow": "export", "on": "storage", "share": 0.8},
        "charge": {"flow": "import", "on": "storage", "limit_mw": series([9, 9, 0.4, 0.2])},
    }
    store = LOSSLESS | {"soc_initial": 0.5, "ramp_per_minute": 1 / 60}
    document = study([50] * 4, store=store, grid={"restrictions": restrictions}, strategy={"name": "at_the_limits"})
    assert sizing.simulate(document).dispatch.battery_mw.tolist() == pytest.approx([0.25, 0.3, -0.2, -0.1])


DAILY = {"name": "bands", "tuning": "daily", "iterations": 3}


def two_stores(load, **rest):
    price = 60 + 40 * np.sin(np.arange(len(load)) / 2)
    stores = {"a": LOSSLESS, "b": LOSSLESS | {"power_mw": 0.5}}
    return study(price - 5, buy=price, load=load, storage=stores, strategy=DAILY, **rest)


@pytest.mark.slow
def test_several_tuned_stores_on_a_forecast_that_is_right_do_what_they_do_without_one():
    load = np.random.default_rng(0).uniform(0, 2, 96)
    known, forecast = (sizing.simulate(two_stores(load, **rest)) for rest in ({}, {"forecast": {"load": series(load)}}))
    assert forecast.dispatch.equals(known.dispatch)


@pytest.mark.slow
@pytest.mark.parametrize("guess", ["yesterday", series(np.ones(96))], ids=["yesterday", "a series"])
def test_no_store_learns_the_days_load_from_the_store_before_it(guess):
    rng = np.random.default_rng(0)
    load, grid = rng.uniform(0, 2, 96), {"export_limit_mw": 0}
    other = np.append(load[:72], rng.uniform(0, 0.3, 24))
    one, two = (sizing.simulate(two_stores(each, grid=grid, forecast={"load": guess})) for each in (load, other))
    assert not one.dispatch.a_mw.equals(two.dispatch.a_mw)
    assert one.parameters.equals(two.parameters)


@pytest.mark.slow
@pytest.mark.parametrize("always", [("forecast", "ramp"), ("reserves", "coupled", "both sides")], ids=str)
@pytest.mark.parametrize("seed", range(8))
def test_several_stores_keep_every_limit_in_random_mixes(seed, always):
    document = random_mix(seed, always=("second store", "restrictions", *always))
    for strategy in ({"name": "bands"}, DAILY):
        result = sizing.simulate(document | {"strategy": strategy})
        assert_balanced_and_within_limits(document, result.dispatch, result.summary["step_minutes"] / 60)
        if "reserves" in document:
            assert_deliverable(document, result.dispatch, result.summary["step_minutes"] / 60)


@pytest.mark.slow
def test_a_file_of_strategies_serves_the_command_line_and_compiles_once(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import sizing\n@sizing.strategy(at=(0, 30))\ndef peek(step, at=0):\n"
        "    return min(step.sell_prices[int(at)], step.sell_prices.max())\n"
    )
    # Its check is then cached and its kernel is not, so numpy's functions are first compiled within the kernel.
    subprocess.run([sys.executable, "mine.py"], cwd=tmp_path, check=True)
    changes = ["--set", "strategy={name=peek}", "--set", "days=2", "--set", "finance="]

    def command(*words):
        return subprocess.run([sys.executable, "-m", "sizing", *words], cwd=tmp_path, capture_output=True, text=True)

    assert "--strategies FILE.py" in command("simulate", "household", *changes).stderr
    assert command("simulate", "household", *changes, "--strategies", "mine.py", "--out", "a").returncode == 0
    again = command("simulate", "a/study.toml", "--strategies", "mine.py", "--out", "b")
    assert (again.returncode, "Compiling" in again.stderr) == (0, False)
    too_far = command("simulate", "a/study.toml", "--strategies", "mine.py", "--set", "strategy.at=8")
    assert "reads past the end" in too_far.stderr
    (tmp_path / "mine.py").write_text("import sizing\n1 / 0\n")
    assert "line 2: ZeroDivisionError" in command("simulate", "a/study.toml", "--strategies", "mine.py").stderr
