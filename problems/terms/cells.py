"""How a store's cells wear, and how they are replaced or added to."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from kernels.state import HEALTH_YEARS
from problems.base.errors import KeyProblem
from problems.base.schema import Amount, Count, Efficiency, Fraction, NumberOrSeries, Positive, Section, key, later_key
from problems.base.words import number_text

CELSIUS = (-60.0, 80.0)


class Replacement(Section):
    year: (
        Annotated[tuple[Count, ...], BeforeValidator(lambda value: value if isinstance(value, list) else [value])]
        | None
    ) = key(None, "A year of operation from 2 on, or a list. The new cells come at its start.")
    health: Annotated[Fraction, Field(gt=0, lt=1)] | None = key(
        None, "In place of `year`: replace the cells whenever capacity falls below this share of the nominal."
    )
    share: Annotated[Fraction, Field(ge=0.05)] = key(1.0, "The part of the cells that is replaced, oldest first.")
    cost_per_mwh: Amount = key(0.0, "For each MWh replaced, in the first year's money.")
    cost_per_mw: Amount = key(0.0, "For each MW, in proportion to the part replaced.")

    @model_validator(mode="after")
    def _when(self) -> Self:
        if (self.year is None) == (self.health is None):
            raise ValueError("give either year or health")
        if 1 in self.years or len(set(self.years)) < len(self.years):
            raise KeyProblem("year", "must be 2 or later, and must not name a year twice")
        return self

    @property
    def years(self) -> tuple[int, ...]:
        return self.year or ()


class Augmentation(Section):
    year: Annotated[Count, Field(ge=2)] | None = key(None, "The year of operation at whose start cells are added.")
    share: Annotated[Fraction, Field(gt=0)] | None = key(
        None,
        "How much is added, as a share of `energy_mwh`. With `health`, it is the smallest addition. "
        "The power rating does not change.",
    )
    cost_per_mwh: Amount = key(..., "The price of each added MWh, in the first year's money.")
    health: Annotated[Fraction, Field(gt=0)] | None = later_key(
        None,
        "In place of `year`: from year 2 on, add enough cells each year to end it with this share of `energy_mwh`.",
    )

    @model_validator(mode="after")
    def _when(self) -> Self:
        if (self.year is None) == (self.health is None):
            raise ValueError("give either year or health")
        if self.year and self.share is None:
            raise KeyProblem("share", "is required")
        return self


class Ageing(Section):
    calendar_rate: Annotated[Amount, Field(le=1000)] = key(
        0.00266, "The factor `a` of the calendar model, per √day; 0 turns that off."
    )
    temperature_c: NumberOrSeries = key(23.0, "The cells' temperature: a number or a series.")
    loss_per_cycle: Annotated[Fraction, Field(le=0.01)] = key(
        0.0, "Share of capacity lost in a cycle; 20 % in 5,000 cycles is 0.00004."
    )
    cell: Literal["lfp", "nmc"] | None = later_key(None, "A published cell model, in place of the two rates above.")
    health_by_year: Annotated[tuple[Efficiency, ...], Field(min_length=1, max_length=HEALTH_YEARS)] | None = later_key(
        None,
        "In place of `cell`: the maker's table of health at each year's end. "
        "After it ends, its last yearly loss continues.",
    )

    @model_validator(mode="after")
    def _one_model(self) -> Self:
        if self.cell and self.health_by_year:
            raise ValueError("give either cell or health_by_year")
        unused = ("calendar_rate", "loss_per_cycle", *(["temperature_c"] if self.health_by_year else []))
        for name in unused if self.cell or self.health_by_year else ():
            if getattr(self, name) != type(self).model_fields[name].default:
                raise KeyProblem(name, f"has no effect together with {'cell' if self.cell else 'health_by_year'}")
        if any(later > earlier for earlier, later in pairwise(self.health_by_year or ())):
            raise KeyProblem("health_by_year", "must not rise; cells that are added go under augmentation")
        return self

    @property
    def ignores_cycles(self) -> bool:
        return not (self.cell or self.health_by_year or self.loss_per_cycle)

    @model_validator(mode="after")
    def _in_celsius(self) -> Self:
        if isinstance(self.temperature_c, float) and not CELSIUS[0] <= self.temperature_c <= CELSIUS[1]:
            raise KeyProblem(
                "temperature_c", f"{number_text(self.temperature_c)} is not a plausible cell temperature in °C"
            )
        return self


class Wear(Section):
    cycles: Positive = key(..., "Cycles through the SOC window that the cells last.")
    block_cost: Amount | None = key(None, "What new cells cost for the whole store.")
    block_cost_per_mwh: Amount | None = key(None, "The same for each MWh; use this where the size is free.")

    @model_validator(mode="after")
    def _one_cost(self) -> Self:
        if (self.block_cost is None) == (self.block_cost_per_mwh is None):
            raise ValueError("give either block_cost or block_cost_per_mwh")
        return self
