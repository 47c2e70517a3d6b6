"""PV output from weather, through pvlib's models.

The chain is Hay-Davies transposition with an albedo of 0.2, physical reflection loss, Faiman cell temperature, PVWatts
DC at −0.37 %/K, `losses`, and a PVWatts inverter of 96 % that clips at 1 / `dc_ac_ratio`. A tracker backtracks at a
ground cover of 0.35. Shading and snow are not modelled.

A file with GHI alone is split into direct and diffuse light by the Erbs model. Without wind speeds, 1 m/s is taken. A
note says so if the light is about half an hour or more out of step with the sun; `sun_shift.py` finds that.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC
from typing import Any

import numpy as np

from kernels.state import Floats
from problems.base.errors import InputError
from sizing.data.cells import plain
from sizing.data.containers.files import find_files, open_sheets, read_bytes
from sizing.data.formats.recognise import FORMATS
from sizing.data.reader import Reading, read
from sizing.data.source import WIND_M_PER_S, Source, Weather
from sizing.data.table.kinds import NoTable
from sizing.data.table.layout import Layout, find_layout
from sizing.data.time.zones import as_index
from sizing.data.values.units import Unit
from sizing.data.weather.sun_shift import centre_late_h, light_late_h

_GAMMA_PER_K, _INVERTER_EFFICIENCY, _ALBEDO, _GROUND_COVER = -0.0037, 0.96, 0.2, 0.35
_SHIFT_H = 0.4  # a shift of half an hour is found to about a tenth
_USUAL_WIND = 1.0  # m/s
_IN_PLANE = (("G(i)",), ("Gb(i)", "Gd(i)", "Gr(i)"))  # PVGIS's hourly files hold the light on a chosen plane
_BELIEVABLE = {"temp_air": (-70, 70), "wind_speed": WIND_M_PER_S}  # beyond these lie the marks for a missing value


def read_weather(source: Source, site_zone: str | None, *, dc: bool = False) -> Reading:
    """The file's reading, with output per unit of module power for its values."""
    assert source.weather is not None
    if dc and source.weather.dc_ac_ratio != Weather.model_fields["dc_ac_ratio"].default:
        raise InputError("weather.dc_ac_ratio: says the same as the generator's inverter_mw; keep one of the two")
    layout = _weather_layout(source)
    in_plane = next((group for group in _IN_PLANE if group[0] in layout.names), None)
    roles = {role: name for role, name in layout.format.weather.items() if _is_wanted(layout, role, name, in_plane)}
    stamps = source.stamps or ("end" if layout.format.ending else None)  # all columns go by the light's steps

    def column(name: str) -> Reading:
        return read(source.model_copy(update={"column": (name,), "stamps": stamps}), site_zone)

    readings = {role: column(name) for role, name in roles.items()}
    base, values = readings["temp_air"], {role: reading.grid.values for role, reading in readings.items()}
    if not {"latitude", "longitude"} <= base.facts.keys():
        raise InputError(f"{layout.sheet.name}: its header is damaged, and gives no place; fetch it again")
    if "wind_speed" in readings:
        values["wind_speed"] = values["wind_speed"] * _metres_a_second(readings["wind_speed"].unit)
    if in_plane:
        if source.weather.model_fields_set & {"tilt", "azimuth", "tracking"}:
            raise InputError(
                "this PVGIS file holds the irradiance on the plane chosen at download, "
                "so leave tilt, azimuth and tracking out"
            )
        values["poa"] = np.sum([column(name).grid.values for name in in_plane], axis=0)
    missing = np.zeros(len(base.grid.values), bool)
    for role, each in values.items():
        low, high = _BELIEVABLE.get(role, (-20, 2000))
        missing |= ~((each >= low) & (each <= high))
    known = {role: np.where(missing, 0.0, each) for role, each in values.items()}
    output, notes = _dc_output(known, base, source.weather)
    output = output if dc else _inverted(output, source.weather)
    return base._replace(
        grid=base.grid._replace(values=np.where(missing, np.nan, output)),
        column="weather",
        unit=None,
        notes=base.notes + notes,
    )


