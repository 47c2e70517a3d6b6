"""What would be built without some of the stores. What they add is measured against that."""

from typing import Any, NamedTuple

import numpy as np

from kernels.state import Floats
from problems.base.clock import Inputs
from problems.design import Design
from problems.money.returns import NPV_ROUNDING
from problems.money.risk import net_flow, present_value
from problems.operation.lives import Lives, Variant
from problems.operation.site import Conditions, site_of


class Alternative(NamedTuple):
    capex: float
    flow: Floats  # net, against the baseline


def best_without(design: Design, inputs: Inputs, names: tuple[str, ...], lives: Lives) -> Alternative:
    """Where these stores are the only purchase, all other changes to the site stay only if they pay by themselves.

    So the stores bear the connection and the project's fixed costs, but get no credit for a better tariff, or for what
    a larger connection saves an existing plant.
    """

    def priced(lesser: Design, *, has_existing_equipment: bool) -> Alternative:
        variant = Variant(without=names, has_existing_equipment=has_existing_equipment)
        return Alternative(lesser.capex, net_flow(lesser, lives.of(variant, lesser, inputs)[0]))

    lesser = without(design, inputs, names)
    kept = priced(lesser, has_existing_equipment=False)
    if lesser.has_storage or not design.buys_only_stores:
        return kept
    options = [kept]
    if design.grid.existing_tariff and lesser.buys_anything:
        options.append(priced(with_existing_equipment(lesser), has_existing_equipment=True))
    best = max(options, key=lambda option: present_value(design, option.flow))
    if present_value(design, best.flow) > NPV_ROUNDING:
        return best
    return Alternative(0.0, 0 * kept.flow)


def without(design: Design, inputs: Inputs, names: tuple[str, ...]) -> Design:
    """The design less these stores, and less the part of a new inverter or connection that is there for them.

    That part is what the rest of the site could not use at its full rating, and at most the power of these stores.
    """
    unbuilt = {name: design.storage[name].model_copy(update={"energy_mwh": 0.0}) for name in names}
    lesser = design.model_copy(update={"storage": {**design.storage, **unbuilt}})
    spared_mw = _stores_mw(design) - _stores_mw(lesser)
    generator = lesser.generation.get(lesser.coupled_to or "")
    if generator and generator.added_inverter_mw:
        kept_mw = _stores_mw(lesser, coupled_only=True)
        used_mw, behind_mw = generator.existing_mw + generator.added_mw + kept_mw, _stores_mw(design, coupled_only=True)
        inverter_mw = _cut_mw(generator.inverter_mw or 0.0, generator.former_inverter_mw, used_mw, behind_mw - kept_mw)
        lesser = _with_inverter(lesser, inverter_mw)
    return _with_less_connection(lesser, inputs, spared_mw)


def _stores_mw(design: Design, *, coupled_only: bool = False) -> float:
    """On the AC side, while they charge."""
    stores = (each for each in design.storage.values() if each.works and (design.inverter_of(each) or not coupled_only))
    return sum(store.rating_mw / design.to_grid(store) for store in stores)


def _cut_mw(new_mw: float, existing_mw: float, used_mw: float, spared_mw: float) -> float:
    return min(new_mw, max(existing_mw, used_mw, new_mw - spared_mw))


def _with_inverter(design: Design, inverter_mw: float) -> Design:
    name = design.coupled_to or ""
    generator = design.generation[name].model_copy(update={"inverter_mw": inverter_mw})
    return design.model_copy(update={"generation": {**design.generation, name: generator}})


def _with_less_connection(design: Design, inputs: Inputs, spared_mw: float) -> Design:
    if not design.grid.added_mw:
        return design
    life = design.finance.years if design.finance else 1
    years = [
        (year, data)
        for year in {1, life, *range(1, min(len(inputs.sequence), life) + 1)}
        for data in inputs.of_year(year)
    ]
    generators = design.generation.values()
    used_mw = {
        "export_limit_mw": sum(
            min(each.existing_mw + each.added_mw, each.inverter_mw or np.inf) for each in generators
        ),
        "import_limit_mw": max(site_of(design, data, Conditions(year)).load_mw.max() for year, data in years),
    }
    grid, limits = design.grid, dict[str, Any]()
    for name, new_mw, existing_mw in zip(used_mw, grid.limits_mw(), grid.limits_mw(existing=True), strict=True):
        if new_mw > existing_mw:
            limits[name] = _cut_mw(new_mw, existing_mw, float(used_mw[name]) + _stores_mw(design), spared_mw)
    return design.model_copy(update={"grid": grid.model_copy(update=limits)})


def with_existing_equipment(design: Design) -> Design:
    """With the connection and the shared inverter that are there already."""
    grid = design.grid
    former = {name: getattr(grid, f"existing_{name}") for name in ("export_limit_mw", "import_limit_mw")}
    limits = {name: limit_mw for name, limit_mw in former.items() if limit_mw is not None}
    design = design.model_copy(update={"grid": grid.model_copy(update=limits)})
    if design.coupled_to:
        return _with_inverter(design, design.generation[design.coupled_to].former_inverter_mw)
    return design
