"""Stage 1: how many supercapacitor units satisfy both the owner and the grid.

A filter gives the wished PV output: a running median, a moving average, or the Daubechies-4 wavelet approximation
nearest to the cut-off. A whole number of units follows the difference, within their power and SOC limits. They start
from the middle of their window, and return to it evenly after each day's last command.

`high_frequency_ratio` measures the swings that remain, as R. Over several days, its numerator and its denominator are
each summed. Two satisfactions follow:

| Satisfaction | Is 1 at | Is 0 at |
|---|---|---|
| The owner's | No units | `max_units`, or else the count that follows the filter in full |
| The grid's | R with that count | R without smoothing |

The count whose lower satisfaction is highest wins. If the steepest ramp then exceeds its limit, units are added until
it does not. If no count meets the limit, the result says so and keeps the first count. A median filter keeps steps in
the output, so it often cannot meet a ramp limit.
"""

import math
from typing import NamedTuple

import numpy as np

from kernels.physics.smoothing import smooth
from kernels.state import Floats
from problems.base.clock import Inputs
from problems.base.compromise import compromise, memberships
from problems.base.errors import InputError
from problems.dispatch.fleet import make_fleet
from problems.two_stage.terms import MOST_UNITS, Smoothing

FILTERS = ("median", "moving_average", "wavelet")


class Smoothed(NamedTuple):
    units: int
    balanced_units: int  # before any were added for the ramp limit
    output_mw: Floats
    filtered_mw: dict[str, Floats]
    curve: dict[str, Floats]  # units, cost, ratio and the two satisfactions, for the counts that were tried
    ramp: float
    ramp_met: bool | None


def can_resolve(terms: Smoothing, step_s: int) -> bool:
    """A period needs more than two steps to be seen at all."""
    return terms.cutoff_minutes * 60 > 2 * step_s


