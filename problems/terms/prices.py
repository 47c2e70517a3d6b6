"""A price in any of its forms, and what it comes to in a year of operation.

A forward curve keeps the hourly shape of its market. With `m` as the day's mean of the price `p`, and `M` as its mean
over the data, year `y` has:

    mean_by_year[y] / M · (m + spread[y]·(p − m))

The tariff's factor and fee, and the price escalation, come after that. A number in `by_year` is a flat price. Later
series of `by_year` are laid on the first by date, unless their `align` says otherwise.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field, PlainValidator

from kernels.state import Floats
from problems.base.clock import Clock, Inputs
from problems.base.errors import InputError
from problems.base.schema import Section, SeriesRef, is_number, key, shown
from problems.base.words import number_text
from problems.terms.tariffs import Tariff

_LEAST_MEAN = 0.1  # of the mean absolute price; below it, a forward curve would blow the shape up


class ByYear(Section):
    by_year: Annotated[
        tuple[Annotated[Any, PlainValidator(lambda value: _price(value, yearly=False))], ...], Field(min_length=1)
    ] = key(
        ..., "A price for each year of operation. The last one holds for later years. `price_escalation` comes on top."
    )


AnyPrice = float | SeriesRef | Tariff | ByYear


def _price(value: Any, *, yearly: bool = True) -> AnyPrice:
    if isinstance(value, dict):
        return ByYear.model_validate(value) if yearly and "by_year" in value else Tariff.model_validate(value)
    if isinstance(value, SeriesRef):
        return value
    if not is_number(value):
        raise ValueError(f"must be a number, a series {{ file, column, unit }} or a tariff, not {shown(value)}")
    return float(value)


Price = Annotated[AnyPrice, PlainValidator(lambda value: _price(value))]


def in_year(price: AnyPrice, year: int) -> float | SeriesRef | Tariff:
    return price.by_year[min(year, len(price.by_year)) - 1] if isinstance(price, ByYear) else price


def market_of(price: AnyPrice | None) -> SeriesRef | None:
    """The series that one year's price follows."""
    market = price.market if isinstance(price, Tariff) else price
    return market if isinstance(market, SeriesRef) else None


def each_year(price: AnyPrice | None) -> tuple[AnyPrice | None, ...]:
    return price.by_year if isinstance(price, ByYear) else (price,)


def follows_a_market(price: AnyPrice | None) -> bool:
    return any(map(market_of, each_year(price)))


def years_listed(price: AnyPrice | None) -> int:
    """The year from which on the price stays the same, but for escalation."""
    tariffs = [each for each in each_year(price) if isinstance(each, Tariff)]
    return max([len(each_year(price)), *(max(len(each.mean_by_year or ()), len(each.spreads)) for each in tariffs)])


class Forward(NamedTuple):
    """How a market's price `p` is moved in one year:  level · (m + spread·(p − m)), with `m` the day's mean."""

    level: float = 1.0
    spread: float = 1.0

    def applied(self, market: Floats, clock: Clock) -> Floats:
        if self.spread != 1:
            steps = np.diff(clock.day_starts)
            mean = np.repeat(np.add.reduceat(market, clock.day_starts[:-1]) / steps, steps)
            market = mean + self.spread * (market - mean)
        return market if self.level == 1 else self.level * market


def forward_of(price: AnyPrice, inputs: Inputs, year: int, spread: float) -> Forward:
    """`spread` is a risk study's, on top of the price's own."""
    tariff = in_year(price, year)
    if not isinstance(tariff, Tariff) or tariff.market is None:
        return Forward(1.0, spread if market_of(tariff) else 1.0)
    spread *= tariff.spreads[min(year, len(tariff.spreads)) - 1]
    if not tariff.mean_by_year:
        return Forward(1.0, spread)
    market = inputs.series[tariff.market]
    if (mean := float(market.mean())) <= _LEAST_MEAN * np.abs(market).mean():
        raise InputError(
            f"{tariff.market}: its mean is {number_text(mean, 3)}, which is too low to be scaled to mean_by_year"
        )
    return Forward(tariff.mean_by_year[min(year, len(tariff.mean_by_year)) - 1] / mean, spread)


def price_series(price: AnyPrice, inputs: Inputs, year: int, spread: float = 1.0) -> Floats:
    given, forward = in_year(price, year), forward_of(price, inputs, year, spread)
    if not isinstance(given, Tariff):
        return forward.applied(inputs.values(given), inputs.clock)
    known: Floats = inputs.remember(
        (given, forward),
        lambda: given.prices(inputs, forward.applied(inputs.values(given.market or 0.0), inputs.clock)),
    )
    return known
