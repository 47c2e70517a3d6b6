"""The grid connection, with its prices, charges and limits."""

import math
from typing import Literal, Self

from pydantic import model_validator

from problems.base.errors import KeyProblem
from problems.base.schema import Amount, AmountOrSeries, FractionOrSeries, Section, Switch, key, later_key
from problems.terms.billing import Billing
from problems.terms.prices import Price, each_year
from problems.terms.tariffs import NamedPeriods, Periods, Tariff, splitting


class Restriction(Section):
    flow: Literal["import", "export"] = key(..., "What it limits. For the stores, `import` is their charge.")
    limit_mw: AmountOrSeries | None = key(None, "The most that may flow: a number or a series.")
    share: FractionOrSeries | None = key(
        None, "In place of `limit_mw`: a share of the connection's limit, or of the stores' total rating."
    )
    when: NamedPeriods | None = key(None, "The period, or the list of periods, in which it holds. Without it, always.")
    on: Literal["connection", "storage"] = key(
        "connection", "`storage` limits the stores' own flows, and leaves the generators and the load alone."
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.limit_mw is None) == (self.share is None):
            raise ValueError("give either limit_mw or share")
        return self


class Grid(Billing):
    export_limit_mw: Amount | None = key(None, "The most that may be exported.")
    import_limit_mw: Amount | None = key(None, "The most that may be imported.")
    must_run: Switch = key(False, "Curtail only at the export limit, never for a negative price.")
    existing_export_limit_mw: Amount | None = later_key(
        None, "The export limit before the project. Without it, `export_limit_mw`."
    )
    existing_import_limit_mw: Amount | None = later_key(
        None, "The import limit before the project. Without it, `import_limit_mw`."
    )
    capex_per_mw: Amount = later_key(
        0.0, "Investment for each MW by which a limit exceeds the existing one. If both rise, the larger rise is paid."
    )
    storage_may_import: Switch = later_key(
        True, "If false, stores charge only from generation that the load does not need."
    )
    storage_may_export: Switch = later_key(
        True, "If false, stores discharge only to load that the generation does not cover."
    )
    existing_tariff: Billing | None = later_key(
        None,
        "The prices and charges that the baseline stays on, under the same keys. It inherits none from `[grid]`. "
        "Without it, the baseline has the design's.",
    )
    restrictions: dict[str, Restriction] = later_key({}, "Lower limits for some hours, by name.")
    co2_kg_per_mwh: AmountOrSeries | None = later_key(None, "What imports emit: a number or a series.")

    __hash__ = Billing.__hash__

    @model_validator(mode="after")
    def _restrictions_fit(self) -> Self:
        for name, each in self.restrictions.items():
            where, limit = f"restrictions.{name}", f"{each.flow}_limit_mw"
            if each.share is not None and each.on == "connection" and getattr(self, limit) is None:
                raise KeyProblem(
                    f"{where}.share", f"is a share of grid.{limit}, which is not set; set it, or give limit_mw here"
                )
            self.check_holidays(f"{where}.when", each.when)
        return self

    def check_holidays(self, where: str, when: Periods | None) -> None:
        try:
            splitting(when, self.periods_calendar).calendar()
        except KeyProblem:
            problem = 'names holidays, so give their country in buy_price or sell_price, as in holidays = "DE"'
            raise KeyProblem(where, problem) from None

    @model_validator(mode="after")
    def _priced_rise_is_finite(self) -> Self:
        for way in ("export", "import"):
            unlimited = getattr(self, f"{way}_limit_mw") is None
            if self.capex_per_mw and unlimited and getattr(self, f"existing_{way}_limit_mw") is not None:
                raise KeyProblem(
                    f"{way}_limit_mw", "is required, since capex_per_mw is paid on each MW above the existing limit"
                )
        return self

    @property
    def periods_calendar(self) -> Tariff | None:
        """Whose holidays and clock restrictions and contracts go by. A plant may have no `buy_price`."""
        tariffs = [
            each for each in (*each_year(self.buy_price), *each_year(self.sell_price)) if isinstance(each, Tariff)
        ]
        return next((each for each in tariffs if each.country), tariffs[0] if tariffs else None)

    @property
    def prices(self) -> list[Price | None]:
        """Of energy, the baseline's included."""
        billings = [self, *filter(None, [self.existing_tariff])]
        return [price for each in billings for price in (each.sell_price, each.buy_price)]

    def billing(self, *, existing: bool) -> Billing:
        return self.existing_tariff if existing and self.existing_tariff else self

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


class NoGrid(Grid):
    """Stands for the connection of a study without `[grid]`."""

    __hash__ = Billing.__hash__


def no_grid() -> NoGrid:
    return NoGrid(sell_price=0.0, export_limit_mw=0.0, import_limit_mw=0.0)
