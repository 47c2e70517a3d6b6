"""A genset, as it stands and as it is bought."""

from typing import Annotated, Any

from pydantic import Field

from problems.base.schema import Amount, Fraction, Positive, key
from problems.terms.purchase import ByTheMw, CapexCurve, unit_price

MOST_GENSETS = 6  # each combination of them is tried
DIESEL_CO2_KG_PER_L = 2.68


class Genset(ByTheMw):
    existing_mw: Amount = key(0.0, "The rating that is already installed. It is part of the baseline.")
    added_mw: Amount = key(0.0, "The rating that is bought. With `existing_mw`, the two run as one larger set.")
    fuel_l_per_mwh: Positive = key(..., "Fuel for each MWh of output: the slope of the fuel curve.")
    no_load_fuel_l_per_mwh: Amount = key(0.0, "Fuel for each MW of rating and hour of running: the curve's intercept.")
    fuel_price_per_l: Amount = key(..., "Delivered to the site. It rises with `finance.price_escalation`.")
    min_load: Fraction = key(0.0, "The least output while it runs, as a share of its rating.")
    min_run_h: Annotated[Amount, Field(le=168)] = key(0.0, "Once started, it runs at least this long.")
    run_cost_per_mwh: Amount = key(0.0, "Maintenance for each MW of rating and hour of running.")
    start_cost: Amount = key(0.0, "What each start costs.")
    life_h: Annotated[Positive, Field(ge=1)] | None = key(
        None,
        "The running hours after which it is replaced, at its capex per MW. They count from the project's start.",
    )
    co2_kg_per_l: Amount = key(DIESEL_CO2_KG_PER_L, "What its fuel emits. The default is that of diesel.")
    capex_per_mw: Amount = key(0.0, "Investment for each added MW, and for each MW that is replaced.")
    capex_fixed: Amount = key(0.0, "Investment that is due if anything is added.")
    opex_per_mw_year: Amount = key(0.0, "O&M for each added MW, whether it runs or not.")
    opex_per_year: Amount = key(0.0, "O&M that is due if anything is added.")
    capex_curve: CapexCurve | None = key(None, "`[MW, price per MW]` points, in place of `capex_per_mw`.")

    def rating_mw(self, *, added: bool = True) -> float:
        """Without `added`, the baseline's."""
        return self.existing_mw + added * self.added_mw

    def fuel_l(self, energy_mwh: Any, hours: Any, *, added: bool = True) -> Any:
        """For numbers or for arrays."""
        return self.no_load_fuel_l_per_mwh * self.rating_mw(added=added) * hours + self.fuel_l_per_mwh * energy_mwh

    def replacement_per_mw(self, *, added: bool = True) -> float:
        return unit_price(self.capex_curve, self.rating_mw(added=added), self.capex_per_mw)
