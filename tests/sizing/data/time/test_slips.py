import numpy as np
import pandas as pd
import pytest

from tests.sizing.data.cases import VALUES, hours, inspected, table


def test_an_extra_row_is_left_out_but_a_finer_step_is_not(tmp_path):
    times = hours(minutes=5).insert(2, pd.Timestamp("2024-06-13 00:07"))
    found = inspected(tmp_path, table("time,x", times, VALUES))
    assert (found["rows"], found["mean"]) == (48, pytest.approx(np.delete(VALUES[:49], 2).mean()))
    times = hours(150).append(hours(7, "2024-06-19 06:00", 30))
    assert inspected(tmp_path, table("time,x", times, VALUES))["step_minutes"] == 30


@pytest.mark.parametrize(("first", "place", "written"), [("2024-03-31", 8, "02:00"), ("2024-10-27", 12, "03:00")])
def test_the_step_after_a_change_of_clock_stamped_on_the_old_clock(first, place, written, tmp_path):
    times = list(hours(40, first, 15, "Europe/Berlin").strftime("%Y-%m-%d %H:%M"))
    times[place] = f"{first} {written}"
    found = inspected(tmp_path, table("time,x", times, VALUES))
    assert (found["rows"], found["mean"]) == (40, pytest.approx(VALUES[:40].mean()))
