"""How a data file is read."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from problems.base.errors import InputError
from problems.base.schema import parse
from problems.base.time_zones import zone_of
from problems.base.words import counted, number_text
from problems.terms.billing import Billing
from sizing.data.reader import Reading, read
from sizing.data.series import agreed_unit, as_series, wind_output, without_gaps
from sizing.data.source import Source, inline
from sizing.data.table.choices import Unchosen
from sizing.data.table.wind_columns import USUAL_HUB_M
from sizing.data.tariffs.in_words import tariff_lines
from sizing.data.tariffs.urdb import looks_like_urdb, read_urdb
from sizing.data.values.units import OF_RESERVE
from sizing.data.values.wind_headings import height_m
from sizing.data.weather.pv import read_weather

File = str | os.PathLike[str]
_TARIFF_BYTES = 1_000_000  # within which a tariff file shows what it is


def inspect(
    files: File | Sequence[File],
    *,
    column: str | int | list[str] | None = None,
    where: Mapping[str, str | list[str]] | None = None,
    timezone: str | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """Read one series, and say what was understood. Values are in the file's own unit, but per hour for a block.

    A tariff of the US Utility Rate Database gives its `charges` in words, and its `terms` as a study's keys.

    `timezone` is assumed only where neither the file nor its format says. `overrides` holds any other
    key of a series. The entry `study_line` is the series as a study file would name it.
    """
    names = [os.fspath(each) for each in ([files] if isinstance(files, str | os.PathLike) else files)]
    if len(names) == 1 and _is_tariff(Path(names[0])):
        return _tariff(names[0])
    spec: dict[str, Any] = {
        "file": names[0] if len(names) == 1 else names,
        "column": column,
        "where": dict(where or {}) or None,
    }
    spec = {name: value for name, value in {**spec, **(overrides or {})}.items() if value is not None}
    try:
        zone_of(timezone or "UTC")
    except ValueError as error:
        raise InputError(f"timezone: {error}") from None
    source, unit = parse(Source, spec), None
    names_column = source.column is not None
    if source.wind:
        reading, series = wind_output(source, timezone)
    else:
        reading, spec = _read_with_proposals(spec, timezone)
        source = parse(Source, spec)
        unit = agreed_unit(reading, source)
        series = as_series(reading, source, unit)
    series = without_gaps(series)
    is_output = bool(source.weather or source.wind)
    if not is_output:
        # A list stays as it was given, and so does a short name where other years' headings end in another unit.
        column_name = None if source.column and reading.format.block_hours else reading.key
        spec |= {name: value for name, value in (("column", column_name), ("unit", unit and unit.text)) if value}
    if (unit and unit.dimension == "speed") or (reading.format.is_for_wind and not names_column and not is_output):
        spec = _with_turbine(spec, reading, series.notes, names_column=names_column)
    if reading.assumed:  # or a study in another zone would read the file differently
        spec["timezone"] = timezone
    if reading.typical:
        spec.setdefault("align", "date")
    start, end = (datetime.fromtimestamp(0, UTC) + timedelta(seconds=each) for each in (series.start_s, series.end_s))
    return {
        "files": names,
        "format": reading.format.name or None,
        "about": reading.format.about or None,
        "column": reading.column or None,
        "unit": "pu" if is_output else unit and unit.text,
        "reserve_price": unit is not None and unit.dimension in OF_RESERVE,
        "rows": len(series.values),
        "step_minutes": series.step_s // 60 if series.step_s % 60 == 0 else series.step_s / 60,
        "start": start.astimezone(series.zone).isoformat(),
        "end": end.astimezone(series.zone).isoformat(),
        "typical_year": reading.typical,
        "stamps": reading.marks,
        "mean": float(series.values.mean()),
        "min": float(series.values.min()),
        "max": float(series.values.max()),
        "notes": series.notes
        + ([] if series.placed else ["The stamps have no time zone, and were taken as UTC. Set timezone."]),
        "study_line": inline(spec | {"file": _portable(names)}),
    }


def _is_tariff(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return looks_like_urdb(file.read(_TARIFF_BYTES))
    return False


def _tariff(name: str) -> dict[str, Any]:
    rate = read_urdb(name)
    return {
        "files": [name],
        "format": "US Utility Rate Database",
        "about": rate.name,
        "charges": [list(line) for line in tariff_lines(parse(Billing, rate.terms))],
        "terms": rate.terms,
        "notes": [f"Not billed: {each}." for each in rate.unbilled],
        "study_line": inline(Path(name).as_posix()),
    }


def _read_with_proposals(spec: dict[str, Any], timezone: str | None) -> tuple[Reading, dict[str, Any]]:
    """The reading, and `spec` with the usual choice for each that it leaves open in a known format."""
    source = parse(Source, spec)
    try:
        return read_weather(source, timezone) if source.weather else read(source, timezone), spec
    except Unchosen as unchosen:
        where = {**spec.get("where", {}), **unchosen.proposal.get("where", {})}
        reading, spec = _read_with_proposals(
            {**spec, **unchosen.proposal} | ({"where": where} if where else {}), timezone
        )
        return reading._replace(notes=[unchosen.note, *reading.notes]), spec


def _with_turbine(spec: dict[str, Any], reading: Reading, notes: list[str], *, names_column: bool) -> dict[str, Any]:
    """`spec` with a `wind` to start from, if the height of the speeds is known."""
    if height_m(reading.heading) is None:
        notes.append("To turn wind speeds into output, add wind with its hub_height_m and measured_height_m.")
        return spec
    notes.append(f"The hub height of {USUAL_HUB_M} m is a proposal. Set your turbine's, its power_curve and losses.")
    if reading.format.is_for_wind and not names_column:  # the column then follows the hub height
        spec = {name: value for name, value in spec.items() if name != "column"}
    return spec | {"wind": {"hub_height_m": USUAL_HUB_M}}


def _portable(names: list[str]) -> str | list[str]:
    """Forward slashes, and one pattern where that finds just these files."""
    paths = [Path(name) for name in names]
    pattern = paths[0].parent / f"*{paths[0].suffix}"
    if len(paths) > 1 and set(pattern.parent.glob(pattern.name)) == set(paths):
        return pattern.as_posix()
    return paths[0].as_posix() if len(paths) == 1 else [path.as_posix() for path in paths]


def as_lines(found: Mapping[str, Any]) -> list[str]:
    if "charges" in found:
        told = [("Format", found["format"]), ("Holds", found["about"]), *found["charges"]]
        return [
            *(f"{name:<8}{text}" for name, text in [*told, *(("Note", note) for note in found["notes"])]),
            "",
            "Paste this under [grid], and set metering unless it is net billing. Paths start at the study's folder:",
            f"  urdb = {found['study_line']}",
        ]
    span = "a typical year" if found["typical_year"] else f"{found['start']} to {found['end']}"
    is_reserve = found["reserve_price"]
    facts = {
        "Format": found["format"],
        "Holds": found["about"],
        "Column": found["column"],
        "Unit": found["unit"] or 'not stated; add unit = "..." to the line below',
        "Steps": f"{found['rows']:,} of {counted(found['step_minutes'], 'minute')}, stamped at their {found['stamps']}",
        "Span": span,
        "Values": f"mean {number_text(found['mean'])}, from {number_text(found['min'])} to {number_text(found['max'])}"
        + ", per MW and hour" * is_reserve,
    }
    lines = [f"{name:<8}{value}" for name, value in facts.items() if value]
    return [
        *lines,
        *(f"Note    {note}" for note in found["notes"]),
        "",
        f"Paste this into the study{' under [reserves.NAME]' * is_reserve}. The path starts at the study's folder:",
        f"  {'price = ' * is_reserve}{found['study_line']}",
    ]
