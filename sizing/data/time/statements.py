"""What a file says of its time: in its headings, in a column, and in the text around its table."""

import re
from collections.abc import Iterable, Sequence
from enum import IntEnum
from functools import lru_cache
from itertools import zip_longest
from typing import NamedTuple

from sizing.data.cells import MISSING, plain, spaced
from sizing.data.time import stamps
from sizing.data.time.zone_names import LOCAL, UNKNOWN, Named, zone_as_value, zones_named

_LABEL = re.compile(
    r"(?<![a-z])(?P<whose>(?:data|site|local|station|plant|user|account|project|server)[ _.]?)?"
    r"(?:time[ _-]?zone(?:[ _]?(?:name|id|abbreviation|offset))?|tz(?:[ _](?:cd|name|offset))?|zeitzone|tijdzone"
    r"|fuseau horaire|zona horaria|huso horario|fuso orario|strefa czasowa"
    r"|(?P<offset>(?:utc|gmt|time)[ _]?offset|offset (?:from|to) (?:utc|gmt))"
    r"|(?P<of_stamps>time[ _]?(?:reference|standard)|zeitbezug)|(?P<basis>time[ _]?basis|zeitbasis))"
    r"(?:[ _]?[(\[]?(?P<size>seconds|sec|s|minutes|min|hours|hrs|h)[)\]]?)?(?![a-z\d])",
    re.IGNORECASE | re.ASCII,
)
_HOURS_EACH = {"s": 1 / 3600, "m": 1 / 60, "h": 1.0}
_OF_STAMPS = (
    r"\b(?:times|time ?stamps?|stamps|dates|all (?:hours|data)|hours (?:are|in)|days? (?:run|start|begin)s?"
    r"|time (?:is|in)|(?:uhr)?zeit(?:en|angaben|stempel)|heures|tijden)\b"
)
_OF_OTHER_TIMES = (
    r"(?i)\b(?:(?:office|opening|business|support|care|service|desk) hours"
    r"|rate:? \d\d?:\d\d|published\b\D{0,12}\d)[^;]*"
)
_OF_A_NAME = r"(?i:site|customer|name|company|school|\(c\)|©)[\W\d]*"
_OF_THE_DATA = r"(?:Time|Hour|Zeit|Date|Data|Reading|Half|Interval|Load|Price)"
_OF_THE_EXPORT = (
    r"(?:generated|exported)(?! (?:energy|power|electricity|kwh))|(?:generation|export) ?(?:date|time|datum|vom)"
    r"|creat|download|issued|print|updat|retriev|erstellt|extracted|accessed|as of|run (?:at|on|date)"
)
_MOMENT = re.compile(
    r"(?<!UTC[+-])(?<!GMT[+-])(?<![+\d:])\d\d?:\d\d(?::\d\d)?(?: ?[AP]M)? ?[(\[]?"
    r"(?P<zone>(?:UTC|GMT)(?: ?[+-]\d[\d:]*)?|[A-Z]{3,4}(?:/[A-Z]{3,4})?\b|[A-Z][a-z]+/\w+)(?: \([A-Z][\w ]+ Time\))?"
)
_OF_A_STEP = r"\b(?:begin\w*|start|end|middle|cent(?:er|re))\b"
_OF_A_SPAN = r"\b(?:period|from|start|begin\w*|range|von|zeitraum)(?: (?:date|time))?\W+\d"
_PERIOD = r"(?:the )?(?:period|interval|hour|step|time ?step)"
_MARKS = {
    "end": rf"\bend of {_PERIOD}|\b(?:period|interval|hour)[ -]ending\b(?!:? *\d)|intervallende|ende des intervalls",
    "middle": rf"\b(?:cent(?:er|re)|middle|midpoint) of {_PERIOD}|intervallmitte",
}
_LONGEST_LINE = 1000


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


