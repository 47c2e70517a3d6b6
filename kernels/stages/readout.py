"""From a programme's solution to what a store does."""

from kernels.runtime.jit import inline, kernel
from kernels.state import Floats

_DUST = 1e-3  # a share of the rating below which no reserve is sold
_NOISE = 1e-9  # of the rating


@inline
def net_power(charge_mw: float, discharge_mw: float, round_trip: float, rating_mw: float) -> float:
    """The power in one direction that changes the stored energy as a solution's two flows do."""
    power_mw = discharge_mw - charge_mw * round_trip
    power_mw = power_mw if power_mw > 0.0 else power_mw / round_trip
    return power_mw if abs(power_mw) > _NOISE * rating_mw else 0.0


@kernel
def net_powers(charge_mw: Floats, discharge_mw: Floats, round_trip: float, rating_mw: float, power_mw: Floats) -> None:
    for t in range(len(power_mw)):
        power_mw[t] = net_power(charge_mw[t], discharge_mw[t], round_trip, rating_mw)


@kernel
def tidy_reserves(held_mw: Floats, rating_mw: float) -> None:
    """Take off a solution's rounding, so that the store can hold all that is left."""
    for t in range(len(held_mw)):
        held_mw[t] = held_mw[t] * (1.0 - _NOISE) if held_mw[t] > _DUST * rating_mw else 0.0
