"""A workbook's formats and pages, and writing cells so that users' text stays text."""

import io
import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import xlsxwriter

FORMATS: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 13},
    "head": {"bold": True, "bottom": 1, "text_wrap": True, "valign": "bottom"},
    "head right": {"bold": True, "bottom": 1, "text_wrap": True, "valign": "bottom", "align": "right"},
    "head unit": {"bold": True, "bottom": 1, "valign": "bottom", "align": "left", "indent": 1},
    "part": {"bold": True, "font_color": "#0072B2"},
    "money": {"num_format": '#,##0;-#,##0;"–"', "align": "right"},
    "thousands": {"num_format": '#,##0,;-#,##0,;"–"', "align": "right"},
    "fraction": {"num_format": "0.00%", "align": "right"},
    "number": {"num_format": "#,##0.00##", "align": "right"},
    "ratio": {"num_format": "0.00", "align": "right"},
    "count": {"num_format": "#,##0", "align": "right"},
    "text": {},
    "unit": {"indent": 1},
    "key": {"font_color": "#666666", "font_size": 8, "align": "right", "shrink": True, "bottom": 1},
    "right": {"align": "right"},
    "wrapped": {"text_wrap": True, "valign": "top"},
    "wrapped title": {"bold": True, "font_size": 13, "text_wrap": True, "valign": "top"},
}
_VARIANTS: dict[str, dict[str, Any]] = {
    "input": {"font_color": "#0000FF", "bg_color": "#FFF8DC"},
    "total": {"bold": True, "top": 1},
}
_A4, _MARGIN_INCHES, _LINE_POINTS = 9, 0.45, 14.5


class Book:
    """Only `formula` ever makes a formula."""

    def __init__(self, target: io.BytesIO) -> None:
        self.book = xlsxwriter.Workbook(target, {"in_memory": True})
        self.formats = {name: self.book.add_format(style) for name, style in FORMATS.items()}
        for variant, look in _VARIANTS.items():
            self.formats |= {f"{variant} {name}": self.book.add_format(style | look) for name, style in FORMATS.items()}

    def sheet(self, name: str, widths: Sequence[float], paper: Literal["portrait", "landscape"]) -> Any:
        """It prints one page wide."""
        sheet = self.book.add_worksheet(name)
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width)
        if paper == "landscape":
            sheet.set_landscape()
        sheet.set_paper(_A4)
        sheet.set_margins(_MARGIN_INCHES, _MARGIN_INCHES, _MARGIN_INCHES, 1.5 * _MARGIN_INCHES)
        sheet.set_footer("&L&A&RPage &P of &N")
        sheet.fit_to_pages(1, 0)
        return sheet

    def row(self, sheet: Any, row: int, values: Any, styles: Any = "text", first: int = 0) -> None:
        """`first` is the column of the first value."""
        for place, value in enumerate(values):
            style = self.formats[styles if isinstance(styles, str) else styles[place]]
            if isinstance(value, str):
                sheet.write_string(row, first + place, value, style)
            elif value is not None and np.isfinite(value):
                sheet.write_number(row, first + place, value, style)

    def paragraph(self, sheet: Any, row: int, widths: Sequence[float], text: str, style: str = "wrapped") -> None:
        """Across columns of these widths. Spreadsheets do not fit the height of merged cells to their text."""
        sheet.merge_range(row, 0, row, len(widths) - 1, "", self.formats[style])
        sheet.write_string(row, 0, text, self.formats[style])
        size = 1.25 if "title" in style else 1.0
        sheet.set_row(row, size * _LINE_POINTS * math.ceil(size * max(len(text), 1) / (1.05 * sum(widths))) + 2)

    def formula(self, sheet: Any, row: int, column: int, text: str, style: str, value: Any) -> None:
        """`value` is shown by programs that do not calculate. A `text` in braces is an array formula."""
        text = f"{{={text[1:]}" if text.startswith("{") else f"={text}"
        sheet.write_formula(row, column, text, self.formats[style], "none" if value is None else value)
