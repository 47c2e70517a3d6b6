"""Which publisher's format a file is in.

A format supplies what its publisher's files leave unsaid:

- PVGIS is in UTC, and its stamps lie within their hour. Its column P is in W of the stated plant size. Its EPW files
  are in UTC too, whatever offset their header gives.
- NSRDB, TMY3, EPW and SolarAnywhere keep the fixed offset in their header. TMY3 and EPW stamp the end of a step.
- NASA POWER is in local solar time, unless its title says UTC.
- Open-Meteo has the offset in its title. Its stamps end the step for radiation, and start it for most other columns.
- The WIND Toolkit has the offset in "Data Timezone". Failing that, "Site Timezone" is taken, with a note. Its stamps
  lie within their step.
- SAM's .srw files, PVWatts and PVsyst hold a typical year in standard time. PVWatts states its plant size.
- In a file from renewables.ninja, "time" is UTC, and "electricity" is in kW of the stated capacity.
- AEMO is in UTC+10, and stamps the end of a step. Other markets have a column SETTLEMENTDATE too, so that column alone
  counts as AEMO's only in an Australian study.
- NESO's auction results are in UTC, and their clearing price is in GBP per MW and hour.
- EIA's hourly API, DWD and KNMI are in UTC. OMIE and Nord Pool are in Central European time.
- regelleistung.net is in German time, and its prices in EUR/MW are for a whole block.

The titles of the formats for weather and PV are read only in these ways, and are not searched for other clocks.
"""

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
