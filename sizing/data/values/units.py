"""Units in headers and studies, and their exact conversion to MW, MWh, per unit, prices per MWh or MW, and so on.

Power may be in W to GW, energy in Wh to GWh, and a price per Wh to MWh, also in cents. A currency in a column's name,
as in SpotPriceDKK, counts as part of its unit.
"""

import re
from fractions import Fraction
from typing import Literal, NamedTuple

from sizing.data.cells import tidy

Dimension = Literal[
    "price", "power", "energy", "pu", "pu_hours", "celsius", "per_hour", "per_block", "per_power", "speed", "co2"
]
# Money for holding power: per MW and hour, per MW and block, or per MW and a time that is left unsaid.
OF_RESERVE = ("per_hour", "per_block", "per_power")

REACTIVE = r"\b[km]?var?h?\b|reactive|blind|apparent"  # in a plain name: no active power or energy

_PREFIX = {"": Fraction(1, 10**6), "k": Fraction(1, 1000), "m": Fraction(1), "g": Fraction(1000)}
_SIGNS = {
    "€": "EUR",
    "euro": "EUR",
    "£": "GBP",
    "zł": "PLN",
    "zl": "PLN",
    "r$": "BRL",
    "us$": "USD",
    "₹": "INR",
    "円": "JPY",
    "元": "CNY",
    "rmb": "CNY",
}
_FAMILIES = {
    "$": ("USD", "AUD", "CAD", "NZD", "MXN", "SGD", "HKD", "CLP", "COP", "ARS", "TWD"),
    "kr": ("DKK", "NOK", "SEK", "ISK"),
    "¥": ("JPY", "CNY"),
}
_CODES = {code.lower() for family in _FAMILIES.values() for code in family} | {code.lower() for code in _SIGNS.values()}
_CODES |= {"chf", "czk", "huf", "ron", "bgn", "try", "zar", "krw", "uah", "rub", "php", "idr"}
_CENTS = ("c", "ct", "cts", "cent", "cents", "¢", "p", "pence", "gr", "øre", "öre", "ore", "rp", "snt")
_EDGE, _END = r"(?<![^\W_])", r"(?![^\W_])"
_MONEY = r"[^\W\d_]*[$€£¥₹¢]?[^\W\d_]*"
_PER, _HOUR = r" ?/ ?|[_ ]per[_ ]", r"(?:h|hr|hour)"
_PER_POWER = re.compile(
    rf"(?P<money>{_MONEY})\.?(?P<link>{_PER}|[_ ])\(?(?P<size>[kmg]?)w{_END}(?:"
    rf"(?P<price> ?[-*·⋅ ] ?{_HOUR}{_END})"
    rf"|\)?(?:{_PER}|[_ ]and[_ ]|[_ ])(?:(?P<per_hour>{_HOUR})|(?P<per_block>block)){_END}"
    rf"|(?!\)?(?:{_PER}|[-*·⋅]\w|[_ ]and[_ ])))"
)
# Each with its spellings and its size in m/s. More digits for the knot would change released studies' fingerprints.
SPEED_UNITS = {
    "m/s": (rf"m(?:et(?:er|re)s?)?(?:{_PER})s(?:ec|econd)?|m[ .·]?s(?:\*\*|\^)?-1|mps|(?<=[_(\[])m_?s", Fraction(1)),
    "km/h": (rf"km(?:{_PER}|[_ ])?{_HOUR}|km?ph", Fraction(1000, 3600)),
    "mph": (rf"mp/?h|mi(?:les)?(?:{_PER}){_HOUR}", Fraction("0.44704")),
    "knots": (r"knots?|knoten|kn|kts?", Fraction("0.514444")),
}
_KG = {"g": Fraction(1, 1000), "kg": Fraction(1), "t": Fraction(1000), "lb": Fraction("0.45359237")}
_MASS_PER_ENERGY = re.compile(
    rf"{_EDGE}(?P<mass>k?g|t(?=onnes?|\b|_|co2)|lb)(?:s|onnes?|rams?)?"
    rf"(?P<gas>[ _.-]?\(?co2(?:[ _.-]?(?:e|eq|equivalents?|äq))?\.?\)?)?"
    rf"(?P<link>{_PER}|[_ ])(?P<size>[kmg])wh{_END}"
)


class Unit(NamedTuple):
    text: str
    dimension: Dimension
    factor: Fraction
    currency: str | None = None

    def agrees(self, other: "Unit") -> bool:
        same_size = (self.dimension, self.factor) == (other.dimension, other.factor)
        return same_size and same_currency(self.currency, other.currency)


def same_currency(one: str | None, other: str | None) -> bool:
    if not one or not other:
        return True
    one, other = (_SIGNS.get(each.lower(), each if each in _FAMILIES else each.upper()) for each in (one, other))
    return one == other or other in _FAMILIES.get(one, ()) or one in _FAMILIES.get(other, ())


def find_currency(name: str) -> str | None:
    """A currency's sign, or its code in capitals or after the word price, as in SpotPriceDKK or "Price (€)"."""
    words = re.findall(r"(?<![A-Z])[A-Z]{3}(?![A-Za-z])", name)
    words += re.findall(r"(?:PRICE|PREIS|PRIS)[ _(]*([A-Z]{3})\b", name.upper())
    codes = [word for word in words if word.lower() in _CODES]
    signs = [code for sign, code in _SIGNS.items() if not sign.isalpha() and sign in name.lower()]
    return next(iter([*codes, *signs]), None)


