"""Cut long series by calendar year, so that each year keeps its own weather, load and prices.

Every series must cover each year in full, including reserve and intraday prices, forecasts, limits and temperatures.
Under `first_year`, data beyond the project's life is not needed. A file of UTC years lacks some hours of the local year
at one end. That year is then taken as the file has it, and the result says so.

Beside a file that has the years, a built-in series is laid on each of them. The key `year` does not choose among the
built-in years, and always gives the values of 2023. A scenario has the study's years, unless it sets `year`, `history`
or `first_year` itself.

Everything up to `problems/operation/year.py` sees the `Inputs` of one calendar year. A study's own `Inputs` holds them
all, and its own clock and series are those of the year that is shown.
"""

from collections.abc import Mapping, Sequence
from datetime import UTC, timedelta, timezone, tzinfo

import numpy as np

from problems.base.errors import InputError
from problems.base.time_zones import standard_offset_s
from sizing.data.align import Aligned, Span, dated, doubts_on_time, laid_between, zone_and_leader
from sizing.data.series import Series, year_span_s
from sizing.data.time.timeline import DAY_S, HOUR_S
from sizing.data.time.zones import as_index, show

_SCRAP_S = 14 * HOUR_S  # the most by which a year in one time zone reaches into that of another
_MONTH_S = 30 * DAY_S
_SHORTEST_YEAR_S, _LONGEST_YEAR_S = 365 * DAY_S - HOUR_S, 366 * DAY_S + HOUR_S


def years_from(first_year: int, series: Mapping[str, Series], most: int) -> list[int]:
    """The years from the first up to the last that any series reaches into, and no more than `most`."""
    ends_s = [each.end_s - _SCRAP_S - 1 for each in dated(series).values()]
    last_year = int(as_index(np.array(ends_s)).year.max()) if ends_s else first_year
    return list(range(first_year, max(min(last_year, first_year + most - 1), first_year) + 1))


def align_years(series: Mapping[str, Series], span: Span, years: Sequence[int], *, in_turn: bool) -> dict[int, Aligned]:
    """A series of one year is laid on each, if it has `align`. All others must cover each year in full."""
    zone, leader = zone_and_leader(series, span)
    long = {name: each for name, each in series.items() if each.end_s - each.start_s > _LONGEST_YEAR_S}
    own = dated(series) | long
    if leader is None:
        raise InputError(
            "no series has years of its own, since each is a typical year or has align. "
            f"Give at least one, without align, that covers {years[0]}"
        )
    found = {}
    for year in years:
        first_s, last_s = _span_s(year, own, zone)
        for name, each in own.items():
            if lack := _lack(each, year, first_s, last_s):
                remedy = _remedy(name, each, year, years[0] if in_turn else None)
                raise InputError(f"{name} has {lack}; it covers {each.span}. {remedy}")
        try:
            found[year] = aligned = laid_between(series, span._replace(year=year), first_s, last_s)
        except InputError as error:
            raise InputError(f"in {year}, {error}") from None
        if (first_s, last_s) != year_span_s(year, zone):
            aligned.notes[leader].append(
                f"The year {year} was taken from {show(first_s, zone)} to {show(last_s, zone)}, "
                "since a file counts its years in another time zone."
            )
    for name, each in series.items():  # once, or the same doubt would be told for every year
        doubts = (doubts_on_time(name, each, aligned) for aligned in found.values())
        found[years[0]].notes[name].extend(next(filter(None, doubts), []))
    return found


def _span_s(year: int, series: Mapping[str, Series], zone: tzinfo) -> tuple[int, int]:
    """The local year. A file of UTC years lacks some hours of that at one end, and then its own year is taken."""
    standard = timezone(timedelta(seconds=standard_offset_s(zone, year)))
    spans_s = [year_span_s(year, each) for each in (zone, standard, UTC, *(own.zone for own in series.values()))]
    covered = (span_s for span_s in spans_s if all(_covers(each, *span_s) for each in series.values()))
    return next(covered, spans_s[0])


def _covers(series: Series, first_s: int, last_s: int) -> bool:
    return series.start_s <= first_s and series.end_s >= last_s


def _lack(series: Series, year: int, first_s: int, last_s: int) -> str | None:
    """A month without values at either end is no gap to be filled, though later years follow."""

    def is_blank(from_s: int, until_s: int) -> bool:
        return bool(np.isnan(series.cut(from_s, until_s).values).all())

    if is_blank(first_s + _SCRAP_S, last_s - _SCRAP_S):
        return f"nothing of {year}"
    lacks_an_end = is_blank(first_s, first_s + _MONTH_S) or is_blank(last_s - _MONTH_S, last_s)
    return f"only a part of {year}" if lacks_an_end or not _covers(series, first_s, last_s) else None


def _remedy(name: str, series: Series, year: int, first_year: int | None) -> str:
    if series.source.example:
        return "Take some of those years, or give a file of your own"
    if _SHORTEST_YEAR_S <= series.end_s - series.start_s <= _LONGEST_YEAR_S:
        way = "weekday" if name.startswith("load") else "date"
        return f'To use this one year for every year, add align = "{way}" to it'
    other_way = "leave that year out"
    if first_year:
        other_way = f"cut all long series at the end of {year - 1}" if year > first_year else "start in another year"
    if series.source.align:
        other_way = "set its key year to the one year that is to stand for every year"
    return f"Add the whole of {year} to it, or {other_way}"
