"""Tuning a rule on days that have happened: on all of them, or for each month on those before it.

The rule is scored on the real load, generation and prices. In each step it sees only what it would have seen then.

If prices are forecast, the rule's window shows the forecast.

Under monthly tuning, the first month runs on the given parameters, and no month is tuned on fewer than seven days.
Short data that is scaled to a year has no past but itself, so it is tuned as for the period.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from kernels.rules.price_rules import PARAMETERS
from kernels.rules.swarm import LANES, PEAKED, PRICED, Scales, Space, Swarm, advance
from kernels.state import FORECAST, Floats, Peaks, Site
from problems.base.errors import KeyProblem
from problems.base.schema import Count
from problems.dispatch.rows.assembly import lower_penalty
from problems.dispatch.settlement import site_between
from problems.dispatch.strategies.base import Year

TuningDays = Annotated[Count, Field(le=3660)]
TUNING_DAYS = 90
_LONGEST_MONTH = 31
FEWEST_DAYS = 7  # that are worth tuning on, since they hold each day of the week


class Past(NamedTuple):
    """The days to tune on."""

    site: Site
    outlook: Site
    offset: tuple[int, int]  # their first step and their first day in the year


class Tuned(NamedTuple):
    first_day: int  # on which the parameters are in force
    past: Past | None  # from which they come
    parameters: Floats


class Trial(NamedTuple):
    """A rule on some past days."""

    space: Space
    scales: Scales
    highest_load_mw: float  # less generation
    score: Callable[[Floats], Floats]  # what each row of parameters earns

    def parameters(self, point: Floats) -> Floats:
        return np.asarray(from_cube(self.space, point[None], self.scales)[0])

    def score_cube(self, cube: Floats) -> Floats:
        return self.score(from_cube(self.space, cube, self.scales))


def check_tuning_days(tuning: str | None, days: int) -> None:
    if days != TUNING_DAYS and tuning != "monthly":
        raise KeyProblem("tuning_days", 'has no effect without tuning = "monthly"')


def monthly_sentence(days: int) -> str:
    return (
        f"Each month's parameters are tuned on the {days} days before it."
        if days > 1
        else "Each month's parameters are tuned on the day before it."
    )


def whole_period(year: Year) -> Past:
    return Past(year.site, year.outlook, (0, 0))


def span_before(year: Year, day: int, count: int) -> tuple[Year, int, int]:
    """The year in which the days before `day` lie, the first of them, and the day after the last.

    Before day 0 lies the end of the year before. Mostly that is the same data, so its first month is left out.
    """
    if not day:
        year = _as_a_year_before(year)
        day, count = len(year.site.month), min(count, len(year.site.month) - _LONGEST_MONTH)
    return year, max(day - count, 0), day


def peaks_between(site: Site, first: int, last: int) -> Peaks:
    """A peak costs only the share of its charge that these steps cover."""
    within, in_all = (
        np.bincount(each.ravel() + 1, minlength=len(site.peaks.price) + 1)[1:]
        for each in (site.peak_at[first:last], site.peak_at)
    )
    return site.peaks._replace(rise_price=site.peaks.rise_price * within / np.maximum(in_all, 1))


def days_before(year: Year, day: int, count: int) -> Past:
    """Nothing in it depends on `day` or later."""
    year, first_day, day = span_before(year, day, count)
    first, last = year.site.day_starts[[first_day, day]].tolist()
    site = site_between(year.site, first, last)._replace(peaks=peaks_between(year.site, first, last))
    site = site._replace(unserved_penalty=float(lower_penalty(site, year.fleet.stores["wear_per_mwh"][0]).max()))
    return Past(site, site_between(year.outlook, first, last) if year.has_forecast else site, (first, first_day))


def _as_a_year_before(year: Year) -> Year:
    if (before := year.before) is None:
        return year
    site, outlook = (
        own._replace(**{name: getattr(then, name) for name in (*FORECAST, "position_mw", "trade_fee")})
        for own, then in ((year.site, before.site), (year.outlook, before.outlook))
    )
    return year._replace(site=site, outlook=outlook if year.has_forecast else site)


def joined(trials: Sequence[Trial]) -> Trial:
    """The same rule on the days of all these trials."""
    widest = max(trials, key=lambda trial: trial.scales.peak_mw)
    scales = widest.scales._replace(price=float(np.mean([trial.scales.price for trial in trials])))
    return widest._replace(scales=scales, score=lambda rows: np.sum([trial.score(rows) for trial in trials], axis=0))


def days_to_tune(year: Year, count: int, *, learns_early: bool) -> Iterator[int]:
    """The first day of each month but the first, or the day on which there are enough days to tune on.

    A peak that is missed in the first month can cost a year's charge. So where there are peaks, a later year's first
    month is tuned on day 0, on the end of the year before. With `learns_early` the first year's is tuned too.
    """
    month = year.inputs.clock.month
    tunes_first = learns_early or (year.has_peaks and year.follows_a_year)
    starts = np.flatnonzero(np.diff(month, prepend=0 if tunes_first else month[0]))
    days = np.where(year.follows_a_year & (starts == 0), 0, np.maximum(starts, min(FEWEST_DAYS, count)))
    return (int(day) for day in np.unique(days) if day < len(month))


def from_cube(space: Space, cube: Floats, scales: Scales) -> Floats:
    """Rows of parameters for points of the unit cube."""
    share = np.zeros((len(cube), PARAMETERS))
    share[:, : space.dimensions] = cube
    share = np.where(space.dense > 0, share * share * share, share)
    scale = np.where(space.unit == PRICED, scales.price, np.where(space.unit == PEAKED, scales.peak_mw, 1.0))
    return np.asarray((space.low + (space.high - space.low) * share) * scale)


def best_point(
    score: Callable[[Floats], Floats], starts: Sequence[Floats], iterations: int, rng: np.random.Generator
) -> Floats:
    """In the unit cube, by the compiled swarm. `score` gets a particle a row, and the first ones begin at `starts`."""
    dimensions = len(starts[0])
    position, towards = rng.random((2, dimensions, LANES))
    position[:, : len(starts)] = np.transpose(starts)
    velocity, best = 0.5 * (towards - position), position.copy()
    swarm, leader = Swarm(position.ravel(), velocity.ravel(), best.ravel(), np.full(LANES, -np.inf)), 0
    for _ in range(iterations):
        leader = advance(swarm, dimensions, score(position.T), rng.random(4 * dimensions * LANES))
    return np.asarray(best[:, leader])
