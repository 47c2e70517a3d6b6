"""Gensets over the project's life: their use in each year, and their replacement by running hours.

A genset is bought again, at its `capex_per_mw`, in each year in which it passes another `life_h` of running. The hours
of an existing genset count from the start of the project. The cash flow holds these purchases less those that the
baseline would make.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kernels.state import Floats
from problems.design import Design
from problems.operation.earnings import Earnings
from problems.operation.gensets import SetUse

OF_DESIGN, OF_BASELINE = range(2)
NO_USE = np.zeros((2, 0, len(SetUse._fields), 0))


class SetRenewal(NamedTuple):
    genset: str
    year: int
    power_mw: float  # negative for one that the baseline would have paid for
    price_per_mw: float


def by_year(set_use: Floats, side: int, k: int, name: str) -> Floats:
    """A field of `SetUse` for set `k`. `set_use` goes by side, set, field and year."""
    return np.asarray(set_use[side, k, SetUse._fields.index(name)])


def set_renewals(design: Design, set_use: Floats) -> Iterator[SetRenewal]:
    """A set is bought anew in the year in which it passes each `life_h`. Hours left at the end earn nothing."""
    for k, (name, genset) in enumerate(design.gensets.items() if set_use.size else ()):
        for side, added in ((OF_DESIGN, True), (OF_BASELINE, False)) if genset.life_h else ():
            worn_out = np.maximum(np.ceil(by_year(set_use, side, k, "hours").cumsum() / genset.life_h - 1e-9) - 1, 0)
            power_mw = genset.rating_mw(added=added) * (1 if added else -1)
            price = genset.replacement_per_mw(added=added)
            for year, count in enumerate(np.diff(worn_out, prepend=0.0).tolist(), 1):
                if count:
                    yield SetRenewal(name, year, count * power_mw, price)


def with_set_costs(design: Design, earnings: Earnings, set_use: Floats) -> Earnings:
    net, of_baseline = np.zeros((2, len(earnings.income)))
    for _, year, power_mw, price_per_mw in set_renewals(design, set_use):
        net[year - 1] += power_mw * price_per_mw
        of_baseline[year - 1] += max(-power_mw, 0.0) * price_per_mw
    return earnings._replace(genset_replacement=net, baseline_replacement=of_baseline)
