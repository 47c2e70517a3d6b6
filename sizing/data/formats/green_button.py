"""Green Button (ESPI) meter data: an Atom feed whose blocks of readings are linked to a ReadingType.

A reading leaves unsaid its unit, its power of ten and its direction, which that type gives as codes. Times are UTC.

Each electric meter gets a column for each direction: delivered, received or net. Its values are in Wh or W, with the
power of ten applied.
"""

import re
from collections import defaultdict
from typing import NamedTuple
from xml.etree.ElementTree import Element

from problems.base.errors import InputError
from sizing.data.formats.channel import Channel, Interval, number, whole
from sizing.data.sheet import check_rows

_UNITS = {"72": "Wh", "38": "W", "": ""}
_ELECTRICITY = ("", "0", "1", "2")
_FLOWS = {"": "usage", "0": "usage", "1": "delivered", "19": "received", "4": "net", "20": "total"}
_RUNNING_TOTALS = ("1", "2", "3", "9")
_REGISTER = "register"
_QUALIFIERS = {"8": "maximum", "9": "minimum"}


class _Entry(NamedTuple):
    content: Element
    own: str  # its address
    up: str
    related: list[str]


def is_green_button(root: Element) -> bool:
    return next(root.iter("IntervalReading"), None) is not None


def channels(name: str, root: Element, notes: list[str]) -> list[Channel]:
    """One for each meter, direction and unit."""
    entries = [_entry(each) for each in list(root.iter("entry")) or [root]]
    readings = [each for each in entries if each.content.find("content/MeterReading") is not None]
    found: dict[tuple[str, str, str], list[Interval]] = defaultdict(list)
    for entry, kind in _typed_blocks(name, entries, readings):
        unit = _UNITS.get(kind.findtext("uom") or "")
        if unit is None or (kind.findtext("commodity") or "") not in _ELECTRICITY:
            notes.append("Readings other than electric energy and power were left out.")
            continue
        meter = re.split(r"/(?:MeterReading|IntervalBlock)", entry.own or entry.up)[0]
        intervals = found[meter if "UsagePoint" in meter else _owner_meter(entry, readings), _label(kind), unit]
        for block in entry.content.iter("IntervalBlock"):
            intervals += _intervals(name, block, kind)
        check_rows(name, len(intervals))
    if not found:
        raise InputError(f"{name}: holds no readings of electricity in Wh or W; export those of the electric meter")
    meters = list(dict.fromkeys(meter for meter, _, _ in found))
    return [
        Channel(
            f"meter {meters.index(meter) + 1} {label}" if len(meters) > 1 else label,
            unit,
            intervals,
            holds_totals=label.endswith(_REGISTER) and unit != "W",
        )
        for (meter, label, unit), intervals in found.items()
    ]


def _entry(entry: Element) -> _Entry:
    links = defaultdict(list)
    for link in entry.findall("link"):
        links[link.get("rel")].append(link.get("href", "").rstrip("/"))
    return _Entry(entry, "".join(links["self"][:1]), "".join(links["up"][:1]), links["related"])


def _typed_blocks(name: str, entries: list[_Entry], readings: list[_Entry]) -> list[tuple[_Entry, Element]]:
    blocks = [each for each in entries if each.content.find(".//IntervalBlock") is not None]
    kinds = [(each.own, kind) for each in entries for kind in each.content.iter("ReadingType")]
    if not kinds:
        raise InputError(f"{name}: has no ReadingType, so its unit and power of ten are unknown; export the whole feed")
    if len({tuple((field.tag, field.text) for field in kind) for _, kind in kinds}) == 1:
        return [(block, kinds[0][1]) for block in blocks]
    typed = []
    for block in blocks:
        links = {link for owner in _owners(block, readings) for link in owner.related} | set(block.related)
        linked = [kind for address, kind in kinds if address and address in links]
        if len(linked) != 1:
            raise InputError(
                f"{name}: has several ReadingTypes, and no link says which of them a block of readings belongs to; "
                "export one meter and direction at a time"
            )
        typed.append((block, linked[0]))
    return typed


def _owners(block: _Entry, readings: list[_Entry]) -> list[_Entry]:
    """The MeterReading that links to a block, or under whose address the block lies."""
    addresses = {block.own, block.up} - {""}
    return [
        each
        for each in readings
        if addresses.intersection(each.related) or (each.own and block.own.startswith(f"{each.own}/"))
    ]


def _owner_meter(block: _Entry, readings: list[_Entry]) -> str:
    """Where a block's own address does not name its meter, that of its MeterReading tells meters apart."""
    owners = _owners(block, readings)
    return re.sub(r"(UsagePoint/[^/]+)/.*", r"\1", owners[0].own) if owners else ""


def _label(kind: Element) -> str:
    flow = kind.findtext("flowDirection") or ""
    words = [_FLOWS.get(flow, f"flow {flow}"), _QUALIFIERS.get(kind.findtext("dataQualifier") or "")]
    if kind.findtext("accumulationBehaviour") in _RUNNING_TOTALS:
        words.append(_REGISTER)
    return " ".join(filter(None, words))


def _intervals(name: str, block: Element, kind: Element) -> list[Interval]:
    """A reading without a time of its own follows the one before."""
    power = whole(name, "powerOfTenMultiplier", kind.findtext("powerOfTenMultiplier") or "0")
    intervals, next_start = [], block.findtext("interval/start")
    for reading in block.iter("IntervalReading"):
        start_s = whole(name, "a reading's start", reading.findtext("timePeriod/start") or next_start)
        length = reading.findtext("timePeriod/duration") or kind.findtext("intervalLength")
        length_s = whole(name, "a reading's duration", length)
        intervals.append(Interval(start_s, length_s, number(name, reading.findtext("value"), power)))
        next_start = str(start_s + length_s)
    return intervals
