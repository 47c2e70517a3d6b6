"""How uncertain a study takes costs, yield and prices to be."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from kernels.state import Floats
from problems.base.schema import Count, Factor, Positive, Section, key, later_key

_CUT_SD = 3.0  # standard deviations at which a normal distribution is cut


class Spread(Section):
    """The distribution of a factor by which something is multiplied in all years."""

    sd: Annotated[Positive, Field(le=1 / _CUT_SD)] | None = key(
        None, "The standard deviation of a normal distribution around 1, which is cut at three standard deviations."
    )
    low: Factor | None = key(None, "In place of `sd`: the lowest factor of a uniform distribution.")
    high: Factor | None = key(None, "Its highest factor.")
    mode: Factor | None = key(None, "The most likely factor. It makes the distribution triangular.")

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.sd is not None:
            if (self.low, self.high, self.mode) != (None, None, None):
                raise ValueError("give either sd, or low and high")
        elif self.low is None or self.high is None or self.low >= self.high:
            raise ValueError("give sd, or factors low and high such as 0.9 and 1.2")
        elif self.mode is not None and not self.low <= self.mode <= self.high:
            raise ValueError("mode must lie between low and high")
        return self

    def quantile(self, chance: Floats) -> Floats:
        """The factor that is not exceeded with this chance: the inverse of the distribution function."""
        if self.sd is not None:
            from scipy.special import ndtr, ndtri

            return np.asarray(1 + self.sd * ndtri(ndtr(-_CUT_SD) + chance * (1 - 2 * ndtr(-_CUT_SD))))
        assert self.low is not None and self.high is not None
        width = self.high - self.low
        if self.mode is None:
            return self.low + width * chance
        rising = self.low + np.sqrt(chance * width * (self.mode - self.low))
        return np.where(rising < self.mode, rising, self.high - np.sqrt((1 - chance) * width * (self.high - self.mode)))


class Risk(Section):
    capex: Spread | None = key(None, "A distribution of the factor on the capex, replacements and augmentation.")
    opex: Spread | None = key(None, "A distribution of the factor on O&M.")
    output: Spread | None = key(None, "A distribution of the factor on the generators' yield.", alias="yield")
    price_level: Spread | None = key(None, "A distribution of the factor on all prices of energy and of reserves.")
    spread: Spread | None = later_key(
        None, "A distribution of the factor on the market prices' distance from each day's mean."
    )
    reserve_price: Spread | None = later_key(
        None, "A distribution of the factor on all reserve prices, on top of `price_level`."
    )
    samples: Annotated[Count, Field(ge=10, le=100_000)] = key(
        1000, "The number of draws. They are shared evenly among the scenarios."
    )

    @property
    def spreads(self) -> dict[str, Spread]:
        return {name: value for name, value in self if isinstance(value, Spread)}
