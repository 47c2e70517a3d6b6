"""Open-Meteo's weather. Its radiation is the mean of the step before the stamp, and all else is of the moment."""

from sizing.data.formats.declaration import Format, cells_of_row, weather_columns

FORMAT = Format(
    name="Open-Meteo",
    sign=r"\Alatitude\tlongitude\televation\tutc_offset_seconds",
    ending=r"(radiation|irradiance)(?!_instant)|precipitation|sunshine",
    facts=cells_of_row(r"\A.*\n", latitude=0, longitude=1),
    weather=weather_columns(
        "shortwave_radiation", "direct_normal_irradiance", "diffuse_radiation", "temperature_2m", "wind_speed_10m"
    ),
)
