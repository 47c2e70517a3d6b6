"""From a design to its figures: dispatch, bill, bound, cash flow and risk."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from problems.base.clock import Clock, Inputs
from problems.base.errors import InputError
from problems.base.figures import Figures
from problems.design import Design
from problems.money.cashflow import Earnings, cash_flow, discounts, loan, timeline
from problems.money.returns import payback_years, rate_of_return
from problems.money.risk import break_even, risk_figures, sample, tornado
from problems.operation.indicators import capture_figures, generator_figures, operating_figures, ratio
from problems.operation.life import Life, live
from problems.operation.site import When
from problems.operation.year import Operation, operate
from problems.terms.finance import Finance
from problems.terms.risk import Risk


class Effort(NamedTuple):
    """Which of the slow things to work out."""

    year_step: int = 1
    use_highs: bool = False  # for the bound
    risk: bool = False
    forecast_cost: bool = False
    break_even: bool = False
    tables: bool = False  # the years and the tornado
    hurdle_rate: float | None = None


class Outcome(NamedTuple):
    design: Design
    inputs: Inputs
    life: Life
    figures: Figures
    notes: list[str]
    tables: dict[str, Any]  # by name, each as columns or as rows


def check_span(design: Design, clock: Clock) -> None:
    """Refuse finance on data that is not a year."""
    if design.finance is None or clock.is_year:
        return
    problem = f"finance: needs one year of data, and the series cover {clock.days:g} days"
    if clock.days > 366:
        raise InputError(f"{problem}; choose one with, say, year = {clock.dates[len(clock.dates) // 2].year}")
    if not design.finance.scale_to_year:
        raise InputError(
            f"{problem}; set finance.scale_to_year = true to let them stand for a year, or leave [finance] out"
        )
    if any(store.ageing for store in design.storage.values()):
        raise InputError(f"{problem}; ageing cannot be scaled up")


def evaluate(design: Design, inputs: Inputs, effort: Effort, scenarios: Mapping[str, tuple[Design, Inputs]]) -> Outcome:
    check_span(design, inputs.clock)
    years: list[Figures] = []

    def note_year(when: When, operation: Operation) -> None:
        years.append(operating_figures(design, inputs, operation, when))

    life = live(design, inputs, When(), effort.year_step, note_year if effort.tables else None)
    figures = operating_figures(design, inputs, life.first) | generator_figures(design, inputs)
    after_wear = figures["income_after_wear"] or 0.0
    figures |= capture_figures(design, inputs, life.first, figures, use_highs=effort.use_highs)
    if figures["unserved_share"] is not None:
        figures["unserved_share"] = float(life.unserved.design.max())
    outcome = Outcome(design, inputs, life, figures, [], {"years": years} if len(years) > 1 else {})
    if design.forecast and effort.forecast_cost:
        knowing = design.model_copy(update={"forecast": None})
        figures["forecast_cost"] = (
            operating_figures(knowing, inputs, operate(knowing, inputs))["income_after_wear"] or 0.0
        ) - after_wear
    if design.finance:
        add_finance(outcome, design.finance, life.earnings)
        if effort.hurdle_rate is not None:
            net = outcome.tables["cashflow"]["net"]
            figures["hurdle_npv"] = float(net @ discounts(effort.hurdle_rate, len(net)))
        if effort.risk and (design.risk or scenarios):
            risk = design.risk or Risk()
            if scenarios or risk.spreads:
                cases = scenarios or {"base": (design, inputs)}
                outcome.tables["risk"], rough = sample(cases, risk, effort.year_step, (design, inputs), life)
                outcome = outcome._replace(life=life._replace(interpolated=life.interpolated or rough))
                figures |= risk_figures(outcome.tables["risk"])
            if effort.tables:
                outcome.tables["tornado"] = tornado(design, inputs, life.earnings, risk)
        for name, store in design.storage.items():
            if effort.break_even and store.works:
                figures[f"storage.{name}.break_even_per_mwh"] = break_even(design, inputs, life.earnings, name)
    return outcome


def add_finance(outcome: Outcome, finance: Finance, earnings: Earnings) -> None:
    design, time, capex = outcome.design, timeline(finance), outcome.design.capex
    flow = cash_flow(finance, capex, design.opex, earnings)
    items, present, irr = flow.items, flow.net * time.discount, rate_of_return(flow.net)
    operating = time.discount[time.start :]
    costs = items["income"] + items["unserved"] + items["tax"] + items["tax_credit"] - flow.net
    delivered_mwh = float(earnings.delivered_mwh @ operating)
    stores = design.storage.values()
    storage_costs = sum(s.capex for s in stores) * time.building + sum(s.opex for s in stores) * time.costs
    storage_costs -= items["replacement"] + items["augmentation"]
    storage_cost = float(storage_costs @ time.discount + earnings.charging_cost @ operating)
    outcome.figures.update(
        capex=capex,
        npv=float(present.sum()),
        irr=irr.rate,
        payback_years=payback_years(flow.net),
        discounted_payback_years=payback_years(present),
        lcoe=float(costs @ time.discount) / delivered_mwh if delivered_mwh > 0 and design.adds_generation else None,
        lcos=ratio(storage_cost, float(earnings.discharged_mwh @ operating)),
    )
    outcome.tables["cashflow"] = {**items, "net": flow.net}
    outcome.notes.extend(filter(None, [irr.note]))
    if design.adds_generation and delivered_mwh <= 0:
        outcome.notes.append("no LCOE: curtailment and the stores' losses take all the energy that is added")
    if finance.debt:
        table = outcome.tables["loan"] = loan(finance, flow)
        equity, rate = table["equity_net"], finance.debt.equity_discount_rate
        equity_irr, covered = rate_of_return(equity, "equity IRR"), table["dscr"][~np.isnan(table["dscr"])]
        outcome.figures.update(
            debt=float(table["drawn"].sum()),
            equity_npv=float(equity @ (time.discount if rate is None else discounts(rate, len(equity)))),
            equity_irr=equity_irr.rate,
            min_dscr=float(covered.min()) if len(covered) else None,
        )
        outcome.notes.extend(filter(None, [equity_irr.note]))
