"""How a study names a series."""

import json
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import pandas as pd
from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, field_validator, model_validator

from problems.base.errors import KeyProblem
from problems.base.schema import Count, Fraction, Number, Positive, Section, Switch, Whole, key, later_key
from problems.base.time_zones import zone_of
from problems.base.words import number_text

WIND_M_PER_S = (0, 90)  # no mean wind lies beyond
_MOST_CURVE_POINTS = 1000

Column = Annotated[str, BeforeValidator(lambda value: str(value) if isinstance(value, int | float) else value)]


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _columns(value: Any) -> tuple[str, ...]:
    names = _listed(value)
    if not names or not all(isinstance(name, str | int | float) for name in names):
        raise ValueError("must be text in quotes, a number, or a list of those")
    if len(set(names)) < len(names):
        raise ValueError("names one part twice")
    return tuple(map(str, names))


Columns = Annotated[tuple[str, ...], PlainValidator(_columns)]


def _files(value: Any) -> Any:
    if isinstance(value, pd.Series):
        return value
    if not value or not all(isinstance(each, str) for each in _listed(value)):
        raise ValueError("must be a path in quotes, or a list of paths")
    return tuple(_listed(value))


class Weather(Section):
    tilt: Annotated[Number, Field(ge=0, le=90)] | None = key(
        None, "Degrees from the horizontal. Required for a fixed array."
    )
    azimuth: Annotated[Number, Field(ge=0, le=360)] | None = key(
        None, "Degrees clockwise from north. Without it, towards the equator."
    )
    tracking: Literal["fixed", "single_axis"] = key(
        "fixed", "`single_axis` is a north-south axis that turns up to 60°, with backtracking."
    )
    dc_ac_ratio: Annotated[Number, Field(ge=0.5, le=3)] = key(
        1.2, "Module power over inverter power. Sizes are module power."
    )
    losses: Annotated[Fraction, Field(lt=1)] = key(
        0.14, "The share of the output that is lost before the inverter, besides heat and reflection."
    )


