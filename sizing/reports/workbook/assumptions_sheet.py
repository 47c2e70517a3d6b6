"""The sheet of live inputs and headline results. Each cell has a name, by which the other sheets read it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from problems.money.project import Asset, Project, support
from problems.terms.finance import Debt
from sizing.reports.wording import Wording
from sizing.reports.workbook.book import Book
from sizing.results.result import Result


class Cell(NamedTuple):
    name: str
    label: str
    value: Any
    style: str = "money"
    formula: str | None = None  # without one, it is an input


def _terms(summary: dict[str, Any], project: Project) -> Iterator[Cell]:
    finance = project.finance
    yield Cell("discount_rate", "Discount rate", finance.discount_rate, "fraction")
    yield Cell("inflation", "Inflation of costs", finance.inflation, "fraction")
    gensets = summary.get("gensets", {})
    yield Cell("income_factor", "Factor on the simulated income" + ", without fuel" * bool(gensets), 1.0, "number")
    for number, (name, genset) in enumerate(gensets.items()):
        yield Cell(f"fuel_price_{number}", f"Fuel for {name}, per litre", genset["fuel_price_per_l"], "number")
    yield Cell("tax_rate", "Tax rate", finance.tax_rate, "fraction")
    refunded = float(finance.tax_losses == "refund")
    yield Cell("losses_refunded", "Tax losses refunded (1) or carried forward (0)", refunded)
    yield from _grant(finance.grant, "", "")
    yield from _credit(finance.tax_credit, "", "")
    yield Cell("salvage_share", "Salvage, share of capex", finance.salvage_share, "fraction")
    yield Cell("decommissioning_share", "Decommissioning, share of capex", finance.decommissioning_share, "fraction")
    for number, asset in enumerate(project.assets):
        yield from _grant(asset.grant, f"_{number}", f"{asset.name}: ") if asset.grant else ()
        yield from _credit(asset.tax_credit, f"_{number}", f"{asset.name}: ") if asset.tax_credit else ()
    for name, term in (("toll", project.toll), ("floor", project.floor)):
        if term:
            yield Cell(f"{name}_price", f"{name.capitalize()}, per MW and year", term.price_per_mw_year)
            yield Cell(f"{name}_share", f"{name.capitalize()}, share of the stores", term.share, "fraction")
            yield Cell(f"{name}_years", f"{name.capitalize()}, years", term.years or finance.years)
            yield Cell(f"{name}_rise", f"{name.capitalize()}, escalation", term.escalation, "fraction")
    if project.floor:
        yield Cell("upside_share", "Floor, the guarantor's share above it", project.floor.upside_share, "fraction")
    if hedge := summary.get("project", {}).get("hedge"):
        yield Cell("hedge_price", "Hedge, per MWh", hedge["price_per_mwh"], "number")
        yield Cell("hedge_years", "Hedge, years", hedge["years"])
        yield Cell("hedge_rise", "Hedge, escalation", hedge["escalation"], "fraction")
    if finance.debt:
        yield from _loan_terms(finance.debt, finance.discount_rate)
    if solve := summary.get("solve"):
        label = f"Target for the {Wording(summary).inline(solve['figure'])}"
        yield Cell("solve_target", label, solve["target"], "money" if solve["figure"] == "npv" else "fraction")


def _grant(grant: Any, suffix: str, owner: str) -> Iterator[Cell]:
    yield Cell(f"grant_share{suffix}", f"{owner}Grant, share of capex", grant.share if grant else 0.0, "fraction")
    yield Cell(f"grant_amount{suffix}", f"{owner}Grant, amount", grant.amount if grant else 0.0)


def _credit(credit: Any, suffix: str, owner: str) -> Iterator[Cell]:
    share, reduction = (credit.share, credit.basis_reduction) if credit else (0.0, 0.0)
    yield Cell(f"credit_share{suffix}", f"{owner}Tax credit, share of capex less grants", share, "fraction")
    yield Cell(f"basis_reduction{suffix}", f"{owner}Part of the credit that is not depreciated", reduction, "fraction")


def _loan_terms(debt: Debt, discount_rate: float) -> Iterator[Cell]:
    if debt.dscr:
        yield Cell("target_dscr", "Loan, DSCR that sizes it", debt.dscr, "number")
    else:
        yield Cell("loan_share", "Loan, share of capex less grants", debt.share, "fraction")
    if debt.merchant_dscr:
        yield Cell("merchant_dscr", "Loan, DSCR on merchant income", debt.merchant_dscr, "number")
    if debt.downside:
        yield Cell("downside_dscr", "Loan, DSCR in the downside case", debt.downside.dscr, "number")
    yield Cell("loan_rate", "Loan, interest", debt.rate, "fraction")
    yield Cell("loan_years", "Loan, years", debt.years)
    yield Cell("loan_most_share", "Loan, highest share", debt.max_share, "fraction")
    if debt.max_amount is not None:
        yield Cell("loan_most", "Loan, highest amount", debt.max_amount)
    yield Cell("loan_fee", "Loan, fee", debt.fee_share, "fraction")
    yield Cell("reserve_years", "Years of saving for new cells", debt.reserve_years)
    yield Cell("dsra_months", "Debt service reserve, months", debt.dsra_months, "number")
    rate = discount_rate if debt.equity_discount_rate is None else debt.equity_discount_rate
    follows = "discount_rate" if debt.equity_discount_rate is None else None
    yield Cell("equity_rate", "Discount rate of the equity", rate, "fraction", follows)


def _results(summary: dict[str, Any], project: Project) -> Iterator[Cell]:
    npv = "NPV(discount_rate,net_flow)*(1+discount_rate)"
    if Wording(summary).is_new_site:
        yield Cell("present_cost", "Net present cost", -summary["npv"], "money", f"-{npv}")
    else:
        yield Cell("project_npv", "NPV", summary["npv"], "money", npv)
        yield Cell("project_irr", "IRR", summary["irr"], "fraction", "irr_found")
    if debt := project.finance.debt:
        wished = "owed_at_first" if debt.dscr else "loan_share*(total_capex-total_grant)"
        caps = f"loan_most_share*(total_capex-total_grant){'' if debt.max_amount is None else ',loan_most'}"
        yield Cell("loan_size", "Debt", summary["debt"], "money", f"MIN({wished},{caps})")
        equity_npv = "NPV(equity_rate,equity_flow)*(1+equity_rate)"
        yield Cell("equity_npv", "Equity NPV", summary["equity_npv"], "money", equity_npv)
        yield Cell("equity_irr", "Equity IRR", summary["equity_irr"], "fraction", "equity_irr_found")
        lowest = 'IF(COUNT(yearly_dscr)>0,MIN(yearly_dscr),"none")'
        yield Cell("lowest_dscr", "Lowest DSCR", summary["min_dscr"], "number", lowest)
    if solve := summary.get("solve"):
        flow = "equity_flow" if solve["figure"] == "equity_irr" else "net_flow"
        surplus = (
            "project_npv-solve_target" if solve["figure"] == "npv" else f"NPV(solve_target,{flow})*(1+solve_target)"
        )
        yield Cell(
            "solve_surplus", "Surplus over the target; Goal Seek sets it to 0", solve["surplus"], "money", surplus
        )
    yield Cell("total_capex", "Capex", summary["capex"], "money", 'SUMIFS(cost_amount,cost_kind,"capex")')
    yield Cell("total_opex", "O&M in the first year", project.opex, "money", 'SUMIFS(cost_amount,cost_kind,"opex")')
    for word, label in (("grant", "Grant"), ("credit", "Tax credit")):
        total = float(sum(getattr(each, word) for each in support(project)))
        parts = "+".join(f"{word}_of_{number}" for number in range(len(project.assets)))
        yield Cell(f"total_{word}", label, total, "money", parts)


def _support(summary: dict[str, Any], project: Project) -> Iterator[Cell]:
    """Each asset's capex, grant, credit and basis of depreciation."""
    own = summary.get("project", {}).get("assets", ())
    rows = [[row for row in each["lines"] if summary["costs"][row]["kind"] == "capex"] for each in own]
    capex = ["+".join(f"INDEX(cost_amount,{row + 1})" for row in each) or "0" for each in rows]
    capex.append("-".join(["total_capex", *(f"capex_of_{number}" for number in range(len(own)))]))
    sharing = f"({'+'.join(f'capex_of_{n}' for n, asset in enumerate(project.assets) if not asset.grant)})"
    for n, (asset, given) in enumerate(zip(project.assets, support(project), strict=True)):
        owner, terms = _owner(asset, project), f"_{n}" if asset.tax_credit else ""
        grant = f"IF({sharing}>0,capex_of_{n}*MIN(grant_share+grant_amount/{sharing},1),0)"
        if asset.grant:
            grant = f"MIN(grant_share_{n}*capex_of_{n}+grant_amount_{n},capex_of_{n})"
        credit = f"credit_share{terms}*(capex_of_{n}-grant_of_{n})"
        basis = f"capex_of_{n}-grant_of_{n}-basis_reduction{terms}*credit_of_{n}"
        yield Cell(f"capex_of_{n}", f"Capex of {owner}", asset.capex, "money", capex[n])
        yield Cell(f"grant_of_{n}", f"Grant on {owner}", float(given.grant), "money", grant)
        yield Cell(f"credit_of_{n}", f"Tax credit on {owner}", float(given.credit), "money", credit)
        yield Cell(f"basis_of_{n}", f"Depreciation basis of {owner}", float(given.depreciation.sum()), "money", basis)


