"""What if it is like 2020? The design under each history year, and the design that each would have picked."""

import pandas as pd

from sizing.reports.decision import feasible_designs
from sizing.reports.text_tables import Section, TextTable
from sizing.reports.wording import Wording
from sizing.results.result import Result, choices_of, several_history_years

_MEAN = "The mean year"
_BY_YEAR = (
    "reserve_income",
    "firm_share",
    "firm_penalty",
    "npv",
    "hurdle_npv",
    "irr",
    "min_dscr",
    "cost_of_energy",
    "fuel_l",
    "survival_share",
    "unserved_mwh",
)


def measure_in(history: pd.DataFrame) -> str:
    """The figure by which each year has picked its design."""
    return "hurdle_npv" if "best_hurdle_npv" in history else "npv"


def by_year(result: Result) -> Section | None:
    if (history := several_history_years(result)) is None:
        return None
    words, summary = Wording(result.summary), result.summary
    table = pd.concat([history, pd.DataFrame([summary], index=[_MEAN]).filter(history.columns)])
    table["added"] = table["income"] - table["baseline_income"]
    columns = {
        "income": words("income"),
        "added": words.money._replace(label="Savings" if words.is_consumer else "Of that, the project adds"),
        **{name: words(name) for name in _BY_YEAR},
    }
    if not history["baseline_income"].any():
        del columns["added"]
    shown = {name: unit for name, unit in columns.items() if name in table and table[name].astype(float).any()}
    rows = [[str(year), *(unit.number(row[name]) for name, unit in shown.items())] for year, row in table.iterrows()]
    head = ["If every year were like", *(unit.heading for unit in shown.values())]
    return Section(_range_sentence(history, words), TextTable("Under each year", head, rows))


def _range_sentence(history: pd.DataFrame, words: Wording) -> str:
    name = "npv" if "npv" in history else "income"
    worst, best = history[name].idxmin(), history[name].idxmax()
    text = (
        f"If every year were like {worst}, the {words.inline(name)} would be {words(name).text(history[name].min())}. "
        f"If every year were like {best}, it would be {words(name).text(history[name].max())}."
    )
    if words(name).text(history[name].min()) == words(name).text(history[name].max()):
        text = f"The {words.inline(name)} would be {words(name).text(history[name].min())} under each of these years."
    if name == "npv" and not words.is_new_site and 0 < (losing := int((history["npv"] < 0).sum())) < len(history):
        text += f" This design loses money under {losing} of the {len(history)} years."
    return text


def own_best(result: Result) -> Section | None:
    if (history := several_history_years(result)) is None or "best_verdict" not in history:
        return None
    words, measure, keys = Wording(result.summary), measure_in(history), choices_of(result)
    own = f"the {next(iter(words.picks())).lower()} design"
    columns = {
        f"best_{measure}": words.money._replace(label="Its NPV there"),
        f"best_mean_{measure}": words.money._replace(label="Its NPV on all years"),
        f"{measure}_given_up": words.money._replace(label=f"What {own} gives up there"),
    }
    rows = []
    for year, row in history.iterrows():
        sizes = [words(key).number(row[f"best.{key}"]) for key in keys]
        if row["best_verdict"] == "buy_nothing":
            sizes = ["Buy nothing", *[""] * (len(keys) - 1)]
        rows.append([str(year), *sizes, *(unit.number(row[name]) for name, unit in columns.items())])
    if result.evaluations is not None and len(feasible := feasible_designs(result)):
        best = feasible.iloc[int(feasible[measure].argmax())]
        worth = best[measure], best[measure], best[measure] - result.summary[measure]
        if best[measure] > 0:
            rows.append(["All years", *(words(key).number(best[key]) for key in keys), *map(words.money.number, worth)])
    lead = "Each row has the design with the highest NPV that was found, if every year were like that one."
    lead += " These NPVs are at the hurdle rate." * (measure == "hurdle_npv")
    if result.study["search"].get("constraints"):
        lead += f" It must keep the constraints in that year. Where {own} does not, what it gives up can be below 0."
    on_all = history[f"best_mean_{measure}"]
    if len(buying := on_all[history["best_verdict"] == "buy"]) and buying.min() < result.summary[measure]:
        lead += (
            f" The design that {buying.idxmin()} picks has an NPV of {words.money.text(buying.min())} on all years, "
            f"where {own} has {words.figure(measure)}."
        )
    head = ["Sized on", *(words(key).heading for key in keys), *(unit.heading for unit in columns.values())]
    return Section(lead, TextTable("What each year alone would have picked", head, rows))
