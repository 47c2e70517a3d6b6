"""The sheets that hold no formulas: the result's tables, its figures, and the study's keys."""

from typing import Any

import pandas as pd

from sizing.reports.assumptions import assumptions_table
from sizing.reports.designs import design_tables
from sizing.reports.text_tables import figure_label
from sizing.reports.wording import Quantity, Wording
from sizing.reports.workbook.book import Book
from sizing.results.result import Result, figure_of

_TABLES = {
    "front": "The Pareto front",
    "comparison": "Strategies",
    "bill": "The bill",
    "history": "History years",
    "delivery": "Firm delivery",
    "survival": "Outages",
}
_MOST_ROWS = 100_000
_PRINTED_ROWS, _PRINTED_COLUMNS = 36, 13  # what one page holds
_NOTHING = 1e-9
_STUDY_WIDTHS = (46, 66)


def write_offers(book: Book, result: Result) -> None:
    """As the page has them."""
    if "design" not in result.summary or not result.summary.get("search", {}).get("best_by_offer"):
        return
    tables, row = design_tables(result), 0
    sheet = book.sheet("Offers", [38, *[18] * max(len(table.head) - 1 for table in tables)], "landscape")
    for table in tables:
        book.row(sheet, row, table.head, ["head", *["head right"] * len(table.head)])
        for place, cells in enumerate(table.rows, row + 1):
            book.row(sheet, place, cells, ["text", *["right"] * len(cells)])
        row += len(table.rows) + 2


def write_tables(book: Book, result: Result) -> None:
    words = Wording(result.summary)
    for name, title in _TABLES.items():
        if (table := getattr(result, name)) is not None:
            table = table.reset_index(drop=table.index.name is None).dropna(axis=1, how="all")
            _write_table(book, name.capitalize(), table, words, title)


def _style(words: Wording, name: str, values: "pd.Series[Any]") -> str:
    if not pd.api.types.is_float_dtype(values):
        return "right"
    if name in words.glossary and words.glossary[name].unit == "fraction":
        return "fraction"
    return "count" if values.abs().max() >= 1000 else "number"


def _heading(words: Wording, name: str) -> str:
    """In the units of the result files, which the sheet keeps."""
    if name not in words.glossary or name == "solved_price":
        return words(name).heading
    figure = words.glossary[name]
    unit = "" if figure.unit in ("fraction", "number") else figure.unit.replace("money", words.currency or "money")
    return Quantity(figure.label, unit, 1.0).heading


def _write_table(book: Book, name: str, table: pd.DataFrame, words: Wording, title: str) -> None:
    sheet = book.sheet(name, [14] * len(table.columns), "landscape")
    styles = [_style(words, column, table[column]) for column in table.columns]
    is_cut = len(table) > _PRINTED_ROWS or len(table.columns) > _PRINTED_COLUMNS
    hints = [*["Only the first rows and columns are printed."] * is_cut, *words.summary["caveats"]]
    book.row(sheet, 0, [f"{title}, as computed. {' '.join(hints)}"], "title")
    book.row(sheet, 1, [_heading(words, column) for column in table.columns], "head right")
    sheet.set_row(1, 45)
    book.row(sheet, 2, map(str, table.columns), "key")
    for row, values in enumerate(table.head(_MOST_ROWS).itertuples(index=False), 3):
        book.row(sheet, row, values, styles)
    sheet.freeze_panes(3, 1)
    sheet.print_area(0, 0, 2 + min(len(table), _PRINTED_ROWS), max(min(len(table.columns), _PRINTED_COLUMNS), 7) - 1)
    sheet.fit_to_pages(1, 1)


def write_figures(book: Book, result: Result) -> None:
    words, sheet, row = Wording(result.summary), book.sheet("Figures", [54, 18, 16], "portrait"), 0
    book.row(sheet, 0, ["Figure, as computed", "Value", "Unit"], ["head", "head right", "head unit"])
    for name, figure in words.glossary.items():
        value, shown = figure_of(result.summary, name), words(name)
        if value is None or (abs(value) < _NOTHING and name != "npv"):
            continue
        unit = "" if figure.unit in ("fraction", "number") else figure.unit.replace("money", words.currency or "money")
        style = _style(words, name, pd.Series([value], dtype=float))
        row += 1
        cells = [
            figure_label(words, name),
            value if shown.scale > 0 else -value,
            shown.unit if name == "solved_price" else unit,
        ]
        book.row(sheet, row, cells, ["text", style, "unit"])
    sheet.fit_to_pages(1, 1 + row // 80)


def write_study(book: Book, result: Result) -> None:
    sheet, listed = book.sheet("Study", _STUDY_WIDTHS, "portrait"), assumptions_table(result)
    book.row(sheet, 0, listed.head, "head")
    for row, line in enumerate(listed.rows, 1):
        book.row(sheet, row, line, "wrapped")
    for row, repair in enumerate(result.summary["repairs"], len(listed.rows) + 2):
        book.paragraph(sheet, row, _STUDY_WIDTHS, repair)
    sheet.fit_to_pages(1, 1 + (len(listed.rows) + len(result.summary["repairs"])) // 80)
