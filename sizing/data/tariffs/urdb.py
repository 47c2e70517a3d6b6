"""A tariff of the US Utility Rate Database, as the keys that a study would give under [grid].

A malformed file is refused, and the message names the field. So is an energy tier without a `rate`, and demand in hp or
by the day. If a file has no energy prices, the study must give `buy_price`. The study can add demand charges of its
own. The database has no holidays.

These give the warning `unbilled_charge`: reactive power, coincident demand, monthly fuel adjustments,
`demandratchetpercentage`, amounts in remarks, the power factor under kVA, sell prices beyond the first tier's, a demand
tier without a rate, a ratchet without months, and a file without energy prices.
"""

import hashlib
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kernels.state import Ints
from problems.base.errors import InputError
from problems.base.schema import is_number, parse, shown
from problems.base.words import number_text
from problems.terms.billing import Billing
from problems.terms.tariffs import MONTHS
from sizing.data.containers.files import find_files, read_bytes

Record = dict[str, Any]

_STRUCTURES = ("energyratestructure", "demandratestructure", "flatdemandstructure")
_TIER_ENDS = {  # the key for a tier's upper end, and whether it is for each day
    "kwh": ("up_to_kwh", False),
    "kwh daily": ("up_to_kwh", True),
    "kwh/kw": ("up_to_h", False),
    "kwh/kw daily": ("up_to_h", True),
    "kwh/kva": ("up_to_h", False),
    "kwh/kva daily": ("up_to_h", True),
}
_NOT_BILLED = {
    "demandreactivepowercharge": "a charge on reactive power",
    "coincidentratestructure": "a charge on coincident demand",
    "fueladjustmentsmonthly": "monthly fuel adjustments",
    "demandratchetpercentage": "a ratchet in the database's old format, which does not say how far it looks back",
    "energyattrs": "remarks on energy charges",
    "demandattrs": "remarks on demand charges",
    "fixedattrs": "remarks on fixed charges",
}


NO_ENERGY_PRICE = "the price of energy, since it has no energyratestructure"


class UtilityRate(NamedTuple):
    name: str
    terms: dict[str, Any]
    unbilled: list[str]
    names_net_metering: bool
    sha256: str


def looks_like_urdb(raw: bytes) -> bool:
    text = raw.replace(b"\0", b"").lower()  # UTF-16 has a null beside each letter
    return any(re.search(rb'"%s\\?"\s*:' % name.encode(), text) for name in _STRUCTURES)


def read_urdb(file: str) -> UtilityRate:
    path, *others = find_files((file,))
    if others:
        raise InputError(f"{file}: names {len(others) + 1} files, and a tariff is one")
    raw = read_bytes(path)
    try:
        record = _record(raw)
        terms = {"buy_price": _energy(record), "demand_charges": dict(_demand(record)), **_standing(record)}
        parse(Billing, terms)
        unbilled = list(_unbilled(record))
    except InputError as error:
        raise InputError(f"{Path(file)}: {error}") from None
    name = ", ".join(str(record[word]) for word in ("utility", "name") if record.get(word))
    return UtilityRate(name, terms, unbilled, _names_net_metering(record), hashlib.sha256(raw).hexdigest())


def _names_net_metering(record: Record) -> bool:
    """`dgrules` is the newer field, so it decides where a file has both."""
    if rules := record.get("dgrules"):
        return "net metering" in str(rules).lower()
    return str(record.get("usenetmetering")).lower() in ("true", "1")


def _lower(node: Any) -> Any:
    if isinstance(node, dict):
        return {str(word).lower(): _lower(value) for word, value in node.items() if value is not None}
    return [_lower(each) for each in node] if isinstance(node, list) else node


def _record(raw: bytes) -> Record:
    try:
        try:
            found = json.loads(raw, strict=False)
        except UnicodeDecodeError:  # only names and remarks hold such letters
            found = json.loads(raw.decode("cp1252", "replace"), strict=False)
        found = _lower(json.loads(found, strict=False) if isinstance(found, str) else found)
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not valid JSON: {error}") from None
    found = found.get("items", found) if isinstance(found, dict) else found
    if isinstance(found, list):
        if len(found) != 1:
            raise InputError(f"items: holds {len(found)} tariffs, and a study takes one; download it by its label")
        (found,) = found
    if not isinstance(found, dict) or not any(found.get(name) for name in _STRUCTURES):
        raise InputError(f"is not a tariff of the Utility Rate Database, since it has none of {', '.join(_STRUCTURES)}")
    return found


def _number(table: Record, word: str, where: str = "") -> float:
    value = table.get(word, 0.0)
    if not is_number(value):
        raise InputError(f"{where}{word}: must be a number, not {shown(value)}")
    return float(value)


