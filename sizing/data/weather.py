"""PV output from weather, through pvlib's models."""

from collections.abc import Mapping
from datetime import UTC
from typing import Any

import numpy as np
import pandas as pd

from kernels.state import Floats
from problems.base.errors import InputError
from sizing.data.files import find_files, open_sheets, read_bytes
from sizing.data.layout import find_layout
from sizing.data.reader import Reading, read
from sizing.data.source import Source, Weather
from sizing.data.zones import as_index

_GAMMA_PER_K, _INVERTER_EFFICIENCY, _ALBEDO, _GROUND_COVER = -0.0037, 0.96, 0.2, 0.35
_SHIFT_H = 0.4  # a shift of half an hour is found to about a tenth
_IN_PLANE = (("G(i)",), ("Gb(i)", "Gd(i)", "Gr(i)"))  # PVGIS's hourly files hold the light on a chosen plane
_BELIEVABLE = {"temp_air": (-70, 70), "wind_speed": (0, 90)}  # beyond these lie the marks for a missing value


def read_weather(source: Source, site_zone: str | None) -> Reading:
    """The file's reading, with output per unit of module power for its values."""
    assert source.weather is not None

    def column(name: str) -> Reading:
        return read(source.model_copy(update={"column": (name,)}), site_zone)

    base = _any_column(source, site_zone)
    names, values = base.format.weather, {}
    in_plane = next((group for group in _IN_PLANE if group[0] in base.header), None)
    for role, name in names.items():
        if not (in_plane and role in ("ghi", "dni", "dhi")):
            values[role] = column(name).grid.values
    if in_plane:
        if source.weather.model_fields_set & {"tilt", "azimuth", "tracking"}:
            raise InputError(
                "this PVGIS file holds the light on the plane chosen "
                "at download, so leave tilt, azimuth and tracking out"
            )
        values["poa"] = np.sum([column(name).grid.values for name in in_plane], axis=0)
    missing = np.zeros(len(base.grid.values), bool)
    for role, each in values.items():
        low, high = _BELIEVABLE.get(role, (-20, 2000))
        missing |= ~((each >= low) & (each <= high))
    output, notes = _output({role: np.where(missing, 0.0, each) for role, each in values.items()}, base, source.weather)
    return base._replace(
        grid=base.grid._replace(values=np.where(missing, np.nan, output)),
        column="weather",
        unit=None,
        notes=base.notes + notes,
    )


def _any_column(source: Source, site_zone: str | None) -> Reading:
    path = find_files(source.file)[0] if isinstance(source.file, tuple) else None
    layout = find_layout(open_sheets(path, read_bytes(path), source, [])[0]) if path else None
    if (
        layout is None
        or not layout.format.weather
        or not {"latitude", "longitude"} <= layout.format.read_facts(layout.preamble).keys()
    ):
        raise InputError(f"{path or 'a Series'}: weather needs a PVGIS, NSRDB, TMY3 or EPW file with its header")
    return read(source.model_copy(update={"column": (layout.format.weather["temp_air"],)}), site_zone)


def _output(weather: Mapping[str, Floats], base: Reading, array: Weather) -> tuple[Floats, list[str]]:
    """AC output per unit of module power, and any notes.

    Light on the plane is by Hay and Davies, less reflection. The cell temperature T in °C is by Faiman. Then, as in
    PVWatts, DC = light / 1000 W/m² · (1 − 0.0037·(T − 25)) · (1 − losses), which the inverter converts and clips.
    """
    import pvlib

    grid, facts, notes = base.grid, base.facts, []
    light: Any = weather.get("poa")
    useful = light
    if light is None:
        within_s = facts["sun_h"] * 3600 % grid.step_s if "sun_h" in facts else grid.step_s / 2
        times = as_index(grid.start_s + round(within_s) + grid.step_s * np.arange(len(grid.values))).tz_localize(UTC)
        sun = pvlib.solarposition.get_solarposition(times, facts["latitude"], facts["longitude"])
        zenith, bearing = sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()
        if weather["ghi"][zenith > 98].sum() > 0.002 * weather["ghi"].sum():
            notes.append("The file has daylight while the sun is down at its own coordinates; check its timezone.")
        if abs(late_h := _light_late_h(weather, times, facts)) >= _SHIFT_H:
            way = "later" if late_h > 0 else "earlier"
            notes.append(
                f"The file's light comes {abs(late_h):.1f} h {way} than the sun at its own coordinates, which "
                "misstates any array that faces east or west; check its timezone and stamps."
            )
        tilt, azimuth = _orientation(array, zenith, bearing, facts["latitude"])
        beam, sky = np.maximum(weather["dni"], 0), np.maximum(weather["dhi"], 0)
        extra = pvlib.irradiance.get_extra_radiation(times).to_numpy()
        parts = pvlib.irradiance.get_total_irradiance(
            tilt,
            azimuth,
            zenith,
            bearing,
            beam,
            weather["ghi"],
            sky,
            dni_extra=extra,
            albedo=_ALBEDO,
            model="haydavies",
        )
        passing = pvlib.iam.physical(pvlib.irradiance.aoi(tilt, azimuth, zenith, bearing))
        light, useful = parts["poa_global"], parts["poa_direct"] * passing + parts["poa_diffuse"]
    cell = pvlib.temperature.faiman(light, weather["temp_air"], weather["wind_speed"])
    direct = pvlib.pvsystem.pvwatts_dc(useful, cell, 1.0, _GAMMA_PER_K) * (1 - array.losses)
    rating = 1 / array.dc_ac_ratio / _INVERTER_EFFICIENCY
    return np.nan_to_num(np.asarray(pvlib.inverter.pvwatts(direct, rating, _INVERTER_EFFICIENCY), dtype=float)), notes


def _light_late_h(weather: Mapping[str, Floats], times: pd.DatetimeIndex, facts: Mapping[str, float]) -> float:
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


def _orientation(array: Weather, zenith: Floats, bearing: Floats, latitude: float) -> tuple[Any, Any]:
    import pvlib

    facing = (180.0 if latitude >= 0 else 0.0) if array.azimuth is None else array.azimuth
    if array.tracking == "fixed":
        if array.tilt is None:
            raise InputError("weather.tilt: is required for a fixed array")
        return array.tilt, facing
    turned = pvlib.tracking.singleaxis(zenith, bearing, array.tilt or 0.0, facing, max_angle=60, gcr=_GROUND_COVER)
    return np.nan_to_num(turned["surface_tilt"]), np.nan_to_num(turned["surface_azimuth"])
