"""The one reader: files or a pandas Series to evenly spaced values in the file's own unit."""

import hashlib
import re
from datetime import timedelta, timezone, tzinfo
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from problems.base.errors import InputError
from problems.base.time_zones import zone_of
from sizing.data.containers.files import find_files, open_sheets, read_bytes
from sizing.data.formats.declaration import Format
from sizing.data.source import Source
from sizing.data.table import registers
from sizing.data.table.layout import NUMBER, TEXT, NoTable, find_layout
from sizing.data.table.parts import Part, from_pandas, from_sheet, joined
from sizing.data.table.time_columns import find_roles
from sizing.data.time import blocks, timeline
from sizing.data.time.gridding import Offsets, on_grid
from sizing.data.time.slips import follows_summer_time
from sizing.data.time.statements import STANDARD, StatedZone, codes_in_title
from sizing.data.time.timeline import Grid
from sizing.data.values.meters import energy_per_step
from sizing.data.values.missing import refuse_undeclared_code, without_codes
from sizing.data.values.units import OF_RESERVE, Unit, find_unit
from sizing.data.values.wind_headings import height_m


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
    rest: str | None  # a setting that adds the column or register in which the rest of the series lies
    header: list[str]
    format: Format
    facts: dict[str, float]
    record: dict[str, Any]  # where it came from
    notes: list[str]


def read(source: Source, site_zone: str | None, *, is_reserve: bool = False) -> Reading:
    """`site_zone` is assumed where neither the file, its format nor `source` says.

    Rows may be blocks of several hours if it `is_reserve`, or its unit says so.
    """
    try:
        return _read(source, site_zone, is_reserve)
    except MemoryError:
        raise InputError("the series does not fit into memory; split it by year, or save only its own column") from None


def _read(source: Source, site_zone: str | None, is_reserve: bool) -> Reading:
    notes: list[str] = []
    if isinstance(source.file, pd.Series):
        digest = hashlib.sha256(pd.util.hash_pandas_object(source.file).to_numpy().tobytes()).hexdigest()
        return _join([from_pandas(source.file)], "the Series", source, site_zone, {"sha256": digest}, notes, is_reserve)
    paths, parts, hashes = find_files(source.file), list[Part](), hashlib.sha256()
    for path in paths:
        raw = read_bytes(path)
        hashes.update(raw)
        sheets, found = open_sheets(path, raw, source, notes), len(parts)
        for sheet in sheets:
            try:
                parts.append(from_sheet(find_layout(sheet), source, notes))
            except NoTable:
                if sheet is sheets[-1] and len(parts) == found:
                    raise
                notes.append(f"{sheet.name.rpartition(', ')[2].capitalize()} holds no series and was left out.")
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
        _check_alike(part, first)
        if source.wind and height_m(part.heading) != height_m(first.heading):
            raise InputError(f"{part.place(0)}: the height of its wind speeds differs from that of {first.place(0)}")
        _check_declared_totals(part, source)
    sizes = np.cumsum([len(part.values) for part in parts])

    def locate(origin: int) -> tuple[Part, int]:
        at = int(np.searchsorted(sizes, origin, side="right"))
        return parts[at], origin - sizes[at] + len(parts[at].values)

    def place(origin: int) -> str:
        return Part.place(*locate(origin))

    known = first.layout.format if first.layout else Format()
    facts = known.read_facts(first.layout.preamble) if first.layout else {}
    stated = source.timezone or _stated_zone(parts, site_zone, notes) or known.zone
    if known.solar_time and stated in (None, STANDARD) and "longitude" in facts:
        facts["offset_h"] = round(facts["longitude"] / 15)
        notes.append(f"Its hours were read in local solar time, as UTC{facts['offset_h']:+g}.")
    if known.ending and re.search(known.ending, first.column):
        known = known._replace(stamps="end")
    if stated == STANDARD:
        stated, known = None, known._replace(zone=STANDARD)
    zone = zone_of(stated or site_zone or "UTC")
    heading_is_firm = first.zone is not None and not first.zone.is_loose
    if "offset_h" in facts and not source.timezone and not heading_is_firm:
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
        raise InputError(
            _explain([locate(origin) for origin in clash.origins], source, bool(stated or site_zone))
        ) from None
    except InputError as error:
        raise InputError(str(error) if ", row " in str(error) else f"{name}: {error}") from None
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
        rest=first.rest,
        header=first.layout.names if first.layout else [],
        format=known,
        facts=facts,
        record=record,
        notes=list(dict.fromkeys(notes)),
    )


