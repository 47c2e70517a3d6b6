"""Tuning a guard on the peak.

A year of plans is far too slow to tune on. So the guard is tuned on a quick rule, E-Broker with tuned priorities, which
runs all stores as one. The plans take over its threshold and its kept SOC, and do the trading in its place.

The guard also keeps energy for a load behind a small import limit. It reports these parameters:

- `kept_share` is the share of each store's SOC window that is kept for peaks.
- `kept_mw` is the power that is kept out of the reserves, in the hours that have had a load above the threshold.

Under a limit on cycles, trading leaves the guard as many cycles as it has needed so far. With a guard, the energy that
is left at the end of a plan keeps its worth, under `economic` too.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from kernels.physics.storage_step import prepare
from kernels.rules.price_rules import HIGHEST_LOAD_MW, KEPT_SOC, PARAMETERS, THRESHOLD_MW, ebroker_as_guard
from kernels.rules.rule_tuning import RuleKernels, compile_rule
from kernels.state import NO_RESERVES, NO_TABLE, STORE, Fleet, Floats, Record, Site
from problems.dispatch.plans.guarding import Timetable
from problems.dispatch.reserves import Bids, without_reserves
from problems.dispatch.settlement import shortfall_mw
from problems.dispatch.strategies.base import Year
from problems.dispatch.strategies.ebroker import EBroker
from problems.dispatch.strategies.kept_energy import SLOTS, drawn_mw, kept_by_slot, slots_of
from problems.dispatch.strategies.past_days import Past, Trial, whole_period

_KERNELS = compile_rule(ebroker_as_guard, remembers=1)
_COUNTED_ON = 0.95  # of the usable energy. Tuning leaves nothing to spare, and cells fade within a year
# Of the demand charges: a pull on the threshold towards the highest load. The plans would not repeat the luck of a low
# one whose early miss raises the peak just enough, and they would charge up to a high one that the rule leaves unused.
_LEAN = 0.005


class _QuickRule(EBroker):
    """It cannot sell reserves, so it is credited with those that its guard leaves the plans."""

    @property
    def kernels(self) -> RuleKernels:
        return _KERNELS

    @property
    def parameters(self) -> dict[str, float]:
        return super().parameters | {"peak_threshold_mw": 0.0}  # without one, nothing would limit the plans' import

    def table_on(self, year: Year, past: Past) -> Floats:
        table = self.table(year)
        if year.bids:
            table[HIGHEST_LOAD_MW] = drawn_mw(past.site).max()
        return table

    def trial_on(self, year: Year, past: Past) -> Trial:
        trial, lean = super().trial_on(year, past), _LEAN * past.site.peaks.rise_price.sum()
        reserves = _reserve_income(year, past, year.bids) if year.bids and not year.bids.are_sold else None

        def score(parameters: Floats) -> Floats:
            earned = trial.score(parameters) + (reserves(parameters) if reserves else 0.0)
            return np.asarray(earned - lean * np.abs(parameters[:, THRESHOLD_MW] - trial.highest_load_mw))

        return trial._replace(score=score)


class _Loads(NamedTuple):
    """By slot, the most that some past days drew from the grid without the stores, in that hour or one beside it."""

    billed_mw: Floats  # in the steps that count towards a peak
    failing_mw: Floats  # beyond the import limit

    @classmethod
    def of(cls, year: Year, past: Past) -> "_Loads":
        site, slot = past.site, slots_of(year, past)
        highest_mw = np.zeros((2, len(SLOTS)))
        np.maximum.at(highest_mw[0], slot, drawn_mw(site) * (site.peak_at >= 0).any(axis=1))
        np.maximum.at(highest_mw[1], slot, drawn_mw(site) - site.import_limit_mw)
        by_hour = highest_mw.reshape(2, -1, 24)
        return cls(*np.max([np.roll(by_hour, hours, axis=2) for hours in (-1, 0, 1)], axis=0).reshape(2, -1))

    def kept_mw(self, thresholds_mw: Floats, rating_mw: float) -> Floats:
        """Threshold by slot. Each slot that has needed the stores keeps as much as any has needed."""
        needed_mw = np.maximum(self.billed_mw - thresholds_mw[:, None], self.failing_mw)
        return np.asarray((needed_mw > 0) * np.minimum(needed_mw.max(axis=1, keepdims=True), rating_mw))


def _reserve_income(year: Year, past: Past, bids: Bids) -> Callable[[Floats], Floats]:
    """For rows of parameters: about what the reserves would have earned beside that guard, at the expected prices."""
    store, loads, by_step, first = year.fleet.stores[0], _Loads.of(year, past), slots_of(year, past), past.offset[0]
    own = bids._replace(price=bids.price[:, first : first + len(by_step)])
    worth = np.maximum(own.worth(past.site, store["wear_per_mwh"]), 0.0) * past.site.step_h
    earned = np.array([np.bincount(by_step, each, len(SLOTS)) for each in worth])
    most_mw = bids.most_mw[:, :, 0].sum(axis=0)

    def income(parameters: Floats) -> Floats:
        power_mw = store["power_mw"] - loads.kept_mw(parameters[:, THRESHOLD_MW], store["power_mw"])
        energy_mwh = store["capacity_mwh"] * (1 - kept_by_slot(parameters))
        by_product = [
            np.minimum(_most_held_mw(product, store, power_mw, energy_mwh), most_mw[j]) * earned[j]
            for j, product in enumerate(bids.products)
        ]
        return np.asarray(np.max(by_product, axis=0).sum(axis=1))  # the best single product in each slot

    return income


def _most_held_mw(product: Record, store: Record, power_mw: Floats, energy_mwh: Floats) -> Floats:
    """Of one product, with so much power and so much of the SOC window."""
    both_ways = product["up"] / store["discharge_efficiency"] + product["down"] * store["charge_efficiency"]
    by_energy_mw = energy_mwh / (both_ways * product["duration_h"]) if product["duration_h"] else np.inf
    return np.asarray(np.minimum(power_mw / product["headroom"], by_energy_mw))


def _daily_cycles(past: Past, store: Record, parameters: Floats) -> float:
    """About how much of its usable energy the guard would have given on a mean day."""
    site = past.site
    billed_mw = drawn_mw(site) * (site.peak_at >= 0).any(axis=1)
    level_mw = max(parameters[THRESHOLD_MW], billed_mw.max() - store["power_mw"])
    given_mw = np.clip(np.maximum(billed_mw - level_mw, shortfall_mw(site)), 0.0, store["power_mw"])
    drawn_soc = np.add.reduceat(given_mw, site.day_starts[:-1]) * store["soc_per_discharge_mw"]
    return float(np.minimum(drawn_soc, 1.0).mean())


def _as_one_store(fleet: Fleet, site: Site) -> Fleet:
    """With the stores' power, limits on cycles and usable energy. Its SOC is the share of that energy."""
    stores, one = fleet.stores[fleet.stores["power_mw"] > 0], np.zeros(1, STORE)
    usable_mwh = stores["capacity_mwh"] * (stores["soc_max"] - stores["soc_min"])
    for name in ("power_mw", "allowance_mwh", "daily_allowance_mwh", "day_limit_mwh", "today_mwh"):
        one[name] = stores[name].sum()
    for name in ("charge_efficiency", "discharge_efficiency", "leak", "wear_per_mwh"):
        one[name] = np.average(stores[name], weights=usable_mwh)
    one["capacity_mwh"], one["soc_max"], one["ramp_mw"] = _COUNTED_ON * usable_mwh.sum(), 1.0, np.inf
    one["soc"] = np.clip((stores["soc"] - stores["soc_min"]) @ stores["capacity_mwh"] / usable_mwh.sum(), 0.0, 1.0)
    one["shaped"] = np.isfinite(one["allowance_mwh"]) | np.isfinite(one["day_limit_mwh"])
    prepare(one, site.step_h)
    nothing = np.zeros((1, 0))
    return Fleet(one, nothing, nothing, nothing, nothing, nothing, nothing, NO_RESERVES, NO_TABLE)


