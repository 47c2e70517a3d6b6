"""Warnings that rest on what a study's files say, or on where its series come from."""

from collections.abc import Iterator
from pathlib import Path

from problems.base.clock import Inputs
from problems.base.words import asset_words
from problems.design import Design
from problems.terms.prices import each_year, market_of
from problems.warnings.caution import Caution
from sizing.data.tariffs.urdb import NO_ENERGY_PRICE
from sizing.results.year_notes import years_text
from sizing.study.cases import Loader


def tariff_warnings(data: Loader, design: Design) -> Iterator[Caution]:
    for table, billing in (("grid", design.grid), ("grid.existing_tariff", design.grid.existing_tariff)):
        if not (billing and billing.urdb):
            continue
        rate, name = data.tariffs[billing.urdb], Path(billing.urdb).name
        if left_out := [each for each in rate.unbilled if not (each == NO_ENERGY_PRICE and billing.buy_price)]:
            yield Caution(
                "unbilled_charge",
                f"The bill leaves out these parts of the tariff in {name}: {'; '.join(left_out)}. "
                f"To count such a charge, state it under [{table}].",
            )
        if rate.names_net_metering and "metering" not in billing.model_fields_set:
            yield Caution(
                "metering_differs",
                f"The tariff in {name} names net metering, but the study bills each step by itself. So exports earn "
                f"less than under that tariff, and a store looks better. Set {table}.metering to "
                '"net_metering" or "net_metering_kwh", or to "net_billing" if that is meant.',
            )


def unpaired_weather(data: Loader, design: Design, inputs: Inputs) -> Iterator[Caution]:
    """Sun and wind lower the price in the very hours in which they come. Built-in prices belong to no weather."""
    origins, grid = [data.origins[each] for each in inputs.data_years], design.grid
    if not _sells_at_market(design):
        return
    prices = each_year(grid.buy_price if grid.is_netted else grid.sell_price)
    markets = [market for market in map(market_of, prices) if market and not origins[0][market].is_made_up]
    for name, generator in design.generation.items():
        pairs = [(each[generator.profile].year, each[market].year) for each in origins for market in markets]
        unpaired = [(own, other) for own, other in pairs if own != other or not own]
        if not (unpaired and (generator.existing_mw or generator.added_mw)):
            continue
        own_years, price_years = map(years_text, zip(*unpaired, strict=True))
        remedy = f"Give generation.{name}.profile and the prices for the same year{'s' * (len(origins) > 1)}."
        if len(prices) > 1:
            remedy = "Use the prices of the output's own year, and scale them to a forward curve with mean_by_year."
        yield Caution(
            "unpaired_weather",
            f"The output of {asset_words('generation', name)} is that of {own_years}, but it is sold at the prices of "
            f"{price_years}. Real prices fall when there is much sun or wind. This study misses that, so the income is "
            f"likely too high. {remedy}",
        )


def no_wind_losses(data: Loader, design: Design, inputs: Inputs) -> Iterator[Caution]:
    for name, generator in design.generation.items():
        wind = data.sources[inputs][generator.profile].wind
        if wind and "losses" not in wind.model_fields_set and (generator.existing_mw or generator.added_mw):
            of_which = "" if name == "wind" else f" of {asset_words('generation', name)}"
            yield Caution(
                "no_wind_losses",
                f"The wind turbines{of_which} lose nothing to wakes, downtime, icing or cables, so their output is "
                f"likely too high. Set generation.{name}.profile.wind.losses, or write 0 if that is meant.",
            )


def _sells_at_market(design: Design) -> bool:
    """In the last year, since contracts start with the first."""
    year = design.finance.years if design.finance else 1
    terms = (design.contracts.ppa, design.contracts.cfd) if design.contracts else ()
    fixed_share = sum(term.weight(year) for term in terms if term and not term.stop_at_negative_prices)
    return fixed_share < 1 and design.grid.export_limit_mw != 0
