import numpy as np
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


@pytest.mark.parametrize(("size_mwh", "is_enough"), [(1.2, False), (1.3, True)])
def test_a_store_serves_the_evening_until_its_cells_have_faded_too_far(size_mwh, is_enough):
    """Two hours 0.5 MW above the import limit need 1 / 0.95 MWh of capacity."""
    load = {"profile": series(np.tile(np.where((DAY >= 18) & (DAY < 20), 1.5, 0.5), 365), start="2023-01-01")}
    store = {"energy_mwh": size_mwh, "power_mw": 1, "ageing": {"loss_per_cycle": 4e-5}}
    document = {"grid": {"buy_price": 100, "import_limit_mw": 1}, "load": load, "storage": {"b": store}}
    result = sizing.simulate(document | {"finance": {"years": 15, "discount_rate": 0}})
    assert (result.years["storage.b.health"].min() * size_mwh * 0.95 > 1) == is_enough
    assert (result.summary["unserved_share"] == 0) == is_enough
