"""The figures of one year's operation."""

from collections.abc import Sequence

import numpy as np

from kernels.accounting.tracing import trace_own_energy
from problems.base.clock import Inputs
from problems.base.figures import Figures
from problems.base.sums import sum_product
from problems.design import Design
from problems.dispatch.firm import owes_power
from problems.dispatch.settlement import clipped_mw
from problems.operation.bill import without_storage
from problems.operation.inverters import has_inverter, output_of
from problems.operation.reserve_market import activation_of
from problems.operation.site import FIRST_YEAR, Conditions
from problems.operation.supply_figures import supply_figures
from problems.operation.year import Operation, operate
from problems.terms.prices import price_series


def ratio(part: float, whole: float | None) -> float | None:
    return part / whole if whole else None


def _use(in_mwh: float, out_mwh: float, load_mwh: float) -> Figures:
    """OBU, FBU and TBU of Foles et al. (2023): energy through the stores, over the load."""
    return {
        "battery_use": ratio(in_mwh + out_mwh, load_mwh),
        "from_battery_use": ratio(out_mwh, load_mwh),
        "to_battery_use": ratio(in_mwh, load_mwh),
    }


def operating_figures(
    design: Design, inputs: Inputs, operation: Operation, conditions: Conditions = FIRST_YEAR
) -> Figures:
    return mean_figures([_pass_figures(design, inputs, each, conditions) for each in operation.passes])


def year_figures(
    design: Design, inputs: Inputs, operations: Sequence[Operation], conditions: Conditions = FIRST_YEAR
) -> Figures:
    """Of a year of operation, from its run on each of its data."""
    runs = zip(inputs.of_year(conditions.year), operations, strict=True)
    return mean_figures([operating_figures(design, data, operation, conditions) for data, operation in runs])


def first_year_figures(design: Design, inputs: Inputs) -> Figures:
    return year_figures(design, inputs, [operate(design, data) for data in inputs.of_year(1)])


def mean_figures(runs: Sequence[Figures]) -> Figures:
    """Each over the runs that have it. A store's life is that at its mean use."""
    if len(runs) == 1:
        return runs[0]
    return {name: _mean(name, [each[name] for each in runs]) for name in runs[0]}


def _mean(name: str, values: list[float | None]) -> float | None:
    if len(set(values)) == 1:  # so that a size stays as it was written
        return values[0]
    known = [value for value in values if value is not None]
    if name.endswith(".expected_life_years"):
        return len(values) / sum(1 / value for value in known)
    return sum(known) / len(known)


def own_supply_mwh(operation: Operation, *, repeats: bool) -> float:
    """The load that the site's own generation serves. What a store holds at the start counts as own."""
    site, fleet, before = operation.site, operation.fleet, operation.stores_before
    floor = fleet.soc_min.min(axis=1) if fleet.soc_min.size else before["soc_min"]
    stored_mwh = np.zeros(len(site.hour) + 1)
    for k in np.flatnonzero(before["power_mw"]):
        stored_mwh += (np.append(before["soc"][k], fleet.soc[k]) - floor[k]) * before["capacity_mwh"][k]
    called_mw = called.up_mw - called.down_mw if (called := activation_of(fleet)) else 0.0
    storage_mw, grid_mw = operation.storage_mw + called_mw, operation.grid_mw + called_mw
    if operation.sets:  # their output is no more the site's own than an import is
        site, grid_mw = operation.with_whole_load, grid_mw - operation.sets.useful_mw

    def traced(bought_share: float) -> tuple[float, float]:
        return trace_own_energy(site, storage_mw, grid_mw, stored_mwh, bought_share)

    own_mwh, from_none = traced(0.0)
    if repeats and from_none:  # the share at the end is linear in that at the start, and must equal it
        own_mwh = traced(from_none / (1 - traced(1.0)[1] + from_none))[0]
    return own_mwh


