"""The one clock that a file's statements come to, or the question that they leave."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Literal, NamedTuple

from kernels.state import Ints
from problems.base.errors import InputError
from problems.base.time_zones import zone_of
from sizing.data.time.statements import Rank, Statement
from sizing.data.time.zone_names import LOCAL, STANDARD, SUMMER, UNKNOWN
from sizing.data.time.zones import as_index, offset_text, standard, to_utc

_UNPLACED = (LOCAL, STANDARD, SUMMER, UNKNOWN)


class StatedZone(NamedTuple):
    name: str
    is_loose: bool = False  # people write this also for a clock that goes on to summer time
    is_heading: bool = False


class UnclearZone(InputError):
    def __init__(self, problem: str, site_zone: str | None) -> None:
        super().__init__(
            f"{problem}. Give the series the zone of its stamps, such as "
            f'timezone = "{site_zone or "Europe/Berlin"}" for local time, or timezone = "UTC"'
        )


def stated_zone(statements: Sequence[Statement], site_zone: str | None, first_s: int) -> StatedZone | None:
    """None where the file names no clock, or the site's. `first_s` is the first stamp, on the wall clock."""
    first = (datetime.fromtimestamp(0, UTC) + timedelta(seconds=first_s)).replace(tzinfo=None)
    site = zone_of(site_zone) if site_zone else None
    statements = [_by_the_site(each, site, first) for each in statements]
    # Whether the clock changes is often said apart from the zone.
    of_summer = [each for each in statements if each.named.zone in (STANDARD, SUMMER)]
    is_local = False
    for rank in Rank:
        said = [each for each in statements if each.rank == rank and not (is_local and each.named.zone == "UTC")]
        placed = [each for each in said if each.named.zone not in _UNPLACED]
        for each in said:
            is_unclear = each.named.zone == UNKNOWN and (not placed or "solar" in each.named.text.lower())
            if is_unclear or (each.named.is_doubtful and not _fits(each, site, first)):
                raise UnclearZone(f"its line {each.line[:100]!r} seems to name a clock, but not clearly", site_zone)
        if placed and rank != Rank.MOMENT:
            return _one_zone(said, [each for each in of_summer if rank != Rank.HEADING], site_zone, first)
        if any(each.named.zone == STANDARD for each in said) and rank == Rank.HEADING:
            break
        is_local |= any(each.named.zone in _UNPLACED for each in said)
    if any(each.named.zone == STANDARD for each in of_summer) and all(each.named.zone != SUMMER for each in of_summer):
        return StatedZone(STANDARD, is_loose=True)
    return None


def _by_the_site(statement: Statement, site: tzinfo | None, first: datetime) -> Statement:
    """An abbreviation such as IST or NZDT is understood where the site's own zone goes by it."""
    named = statement.named
    if statement.rank == Rank.MOMENT:
        named = named._replace(is_doubtful=True)
    if named.text == "CST" and site:  # in China as in Chicago
        named = named._replace(zone=UNKNOWN)
    if named.zone == UNKNOWN and site:
        winter, summer = sorted((datetime(first.year, month, 1, tzinfo=site) for month in (1, 7)), key=_offset_s)
        if named.text in (winter.tzname(), summer.tzname()):
            named = named._replace(zone=STANDARD if named.text == winter.tzname() else SUMMER, is_doubtful=False)
    return statement._replace(named=named)


def _offset_s(time: datetime) -> int:
    return int((time.utcoffset() or timedelta()).total_seconds())


def _offsets_s(zone: tzinfo, year: int) -> set[int]:
    return {_offset_s(datetime(year, month, 1, tzinfo=zone)) for month in (1, 7)}


def _fits(statement: Statement, site: tzinfo | None, first: datetime) -> bool:
    """Whether the site's zone bears a doubtful statement out. A span's zone must be the site's at that very time."""
    if statement.named.zone in _UNPLACED:
        return True
    zone = zone_of(statement.named.zone)
    if statement.rank == Rank.MOMENT:
        return _offset_s(first.replace(tzinfo=zone)) == _offset_s(first.replace(tzinfo=site or UTC))
    return site is None or _offsets_s(zone, first.year) <= _offsets_s(site, first.year)


def _one_zone(
    said: list[Statement], of_summer: list[Statement], site_zone: str | None, first: datetime
) -> StatedZone | None:
    """Statements agree if one of them, or the site's zone, has the offsets of all: EST and EDT are New York's."""
    placed = {each.named.zone: each for each in said if each.named.zone not in _UNPLACED}
    offsets_s = {name: _offsets_s(zone_of(name), first.year) for name in placed}
    every_s = set[int]().union(*offsets_s.values())
    # CST beside CDT is no word against summer time.
    others = {each.named.zone for each in (*said, *of_summer) if each.named.text != "CST"}
    texts = {each.named.text.upper() for each in said}
    if SUMMER in others and len(every_s) == 1:
        every_s.add(min(every_s) + 3600)
    names = [name for name in placed if offsets_s[name] == every_s]
    is_sites = site_zone is not None and every_s <= _offsets_s(zone_of(site_zone), first.year)
    if not names and is_sites:
        return None
    if not names or (LOCAL in others and names == ["UTC"] and not is_sites):
        lines = " and ".join(dict.fromkeys(repr(each.line[:60]) for each in said[:3]))
        raise UnclearZone(f"names more than one clock, in {lines}", site_zone)
    is_heading = said[0].rank == Rank.HEADING
    winter = offset_text(min(every_s) // 60)
    name = max(names, key=lambda each: "/" in each)
    is_winter_alone = texts & {"CET", "MEZ"} and winter in placed and len(placed) == 2 and len(texts) == 2
    if len(every_s) > 1 and (STANDARD in others or is_winter_alone):
        name = winter
    is_fixed = name == "UTC" or isinstance(zone_of(name), timezone)
    is_firm = is_heading and not any(text.endswith(("ST", "TIME")) for text in texts)
    is_firm |= any("seconds" in each.line.lower() for each in said)  # written by a program
    return StatedZone(name, is_loose=is_fixed and not is_firm, is_heading=is_heading)


def common_zone(
    stated: Sequence[tuple[StatedZone | None, Ints]], site_zone: str | None
) -> StatedZone | Literal[False] | None:
    """A zone that suits each file at its own stamps, as New York's suits EST in winter. False if none does."""
    for zone in dict.fromkeys([*(each for each, _ in stated), None]):
        if all(_suits(zone, *each, site_zone) for each in stated):
            return zone
    return False


def _suits(zone: StatedZone | None, own: StatedZone | None, wall_s: Ints, site_zone: str | None) -> bool:
    if zone == own:
        return True

    def in_utc(each: StatedZone | None) -> Ints:
        site = zone_of(site_zone or "UTC")
        if each and each.name == STANDARD:
            return to_utc(wall_s, standard(site, as_index(wall_s[:1]).year[0]))
        return to_utc(wall_s, zone_of(each.name) if each else site)

    return bool((site_zone or (zone and own)) and (in_utc(zone) == in_utc(own)).all())
