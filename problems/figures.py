"""The glossary of result figures. Any of them can be an objective or a constraint."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

Unit = Literal["money", "money/MWh", "fraction", "MWh", "MW", "years", "number"]


class Figure(NamedTuple):
    label: str
    unit: Unit
    maximise: bool  # as an objective
    meaning: str


OPERATION = {
    "income": Figure(
        "Income", "money", True, "Exports less imports, demand and fixed charges; negative for a consumer."
    ),
    "wear_cost": Figure("Wear cost", "money", False, "Discharged energy times each store's wear cost."),
    "income_after_wear": Figure("Income after wear", "money", True, "`income - wear_cost`."),
    "baseline_income": Figure(
        "Baseline income", "money", True, "`income` of `existing_mw` and the load, with no storage."
    ),
    "no_storage_income": Figure("Income without storage", "money", True, "`income` of this design without its stores."),
    "bound_income": Figure(
        "Bound", "money", True, "An upper limit on `income_after_wear` for any dispatch of this design."
    ),
    "capture": Figure(
        "Capture", "fraction", True, "`(income_after_wear - no_storage_income) / (bound_income - no_storage_income)`."
    ),
    "export_income": Figure("Export income", "money", True, "What exports earn."),
    "import_cost": Figure("Import cost", "money", False, "What imported energy costs."),
    "demand_cost": Figure("Demand charges", "money", False, "The charges on each month's highest import."),
    "fixed_cost": Figure("Fixed charges", "money", False, "The standing charges."),
    "generation_mwh": Figure("Generation", "MWh", True, "What could be generated."),
    "curtailed_mwh": Figure("Curtailed", "MWh", False, "What of that was given up."),
    "load_mwh": Figure("Load", "MWh", False, "What the site draws."),
    "unserved_mwh": Figure("Unserved", "MWh", False, "Load that neither the grid nor the stores could supply."),
    "export_mwh": Figure("Export", "MWh", True, "Energy sold."),
    "import_mwh": Figure("Import", "MWh", False, "Energy bought."),
    "net_import_mwh": Figure("Net import", "MWh", False, "Energy bought less energy sold."),
    "peak_import_mw": Figure("Peak import", "MW", False, "The highest import in one step."),
    "self_consumption": Figure(
        "Self-consumption", "fraction", True, "Generation that goes to the load or into a store, over all generation."
    ),
    "self_sufficiency": Figure(
        "Self-sufficiency", "fraction", True, "One less imports and unserved energy over the load."
    ),
}
FINANCE = {
    "capex": Figure("Capex", "money", False, "The investment."),
    "npv": Figure("NPV", "money", True, "Net present value against the baseline."),
    "irr": Figure("IRR", "fraction", True, "Internal rate of return; null where there is none."),
    "payback_years": Figure("Payback", "years", False, "When the undiscounted running sum turns positive for good."),
}
GENERATOR = {"added_mw": Figure("added", "MW", False, "The power that is bought.")}
STORE = {
    "energy_mwh": Figure("energy", "MWh", False, "Nominal capacity."),
    "power_mw": Figure("power", "MW", False, "Rating."),
    "charge_mwh": Figure("charged", "MWh", False, "Energy in, on the grid side."),
    "discharge_mwh": Figure("discharged", "MWh", False, "Energy out, on the grid side."),
    "cycles": Figure("cycles", "number", False, "Energy out over nominal capacity."),
    "wear_cost": Figure("wear cost", "money", False, "Its part of `wear_cost`; its depreciation."),
    "expected_life_years": Figure("expected life", "years", True, "Until `wear.cycles` is used up at this rate."),
}


def glossary(generators: Iterable[str], stores: Iterable[str]) -> dict[str, Figure]:
    """Every figure of a design with these assets, under its dotted name, in the order of the result tables."""
    figures = FINANCE | OPERATION
    for group, names, table in (("generation", generators, GENERATOR), ("storage", stores, STORE)):
        for name in names:
            shown = "PV" if name == "pv" else name
            figures |= {f"{group}.{name}.{word}": f._replace(label=f"{shown} {f.label}") for word, f in table.items()}
    return figures