def _money(word: str, *, any_code: bool) -> tuple[Fraction, str | None] | None:
    """The worth of a money word in whole units, and its currency if it names one."""
    whole = {**{code: code.upper() for code in _CODES}, **{sign: sign for sign in _FAMILIES}, **_SIGNS}
    if word in whole:
        return Fraction(1), whole[word]
    for cent in _CENTS:
        for rest in (word.removeprefix(cent), word.removesuffix(cent)):
            if rest != word and (not rest or rest in whole or rest == "us"):
                return Fraction(1, 100), whole.get(rest)
    return (Fraction(1), word.upper()) if any_code and re.fullmatch("[a-z]{3}", word) else None


def find_unit(header: str) -> Unit | None:
    """The unit that a column's name, or a study's `unit`, states."""
    text = re.sub(rf"{_EDGE}([kmg]) (wh?){_END}", r"\1\2", tidy(header).lower())  # "k Wh" is not Wh
    text = re.sub(r"\b(?:(k)ilo|(m)ega)watts?(?:[ -]?(h)ours?)?\b", r"\1\2w\3", text)
    if co2 := _find_co2(text):
        return co2
    if found := re.search(rf"{_EDGE}([kmg]?)w(h?) ?/ ?([kmg]?)wp?{_END}", text):
        return Unit(header, "pu_hours" if found[2] else "pu", _PREFIX[found[1]] / _PREFIX[found[3]])
    found = re.search(rf"(?:({_MONEY})\.?({_PER}|[_ ])|{_EDGE})([kmg]?)wh{_END}(?! ?/ ?m)", text)
    if found:
        word, link, size = found[1] or "", found[2] or "", _PREFIX[found[3]]
        money = _money(word, any_code="/" in link)
        if money and ("/" in link or "per" in link or len(word) > 1 or not word.isalpha()):
            scale, currency = money
            if scale == 1 and re.search(rf"{_EDGE}(?:cents?|cts?)[ _]\S+$", text[: found.end(1)]):  # as in "cent EUR"
                scale /= 100
            name = currency if currency and scale == 1 else "cent"
            return Unit(f"{name}/{_spelt(found[3])}h", "price", scale / size, currency)
        if "/" in link or "per" in link:
            return None if word and "/" in link else Unit(f"/{_spelt(found[3])}h", "price", 1 / size)
        if not re.search(r"\d ?$", text[: found.start(3)]) or re.search(r"\d_$", text[: found.start(3)]):
            return Unit(f"{_spelt(found[3])}h", "energy", size)
    if per_power := find_price_of_power(header):
        return per_power
    if found := re.search(rf"{_EDGE}(?<!\d )(?<!/)([kmg]?)w(?:ac|dc|el?)?{_END}(?! ?/)", text):
        alone = found[1] or re.search(r"^w$|[(\[] ?w ?[)\]]|_w$| in w$", text)  # a bare W could be the west
        return Unit(_spelt(found[1]), "power", _PREFIX[found[1]]) if alone else _find_speed(text)
    if speed := _find_speed(text):
        return speed
    if re.search(rf"{_EDGE}p\.?u\.?{_END}|per[ _]unit", text):
        return Unit("pu", "pu", Fraction(1))
    if "%" in text:
        return Unit("%", "pu", Fraction(1, 100))
    return Unit("°C", "celsius", Fraction(1)) if re.search(r"° ?c\b|^c$|[(\[]c[)\]]|deg ?c\b", text) else None


def _find_speed(text: str) -> Unit | None:
    """Bare letters count only alone or beside a word for wind: kn is also the kuna, and Last_MS a load."""
    is_of_wind = re.search(rf"wind|speed|velocit|gust|{_EDGE}(?:ws|w?spd)(?![a-z])", text)
    for name, (spellings, factor) in SPEED_UNITS.items():
        for found in re.finditer(rf"{_EDGE}(?:{spellings}){_END}(?! ?/)", text):
            if is_of_wind or found[0] == text.strip("()[] ") or re.search(r"/|-1|per|ph|kmh|knots", found[0]):
                return Unit(name, "speed", factor)
    return None


def _find_co2(text: str) -> Unit | None:
    """Its factor leads to kg/MWh. A name such as load_t_kwh is an energy, so only CO2 may do without a "per"."""
    found = _MASS_PER_ENERGY.search(text)
    if not found or not (found["link"].strip("_ ") or re.search("co2|carbon", text)):
        return None
    return Unit(f"{found['mass']}/{_spelt(found['size'])}h", "co2", _KG[found["mass"]] / _PREFIX[found["size"]])


def find_price_of_power(header: str, *, is_expected: bool = False) -> Unit | None:
    """A unit such as EUR/MW/h. A name such as aud_kw may be a power, so it counts only where a price `is_expected`."""
    text = tidy(header).lower()
    for found in _PER_POWER.finditer(text):
        word, is_ratio = found["money"], bool(found["link"].strip("_ "))
        periods: tuple[Dimension, ...] = ("price", "per_hour", "per_block")
        period = next((each for each in periods if found[each]), None)
        is_alone = found[0] == text
        money = _money(word, any_code=is_ratio and bool(period or is_alone))
        if not word and is_ratio and is_alone:
            money = Fraction(1), None
        if not money or not (is_ratio or ((period or is_expected) and (len(word) > 1 or not word.isalpha()))):
            continue
        scale, currency = money
        if scale == 1 and re.search(rf"{_EDGE}(?:cents?|cts?)[ _]$", text[: found.start()]):
            scale /= 100
        name = (currency or "") if scale == 1 else "cent"
        tail = {"price": "h", "per_hour": "/h", "per_block": "/block", None: ""}[period]
        size = _PREFIX[found["size"]]
        return Unit(f"{name}/{_spelt(found['size'])}{tail}", period or "per_power", scale / size, currency)
    return None


def _spelt(prefix: str) -> str:
    return (prefix if prefix == "k" else prefix.upper()) + "W"
