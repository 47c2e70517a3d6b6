"""A result on the terminal."""

import io
import sys
from collections.abc import Iterator

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from sizing.reports.bill_tables import bill_by_line, bill_by_month
from sizing.reports.deals import delivery, loan_line
from sizing.reports.decision import flat_range_line, next_step_line, parts_table
from sizing.reports.designs import assumed_table, design_tables
from sizing.reports.foresight import ways
from sizing.reports.headline import title
from sizing.reports.history import by_year, own_best
from sizing.reports.markets import first_year, has_several_markets
from sizing.reports.own_supply import gensets, outages
from sizing.reports.text_tables import (
    TextTable,
    comparison_table,
    figures_table,
    remarks,
    restrictions_table,
    search_lines,
    tuned_table,
    two_stage_tables,
    unseen_table,
)
from sizing.reports.verdict import basis_line, choice_lines, says_buy_nothing, top_lines
from sizing.reports.wording import Wording
from sizing.results.edits import Written
from sizing.results.result import Result

_PIPE_WIDTH = 160
_RULE_UNDER_HEAD = box.Box("    \n    \n -- \n    \n    \n    \n    \n    \n", ascii=True)


def show(result: Result) -> None:
    console = Console(highlight=False)
    _print(result, console if console.is_terminal else Console(highlight=False, width=_PIPE_WIDTH))


def as_text(result: Result) -> str:
    text = io.StringIO()
    _print(result, Console(file=text, width=_PIPE_WIDTH, force_jupyter=False, force_terminal=False))
    lines = "\n".join(line.rstrip() for line in text.getvalue().splitlines())
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"  # printing it must not fail on a legacy console
    return lines.encode(encoding, "backslashreplace").decode(encoding)


def _print(result: Result, console: Console) -> None:
    for part in _parts(result):
        console.print(part, soft_wrap=isinstance(part, Text))


def _parts(result: Result) -> Iterator[RenderableType]:
    summary = result.summary
    if (summary["verdict"] or "search" in summary) and not says_buy_nothing(result):
        yield Text(f"{title(result)}.", style="bold")
    for line in top_lines(result):
        yield Text(line, style="bold")
    if result.evaluations is not None and result.front is not None:
        yield from map(Text, [*search_lines(result), *choice_lines(result)])
        yield from map(Text, filter(None, [flat_range_line(result), next_step_line(result)]))
    if summary["storage"] and "strategy" in summary and result.comparison is None:
        yield Text(f"Strategy: {summary['strategy']['label']}. {summary['strategy']['foresight']}")
    yield from map(Text, filter(None, [basis_line(result), loan_line(result)]))
    for line in remarks(result):
        yield Text(f"Note: {line}", style="yellow")
    if result.folder:
        yield Text(f"Results are in {result.folder}; open {Written(result.folder).newest('report.html')}.")
    if result.comparison is None and (parts := parts_table(result)):
        yield from (Text(), _table(parts))
    if result.comparison is not None:
        if summary["bound_income"] is not None:
            words = Wording(summary)
            limit = "bring the bill and wear below {}" if words.is_consumer else "earn more than {} after wear"
            limit = "bring the costs of running the site below {}" if summary.get("gensets") else limit
            fails_load = result.comparison["unserved_mwh"].any()  # which is not paid for
            dispatch = "dispatch that serves as much load as the study's own strategy" if fails_load else "dispatch"
            yield Text(f"No {dispatch} can {limit.format(words.figure('bound_income'))}.")
        yield _table(comparison_table(result))
    elif "two_stage" in summary:
        for text_table in two_stage_tables(result):
            yield from (Text(), _table(text_table))
    elif result.front is None:
        yield from (Text(), _table(figures_table(result)))
    elif "design" in summary:
        for text_table in design_tables(result):
            yield from (Text(), _table(text_table))
        if summary["search"]["assumptions"]:
            yield from (Text(), _table(assumed_table(result)))
    for section in filter(
        None, (gensets(result), outages(result), delivery(result), by_year(result), own_best(result))
    ):
        yield from (Text(), Text(section.lead), _table(section.table))
    if three := ways(result):
        yield from (Text(), _table(three.table))
        yield from (Text(f"{label}.") for label, _ in three.known)
    markets = first_year(result)
    for further in (
        tuned_table(result),
        unseen_table(result),
        markets.table if markets and has_several_markets(result) else None,
        restrictions_table(result),
        bill_by_line(result),
        bill_by_month(result),
    ):
        if further and result.comparison is None:
            yield from (Text(), _table(further))


def _table(text_table: TextTable) -> Table:
    table = Table(box=_RULE_UNDER_HEAD, show_edge=False, pad_edge=False)
    for i, heading in enumerate(text_table.head):
        is_text = i == 0 or heading == "Unit"
        stacked = heading if is_text else heading.replace(" (", "\n(").replace(", ", ",\n")
        table.add_column(Text(stacked), justify="left" if is_text else "right", overflow="fold")
    for row in text_table.rows:
        table.add_row(*map(Text, row))
    return table
