"""Rate of return and payback of yearly flows that start in year 0.

The IRR is a rate at which the NPV changes sign. If there are several, a note lists them all. A design that loses money
never gets a positive IRR. A design without an IRR gets a note with the reason, and stays off any front that has the IRR
as an objective.
"""

from typing import NamedTuple

import numpy as np

from kernels.accounting.irr import rates_of_return
from kernels.state import Floats
from problems.base.words import percent_text

NPV_ROUNDING = 1e-6  # an NPV below this is nothing


class Return(NamedTuple):
    rate: float | None
    note: str | None = None


def rate_of_return(flows: Floats, name: str = "IRR") -> Return:
    """The first root met from 0 %: upwards if the flows add up to a gain, downwards if to a loss."""
    values = flows.tolist()
    first = next(filter(None, values), 0.0)
    if first >= 0:
        return Return(None, f"no {name}: nothing is invested")
    rates = rates_of_return(flows).tolist()
    if len(rates) == 1:
        return Return(rates[0])
    if not rates:
        return Return(None, f"no {name}: the NPV is {'positive' if sum(values) > 0 else 'negative'} at every rate")
    listed = ", ".join(percent_text(rate, 2) for rate in rates)
    side = [rate for rate in rates if rate >= 0][:1] if sum(values) > 0 else [rate for rate in rates if rate <= 0][-1:]
    if not side:
        return Return(None, f"no {name}: the flows add up to a loss, although the NPV is zero at {listed}")
    return Return(side[0], f"several {name}s: {listed}")


def payback_years(flows: Floats) -> float | None:
    """When the running sum turns positive for good, with each year's flow spread over that year."""
    total = flows.cumsum()
    short = np.nonzero(total < 0)[0]
    if not len(short):
        return 0.0 if flows.any() else None
    last = int(short[-1])
    return None if last + 1 == len(flows) else float(last - total[last] / flows[last + 1])
