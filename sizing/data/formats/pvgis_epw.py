"""PVGIS's EPW files, whose hours are in UTC although their header gives the site's offset."""

from sizing.data.formats import epw
from sizing.data.formats.declaration import NUMBER, cells_of_row

FORMAT = epw.FORMAT._replace(
    name="PVGIS EPW",
    sign=r"\ALOCATION\t(?=unknown\t-\tunknown\t|[\s\S]*Irradiance Time Offset)[\s\S]*\nDATA PERIODS",
    zone="UTC",
    facts=cells_of_row(r"\A", latitude=6, longitude=7) | {"sun_h": rf"Irradiance Time Offset \(h\):\s*{NUMBER}"},
)
