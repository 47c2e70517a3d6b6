"""The one clock that a file's statements come to, or the question that they leave."""

import re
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
# Where these words name a clock of that place. CST does so in China, Cuba and Chicago alike.
_OWN_MEANINGS = {"Australia/": r"eastern(?! eu)|central(?! eu)|[EC]D?T$", "Asia/Dhaka": "BST", "Asia/Manila": "PST"}


class StatedZone(NamedTuple):
    name: str
    is_loose: bool = False  # people write this also for a clock that goes on to summer time
    is_heading: bool = False


def _unclear(problem: str, site_zone: str | None) -> InputError:
    return InputError(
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
            if each.named.zone == UNKNOWN and re.search("solar|wahre", each.named.text, re.IGNORECASE):
                raise InputError(
                    f"its line {each.line[:100]!r} names solar time, which no clock keeps. Fetch it in UTC, or give "
                    'the series the offset nearest to its longitude, such as timezone = "+01:00" for 15° east'
                )
            if (each.named.zone == UNKNOWN and not placed) or (each.named.is_doubtful and not _fits(each, site, first)):
                raise _unclear(f"its line {each.line[:100]!r} seems to name a clock, but not clearly", site_zone)
        if placed and rank != Rank.MOMENT:
            return _one_zone(said, [each for each in of_summer if rank != Rank.HEADING], site_zone, first)
        if any(each.named.zone == STANDARD for each in said) and rank == Rank.HEADING:
            break
        is_local |= any(each.named.zone in _UNPLACED for each in said)
    if any(each.named.zone == STANDARD for each in of_summer) and all(each.named.zone != SUMMER for each in of_summer):
        return StatedZone(STANDARD, is_loose=True)
    return None


def _by_the_site(statement: Statement, site: tzinfo | None, first: datetime) -> Statement:
    """A name such as IST or India Standard Time is understood where the site's own zone goes by it."""
    named = statement.named
    if statement.rank == Rank.MOMENT:
        named = named._replace(is_doubtful=True)
    home = str(site or "")
    if (named.text == "CST" and site) or any(
        home.startswith(place) and re.match(words, named.text, re.IGNORECASE) for place, words in _OWN_MEANINGS.items()
    ):
        named = named._replace(zone=UNKNOWN)
    if named.zone == UNKNOWN and site:
        winter, summer = sorted((datetime(first.year, month, 1, tzinfo=site) for month in (1, 7)), key=_offset_s)
        short = "".join(word[0] for word in named.text.split()).upper() if " " in named.text else named.text
        if short in (winter.tzname(), summer.tzname()):
            named = named._replace(zone=STANDARD if short == winter.tzname() else SUMMER, is_doubtful=False)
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
    texts = {each.named.text.upper() for each in said}
    kinds = {each.named.zone for each in (*said, *of_summer) if each.named.text != "CST"}  # beside CDT it is no ban
    placed = [each.named.zone for each in said if each.named.zone not in _UNPLACED]
    offsets_s = {name: _offsets_s(zone_of(name), first.year) for name in placed}
    all_s = set[int]().union(*offsets_s.values())
    if SUMMER in kinds and len(all_s) == 1:
        all_s.add(min(all_s) + 3600)
    covering = [name for name in offsets_s if offsets_s[name] == all_s]
    suits_the_site = site_zone is not None and all_s <= _offsets_s(zone_of(site_zone), first.year)
    if not covering and suits_the_site:
        return None
    if not covering or (LOCAL in kinds and covering == ["UTC"] and not suits_the_site):
        lines = " and ".join(dict.fromkeys(repr(each.line[:60]) for each in said[:3]))
        raise _unclear(f"names more than one clock, in {lines}", site_zone)
    name, winter = max(covering, key=lambda each: "/" in each), offset_text(min(all_s) // 60)
    is_cet_in_winter = len(texts) == 2 and bool(texts & {"CET", "MEZ"}) and winter in offsets_s  # "CET (UTC+1)"
    if len(all_s) > 1 and (STANDARD in kinds or is_cet_in_winter):
        name = winter
    is_heading = said[0].rank == Rank.HEADING
    is_fixed = name == "UTC" or isinstance(zone_of(name), timezone)
    names_winter_time = any(text.endswith(("ST", "TIME")) for text in texts)
    is_by_a_program = any("seconds" in each.line.lower() for each in said)
    is_firm = is_by_a_program or (is_heading and not names_winter_time)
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
