"""A few years that stand for a battery's life, and what a year's income and a battery's size are worth."""

from typing import Any, NamedTuple

import numpy as np

from kernels.state import Floats, Site
from problems.base.clock import Inputs
from problems.design import Design
from problems.money.cashflow import cash_flow
from problems.money.project import Asset, Project
from problems.money.timeline import timeline
from problems.operation.earnings import earnings_of
from problems.operation.life import simulate_life, years_differ
from problems.operation.site import Conditions, price_index
from problems.operation.year import make_year

_MOST_YEARS = 4
_ALIKE = 0.005  # the mean relative distance from a year to its stand-in, at which no more are added
_YEAR_STEP = 6


class StandIn(NamedTuple):
    """A year of operation that stands for those most like it."""

    year: int
    health: float
    income_worth: float  # the NPV of 1 in this year's income, and of as much in the others at their price index
    capacity_worth: float  # the NPV of the capacity payments on one MW in all these years


class Outlay(NamedTuple):
    """The NPV of owning a battery."""

    per_mwh: float
    per_mw: float
    fixed: float


class Lifetime(NamedTuple):
    years: list[StandIn]
    outlay: Outlay


def lifetime_of(design: Design, inputs: Inputs) -> Lifetime:
    """The design's battery shows how one of a similar size ages. NPV is linear once tax losses count as refunded."""
    assert design.finance is not None
    (store,) = design.storage.values()
    finance = design.finance.model_copy(update={"tax_losses": "refund"})
    if finance.grant:
        finance = finance.model_copy(update={"grant": finance.grant.model_copy(update={"amount": 0.0})})
    years, time = range(1, finance.years + 1), timeline(finance)
    health, renewed, zeros = np.ones(finance.years), np.zeros(finance.years), np.zeros(finance.years)
    added = zeros
    if store.ageing or store.augmentation:
        life = simulate_life(design, inputs, year_step=_YEAR_STEP)
        health, added = life.mean_health[:, 0], life.earnings.augmentation / store.size_mwh
        for renewal in life.renewals:
            renewed[renewal.year - 1] += renewal.energy_mwh / store.size_mwh
    elif store.replacement:
        renewed[np.isin(years, store.replacement.years)] = store.replacement.share

    def npv(capex: float, opex: float, new_cells: Any = zeros) -> float:
        earnings = earnings_of(len(zeros), replacement=new_cells)
        return float(cash_flow(Project(finance, (Asset("battery", capex),), opex), earnings).net @ time.discount)

    new = store.replacement
    outlay = Outlay(
        per_mwh=npv(store.capex_per_mwh, store.opex_per_mwh_year, renewed * (new.cost_per_mwh if new else 0.0) + added),
        per_mw=npv(store.capex_per_mw, store.opex_per_mw_year, renewed * (new.cost_per_mw if new else 0.0)),
        fixed=npv(store.capex_fixed + finance.capex_fixed, store.opex_per_year + finance.opex_per_year),
    )
    worth = (1 - finance.tax_rate) * time.discount[time.start :]
    index = np.array([price_index(design, year) for year in years])
    paid = np.array([design.contracts.capacity_income(1.0, year) for year in years]) if design.contracts else zeros
    stand_in = np.zeros(finance.years, int)
    if years_differ(design):
        traits = [_traits(make_year(design, inputs, Conditions(year)).site, index[year - 1]) for year in years]
        stand_in = _stand_ins(np.column_stack((traits, health)), worth * index)
    chosen = []
    for place in np.unique(stand_in):
        own = worth * (stand_in == place)
        mean_health = float(np.average(health, weights=own * index))
        chosen.append(StandIn(int(place) + 1, mean_health, float(own @ index / index[place]), float(own @ paid)))
    return Lifetime(chosen, outlay)


def _traits(site: Site, index: float) -> list[float]:
    """What makes a battery worth more in one year than in another."""
    sold = site.sell_price + site.premium + site.export_premium
    prices = [each / index for price in (site.buy_price, sold) for each in (np.abs(price).mean(), price.std())]
    return [*prices, site.load_mw.mean(), site.generation_mw.mean()]


def _stand_ins(traits: Floats, weights: Floats) -> Any:
    """The place of each year's stand-in: k-medoids, with the medoids added one by one and then moved."""
    scale = np.abs(traits).max(axis=0)
    traits = traits / np.where(scale > 1e-9, scale, 1.0)
    distance = np.abs(traits[:, None] - traits[None]).sum(axis=2)

    def error(places: list[int]) -> float:
        return float(np.average(distance[:, places].min(axis=1), weights=weights))

    def best_beside(others: list[int]) -> int:
        return min(range(len(traits)), key=lambda place: error([*others, place]))

    chosen = [best_beside([])]
    while len(chosen) < _MOST_YEARS and error(chosen) > _ALIKE:
        chosen.append(best_beside(chosen))
        for _ in range(2 * len(chosen)):
            chosen = [*chosen[1:], best_beside(chosen[1:])]
    return np.array(chosen)[distance[:, chosen].argmin(axis=1)]
