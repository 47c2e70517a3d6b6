"""Outages of the grid, which come without warning."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from problems.base.errors import KeyProblem
from problems.base.schema import Amount, Fraction, Positive, Section, key
from problems.base.words import counted, number_text


class Outages(Section):
    hours: Annotated[Positive, Field(le=720)] = key(
        ..., "How long an outage the site should survive. `survival_share` is for outages of this length."
    )
    critical_share: Annotated[Fraction, Field(gt=0)] = key(1.0, "The part of the load that is supplied in an outage.")
    fuel_l: Amount | None = key(
        None, "What the gensets' tank holds as an outage starts. Without it, they never run out of fuel."
    )
    per_year: Amount = key(0.0, "How many outages of that length a year has.")
    cost_per_mwh: Amount = key(
        0.0, "The cost in the cash flow of each MWh of critical load that is not supplied in an outage."
    )

    @model_validator(mode="after")
    def _priced_in_full(self) -> Self:
        if self.cost_per_mwh and "per_year" not in self.model_fields_set:
            raise KeyProblem("cost_per_mwh", "has no effect without per_year, the number of outages in a year")
        if self.per_year * self.hours > 8760:
            raise KeyProblem(
                "per_year",
                f"{counted(self.per_year, 'outage')} of {number_text(self.hours)} h would take more than a year",
            )
        return self

    @property
    def cost_per_year_and_mwh(self) -> float:
        """For each MWh that fails in one outage."""
        return self.per_year * self.cost_per_mwh
