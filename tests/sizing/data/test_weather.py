import pandas as pd
import pytest

import sizing
from tests.sizing.data.cases import hours, table


def epw(folder, place, late_h=0.0, comment=""):
    """A year of clear sky at 45° N, 8° E, in hours of UTC, with the light of each hour's 11th minute."""
    import pvlib

    times = hours(8760, "2023-01-01", zone="UTC")
    sky = pvlib.location.Location(45, 8).get_clearsky(
        times + pd.Timedelta(hours=0.18 - late_h), model="simplified_solis"
    )
    head = f"LOCATION,{place},250\nCOMMENTS 2,{comment}\nDATA PERIODS,1,1,Data,Sunday, 1/ 1,12/31"
    fixed = [[value] * 8760 for value in (0, "?", 15, 5, 50, 99_000, 0, 0, 300)]
    light = [sky[name].round(1).to_numpy() for name in ("ghi", "dni", "dhi")]
    rest = [[value] * 8760 for value in (0, 0, 0, 0, 180, 2)]
    path = folder / f"{len(list(folder.iterdir()))}.epw"
    path.write_text(table(head, times.year, times.month, times.day, times.hour + 1, *fixed, *light, *rest))
    return path


def output(path, azimuth):
    return sizing.inspect(path, overrides={"weather": {"tilt": 30, "azimuth": azimuth}})


def test_pvgis_writes_its_epw_files_in_utc(tmp_path):
    path = epw(tmp_path, "unknown,-,unknown,ECMWF/ERA,unknown,45.0,8.0,1", comment="Irradiance Time Offset (h):-0.82")
    east, west = output(path, 90), output(path, 270)
    assert east["mean"] == pytest.approx(west["mean"], rel=0.005)
    assert east["notes"] == []


@pytest.mark.parametrize(("late_h", "told"), [(-0.32, None), (0.18, "0.5 h later"), (-1.32, "1.0 h earlier")])
def test_light_that_is_out_of_step_with_the_sun_is_told(late_h, told, tmp_path):
    notes = " ".join(output(epw(tmp_path, "Town,-,ITA,TMY,1,45.0,8.0,0", late_h), 90)["notes"])
    assert told in notes if told else not notes
