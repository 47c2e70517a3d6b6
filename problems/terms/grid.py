"""The connection, the load and the generators."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from problems.base.errors import KeyProblem
from problems.base.schema import Amount, Fraction, Rate, Section, Series, Switch, key, later_key
from problems.terms.tariffs import Price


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
    existing_export_limit_mw: Amount | None = later_key(None, "The baseline's. Without it, `export_limit_mw`.")
    existing_import_limit_mw: Amount | None = later_key(None, "The baseline's. Without it, `import_limit_mw`.")
    capex_per_mw: Amount = later_key(
        0.0, "Investment for each MW by which a limit exceeds the existing one; the larger of the two rises counts."
    )
    storage_may_import: Switch = later_key(True, "If false, stores charge only from generation beyond the load.")
    storage_may_export: Switch = later_key(True, "If false, stores discharge only into load beyond the generation.")

    @model_validator(mode="after")
    def _priced_rise_is_finite(self) -> Self:
        for way in ("export", "import"):
            unlimited = getattr(self, f"{way}_limit_mw") is None
            if self.capex_per_mw and unlimited and getattr(self, f"existing_{way}_limit_mw") is not None:
                raise KeyProblem(f"{way}_limit_mw", "is required, since capex_per_mw prices its rise")
        return self

    def limits_mw(self, *, existing: bool = False) -> tuple[float, float]:
        """Of export and import; infinite where there is none."""
        pairs = (
            (self.existing_export_limit_mw, self.export_limit_mw),
            (self.existing_import_limit_mw, self.import_limit_mw),
        )
        export, imports = (old if existing and old is not None else new for old, new in pairs)
        return math.inf if export is None else export, math.inf if imports is None else imports

    @property
    def added_mw(self) -> float:
        """The larger rise of a limit over the existing one."""
        pairs = zip(self.limits_mw(), self.limits_mw(existing=True), strict=True)
        return max((new - old for new, old in pairs if new > old), default=0.0)

    @property
    def capex(self) -> float:
        return self.added_mw * self.capex_per_mw if self.capex_per_mw else 0.0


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
