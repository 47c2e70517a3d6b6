"""Day-ahead prices of the Iberian market, which come without a header."""

from sizing.data.formats.declaration import Format

FORMAT = Format(
    name="OMIE",
    sign=r"\AMARGINALPDBC",
    zone="Europe/Madrid",
    header=("year", "month", "day", "period", "Portugal (EUR/MWh)", "Spain (EUR/MWh)"),
)
