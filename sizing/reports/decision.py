"""A committee's questions: what each part adds, whether a step up pays, and how firm the answer is.

The page rounds a searched size to two digits, or to three where designs of nearly the same NPV agree on them. It also
gives the range of sizes within 1 % of the best NPV, among the designs that were tried.
"""

import math
from typing import Any

import pandas as pd

from problems.base.words import with_commas
from problems.money.factors import LABELS
from sizing.reports.key_labels import asset_name
from sizing.reports.text_tables import TextTable
from sizing.reports.wording import Quantity, Wording
from sizing.results.result import Result, choices_of, figure_of, under_headline

_FLAT = 0.01  # of the best NPV
_ALIKE = 0.001  # of the recommended design's NPV


def parts_table(result: Result) -> TextTable | None:
    """Where there is more than one part."""
    if len(parts := result.summary.get("parts", ())) < 2:
        return None
    words = Wording(result.summary)
    by_the_mw = [*result.summary["generation"].items(), *result.summary.get("gensets", {}).items()]
    bought = [asset_name(name) for name, own in by_the_mw if own["added_mw"]]
    columns = {
        "added_capex": words.money._replace(label="Extra capex"),
        "added_npv": words.money._replace(label="Extra NPV"),
        "added_irr": words("irr")._replace(label="Incremental IRR"),
        "npv": words.money._replace(label="Cumulative NPV"),
    }
    rows = [["Without the investment", "", "", "", "0"]]
    for part in parts:
        title = part["store"] or " and ".join(bought) or "other changes"
        rows.append([f"With the {title}", *(unit.number(part[name]) for name, unit in columns.items())])
    return TextTable("What each part adds", ["Part", *(unit.heading for unit in columns.values())], rows)


def _change(factor: float) -> str:
    return "as assumed" if factor == 1 else f"{100 * (factor - 1):+.0f} %"


def sensitivity_tables(result: Result) -> list[TextTable]:
    if result.sensitivity is None:
        return []
    words, tables = Wording(result.summary), []
    for name in result.sensitivity.filter(["irr", "npv"]).columns:
        grid = result.sensitivity.pivot(index="battery_cost_factor", columns="spread_factor", values=name)
        spreads = [f"Spread {_change(each)}" for each in map(float, grid.columns)] if grid.shape[1] > 1 else [""]
        rows = [[_change(cost), *map(words(name).number, own)] for cost, *own in grid.itertuples(name=None)]
        tables.append(TextTable(words(name).heading, ["Battery cost", *spreads], rows))
    return tables


def stress_tables(result: Result) -> list[TextTable]:
    """Unless the spread is the only source, which the tables of `sensitivity_tables` have."""
    if result.stress is None or set(result.stress["source"]) == {LABELS["spread"]}:
        return []
    words, tables = Wording(result.summary), []
    for name in result.stress.filter(["irr", "npv"]).columns:
        grid = result.stress.pivot(index="source", columns="factor", values=name).loc[result.stress["source"].unique()]
        rows = [[source, *map(words(name).number, own)] for source, *own in grid.itertuples(name=None)]
        changes = [_change(each).capitalize() for each in map(float, grid.columns)]
        tables.append(TextTable(words(name).heading, ["Source", *changes], rows))
    return tables


def tornado_table(result: Result) -> TextTable | None:
    if result.tornado is None or "irr_low" not in result.tornado:
        return None
    words, sides = Wording(result.summary), [(name, side) for name in ("npv", "irr") for side in ("low", "high")]
    head = [words(name)._replace(label=f"{words(name).label}, {side}").heading for name, side in sides]
    rows = [
        [
            f"{row['factor']} ×{row['low']:.2f} to ×{row['high']:.2f}",
            *(words(n).number(row[f"{n}_{s}"]) for n, s in sides),
        ]
        for _, row in result.tornado.iterrows()
    ]
    return TextTable("One factor at a time", ["Factor", *head], rows)


