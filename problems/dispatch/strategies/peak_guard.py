"""The keys of a guard on the peak, for the strategies that plan each day."""

from collections.abc import Sequence
from typing import Literal, Self

from pydantic import model_validator

from kernels.exact.windows import Windows
from kernels.rules.price_rules import KEPT_SOC, OWN_PARAMETERS, THRESHOLD_MW
from kernels.state import Floats, Ints
from problems.base.errors import KeyProblem
from problems.base.schema import Switch, later_key
from problems.dispatch.strategies.base import Findings, Strategy, Year
from problems.dispatch.strategies.ebroker import ALL_WEEK
from problems.dispatch.strategies.guard_tuning import guard_by_day, guard_tuned_on, timetable_of
from problems.dispatch.strategies.past_days import (
    TUNING_DAYS,
    TuningDays,
    check_tuning_days,
    monthly_sentence,
)
from problems.dispatch.strategies.rolling_plans import roll
from problems.dispatch.strategies.tunable import TUNING_LABELS


class Guarded(Strategy):
    """A strategy that plans each day, and can leave the peaks to a guard."""

    peak_guard: Switch = later_key(
        False, "Hold the import to a tuned threshold, keep energy and power for that, and plan with what is left."
    )
    tuning: Literal["period", "monthly"] | None = later_key(
        None, "Of the guard. `monthly` tunes each month on the days before it. Without it, `period`: on all data."
    )
    tuning_days: TuningDays = later_key(TUNING_DAYS, "`monthly`: on how many days before it each month is tuned.")

    @model_validator(mode="after")
    def _guarded(self) -> Self:
        if self.tuning and not self.peak_guard:
            raise KeyProblem("tuning", f"{self.name} has nothing to tune without peak_guard = true")
        check_tuning_days(self.tuning, self.tuning_days)
        return self

    @property
    def tuned_by(self) -> str:
        return (self.tuning or "period") if self.peak_guard else "none"

    @property
    def chooses_reserves(self) -> bool:
        return True

    @property
    def makes_plans(self) -> bool:
        return True

    @property
    def reads_load_ahead(self) -> bool:
        return True

    @property
    def ignores_price_level(self) -> bool:
        return True

    @property
    def days_to_learn(self) -> int:
        return 14 * self.peak_guard

    @property
    def guard_label(self) -> str:
        return TUNING_LABELS[self.tuned_by].replace(", ", ", peak guard ")

    @property
    def guard_foresight(self) -> str:
        if self.tuning == "monthly":
            return f" It guards the peak. {monthly_sentence(self.tuning_days)}"
        return " Its guard on the peak was tuned knowing the whole period." * self.peak_guard

    def tuned_on_years(self, years: Sequence[Year]) -> Floats | None:
        return guard_tuned_on(years) if self.peak_guard and years[0].has_peaks else None

    def plan_days(self, year: Year, windows: Windows, order: Ints, *, jointly: bool, absorb: bool = False) -> Findings:
        """`roll`, under the guard if there is one and the site has peaks to guard."""
        if not (self.peak_guard and year.has_peaks):
            roll(year, windows, order, jointly=jointly, absorb=absorb)
            return Findings()
        by_day = guard_by_day(year, self.tuned_by, self.tuning_days)
        timetable = timetable_of(year, by_day)
        windows = windows._replace(values_the_rest=True)  # or a plan would sell off what the guard needs next morning
        roll(year, windows, order, jointly=jointly, absorb=absorb, timetable=timetable)
        daily = timetable.parameters
        found = {"peak_threshold_mw": daily[:, THRESHOLD_MW]} if year.site.demand_charge else {}
        found |= dict(zip(("kept_share", *ALL_WEEK), daily[:, KEPT_SOC:OWN_PARAMETERS].T, strict=True))
        found |= {"kept_mw": timetable.kept_mw.max(axis=1)} if year.bids else {}
        return Findings(parameters=found, daily=by_day)
