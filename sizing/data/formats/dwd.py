"""Observations of the German weather service, whose stamps are in UTC."""

from sizing.data.formats.declaration import Format, row_with

FORMAT = Format(name="DWD", sign=row_with("STATIONS_ID", "MESS_DATUM"), zone="UTC", has_own_title=False)
