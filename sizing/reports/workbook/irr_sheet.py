"""The IRR in formulas, by the rule of `rate_of_return`. A spreadsheet's own IRR returns whichever root it meets."""

import numpy as np

from kernels.accounting.irr import PROBES, WIDEST_GROWTH
from kernels.state import Floats
from sizing.reports.workbook.book import Book

_HALVINGS = 45
_TOP = 7  # the row, from 1, of the first probe and the first halving


def write_irr_sheet(book: Book, net: Floats, irr: float | None, *, equity: bool = False) -> None:
    """It reads the names `net_flow` and `flow_year`, and defines `irr_found`, or else those of the `equity`."""
    title, flow, name = (
        ("Equity IRR", "equity_flow", "equity_irr_found") if equity else ("IRR", "net_flow", "irr_found")
    )
    sheet = book.sheet(title, [34, 16, 3, 16, 16, 16])
    direction, years = 1 if net.sum() > 0 else -1, np.arange(len(net))

    def gains(growth: float) -> int:
        return int(net @ np.exp(-growth * (years - years[-1] * (direction < 0))) > 0)

    def gains_at(cell: str) -> str:
        """Below 0 % the flows are carried to the last year, so that no power overflows."""
        return f"IF(SUMPRODUCT({flow},EXP(-{cell}*(flow_year-IF($B$3<0,MAX(flow_year),0))))>0,1,0)"

    growths = direction * WIDEST_GROWTH * np.linspace(0, 1, PROBES + 1) ** 3
    signs = [gains(growth) for growth in growths]
    probes, crossing = f"$A${_TOP}:$A${_TOP + PROBES}", signs.index(1 - signs[0]) if len(set(signs)) > 1 else 1
    book.row(sheet, 0, ["The first rate from 0 % at which the NPV changes sign"], "title")
    book.row(sheet, 2, ["Upwards (1) or downwards (-1)"])
    book.formula(sheet, 2, 1, f"IF(SUM({flow})>0,1,-1)", "money", direction)
    book.row(sheet, 3, ["IRR"])
    invests = f"INDEX({flow},MAX(flow_year)+2-SUMPRODUCT(MAX(({flow}<>0)*(MAX(flow_year)+1-flow_year))))<0"
    found = f'IFERROR(IF({invests},EXP(F{_TOP + _HALVINGS})-1,"none"),"none")'
    book.formula(sheet, 3, 1, found, "fraction", irr)
    book.book.define_name(name, f"='{title}'!$B$4")
    book.row(sheet, _TOP - 2, ["Probe, as ln(1 + rate)", "NPV above 0", "", "Near end", "Far end", "Middle"], "head")
    for i, (growth, sign) in enumerate(zip(growths, signs, strict=True)):
        book.formula(sheet, _TOP - 1 + i, 0, f"$B$3*{WIDEST_GROWTH}*({i}/{PROBES})^3", "text", growth)
        book.formula(sheet, _TOP - 1 + i, 1, gains_at(f"A{_TOP + i}"), "text", sign)
    place = f"MATCH(1-$B${_TOP},$B${_TOP}:$B${_TOP + PROBES},0)"
    near, far = growths[crossing - 1], growths[crossing]
    near_text, far_text = f"INDEX({probes},{place}-1)", f"INDEX({probes},{place})"
    for row in range(_TOP, _TOP + _HALVINGS + 1):
        middle = (near + far) / 2
        for column, (text, value) in enumerate(((near_text, near), (far_text, far), (f"(D{row}+E{row})/2", middle)), 3):
            book.formula(sheet, row - 1, column, text, "text", value)
        same = f"{gains_at(f'F{row}')}=$B${_TOP}"
        near_text, far_text = f"IF({same},F{row},D{row})", f"IF({same},E{row},F{row})"
        near, far = (middle, far) if gains(middle) == signs[0] else (near, middle)
