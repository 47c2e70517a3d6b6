"""The sheet of live inputs and headline results. Each cell has a name, by which the other sheets read it."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import pandas as pd

from problems.money.project import Asset
from problems.terms.finance import Debt, Finance
from sizing.reports.statements import cost_labels
from sizing.reports.wording import item_label
from sizing.reports.workbook.book import Book
from sizing.reports.workbook.fuel_rows import sets_with_fuel
from sizing.reports.workbook.model import MoneyModel

_WIDTHS = (52, 17, 10, 11, 7, 13, 14)
_MONTHS = 12


class Cell(NamedTuple):
    name: str
    label: str
    value: Any
    style: str = "money"
    formula: str | None = None  # without one, it is an input


def _terms(model: MoneyModel) -> Iterator[Cell]:
    finance, summary = model.finance, model.summary
    yield Cell("discount_rate", "Discount rate", finance.discount_rate, "fraction")
    yield Cell("inflation", "Inflation of costs", finance.inflation, "fraction")
    yield Cell("income_factor", "Factor on the simulated income" + ", without fuel" * model.has_fuel, 1.0, "number")
    for place, name in sets_with_fuel(model).items():
        price = summary["gensets"][name]["fuel_price_per_l"]
        yield Cell(f"fuel_price_{place}", f"Fuel for {name}, per litre", price, "number")
    if model.has_tax:
        yield Cell("tax_rate", "Tax rate", finance.tax_rate, "fraction")
        refunded = float(finance.tax_losses == "refund")
        yield Cell("losses_refunded", "Tax losses refunded (1) or carried forward (0)", refunded, "count")
    yield from _support_terms(finance, "", "")
    for place, asset in enumerate(model.project.assets):
        yield from _support_terms(asset, f"_{place}", f"{model.asset_label(place)}: ")
    for name in ("salvage", "decommissioning"):
        if model.flows[name].any():
            share = getattr(finance, f"{name}_share")
            yield Cell(f"{name}_share", f"{name.capitalize()}, share of capex", share, "fraction")
    yield from _contract_terms(model)
    if finance.debt:
        yield from _loan_terms(model, finance.debt)
    if solve := summary.get("solve"):
        label = f"Target for the {model.words.inline(solve['figure'])}"
        yield Cell("solve_target", label, solve["target"], "count" if solve["figure"] == "npv" else "fraction")


def _support_terms(owner: Finance | Asset, suffix: str, whose: str) -> Iterator[Cell]:
    if grant := owner.grant:
        yield Cell(f"grant_share{suffix}", f"{whose}Grant, share of capex", grant.share, "fraction")
        yield Cell(f"grant_amount{suffix}", f"{whose}Grant, amount", grant.amount, "count")
    if credit := owner.tax_credit:
        yield Cell(f"credit_share{suffix}", f"{whose}Tax credit, share of capex less grants", credit.share, "fraction")
        label = f"{whose}Part of the credit that is not depreciated"
        yield Cell(f"basis_reduction{suffix}", label, credit.basis_reduction, "fraction")


def _contract_terms(model: MoneyModel) -> Iterator[Cell]:
    for name, term in (("toll", model.project.toll), ("floor", model.project.floor)):
        if term:
            yield Cell(f"{name}_price", f"{name.capitalize()}, per MW and year", term.price_per_mw_year)
            yield Cell(f"{name}_share", f"{name.capitalize()}, share of the stores", term.share, "fraction")
            yield Cell(f"{name}_years", f"{name.capitalize()}, years", term.years or model.finance.years, "count")
            yield Cell(f"{name}_rise", f"{name.capitalize()}, escalation", term.escalation, "fraction")
    if floor := model.project.floor:
        yield Cell("upside_share", "Floor, the guarantor's share above it", floor.upside_share, "fraction")
    if hedge := model.stored.get("hedge"):
        yield Cell("hedge_price", "Hedge, per MWh", hedge["price_per_mwh"], "number")
        yield Cell("hedge_years", "Hedge, years", hedge["years"], "count")
        yield Cell("hedge_rise", "Hedge, escalation", hedge["escalation"], "fraction")


def _loan_terms(model: MoneyModel, debt: Debt) -> Iterator[Cell]:
    if debt.dscr:
        yield Cell("target_dscr", "Loan, DSCR that sizes it", debt.dscr, "number")
    else:
        yield Cell("loan_share", "Loan, share of capex less grants", debt.share, "fraction")
    if debt.merchant_dscr:
        yield Cell("merchant_dscr", "Loan, DSCR on merchant income", debt.merchant_dscr, "number")
    if debt.downside:
        yield Cell("downside_dscr", "Loan, DSCR in the downside case", debt.downside.dscr, "number")
        if "hedge" in model.stored:
            label = "Downside case, price level for the hedge alone"
            yield Cell("downside_price_level", label, debt.downside.price_level, "fraction")
    yield Cell("loan_rate", "Loan, interest", debt.rate, "fraction")
    yield Cell("loan_years", "Loan, years", debt.years, "count")
    yield Cell("loan_most_share", "Loan, highest share", debt.max_share, "fraction")
    if debt.max_amount is not None:
        yield Cell("loan_most", "Loan, highest amount", debt.max_amount, "count")
    if debt.fee_share:
        yield Cell("loan_fee", "Loan, fee", debt.fee_share, "fraction")
    if debt.reserve_years and model.flows[["replacement", "augmentation"]].any(axis=None):
        yield Cell("reserve_years", "Years of saving for new cells", debt.reserve_years, "count")
    if debt.dsra_months:
        yield Cell("dsra_months", "Debt service reserve, months", debt.dsra_months, "number")
        yield Cell("months_a_year", "Months in a year", _MONTHS, "count")
    if debt.equity_discount_rate is None:
        yield Cell(
            "equity_rate", "Discount rate of the equity", model.finance.discount_rate, "fraction", "discount_rate"
        )
    else:
        yield Cell("equity_rate", "Discount rate of the equity", debt.equity_discount_rate, "fraction")


def _irr(flow: str) -> str:
    """There is none if nothing is invested, or if the root says gain where the flows add up to a loss."""
    root = f"IRR({flow},{flow}_guess)"
    return f'IFERROR(IF(AND({flow}_first<0,{root}*SUM({flow})>=0),{root},"none"),"none")'


def _irr_workings(model: MoneyModel) -> Iterator[Cell]:
    """A cash flow can have several roots, and the spreadsheet's IRR finds the one near its guess."""
    flows: list[tuple[str, str, pd.Series[float]]] = []
    if not model.words.is_new_site:
        flows.append(("net_flow", "irr", model.flows["net"]))
    if model.result.loan is not None:
        flows.append(("equity_flow", "equity_irr", model.result.loan["equity_net"]))
    for name, figure, values in flows:
        guess = model.finance.discount_rate if model.summary[figure] is None else model.summary[figure]
        yield Cell(f"{name}_guess", f"First guess for the {model.words.inline(figure)}", guess, "fraction")
        label = f"First cash flow{' to equity' * (figure != 'irr')}; an IRR needs it below 0"
        formula = f"{{IFERROR(INDEX({name},MATCH(TRUE,{name}<>0,0)),0)}}"
        yield Cell(f"{name}_first", label, next(filter(None, values), 0.0), "money", formula)


