"""The one reader: files or a pandas Series to evenly spaced values in the file's own unit."""

import hashlib
import re
from collections.abc import Callable
from datetime import UTC, timedelta, timezone, tzinfo
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from kernels.state import Floats, Ints
from problems.errors import InputError
from sizing.data import timeline
from sizing.data.cells import Cells, plain, to_cells
from sizing.data.files import find_files, open_sheets, read_bytes
from sizing.data.formats import Format
from sizing.data.layout import EMPTY, NUMBER, TEXT, Layout, NoTable, find_layout
from sizing.data.numbers import decimal_marks, is_number, to_numbers
from sizing.data.source import Source
from sizing.data.timeline import DAY_S, HOUR_S, Grid, Rows
from sizing.data.timing import Roles, find_roles, read_times
from sizing.data.units import Unit, find_unit
from sizing.data.zones import as_index, as_seconds, standard, zone_of

_HEADER_ZONES = {
    r"\bcet ?/ ?cest\b|\bmez ?/ ?mesz\b": "Europe/Brussels",
    r"\beet ?/ ?eest\b": "Europe/Helsinki",
    r"\bwet ?/ ?west\b": "Europe/Lisbon",
}
_DUMMY_YEARS_S = {365: 978_307_200, 366: 946_684_800}  # 2001 and 2000


class Reading(NamedTuple):
    grid: Grid
    zone: tzinfo  # in which to show its times
    offsets: tuple[Ints, Ints] | None  # from when on each of its own UTC offsets holds
    placed: bool  # whether its time zone is known
    typical: bool
    marks: str
    column: str
    unit: Unit | None
    header: list[str]
    format: Format
    facts: dict[str, float]
    record: dict[str, Any]  # where it came from
    notes: list[str]


class Part(NamedTuple):
    """The rows of one sheet."""

    layout: Layout | None
    lines: Ints
    wall_s: Ints | None  # None for bare values
    offset_s: Ints | None
    values: Floats
    column: str = ""
    unit: Unit | None = None
    marks: str | None = None
    typical: bool = False
    counted: Ints | None = None  # each row's date, where the day's periods are numbered
    zone: str | None = None  # as the header states it

    def place(self, row: int) -> str:
        return f"{self.layout.sheet.name if self.layout else 'the Series'}, row {self.lines[row]}"


def read(source: Source, site_zone: str | None) -> Reading:
    """`site_zone` is assumed where neither the file, its format nor `source` says."""
    notes: list[str] = []
    if isinstance(source.file, pd.Series):
        digest = hashlib.sha256(pd.util.hash_pandas_object(source.file).to_numpy().tobytes()).hexdigest()
        return _join([_from_pandas(source.file)], "the Series", source, site_zone, {"sha256": digest}, notes)
    paths, parts, hashes = find_files(source.file), list[Part](), hashlib.sha256()
    for path in paths:
        raw = read_bytes(path)
        hashes.update(raw)
        sheets, found = open_sheets(path, raw, source, notes), len(parts)
        for sheet in sheets:
            try:
                parts.append(_from_sheet(find_layout(sheet), source, notes))
            except NoTable:
                if sheet is sheets[-1] and len(parts) == found:
                    raise
                notes.append(f"{sheet.name.rpartition(', ')[2].capitalize()} holds no series and was left out.")
    name = str(paths[0]) + (f" and {len(paths) - 1} more" if len(paths) > 1 else "")
    return _join(
        parts, name, source, site_zone, {"files": [path.name for path in paths], "sha256": hashes.hexdigest()}, notes
    )


def _from_pandas(series: "pd.Series[Any]") -> Part:
    try:
        values = series.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"the Series holds something other than numbers: {error}") from None
    index = series.index.to_timestamp() if isinstance(series.index, pd.PeriodIndex) else series.index
    lines = np.arange(1, len(values) + 1)
    if np.isinf(values).any() or index.hasnans:
        raise InputError("the Series holds an infinite value or a missing time")
    if not isinstance(index, pd.DatetimeIndex):
        if not pd.api.types.is_integer_dtype(index):
            raise InputError("the Series needs a DatetimeIndex; pandas.to_datetime makes one")
        return Part(None, lines, None, None, values)
    wall_s = as_seconds(index.tz_localize(None))
    return Part(None, lines, wall_s, wall_s - as_seconds(index) if index.tz else None, values, marks="start")


