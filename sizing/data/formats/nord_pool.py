"""Nord Pool's Elspot prices."""

from sizing.data.formats.declaration import Format

FORMAT = Format(name="Nord Pool", sign=r"\AElspot Prices", zone="Europe/Oslo")