def results(model: MoneyModel) -> Iterator[Cell]:
    summary, npv = model.summary, "NPV(discount_rate,net_flow)*(1+discount_rate)"
    if model.words.is_new_site:
        yield Cell("present_cost", "Net present cost", -summary["npv"], "count", f"-{npv}")
    else:
        yield Cell("project_npv", "NPV", summary["npv"], "count", npv)
        yield Cell("project_irr", "IRR", summary["irr"], "fraction", _irr("net_flow"))
    yield Cell("total_capex", "Capex", summary["capex"], "count", 'SUMIFS(cost_amount,cost_kind,"Capex")')
    if debt := model.finance.debt:
        invested = "(total_capex-total_grant)" if model.has_grant else "total_capex"
        wished = "owed_at_first" if debt.dscr else f"loan_share*{invested}"
        caps = f"loan_most_share*{invested}{'' if debt.max_amount is None else ',loan_most'}"
        yield Cell("loan_size", "Debt", summary["debt"], "count", f"MIN({wished},{caps})")
        equity_npv = "NPV(equity_rate,equity_flow)*(1+equity_rate)"
        yield Cell("equity_npv", "Equity NPV", summary["equity_npv"], "count", equity_npv)
        yield Cell("equity_irr", "Equity IRR", summary["equity_irr"], "fraction", _irr("equity_flow"))
        lowest = 'IF(COUNT(yearly_dscr)>0,MIN(yearly_dscr),"none")'
        yield Cell("lowest_dscr", "Lowest DSCR", summary["min_dscr"], "ratio", lowest)


def _surplus(model: MoneyModel) -> Iterator[Cell]:
    if solve := model.summary.get("solve"):
        flow = "equity_flow" if solve["figure"] == "equity_irr" else "net_flow"
        at_target = f"NPV(solve_target,{flow})*(1+solve_target)"
        formula = "project_npv-solve_target" if solve["figure"] == "npv" else at_target
        yield Cell(
            "solve_surplus", "Surplus over the target; Goal Seek sets it to 0", solve["surplus"], "count", formula
        )


