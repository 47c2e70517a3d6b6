"""Gensets and outages in words and tables, for the terminal and the page."""

import numpy as np

from sizing.reports.text_tables import Section, TextTable
from sizing.reports.wording import Quantity, Wording, rounded
from sizing.results.result import Result, figure_of

_DURATIONS_H = (1, 2, 4, 8, 12, 24, 48, 72, 168)
_SHARE = Quantity("", "%", 100)


def gensets(result: Result) -> Section | None:
    summary, words = result.summary, Wording(result.summary)
    built = {name: own for name, own in summary.get("gensets", {}).items() if own.get("rating_mw")}
    if not built:
        return None
    columns = {
        "rating_mw": words.power._replace(label="Rating"),
        "hours": Quantity("Running time", "h", 1.0),
        "starts": Quantity("Starts", "", 1.0),
        "energy_mwh": words.energy._replace(label="Output"),
        "fuel_l": words("fuel_l"),
    }
    rows = [[name, *(unit.number(own[word]) for word, unit in columns.items())] for name, own in built.items()]
    table = TextTable("Gensets", ["Genset", *(unit.heading for unit in columns.values())], rows)
    return Section(" ".join(filter(None, [_fuel_line(result), _optimum_line(result)])), table)


def _fuel_line(result: Result) -> str:
    summary, words = result.summary, Wording(result.summary)
    if not (summary["fuel_l"] or summary["baseline_fuel_l"]):
        return "No genset runs in normal operation."
    fuel, co2 = words.figure("fuel_l"), words.figure("co2_t")
    text = f"In {words.span} the gensets burn {fuel}, and the site emits {co2} of CO2."
    if summary["baseline_fuel_l"] is None:
        return text
    fuel, co2 = words.figure("baseline_fuel_l"), words.figure("baseline_co2_t")
    return f"{text} Without the investment, that would be {fuel} and {co2}."


def _optimum_line(result: Result) -> str:
    """The grade of the study's strategy."""
    summary, words = result.summary, Wording(result.summary)
    if not (best := summary.get("optimum")):
        return ""
    text = f"The best dispatch, which knows the future, would burn {words('fuel_l').text(best['fuel_l'])}."
    if best["fuel_l"] and summary["fuel_l"] > best["fuel_l"]:
        text += f" This strategy burns {100 * (summary['fuel_l'] / best['fuel_l'] - 1):.1f} % more, and"
    else:
        text += " This strategy"
    gap = best["income_after_wear"] - summary["income_after_wear"]
    text += f" costs {words.money.text(abs(gap))} {'more' if gap >= 0 else 'less'}."
    if (failed_mwh := summary["unserved_mwh"] - best["unserved_mwh"]) > 1e-4 * summary["load_mwh"]:
        text += f" It also leaves {words.energy.text(failed_mwh)} more of the load unserved."
    return text


def outages(result: Result) -> Section | None:
    if result.survival is None:
        return None
    summary, words, table = result.summary, Wording(result.summary), result.survival
    hours, critical_share = summary["outages"]["hours"], summary["outages"]["critical_share"]
    load = "its whole load" if critical_share == 1 else f"{rounded(100 * critical_share)} % of its load"
    lead = f"At {load}, the site lasts through {words.figure('survival_share')} of all outages of {rounded(hours)} h."
    if figure_of(summary, "outage_unserved_mwh"):
        lead += f" On average, {words.figure('outage_unserved_mwh')} of load goes unserved in such an outage."
    shown = sorted({hours, *(each for each in _DURATIONS_H if each <= table["hours"].max())})
    places = np.minimum(np.searchsorted(table["hours"], np.array(shown) - 1e-9), len(table) - 1)
    sides = {"This design (%)": "survival_share", "The site as it is (%)": "baseline_survival_share"}
    rows = [[head, *map(_SHARE.number, table[name].iloc[places])] for head, name in sides.items()]
    return Section(lead, TextTable("Outages", ["Lasts at least", *(f"{each:g} h" for each in shown)], rows))
