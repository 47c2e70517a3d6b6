"""The series of the built-in examples: real weather that pvlib ships, and seeded prices."""

import hashlib
from collections.abc import Callable
from functools import cache, partial
from importlib import resources
from typing import Any

import numpy as np

from kernels.state import Floats
from problems.base.errors import InputError, nearest
from problems.base.schema import parse
from problems.base.time_zones import zone_of
from sizing.data.series import Kind, Series, load, year_span_s
from sizing.data.source import Source
from sizing.examples.years import USUAL, YEARS, Year


@cache
def _typical_pv(file: str, *, dc: bool) -> Floats:
    """By hour of standard time."""
    spec = {"file": str(resources.files("pvlib") / "data" / file), "weather": {"tilt": 30, "losses": 0.08}}
    return load(parse(Source, spec), "output", None, None, dc=dc).values


def _pv(year: Year, file: str = "723170TYA.CSV", *, dc: bool = False) -> Floats:
    """By default at Greensboro, North Carolina."""
    return year.with_own_weather(_typical_pv(file, dc=dc))


def _bump(hour: Any, at: float, width: float) -> Floats:
    return np.asarray(np.exp(-0.5 * ((hour - at) / width) ** 2))


def _wander(rng: np.random.Generator, count: int, memory: float) -> Floats:
    """Noise of unit variance in which each value keeps `memory` of the one before."""
    kernel = memory ** np.arange(200) * np.sqrt(1 - memory**2)
    return np.convolve(rng.standard_normal(count + 199), kernel, mode="valid")


def _price(year: Year, seed: int = 2023, height: float = 1.0, swing: float = 1.0) -> Floats:
    """A market with much solar power: a dip at noon that goes below 0 in spring, and an evening peak."""
    (hour, day, working), rng = year.steps(), year.rng(seed)
    level = 74 + 8 * np.cos(4 * np.pi * (day - 20) / 365) + 11 * _wander(rng, year.days, 0.8)[day] - 12 * ~working
    peak = 50 * rng.lognormal(0, 0.45, year.days)[day] * _bump(hour, 19.3, 1.7) + 14 * _bump(hour, 7, 1.4)
    dip = _pv(year) * (14 + 75 * _bump(day, 110, 25))
    shape = height * year.price_level * level + swing * year.price_swing * peak - 12 * _bump(hour, 3, 2.2) - dip
    return np.asarray(np.round(shape + 6 * _wander(rng, year.hours, 0.6), 2))