def _owner(asset: Asset, project: Project) -> str:
    return asset.name if len(project.assets) > 1 else "the project"


def write_assumptions(book: Book, result: Result, project: Project) -> None:
    summary, sheet = result.summary, book.sheet("Assumptions", [58, 18, 12, 14, 14, 18, 18])
    currency = summary["currency"] or "the currency of the prices"
    book.row(sheet, 0, [f"{summary['name']}, in {currency}. {' '.join(summary['caveats'])}"], "title")
    hint = "Change the blue cells. Sizes and income come from the simulation; for other sizes, run it again."
    book.row(sheet, 1, [hint])

    def block(row: int, heading: str, cells: Iterator[Cell]) -> int:
        book.row(sheet, row, [heading, ""], "head")
        for cell in cells:
            row += 1
            book.row(sheet, row, [cell.label, None if cell.formula else cell.value], ["text", f"input {cell.style}"])
            if cell.formula:
                book.formula(sheet, row, 1, cell.formula, cell.style, cell.value)
            book.book.define_name(cell.name, f"=Assumptions!$B${row + 1}")
        return row + 2

    top = block(block(3, "Results", _results(summary, project)), "Terms", _terms(summary, project))
    book.row(sheet, top, ["Costs", "Kind", "Operating year", "Quantity", "Unit", "Price", "Amount"], "head")
    for row, line in enumerate(summary["costs"], top + 1):
        book.row(sheet, row, line.values(), ["text", "text", "text", "number", "text", "input money"])
        book.formula(sheet, row, 6, f"D{row + 1}*F{row + 1}", "money", line["quantity"] * line["price"])
    last = top + 1 + max(len(summary["costs"]), 1)
    for name, column in (("cost_kind", "B"), ("cost_year", "C"), ("cost_amount", "G")):
        book.book.define_name(name, f"=Assumptions!${column}${top + 2}:${column}${last}")
    block(last + 1, "Support", _support(summary, project))
