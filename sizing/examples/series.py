"""The series of the built-in examples: real weather that pvlib ships, and seeded prices."""

from collections.abc import Callable
from functools import cache
from importlib import resources
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from kernels.state import Floats
from problems.errors import InputError, nearest

_YEAR, _HOURS = 2023, 8760


@cache
def _pv(file: str = "723170TYA.CSV") -> Floats:
    """Output per unit of DC power in a typical year, by hour of standard time; by default at Greensboro, USA."""
    import pvlib

    weather, place = pvlib.iotools.read_tmy3(str(resources.files("pvlib") / "data" / file), coerce_year=_YEAR)
    weather.index = weather.index[0] + pd.to_timedelta(np.arange(_HOURS) - 0.5, unit="h")  # stamps end the hour
    sun = pvlib.solarposition.get_solarposition(weather.index, place["latitude"], place["longitude"])
    light = pvlib.irradiance.get_total_irradiance(
        30, 180, sun["apparent_zenith"], sun["azimuth"], weather["dni"], weather["ghi"], weather["dhi"]
    )["poa_global"]
    cell = pvlib.temperature.faiman(light, weather["temp_air"], weather["wind_speed"])
    return np.asarray(pvlib.inverter.pvwatts(pvlib.pvsystem.pvwatts_dc(light, cell, 0.9, -0.0037), 0.9).fillna(0.0))


def _bump(hour: Any, at: float, width: float) -> Floats:
    return np.asarray(np.exp(-0.5 * ((hour - at) / width) ** 2))


def _wander(rng: np.random.Generator, count: int, memory: float) -> Floats:
    """Noise of unit variance in which each value keeps `memory` of the one before."""
    kernel = memory ** np.arange(200) * np.sqrt(1 - memory**2)
    return np.convolve(rng.standard_normal(count + 199), kernel, mode="valid")


def _price() -> Floats:
    """A market with much solar power: a dip at noon that goes below 0 in spring, and an evening peak."""
    rng = np.random.default_rng(2023)
    hour, day = np.arange(_HOURS) % 24 + 0.5, np.arange(_HOURS) // 24
    level = (
        74 + 8 * np.cos(4 * np.pi * (day - 20) / 365) + 11 * _wander(rng, 365, 0.8)[day] - 12 * np.isin(day % 7, (0, 6))
    )
    peak = 50 * rng.lognormal(0, 0.45, 365)[day] * _bump(hour, 19.3, 1.7) + 14 * _bump(hour, 7, 1.4)
    dip = _pv() * (14 + 75 * _bump(day, 110, 25))
    return np.asarray(np.round(level + peak - 12 * _bump(hour, 3, 2.2) - dip + 6 * _wander(rng, _HOURS, 0.6), 2))


def _pv_north() -> Floats:
    """Sand Point, Alaska, which lies as far north as the Baltic coast; moved to central Europe's solar time."""
    return np.roll(_pv("703165TY.csv"), -2)


def _week(steps_an_hour: int) -> tuple[Any, Any, Any]:
    """Each step's hour, its day of the year, and whether that is a working day."""
    hours = (np.arange(_HOURS * steps_an_hour) + 0.5) / steps_an_hour
    day = (hours // 24).astype(int)
    return hours % 24, day, ~np.isin(day % 7, (0, 6))  # 2023 starts on a Sunday


def _office() -> Floats:
    """221 MWh a year, as at the research centre of Rafał et al."""
    (hour, day, working), rng = _week(4), np.random.default_rng(1)
    shape = 1 + 0.2 * np.cos(2 * np.pi * (day - 15) / 365) + 0.9 * working * _bump(hour, 12, 3.6)
    load = shape * np.exp(0.15 * _wander(rng, len(hour), 0.95))
    return np.asarray(load * 221 / (load.sum() / 4))


def _home() -> Floats:
    """4 MWh a year, with a morning and an evening peak."""
    (hour, day, working), rng = _week(1), np.random.default_rng(2)
    shape = 0.4 + 0.7 * _bump(hour, 7, 1.1) + 1.5 * _bump(hour, 19, 2.2) + 0.7 * ~working * _bump(hour, 13, 2.5)
    load = shape * (1 + 0.2 * np.cos(2 * np.pi * (day - 15) / 365)) * np.exp(0.4 * _wander(rng, len(hour), 0.4))
    return np.asarray(load * 4 / load.sum())


_PRICES, _LOAD = "The prices are synthetic.", "The load is synthetic."
_SERIES: dict[str, tuple[Callable[[], Floats], str | None]] = {
    "pv": (_pv, None),
    "pv_north": (_pv_north, None),
    "price": (_price, _PRICES),
    "office": (_office, _LOAD),
    "home": (_home, _LOAD),
}


def example_series(name: str, timezone: str) -> tuple["pd.Series[float]", str | None]:
    """A built-in series laid on 2023 in the time zone's standard time, and what its readers must be told."""
    if name not in _SERIES:
        raise InputError(f"there is no example series {name!r}; {nearest(name, _SERIES)}")
    make, caveat = _SERIES[name]
    values = make()
    start = pd.Timestamp(_YEAR, 1, 1, tzinfo=ZoneInfo(timezone))
    index = pd.date_range(start, periods=len(values), freq=pd.Timedelta(hours=_HOURS) / len(values))
    return pd.Series(values, index), caveat
