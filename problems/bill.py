"""The site that kernels see, and the bill for a dispatch on it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from kernels.settlement import Totals, settle_span
from kernels.state import Floats, Site
from problems.assets import Generator, Grid, Load
from problems.clock import Inputs
from problems.tariffs import price_series

_PENALTY_OVER_PRICE = 1000  # unserved load outweighs any trade by this factor


class Bill(NamedTuple):
    totals: Totals
    fixed_cost: float

    @property
    def income(self) -> float:
        t = self.totals
        return t.export_income + t.premium_income - t.import_cost - t.demand_cost - self.fixed_cost


def connection(grid: Grid, load: Load | None, inputs: Inputs) -> Site:
    """The site before any generation."""
    site: Site = inputs.remember((grid, load), lambda: _connection(grid, load, inputs))
    return site


def _connection(grid: Grid, load: Load | None, inputs: Inputs) -> Site:
    clock = inputs.clock
    sell = price_series(grid.sell_price or 0.0, inputs)
    buy = sell if grid.buy_price is None else price_series(grid.buy_price, inputs)
    dearest = max(np.abs(buy).max(), np.abs(sell).max(), 1.0) + grid.demand_charge_per_mw_month / clock.step_h
    return Site(
        generation_mw=inputs.zeros,
        load_mw=inputs.series[load.profile] if load else inputs.zeros,
        buy_price=buy,
        sell_price=sell,
        premium=inputs.zeros,
        hour=clock.hour,
        day_starts=clock.day_starts,
        month=clock.month,
        step_h=clock.step_h,
        export_limit_mw=np.inf if grid.export_limit_mw is None else grid.export_limit_mw,
        import_limit_mw=np.inf if grid.import_limit_mw is None else grid.import_limit_mw,
        demand_charge=grid.demand_charge_per_mw_month,
        unserved_penalty=float(_PENALTY_OVER_PRICE * dearest),
        must_run=grid.must_run,
        grid_charging=True,
        known_steps=len(clock),
    )


def generation_mw(generation: Mapping[str, Generator], inputs: Inputs, *, added: bool = True) -> Floats:
    total = inputs.zeros
    for generator in generation.values():
        output = inputs.series[generator.profile] * (generator.existing_mw + added * generator.added_mw)
        total = output if total is inputs.zeros else total + output
    return total


def fixed_cost(grid: Grid, inputs: Inputs) -> float:
    return grid.fixed_charge_per_month * inputs.clock.months + grid.fixed_charge_per_day * inputs.clock.days


def settle(site: Site, storage_mw: Floats) -> tuple[Totals, Floats]:
    """The totals and each step's grid flow."""
    grid_mw = np.empty(len(storage_mw))
    return Totals(*settle_span(site, storage_mw, grid_mw)), grid_mw
