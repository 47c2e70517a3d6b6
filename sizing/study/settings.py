"""The keys of a study that are no part of the design."""

import math
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, field_validator, model_validator

from problems.base.errors import KeyProblem
from problems.base.schema import Count, Positive, Section, Switch, Whole, key, later_key
from problems.base.time_zones import zone_of
from problems.base.words import number_text
from problems.dispatch.strategies import parse_strategy
from problems.dispatch.strategies.base import Strategy
from problems.space.goals import Search
from problems.two_stage.terms import TwoStage

STUDY_FORMAT = 1
YEAR_KEYS = ("year", "history", "first_year")  # each says which years of the data count
_MOST_HISTORY_YEARS = 50

CalendarYear = Annotated[Whole, Field(ge=1900, le=2200)]


class Settings(Section):
    format: Whole = key(STUDY_FORMAT, "The version of the study file's format.")
    timezone: str | None = key(
        None, "The site's time zone, such as `Europe/Berlin`. Without it, the UTC offsets of the first series are used."
    )
    currency: str | None = key(None, "Such as `EUR`. A price series in another currency is refused.")
    seed: Annotated[Whole, Field(ge=0)] = key(0, "The seed of all random numbers.")
    year: CalendarYear | None = key(None, "Cut all series to this calendar year.")
    history: tuple[CalendarYear, ...] | None = later_key(
        None, "Calendar years of the data, such as `[2021, 2022, 2023]`. Each year of operation earns their mean."
    )
    first_year: CalendarYear | None = later_key(
        None,
        "Year 1 of operation takes this calendar year of the data, and year 2 the next. "
        "The last year of data is then repeated.",
    )
    days: Count | None = key(None, "Keep only this many days, from the first.")
    step_minutes: Positive | None = key(None, "Average all series to this step. Without it, the finest among them.")
    bound: Switch = key(True, "Set it to false to skip `bound_income` where working it out is slow.")
    search: Search = key(Search(), "How `run` and `sweep` search.")
    compare: dict[str, Annotated[Strategy, PlainValidator(parse_strategy)]] = key(
        {}, "The strategies for `compare`, each a table like `[strategy]` under a label of your choice."
    )
    two_stage: TwoStage | None = key(
        None, "Makes `run` size supercapacitors and then a battery, instead of searching for a front."
    )
    scenarios: dict[str, dict[str, Any]] = key(
        {}, "Equally likely futures by name. Each holds the keys that differ, such as `grid.sell_price.file`."
    )

    @property
    def many_years_key(self) -> str | None:
        """The key by which the study takes several calendar years, if it does."""
        return "history" if self.history else "first_year" if self.first_year else None

    @model_validator(mode="after")
    def _one_choice_of_years(self) -> Self:
        given = [word for word in YEAR_KEYS if getattr(self, word)]
        if len(given) > 1:
            raise KeyProblem(given[1], f"cannot go with {given[0]}, since each says which years count; keep one")
        if self.many_years_key and self.days:
            raise KeyProblem("days", f"would leave only part of a year, and {self.many_years_key} needs whole years")
        return self

    @field_validator("history")
    @classmethod
    def _each_once(cls, years: tuple[int, ...]) -> tuple[int, ...]:
        if not 1 <= len(years) <= _MOST_HISTORY_YEARS:
            raise ValueError(f"must list 1 to {_MOST_HISTORY_YEARS} calendar years, such as [2021, 2022, 2023]")
        for year in (year for year in years if years.count(year) > 1):
            raise ValueError(f"lists {year} twice; all years are equally likely, so list each once")
        return tuple(sorted(years))

    @field_validator("format")
    @classmethod
    def _readable(cls, value: int) -> int:
        if value != STUDY_FORMAT:
            raise ValueError(f"this release reads format {STUDY_FORMAT}, not {value}; upgrade sizing")
        return value

    @field_validator("timezone")
    @classmethod
    def _exists(cls, value: str) -> str:
        zone_of(value)
        return value

    @field_validator("step_minutes")
    @classmethod
    def _divides_an_hour(cls, value: float) -> float:
        step_s = round(min(value, 120) * 60)
        # No decimal is a second exactly, so 0.017 has to pass for one.
        if not math.isclose(value * 60, step_s, rel_tol=0.025) or 3600 % step_s:
            raise ValueError(f"must divide an hour evenly, as 60, 15 or 5 do, not {number_text(value)}")
        return value
