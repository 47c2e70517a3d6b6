"""The one reader: files or a pandas Series to evenly spaced values in the file's own unit."""

import hashlib
from collections.abc import Callable
from datetime import UTC, timedelta, timezone, tzinfo
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from kernels.state import Ints
from problems.base.errors import InputError
from sizing.data import timeline
from sizing.data.files import find_files, open_sheets, read_bytes
from sizing.data.formats.declaration import Format
from sizing.data.layout import NUMBER, TEXT, NoTable, find_layout
from sizing.data.parts import Part, from_pandas, from_sheet
from sizing.data.source import Source
from sizing.data.timeline import DAY_S, HOUR_S, Grid, Rows
from sizing.data.units import Unit
from sizing.data.zones import as_index, standard, zone_of

_DUMMY_YEARS_S = {365: 978_307_200, 366: 946_684_800}  # 2001 and 2000


class Offsets(NamedTuple):
    """A file's own UTC offsets, and from when on each holds."""

    since_s: Ints
    offset_s: Ints


class Reading(NamedTuple):
    grid: Grid
    zone: tzinfo  # in which to show its times
    offsets: Offsets | None
    placed: bool  # whether its time zone is known
    assumed: bool  # whether that is the site's, since nothing else says
    typical: bool
    marks: str
    column: str
    unit: Unit | None
    header: list[str]
    format: Format
    facts: dict[str, float]
    record: dict[str, Any]  # where it came from
    notes: list[str]


def read(source: Source, site_zone: str | None) -> Reading:
    """`site_zone` is assumed where neither the file, its format nor `source` says."""
    notes: list[str] = []
    if isinstance(source.file, pd.Series):
        digest = hashlib.sha256(pd.util.hash_pandas_object(source.file).to_numpy().tobytes()).hexdigest()
        return _join([from_pandas(source.file)], "the Series", source, site_zone, {"sha256": digest}, notes)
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
    return _join(
        parts, name, source, site_zone, {"files": [path.name for path in paths], "sha256": hashes.hexdigest()}, notes
    )


def _join(
    parts: list[Part], name: str, source: Source, site_zone: str | None, record: dict[str, Any], notes: list[str]
) -> Reading:
    parts = sorted(map(_forwards, parts), key=_first_stamp_s)
    first = parts[0]
    for part in parts:
        _check_alike(part, first)
    sizes = np.cumsum([len(part.values) for part in parts])

    def locate(origin: int) -> tuple[Part, int]:
        at = int(np.searchsorted(sizes, origin, side="right"))
        return parts[at], origin - sizes[at] + len(parts[at].values)

    def place(origin: int) -> str:
        return Part.place(*locate(origin))

    known = first.layout.format if first.layout else Format()
    facts = known.read_facts(first.layout.preamble) if first.layout else {}
    stated = source.timezone or first.zone or (known.zone if known.zone != "standard" else None)
    zone = zone_of(stated or site_zone or "UTC")
    if "offset_h" in facts and not source.timezone:
        zone = timezone(timedelta(hours=facts["offset_h"]))
    typical = first.typical or first.wall_s is None
    try:
        grid, marks, offsets = _on_grid(parts, known, facts, zone, typical, source, place, notes)
    except timeline.Clash as clash:
        raise InputError(_explain([locate(origin) for origin in clash.origins], bool(stated or site_zone))) from None
    except InputError as error:
        raise InputError(str(error) if ", row " in str(error) else f"{name}: {error}") from None
    unit = next((part.unit for part in parts if part.unit), None)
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
        typical=typical,
        marks=marks,
        column=first.column,
        unit=unit,
        header=first.layout.names if first.layout else [],
        format=known,
        facts=facts,
        record=record,
        notes=list(dict.fromkeys(notes)),
    )


def _first_stamp_s(part: Part) -> int:
    return 0 if part.wall_s is None or not len(part.wall_s) else int(part.wall_s[0])


def _check_alike(part: Part, first: Part) -> None:
    def way_of_time(each: Part) -> tuple[bool, bool, str | None]:
        return each.wall_s is None, each.offset_s is None, each.zone

    if part.unit and first.unit and not part.unit.agrees(first.unit):
        raise InputError(f"{part.place(0)}: its unit differs from that of {first.place(0)}")
    if way_of_time(part) != way_of_time(first):
        raise InputError(f"{part.place(0)}: its way of writing time differs from that of {first.place(0)}")


