"""Typical meteorological years in NREL's third format."""

from sizing.data.formats.declaration import Format, cells_of_row, weather_columns

FORMAT = Format(
    name="TMY3",
    sign=r"Date \(MM/DD/YYYY\)\tTime \(HH:MM\)\tETR",
    stamps="end",
    typical="",
    facts=cells_of_row(r"\A", offset_h=3, latitude=4, longitude=5),
    weather=weather_columns("GHI (W/m^2)", "DNI (W/m^2)", "DHI (W/m^2)", "Dry-bulb (C)", "Wspd (m/s)"),
)
