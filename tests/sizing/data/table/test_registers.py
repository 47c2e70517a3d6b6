import numpy as np
import pytest

import sizing
from tests.sizing.data.cases import VALUES, hours, inspected, table

TIMES = hours(73, "2024-10-26", zone="Europe/Berlin")  # with the repeated hour
IS_DAY = (TIMES.hour >= 7) & (TIMES.hour < 22)
USED = VALUES[:73]


def test_columns_that_take_turns_are_added_and_the_messages_say_so(tmp_path):
    text = table("time,high,low", TIMES, np.where(IS_DAY, USED, np.nan), np.where(IS_DAY, np.nan, USED))
    for keys in ({}, {"column": "high"}):
        with pytest.raises(sizing.InputError, match=r'column = \["high", "low"\]'):
            inspected(tmp_path, text, **keys)
    assert "to count them" in inspected(tmp_path, text, column="low", gaps="zero")["notes"][-1]
    found = inspected(tmp_path, text, column=["high", "low"])
    assert (found["rows"], found["mean"]) == (73, pytest.approx(USED.mean()))
    assert 'column = ["high", "low"]' in found["study_line"]


def test_a_blank_among_parts_that_stand_together_is_a_gap(tmp_path):
    text = table("time,L1,L2", TIMES, USED, np.where(np.arange(73) == 9, np.nan, USED))
    with pytest.raises(sizing.InputError, match="1 step without a value"):
        inspected(tmp_path, text, column=["L1", "L2"])
    with pytest.raises(sizing.InputError, match="cannot be added"):
        inspected(tmp_path, table("time,a (kW),b (kWh)", TIMES, USED, USED), column=[2, 3])


def test_registers_are_added_and_the_messages_say_so(tmp_path):
    names = [f"{way} {'Day' if is_day else 'Night'}" for is_day in IS_DAY for way in ("Offtake", "Injection")]
    text = table("time,Register,x", TIMES.repeat(2), names, np.column_stack((USED, 0 * USED + 1)).ravel())
    with pytest.raises(sizing.InputError, match=r'Register = \["Offtake Day", "Offtake Night"\]'):
        inspected(tmp_path, text, where={"Register": "Offtake Day"})
    found = inspected(tmp_path, text, where={"Register": ["Offtake Day", "Offtake Night"]})
    assert (found["rows"], found["mean"]) == (73, pytest.approx(USED.mean()))
    assert inspected(tmp_path, text, where={"Register": list(set(names))})["mean"] == pytest.approx(USED.mean() + 1)
    with pytest.raises(sizing.InputError, match="no row has Register = 'Offtake Nite'"):
        inspected(tmp_path, text, where={"Register": ["Offtake Day", "Offtake Nite"]})


def test_the_commonest_value_is_suggested(tmp_path):
    text = table("time,Zone,x", hours().append(hours(3)), ["West"] * 48 + ["East"] * 3, VALUES)
    with pytest.raises(sizing.InputError, match='Zone = "West"'):
        inspected(tmp_path, text)
