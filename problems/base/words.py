"""Numbers, counts, assets and keys as a message writes them."""

import math
import re
from collections.abc import Iterable
from typing import SupportsFloat

_MOST_DIGITS, _MOST_ZEROS = 21, 30  # beyond every limit of a study; longer rows of digits tell a reader nothing
_PERCENT_DECIMALS = 4

_KINDS = {"generation": "generator", "storage": "store", "gensets": "genset", "reserves": "reserve"}
_USUAL_ASSETS = {
    "generation.pv": "the PV",
    "generation.wind": "the wind plant",
    "storage.battery": "the battery",
    "gensets.diesel": "the diesel genset",
}
_TABLES = {
    "contracts.capacity": "the capacity contract",
    "contracts.firm": "the firm contract",
    "finance.debt": "the loan",
    "grid.existing_tariff": "the existing tariff",
    "intraday": "the intraday market",
    "reserves": "the reserve market",
    "strategy": "the strategy",
}
_UNSAID = ("grid", "finance", "contracts", "profile", "weather", "wind", "market", "zones")  # the key says enough
_KEYS = {  # without their units
    "added": "added power",
    "existing": "existing power",
    "inverter": "inverter rating",
    "capex_fixed": "fixed capex",
    "opex_per_year": "fixed yearly O&M",
    "years": "term",
    "soc_min": "lowest SOC",
    "soc_max": "highest SOC",
    "soc_initial": "initial SOC",
    "setpoint_soc": "set-point SOC",
    "ramp_per_minute": "ramp limit",
    "max_cycles_per_year": "yearly cycle limit",
    "max_cycles_per_day": "daily cycle limit",
    "max_share": "highest share",
    "dsra_months": "debt service reserve",
    "plan_hour": "hour of the daily plan",
    "timezone": "time zone",
    "history": "history years",
    "first_year": "first year of the data",
    "min_load": "minimum load",
    "min_run": "minimum run",
    "no_load_fuel": "fuel at no load",
    "run_cost": "running cost",
    "coupled_to": "coupling",
}
_SPELLINGS = {word: word.upper() for word in ("ac", "co2", "dc", "dscr", "irr", "npv", "ppa", "pv", "soc")}
_SPELLINGS |= {"cfd": "CfD", "opex": "O&M", "urdb": "tariff file", "debt": "loan"}
_UNIT = re.compile(r"((_l|_kg)?_per_([mk]wh?|l)|_l|_per_[mk]wh?(_year|_month)?|_[mk]wh?|_h|_m|_c|_minutes)$")


def number_text(number: SupportsFloat, digits: int = 6) -> str:
    """With thousands separators and no exponent. `digits` is how many are significant; whole units are all kept.

    A number that the reader is to type into a study must not go through this, since TOML takes no separators.
    """
    value = float(number)
    if not math.isfinite(value):
        return str(value)
    if value == 0:
        return "0"
    power = math.floor(math.log10(abs(value)))
    kind = "a negative number" if value < 0 else "a number"
    if power >= _MOST_DIGITS:
        return f"{kind} of {power + 1} digits"
    if power < -_MOST_ZEROS:
        return f"{kind} with {-power - 1} zeros after the point"
    text = f"{value:,.{max(0, digits - 1 - power)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def percent_text(share: float, decimals: int = 0) -> str:
    """As "9 %". It takes more decimals where a part would otherwise read as 0 % or 100 %."""
    percent = 100 * share
    while round(percent, decimals) in (0, 100) and round(percent, _PERCENT_DECIMALS) not in (0, 100):
        decimals += 1
    return f"{round(percent, decimals) + 0.0:,.{decimals}f} %"


def counted(count: SupportsFloat, one: str, many: str | None = None) -> str:
    """As "1 step" and "2 steps". Give both forms where a verb follows: "row was", "rows were"."""
    number = number_text(count)
    return f"{number} {one if number == '1' else many or f'{one}s'}"


def with_commas(parts: Iterable[str]) -> str:
    """As "a, b and c"."""
    names = list(parts)
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def capitalised(text: str) -> str:
    """For the start of a sentence. Unlike `str.capitalize`, it leaves the other letters as they are."""
    return text[:1].upper() + text[1:]


def asset_words(group: str, *names: str) -> str:
    """As "the battery", "the store north" or "the reserves regup and ecrs". `group` is a table such as "storage"."""
    kind = _KINDS[group]
    if len(names) > 1:
        return f"the {kind}s {with_commas('PV' if name == 'pv' else name for name in names)}"
    name = names[0]
    if usual := _USUAL_ASSETS.get(f"{group}.{name}"):
        return usual
    return f"the {kind}" if name == kind else f"the {kind} {'PV' if name == 'pv' else name}"


def key_words(key: str) -> str:
    """A dotted key within a sentence: "storage.battery.energy_mwh" is "the energy of the battery"."""
    steps = key.strip("[]").split(".")
    owner, rest = "", steps
    if steps[0] in _KINDS and len(steps) > 1:
        owner, rest = asset_words(steps[0], steps[1]), steps[2:]
    elif table := _TABLES.get(".".join(steps[:2])):
        owner, rest = table, steps[2:]
    elif steps[0] in _TABLES:
        owner, rest = _TABLES[steps[0]], steps[1:]
    if not rest:
        return owner
    # What follows a table of named entries is the user's own text.
    is_name = [before in ("zones", "restrictions", "demand_charges") for before in ["", *rest[:-1]]]
    said = [
        step if own else step_words(step) for step, own in zip(rest, is_name, strict=True) if own or step not in _UNSAID
    ]
    words = " ".join(said or rest[-1:])
    return f"the {words} of {owner}" if owner else f"the {words}"


def without_unit(step: str) -> str:
    return _UNIT.sub("", step)


def step_words(step: str) -> str:
    """One step of a dotted key, as a noun: "min_run_h" is "minimum run"."""
    step = without_unit(step)
    return _KEYS.get(step) or " ".join(_SPELLINGS.get(word, word) for word in step.split("_"))
