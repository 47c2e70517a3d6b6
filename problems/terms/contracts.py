"""Contracts that pay on top of, or instead of, the market."""

from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np
from pydantic import model_validator

from kernels.state import Floats
from problems.base.errors import KeyProblem
from problems.base.schema import Amount, Count, Fraction, Number, Positive, Rate, Section, Switch, key, later_key


class Term(Section):
    share: Fraction = key(1.0, "The part of the output, or of the storage power, that it covers.")
    years: Count | None = key(None, "Its term. Without it, the whole project.")
    escalation: Rate = key(0.0, "Yearly rise of its price, from year 2.")

    def weight(self, year: int) -> float:
        return self.share if self.years is None or year <= self.years else 0.0

    def index(self, year: int) -> float:
        return (1 + self.escalation) ** (year - 1)


class OnOutput(Term):
    price_per_mwh: Number = key(..., "The fixed price, the strike price or the premium.")
    stop_at_negative_prices: Switch = key(False, "It pays nothing in steps with a negative `sell_price`.")


class Capacity(Term):
    price_per_mw_year: Amount = key(..., "Paid for each MW that the stores can deliver to the grid.")
    duration_h: Positive = later_key(0.5, "How long a store must be able to hold the power that it is paid for.")


class Contracts(Section):
    ppa: OnOutput | None = key(
        None, "Pay as produced: its share of the output not used on site earns its price and not the market's."
    )
    cfd: OnOutput | None = key(None, "Two-way: pays the strike less `sell_price`, and takes when that is negative.")
    premium: OnOutput | None = key(None, "Paid on top of `sell_price`.")
    capacity: Capacity | None = key(None, "A capacity payment; `share` is the derating factor.")

    @model_validator(mode="after")
    def _sold_once(self) -> Self:
        if self.ppa and self.cfd and self.ppa.share + self.cfd.share > 1 + 1e-9:
            raise KeyProblem("cfd.share", f"with ppa.share it covers {self.ppa.share + self.cfd.share:g} of the output")
        return self

    def terms(self) -> Iterator[tuple[str, Term]]:
        return ((name, term) for name, term in self if term)

    def premium_per_mwh(self, names: Sequence[str], market: Floats, year: int) -> Floats:
        """What these contracts add to the market price, for each MWh that they cover."""
        total = np.zeros(len(market))
        for name, term in self.terms():
            if name in names and isinstance(term, OnOutput):
                paid = term.price_per_mwh * term.index(year) - (0.0 if name == "premium" else market)
                total += term.weight(year) * paid * ((market >= 0) if term.stop_at_negative_prices else 1.0)
        return total

    def capacity_income(self, power_mw: float, year: int) -> float:
        term = self.capacity
        return power_mw * term.price_per_mw_year * term.weight(year) * term.index(year) if term else 0.0
