"""Prices by time-of-use zone, and prices that follow a market."""

import re
from functools import lru_cache
from itertools import pairwise
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field, PlainValidator, TypeAdapter, field_validator, model_validator

from kernels.state import Floats, Ints
from problems.base.clock import Clock, Inputs
from problems.base.errors import InputError, KeyProblem
from problems.base.schema import Amount, Factor, Number, Positive, Section, Series, Switch, key, later_key
from problems.base.time_zones import standard_offset_s, zone_of
from problems.terms.public_holidays import find_place, holidays_in

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_HOLIDAY, _MINUTES = len(DAYS), 1440
MOST_TIERS = 24


def _span(first: int, last: int, size: int) -> list[int]:
    """From `first` to `last`, both included, going round the end."""
    return [(first + i) % size for i in range((last - first) % size + 1)]


def named_spans(text: str, names: tuple[str, ...]) -> list[int]:
    """The places among `names` of a text such as "apr-sep, dec"."""
    places = []
    for part in text.lower().split(","):
        ends = [word.strip() for word in re.split("[-–]", part)]
        if names is DAYS and ends[0] in ("holiday", "holidays") and len(ends) == 1:
            places.append(_HOLIDAY)
        elif len(ends) <= 2 and all(word[:3] in names for word in ends):
            places += _span(names.index(ends[0][:3]), names.index(ends[-1][:3]), len(names))
        else:
            raise ValueError(f'cannot read {part.strip()!r}; write it like "{names[0]}-{names[4]}, {names[-1]}"')
    return places


def _minutes(text: str) -> list[int]:
    places = []
    for part in text.split(","):
        found = re.fullmatch(r"\s*(\d\d?)(?::([0-5]\d))?\s*[-–]\s*(\d\d?)(?::([0-5]\d))?\s*", part)
        start, end = (int(found[i]) * 60 + int(found[i + 1] or 0) for i in (1, 3)) if found else (0, 0)
        if start == end or max(start, end) > _MINUTES:
            raise ValueError(f'cannot read {part.strip()!r}; write it like "7-13" or "22:30-06:00", up to 24')
        places += _span(start, end - 1, _MINUTES)
    return places


class Period(Section):
    hours: str = key("0-24", 'Such as `"7-13, 16:30-21"`; the end is not included.')
    days: str = key(
        "mon-sun, holiday", 'Such as `"mon-fri"`. A public holiday counts as `holiday`, not as its weekday.'
    )
    months: str = key("jan-dec", 'Such as `"oct-mar"`.')

    @field_validator("hours", "days", "months")
    @classmethod
    def _readable(cls, text: str, info: Any) -> str:
        if info.field_name == "hours":
            _minutes(text)
        else:
            named_spans(text, DAYS if info.field_name == "days" else MONTHS)
        return text


def _when(value: Any) -> tuple[Period, ...] | str:
    if value == "otherwise":
        return "otherwise"
    if not isinstance(value, dict | list):
        raise ValueError('must be a table such as { hours = "7-13" }, a list of such tables, or "otherwise"')
    return tuple(map(Period.model_validate, [value] if isinstance(value, dict) else value))


Periods = tuple[Period, ...] | str


def _named(value: Any) -> Periods:
    if (periods := _when(value)) in ("otherwise", ()):
        raise ValueError('must name its periods, such as { hours = "17-20", months = "nov-feb" }')
    return periods


When = Annotated[Periods, PlainValidator(_when)]
NamedPeriods = Annotated[Periods, PlainValidator(_named)]


class Tier(Section):
    price_per_mwh: Number = key(..., "The tier's price.")
    up_to_mwh: Amount | None = key(None, "Its upper end in a month, counted from 0. The last tier has none.")
    up_to_h: Amount | None = key(
        None, "In place of `up_to_mwh`: its upper end in kWh for each kW of the month's billing demand."
    )
    daily: Switch = key(False, "If true, the upper end is per day, and is multiplied by the days of the month.")


class Zone(Section):
    price_per_mwh: Number | None = key(None, "The zone's price.")
    when: When | None = key(None, 'A period, a list of periods, or `"otherwise"`. Left out where a `schedule` says it.')
    tiers: Annotated[tuple[Tier, ...], Field(min_length=1, max_length=MOST_TIERS)] | None = later_key(
        None, "Tiered import prices, in place of one price. The month's imports in all zones count towards the tiers."
    )
    sell_price_per_mwh: Number | None = later_key(None, "What exports earn in it, in place of `grid.sell_price`.")

    @model_validator(mode="after")
    def _priced(self) -> Self:
        if (self.price_per_mwh is None) == (self.tiers is None):
            raise KeyProblem(
                "price_per_mwh", "is required" if self.tiers is None else "cannot be given together with tiers"
            )
        ends = [(tier.up_to_mwh is not None) + (tier.up_to_h is not None) for tier in self.tiers or ()]
        if ends and ends != [*[1] * (len(ends) - 1), 0]:
            raise KeyProblem("tiers", "each tier but the last needs either up_to_mwh or up_to_h; the last has neither")
        for one, other in pairwise((self.tiers or ())[:-1]):
            for name in ("up_to_mwh", "up_to_h") if one.daily == other.daily else ():
                if None not in (getattr(one, name), getattr(other, name)) and getattr(one, name) > getattr(other, name):
                    raise KeyProblem("tiers", f"{name} counts from 0, so it must rise from tier to tier")
        return self

    @property
    def all_tiers(self) -> tuple[Tier, ...]:
        return self.tiers or (Tier.model_construct(price_per_mwh=self.price_per_mwh or 0.0),)


