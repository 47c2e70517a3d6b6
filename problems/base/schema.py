"""What all sections of a study share: kinds of value, kW twins, limits, and errors that name the key."""

import re
import reprlib
import sys
from collections.abc import Callable, Generator, Mapping
from functools import cache, cached_property
from itertools import pairwise
from typing import Annotated, Any, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pydantic.fields import FieldInfo

from kernels.state import TABLE_POINTS
from problems.base.characters import is_invisible, named
from problems.base.errors import InputError, KeyProblem, unknown_key
from problems.base.limits import BeyondLimit, check_limit, limit_of
from problems.base.words import number_text

T = TypeVar("T")

_OVERFLOWS = 1e300


class SeriesRef(str):
    """Stands for a time series in a design; the name under which `Inputs.series` holds it."""

    __slots__ = ()


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= sys.float_info.max


class _Shortened(reprlib.Repr):
    def repr_SeriesRef(self, value: SeriesRef, level: int) -> str:
        return "a series"  # its text is the key under which it stands, and nothing that the user wrote

    repr_Series = repr_SeriesRef  # of pandas

    def repr_float(self, value: float, level: int) -> str:
        return number_text(value, 15) if "e" in repr(value) else repr(value)


def shown(value: object) -> str:
    """A value for a message, cut short if it is long."""
    short = _Shortened()
    short.maxstring = short.maxother = 80
    return short.repr(value)


def _between(low: float, high: float, *, open_low: bool = False) -> AfterValidator:
    def check(value: float) -> float:
        if value < low or value > high or (open_low and value == low):
            problem = (
                f"must be a fraction {'above' if open_low else 'from'} {number_text(low)} up to {number_text(high)}, "
                f"not {number_text(value)}"
            )
            is_percent = value and low <= value / 100 <= high
            raise ValueError(
                f"{problem}; for {number_text(value)} % write {number_text(value / 100)}" if is_percent else problem
            )
        return value

    return AfterValidator(check)


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _series(value: Any) -> SeriesRef:
    if not isinstance(value, SeriesRef):
        raise ValueError('must be a series, such as { file = "data.csv", column = "pv", unit = "pu" }')
    return value


def _number_or_series(value: Any) -> float | SeriesRef:
    if isinstance(value, SeriesRef):
        return value
    if not is_number(value):
        raise ValueError(f"must be a number or a series {{ file, column, unit }}, not {shown(value)}")
    return float(value)


Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Amount = Annotated[Number, Field(ge=0)]
Factor = Annotated[Amount, Field(le=1000)]
Positive = Annotated[Number, Field(gt=0)]
Fraction = Annotated[Number, _between(0, 1)]
Efficiency = Annotated[Number, _between(0, 1, open_low=True), Field(ge=1e-9)]  # it divides
Rate = Annotated[Number, _between(-0.5, 0.99)]
Whole = Annotated[int, Field(strict=True), BeforeValidator(_whole)]
Count = Annotated[Whole, Field(ge=1)]
Switch = Annotated[bool, Field(strict=True)]
Series = Annotated[SeriesRef, PlainValidator(_series)]
NumberOrSeries = Annotated[float | SeriesRef, PlainValidator(_number_or_series)]


def _or_series(number: Any) -> PlainValidator:
    """A series is held to its range where it is read."""
    adapter = cache(lambda: TypeAdapter[float](number))

    def check(value: Any) -> float | SeriesRef:
        value = _number_or_series(value)
        return value if isinstance(value, SeriesRef) else adapter().validate_python(value)

    return PlainValidator(check)


AmountOrSeries = Annotated[float | SeriesRef, _or_series(Amount)]
FractionOrSeries = Annotated[float | SeriesRef, _or_series(Fraction)]


