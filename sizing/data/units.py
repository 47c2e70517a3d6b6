"""Units of series, and their conversion to MW, per unit and currency per MWh."""

import re
from typing import Literal

from problems.errors import InputError

Kind = Literal["price", "power", "output"]

_WATTS = {"w": 1e-6, "kw": 1e-3, "mw": 1.0, "gw": 1e3}


def factor(unit: str | None, kind: Kind, currency: str | None) -> float:
    text = (unit or "").strip().lower()
    if kind == "output" and text in ("", "pu"):
        return 1.0
    if kind == "power" and text in _WATTS:
        return _WATTS[text]
    price = re.fullmatch(r"(.*)/([kmg]?w)h", text)
    if kind == "price" and price:
        if currency and price[1] != currency.lower():
            raise InputError(f"the unit {unit} is not in the study's currency, {currency}")
        return 1 / _WATTS[price[2]]
    examples = {"price": "EUR/MWh", "power": "kW", "output": "pu"}
    raise InputError(f'needs a unit such as "{examples[kind]}"' + (f", not {unit!r}" if unit else ""))
