"""A warning, and the order in which warnings are given.

A warning is given when:

- `no_solved_price`: No value of the key under `[solve]` meets the target. It gives the reason.
- `beats_target`: In a search, some designs beat the target even at a price of 0, and so count as infeasible.
- `seeks_lowest_cost`: `[solve]` finds a cost, and the objective `solved_price` has no `max` or `min`.
- `odd_genset`: A genset's fuel curve, running cost, life or rating looks like a slip of the unit.
- `unserved_load`: The design or the baseline fails load in any year. It says how much of the project's gain is the
  assumed cost of that load. A new off-grid site may fail 0.1 % without it.
- `worse_than_resting`: The stores lower the first year's income after wear.
- `moving_baseline`: A grid limit or an existing generator's inverter is free, or has a price, and the existing one is
  not given. Or the search chooses a contract that covers existing generation.
- `one_sided_curve`: Buying and selling follow one market, and only one of the two has a forward curve.
- `resells_grid_energy`: A store buys from the grid, and sells that energy at a higher feed-in price or net-metered
  retail price. A price that follows a market does not count.
- `sells_genset_output`: Gensets run, and the stores export at a price above the sets' cost.
- `delivers_bought_energy`: Stores may charge from the grid and deliver that under a firm contract.
- `paid_twice`: Some output earns both a PPA's price and a sliding premium, or is sold both as firm delivery and under
  another contract.
- `free_shortfall`: A firm contract is not met in full, and the study gives no `penalty_per_mwh`.
- `buy_price_from_sell_tariff`: Imports inherit a sell tariff's fee or factor.
- `unbilled_charge`: A tariff file holds a charge that the bill leaves out.
- `metering_differs`: A tariff file names net metering, and the study does not say its `metering`.
- `toll_sets_size`: The stores' duration is a free choice, and a toll or a floor gives no `duration_h`.
- `dscr_below_one`: A year cannot serve its debt, or could not if it were like one of the history years.
- `merchant_debt`: More than a fifth of the income is merchant, and the loan is sized by one DSCR below 1.7 with no
  downside.
- `at_range_end`: The recommended or the highest-NPV design has a choice at the top of its range, or at a bottom above
  0. A list of two values does not count as a range.
- `market_loses`: The first year earns less with a reserve or the intraday market than it would without.
- `mean_activation`: A down reserve is activated under a demand charge, and a full call could set a higher peak than its
  mean.
- `level_reserve_prices`: A reserve that is sold has a price that does not fall during the project.
- `unpaired_weather`: Generation of another year, or of a typical year, is sold at hourly market prices. The built-in
  prices are exempt.
- `no_wind_losses`: A generator's output comes from wind speeds, and its `wind` does not state `losses`.
- `ideal_genset`: A genset that runs has no fuel at no load, or no minimum load.
- `free_outage_fuel`: A genset is bought, and its fuel costs over a tenth of `outages.cost_per_mwh`.
- `endless_fuel`: Gensets back the site up in an outage, and `outages.fuel_l` is not given.
- `co2_without_imports`: A site with gensets imports, and `grid.co2_kg_per_mwh` is not given.
- `outlives_cells`: The cycle life ends before the project does, and there is no replacement. A replacement that is too
  small gets only a note.
- `free_replacement`: New cells cost nothing, or a new genset does.
- `no_ageing`: Under `[finance]`, a store has no ageing, wear or replacement. Or a genset runs over 10,000 hours and has
  no `life_h`.
- `no_cycle_ageing`: A store's ageing takes no notice of its cycles.
- `no_opex`: Under `[finance]`, a generator or a store that is bought has no O&M, and the project has none. Or a genset
  has no running cost.
- `credit_lapses`: Part of a tax credit is never used, with or without the loan.
- `flat_prices`: A store has only prices to trade on, and in some year they do not change within a day.
- `perfect_foresight`: The strategy knows the whole year's prices or an off-grid site's weather in advance, or the
  intraday prices. Or its demand savings assume a known load.
- `hindsight`: A guard on the peak is tuned on the whole period, because the study gives no `tuning`.
- `low_capture`: The strategy gets less than 0.8 of the gain that `optimal` gets, or less than 0.4 where it guards
  against peaks that it cannot foresee.
"""

from collections.abc import Iterable
from typing import NamedTuple

from problems.base.words import number_text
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


def amount_text(money: float, outcome: Outcome) -> str:
    """With cents where whole units would show a home's saving as 0."""
    return f"{number_text(money, 2)} {outcome.currency}".rstrip()
