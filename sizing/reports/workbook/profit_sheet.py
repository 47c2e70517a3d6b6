"""The profit and loss statement, whose formulas read the cash flow and the loan."""

from sizing.reports.statements import BELOW_EBITDA, REVENUE, profit_and_loss
from sizing.reports.workbook.model import MoneyModel
from sizing.reports.workbook.yearly_sheet import Row, Rows, YearlySheet, total


def profit_sheet(model: MoneyModel, cash_flow: YearlySheet, loan: YearlySheet | None) -> YearlySheet:
    accounts, known, rows = profit_and_loss(model.result), cash_flow.rows | (loan.rows if loan else {}), Rows()
    since_last_sum: list[str] = []

    def add(name: str, heading: str, formula: str) -> None:
        rows[f"own_{name}_line"] = Row(heading, formula, accounts[name])
        since_last_sum.append(f"own_{name}_line")

    def add_known(*names: str) -> None:
        for name in filter(known.__contains__, names):
            add(name, known[name].heading, f"{{{name}}}")

    def add_sum(name: str, heading: str) -> None:
        rows[name] = Row(heading, total(since_last_sum), accounts[name], "total money")
        since_last_sum[:] = [name]

    add_known(*REVENUE)
    if len(since_last_sum) > 1:
        add_sum("revenue", "Revenue")
    add_known("opex")
    add_sum("ebitda", "EBITDA")
    add_known(*BELOW_EBITDA, "depreciation")
    add_sum("ebit", "EBIT")
    if loan:
        add_known("interest")
        if "fee" in known:
            add("fee", "Loan fee, over its term", "-{in_term}*loan_fee*loan_size/loan_years")
        add_sum("before_tax", "Profit before tax")
    if taxes := [name for name in ("tax", "tax_credit", "tax_saved") if name in known]:
        add("tax", "Tax, less the tax credit" if "tax_credit" in known else "Tax", total(taxes))
    add_sum("net_profit", "Net profit")
    return YearlySheet("Profit and loss", model.currency, {"": rows})