def _value_column(layout: Layout, roles: Roles, source: Source) -> int:
    if source.column is not None:
        column = layout.find(source.column)
        if column in roles.columns.values():
            raise InputError(f"{layout.sheet.name}: {layout.label(column)} holds the time; name a column of values")
        return column
    taken = {*roles.columns.values(), *map(layout.find, source.where)}
    options = [i for i, kind in enumerate(layout.kinds) if kind == NUMBER and i not in taken]
    counting = [[str(n) for n in range(start, start + len(layout.sample))] for start in (0, 1)]
    options = [i for i in options if layout.texts(i) not in counting] or options
    options = options or [i for i, kind in enumerate(layout.kinds) if kind == EMPTY and layout.names[i]]
    if len(options) == 1:
        return options[0]
    if not options:
        raise NoTable(
            f"{layout.sheet.name}: has no column of numbers beside the time; its first row is {layout.sample[0]}"
        )
    raise InputError(
        f"{layout.sheet.name}: has several columns of numbers; "
        f"set column to one of {', '.join(map(layout.label, options[:30]))}"
    )


def _from_sheet(layout: Layout, source: Source, notes: list[str]) -> Part:
    roles = find_roles(layout, source)
    if not roles.columns and len(layout.sample) < 300:
        raise NoTable(
            f"{layout.sheet.name}: has no column of times that can be read; its first row is {layout.sample[0]}"
        )
    columns = list(roles.slots or [_value_column(layout, roles, source)])
    lines, cells = layout.fetch([*roles.columns.values(), *columns], source.where)
    name = "" if roles.slots else layout.names[columns[0]]
    part = Part(
        layout,
        lines,
        None,
        None,
        np.zeros(0),
        name or ("" if roles.slots else str(columns[0] + 1)),
        _unit(layout, roles, columns[0]),
    )
    if not roles.columns:
        written = cells[columns[0]]
        count = len(written) - next((i for i, cell in enumerate(written[::-1]) if is_number(cell.decode())), 0)
        return part._replace(lines=lines[:count], values=_numbers(written[:count], layout, source, part.place, notes))
    times = read_times(layout, roles, cells, source, part.place, notes)
    _check_unreadable(part, times.readable, [cells[i] for i in roles.columns.values()], cells[columns[0]], notes)
    kept, wall_s = np.flatnonzero(times.readable), times.days * DAY_S + times.second
    if roles.slots:
        written = np.stack([cells[i][kept] for i in columns], axis=1).ravel()
        wall_s, kept = (wall_s[kept, None] + list(roles.slots.values())).ravel(), np.repeat(kept, len(columns))
    else:
        written, wall_s = cells[columns[0]][kept], wall_s[kept]
    headings = " ".join(f"{layout.names[i]} {layout.units[i]}" for i in roles.columns.values())
    marks = times.marks or ("end" if (times.second[kept] == DAY_S).any() else None)
    offset_s = None if times.offset_s is None else times.offset_s[kept]
    part = part._replace(
        lines=lines[kept],
        wall_s=wall_s,
        offset_s=offset_s,
        marks=marks,
        typical=times.typical,
        counted=times.days[kept] if times.counted else None,
    )
    return part._replace(values=_numbers(written, layout, source, part.place, notes), zone=_stated_zone(headings))


def _stated_zone(headings: str) -> str | None:
    if fixed := re.search(r"(?:UTC|GMT) ?[+-]\d\d?(?::?\d\d)?", headings, re.IGNORECASE):
        return fixed[0]
    named = (zone for pattern, zone in _HEADER_ZONES.items() if re.search(pattern, plain(headings)))
    return next(named, "UTC" if re.search(r"utc\b|gmt\b", plain(headings)) else None)


def _unit(layout: Layout, roles: Roles, column: int) -> Unit | None:
    declared = {plain(name): unit for name, unit in layout.format.units.items()}.get(plain(layout.names[column]), "")
    texts = ([] if roles.slots else [layout.units[column], layout.names[column]]) + [declared]
    titled = re.findall(
        r"\bprices? in (\S+/[kM]Wh)", "\n".join(layout.preamble.splitlines()[: layout.first_row]), re.IGNORECASE
    )
    return next(filter(None, map(find_unit, [*texts, *titled])), None)


