"""Which publisher's format a file is in."""

import re

from sizing.data.formats import (
    aemo,
    dwd,
    eia,
    epw,
    knmi,
    nasa_power,
    neso,
    nord_pool,
    nsrdb,
    omie,
    open_meteo,
    pvgis,
    pvgis_epw,
    pvsyst,
    pvwatts,
    regelleistung,
    renewables_ninja,
    solaranywhere,
    srw,
    tmy3,
    wind_toolkit,
)
from sizing.data.formats.declaration import Format

FORMATS = (
    srw.FORMAT,
    wind_toolkit.FORMAT,
    pvgis.FORMAT,
    nsrdb.FORMAT,
    tmy3.FORMAT,
    pvgis_epw.FORMAT,
    epw.FORMAT,
    open_meteo.FORMAT,
    nasa_power.FORMAT,
    solaranywhere.FORMAT,
    pvwatts.FORMAT,
    pvsyst.FORMAT,
    renewables_ninja.FORMAT,
    aemo.FORMAT,
    aemo.EXTRACT,
    neso.FORMAT,
    neso.UNTIL_2023,
    eia.FORMAT,
    dwd.FORMAT,
    knmi.FORMAT,
    omie.FORMAT,
    nord_pool.FORMAT,
    regelleistung.FCR,
    regelleistung.FRR,
)


def recognise(text: str) -> Format:
    """The first whose sign is in a file's first rows, or else a format that declares nothing."""
    return next((each for each in FORMATS if re.search(each.sign, text, re.IGNORECASE)), Format())