def _periods(record: Record, field: str) -> list[list[tuple[str, Record]]]:
    """Each period's tiers, with the words that name them in a message."""
    periods = record.get(field, [])
    is_nested = isinstance(periods, list) and all(isinstance(tiers, list) and tiers for tiers in periods)
    if not is_nested or not all(isinstance(tier, dict) for tiers in periods for tier in tiers):
        raise InputError(f"{field}: must be a list of periods, each a list of one or more tiers")
    named = [
        [(f"{field}, period {p}, tier {t}, ", tier) for t, tier in enumerate(own)] for p, own in enumerate(periods)
    ]
    for where, tier in (pair for tiers in named for pair in tiers[:-1]):
        if _number(tier, "max", where) <= 0:
            raise InputError(f"{where}max: is required above 0, since another tier follows")
    return named


def _price(where: str, tier: Record) -> float:
    return round(_number(tier, "rate", where) + _number(tier, "adj", where), 12)


def _schedule(record: Record, field: str, shape: tuple[int, ...], periods: int) -> Ints:
    table = np.array(record.get(field), dtype=object)
    if table.shape != shape:
        raise InputError(
            f"{field}: must hold a period's number for each of 12 months{' and 24 hours' * (len(shape) - 1)}"
        )
    for value in table.flat:
        if not is_number(value) or value != int(value) or not 0 <= value < periods:
            raise InputError(f"{field}: names the period {shown(value)}, and the structure has 0 to {periods - 1}")
    return table.astype(np.int64)


def _runs(flags: Any) -> list[tuple[int, int]]:
    """The first place of each run of true flags, and the place after its last."""
    return [
        (first, last)
        for first, last in np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).tolist()
    ]


def _months(flags: Any) -> str:
    return ", ".join(MONTHS[a] if b == a + 1 else f"{MONTHS[a]}-{MONTHS[b - 1]}" for a, b in _runs(flags))


def _whens(record: Record, kind: str, periods: int) -> dict[int, list[dict[str, str]]]:
    """When each period that is used applies."""
    weekdays, weekends = (
        _schedule(record, f"{kind}{day}schedule", (12, 24), periods) for day in ("weekday", "weekend")
    )
    found: dict[int, list[dict[str, str]]] = {}
    for period in np.union1d(weekdays, weekends).tolist():
        months: dict[tuple[str, str], list[int]] = {}
        for month in range(len(MONTHS)):
            hours = [", ".join(f"{a}-{b}" for a, b in _runs(own[month] == period)) for own in (weekdays, weekends)]
            days = [("mon-sun", hours[0])] if hours[0] == hours[1] else zip(("mon-fri", "sat-sun"), hours, strict=True)
            for pair in days:
                months.setdefault(pair, []).append(month)
        found[period] = [
            {"months": _months(np.isin(range(len(MONTHS)), own)), "days": days, "hours": hours}
            for (days, hours), own in months.items()
            if hours
        ]
    return found


def _energy(record: Record) -> Any:
    periods, zones = _periods(record, "energyratestructure"), {}
    for period, when in _whens(record, "energy", len(periods)).items() if periods else ():
        for where in (where for where, tier in periods[period] if "rate" not in tier):
            raise InputError(f'{where}rate: is missing. Add the price per kWh, or "rate": 0 if that energy is free')
        tiers: list[dict[str, Any]] = [{"price_per_kwh": _price(*each)} for each in periods[period]]
        unit = next((tier["unit"] for _, tier in periods[period] if "unit" in tier), "kWh")
        for own, (where, tier) in zip(tiers[:-1], periods[period], strict=False):
            unit = tier.get("unit", unit)
            if str(unit).lower() not in _TIER_ENDS:
                raise InputError(f"{where}unit: must be kWh or kWh/kW, with or without daily, not {shown(unit)}")
            word, is_daily = _TIER_ENDS[str(unit).lower()]
            own |= {word: tier["max"], **({"daily": True} if is_daily else {})}
        zone = {**(tiers[0] if len(tiers) == 1 else {"tiers": tiers}), "when": when}
        where, first = periods[period][0]
        sell = {"sell_price_per_kwh": _number(first, "sell", where)} if first.get("sell") else {}
        zones[f"period {period}"] = zone | sell
    return {"zones": zones} if zones else 0.0


def _demand_price(tiers: list[tuple[str, Record]]) -> dict[str, Any]:
    listed = [{"price_per_kw": _price(*each)} for each in tiers]
    for own, (where, tier) in zip(listed, tiers, strict=True):
        if own["price_per_kw"] < 0:
            raise InputError(f"{where}rate: comes to less than 0, and a credit on demand is not supported")
        own |= {} if own is listed[-1] else {"up_to_kw": tier["max"]}
    return listed[0] if len(listed) == 1 else {"tiers": listed}


