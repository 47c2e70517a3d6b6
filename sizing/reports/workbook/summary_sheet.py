"""The first sheet: the answer, the money in a few tables and a chart, and the warnings. It prints on one page."""

from collections.abc import Iterator, Sequence
from typing import Any

from sizing.reports import headline
from sizing.reports.deals import loan_line
from sizing.reports.statements import SOURCES, USES, cost_labels, sources_and_uses
from sizing.reports.verdict import BUY_NOTHING, says_buy_nothing, tax_basis, top_lines
from sizing.reports.workbook.assumptions_sheet import Cell, results
from sizing.reports.workbook.book import Book
from sizing.reports.workbook.model import MoneyModel
from sizing.reports.workbook.yearly_sheet import YEAR_ROW, YearlySheet
from sizing.results.result import Result

_WIDTHS = (38, 15, 3, 36, 15)
_RIGHT = 3  # the first column of the tables on the right
_CHART_ROWS, _CHART_PIXELS = 19, {"width": 770, "height": 365}
_MILLIONS = 2e7  # from here on the axis' marks are whole millions
_BLUE, _ORANGE, _INK = "#0072B2", "#E69F00", "#222222"


class Summary:
    """Written from the top down. It is made first, so that it opens first, and filled once the others are known."""

    def __init__(self, book: Book, result: Result) -> None:
        self._book, self._result, self._row = book, result, 2
        self._sheet = book.sheet("Summary", _WIDTHS, "portrait")
        self._sheet.hide_gridlines(2)
        self._sheet.fit_to_pages(1, 1)
        title = BUY_NOTHING if says_buy_nothing(result) else headline.title(result)
        book.paragraph(self._sheet, 0, _WIDTHS, f"{result.summary['name']}: {title}", "wrapped title")
        if says_buy_nothing(result) and "design" in result.summary and (sizes := headline.sizes(result)):
            book.paragraph(self._sheet, 1, _WIDTHS, f"The rest of this workbook is about adding {sizes}.")

    def add_figures(self) -> None:
        """Without finance there is nothing to work out again."""
        cards = headline.cards(self._result) if "design" in self._result.summary else []
        for row, card in enumerate(cards, self._row):
            self._book.row(self._sheet, row, [card.label, card.value], ["text", "right"])
        self._row += len(cards) + 1

    def add_money(self, model: MoneyModel, sheets: Sequence[YearlySheet], amounts: dict[int, str]) -> None:
        """`sheets` start with the cash flow, and `amounts` are the cells of the costs."""
        npv, *others = (cell._replace(formula=cell.name) for cell in results(model))
        rate = Cell("", "Discount rate", model.finance.discount_rate, "fraction", "discount_rate")
        figures = [npv._replace(label=f"{npv.label}, {tax_basis(model.result)}"), rate, *others]
        self._side_by_side(("Results", figures), ("Capex by item", list(_capex(model, amounts))), model.currency)
        funding, income = list(_funding(model, sheets)), list(_first_year(model, sheets))
        self._side_by_side(("Sources and uses", funding), ("The first year of operation", income), model.currency)
        self._add_chart(model, sheets)

    def _side_by_side(self, left: tuple[str, list[Cell]], right: tuple[str, list[Cell]], currency: str) -> None:
        for column, (title, cells) in ((0, left), (_RIGHT, right)):
            if cells:
                self._book.row(self._sheet, self._row, [title, currency], ["head", "head right"], column)
            for row, cell in enumerate(cells, self._row + 1):
                is_total = cell.style.startswith("total")
                self._book.row(self._sheet, row, [cell.label], "total text" if is_total else "text", column)
                self._book.formula(self._sheet, row, column + 1, cell.formula or "", cell.style, cell.value)
        self._row += max(len(left[1]), len(right[1])) + 2

    def _add_chart(self, model: MoneyModel, sheets: Sequence[YearlySheet]) -> None:
        def series(sheet: YearlySheet, name: str) -> dict[str, Any]:
            years = [sheet.name, YEAR_ROW - 1, 1, YEAR_ROW - 1, sheet.years]
            return {"name": sheet.rows[name].heading, "categories": years, "values": f"={sheet.from_afar(name)}"}

        bars, line = (self._book.book.add_chart({"type": kind}) for kind in ("column", "line"))
        bars.add_series(series(sheets[0], "net") | {"fill": {"color": _BLUE}, "gap": 60})
        for sheet in sheets:
            if "equity_net" in sheet.rows:
                bars.add_series(series(sheet, "equity_net") | {"fill": {"color": _ORANGE}})
        line.add_series(series(sheets[0], "running_sum") | {"line": {"color": _INK, "width": 1.5}})
        bars.combine(line)
        bars.set_title({"name": "Cash flow by year", "name_font": {"size": 11}})
        bars.set_x_axis({"name": "Year", "label_position": "low"})
        grid = {"visible": True, "line": {"color": "#E0E0E0"}}
        # The axis does not name the currency, since a chart's text can be taken for a reference to a cell.
        in_millions = model.flows["net"].abs().max() >= _MILLIONS
        units = {"name": "Millions", "num_format": "#,##0,,"} if in_millions else {"num_format": "#,##0"}
        bars.set_y_axis(units | {"major_gridlines": grid})
        bars.set_legend({"position": "bottom"})
        bars.set_size(_CHART_PIXELS)
        self._sheet.insert_chart(self._row, 0, bars)
        self._row += _CHART_ROWS

    def add_remarks(self) -> None:
        summary = self._result.summary
        notes = [*summary["notes"], *summary.get("search", {}).get("notes", ()), *summary["caveats"]]
        if lines := list(filter(None, [*top_lines(self._result), loan_line(self._result), *notes])):
            self._book.row(
                self._sheet, self._row, ["Notes on the study as it was run", *[""] * (len(_WIDTHS) - 1)], "head"
            )
        for row, line in enumerate(lines, self._row + 1):
            self._book.paragraph(self._sheet, row, _WIDTHS, line)


