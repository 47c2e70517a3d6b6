"""How a dispatch is graded, and why it sometimes is not."""

import numpy as np
import pytest

import sizing
from problems.dispatch import bound
from tests.cases import DAY, LOSSLESS, SUN, ZONES, study

TIERS = {"tiers": [{"up_to_mwh": 1, "price_per_mwh": 100}, {"price_per_mwh": 200}]}
NETTED = {"grid.metering": "net_metering_kwh", "grid.buy_price": 100}
TABLE = {"storage.battery.discharge_efficiency": None, "storage.battery.discharge_efficiency_curve": [[0, 0.8], [1, 1]]}
TWO_STORES = {"storage.other": LOSSLESS, "grid.demand_charge_per_mw_month": 10}


def why_no_bound(changes, price=ZONES):
    document = study(price, pv=2 * SUN, load=0 * DAY + 0.2, store=LOSSLESS, strategy={"name": "balancing"})
    summary = sizing.simulate(document, overrides=changes).summary
    reasons = [note for note in summary["notes"] if note.startswith("There is no bound, because")]
    assert len(reasons) == (summary["bound_income"] is None)
    return "".join(reasons)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (TWO_STORES | {"bound": False}, "the study sets bound = false"),
        ({"grid.buy_price": {"zones": {"all": TIERS | {"when": "otherwise"}}}}, "the tariff has tiers"),
        ({"grid.minimum_bill_per_month": 1e6}, "the minimum bill is paid"),
        (NETTED, "credit lapses"),
        (NETTED | {"grid.true_up_price_per_mwh": 150}, "true_up_price_per_mwh is above"),
    ],
)
def test_a_missing_bound_has_its_own_reason(changes, words):
    assert words in why_no_bound(changes)


def test_an_efficiency_table_leaves_no_bound_only_where_a_loss_earns_money():
    assert not why_no_bound(TABLE)
    assert "as at a negative price" in why_no_bound(TABLE, ZONES - 30)


def test_a_programme_that_is_too_large_is_told_with_its_size(monkeypatch):
    assert not why_no_bound(TWO_STORES)
    monkeypatch.setattr(bound, "LARGEST_PROGRAMME", 40)
    assert "steps times stores is 48, and the limit is 40" in why_no_bound(TWO_STORES)


@pytest.mark.parametrize("short_mw", [0, 0.001, 0.5])
def test_load_that_nothing_could_serve_does_not_lower_the_grade(short_mw):
    """The store must keep its charge for the evening, when the price is lowest and selling at noon would pay more."""
    price, load = np.where(DAY == 12, 500, 100 - 50 * (DAY >= 18)), np.where(DAY == 18, 3 + short_mw, 0.5)
    document = study(price, load=load, store=LOSSLESS, grid={"import_limit_mw": 2})
    summary = sizing.simulate(document).summary
    assert (summary["unserved_mwh"], summary["capture"]) == pytest.approx((short_mw, 1))


def test_a_strategy_that_fails_more_load_is_not_graded_above_the_best():
    load = np.where((DAY >= 18) & (DAY < 21), 2.0, 0.5)
    document = study(ZONES, load=load, store=LOSSLESS, grid={"import_limit_mw": 1.5}, strategy={"name": "expert"})
    summary = sizing.simulate(document, overrides={"strategy.reserve_soc": 0, "strategy.margin": 0.9}).summary
    assert summary["unserved_mwh"] > 0
    assert summary["income_after_wear"] < summary["bound_income"]
