"""Hourly grid data from the US Energy Information Administration's API, in UTC unless its stamps have an offset."""

from sizing.data.formats.declaration import Format, row_with

FORMAT = Format(
    name="EIA",
    sign=row_with("period", "respondent|fromba|subba", r"value[^\t\n]*") + r"[\s\S]*\d-\d\dT\d\d\b",
    zone="UTC",
    has_own_title=False,
    note='EIA does not say in the file which end of its hour a stamp marks; if it is the end, set stamps = "end".',
)
