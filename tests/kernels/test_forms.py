"""A kernel's forms agree, and whatever a form leaves out leads to another."""

import numpy as np
import pytest

from kernels import features
from kernels.accounting.settlement import settle_span
from kernels.features import FULL, LEFT_OUT, ORDINARY, PLAIN, form_for, form_for_course, form_for_site, level_series
from kernels.runtime.forms import names_in
from kernels.state import STEADY, Site
from tests.cases import random_study, strategy_and_year
from tests.mixes import random_mix

ALWAYS_READ = {  # by every form
    *("generation_mw", "load_mw", "buy_price", "sell_price", "export_limit_mw", "import_limit_mw", "must_run"),
    *("hour", "day_starts", "month", "step_h", "unserved_penalty", "known_steps"),
    *("peak_at", "peaks"),  # or else only under a demand charge
    *("quota_at", "quota_share"),  # or by none
}
STRATEGIES = [
    {"name": "optimal"},
    {"name": "balancing"},
    {"name": "ebroker"},
    pytest.param({"name": "ebroker", "tuning": "period", "iterations": 2}, marks=pytest.mark.slow),
    pytest.param({"name": "economic"}, marks=pytest.mark.slow),
    {"name": "ebroker", "tuning": "daily"},
]


def dispatched(document, monkeypatch, least_form):
    with monkeypatch.context() as patch:
        patch.setattr(features, "LEFT_OUT", [LEFT_OUT[max(form, least_form)] for form in range(3)])
        strategy, year = strategy_and_year(document)
        strategy.dispatch(year)
        totals = settle_span(year.site, year.fleet.power_mw[0], np.empty(len(year.site.hour)))
    return np.concatenate((year.fleet.power_mw[0], year.fleet.soc[0], totals))


@pytest.mark.parametrize("strategy", STRATEGIES, ids=str)
@pytest.mark.parametrize("form", [ORDINARY, pytest.param(FULL, marks=pytest.mark.slow)])
def test_all_forms_agree_on_a_plain_study(strategy, form, monkeypatch):
    for seed in range(12):
        document = random_study(seed, strategy=strategy)
        _, year = strategy_and_year(document)
        assert form_for(year.site, year.fleet) == PLAIN
        plain, other = (dispatched(document, monkeypatch, each) for each in (PLAIN, form))
        np.testing.assert_allclose(plain, other, rtol=1e-12, atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("strategy", STRATEGIES, ids=str)
def test_the_form_that_a_mix_takes_agrees_with_the_full_one(strategy, monkeypatch):
    for seed in range(30):
        document = random_mix(seed, without=("second store", "reserves", "forecast", "scaled")) | {"strategy": strategy}
        chosen, full = (dispatched(document, monkeypatch, each) for each in (PLAIN, FULL))
        np.testing.assert_allclose(chosen, full, rtol=1e-12, atol=1e-9)


@pytest.mark.parametrize("name", sorted(set(Site._fields) - ALWAYS_READ))
def test_one_step_of_any_other_term_makes_a_site_ordinary(name):
    site = strategy_and_year(random_study(0))[1].site
    value = getattr(site, name)
    other = np.append(value[:-1], 0.5) if isinstance(value, np.ndarray) else False if value is True else 0.5
    assert form_for_site(site._replace(**{name: np.copy(value) if np.ndim(value) else value})) == PLAIN
    assert form_for_site(site._replace(**{name: other})) == ORDINARY


@pytest.mark.parametrize(
    ("change", "form"),
    [
        ({"self_discharge_per_day": 0.1}, ORDINARY),
        ({"max_cycles_per_year": 100}, ORDINARY),
        ({"max_cycles_per_day": 1}, ORDINARY),
        ({"ageing": {}}, ORDINARY),
        ({"summer": {"soc_min": 0.3, "soc_max": 0.6}}, ORDINARY),
        ({"charge_curve": [[0, 1], [1, 0.5]]}, ORDINARY),
        ({"ramp_per_minute": 0.001}, FULL),
    ],
    ids=str,
)
def test_a_stores_features_choose_the_form(change, form):
    document = random_study(0)
    document["storage"]["battery"] |= change
    _, year = strategy_and_year(document)
    assert form_for(year.site, year.fleet) == form


def test_any_limit_that_varies_makes_a_course_ordinary():
    assert form_for_course(STEADY._replace()) == PLAIN
    assert {form_for_course(STEADY._replace(**{name: np.ones(3)})) for name in STEADY._fields} == {ORDINARY}


def test_a_level_series_is_forgotten_with_its_array():
    series = level_series(5, 0.0)
    place = id(series)
    assert features.is_level(series, 0.0)
    assert not features.is_level(series, np.inf)
    del series
    assert place not in features._KNOWN_LEVELS


def test_a_kernel_has_no_form_for_a_switch_that_it_never_reads():
    assert "LOOKS_AHEAD" not in names_in(settle_span.function)
    assert settle_span.form(LEFT_OUT[ORDINARY]) is settle_span.form(LEFT_OUT[FULL])
    assert settle_span.form(LEFT_OUT[PLAIN]) is not settle_span.form(LEFT_OUT[FULL])
