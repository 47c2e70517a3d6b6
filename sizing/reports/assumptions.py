"""A study's keys for its readers: by their names in the workbook, and in words on the page."""

import re
from collections.abc import Iterator
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

import pandas as pd

from problems.base.key_units import unit_of
from problems.base.schema import base_name
from problems.space.variables import is_free
from sizing.data.source import is_series
from sizing.reports.text_tables import TextTable
from sizing.results.result import Result

_ON_BY_DEFAULT = ("storage_may_import", "storage_may_export")
_SHOWN_AT_0 = ("limit_mw", "limit_kw", "price", "discount_rate", "hurdle_rate")
_NO_ASSUMPTIONS = ("format", "seed", "currency", "bound")
_ONLY_FOR_RUN = ("algorithm", "population", "generations", "tolerance", "patience", "simulations")
_NAMED_CHOICES = ("metering", "tax_losses", "depreciation")
_UNIT_IN_NAME = re.compile(r"((_l|_kg)?_per_([mk]wh?|l)|_l|_per_[mk]wh?(_year|_month)?|_[mk]wh?|_h|_m|_c|_minutes)$")
_TERMS = {
    "co2": "CO2",
    "opex": "O&M",
    "soc": "SOC",
    "pv": "PV",
    "dscr": "DSCR",
    "ppa": "PPA",
    "cfd": "CfD",
    "urdb": "tariff file",
}
_WORDS = {
    "capex_fixed": "fixed capex",
    "soc_min": "lowest SOC",
    "soc_max": "highest SOC",
    "soc_initial": "SOC at the start",
    "max_cycles_per_year": "most cycles a year",
    "max_cycles_per_day": "most cycles a day",
    "max_share": "highest share",
    "dsra_months": "debt service reserve",
    "horizon": "looks ahead",
    "added": "to be added",
    "years": "term",
    "construction": "share of the capex in each year of building",
    "year_step": "years between those that the search simulates",
    "timezone": "time zone",
    "history": "history years",
    "min_load": "minimum load",
    "min_run": "minimum run",
    "no_load_fuel": "fuel at no load, by rating",
    "run_cost": "running cost, by rating",
    "per_year": "outages a year",
    "setpoint_soc": "set-point SOC",
    "first_year": "first year of the data",
}


def _leaves(node: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Those that are not 0 or off."""
    if isinstance(node, dict) and not is_free(node, path) and not (len(path) > 1 and is_series(node)):
        for name, child in node.items():
            yield from _leaves(child, (*path, name))
    elif (
        not node
        if path[-1] in _ON_BY_DEFAULT and isinstance(node, bool)
        else isinstance(node, pd.Series) or node or path[-1].endswith(_SHOWN_AT_0)
    ):
        yield path, node


def assumptions_table(result: Result) -> TextTable:
    return TextTable(
        "Assumptions", ["Key", "Value"], [[".".join(at), _shown(own)] for at, own in _leaves(result.study)]
    )


def _shown(value: Any) -> str:
    """Files go by name alone, since a report is handed on."""
    if isinstance(value, dict):
        return ", ".join(f"{name} = {_shown(each)}" for name, each in value.items())
    if isinstance(value, list):
        return f"[{('; ' if value and isinstance(value[0], dict) else ', ').join(map(_shown, value))}]"
    if isinstance(value, bool | pd.Series):
        return str(value).lower() if isinstance(value, bool) else "a pandas Series"
    if isinstance(value, str):
        return Path(value).name if Path(value).is_absolute() else value
    return f"{value:,.12g}" if abs(value) >= 10_000 else f"{value:.12g}"


def _label(key: str) -> str:
    bare = _UNIT_IN_NAME.sub("", key)
    return _WORDS.get(bare) or " ".join(_TERMS.get(word, word) for word in bare.split("_"))


def _unit(key: str, currency: str) -> str:
    unit = unit_of(base_name(key))
    return (unit if base_name(key) == key else unit.replace("MW", "kW")).replace("money", currency)


def _in_words(key: str, value: Any, currency: str) -> str:
    unit = _unit(key, currency)

    def number(each: Any) -> str:
        return _shown(100 * each if unit == "fraction" else each)

    def with_unit(text: str) -> str:
        return f"{text} {'%' if unit == 'fraction' else unit}".strip()

    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return with_unit(number(value))
    if isinstance(value, list):
        if all(isinstance(each, int | float) for each in value):
            return with_unit(", ".join(map(number, value)))
        return "; ".join(_in_words(key, each, currency) for each in value)
    if key in _NAMED_CHOICES and isinstance(value, str):
        return value.replace("_", " ")
    if not isinstance(value, dict):
        return _shown(value)
    if "values" in value:
        return f"one of {_in_words(key, value['values'], currency)}"
    if value.keys() >= {"min", "max"}:
        steps = f", in steps of {number(value['step'])}" if "step" in value else ""
        return with_unit(f"{number(value['min'])} to {number(value['max'])}") + steps
    given = {name: own for name, own in value.items() if isinstance(own, pd.Series) or own}
    return ", ".join(f"{_label(name)} {_in_words(name, own, currency)}" for name, own in given.items())


def _is_unused(result: Result, path: tuple[str, ...]) -> bool:
    """A default that had no effect here."""
    beside = reduce(getitem, path[:-1], result.study)
    if path[0] == "search" and path[-1] in _ONLY_FOR_RUN:
        return bool(result.summary["command"] != "run")
    if path[-1] == "inverter_efficiency":
        return bool(beside.keys().isdisjoint(("inverter_mw", "inverter_kw")))
    return path[-1] == "calendar_rate" and beside.get("cell") in ("lfp", "nmc")


def assumptions_in_words(result: Result) -> list[TextTable]:
    """A table for each asset, and for each other table of the study."""
    groups: dict[str, list[list[str]]] = {}
    for path, value in _leaves(result.study):
        if path[0] in _NO_ASSUMPTIONS or _is_unused(result, path):
            continue
        is_named = path[0] in ("generation", "storage", "reserves", "gensets", "scenarios")
        title = f"{path[0]}: {_TERMS.get(path[1], path[1])}" if is_named else path[0] if len(path) > 1 else "study"
        label = ", ".join(map(_label, path[2 if is_named else 1 :] or path))
        text = _in_words(path[-1], value, result.summary["currency"] or "money")
        groups.setdefault(title, []).append([label[:1].upper() + label[1:], text])
    return [
        TextTable(title, [title[0].upper() + title[1:].replace("_", " "), ""], own) for title, own in groups.items()
    ]
