"""From a reading to a series in the model's units: trimmed, cut to its year, with gaps refused or filled.

Blank steps at either end are trimmed. With `gaps = "zero"` they are trimmed only if they make a day or more, since a
blank night is not missing data. Small negative values of a generator's output are an inverter's draw at night, and
become 0.
"""

from datetime import tzinfo
from fractions import Fraction
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from kernels.state import Floats
from problems.base.errors import InputError
from problems.base.limits import MOST_MW, MOST_PER_MW
from problems.base.words import counted, number_text, percent_text
from problems.terms.cells import CELSIUS
from sizing.data.reader import Reading, read
from sizing.data.source import WIND_M_PER_S, Source
from sizing.data.table.gaps import Cause
from sizing.data.time.gridding import Offsets
from sizing.data.time.timeline import DAY_S, HOUR_S
from sizing.data.time.zones import next_utc, show
from sizing.data.values.meters import only_rises
from sizing.data.values.units import OF_RESERVE, Unit, find_price_of_power, find_unit, same_currency
from sizing.data.weather.pv import read_weather
from sizing.data.weather.turbine import output_pu
from sizing.data.weather.wind import read_speeds

Kind = Literal["price", "reserve_price", "load", "flow", "output", "temperature", "limit", "share", "co2"]

_DIMENSIONS = {
    "price": ("price",),
    "reserve_price": ("per_hour", "per_block", "price"),
    "load": ("power", "energy"),
    "flow": ("power", "energy"),
    "output": ("pu", "pu_hours", "power", "energy"),
    "temperature": ("celsius",),
    "limit": ("power",),
    "share": ("pu",),
    "co2": ("co2",),
}
PLAIN_UNITS = {"price": "/MWh", "load": "MW", "flow": "MW", "output": "pu", "temperature": "°C"}
PLAIN_UNITS |= {"reserve_price": "/MW/h", "limit": "MW", "share": "pu", "co2": "kg/MWh"}
_EXAMPLES = {"price": '"EUR/MWh" or "ct/kWh"', "output": '"pu", or "kW" with rated_kw', "temperature": '"°C"'}
_EXAMPLES |= dict.fromkeys(("load", "flow"), '"kW", or "kWh" for energy per step')
_EXAMPLES |= {"limit": '"MW" or "kW"', "share": '"pu" or "%"', "co2": '"g/kWh" or "lb/MWh"'}
_EXAMPLES["reserve_price"] = '"EUR/MW/h", or "EUR/MW/block" for the whole time that a row covers'
_WAYS_TO_FILL = {
    "interpolate": "by interpolation",
    "previous_day": "from the previous day",
    "previous_week": "from the previous week",
    "zero": "with zeros",
}
_OF_ENERGY = ("energy", "pu_hours")
_MOST_PU, _MOST_NIGHT_DRAW_PU = 1.5, 0.05
_MOST_CO2_KG_PER_MWH, _LITTLE_CO2_KG_PER_MWH = 2500, 2  # twice that of lignite, and less than any grid has
_HIGH_MEAN_M_PER_S = 15  # above that of the windiest sites
ONLY_FOR_GENERATORS = "wind: is for a generator's profile or its forecast"
_BELIEVABLE = {
    "price": (-MOST_PER_MW, MOST_PER_MW),
    "reserve_price": (-MOST_PER_MW, MOST_PER_MW),
    "load": (0, MOST_MW),
    "flow": (-MOST_MW, MOST_MW),
    "output": (-_MOST_NIGHT_DRAW_PU, _MOST_PU),
    "temperature": CELSIUS,
    "limit": (0, MOST_MW),
    "share": (0, 1),
    "co2": (0, _MOST_CO2_KG_PER_MWH),
}


