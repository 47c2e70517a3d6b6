"""EnergyPlus weather files, which name none of their columns."""

from sizing.data.formats.declaration import Format, cells_of_row, weather_columns

FORMAT = Format(
    name="EPW",
    sign=r"\ALOCATION\t[\s\S]*\nDATA PERIODS",
    header=(
        *("year", "month", "day", "hour", "-", "flags"),
        *("dry bulb", "dew point", "humidity", "pressure"),
        *("etr", "etrn", "infrared", "GHI", "DNI", "DHI"),
        *("gh lux", "dn lux", "dh lux", "zenith luminance"),
        *("wind direction", "wind speed"),
    ),
    units={"wind speed": "m/s"},
    facts=cells_of_row(r"\A", latitude=6, longitude=7, offset_h=8),
    weather=weather_columns("GHI", "DNI", "DHI", "dry bulb", "wind speed"),
)
