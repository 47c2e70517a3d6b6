"""A generator, as it stands and as it is bought."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from problems.base.errors import KeyProblem
from problems.base.schema import Amount, Efficiency, Fraction, Series, key, later_key
from problems.terms.purchase import ByTheMw, CapexCurve

_USUAL_EFFICIENCY = 0.96


class Generator(ByTheMw):
    profile: Series = key(..., "Output per unit of rated power.")
    existing_mw: Amount = key(0.0, "The power that is already installed. It is part of the baseline and costs nothing.")
    added_mw: Amount = key(0.0, "What is bought.")
    degradation_per_year: Annotated[Fraction, Field(le=0.1)] = key(
        0.0, "Loss of output, existing and added; compounds from year 2."
    )
    capex_per_mw: Amount = key(0.0, "Investment for each added MW.")
    capex_fixed: Amount = key(0.0, "Investment that is due if anything is added.")
    opex_per_mw_year: Amount = key(0.0, "O&M for each added MW.")
    opex_per_year: Amount = key(0.0, "O&M that is due if anything is added.")
    capex_curve: CapexCurve | None = later_key(None, "`[added MW, price per MW]` points, in place of `capex_per_mw`.")
    inverter_mw: Amount | None = later_key(None, "The inverters' AC rating. With it, the profile is DC output.")
    inverter_efficiency: Annotated[Efficiency, Field(ge=0.5)] = later_key(
        _USUAL_EFFICIENCY, "The inverters' efficiency, in either direction."
    )
    existing_inverter_mw: Amount | None = later_key(
        None, "The inverter rating before the project. Without it, `inverter_mw` if there is `existing_mw`, and else 0."
    )
    inverter_capex_per_mw: Amount = later_key(0.0, "Investment for each MW of inverter beyond the existing one.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name in ("inverter_efficiency", "existing_inverter_mw", "inverter_capex_per_mw"):
            if self.inverter_mw is None and getattr(self, name) != type(self).model_fields[name].default:
                raise KeyProblem(name, "needs inverter_mw")
        return self

    @property
    def former_inverter_mw(self) -> float:
        if self.existing_inverter_mw is not None:
            return self.existing_inverter_mw
        return (self.inverter_mw or 0.0) if self.existing_mw else 0.0

    @property
    def added_inverter_mw(self) -> float:
        return max((self.inverter_mw or 0.0) - self.former_inverter_mw, 0.0)

    @property
    def further_capex(self) -> float:
        return self.added_inverter_mw * self.inverter_capex_per_mw
