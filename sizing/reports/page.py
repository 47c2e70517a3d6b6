"""report.html: one file that works offline."""

import base64
import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from problems.warnings.caution import with_commas
from sizing.reports import deals, decision, foresight, history, own_supply, text_tables
from sizing.reports.assumptions import assumptions_in_words
from sizing.reports.bill_tables import bill_by_line, bill_by_month
from sizing.reports.plots.front import caption, near_the_best
from sizing.reports.plots.style import axis_unit, plot_style
from sizing.reports.verdict import choice_lines, says_buy_nothing, shortfall, solved_line, warning_texts
from sizing.reports.what_if import what_if_data, why_no_controls
from sizing.reports.wording import Quantity, Wording
from sizing.results.result import Result, figure_of, under_headline

_MOST_DOTS = 400


def _template(name: str) -> jinja2.Template:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("sizing.reports", "."),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    return templates.get_template(name)


def _image(svg: bytes) -> str:
    """Plots go in as images, so nothing in them can run."""
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()


def _first_screen(result: Result, words: Wording) -> dict[str, Any]:
    has_design = "design" in result.summary
    return {
        "summary": result.summary,
        "has_design": has_design,
        "heading": next(iter(words.picks())) + " design" if "front" in result.plots else "The design",
        "sizes": with_commas(_sizes(result, words)) if has_design else "",
        "headline": _headline(result, words) if has_design else [],
        "shortfall": shortfall(result) if says_buy_nothing(result) else "",
        "warnings": warning_texts(result),
        "solved": solved_line(result),
        "title": _title(result, words),
        "is_new_site": words.is_new_site,
    }


def _title(result: Result, words: Wording) -> str:
    """Unless the verdict is to buy nothing."""
    summary, solve = result.summary, result.summary.get("solve")
    if "design" not in summary:
        return "No design meets the target and the constraints" if solve else "No design meets the constraints"
    title = f"{'Build' if words.is_new_site else 'Add'} {with_commas(_sizes(result, words)) or 'nothing'}"
    if not solve:
        return title
    kind = "cost" if solve["is_cost"] else "price"
    if summary["solved_price"] is None:
        return f"No {kind} gives this design just its target"
    return f"{title}, at a {kind} of {words.figure('solved_price')}"


def notebook_view(result: Result) -> str:
    svg = io.BytesIO()
    if "front" in result.plots:
        with plot_style():
            result.plot("front").savefig(svg, format="svg")
    front = _image(svg.getvalue()) if svg.tell() else ""
    return _template("notebook.html.jinja").render(**_first_screen(result, Wording(result.summary)), front=front)


def write_page(result: Result, svg: Mapping[str, bytes], path: Path) -> None:
    """`svg` holds the plots by name."""
    summary, words, has_front = result.summary, Wording(result.summary), "front" in result.plots
    page = _template("report.html.jinja").render(
        **_first_screen(result, words),
        flat_range=decision.flat_range_line(result),
        parts=decision.parts_table(result),
        next_step=decision.next_step_line(result),
        sensitivity=decision.sensitivity_tables(result),
        stress=decision.stress_tables(result),
        by_year=history.by_year(result),
        own_best=history.own_best(result),
        tornado=decision.tornado_table(result),
        what_if=what_if_data(result),
        no_controls=why_no_controls(result) if result.flows is not None else "",
        picks=text_tables.picks_table(result) if has_front else None,
        choice=choice_lines(result),
        assumed=text_tables.assumed_table(result) if has_front and summary["search"]["assumptions"] else None,
        against_ends=_against_ends(result, words) if has_front else [],
        front=_front(result, words) if has_front else None,
        search=text_tables.search_lines(result) if result.front is not None else [],
        two_stage=text_tables.two_stage_tables(result) if "two_stage" in summary else [],
        comparison=text_tables.comparison_table(result) if result.comparison is not None else None,
        foresight=_foresight(result),
        capture=_capture(result, words),
        bill=[table for table in (bill_by_line(result), bill_by_month(result)) if table],
        ways=foresight.ways(result),
        guard=foresight.guard_line(result),
        tuned=text_tables.tuned_table(result),
        unseen=text_tables.unseen_table(result),
        unseen_lead=text_tables.unseen_lead(result),
        markets=text_tables.markets_table(result),
        restrictions=text_tables.restrictions_table(result),
        cashflow=text_tables.cashflow_table(result) if result.cashflow is not None else None,
        certainty=deals.certainty_table(result),
        loan=deals.loan_line(result),
        delivery=deals.delivery(result),
        gensets=own_supply.gensets(result) if "design" in summary else None,
        outages=own_supply.outages(result),
        risk=text_tables.risk_table(result) if result.risk is not None else None,
        figures=text_tables.figures_table(result),
        assumptions=assumptions_in_words(result),
        sources=text_tables.sources_table(result),
        notes=[*summary["notes"], *summary.get("search", {}).get("notes", ())],
        images={name: _image(data) for name, data in svg.items()},
    )
    path.write_text(page, encoding="utf-8")


