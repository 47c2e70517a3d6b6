"""The figures of a year's gensets, emissions and outages."""

from problems.base.figures import Figures
from problems.design import Design
from problems.operation.bill import Bill
from problems.operation.year import Operation

_ROUNDING = 1e-9  # of the sets' output


def counts_co2(design: Design) -> bool:
    return bool(design.gensets) or design.grid.co2_kg_per_mwh is not None


def _co2_t(design: Design, bill: Bill) -> float:
    pairs = zip(design.gensets.values(), bill.sets, strict=True)
    return bill.import_co2_t + sum(genset.co2_kg_per_l * use.fuel_l for genset, use in pairs) / 1000


def _renewable_share(bill: Bill) -> float | None:
    """Losses in the stores count against the renewables, so it can come to 0 before they do."""
    totals = bill.totals
    used_mwh = totals.load_mwh - totals.unserved_mwh + totals.export_mwh
    other_mwh = totals.import_mwh + sum(use.energy_mwh for use in bill.sets)
    return max(1 - other_mwh / used_mwh, 0.0) if used_mwh > 0 else None


def _genset_figures(design: Design, bill: Bill, baseline: Bill) -> Figures:
    output_mwh = sum(use.energy_mwh for use in bill.sets)
    dumped_mwh = output_mwh - bill.from_sets_mwh
    figures: Figures = {
        "fuel_l": sum(use.fuel_l for use in bill.sets),
        "baseline_fuel_l": None if design.is_new_site else sum(use.fuel_l for use in baseline.sets),
        "fuel_cost": sum(use.fuel_cost for use in bill.sets),
        "running_cost": sum(use.running_cost for use in bill.sets),
        "dumped_mwh": dumped_mwh if dumped_mwh > _ROUNDING * output_mwh else 0.0,
    }
    for (name, genset), use in zip(design.gensets.items(), bill.sets, strict=True):
        own = {word: getattr(use, word) for word in ("hours", "starts", "energy_mwh", "fuel_l")}
        figures |= {f"gensets.{name}.{word}": value for word, value in {"added_mw": genset.added_mw, **own}.items()}
    return figures


def supply_figures(design: Design, operation: Operation, baseline: Bill) -> Figures:
    bill = operation.bill
    figures: Figures = {"renewable_share": _renewable_share(bill)} if design.load else {}
    if design.gensets:
        figures |= _genset_figures(design, bill, baseline)
    if counts_co2(design):
        figures["co2_t"] = _co2_t(design, bill)
        figures["baseline_co2_t"] = None if design.is_new_site else _co2_t(design, baseline)
    if operation.survival:
        survival = operation.survival(0.0)
        figures |= {"survival_share": survival.share, "outage_unserved_mwh": float(survival.unserved_mwh.mean())}
    return figures
