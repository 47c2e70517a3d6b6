import numpy as np
import pytest

import sizing
from tests.sizing.data.cases import VALUES, hours, inspected, start_utc, table

USED = VALUES[:48]
TOTAL = np.append(0, USED.cumsum())


def meter(totals, head="time,Import (kWh)"):
    return table(head, hours(len(totals)), np.round(totals, 2))


@pytest.mark.parametrize(
    ("totals", "told"),
    [
        (4200 + TOTAL, None),
        ((99_900 + TOTAL) % 100_000, "rolls over once"),
        (np.append(4200 + TOTAL[:25], TOTAL[25:] - TOTAL[24]), "starts again from zero once"),
    ],
)
def test_a_running_total_is_refused_and_then_read_step_by_step(totals, told, tmp_path):
    with pytest.raises(sizing.InputError, match="cumulative = true"):
        inspected(tmp_path, meter(totals))
    found = inspected(tmp_path, meter(totals), cumulative=True)
    assert (found["rows"], start_utc(found)) == (48, "12 22:00")
    assert (found["mean"], found["max"]) == pytest.approx((USED.mean(), USED.max()))
    assert found["notes"] == [f"The running total {told}."] * bool(told)


@pytest.mark.parametrize("bad", [0, np.nan])
def test_the_energy_over_a_lost_reading_is_a_gap_or_shared(bad, tmp_path):
    totals = 4200 + TOTAL
    totals[20:22] = bad
    with pytest.raises(sizing.InputError, match="3 steps without a value"):
        inspected(tmp_path, meter(totals), cumulative=True)
    assert inspected(tmp_path, meter(totals), cumulative=True, gaps="interpolate")["mean"] == pytest.approx(USED.mean())


def test_a_new_meter_leaves_a_gap(tmp_path):
    with pytest.raises(sizing.InputError, match="1 step without a value"):
        inspected(tmp_path, meter(TOTAL + np.where(np.arange(49) < 25, 4200, 3000)), cumulative=True)


def test_other_series_that_only_rise(tmp_path):
    assert inspected(tmp_path, meter(TOTAL), cumulative=False)["mean"] == pytest.approx(TOTAL.mean())
    assert "values only rise" in inspected(tmp_path, meter(TOTAL, "time,P (kW)"))["notes"][0]
    with pytest.raises(sizing.InputError, match="running total of energy"):
        inspected(tmp_path, meter(TOTAL, "time,P (kW)"), cumulative=True)
