import numpy as np
import pytest

import sizing
from tests.sizing.data.cases import VALUES, hours, inspected, table


def prices(*odd, title=""):
    values = VALUES[:48] * 20 - 30
    values[10 : 10 + len(odd)] = odd
    return table(f"{title}time,Price (EUR/MWh)", hours(), values)


@pytest.mark.parametrize("codes", [[-999], [-9999] * 6, [9999], [999.9] * 3, [65_535]])
def test_an_undeclared_code_is_refused_by_name(codes, tmp_path):
    with pytest.raises(sizing.InputError, match=f"row 12: {codes[0]} appears .* missing = {codes[0]}"):
        inspected(tmp_path, prices(*codes))
    found = inspected(tmp_path, prices(*codes), missing=codes[0], gaps="interpolate")
    assert -30 < found["min"] < found["max"] < 150
    assert codes[0] in map(inspected(tmp_path, prices(*codes), missing=[]).get, ("min", "max"))


@pytest.mark.parametrize(
    "real", [[-500] * 4, [-1000], [9000, 9000], [17_500], [999], [4000, 9999], [-400, -999], [-99]]
)
def test_real_spikes_and_floors_pass(real, tmp_path):
    assert real[-1] in map(inspected(tmp_path, prices(*real)).get, ("min", "max"))


@pytest.mark.parametrize("title", ["Value for missing data: -888", "# no data = -888", "_FillValue -888.0"])
def test_a_declared_code_is_a_gap(title, tmp_path):
    with pytest.raises(sizing.InputError, match="2 steps without a value"):
        inspected(tmp_path, prices(-888, -888, title=f"{title}\n"))


def test_blank_nights_are_zeros_but_blank_days_are_trimmed(tmp_path):
    values = np.where(np.abs(np.arange(96) % 24 - 12) < 6, 2.0, np.nan)
    assert inspected(tmp_path, table("time,P (kW)", hours(96), values), gaps="zero")["rows"] == 96
    values[48:] = np.nan
    assert inspected(tmp_path, table("time,P (kW)", hours(96), values), gaps="zero")["rows"] < 48
