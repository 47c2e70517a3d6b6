"""Tax on profit, and the investment credit that is set against it.

Losses are carried forward without a limit in time, or refunded at once. If they are carried forward, so is any credit
that exceeds the tax. With a tax rate of 0, the whole credit is paid in the first year of operation.
"""

from typing import Any

import numpy as np

from kernels.state import Floats
from problems.money.timeline import timeline
from problems.terms.finance import Finance


def taxes(finance: Finance, profit: Floats, credit: Any) -> tuple[Floats, Floats]:
    """The tax due each year, and the credit that is set against it."""
    if finance.tax_losses == "refund" or not finance.tax_rate:
        return finance.tax_rate * profit, credit * timeline(finance).first
    # With losses carried forward, tax has been paid on the highest running sum of profit so far.
    paid = finance.tax_rate * np.maximum.accumulate(np.maximum(profit.cumsum(axis=-1), 0.0), axis=-1)
    tax, credited = paid.copy(), np.minimum(paid, credit)
    tax[..., 1:] -= paid[..., :-1]
    credited[..., 1:] -= credited[..., :-1].copy()
    return tax, credited
