"""A study's keys for its readers: by their names in the workbook, and in words on the page."""

from collections.abc import Iterator
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

import pandas as pd

from problems.base.words import capitalised, key_words, number_text
from problems.space.variables import is_free, option_names
from sizing.data.source import is_series
from sizing.reports.key_labels import key_label, key_unit, step_labels
from sizing.reports.text_tables import TextTable
from sizing.reports.unused_keys import is_unused
from sizing.reports.wording import Wording
from sizing.results.result import Result

KeyPath = tuple[str, ...]

_ON_BY_DEFAULT = ("storage_may_import", "storage_may_export")
_SHOWN_AT_0 = ("limit_mw", "limit_kw", "price", "discount_rate", "hurdle_rate", "tax_rate", "target")
_MEANT_AT_0 = ("share", "rate", "price_level", "yield", "factor", "spread", "max_share", "critical_share")
_NO_ASSUMPTIONS = ("format", "seed", "currency", "bound")
_NAMED_CHOICES = ("metering", "tax_losses", "depreciation", "tuning", "sharing", "load", "intraday")
_ASSETS = ("generation", "storage", "reserves", "gensets", "scenarios")


def _leaves(node: Any, path: KeyPath = ()) -> Iterator[tuple[KeyPath, Any]]:
    """Those that are not 0 or off."""
    is_table = isinstance(node, dict) and not is_free(node, path) and not (len(path) > 1 and is_series(node))
    if is_table and path[-1:] != ("when",):
        for name, child in node.items():
            yield from _leaves(child, (*path, name))
    elif (
        not node
        if path[-1] in _ON_BY_DEFAULT and isinstance(node, bool)
        else isinstance(node, pd.Series) or node or _counts_at_0(path)
    ):
        yield path, node


def _counts_at_0(path: KeyPath) -> bool:
    is_set_by_the_user = path[0] == "scenarios" or "summer" in path
    return len(path) > 1 and (is_set_by_the_user or path[-1] in _MEANT_AT_0 or path[-1].endswith(_SHOWN_AT_0))


def _with_defaults(table: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    within = {name: _with_defaults(table[name], own) for name, own in defaults.items() if name in table}
    return table | defaults | within


def _tables_in_use(result: Result) -> list[tuple[str, KeyPath, dict[str, Any]]]:
    """The study with the offers that the design has, and then each other offer: its name, its place, and its keys."""
    study, others = _copied(result.study), []
    for key, names in result.summary.get("offers", {}).items():
        *above, last = path = tuple(key.split("."))
        holder = study
        for step in above:
            holder = holder.get(step, {}) if isinstance(holder, dict) else {}
        if key not in result.summary.get("design", {}) or last not in holder or is_series(holder[last]["values"][0]):
            continue
        # A saved study may have its keys in another order, so the offers are told by their places.
        for (name, shown), offer in zip(names.items(), holder[last]["values"], strict=False):
            terms = {word: own for word, own in offer.items() if word != "label"} if isinstance(offer, dict) else offer
            if name != result.summary["design"][key]:
                others.append((shown, path, reduce(lambda own, step: {step: own}, reversed(path), terms)))
            else:
                holder[last] = {"offer": shown} | terms if isinstance(terms, dict) else terms
    return [("", (), _with_defaults(study, result.summary.get("defaults", {}))), *others]


def _copied(node: Any) -> Any:
    return {name: _copied(child) for name, child in node.items()} if isinstance(node, dict) else node


def _in_use(result: Result, study: dict[str, Any]) -> Iterator[tuple[KeyPath, Any]]:
    for path, value in _leaves(study):
        if not is_unused(result, path, reduce(getitem, path[:-1], study)):
            yield path, value


def assumptions_table(result: Result) -> TextTable:
    rows = [
        [".".join(path) + f" ({offer})" * bool(offer), _shown(value)]
        for offer, _, study in _tables_in_use(result)
        for path, value in _in_use(result, study)
    ]
    return TextTable("Assumptions", ["Key", "Value"], rows)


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
    text = number_text(value, 12)
    return text if abs(value) >= 10_000 else text.replace(",", "")  # it may be a year


def _in_words(key: str, value: Any, currency: str) -> str:
    unit = key_unit(key, currency)

    def number(each: Any) -> str:
        return number_text(100 * each if unit == "fraction" else each, 12) if unit else _shown(each)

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
        return value.replace("_", " ").replace("macrs ", "MACRS ")
    if not isinstance(value, dict):
        return _shown(value)
    if "values" in value:
        return f"one of {_in_words(key, value['values'], currency)}"
    if value.keys() >= {"min", "max"}:
        steps = f", in steps of {number(value['step'])}" if "step" in value else ""
        return with_unit(f"{number(value['min'])} to {number(value['max'])}") + steps
    given = {name: own for name, own in value.items() if isinstance(own, pd.Series) or own}
    return ", ".join(f"{key_label(name)} {_in_words(name, own, currency)}" for name, own in given.items())


def _row(result: Result, path: KeyPath, label: str, value: Any) -> list[str]:
    words, key = Wording(result.summary), ".".join(path)
    if key == "search.objectives":
        return ["Objectives", ", ".join(words(each.split(" ")[-1]).label for each in value)]
    if path[:2] == ("search", "constraints") and len(path) > 2:
        limits = (f"{'at least' if end == 'min' else 'at most'} {words(path[2]).text(value[end])}" for end in value)
        return [capitalised(words(path[2]).label), " and ".join(limits)]
    if key == "solve.key":
        return ["Solved for", key_words(value)]
    if key == "solve.figure":
        return ["Figure", words(value).label]
    if key == "solve.target" and isinstance(value, int | float):
        return ["Target", words(result.study["solve"]["figure"]).text(value)]
    if key == result.summary.get("solve", {}).get("key") and result.summary["solved_price"] is not None:
        return [label, f"{words.figure('solved_price')}, as solved"]
    if path[-1] == "coupled_to" and isinstance(value, dict):
        return [label, f"one of {'; '.join(map(words(key).number, option_names(value['values'])))}"]
    if key in ("grid.capex_per_mw", "grid.capex_per_kw"):
        label = "Capex of a higher limit"
    return [label, _in_words(path[-1], value, words.currency)]


def assumptions_in_words(result: Result) -> list[TextTable]:
    """A table for each asset, for each other table of the study, and for each offer that the design does not have."""
    groups: dict[str, list[list[str]]] = {}
    for offer, place, study in _tables_in_use(result):
        for path, value in _in_use(result, study):
            if path[0] in _NO_ASSUMPTIONS:
                continue
            labels, depth = step_labels(path), len(place) or (2 if path[0] in _ASSETS else 1)
            title = ": ".join(labels[:depth]) if len(path) > 1 else "study"
            if path[:2] == ("grid", "restrictions") and len(path) > 3:
                title, depth = f"restriction: {path[2]}", 3
            title = capitalised(f"{title}, {offer}" if offer else title)
            label = capitalised(", ".join(labels[depth:] or labels[-1:]))
            groups.setdefault(title, []).append(_row(result, path, label, value))
    finance = result.summary.get("finance", {})
    if finance.get("tax_rate") and "depreciation" not in finance and "Finance" in groups:
        groups["Finance"].append(["Depreciation", "straight line over the project's life"])
    return [TextTable(title, [title, ""], rows) for title, rows in groups.items()]
