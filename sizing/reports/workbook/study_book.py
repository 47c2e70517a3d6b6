"""study.xlsx: a summary, the assumptions, and the cash flow, the profit and the loan as live formulas."""

import io
from pathlib import Path

from sizing.reports.workbook.assumptions_sheet import write_assumptions
from sizing.reports.workbook.book import Book
from sizing.reports.workbook.cash_flow_sheet import cash_flow_sheet
from sizing.reports.workbook.computed_sheets import write_figures, write_offers, write_study, write_tables
from sizing.reports.workbook.loan_sheet import loan_sheet
from sizing.reports.workbook.model import MoneyModel
from sizing.reports.workbook.profit_sheet import profit_sheet
from sizing.reports.workbook.summary_sheet import Summary
from sizing.results.result import Result


def write_workbook(result: Result, path: Path) -> None:
    target = io.BytesIO()
    book = Book(target)
    summary = Summary(book, result)
    write_offers(book, result)
    if result.cashflow is None:
        summary.add_figures()
    else:
        _write_live_sheets(book, MoneyModel(result), summary)
    summary.add_remarks()
    write_tables(book, result)
    write_figures(book, result)
    write_study(book, result)
    book.book.close()
    path.write_bytes(target.getvalue())


def _write_live_sheets(book: Book, model: MoneyModel, summary: Summary) -> None:
    amounts, flows = write_assumptions(book, model), cash_flow_sheet(model)
    sheets, names = [flows], {"net_flow": flows.from_afar("net")}
    loan = None if model.result.loan is None else loan_sheet(model, model.result.loan, flows)
    if not model.words.is_new_site:  # which has costs alone
        sheets.append(profit_sheet(model, flows, loan))
    if loan:
        sheets.append(loan)
        names["equity_flow"], names["yearly_dscr"] = loan.from_afar("equity_net"), loan.from_afar("dscr")
        names["owed_at_first"] = loan.from_afar("owed", model.time.start)
    for sheet in sheets:
        sheet.write(book, sheets)
    for name, cells in names.items():
        book.book.define_name(name, f"={cells}")
    summary.add_money(model, sheets, amounts)
