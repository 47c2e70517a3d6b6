"""Linear expressions in a programme's variables, with a value for each step, month or other member."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from kernels.state import Floats, Ints

Numbers: TypeAlias = Any  # one number for all members, or an array with one for each


@dataclass(eq=False)
class Variables:
    """A named family of variables, such as a store's energy in each step."""

    name: str
    step: Ints  # to which each belongs
    low: Floats
    high: Floats
    gain: Floats


@dataclass(eq=False)
class Slot:
    """For each member of a term, one variable of a family."""

    variables: Variables
    index: Ints | None = None  # without it, each variable in its order

    @property
    def places(self) -> Ints:
        return np.arange(len(self.variables.step)) if self.index is None else self.index

    def pick(self, by_variable: Any) -> Any:
        return by_variable if self.index is None else by_variable[self.index]


class Linear:
    """constant + Σ factor·slot. Terms add up, and multiply with numbers, as arrays do."""

    __array_ufunc__ = None  # so that an array times a term is left to the term

    def __init__(self, factors: dict[Slot, Numbers] | None = None, constant: Numbers = 0.0) -> None:
        self.factors, self.constant = factors or {}, constant

    def __add__(self, other: "Linear | Numbers") -> "Linear":
        if not isinstance(other, Linear):
            return Linear(self.factors, self.constant + other)
        factors = dict(self.factors)
        for slot, factor in other.factors.items():
            factors[slot] = factors[slot] + factor if slot in factors else factor
        return Linear(factors, self.constant + other.constant)

    def __mul__(self, times: Numbers) -> "Linear":
        return Linear({slot: factor * times for slot, factor in self.factors.items()}, self.constant * times)

    def __neg__(self) -> "Linear":
        return self * -1.0

    def __sub__(self, other: "Linear | Numbers") -> "Linear":
        return self + -as_linear(other)

    def __rsub__(self, other: Numbers) -> "Linear":
        return -self + as_linear(other)

    def __truediv__(self, divisor: Numbers) -> "Linear":
        return self.__mul__(1.0 / divisor)

    __radd__, __rmul__ = __add__, __mul__

    def __getitem__(self, index: Ints) -> "Linear":
        """These members of it, in this order."""

        def chosen(numbers: Numbers) -> Numbers:
            return numbers[index] if np.ndim(numbers) else numbers

        factors = {
            Slot(slot.variables, index if slot.index is None else slot.index[index]): chosen(factor)
            for slot, factor in self.factors.items()
        }
        return Linear(factors, chosen(self.constant))

    @property
    def slot(self) -> Slot:
        """Of a term that is just its variables."""
        (slot,) = self.factors
        return slot

    @property
    def highest(self) -> Numbers:
        """The most that it can be within its variables' bounds."""
        return self._extreme(1.0)

    @property
    def lowest(self) -> Numbers:
        return self._extreme(-1.0)

    def _extreme(self, sign: float) -> Numbers:
        extreme = self.constant
        for slot, factor in self.factors.items():
            low, high = slot.variables.low, slot.variables.high
            if np.ndim(factor):
                extreme = extreme + factor * np.where(sign * factor > 0, slot.pick(high), slot.pick(low))
            else:
                extreme = extreme + slot.pick(factor * (high if sign * factor > 0 else low))
        return extreme


def as_linear(value: Linear | Numbers) -> Linear:
    return value if isinstance(value, Linear) else Linear(None, value)


def sum_of(terms: Any) -> Linear:
    return sum(terms, Linear())
