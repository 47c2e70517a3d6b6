"""Several designs side by side: the marked ones of the front, the offers, and the answer under each assumption."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from problems.base.words import capitalised, with_commas
from problems.money.timeline import timeline
from sizing.reports.text_tables import TextTable
from sizing.reports.wording import Quantity, Wording, item_label
from sizing.results.project import project_in
from sizing.results.result import Result, choices_of, under_headline

_MOST_ASSUMED = 30
_LEAST_CAPEX = 0.05  # of that of the design with the highest NPV: a smaller design is no alternative to it
_OF_AN_OFFER = (
    "solved_price",
    "capex",
    "npv",
    "hurdle_npv",
    "irr",
    "payback_years",
    "debt",
    "equity_npv",
    "equity_irr",
    "min_dscr",
    "cost_of_energy",
)
_OF_ITS_OPERATION = ("firm_share", "fuel_l", "survival_share", "unserved_mwh")
_SIZES = ("energy_mwh", "power_mw", "added_mw")


def too_small_to_build(result: Result) -> int | None:
    """The front's row with the highest IRR, if the search got there only by making the design ever smaller."""
    assert result.front is not None
    picks, front = result.summary["search"]["picks"], under_headline(result, result.front)
    row: int | None = picks.get("highest irr")
    if row is None or row in (picks["recommended"], picks.get("chosen")):
        return None
    is_small = result.front["capex"].iloc[row] < _LEAST_CAPEX * front["capex"].iloc[int(front["npv"].argmax())]
    return row if is_small else None


def marked_designs(result: Result) -> dict[str, int]:
    """Titles and rows of the front, the shown design first. A design that has several titles is listed once."""
    titles: dict[int, list[str]] = {}
    for title, row in Wording(result.summary).picks().items():
        titles.setdefault(row, []).append(title[0].lower() + title[1:])
    too_small = too_small_to_build(result)
    return {
        capitalised(f"{first} ({', '.join(others)})" if others else first): row
        for row, (first, *others) in titles.items()
        if row != too_small
    }


def _design_columns(result: Result) -> list[str]:
    assert result.front is not None
    search = result.summary["search"]
    own = ("renewable_share", "unserved_share") if "off_grid" in result.summary else ("survival_share", "capture")
    wanted = ("solved_price", "firm_share", "npv", "capex", *own)
    extra = [name for name in wanted if name in result.front and result.front[name].notna().any()]
    return list(dict.fromkeys([*choices_of(result), *search["objectives"], *extra]))


def has_offers_alone(result: Result) -> bool:
    """If so, the table of offers holds every design."""
    lists = list(result.summary["search"].get("best_by_offer", ()))
    return len(lists) == 1 and choices_of(result) == lists


def design_tables(result: Result) -> list[TextTable]:
    """The offers, and the recommended design beside the ends of the front."""
    assert result.front is not None
    words, names = Wording(result.summary), _design_columns(result)
    rows = [
        [title, *(words(name).number(result.front[name].iloc[row]) for name in names)]
        for title, row in marked_designs(result).items()
    ]
    picks = TextTable("Designs", ["Design", *(words(name).heading for name in names)], rows)
    offers = [_offers_table(result, key) for key in result.summary["search"].get("best_by_offer", ())]
    return offers if has_offers_alone(result) else [picks, *offers]


