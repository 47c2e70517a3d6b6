"""A design's costs line by line, for readers who audit them."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from problems.design import Design
from problems.operation.genset_life import set_renewals
from problems.operation.life import Life
from problems.terms.generation import Generator
from problems.terms.purchase import ByTheMw
from problems.terms.storage import Storage

Kind = Literal["capex", "opex", "replacement", "augmentation", "genset_replacement"]


class Line(NamedTuple):
    asset: str
    kind: Kind
    year: int | None  # of operation, for what is paid in one year only
    quantity: float
    unit: str
    price: float


def cost_lines(design: Design, life: Life) -> Iterator[tuple[str, Line]]:
    """Each with the key of the table that it belongs to."""
    assert design.finance is not None
    for name, generator in design.generation.items():
        yield from ((f"generation.{name}", line) for line in _of_generator(name, generator))
    for name, store in design.storage.items():
        yield from ((f"storage.{name}", line) for line in _of_store(name, store, life) if store.works)
    for name, genset in design.gensets.items():
        yield from ((f"gensets.{name}", line) for line in _by_the_mw(name, genset))
    for name, year, power_mw, price in set_renewals(design, life.set_use):
        asset = name if power_mw > 0 else f"{name}, as the baseline would"
        yield f"gensets.{name}", Line(asset, "genset_replacement", year, power_mw, "MW", price)
    if design.grid.capex:
        yield "grid", Line("grid connection", "capex", None, design.grid.added_mw, "MW", design.grid.capex_per_mw)
    if design.buys_anything:
        lines = capex_and_opex("project", 1, "fixed", design.finance.capex_fixed, design.finance.opex_per_year)
        yield from (("finance", line) for line in lines)


def _by_the_mw(name: str, asset: ByTheMw) -> Iterator[Line]:
    if asset.added_mw:
        yield from capex_and_opex(name, asset.added_mw, "MW", asset.price_per_mw, asset.opex_per_mw_year)
        yield from capex_and_opex(name, 1, "fixed", asset.capex_fixed, asset.opex_per_year)


def _of_generator(name: str, generator: Generator) -> Iterator[Line]:
    yield from _by_the_mw(name, generator)
    if generator.added_inverter_mw:
        yield Line(name, "capex", None, generator.added_inverter_mw, "MW of inverter", generator.inverter_capex_per_mw)


def _of_store(name: str, store: Storage, life: Life) -> Iterator[Line]:
    yield from capex_and_opex(name, store.size_mwh, "MWh", store.price_per_mwh, store.opex_per_mwh_year)
    yield from capex_and_opex(name, store.rating_mw, "MW", store.capex_per_mw, store.opex_per_mw_year)
    yield from capex_and_opex(name, 1, "fixed", store.capex_fixed, store.opex_per_year)
    for each in life.renewals:
        if each.store == name and store.replacement:
            yield Line(name, "replacement", each.year, each.energy_mwh, "MWh", store.replacement.cost_per_mwh)
            yield Line(name, "replacement", each.year, each.power_mw, "MW", store.replacement.cost_per_mw)
    for owner, year, energy_mwh, entry in life.additions:
        if owner == name:
            yield Line(name, "augmentation", year, energy_mwh, "MWh", store.augmentation[entry].cost_per_mwh)


def capex_and_opex(asset: str, quantity: float, unit: str, capex: float, opex: float) -> tuple[Line, Line]:
    return Line(asset, "capex", None, quantity, unit, capex), Line(asset, "opex", None, quantity, unit, opex)