def holds_zones(heading: str, cells: Iterable[str]) -> bool:
    """Whether a column names each row's zone, by its heading or by cells that can mean nothing else."""
    texts = set(cells) - {""}
    if is_zone_label(heading):
        return True
    sure = r"UTC|GMT|BST|CES?T|MES?Z|A?[ECMP]DT" + r"|[ECMP]ST" * bool(_LABEL.search(heading) or len(texts) > 1)
    return bool(texts) and all(re.fullmatch(sure, text) for text in texts)


def is_of_the_export(text: str) -> bool:
    """Whether a line may tell when the file was made."""
    return bool(re.search(_OF_THE_EXPORT, text, re.IGNORECASE))


def is_general(line: str) -> bool:
    """Whether a line speaks of all stamps of its file, and not of one table's."""
    return bool(_LABEL.search(line) or re.match(rf"(?i)\W*(?:alle? |{_OF_STAMPS})", line))


def zones_in_headings(headings: Iterable[str]) -> list[Statement]:
    """Of the columns that hold the time. Their words may run together, and be in any letter case."""
    found = []
    for heading in (each[:_LONGEST_LINE] for each in headings):
        words = re.sub(r"(?:\b|(?<=time|date))(?:utc|gmt)|(?:utc|gmt)\b", r" \g<0> ", spaced(heading))
        words = re.sub(r"\b[ecmp][sdp]t\b|\b(?:lst|bst|jst)\b", lambda each: each[0].upper(), words)
        apart = re.sub(r"(?i)(europe|america|australia|asia|africa)_", r"\1/", heading)
        named = zones_named(re.sub(r"_(?=\w+/)" if "/" in apart else "_", " ", apart), is_about_time=True)
        if not any(each.zone not in (UNKNOWN, LOCAL) for each in named):
            named = zones_named(words, is_about_time=True) or named
        found += [Statement(Rank.HEADING, each, heading) for each in named]
    return found


def zones_in_spans(cells: Iterable[str]) -> list[Statement]:
    """A stamp such as "2024-06-13 00:00 - 01:00 (UTC)" names its zone only after its end."""
    ends = [found.groupdict().get("until") or "" for found in map(stamps.match, cells) if found]
    return zones_in_headings(re.sub(r"(?<=\d)Z$", " UTC", end) for end in ends if end)


def zones_in_column(heading: str, values: Iterable[str]) -> list[Statement]:
    label = _LABEL.search(heading)
    rank = Rank.SITE if label and _rank(label) == Rank.SITE else Rank.STAMPS
    stated = (value for value in values if value.lower() not in MISSING)
    named = [each for value in stated for each in (_as_value(label, value) if label else zone_as_value(value))]
    return [Statement(rank, each, f"{heading}: {each.text}") for each in named]


def zones_in_text(lines: Sequence[str], *, is_beside_the_data: bool = True) -> list[Statement]:
    """The lines have tabs between their cells. Away from the data, a zone's name by itself says nothing of it."""
    rows = [line[:_LONGEST_LINE].lstrip("# ").split("\t") for line in lines]
    found, taken = [], set[str]()
    for cells, below in zip_longest(rows, rows[1:], fillvalue=list[str]()):
        line, prose = " ".join(filter(None, cells)), []
        earlier, taken = taken, set()
        for place, cell in enumerate(cells):
            if label := _LABEL.search(cell):
                value, named = _labelled(label, cells[place + 1 :], below[place : place + 1], is_pair=_is_pair(cells))
                found += [Statement(_rank(label), each, line) for each in named]
                taken.add(value)
            elif cell not in taken | earlier:
                prose.append(cell)
        said = _in_prose(stamps.with_one_date("\t".join(prose)))
        found += [Statement(rank, each, line) for rank, each in said if is_beside_the_data or rank == Rank.STAMPS]
    return found


def _is_pair(cells: list[str]) -> bool:
    return sum(map(bool, cells)) <= 2


def _rank(label: re.Match[str]) -> Rank:
    whose = plain(label["whose"] or "").strip(".")
    if whose == "data" or label["of_stamps"] or label["basis"] or label["size"]:
        return Rank.STAMPS
    return Rank.SITE if whose else Rank.FILE


