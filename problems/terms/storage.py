"""A store as a study describes it.

A store with no energy or no power is not built, and costs nothing. With `capex_curve`, the size that is bought sets the
price of every unit. The wear cost for each discharged MWh is:

    block_cost / (cycles · (soc_max − soc_min) · energy)
"""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from problems.base.errors import KeyProblem
from problems.base.limits import MOST_MW
from problems.base.schema import (
    Amount,
    Curve,
    Efficiency,
    EfficiencyCurve,
    Fraction,
    Positive,
    Section,
    derived,
    key,
    later_key,
)
from problems.base.words import number_text
from problems.terms.cells import Ageing, Augmentation, Replacement, Wear
from problems.terms.purchase import CapexCurve, Purchase, unit_price
from problems.terms.tariffs import MONTHS, named_spans

NARROWEST_WINDOW = 1e-7  # of SOC, for a store that is kept full for outages. Plans divide by the width


class Summer(Section):
    soc_min: Fraction = key(..., "Lowest state of charge in summer.")
    soc_max: Fraction = key(..., "Highest state of charge in summer.")
    months: str = key("apr-sep", "When it is summer. All stores must agree on this.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _check_window(self.soc_min, self.soc_max)
        named_spans(self.months, MONTHS)
        return self


def _check_window(soc_min: float, soc_max: float) -> None:
    if soc_min >= soc_max:
        raise KeyProblem("soc_min", f"{number_text(soc_min)} must be below soc_max, which is {number_text(soc_max)}")


class Storage(Purchase):
    energy_mwh: Amount | None = key(None, "Nominal capacity. Give two of energy, power and duration.")
    power_mw: Amount | None = key(None, "Rating for charge and discharge, on the grid side.")
    duration_h: Positive | None = key(None, "Energy over power.")
    charge_efficiency: Efficiency = key(0.95, "Share of the charging power that is stored.")
    discharge_efficiency: Efficiency = key(0.95, "Share of the energy drawn that is delivered.")
    soc_min: Fraction = key(0.0, "Lowest state of charge.")
    soc_max: Fraction = key(1.0, "Highest state of charge.")
    soc_initial: Fraction | None = key(None, "State of charge at the start. Without it, `soc_min` or `backup_soc`.")
    summer: Summer | None = key(None, "Another SOC window for the summer.")
    charge_curve: Curve | None = key(None, "`[SOC, share of rated power]` points that limit charging.")
    discharge_curve: Curve | None = key(None, "The same for discharging.")
    charge_efficiency_curve: EfficiencyCurve | None = key(
        None, "`[share of rated power, efficiency]` points, which replace `charge_efficiency`."
    )
    discharge_efficiency_curve: EfficiencyCurve | None = key(None, "The same for discharging.")
    self_discharge_per_day: Annotated[Fraction, Field(lt=1)] = key(
        0.0, "Share of the energy above `soc_min` that is lost each day."
    )
    standby_mw: Amount = key(0.0, "Drawn by inverter, pumps and controls in every step; it adds to the load.")
    wear_cost_per_mwh: Amount | None = key(None, "Cost of each discharged MWh. It steers dispatch and is not cash.")
    wear: Wear | None = key(
        None, "In place of `wear_cost_per_mwh`: derives that cost from the cycle life and the cost of new cells."
    )
    max_cycles_per_year: Amount | None = key(None, "A warranty's limit on discharged energy over nominal capacity.")
    capex_per_mwh: Amount = key(0.0, "Investment for each MWh.")
    capex_per_mw: Amount = key(0.0, "Investment for each MW.")
    capex_fixed: Amount = key(0.0, "Investment that is due if the store is built.")
    opex_per_mwh_year: Amount = key(0.0, "O&M for each MWh.")
    opex_per_mw_year: Amount = key(0.0, "O&M for each MW.")
    opex_per_year: Amount = key(0.0, "O&M that is due if the store is built.")
    ageing: Ageing | None = key(None, "Capacity fade. An empty table takes the defaults.")
    augmentation: Annotated[tuple[Augmentation, ...], Field(max_length=30)] = key(
        (), "Cells that are added during the project, as a list of tables."
    )
    replacement: Replacement | None = key(None, "New cells during the project.")
    max_cycles_per_day: Amount | None = later_key(None, "A warranty's limit on each local day's cycles.")
    availability: Fraction = later_key(
        1.0, "The share of the time that the store works. What it adds to the income is multiplied by this."
    )
    capex_curve: CapexCurve | None = later_key(None, "`[MWh, price per MWh]` points, in place of `capex_per_mwh`.")
    coupled_to: str | None = later_key(
        None, 'The generator whose inverter it shares; its rating is then on the DC side. `"none"` is the AC side.'
    )
    ramp_per_minute: Annotated[Fraction, Field(ge=1e-4)] | None = later_key(
        None, "The most that its power may change in a minute, as a share of its rating."
    )
    backup_soc: Fraction | None = later_key(
        None, "Normal operation stays above this SOC. In an outage the store may go down to `soc_min`."
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        given = sum(value is not None for value in (self.energy_mwh, self.power_mw, self.duration_h))
        if given != 2:
            remedy = ' (on the command line, --set "KEY=" removes a key)' if given == 3 else ""
            raise ValueError(f"give two of energy_mwh, power_mw and duration_h, not {given}{remedy}")
        if max(self.size_mwh, self.rating_mw) > MOST_MW:
            sizes = f"{number_text(self.size_mwh)} MWh and {number_text(self.rating_mw)} MW"
            raise KeyProblem("duration_h", f"makes a store of {sizes}; each may be {number_text(MOST_MW)} at most")
        _check_window(self.soc_min, self.soc_max)
        if self.soc_initial is not None and not self.soc_min <= self.soc_initial <= self.soc_max:
            window = f"soc_min {number_text(self.soc_min)} to soc_max {number_text(self.soc_max)}"
            raise KeyProblem("soc_initial", f"{number_text(self.soc_initial)} lies outside the window from {window}")
        self._check_backup()
        if self.replacement and self.replacement.health and not self.ageing:
            raise KeyProblem("replacement.health", 'needs ageing; add a model, such as ageing = { cell = "lfp" }')
        keeping = sum(bool(each.health) for each in self.augmentation)
        if keeping > 1:
            raise KeyProblem("augmentation", "only one of its entries may give a health")
        if keeping and not self.ageing:
            raise KeyProblem("augmentation", 'an entry with a health needs ageing, such as ageing = { cell = "lfp" }')
        if self.capex_curve and self.capex_per_mwh:
            raise KeyProblem("capex_curve", "says the same as capex_per_mwh; keep one of the two")
        if self.wear and self.wear_cost_per_mwh is not None:
            raise KeyProblem("wear", "says the same as wear_cost_per_mwh; keep one of the two")
        return self

    def _check_backup(self) -> None:
        if self.backup_soc is None:
            return
        if self.backup_soc > (highest := min(self.soc_max, (self.summer or self).soc_max)):
            raise KeyProblem(
                "backup_soc",
                f"{number_text(self.backup_soc)} must not be above soc_max, which is {number_text(highest)}",
            )
        if self.soc_initial is not None and self.soc_initial < self.backup_soc:
            problem = f"{number_text(self.soc_initial)} lies below backup_soc, which is {number_text(self.backup_soc)}"
            raise KeyProblem("soc_initial", f"{problem}; leave it out to start there")

    def window(self, *, in_summer: bool = False, in_outage: bool = False) -> tuple[float, float]:
        """The lowest and the highest SOC."""
        season = self.summer if in_summer and self.summer else self
        if in_outage or not self.backup_soc:
            return season.soc_min, season.soc_max
        return max(season.soc_min, min(self.backup_soc, season.soc_max - NARROWEST_WINDOW)), season.soc_max

    @derived
    def size_mwh(self) -> float:
        return self.energy_mwh if self.energy_mwh is not None else (self.power_mw or 0.0) * (self.duration_h or 0.0)

    @derived
    def rating_mw(self) -> float:
        return self.power_mw if self.power_mw is not None else (self.energy_mwh or 0.0) / (self.duration_h or 1.0)

    @derived
    def works(self) -> bool:
        return self.size_mwh > 0 and self.rating_mw > 0

    @property
    def given_mwh(self) -> float:
        """The energy that `soc_initial` puts into the store for nothing."""
        floor = min(self.window()[0], self.window(in_summer=True)[0])
        return 0.0 if self.soc_initial is None or not self.works else (self.soc_initial - floor) * self.size_mwh

    def ramp_mw(self, step_h: float) -> float:
        """From step to step. It is infinite where one step is time enough to go from full charge to full discharge."""
        share = (self.ramp_per_minute or math.inf) * 60 * step_h
        return share * self.rating_mw if share < 2 and self.works else math.inf

    @property
    def has_efficiency_curves(self) -> bool:
        return bool(self.charge_efficiency_curve or self.discharge_efficiency_curve)

    @derived
    def lifetime_discharge_mwh(self) -> float | None:
        return self.wear.cycles * (self.soc_max - self.soc_min) * self.size_mwh if self.wear else None

    @derived
    def wear_per_mwh(self) -> float:
        """Replacement cost / (cycles · DoD · capacity), after Rafał et al. (2023)."""
        lifetime = self.lifetime_discharge_mwh
        if not self.wear or not lifetime:
            return self.wear_cost_per_mwh or 0.0
        return ((self.wear.block_cost or 0.0) + (self.wear.block_cost_per_mwh or 0.0) * self.size_mwh) / lifetime

    @property
    def price_per_mwh(self) -> float:
        return unit_price(self.capex_curve, self.size_mwh, self.capex_per_mwh)

    @derived
    def capex(self) -> float:
        return self._cost(self.price_per_mwh, self.capex_per_mw, self.capex_fixed)

    @derived
    def opex(self) -> float:
        return self._cost(self.opex_per_mwh_year, self.opex_per_mw_year, self.opex_per_year)

    def replacement_cost(self, energy_mwh: float, power_mw: float) -> float:
        assert self.replacement is not None
        return energy_mwh * self.replacement.cost_per_mwh + power_mw * self.replacement.cost_per_mw

    def _cost(self, per_mwh: float, per_mw: float, fixed: float) -> float:
        """A store with no energy or no power is not built, and costs nothing."""
        return self.size_mwh * per_mwh + self.rating_mw * per_mw + fixed if self.works else 0.0
