"""Warnings about prices and contracts that pay what no market would."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from kernels.state import Floats, Site
from problems.base.clock import Inputs
from problems.base.words import capitalised, key_words, percent_text, with_commas
from problems.design import Design
from problems.evaluate import Outcome
from problems.operation.site import Conditions, site_of
from problems.terms.finance import Finance
from problems.terms.grid import Grid
from problems.terms.markets import Reserve
from problems.terms.prices import AnyPrice, ByYear, each_year, follows_a_market, in_year, market_of, years_listed
from problems.terms.tariffs import Tariff
from problems.warnings.caution import Caution, too_good

_SOME = 1e-3  # of a store's discharge; less resold energy is not worth a warning
_FALLEN = 0.95  # of the first year's mean price
_ONE_MARKET = 0.99  # the correlation of two series, which may differ by fees, taxes and rounding


def inherited_fee(outcome: Outcome) -> Iterator[Caution]:
    grid = outcome.design.grid
    tariffs = [each for each in each_year(grid.sell_price) if isinstance(each, Tariff)]
    has_terms = any(tariff.fee_per_mwh or tariff.factor != 1 for tariff in tariffs)
    if grid.buy_price is None and has_terms and (outcome.figures["import_mwh"] or outcome.design.load):
        other_way = "" if grid.export_fee_per_mwh else ", or use grid.export_fee_per_mwh"
        yield Caution(
            "buy_price_from_sell_tariff",
            "The study has no buy price, so imports are priced at the sell price, with its fee and its factor. "
            f"Whatever is taken off a sale then also makes buying cheaper. Set grid.buy_price{other_way}.",
        )


def one_sided_curves(grid: Grid, inputs: Inputs) -> Iterator[Caution]:
    """The baseline's tariff counts too, since the savings are measured against it."""
    billings = {"grid": grid, "grid.existing_tariff": grid.existing_tariff}
    on_a_market = [
        (f"{table}.{word}", price, inputs.series[market])
        for table, billing in billings.items()
        for word in ("sell_price", "buy_price")
        if (price := getattr(billing, word, None)) and (market := market_of(in_year(price, 1)))
    ]
    for (one, one_price, one_series), (other, other_price, other_series) in combinations(on_a_market, 2):
        if not _is_one_market(one_series, other_series):
            continue
        curves = {one: _curve_keys(one_price), other: _curve_keys(other_price)}
        for moved, unmoved in ((one, other), (other, one)):
            if "by_year" not in curves[unmoved] and (lacking := sorted(curves[moved] - curves[unmoved])):
                yield Caution(
                    "one_sided_curve",
                    f"{capitalised(key_words(moved))} and {key_words(unmoved)} follow the same market, but the first "
                    "has a forward curve that the second lacks. The gap that opens between them counts as a gain or a "
                    f"loss that is not real. Give {unmoved} the same {with_commas(lacking)}.",
                )


def _is_one_market(one: Floats, other: Floats) -> bool:
    if not (np.ptp(one) and np.ptp(other)):
        return np.array_equal(one, other)
    return bool(np.corrcoef(one, other)[0, 1] > _ONE_MARKET)


def _curve_keys(price: AnyPrice) -> set[str]:
    """The keys by which a price moves its market."""
    tariffs = [each for each in each_year(price) if isinstance(each, Tariff)]
    used = {
        "by_year": len(each_year(price)) > 1,
        "mean_by_year": any(each.mean_by_year for each in tariffs),
        "spread": any(set(each.spreads) != {1.0} for each in tariffs),
    }
    return {word for word, is_used in used.items() if is_used}


def paid_twice(design: Design) -> Iterator[Caution]:
    """Some German plants do swap the market's price for a fixed one beside the premium, so it is not refused."""
    contracts = design.contracts
    if not (contracts and contracts.ppa and contracts.sliding_premium):
        return
    shares = [term.share for term in (contracts.ppa, contracts.cfd, contracts.sliding_premium) if term]
    if (overlap := sum(shares) - 1) > 1e-9:
        yield Caution(
            "paid_twice",
            f"{percent_text(overlap)} of the output earns the PPA price and the sliding premium on top, which few "
            "schemes allow. Unless yours does, lower contracts.ppa.share or contracts.sliding_premium.share.",
        )


