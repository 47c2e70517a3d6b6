"""A result as small tables of text, which the terminal and the report both show."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import pandas as pd

from problems.base.figures import SITE
from sizing.data.series import origin
from sizing.reports.wording import Quantity, Wording, item_label, restriction_label, rounded
from sizing.results.result import Result, choices_of, figure_of, several_history_years

_ALWAYS = ("income", "npv", "irr", "capex")
_MOST_ASSUMED = 30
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
BY_CERTAINTY = ("contracted_income", "merchant_income", "toll_fee", "toll_given_up")  # these get a table of their own


class TextTable(NamedTuple):
    title: str
    head: list[str]
    rows: list[list[str]]


def figures_table(result: Result) -> TextTable:
    """Every figure that says something about this design."""
    words, summary = Wording(result.summary), result.summary
    names = [name for name in words.glossary if _tells(name, [figure_of(summary, name)], summary)]
    return TextTable(
        "Figures",
        ["Figure", "Value", "Unit"],
        [[words(n).label, words(n).number(figure_of(summary, n)), words(n).unit] for n in names],
    )


def _tells(name: str, values: Iterable[float | None], summary: dict[str, Any]) -> bool:
    if name == "income_after_wear" and not summary["wear_cost"]:
        return False
    if name in ("self_consumption", "peak_import_mw", "net_import_mwh") and not summary["load_mwh"]:
        return False
    if "off_grid" in summary and name in ("self_consumption", "self_sufficiency"):  # renewable_share says it
        return False
    if name == "irr" and Wording(summary).is_new_site:
        return False
    if name in _ALWAYS and summary["npv"] is not None:
        return True
    return any(value and not pd.isna(value) for value in values)


def markets_table(result: Result) -> TextTable | None:
    """The first year's income by its source, where there is a market besides the day-ahead."""
    summary, words = result.summary, Wording(result.summary)
    if not (summary.get("reserve_income") or summary.get("intraday_income")):
        return None
    parts = [
        ("Day-ahead energy", summary["export_income"] - summary["import_cost"], None),
        ("Intraday", summary["intraday_income"], None),
        *((f"Reserve {name}", own["income"], own["mean_mw"]) for name, own in summary.get("reserves", {}).items()),
        ("Contracts", summary["contract_income"], None),
        ("Top-up to the minimum", -(summary.get("minimum_cost") or 0.0), None),
        ("Outages", -(summary.get("outage_cost") or 0.0), None),
        ("Gensets", -(summary.get("fuel_cost") or 0.0) - (summary.get("running_cost") or 0.0), None),
        ("Demand and fixed charges", -summary["demand_cost"] - summary["fixed_cost"], None),
    ]
    parts.append(("Total", summary["income"], None))
    if before := summary["baseline_income"]:
        parts += [("The site as it is", before, None), ("What the project adds", summary["income"] - before, None)]
    rows = [
        [label, words.money.number(income), "" if held_mw is None else words.power.number(held_mw)]
        for label, income, held_mw in parts
        if income or held_mw is not None
    ]
    head = ["Market", words.money._replace(label="Income in year 1").heading, f"Held on average ({words.power.unit})"]
    columns = 3 if summary["reserve_income"] else 2
    return TextTable("Income by market", head[:columns], [row[:columns] for row in rows])


def restrictions_table(result: Result) -> TextTable | None:
    """What each restriction of a flexible connection costs, at the rate of a whole year."""
    summary, words = result.summary, Wording(result.summary)
    if not (restrictions := summary.get("restrictions")):
        return None
    named = [(restriction_label(name, own), own) for name, own in restrictions.items()]
    named += [("All together", summary["all_restrictions"])] if len(named) > 1 else []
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


def picks_table(result: Result) -> TextTable:
    """The recommended design beside the ends of the front."""
    assert result.front is not None
    words = Wording(result.summary)
    names = _design_columns(result)
    rows = [
        [title, *(words(name).number(result.front[name].iloc[row]) for name in names)]
        for title, row in words.picks().items()
    ]
    return TextTable("Designs", ["Design", *(words(name).heading for name in names)], rows)


def _design_columns(result: Result) -> list[str]:
    assert result.front is not None
    search = result.summary["search"]
    own = ("renewable_share", "unserved_share") if "off_grid" in result.summary else ("survival_share", "capture")
    wanted = ("solved_price", "firm_share", "npv", "capex", *own)
    extra = [name for name in wanted if name in result.front and result.front[name].notna().any()]
    return list(dict.fromkeys([*choices_of(result), *search["objectives"], *extra]))


