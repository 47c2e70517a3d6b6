"""Rows that each hold for a block of several hours, as reserve prices do, laid on an even grid.

The blocks must be equally long, by the file's clock or by the study's, and may last a day at most. A missing block is a
gap. A price for a whole block is later divided by the block's true hours, so a block of 4 hours counts as 3 or 5 when
the clock changes.
"""

from collections.abc import Callable
from datetime import UTC, tzinfo

import numpy as np

from kernels.state import Ints
from problems.base.errors import InputError
from problems.base.words import counted, number_text, with_commas
from sizing.data.source import Source
from sizing.data.time import timeline
from sizing.data.time.gridding import Offsets, own_offsets
from sizing.data.time.timeline import DAY_S, HOUR_S, Grid, Rows, Stamped
from sizing.data.time.zones import as_index, next_utc, standard, to_wall

_RUN = 3  # so many equal spacings in a row are blocks of another length, and no gaps


def are_hours_apart(stamped: Stamped) -> bool:
    if stamped.wall_s is None or stamped.typical or stamped.counted is not None:
        return False
    wall_s = np.unique(stamped.wall_s)
    return len(wall_s) > 1 and timeline.usual_step_s(wall_s) > HOUR_S


def on_blocks(
    stamped: Stamped, zone: tzinfo, site_zone: tzinfo, source: Source, place: Callable[[int], str], notes: list[str]
) -> tuple[Grid, str, Offsets | None]:
    """Each block's value stands in all of its steps, and the grid's `spread` says in how many."""
    assert stamped.wall_s is not None
    offset_s, until_s = stamped.offset_s, stamped.until_s
    rows = Rows(stamped.wall_s, offset_s, stamped.values, np.arange(len(stamped.values)))
    marks = source.stamps or stamped.marks
    if marks == "middle" or (until_s is not None and marks == "end"):
        raise InputError(f'its stamps cannot mark the {marks} of its blocks; set stamps = "start"')
    ends = marks == "end" or (marks is None and timeline.marks_ends(rows, notes))
    if source.clock == "standard":
        zone = standard(zone, as_index(rows.wall_s[:1]).year[0])
    utc_s = next_utc(rows.wall_s, zone) if offset_s is None else rows.wall_s - offset_s
    kept = timeline.without_repeats(utc_s, rows, notes)
    utc_s, rows = utc_s[kept], rows.taking(kept)
    if until_s is not None:
        first_s, last_s = utc_s, next_utc(until_s[kept], zone)
    else:
        first_s, last_s = _between_stamps(utc_s, rows, ends, (zone, site_zone), place)
    for at in np.flatnonzero(first_s[1:] < last_s[:-1])[:1]:
        raise InputError(f"{place(rows.origin[at + 1])}: its block overlaps that of {place(rows.origin[at])}")
    step_s = int(np.gcd.reduce([HOUR_S, *(first_s - first_s[0]), *(last_s - first_s[0])]))
    hours = with_commas(number_text(each / HOUR_S) for each in np.unique(last_s - first_s))
    notes.append(f"Its rows are blocks of {hours} {'hour' if hours == '1' else 'hours'}, each held constant.")
    grid = timeline.laid_out(first_s, last_s - first_s, rows.values, step_s, UTC)
    offsets = None if offset_s is None else own_offsets(utc_s, rows.wall_s, 0)
    return grid, "end" if ends else "start", offsets


def _between_stamps(
    utc_s: Ints, rows: Rows, ends: bool, zones: tuple[tzinfo, ...], place: Callable[[int], str]
) -> tuple[Ints, Ints]:
    """A block reaches to the next stamp if that is the usual time away, on the file's clock or on the site's."""
    usual_s = timeline.usual_step_s(rows.wall_s)
    if usual_s > DAY_S:
        raise InputError(f"has rows {number_text(usual_s / HOUR_S)} hours apart; a block may last a day at most")
    clocks = [rows.wall_s, *(to_wall(utc_s, zone) for zone in zones)]
    follows = np.any([np.diff(clock_s) == usual_s for clock_s in clocks], axis=0)
    skips = np.any([np.diff(clock_s) % usual_s == 0 for clock_s in clocks], axis=0)
    spacing_s = np.diff(rows.wall_s)
    is_run = np.zeros(len(follows), bool)
    for at in np.flatnonzero(~follows):
        is_run[at] = np.count_nonzero(spacing_s[at : at + _RUN] == spacing_s[at]) == _RUN
    for at in np.flatnonzero(~skips | is_run)[:1]:
        raise InputError(
            f"{place(rows.origin[at + 1])}: is {counted(spacing_s[at] / HOUR_S, 'hour')} after the row before, "
            f"and most are {number_text(usual_s / HOUR_S)}. "
            "Blocks must be equally long; for local ones that are stamped in UTC, "
            "give the study their timezone"
        )
    # Beside a gap there is no stamp to reach to, so the clock that fits most blocks says how long one lasts.
    zone = max(zones, key=lambda each: np.count_nonzero(np.diff(to_wall(utc_s, each)) == usual_s))
    other_s = next_utc(to_wall(utc_s, zone) + (-usual_s if ends else usual_s), zone)
    if ends:
        other_s[1:][follows] = utc_s[:-1][follows]
        return other_s, utc_s
    other_s[:-1][follows] = utc_s[1:][follows]
    return utc_s, other_s
