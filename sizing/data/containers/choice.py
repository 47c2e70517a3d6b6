"""What a study's `column` asks for, where a container must know that before there is a table."""

from collections.abc import Sequence

from sizing.data.sheet import Sheet
from sizing.data.table.layout import Layout, find_layout


def words_of(value: str | Sequence[str] | None) -> list[str]:
    return [value] if isinstance(value, str) else list(value or ())


def header_layout(name: str, header: list[str]) -> Layout:
    """A stand-in table under `header`, so that a column is found by the reader's own rules."""
    rows = [header, *([f"2000-01-01T0{hour}:00Z", *["1"] * (len(header) - 1)] for hour in range(3))]
    return find_layout(Sheet(name, lambda: (list(row) for row in rows), ""))
