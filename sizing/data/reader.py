"""The one reader: files or a pandas Series to evenly spaced values in the file's own unit."""

import hashlib
import re
from datetime import timedelta, timezone, tzinfo
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from problems.base.errors import InputError
from problems.base.time_zones import zone_of
from problems.base.words import number_text
from sizing.data.containers.files import find_files, open_sheets, read_bytes
from sizing.data.formats.declaration import Format
from sizing.data.source import Source, setting
from sizing.data.table import clashes
from sizing.data.table.clock import borne_out, clock_of
from sizing.data.table.gaps import Cause, cause_of_gaps
from sizing.data.table.parts import Part, from_pandas, joined
from sizing.data.table.selection import file_parts
from sizing.data.table.turns import is_another_series
from sizing.data.time import blocks, timeline
from sizing.data.time.gridding import Offsets, on_grid
from sizing.data.time.timeline import Grid
from sizing.data.time.zone_names import OFFSETS_H, STANDARD
from sizing.data.values.meters import energy_per_step
from sizing.data.values.missing import codes_in_title, refuse_undeclared_code, without_codes
from sizing.data.values.units import OF_RESERVE, Unit, find_unit
from sizing.data.values.wind_headings import height_m

_MOST_OTHER_TIMES = 3  # that are tried


class Reading(NamedTuple):
    grid: Grid
    zone: tzinfo  # in which to show its times
    offsets: Offsets | None
    placed: bool  # whether its time zone is known
    assumed: bool  # whether that is the site's, since nothing else says
    typical: bool
    marks: str
    column: str
    heading: str  # the column's name, with what stands under it
    unit: Unit | None
    currency: str | None  # where the file names one apart from its unit
    key: str | int | None  # what finds its one column again
    cause: Cause | None  # of its gaps
    header: list[str]
    format: Format
    facts: dict[str, float]
    record: dict[str, Any]  # where it came from
    notes: list[str]


class _BadTimes(InputError):
    """The stamps make no series. Other columns of times may."""

    def __init__(self, problem: str, remedy: str, part: Part, *, is_slip: bool = False) -> None:
        super().__init__(f"{problem}. {remedy}" if remedy else problem)
        self.problem, self.part = problem, part
        self.is_slip = is_slip  # only a few stamps repeat


def read(source: Source, site_zone: str | None, *, is_reserve: bool = False) -> Reading:
    """`site_zone` is assumed where neither the file, its format nor `source` says.

    Rows may be blocks of several hours if it `is_reserve`, or its unit says so.
    """
    try:
        try:
            return _read(source, site_zone, is_reserve)
        except _BadTimes as error:
            return _by_other_times(error, source, site_zone, is_reserve)
    except MemoryError:
        raise InputError("the series does not fit into memory; split it by year, or save only its own column") from None


def _by_other_times(error: _BadTimes, source: Source, site_zone: str | None, is_reserve: bool) -> Reading:
    """Another column is offered only if it works. One with offsets leaves no doubt, and is taken with a note."""
    layout, roles = error.part.layout, error.part.roles
    for columns in roles.others[:_MOST_OTHER_TIMES] if layout and roles else ():
        assert layout is not None
        keys = [layout.key(column) for column in columns]
        try:
            reading = _read(source.model_copy(update={"time": tuple(map(str, keys))}), site_zone, is_reserve)
        except InputError:
            continue
        named = " and ".join(map(layout.label, columns))
        if error.is_slip and reading.offsets:
            note = f"The time was taken from {named}, since the other column of times repeats a stamp."
            return reading._replace(notes=[note, *reading.notes])
        choice = setting("time", keys[0] if len(keys) == 1 else keys)
        raise InputError(
            f"{error.problem}. The times in {named} have no such fault; to use them, set {choice}"
        ) from None
    raise InputError(str(error)) from None


def _read(source: Source, site_zone: str | None, is_reserve: bool) -> Reading:
    notes: list[str] = []
    if isinstance(source.file, pd.Series):
        digest = hashlib.sha256(pd.util.hash_pandas_object(source.file).to_numpy().tobytes()).hexdigest()
        return _join([from_pandas(source.file)], "the Series", source, site_zone, {"sha256": digest}, notes, is_reserve)
    paths, parts, hashes = find_files(source.file), list[Part](), hashlib.sha256()
    for path in paths:
        raw = read_bytes(path)
        hashes.update(raw)
        own = file_parts(open_sheets(path, raw, source, notes), source, notes)
        parts += [part._replace(file=path.as_posix()) for part in own]
    name = str(paths[0]) + (f" and {len(paths) - 1} more" if len(paths) > 1 else "")
    record = {"files": [path.name for path in paths], "sha256": hashes.hexdigest()}
    return _join(parts, name, source, site_zone, record, notes, is_reserve)


