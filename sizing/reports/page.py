"""report.html: one file that works offline."""

import base64
import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2

from sizing.reports import (
    deals,
    decision,
    designs,
    foresight,
    headline,
    history,
    markets,
    own_supply,
    statements,
    text_tables,
)
from sizing.reports.assumptions import assumptions_in_words
from sizing.reports.bill_tables import bill_by_line, bill_by_month
from sizing.reports.front_chart import front_chart, is_worth_drawing
from sizing.reports.plots.style import plot_style
from sizing.reports.verdict import choice_lines, says_buy_nothing, shortfall, solved_line, warning_texts
from sizing.reports.what_if import what_if_data, why_no_controls
from sizing.reports.wording import Wording
from sizing.results.result import Result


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
        "sizes": headline.sizes(result) if has_design else "",
        "headline": headline.cards(result) if has_design else [],
        "shortfall": shortfall(result) if says_buy_nothing(result) else "",
        "warnings": warning_texts(result),
        "solved": solved_line(result),
        "title": headline.title(result),
        "is_new_site": words.is_new_site,
    }


def notebook_view(result: Result) -> str:
    svg = io.BytesIO()
    if is_worth_drawing(result):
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
        designs=designs.design_tables(result) if has_front else [],
        choice=choice_lines(result),
        assumed=designs.assumed_table(result) if has_front and summary["search"]["assumptions"] else None,
        against_ends=designs.against_ends(result) if has_front else [],
        front=front_chart(result) if is_worth_drawing(result) else None,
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
        markets=markets.first_year(result),
        markets_by_year=markets.by_year(result),
        per_mw=markets.stores_per_mw(result),
        investment=[table for table in (statements.capex_table(result), statements.funding_table(result)) if table],
        ebitda=statements.ebitda_by_year(result),
        restrictions=text_tables.restrictions_table(result),
        cashflow=text_tables.cashflow_table(result) if result.cashflow is not None else None,
        certainty=deals.certainty_table(result),
        loan=deals.loan_line(result),
        delivery=deals.delivery(result),
        gensets=own_supply.gensets(result) if "design" in summary else None,
        outages=own_supply.outages(result),
        risk=text_tables.risk_table(result) if result.risk is not None else None,
        span=words.span,
        figures=text_tables.figures_table(result),
        assumptions=assumptions_in_words(result),
        sources=text_tables.sources_table(result),
        repairs=text_tables.repairs_in_words(result),
        notes=[*summary["notes"], *summary.get("search", {}).get("notes", ())],
        images={name: _image(data) for name, data in svg.items() if _tells_more(result, name)},
    )
    path.write_text(page, encoding="utf-8")


def _tells_more(result: Result, plot: str) -> bool:
    """Whether a plot shows more than the tables at the top of the page do."""
    if plot == "heat_maps":
        return result.evaluations is not None and len(result.evaluations) > 2 and not designs.has_offers_alone(result)
    return plot != "ladder" or is_worth_drawing(result)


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
        f"However it is run, the storage could not {verb} more than {most} in {words.span}. "
        f"This strategy captures {words.figure('capture')} of that."
    )
