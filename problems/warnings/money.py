"""Warnings about costs that are left out, and about financing that would not be had."""

from collections.abc import Iterator

import numpy as np

from problems.base.words import asset_words, capitalised, counted, key_words, percent_text, with_commas
from problems.design import Design
from problems.evaluate import Outcome
from problems.money.cashflow import cash_flow
from problems.money.debt import deductions
from problems.money.project import project_of
from problems.money.tax import taxes
from problems.terms.finance import Finance
from problems.terms.storage import Storage
from problems.warnings.caution import Caution, too_good


def cells(outcome: Outcome, finance: Finance) -> Iterator[Caution]:
    ageless, meaning = {}, too_good(outcome.design)
    for name, store in outcome.design.storage.items():
        if not store.works:
            continue
        words = asset_words("storage", name)
        replaced = any(renewal.store == name for renewal in outcome.life.renewals)
        added = [each for each in outcome.life.additions if each.store == name]
        life_years = outcome.figures[f"storage.{name}.expected_life_years"]
        if (
            life_years is not None
            and life_years * (1 + sum(each.energy_mwh for each in added) / store.size_mwh) < finance.years
            and not replaced
        ):
            yield Caution(
                "outlives_cells",
                f"{capitalised(words)} uses up its cycle life in {counted(round(life_years, 1), 'year')}, but earns "
                f"for {counted(finance.years, 'year')} with no replacement paid for. {_for_new_cells(name, store)}",
            )
        if replaced and not store.replacement_cost(1.0, 1.0):
            yield Caution(
                "free_replacement",
                f"The new cells of {words} cost nothing, so {meaning}. Set storage.{name}.replacement.cost_per_mwh.",
            )
        if not all(store.augmentation[each.entry].cost_per_mwh for each in added):
            yield Caution(
                "free_replacement",
                f"The cells that are added to {words} cost nothing, so {meaning}. "
                f"Set cost_per_mwh in each entry of storage.{name}.augmentation.",
            )
        ages = store.ageing and (store.ageing.calendar_rate or not store.ageing.ignores_cycles)
        if ages and store.ageing and store.ageing.ignores_cycles:
            yield Caution(
                "no_cycle_ageing",
                f"Cycling does not age {words}, so hard use looks free. "
                'Set ageing.cell to "lfp" or "nmc", or give the warranty as ageing.health_by_year.',
            )
        if not (ages or store.wear or store.wear_cost_per_mwh or replaced):
            ageless[name] = store
    if ageless:
        name, has_replacement = next(iter(ageless)), all(store.replacement for store in ageless.values())
        renewal = "" if has_replacement else f", or set storage.{name}.replacement"
        yield Caution(
            "no_ageing",
            f"The cells of {asset_words('storage', *ageless)} stay new for {counted(finance.years, 'year')}, so "
            f'{meaning}. Give them an ageing model such as storage.{name}.ageing.cell = "lfp"{renewal}.',
        )


def _for_new_cells(name: str, store: Storage) -> str:
    if not store.replacement:
        return f"Add storage.{name}.replacement."
    if store.replacement.health:
        return f"Its health never falls far enough for a replacement, so set storage.{name}.replacement.year instead."
    return f"Bring storage.{name}.replacement.year within the project's life."


def upkeep(design: Design, finance: Finance) -> Iterator[Caution]:
    bare = [f"generation.{name}" for name, each in design.generation.items() if each.added_mw and not each.opex]
    bare += [f"storage.{name}" for name, each in design.storage.items() if each.works and not each.opex]
    if bare and not finance.opex_per_year:
        yield Caution(
            "no_opex",
            f"There is no O&M cost for {with_commas(map(key_words, bare))}, so {too_good(design)}. "
            "Set opex_per_mw_year, opex_per_mwh_year or opex_per_year there, or the same keys in kW and kWh.",
        )


def debt_cover(outcome: Outcome, finance: Finance) -> Iterator[Caution]:
    debt, loan, dscr = finance.debt, outcome.tables.get("loan"), outcome.figures.get("min_dscr")
    if debt and loan and _fails_the_loan(dscr):
        others = np.count_nonzero(loan["dscr"] < 1 - 1e-9) - 1
        more = f" It also falls short in {counted(others, 'other year')}." if others else ""
        could_save = (outcome.life.renewals or outcome.life.additions) and not debt.reserve_years
        remedy = f"Lower finance.debt.{'max_share' if debt.dscr else 'share'}"
        remedy += ", or set finance.debt.reserve_years" if could_save else ""
        yield Caution(
            "dscr_below_one",
            f"The cash flow of year {np.nanargmin(loan['dscr'])} cannot serve the debt: its DSCR is {dscr:.2f}.{more} "
            f"Lenders would not lend this much. {remedy}.",
        )
    elif debt and (poor := [row for row in outcome.tables.get("history", ()) if _fails_the_loan(row["min_dscr"])]):
        worst = min(poor, key=lambda row: row["min_dscr"])
        yield Caution(
            "dscr_below_one",
            f"The DSCR shown is for the mean year. A year like {worst['year']} could not serve the debt: its DSCR is "
            f"{worst['min_dscr']:.2f}. {'Raise finance.debt.dscr' if debt.dscr else 'Lower finance.debt.share'}.",
        )


def _fails_the_loan(dscr: float | None) -> bool:
    return dscr is not None and dscr < 1 - 1e-9


def lapsing_credit(outcome: Outcome, finance: Finance) -> Iterator[Caution]:
    flow, loan = cash_flow(project_of(outcome.design), outcome.life.earnings), outcome.tables.get("loan")
    if not flow.credit:
        return
    used = {"net present cost" if outcome.design.is_new_site else "NPV": flow.items["tax_credit"].sum()}
    if loan:
        deducted = deductions(finance, -loan["interest"], -loan.get("fee", np.zeros(1)))
        of_equity = "equity cash flow" if outcome.design.is_new_site else "equity NPV"
        used[of_equity] = taxes(finance, flow.profit - deducted, flow.credit)[1].sum()
    for figure, amount in used.items():
        if amount < flow.credit * (1 - 1e-9):
            yield Caution(
                "credit_lapses",
                f"{percent_text(1 - amount / flow.credit)} of the tax credit is never used, since the project owes too "
                f"little tax. That part is not in the {figure}. "
                'If the owner has other profits or sells the credit, set finance.tax_losses = "refund".',
            )
            return
