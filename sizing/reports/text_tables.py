"""A result as small tables of text, which the terminal and the report both show."""

import itertools
from collections.abc import Iterable
from typing import Any, NamedTuple

import pandas as pd

from problems.base.figures import SITE, USE
from problems.base.words import capitalised, counted, key_words, percent_text, with_commas
from sizing.data.series import origin
from sizing.reports.wording import Quantity, Wording, item_label, restriction_label, rounded
from sizing.results.result import Result, figure_of, several_history_years

_ALWAYS = ("income", "npv", "irr", "capex")
_NOTHING = 1e-6  # of money
_SETTLED = 0.02  # growth of the hypervolume at a search's end
_PLANT_ROWS = (
    "income_after_wear",
    "reserve_income",
    "intraday_income",
    "capture",
    "firm_share",
    "solved_price",
    "npv",
    "irr",
)


class TextTable(NamedTuple):
    title: str
    head: list[str]
    rows: list[list[str]]


class Section(NamedTuple):
    lead: str
    table: TextTable


def figures_table(result: Result) -> TextTable:
    """Every figure that says something about this design."""
    words, summary = Wording(result.summary), result.summary
    names = [name for name in words.glossary if _tells(name, [figure_of(summary, name)], summary)]
    rows = [
        [figure_label(words, name), words(name).number(figure_of(summary, name)), words(name).unit] for name in names
    ]
    return TextTable("Figures", ["Figure", "Value", "Unit"], rows)


def figure_label(words: Wording, name: str) -> str:
    """With what a reader needs in order not to misread it."""
    summary, label = words.summary, words(name).title
    if name == "equity_npv":
        rate = summary["finance"]["debt"].get("equity_discount_rate", summary["finance"]["discount_rate"])
        return f"{label}, at {rounded(100 * rate)} %"
    if name == "capture":
        return "Capture of the best possible gain"
    if name.endswith(".break_even_per_mwh"):
        own = [line for line in summary["costs"] if (line["asset"], line["kind"]) == (name.split(".")[1], "capex")]
        if any(line["price"] and line["unit"] != "MWh" for line in own):
            return f"{label}, on top of its other capex"
    return label


def _tells(name: str, values: Iterable[float | None], summary: dict[str, Any]) -> bool:
    if name == "income_after_wear" and not summary["wear_cost"]:
        return False
    if name in ("self_consumption", "peak_import_mw", "net_import_mwh") and not summary["load_mwh"]:
        return False
    if "off_grid" in summary and name in ("self_consumption", "self_sufficiency"):  # renewable_share says it
        return False
    if name.startswith("storage.") and name.split(".")[-1] in USE and len(summary["storage"]) == 1:  # as the site's
        return False
    if name == "irr" and Wording(summary).is_new_site:
        return False
    if name in _ALWAYS and summary["npv"] is not None:
        return True
    return any(abs(value or 0.0) > _NOTHING for value in values)


def restrictions_table(result: Result) -> TextTable | None:
    """What each restriction of a flexible connection costs, at the rate of a whole year."""
    summary, words = result.summary, Wording(result.summary)
    if not (restrictions := summary.get("restrictions")):
        return None
    named = [(restriction_label(name, own), own) for name, own in restrictions.items()]
    named += [("All lifted together", summary["all_restrictions"])] if len(named) > 1 else []
    columns = {
        "hours": Quantity("Hours a year", "", 1.0),
        "cost": words.money._replace(label="Cost a year"),
        "baseline_cost": words.money._replace(label="Cost to the site as it is"),
        "unserved_mwh": words("unserved_mwh")._replace(label="Load that fails"),
    }
    shown = {
        word: each
        for word, each in columns.items()
        if word in ("hours", "cost") or any(abs(own[word]) > 1e-6 for _, own in named)
    }
    rows = [[label, *(each.number(own[word]) for word, each in shown.items())] for label, own in named]
    return TextTable("What the restrictions cost", ["Restriction", *(each.heading for each in shown.values())], rows)


def comparison_table(result: Result) -> TextTable:
    """A plant's strategies as rows; a site's as columns, since its bill has many lines."""
    assert result.comparison is not None
    words, table = Wording(result.summary), result.comparison
    if result.summary["load_mwh"]:
        same = (
            "baseline_income",
            "no_storage_income",
            "bound_income",
            "generation_mwh",
            "load_mwh",
            "added_mw",
            "capture_price",
            "baseline_fuel_l",
            "baseline_co2_t",
            *(SITE.keys() - {"self_consumption", "self_sufficiency"}),
            "energy_mwh",
            "power_mw",
        )
        names = [
            n
            for n in words.glossary
            if n in table and n.split(".")[-1] not in same and _tells(n, table[n], result.summary)
        ]
        rows = [[words(name).heading, *map(words(name).number, table[name])] for name in names]
        return TextTable("Strategies", ["", *table["strategy"]], rows)
    cycles = [f"storage.{name}.cycles" for name in result.summary["storage"]]
    names = [name for name in (*_PLANT_ROWS, *cycles) if name in table and table[name].notna().any()]
    names[0] = names[0] if table["wear_cost"].any() else "income"
    rows = [[row["strategy"], *(words(name).number(row[name]) for name in names)] for _, row in table.iterrows()]
    return TextTable("Strategies", ["Strategy", *(words(name).heading for name in names)], rows)