def assumed_table(result: Result) -> TextTable:
    """The recommended design under each combination of assumptions."""
    assert result.front is not None
    words, assumed = Wording(result.summary), list(result.summary["search"]["assumptions"])
    names = [*assumed, *(name for name in _design_columns(result) if name != "capture")]
    marked = result.front[result.front["verdict"] != ""].sort_values(assumed)
    rows = [
        [*(words(name).number(row[name]) for name in names), item_label(row["verdict"])]
        for _, row in marked.head(_MOST_ASSUMED).iterrows()
    ]
    if len(marked) > _MOST_ASSUMED:
        rows.append([f"{len(marked) - _MOST_ASSUMED:,} more in front.csv", *[""] * len(names)])
    return TextTable("Under each assumption", [*(words(name).heading for name in names), "Verdict"], rows)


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
    rows = [[str(name), rounded(value)] for name, value in result.parameters.iloc[0].items()]
    return TextTable("What tuning found", ["Tuned parameter", "Value"], rows)


def unseen_lead(result: Result) -> str:
    if several_history_years(result) is None:
        return (
            "Frozen is with the parameters that were tuned on the study's own data. "
            "Tuned is with them tuned again on each scenario."
        )
    scenarios = " A scenario gets the set that earns most in all of them." * bool(result.study.get("scenarios"))
    return (
        f"Frozen is with the one set of parameters that earns most in the other history years.{scenarios} "
        "Tuned is with the study's own tuning on that data, which the NPV counts on."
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
    lines = [f"{len(result.evaluations):,} designs evaluated, {len(result.front):,} on {fronts}."]
    stages, remedy = ("rounds", "simulations") if "surrogate" in search else ("generations", "generations")
    volume = [] if result.convergence is None else result.convergence["hypervolume"].tolist()
    if (last := min(5, len(volume) // 3)) and volume[-last - 1]:
        growth = volume[-1] / volume[-last - 1] - 1
        lines[0] += f" The hypervolume grew by {growth:.2%} in the last {last} of {len(volume)} {stages}."
        if growth > _SETTLED:
            lines[0] += f" So the search had not settled, and better designs are likely: raise search.{remedy}."
    if surrogate := search.get("surrogate"):
        errors = " and ".join(
            f"{words(name).label} by {words(name).text(own['median'])} (at most {words(name).text(own['largest'])})"
            for name, own in surrogate["error"].items()
        )
        unseen = surrogate["unseen_designs"]
        lines.append(
            f"All were simulated. On the {unseen:,} that it proposed, the surrogate typically missed {errors}."
        )
    if rough := search.get("interpolation"):
        changes = ", ".join(
            f"{words(name).label} by {words(name).text(value)}" for name, value in rough["largest_change"].items()
        )
        lines.append(
            f"The search skipped years. Simulating them all for {rough['designs']:,} designs changed {changes} at most."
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
    return [f"{round(value) + 0:,}" if value else "" for value in values]


def cashflow_table(result: Result) -> TextTable:
    assert result.cashflow is not None
    table = result.cashflow.loc[:, result.cashflow.any() | (result.cashflow.columns == "net")]
    table = table.drop(columns=[*table.filter(like="storage_gain_").columns, *BY_CERTAINTY], errors="ignore")
    table = table.drop(columns=table.filter(regex=r"^gensets\..*\.(?!fuel_l$)\w+$").columns)
    words = Wording(result.summary)
    labels = {name: words.item(name).replace("Income from", "Of the income,") for name in table.columns}
    if "fuel_saved" in labels:
        labels["fuel_saved"] = f"Of the {labels.get('income', 'income').lower()}, {labels['fuel_saved'].lower()}"
    columns = {label: whole_amounts(table[name]) for name, label in labels.items()}
    if result.loan is not None:
        columns["To equity"] = [f"{round(value) + 0:,}" for value in result.loan["equity_net"]]
        columns["DSCR"] = ["" if pd.isna(value) else f"{value:.2f}" for value in result.loan["dscr"]]
    rows = [[str(year), *cells] for year, *cells in zip(table.index, *columns.values(), strict=True)]
    return TextTable("Cash flow", [f"Year ({result.summary['currency']})".removesuffix(" (None)"), *columns], rows)


def risk_table(result: Result) -> TextTable:
    words, ends = Wording(result.summary), {"mean": "Mean", "p50": "P50", "p90": "P90", "worst": "Worst"}
    rows = [
        [words(name).heading, *(words(name).number(result.summary[f"{name}_{end}"]) for end in ends)]
        for name in ("npv", "irr")[: 1 if words.is_new_site else 2]
    ]
    return TextTable("Risk", ["", *ends.values()], rows)


def sources_table(result: Result) -> TextTable:
    rows = []
    for name, record in result.summary["inputs"].items():
        source = f"built-in example {record['example']}" if "example" in record else origin(record)
        rows.append([name, source, record.get("column", ""), record.get("unit", ""), record["sha256"][:12]])
    return TextTable("Data", ["Series", "Source", "Column", "Unit", "SHA-256"], rows)


def remarks(result: Result) -> list[str]:
    """All that a reader must be told besides the figures."""
    summary = result.summary
    return [*summary["repairs"], *summary["notes"], *summary.get("search", {}).get("notes", ()), *summary["caveats"]]