def _weather_layout(source: Source) -> Layout:
    path = find_files(source.file)[0] if isinstance(source.file, tuple) else None
    for sheet in open_sheets(path, read_bytes(path), source, []) if path else ():
        with suppress(NoTable):
            layout = find_layout(sheet)
            if layout.format.weather and {"latitude", "longitude"} <= layout.format.read_facts(layout.preamble).keys():
                if re.search(r"Irradiance.*\((MJ|kW)", layout.title):
                    raise InputError(
                        f"{path}: its irradiance is not in W/m²; download it for the renewable energy community"
                    )
                return layout
    known = ", ".join(each.name for each in FORMATS if each.weather)
    raise InputError(f"{path or 'a Series'}: weather needs a file with its header, in one of these formats: {known}")


def _is_wanted(layout: Layout, role: str, name: str, in_plane: tuple[str, ...] | None) -> bool:
    """Where the user picks the columns at download, those that can be estimated may be missing."""
    if in_plane and role in ("ghi", "dni", "dhi"):
        return False
    return role in ("ghi", "temp_air") or any(plain(name) in plain(each) for each in layout.names)


def _metres_a_second(unit: Unit | None) -> float:
    return float(unit.factor) if unit and unit.dimension == "speed" else 1.0


def _dc_output(weather: Mapping[str, Floats], base: Reading, array: Weather) -> tuple[Floats, list[str]]:
    """DC output per unit of module power, and any notes.

    Light on the plane is by Hay and Davies, less reflection. The cell temperature T in °C is by Faiman. Then, as in
    PVWatts, DC = light / 1000 W/m² · (1 − 0.0037·(T − 25)) · (1 − losses).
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
        if not {"dni", "dhi"} <= weather.keys():
            split = pvlib.irradiance.erbs(weather["ghi"], zenith, np.array(times.day_of_year))
            notes.append(
                "The file lacks direct or diffuse irradiance, so both were estimated from GHI by the Erbs model."
            )
            late_h = centre_late_h(weather["ghi"], zenith, times, facts)
            weather = {**weather, "dni": split["dni"], "dhi": split["dhi"]}
        else:
            late_h = light_late_h(weather, times, facts)
        if abs(late_h) >= _SHIFT_H:
            way = "later" if late_h > 0 else "earlier"
            notes.append(
                f"The file's irradiance comes {abs(late_h):.1f} h {way} than the sun at its own coordinates, which "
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
    if "wind_speed" not in weather:
        notes.append(f"The file has no wind speed, so the cells are cooled as at {_USUAL_WIND:g} m/s.")
    cell = pvlib.temperature.faiman(light, weather["temp_air"], weather.get("wind_speed", _USUAL_WIND))
    direct = pvlib.pvsystem.pvwatts_dc(useful, cell, 1.0, _GAMMA_PER_K) * (1 - array.losses)
    output: Floats = np.fmax(np.asarray(direct, dtype=float), 0.0)
    return output, notes


def _inverted(direct: Floats, array: Weather) -> Floats:
    """As PVWatts' inverter converts and clips it."""
    import pvlib

    rating = 1 / array.dc_ac_ratio / _INVERTER_EFFICIENCY
    return np.asarray(np.nan_to_num(pvlib.inverter.pvwatts(direct, rating, _INVERTER_EFFICIENCY)), dtype=float)


def _orientation(array: Weather, zenith: Floats, bearing: Floats, latitude: float) -> tuple[Any, Any]:
    import pvlib

    facing = (180.0 if latitude >= 0 else 0.0) if array.azimuth is None else array.azimuth
    if array.tracking == "fixed":
        if array.tilt is None:
            raise InputError("weather.tilt: is required for a fixed array")
        return array.tilt, facing
    turned = pvlib.tracking.singleaxis(zenith, bearing, array.tilt or 0.0, facing, max_angle=60, gcr=_GROUND_COVER)
    return np.nan_to_num(turned["surface_tilt"]), np.nan_to_num(turned["surface_azimuth"])
