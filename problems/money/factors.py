"""What a sensitivity can move: each source of income, the yield and the costs.

| Source | Is moved if the design has | The factor applies to |
|---|---|---|
| Price level | New generation or a load, and a grid | All prices of energy, fuel and reserves |
| Price spread | Stores on a market | The price's distance from each day's mean, and the intraday gap |
| Reserve prices | Reserves | The prices of all products |
| Intraday gap | An intraday market | The intraday price less the day-ahead price |
| Demand charges | A demand charge | Its prices, in the baseline too |
| Contract prices | Contracts | The price of every contract, but no penalty |
| Fuel price | Gensets | The price of fuel, in the baseline too |

The stores are run again for each factor. So a battery whose reserve prices fall trades more energy, if its strategy
chooses between the two.
"""

from problems.base.clock import Inputs
from problems.design import Design
from problems.operation.earnings import Earnings
from problems.operation.lives import Lives, Variant
from problems.operation.site import FIRST_YEAR
from problems.terms.contracts import Toll
from problems.terms.prices import follows_a_market

LABELS = {
    "price_level": "Price level",
    "output": "Yield",
    "capex": "Capex",
    "opex": "O&M",
    "spread": "Price spread",
    "reserve_price": "Reserve prices",
    "intraday_gap": "Intraday gap",
    "demand_charge": "Demand charges",
    "contract_price": "Contract prices",
    "fuel_price": "Fuel price",
}


def sources_of_income(design: Design) -> list[str]:
    """The keys of `LABELS` that move what this design earns."""
    has_market = any(map(follows_a_market, design.grid.prices))
    applies = {
        # Stores alone live on the spread.
        "price_level": (design.adds_generation or design.load) and not design.is_off_grid,
        "spread": design.has_storage and has_market,
        "reserve_price": design.sells_reserves,
        "intraday_gap": design.intraday,
        "demand_charge": design.grid.charges or design.grid.billing(existing=True).charges,
        "contract_price": design.contracts and any(design.contracts.terms()),
        "fuel_price": design.gensets,
    }
    return [word for word, has in applies.items() if has]


def with_contract_prices(design: Design, factor: float) -> Design:
    if factor == 1 or not design.contracts:
        return design
    return design.model_copy(update={"contracts": design.contracts.at_prices_times(factor)})


def moved(
    design: Design, inputs: Inputs, lives: Lives, word: str, factor: float, year_step: int = 1
) -> tuple[Design, Earnings]:
    """The design and its earnings with the yield, or one source of income, times a factor."""
    if word == "contract_price":
        assert design.contracts is not None
        is_simulated = any(not isinstance(term, Toll) for _, term in design.contracts.terms())
        variant = Variant(year_step=year_step, contract_price=factor if is_simulated else 1.0)
        design = with_contract_prices(design, factor)
    else:
        variant = Variant(FIRST_YEAR._replace(**{word: factor}), year_step)  # type: ignore[arg-type]
    return design, lives.of(variant, design, inputs)[0]
