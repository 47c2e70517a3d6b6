"""How far a weather file's light is out of step with the sun, in hours."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from kernels.state import Floats


def centre_late_h(ghi: Floats, zenith: Floats, times: pd.DatetimeIndex, facts: Mapping[str, float]) -> float:
    """With GHI alone: how far its centre lies after the sun's, on the clearest tenth of the days."""
    solar = times + pd.Timedelta(hours=facts["longitude"] / 15)
    steps = pd.DataFrame({"light": ghi, "sun": np.maximum(np.cos(np.radians(zenith)), 0.0)}, solar.normalize())
    turned = steps.mul(np.exp(2j * np.pi * np.array(solar.hour + solar.minute / 60) / 24), axis=0)
    days = steps.groupby(level=0).sum().query("sun > 0")
    clearness = days["light"] / days["sun"]
    clear = turned.loc[clearness.index[clearness >= clearness.quantile(0.9)]].sum()
    return float(np.angle(clear["light"] * np.conj(clear["sun"])) * 12 / np.pi)


def light_late_h(weather: Mapping[str, Floats], times: pd.DatetimeIndex, facts: Mapping[str, float]) -> float:
    """The delay of the light against the sun at which GHI = DHI + DNI·cos(zenith) holds best.

    Clouds change both sides alike, so cloudy afternoons do not look like a shift.
    """
    import pvlib

    lit = np.flatnonzero(weather["dni"] > 0)
    lit = lit[:: len(lit) // 5000 + 1]
    if not len(lit):
        return 0.0
    day, utc_h = np.array(times.day_of_year)[lit], np.array(times.hour + times.minute / 60)[lit]
    solar_h = utc_h + facts["longitude"] / 15 + pvlib.solarposition.equation_of_time_spencer71(day) / 60
    declination, latitude = pvlib.solarposition.declination_spencer71(day), np.radians(facts["latitude"])
    delays_h = np.arange(-120, 121)[:, None] / 10
    hour_angle = np.radians(15 * (solar_h - delays_h - 12))
    cosine = np.sin(latitude) * np.sin(declination) + np.cos(latitude) * np.cos(declination) * np.cos(hour_angle)
    beam = (weather["ghi"] - weather["dhi"])[lit]
    return float(delays_h[np.abs(weather["dni"][lit] * np.maximum(cosine, 0.0) - beam).sum(axis=1).argmin(), 0])
