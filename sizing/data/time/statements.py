"""What a file says of its time: in its headings, in a column, and in the text around its table."""

import re
from collections.abc import Iterable, Iterator, Sequence
from enum import IntEnum
from itertools import zip_longest
from typing import NamedTuple

from sizing.data.cells import MISSING, plain, spaced
from sizing.data.time import stamps
from sizing.data.time.zone_names import LOCAL, UNKNOWN, Named, zone_as_value, zones_named

_LABEL = re.compile(
    r"(?<![a-z])(?P<whose>(?:data|site|local|station|plant|user|account|project)[ _.]?)?"
    r"(?:time[ _-]?zone(?:[ _]?(?:name|id|abbreviation|offset))?|tz(?:[ _](?:cd|name|offset))?|zeitzone|tijdzone"
    r"|fuseau horaire|zona horaria|huso horario|fuso orario|strefa czasowa|(?:utc|gmt)[ _]?offset"
    r"|offset (?:from|to) (?:utc|gmt)|(?P<of_stamps>time[ _]?(?:reference|basis|standard)|zeitbasis|zeitbezug))"
    r"(?:[ _]?[(\[]?(?P<size>seconds|sec|s|minutes|min|hours|h)[)\]]?)?(?![a-z])",
    re.IGNORECASE,
)
_HOURS_EACH = {"s": 1 / 3600, "m": 1 / 60, "h": 1.0}
_OF_STAMPS = r"\b(?:times|time ?stamps?|stamps|dates|hours|time (?:is|in)|(?:uhr)?zeit(?:en|angaben|stempel)|heures)\b"
_OF_TIME = rf"{_OF_STAMPS}|\b(?:time|date|hour|clock|zone|(?:uhr)?zeit|heure|horas?)\b"
_OF_THE_EXPORT = (
    r"(?:generated|exported)(?! (?:energy|power|electricity|kwh))|(?:generation|export) ?(?:date|time|datum|vom)"
    r"|creat|download|issued|print|updat|retriev|erstellt|extracted|accessed|as of|run (?:at|on|date)"
)
_MOMENT = re.compile(
    r"(?<![+\-\d:])\d\d?:\d\d(?::\d\d)?(?: ?[AP]M)? ?[(\[]?"
    r"(?P<zone>(?:UTC|GMT)(?: ?[+-]\d[\d:]*)?|[A-Z]{3,4}(?:/[A-Z]{3,4})?\b|[A-Z][a-z]+/\w+)"
)
_OF_A_SPAN = r"\b(?:period|from|start|begin\w*|range|von|zeitraum)\b"
_PERIOD = r"(?:the )?(?:period|interval|hour|step|time ?step)"
_MARKS = {
    "end": rf"\bend of {_PERIOD}|\b(?:period|interval|hour)[ -]ending\b(?!:? *\d)|intervallende|ende des intervalls",
    "middle": rf"\b(?:cent(?:er|re)|middle|midpoint) of {_PERIOD}|intervallmitte",
}
_LONGEST_LINE = 2000


class Rank(IntEnum):
    """Of statements that differ, the first of these is believed."""

    HEADING = 0  # of the columns that hold the time
    STAMPS = 1  # "All times are in UTC", "Data Timezone", or a column of zones
    FILE = 2  # "Time zone", or a zone's name by itself
    SITE = 3  # "Site Timezone"
    MOMENT = 4  # "From 2024-06-13 00:00 UTC"


class Statement(NamedTuple):
    rank: Rank
    named: Named
    line: str


def is_zone_label(text: str) -> bool:
    return bool(_LABEL.fullmatch(text.strip(" :")))


def is_of_the_export(text: str) -> bool:
    """Whether a line may tell when the file was made."""
    return bool(re.search(_OF_THE_EXPORT, text, re.IGNORECASE))


def zones_in_headings(headings: Iterable[str]) -> list[Statement]:
    """Of the columns that hold the time. Their words may run together, and be in any letter case."""
    found = []
    for heading in headings:
        words = re.sub(r"(utc|gmt)", r" \1 ", spaced(heading))
        words = re.sub(r"\b[ecmp][sdp]t\b|\b(?:lst|bst|jst)\b", lambda each: each[0].upper(), words)
        named = zones_named(heading.replace("_", " ") if "/" not in heading else heading, is_about_time=True)
        if not any(each.zone not in (UNKNOWN, LOCAL) for each in named):
            named = zones_named(words, is_about_time=True) or named
        found += [Statement(Rank.HEADING, each, heading) for each in named]
    return found


def zones_in_spans(cells: Iterable[str]) -> list[Statement]:
    """A stamp such as "2024-06-13 00:00 - 01:00 (UTC)" names its zone only after its end."""
    ends = [found.groupdict().get("until") or "" for found in map(stamps.match, cells) if found]
    return zones_in_headings(re.sub(r"(?<=\d)Z$", " UTC", end) for end in ends if end)