def _is_level_each_day(site: Site, price: Floats) -> bool:
    starts = site.day_starts[:-1]
    return bool((np.maximum.reduceat(price, starts) - np.minimum.reduceat(price, starts) < 1e-9).all())


def resale(outcome: Outcome) -> Iterator[Caution]:
    grid, site, share = outcome.design.grid, outcome.life.first.site, outcome.resold_share
    if follows_a_market(grid.sell_price) and not grid.is_netted and not _is_level_each_day(site, site.sell_price):
        return  # trading on a market is what a store is for
    if share > _SOME and grid.storage_may_export and grid.storage_may_import:
        price = "retail" if grid.is_netted else "feed-in"
        yield Caution(
            "resells_grid_energy",
            f"Up to {percent_text(share)} of the stores' discharge is bought from the grid and sold back at the "
            f"{price} price, which few schemes allow. Set grid.storage_may_export or grid.storage_may_import to false.",
        )


def flat_prices(outcome: Outcome) -> Iterator[Caution]:
    design, grid = outcome.design, outcome.design.grid
    if design.load and (grid.buy_price is not None or grid.charges or design.gensets or design.is_off_grid):
        return  # the stores live on the gap between buying and selling, on the peak, or on fuel
    if design.reserves or design.intraday or (design.contracts and design.contracts.firm):
        return  # or on other markets, or on firm delivery
    years = max(years_listed(grid.sell_price), years_listed(grid.buy_price))
    for year in range(1, min(years, design.finance.years if design.finance else 1) + 1):
        site = site_of(design, outcome.inputs.of_year(year)[-1], Conditions(year))
        if _is_level_each_day(site, site.buy_price) and _is_level_each_day(site, site.sell_price):
            yield Caution(
                "flat_prices",
                f"Prices do not change within a day{f' in year {year}' if years > 1 else ''}, so the stores have "
                f"no spread to trade on, and their worth is understated. {_for_a_spread(grid, year)}",
            )
            return


def _for_a_spread(grid: Grid, year: int) -> str:
    price = in_year(grid.sell_price or 0.0, year)
    if isinstance(price, Tariff) and price.market:
        spread = price.spreads[min(year, len(price.spreads)) - 1]
        if not (price.factor and spread):
            return f"Set the {'spread' if price.factor else 'factor'} under grid.sell_price above 0."
    if market_of(price):
        return "The series of sell prices is flat on each day. Give grid.sell_price a series of hourly prices."
    if any(isinstance(price, ByYear) for price in (grid.sell_price, grid.buy_price)):
        return "The price for that year is one number. For a forward curve, give an hourly market and mean_by_year."
    return "Give grid.sell_price as an hourly series."


def _falls_in_the_data(reserve: Reserve, inputs: Inputs, years: int) -> bool:
    """Of a sequence, the last year counts, since it goes on."""
    first, last = (inputs.of_year(year)[0].values(reserve.price).mean() for year in (1, years))
    return bool(last < _FALLEN * first)


def level_reserve_prices(outcome: Outcome, finance: Finance) -> Iterator[Caution]:
    level = [
        f"reserves.{name}.factor_by_year"
        for name, reserve in outcome.design.reserves.items()
        if outcome.figures[f"reserves.{name}.income"]
        and min(reserve.factor_by_year[: finance.years]) >= reserve.factor(1)
        and not _falls_in_the_data(reserve, outcome.inputs, finance.years)
    ]
    if level and finance.years > 1:
        yield Caution(
            "level_reserve_prices",
            f"Reserve prices do not fall in {finance.years} years, and every bid is accepted. These markets are "
            f"shallow, and their prices fall as batteries are built, so {too_good(outcome.design)}. "
            f"Set {with_commas(level)} to a falling list, such as [1, 0.8, 0.6].",
        )
