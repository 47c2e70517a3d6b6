"""A design's figures of money: NPV, IRR, payback, the costs of energy, and those of the loan.

NPV = Σ net_t / (1 + discount_rate)^t from year 0, after tax and before debt.

`lcoe` is all discounted costs before tax, over the discounted net energy that is added to the baseline after
curtailment and storage losses. It is null if those losses take all the added energy. It is also null if a genset is
bought, and `cost_of_energy` is then the figure to read.

`lcos` is the stores' discounted costs over their discounted discharge. The costs are their capex, O&M and new cells,
and what their charging energy and standby draw cost or would have earned. If only stores are bought, the connection and
the project's fixed costs count too.
"""

from typing import NamedTuple

import numpy as np

from kernels.state import Floats
from problems.base.figures import Figures
from problems.design import Design
from problems.money.cashflow import CashFlow, cash_flow
from problems.money.debt import loan
from problems.money.project import project_of
from problems.money.returns import Return, payback_years, rate_of_return
from problems.money.timeline import Timeline, discounts, timeline
from problems.operation.earnings import Earnings
from problems.operation.indicators import ratio


class Appraisal(NamedTuple):
    figures: Figures
    tables: dict[str, dict[str, Floats]]  # the cash flow and the loan, by column
    notes: list[str]  # why a figure is null or in doubt


def appraise(design: Design, earnings: Earnings, hurdle_rate: float | None) -> Appraisal:
    finance = design.finance
    assert finance is not None
    time, capex = timeline(finance), design.capex
    project = project_of(design)
    flow = cash_flow(project, earnings)
    present, irr = flow.net * time.discount, rate_of_return(flow.net)
    has_lcoe = design.adds_generation and not (design.adds_gensets or design.is_new_site)
    figures: Figures = {
        "capex": capex,
        "npv": float(present.sum()),
        "irr": irr.rate,
        "payback_years": payback_years(flow.net),
        "discounted_payback_years": payback_years(present),
        "lcoe": _lcoe(flow, earnings, time) if has_lcoe else None,
        "lcos": _lcos(design, flow, earnings, time),
    }
    if design.load:
        figures["cost_of_energy"] = _cost_of_energy(flow, earnings, time)
    if design.is_new_site:  # it has costs alone
        figures |= dict.fromkeys(("irr", "payback_years", "discounted_payback_years"))
        irr = Return(None)
    tables, notes = {"cashflow": {**flow.items, "net": flow.net}}, [irr.note]
    is_contracted = flow.items.keys() & {"toll", "floor"}
    parts = {"reserve_income": design.reserves, "intraday_income": design.intraday, "storage_gain": is_contracted}
    for part, applies in parts.items():
        if applies:  # after `net`, since they are in `income` already
            tables["cashflow"][part] = time.padded(getattr(earnings, part))
    if has_lcoe and figures["lcoe"] is None:
        notes.append("no LCOE: curtailment and the stores' losses take all the energy that is added")
    if hurdle_rate is not None:
        figures["hurdle_npv"] = float(flow.net @ discounts(hurdle_rate, len(flow.net)))
    if finance.debt:
        table = tables["loan"] = loan(project, earnings, flow)
        equity, rate = table["equity_net"], finance.debt.equity_discount_rate
        equity_irr = rate_of_return(equity, "equity IRR")
        covered = table["dscr"][~np.isnan(table["dscr"])]
        figures |= {
            "debt": float(table["drawn"].sum()),
            "equity_npv": float(equity @ (time.discount if rate is None else discounts(rate, len(equity)))),
            "equity_irr": equity_irr.rate,
            "min_dscr": float(covered.min()) if len(covered) else None,
        }
        notes.append(equity_irr.note)
    return Appraisal(figures, tables, [note for note in notes if note])


def _present_cost(flow: CashFlow, time: Timeline) -> float:
    """Of what is bought and kept up, before tax."""
    gains = sum(flow.items.get(name, 0.0) for name in ("income", "toll", "floor", "unserved", "tax", "tax_credit"))
    return float((gains - flow.net) @ time.discount)


def _cost_of_energy(flow: CashFlow, earnings: Earnings, time: Timeline) -> float | None:
    """The cash flow is against the baseline, so what that pays is added back. The cost of unserved load is no part."""
    income = sum(flow.items.get(name, 0.0) for name in ("income", "toll", "floor")) + time.padded(
        earnings.baseline_income
    )
    paid = time.padded(earnings.baseline_replacement) * time.costs - income
    served_mwh = float(earnings.served_mwh @ time.discount[time.start :])
    return ratio(_present_cost(flow, time) + float(paid @ time.discount), served_mwh)


def _lcoe(flow: CashFlow, earnings: Earnings, time: Timeline) -> float | None:
    """Discounted costs before tax, over the discounted net energy added; in money per MWh."""
    delivered_mwh = float(earnings.delivered_mwh @ time.discount[time.start :])
    spared = float(flow.items.get("genset_replacement", 0 * flow.net) @ time.discount)  # a gain, like the fuel saved
    return (_present_cost(flow, time) + spared) / delivered_mwh if delivered_mwh > 0 else None


def _lcos(design: Design, flow: CashFlow, earnings: Earnings, time: Timeline) -> float | None:
    """The stores' discounted costs and the energy that they take, over their discounted discharge; in money per MWh."""
    stores, operating = design.storage.values(), time.discount[time.start :]
    capex, opex = sum(store.capex for store in stores), sum(store.opex for store in stores)
    if design.buys_only_stores:  # the connection and the project's fixed costs are then due for their sake
        capex, opex = design.capex, design.opex
    costs = capex * time.building + opex * time.costs
    costs -= flow.items["replacement"] + flow.items["augmentation"]
    present_cost = float(costs @ time.discount + earnings.charging_cost @ operating)
    return ratio(present_cost, float(earnings.discharged_mwh @ operating))
