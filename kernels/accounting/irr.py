"""Internal rates of return."""

import numpy as np

from kernels.runtime.jit import short_kernel, subroutine
from kernels.state import Floats

WIDEST_GROWTH = 9.0  # log(1 + rate) is sought between minus and plus this: from -99.99 % to 810,000 %
PROBES = 400  # on each side of 0 %, dense near it
_LOGS = WIDEST_GROWTH * np.linspace(0, 1, PROBES + 1) ** 3
_FACTORS = np.exp(-_LOGS)


@subroutine
def _present_value(flows: Floats, log_growth: float) -> float:
    """NPV times a positive factor that keeps the powers below 1."""
    factor, total = np.exp(-abs(log_growth)), 0.0
    for i in range(len(flows)):
        total = total * factor + flows[i if log_growth < 0.0 else len(flows) - 1 - i]
    return total


@subroutine
def _root(flows: Floats, low: float, high: float) -> float:
    positive = _present_value(flows, low) > 0.0
    for _ in range(48):
        middle = 0.5 * (low + high)
        if (_present_value(flows, middle) > 0.0) == positive:
            low = middle
        else:
            high = middle
    return float(np.expm1(0.5 * (low + high)))


@short_kernel
def rates_of_return(flows: Floats) -> Floats:
    """Every rate r, in rising order, at which the NPV of yearly `flows` changes sign.

        NPV(r) = Σ flows[t] / (1 + r)^t

    The NPV is probed on a grid of ln(1 + r), and each change of sign is then found by bisection.
    """
    changes, last, count = 0, 0.0, len(flows)
    for flow in flows:
        changes += flow * last < 0.0
        last = flow if flow else last
    below, above = np.zeros(PROBES + 1), np.zeros(PROBES + 1)  # `_present_value` at each probe, all at once
    for i in range(count):
        early, late = flows[i], flows[count - 1 - i]
        for j in range(PROBES + 1):
            below[j] = below[j] * _FACTORS[j] + early
            above[j] = above[j] * _FACTORS[j] + late
    rates, found = np.empty(changes), 0  # Descartes: no more roots than changes of sign
    low, positive = -WIDEST_GROWTH, below[PROBES] > 0.0
    for j in range(1 - PROBES, PROBES + 1):
        high, value = (-_LOGS[-j], below[-j]) if j < 0 else (_LOGS[j], above[j])
        if found < changes and (value > 0.0) != positive:
            rates[found], found, positive = _root(flows, low, high), found + 1, not positive
        low = high
    return rates[:found]
