"""Internal rates of return."""

import numpy as np

from kernels.jit import kernel, part
from kernels.state import Floats

_REACH = 9.0  # log(1 + rate) is sought between minus and plus this: from -99.99 % to 810,000 %
_PROBES = 400  # on each side of 0 %, dense near it


@part
def _present_value(flows: Floats, log_growth: float) -> float:
    """NPV times a positive factor that keeps the powers below 1."""
    factor, total = np.exp(-abs(log_growth)), 0.0
    for i in range(len(flows)):
        total = total * factor + flows[i if log_growth < 0.0 else len(flows) - 1 - i]
    return total


@part
def _root(flows: Floats, low: float, high: float) -> float:
    positive = _present_value(flows, low) > 0.0
    for _ in range(56):
        middle = 0.5 * (low + high)
        if (_present_value(flows, middle) > 0.0) == positive:
            low = middle
        else:
            high = middle
    return float(np.expm1(0.5 * (low + high)))


@kernel
def rates_of_return(flows: Floats) -> Floats:
    """Every rate, in rising order, at which the NPV of yearly `flows` changes sign."""
    changes, last = 0, 0.0
    for flow in flows:
        changes += flow * last < 0.0
        last = flow if flow else last
    probes = _PROBES if changes > 1 else 1  # Descartes: one change of sign is one root
    rates, found = np.empty(changes), 0
    low = -_REACH
    positive = _present_value(flows, low) > 0.0
    for i in range(1 - probes, probes + 1):
        high = _REACH * (i / probes) ** 3
        if found < changes and (_present_value(flows, high) > 0.0) != positive:
            rates[found], found, positive = _root(flows, low, high), found + 1, not positive
        low = high
    return rates[:found]
