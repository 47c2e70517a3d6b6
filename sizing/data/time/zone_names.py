"""The words by which files name a clock."""

import re
import zoneinfo
from collections.abc import Iterator
from functools import cache, lru_cache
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
_DST = r"(?:DST|BST|daylight[ -]savings?(?: time)?|summer ?time|sommerzeit\w*|zeitumstellung|clock changes?)"
_OFF = r"no|off|false|nein|disabled|ignored|not (?:used|applied|observed|considered|taken)"
_DST_VERB = r"(?:(?:use|observ|adjust|appl|correct|subject|for|to)\w* )*"
# In this order, and in any letter case.
_PHRASES = {
    r"(?:(?:true|local|mean|apparent) ){0,3}solar time|wahre ortszeit|hora solar": UNKNOWN,
    rf"(?:no|not|without|ignor\w+|ohne|keine) {_DST_VERB}{_DST}": STANDARD,
    rf"{_DST} ?(?:[:=\t]|is|are|(?=not)) ?(?:{_OFF})": STANDARD,
    r"(?<=CET |MEZ )(?:all year|year.round|ganzjährig)": STANDARD,
    r"(?:central|w\.) europe standard time|romance standard time|central european standard time": _CENTRAL_EUROPE,
    r"central european(?: summer)? time|mitteleuropäische\w? (?:sommer)?zeit": _CENTRAL_EUROPE,
    r"cest|mesz|(?-i:CET|cet)|mez": _CENTRAL_EUROPE,
    r"eastern european(?: summer)? time|eest|eet ?/ ?eest": "Europe/Helsinki",
    r"western european(?: summer)? time|wet ?/ ?west": "Europe/Lisbon",
    r"gmt standard time|british summer time|(?:uk|british)(?: local| clock)? time|(?:gmt|utc) ?/ ?bst": _BRITAIN,
    r"australian eastern standard time|nem time|aest": "+10:00",
    r"australian eastern(?: daylight)? time|aus eastern standard time|aedt": "Australia/Sydney",
    r"hor[aá]rio de bras[ií]lia": "America/Sao_Paulo",
    **{f"{name} standard time": WINTER_TIMES[f"{name[0].lower()}st"] for name in _AMERICAN},
    **{rf"{name}(?: daylight(?: savings?)?| prevailing)? time": zone for name, zone in _AMERICAN.items()},
    **{rf"times? (?:are |in |US |\()*{name}(?= *(?:$|[.,;)\t]))": zone for name, zone in _AMERICAN.items()},
    r"lst ?/ ?ldt|local(?: clock| prevailing)? ?time|ortszeit|lokalzeit|heure locale|hora local": LOCAL,
    r"local standard time|(?<![a-z] )standard time|in standard time|ora solare": STANDARD,
    r"winter ?time|winter(?:zeit|tijd)|vintertid|normal(?:zeit|tid)": STANDARD,
    rf"(?:with|incl\w*\.?|observ\w+|adjusted for|mit) {_DST}|{_DST} ?[:=\t] ?(?:yes|on|true|ja)": SUMMER,
}
_NO_CLOCK = r"(?![ -](?:of[ -](?:use|day)|series|steps?|units?|rebates?))"  # after the word "time"
_OFFSET = re.compile(r"\b(?:UTC|GMT|UT) ?([+-]) ?(\d\d?)(?::?([0-5]\d)|[.,](\d\d?))?(?!\d)h?", re.IGNORECASE)
_UNIVERSAL = (
    r"utc|u\.t\.c|gmt|(?:coordinated )?universal (?:coordinated )?time|greenwich mean time|zulu time|(?<=time )zulu"
    r"|weltzeit|temps universel"
)
# In capitals, and only beside a word for time: UT may be Utah, PT Portugal and EST an estimate.
_SHORT = {name.upper(): zone for name, zone in WINTER_TIMES.items() if len(name) < 5}
_SHORT |= {name[0] + tail: zone for name, zone in _AMERICAN.items() for tail in ("DT", "PT", "T")}
_SHORT |= {"BST": _BRITAIN, "EET": "Europe/Helsinki", "WET": "Europe/Lisbon", "LT": LOCAL}
_SHORT |= dict.fromkeys(("UT", "TU", "Z"), "UTC")
_LETTER = "[A-Za-zÀ-ÿ]"
_ABBREVIATION = re.compile(rf"(?<!{_LETTER})(?:[A-Z]{{1,3}}T|[A-Z]{{2,3}}[SD]T|MSK|TU|Z)(?!{_LETTER})")
_NO_ZONES = {"DST", "NOT", "NET", "OUT", "LAST", "FIRST", "UNIT", "TEXT", "COST", "TEST", "LIST", "ZEIT", "AT", "DT"}
_NO_ZONES |= {"FCST", "HIST", "ENDDT", "CUST", "DIST", "POST", "PAST", "EAST", "MUST", "JUST", "INT", "ACT"}
_PLAIN_WORDS = {"center", "north", "south", "west", "act", "easter", "christmas", "wake", "midway", "reunion"}
_AFTER_TIME = re.compile(
    r"(?:times?|stamps?|dates?|hours|zeit\w*|clock|heures?)(?:\W+(?:are|is|in|en|all|shown|given|[A-Z]{3,4}))*\W*$",
    re.I,
)


