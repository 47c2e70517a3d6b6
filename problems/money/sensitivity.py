"""How NPV and IRR move with the assumptions: the tornado, battery cost against spread, and the break-even price."""

import itertools
from typing import Any

import numpy as np

from kernels.state import Floats
from problems.base.clock import Inputs
from problems.design import Design
from problems.money.cashflow import cash_flow
from problems.money.project import project_of
from problems.money.returns import rate_of_return
from problems.money.risk import LABELS, net_flow, present_value
from problems.money.without_stores import best_without
from problems.operation.earnings import Earnings
from problems.operation.lives import Lives, Variant
from problems.operation.site import Conditions
from problems.terms.prices import follows_a_market
from problems.terms.risk import Risk, Spread

_USUAL = Spread(low=0.875, high=1.125)  # its P90 and P10 are 10 % either way
_COSTS, _SPREADS = (0.6, 0.8, 1.0, 1.2, 1.4), (0.6, 0.8, 1.0, 1.2)


def tornado(design: Design, inputs: Inputs, earnings: Earnings, risk: Risk, lives: Lives) -> list[dict[str, Any]]:
    """NPV and IRR with one factor at a time at its 10 % and 90 % points, widest swing first."""
    rows = []
    for word, label in LABELS.items():
        if word == "spread" and not risk.spread:
            continue
        row: dict[str, Any] = {"factor": label}
        low, high = risk.spreads.get(word, _USUAL).quantile(np.array([0.1, 0.9]))
        for side, factor in (("low", low), ("high", high)):
            if word in Conditions._fields:
                moved: dict[str, Any] = {word: float(factor)}
                net = net_flow(design, lives.of(Variant(Conditions(**moved)), design, inputs)[0])
            else:
                net = net_flow(design, earnings, **{word: factor})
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


def cost_and_spread(
    design: Design, inputs: Inputs, earnings: Earnings, lives: Lives, year_step: int
) -> list[dict[str, Any]]:
    """NPV and IRR over factors on the stores' cost and on the price spread, or on the cost alone if no spread counts.

    What a spread changes is added to `earnings`, so that skipped years leave the middle as it is.
    """
    by_spread = {1.0: earnings}
    if any(map(follows_a_market, design.grid.prices)):
        middle = np.array(lives.of(Variant(year_step=year_step), design, inputs)[0])
        for spread in set(_SPREADS) - {1.0}:
            moved = np.array(lives.of(Variant(Conditions(spread=spread), year_step), design, inputs)[0])
            by_spread[spread] = Earnings(*(np.array(earnings) + moved - middle))
    rows = []
    for spread, cost in itertools.product(sorted(by_spread), _COSTS):
        net = _with_stores_dearer(design, by_spread[spread], cost)
        figures = {"npv": float(present_value(design, net)), "irr": rate_of_return(net).rate}
        rows.append({"battery_cost_factor": cost, "spread_factor": spread, **figures})
    return rows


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