def _ratchet(record: Record) -> dict[str, Any]:
    share, months_back, flags = (
        _number(record, "lookbackpercent"),
        _number(record, "lookbackrange"),
        record.get("lookbackmonths"),
    )
    if not 0 <= share <= 1:
        raise InputError(f"lookbackpercent: must be a fraction from 0 to 1, not {number_text(share)}")
    if months_back < 0 or months_back % 1:
        raise InputError(f"lookbackrange: must be a whole number of months, not {number_text(months_back)}")
    if flags and not (isinstance(flags, list) and len(flags) == len(MONTHS) and all(flag in (0, 1) for flag in flags)):
        raise InputError("lookbackmonths: must hold true or false for each of 12 months")
    if share and months_back:
        return {"ratchet": {"share": share, "months_back": int(months_back)}}
    return {"ratchet": {"share": share, "months": _months(np.array(flags, bool))}} if share and any(flags or ()) else {}


def _demand(record: Record) -> Iterator[tuple[str, dict[str, Any]]]:
    flat, timed, ratchet = (
        _periods(record, "flatdemandstructure"),
        _periods(record, "demandratestructure"),
        _ratchet(record),
    )
    for word in ("flatdemandunit", "demandunits") * bool(flat) + ("demandrateunit",) * bool(timed):
        if str(record.get(word, "kW")).lower() not in ("kw", "kva"):
            raise InputError(f"{word}: must be kW or kVA, not {shown(record[word])}")
    window = {"window_minutes": minutes} if (minutes := _number(record, "demandwindow")) else {}
    if flat:
        is_given = "flatdemandmonths" in record or len(flat) > 1
        by_month = _schedule(record, "flatdemandmonths", (12,), len(flat)) if is_given else np.zeros(12, np.int64)
        prices = [_demand_price(flat[period]) for period in by_month]
        distinct = [price for month, price in enumerate(prices) if price not in prices[:month]]
        for price in distinct:
            due = _months(np.array([own == price for own in prices]))
            name, season = ("flat", {}) if len(distinct) == 1 else (f"flat, {due}", {"due": due})
            yield name, price | season | window | ratchet
    elif any(
        "kwh/k" in str(tier.get("unit")).lower() for own in _periods(record, "energyratestructure") for _, tier in own
    ):
        yield "flat", {"price_per_kw": 0.0} | window | ratchet  # energy tiers go by its billing demand
    for period, when in _whens(record, "demand", len(timed)).items() if timed else ():
        if (price := _demand_price(timed[period])) != {"price_per_kw": 0.0}:
            yield f"period {period}", price | {"when": when} | window


def _standing(record: Record) -> dict[str, float]:
    """The newer fields come first, since some files repeat them in the older."""
    fixed = _with_unit(record, "fixedchargefirstmeter", "fixedchargeunits") or {
        "month": _number(record, "fixedmonthlycharge")
    }
    least = _with_unit(record, "mincharge", "minchargeunits") or {"month": _number(record, "minmonthlycharge")}
    least.setdefault("year", _number(record, "annualmincharge"))
    if "year" in fixed:
        fixed = {"month": fixed["year"] / 12}
    terms = {f"fixed_charge_per_{unit}": amount for unit, amount in fixed.items()}
    terms |= {f"minimum_bill_per_{unit}": amount for unit, amount in least.items()}
    return {word: amount for word, amount in terms.items() if amount}


def _with_unit(record: Record, field: str, unit_field: str) -> dict[str, float]:
    if not (amount := _number(record, field)):
        return {}
    unit = str(record.get(unit_field, "$/month")).lower().removeprefix("$/")
    if unit not in ("day", "month", "year"):
        raise InputError(f"{unit_field}: must be $/day, $/month or $/year, not {shown(record[unit_field])}")
    return {unit: amount}


def _holds_an_amount(node: Any) -> bool:
    """Remarks also name the periods, with numbers that are no charge."""
    if isinstance(node, dict | list):
        return any(map(_holds_an_amount, [*node, *node.values()] if isinstance(node, dict) else node))
    return "$" in node if isinstance(node, str) else is_number(node) and node != 0


def _unbilled(record: Record) -> Iterator[str]:
    for field, words in _NOT_BILLED.items():
        if _holds_an_amount(record.get(field)):
            yield f"{words} ({field})"
    if not record.get("energyratestructure"):
        yield NO_ENERGY_PRICE
    for field in ("demandratestructure", "flatdemandstructure"):
        for where, tier in (pair for tiers in _periods(record, field) for pair in tiers):
            if not tier.keys() & {"rate", "adj"}:
                yield f"a demand charge that has no rate ({where.removesuffix(', ')})"
    if record.get("lookbackpercent") and not _ratchet(record):
        yield "a ratchet that names no months to look back on (lookbackpercent)"
    if "kva" in str([record.get(word) for word in ("flatdemandunit", "demandrateunit", "demandunits")]).lower():
        yield "the power factor, since kVA are taken as kW"
    sells = [{_number(tier, "sell", where) for where, tier in own} for own in _periods(record, "energyratestructure")]
    if any(len(own) > 1 for own in sells):
        yield "the sell prices of tiers after the first"
