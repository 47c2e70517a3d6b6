"""What generators and stores have in common as things that are bought."""

from itertools import pairwise
from typing import Annotated

import numpy as np
from pydantic import AfterValidator

from kernels.state import TABLE_POINTS
from problems.base.schema import Amount, Section, derived, later_key
from problems.terms.finance import AnyDepreciation, Grant, TaxCredit

Points = tuple[tuple[float, float], ...]


def _dearer_in_all(points: Points) -> Points:
    if not 1 <= len(points) <= TABLE_POINTS or any(a[0] >= b[0] for a, b in pairwise(points)):
        raise ValueError(f"must be 1 to {TABLE_POINTS} points [size, price per unit] with rising sizes")
    for (size, price), (larger, lower) in pairwise(points):
        if larger * lower < size * price:
            raise ValueError(f"makes a size of {larger:g} cost less in all than one of {size:g}")
    return points


CapexCurve = Annotated[tuple[tuple[Amount, Amount], ...], AfterValidator(_dearer_in_all)]


def unit_price(curve: Points | None, size: float, otherwise: float) -> float:
    """Linear between the curve's points, and level beyond them."""
    return float(np.interp(size, *np.transpose(curve))) if curve else otherwise


class Purchase(Section):
    grant: Grant | None = later_key(None, "For this asset alone, in place of that under `[finance]`.")
    tax_credit: TaxCredit | None = later_key(None, "The same.")
    depreciation: AnyDepreciation | None = later_key(None, "The same.")

    @derived
    def has_own_terms(self) -> bool:
        return bool(self.grant or self.tax_credit or self.depreciation)
