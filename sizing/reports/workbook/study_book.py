"""study.xlsx: the assumptions, the front, and the cash flow and the loan as live formulas."""

import io
from pathlib import Path

from problems.money.timeline import timeline
from sizing.reports.assumptions import assumptions_table
from sizing.reports.deals import loan_line
from sizing.reports.text_tables import remarks
from sizing.reports.verdict import top_lines
from sizing.reports.wording import Wording
from sizing.reports.workbook.assumptions_sheet import write_assumptions
from sizing.reports.workbook.book import FORMATS, Book
from sizing.reports.workbook.irr_sheet import write_irr_sheet
from sizing.reports.workbook.loan_sheet import loan_sheet
from sizing.reports.workbook.money_sheets import cash_flow_sheet
from sizing.results.project import project_in
from sizing.results.result import Result, figure_of


def write_workbook(result: Result, path: Path) -> None:
    target, words = io.BytesIO(), Wording(result.summary)
    book = Book(target)
    if result.cashflow is not None:
        _live_sheets(book, result)
    caveats = " ".join(result.summary["caveats"])
    titles = {"front": "The Pareto front", "comparison": "Strategies", "bill": "The bill", "history": "History years"}
    for name, title in (titles | {"delivery": "Firm delivery", "survival": "Outages"}).items():
        if (table := getattr(result, name)) is not None:
            table = table.reset_index(drop=table.index.name is None).dropna(axis=1, how="all")
            book.table(
                name.capitalize(),
                table,
                words,
                f"{title}, as computed; MW, MWh and {words.currency or 'money'}. {caveats}",
            )
    sheet = book.sheet("Figures", [34, 18, 14])
    book.row(sheet, 0, ["Figure, as computed", "Value", "Unit"], "head")
    known = {name: value for name in words.glossary if (value := figure_of(result.summary, name)) is not None}
    for row, (name, value) in enumerate(known.items(), 1):
        figure, shown = words.glossary[name], words(name)
        unit = "" if figure.unit in ("fraction", "number") else figure.unit.replace("money", words.currency or "money")
        unit = shown.unit if name == "solved_price" else unit
        book.row(
            sheet,
            row,
            [shown.label, value if shown.scale > 0 else -value, unit],
            ["text", figure.unit if figure.unit in FORMATS else "number", "text"],
        )
    sheet, listed = book.sheet("Study", [48, 70]), assumptions_table(result)
    book.row(sheet, 0, listed.head, "head")
    said = filter(None, [*top_lines(result), loan_line(result), *remarks(result)])
    for row, line in enumerate([*listed.rows, [], *([remark] for remark in said)], 1):
        book.row(sheet, row, line)
    if result.cashflow is not None and not words.is_new_site:
        write_irr_sheet(book, result.cashflow["net"].to_numpy(), result.summary["irr"])
    if result.loan is not None:
        write_irr_sheet(book, result.loan["equity_net"].to_numpy(), result.summary["equity_irr"], equity=True)
    book.book.close()
    path.write_bytes(target.getvalue())


def _live_sheets(book: Book, result: Result) -> None:
    assert result.cashflow is not None
    project = project_in(result.summary)
    write_assumptions(book, result, project)
    flows = cash_flow_sheet(project, result.cashflow, result.summary)
    against = "" if Wording(result.summary).is_new_site else " against the baseline"
    flows.write(book, f"Cash flow{against}, after tax and before debt")
    flows.define(book, "flow_year", "year")
    flows.define(book, "net_flow", "net")
    if result.loan is not None:
        loan = loan_sheet(project, result.cashflow, result.loan, result.summary)
        loan.write(book, "The loan, and what is left for the owners", flows)
        loan.define(book, "equity_flow", "equity_net")
        loan.define(book, "yearly_dscr", "dscr")
        loan.define(book, "owed_at_first", "owed", year=timeline(project.finance).start)
