"""What publishers leave unsaid, declared for the few formats that need it."""

import re
from collections.abc import Mapping
from typing import Literal, NamedTuple

_NUMBER = r"(-?\d+(?:[.,]\d+)?)"
_CELL = r"[^\t\n]*\t"


class Format(NamedTuple):
    """Patterns are searched in a file's first rows, with tabs between the cells."""

    name: str = ""
    sign: str = ""  # the pattern that tells the format
    zone: str | None = None  # or "standard": the site's winter time, all year
    stamps: Literal["start", "end", "within"] | None = None
    typical: str | None = None  # the pattern that marks a dummy year
    header: tuple[str, ...] | None = None  # for a file that has none
    time: tuple[str, ...] | None = None
    units: Mapping[str, str] = {}  # by column
    facts: Mapping[str, str] = {}  # patterns for latitude, longitude, offset_h, rated_kw and sun_h
    weather: Mapping[str, str] = {}  # the columns of ghi, dni, dhi, temp_air and wind_speed

    def read_facts(self, text: str) -> dict[str, float]:
        found = {name: re.search(pattern, text, re.IGNORECASE) for name, pattern in self.facts.items()}
        return {name: float(each[1].replace(",", ".")) for name, each in found.items() if each}


def _weather(*columns: str) -> dict[str, str]:
    return dict(zip(("ghi", "dni", "dhi", "temp_air", "wind_speed"), columns, strict=True))


def _places(row: str, **places: int) -> dict[str, str]:
    """Patterns for cells of one row, counted from 0."""
    return {name: rf"{row}(?:{_CELL}){{{place}}}{_NUMBER}" for name, place in places.items()}


_EPW: tuple[str, ...] = (
    "year",
    "month",
    "day",
    "hour",
    "-",
    "flags",
    "dry bulb",
    "dew point",
    "humidity",
    "pressure",
    "etr",
    "etrn",
)
_EPW += (
    "infrared",
    "GHI",
    "DNI",
    "DHI",
    "gh lux",
    "dn lux",
    "dh lux",
    "zenith luminance",
    "wind direction",
    "wind speed",
)

FORMATS = (
    Format(
        "PVGIS",
        r"Latitude \(decimal degrees\)",
        "UTC",
        "within",
        units={"P": "W"},
        facts={
            "latitude": rf"Latitude \(decimal degrees\):\s*{_NUMBER}",
            "longitude": rf"Longitude \(decimal degrees\):\s*{_NUMBER}",
            "rated_kw": rf"\(kWp\):\s*{_NUMBER}",
            "sun_h": rf"Irradiance Time Offset \(h\):\s*{_NUMBER}",
        },
        weather=_weather("G(h)", "Gb(n)", "Gd(h)", "T2m", "WS10m"),
    ),
    Format(
        "NSRDB",
        r"\ASource\tLocation ID\tCity",
        stamps="within",
        facts=_places(r"\A.*\n", latitude=5, longitude=6, offset_h=7),
        weather=_weather("GHI", "DNI", "DHI", "Temperature", "Wind Speed"),
    ),
    Format(
        "TMY3",
        r"Date \(MM/DD/YYYY\)\tTime \(HH:MM\)\tETR",
        stamps="end",
        typical="",
        facts=_places(r"\A", offset_h=3, latitude=4, longitude=5),
        weather=_weather("GHI (W/m^2)", "DNI (W/m^2)", "DHI (W/m^2)", "Dry-bulb (C)", "Wspd (m/s)"),
    ),
    Format(
        "EPW",
        r"\ALOCATION\t[\s\S]*\nDATA PERIODS",
        header=_EPW,
        facts=_places(r"\A", latitude=6, longitude=7, offset_h=8),
        weather=_weather("GHI", "DNI", "DHI", "dry bulb", "wind speed"),
    ),
    Format("PVWatts", r"\APVWatts", "standard", "start", facts={"rated_kw": rf"DC System Size \(kW\):?\s*{_NUMBER}"}),
    Format("PVsyst", r"\APVSYST", "standard", "start", typical=r"\n0?1\D0?1\D(19)?90\b"),
    Format(
        "renewables.ninja",
        r"Renewables\.ninja",
        "UTC",
        "start",
        time=("time",),
        units={"electricity": "kW"},
        facts={"rated_kw": rf"capacity\W+{_NUMBER}"},
    ),
    Format("AEMO", r"SETTLEMENTDATE", "+10:00", "end", units={"RRP": "AUD/MWh", "TOTALDEMAND": "MW"}),
    Format(
        "OMIE",
        r"\AMARGINALPDBC",
        "Europe/Madrid",
        header=("year", "month", "day", "period", "Portugal (EUR/MWh)", "Spain (EUR/MWh)"),
    ),
    Format("Nord Pool", r"\AElspot Prices", "Europe/Oslo"),
)


def recognise(text: str) -> Format:
    return next((each for each in FORMATS if re.search(each.sign, text, re.IGNORECASE)), Format())
