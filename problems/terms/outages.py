"""Outages of the grid, which come without warning."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from problems.base.errors import KeyProblem
from problems.base.schema import Amount, Fraction, Positive, Section, key


class Outages(Section):
    hours: Annotated[Positive, Field(le=720)] = key(..., "How long the site should last. `survival_share` is for this.")
    critical_share: Annotated[Fraction, Field(gt=0)] = key(1.0, "The part of the load that is supplied in an outage.")
    fuel_l: Amount | None = key(None, "What the gensets' tank holds as an outage starts. Without it, fuel never ends.")
    per_year: Amount = key(0.0, "How many outages of that length a year has.")
    cost_per_mwh: Amount = key(0.0, "What critical load that fails in them costs in the cash flow.")

    @model_validator(mode="after")
    def _priced_in_full(self) -> Self:
        if self.cost_per_mwh and "per_year" not in self.model_fields_set:
            raise KeyProblem("cost_per_mwh", "has no effect without per_year, the number of outages in a year")
        if self.per_year * self.hours > 8760:
            raise KeyProblem("per_year", f"{self.per_year:g} outages of {self.hours:g} h take more than a year")
        return self

    @property
    def cost_per_year_and_mwh(self) -> float:
        """For each MWh that fails in one outage."""
        return self.per_year * self.cost_per_mwh