def _capex(model: MoneyModel, amounts: dict[int, str]) -> Iterator[Cell]:
    labels, costs = cost_labels(model.summary), model.summary["costs"]
    for place, cell in amounts.items():
        if costs[place]["kind"] == "capex":
            yield Cell("", labels[place], costs[place]["quantity"] * costs[place]["price"], "money", cell)
    if model.summary["capex"]:
        yield Cell("", "Total", model.summary["capex"], "total money", "total_capex")


def _funding(model: MoneyModel, sheets: Sequence[YearlySheet]) -> Iterator[Cell]:
    """Up to the start of operation. A line that is 0 stays if an input can move it."""
    if not model.summary["capex"]:
        return
    rows = {name: sheet.from_afar(name) for sheet in sheets for name in sheet.rows}
    rows.setdefault("equity_net", rows["net"])
    if model.time.start == 1:  # interest starts in the year after the first drawing
        rows = {name: cells for name, cells in rows.items() if name not in ("interest", "tax_saved")}
    for labels, amounts, word in zip((SOURCES, USES), sources_and_uses(model.result), ("sources", "uses"), strict=True):
        formulas = []
        for name in filter(rows.__contains__, labels):
            sign = "-" if name in USES or name == "equity_net" else ""
            formulas.append(f"{sign}SUMIFS({rows[name]},{rows['operating']},0)")
            yield Cell("", labels[name], amounts.get(name, 0.0), "money", formulas[-1])
        yield Cell("", f"Total {word}", sum(amounts.values()), "total money", "+".join(formulas).replace("+-", "-"))


def _first_year(model: MoneyModel, sheets: Sequence[YearlySheet]) -> Iterator[Cell]:
    shown = ("fuel_saved", "downtime", "hedge_income", "toll", "floor", "unserved", "opex", "ebitda", "debt_service")
    year = model.time.start
    for sheet in sheets:
        for name, row in sheet.rows.items():
            if (is_input := name.startswith("market_")) or name in shown:
                formula = sheet.from_afar(name, year) + "*income_factor" * is_input
                style = "total money" if name == "ebitda" else "money"
                yield Cell("", row.heading, float(list(row.values)[year]), style, formula)
