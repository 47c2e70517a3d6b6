import numpy as np
import pytest

import sizing
from tests.cases import DAY, series, study


def note_on(cell, charge_h, discharge_h, depth=1.0, **ageing):
    """For one cycle a day, at steady powers."""
    power = np.select([charge_h > DAY, 24 - discharge_h <= DAY], [-depth / charge_h, depth / discharge_h], 0.0)
    store = {"energy_mwh": 1, "power_mw": 2, "charge_efficiency": 1, "discharge_efficiency": 1}
    document = study(0 * DAY + 50, store=store | {"ageing": {"cell": cell, **ageing}})
    result = sizing.simulate(document | {"strategy": {"name": "schedule", "stores": {"battery": series(power)}}})
    return "".join(note for note in result.summary["notes"] if "model was fitted" in note)


@pytest.mark.parametrize(("cell", "charge_h", "depth"), [("lfp", 2, 1), ("lfp", 2, 0.8), ("nmc", 1, 1)])
def test_use_within_the_fitted_range_has_no_note(cell, charge_h, depth):
    assert not note_on(cell, charge_h, 1, depth)


def test_each_way_out_of_the_fitted_range_is_told_alone():
    assert "In the first year, 100 % of its charging is faster than 0.65 C. " in note_on("lfp", 1, 2)
    assert "In the first year, 100 % of its discharge is on days with a depth of discharge below 80 %. " in note_on(
        "lfp", 2, 2, 0.5
    )
    assert "In the first year, 100 % of the time it is outside 10 to 45 °C. " in note_on("nmc", 2, 2, temperature_c=5)
    cold_nights = series(np.where(DAY < 6, 0, 20))
    assert "In the first year, 25 % of the time" in note_on("lfp", 2, 2, temperature_c=cold_nights)
