"""The Joint Research Centre's PVGIS: hourly output, and typical years of weather."""

from sizing.data.formats.declaration import NUMBER, Format, weather_columns

FORMAT = Format(
    name="PVGIS",
    sign=r"Latitude \(decimal degrees\)",
    zone="UTC",
    stamps="within",
    units={"P": "W", "WS10m": "m/s"},
    facts={
        "latitude": rf"Latitude \(decimal degrees\):\s*{NUMBER}",
        "longitude": rf"Longitude \(decimal degrees\):\s*{NUMBER}",
        "rated_kw": rf"\(kWp\):\s*{NUMBER}",
        "sun_h": rf"Irradiance Time Offset \(h\):\s*{NUMBER}",
    },
    weather=weather_columns("G(h)", "Gb(n)", "Gd(h)", "T2m", "WS10m"),
)
