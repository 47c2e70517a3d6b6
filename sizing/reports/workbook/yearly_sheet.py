"""A sheet with a column for each year, whose formulas name their rows."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from xlsxwriter.utility import xl_col_to_name

from sizing.reports.workbook.book import Book

YEAR_ROW = 3  # counted from 1, as formulas do
_REFERENCE = re.compile(r"\{(\w+)(?: (\w+))?\}")
_PAGE_WIDTH, _PAGE_ROWS = 215, 52  # the width in characters; beyond these, print is too small to read
_LEAST_LABEL, _MOST_LABEL = 26, 52


class Row(NamedTuple):
    """Without a formula its values are inputs. In a formula, `{name}` is that row's cell in the same year.

    `{name before}` and `{name after}` lie beside it. `{name past}`, `{name so_far}` and `{name all}` are ranges.
    """

    heading: str
    formula: str | None
    values: Any  # for programs that do not calculate; NaN leaves a cell blank
    style: str = "money"


Rows = dict[str, Row]


def total(names: Any) -> str:
    """The formula for the sum of these rows."""
    return "+".join(f"{{{name}}}" for name in names) or "0"


class YearlySheet:
    def __init__(self, name: str, currency: str, parts: Mapping[str, Rows], remark: str = "") -> None:
        """`parts` are groups of rows under their headings."""
        self.name, self.currency, self.remark, self.rows = name, currency, remark, Rows()
        self._places: dict[str, int] = {}  # of rows and of the parts' headings, counted from 1
        self._headings: dict[int, str] = {}
        place = YEAR_ROW
        for heading, rows in parts.items():
            if rows and heading:
                place += 1 + bool(self.rows)
                self._headings[place] = heading
            self._places |= {name: place + count for count, name in enumerate(rows, 1)}
            self.rows, place = self.rows | rows, place + len(rows)
        longest = max(len(row.heading) for row in self.rows.values())
        self._label_width = min(max(0.9 * longest + 2, _LEAST_LABEL), _MOST_LABEL)
        self.years = len(next(iter(self.rows.values())).values)

    def reference(self, name: str, cells: str | None, year: int) -> str:
        row, (before, own, after) = self._places[name], (xl_col_to_name(year + shift) for shift in range(3))
        return {
            None: f"{own}{row}",
            "fixed": f"${own}${row}",
            "before": f"{before}{row}",
            "after": f"{after}{row}",
            "past": f"$A{row}:{before}{row}",
            "so_far": f"$B{row}:{own}{row}",
            "all": f"$B${row}:${xl_col_to_name(self.years)}${row}",
        }[cells]

    def from_afar(self, name: str, year: int | None = None) -> str:
        """A whole row, or its cell of one year, for a formula on another sheet."""
        return f"'{self.name}'!{self.reference(name, 'all' if year is None else 'fixed', year or 0)}"

    def write(self, book: Book, others: Sequence["YearlySheet"] = ()) -> None:
        """Names that it lacks are those of the `others`."""
        # Thousands save pages, but an input that shows another number than was typed would mislead.
        in_thousands = self._pages_across(1) > 1 and all(row.formula for row in self.rows.values())
        scale = 1000 if in_thousands else 1
        sheet = book.sheet(self.name, [self._label_width, *[self._width(scale)] * self.years], "landscape")
        book.row(sheet, 0, [self.name], "title")
        remark = f"{self.remark}Amounts are in {'thousands of ' * in_thousands}{self.currency}."
        book.row(sheet, 1, [remark], "wrapped")
        sheet.set_row(1, 15 * math.ceil(len(remark) / self._label_width))
        book.row(sheet, YEAR_ROW - 1, ["Year", *range(self.years)], ["head", *["head right"] * self.years])
        for place, heading in self._headings.items():
            book.row(sheet, place - 1, [heading], "part")
        for name, row in self.rows.items():
            place = self._places[name] - 1
            style = row.style.replace("money", "thousands") if in_thousands else row.style
            book.row(sheet, place, [row.heading], "total text" if row.style.startswith("total") else "text")
            for year, value in enumerate(np.asarray(row.values, dtype=float)):
                if row.formula is None:
                    book.row(sheet, place, [value], style, first=year + 1)
                else:
                    text = self._resolved(row.formula, year, others)
                    book.formula(sheet, place, year + 1, text, style, "" if np.isnan(value) else value)
        sheet.freeze_panes(YEAR_ROW, 1)
        sheet.repeat_columns(0)
        sheet.repeat_rows(YEAR_ROW - 1)
        sheet.fit_to_pages(self._pages_across(scale), math.ceil(max(self._places.values()) / _PAGE_ROWS))

    def _width(self, scale: float) -> float:
        largest = max(np.nanmax(np.abs(np.append(row.values, 0.0))) for row in self.rows.values())
        return max(len(f"-{largest / scale:,.0f}") - 0.5, 7.0)

    def _pages_across(self, scale: float) -> int:
        return math.ceil(self._width(scale) * self.years / (_PAGE_WIDTH - self._label_width))

    def _resolved(self, formula: str, year: int, others: Sequence["YearlySheet"]) -> str:
        def cells(found: re.Match[str]) -> str:
            if found[1] in self.rows:
                return self.reference(found[1], found[2], year)
            other = next(each for each in others if found[1] in each.rows)
            return f"'{other.name}'!{other.reference(found[1], found[2], year)}"

        return _REFERENCE.sub(cells, formula)
