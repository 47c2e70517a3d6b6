"""Weather from the National Solar Radiation Database."""

from sizing.data.formats.declaration import Format, cells_of_row, weather_columns

FORMAT = Format(
    name="NSRDB",
    sign=r"\ASource\tLocation ID\tCity",
    stamps="within",
    units={"Wind Speed": "m/s"},
    facts=cells_of_row(r"\A.*\n", latitude=5, longitude=6, offset_h=7),
    weather=weather_columns("GHI", "DNI", "DHI", "Temperature", "Wind Speed"),
)