def zones_in_column(label: str, values: Iterable[str]) -> list[Statement]:
    found = _LABEL.search(label)
    assert found is not None
    rank = Rank.SITE if _rank(found) == Rank.SITE else Rank.STAMPS
    named = [each for value in values if value.lower() not in MISSING for each in _as_value(found, value)]
    return [Statement(rank, each, f"{label}: {each.text}") for each in named]


def zones_in_text(lines: Sequence[str]) -> list[Statement]:
    """The lines have tabs between their cells."""
    rows = [line[:_LONGEST_LINE].lstrip("# ").split("\t") for line in lines]
    found = []
    for cells, below in zip_longest(rows, rows[1:], fillvalue=list[str]()):
        line = " ".join(filter(None, cells))
        labelled, rest = _labelled(cells, below)
        found += [Statement(rank, named, line) for rank, named in (*labelled, *_in_prose(rest))]
    return found


def _rank(label: re.Match[str]) -> Rank:
    whose = plain(label["whose"] or "").strip(".")
    if whose == "data" or label["of_stamps"] or label["size"]:
        return Rank.STAMPS
    return Rank.SITE if whose else Rank.FILE


def _as_value(label: re.Match[str], value: str) -> list[Named]:
    if label["of_stamps"] and re.search(r"\d ?(?:min|h\b|s\b)|hourly|interval|start|end", value, re.IGNORECASE):
        return zones_named(value, is_about_time=True)  # a time basis may also be the length of a step
    return zone_as_value(value, _HOURS_EACH[(label["size"] or "h")[0].lower()])


def _labelled(cells: list[str], below: list[str]) -> tuple[list[tuple[Rank, Named]], str]:
    """A label's value follows it, or stands beside or under it. Also gives the text that is left."""
    found, rest = [], list(cells)
    for place, cell in enumerate(cells):
        if not (label := _LABEL.search(cell)):
            continue
        after = cell[label.end() :]
        if own := re.match(r"[^:=]{0,30}[:=]\s*(\S.*)|\s+is (.+)", after):
            values = [own[1] or own[2]]
        elif not after.strip(" :=") and len(cell[: label.start()].split()) < 2:
            beside = next((each for each in cells[place + 1 : place + 3] if each), "")
            values = [each for each in (beside, *below[place : place + 1]) if not is_zone_label(each)]
            values = values[: 1 if len(list(filter(None, cells))) <= 2 and beside and not _LABEL.search(beside) else 2]
        else:  # within a sentence
            is_local = re.search(r"\b(?:local|site|plant|station|meter|location)\b", cell, re.IGNORECASE)
            named = zones_named(_LABEL.sub("time", cell), is_about_time=True)
            found += [(Rank.FILE, each) for each in named or [Named(LOCAL if is_local else UNKNOWN, cell)]]
            rest[place] = ""
            continue
        rest[place] = cell[: label.start()]
        readings = {each: _as_value(label, each) for each in values if each.lower() not in MISSING}
        understood = (each for each, named in readings.items() if any(one.zone != UNKNOWN for one in named))
        if (value := next(understood, next(iter(readings), None))) is not None:
            found += [(_rank(label), each) for each in readings[value]]
            rest = ["" if each == value else each for each in rest]
            below[:] = ["" if each == value else each for each in below]
    return found, "\t".join(rest)


def _in_prose(text: str) -> Iterator[tuple[Rank, Named]]:
    """A zone that dates the export says nothing of the stamps, and that of a span's start or end says little."""
    is_of_export = is_of_the_export(text)
    moments = [each["zone"] for each in _MOMENT.finditer(text)]
    is_span = len(stamps.dates_in(text)) > 1 or re.search(_OF_A_SPAN, text, re.IGNORECASE)
    if moments and is_span and not is_of_export:
        yield from ((Rank.MOMENT, each) for each in zones_named(moments[0], is_about_time=False))
    is_dated = moments or stamps.dates_in(text) or re.search(r"\d:\d\d:\d\d", text)
    text = _MOMENT.sub(" ", text)
    is_of_stamps = re.search(_OF_STAMPS, text, re.IGNORECASE)
    if is_of_export and is_dated and not is_of_stamps:
        return
    for each in zones_named(text, is_about_time=bool(re.search(_OF_TIME, text, re.IGNORECASE))):
        is_doubtful = each.is_doubtful or bool(is_of_export and not is_of_stamps)
        yield Rank.STAMPS if is_of_stamps else Rank.FILE, each._replace(is_doubtful=is_doubtful)


def marks_in_title(title: str) -> str | None:
    """Which part of their steps the stamps mark, if it says that this is the end or the middle."""
    return next((marks for marks, pattern in _MARKS.items() if re.search(pattern, title, re.IGNORECASE)), None)
