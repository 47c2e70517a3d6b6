"""Contracts that pay on top of, or instead of, the market."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from kernels.state import Floats
from problems.base.clock import Clock
from problems.base.errors import KeyProblem
from problems.base.schema import (
    Amount,
    AmountOrSeries,
    Count,
    Fraction,
    Number,
    Positive,
    Rate,
    Section,
    Series,
    Switch,
    key,
    later_key,
)
from problems.base.words import percent_text
from problems.terms.tariffs import NamedPeriods

MOST_QUOTAS = 12
USUAL_DURATION_H = 0.5
SALES = ("ppa", "cfd", "sliding_premium")  # each sets what an exported MWh fetches


class Term(Section):
    years: Count | None = key(None, "Its term. Without it, the whole project.")
    escalation: Rate = key(0.0, "Yearly rise of its price, from year 2.")

    def holds_in(self, year: int) -> bool:
        return self.years is None or year <= self.years

    def index(self, year: int) -> float:
        return (1 + self.escalation) ** (year - 1)


class _Share(Section):
    share: Fraction = key(1.0, "The part of the output, or of the storage power, that it covers.")


class OnShare(Term, _Share):  # in this order `share` stays the first key, on which released fingerprints rest
    def weight(self, year: int) -> float:
        return self.share if self.holds_in(year) else 0.0


class OnOutput(OnShare):
    price_per_mwh: Number = key(..., "The fixed price, the strike price or the premium.")
    stop_at_negative_prices: Switch = key(False, "It pays nothing in steps with a negative `sell_price`.")

    def covers(self, market: Floats, year: int) -> Floats:
        """By step, the share of the output that its price is paid on."""
        return np.where((market < 0) & self.stop_at_negative_prices, 0.0, self.weight(year))


class Capacity(OnShare):
    price_per_mw_year: Amount = key(..., "Paid for each MW that the stores can deliver to the grid.")
    duration_h: Positive = later_key(
        USUAL_DURATION_H, "How long a store must be able to hold the power that it is paid for."
    )


class SlidingPremium(OnOutput):
    period: Literal["month", "year"] = key("month", "The period over which the market value is averaged.")
    profile: Series | None = key(
        None, "The national output by which the market value is weighted. Without it, the site's own output."
    )

    def premium_per_mwh(self, market: Floats, weights: Floats, clock: Clock, year: int) -> Floats:
        """max(0, price − market value), where the market value is each period's mean price by `weights`."""
        period = clock.periods(self.period)
        worth, output = np.bincount(period, market * weights), np.bincount(period, weights)
        value = np.divide(worth, output, out=np.full(len(output), np.inf), where=output > 0)
        paid = np.maximum(self.price_per_mwh * self.index(year) - value, 0.0)[period]
        return np.asarray(paid * self.covers(market, year))


class Toll(OnShare):
    price_per_mw_year: Amount = key(
        ..., "Paid for each MW that the stores can deliver to the grid, times their availability."
    )
    duration_h: Positive | None = later_key(
        None, f"How long a store must be able to hold the power that it is paid for. Without it, {USUAL_DURATION_H}."
    )

    def by_year(self, years: int) -> tuple[Floats, Floats]:
        """The share that it covers in each year, and its price."""
        before = np.arange(years)
        share = np.where(before < (self.years or years), self.share, 0.0)
        return share, self.price_per_mw_year * (1 + self.escalation) ** before


class Floor(Toll):
    upside_share: Fraction = key(0.0, "What the guarantor takes of the income above the floor.")


class OnPower(Term):
    """A contract on a power that is agreed in advance, whatever the site generates."""

    power_mw: AmountOrSeries = key(..., "The contracted power: a number or a series.")
    when: NamedPeriods | None = key(None, "The period, or the list of periods, in which it holds. Without it, always.")
    price_per_mwh: Number = key(..., "The fixed price.")


class Quota(Section):
    per: Literal["step", "month", "year"] = key(..., "The period over which deliveries are added up.")
    share: Fraction = key(1.0, "The part of the owed energy that must be delivered in each such period.")
    when: NamedPeriods | None = key(None, "The period, or the list of periods, that counts. Without it, all.")