def _stated_zone(parts: list[Part], site_zone: str | None, notes: list[str]) -> str | None:
    """What the headings or the title say, unless that is winter time and the stamps follow the site's summer time."""
    stated = parts[0].zone
    if stated is None or parts[0].wall_s is None or parts[0].offset_s is not None:
        return None
    if stated.is_loose:
        wall_s = np.concatenate([part.wall_s for part in parts if part.wall_s is not None])
        if site_zone and len(wall_s) > 1 and follows_summer_time(wall_s, zone_of(site_zone)):
            notes.append(f"The file names the zone {stated.name}, but its stamps change clock as in {site_zone}.")
            return None
        shown = "standard time" if stated.name == STANDARD else stated.name
        notes.append(f"The stamps were read in {shown}, as the file says; timezone in the series overrides that.")
    return stated.name


def _without_codes(part: Part, source: Source, notes: list[str]) -> Part:
    declared = codes_in_title(part.layout.title) if part.layout else ()
    values = without_codes(part.values, [*declared, *(source.missing or ())], notes)
    if source.missing != () and not source.weather:  # weather has ranges of its own, beyond which a value is a gap
        refuse_undeclared_code(values, part.place)
    return part._replace(values=values)


def _first_stamp_s(part: Part) -> int:
    return 0 if part.wall_s is None or not len(part.wall_s) else int(part.wall_s[0])


def _check_alike(part: Part, first: Part) -> None:
    def way_of_time(each: Part) -> tuple[bool, bool, bool, StatedZone | None]:
        return each.wall_s is None, each.offset_s is None, each.until_s is None, each.zone

    if part.unit and first.unit and not part.unit.agrees(first.unit):
        raise InputError(f"{part.place(0)}: its unit differs from that of {first.place(0)}")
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


def _explain(clash: list[tuple[Part, int]], source: Source, has_zone: bool) -> str:
    """Name what tells two rows of the same time apart."""
    (one, row), (other, other_row) = clash
    problem = f"{one.place(row)} and {other.place(other_row)} give different values for the same time"
    if one.layout and one.layout is other.layout:
        layout = one.layout
        if one.block is not None and one.block[row] != one.block[other_row]:
            return f"{problem}: it holds {one.block.max()} tables under one another. Choose one, such as block = 1"
        labels = [
            i
            for i, kind in enumerate(layout.kinds)
            if kind == TEXT or (kind == NUMBER and 1 < len(set(layout.texts(i))) < 9)
        ]
        lines, cells = layout.fetch(labels, {})
        at = np.searchsorted(lines, [one.lines[row], other.lines[other_row]])
        for i in sorted(labels, key=lambda i: layout.kinds[i] != TEXT):
            name = layout.names[i] or str(i + 1)
            if cells[i][at[0]] != cells[i][at[1]] and name != one.column:
                if not has_zone and any(word in name.lower() for word in ("repeat", "dst")):
                    return f"{problem}: {name} marks the hour that repeats when the clock falls back; name the timezone"
                texts, counts = np.unique(cells[i], return_counts=True)
                found = [each.decode() for each in texts[np.argsort(-counts, kind="stable")][:12]]
                time_columns = list(find_roles(layout, source).columns.values())
                both = registers.other_register(layout, i, found[0], time_columns)
                setting = both or f'where = {{ "{name}" = "{found[0]}" }}'
                verb = "Add those that take turns" if both else "Choose one"
                return f"{problem}: it holds a series for each {name} ({', '.join(found)}). {verb}: {setting}"
    if not has_zone and one.offset_s is None:
        return f"{problem}; if the clock falls back there, name the timezone"
    return f"{problem}; remove one, or choose among files and sheets with file and sheet"
