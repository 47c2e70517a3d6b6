"""What a result says of a solved price, a firm contract, a hedge and the case that sized the loan."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from kernels.state import Floats
from problems.base.clock import Inputs
from problems.base.words import capitalised, key_words
from problems.design import Design
from problems.dispatch.firm import best_delivery_mw
from problems.evaluate import Outcome
from problems.money.cashflow import cash_flow
from problems.money.debt import sized_by
from problems.money.project import project_of
from problems.money.target import flow_of, surplus
from problems.money.timeline import timeline
from problems.operation.contract_income import hedged
from problems.operation.delivery_table import monthly_delivery
from problems.operation.owed import owed_mw
from problems.operation.site import FIRST_YEAR, Conditions, export_price
from problems.operation.year import Operation
from problems.terms.contracts import OnPower, Quota
from problems.terms.solve import place_of
from problems.terms.tariffs import Period, is_seasonal
from sizing.results.result import Result
from sizing.study.checked import Study
from sizing.study.document import with_defaults


def solve_terms(design: Design) -> dict[str, Any]:
    """For the summary. `design` is at the study's own value."""
    if not (solve := design.solve):
        return {}
    given = place_of(design, solve.base_key).value * solve.per_base_unit
    return {"solve": {**with_defaults(None, solve), "given": given, "is_cost": solve.is_cost}}


def add_deals(result: Result, outcome: Outcome) -> None:
    """Once the result has its cash flow."""
    design, summary, earnings = outcome.design, result.summary, outcome.life.earnings
    if design.contracts and (firm := design.contracts.firm):
        result.delivery = monthly_delivery(design, outcome.inputs, firm, outcome.life.firsts).round(9) + 0.0
        summary["quotas"] = [_quota_terms(quota) for quota in firm.all_quotas]
    if design.contracts and (hedge := design.contracts.hedge) and result.cashflow is not None:
        _add_hedge(result, design, outcome.inputs, hedge)
    if design.solve:
        summary["solve"]["surplus"] = surplus(design, flow_of(design, earnings))
    if design.finance and (debt := design.finance.debt):
        invested = float(cash_flow(project_of(design), earnings).invested)
        summary["loan_sized_by"] = sized_by(debt, outcome.tables["loan"], invested)
        if debt.downside:
            lines = {"income": earnings.downside_income, "storage_gain": earnings.downside_storage_gain}
            if design.contracts and design.contracts.floor:  # which is settled on each history year
                years = zip(outcome.inputs.history, outcome.life.by_history, strict=False)
                lines |= {f"storage_gain_{data.calendar_year}": own.downside_storage_gain for data, own in years}
            summary["project"]["downside"] = {name: own.tolist() for name, own in lines.items()}
    if design.contracts and (design.contracts.toll or design.contracts.floor):
        summary["project"]["stores_contracted"] = earnings.stores_contracted.tolist()


def _quota_terms(quota: Quota) -> dict[str, Any]:
    """With its `hours`, where those alone say when it holds."""
    periods = [period.model_dump(exclude_defaults=True) for period in quota.when or () if isinstance(period, Period)]
    hours = {"hours": periods[0]["hours"]} if [list(each) for each in periods] == [["hours"]] else {}
    return {"per": quota.per, "share": quota.share, "has_own_hours": bool(quota.when), **hours}


def _add_hedge(result: Result, design: Design, inputs: Inputs, hedge: OnPower) -> None:
    """With its energy and that energy's market value in every year, so that the workbook can change its terms."""
    assert design.finance is not None and result.cashflow is not None
    years = range(1, design.finance.years + 1)
    means = [
        np.mean([hedged(design, data, Conditions(year), hedge) for data in inputs.of_year(year)], axis=0)
        for year in years
    ]
    energy_mwh, market_value = np.transpose(means) / inputs.clock.years
    price = np.array([hedge.price_per_mwh * hedge.index(year) for year in years])
    income = (price * energy_mwh - market_value) * [hedge.holds_in(year) for year in years]
    result.cashflow["hedge_income"] = timeline(design.finance).padded(income) + 0.0
    terms = {"price_per_mwh": hedge.price_per_mwh, "years": hedge.years or len(years), "escalation": hedge.escalation}
    by_year = {"energy_mwh": energy_mwh.tolist(), "market_value": market_value.tolist()}
    result.summary["project"]["hedge"] = terms | by_year


def deal_columns(design: Design, inputs: Inputs, operation: Operation) -> dict[str, Floats]:
    """Of the dispatch. A premium is the contract's price less the market's."""
    columns, site = dict[str, Floats](), operation.site
    if design.contracts and design.contracts.firm:
        columns["firm.owed_mw"] = site.firm_mw
        columns["firm.delivered_mw"] = best_delivery_mw(site, operation.grid_mw)
        columns["firm.premium"] = site.firm_premium
    if design.contracts and (hedge := design.contracts.hedge):
        columns["hedge.power_mw"] = owed_mw(design, inputs, hedge)
        columns["hedge.premium"] = hedge.price_per_mwh - export_price(design, design.grid, inputs, FIRST_YEAR)
    return columns


def deal_notes(study: Study, outcome: Outcome) -> Iterator[str]:
    design = outcome.design
    for name, term in design.contracts.terms() if design.contracts else ():
        contract = capitalised(key_words(f"contracts.{name}"))
        if isinstance(term, OnPower) and not owed_mw(design, outcome.inputs.shown, term).any():
            yield f"{contract} covers no energy in any step of the data, so it has no effect."
        elif isinstance(term, OnPower) and outcome.inputs.clock.repeats and is_seasonal(term.when):
            yield (
                f"{contract} holds in some months only, and the data covers less than a year. "
                "It counts only for the days that are in the data."
            )
    if design.contracts and design.contracts.firm and design.has_outages:
        yield (
            "The firm delivery and its penalty leave out the stores' downtime. "
            'What downtime costs is in the figure "Lost to outages".'
        )
    if not design.solve:
        return
    if study.search.hurdle_rate is not None and study.variables:
        yield "The hurdle rate does not choose the design, since each design earns the target at its own solved price."
    if design.solve.figure in (each.split(" ")[-1] for each in study.settings.search.objectives or ()):
        figure = design.solve.figure.upper().replace("EQUITY_", "equity ")
        yield f"All designs have the same {figure}, so the solved price takes its place as an objective."
