"""The study's steps in local time, and the series on them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from kernels.features import level_series
from kernels.state import Floats, Ints
from problems.base.schema import SeriesRef

_HALF_A_MONTH, _MONTH_AND_A_HALF = 15, 45  # days


@dataclass(frozen=True, eq=False)
class Clock:
    """Steps of equal length. Local time is UTC plus each step's offset, so days have 23, 24 or 25 hours."""

    start_s: int  # UTC, since 1970
    step_s: int
    offset_s: Ints
    timezone: str | None = None
    repeats: bool = False  # the steps are less than a year, and follow themselves to stand for one

    @classmethod
    def of(cls, index: pd.DatetimeIndex, timezone: str | None = None) -> "Clock":
        """The clock of an even index with a time zone."""
        utc = index.as_unit("s").tz_convert(None).to_numpy().astype(np.int64)
        local = index.as_unit("s").tz_localize(None).to_numpy().astype(np.int64)
        return cls(int(utc[0]), int(utc[1] - utc[0]), local - utc, timezone)

    def __len__(self) -> int:
        return len(self.offset_s)

    @cached_property
    def step_h(self) -> float:
        return self.step_s / 3600

    @cached_property
    def days(self) -> float:
        return len(self) * self.step_s / 86_400

    @cached_property
    def is_year(self) -> bool:
        return 365 - 1 / 23 < self.days < 366 + 1 / 23  # an hour's grace for a change of clock

    @cached_property
    def years(self) -> float:
        return 1.0 if self.is_year else self.days / 365

    @cached_property
    def utc_s(self) -> Ints:
        return self.start_s + self.step_s * np.arange(len(self))

    @cached_property
    def local(self) -> pd.DatetimeIndex:
        """Each step's start on the wall clock."""
        return pd.DatetimeIndex((self.utc_s + self.offset_s).astype("datetime64[s]"))

    @cached_property
    def hour(self) -> Floats:
        return (self.utc_s + self.offset_s) % 86_400 / 3600

    @cached_property
    def day_starts(self) -> Ints:
        day = np.maximum.accumulate((self.utc_s + self.offset_s) // 86_400)  # some clocks fall back over midnight
        return np.concatenate(([0], np.flatnonzero(np.diff(day)) + 1, [len(self)])).astype(np.int64)

    @cached_property
    def dates(self) -> pd.DatetimeIndex:
        return self.local[self.day_starts[:-1]].normalize()

    @cached_property
    def month(self) -> Ints:
        """Each day's month, from 1 to 12."""
        return np.array(self.dates.month, dtype=np.int64)

    @cached_property
    def billing_month(self) -> Ints:
        """Each day's month, counted from 0. A year has twelve, so a part at its end joins the one at its start."""
        counted = np.cumsum(np.diff(self.month, prepend=self.month[0]) != 0)
        if self.repeats:
            return _billing_periods(counted)
        return counted % 12 if self.is_year else counted

    def periods(self, per: str) -> Ints:
        """Each step's "month" or "year", counted from 0. A year's data is one year, wherever it starts."""
        by_day = self.billing_month
        if per == "year":
            by_day = 0 * by_day if self.is_year or self.repeats else np.array(self.dates.year - self.dates.year[0])
        return np.repeat(by_day, np.diff(self.day_starts)).astype(np.int64)

    @cached_property
    def months_touched(self) -> int:
        return int(self.billing_month.max()) + 1

    @cached_property
    def months(self) -> float:
        """How many months the steps cover, with a part of a month in proportion."""
        return 12.0 if self.is_year else float(np.sum(1 / np.asarray(self.dates.days_in_month)))

    def cut(self, first: int, last: int) -> "Clock":
        return replace(self, start_s=self.start_s + first * self.step_s, offset_s=self.offset_s[first:last])

    @property
    def _days_a_pass(self) -> int:
        return max(math.ceil(self.days - 1 / 23), 1)

    @property
    def ends_in_its_first_day(self) -> bool:
        """Whether the steps repeat, and one local day holds both their end and their next start."""
        return self.repeats and len(self.dates) > self._days_a_pass

    def laid_end_to_end(self, times: int) -> "Clock":
        """The steps so many times over, each time at the same hours of later days."""
        gap_s = self._days_a_pass * 86_400 - len(self) * self.step_s
        offset_s = (self.offset_s + gap_s * np.arange(times)[:, None]).ravel()
        return Clock(self.start_s, self.step_s, offset_s, self.timezone)


def _billing_periods(month: Ints) -> Ints:
    """Each day's period of about a month, for days that follow themselves. Scraps of months are joined."""
    period, days = month.copy(), np.bincount(month)
    last = len(days) - 1
    if len(month) < _MONTH_AND_A_HALF:
        return np.zeros_like(month)
    if max(days[0], days[last]) < 28 and days[0] + days[last] < _MONTH_AND_A_HALF:
        period[month == last] = 0
    for end, neighbour in ((0, 1), (last, last - 1)):
        if np.count_nonzero(period == end) < _HALF_A_MONTH:
            period[period == end] = neighbour
    return np.unique(period, return_inverse=True)[1].astype(np.int64)


@dataclass(frozen=True, eq=False)
class Inputs:
    """Everything that a design is run on. Series are in MW, per unit or currency per MWh.

    Data of several calendar years has an `Inputs` for each, under `history` or `sequence`. Its own clock and series are
    then those of the year that is `shown`, so whatever adds up to a figure must go through `of_year`.
    """

    clock: Clock
    series: Mapping[str, Floats]
    seed: int = 0
    calendar_year: int | None = None  # of one of several years
    history: tuple["Inputs", ...] = ()  # each year of operation is equally likely to resemble any of these
    sequence: tuple["Inputs", ...] = ()  # or they follow these in turn, and the last goes on
    previous: "Inputs | None" = None  # in a sequence, the year before this one
    memo_share: float = 1.0  # of the memory that one year's memo may take
    memo: dict[Any, Any] = field(default_factory=dict)  # what many designs would work out alike
    small_memo: dict[Any, Any] = field(default_factory=dict)

    def __reduce__(self) -> tuple[Any, ...]:
        """Without what can be worked out again."""
        years = self.calendar_year, self.history, self.sequence, self.previous, self.memo_share
        return Inputs, (self.clock.cut(0, len(self.clock)), self.series, self.seed, *years)

    @property
    def data_years(self) -> tuple["Inputs", ...]:
        return self.history or self.sequence or (self,)

    def of_year(self, year: int) -> tuple["Inputs", ...]:
        """The data of a year of operation, counted from 1. Of several, that year earns the mean."""
        return (self.sequence[min(year, len(self.sequence)) - 1],) if self.sequence else self.history or (self,)

    @property
    def shown(self) -> "Inputs":
        """The data whose dispatch a result holds: the first year's, and of history years the latest."""
        return self.of_year(1)[-1]

    def history_year(self, calendar_year: int) -> "Inputs":
        return next(each for each in self.history if each.calendar_year == calendar_year)

    def year_before(self) -> "Inputs | None":
        """The `previous` year's series on this year's steps: each has the value of 53 weeks before, on its weekday."""
        if (previous := self.previous) is None:
            return None
        steps = (self.clock.utc_s - 53 * 7 * 86_400 - previous.clock.start_s) // previous.clock.step_s
        series = {name: values[steps % len(values)] for name, values in previous.series.items()}
        return Inputs(self.clock, series, self.seed)

    @cached_property
    def zeros(self) -> Floats:
        return level_series(len(self.clock), 0.0)

    @cached_property
    def unlimited(self) -> Floats:
        return level_series(len(self.clock), np.inf)

    @cached_property
    def _most_entries(self) -> int:
        most = _MEMO_VALUES // len(self.clock)
        return max(int(self.memo_share * most), min(most, _ENTRIES_OF_A_YEAR))

    def values(self, source: float | SeriesRef) -> Floats:
        if isinstance(source, SeriesRef):
            return self.series[source]
        return np.full(len(self.clock), source) if source else self.zeros

    def remember(self, name: Any, make: Any) -> Any:
        """`make()`, or what it gave before under this name."""
        return _remembered(self.memo, self._most_entries, name, make)

    def remember_small(self, name: Any, make: Any) -> Any:
        """The same for what holds no series, of which far more can be kept."""
        return _remembered(self.small_memo, _SMALL_ENTRIES, name, make)


def of_many_years(years: Mapping[int, Inputs], *, in_turn: bool) -> Inputs:
    """Of these calendar years: as a sequence, or else as history."""
    linked: list[Inputs] = []
    for year, each in years.items():
        previous = linked[-1] if linked and in_turn else None
        share = min(1.0, (1 if in_turn else _FULL_MEMOS) / len(years))
        linked.append(Inputs(each.clock, each.series, each.seed, year, previous=previous, memo_share=share))
    if in_turn:
        return Inputs(linked[0].clock, linked[0].series, linked[0].seed, sequence=tuple(linked))
    return Inputs(linked[-1].clock, linked[-1].series, linked[-1].seed, history=tuple(linked))


def _remembered(memo: dict[Any, Any], most: int, name: Any, make: Any) -> Any:
    found = memo.get(name)
    if found is None:
        if len(memo) > most:
            memo.clear()
        found = memo[name] = make()
    return found


_SMALL_ENTRIES = 2000
_ENTRIES_OF_A_YEAR = 16  # about what one year of one design needs
_FULL_MEMOS = 5  # more history years than these share their memory
_MEMO_VALUES = 3_000_000  # an entry holds about five series, so about 120 MB, even where a price is a free variable
