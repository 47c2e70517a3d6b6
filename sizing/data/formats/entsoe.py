"""The XML documents of ENTSO-E's transparency platform: prices, load and generation.

A point leaves unsaid its time, which follows from its position in a period. Under curve type A03 a position that is
left out repeats the one before; under A01 it is a gap.

Each series becomes a column, which is named by what sets it apart from the others, such as "price sequence 1".
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from xml.etree.ElementTree import Element

from problems.base.errors import InputError
from sizing.data.formats.channel import Channel, Interval, number, whole
from sizing.data.sheet import check_rows

_Traits = frozenset[tuple[str, str]]  # the fields that tell one series from another

_UNITS = {"MAW": "MW", "MWH": "MWh", "KWT": "kW", "KWH": "kWh", "GWH": "GWh"}
_NO_TRAITS = re.compile(r"mRID|curveType|cancelledTS|auction\.mRID|.*_Unit\.name")
_SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"
_SHORT = {
    _SEQUENCE: "sequence",
    "contract_MarketAgreement.type": "contract",
    "inBiddingZone_Domain.mRID": "into",
    "outBiddingZone_Domain.mRID": "out of",
}


def is_entsoe(root: Element) -> bool:
    return root.tag.endswith("_MarketDocument")


def channels(name: str, root: Element) -> list[Channel]:
    """A series comes in many TimeSeries, often one a day. Those that agree in every trait are joined."""
    if root.tag.startswith("Acknowledgement"):
        reason = (root.findtext("Reason/text") or "no reason is given")[:150]
        raise InputError(f"{name}: is ENTSO-E's reply that it has no data to send ({reason}); change the request")
    found: dict[tuple[str, str, _Traits], list[Interval]] = defaultdict(list)
    count = 0
    for series in root.iter("TimeSeries"):
        if series.findtext("cancelledTS") == "A01":
            continue
        traits, repeats = _traits(series), _repeats(name, series)
        for period in series.findall("Period"):
            starts_s = _starts(name, period)
            for (field, own), points in _points(name, period, len(starts_s)).items():
                count += len(starts_s)
                check_rows(name, count)
                found[field, _unit(series, field), traits | own] += _intervals(starts_s, points, repeats)
    shared = frozenset.intersection(*(traits for _, _, traits in found)) if found else frozenset()
    # These two are always named, so that one `column` fits both a document with one series and a document with more.
    shared = frozenset((tag, text) for tag, text in shared if tag not in (_SEQUENCE, "psrType"))
    return [Channel(_name(field, traits - shared), unit, each) for (field, unit, traits), each in found.items()]


def _traits(series: Element) -> _Traits:
    own = [each for each in series if not len(each) and not _NO_TRAITS.fullmatch(each.tag)]
    nested = [each for group in series if len(group) and group.tag not in ("Period", "Reason") for each in group.iter()]
    return frozenset((each.tag, each.text) for each in own + nested if each.text)


def _name(field: str, traits: _Traits) -> str:
    words = [f"{_SHORT.get(tag, tag.removesuffix('.mRID'))} {text}" for tag, text in sorted(traits)]
    return " ".join([field.removesuffix(".amount"), *words])


def _unit(series: Element, field: str) -> str:
    kind = "price" if field.endswith(".amount") else "quantity"
    code = series.findtext(f"{kind}_Measure_Unit.name") or series.findtext(f"{kind}_Measurement_Unit.name") or ""
    unit, currency = _UNITS.get(code.upper(), code), series.findtext("currency_Unit.name") or ""
    if kind == "quantity":
        return unit
    return f"{currency}/{unit}" if unit else currency


def _repeats(name: str, series: Element) -> bool:
    curve = series.findtext("curveType") or "A01"
    if curve not in ("A01", "A02", "A03"):
        raise InputError(
            f"{name}: has curve type {curve[:20]}, whose values do not stand for time steps; ask for A01 or A03"
        )
    return curve == "A03"


def _starts(name: str, period: Element) -> range:
    resolution = period.findtext("resolution") or ""
    step = re.fullmatch(r"PT([1-9]\d{0,3})([HMS])", resolution)
    if not step:
        raise InputError(f"{name}: has the resolution {resolution[:20]!r}; ask for steps of an hour or less")
    step_s = int(step[1]) * {"H": 3600, "M": 60, "S": 1}[step[2]]
    start_s, end_s = (_seconds(name, period.findtext(f"timeInterval/{end}") or "") for end in ("start", "end"))
    return range(start_s, end_s, step_s)


def _seconds(name: str, text: str) -> int:
    try:
        time = datetime.fromisoformat(text)
        if time.tzinfo:
            return int(time.timestamp())
    except ValueError:
        pass
    raise InputError(f"{name}: cannot read the time {text[:40]!r} of a period; write it like 2024-01-31T23:00Z")


def _points(name: str, period: Element, steps: int) -> dict[tuple[str, _Traits], dict[int, float | None]]:
    """Values by position, for each field that holds some. A point's category, as of imbalance prices, is a trait."""
    found: dict[tuple[str, _Traits], dict[int, float | None]] = defaultdict(dict)
    for point in period.findall("Point"):
        position = whole(name, "a point's position", point.findtext("position"))
        place = f"{name}, position {position} from {period.findtext('timeInterval/start')}"
        if not 1 <= position <= steps:
            raise InputError(f"{place}: lies outside the period's {steps} steps; fetch the document again")
        traits = frozenset(
            (each.tag, each.text or "") for each in point if each.tag.endswith(("category", "direction"))
        )
        for field in (each for each in point if each.tag.lower().endswith((".amount", "quantity"))):
            value = number(place, field.text)
            if found[field.tag, traits].setdefault(position, value) != value:
                raise InputError(f"{place}: comes twice with different values; fetch the document again")
    return found


def _intervals(starts_s: range, points: dict[int, float | None], repeats: bool) -> Iterator[Interval]:
    value = None
    for position, start_s in enumerate(starts_s, 1):
        value = points.get(position, value if repeats else None)
        yield Interval(start_s, starts_s.step, value)