def _power_curve(points: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if not 2 <= len(points) <= _MOST_CURVE_POINTS:
        raise ValueError(f"must have 2 to {_MOST_CURVE_POINTS:,} points [speed in m/s, power], not {len(points):,}")
    for speed, power in points:
        if speed < 0 or power < 0:
            raise ValueError(
                f"cannot have a negative speed or power, as [{number_text(speed)}, {number_text(power)}] has"
            )
        if speed > WIND_M_PER_S[1]:
            raise ValueError(
                f"has a speed of {number_text(speed)}, which no wind reaches; each point is [speed in m/s, power]"
            )
    for (before, _), (speed, _) in pairwise(points):
        if speed <= before:
            raise ValueError(
                f"its speeds must rise from point to point, but {number_text(speed)} follows {number_text(before)}"
            )
    if not any(power for _, power in points):
        raise ValueError("needs a point whose power is above 0")
    return points


Height = Annotated[Number, Field(ge=1, le=1000)]
PowerCurve = Annotated[tuple[tuple[Number, Number], ...], AfterValidator(_power_curve)]


class Wind(Section):
    hub_height_m: Height = key(..., "The hub's height above the ground.")
    measured_height_m: Height | None = key(
        None, "The height at which the speeds were measured. Required unless their heading states it."
    )
    shear: Annotated[Number, Field(ge=0, le=1)] = key(1 / 7, "The exponent by which the speed grows with height.")
    power_curve: PowerCurve | None = key(
        None, "Points `[m/s, power]`, with the power in any unit. Without it, a [generic curve](data.md#wind)."
    )
    losses: Annotated[Fraction, Field(lt=1)] = key(0.0, "Wakes, downtime, icing and cables, as a share of the output.")


class Source(Section):
    file: Annotated[Any, PlainValidator(_files)] = key(
        None, "A path relative to the study file, a pattern with `*`, or a list."
    )
    example: str | None = key(None, "A built-in series, in place of a file.")
    column: Columns | None = key(None, "Its name, a unique part of that, or its position from 1. A list is added up.")
    unit: str | None = key(
        None,
        "Such as `EUR/MWh`, `ct/kWh`, `kW`, `kWh` (per step) or `pu`. Without it, the unit in the column's heading.",
    )
    rated_mw: Positive | None = key(None, "The size of the plant whose output the file holds.")
    where: dict[str, Columns] = key(
        {}, 'Keep only rows with these values, such as `{ Zone = "North" }`. The rows of a list of values are added up.'
    )
    block: Count | None = later_key(
        None, "Which of several [tables under one another](data.md#tables-under-one-another) to read, from 1."
    )
    cumulative: Switch | None = later_key(None, "Whether the values are a meter's running total.")
    missing: Annotated[tuple[Number, ...], BeforeValidator(_listed)] | None = later_key(
        None, "Codes that stand for no value, such as `-999`. An empty list says that there are none."
    )
    sheet: Annotated[tuple[str, ...], BeforeValidator(_listed)] | None = key(
        None,
        "Which sheet of a workbook, file of a zip or table of a JSON file to read. Without it, all that hold a series.",
    )
    time: Annotated[tuple[Column, ...], BeforeValidator(_listed)] | None = key(
        None, "The column or columns that hold the time."
    )
    timezone: str | None = key(
        None, "The time zone of stamps without an offset, such as `UTC` or `+01:00`. It overrides what the file says."
    )
    clock: Literal["local", "standard"] | None = key(
        None,
        "For stamps that run evenly through a change of clock: whether they are in local time or stay on winter time.",
    )
    stamps: Literal["start", "middle", "end"] | None = key(None, "Which part of its step a stamp marks.")
    date_order: Literal["dmy", "mdy"] | None = key(None, "For dates such as 01/02/2024.")
    decimal: Literal[".", ","] | None = key(None, "For numbers such as 1.234.")
    encoding: str | None = key(None, "Such as `cp1250`.")
    gaps: Literal["interpolate", "zero", "previous_day", "previous_week"] | None = key(
        None, "How to fill gaps. Without it they are refused."
    )
    year: Annotated[Whole, Field(ge=1900, le=2200)] | None = key(None, "Take only this year of a longer file.")
    align: Literal["date", "weekday"] | None = key(
        None, "Move a typical year, or another year, onto the study's dates."
    )
    weather: Weather | None = key(None, "Turn a weather file into PV output.")
    wind: Wind | None = later_key(None, "Turn wind speeds into a turbine's output.")

    @property
    def words(self) -> list[str]:
        """The names and values that the study expects in the file."""
        return [*(self.column or ()), *self.where, *(value for values in self.where.values() for value in values)]

    @field_validator("timezone")
    @classmethod
    def _exists(cls, value: str) -> str:
        zone_of(value)
        return value

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if (self.file is None) == (self.example is None):
            raise ValueError("give either file or example")
        if self.weather and (self.column or self.unit or self.rated_mw or self.cumulative):
            raise ValueError("weather chooses its own columns; leave column, unit, rated_mw and cumulative out")
        return self

    @model_validator(mode="after")
    def _holds_speeds(self) -> Self:
        if self.wind is None:
            return self
        for name in ("weather", "rated_mw", "cumulative", "example"):
            if getattr(self, name):
                raise KeyProblem(
                    name, "cannot be given together with wind, which reads wind speeds from a file; keep one"
                )
        for name, lists in (("column", [self.column or ()]), ("where", self.where.values())):
            if any(len(each) > 1 for each in lists):
                raise KeyProblem(name, "a list is added up, and wind speeds cannot be added; choose one")
        return self


def is_series(value: Any) -> bool:
    return isinstance(value, pd.Series) or (isinstance(value, dict) and bool(value.keys() & {"file", "example"}))


def inline(value: Any) -> str:
    """A value as TOML on one line."""
    if isinstance(value, dict):
        keys = {
            name: name if name.isascii() and name.isidentifier() else json.dumps(name, ensure_ascii=False)
            for name in value
        }
        return (
            "{ " + ", ".join(f"{keys[name]} = {inline(each)}" for name, each in value.items()) + " }" if value else "{}"
        )
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(inline, value)) + "]"
    return json.dumps(value, ensure_ascii=False)


def setting(name: str, value: Any) -> str:
    """A key of a series as a message offers it, ready to be pasted."""
    return f"{name} = {inline(value)}"
