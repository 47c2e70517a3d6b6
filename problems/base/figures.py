"""The glossary of result figures. Any of them can be an objective or a constraint."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

Unit = Literal["money", "money/MWh", "fraction", "MWh", "MW", "years", "number", "L", "h", "t"]
Figures = dict[str, float | None]


class Figure(NamedTuple):
    label: str
    unit: Unit
    maximise: bool  # as an objective
    meaning: str


OPERATION = {
    "income": Figure(
        "Income",
        "money",
        True,
        "Exports, reserves and contracts less imports, charges and gensets' costs; negative for a consumer.",
    ),
    "wear_cost": Figure(
        "Wear cost", "money", False, "Discharged energy times each store's wear cost and its availability."
    ),
    "income_after_wear": Figure("Income after wear", "money", True, "`income - wear_cost`."),
    "baseline_income": Figure(
        "Baseline income", "money", True, "`income` of `existing_mw` and the load, with no storage."
    ),
    "no_storage_income": Figure("Income without storage", "money", True, "`income` of this design without its stores."),
    "bound_income": Figure(
        "Bound", "money", True, "An upper limit on `income_after_wear` for any dispatch that serves the same load."
    ),
    "capture": Figure(
        "Capture", "fraction", True, "`(income_after_wear - no_storage_income) / (bound_income - no_storage_income)`."
    ),
    "export_income": Figure("Export income", "money", True, "What exports earn."),
    "contract_income": Figure(
        "Contracts, beyond the market price", "money", True, "What the contracts add to `export_income`."
    ),
    "firm_share": Figure(
        "Firm delivery", "fraction", True, "Energy delivered under the firm contract, over that owed."
    ),
    "firm_penalty": Figure("Firm penalty", "money", False, "What the shortfalls cost; part of `contract_income`."),
    "reserve_income": Figure("Reserve income", "money", True, "What holding reserves earns; part of `income`."),
    "intraday_income": Figure(
        "Intraday income", "money", True, "Of trades away from the day-ahead position, less fees; part of `income`."
    ),
    "import_cost": Figure("Import cost", "money", False, "What imported energy costs."),
    "demand_cost": Figure("Demand charges", "money", False, "The charges on peaks."),
    "fixed_cost": Figure("Fixed charges", "money", False, "The standing charges."),
    "minimum_cost": Figure("Top-up to the minimum", "money", False, "What a minimum bill adds."),
    "outage_cost": Figure(
        "Lost to downtime",
        "money",
        False,
        "The income that is lost while stores are down, as `availability` says. It is unrelated to `[outages]`.",
    ),
    "forecast_cost": Figure(
        "Cost of forecast error", "money", False, "What the same strategy would add if it saw what happens."
    ),
    "capture_price": Figure("Capture price", "money/MWh", True, "`sell_price` weighted by the available generation."),
    "generation_mwh": Figure("Generation", "MWh", True, "What could be generated."),
    "curtailed_mwh": Figure("Curtailed", "MWh", False, "What of that was given up."),
    "clipped_mwh": Figure(
        "Clipped", "MWh", False, "Output beyond the inverters' rating, as AC; no part of the generation."
    ),
    "recovered_mwh": Figure("Recovered", "MWh", True, "What of that a store on the DC side takes."),
    "load_mwh": Figure("Load", "MWh", False, "What the site draws."),
    "unserved_mwh": Figure(
        "Unserved", "MWh", False, "Load that the grid, the stores and the gensets could not supply."
    ),
    "export_mwh": Figure("Export", "MWh", True, "Energy sold."),
    "import_mwh": Figure("Import", "MWh", False, "Energy bought."),
    "net_import_mwh": Figure("Net import", "MWh", False, "Energy bought less energy sold."),
    "peak_import_mw": Figure("Peak import", "MW", False, "The highest import in one step."),
}
USE = {
    "battery_use": Figure(
        "throughput, share of the load", "fraction", False, "OBU: energy charged and discharged, over the load."
    ),
    "from_battery_use": Figure(
        "discharge, share of the load", "fraction", False, "FBU: energy discharged, over the load."
    ),
    "to_battery_use": Figure("charge, share of the load", "fraction", False, "TBU: energy charged, over the load."),
}
SITE = {
    "self_consumption": Figure(
        "Self-consumption",
        "fraction",
        True,
        "SCR: generation that goes to the load or into a store, over all generation.",
    ),
    "self_sufficiency": Figure(
        "Self-sufficiency", "fraction", True, "SSR: load that own generation serves, at once or through a store."
    ),
    "unserved_share": Figure("Unserved share", "fraction", False, "Unserved over all load, in the worst year."),
    "grid_relief": Figure("Grid relief factor", "fraction", False, "GRF: imports and exports, over the load."),
    "energy_from_grid": Figure("Energy from the grid", "fraction", False, "EG: imports over imports and exports."),
    "from_grid_use": Figure("From grid", "fraction", False, "FGU: imports over the load."),
    "to_grid_use": Figure("To grid", "fraction", False, "TGU: exports over the load."),
    **{name: figure._replace(label=f"Storage {figure.label}") for name, figure in USE.items()},
}
FUEL = {
    "fuel_l": Figure("Fuel", "L", False, "What all gensets burn."),
    "baseline_fuel_l": Figure("Fuel before", "L", False, "What the baseline's gensets burn."),
    "fuel_cost": Figure("Fuel cost", "money", False, "Part of `income`."),
    "running_cost": Figure("Running cost", "money", False, "Of the gensets' hours and starts; part of `income`."),
    "dumped_mwh": Figure("Dumped", "MWh", False, "Output of gensets at their minimum load that nothing could take."),
}
CARBON = {
    "co2_t": Figure("CO2", "t", False, "From fuel, and from imports at `grid.co2_kg_per_mwh`. Exports earn no credit."),
    "baseline_co2_t": Figure("CO2 before", "t", False, "The same of the baseline."),
}
SUPPLY = {
    "renewable_share": Figure(
        "Renewable share", "fraction", True, "`1 - (genset output + imports) / (load served + exports)`."
    ),
    "cost_of_energy": Figure(
        "Cost of energy",
        "money/MWh",
        False,
        "All discounted costs before tax, over the discounted load served. The bill and the fuel count in full, and "
        "the capex of what exists does not.",
    ),
}
BACKUP = {
    "survival_share": Figure(
        "Outages survived", "fraction", True, "The share of start times from which the site lasts `outages.hours`."
    ),
    "outage_unserved_mwh": Figure("Unserved in an outage", "MWh", False, "The mean over all start times."),
}
SOLVE = {
    "solved_price": Figure(
        "Solved price", "number", False, "What `[solve]` found, in the unit of its key. All other figures are at it."
    ),
}
FINANCE = {
    "capex": Figure("Capex", "money", False, "The investment."),
    "npv": Figure("NPV", "money", True, "Net present value against the baseline, after tax and before debt."),
    "hurdle_npv": Figure("NPV at the hurdle rate", "money", True, "The same, discounted at `search.hurdle_rate`."),
    "irr": Figure("IRR", "fraction", True, "Internal rate of return; null where there is none."),
    "payback_years": Figure("Payback", "years", False, "When the undiscounted running sum turns positive for good."),
    "discounted_payback_years": Figure("Discounted payback", "years", False, "The same with discounted flows."),
    "lcoe": Figure(
        "LCOE", "money/MWh", False, "Life-cycle cost before tax over the net energy added, both discounted."
    ),
    "lcos": Figure(
        "LCOS",
        "money/MWh",
        False,
        "The stores' costs, charging energy and standby draw over their discharge, both discounted. Where only stores "
        "are bought, all of the project's costs are theirs.",
    ),
}
LOAN = {
    "debt": Figure("Debt", "money", True, "The loan."),
    "equity_npv": Figure(
        "Equity NPV",
        "money",
        True,
        "The NPV of the owners' cash flow, at `equity_discount_rate` or else the discount rate.",
    ),
    "equity_irr": Figure("Equity IRR", "fraction", True, "The IRR of the owners' cash flow."),
    "min_dscr": Figure(
        "Lowest DSCR", "number", True, "Cash before tax over interest and principal, in the worst year."
    ),
}
_UNITS: dict[str, Unit] = {"npv": "money", "irr": "fraction"}
RISK = {
    f"{name}_{word}": Figure(f"{label} {name.upper()}", unit, True, meaning)
    for name, unit in _UNITS.items()
    for word, label, meaning in (
        ("mean", "Mean", "Over scenarios and draws."),
        ("p50", "P50", "The median."),
        ("p90", "P90", "Exceeded nine times in ten."),
        ("worst", "Worst", "The lowest in the sample."),
    )
} | {"risk_samples": Figure("Sample size", "number", True, "How many scenarios or draws those figures rest on.")}
GENERATOR = {
    "added_mw": Figure("added", "MW", False, "The power that is bought."),
    "capture_price": Figure("capture price", "money/MWh", True, "`sell_price` weighted by its output."),
}
STORE = {
    "energy_mwh": Figure("energy", "MWh", False, "Nominal capacity."),
    "power_mw": Figure("power", "MW", False, "Rating."),
    "charge_mwh": Figure("charged", "MWh", False, "Energy in, at its terminals."),
    "discharge_mwh": Figure("discharged", "MWh", False, "Energy out, at its terminals."),
    "cycles": Figure("cycles", "number", False, "Energy out over nominal capacity."),
    "wear_cost": Figure("wear cost", "money", False, "Its part of `wear_cost`; its depreciation."),
    "expected_life_years": Figure("expected life", "years", True, "Until `wear.cycles` is used up at this rate."),
    "break_even_per_mwh": Figure(
        "break-even price",
        "money/MWh",
        True,
        "The `capex_per_mwh` at which it adds nothing to the NPV. Its other capex comes on top.",
    ),
    **USE,
    "added_npv": Figure("added NPV", "money", True, "The NPV less that of what would be built without this store."),
    "added_irr": Figure("added IRR", "fraction", True, "The IRR of the difference between those two cash flows."),
}
GENSET = {
    "added_mw": GENERATOR["added_mw"],
    "hours": Figure("running time", "h", False, "How long it runs."),
    "starts": Figure("starts", "number", False, "How often it starts."),
    "energy_mwh": Figure("output", "MWh", False, "What it generates, the dumped part included."),
    "fuel_l": Figure("fuel", "L", False, "What it burns."),
}
RESERVE = {
    "income": Figure("income", "money", True, "Its part of `reserve_income`."),
    "mean_mw": Figure("held on average", "MW", True, "The mean power that is sold."),
}


def glossary(
    generators: Iterable[str], stores: Iterable[str], reserves: Iterable[str] = (), gensets: Iterable[str] = ()
) -> dict[str, Figure]:
    """Every figure of a design with these assets, under its dotted name, in the order of the result tables."""
    figures = SOLVE | FINANCE | LOAN | RISK | OPERATION | SITE | SUPPLY | FUEL | CARBON | BACKUP
    groups = ("generation", generators, GENERATOR), ("storage", stores, STORE), ("reserves", reserves, RESERVE)
    for group, names, table in (*groups, ("gensets", gensets, GENSET)):
        for name in names:
            shown = "PV" if name == "pv" else f"reserve {name}" if group == "reserves" else name
            figures |= {f"{group}.{name}.{word}": f._replace(label=f"{shown} {f.label}") for word, f in table.items()}
    return figures
