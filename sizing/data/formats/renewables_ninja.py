"""Output from renewables.ninja, which gives local time beside UTC."""

from sizing.data.formats.declaration import NUMBER, Format

FORMAT = Format(
    name="renewables.ninja",
    sign=r"Renewables\.ninja",
    zone="UTC",
    stamps="start",
    time=("time",),
    units={"electricity": "kW"},
    facts={"rated_kw": rf"capacity\W+{NUMBER}"},
)
