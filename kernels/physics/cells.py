"""How a day ages LFP and NMC cells, after doi:10.1016/j.est.2023.109042 with the values of NREL's BLAST-Lite.

    health = 1 − A^z − B^w        each day:  A += k_cal^(1/z)·Δt,  B += k_cyc^(1/w)·ΔN

`k_cal` follows the anode's potential U and the temperature T in kelvin, and is averaged over the day. `k_cyc` follows
the day's depth of discharge D, its mean C-rate C and T. `N` counts full cycles of the new capacity.

The LFP cells are prismatic ones of 250 Ah, and the NMC cells are pouch cells of 50 Ah. Both were tested from 10 to
45 °C, at depths of 0.8 to 1. The LFP cells were charged at up to 0.65 C and discharged at up to 1 C. The NMC cells ran
at up to 1.75 C either way. A result gets a note when more than 5 % of a store's use in the first year lies outside that
range.

This is the health after 5, 10 and 20 years at 25 °C. A cycle runs between SOC 0.05 and 0.95.

| Cell | Idle at SOC 0.5 | One cycle a day | Two cycles a day |
|---|---|---|---|
| LFP | 0.974, 0.963, 0.947 | 0.930, 0.886, 0.814 | 0.880, 0.804, 0.689 |
| NMC | 0.916, 0.863, 0.776 | 0.865, 0.796, 0.692 | 0.831, 0.751, 0.633 |
"""

from typing import NamedTuple

import numpy as np

from kernels.runtime.jit import clip, inline, subroutine
from kernels.state import LFP, Floats

_LFP_Z, _LFP_W, _NMC_Z, _NMC_W = 0.526, 0.828, 0.708, 0.467
_NMC_KELVIN, _NMC_DAYS, _NMC_CYCLES = 308.15, 1e4, 1e5  # the units of that fit
_INTERVALS = 2048  # of SOC, between which the potential is interpolated


def _anode_volts(soc: Floats) -> Floats:
    x = 0.0085 + 0.7715 * soc
    steps = ((0.044, 0.1958, 0.1088), (0.1978, 1.0571, 0.0854), (0.6875, -0.0117, 0.0529), (0.0175, 0.5692, 0.0875))
    falls = sum(height * np.tanh((x - middle) / width) for height, middle, width in steps)
    return np.asarray(0.6379 + 0.5416 * np.exp(-305.5309 * x) - falls)


_VOLTS = _anode_volts(np.arange(_INTERVALS + 2) / _INTERVALS)
_NMC_ROOTS = np.cbrt(_VOLTS / 0.123)


class Use(NamedTuple):
    """A day's cycling."""

    cycles: float
    depth: float
    c_rate: float
    kelvin: float


@inline
def _at_soc(table: Floats, soc: float) -> float:
    place = clip(soc, 0.0, 1.0) * _INTERVALS
    below = np.uintp(place)
    return float(table[below] + (place - below) * (table[below + np.uintp(1)] - table[below]))


@inline
def _calendar_rate(cell: int, soc: float, kelvin: float) -> float:
    if cell == LFP:
        return float(83_700.0 * np.exp(-(5210.0 + 3560.0 * _at_soc(_VOLTS, soc)) / kelvin))
    return float(36.2 * np.exp(-4.4 * _at_soc(_NMC_ROOTS, soc) * (_NMC_KELVIN / kelvin) ** 3))


@subroutine
def calendar_stress(cell: int, start_soc: float, soc: Floats, kelvin: Floats, step_h: float) -> float:
    """What the steps add to A. `kelvin` holds a value for each step, or one for all."""
    before = rate = _calendar_rate(cell, start_soc, kelvin[0])
    total, rated_soc = 0.0, start_soc
    for i in range(len(soc)):
        if soc[i] != rated_soc or len(kelvin) > 1:  # a resting store spares the exponential
            rate, rated_soc = _calendar_rate(cell, soc[i], kelvin[i if len(kelvin) > 1 else 0]), soc[i]
        total, before = total + 0.5 * (before + rate), rate
    mean, days = total / len(soc), len(soc) * step_h / 24.0
    return float(mean ** (1 / _LFP_Z) * days if cell == LFP else mean ** (1 / _NMC_Z) * days / _NMC_DAYS)


@subroutine
def cycle_stress(cell: int, use: Use) -> float:
    """What a day adds to B."""
    if cell == LFP:
        rate = (4.38e-8 + 1.55e-8 * use.depth + 1.68e-7 * use.c_rate) * np.exp(2190.0 / use.kelvin)
        return float(rate ** (1 / _LFP_W) * use.cycles)
    rate = 0.844 * (use.depth**2 * (use.kelvin / _NMC_KELVIN) ** 3 * np.sqrt(use.c_rate)) ** 0.458
    return float(rate ** (1 / _NMC_W) * use.cycles / _NMC_CYCLES)


@inline
def cell_health(cell: int, calendar: float, cycling: float) -> float:
    z, w = (_LFP_Z, _LFP_W) if cell == LFP else (_NMC_Z, _NMC_W)
    return float(1.0 - calendar**z - cycling**w)
