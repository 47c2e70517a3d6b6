"""A dispatch graded against the bound, or the reason why it cannot be."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kernels.accounting.settlement import losses
from kernels.state import Site
from problems.base.clock import Inputs
from problems.base.figures import Figures
from problems.design import Design
from problems.dispatch.bound import NoBound, bound_on_cash
from problems.dispatch.fleet import copy_of
from problems.dispatch.settlement import settle
from problems.dispatch.strategies.genset_plans import sets_matter
from problems.dispatch.strategies.optimal import Optimal
from problems.operation.bill import without_storage
from problems.operation.gensets import SetRun
from problems.operation.indicators import mean_figures, operating_figures
from problems.operation.site import FIRST_YEAR, rates_in
from problems.operation.year import Operation, operate

_BEST = Optimal(name="optimal")


class Grade(NamedTuple):
    figures: Figures
    why_no_bound: str | None = None


def _grade(design: Design, inputs: Inputs, operation: Operation, after_wear: float, *, slow_bound: bool) -> Grade:
    """capture = (income after wear − income without stores) / (bound − income without stores)"""
    bill, totals = operation.bill, operation.bill.totals
    if not design.has_storage:
        return Grade({"no_storage_income": bill.income, "bound_income": bill.income, "capture": None})
    no_storage = without_storage(design, inputs, added=True).income
    try:
        _check_prices(design, inputs, operation)
        _check_gensets(design, operation)
        bound = _bound_on_both_markets(design, inputs, operation, slow_bound=slow_bound) + bill.standing
        bound -= (1 - _best_availability(design)) * (bound - no_storage)
        if not operation.recurs and after_wear > bound:
            raise NoBound("the data is short, and the stores earn from the charge with which they start")
    except NoBound as reason:
        return Grade({"no_storage_income": no_storage, "bound_income": None, "capture": None}, str(reason))
    can_gain = (
        bound - no_storage > 1e-10 * (abs(totals.export_income) + abs(totals.import_cost) + bill.genset_cost) + 1e-12
    )
    capture = (after_wear - no_storage) / (bound - no_storage) if can_gain else None
    return Grade({"no_storage_income": no_storage, "bound_income": bound, "capture": capture})


def graded_figures(design: Design, inputs: Inputs, operation: Operation, *, slow_bound: bool) -> Grade:
    """With all operating figures."""
    figures = operating_figures(design, inputs, operation)
    graded = _grade(design, inputs, operation, figures["income_after_wear"] or 0.0, slow_bound=slow_bound)
    return graded._replace(figures=figures | graded.figures)


def mean_grade(years: Sequence[Grade]) -> Grade:
    """Of `graded_figures`. The capture is that of the means, and there is a bound only if each year has one."""
    if len(years) == 1:
        return years[0]
    figures = mean_figures([each.figures for each in years])
    for reason in filter(None, (each.why_no_bound for each in years)):
        return Grade(figures | {"bound_income": None, "capture": None}, reason)
    if figures["capture"] is not None:
        own, idle, bound = (figures[name] or 0.0 for name in ("income_after_wear", "no_storage_income", "bound_income"))
        figures["capture"] = (own - idle) / (bound - idle)
    return Grade(figures)


def _best_availability(design: Design) -> float:
    return max(store.availability for store in design.storage.values() if store.works)


def _check_prices(design: Design, inputs: Inputs, operation: Operation) -> None:
    """Raise NoBound unless a plan's prices are the bill's."""
    grid = design.grid
    if operation.bill.minimum_cost:
        raise NoBound("the minimum bill is paid, so the stores cannot lower the bill in every month")
    if grid.has_tiers:
        raise NoBound("the tariff has tiers, so the price of energy depends on how much is bought in the month")
    if not grid.is_netted:
        if operation.meets_monthly_terms:
            raise NoBound("the stores can lower the bill to its minimum, and save nothing beyond that")
        return
    if design.intraday:
        raise NoBound("the site has both net metering and an intraday market, whose trades change what is credited")
    rates, totals = rates_in(design, inputs, FIRST_YEAR), operation.bill.totals
    if grid.true_up_price_per_mwh > rates.zones.prices.min():
        raise NoBound("grid.true_up_price_per_mwh is above a retail price, so that a surplus is worth more than it")
    is_retail = np.array_equal(operation.site.buy_price, rates.site.buy_price)
    lapsed = settle(operation.site, operation.storage_mw).totals.cash - totals.cash
    if (
        not is_retail
        or operation.meets_monthly_terms
        or lapsed > 1e-6 * (abs(totals.import_cost) + abs(totals.export_income) + 1)
    ):
        raise NoBound("some net metering credit lapses, so the value of an export depends on the whole year")


def _check_gensets(design: Design, operation: Operation) -> None:
    if not (sets := operation.sets) or design.is_off_grid:
        return
    if operation.bill.from_sets_mwh or sets_matter(operation.with_whole_load, sets.lineup):
        raise NoBound("gensets run beside a grid, and the bound cannot model their starts and minimum loads")


def _relaxed(site: Site, sets: SetRun) -> Site:
    """An off-grid site whose sets are a grid, at the best one's cost at full load. No real set is as cheap."""
    gensets, steps = sets.lineup.gensets, len(site.hour)
    limit_mw, price = np.full(steps, gensets.rating_mw[-1]), np.full(steps, gensets.least_cost_per_mwh)
    return site._replace(load_mw=site.load_mw + sets.useful_mw, import_limit_mw=limit_mw, buy_price=price)


def _bound_on_both_markets(design: Design, inputs: Inputs, operation: Operation, *, slow_bound: bool) -> float:
    """Of the two day-ahead positions, that of the best plan is mostly, but not always, the better start."""
    bound = _bound(design, inputs, operation, slow_bound=slow_bound)
    if not design.intraday or (design.strategy, design.forecast) == (_BEST, None):
        return bound
    best = operate(design.model_copy(update={"strategy": _BEST, "forecast": None}), inputs)
    return max(bound, _bound(design, inputs, best, slow_bound=slow_bound))


def _bound(design: Design, inputs: Inputs, operation: Operation, *, slow_bound: bool) -> float:
    """Before fixed charges. With a second market, for the position and the reserves that the first left.

    Unserved load is not paid for. So a dispatch that fails some is held against the best that serves the same load.
    """
    site, bound = operation.site, operation.findings.best_cash
    if any(each.bill.totals.unserved_mwh for each in operation.passes):
        by_pass = [losses(each.site, each.storage_mw, each.grid_mw)[1] for each in operation.passes]
        site, bound = site._replace(load_mw=site.load_mw - np.mean(by_pass, axis=0)), None
    if design.is_off_grid and operation.sets and operation.sets.lineup.names:
        site, bound = _relaxed(site, operation.sets), None
    stores = operation.stores_before
    if design.has_outages and (best := _best_availability(design)):
        # The bound is scaled by the best availability, and a store with a worse one wears less than that.
        stores = copy_of(stores)
        stores["wear_per_mwh"] *= np.minimum(design.availability / best, 1.0)
        bound = bound if np.array_equal(stores["wear_per_mwh"], operation.stores_before["wear_per_mwh"]) else None
    if bound is None:
        fleet = operation.fleet._replace(stores=stores)
        bound = bound_on_cash(site, fleet, inputs, operation.bids, even_if_slow=slow_bound)
    return bound + operation.bill.position_gain
