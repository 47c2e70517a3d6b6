"""What makes a result mislead. A warning says what that means for the number, and which key settles it.

It never advises what the study has already.
"""

from collections.abc import Collection, Iterator

from problems.evaluate import Outcome
from problems.warnings import baseline, deals, foresight, gensets, money, prices, strategy
from problems.warnings.caution import Caution


def design_warnings(outcome: Outcome, constrained: Collection[str]) -> Iterator[Caution]:
    """`constrained` holds the figures on which the search has a limit."""
    design = outcome.design
    yield from deals.missed_target(outcome)
    yield from baseline.unserved_load(outcome, constrained)
    yield from baseline.free_connection(design.grid)
    yield from baseline.free_inverters(design)
    yield from prices.inherited_fee(outcome)
    yield from prices.one_sided_curves(design.grid, outcome.inputs)
    yield from prices.paid_twice(design)
    yield from strategy.losing_markets(outcome)
    if design.contracts and design.contracts.firm:
        yield from deals.firm_contract(outcome, design.contracts, design.contracts.firm)
    if design.gensets:
        yield from gensets.odd_sets(outcome)
        yield from gensets.sold_output(outcome)
        yield from gensets.ideal_sets(outcome)
        yield from gensets.free_outage_fuel(design)
        yield from gensets.endless_fuel(outcome)
        yield from gensets.uncounted_imports(outcome)
    if design.has_storage:
        yield from prices.resale(outcome)
        yield from strategy.mean_activation(outcome)
        yield from prices.flat_prices(outcome)
        yield from foresight.known_prices(outcome)
        yield from foresight.known_load(outcome)
        yield from foresight.guard_with_hindsight(outcome)
        yield from strategy.poor_dispatch(outcome)
    if design.finance:
        yield from prices.level_reserve_prices(outcome, design.finance)
        yield from money.cells(outcome, design.finance)
        yield from money.upkeep(design, design.finance)
        yield from gensets.set_upkeep(outcome)
        yield from money.debt_cover(outcome, design.finance)
        yield from deals.merchant_debt(outcome, design.finance)
        yield from money.lapsing_credit(outcome, design.finance)