class Named(NamedTuple):
    zone: str  # an IANA name, an offset, or one of the four above
    text: str
    is_doubtful: bool = False  # it may mean something else, so it counts only if the study's zone agrees


def zones_named(text: str, *, is_about_time: bool = False) -> list[Named]:
    """Each clock that the text names. A text `is_about_time` as a whole if it is a time's heading or a zone's value."""
    found = []

    def take(pattern: str, zone: str) -> None:
        nonlocal text
        words = _as_words(pattern)
        if each := words.search(text):
            found.append(Named(zone, each[0]))
            text = words.sub(" ", text)

    # Windows names a zone by its winter offset and its cities, and means summer time too.
    if windows := re.search(r"\((?:UTC|GMT) ?[+-]\d\d?:\d\d\) ([A-Z].{0,100})", text):
        return (_cities(windows[1]) or zones_named(windows[1]))[:1] or [Named(UNKNOWN, windows[0])]
    for name in re.findall(r"(?<![A-Za-z/])[A-Za-z]{2,12}(?:/[A-Za-z_-]{2,25}\+?\d{0,2}){1,2}", text):
        if zone := _iana_names().get(name.lower()):
            take(re.escape(name), "UTC" if zone in ("Etc/UTC", "Etc/GMT") else zone)
    is_about_time |= bool(re.search(r"(?i)local time \(", text))
    for pattern, zone in _PHRASES.items():
        take(pattern, zone)
    text = re.sub(r"(?i)\b(utc|gmt) (minus|plus) ", lambda each: each[1] + "+-"[each[2].lower() == "minus"], text)
    if is_about_time:
        text = re.sub(r"(?:(?<=\()|(?<=offset ))(?=[+-]\d\d:\d\d)", "UTC", text)
    for each in _OFFSET.finditer(text):
        hours = int(each[2]) + int(each[3] or 0) / 60 + float(f"0.{each[4] or 0}")
        found.append(Named(as_offset(hours if each[1] == "+" else -hours), each[0]))
    text = re.sub(r"(?i)\b(?:not|nicht)(?: in)? (?:utc|gmt)\b", " ", _OFFSET.sub(" ", text))
    take(r"(?:(?:converted|shifted|changed) from|behind|ahead of) (?:utc|gmt)", UNKNOWN)
    take(_UNIVERSAL + "|zulu" * is_about_time, "UTC")
    found += [Named(UNKNOWN, each) for each in re.findall(r"[a-z]UTC\b", text)[:1]]  # as in "UseUTC"
    return [*found, *_abbreviated(text, is_about_time, asks=not found), *_of_a_place(text, is_about_time)]


@lru_cache(maxsize=256)
def _as_words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<!{_LETTER})(?:{pattern})(?!{_LETTER}){_NO_CLOCK}", re.IGNORECASE)


