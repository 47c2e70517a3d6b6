"""The keys of a study that are no part of the design."""

import math
from typing import Annotated, Any

from pydantic import Field, PlainValidator, field_validator

from problems.base.schema import Count, Positive, Section, Switch, Whole, key
from problems.base.time_zones import zone_of
from problems.dispatch.strategies import parse_strategy
from problems.dispatch.strategies.base import Strategy
from problems.space.goals import Search
from problems.two_stage.terms import TwoStage

STUDY_FORMAT = 1


class Settings(Section):
    format: Whole = key(STUDY_FORMAT, "The version of the study file's format.")
    timezone: str | None = key(
        None, "Where the site is, such as `Europe/Berlin`. Without it, the first series' own offsets."
    )
    currency: str | None = key(None, "Such as `EUR`. A price series in another currency is refused.")
    seed: Annotated[Whole, Field(ge=0)] = key(0, "Of every random number.")
    year: Annotated[Whole, Field(ge=1900, le=2200)] | None = key(None, "Cut all series to this calendar year.")
    days: Count | None = key(None, "Keep only this many days, from the first.")
    step_minutes: Positive | None = key(None, "Average all series to this step. Without it, the finest among them.")
    bound: Switch = key(True, "Set it to false to skip `bound_income` where that takes a slow plan of its own.")
    search: Search = key(Search(), "For `run` and `sweep`.")
    compare: dict[str, Annotated[Strategy, PlainValidator(parse_strategy)]] = key(
        {}, "The strategies for `compare`, each a table like `[strategy]` under a label of your choice."
    )
    two_stage: TwoStage | None = key(None, "Makes `run` size supercapacitors and then a battery, not search a front.")
    scenarios: dict[str, dict[str, Any]] = key(
        {}, "Equally likely futures by name. Each holds the keys that differ, such as `grid.sell_price.file`."
    )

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
            raise ValueError(f"must be an hour or an even part of one, not {value:g}")
        return value
