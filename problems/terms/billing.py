"""All that a utility bills: energy, demand, standing charges and minimums, and how it credits exports."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from problems.base.errors import KeyProblem
from problems.base.schema import Amount, Count, Fraction, Positive, Section, derived, key, later_key
from problems.base.words import number_text
from problems.terms.prices import Price, each_year, market_of
from problems.terms.tariffs import MONTHS, MOST_TIERS, Tariff, When, named_spans, splitting

MOST_DEMAND_CHARGES = 64


def _months(text: str | None) -> str | None:
    if text is not None:
        named_spans(text, MONTHS)
    return text


class DemandTier(Section):
    price_per_mw: Amount = key(..., "The tier's price.")
    up_to_mw: Amount | None = key(None, "Its upper end, counted from 0. The last tier has none.")


class Ratchet(Section):
    share: Fraction = key(..., "A month is billed on at least this share of the highest peak that it looks back on.")
    months_back: Annotated[Count, Field(le=120)] | None = key(None, "How many months it looks back.")
    months: str | None = key(None, 'In place of `months_back`: the months that it looks back on, such as `"jun-sep"`.')

    _readable = field_validator("months")(_months)

    @model_validator(mode="after")
    def _one(self) -> Self:
        if (self.months_back is None) == (self.months is None):
            raise ValueError("give either months_back or months")
        return self


class DemandCharge(Section):
    price_per_mw: Amount | None = key(None, "On the highest import of each month or year.")
    tiers: Annotated[tuple[DemandTier, ...], Field(min_length=1, max_length=MOST_TIERS)] | None = key(
        None, "In place of one price."
    )
    per: Literal["month", "year"] = key("month", "Whether the price is charged on each month's peak or on each year's.")
    when: When | None = key(None, "The period, or the list of periods, in which imports count. Without it, always.")
    due: str | None = key(
        None, 'The months in which it is billed, such as `"jun-sep"`. A ratchet also looks back on the other months.'
    )
    window_minutes: Annotated[Positive, Field(le=1440)] | None = key(
        None, "Imports are averaged over this time. Without it, over one step."
    )
    ratchet: Ratchet | None = key(None, "Makes earlier peaks count in later months.")
    minimum_mw: Amount = key(0.0, "The contracted power, which is billed whatever the peak.")

    _readable = field_validator("due")(_months)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.price_per_mw is None) == (self.tiers is None):
            raise ValueError("give either price_per_mw or tiers")
        *ends, last = [tier.up_to_mw for tier in self.all_tiers]
        if last is not None or None in ends or any((a or 0.0) > (b or 0.0) for a, b in pairwise(ends)):
            raise KeyProblem(
                "tiers", "each tier but the last needs an up_to_mw, and those must rise; the last has none"
            )
        for name in ("ratchet", "due") if self.per == "year" else ():
            if getattr(self, name):
                raise KeyProblem(name, 'applies only with per = "month"')
        if self.window_minutes and (self.window_minutes % 1 or 1440 % self.window_minutes):
            raise KeyProblem(
                "window_minutes",
                f"must be a whole number of minutes that divides a day evenly, not {number_text(self.window_minutes)}",
            )
        if self.when == "otherwise":
            raise KeyProblem("when", 'cannot be "otherwise"; list its periods')
        return self

    @property
    def all_tiers(self) -> tuple[DemandTier, ...]:
        return self.tiers or (DemandTier.model_construct(price_per_mw=self.price_per_mw or 0.0),)


class Billing(Section):
    sell_price: Price | None = key(None, "What exports earn: a number per MWh, a series or a tariff. Without it, 0.")
    buy_price: Price | None = key(None, "What imports cost. Without it, `sell_price`.")
    export_fee_per_mwh: Amount = key(0.0, "A grid fee that is taken off `sell_price`.")
    import_fee_per_mwh: Amount = key(0.0, "A grid fee that is added to `buy_price`.")
    demand_charge_per_mw_month: Amount = key(
        0.0,
        "Charged on each calendar month's highest import in one step, so use the meter's step. "
        "Part of a month pays a whole month's charge, unless the data is [scaled to a year](finance.md#short-data).",
    )
    fixed_charge_per_month: Amount = key(0.0, "A standing charge.")
    fixed_charge_per_day: Amount = key(0.0, "A standing charge.")
    demand_charges: dict[str, DemandCharge] = later_key({}, "Any other charges on peaks, by name.")
    minimum_bill_per_month: Amount = later_key(
        0.0, "The minimum bill: a month's energy, demand and fixed charges are topped up to this."
    )
    minimum_bill_per_day: Amount = later_key(0.0, "Added to the month's minimum bill for each of its days.")
    minimum_bill_per_year: Amount = later_key(0.0, "A year's energy, demand and fixed charges are topped up to this.")
    metering: Literal["net_billing", "net_metering", "net_metering_kwh"] = later_key(
        "net_billing", "Whether imports and exports are netted in each step, or over the month in money or in energy."
    )
    true_up_share: Fraction = later_key(0.0, "`net_metering`: the part of the credit that is paid at the year's end.")
    true_up_price_per_mwh: Amount = later_key(0.0, "`net_metering_kwh`: what energy left at the year's end fetches.")
    urdb: str | None = later_key(
        None, "A JSON file of the US Utility Rate Database, which gives the prices and charges."
    )

    def __hash__(self) -> int:
        return hash((self.sell_price, self.buy_price, *self.demand_charges.values(), self.urdb, self.numbers))

    @derived
    def numbers(self) -> tuple[float, ...]:
        """So that the designs of a search over a limit or a fee do not all share one hash."""
        return tuple(value for _, value in self if isinstance(value, float))

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        for name, metering in (("true_up_share", "net_metering"), ("true_up_price_per_mwh", "net_metering_kwh")):
            if getattr(self, name) and self.metering != metering:
                raise KeyProblem(name, f'has no effect without metering = "{metering}"')
        if self.is_netted and self.buy_price is None:
            raise KeyProblem("metering", "credits exports at the retail price, so it needs buy_price or urdb")
        if self.metering == "net_metering_kwh" and any(map(market_of, each_year(self.buy_price))):
            raise KeyProblem("metering", "cannot bank energy at a price that follows a series; use zones")
        for tariff in (each for each in each_year(self.sell_price) if isinstance(each, Tariff)):
            if any(zone.tiers or zone.sell_price_per_mwh is not None for zone in tariff.zones.values()):
                raise KeyProblem("sell_price", "a zone's tiers and sell_price_per_mwh go under buy_price")
        if len(self.demand_charges) > MOST_DEMAND_CHARGES:
            raise KeyProblem("demand_charges", f"may have {MOST_DEMAND_CHARGES} at most")
        for charge in self.demand_charges.values():
            splitting(charge.when, self.calendar_tariff).calendar()
        return self

    @property
    def calendar_tariff(self) -> Tariff | None:
        """Whose holidays and clock the demand charges go by."""
        return next((each for each in each_year(self.buy_price) if isinstance(each, Tariff)), None)

    @property
    def charges(self) -> tuple[tuple[str, DemandCharge], ...]:
        """All demand charges with their names. That of `demand_charge_per_mw_month` has none."""
        named = tuple(self.demand_charges.items())
        if not self.demand_charge_per_mw_month:
            return named
        return ("", DemandCharge.model_construct(price_per_mw=self.demand_charge_per_mw_month)), *named

    @derived
    def is_netted(self) -> bool:
        return self.metering != "net_billing"

    @derived
    def has_tiers(self) -> bool:
        in_energy = any(isinstance(each, Tariff) and each.has_tiers for each in each_year(self.buy_price))
        by_charge = ({tier.price_per_mw for tier in each.all_tiers} for each in self.demand_charges.values())
        return in_energy or any(len(prices) > 1 for prices in by_charge)

    @derived
    def depends_on_the_month(self) -> bool:
        """Whether the price of a step or a peak follows from the month's totals."""
        return self.is_netted or self.has_tiers

    @property
    def has_minimum(self) -> bool:
        return bool(self.minimum_bill_per_month or self.minimum_bill_per_day or self.minimum_bill_per_year)

    @derived
    def monthly_terms(self) -> list[str]:
        """What it has that takes whole months, in the words of the study."""
        used = {"tiers": self.has_tiers, "net metering": self.is_netted, "a minimum bill": self.has_minimum}
        return [word for word, is_used in used.items() if is_used]
