"""The financial terms of a study."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from problems.base.errors import KeyProblem, nearest
from problems.base.schema import Amount, Count, Factor, Fraction, Positive, Rate, Section, Switch, Whole, key, later_key
from problems.base.words import counted, number_text

# The US schedules in per cent, under the half-year convention
MACRS = {
    "macrs_5": (20.0, 32.0, 19.2, 11.52, 11.52, 5.76),
    "macrs_7": (14.29, 24.49, 17.49, 12.49, 8.93, 8.92, 8.93, 4.46),
    "macrs_15": (5.0, 9.5, 8.55, 7.7, 6.93, 6.23, 5.9, 5.9, 5.91, 5.9, 5.91, 5.9, 5.91, 5.9, 5.91, 2.95),
}


def _adds_up(shares: tuple[float, ...]) -> tuple[float, ...]:
    if abs(sum(shares) - 1) > 1e-6:
        raise ValueError(f"must add up to 1, not {number_text(sum(shares), 7)}")
    return shares


Shares = Annotated[tuple[Fraction, ...], Field(max_length=100), AfterValidator(_adds_up)]


class Depreciation(Section):
    years: Annotated[Count, Field(le=1000)] | None = key(None, "Straight line: an equal part in each of these years.")
    schedule: Shares | None = key(None, "In place of `years`: the share that is depreciated in each year.")

    @model_validator(mode="after")
    def _one(self) -> Self:
        if (self.years is None) == (self.schedule is None):
            raise ValueError("give either years or schedule")
        return self


def _depreciation(value: Any) -> Depreciation | str:
    if not isinstance(value, str):
        return Depreciation.model_validate(value)
    if value not in MACRS:
        raise ValueError(f"there is no schedule {value!r}; {nearest(value, MACRS)} Or write {{ years = 20 }}")
    return value


AnyDepreciation = Annotated[Depreciation | str, PlainValidator(_depreciation)]


def depreciation_shares(given: Depreciation | str | None, years: int) -> tuple[float, ...]:
    """Without a schedule, a straight line over `years`."""
    if isinstance(given, str):
        return tuple(percent / 100 for percent in MACRS[given])
    if given and given.schedule:
        return given.schedule
    years = (given.years if given else None) or years
    return (1 / years,) * years


class Grant(Section):
    share: Fraction = key(0.0, "The grant as a share of the capex.")
    amount: Amount = key(0.0, "A fixed amount on top of `share`. A grant never exceeds the capex.")


class TaxCredit(Section):
    share: Fraction = key(..., "The credit as a share of the capex less grants.")
    basis_reduction: Fraction = key(0.0, "The part of the credit that cannot be depreciated; 0.5 in the USA.")


Cover = Annotated[Positive, Field(ge=1)]


class Downside(Section):
    output: Factor = key(1.0, "A factor on the generators' yield, such as 0.9 for a P90.", alias="yield")
    price_level: Factor = key(1.0, "A factor on the markets' prices. Those of the contracts stay as they are.")
    dscr: Cover = key(..., "How many times the cash of this case must cover each payment.")


class Debt(Section):
    share: Fraction | None = key(
        None, "The loan as a share of the capex less grants. It is repaid in equal yearly payments."
    )
    dscr: Cover | None = key(
        None,
        "In place of `share`: size the loan so that each year's cash before tax covers its payment this many times.",
    )
    rate: Annotated[Rate, Field(ge=0)] = key(..., "Interest.")
    years: Count = key(..., "Years of repayment, from the first year of operation.")
    max_share: Fraction = key(1.0, "A cap, as a share of the capex less grants.")
    max_amount: Amount | None = key(None, "A cap in money.")
    equity_discount_rate: Rate | None = key(None, "The discount rate for `equity_npv`. Without it, `discount_rate`.")
    fee_share: Fraction = later_key(
        0.0, "The fee as a share of the loan. It is paid as the loan is drawn, and deducted from tax over its term."
    )
    reserve_years: Annotated[Whole, Field(ge=0, le=100)] = later_key(
        0, "Save up in equal parts for new cells that are due within the term, starting up to this many years before."
    )
    merchant_dscr: Cover | None = later_key(None, "The DSCR for income that no contract covers. Without it, `dscr`.")
    downside: Downside | None = later_key(None, "A poor case in which the loan must be served too.")
    dsra_months: Annotated[Amount, Field(le=60)] = later_key(
        0.0, "The debt service reserve, in months of the next year's payment."
    )

    @model_validator(mode="after")
    def _one(self) -> Self:
        if (self.share is None) == (self.dscr is None):
            raise ValueError("give either share or dscr")
        for name in ("merchant_dscr", "downside") if self.share is not None else ():
            if getattr(self, name):
                raise KeyProblem(
                    name,
                    "applies only to a loan that is sized by its DSCR. "
                    "Give dscr in place of share, and max_share to cap it",
                )
        return self


class Finance(Section):
    years: Annotated[Count, Field(le=100)] = key(..., "Years of operation.")
    discount_rate: Rate = key(..., "The nominal discount rate for the NPV.")
    capex_fixed: Amount = key(0.0, "Investment that is due if anything is bought.")
    opex_per_year: Amount = key(0.0, "O&M that is due if anything is bought.")
    inflation: Rate = key(
        0.0, "Yearly rise, from year 2, of the costs of O&M, replacements, wear, unserved load and decommissioning."
    )
    price_escalation: Rate = key(
        0.0,
        "Yearly rise, from year 2, of all prices, fees and charges under `[grid]`, and of the cost of running gensets.",
    )
    tax_rate: Fraction = key(0.0, "The tax on profit.")
    tax_losses: Literal["carry_forward", "refund"] = key(
        "carry_forward", "What happens to a tax loss. `refund` is for an owner with other profits."
    )
    depreciation: AnyDepreciation | None = key(
        None, 'A table, or `"macrs_5"`, `"macrs_7"` or `"macrs_15"`. Without it, a straight line over `years`.'
    )
    grant: Grant | None = key(None, "Paid with the capex; not taxed and not depreciated.")
    tax_credit: TaxCredit | None = key(None, "An investment credit, due in the first year of operation.")
    construction: Shares = key((1.0,), "The part of the capex spent in each year before operation, from year 0.")
    salvage_share: Fraction = key(0.0, "The share of the capex that is received back in the last year.")
    decommissioning_share: Fraction = key(0.0, "The share of the capex that is paid, with inflation, in the last year.")
    debt: Debt | None = key(None, "A loan.")
    scale_to_year: Switch = key(False, "Take data of less than a year to stand for the whole year.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.debt and self.debt.years > self.years:
            raise KeyProblem(
                "debt.years", f"{self.debt.years} is longer than the project's {counted(self.years, 'year')}"
            )
        if self.tax_credit:
            self.check_credit("tax_credit")
        return self

    def check_credit(self, name: str) -> None:
        if not self.tax_rate and self.tax_losses != "refund":
            raise KeyProblem(name, 'there is no tax to set it against; set tax_rate, or tax_losses = "refund"')
