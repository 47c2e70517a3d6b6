"""Wind speeds from a file or a pandas Series, with their unit and their height.

Speeds may be in m/s, km/h, mph or knots. Without a unit they are read as m/s, and for a file a note says so. They
become output on the file's own steps, before gaps are filled or steps are averaged, since a power curve is far from
straight.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from problems.base.errors import InputError
from problems.base.words import number_text
from sizing.data.cells import plain
from sizing.data.containers.files import find_files, open_sheets, read_bytes
from sizing.data.reader import Reading, read
from sizing.data.source import Source
from sizing.data.table.kinds import NoTable
from sizing.data.table.layout import Layout, find_layout
from sizing.data.table.wind_columns import choose_column, speed_columns
from sizing.data.values.units import SPEED_UNITS, Unit, find_unit
from sizing.data.values.wind_headings import height_m, is_not_the_mean, is_something_else

_KNOWN_UNITS = ", ".join(SPEED_UNITS)


class Speeds(NamedTuple):
    reading: Reading  # in the file's own unit
    unit: Unit
    height_m: float


def read_speeds(source: Source, site_zone: str | None) -> Speeds:
    assert source.wind is not None
    notes: list[str] = []
    with_speeds = None if source.column else next(filter(speed_columns, _layouts(source)), None)
    if with_speeds and (column := choose_column(with_speeds, source.wind, notes)):
        source = source.model_copy(update={"column": (column,)})
    reading = read(source, site_zone)
    _check_is_speed(reading)
    if is_not_the_mean(reading.heading):
        notes.append(f"By its heading, {reading.heading!r} is not the mean speed that a power curve is made for.")
    unit = _unit(reading, source, notes)
    measured_m = _measured_height_m(reading, source, notes)
    return Speeds(reading._replace(notes=[*notes, *reading.notes]), unit, measured_m)


def _layouts(source: Source) -> Iterator[Layout]:
    """Of the first file's tables."""
    if isinstance(source.file, tuple):
        path = find_files(source.file)[0]
        for sheet in open_sheets(path, read_bytes(path), source, []):
            with suppress(NoTable):
                yield find_layout(sheet)


def _named(reading: Reading) -> str:
    if "files" not in reading.record:
        return "the Series"
    return str(reading.record["files"][0]) + (f", column {reading.column!r}" if reading.column else "")


def _check_is_speed(reading: Reading) -> None:
    others = [plain(name) for role, name in reading.format.weather.items() if role != "wind_speed"]
    if reading.unit and reading.unit.dimension != "speed":
        problem = f"is in {reading.unit.text}"
    elif is_something_else(reading.heading) or plain(reading.column) in others:
        problem = "holds something else by its heading"
    else:
        return
    raise InputError(f"wind: needs a column of wind speeds in one of {_KNOWN_UNITS}, and {_named(reading)} {problem}")


def _unit(reading: Reading, source: Source, notes: list[str]) -> Unit:
    stated = find_unit(source.unit or "m/s")
    if stated is None or stated.dimension != "speed":
        raise InputError(f"unit: must be the unit of the wind speeds, one of {_KNOWN_UNITS}, not {source.unit!r}")
    if reading.unit and source.unit and not stated.agrees(reading.unit):
        raise InputError(f"unit: says {source.unit}, but {_named(reading)} is in {reading.unit.text}; correct one")
    if not (reading.unit or source.unit) and "files" in reading.record:
        notes.append("Its wind speeds state no unit, and were read as m/s. If that is wrong, set unit.")
    return reading.unit or stated


def _measured_height_m(reading: Reading, source: Source, notes: list[str]) -> float:
    assert source.wind is not None
    given_m, own_m = source.wind.measured_height_m, height_m(reading.heading)
    if given_m and own_m and given_m != own_m:
        raise InputError(
            f"wind.measured_height_m: is {number_text(given_m)}, but {_named(reading)} is at {number_text(own_m)} m; "
            "leave it out, or choose another column"
        )
    if given_m:
        return given_m
    if own_m is None:
        raise InputError(
            f"wind.measured_height_m: is required, since {_named(reading)} does not state the height of its speeds"
        )
    notes.append(f"Its speeds are at {number_text(own_m)} m, as their heading says.")
    return own_m