def _check_unreadable(part: Part, readable: Any, stamps: list[Cells], values: Cells, notes: list[str]) -> None:
    """Rows without a time may be a footer or a repeated header. One that looks like data is an error."""
    if not readable.any():
        raise InputError(f"{part.place(0)}: cannot read the time {stamps[0][0].decode()!r}")
    last = np.flatnonzero(readable)[-1]
    for row in np.flatnonzero(~readable)[:10_000]:
        stamp, value = " ".join(cells[row].decode() for cells in stamps).strip(), values[row].decode()
        if is_number(value) and (row < last or re.match(r"\d", stamp)):
            raise InputError(f"{part.place(row)}: cannot read the time {stamp!r}")
        if is_number(value):
            notes.append(f"Row {part.lines[row]} ({stamp or 'no time'}) is below the data and was left out.")


def _numbers(cells: Cells, layout: Layout, source: Source, place: Callable[[int], str], notes: list[str]) -> Floats:
    proof = decimal_marks(cells)
    if not proof and not source.decimal:
        has_mark = (np.strings.find(cells, b".") >= 0) | (np.strings.find(cells, b",") >= 0)
        marked = [row for row in np.flatnonzero(has_mark)[:50] if is_number(cells[row].decode())]
        others = [text for i, kind in enumerate(layout.kinds) if kind == NUMBER for text in layout.texts(i)]
        proof = decimal_marks(to_cells(others)) if marked and others else {}
        if marked and len(proof) != 1:
            text = cells[marked[0]].decode()
            usual = {",": ".", ";": ","}.get(layout.sheet.separator, "?")
            if usual not in text:
                raise InputError(
                    f"{place(marked[0])}: the mark in {text} could be for decimals or for thousands; "
                    'set decimal = "." or ","'
                )
            proof = {usual: 0}
            if usual == ",":
                notes.append(f'The comma in {text} was read as the decimal mark; decimal = "." overrides that.')
    return to_numbers(cells, source.decimal or min(proof, key=lambda mark: proof[mark], default="."), place)


def _join(
    parts: list[Part], name: str, source: Source, site_zone: str | None, record: dict[str, Any], notes: list[str]
) -> Reading:
    parts = sorted(
        map(_forwards, parts), key=lambda part: 0 if part.wall_s is None or not len(part.wall_s) else part.wall_s[0]
    )
    first = parts[0]
    for part in parts:
        same_unit = part.unit is None or first.unit is None or part.unit.agrees(first.unit)
        if not same_unit or (part.wall_s is None, part.offset_s is None, part.zone) != (
            first.wall_s is None,
            first.offset_s is None,
            first.zone,
        ):
            raise InputError(
                f"{part.place(0)}: "
                f"its {'unit' if not same_unit else 'way of writing time'} differs from that of {first.place(0)}"
            )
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
    placed = bool(stated or site_zone or offsets or "offset_h" in facts)
    shown = zone_of(site_zone) if site_zone else timezone(timedelta(seconds=int(offsets[1][0]))) if offsets else zone
    return Reading(
        grid,
        shown,
        offsets,
        placed,
        typical,
        marks,
        first.column,
        unit,
        first.layout.names if first.layout else [],
        known,
        facts,
        record,
        list(dict.fromkeys(notes)),
    )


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
) -> tuple[Grid, str, tuple[Ints, Ints] | None]:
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
    offset_s = (
        None
        if first.offset_s is None
        else np.concatenate([part.offset_s for part in parts if part.offset_s is not None])
    )
    rows = Rows(wall_s, offset_s, values, np.arange(len(values)))
    step_s = timeline.usual_step_s(wall_s)
    marks = (
        "start" if first.counted is not None or first.wall_s is None else source.stamps or known.stamps or first.marks
    )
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
        offsets = utc_s[order][changes] - ends * step_s, own_s[changes]
    else:
        if typical or known.zone == "standard":
            zone = standard(zone, 2023 if typical else as_index(wall_s[:1]).year[0])
        if first.counted is not None and source.clock != "standard":
            days = np.concatenate(
                [
                    part.wall_s // DAY_S if part.counted is None else part.counted
                    for part in parts
                    if part.wall_s is not None
                ]
            )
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
