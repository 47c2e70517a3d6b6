"""Each store loses a share of its own earnings."""

import pytest

import sizing
from tests.cases import DAY, LOSSLESS, SCALED, series, study

FAST = LOSSLESS | {"energy_mwh": 1, "power_mw": 1}  # each gains 100 for each MW on the prices below
SLOW = LOSSLESS | {"energy_mwh": 50, "power_mw": 0.1}


def two_stores(fast, slow, **rest):
    stores = {"fast": FAST | {"availability": fast}, "slow": SLOW | {"availability": slow}}
    return study([0, 100], **rest) | {"storage": stores}


@pytest.mark.parametrize(("fast", "slow"), [(0.5, 1), (1, 0.5), (0.9, 0.6), (0.8, 0.8)])
def test_a_stores_size_does_not_weigh_its_outages(fast, slow):
    summary = sizing.simulate(two_stores(fast, slow)).summary
    assert summary["income"] == pytest.approx(100 * fast + 10 * slow)
    assert summary["income"] + summary["outage_cost"] == pytest.approx(110)
    assert summary["bound_income"] >= summary["income"] - 1e-9


def test_three_stores_and_one_that_is_not_built():
    document = two_stores(0.5, 1)
    document["storage"] |= {
        "third": FAST | {"availability": 0.9},
        "none": FAST | {"energy_mwh": 0, "availability": 0.1},
    }
    assert sizing.simulate(document).summary["income"] == pytest.approx(50 + 10 + 90)


def test_each_loses_its_own_capacity_payment():
    document = two_stores(0.5, 1, contracts={"capacity": {"price_per_mw_year": 8760}})
    assert sizing.simulate(document).summary["income"] == pytest.approx(0.5 * (100 + 2) + (10 + 0.2))


def test_each_loses_its_own_intraday_trades():
    """They buy and sell on the day ahead, and undo both where the intraday prices lie the other way round."""
    document = two_stores(0.5, 1, intraday={"price": series([60, 40])})
    assert sizing.simulate(document).summary["income"] == pytest.approx(0.5 * 120 + 12)


def test_stores_that_shave_one_peak_share_the_saving_by_what_each_takes_off():
    grid = {"demand_charge_per_mw_month": 1000}
    document = two_stores(0.5, 1) | study([10] * 3, load=[0, 0, 5], grid=grid)
    summary = sizing.simulate(document).summary
    assert summary["income"] - summary["no_storage_income"] == pytest.approx(0.5 * 1000 + 100)


def test_a_store_that_is_out_serves_no_load():
    document = study(0 * DAY, load=1.0 + (DAY == 18), store=LOSSLESS | {"availability": 0.9}, finance=SCALED)
    changes = {"grid.import_limit_mw": 1.5, "load.unserved_cost_per_mwh": 1000}
    assert sizing.simulate(document, overrides=changes).cashflow["unserved"][1] == pytest.approx(0.9 * 365 * 500)


def test_a_store_that_is_out_does_not_wear():
    store = FAST | {"availability": 0.9, "wear_cost_per_mwh": 95}
    summary = sizing.simulate(study([0, 100], store=store)).summary
    assert (summary["income_after_wear"], summary["capture"]) == pytest.approx((0.9 * 5, 1))


def test_the_bound_holds_where_a_store_that_is_often_out_wears_at_a_loss():
    wishes = {"fast": series([-1, 1]), "slow": series([-0.1, 0.1])}
    document = two_stores(0.1, 1, strategy={"name": "schedule", "stores": wishes}, load=[0, 2])
    changes = {"storage.fast.wear_cost_per_mwh": 500, "grid.import_limit_mw": 1.1, "generation.pv.existing_mw": 0}
    summary = sizing.simulate(document, overrides=changes).summary
    assert summary["wear_cost"] == pytest.approx(0.1 * 500)
    assert summary["income_after_wear"] <= summary["bound_income"]