def _sizes(result: Result, words: Wording) -> list[str]:
    def size(name: str) -> str:
        return decision.size_text(result, name, words(name))

    summary = result.summary
    parts = [
        f"{size(f'generation.{name}.added_mw')} of {decision.asset_name(name)}"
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
            parts.append(
                f"{words.power.text(line['quantity'])} of {'grid connection' if line['unit'] == 'MW' else 'inverter'}"
            )
    if (smoothing := summary.get("two_stage", {}).get("smoothing")) and smoothing["units"]:
        parts.append(f"{smoothing['units']:,} supercapacitor units")
    return parts


def _headline(result: Result, words: Wording) -> list[tuple[str, str]]:
    summary = result.summary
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
        (words(name).label, words.figure(name))
        for name in dict.fromkeys(["solved_price", *names, *more])
        if name in always or figure_of(summary, name) is not None
    ]


def _against_ends(result: Result, words: Wording) -> list[str]:
    """The shown design against each end of the front."""
    assert result.front is not None
    (_, own), *ends = words.picks().items()
    names, sentences = list(dict.fromkeys([*result.summary["search"]["objectives"], "capex"])), []
    for title, row in ends:
        gaps = {name: result.front[name].iloc[row] - result.front[name].iloc[own] for name in names}
        parts = [
            f"{words(name).text(gap).lstrip('-').replace('%', 'points')} "
            f"{'more' if gap * words(name).scale > 0 else 'less'} {words.inline(name)}"
            for name, gap in gaps.items()
            if gap and not pd.isna(gap)
        ]
        subject = "The recommended design" if " " not in title else f"The design with the {title[0].lower()}{title[1:]}"
        if parts:
            sentences.append(f"{subject} has {with_commas(parts)}.")
    return sentences


def _axis(values: "pd.Series[float]", quantity: Quantity) -> tuple[dict[str, Any], Any]:
    """The heading and ticks, and each value's place in per cent."""
    scaled = axis_unit(quantity, values)
    shown = values.to_numpy() * scaled.scale
    margin = 0.06 * (np.ptp(shown) or abs(shown[0]) or 1)
    low, width = shown.min() - margin, np.ptp(shown) + 2 * margin
    ticks = [
        tick for tick in MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, low + width) if low <= tick <= low + width
    ]
    marks = [{"at": round(100 * (tick - low) / width, 2), "text": f"{round(tick, 9) + 0.0:,.10g}"} for tick in ticks]
    return {"heading": scaled.heading, "ticks": marks}, (100 * (shown - low) / width).round(2)


def _front(result: Result, words: Wording) -> dict[str, Any] | None:
    assert result.front is not None
    front, picks = under_headline(result, result.front).dropna(subset=list(words.plotted())), words.picks()
    if front.empty:
        return None
    others = near_the_best(result).iloc[:_MOST_DOTS]
    (x, across), (y, up) = (_axis(pd.concat([front[name], others[name]]), words(name)) for name in words.plotted())
    titles = {row: title for title, row in reversed(picks.items()) if row in front.index}
    rows = dict.fromkeys([*front.index[:: -(-len(front) // _MOST_DOTS)], *titles])
    dots = []
    for row in rows:
        place = front.index.tolist().index(row)
        design = front.iloc[place]
        more = "".join(
            f", {words.inline(name)} {words(name).text(design[name])}"
            for name in ("capex", "capture")
            if not pd.isna(design[name])
        )
        text = f"Design {row + 1}: {caption(words, design, None)}{more}"
        dots.append(
            {
                "x": across[place],
                "y": up[place],
                "text": text,
                "title": titles.get(row),
                "own": row == next(iter(picks.values())),
            }
        )
    tried = [
        {"x": across[place], "y": up[place], "text": f"Also tried: {caption(words, design, None)}"}
        for place, (_, design) in enumerate(others.iterrows(), len(front))
    ]
    return {"x": x, "y": y, "dots": dots, "tried": tried}


def _foresight(result: Result) -> list[tuple[str, str]]:
    if result.comparison is not None:
        return list(result.comparison[["strategy", "foresight"]].iloc[1:].itertuples(index=False, name=None))
    strategy = result.summary.get("strategy")
    return [(strategy["label"], strategy["foresight"])] if strategy and result.summary["storage"] else []


def _capture(result: Result, words: Wording) -> str:
    summary = result.summary
    if summary["capture"] is None:
        return ""
    verb = "save" if words.is_off_grid else "add"
    most = words.money.text(summary["bound_income"] - summary["no_storage_income"])
    return (
        f"No way of running these stores could {verb} more than {most} in the first year. "
        f"This strategy captures {words.figure('capture')} of that."
    )