def _rising(points: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if not 1 <= len(points) <= TABLE_POINTS or any(a[0] >= b[0] for a, b in pairwise(points)):
        raise ValueError(f"must be 1 to {TABLE_POINTS} points [x, y] with rising x")
    return points


Curve = Annotated[tuple[tuple[Fraction, Fraction], ...], AfterValidator(_rising)]
EfficiencyCurve = Annotated[tuple[tuple[Fraction, Efficiency], ...], AfterValidator(_rising)]


def key(default: Any, description: str, alias: str | None = None) -> Any:
    """A study key with the text that documents it. A default of `...` makes it required."""
    return Field(default, description=description, alias=alias)


def later_key(default: Any, description: str) -> Any:
    """A key that came after format 1. At its default it is left out of what identifies a study, as it was then."""
    return Field(default, description=description, json_schema_extra={"later": True})


def is_later(field: FieldInfo) -> bool:
    return field.json_schema_extra == {"later": True}


def twins_of(name: str) -> dict[str, tuple[float, float]]:
    """Other spellings of a key, each with what its value is multiplied and divided by."""
    if name.endswith("price"):
        return {f"{name}_per_mwh": (1, 1), f"{name}_per_kwh": (1000, 1)}
    if re.search(r"_per_mwh?(_|$)", name):
        return {name.replace("_per_mw", "_per_kw"): (1000, 1)}
    if name.endswith(("_mw", "_mwh")):
        return {name.replace("_mw", "_kw"): (1, 1000)}
    return {}


def base_name(name: str) -> str:
    """The key of which `name` is a twin, or `name` itself."""
    return re.sub(r"(?<=_price)_per_mwh$", "", re.sub(r"_kw(?=h?(_|$))", "_mw", name))


@cache
def _twins(section: type[BaseModel]) -> dict[str, tuple[str, float, float]]:
    return {twin: (name, *scale) for name in section.model_fields for twin, scale in twins_of(name).items()}


@cache
def _names(section: type[BaseModel]) -> frozenset[str]:
    return frozenset(field.alias or name for name, field in section.model_fields.items())


class _Derived(cached_property[T]):
    def __get__(self, section: Any, owner: Any = None) -> Any:
        if section is None:
            return self
        value = section.__dict__[self.attrname] = self.func(section)  # without the lock that Python 3.11 takes
        return value


def derived(function: Callable[[Any], T]) -> cached_property[T]:
    """A property of a section that is worked out once. A search asks for some of them dozens of times a design."""
    return _Derived(function)


class Section(BaseModel):
    """A table of a study file."""

    model_config = ConfigDict(frozen=True, arbitrary_types_allowed=True, defer_build=True, ignored_types=(_Derived,))

    def __iter__(self) -> Generator[tuple[str, Any], None, None]:
        """Its keys alone, without what is derived."""
        return ((name, getattr(self, name)) for name in type(self).model_fields)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Without what was derived from the old values."""
        copy = super().model_copy(update=update, deep=deep)
        for name in copy.__dict__.keys() - type(self).model_fields.keys():
            del copy.__dict__[name]
        return copy

    @model_validator(mode="before")
    @classmethod
    def _resolve_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict) or data.keys() <= _names(cls):
            return data
        twins, resolved, spelt = _twins(cls), {}, dict[str, str]()
        for word, value in data.items():
            name = word
            if word in twins:
                name, times, over = twins[word]
                if is_number(value):
                    value = value * times / over if abs(value) < _OVERFLOWS else value  # refused in either unit
                elif name.endswith("price"):
                    raise KeyProblem(word, f"must be a number; a series or a tariff goes under {name}")
            elif word not in _names(cls):
                raise KeyProblem(word, unknown_key(str(word), sorted(_names(cls)), twins))
            if name in resolved:
                raise KeyProblem(word, f"says the same as {spelt[name]}; keep one of the two")
            resolved[name], spelt[name] = value, word
        return resolved

    @field_validator("*")
    @classmethod
    def _within_limits(cls, value: Any, info: ValidationInfo) -> Any:
        """After a key's own checks, so that the tighter limit is the one that is named."""
        check_limit(value, limit_of(info.field_name or ""))
        return value


S = TypeVar("S", bound=BaseModel)

_PLAIN_WORDS = {
    "missing": "is required",
    "model_type": "must be a table",
    "dict_type": "must be a table",
    "tuple_type": "must be a list",
    "float_type": "must be a number",
    "int_type": "must be a whole number",
    "bool_type": "must be true or false",
    "string_type": "must be text in quotes",
}


def parse(section: type[S], data: Any, prefix: str = "") -> S:
    """Validate `data`, or raise an InputError that names each wrong key as the user spelt it."""
    try:
        return section.model_validate(data)
    except ValidationError as error:
        raise InputError("\n".join(_describe(item, data, prefix) for item in error.errors()[:5])) from None


def _describe(item: Any, data: Any, prefix: str) -> str:
    cause = item.get("ctx", {}).get("error")
    path = [prefix] if prefix else []
    for step in (*item["loc"], *([cause.key] if isinstance(cause, KeyProblem) else [])):
        if isinstance(data, Mapping):
            step = next((word for word in twins_of(str(step)) if word in data and step not in data), step)
            data = data.get(step)
        elif isinstance(data, list) and isinstance(step, int) and step < len(data):
            data, step = data[step], step + 1
        path.append(str(step))
    if isinstance(cause, BeyondLimit):
        message = f"{cause}, not {shown(data)}"
    elif cause is not None:
        message = str(cause)
        if isinstance(data, SeriesRef) and repr(data).lower() in message.lower():  # it was taken for text
            message = "cannot be a series"
    else:
        message = _PLAIN_WORDS.get(item["type"]) or re.sub(r"^\w+ should", "must", item["msg"])
        message += "" if item["type"] == "missing" else f", not {shown(data)}"
    written = "".join([*path[-1:], data if isinstance(data, str) else ""])
    if hidden := next(filter(is_invisible, written), None):
        message = f"holds {named(hidden)}; {message}"
    return f"{'.'.join(path)}: {message}" if path else message