def _forwards(part: Part) -> Part:
    """Newest-first files are turned round, since order tells the two passes of a repeated hour apart."""
    if part.wall_s is None or np.count_nonzero(np.diff(part.wall_s) < 0) <= len(part.wall_s) / 2:
        return part
    offset_s = None if part.offset_s is None else part.offset_s[::-1]
    counted = None if part.counted is None else part.counted[::-1]
    return part._replace(
        counted=counted, lines=part.lines[::-1], wall_s=part.wall_s[::-1], offset_s=offset_s, values=part.values[::-1]
    )


def _on_grid(
    parts: list[Part],
    known: Format,
    facts: dict[str, float],
    zone: tzinfo,
    typical: bool,
    source: Source,
    place: Callable[[int], str],
    notes: list[str],
) -> tuple[Grid, str, Offsets | None]:
    first, values = parts[0], np.concatenate([part.values for part in parts])
    if first.wall_s is None:
        length = next((days for days in _DUMMY_YEARS_S if len(values) and len(values) % (24 * days) == 0), None)
        if length is None or HOUR_S % (len(values) // (24 * length)):
            raise InputError(
                f"has no times that can be read, and its {len(values):,} "
                "values are no whole year (8,760, 8,784 or a multiple)"
            )
        wall_s = _DUMMY_YEARS_S[length] + np.arange(len(values)) * (length * DAY_S // len(values))
        notes.append("The values have no times, and were taken as one year from 1 January, 00:00 standard time.")
    else:
        wall_s = np.concatenate([part.wall_s for part in parts if part.wall_s is not None])
    offset_s = None
    if first.offset_s is not None:
        offset_s = np.concatenate([part.offset_s for part in parts if part.offset_s is not None])
    rows = Rows(wall_s, offset_s, values, np.arange(len(values)))
    step_s = timeline.usual_step_s(wall_s)
    has_stamps = first.counted is None and first.wall_s is not None
    marks = (source.stamps or known.stamps or first.marks) if has_stamps else "start"
    if marks == "within":
        facts["sun_h"] = facts.get("sun_h", 0.0) + wall_s[0] % step_s / HOUR_S
        rows, marks = rows._replace(wall_s=wall_s - wall_s % step_s), "start"
    elif step_s > 120 and np.isin(-wall_s % step_s, (1, 60)).all():
        rows, marks = rows._replace(wall_s=wall_s - wall_s % step_s), "start"
        notes.append("Stamps such as 00:59 were taken as the last moment of their step.")
    if marks != "start":
        rows = timeline.mend_midnights(rows, notes)
    ends = marks == "end" or (marks is None and timeline.marks_ends(rows, notes))
    offsets = None
    if offset_s is not None:
        utc_s = timeline.from_offsets(rows, notes)
        order = np.argsort(utc_s, kind="stable")
        own_s = (rows.wall_s - utc_s)[order]
        changes = np.flatnonzero(np.diff(own_s, prepend=own_s[0] + 1))
        offsets = Offsets(utc_s[order][changes] - ends * step_s, own_s[changes])
    else:
        if typical or known.zone == "standard":
            zone = standard(zone, 2023 if typical else as_index(wall_s[:1]).year[0])
        if first.counted is not None and source.clock != "standard":
            dated = [(part.counted, part.wall_s) for part in parts if part.wall_s is not None]
            days = np.concatenate([own_s // DAY_S if counted is None else counted for counted, own_s in dated])
            rows = rows._replace(wall_s=timeline.from_counting(rows.wall_s, days, zone))
        utc_s, rows = timeline.from_wall(rows, zone, source.clock, ends, notes)
    return timeline.regular(utc_s, rows, ends, place, UTC, notes), "end" if ends else "start", offsets


def _explain(clash: list[tuple[Part, int]], has_zone: bool) -> str:
    """Name what tells two rows of the same time apart."""
    (one, row), (other, other_row) = clash
    problem = f"{one.place(row)} and {other.place(other_row)} give different values for the same time"
    if one.layout and one.layout is other.layout:
        layout = one.layout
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
                found = [each.decode() for each in np.unique(cells[i])[:12]]
                return (
                    f"{problem}: it holds a series for each {name} ({', '.join(found)}). "
                    f'Choose one: where = {{ "{name}" = "{found[0]}" }}'
                )
    if not has_zone and one.offset_s is None:
        return f"{problem}; if the clock falls back there, name the timezone"
    return f"{problem}; remove one, or choose among files and sheets with file and sheet"