def rate_to_beat(result: Result) -> tuple[str, float]:
    if (rate := result.study.get("search", {}).get("hurdle_rate")) is not None:
        return "hurdle rate", rate
    return "discount rate", result.summary["finance"]["discount_rate"]


def next_step_line(result: Result) -> str:
    if result.ladder is None or len(result.ladder) < 2 or result.summary["verdict"] != "buy":
        return ""
    words, (name, rate) = Wording(result.summary), rate_to_beat(result)
    rungs = result.ladder.dropna(subset="rung_irr")
    paying, beyond = rungs[rungs["rung_irr"] >= rate], rungs[rungs["rung_irr"] < rate]
    against = f"the {name} of {words('irr').text(rate)}"
    if paying.empty:
        return f"No extra investment earns {against}." if len(rungs) else ""
    if beyond.empty:
        has_dearer = (feasible_designs(result)["capex"] > result.ladder["capex"].max()).any()
        text = (
            f"Up to a capex of {words.money.text(rungs['capex'].max())}, each extra investment earns {against} or more."
        )
        return f"{text} The dearer designs that were tried are not on the front." if has_dearer else text
    last, step = paying.iloc[-1], beyond.iloc[0]
    return (
        f"Up to a capex of {words.money.text(last['capex'])}, each extra investment earns {against} or more. "
        f"The next {words.money.text(step['capex'] - last['capex'])} would earn {words('irr').text(step['rung_irr'])}."
    )


def feasible_designs(result: Result) -> pd.DataFrame:
    assert result.evaluations is not None
    rows = under_headline(result, result.evaluations)
    return rows[rows["feasible"]]


def flat_range_line(result: Result) -> str:
    """Optima are flat, so one size would claim too much."""
    if result.evaluations is None or result.summary["verdict"] != "buy":
        return ""
    words, rows = Wording(result.summary), feasible_designs(result)
    name, sign = _merit(result)
    best = (sign * rows[name]).max()
    near = rows[sign * rows[name] >= best - _FLAT * abs(best)]
    ranges = [
        f"{words(key).label} from {words(key).number(near[key].min())} to {words(key).text(near[key].max())}"
        for key in choices_of(result)
        if pd.api.types.is_numeric_dtype(near[key]) and near[key].nunique() > 1
    ]
    if not ranges:
        return ""
    lead = "At the discount rate, " if result.summary["hurdle_npv"] is not None and name == "npv" else ""
    within = f"within 1 % of the best {words.inline(name)}"
    return f"{lead}{len(near):,} of the designs tried are {within}. They have {with_commas(ranges)}."


def _merit(result: Result) -> tuple[str, int]:
    """The figure by which designs are alike, and 1 or −1 for whether more of it is better."""
    if "solve" not in result.summary:
        return "npv", 1
    usual = "max" if result.summary["solve"]["is_cost"] else "min"
    return "solved_price", 1 if result.summary["search"]["objectives"].get("solved_price", usual) == "max" else -1


def _is_continuous(study: dict[str, Any], key: str) -> bool:
    node = figure_of(study, key)
    return isinstance(node, dict) and "min" in node and "step" not in node


def size_text(result: Result, name: str, unit: Quantity) -> str:
    """A size that a search found, to the digits in which designs of all but the same merit agree: two or three."""
    value, asset = figure_of(result.summary, name), name.rpartition(".")[0]
    keys = choices_of(result) if result.evaluations is not None else []
    free = [key for key in keys if key.startswith(f"{asset}.") and _is_continuous(result.study, key)]
    if not free or result.summary["npv"] is None or name not in (rows := feasible_designs(result)):
        return unit.text(value)
    merit, _ = _merit(result)
    alike = rows.loc[(rows[merit] - result.summary[merit]).abs() <= _ALIKE * abs(result.summary[merit]), name]
    digits = 3 if len(alike) > 2 and alike.max() - alike.min() < 0.01 * value else 2
    short = round(value, digits - 1 - math.floor(math.log10(value)))
    return unit.text(value) if math.isclose(short, value) else f"about {unit.text(short)}"
