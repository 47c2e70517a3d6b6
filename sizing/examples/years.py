"""The calendar years of the built-in series. 2023 is the usual one, and the others are made to differ from it."""

import calendar
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernels.state import Floats, Ints

_DAYS_AROUND = 10  # another year's day has the weather of one this near in the typical year


class Year(NamedTuple):
    """Each number but the first is a factor on the usual year's."""

    number: int
    price_level: float = 1.0
    price_swing: float = 1.0  # of the evening peak, and of the reserves' prices
    sunshine: float = 1.0
    load: float = 1.0

    @property
    def days(self) -> int:
        return 365 + calendar.isleap(self.number)

    @property
    def hours(self) -> int:
        return 24 * self.days

    def rng(self, seed: int) -> np.random.Generator:
        return np.random.default_rng(seed if self == USUAL else [seed, self.number])

    def steps(self, an_hour: int = 1) -> tuple[Floats, Ints, NDArray[np.bool_]]:
        """Each step's hour, its day of the year, and whether that is a working day."""
        hours = (np.arange(self.hours * an_hour) + 0.5) / an_hour
        day = (hours // 24).astype(np.int64)
        return hours % 24, day, (day + calendar.weekday(self.number, 1, 1)) % 7 < 5

    def with_own_weather(self, typical: Floats) -> Floats:
        """Hourly output, from days of the typical year that are drawn near each date. All sites get the same draw."""
        if self == USUAL:
            return typical
        drawn = np.arange(self.days) + self.rng(0).integers(-_DAYS_AROUND, _DAYS_AROUND + 1, self.days)
        return np.asarray(self.sunshine * typical.reshape(365, 24)[drawn % 365].ravel())


USUAL = Year(2023)
YEARS = (  # two calm years, a crisis, and its end
    Year(2019, price_level=0.8, price_swing=0.6, sunshine=1.01, load=0.99),
    Year(2020, price_level=0.65, price_swing=0.5, sunshine=0.96, load=0.93),
    Year(2021, price_level=1.05, price_swing=0.9, sunshine=0.98, load=1.02),
    Year(2022, price_level=1.5, price_swing=1.8, sunshine=1.03, load=1.04),
    USUAL,
)


def other_year_note(year: int | None) -> str | None:
    """For a study with the key `year`, which has always taken the usual year's values."""
    if year == USUAL.number or year not in [each.number for each in YEARS]:
        return None
    return (
        f"The built-in series of {USUAL.number} were moved onto the dates of {year}. "
        f"To use the built-in series of {year} itself, set history = [{year}]."
    )
