"""Warnings about a target that is out of reach, a firm contract that is too easy, and a loan on merchant income."""

from collections.abc import Iterator

import numpy as np

from problems.base.words import key_words, number_text, percent_text, with_commas
from problems.evaluate import Outcome
from problems.money.cashflow import income_by_certainty
from problems.money.project import project_of
from problems.money.target import NO_PRICE
from problems.terms.contracts import SALES, Contracts, Firm
from problems.terms.finance import Finance
from problems.terms.prices import follows_a_market
from problems.warnings.caution import Caution

_MERCHANT_DSCR = 1.7  # from here on, a ratio is one that lenders ask of merchant income
_SOME_MERCHANT = 0.2  # of the income within the loan's term


def missed_target(outcome: Outcome) -> Iterator[Caution]:
    for note in (note for note in outcome.notes if note.startswith(NO_PRICE)):
        assert outcome.design.solve is not None
        key = outcome.design.solve.key
        words = key_words(key)
        reason = note.removeprefix(f"{NO_PRICE}: ").replace(f"no {key}", f"no {words.removeprefix('the ')}")
        reason = reason.replace(key, words)
        yield Caution(
            "no_solved_price",
            f"There is no solved price, because {reason}. All figures are at the value that the study gives.",
        )


def firm_contract(outcome: Outcome, contracts: Contracts, firm: Firm) -> Iterator[Caution]:
    design, grid = outcome.design, outcome.design.grid
    may_resell = grid.storage_may_import and grid.storage_may_export and design.strategy.grid_charging
    if design.has_storage and may_resell and outcome.life.first.site.import_limit_mw.any():
        yield Caution(
            "delivers_bought_energy",
            "The stores may charge from the grid, and that energy then counts as firm delivery. Most tenders pay for "
            "the site's own generation alone. If yours does, set grid.storage_may_import = false.",
        )
    share = outcome.figures["firm_share"]
    if "penalty_per_mwh" not in firm.model_fields_set and share is not None and share < 1 - 1e-9:
        yield Caution(
            "free_shortfall",
            f"{percent_text(1 - share)} of the firm energy is not delivered, and the shortfall costs nothing. "
            "Set contracts.firm.penalty_per_mwh.",
        )
    if sales := [f"contracts.{name}" for name, term in contracts.terms() if name in SALES]:
        yield Caution(
            "paid_twice",
            f"Output that is delivered under the firm contract is also paid for by {with_commas(map(key_words, sales))}"
            ", which few buyers allow. Unless yours does, keep only one of these contracts.",
        )


def merchant_debt(outcome: Outcome, finance: Finance) -> Iterator[Caution]:
    design, debt = outcome.design, finance.debt
    if not (debt and debt.dscr and debt.dscr < _MERCHANT_DSCR and outcome.figures["debt"]):
        return
    is_exposed = design.sells_reserves or (follows_a_market(design.grid.sell_price) and not design.load)
    if debt.merchant_dscr or debt.downside or not is_exposed:
        return
    income = income_by_certainty(project_of(design), outcome.life.earnings)
    contracted, merchant = (np.sum(income[f"{name}_income"][: debt.years]) for name in ("contracted", "merchant"))
    if merchant > _SOME_MERCHANT * (contracted + merchant) > 0:
        yield Caution(
            "merchant_debt",
            f"{percent_text(min(merchant / (contracted + merchant), 1))} of the income in the loan's term is merchant. "
            f"The loan is sized on it at a DSCR of {number_text(debt.dscr)}, as if it were contracted, so the loan and "
            "the equity IRR are likely too high. Set finance.debt.merchant_dscr, for example to 2.",
        )
