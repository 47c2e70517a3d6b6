"""What a file says of itself, in its headings and in the text above its table."""

import re
import zoneinfo
from typing import NamedTuple

from sizing.data.cells import plain, spaced
from sizing.data.time.zones import offset_text

STANDARD = "standard"  # as a zone: the site's winter time, all year

_OFFSET = r"(?:UTC|GMT) ?[+-]\d\d?(?::?\d\d)?"
_LOCAL_ZONES = {
    r"\b(cet|mez)\b": "Europe/Brussels",
    r"\beet ?/ ?eest\b": "Europe/Helsinki",
    r"\bwet ?/ ?west\b": "Europe/Lisbon",
}
WINTER_TIMES = {"est": "-05:00", "mst": "-07:00", "pst": "-08:00", "aest": "+10:00", "jst": "+09:00"}
WINTER_TIMES |= dict.fromkeys(("cst", "lst", "local standard time"), STANDARD)  # CST has several meanings
_ABOUT_THE_EXPORT = r"generat|creat|export|download|issued|print|updat|retriev|erstellt"
_PERIOD = r"(?:the )?(?:period|interval|hour|step|time ?step)"
_MARKS = {
    "end": rf"\bend of {_PERIOD}|\b(?:period|interval|hour)[ -]ending\b(?!:? *\d)|intervallende|ende des intervalls",
    "middle": rf"\b(?:cent(?:er|re)|middle|midpoint) of {_PERIOD}|intervallmitte",
}
_NO_VALUE = r"(?:missing|no ?data|fill ?_?value|fehlwert|invalid)[^\n\d]{0,160}?(-\d+(?:\.\d+)?|9{3,}(?:\.\d+)?)\b"


class StatedZone(NamedTuple):
    name: str
    is_loose: bool = False  # people write this also for a clock that goes on to summer time


def zone_in_headings(headings: str) -> StatedZone | None:
    """Of the columns that hold the time."""
    if fixed := re.search(_OFFSET, headings, re.IGNORECASE):
        return StatedZone(fixed[0])
    words = spaced(headings)
    for pattern, zone in _LOCAL_ZONES.items():
        if re.search(pattern, words):
            return StatedZone(zone)
    if re.search(r"utc\b|gmt\b|\butc|\bgmt", words):
        return StatedZone("UTC")
    winter = (zone for name, zone in WINTER_TIMES.items() if re.search(rf"\b{name}\b", words))
    return next((StatedZone(zone, is_loose=True) for zone in winter), None)


def zone_in_title(title: str) -> StatedZone | None:
    """`title` has tabs between its cells. A zone that dates the export, or one moment, says nothing of the stamps."""
    lines = [line for line in title.splitlines() if not re.search(_ABOUT_THE_EXPORT, line, re.IGNORECASE)]
    text = re.sub(rf"\d:\d\d(?::\d\d)? ?\(?(?:{_OFFSET}|UTC|GMT|[A-Z]{{3,4}})", "", "\n".join(lines))
    if (offset_s := _under("utc_offset_seconds", lines)) is not None:
        return StatedZone(offset_text(int(offset_s / 60)))
    for name in re.findall(r"\b[A-Z][a-z]+/[A-Z][A-Za-z_]+\b", text):
        if name in zoneinfo.available_timezones():
            return StatedZone(name)
    if re.search(rf"\({_OFFSET}\) [A-Z]", text):  # as Windows names a zone with summer time: (UTC+01:00) Amsterdam
        return None
    if fixed := re.search(_OFFSET, text):
        return StatedZone(fixed[0], is_loose=True)
    named = re.search(r"(?i:\bin|zone|reference|times?(?: are)?)\W+(UTC|GMT|[A-Z]{1,2}ST)\b|\((UTC|GMT|LST)\)", text)
    word = (named[1] or named[2]).lower() if named else ""
    if word in ("utc", "gmt"):
        return StatedZone("UTC", is_loose=True)
    return StatedZone(WINTER_TIMES[word], is_loose=True) if word in WINTER_TIMES else None


def _under(name: str, lines: list[str]) -> int | None:
    """The first whole number in the cells under a name."""
    rows = [line.split("\t") for line in lines]
    for place, row in enumerate(rows):
        for column in (i for i, cell in enumerate(row) if plain(cell) == plain(name)):
            for below in rows[place + 1 :]:
                if column < len(below) and (found := re.fullmatch(r"(-?\d+)(?:[.,]0*)?", below[column])):
                    return int(found[1])
    return None


def marks_in_title(title: str) -> str | None:
    """Which part of their steps the stamps mark, if it says that this is the end or the middle."""
    return next((marks for marks, pattern in _MARKS.items() if re.search(pattern, title, re.IGNORECASE)), None)


def codes_in_title(title: str) -> tuple[float, ...]:
    """The numbers that it says stand for no value."""
    return tuple(float(code) for code in re.findall(_NO_VALUE, title, re.IGNORECASE))
