"""The clock that a series' files name, or that their format implies.

The zone is the first of these that is known:

1. The stamps' own offsets.
2. The series' `timezone`.
3. The heading of the time, such as "Time (UTC)", "HourUTC" or "MST".
4. What the file says elsewhere, such as "Time reference: Universal time (UT)" or "Data Timezone,0". That may stand
   above or below the table, in a column of zones, or on a sheet of notes. A zone that only dates the export does not
   count. A clock in the title of one table holds for that table alone.
5. The publisher's format.
6. The study's `timezone`.

If a line seems to name a clock and is not understood, or two lines name different clocks, the file is refused until its
series has a `timezone`. People often write a winter time or an offset for a clock that does change. So such a statement
is not believed if the stamps change clock as the study's zone does.
"""

import re
from collections.abc import Sequence

import numpy as np

from kernels.state import Ints
from problems.base.errors import InputError
from problems.base.time_zones import zone_of
from sizing.data.cells import Cells
from sizing.data.formats.declaration import Format
from sizing.data.source import Source, setting
from sizing.data.table.kinds import EMPTY, TEXT
from sizing.data.table.layout import Blocks, Layout
from sizing.data.table.parts import Part
from sizing.data.time import statements
from sizing.data.time.slips import follows_summer_time
from sizing.data.time.stamps import with_one_date
from sizing.data.time.stated_zone import StatedZone, common_zone, stated_zone
from sizing.data.time.statements import Rank, Statement
from sizing.data.time.zone_names import LOCAL, STANDARD, UNKNOWN, Named
from sizing.data.time.zones import offset_text

_MOST_ZONES = 20  # that are looked at in a column
_A_TYPICAL_YEAR_S = np.array([1_672_531_200])  # bare values are taken to start with 2023


def zone_columns(layout: Layout) -> list[int]:
    texts = (layout.texts(i) if kind == TEXT else [] for i, kind in enumerate(layout.kinds))
    return [i for i, cells in enumerate(texts) if statements.holds_zones(layout.names[i], cells)]


def said_of_the_clock(part: Part, remarks: list[str], zones: dict[int, Cells]) -> tuple[Statement, ...]:
    """`zones` holds the cells of `zone_columns`. A publisher's own title says no more than its format knows."""
    layout, roles, column = part.layout, part.roles, part.value_columns[0]
    assert layout is not None and roles is not None
    said = statements.zones_in_headings(map(layout.heading, roles.columns.values()))
    said += statements.zones_in_headings(day.name for day in roles.sets if column in day.seconds)
    said += statements.zones_in_spans(layout.sample[0][i] for i in roles.columns.values())
    known = layout.format
    if known.has_own_title and (known.zone or "offset_h" in known.facts):
        return tuple(said)
    for place, cells in zones.items():
        texts = [each.decode() for each in np.unique(cells)[:_MOST_ZONES]]
        said += statements.zones_in_column(layout.names[place], texts)
    around = statements.zones_in_text(layout.title.splitlines()) + statements.zones_in_text(remarks)
    said += around if layout.blocks is None or part.block is None else _of_own_tables(around, layout.blocks, part.block)
    unused = [name for i, name in enumerate(layout.names) if layout.kinds[i] == EMPTY and i not in zones]
    for line in (layout.heading(column), *unused, *layout.beside, *layout.sheet.titles[-1:], *layout.sheet.remarks):
        said += statements.zones_in_text([line])
    return tuple(dict.fromkeys(said))


def _of_own_tables(around: list[Statement], blocks: Blocks, block: Ints) -> list[Statement]:
    """A title of another table counts only if these have none that names a clock. Unless it is general, it is asked."""
    own = dict.fromkeys(blocks.titles[number - 1] for number in np.unique(block))
    others = dict.fromkeys(titles for titles in blocks.titles if titles not in own)
    own_lines = {_as_title(line) for titles in own for line in titles}
    other_lines = {_as_title(line) for titles in others for line in titles} - own_lines
    kept = [each for each in around if _as_title(each.line) not in other_lines]
    if any(_as_title(each.line) in own_lines for each in kept):
        return kept
    # All but the last line above the first table is the file's title, and that too if other tables have none.
    of_the_file = {_as_title(line) for line in blocks.titles[0][: -1 if own_lines else None]}
    for each in (each for titles in others for each in statements.zones_in_text(titles)):
        if statements.is_general(each.line) or _as_title(each.line) in of_the_file:
            kept.append(each)
        elif each.named.zone != LOCAL:
            kept.append(each._replace(named=Named(UNKNOWN, each.named.text)))
    return kept


def _as_title(line: str) -> str:
    return " ".join(with_one_date(line).split())[:100]


def clock_of(parts: Sequence[Part], source: Source, site_zone: str | None, notes: list[str]) -> StatedZone | None:
    """What the files say, unless that is winter time and the stamps follow the site's summer time."""
    if parts[0].offset_s is not None:
        return None
    stamps = [_A_TYPICAL_YEAR_S if part.wall_s is None else part.wall_s for part in parts]
    each = [_own_zone(part, int(wall_s[0]), source, site_zone) for part, wall_s in zip(parts, stamps, strict=True)]
    stated = common_zone(list(zip(each, stamps, strict=True)), site_zone)
    if stated is False:
        other = next(part for part, zone in zip(parts, each, strict=True) if zone != each[0])
        raise InputError(f"{other.place(0)}: its way of writing time differs from that of {parts[0].place(0)}")
    if stated is None or source.timezone:
        return None
    wall_s = np.concatenate(stamps)
    if stated.is_loose and site_zone and np.ptp(wall_s[:200_000]) and follows_summer_time(wall_s, zone_of(site_zone)):
        notes.append(f"The file names the zone {stated.name}, but its stamps change clock as in {site_zone}.")
        return None
    is_plain = stated.name == site_zone or (stated.is_heading and not stated.name.startswith("America/"))
    if stated.is_loose or not is_plain:
        shown = "standard time" if stated.name == STANDARD else stated.name
        notes.append(f"The stamps were read in {shown}, as the file says; timezone in the series overrides that.")
    return stated


def _own_zone(part: Part, first_s: int, source: Source, site_zone: str | None) -> StatedZone | None:
    """The series' `timezone` overrides all. Only headings that differ from file to file still count then."""
    said = [each for each in part.said if not source.timezone or each.rank == Rank.HEADING]
    try:
        return stated_zone(said, site_zone, first_s)
    except InputError as error:
        if source.timezone:
            return None
        raise InputError(f"{part.layout.sheet.name if part.layout else ''}: {error}") from None


def borne_out(part: Part, own_zone: str | None, site_zone: str | None, source: Source, notes: list[str]) -> Format:
    """The part's format. One that rests on a single column's name needs a zone in which its publisher is at home."""
    known = part.layout.format if part.layout else Format()
    if part.offset_s is not None:
        own_zone = offset_text(int(part.offset_s[0]) // 60)
    if part.layout and known.only_in and not re.search(known.only_in, own_zone or site_zone or known.zone or ""):
        if own_zone or part.counted is not None:
            return Format()
        raise InputError(
            f"{part.layout.sheet.name}: has a column that is typical of {known.name}'s files, "
            "but nothing else shows that it is one. "
            f"If it is one, set {setting('timezone', known.zone)}. If not, set {setting('timezone', site_zone)}"
        )
    if known.note and not source.stamps:
        notes.append(known.note)
    return known