def _for_the_quick_rule(year: Year) -> Year:
    site = without_reserves(year.site)
    outlook = without_reserves(year.outlook) if year.has_forecast else site
    return year._replace(site=site, outlook=outlook, fleet=_as_one_store(year.fleet, site))


def _guard_row(parameters: Floats, pasts: Sequence[tuple[Year, Past]], rating_mw: float) -> Floats:
    """A day's parameters, then the power that is kept in each slot, and last the cycles that the guard needs."""
    if not pasts:
        return np.concatenate((parameters, np.full(len(SLOTS), rating_mw), [0.0]))
    loads = _Loads(*np.max([_Loads.of(year, past) for year, past in pasts], axis=0))
    kept_mw = loads.kept_mw(parameters[THRESHOLD_MW, None], rating_mw)[0]
    cycles = np.mean([_daily_cycles(past, year.fleet.stores[0], parameters) for year, past in pasts])
    row = np.concatenate((parameters, kept_mw, [cycles]))
    row[KEPT_SOC] *= kept_mw.any()  # where no step has needed the stores, nothing is kept
    return row


def guard_by_day(year: Year, tuning: str, tuning_days: int) -> Floats:
    """A row for each day, as `timetable_of` and `Year.frozen` take them."""
    days = len(year.site.month)
    if year.frozen is not None:
        return year.frozen[np.arange(days) % len(year.frozen)]
    rule = _QuickRule(name="ebroker", tuning=tuning, priorities="tuned").model_copy(update={"tuning_days": tuning_days})
    quick, rows = _for_the_quick_rule(year), np.empty((days, PARAMETERS + len(SLOTS) + 1))
    for day, past, parameters in rule.tuned_on_the_past(quick):
        rows[day:] = _guard_row(parameters, [(quick, past)] if past else [], quick.fleet.stores["power_mw"][0])
    return rows


def guard_tuned_on(years: Sequence[Year]) -> Floats:
    """One row for all days."""
    quick = list(map(_for_the_quick_rule, years))
    (parameters,) = _QuickRule(name="ebroker", tuning="period", priorities="tuned").tuned_on_years(quick)
    pasts = [(year, whole_period(year)) for year in quick]
    return _guard_row(parameters, pasts, quick[0].fleet.stores["power_mw"][0])[None]


def timetable_of(year: Year, by_day: Floats) -> Timetable:
    parameters, kept_mw, cycles = (each.copy() for each in np.hsplit(by_day, [PARAMETERS, -1]))
    return Timetable(parameters, kept_mw, cycles[:, 0], slots_of(year, whole_period(year)))
