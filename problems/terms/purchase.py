"""What generators, gensets and stores have in common as things that are bought."""

from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Self

import numpy as np
from pydantic import AfterValidator, model_validator

from kernels.state import TABLE_POINTS
from problems.base.errors import KeyProblem
from problems.base.schema import Amount, Section, derived, later_key
from problems.base.words import number_text
from problems.terms.finance import AnyDepreciation, Grant, TaxCredit

Points = tuple[tuple[float, float], ...]


def _dearer_in_all(points: Points) -> Points:
    if not 1 <= len(points) <= TABLE_POINTS or any(a[0] >= b[0] for a, b in pairwise(points)):
        raise ValueError(f"must be 1 to {TABLE_POINTS} points [size, price per unit] with rising sizes")
    for (size, price), (larger, lower) in pairwise(points):
        if larger * lower < size * price:
            raise ValueError(
                f"makes a size of {number_text(larger)} cost less in total than one of {number_text(size)}"
            )
    return points


CapexCurve = Annotated[tuple[tuple[Amount, Amount], ...], AfterValidator(_dearer_in_all)]


def unit_price(curve: Points | None, size: float, otherwise: float) -> float:
    """Linear between the curve's points, and level beyond them."""
    return float(np.interp(size, *np.transpose(curve))) if curve else otherwise


class Purchase(Section):
    grant: Grant | None = later_key(None, "A grant for this asset alone, in place of that under `[finance]`.")
    tax_credit: TaxCredit | None = later_key(
        None, "A tax credit for this asset alone, in place of that under `[finance]`."
    )
    depreciation: AnyDepreciation | None = later_key(
        None, "The depreciation of this asset alone, in place of that under `[finance]`."
    )

    @derived
    def has_own_terms(self) -> bool:
        return bool(self.grant or self.tax_credit or self.depreciation)


class ByTheMw(Purchase):
    """A generator or a genset. Each declares these keys itself, since their order is part of a study's identity."""

    if TYPE_CHECKING:
        existing_mw: float
        added_mw: float
        capex_per_mw: float
        capex_fixed: float
        opex_per_mw_year: float
        opex_per_year: float
        capex_curve: Points | None

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        if self.capex_curve and self.capex_per_mw:
            raise KeyProblem("capex_curve", "says the same as capex_per_mw; keep one of the two")
        return self

    @property
    def price_per_mw(self) -> float:
        return unit_price(self.capex_curve, self.added_mw, self.capex_per_mw)

    @property
    def further_capex(self) -> float:
        """Besides that of `added_mw`."""
        return 0.0

    @derived
    def capex(self) -> float:
        return (self.added_mw * self.price_per_mw + self.capex_fixed if self.added_mw else 0.0) + self.further_capex

    @derived
    def opex(self) -> float:
        return self.added_mw * self.opex_per_mw_year + self.opex_per_year if self.added_mw else 0.0
