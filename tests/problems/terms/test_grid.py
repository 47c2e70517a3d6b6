import pytest

import sizing
from tests.cases import BEHIND_THE_METER, DAY, LOSSLESS, SCALED, SUN, ZONES, study


@pytest.mark.parametrize(
    "strategy", [*BEHIND_THE_METER, {"name": "expert"}, {"name": "ebroker", "tuning": "daily"}, {"name": "plan"}]
)
def test_charging_from_the_grid_and_selling_from_the_store_can_each_be_forbidden(strategy):
    """emhass 1035."""
    document = study(ZONES, pv=0.4 * SUN, load=0 * DAY + 0.2, store=LOSSLESS, strategy=strategy)
    steps = sizing.simulate(document, overrides={"grid.storage_may_import": False}).dispatch
    assert (-steps.battery_mw <= (steps.generation_mw - steps.load_mw).clip(lower=0) + 1e-9).all()
    result = sizing.simulate(document, overrides={"grid.storage_may_export": False})
    assert 0 < result.dispatch.battery_mw.max() <= 0.2 + 1e-9
    assert result.summary["bound_income"] < sizing.simulate(document).summary["bound_income"]


def test_a_larger_connection_is_bought_against_the_one_that_exists():
    grid = {"export_limit_mw": 0.9, "existing_export_limit_mw": 0.5, "capex_per_mw": 1000}
    grid |= {"import_limit_mw": 0.7, "existing_import_limit_mw": 0.5}
    result = sizing.simulate(study(0 * DAY + 50, pv=SUN, grid=grid, finance=SCALED))
    assert (result.summary["capex"], result.cashflow.income[1]) == pytest.approx((400, 365 * 6 * 0.4 * 50))
    assert sum(line["quantity"] * line["price"] for line in result.summary["costs"]) == pytest.approx(400)
