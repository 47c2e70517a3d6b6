"""Short data that stands for a year: it is laid end to end, and run until the stores' state recurs.

The figures are the mean over that cycle of passes, or over a whole year's passes if no SOC recurs. So energy is carried
over the end of the data, and the first charge is not counted again in each pass. `optimal` and the bound plan one pass
that ends at the SOC at which it starts.

If the data starts at noon, its last morning and its first afternoon form one day when it repeats. `max_cycles_per_day`
holds for that day.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from kernels.state import SERIES, Fleet, Floats, Peaks, Site
from problems.base.clock import Inputs
from problems.dispatch.fleet import fleet_for, spare_fleet
from problems.dispatch.strategies.base import Findings, Strategy, Year

_FIRST_PASSES = 3
_SAME_SOC = 1e-9


class Pass(NamedTuple):
    """One run through the data."""

    fleet: Fleet
    start_soc: Floats
    findings: Findings


class Cycle(NamedTuple):
    """The passes whose mean stands for the year."""

    passes: list[Pass]
    recurs: bool  # whether the last ends where the first starts; if not, they fill a year


def run_until_steady(strategy: Strategy, year: Year) -> Cycle:
    """Leave the year's stores at the SOC at which the cycle ends."""
    clock, stores = year.inputs.clock, year.fleet.stores
    in_a_year = math.ceil(1 / clock.years)
    seen_ahead = math.ceil((1 + strategy.hours_ahead / 24) / clock.days)  # passes that serve as an outlook only
    count = max(_FIRST_PASSES, math.ceil(strategy.days_to_learn / clock.days))
    while True:
        long = _laid_end_to_end(year, count + seen_ahead)
        findings = strategy.dispatch(long)
        passes = list(_passes(year, long, findings, count))
        first = _start_of_cycle(year, passes)
        if first is not None or count >= in_a_year:
            break
        count = min(4 * count, in_a_year)
    cycle = Cycle(passes[:in_a_year], recurs=False) if first is None else Cycle(passes[first:], recurs=True)
    stores["soc"] = cycle.passes[-1].fleet.soc[:, -1]
    return cycle


def _laid_end_to_end(year: Year, times: int) -> Year:
    inputs, steps = year.inputs, len(year.inputs.clock)

    def lay() -> Inputs:
        series = {name: np.tile(values, times) for name, values in inputs.series.items()}
        return Inputs(inputs.clock.laid_end_to_end(times), series, inputs.seed)

    long: Inputs = inputs.remember(("end to end", times), lay)
    clock = long.clock
    turn, step = np.divmod(clock.day_starts[:-1], steps)
    own_day = np.searchsorted(inputs.clock.day_starts, step, side="right") - 1
    month = np.unique(year.site.month[own_day] + turn * inputs.clock.months_touched, return_inverse=True)[1]

    def longer(site: Site) -> Site:
        series: dict[str, Any] = {name: np.concatenate([getattr(site, name)] * times) for name in SERIES}
        if site.demand_charge:  # the plain monthly one, since no other can be scaled up
            prices, peak_at = np.full(month.max() + 1, site.peaks.price[0]), np.repeat(month, np.diff(clock.day_starts))
            peaks = Peaks(prices, 0 * prices, np.eye(len(prices)), prices, site.peaks.window_s)
            series |= {"peaks": peaks, "peak_at": peak_at.astype(np.int64)[:, None]}
        return site._replace(**series, day_starts=clock.day_starts, month=month.astype(np.int64))

    site, days = longer(year.site), len(month)
    fleet = fleet_for(year.fleet, np.arange(len(year.storage)), np.arange(steps * times) % steps, days)
    for name in ("allowance_mwh", "daily_allowance_mwh"):
        fleet.stores[name] *= len(year.site.month) * times / days
    return Year(
        site,
        longer(year.outlook) if year.has_forecast else site,
        fleet,
        year.storage,
        long,
        year,
        year.frozen,
        doubts_load=year.doubts_load,
        has_peaks=year.has_peaks,
        lineup=year.lineup,
        unserved_cost_per_mwh=year.unserved_cost_per_mwh,
    )


def _passes(year: Year, long: Year, findings: Findings, count: int) -> Iterator[Pass]:
    steps, days = len(year.site.hour), year.site.day_starts[:-1]
    for turn in range(count):
        own, fleet = slice(turn * steps, (turn + 1) * steps), spare_fleet(year.fleet)
        fleet.power_mw[:], fleet.soc[:] = long.fleet.power_mw[:, own], long.fleet.soc[:, own]
        fleet.capacity_mwh[:] = fleet.stores["capacity_mwh"][:, None]
        day = np.searchsorted(long.site.day_starts, days + turn * steps, side="right") - 1
        parameters = {name: values[day] for name, values in (findings.parameters or {}).items()}
        start_soc = long.fleet.soc[:, turn * steps - 1] if turn else year.fleet.stores["soc"].copy()
        commitment = findings.commitment.within(own) if findings.commitment else None
        yield Pass(fleet, start_soc, findings._replace(parameters=parameters, commitment=commitment))


def _start_of_cycle(year: Year, passes: list[Pass]) -> int | None:
    """The latest pass that starts where the last ends, if the passes from there on keep all limits in turn."""
    end_soc, discharged_mwh = passes[-1].fleet.soc[:, -1], 0.0
    allowance_mwh = year.fleet.stores["allowance_mwh"] * len(year.site.month)
    for first in range(len(passes) - 1, 0, -1):
        discharged_mwh += np.maximum(passes[first].fleet.power_mw, 0.0).sum(axis=1) * year.site.step_h
        within_limit = (discharged_mwh <= allowance_mwh * (len(passes) - first) * (1 + 1e-9) + 1e-12).all()
        within_limit &= _keeps_shared_day(year, passes[-1], passes[first])
        change_mw = np.abs(passes[first].fleet.power_mw[:, 0] - passes[-1].fleet.power_mw[:, -1])
        within_limit &= (change_mw <= year.fleet.stores["ramp_mw"] * (1 + 1e-9)).all()
        if within_limit and np.abs(passes[first].start_soc - end_soc).max() <= _SAME_SOC:
            return first
    return None


def _keeps_shared_day(year: Year, ending: Pass, starting: Pass) -> bool:
    """Whether one pass can follow the other, where a local day holds the end of one and the start of the next."""
    if not year.inputs.clock.ends_in_its_first_day:
        return True
    starts = year.site.day_starts
    power_mw = np.hstack((ending.fleet.power_mw[:, starts[-2] :], starting.fleet.power_mw[:, : starts[1]]))
    discharged_mwh = np.maximum(power_mw, 0.0).sum(axis=1) * year.site.step_h
    return bool((discharged_mwh <= year.fleet.stores["day_limit_mwh"] * (1 + 1e-9) + 1e-12).all())
