"""The cash flow of an investment against the baseline, and the figures that follow from it."""

from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from kernels.rates import rates_of_return
from kernels.state import Floats
from problems.schema import Amount, Count, Rate, Section, Switch, key


class Finance(Section):
    years: Annotated[Count, Field(le=100)] = key(..., "Years of operation.")
    discount_rate: Rate = key(..., "For the NPV; nominal.")
    capex_fixed: Amount = key(0.0, "Investment that is due if anything is bought.")
    opex_per_year: Amount = key(0.0, "O&M that is due if anything is bought.")
    scale_to_year: Switch = key(False, "Take data of less than a year to stand for the whole year.")


class Return(NamedTuple):
    rate: float | None
    note: str | None = None


def present_value(flows: Floats, rate: float) -> float:
    return float(flows @ (1 + rate) ** -np.arange(len(flows), dtype=float))


def rate_of_return(flows: Floats) -> Return:
    """The first root met from 0 %: upwards if the flows add up to a gain, downwards if to a loss."""
    rates = rates_of_return(flows)
    if not len(rates):
        if not flows.any():
            return Return(None, "no IRR: nothing is invested")
        return Return(None, f"no IRR: the NPV is {'positive' if flows.sum() > 0 else 'negative'} at every rate")
    if flows[np.argmax(flows != 0)] > 0:
        return Return(None, "no IRR: the cash flow starts with a gain, so nothing is invested")
    if len(rates) == 1:
        return Return(float(rates[0]))
    listed = ", ".join(f"{rate:.2%}" for rate in rates)
    side = rates[rates >= 0][:1] if flows.sum() > 0 else rates[rates <= 0][-1:]
    if not len(side):
        return Return(None, f"no IRR: the flows add up to a loss, although the NPV is zero at {listed}")
    return Return(float(side[0]), f"several IRRs: {listed}")


def payback_years(flows: Floats) -> float | None:
    """When the running sum turns positive for good, with each year's flow spread over that year."""
    total = np.cumsum(flows)
    short = np.flatnonzero(total < 0)
    if not len(short):
        return 0.0 if flows.any() else None
    last = short[-1]
    return None if last + 1 == len(flows) else float(last - total[last] / flows[last + 1])