def tuned_table(result: Result) -> TextTable | None:
    """The one set of parameters that was found for the whole period."""
    if result.parameters is None or result.summary["strategy"].get("tuning") != "period":
        return None
    words, found = Wording(result.summary), dict(result.parameters.iloc[0])
    units = {name: words.power if name.endswith("_mw") else words(name) for name in found}
    rows = [[words(name).title, units[name].text(value)] for name, value in found.items()]
    return TextTable("What tuning found", ["Tuned parameter", "Value"], rows)


def unseen_lead(result: Result) -> str:
    if several_history_years(result) is None:
        return (
            "The frozen strategy keeps the parameters that were tuned on the study's own data. "
            "The tuned strategy is tuned again on each scenario."
        )
    scenarios = " A scenario gets the set that earns most in all of them." * bool(result.study.get("scenarios"))
    return (
        f"The frozen strategy takes the one set of parameters that earns most in the other history years.{scenarios} "
        "The tuned strategy is tuned on that year itself, and the NPV counts on this one."
    )


def unseen_table(result: Result) -> TextTable | None:
    if result.unseen is None:
        return None
    share, money = Quantity("", "%", 100), Wording(result.summary).money
    columns = {
        f"{word}_{side}": unit._replace(label=f"{label}, {side}")
        for word, label, unit in (("capture", "Capture", share), ("gain", "Stores add", money))
        for side in ("frozen", "tuned")
    }
    rows = [
        [row["data"], *(unit.number(row[name]) for name, unit in columns.items())]
        for _, row in result.unseen.iterrows()
    ]
    return TextTable("On other data", ["Data", *(unit.heading for unit in columns.values())], rows)


