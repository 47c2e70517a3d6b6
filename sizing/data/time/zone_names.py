"""The words by which files name a clock."""

import re
import zoneinfo
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from sizing.data.time.zones import offset_text

STANDARD = "standard"  # as a zone: the site's winter time, all year
LOCAL = "local"  # as a zone: the site's own
SUMMER = "summer"  # as a zone: whichever is named beside it, with summer time
UNKNOWN = ""

OFFSETS_H = (-12, 14)
WINTER_TIMES = {"est": "-05:00", "mst": "-07:00", "pst": "-08:00", "aest": "+10:00", "jst": "+09:00"}
WINTER_TIMES |= dict.fromkeys(("cst", "lst", "local standard time"), STANDARD)  # CST has several meanings

_CENTRAL_EUROPE, _BRITAIN = "Europe/Brussels", "Europe/London"
_AMERICAN = {
    "Eastern": "America/New_York",
    "Central": "America/Chicago",
    "Mountain": "America/Denver",
    "Pacific": "America/Los_Angeles",
}
_DST = r"(?:DST|daylight[ -]savings?(?: time)?|summer ?time|sommerzeit)"
# In this order, and in any letter case. These mean a clock wherever they stand.
_PHRASES = {
    r"(?:true |local |mean |apparent )*solar time|wahre ortszeit": UNKNOWN,
    rf"(?:no|not|without|ignor\w+|ohne|keine) (?:\w+ ){{0,2}}{_DST}|{_DST}\w* ?[:=\t] ?(?:no|off|false|nein)": STANDARD,
    r"(?:central|w\.) europe standard time|romance standard time|central european standard time": _CENTRAL_EUROPE,
    r"central european(?: summer)? time|mitteleuropäische\w? (?:sommer)?zeit|cest|mesz|cet|mez": _CENTRAL_EUROPE,
    r"eastern european(?: summer)? time|eest|eet ?/ ?eest": "Europe/Helsinki",
    r"western european(?: summer)? time|wet ?/ ?west": "Europe/Lisbon",
    r"gmt standard time|british summer time|(?:uk|british)(?: local| clock)? time|(?:gmt|utc) ?/ ?bst": _BRITAIN,
    r"australian eastern standard time|nem time|aest": "+10:00",
    r"australian eastern(?: daylight)? time|aedt": "Australia/Sydney",
    **{f"{name} standard time": WINTER_TIMES[f"{name[0].lower()}st"] for name in _AMERICAN},
    **{rf"{name}(?: daylight(?: savings?)?| prevailing)? time": zone for name, zone in _AMERICAN.items()},
    r"local standard time|winter ?time|winterzeit|normalzeit|(?<![a-z] )standard time|in standard time": STANDARD,
    rf"(?:with|incl\w*\.?|observ\w+|adjusted for|mit) {_DST}|{_DST}\w* ?[:=\t] ?(?:yes|on|true|ja)": SUMMER,
    r"local(?: clock| prevailing)? ?time|ortszeit|lokalzeit|heure locale|hora local": LOCAL,
}
_OFFSET = re.compile(r"\b(?:UTC|GMT|UT) ?([+-]) ?(\d\d?)(?::?([0-5]\d)|[.,](\d\d?))?(?!\d)h?", re.IGNORECASE)
_UNIVERSAL = r"utc|gmt|universal time|greenwich mean time|zulu|weltzeit|temps universel|tiempo universal"
# In capitals. Unless a line is about time, UT may be Utah and EST an estimate.
_SHORT = {name.upper(): zone for name, zone in WINTER_TIMES.items() if len(name) < 5}
_SHORT |= {name[0] + tail: zone for name, zone in _AMERICAN.items() for tail in ("DT", "PT", "T")}
_SHORT |= {"UT": "UTC", "Z": "UTC", "BST": _BRITAIN, "EET": "Europe/Helsinki", "WET": "Europe/Lisbon"}
_ABBREVIATION = r"[A-Z]{1,3}T|[A-Z]{2,3}[SD]T|MSK"
_NO_ZONES = {"DST", "NOT", "NET", "OUT", "LAST", "FIRST", "UNIT", "TEXT", "COST", "TEST", "LIST", "AT", "DT", "IT"}
_LETTER = r"[^\W\d_]"


class Named(NamedTuple):
    zone: str  # an IANA name, an offset, or one of the four above
    text: str
    is_doubtful: bool = False  # it may mean something else, so it counts only if the study's zone agrees


