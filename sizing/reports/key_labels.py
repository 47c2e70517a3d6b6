"""What a table calls a study's key, and in which unit its value is."""

from problems.base.key_units import unit_of
from problems.base.schema import base_name
from problems.base.words import step_words, without_unit

_NAMED = ("generation", "storage", "gensets", "reserves", "zones", "restrictions", "demand_charges", "shares")
_PLAIN_NAMES = ("battery", "wind", "diesel", "roof", "project", "supercapacitors")
_PHRASES = {  # they say more than `step_words` does, and would not fit into a sentence
    "added": "to be added",
    "existing": "existing",
    "horizon": "looks ahead",
    "construction": "share of the capex in each year of building",
    "year_step": "most years between two that the search simulates",
    "per_year": "outages a year",
    "start_soc": "SOC at which a genset starts",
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
    return _PHRASES.get(without_unit(key)) or step_words(key)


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
