"""Hourly observations of the Dutch weather service, whose hours count from 1 in UTC."""

from sizing.data.formats.declaration import Format, row_with

FORMAT = Format(name="KNMI", sign=row_with("#? ?STN", "YYYYMMDD", "HH"), zone="UTC")