class ZoneSchedule(NamedTuple):
    zones: dict[str, Periods]
    country: str  # whose public holidays apply


_POLISH: dict[str, Periods] = {
    "morning_peak": (Period(hours="7-13", days="mon-fri"),),
    "evening_peak": (
        Period(hours="19-22", days="mon-fri", months="apr-sep"),
        Period(hours="16-21", days="mon-fri", months="oct-mar"),
    ),
    "off_peak": "otherwise",
}
SCHEDULES = {"B23": ZoneSchedule(_POLISH, "PL"), "G13": ZoneSchedule(_POLISH, "PL")}


_FACTOR = TypeAdapter[float](Factor)
_FACTORS = TypeAdapter[tuple[float, ...]](Annotated[tuple[Factor, ...], Field(min_length=1, max_length=100)])


def _spread(value: Any) -> float | tuple[float, ...]:
    return _FACTORS.validate_python(value) if isinstance(value, list | tuple) else _FACTOR.validate_python(value)


class Tariff(Section):
    """The price is `factor · market + fee + the zone's price`.

    The zones must cover every minute of every kind of day once, and a gap or an overlap is refused with its time.
    A step that spans two zones pays their mean, weighted by time.
    """

    schedule: Literal["B23", "G13"] | None = key(
        None,
        "The Polish three-zone schedule; give each zone its price. On working days, `morning_peak` is 07:00 to 13:00, "
        "and `evening_peak` is 19:00 to 22:00 from April to September and else 16:00 to 21:00. "
        "`off_peak` is the rest, with weekends and Polish public holidays.",
    )
    zones: dict[str, Zone] = key({}, "Time-of-use zones by name. Together they must cover every hour once.")
    holidays: str | None = key(
        None,
        'The country or region whose public holidays apply, such as `"PL"`, `"DE-BY"` or `"DE-Augsburg"`. '
        "A Sunday is not a holiday in itself. A year that the `holidays` library does not cover is refused.",
    )
    clock: Literal["local", "standard"] = key(
        "local",
        "`standard` is for a meter that stays on winter time. It changes nothing if `timezone` is a fixed offset.",
    )
    market: Series | None = key(None, "A market price that the tariff follows.")
    factor: Annotated[Number, Field(ge=-1e9, le=1e9)] = key(1.0, "Multiplies `market`.")
    fee_per_mwh: Number = key(0.0, "Added in every step.")
    mean_by_year: Annotated[tuple[Positive, ...], Field(min_length=1, max_length=100)] | None = later_key(
        None,
        "A forward curve: the mean of `market` in each year of operation, per MWh. "
        "The last value holds for later years.",
    )
    spread: Annotated[float | tuple[float, ...], PlainValidator(_spread)] = later_key(
        1.0, "Multiplies the distance of `market` from each day's mean: a number, or one for each year."
    )

    def __hash__(self) -> int:
        return hash((self.schedule, *self.zones.values(), self.market, self.factor, self.fee_per_mwh, self.spread))

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not self.zones and self.market is None and self.schedule is None:
            raise ValueError("a tariff needs zones or a market; a series needs a file")
        for name in ("factor", "mean_by_year", "spread"):
            if self.market is None and getattr(self, name) != type(self).model_fields[name].default:
                raise KeyProblem(name, "needs a market")
        given = SCHEDULES[self.schedule].zones if self.schedule else {}
        for name in given.keys() - self.zones.keys():
            raise KeyProblem(f"zones.{name}", f"needs a price; {self.schedule} has the zones {', '.join(given)}")
        for name, zone in self.zones.items():
            if self.schedule and (name not in given or zone.when is not None):
                raise KeyProblem(
                    f"zones.{name}", f"{self.schedule} fixes the zones and their hours: {', '.join(given)}"
                )
            if not self.schedule and zone.when is None:
                raise KeyProblem(f"zones.{name}.when", 'is required, such as { hours = "7-13" } or "otherwise"')
        if self.holidays:
            find_place(self.holidays)
        if self.zones:
            self.calendar()
        return self

    @property
    def country(self) -> str | None:
        return self.holidays or (SCHEDULES[self.schedule].country if self.schedule else None)

    @property
    def spreads(self) -> tuple[float, ...]:
        return self.spread if isinstance(self.spread, tuple) else (self.spread,)

    @property
    def buys_exports(self) -> bool:
        return any(zone.sell_price_per_mwh is not None for zone in self.zones.values())

    @property
    def has_tiers(self) -> bool:
        return any(len({tier.price_per_mwh for tier in zone.all_tiers}) > 1 for zone in self.zones.values())

    def calendar(self) -> NDArray[np.int16]:
        """The zone's number by month, kind of day and minute."""
        given = SCHEDULES[self.schedule].zones if self.schedule else {}
        periods = tuple((name, zone.when or given.get(name, ())) for name, zone in self.zones.items())
        return _calendar(periods, bool(self.country))

    def zone_by_minute(self, clock: Clock) -> Ints:
        """A row for each step, with the zone's number in each of its minutes."""
        if len(self.zones) == 1:
            return np.zeros((len(clock), 1), np.int64)
        if clock.timezone is None:
            raise InputError("timezone: a tariff with zones needs it, such as Europe/Warsaw")
        offset_s = clock.offset_s
        if self.clock == "standard":
            offset_s = np.full(len(clock), standard_offset_s(zone_of(clock.timezone), clock.dates[0].year))
        minute = (clock.utc_s + offset_s)[:, None] // 60 + np.arange(max(clock.step_s // 60, 1))
        day = minute // _MINUTES
        dates = pd.DatetimeIndex(np.arange(day.min(), day.max() + 1).astype("datetime64[D]"))
        kind = np.array(dates.day_of_week)
        if self.country:
            holidays = [each for year in dates.year.unique() for each in holidays_in(self.country, int(year))]
            kind[dates.isin(pd.to_datetime(holidays))] = _HOLIDAY
        day -= day.min()
        return np.asarray(self.calendar()[np.array(dates.month)[day] - 1, kind[day], minute % _MINUTES], np.int64)

    def sell_prices(self, clock: Clock) -> tuple[Floats, Floats]:
        """For each step: what its minutes in zones with a sell price add to its mean, and the share of the others."""
        own = np.array([zone.sell_price_per_mwh for zone in self.zones.values()], float)
        by_minute = own[self.zone_by_minute(clock)]
        return np.nan_to_num(by_minute).mean(axis=1), np.isnan(by_minute).mean(axis=1)

    def prices(self, inputs: Inputs, market: Floats) -> Floats:
        price = self.fee_per_mwh + self.factor * market
        if self.zones:  # a step that spans two zones pays their mean by time
            zone_prices = np.array([zone.all_tiers[0].price_per_mwh for zone in self.zones.values()])
            by_minute = zone_prices[self.zone_by_minute(inputs.clock)]
            first = by_minute[:, :1]  # the mean is taken from this, so that a step in one zone gets its price exactly
            price += first[:, 0] + (by_minute - first).mean(axis=1)
        return price


