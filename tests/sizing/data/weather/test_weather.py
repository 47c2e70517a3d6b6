import pandas as pd
import pytest

import sizing
from tests.sizing.data.cases import hours, start_utc, table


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


@pytest.mark.slow
def test_pvgis_writes_its_epw_files_in_utc(tmp_path):
    path = epw(tmp_path, "unknown,-,unknown,ECMWF/ERA,unknown,45.0,8.0,1", comment="Irradiance Time Offset (h):-0.82")
    east, west = output(path, 90), output(path, 270)
    assert east["mean"] == pytest.approx(west["mean"], rel=0.005)
    assert east["notes"] == []


@pytest.mark.slow
@pytest.mark.parametrize(("late_h", "told"), [(-0.32, None), (0.18, "0.5 h later"), (-1.32, "1.0 h earlier")])
def test_light_that_is_out_of_step_with_the_sun_is_told(late_h, told, tmp_path):
    notes = " ".join(output(epw(tmp_path, "Town,-,ITA,TMY,1,45.0,8.0,0", late_h), 90)["notes"])
    assert told in notes if told else not notes


def published(folder, publisher, late_h=0.0):
    """Twenty clear days at 45° N, 15° E, each hour with the light of its middle."""
    import pvlib

    starts = hours(480, "2023-06-01", zone="UTC")
    middles = starts + pd.Timedelta(hours=0.5 - late_h)
    sky = pvlib.location.Location(45, 15).get_clearsky(middles, model="simplified_solis").round(1)
    light, air, local = (
        [sky[name].to_numpy() for name in ("ghi", "dni", "dhi")],
        [15] * 480,
        starts + pd.Timedelta(hours=1),
    )
    if publisher == "Open-Meteo":
        head = "latitude,longitude,elevation,utc_offset_seconds,timezone\n45.0,15.0,9,3600,CET\n\ntime,"
        head += "shortwave_radiation (W/m²),direct_normal_irradiance (W/m²),diffuse_radiation (W/m²),"
        text = table(
            head + "temperature_2m (°C),wind_speed_10m (km/h)", local + pd.Timedelta(hours=1), *light, air, [7.2] * 480
        )
    elif publisher == "SolarAnywhere":
        head = "0,Site,NA,1,45.0,15.0,9,Averaging Method: End of Period\nObservationTime(LST),"
        head += "Global Horizontal Irradiance (GHI) W/m2,Direct Normal Irradiance (DNI) W/m2,"
        head += "Diffuse Horizontal Irradiance (DIF) W/m2,AmbientTemperature (deg C),WindSpeed (m/s)"
        text = table(head, local + pd.Timedelta(hours=1), *light, air, [2] * 480)
    else:
        times = starts if publisher.endswith("UTC") else local
        head = f"NASA/POWER Hourly Data\nDates: June in {publisher[-3:]}\nLocation: Latitude 45 Longitude 15\n"
        head += "-END HEADER-\nYEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN,T2M,WS10M"
        text = table(head, times.year, times.month, times.day, times.hour, light[0], air, [2] * 480)
    (folder / "weather.csv").write_text(text, encoding="utf-8")
    return folder / "weather.csv"


def test_each_publishers_weather_gives_the_same_output(tmp_path):
    found = [output(published(tmp_path, name), 90) for name in ("Open-Meteo", "SolarAnywhere", "NASA UTC", "NASA LST")]
    assert {start_utc(each) for each in found} == {"01 00:00"}
    assert not any("than the sun" in note for each in found for note in each["notes"])
    means = [each["mean"] for each in found]
    assert (means[0], means[2]) == pytest.approx((means[1], means[3]))
    assert means[2] == pytest.approx(means[0], rel=0.03)  # by the Erbs model
    assert "1.0 h later" in " ".join(output(published(tmp_path, "NASA UTC", late_h=1), 90)["notes"])
