"""Put a study's series on one clock, with energy conserved.

The study's span is that of the first dated series among sell price, buy price, load and generation, or else the
calendar `year`. If no series has a year, it is `year` or 2023.

`align` needs a whole year, and wraps round its end. By date, 28 February stands in for a missing 29th, and a spare 29th
is dropped. By weekday, each day takes the nearest day of the same weekday, and holidays are not matched.

Output at night or far from noon gets a note, since it usually means a wrong time zone. That check is skipped if the
name of the generator or of its column says that it is wind, hydro or the like.
"""

import math
import re
from collections.abc import Mapping
from datetime import tzinfo
from typing import NamedTuple

import numpy as np

from kernels.state import Floats, Ints
from problems.base.clock import Clock
from problems.base.errors import InputError
from problems.base.time_zones import standard_offset_s, zone_of
from problems.base.words import counted, number_text, percent_text
from sizing.data.series import Series, without_gaps, year_span_s
from sizing.data.sheet import MOST_ROWS
from sizing.data.time.stamps import day_numbers
from sizing.data.time.timeline import DAY_S, HOUR_S
from sizing.data.time.zones import as_index, next_utc, show, to_wall
from sizing.data.values.units import same_currency

_FALLBACK_YEAR = 2023
_FOR_MANY_YEARS = "To use several calendar years, set history or first_year at the top of the study"
_MOST_REPEATED_STEPS = 2_000_000  # below a minute, and finer than all data
_NOT_SOLAR = re.compile("wind|hydro|chp|bio|diesel|tid|wave", re.IGNORECASE)


class Span(NamedTuple):
    """What a study says of its time."""

    timezone: str | None
    year: int | None
    days: int | None
    step_minutes: float | None


class Origin(NamedTuple):
    """Where a series' values really come from, whatever span they were laid on."""

    year: int | None  # None for a typical year, as the built-in weather is
    is_made_up: bool
    is_laid: bool  # it has no values of its own for the span


class Aligned(NamedTuple):
    clock: Clock
    arrays: dict[str, Floats]
    notes: dict[str, list[str]]
    origins: dict[str, Origin]