def filtered(pv_mw: Floats, name: str, terms: Smoothing, step_s: int) -> Floats:
    from scipy import ndimage

    window = max(round((terms.window_minutes or terms.cutoff_minutes) * 60 / step_s) // 2 * 2 + 1, 3)
    if name == "median":
        return np.asarray(ndimage.median_filter(pv_mw, window, mode="nearest"))
    if name == "moving_average":
        values = ndimage.uniform_filter1d(pv_mw, window, mode="nearest")
    else:
        import pywt

        nearest = round(math.log2(terms.cutoff_minutes * 60 / step_s / 2))  # each level halves the frequencies
        level = min(max(nearest, 1), pywt.dwt_max_level(len(pv_mw), "db4"))
        coarse, *details = pywt.wavedec(pv_mw, "db4", level=level)
        values = pywt.waverec([coarse, *map(np.zeros_like, details)], "db4")[: len(pv_mw)]
    return np.where(ndimage.maximum_filter1d(pv_mw, window) > 0, np.maximum(values, 0.0), 0.0)  # nights stay dark


def spectrum(power_mw: Floats, step_s: int) -> tuple[Floats, Floats]:
    """Frequencies in Hz, and the amplitudes over the mean term, summed over blocks of 24 h."""
    block = min(86_400 // step_s, len(power_mw))
    amplitude = np.abs(np.fft.rfft(power_mw[: len(power_mw) // block * block].reshape(-1, block))).sum(axis=0)
    mean = amplitude[0] or 1.0  # a median over more than the daylight leaves nothing
    return np.asarray(np.fft.rfftfreq(block, step_s), dtype=float), amplitude / mean


def high_frequency_ratio(power_mw: Floats, terms: Smoothing, step_s: int) -> float:
    """The share of fast swings in an output: R of Xia et al. (2019), Eq. 10.

    R = Σ |X(f)| / |X(0)|  over the frequencies f at or above the cut-off
    """
    frequency_hz, amplitude = spectrum(power_mw, step_s)
    return float(amplitude[frequency_hz * terms.cutoff_minutes * 60 >= 1 - 1e-9].sum())


class Bank:
    """Units that follow the difference between a filter's output and the PV's."""

    def __init__(self, pv_mw: Floats, terms: Smoothing, inputs: Inputs) -> None:
        unit, self.pv_mw, self.clock = terms.unit, pv_mw, inputs.clock
        home = (unit.soc_min + unit.soc_max) / 2 if unit.soc_initial is None else unit.soc_initial
        self.unit = unit.model_copy(update={"soc_initial": home})
        self.stores = make_fleet({"unit": self.unit}, inputs, {}).stores
        self.command_mw = filtered(pv_mw, terms.filter, terms, self.clock.step_s) - pv_mw

    def output_mw(self, units: int) -> Floats:
        if not units:
            return self.pv_mw
        power_mw = np.empty(len(self.pv_mw))
        smooth(self.command_mw / units, self.clock.day_starts, self.stores, power_mw)
        return self.pv_mw + units * power_mw

    def units_to_follow(self) -> float:
        """How many units never meet a limit of power or SOC."""
        unit, command, home = self.unit, self.command_mw, float(self.stores["soc"][0])
        drawn = np.cumsum(command * np.where(command > 0, 1 / unit.discharge_efficiency, unit.charge_efficiency))
        drawn -= np.repeat(np.append(0.0, drawn)[self.clock.day_starts[:-1]], np.diff(self.clock.day_starts))
        drawn *= self.clock.step_h / unit.size_mwh
        sides = (drawn.max(), home - unit.soc_min), (-drawn.min(), unit.soc_max - home)
        for_energy = [swing / room if room else np.inf for swing, room in sides if swing > 0]
        return float(max(np.abs(command).max() / unit.rating_mw, *for_energy, 0))


def size_bank(pv_mw: Floats, rated_mw: float, terms: Smoothing, inputs: Inputs) -> Smoothed:
    step_s = inputs.clock.step_s
    if not can_resolve(terms, step_s):
        raise InputError(
            f"two_stage.smoothing: PV in steps of {step_s / 60:g} minutes "
            f"cannot hold a cut-off period of {terms.cutoff_minutes:g} "
            "minutes, since a period needs more than two steps. "
            f"Give a finer profile, or a cutoff_minutes above {step_s / 30:g}"
        )
    if not pv_mw.any():
        raise InputError("two_stage.smoothing: the generator produces nothing")
    bank = Bank(pv_mw, terms, inputs)
    needed = terms.max_units or bank.units_to_follow()
    if needed > MOST_UNITS:
        raise InputError(
            f"two_stage.smoothing: following the filter takes more than {MOST_UNITS:,} units; "
            "set max_units, or describe a larger unit"
        )
    most, ratios = math.ceil(needed - 1e-9), dict[int, float]()

    def ratio_of(units: int) -> float:
        if units not in ratios:
            ratios[units] = high_frequency_ratio(bank.output_mw(units), terms, step_s)
        return ratios[units]

    ideal, worst = np.array([0.0, min(ratio_of(most), ratio_of(0))]), np.array([most, ratio_of(0)])

    def tried() -> Floats:
        return np.array(sorted(ratios.items()), dtype=float)

    # R need not fall with each unit, so every count is tried until its cost alone satisfies less than the best so far.
    reached = 0.0
    for units in range(most + 1):
        owner, grid = memberships(np.array([[units, ratio_of(units)]]), ideal, worst)[0]
        if owner < reached:
            break
        reached = max(reached, min(owner, grid))
    for units in np.linspace(0, most, 80).round():  # for the plot
        ratio_of(int(units))
    units = balanced = int(tried()[compromise(tried(), ideal, worst), 0])

    def ramp_of(count: int) -> float:
        return float(np.abs(np.diff(bank.output_mw(count))).max()) / rated_mw * 60 / step_s

    limit, ramp_met = terms.ramp_limit_per_minute, None
    if limit is not None:
        enough = next((count for count in range(balanced, most + 1) if ramp_of(count) <= limit), None)
        units, ramp_met = balanced if enough is None else enough, enough is not None
    ratio_of(units)
    counts, satisfaction = tried(), memberships(tried(), ideal, worst)
    costs = np.array([bank_cost(terms, int(count)).capex for count in counts[:, 0]])
    curve = {
        "units": counts[:, 0],
        "capex": costs,
        "ratio": counts[:, 1],
        "owner": satisfaction[:, 0],
        "grid": satisfaction[:, 1],
    }
    outputs = {name: filtered(pv_mw, name, terms, step_s) for name in FILTERS}
    return Smoothed(units, balanced, bank.output_mw(units), outputs, curve, ramp_of(units), ramp_met)


class BankCost(NamedTuple):
    capex: float = 0.0
    opex: float = 0.0  # a year


def bank_cost(terms: Smoothing, units: int) -> BankCost:
    """Fixed costs count once."""
    unit = terms.unit
    bank = unit.model_copy(update={"energy_mwh": unit.size_mwh * units, "power_mw": unit.rating_mw * units})
    return BankCost(bank.capex, bank.opex)
