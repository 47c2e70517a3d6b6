"""Hourly results of PVsyst, which dates a typical year 1990."""

from sizing.data.formats.declaration import Format

FORMAT = Format(name="PVsyst", sign=r"\APVSYST", zone="standard", stamps="start", typical=r"\n0?1\D0?1\D(19)?90\b")
