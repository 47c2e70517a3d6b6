"""Markets besides the day-ahead: reserves, and a second auction for energy."""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import Field, field_validator

from problems.base.errors import KeyProblem
from problems.base.schema import Amount, Fraction, Number, NumberOrSeries, Positive, Section, SeriesRef, key, later_key
from problems.base.words import number_text
from problems.terms.grid import Grid
from problems.terms.prices import ByYear, Price, each_year, follows_a_market, in_year, market_of
from problems.terms.storage import Storage

MOST_RESERVES = 16
_NOT_WITH_RESERVES = ("charge_curve", "discharge_curve", "charge_efficiency_curve", "discharge_efficiency_curve")


class Reserve(Section):
    price: NumberOrSeries = key(..., "For each MW held for an hour: a number or a series.")
    direction: Literal["up", "down", "both"] = key(..., "`up` is ready to discharge, and `down` to charge.")
    block_h: Annotated[Positive, Field(le=24)] = key(
        ..., "The length of a block. The power that is sold stays the same within each block."
    )
    duration_h: Annotated[Amount, Field(le=168)] = key(..., "How long the store must be able to deliver all of it.")
    headroom: Annotated[Number, Field(ge=1, le=10)] = key(1.0, "The power that is kept free for each MW sold.")
    activation: Fraction = key(0.0, "The mean share of the sold power that is activated, in each direction.")
    max_share: Fraction = key(
        1.0,
        "The most that a store sells, as a share of its rating. "
        "A strategy that does not choose between reserves sells this much.",
    )
    factor_by_year: Annotated[tuple[Amount, ...], Field(min_length=1, max_length=100)] = key(
        (1.0,), "Multiplies the price in each year of operation. The last value holds for later years."
    )
    block_start_h: Annotated[Amount, Field(lt=24)] = later_key(
        0.0, "The local hour at which a block starts, such as 23 in Britain."
    )

    @field_validator("block_h")
    @classmethod
    def _divides_a_day(cls, hours: float) -> float:
        if not round(hours * 3600) or 86_400 % round(hours * 3600):
            raise ValueError(f"must divide a day evenly, as 24, 4 or 0.25 do, not {number_text(hours)}")
        return hours

    @property
    def is_up(self) -> bool:
        return self.direction != "down"

    @property
    def is_down(self) -> bool:
        return self.direction != "up"

    @property
    def block_s(self) -> int:
        return round(self.block_h * 3600)

    @property
    def start_s(self) -> int:
        """Of the day's first whole block."""
        return round(self.block_start_h * 3600) % self.block_s

    def factor(self, year: int) -> float:
        return self.factor_by_year[min(year, len(self.factor_by_year)) - 1]


class Intraday(Section):
    price: Price = key(
        ...,
        "A series, or one for each year under `by_year`. "
        "Any deviation from the day-ahead position is settled at this price.",
    )
    fee_per_mwh: Amount = key(0.0, "On each MWh that is traded there, either way.")

    @field_validator("price")
    @classmethod
    def _is_series(cls, price: Price) -> Price:
        if not all(isinstance(each, SeriesRef) for each in each_year(price)):
            raise ValueError('must be a series, such as { file = "data.csv", column = "id1" }, or a by_year of series')
        return price


def check_reserves(reserves: Mapping[str, Reserve], storage: Mapping[str, Storage]) -> None:
    if len(reserves) > MOST_RESERVES:
        raise KeyProblem("reserves", f"may have {MOST_RESERVES} products at most, not {len(reserves)}")
    if not storage:
        raise KeyProblem("reserves", "need a store under [storage.NAME]")
    for name, store in storage.items():
        for word in _NOT_WITH_RESERVES:
            if getattr(store, word):
                raise KeyProblem(f"storage.{name}.{word}", "is not supported together with [reserves]")


def day_ahead_price(grid: Grid) -> Price:
    """The price that follows the day-ahead market in every year: `sell_price`, or else `buy_price`."""
    prices = [each for each in (grid.sell_price, grid.buy_price) if follows_a_market(each)]
    return next((each for each in prices if all(map(market_of, each_year(each)))), prices[0] if prices else 0.0) or 0.0


def check_intraday(intraday: Intraday, grid: Grid) -> None:
    price, years = day_ahead_price(grid), len(each_year(intraday.price))
    for year in range(1, max(years, len(each_year(price))) + 1):
        if market_of(in_year(price, year)) is None:
            when = f" in every year, and its by_year has none for year {year}" if isinstance(price, ByYear) else ""
            raise KeyProblem(
                "intraday", f"needs the day-ahead price as a series under grid.sell_price or grid.buy_price{when}"
            )