def search_lines(result: Result) -> list[str]:
    """How the front came about."""
    assert result.evaluations is not None and result.front is not None
    search, words = result.summary["search"], Wording(result.summary)
    fronts = "the fronts" if search["assumptions"] else "the front"
    tried, best = counted(len(result.evaluations), "design was", "designs were"), len(result.front)
    lines = [f"{tried} evaluated, and {counted(best, 'is', 'are')} on {fronts}."]
    stages, remedy = ("rounds", "simulations") if "surrogate" in search else ("generations", "generations")
    volume = [] if result.convergence is None else result.convergence["hypervolume"].tolist()
    if (last := min(5, len(volume) // 3)) and volume[-last - 1]:
        growth = volume[-1] / volume[-last - 1] - 1
        lines[0] += (
            f" In the last {last} of {len(volume)} {stages}, the best designs improved by {percent_text(growth, 2)}."
        )
        if growth > _SETTLED:
            lines[0] += f" So the search had not settled, and better designs are likely. Raise search.{remedy}."
    if surrogate := search.get("surrogate"):
        errors = " and ".join(
            f"the {words.inline(name)} by {words(name).text(own['median'])} "
            f"(at most {words(name).text(own['largest'])})"
            for name, own in surrogate["error"].items()
        )
        unseen = surrogate["unseen_designs"]
        lines.append(
            f"A quick estimate picked {unseen:,} of them, and typically missed {errors}. "
            "All were then simulated, so the figures shown do not have that error."
        )
    if rough := search.get("interpolation"):
        changes = with_commas(
            f"the {words.inline(name)} by {words(name).text(value).replace('%', 'points')}"
            for name, value in rough["largest_change"].items()
        )
        lines.append(
            "To save time, the search interpolated some years. The front and any offers then had every "
            f"year simulated. That changed {changes} at most."
        )
    return lines


def two_stage_tables(result: Result) -> list[TextTable]:
    """Tables 1, 4 and 5 of Xia et al."""
    words, found, tables = Wording(result.summary), result.summary["two_stage"], []
    share, number = Quantity("", "%", 100), Quantity("", "", 1)
    if smoothing := found["smoothing"]:
        ratios = [[item_label(name), f"{value:.4f}"] for name, value in smoothing["ratios"].items()]
        tables.append(TextTable("High-frequency ratio", ["Output", "High-frequency ratio"], ratios))
        rows = [
            ["Supercapacitor units", f"{smoothing['units']:,}"],
            ["Satisfaction", f"{smoothing['satisfaction']:.3f}"],
            ["Satisfaction of the owner (cost)", f"{smoothing['owner']:.3f}"],
            ["Satisfaction of the grid (ratio)", f"{smoothing['grid']:.3f}"],
            ["Steepest ramp, of rated power a minute", share.text(smoothing["ramp_per_minute"])],
        ]
        tables.append(TextTable("Satisfaction", ["Stage 1", "Value"], rows))
    (name,) = result.summary["storage"]
    lines = [
        ("Battery energy", words.figure(f"storage.{name}.energy_mwh")),
        ("Battery power", words.figure(f"storage.{name}.power_mw")),
        ("Total investment", words.figure("capex")),
        ("Supercapacitor investment", words.money.text(found["smoothing_capex"])),
        ("Battery investment", words.money.text(found["battery_capex"])),
        ("O&M over the life", words.money.text(found["lifetime_opex"])),
        ("Savings over the life", words.money.text(found["lifetime_savings"])),
        ("Share of demand savings", share.text(found["demand_share"])),
        ("Peak cut, mean of the months", share.text(found["peak_cut"])),
        ("NPV of the battery", words.money.text(found["battery_npv"])),
        ("Its NPV for each cycle", words.money.text(found["gain_per_cycle"])),
        ("NPV of both", words.figure("npv")),
        ("Payback of both", words.figure("payback_years")),
        ("Cycles a year", number.text(found["cycles_per_year"])),
        ("Battery life", Quantity("", "years", 1).text(found["life_years"])),
    ]
    return [*tables, TextTable("Investment", ["Stage 2", "Value"], [list(line) for line in lines])]


def whole_amounts(values: Iterable[float]) -> list[str]:
    return [f"{round(value) + 0:,}" if abs(value) > _NOTHING else "" for value in values]


def years_table(title: str, words: Wording, table: pd.DataFrame) -> TextTable:
    """In whole amounts. Years that are alike share a row, and columns that hold nothing are left out."""
    is_used = table.abs() > _NOTHING
    years = table.index[is_used.any(axis=1)]
    table = table.loc[years.min() : years.max(), is_used.any()] if len(years) else table.iloc[:0]
    columns = [
        ["" if pd.isna(value) else f"{value:.2f}" for value in own] if name == "DSCR" else whole_amounts(own)
        for name, own in table.items()
    ]
    rows = []
    for cells, alike in itertools.groupby(zip(table.index, *columns, strict=True), key=lambda row: row[1:]):
        first, *later = (row[0] for row in alike)
        rows.append([f"Each of {first} to {later[-1]}" if later else str(first), *cells])
    return TextTable(title, [f"Year; amounts in {words.currency}" if words.currency else "Year", *table.columns], rows)


def cashflow_table(result: Result) -> TextTable:
    assert result.cashflow is not None
    words, table = Wording(result.summary), result.cashflow.loc[:, :"net"]
    table = table.assign(running_sum=table["net"].cumsum()).join(result.cashflow.filter(regex=r"\.fuel_l$"))
    return years_table("Cash flow", words, table.rename(columns=words.item))


def risk_table(result: Result) -> TextTable:
    words, ends = Wording(result.summary), {"mean": "Mean", "p50": "P50", "p90": "P90", "worst": "Worst"}
    rows = [
        [words(name).heading, *(words(name).number(result.summary[f"{name}_{end}"]) for end in ends)]
        for name in ("npv", "irr")[: 1 if words.is_new_site else 2]
    ]
    return TextTable("Risk", ["", *ends.values()], rows)


def series_label(name: str) -> str:
    """Of a key of the summary's `inputs`, which may end in a mark in brackets."""
    key, space, mark = name.partition(" (")
    if key.startswith("forecast."):
        return f"Forecast of {key_words(key.removeprefix('forecast.'))}{space}{mark}"
    return capitalised(key_words(key).removeprefix("the ")) + space + mark


def repairs_in_words(result: Result) -> list[str]:
    """Each starts with the key of its series, which the page names in words."""
    parts = (line.partition(": ") for line in result.summary["repairs"])
    return [
        (series_label(key) if key in result.summary["inputs"] else key) + colon + rest for key, colon, rest in parts
    ]


def sources_table(result: Result) -> TextTable:
    rows = []
    for name, record in result.summary["inputs"].items():
        source = f"built-in example {record['example']}" if "example" in record else origin(record)
        rows.append(
            [series_label(name), source, record.get("column", ""), record.get("unit", ""), record["sha256"][:12]]
        )
    return TextTable("Data", ["Series", "Source", "Column", "Unit", "SHA-256"], rows)


def remarks(result: Result) -> list[str]:
    """All that a reader must be told besides the figures."""
    summary = result.summary
    return [*summary["repairs"], *summary["notes"], *summary.get("search", {}).get("notes", ()), *summary["caveats"]]