def align(series: Mapping[str, Series], span: Span) -> Aligned:
    """`series` is in order of who sets the span: the first dated one that is not laid on another year."""
    zone, leader = zone_and_leader(series, span)
    if span.year or leader is None:
        middles_s = [(each.start_s + each.end_s) // 2 for each in series.values() if not each.typical]
        fallback = as_index(np.array(middles_s)).year[0] if middles_s else _FALLBACK_YEAR
        ends_s = year_span_s(span.year or fallback, zone)
    else:
        ends_s = series[leader].start_s, series[leader].end_s
    aligned = laid_between(series, span, *ends_s)
    for name, each in series.items():
        aligned.notes[name] += doubts_on_time(name, each, aligned)
    return aligned


def dated(series: Mapping[str, Series]) -> dict[str, Series]:
    """Those that keep their own dates. Built-in ones count only where there is no other."""
    found = {name: each for name, each in series.items() if not each.typical and not _alignment(name, each)}
    return {name: each for name, each in found.items() if not each.source.example} or found


def zone_and_leader(series: Mapping[str, Series], span: Span) -> tuple[tzinfo, str | None]:
    if not (series or (span.timezone and span.step_minutes)):
        raise InputError("the study has no series to take its time from; add one, or set timezone and step_minutes")
    _check_alike(series)
    leader = next(iter(dated(series)), None)
    return zone_of(span.timezone) if span.timezone else series[leader or next(iter(series))].zone, leader


def laid_between(series: Mapping[str, Series], span: Span, first_s: int, last_s: int) -> Aligned:
    zone, leader = zone_and_leader(series, span)
    step_s = (
        round(span.step_minutes * 60) if span.step_minutes else math.gcd(*(each.step_s for each in series.values()))
    )
    if (last_s - first_s) // step_s > MOST_ROWS or (last_s - first_s) // step_s < 2:
        steps = counted((last_s - first_s) // step_s, "step")
        raise InputError(f"the study would have {steps}; it needs 2 to {MOST_ROWS:,}")
    whole = _clock(first_s, last_s, step_s, zone, span.timezone, series[leader] if leader else None)
    clock = whole
    if span.days:
        if span.days >= len(whole.day_starts):
            raise InputError(f"days: the series cover only {counted(whole.days, 'day')}")
        clock = whole.cut(0, int(whole.day_starts[span.days]))
    finest_s = math.gcd(*(each.step_s for each in series.values()))
    if step_s < min(finest_s, 60) and len(clock) > _MOST_REPEATED_STEPS:
        raise InputError(
            f"step_minutes: {number_text(step_s / 60)} would only repeat the series' values, "
            f"in {len(clock):,} steps; the limit for that is {_MOST_REPEATED_STEPS:,}. "
            "Take a longer step, or fewer days"
        )

    arrays, notes, origins = {}, {}, {}
    for name, each in series.items():
        try:
            way = _alignment(name, each)
            covers = each.start_s <= first_s and each.end_s >= last_s and not each.typical
            if each.source.example and not covers:
                way = "weekday" if name.startswith("load") else "date"
            elif each.typical and leader is None:
                way = way or "date"
            same_span = (each.start_s, each.end_s) == (first_s, last_s)
            if not way and not (covers and (same_span or span.year or each.source.example)):
                wanted = f"{show(first_s, zone)} to {show(last_s, zone)}"
                raise InputError(_mismatch(name, each, wanted, last_s - first_s, None if span.year else leader, covers))
            is_limit = name.startswith("grid.restrictions.")
            arrays[name], notes[name] = _sampled(each, None if covers else way, clock, zone, is_limit)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        middle_s = (first_s + last_s if covers else each.start_s + each.end_s) // 2
        year = None if each.typical or each.source.example else int(as_index(np.array([middle_s])).year[0])
        origins[name] = Origin(year, is_made_up=each.caveat is not None, is_laid=not covers)
    return Aligned(clock, arrays, notes, origins)


def doubts_on_time(name: str, series: Series, aligned: Aligned) -> list[str]:
    is_other = series.source.wind or _NOT_SOLAR.search(f"{name} {series.record.get('column')}")
    is_solar = name.startswith("generation") and not is_other
    doubts = _night_warning(aligned.arrays[name], aligned.clock) if is_solar else []
    if not series.placed:
        doubts.append("Its stamps have no time zone, so they were used as written. Set timezone.")
    return doubts


def _alignment(name: str, series: Series) -> str | None:
    """A later year's prices can only mean to be laid on the first year's steps."""
    return series.source.align or ("date" if re.search(r"\.by_year\.(?!1\b)", name) else None)


def _check_alike(series: Mapping[str, Series]) -> None:
    loose = [name for name, each in series.items() if not each.placed]
    if loose and len(loose) < len(series):
        raise InputError(
            f"timezone: is needed to line {loose[0]} up with the other series, since its stamps have no offset"
        )
    priced = [(name, each.record["currency"]) for name, each in series.items() if each.record.get("currency")]
    for name, currency in priced:
        if not same_currency(currency, priced[0][1]):
            raise InputError(f"{name} is in {currency} and {priced[0][0]} in {priced[0][1]}; convert one")


def _clock(first_s: int, last_s: int, step_s: int, zone: tzinfo, name: str | None, leader: Series | None) -> Clock:
    if (last_s - first_s) % step_s:
        raise InputError(
            f"step_minutes: the series do not fill a whole number of steps of {counted(step_s / 60, 'minute')}"
        )
    utc_s = np.arange(first_s, last_s, step_s)
    if name is None and leader and leader.offsets:
        since_s, offset_s = leader.offsets
        return Clock(first_s, step_s, offset_s[np.maximum(np.searchsorted(since_s, utc_s, side="right") - 1, 0)])
    return Clock(first_s, step_s, to_wall(utc_s, zone) - utc_s, name)


def _mismatch(name: str, series: Series, wanted: str, wanted_s: int, leader: str | None, covers: bool) -> str:
    problem = f"covers {series.span}, and does not line up with {leader or 'the chosen year'}, which covers {wanted}"
    if covers and leader and wanted_s < 365 * DAY_S:
        return f"{problem}. That series is the shorter one. Complete it, or cut this file to the same span"
    if covers:
        return (
            f"{problem}. Choose a year with year = {wanted[:4]} at the top of the study, or cut the file. "
            f"{_FOR_MANY_YEARS}, and add align to each series of one year"
        )
    if series.end_s - series.start_s < 365 * DAY_S:
        return f"{problem}. Give all series the same span"
    way = "weekday" if name.startswith("load") and not series.typical else "date"
    by_year = f". {_FOR_MANY_YEARS}" if wanted_s > 367 * DAY_S else ""
    return f'{problem}. To move it onto those dates, add align = "{way}" to it{by_year}'


def _sampled(series: Series, way: str | None, clock: Clock, zone: tzinfo, is_limit: bool) -> tuple[Floats, list[str]]:
    """The series' mean over each of the clock's steps."""
    last_s = clock.start_s + clock.step_s * len(clock)
    series = without_gaps(series if way else series.cut(clock.start_s, last_s))
    notes = list(series.notes)
    fine_s = math.gcd(series.step_s, clock.step_s, series.start_s - clock.start_s)
    if (last_s - clock.start_s) // fine_s > 4 * MOST_ROWS:
        raise InputError("its stamps are some seconds off those of the other series; round them")
    times_s = np.arange(clock.start_s, last_s, fine_s)
    if way:
        times_s = _same_time_of_year(series, times_s, way, zone)
        if not series.source.example:
            notes.append(f"It covers {series.span}, and was moved onto the study's period, matched by {way}.")
    if series.step_s != clock.step_s and not series.source.example:
        own, wanted = (counted(step_s / 60, "minute") for step_s in (series.step_s, clock.step_s))
        change = "repeated to fill" if series.step_s > clock.step_s else "averaged over"
        notes.append(f"The data has steps of {own}, so its values were {change} the study's steps of {wanted}.")
    values = series.values[(times_s - series.start_s) // series.step_s]
    if fine_s == clock.step_s:
        return values, notes
    by_step = values.reshape(len(clock), -1)
    if is_limit and np.ptp(by_step, axis=1).any():
        notes.append(
            "Averaging hides the lowest limit within each step, so reserves and payments per MW may be too high. "
            f"To keep those limits, set step_minutes = {fine_s / 60:g}."
        )
    return by_step.mean(axis=1), notes


def _same_time_of_year(series: Series, times_s: Ints, way: str, zone: tzinfo) -> Ints:
    """By date the sun keeps its time, and 28 February stands in for a missing 29th. By weekday the wall clock does."""
    length_s = series.end_s - series.start_s
    if not 365 * DAY_S - HOUR_S <= length_s <= 366 * DAY_S + HOUR_S:
        raise InputError(
            f"align needs one whole year, and it covers {series.span}"
            + (f"; choose one with its year key. {_FOR_MANY_YEARS}" if length_s > 366 * DAY_S else "")
        )
    if way == "weekday" and series.typical:
        raise InputError('a typical year has no weekdays; use align = "date"')
    year = int(as_index(np.array([series.start_s + length_s // 2])).year[0])
    offset_s = standard_offset_s(zone, int(as_index(times_s[:1]).year[0]))
    local_s = to_wall(times_s, zone) if way == "weekday" else times_s + offset_s
    days, which = np.unique(local_s // DAY_S, return_inverse=True)
    dates = as_index(days * DAY_S)
    month, day = np.array(dates.month), np.array(dates.day)
    found_s = np.full(len(times_s), -1)
    for each in (year, year - 1, year + 1):
        same, exists = day_numbers(np.full(len(days), each), month, day)
        same -= ~exists
        moved_s = local_s + (same - days)[which] * DAY_S
        grace_s = HOUR_S * (each != year)
        inside = (moved_s - offset_s >= series.start_s - grace_s) & (moved_s - offset_s < series.end_s + grace_s)
        found_s = np.where((found_s < 0) & inside, moved_s, found_s)
    days_to_start = (series.start_s + offset_s - local_s + DAY_S - 1) // DAY_S
    found_s = np.where(found_s < 0, local_s + days_to_start * DAY_S, found_s)  # its first day stands in for the rest
    if way == "weekday":
        found_s += ((local_s // DAY_S - found_s // DAY_S + 3) % 7 - 3) * DAY_S
        utc_s = next_utc(found_s, zone)
        return next_utc(found_s + 7 * DAY_S * ((utc_s < series.start_s).astype(int) - (utc_s >= series.end_s)), zone)
    return np.asarray(np.clip(found_s - offset_s, series.start_s, series.end_s - 1))


def _night_warning(output: Floats, clock: Clock) -> list[str]:
    night = (clock.hour >= 23) | (clock.hour < 3)
    if clock.days < 1 or not output.any():
        return []
    if (share := output[night].sum() / output.sum()) > 0.005:
        return [
            f"{percent_text(share, 1)} of its output falls at night, between 23:00 and 03:00. "
            "If this is PV, check the time zone."
        ]
    noon = float(((clock.hour + clock.step_h / 2) * output).sum() / output.sum())
    if 10.5 < noon < 15:
        return []
    hour, minute = divmod(round(60 * noon), 60)
    return [f"Its output centres on {hour:02d}:{minute:02d} local time, far from noon. Check the time zone."]
