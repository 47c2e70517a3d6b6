"""How NPV and IRR move with the assumptions: the tornado, the sources of income, the cells' cost and price.

All of these keep the design's sizes. The tornado moves a factor without a distribution by 10 % either way. The factor
on the stores' cost applies to their capex and to new cells. With reserves, demand charges or several stores, the effect
of a factor on the income is interpolated between years that are up to ten apart.
"""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from kernels.state import Floats
from problems.base.clock import Inputs
from problems.design import Design
from problems.money.cashflow import cash_flow
from problems.money.factors import LABELS, moved, sources_of_income
from problems.money.project import project_of
from problems.money.returns import rate_of_return
from problems.money.risk import net_flow, present_value
from problems.money.without_stores import best_without
from problems.operation.earnings import Earnings
from problems.operation.lives import Lives, Variant
from problems.terms.prices import follows_a_market
from problems.terms.risk import Risk, Spread

_USUAL = Spread(low=0.875, high=1.125)  # its P90 and P10 are 10 % either way
_COSTS, _SPREADS, _FALLS = (0.6, 0.8, 1.0, 1.2, 1.4), (0.6, 0.8, 1.0, 1.2), (0.6, 0.8, 1.0)
_RISES = (1.0, 1.2, 1.4)
_IN_EVERY_TORNADO = ("price_level", "output", "capex", "opex")


def tornado(design: Design, inputs: Inputs, earnings: Earnings, risk: Risk, lives: Lives) -> list[dict[str, Any]]:
    """NPV and IRR with one factor at a time at its 10 % and 90 % points, widest swing first."""
    rows, shown = [], {*_IN_EVERY_TORNADO, *risk.spreads, *sources_of_income(design)}
    if design.is_off_grid and "price_level" not in risk.spreads:  # it would repeat the price of fuel
        shown.remove("price_level")
    for word in (word for word in LABELS if word in shown):
        row: dict[str, Any] = {"factor": LABELS[word]}
        low, high = risk.spreads.get(word, _USUAL).quantile(np.array([0.1, 0.9]))
        for side, factor in (("low", low), ("high", high)):
            if word in ("capex", "opex"):
                net = net_flow(design, earnings, **{word: factor})
            else:
                net = net_flow(*moved(design, inputs, lives, word, float(factor)))
            row |= {side: float(factor), f"npv_{side}": float(present_value(design, net))}
            row[f"irr_{side}"] = rate_of_return(net).rate
        rows.append(dict(sorted(row.items(), key=lambda cell: cell[0].startswith("irr"))))
    return sorted(rows, key=lambda row: -abs(row["npv_high"] - row["npv_low"]))


def _with_stores_dearer(design: Design, earnings: Earnings, factor: float) -> Floats:
    """The net cash flow, with the stores' capex and their new cells times a factor."""
    project, stores = project_of(design), {f"storage.{name}": store.capex for name, store in design.storage.items()}
    more = [(factor - 1) * stores.pop(asset.name, 0.0) for asset in project.assets[:-1]]
    more.append((factor - 1) * sum(stores.values()))
    assets = tuple(asset._replace(capex=asset.capex + own) for asset, own in zip(project.assets, more, strict=True))
    cells = {name: factor * getattr(earnings, name) for name in ("replacement", "augmentation")}
    return cash_flow(project._replace(assets=assets), earnings._replace(**cells)).net


def _by_factor(
    design: Design,
    inputs: Inputs,
    earnings: Earnings,
    lives: Lives,
    word: str,
    factors: Sequence[float],
    year_step: int,
) -> dict[float, tuple[Design, Earnings]]:
    """What a factor changes is added to `earnings`, so that skipped years leave the middle as it is."""
    middle, found = np.array(lives.of(Variant(year_step=year_step), design, inputs)[0]), {}
    for factor in factors:
        changed, own = moved(design, inputs, lives, word, factor, year_step)
        found[factor] = changed, earnings if factor == 1 else Earnings(*(np.array(earnings) + np.array(own) - middle))
    return found


def _returns(design: Design, net: Floats) -> dict[str, Any]:
    return {"npv": float(present_value(design, net)), "irr": rate_of_return(net).rate}


def by_source(design: Design, inputs: Inputs, earnings: Earnings, lives: Lives, year_step: int) -> list[dict[str, Any]]:
    """NPV and IRR with one source of income at a time times a factor. To a new site, fuel is a cost."""
    factors = _RISES if design.is_new_site else _FALLS
    rows = [
        {"source": LABELS[word], "factor": factor, **_returns(design, net_flow(*own))}
        for word in sources_of_income(design)
        for factor, own in _by_factor(design, inputs, earnings, lives, word, factors, year_step).items()
    ]
    burns_fuel = len({row["npv"] for row in rows if row["source"] == LABELS["fuel_price"]}) > 1
    return [row for row in rows if burns_fuel or row["source"] != LABELS["fuel_price"]]


def cost_and_spread(
    design: Design, inputs: Inputs, earnings: Earnings, lives: Lives, year_step: int
) -> list[dict[str, Any]]:
    """NPV and IRR over factors on the stores' cost and on the price spread, if a spread counts."""
    by_spread = {1.0: (design, earnings)}
    if any(map(follows_a_market, design.grid.prices)):
        by_spread = _by_factor(design, inputs, earnings, lives, "spread", _SPREADS, year_step)
    return [
        {"battery_cost_factor": cost, "spread_factor": spread, **_returns(design, _with_stores_dearer(*own, cost))}
        for (spread, own), cost in itertools.product(by_spread.items(), _COSTS)
    ]


def break_even(design: Design, inputs: Inputs, earnings: Earnings, name: str, lives: Lives) -> float | None:
    """The store's `capex_per_mwh` at which the design's NPV equals that without the store. None if it never pays."""
    store = design.storage[name]

    def changed(**update: Any) -> Design:
        return design.model_copy(update={"storage": {**design.storage, name: store.model_copy(update=update)}})

    target = present_value(design, best_without(design, inputs, (name,), lives).flow)

    def pays(price: float) -> bool:
        return bool(present_value(design, net_flow(changed(capex_per_mwh=price, capex_curve=None), earnings)) >= target)

    low, high = 0.0, 1.0
    while pays(high) and high < 1e15:
        low, high = high, 4 * high
    if not pays(low) or pays(high):
        return None
    for _ in range(45):
        middle = (low + high) / 2
        low, high = (middle, high) if pays(middle) else (low, middle)
    return low
