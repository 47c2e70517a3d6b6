"""SolarAnywhere's weather. Its first row is like TMY3's, and goes on to say which part of a step is stamped."""

from sizing.data.formats.declaration import Format, cells_of_row, weather_columns

FORMAT = Format(
    name="SolarAnywhere",
    sign=r"\A\d+\t.*\nObservationTime\(LST\)",
    facts=cells_of_row(r"\A", offset_h=3, latitude=4, longitude=5),
    weather=weather_columns(
        "Global Horizontal Irradiance",
        "Direct Normal Irradiance",
        "Diffuse Horizontal Irradiance",
        "AmbientTemperature",
        "WindSpeed",
    ),
)