def _reserve_price(year: Year, seed: int, usual: float, at_noon: float, in_the_evening: float) -> Floats:
    """For a MW and hour, in blocks of four hours. Sunny middays are short of flexible plant."""
    (hour, day, _), rng = year.steps(), year.rng(seed)
    shape = usual + at_noon * _pv(year) + in_the_evening * _bump(hour, 19, 2)
    shape *= year.price_swing * np.exp(0.3 * _wander(rng, year.days, 0.8))[day]
    blocks = shape.reshape(-1, 4).mean(axis=1) * rng.lognormal(0, 0.25, year.hours // 4)
    return np.round(np.repeat(blocks, 4), 2)


def _forecast(year: Year, actual: Callable[[Year], Floats], seed: int, error: float) -> Floats:
    """Off by about the share `error`, for some hours at a time."""
    return np.round(actual(year) * (1 + error * _wander(year.rng(seed), year.hours, 0.85)), 2)


def _pv_north(year: Year) -> Floats:
    """Sand Point, Alaska, which lies as far north as the Baltic coast; moved to central Europe's solar time."""
    return np.roll(_pv(year, "703165TY.csv"), -2)


def _wind(year: Year) -> Floats:
    """A wind farm that runs at about a third of its rating, most in winter and at night, with lulls of some days."""
    (hour, day, _), rng = year.steps(), year.rng(5)
    mean_m_s = 7.2 + 1.1 * np.cos(2 * np.pi * (day - 20) / 365) + 0.4 * np.cos(2 * np.pi * hour / 24)
    speed_m_s = mean_m_s * np.hypot(*(_wander(rng, year.hours, 0.975) for _ in range(2))) / np.sqrt(np.pi / 2)
    return np.asarray(np.round(0.92 * np.clip((speed_m_s**3 - 3**3) / (11.5**3 - 3**3), 0.0, 1.0), 4))


def _office(year: Year) -> Floats:
    """221 MWh in the usual year, as at the research centre of Rafał et al."""
    (hour, day, working), rng = year.steps(4), year.rng(1)
    shape = 1 + 0.2 * np.cos(2 * np.pi * (day - 15) / 365) + 0.9 * working * _bump(hour, 12, 3.6)
    load = shape * np.exp(0.15 * _wander(rng, len(hour), 0.95))
    return np.asarray(year.load * load * 221 / (load.sum() / 4))


def _home(year: Year) -> Floats:
    """4 MWh in the usual year, with a morning and an evening peak."""
    (hour, day, working), rng = year.steps(), year.rng(2)
    shape = 0.4 + 0.7 * _bump(hour, 7, 1.1) + 1.5 * _bump(hour, 19, 2.2) + 0.7 * ~working * _bump(hour, 13, 2.5)
    load = shape * (1 + 0.2 * np.cos(2 * np.pi * (day - 15) / 365)) * np.exp(0.4 * _wander(rng, len(hour), 0.4))
    return np.asarray(year.load * load * 4 / load.sum())


def _village(year: Year) -> Floats:
    """600 MWh in the usual year: homes, a harbour's cold store by day, and visitors in summer."""
    (hour, day, working), rng = year.steps(), year.rng(6)
    shape = 0.7 + 0.3 * _bump(hour, 7.5, 1.3) + 0.35 * working * _bump(hour, 12, 3) + 0.9 * _bump(hour, 19.5, 2)
    season = 1 + 0.12 * np.cos(2 * np.pi * (day - 15) / 365) + 0.3 * _bump(day, 210, 25)
    load = shape * season * np.exp(0.08 * _wander(rng, len(hour), 0.7))
    return np.asarray(year.load * load * 600 / load.sum())


def _works(year: Year) -> Floats:
    """A factory of about 3 MW by day, with furnaces that make short peaks."""
    (hour, day, working), rng = year.steps(4), year.rng(3)
    shifts = 0.8 * _bump(hour, 10, 2) + 0.9 * _bump(hour, 15, 2) + 0.7 * _bump(hour, 19, 1.8)
    furnaces = np.maximum(_wander(rng, len(hour), 0.6) - 1.2, 0) * (shifts > 0.4)
    level = 1 + 0.06 * _wander(rng, year.days, 0.7)[day] + 0.03 * _wander(rng, len(hour), 0.9)
    return np.asarray(year.load * (1.2 + working * (0.5 + 1.6 * shifts + 0.5 * furnaces)) * level)


def _cloudy_day(year: Year) -> Floats:
    """One day by the minute, with clouds that come and go."""
    hour, rng = (np.arange(1440) + 0.5) / 60, year.rng(4)
    cloud = _bump(hour, 13, 1.1) / (1 + np.exp(-2 * _wander(rng, 1440, 0.4)))
    return np.asarray(0.9 * np.maximum(np.cos((hour - 12) / 12 * np.pi), 0) ** 1.2 * (1 - 0.3 * cloud))


_PRICES, _LOAD = "The prices are synthetic.", "The load is synthetic."
_WEATHER = "The weather of each year is drawn from one typical year."
_RESERVES = {
    "symmetric": partial(_reserve_price, seed=11, usual=10, at_noon=22, in_the_evening=3),
    "up": partial(_reserve_price, seed=12, usual=6, at_noon=4, in_the_evening=18),
    "down": partial(_reserve_price, seed=13, usual=5, at_noon=30, in_the_evening=0),
}
_SERIES: dict[str, tuple[Kind, Callable[[Year], Floats], str | None]] = {
    "pv": ("output", _pv, None),
    "pv_dc": ("output", partial(_pv, dc=True), None),
    "pv_north": ("output", _pv_north, None),
    "wind": ("output", _wind, "The wind is synthetic."),
    "price": ("price", _price, _PRICES),
    "price_calm": ("price", partial(_price, seed=1, height=0.9, swing=0.7), _PRICES),
    "price_tight": ("price", partial(_price, seed=2, height=1.15, swing=1.4), _PRICES),
    "price_low": ("price", partial(_price, seed=3, height=0.75), _PRICES),
    "price_forecast": ("price", partial(_forecast, actual=_price, seed=20, error=0.1), _PRICES),
    **{name: ("reserve_price", make, _PRICES) for name, make in _RESERVES.items()},
    **{
        f"{name}_forecast": ("reserve_price", partial(_forecast, actual=make, seed=seed, error=0.2), _PRICES)
        for seed, (name, make) in enumerate(_RESERVES.items(), 21)
    },
    "works": ("load", _works, _LOAD),
    "cloudy_day": ("output", _cloudy_day, "The cloudy day is synthetic."),
    "office": ("load", _office, _LOAD),
    "village": ("load", _village, _LOAD),
    "home": ("load", _home, _LOAD),
}


def example_series(source: Source, kind: Kind, timezone: str | None, *, all_years: bool = False) -> Series:
    """A built-in series in the time zone's standard time: that of the usual year, or those of all in a row."""
    fitting = [name for name, (own, _, _) in _SERIES.items() if own == kind]
    if source.example not in fitting:
        raise InputError(f"there is no example {kind} {source.example!r}; {nearest(source.example or '', fitting)}")
    _, make, caveat = _SERIES[source.example]
    values, zone, years = make(USUAL), zone_of(timezone or "UTC"), [USUAL]
    is_a_year = len(values) >= USUAL.hours
    step_s = (USUAL.hours if is_a_year else 24) * 3600 // len(values)
    if all_years and is_a_year:
        values, years, caveat = np.concatenate([make(year) for year in YEARS]), list(YEARS), caveat or _WEATHER
    record = {"example": source.example, "sha256": hashlib.sha256(values.tobytes()).hexdigest()}
    return Series(year_span_s(years[0].number, zone)[0], step_s, values, zone, source, record, [], caveat=caveat)