def _pass_figures(design: Design, inputs: Inputs, operation: Operation, conditions: Conditions) -> Figures:
    bill, totals, clock = operation.bill, operation.bill.totals, inputs.clock
    load_mwh = totals.load_mwh if design.load else 0.0  # standby draw alone is no load to measure by
    assets: Figures = {}
    wear_cost = charged_mwh = discharged_mwh = 0.0
    for k, (name, store) in enumerate(design.storage.items()):
        in_mwh, out_mwh = operation.throughput_mwh(k)
        lifetime_mwh, wear = store.lifetime_discharge_mwh, operation.wear_cost(k, store.availability)
        wear_cost, charged_mwh, discharged_mwh = wear_cost + wear, charged_mwh + in_mwh, discharged_mwh + out_mwh
        own = {
            "energy_mwh": store.size_mwh * store.works,
            "power_mw": store.rating_mw * store.works,
            "charge_mwh": in_mwh,
            "discharge_mwh": out_mwh,
            "cycles": ratio(out_mwh, store.size_mwh),
            "wear_cost": wear,
            "expected_life_years": ratio(lifetime_mwh * clock.years, out_mwh) if lifetime_mwh else None,
            **_use(in_mwh, out_mwh, load_mwh),
        }
        assets |= {f"storage.{name}.{word}": value for word, value in own.items()}
    for k, name in enumerate(design.reserves):
        assets[f"reserves.{name}.income"] = bill.reserve_incomes[k] if operation.bids else 0.0
        assets[f"reserves.{name}.mean_mw"] = (
            float(operation.fleet.reserves.held_mw[:, k].sum(axis=0).mean()) if operation.bids else 0.0
        )
    firm_income = totals.firm_income - totals.firm_penalty
    owed_mwh = float(operation.site.firm_mw.sum()) * clock.step_h if owes_power(operation.site) else 0.0
    traded_mwh = totals.import_mwh + totals.export_mwh
    output = {"generation_mwh": totals.generation_mwh, "curtailed_mwh": totals.curtailed_mwh}
    if has_inverter(design):
        by_step = output_of(design, inputs, conditions, operation)._asdict()
        output = {f"{name}h": float(by_step[name].sum()) * clock.step_h for name in by_step if name != "unserved_mw"}
    baseline = without_storage(design, inputs, conditions, added=False)
    return {
        "income": bill.income,
        "wear_cost": wear_cost,
        "income_after_wear": bill.income - wear_cost,
        "baseline_income": baseline.income,
        "export_income": totals.export_income,
        "contract_income": totals.premium_income + bill.capacity_income + bill.hedge_income + firm_income,
        "firm_share": ratio(totals.firm_mwh, owed_mwh),
        "firm_penalty": totals.firm_penalty,
        "reserve_income": float(sum(bill.reserve_incomes)),
        "intraday_income": bill.intraday_income,
        "import_cost": totals.import_cost,
        "demand_cost": totals.demand_cost,
        "fixed_cost": bill.fixed_cost,
        "minimum_cost": bill.minimum_cost,
        "outage_cost": bill.outage_cost,
        **output,
        "load_mwh": totals.load_mwh,
        "unserved_mwh": totals.unserved_mwh,
        "export_mwh": totals.export_mwh,
        "import_mwh": totals.import_mwh,
        "net_import_mwh": totals.import_mwh - totals.export_mwh,
        "peak_import_mw": totals.peak_import_mw,
        "self_consumption": ratio(totals.self_consumed_mwh, totals.generation_mwh) if load_mwh else None,
        "self_sufficiency": min(own_supply_mwh(operation, repeats=clock.repeats) / load_mwh, 1.0) if load_mwh else None,
        "unserved_share": ratio(totals.unserved_mwh, load_mwh),
        "grid_relief": ratio(traded_mwh, load_mwh),
        "energy_from_grid": ratio(totals.import_mwh, traded_mwh) if load_mwh else None,
        "from_grid_use": ratio(totals.import_mwh, load_mwh),
        "to_grid_use": ratio(totals.export_mwh, load_mwh),
        **_use(charged_mwh, discharged_mwh, load_mwh),
        **supply_figures(design, operation, baseline),
        **assets,
    }


def generator_figures(design: Design, inputs: Inputs) -> Figures:
    figures: Figures = {}
    worth = energy = 0.0
    for name, generator in design.generation.items():
        profile, price = inputs.series[generator.profile], design.grid.sell_price or 0.0
        sums = inputs.remember(
            (generator.profile, price),
            lambda: (sum_product(profile, price_series(price, inputs, 1)), float(profile.sum())),  # noqa: B023
        )
        size_mw = generator.existing_mw + generator.added_mw
        if generator.inverter_mw is not None and size_mw:
            profile = np.minimum(profile * generator.inverter_efficiency, generator.inverter_mw / size_mw)
            sums = sum_product(profile, price_series(price, inputs, 1)), float(profile.sum())
        worth, energy = worth + sums[0] * size_mw, energy + sums[1] * size_mw
        figures |= {f"generation.{name}.added_mw": generator.added_mw, f"generation.{name}.capture_price": ratio(*sums)}
    return {"capture_price": ratio(worth, energy), **figures}


def resold_share(design: Design, operation: Operation) -> float:
    """The most of the stores' discharge that can have been bought below a price at which they sold."""
    site, storage_mw, grid_mw = operation.site, operation.storage_mw, operation.grid_mw
    sold_mw = np.clip(storage_mw, 0.0, np.maximum(grid_mw, 0.0))
    is_one_market = not design.grid.is_netted and np.array_equal(site.buy_price, site.sell_price)
    if not sold_mw.any() or is_one_market:
        return 0.0
    bought_mw = np.clip(-storage_mw - clipped_mw(site), 0.0, np.maximum(-grid_mw, 0.0))
    is_cheap = site.buy_price < site.sell_price[sold_mw > 0].max()
    return float(min(bought_mw[is_cheap].sum(), sold_mw.sum()) / np.maximum(storage_mw, 0.0).sum())
