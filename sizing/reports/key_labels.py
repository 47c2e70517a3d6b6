"""What a table calls a study's key, and in which unit its value is."""

import re

from problems.base.key_units import unit_of
from problems.base.schema import base_name

_UNIT_IN_NAME = re.compile(r"((_l|_kg)?_per_([mk]wh?|l)|_l|_per_[mk]wh?(_year|_month)?|_[mk]wh?|_h|_m|_c|_minutes)$")
_NAMED = ("generation", "storage", "gensets", "reserves", "zones", "restrictions", "demand_charges", "shares")
_PLAIN_NAMES = ("battery", "wind", "diesel", "roof", "project", "supercapacitors")
_TERMS = {
    "co2": "CO2",
    "opex": "O&M",
    "soc": "SOC",
    "pv": "PV",
    "dscr": "DSCR",
    "ppa": "PPA",
    "cfd": "CfD",
    "npv": "NPV",
    "irr": "IRR",
    "urdb": "tariff file",
    "debt": "loan",
}
_WORDS = {
    "capex_fixed": "fixed capex",
    "opex_per_year": "fixed O&M a year",
    "soc_min": "lowest SOC",
    "soc_max": "highest SOC",
    "soc_initial": "SOC at the start",
    "max_cycles_per_year": "most cycles a year",
    "max_cycles_per_day": "most cycles a day",
    "max_share": "highest share",
    "dsra_months": "debt service reserve",
    "horizon": "looks ahead",
    "plan_hour": "hour of the daily plan",
    "added": "to be added",
    "years": "term",
    "construction": "share of the capex in each year of building",
    "year_step": "most years between two that the search simulates",
    "timezone": "time zone",
    "history": "history years",
    "min_load": "minimum load",
    "min_run": "minimum run",
    "no_load_fuel": "fuel at no load",
    "run_cost": "running cost",
    "per_year": "outages a year",
    "setpoint_soc": "set-point SOC",
    "start_soc": "SOC at which a genset starts",
    "first_year": "first year of the data",
    "coupled_to": "coupling",
    "factor_by_year": "factor on the price, by year",
    "kept_share": "share of the energy that is kept for peaks",
    "kept": "power that is kept for peaks",
    "keep_from": "kept from the hour",
    "keep_until": "kept until the hour",
    "release": "time over which it is released",
    "weekend_share": "share of that on weekends",
}


def key_label(key: str) -> str:
    """Of one step of a dotted key, without its unit."""
    bare = _UNIT_IN_NAME.sub("", key)
    return _WORDS.get(bare) or " ".join(_TERMS.get(word, word) for word in bare.split("_"))


def step_labels(path: tuple[str, ...]) -> list[str]:
    """The names that users give their assets, zones and charges stay as they are."""
    pairs = zip(("", *path), path, strict=False)
    return [asset_name(step) if before in _NAMED else key_label(step) for before, step in pairs]


def asset_name(name: str) -> str:
    return "PV" if name == "pv" else name


def asset_title(name: str) -> str:
    """At the start of a label. A name such as lfp is the user's own, and keeps its case."""
    return name.capitalize() if name in _PLAIN_NAMES else asset_name(name)


def key_unit(key: str, currency: str) -> str:
    """As the study spells it, so in kW for a key in kW. A share has the unit "fraction"."""
    unit = unit_of(base_name(key))
    if key.startswith(("no_load_fuel", "run_cost")):
        unit = unit.replace("MWh", "h per MW of rating")
    return (unit if base_name(key) == key else unit.replace("MW", "kW")).replace("money", currency or "money")