@lru_cache(maxsize=32)
def _calendar(zones: tuple[tuple[str, Periods], ...], has_holidays: bool) -> NDArray[np.int16]:
    table = np.full((len(MONTHS), len(DAYS) + has_holidays, _MINUTES), -1, np.int16)
    rest = [number for number, (_, when) in enumerate(zones) if isinstance(when, str)]
    if len(rest) > 1:
        raise KeyProblem("zones", f'{" and ".join(zones[number][0] for number in rest)} are both "otherwise"')
    for number, (name, when) in enumerate(zones):
        for period in () if isinstance(when, str) else when:
            days = named_spans(period.days, DAYS)
            if not has_holidays and _HOLIDAY in days:
                if len(set(days)) <= len(DAYS):
                    raise KeyProblem("holidays", f'zone {name} names holidays, so give their country, such as "PL"')
                days = list(range(len(DAYS)))
            covered = np.zeros(table.shape, bool)
            covered[np.ix_(named_spans(period.months, MONTHS), days, _minutes(period.hours))] = True
            for place in np.argwhere(covered & (table >= 0) & (table != number))[:1]:
                raise KeyProblem("zones", f"{_moment(place)} is in both {zones[table[tuple(place)]][0]} and {name}")
            table[covered] = number
    if rest:
        table[table < 0] = rest[0]
    for place in np.argwhere(table < 0)[:1]:
        raise KeyProblem("zones", f'no zone covers {_moment(place)}; extend one, or give one when = "otherwise"')
    return table


def _moment(place: Any) -> str:
    month, day, minute = place
    return f"{minute // 60:02d}:{minute % 60:02d} on {(*DAYS, 'holiday')[day]} in {MONTHS[month]}"


def splitting(periods: Periods | None, like: Tariff | None) -> Tariff:
    """A tariff whose first zone is `periods`, on the holidays and the clock of `like`."""
    zones = {"inside": Zone.model_construct(when=periods or "otherwise")}
    if periods and not isinstance(periods, str):
        zones["outside"] = Zone.model_construct(when="otherwise")
    return Tariff.model_construct(
        zones=zones, holidays=like.country if like else None, clock=like.clock if like else "local"
    )


def is_seasonal(periods: Periods | None) -> bool:
    return any(isinstance(each, Period) and each.months != Period().months for each in periods or ())


def share_within(periods: Periods | None, like: Tariff | None, inputs: Inputs) -> Floats:
    """By step, the share of its minutes that lie within the periods. `like` is as for `splitting`."""
    known: Floats = inputs.remember(
        ("period", periods, like), lambda: (splitting(periods, like).zone_by_minute(inputs.clock) == 0).mean(axis=1)
    )
    return known
