"""Which years of data a result rests on."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from problems.base.clock import Inputs
from problems.base.schema import SeriesRef
from problems.base.words import counted, key_words, with_commas
from problems.design import Design
from problems.terms.prices import each_year, market_of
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
    yield from _one_year_of_weather(data, design, inputs)
    years = [each.calendar_year for each in inputs.data_years]
    if len(inputs.history) > 1:
        yield (
            f"Each year of operation earns the mean income of {years_text(years)}. The first-year figures are that "
            f"mean too. The dispatch that is shown is that of {years[-1]}."
        )
    if not inputs.sequence:
        return
    if not design.finance:
        yield f"Only {years[0]} is simulated, since the study has no [finance] table to give it later years."
        return
    years = years[: design.finance.years]
    text = f"The years of operation follow the data of {years_text(years)}, year by year."
    if (more := design.finance.years - len(years)) > 0:
        text += f" After that, {years[-1]} is repeated for {counted(more, 'more year')}."
    yield text
    if design.finance.price_escalation and len(years) > 1:
        yield (
            "The price escalation is added on top of each year's prices. "
            "That is right only if those prices are in the first year's money."
        )
    billings = design.grid, design.grid.billing(existing=True)
    if len(years) > 1 and any(charge.ratchet for billing in billings for _, charge in billing.charges):
        yield (
            "In the first months of each year, the demand ratchet looks back on the last months of that same year. "
            "So each year pays for its own peaks in full, though some of that would really fall due in the next year."
        )
    if design.load and design.load.growth_per_year and _years_of(data, inputs, design.load.profile) > 1:
        yield "The yearly load growth is added on top of any growth that the load data already shows from year to year."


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
    names = with_commas(map(key_words, single))
    if len(inputs.data_years) > 1:
        yield f"This result rests on one year of market prices for {names}. That year is reused in every year."
        return
    span = "one year" if inputs.clock.is_year else "less than one year"
    year = data.origins[inputs.shown][single[0]].year
    which = f", those of {year}" if year and len(single) == len(markets) else ""
    which += f", for {names}" if len(single) < len(markets) else ""
    yield (
        f"This result rests on {span} of market prices{which}. Another year can give a very different answer. "
        "To size on several years, set the key history at the top of the study."
    )


def _one_year_of_weather(data: Loader, design: Design, inputs: Inputs) -> Iterator[str]:
    """Where the dullest and calmest spells decide the sizes."""
    is_firm = bool(design.contracts and design.contracts.firm)
    if not (design.finance and (design.is_off_grid or is_firm)):
        return
    built = [each for each in design.generation.values() if each.existing_mw or each.added_mw]
    if built and all(_years_of(data, inputs, each.profile) < 2 for each in built):
        effect = "deliver less" if is_firm else "burn more fuel" if design.gensets else "leave more load unserved"
        yield (
            f"This result rests on one year of weather. In a year with less sun or wind, the design would {effect}. "
            "To size on several years, give the output for each, and list them in the key history."
        )
