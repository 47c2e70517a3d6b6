"""Hourly weather from NASA's POWER project, which comes in local solar time unless UTC was asked for."""

from sizing.data.formats.declaration import NUMBER, Format, weather_columns

FORMAT = Format(
    name="NASA POWER",
    sign=r"NASA/POWER",
    stamps="start",
    solar_time=True,
    units=dict.fromkeys(("WS2M", "WS10M", "WS50M"), "m/s"),
    facts={"latitude": rf"Latitude\s+{NUMBER}", "longitude": rf"Longitude\s+{NUMBER}"},
    weather=weather_columns("ALLSKY_SFC_SW_DWN", "ALLSKY_SFC_SW_DNI", "ALLSKY_SFC_SW_DIFF", "T2M", "WS10M"),
)
