"""Prices and demand from the Australian market operator, in market time."""

from sizing.data.formats.declaration import Format

FORMAT = Format(
    name="AEMO",
    sign=r"SETTLEMENTDATE",
    zone="+10:00",
    stamps="end",
    units={"RRP": "AUD/MWh", "TOTALDEMAND": "MW"},
)
