"""Which years of data a result rests on."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from problems.base.clock import Inputs
from problems.base.schema import SeriesRef
from problems.design import Design
from problems.terms.prices import each_year, market_of
from problems.warnings.caution import with_commas
from sizing.study.cases import Loader


def years_text(years: Sequence[int | None]) -> str:
    """As "2019 to 2023", or "2019, 2020 and 2023". None stands for a typical year."""
    known = sorted(set(filter(None, years)))
    names = list(map(str, known))
    if len(known) > 2 and all(later == year + 1 for year, later in pairwise(known)):
        names = [f"{known[0]} to {known[-1]}"]
    return with_commas(names + ["a typical year"] * (None in years))


def year_notes(data: Loader, design: Design, inputs: Inputs) -> Iterator[str]:
    yield from _one_year_of_prices(data, design, inputs)
    years = [each.calendar_year for each in inputs.data_years]
    if len(inputs.history) > 1:
        yield (
            f"Each year of operation earns the mean over {years_text(years)}. The first-year figures are that mean "
            f"too, and the dispatch that is shown is that of {years[-1]}."
        )
    if not inputs.sequence:
        return
    if not design.finance:
        yield f"Without [finance] there is no later year, so only {years[0]} is run."
        return
    years = years[: design.finance.years]
    text = f"The life follows the data of {years_text(years)}, year by year."
    if (more := design.finance.years - len(years)) > 0:
        text += f" After that, {years[-1]} is repeated for {more} more year{'s' * (more > 1)}."
    yield text
    if design.finance.price_escalation and len(years) > 1:
        yield "price_escalation comes on top of each year's prices, which are so taken to be in the first year's money."
    billings = design.grid, design.grid.billing(existing=True)
    if len(years) > 1 and any(charge.ratchet for billing in billings for _, charge in billing.charges):
        yield (
            "A ratchet looks back from a year's first months on that same year's last ones. "
            "So a year pays for its own peaks in full, where some of that would really fall due in the next."
        )
    if design.load and design.load.growth_per_year and _years_of(data, inputs, design.load.profile) > 1:
        yield "load.growth_per_year comes on top of any growth that the load's own years hold."


def _years_of(data: Loader, inputs: Inputs, name: str) -> int:
    """For how many of the study's years the series has values of its own."""
    return sum(not data.origins[each][name].is_laid for each in inputs.data_years)


def _one_year_of_prices(data: Loader, design: Design, inputs: Inputs) -> Iterator[str]:
    if inputs.clock.days > 367 or not (inputs.clock.is_year or design.finance):
        return
    markets = [list(filter(None, map(market_of, each_year(price)))) for price in design.prices]
    markets += [[each.price] for each in design.reserves.values() if isinstance(each.price, SeriesRef)]
    markets = [own for own in markets if own]
    single = [own[0] for own in markets if len(own) == 1 and _years_of(data, inputs, own[0]) < 2]
    if not single:
        return
    if len(inputs.data_years) > 1:
        names = " and ".join(name.removesuffix(".market") for name in single)
        yield f"This result rests on one year of market prices for {names}, which is laid on every year."
        return
    span = "one year" if inputs.clock.is_year else "less than one year"
    year = data.origins[inputs.shown][single[0]].year
    which = f", those of {year}" if year and len(single) == len(markets) else ""
    which += f" for {' and '.join(single)}" if len(single) < len(markets) else ""
    yield (
        f"This result rests on {span} of market prices{which}. Another year can give a very different answer; "
        "to size on several, list them under history."
    )
