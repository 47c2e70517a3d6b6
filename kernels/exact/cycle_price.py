"""The cycle price: a cost on each discharged MWh, at which a plan just keeps a limit on cycles.

It is the limit's Lagrange multiplier, and lies where the best plan with too much discharge and the best with too little
earn the same. A mix of those two meets the limit.
"""

from typing import NamedTuple

import numpy as np

from kernels.exact.exact_dispatch import WINDOW_PENALTY, penalty_scale
from kernels.physics.storage_step import power_for, soc_drawn
from kernels.runtime.jit import inline, least, most, short_kernel, subroutine
from kernels.state import Floats, Site, Store

MOST_PRICES = 60
_MOST_AHEAD = 3.0
_ROUNDING = 1e-12


class Pace(NamedTuple):
    """How a strategy that sees a day or two spends a year's cycles: their price rises as it gets ahead of a plan."""

    cycle_price: float  # at which that plan just keeps the limit
    price: float  # what it rises by where the plan still needs twice what is left
    planned_mwh: Floats  # what the plan discharges from each day on; empty where cycles accrue by the day instead


NO_PACE = Pace(0.0, 0.0, np.zeros(0))


@short_kernel
def cycle_price_on(pace: Pace, day: int, allowance_mwh: float) -> float:
    if not len(pace.planned_mwh) or allowance_mwh <= 0.0:
        return 0.0
    return most(pace.cycle_price + pace.price * (least(pace.planned_mwh[day] / allowance_mwh, _MOST_AHEAD) - 1.0), 0.0)


class Priced(NamedTuple):
    """The best plan under a cycle price."""

    cycle_price: float
    cash: float  # before the cycle price
    discharged_mwh: float


@inline
def forbidding_price(site: Site) -> float:
    return 2.0 * WINDOW_PENALTY * penalty_scale(site)


@inline
def break_even_price(much: Priced, little: Priced) -> float:
    return (much.cash - little.cash) / (much.discharged_mwh - little.discharged_mwh)


@inline
def next_price(much: Priced, little: Priced) -> float:
    cycle_price = break_even_price(much, little)
    return (
        cycle_price
        if much.cycle_price < cycle_price < little.cycle_price
        else 0.5 * (much.cycle_price + little.cycle_price)
    )


@inline
def is_settled(much: Priced, little: Priced, trial: Priced) -> bool:
    """Whether the trial beats neither of the two at its cycle price."""
    gain = trial.cash - much.cash - trial.cycle_price * (trial.discharged_mwh - much.discharged_mwh)
    is_level = trial.cycle_price == break_even_price(much, little) and gain <= _ROUNDING * abs(trial.cash)
    return is_level or little.cycle_price - much.cycle_price <= 1e3 * _ROUNDING * little.cycle_price


@inline
def share_of_much(much: Priced, little: Priced, allowed_mwh: float) -> float:
    excess_mwh = much.discharged_mwh - little.discharged_mwh
    return most(allowed_mwh - little.discharged_mwh, 0.0) / excess_mwh if excess_mwh > 0.0 else 0.0


@subroutine
def mix(store: Store, share: float, power_mw: Floats, other_mw: Floats) -> None:
    """Keep `share` of the SOC that `power_mw` draws in each step, and take the rest from the other plan."""
    for t in range(len(power_mw)):
        power_mw[t] = power_for(
            store, share * soc_drawn(store, power_mw[t]) + (1.0 - share) * soc_drawn(store, other_mw[t])
        )