class Firm(OnPower):
    price_per_mwh: Amount = key(..., "Paid for each MWh that is delivered.")
    penalty_per_mwh: Amount = key(
        0.0, "Charged for each MWh by which a quota is missed. It rises with `escalation` too."
    )
    quotas: Annotated[tuple[Quota, ...], Field(min_length=1, max_length=MOST_QUOTAS)] | None = key(
        None, "What must be delivered. Without it, all of the power in each step."
    )

    @property
    def all_quotas(self) -> tuple[Quota, ...]:
        return self.quotas or (Quota(per="step"),)

    @property
    def has_long_quotas(self) -> bool:
        return bool(self.penalty_per_mwh) and any(quota.per != "step" for quota in self.all_quotas)


class Contracts(Section):
    ppa: OnOutput | None = key(
        None,
        "A pay-as-produced PPA. "
        "Its share of the output that is not used on site earns its price instead of the market's.",
    )
    cfd: OnOutput | None = key(
        None,
        "A two-way CfD. It pays the strike price less `sell_price`, and charges the difference when that is negative.",
    )
    premium: OnOutput | None = key(None, "Paid on top of `sell_price`.")
    capacity: Capacity | None = key(None, "A capacity payment; `share` is the derating factor.")
    sliding_premium: SlidingPremium | None = later_key(
        None, "Tops the generation's market value up to its price, as in the German EEG."
    )
    toll: Toll | None = later_key(None, "A fixed fee for the stores, in return for what they earn.")
    floor: Floor | None = later_key(
        None, "A revenue floor. It tops up what the stores earn in a year to a guaranteed amount."
    )
    firm: Firm | None = later_key(None, "Export that is owed in given hours, at a fixed price and under a penalty.")
    hedge: OnPower | None = later_key(None, "Pays its price less `sell_price` on a given power, and moves no energy.")

    @model_validator(mode="after")
    def _sold_once(self) -> Self:
        for one, other in (("ppa", "cfd"), ("cfd", "sliding_premium"), ("toll", "floor")):
            if (total := sum(term.share for term in self._on_shares((one, other)))) > 1 + 1e-9:
                covered = "stores" if one == "toll" else "output"
                problem = f"together with {one}.share it covers {percent_text(total)} of the {covered}"
                raise KeyProblem(f"{other}.share", f"{problem}; lower one of the two")
        return self

    def terms(self) -> Iterator[tuple[str, Term]]:
        return ((name, term) for name, term in self if term)

    def _on_shares(self, names: Sequence[str]) -> list[OnShare]:
        return [term for name in names if (term := getattr(self, name))]

    def at_prices_times(self, factor: float) -> Self:
        changed = {}
        for name, term in self.terms():
            word = "price_per_mwh" if isinstance(term, OnOutput | OnPower) else "price_per_mw_year"
            changed[name] = term.model_copy(update={word: factor * getattr(term, word)})
        return self.model_copy(update=changed)

    def premium_per_mwh(self, names: Sequence[str], market: Floats, year: int) -> Floats:
        """What these contracts add to the market price, for each MWh that they cover."""
        total = np.zeros(len(market))
        for name, term in self.terms():
            if name in names and isinstance(term, OnOutput):
                paid = term.price_per_mwh * term.index(year) - (0.0 if name == "premium" else market)
                total += paid * term.covers(market, year)
        return total

    def sold_share(self, year: int) -> float:
        """The part of the exported generation that a PPA, a CfD or a sliding premium covers."""
        return min(sum(term.weight(year) for term in self._on_shares(SALES)), 1.0)

    @property
    def by_the_mw(self) -> dict[str, float]:
        """The contracts that pay for the stores' power, each with the hours for which they must hold it."""
        paid = ((name, term) for name, term in self.terms() if isinstance(term, Capacity | Toll))
        return {name: term.duration_h or USUAL_DURATION_H for name, term in paid}

    def capacity_income(self, power_mw: float, year: int) -> float:
        term = self.capacity
        return power_mw * term.price_per_mw_year * term.weight(year) * term.index(year) if term else 0.0
