import pytest

import sizing
from tests.cases import DAY, LOSSLESS, SUN, ZONES, series, study, trading, year_of


def test_trading_leaves_self_sufficiency_alone():
    summary = sizing.simulate(study(ZONES, pv=0.05 * SUN, load=0 * DAY + 0.1, store=LOSSLESS)).summary
    assert summary["import_mwh"] > summary["load_mwh"]
    assert summary["self_sufficiency"] == pytest.approx(6 * 0.05 / 2.4)


def test_self_sufficiency_follows_own_and_bought_energy_through_a_store():
    store = LOSSLESS | {"power_mw": 2}
    document = study([10, 10, 500], buy=[20, 30, 500], pv=[0, 0.5, 0], load=[0, 0, 2], store=store)
    assert sizing.simulate(document).summary["self_sufficiency"] == pytest.approx(0.25)


def test_unserved_share_is_the_worst_years():
    load = {"profile": series(year_of(0 * DAY + 1.0), zone="UTC"), "growth_per_year": 0.1}
    summary = sizing.simulate(trading(None) | {"load": load}, overrides={"grid.import_limit_mw": 2}).summary
    assert (summary["unserved_mwh"], summary["unserved_share"]) == pytest.approx((0, 1 - 2 / 1.1**9))
    assert summary["warnings"][0]["code"] == "unserved_load"