def _as_value(label: re.Match[str], value: str) -> list[Named]:
    if label["basis"] or (label["of_stamps"] and re.search(_OF_A_STEP, value, re.IGNORECASE)):  # which it may also tell
        return zones_named(value, is_about_time=True)
    named = zone_as_value(value, _HOURS_EACH[(label["size"] or "h")[0].lower()])
    is_from_utc = re.search("utc|gmt", label["offset"] or "", re.IGNORECASE) and len(value) < 3
    return [each._replace(is_doubtful=False) for each in named] if is_from_utc else named


def _labelled(label: re.Match[str], beside: list[str], under: list[str], *, is_pair: bool) -> tuple[str, list[Named]]:
    """A label's value, and what that names. It follows in the label's own cell, or stands beside or under it."""
    before, after = label.string[: label.start()], label.string[label.end() :]
    if own := re.match(r"[^:=]{0,30}[:=]\s*(\S.*)|\s+is (.+)", after):
        values = [own[1] or own[2]]
    elif not after.strip(" :=") and len(before.split()) < 2:
        values = [each for each in beside[:2] if each and not is_zone_label(each)][:1]
        values += [] if values and is_pair else [each for each in under if not is_zone_label(each)]
    else:  # within a sentence
        is_local = re.search(r"\b(?:local|site|plant|station|meter|location)\b", label.string, re.IGNORECASE)
        named = zones_named(f"{before}clock{after}", is_about_time=True)
        return "", named or [Named(LOCAL if is_local else UNKNOWN, label.string)]
    readings = [(each, _as_value(label, each)) for each in values if each.lower() not in MISSING]
    understood = [(value, named) for value, named in readings if any(each.zone != UNKNOWN for each in named)]
    return next(iter(understood or readings), ("", []))


@lru_cache(maxsize=1024)
def _in_prose(text: str) -> tuple[tuple[Rank, Named], ...]:
    """A zone that dates the export says nothing of the stamps, and that of a span's start or end says little."""
    text = re.sub(_OF_OTHER_TIMES, " ", text)
    is_of_export, found = is_of_the_export(text), []
    moments = [each["zone"] for each in _MOMENT.finditer(text)]
    is_span = len(stamps.dates_in(text)) > 1 or re.search(f"{_OF_A_SPAN}|{_OF_STAMPS}", text, re.IGNORECASE)
    if moments and is_span and not is_of_export:
        found += [(Rank.MOMENT, each) for each in zones_named(moments[0])]
    text = _MOMENT.sub(" ", text)
    if is_of_export:  # as in "Created (UTC): 2025-01-01" or "Exported 2025-01-01 (UTC)"
        text = re.sub(rf"(?i:{_OF_THE_EXPORT})[^;\d]{{0,25}}(?:\d[\d\s:./T-]*\(?[A-Z][\w/+-]*\)?|(?=\d)|$)", " ", text)
    if re.search(_OF_STAMPS, text, re.IGNORECASE):
        return (*found, *((Rank.STAMPS, each) for each in zones_named(text, is_about_time=True)))
    for each in zones_named(text):
        words = re.escape(each.text)
        is_in_a_name = re.search(rf"(?<!\w){words} (?!{_OF_THE_DATA})[A-Z][a-z]", text)
        if re.search(rf"{_OF_A_NAME}{words} [A-Z][a-z]", text):  # as in "Customer: UTC Aerospace"
            continue
        is_set_apart = re.search(rf"(?:^|[(\[:=,;/\t-]|\b(?i:in|time|reference))\s*{words}\s*(?:$|\W)", text)
        is_sure = (is_set_apart or re.search(r"[\d/]", each.text)) and not is_in_a_name
        found.append((Rank.FILE, each._replace(is_doubtful=each.is_doubtful or not is_sure)))
    return tuple(found)


def marks_in_title(title: str) -> str | None:
    """Which part of their steps the stamps mark, if it says that this is the end or the middle."""
    return next((marks for marks, pattern in _MARKS.items() if re.search(pattern, title, re.IGNORECASE)), None)
