"""A generator, as it stands and as it is bought."""

from typing import Annotated

from pydantic import Field

from problems.base.schema import Amount, Fraction, Section, Series, key


class Generator(Section):
    profile: Series = key(..., "Output per unit of rated power.")
    existing_mw: Amount = key(0.0, "What stands already. It is part of the baseline and costs nothing.")
    added_mw: Amount = key(0.0, "What is bought.")
    degradation_per_year: Annotated[Fraction, Field(le=0.1)] = key(
        0.0, "Loss of output, existing and added; compounds from year 2."
    )
    capex_per_mw: Amount = key(0.0, "Investment for each added MW.")
    capex_fixed: Amount = key(0.0, "Investment that is due if anything is added.")
    opex_per_mw_year: Amount = key(0.0, "O&M for each added MW.")
    opex_per_year: Amount = key(0.0, "O&M that is due if anything is added.")

    @property
    def capex(self) -> float:
        return self.added_mw * self.capex_per_mw + self.capex_fixed if self.added_mw else 0.0

    @property
    def opex(self) -> float:
        return self.added_mw * self.opex_per_mw_year + self.opex_per_year if self.added_mw else 0.0