def _abbreviated(text: str, is_about_time: bool, *, asks: bool) -> Iterator[Named]:
    """One that is not known is reported if it `asks`."""
    for each in _ABBREVIATION.finditer(text):
        word, before, after = each[0], text[max(each.start() - 60, 0) : each.start()], text[each.end() :][:5]
        follows_time = bool(_AFTER_TIME.search(before))
        is_last = bool(re.match(r" *(?:$|[)\].,;/\t])", after))
        is_set_apart = is_last and bool(re.search(r"(?:^|[(\[:=]|\b(?:in|en|are|times))\s*$", before))
        if word in _SHORT and len(word) > 2:
            if is_about_time or follows_time or before.endswith(" in ") or (word == "LST" and is_set_apart):
                yield Named(_SHORT[word], word)
            elif is_last and re.search(r"(?:^|[(\[])\s*$", before):
                yield Named(_SHORT[word], word, is_doubtful=True)
        elif (is_about_time or follows_time) and word not in _NO_ZONES and (asks or word in _SHORT):
            is_like_one = re.fullmatch(r"[A-Z]{2,3}[SD]T", word) and re.search(r"(?i)time|stamp|date", before)
            is_a_name = not before and word not in _SHORT and not word.endswith("ST")  # a heading such as DAT
            if (is_set_apart and not is_a_name) or is_like_one:
                yield Named(_SHORT.get(word, UNKNOWN), word)


def _of_a_place(text: str, is_about_time: bool) -> Iterator[Named]:
    """Such as "in Berlin time", "heure de Paris" or "Arabian Standard Time"."""
    for each in re.finditer(
        r"(?i)\b(?:times|stamps|hours|dates|data)(?: are| in| are in) ((?:[\w.]+ ){1,3})time\b", text
    ):
        place = each[1].removeprefix("in ")
        if not re.match(r"(?i)(?:real|start|end)\b", place):
            yield from _cities(place) or [Named(UNKNOWN, each[0])] * (" in " in each[0] or place[0].isupper())
    for each in re.finditer(r"\(([A-Z][a-z ]{3,20})\)", text) if is_about_time else ():
        yield from _cities(each[1])
    for each in re.finditer(r"(?i)\b(?:heure|hora) de (\w{3,20})|^\W*([a-z ]{5,20}) time\W*$", text):
        yield from _cities(each[1] or each[2])
    of_a_region = r"(?:(?-i:[A-Z])\w{1,20} ){1,2}(?:standard|daylight|summer|prevailing) time"
    for each in _as_words(f"market time|{of_a_region}").finditer(text):
        yield Named(UNKNOWN, each[0])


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
    if re.fullmatch(r"(?i)(?:the )?(?:local|lokal|site|plant|station|meter|auto)\b\D*", value):
        return zones_named(value, is_about_time=True) or [Named(LOCAL, value)]
    value = f"{value} Time" if value.title() in _AMERICAN else value.upper() if len(value) < 5 else value
    return zones_named(value, is_about_time=True) or _cities(value)[:1] or [Named(UNKNOWN, value)]


def as_offset(hours: float) -> str:
    is_real = OFFSETS_H[0] <= hours <= OFFSETS_H[1] and abs(hours * 4 - round(hours * 4)) < 1e-6
    return UNKNOWN if not is_real else offset_text(round(hours * 60)) if hours else "UTC"


@cache
def _iana_names() -> dict[str, str]:
    return {name.lower(): name for name in sorted(zoneinfo.available_timezones()) if "/" in name}


@cache
def _by_city() -> dict[str, str]:
    places = ("africa/", "america/", "asia/", "atlantic/", "australia/", "europe/", "indian/", "pacific/")
    found = {name.rpartition("/")[2]: zone for name, zone in _iana_names().items() if name.startswith(places)}
    return {city: zone for city, zone in found.items() if city not in _PLAIN_WORDS}


def _cities(text: str) -> list[Named]:
    cities = [city.strip().lower().replace(" ", "_") for city in re.split(r"[,;()\t]", text)]
    return [Named(_by_city()[city], text.strip()) for city in cities if city in _by_city()]
