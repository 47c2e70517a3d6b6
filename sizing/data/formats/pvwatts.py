"""Hourly results of NREL's PVWatts."""

from sizing.data.formats.declaration import NUMBER, Format

FORMAT = Format(
    name="PVWatts",
    sign=r"\APVWatts",
    zone="standard",
    stamps="start",
    facts={"rated_kw": rf"DC System Size \(kW\):?\s*{NUMBER}"},
)