def _support(model: MoneyModel, amounts: dict[int, str]) -> Iterator[Cell]:
    """Each asset's capex, grant, credit and basis of depreciation. `amounts` are the cells of the summary's costs."""
    assets, own = model.project.assets, model.stored.get("assets", ())
    is_capex = [line["kind"] == "capex" for line in model.summary["costs"]]
    capex = ["+".join(amounts[n] for n in each["lines"] if is_capex[n] and n in amounts) or "0" for each in own]
    capex.append("-".join(["total_capex", *(f"capex_of_{n}" for n in range(len(own)))]))
    sharing = f"({'+'.join(f'capex_of_{n}' for n, asset in enumerate(assets) if not asset.grant)})"
    parts: dict[str, list[str]] = {"grant": [], "credit": []}
    for n, (asset, given) in enumerate(zip(assets, model.support, strict=True)):
        whose, basis = model.asset_label(n), f"capex_of_{n}"
        yield Cell(f"capex_of_{n}", f"{whose}: Capex", asset.capex, "money", capex[n])
        if asset.grant or model.finance.grant:
            shared = f"IF({sharing}>0,capex_of_{n}*MIN(grant_share+grant_amount/{sharing},1),0)"
            formula = f"MIN(grant_share_{n}*capex_of_{n}+grant_amount_{n},capex_of_{n})" if asset.grant else shared
            yield Cell(f"grant_of_{n}", f"{whose}: Grant", float(given.grant), "money", formula)
            parts["grant"].append(f"grant_of_{n}")
            basis += f"-grant_of_{n}"
        if asset.tax_credit or model.finance.tax_credit:
            terms = f"_{n}" if asset.tax_credit else ""
            formula = f"credit_share{terms}*({basis})"
            yield Cell(f"credit_of_{n}", f"{whose}: Tax credit", float(given.credit), "money", formula)
            parts["credit"].append(f"credit_of_{n}")
            basis += f"-basis_reduction{terms}*credit_of_{n}"
        yield Cell(f"basis_of_{n}", f"{whose}: Depreciation basis", float(given.depreciation.sum()), "money", basis)
    for word, label in (("grant", "All grants"), ("credit", "All tax credits")):
        if parts[word]:
            amount = float(sum(getattr(each, word) for each in model.support))
            yield Cell(f"total_{word}", label, amount, "money", "+".join(parts[word]))
    if model.project.opex:
        formula = f'SUMIFS(cost_amount,cost_kind,"{item_label("opex")}")'
        yield Cell("total_opex", "O&M in the first year", model.project.opex, "money", formula)


def _write_block(book: Book, sheet: Any, row: int, heading: str, cells: Iterable[Cell]) -> int:
    """Return the row at which the next block starts."""
    book.row(sheet, row, [heading, ""], "head")
    for cell in cells:
        row += 1
        book.row(sheet, row, [cell.label, None if cell.formula else cell.value], ["text", f"input {cell.style}"])
        if cell.formula:
            book.formula(sheet, row, 1, cell.formula, cell.style, cell.value)
        book.book.define_name(cell.name, f"=Assumptions!$B${row + 1}")
    return row + 2


def _write_costs(book: Book, sheet: Any, top: int, model: MoneyModel) -> dict[int, str]:
    """Return the cell with the amount of each of the summary's `costs` that has one."""
    head = ["Costs", "Kind", "Operating year", "Quantity", "Unit", "Price", "Amount"]
    book.row(sheet, top, head, ["head", "head", "head right", "head right", "head unit", "head right", "head right"])
    amounts: dict[int, str] = {}
    for place, (label, line) in enumerate(zip(cost_labels(model.summary), model.summary["costs"], strict=True)):
        if not (amount := line["quantity"] * line["price"]):
            continue
        row, unit = top + 1 + len(amounts), model.words.energy if line["unit"] == "MWh" else model.words.power
        unit = unit._replace(unit="", scale=1.0) if line["unit"] == "fixed" else unit
        cells = [label, item_label(line["kind"]), line["year"], line["quantity"] * unit.scale, unit.unit]
        styles = ["text", "text", "count", "number", "unit", "input count"]
        book.row(sheet, row, [*cells, line["price"] / unit.scale], styles)
        book.formula(sheet, row, 6, f"D{row + 1}*F{row + 1}", "money", amount)
        amounts[place] = f"Assumptions!$G${row + 1}"
    last = top + 1 + max(len(amounts), 1)
    for name, column in (("cost_kind", "B"), ("cost_year", "C"), ("cost_amount", "G")):
        book.book.define_name(name, f"=Assumptions!${column}${top + 2}:${column}${last}")
    return amounts


def write_assumptions(book: Book, model: MoneyModel) -> dict[int, str]:
    """Return what `_write_costs` does."""
    sheet = book.sheet("Assumptions", _WIDTHS, "portrait")
    book.row(sheet, 0, [f"{model.summary['name']}, in {model.currency}"], "title")
    hint = "Change the blue cells here and on the sheet Cash flow. For other sizes, run the study again."
    book.paragraph(sheet, 1, _WIDTHS, " ".join([hint, *model.summary["caveats"]]))
    top = _write_block(book, sheet, 3, "Results", [*results(model), *_surplus(model)])
    top = _write_block(book, sheet, top, "Terms", _terms(model))
    amounts = _write_costs(book, sheet, top, model)
    workings = [*_support(model, amounts), *_irr_workings(model)]
    _write_block(book, sheet, top + 2 + max(len(amounts), 1), "Workings", workings)
    return amounts
