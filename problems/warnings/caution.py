"""A warning, and the order in which warnings are given."""

from collections.abc import Iterable
from typing import NamedTuple

from problems.base.words import number_text
from problems.base.words import with_commas as with_commas  # the report takes it from here
from problems.design import Design
from problems.evaluate import Outcome

CODES = (  # the gravest first
    "no_solved_price",
    "beats_target",
    "seeks_lowest_cost",
    "odd_genset",
    "unserved_load",
    "worse_than_resting",
    "moving_baseline",
    "one_sided_curve",
    "resells_grid_energy",
    "sells_genset_output",
    "delivers_bought_energy",
    "paid_twice",
    "free_shortfall",
    "buy_price_from_sell_tariff",
    "unbilled_charge",
    "metering_differs",
    "toll_sets_size",
    "dscr_below_one",
    "merchant_debt",
    "at_range_end",
    "market_loses",
    "mean_activation",
    "level_reserve_prices",
    "unpaired_weather",
    "no_wind_losses",
    "ideal_genset",
    "free_outage_fuel",
    "endless_fuel",
    "co2_without_imports",
    "outlives_cells",
    "free_replacement",
    "no_ageing",
    "no_cycle_ageing",
    "no_opex",
    "credit_lapses",
    "flat_prices",
    "perfect_foresight",
    "hindsight",
    "low_capture",
)


class Caution(NamedTuple):
    code: str
    text: str


def gravest_first(cautions: Iterable[Caution]) -> list[Caution]:
    """One for each code."""
    texts: dict[str, list[str]] = {}
    for code, text in dict.fromkeys(cautions):
        texts.setdefault(code, []).append(text)
    return [Caution(code, " ".join(texts[code])) for code in sorted(texts, key=CODES.index)]


def too_good(design: Design) -> str:
    """What a cost that is left out means for the headline figure, which for a new off-grid site is a cost."""
    return "the net present cost is too low" if design.is_new_site else "the NPV is too high"


def span(outcome: Outcome) -> str:
    if len(outcome.inputs.history) > 1:
        return "in a mean year"
    return "in year 1" if outcome.inputs.clock.is_year else "over the data's span"


def amount_text(money: float) -> str:
    """With cents where whole units would show a home's saving as 0."""
    return number_text(money, 2)
