"""What a page or a workbook opens with: what to buy, and the few figures that decide."""

from typing import NamedTuple

from problems.base.words import with_commas
from sizing.reports.decision import size_text
from sizing.reports.key_labels import asset_name
from sizing.reports.statements import connection_name
from sizing.reports.verdict import npv_basis
from sizing.reports.wording import Wording
from sizing.results.result import Result, figure_of


class Card(NamedTuple):
    label: str
    value: str
    basis: str


def title(result: Result) -> str:
    """Unless the verdict is to buy nothing."""
    summary, solve, words = result.summary, result.summary.get("solve"), Wording(result.summary)
    if "design" not in summary:
        return "No design meets the target and the constraints" if solve else "No design meets the constraints"
    text = f"{'Build' if words.is_new_site else 'Add'} {sizes(result) or 'nothing'}"
    if offers := [words(key).number(summary["design"][key]) for key in summary.get("offers", ())]:
        text = f"{with_commas(offers)}: {text}"
    if not solve:
        return text
    kind = "cost" if solve["is_cost"] else "price"
    if summary["solved_price"] is None:
        return f"No {kind} gives this design just its target"
    return f"{text}, at a {kind} of {words.figure('solved_price')}"


def sizes(result: Result) -> str:
    summary, words = result.summary, Wording(result.summary)

    def size(name: str) -> str:
        return size_text(result, name, words(name))

    parts = [
        f"{size(f'generation.{name}.added_mw')} of {asset_name(name)}"
        for name, own in summary["generation"].items()
        if own["added_mw"]
    ]
    parts += [
        f"{size(f'storage.{name}.energy_mwh')} of {name} ({size(f'storage.{name}.power_mw').removeprefix('about ')})"
        for name, own in summary["storage"].items()
        if own["energy_mwh"]
    ]
    parts += [
        f"{size(f'gensets.{name}.added_mw')} of {name}"
        for name, own in summary.get("gensets", {}).items()
        if own["added_mw"]
    ]
    for line in summary.get("costs", ()):
        if line["asset"] == "grid connection" or line["unit"] == "MW of inverter":
            bought = connection_name(summary) if line["unit"] == "MW" else "inverter"
            parts.append(f"{words.power.text(line['quantity'])} of {bought}")
    if (smoothing := summary.get("two_stage", {}).get("smoothing")) and smoothing["units"]:
        parts.append(f"{smoothing['units']:,} supercapacitor units")
    return with_commas(parts)


def cards(result: Result) -> list[Card]:
    summary, words = result.summary, Wording(result.summary)
    names = (
        ["npv", "irr", "equity_irr", "min_dscr", "capex", "payback_years"]
        if summary["npv"] is not None
        else ["income", "no_storage_income", "capture"]
    )
    always: tuple[str, ...] = ("npv", "irr")
    if words.is_new_site:
        costs = ["cost_of_energy", "npv", "capex"] if summary["npv"] is not None else ["income"]
        names, always = [*costs, "fuel_l", "renewable_share", "unserved_share"], ()
    fuel = ["fuel_l"] if summary.get("fuel_l") or summary.get("baseline_fuel_l") else []
    more = ["firm_share", *fuel, "survival_share", *summary.get("search", {}).get("objectives", ())]
    return [
        _card(result, words, name)
        for name in dict.fromkeys(["solved_price", *names, *more])
        if name in always or figure_of(summary, name) is not None
    ]


def _card(result: Result, words: Wording, name: str) -> Card:
    if name == "solved_price":  # whose unit can be long
        return Card(words(name).title, words(name).number(result.summary[name]), words(name).unit)
    is_yearly = name in ("fuel_l", "firm_share", "survival_share") and result.summary["npv"] is not None
    basis = npv_basis(result) if name == "npv" and result.summary["npv"] is not None else f"in {words.span}" * is_yearly
    return Card(words(name).title, words.figure(name), basis)