class Series(NamedTuple):
    start_s: int
    step_s: int
    values: Floats
    zone: tzinfo
    source: Source
    record: dict[str, Any]
    notes: list[str]
    offsets: Offsets | None = None
    placed: bool = True
    typical: bool = False
    caveat: str | None = None  # shown wherever results are
    cause: Cause | None = None  # of its gaps

    @property
    def end_s(self) -> int:
        return self.start_s + self.step_s * len(self.values)

    @property
    def span(self) -> str:
        return "a typical year" if self.typical else f"{show(self.start_s, self.zone)} to {show(self.end_s, self.zone)}"

    def cut(self, first_s: int, last_s: int) -> "Series":
        """The steps that touch this span."""
        first = min(max((first_s - self.start_s) // self.step_s, 0), len(self.values))
        last = max(-((self.start_s - last_s) // self.step_s), first)
        return self._replace(start_s=self.start_s + first * self.step_s, values=self.values[first:last])


def year_span_s(year: int, zone: tzinfo) -> tuple[int, int]:
    first_s, last_s = next_utc(np.array([f"{year}-01-01", f"{year + 1}-01-01"], "datetime64[s]").astype(np.int64), zone)
    return int(first_s), int(last_s)


def as_series(reading: Reading, source: Source, unit: Unit | None) -> Series:
    """In the file's own unit. Energy of a row that reaches over several steps is shared among them.

    A price per block becomes one per hour.
    """
    grid, notes = reading.grid, list(reading.notes)
    _check_totals(reading, source, unit, notes)
    values = grid.values / grid.spread if unit and unit.dimension in _OF_ENERGY else grid.values
    if unit and unit.dimension == "per_block":
        values = values / (grid.spread * grid.step_s / HOUR_S)
        notes.append("Its prices are per block, and each was divided by the hours that its row covers.")
    there = np.flatnonzero(~np.isnan(values))
    if len(there) < 2:
        raise InputError(
            f"{origin(reading.record)}: "
            f"column {reading.column!r} has {'no values' if not len(there) else 'only one value'}"
        )
    first, last = (0, len(values)) if source.gaps and reading.typical else (int(there[0]), int(there[-1]) + 1)
    if source.gaps == "zero":  # a blank night is no day without data
        a_day = DAY_S // grid.step_s
        first, last = 0 if first < a_day else first, len(values) if len(values) - last < a_day else last
    for count, side in ((first, "start"), (len(values) - last, "end")):
        if count:
            notes.append(f"{counted(count, 'blank step')} at the {side} {'was' if count == 1 else 'were'} trimmed.")
    record = {**reading.record, "column": reading.column, "unit": unit.text if unit else None}
    start_s = grid.start_s + first * grid.step_s
    series = Series(
        start_s,
        grid.step_s,
        values[first:last],
        reading.zone,
        source,
        record,
        notes,
        reading.offsets,
        reading.placed,
        reading.typical,
        cause=reading.cause,
    )
    if source.year is None:
        return series
    first_s, last_s = year_span_s(source.year, series.zone)
    chosen = series.cut(first_s, last_s)
    if len(chosen.values) < 2:
        raise InputError(f"{origin(record)}: has no data for the year {source.year}; it covers {series.span}")
    starts_late_s, ends_early_s = chosen.start_s - first_s, last_s - chosen.end_s
    if 0 < max(starts_late_s, ends_early_s) < DAY_S:  # a file of UTC years is short of a local year at one end
        chosen = series.cut(chosen.start_s - ends_early_s, chosen.end_s + starts_late_s)
    return chosen


def _check_totals(reading: Reading, source: Source, unit: Unit | None, notes: list[str]) -> None:
    where, is_energy = f"{origin(reading.record)}, column {reading.column!r}", unit and unit.dimension in _OF_ENERGY
    if source.cumulative and unit and not is_energy:
        raise InputError(f"{where}: is in {unit.text}, and cumulative is for a running total of energy")
    if source.cumulative is not None or source.weather or source.wind or not only_rises(reading.grid):
        return
    if is_energy or (unit is None and "files" in reading.record):
        raise InputError(
            f"{where}: only rises, as a meter's running total does. Set cumulative = true, or false to read it as it is"
        )
    notes.append(
        "Its values only rise, and were used as they are. "
        "If they are a meter's running total, set cumulative = true and a unit of energy."
    )


def origin(record: dict[str, Any]) -> str:
    files = record.get("files", ["the Series"])
    return str(files[0]) + (f" and {len(files) - 1} more" if len(files) > 1 else "")


def without_gaps(series: Series) -> Series:
    missing = np.isnan(series.values)
    if not missing.any():
        return series
    edges = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2)
    spans = [
        " to ".join(show(series.start_s + int(at) * series.step_s, series.zone) for at in pair) for pair in edges[:4]
    ]
    listed = f"{counted(np.count_nonzero(missing), 'step')} without a value: {'; '.join(spans)}" + (
        f"; and {counted(len(edges) - 4, 'more gap')}" if len(edges) > 4 else ""
    )
    method = series.source.gaps
    values = _filled(series, method) if method else series.values
    if not method or np.isnan(values).any():
        ways = [f'"{each}"' for each in _WAYS_TO_FILL if not np.isnan(_filled(series, each)).any()]
        remedy = f"Mend the file, or set gaps = {', '.join(ways[:-1])} or {ways[-1]}" if ways else "Mend the file"
        if cause := series.cause:
            remedy = cause.advice if cause.is_certain else f"{cause.advice}. Otherwise {remedy[0].lower()}{remedy[1:]}"
        lack = f", and no other {method.removeprefix('previous_')} to fill them from" if method and ways else ""
        raise InputError(f"{origin(series.record)}: has a gap, {listed}{lack}. {remedy}")
    note = f"Filled {_WAYS_TO_FILL[method]}: {listed}."
    if series.cause:
        note += f" {series.cause.advice}."
    return series._replace(values=values, notes=[*series.notes, note])


def _filled(series: Series, method: str) -> Floats:
    """NaN stays where this method has nothing to fill from."""
    values, missing = series.values.copy(), np.isnan(series.values)
    if missing.all():
        return values
    if method == "interpolate":
        values[missing] = np.interp(np.flatnonzero(missing), np.flatnonzero(~missing), values[~missing])
    elif method == "zero":
        values[missing] = 0.0
    else:
        lag = (1 if method == "previous_day" else 7) * DAY_S // series.step_s
        table = pd.DataFrame(np.append(values, np.full(-len(values) % lag, np.nan)).reshape(-1, lag))
        values = table.ffill().bfill().to_numpy().ravel()[: len(values)].copy()
    return values


def agreed_unit(reading: Reading, source: Source, kind: Kind | None = None) -> Unit | None:
    """The study's unit or the header's, which must agree."""
    stated, header = find_unit(source.unit) if source.unit else None, reading.unit
    if source.unit and stated is None:
        like = _EXAMPLES[kind] if kind in ("reserve_price", "co2") else '"EUR/MWh", "ct/kWh", "kW", "kWh" or "pu"'
        raise InputError(f"unit: cannot read {source.unit!r}; write it like {like}")
    is_reserve = kind == "reserve_price" or (kind is None and stated is not None and stated.dimension in OF_RESERVE)
    if stated and source.unit:
        _check_price_of_power(stated._replace(text=source.unit), kind, "unit:")
    if header and header.dimension == "power" and is_reserve:
        header = find_price_of_power(reading.column, is_expected=True) or header
    if (
        header
        and header.dimension == "energy"
        and (kind == "price" or is_reserve or (stated and stated.dimension == "price"))
    ):
        header = Unit(f"/{header.text}", "price", 1 / header.factor) if "pr" in reading.column.lower() else header
    if stated and header and not stated.agrees(_read_as(header, stated, is_reserve)):
        raise InputError(
            f"{origin(reading.record)}: for {reading.column!r} the file "
            f"says {header.text}, but unit says {source.unit}; correct one"
        )
    unit = header
    if stated and source.unit:
        unit = stated._replace(text=source.unit, currency=stated.currency or (header.currency if header else None))
    if unit is None or unit.dimension not in ("price", *OF_RESERVE):
        return unit
    where = f"{origin(reading.record)}, column {reading.column!r}:"
    _check_price_of_power(unit, kind, where)
    if is_reserve and reading.format.block_hours and header and header.dimension == "price":
        raise InputError(f"{where} is the price of activated energy; choose a column with a capacity price")
    if not same_currency(unit.currency, reading.currency):
        raise InputError(
            f"{origin(reading.record)}: {reading.column!r} is in {reading.currency}, "
            f"but its unit says {unit.text}; correct one"
        )
    return unit._replace(currency=unit.currency or reading.currency)


def _read_as(header: Unit, stated: Unit, is_reserve: bool) -> Unit:
    """`unit` may supply the time that a heading per MW leaves out, and for a reserve per MWh is per MW and hour."""
    if stated.dimension == "co2" and header.text == f"/{stated.text.partition('/')[2]}":  # as in "Emissions per kWh"
        return stated
    completes = header.dimension == "per_power" and stated.dimension in _DIMENSIONS["reserve_price"]
    respells = is_reserve and {header.dimension, stated.dimension} == {"price", "per_hour"}
    return header._replace(dimension=stated.dimension) if completes or respells else header


def _check_price_of_power(unit: Unit, kind: Kind | None, where: str) -> None:
    if kind == "price" and unit.dimension in OF_RESERVE:
        raise InputError(
            f"{where} {unit.text} is a price for holding power, as a reserve has; "
            f"a price of energy is in a unit such as {_EXAMPLES[kind]}"
        )
    if kind in ("reserve_price", None) and unit.dimension == "per_power":
        raise InputError(
            f"{where} {unit.text} does not say for how long the power is held. Set unit = "
            f'"{unit.text}/h" for a price per hour, or "{unit.text}/block" for the whole time that a row covers'
        )


def load(source: Source, kind: Kind, site_zone: str | None, currency: str | None, *, dc: bool = False) -> Series:
    """In MW, per unit, currency per MWh, °C or kg/MWh, and a reserve's price per MW and hour. Gaps are still NaN."""
    if source.wind:
        if kind != "output":
            raise InputError(ONLY_FOR_GENERATORS)
        return wind_output(source, site_zone)[1]
    if source.weather:
        if kind != "output":
            raise InputError("weather: is for a generator's profile")
        return as_series(read_weather(source, site_zone, dc=dc), source, None)
    reading = read(source, site_zone, is_reserve=kind == "reserve_price")
    unit = agreed_unit(reading, source, kind)
    if unit is None and (
        isinstance(source.file, pd.Series)
        or kind in ("temperature", "share")
        or (kind == "output" and not source.rated_mw)
    ):
        unit = find_unit("MW" if source.rated_mw else PLAIN_UNITS[kind])
    where = _where(reading)
    if kind == "output" and unit and unit.dimension == "speed":
        raise InputError(f"{where}: is in {unit.text}; to turn wind speeds into output, add wind with its hub_height_m")
    if unit is None or unit.dimension not in _DIMENSIONS[kind]:
        problem = f"is in {unit.text}" if unit else "does not state its unit"
        raise InputError(f"{where}: {problem}; it needs one such as unit = {_EXAMPLES[kind]}")
    if not same_currency(unit.currency, currency):
        raise InputError(f"{where}: is in {unit.currency}, and the study's currency is {currency}; convert one")
    series, factor = as_series(reading, source, unit), unit.factor
    series.record["currency"] = unit.currency
    if unit.dimension in _OF_ENERGY:
        factor *= Fraction(HOUR_S, series.step_s)
    if kind == "output" and unit.dimension in ("power", "energy"):
        rated_mw = source.rated_mw or reading.facts.get("rated_kw", 0) / 1000
        if not rated_mw:
            raise InputError(f"{where}: is in {unit.text}, so give the size of its plant as rated_kw or rated_mw")
        factor /= Fraction(str(rated_mw))
    elif source.rated_mw:
        raise InputError(f"{where}: rated_mw is for a generator's output in units of power or energy")
    return _believable(
        series._replace(values=series.values * float(factor.numerator) / float(factor.denominator)), kind, where
    )


def wind_output(source: Source, site_zone: str | None) -> tuple[Reading, Series]:
    """The speeds as read, and the output per unit on the file's own steps, since the curve is far from straight."""
    assert source.wind is not None
    reading, unit, height_m = read_speeds(source, site_zone)
    series = as_series(reading, source, unit)
    speeds = series.values * unit.factor.numerator / unit.factor.denominator
    low, high = WIND_M_PER_S
    for at in np.flatnonzero((speeds < low) | (speeds > high))[:1]:
        raise InputError(
            f"{_where(reading)}: comes to {number_text(speeds[at], 4)} m/s at "
            f"{show(series.start_s + int(at) * series.step_s, series.zone)}; a wind speed lies between {low} and "
            f"{high} m/s. Check column and unit, or set missing if this is a code for no value"
        )
    if len(speeds) * series.step_s > 30 * DAY_S and np.nansum(speeds) > _HIGH_MEAN_M_PER_S * len(speeds):
        series.notes.append(
            f"Its mean of {number_text(np.nanmean(speeds), 3)} m/s is above that of the windiest sites; check unit."
        )
    return reading, series._replace(values=output_pu(speeds, height_m, source.wind, series.notes))


def _where(reading: Reading) -> str:
    return f"{origin(reading.record)}, column {reading.column!r}" if reading.column else origin(reading.record)


def _believable(series: Series, kind: Kind, where: str) -> Series:
    values = series.values
    low, high = _BELIEVABLE[kind]
    for at in np.flatnonzero((values < low) | (values > high))[:1]:
        too_large = (
            f"the limit is {number_text(high)} {PLAIN_UNITS[kind]}; "
            "check unit, or set missing if this is a code for no value"
        )
        remedy = {
            "load": "a load cannot be negative; give generation its own table" if values[at] < 0 else too_large,
            "limit": "a limit cannot be negative, for import as for export" if values[at] < 0 else too_large,
            "co2": "emissions cannot be negative" if values[at] < 0 else too_large,
            "share": 'a share lies between 0 and 1; for percentages set unit = "%"',
            "temperature": "that is not a plausible temperature in °C",
            "output": "output per unit must lie between 0 and about 1; check unit (such as W/kW) and rated_kw",
        }.get(kind, too_large)
        raise InputError(
            f"{where}: comes to {number_text(values[at], 4)} at "
            f"{show(series.start_s + int(at) * series.step_s, series.zone)}; {remedy}"
        )
    if kind == "output" and (drawing := np.count_nonzero(values < 0)):
        share = -values[values < 0].sum() / (values[values > 0].sum() or 1.0)
        were_set = counted(drawing, "negative value was", "negative values were")
        note = f"{were_set} set to 0, which adds {percent_text(share, 2)} to the output."
        series = series._replace(values=np.maximum(values, 0.0), notes=[*series.notes, note])
    if kind == "output" and 0 < np.nanmax(values) < 0.1 and len(values) * series.step_s > 30 * DAY_S:
        series.notes.append(
            f"The output never exceeds {percent_text(np.nanmax(values), 1)} of the rated power; "
            "check unit and rated_kw."
        )
    if kind == "co2" and 0 < np.nanmax(values) < _LITTLE_CO2_KG_PER_MWH:
        series.notes.append(f"The emissions never exceed {number_text(np.nanmax(values), 2)} kg/MWh; check unit.")
    return series
