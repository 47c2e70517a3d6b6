"""From a design to its figures: dispatch, bill, bound and cash flow."""

from typing import NamedTuple

import numpy as np

from kernels.settlement import throughput
from kernels.state import Floats
from problems.bill import Bill
from problems.bound import bound_on_cash
from problems.clock import Clock, Inputs
from problems.design import Design
from problems.errors import InputError
from problems.figures import FINANCE
from problems.finance import Finance, payback_years, present_value, rate_of_return
from problems.operation import Operation, operate, without_storage

Figures = dict[str, float | None]


class Outcome(NamedTuple):
    figures: Figures
    notes: list[str]
    operation: Operation  # of the first year
    cashflow: dict[str, Floats] | None  # line items by year, from year 0


def check_span(design: Design, clock: Clock) -> None:
    """Refuse finance on data that is not a year."""
    if design.finance is None or clock.is_year:
        return
    if clock.days > 366:
        raise InputError(
            f"finance: needs one year of data, and the series cover {clock.days:g} days; cut them to one year"
        )
    if not design.finance.scale_to_year:
        raise InputError(
            f"finance: needs one year of data, and the series cover {clock.days:g} days; "
            "set finance.scale_to_year = true to let them stand for a year, or leave [finance] out"
        )


def evaluate(design: Design, inputs: Inputs, *, use_highs: bool = False) -> Outcome:
    operation = operate(design, inputs)
    baseline = without_storage(design, inputs, added=False)
    figures: Figures = dict.fromkeys(FINANCE)
    figures |= _operating_figures(design, inputs, operation, baseline, use_highs)
    notes: list[str] = []
    cashflow = None
    if design.finance:
        cashflow = _cashflow(design, design.finance, inputs.clock, operation.bill, baseline)
        net = cashflow["net"]
        irr = rate_of_return(net)
        npv = present_value(net, design.finance.discount_rate)
        figures |= {"capex": design.capex, "npv": npv, "irr": irr.rate, "payback_years": payback_years(net)}
        notes += filter(None, [irr.note])
    return Outcome(figures, notes, operation, cashflow)


def ratio(part: float, whole: float | None) -> float | None:
    return part / whole if whole else None


def _operating_figures(
    design: Design, inputs: Inputs, operation: Operation, baseline: Bill, use_highs: bool
) -> Figures:
    bill, totals, step_h = operation.bill, operation.bill.totals, inputs.clock.step_h
    assets: Figures = {f"generation.{name}.added_mw": each.added_mw for name, each in design.generation.items()}
    wear_cost = 0.0
    for (name, store), power_mw in zip(design.storage.items(), operation.fleet.power_mw, strict=True):
        in_mwh, out_mwh = throughput(power_mw, step_h)
        lifetime_mwh = store.lifetime_discharge_mwh
        wear_cost += out_mwh * store.wear_per_mwh
        own = {
            "energy_mwh": store.size_mwh * store.works,
            "power_mw": store.rating_mw * store.works,
            "charge_mwh": in_mwh,
            "discharge_mwh": out_mwh,
            "cycles": ratio(out_mwh, store.size_mwh),
            "wear_cost": out_mwh * store.wear_per_mwh,
            "expected_life_years": ratio(lifetime_mwh * inputs.clock.years, out_mwh) if lifetime_mwh else None,
        }
        assets |= {f"storage.{name}.{word}": value for word, value in own.items()}

    no_storage, capture = bill.income, None
    bound: float | None = bill.income
    if any(store.works for store in design.storage.values()):
        no_storage = without_storage(design, inputs, added=True).income
        bound = operation.findings.best_cash
        if bound is None or totals.unserved_mwh:
            bound = bound_on_cash(
                operation.site, operation.stores_before, inputs, totals.unserved_mwh, use_highs=use_highs
            )
        if bound is not None:
            bound -= bill.fixed_cost
            if bound - no_storage > 1e-10 * (abs(totals.export_income) + abs(totals.import_cost)) + 1e-12:
                capture = (bill.income - wear_cost - no_storage) / (bound - no_storage)
    return {
        "income": bill.income,
        "wear_cost": wear_cost,
        "income_after_wear": bill.income - wear_cost,
        "baseline_income": baseline.income,
        "no_storage_income": no_storage,
        "bound_income": bound,
        "capture": capture,
        "export_income": totals.export_income,
        "import_cost": totals.import_cost,
        "demand_cost": totals.demand_cost,
        "fixed_cost": bill.fixed_cost,
        "generation_mwh": totals.generation_mwh,
        "curtailed_mwh": totals.curtailed_mwh,
        "load_mwh": totals.load_mwh,
        "unserved_mwh": totals.unserved_mwh,
        "export_mwh": totals.export_mwh,
        "import_mwh": totals.import_mwh,
        "net_import_mwh": totals.import_mwh - totals.export_mwh,
        "peak_import_mw": totals.peak_import_mw,
        "self_consumption": ratio(totals.self_consumed_mwh, totals.generation_mwh),
        "self_sufficiency": ratio(totals.load_mwh - totals.import_mwh - totals.unserved_mwh, totals.load_mwh),
        **assets,
    }


def _cashflow(design: Design, finance: Finance, clock: Clock, bill: Bill, baseline: Bill) -> dict[str, Floats]:
    items = {name: np.zeros(finance.years + 1) for name in ("capex", "income", "unserved", "opex", "replacement")}
    items["capex"][0] -= design.capex
    demand_saved = baseline.totals.demand_cost - bill.totals.demand_cost
    energy_gain = bill.income - baseline.income - demand_saved
    items["income"][1:] = energy_gain / clock.years + demand_saved * 12 / clock.months_touched
    if design.load:
        served_mwh = baseline.totals.unserved_mwh - bill.totals.unserved_mwh
        items["unserved"][1:] = served_mwh * design.load.unserved_cost_per_mwh / clock.years
    items["opex"][1:] -= design.opex
    for store in design.storage.values():
        if store.replacement and store.replacement.year <= finance.years:
            items["replacement"][store.replacement.year] -= store.replacement_cost
    return {**items, "net": np.sum(list(items.values()), axis=0)}
