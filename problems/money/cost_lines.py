"""A design's costs line by line, for readers who audit them."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from problems.design import Design
from problems.operation.life import Renewal

Kind = Literal["capex", "opex", "replacement", "augmentation"]


class Line(NamedTuple):
    asset: str
    kind: Kind
    year: int | None  # of operation, for what is paid in one year only
    quantity: float
    unit: str
    price: float


def cost_lines(design: Design, renewals: Sequence[Renewal]) -> Iterator[Line]:
    assert design.finance is not None
    for name, generator in design.generation.items():
        if generator.added_mw:
            yield from capex_and_opex(
                name, generator.added_mw, "MW", generator.capex_per_mw, generator.opex_per_mw_year
            )
            yield from capex_and_opex(name, 1, "fixed", generator.capex_fixed, generator.opex_per_year)
    for name, store in design.storage.items():
        if not store.works:
            continue
        yield from capex_and_opex(name, store.size_mwh, "MWh", store.capex_per_mwh, store.opex_per_mwh_year)
        yield from capex_and_opex(name, store.rating_mw, "MW", store.capex_per_mw, store.opex_per_mw_year)
        yield from capex_and_opex(name, 1, "fixed", store.capex_fixed, store.opex_per_year)
        for each in renewals:
            if each.store == name and store.replacement:
                yield Line(name, "replacement", each.year, each.energy_mwh, "MWh", store.replacement.cost_per_mwh)
                yield Line(name, "replacement", each.year, each.power_mw, "MW", store.replacement.cost_per_mw)
        for added in store.augmentation:
            yield Line(name, "augmentation", added.year, added.share * store.size_mwh, "MWh", added.cost_per_mwh)
    if design.grid.capex:
        yield Line("grid connection", "capex", None, design.grid.added_mw, "MW", design.grid.capex_per_mw)
    if design.buys_anything:
        yield from capex_and_opex("project", 1, "fixed", design.finance.capex_fixed, design.finance.opex_per_year)


def capex_and_opex(asset: str, quantity: float, unit: str, capex: float, opex: float) -> tuple[Line, Line]:
    return Line(asset, "capex", None, quantity, unit, capex), Line(asset, "opex", None, quantity, unit, opex)
