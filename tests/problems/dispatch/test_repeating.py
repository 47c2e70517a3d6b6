"""Short data that stands for a year."""

import numpy as np
import pytest

import sizing
from tests.cases import (
    BEHIND_THE_METER,
    DAY,
    LOSSLESS,
    SCALED,
    SUN,
    ZONES,
    study,
)


@pytest.mark.parametrize("start", ["2024-01-08", "2024-01-26", "2024-01-31"])
@pytest.mark.parametrize("days", [2, 7, 50])
def test_short_data_saves_twelve_demand_charges_wherever_it_starts(start, days):
    load, grid = np.tile(np.where(DAY == 18, 2.0, 1.0), days), {"demand_charge_per_mw_month": 1000}
    store = LOSSLESS | {"power_mw": 0.5}
    document = study(0 * load + 100, load=load, store=store, grid=grid, start=start, finance=SCALED)
    assert sizing.simulate(document).cashflow.income[1] == pytest.approx(12 * 0.5 * 1000)


@pytest.mark.parametrize("strategy", BEHIND_THE_METER)
def test_a_typical_day_carries_its_energy_over_midnight(strategy):
    """PyPSA 1200. All the load is before sunrise."""
    document = study(0 * DAY, buy=0 * DAY + 200, pv=SUN, load=1.0 * (DAY < 2), store=LOSSLESS, finance=SCALED)
    result = sizing.simulate(document | {"strategy": strategy})
    assert result.cashflow.income[1] == pytest.approx(365 * 2 * 200)
    assert (result.summary["capture"], result.summary["self_sufficiency"]) == pytest.approx((1, 1))
    assert len(result.dispatch) == 24


def test_a_typical_day_keeps_a_cycle_limit():
    document = study(ZONES, store=LOSSLESS | {"max_cycles_per_year": 73}, finance=SCALED)
    assert sizing.simulate(document).cashflow.income[1] == pytest.approx(73 * 2 * 100)
    for strategy in ({"name": "expert"}, {"name": "optimal", "horizon_h": 36}):
        cycles = sizing.simulate(document | {"strategy": strategy}).summary["storage"]["battery"]["cycles"]
        assert 0.19 < cycles <= 0.2 + 1e-9


def test_the_first_charge_is_not_scaled_up_to_a_year():
    finance = {"years": 10, "discount_rate": 0, "scale_to_year": True}
    document = study([100] * 24, store=LOSSLESS | {"soc_initial": 1}, finance=finance)
    for name in ("optimal", "expert", "economic"):
        assert sizing.simulate(document | {"strategy": {"name": name}}).summary["npv"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("strategy", [{"name": "optimal"}, {"name": "optimal", "horizon_h": 24}, {"name": "economic"}])
@pytest.mark.parametrize("stores", [1, 2])
def test_data_that_repeats_at_noon_has_one_limit_for_the_day_that_it_cuts(strategy, stores):
    """Each half of the day could fill and empty the store, which may do so only once."""
    price, store = np.tile([10] * 6 + [110] * 6, 2), LOSSLESS | {"max_cycles_per_day": 1}
    document = study(price, start="2024-01-01 12:00", finance=SCALED, strategy=strategy)
    result = sizing.simulate(document | {"storage": {f"store{k}": store for k in range(stores)}})
    best = stores * 365 * 200
    assert 365 * result.summary["bound_income"] == pytest.approx(best)
    assert result.cashflow.income[1] <= best * (1 + 1e-9)
    assert result.cashflow.income[1] == pytest.approx(best) or strategy != {"name": "optimal"}