def _join(
    parts: list[Part],
    name: str,
    source: Source,
    site_zone: str | None,
    record: dict[str, Any],
    notes: list[str],
    is_reserve: bool,
) -> Reading:
    parts = sorted(map(_forwards, parts), key=_first_stamp_s)
    first = parts[0]
    for part in parts:
        _check_alike(part, first, is_by_block=bool(source.block))
        if source.wind and height_m(part.heading) != height_m(first.heading):
            raise InputError(f"{part.place(0)}: the height of its wind speeds differs from that of {first.place(0)}")
        _check_declared_totals(part, source)
    for asked in (asked for asked in first.unmet if all(asked in part.unmet for part in parts)):
        raise InputError(first.unmet[asked])
    sizes = np.cumsum([len(part.values) for part in parts])

    def locate(origin: int) -> tuple[Part, int]:
        at = int(np.searchsorted(sizes, origin, side="right"))
        return parts[at], origin - sizes[at] + len(parts[at].values)

    def place(origin: int) -> str:
        return Part.place(*locate(origin))

    said = clock_of(parts, source, site_zone, notes)
    known = borne_out(first, source.timezone or (said and said.name), site_zone, source, notes)
    facts = known.read_facts(first.layout.preamble) if first.layout else {}
    stated = source.timezone or (said and said.name) or known.zone
    if known.solar_time and stated in (None, STANDARD) and "longitude" in facts:
        facts["offset_h"] = round(facts["longitude"] / 15)
        notes.append(f"Its hours were read in local solar time, as UTC{facts['offset_h']:+g}.")
    if known.ending and re.search(known.ending, first.column):
        known = known._replace(stamps="end")
    if stated == STANDARD:
        stated, known = None, known._replace(zone=STANDARD)
    zone = zone_of(stated or site_zone or "UTC")
    is_firm = said is not None and not said.is_loose
    if "offset_h" in facts and not source.timezone and not is_firm:
        if abs(facts["offset_h"]) > OFFSETS_H[1]:
            raise InputError(
                f"{name}: gives {number_text(facts['offset_h'])} hours as its offset; {clashes.NAME_THE_ZONE}"
            )
        zone = timezone(timedelta(hours=facts["offset_h"]))
    parts = [_without_codes(part, source, notes) for part in parts]
    unit = next((part.unit for part in parts if part.unit), None)
    is_reserve |= any(each and each.dimension in OF_RESERVE for each in (unit, find_unit(source.unit or "")))
    stamped = joined(parts, known.stamps)
    try:
        if stamped.until_s is not None or (is_reserve and blocks.are_hours_apart(stamped)):
            local = zone_of(site_zone) if site_zone else zone
            grid, marks, offsets = blocks.on_blocks(stamped, zone, local, source, place, notes)
        else:
            grid, marks, offsets = on_grid(stamped, facts, zone, known.zone == STANDARD, source, place, notes)
    except timeline.Clash as clash:
        (one, row), (other, other_row) = map(locate, clash.origins)
        raise _BadTimes(
            f"{one.place(row)} and {other.place(other_row)} give different values for the same time",
            clashes.remedy(parts, one, row, other, other_row, source),
            one,
            is_slip=one.wall_s is not None and len(np.unique(one.wall_s)) > 0.9 * len(one.wall_s),
        ) from None
    except InputError as error:
        problem = str(error) if ", row " in str(error) else f"{name}: {error}"
        raise _BadTimes(problem, "", first) from None
    cause = cause_of_gaps(parts, grid, zone, source)
    if source.cumulative:
        grid = energy_per_step(grid, notes, share_over_gaps=source.gaps == "interpolate")
    own_zone = bool(stated or offsets or "offset_h" in facts)
    if site_zone:
        zone = zone_of(site_zone)
    elif offsets:
        zone = timezone(timedelta(seconds=int(offsets.offset_s[0])))
    return Reading(
        grid=grid,
        zone=zone,
        offsets=offsets,
        placed=own_zone or bool(site_zone),
        assumed=not own_zone and bool(site_zone),
        typical=stamped.typical,
        marks=marks,
        column=first.column,
        heading=first.heading,
        unit=unit,
        currency=first.currency,
        key=first.key if all(part.key == first.key for part in parts) else None,
        cause=cause,
        header=first.layout.names if first.layout else [],
        format=known,
        facts=facts,
        record=record,
        notes=list(dict.fromkeys(notes)),
    )


def _without_codes(part: Part, source: Source, notes: list[str]) -> Part:
    declared = codes_in_title(part.layout.title) if part.layout else ()
    values = without_codes(part.values, [*declared, *(source.missing or ())], notes)
    if source.missing != () and not source.weather:  # weather has ranges of its own, beyond which a value is a gap
        refuse_undeclared_code(values, part.place)
    return part._replace(values=values)


def _first_stamp_s(part: Part) -> int:
    return 0 if part.wall_s is None or not len(part.wall_s) else int(part.wall_s[0])


def _check_alike(part: Part, first: Part, *, is_by_block: bool) -> None:
    def way_of_time(each: Part) -> tuple[bool, bool, bool]:
        return each.wall_s is None, each.offset_s is None, each.until_s is None

    if part.unit and first.unit and not part.unit.agrees(first.unit):
        raise InputError(f"{part.place(0)}: its unit differs from that of {first.place(0)}")
    if is_by_block and is_another_series(part, first):
        raise InputError(
            f"{part.place(0)}: its block is another series than that of {first.place(0)}; put the tables in one order"
        )
    if way_of_time(part) != way_of_time(first):
        raise InputError(f"{part.place(0)}: its way of writing time differs from that of {first.place(0)}")


def _check_declared_totals(part: Part, source: Source) -> None:
    """It asks, and does not assume, since publishers also put that mark on energy per step."""
    if part.layout and part.layout.sheet.holds_totals and source.cumulative is None:
        raise InputError(
            f"{part.layout.sheet.name}: says that {part.column!r} is a meter's running total. "
            "Set cumulative = true, or false if each value is the energy of its own step"
        )


def _forwards(part: Part) -> Part:
    """Newest-first files are turned round, since order tells the two passes of a repeated hour apart."""
    if part.wall_s is None or np.count_nonzero(np.diff(part.wall_s) < 0) <= len(part.wall_s) / 2:
        return part
    return part.taking(slice(None, None, -1))