def _offers_table(result: Result, key: str) -> TextTable:
    """A column for each offer. If the study leaves more to choose, each stands with the best design that has it."""
    assert result.evaluations is not None
    words, search = Wording(result.summary), result.summary["search"]
    designs = result.evaluations.iloc[[row - 1 for row in search["best_by_offer"][key]]]
    others = [name for name in choices_of(result) if name != key]
    sizes = [f"{key}.{word}" for word in _SIZES]
    names = [*others, *sizes, *_OF_AN_OFFER, *search["objectives"], "added", *_OF_ITS_OPERATION, f"{key}.cycles"]
    designs = designs.assign(added=designs["income"] - designs["baseline_income"])
    label = f"{'Savings' if words.is_consumer else 'Added income'} in {words.span}"
    has_toll = key.startswith("contracts.") or result.study.get("contracts", {}).keys() & {"toll", "floor"}
    if has_toll or words.is_new_site:  # that figure is before a toll or a floor, and a new site has no baseline
        names.remove("added")
    rows = []
    for name in dict.fromkeys(names):
        if name in designs and designs[name].fillna(0).any():
            quantity = words.money._replace(label=label) if name == "added" else words(name)
            rows.append([quantity.heading, *map(quantity.number, designs[name])])
    rows.append(["Verdict", *_verdicts(result, designs, key)])
    title = "The best design with each offer" if others else "The offers"
    return TextTable(title, [title, *map(words(key).number, designs[key])], rows)


def _verdicts(result: Result, designs: pd.DataFrame, key: str) -> Iterator[str]:
    assert result.front is not None
    summary = result.summary
    recommended = result.front[key].iloc[summary["search"]["picks"]["recommended"]]
    ranks_by_npv = summary["verdict"] is not None and "solve" not in summary
    for design in designs.to_dict("records"):
        worth = design["npv"], design.get("hurdle_npv", design["npv"])
        if ranks_by_npv and min(worth) <= 0:
            yield "Does not pay" if worth[0] <= 0 else "Below the hurdle rate"
        elif design[key] == recommended:
            yield "Recommended"
        elif not design["feasible"]:
            yield "Not feasible"
        else:
            yield "Pays" if ranks_by_npv else "Feasible"


def against_ends(result: Result) -> list[str]:
    """The shown design against each other marked one."""
    assert result.front is not None
    words, ((_, own), *ends) = Wording(result.summary), marked_designs(result).items()
    names, sentences = list(dict.fromkeys([*result.summary["search"]["objectives"], "capex"])), []
    for title, row in [] if has_offers_alone(result) else ends:
        gaps = {name: result.front[name].iloc[row] - result.front[name].iloc[own] for name in names}
        parts = [_gap(words(name), words.inline(name), gap) for name, gap in gaps.items() if gap and not pd.isna(gap)]
        title = title.partition(" (")[0]
        subject = "The recommended design" if " " not in title else f"The design with the {title[0].lower()}{title[1:]}"
        if parts:
            sentences.append(f"{subject} has {with_commas(parts)}.")
    sentences += filter(None, [_cost_of_a_litre(result, own)])
    if too_small_to_build(result) is not None:
        sentences.append("The design with the highest IRR is too small to be an alternative, so it is not listed.")
    return sentences


def _cost_of_a_litre(result: Result, own: int) -> str:
    """The NPV that the shown design gives up, over the discounted litres that it saves at year 1's rate."""
    assert result.front is not None
    words, front = Wording(result.summary), under_headline(result, result.front)
    if (
        "fuel_l" not in result.summary["search"]["objectives"]
        or result.summary["npv"] is None
        or "solve" in result.summary
    ):
        return ""
    richest, shown = front.iloc[int(front["npv"].argmax())], result.front.iloc[own]
    given_up, saved_l = richest["npv"] - shown["npv"], richest["fuel_l"] - shown["fuel_l"]
    if given_up <= 0 or saved_l <= 0:
        return ""
    time = timeline(project_in(result.summary).finance)
    cost = words.money.text(given_up / (saved_l * time.discount[time.start :].sum()))
    best = "lowest net present cost" if words.is_new_site else "highest NPV"
    return f"Against the design with the {best}, each litre less costs about {cost}, net of the fuel's price."


def _gap(quantity: Quantity, label: str, gap: Any) -> str:
    amount = quantity.text(gap).lstrip("-").replace("%", "points")
    return f"{amount} {'more' if gap * quantity.scale > 0 else 'less'} {label}"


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
