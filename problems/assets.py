"""The connection, the load and the generators."""

from typing import Annotated

from pydantic import Field

from problems.schema import Amount, Fraction, Rate, Section, Series, Switch, key
from problems.tariffs import Price


class Grid(Section):
    sell_price: Price | None = key(None, "What exports earn: a number per MWh, a series or a tariff. Without it, 0.")
    buy_price: Price | None = key(None, "What imports cost. Without it, `sell_price`.")
    export_limit_mw: Amount | None = key(None, "The most that may be exported.")
    import_limit_mw: Amount | None = key(None, "The most that may be imported.")
    export_fee_per_mwh: Amount = key(0.0, "A grid fee that is taken off `sell_price`.")
    import_fee_per_mwh: Amount = key(0.0, "A grid fee that is added to `buy_price`.")
    demand_charge_per_mw_month: Amount = key(0.0, "Charged on each calendar month's highest import in one step.")
    fixed_charge_per_month: Amount = key(0.0, "A standing charge.")
    fixed_charge_per_day: Amount = key(0.0, "A standing charge.")
    must_run: Switch = key(False, "Curtail only at the export limit, never for a negative price.")


class Load(Section):
    profile: Series = key(..., "The power drawn.")
    growth_per_year: Rate = key(0.0, "Compounds from year 2.")
    unserved_cost_per_mwh: Amount = key(0.0, "What load that cannot be supplied costs in the cash flow.")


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