def zones_named(text: str, *, is_about_time: bool) -> list[Named]:
    """Each clock that the text names. Abbreviations with other meanings count where it `is_about_time`."""
    found = []

    def take(pattern: str, zone: str) -> None:
        nonlocal text
        words = re.compile(rf"(?<!{_LETTER})(?:{pattern})(?!{_LETTER})", re.IGNORECASE)
        if each := words.search(text):
            found.append(Named(zone, each[0]))
            text = words.sub(" ", text)

    # Windows names a zone by its winter offset and its cities, and means summer time too.
    if windows := re.search(r"\((?:UTC|GMT) ?[+-]\d\d?:\d\d\) ([A-Z].*)", text):
        zones = _cities(windows[1]) or zones_named(windows[1], is_about_time=False)
        return zones[:1] or [Named(UNKNOWN, windows[0])]
    for name in re.findall(r"[A-Za-z]+(?:/[A-Za-z_-]+(?:(?<=GMT)[+]|(?<=GMT-)|)\d{0,2})+", text):
        if zone := _iana_names().get(name.lower()):
            take(re.escape(name), "UTC" if zone in ("Etc/UTC", "Etc/GMT") else zone)
    for pattern, zone in _PHRASES.items():
        take(pattern, zone)
    for each in _OFFSET.finditer(text):
        hours = int(each[2]) + int(each[3] or 0) / 60 + float(f"0.{each[4] or 0}")
        found.append(Named(as_offset(hours if each[1] == "+" else -hours), each[0]))
    text = _OFFSET.sub(" ", text)
    take(_UNIVERSAL, "UTC")
    found += _abbreviated(text, is_about_time and not found, is_about_time)
    for each in re.finditer(r"\bin ((?:[A-Z][\w.]* ){1,3})[Tt]ime\b|(?i:\bmarket time\b(?! unit))", text):
        if not re.match(r"real\b", each[1] or "", re.IGNORECASE):
            found += _cities(each[1] or "") or [Named(UNKNOWN, each[0])]
    for each in re.finditer(r"[A-Z]\w+ (?i:(?:standard|daylight|summer|prevailing) time)\b", text):
        found.append(Named(UNKNOWN, each[0]))
    return found


def _abbreviated(text: str, asks: bool, is_about_time: bool) -> Iterator[Named]:
    for each in re.finditer(rf"(?<!{_LETTER})(?:{_ABBREVIATION}|Z)(?!{_LETTER})", text):
        word = each[0]
        is_set_apart = re.search(r"(?:^|[(\[:=]|\b(?i:in|are))\s*$", text[: each.start()])
        is_last = re.match(r"\s*(?:$|[)\].,;/])", text[each.end() :])
        if word in _SHORT and len(word) > 2:
            is_sure = is_about_time or bool(re.search(r"\bin $", text[: each.start()])) or word == "LST"
            if is_sure or is_last:
                yield Named(_SHORT[word], word, is_doubtful=not is_sure)
        elif is_about_time and is_set_apart and is_last and word not in _NO_ZONES and (asks or word in _SHORT):
            yield Named(_SHORT.get(word, UNKNOWN), word)


def zone_as_value(value: str, hours_each: float = 1.0) -> list[Named]:
    """What stands beside a label such as "Time zone", or in a column of that name. A number is an offset."""
    if clock := re.fullmatch(r"([+-])(\d\d?):?([0-5]\d)(?::00)?", value) if hours_each == 1 else None:
        hours = int(clock[2]) + int(clock[3]) / 60
        return [Named(as_offset(hours if clock[1] == "+" else -hours), value)]
    if number := re.fullmatch(r"([+-]?\d+(?:[.,]\d+)?(?:e[+-]\d\d)?) ?(?:h|hours?)?", value):
        hours = float(number[1].replace(",", ".")) * hours_each
        if hours_each == 1 and abs(hours) > OFFSETS_H[1]:  # minutes or seconds, whose sign programs differ on
            return [Named(as_offset(hours / (60 if abs(hours) < 900 else 3600)), value, is_doubtful=True)]
        lacks_sign = hours > 0 and hours_each == 1 and not value.startswith("+")  # some count hours west of Greenwich
        return [Named(as_offset(hours), value, is_doubtful=lacks_sign)]
    if re.fullmatch(r"(?i)(?:the )?(?:local|site|plant|station|meter|auto)\b\D*", value):
        return zones_named(value, is_about_time=True) or [Named(LOCAL, value)]
    value = f"{value} Time" if value.title() in _AMERICAN else value.upper() if len(value) < 5 else value
    return zones_named(value, is_about_time=True) or _cities(value)[:1] or [Named(UNKNOWN, value)]


def as_offset(hours: float) -> str:
    is_real = OFFSETS_H[0] <= hours <= OFFSETS_H[1] and abs(hours * 4 - round(hours * 4)) < 1e-6
    return UNKNOWN if not is_real else offset_text(round(hours * 60)) if hours else "UTC"


@cache
def _iana_names() -> dict[str, str]:
    return {name.lower(): name for name in sorted(zoneinfo.available_timezones()) if "/" in name}


def _cities(text: str) -> list[Named]:
    by_city = {name.rpartition("/")[2]: zone for name, zone in _iana_names().items() if not name.startswith("etc/")}
    cities = [city.strip().lower().replace(" ", "_") for city in re.split(r"[,;()\t]", text)]
    return [Named(by_city[city], text.strip()) for city in cities if city in by_city and city.title() not in _AMERICAN]
