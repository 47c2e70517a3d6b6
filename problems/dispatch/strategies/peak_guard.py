"""A guard on the peak for daily plans: its keys, and its tuning.

A year of plans is far too slow to tune on. So the guard is tuned on a quick rule, E-Broker with tuned priorities, which
runs all stores as one. The plans take over its threshold and its kept SOC, and do the trading in its place.
"""

from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from kernels.exact.windows import Windows
from kernels.physics.storage_step import prepare
from kernels.rules.guard import kept_shares
from kernels.rules.price_rules import HIGHEST_LOAD_MW, KEPT_SOC, PARAMETERS, THRESHOLD_MW, ebroker_as_guard
from kernels.rules.rule_tuning import RuleKernels, compile_rule
from kernels.state import NO_RESERVES, NO_TABLE, STORE, Fleet, Floats, Ints, Record, Site
from problems.base.errors import KeyProblem
from problems.base.schema import Switch, later_key
from problems.dispatch.plans.guarding import Timetable
from problems.dispatch.reserves import Bids, without_reserves
from problems.dispatch.settlement import clipped_mw
from problems.dispatch.strategies.base import Findings, Strategy, Year
from problems.dispatch.strategies.ebroker import ALL_WEEK, EBroker
from problems.dispatch.strategies.past_days import (
    MONTHLY_DAYS_TO_LEARN,
    TUNING_DAYS,
    Past,
    Trial,
    TuningDays,
    check_tuning_days,
    monthly_sentence,
    whole_period,
)
from problems.dispatch.strategies.rolling_plans import roll
from problems.dispatch.strategies.tunable import TUNING_LABELS

_SLOTS = np.arange(48)  # as in `Timetable`
_KERNELS = compile_rule(ebroker_as_guard, remembers=1)
_COUNTED_ON = 0.95  # of the usable energy. Tuning leaves nothing to spare, and cells fade within a year


class Guarded(Strategy):
    """A strategy that plans each day, and can leave the peaks to a guard."""

    peak_guard: Switch = later_key(
        False, "Hold the import to a tuned threshold, keep energy and power for that, and plan with what is left."
    )
    tuning: Literal["period", "monthly"] | None = later_key(
        None, "Of the guard. `monthly` tunes each month on the days before it. Without it, `period`: on all data."
    )
    tuning_days: TuningDays = later_key(TUNING_DAYS, "`monthly`: on how many days before it each month is tuned.")

    @model_validator(mode="after")
    def _guarded(self) -> Self:
        if self.tuning and not self.peak_guard:
            raise KeyProblem("tuning", f"{self.name} has nothing to tune without peak_guard = true")
        check_tuning_days(self.tuning, self.tuning_days)
        return self

    @property
    def tuned_by(self) -> str:
        return (self.tuning or "period") if self.peak_guard else "none"

    @property
    def chooses_reserves(self) -> bool:
        return True

    @property
    def makes_plans(self) -> bool:
        return True

    @property
    def reads_load_ahead(self) -> bool:
        return True

    @property
    def ignores_price_level(self) -> bool:
        return True

    @property
    def days_to_learn(self) -> int:
        return {"none": 0, "period": 14, "monthly": MONTHLY_DAYS_TO_LEARN}[self.tuned_by]

    @property
    def guard_label(self) -> str:
        return TUNING_LABELS[self.tuned_by].replace(", ", ", peak guard ")

    @property
    def guard_foresight(self) -> str:
        if self.tuning == "monthly":
            return f" It guards the peak. {monthly_sentence(self.tuning_days)}"
        return " Its guard on the peak was tuned knowing the whole period." * self.peak_guard

    def plan_days(self, year: Year, windows: Windows, order: Ints, *, jointly: bool, absorb: bool = False) -> Findings:
        """`roll`, under the guard if there is one and the site has peaks to guard."""
        if not (self.peak_guard and year.has_peaks):
            roll(year, windows, order, jointly=jointly, absorb=absorb)
            return Findings()
        timetable = _tuned_guard(year, self.tuned_by, self.tuning_days)
        windows = windows._replace(values_the_rest=True)  # or a plan would sell off what the guard needs next morning
        roll(year, windows, order, jointly=jointly, absorb=absorb, timetable=timetable)
        daily = timetable.parameters
        found = {"peak_threshold_mw": daily[:, THRESHOLD_MW]} if year.site.demand_charge else {}
        found |= dict(zip(("kept_share", *ALL_WEEK), daily[:, KEPT_SOC:].T, strict=True))
        found |= {"kept_mw": timetable.kept_mw.max(axis=1)} if year.bids else {}
        return Findings(parameters=found, daily=daily)


class _QuickRule(EBroker):
    """It cannot sell reserves, so it is charged for those that its guard would keep the plans from selling."""

    @property
    def kernels(self) -> RuleKernels:
        return _KERNELS

    def table_on(self, year: Year, past: Past) -> Floats:
        table = self.table(year)
        if year.bids:
            table[HIGHEST_LOAD_MW] = np.max(past.site.load_mw - past.site.generation_mw + clipped_mw(past.site))
        return table

    def trial_on(self, year: Year, past: Past) -> Trial:
        trial = super().trial_on(year, past)
        if not year.bids or year.bids.are_sold:
            return trial
        store, loads = year.fleet.stores[0], _Loads.of(year, past)
        earned = _reserve_income_by_slot(year, past, year.bids)

        def score(parameters: Floats) -> Floats:
            row, slot = np.divmod(np.arange(len(parameters) * len(_SLOTS)), len(_SLOTS))
            shares = kept_shares(parameters, row, slot % 24 + 0.5, slot >= 24).reshape(len(parameters), -1)
            kept_mw = loads.kept_mw(parameters[:, THRESHOLD_MW], store["power_mw"])
            left = (store["power_mw"] - kept_mw, store["capacity_mwh"] * (1 - shares))
            assert year.bids is not None
            return np.asarray(trial.score(parameters) + _best_product(year.bids, store, earned, *left).sum(axis=1))

        return trial._replace(score=score)


class _Loads(NamedTuple):
    """By slot, the most that some past days drew from the grid without the stores, in that hour or one beside it."""

    billed_mw: Floats  # in the steps that count towards a peak
    failing_mw: Floats  # beyond the import limit

    @classmethod
    def of(cls, year: Year, past: Past) -> "_Loads":
        site, slot = past.site, _slots(year, past)
        drawn_mw = site.load_mw - site.generation_mw + clipped_mw(site)
        highest_mw = np.zeros((2, len(_SLOTS)))
        np.maximum.at(highest_mw[0], slot, drawn_mw * (site.peak_at >= 0).any(axis=1))
        np.maximum.at(highest_mw[1], slot, drawn_mw - site.import_limit_mw)
        by_hour = highest_mw.reshape(2, -1, 24)
        return cls(*np.max([np.roll(by_hour, hours, axis=2) for hours in (-1, 0, 1)], axis=0).reshape(2, -1))

    def kept_mw(self, thresholds_mw: Floats, rating_mw: float) -> Floats:
        """Threshold by slot. Each slot that has needed the stores keeps as much as any has needed."""
        needed_mw = np.maximum(self.billed_mw - thresholds_mw[:, None], self.failing_mw)
        return np.asarray((needed_mw > 0) * np.minimum(needed_mw.max(axis=1, keepdims=True), rating_mw))


def _slots(year: Year, past: Past) -> Ints:
    site, first_day = past.site, past.offset[1]
    is_weekend = np.repeat(year.is_weekend[first_day : first_day + len(site.month)], np.diff(site.day_starts))
    return np.asarray(site.hour.astype(np.int64) + 24 * is_weekend)


def _reserve_income_by_slot(year: Year, past: Past, bids: Bids) -> Floats:
    """Product by slot: what a MW would have earned, at the prices that were expected."""
    slot, first = _slots(year, past), past.offset[0]
    own = bids._replace(price=bids.price[:, first : first + len(slot)])
    worth = np.maximum(own.worth(past.site, year.fleet.stores[0]["wear_per_mwh"]), 0.0) * past.site.step_h
    return np.array([np.bincount(slot, each, len(_SLOTS)) for each in worth])


def _best_product(bids: Bids, store: Record, earned: Floats, power_mw: Floats, energy_mwh: Floats) -> Floats:
    """What the best single product earns in each slot, with so much power and so much of the window."""
    best = np.zeros(power_mw.shape)
    for product, most_mw, per_mw in zip(bids.products, bids.most_mw[:, :, 0].sum(axis=0), earned, strict=True):
        held_mw = np.minimum(power_mw / product["headroom"], most_mw)
        if product["duration_h"]:
            per_mwh = product["up"] / store["discharge_efficiency"] + product["down"] * store["charge_efficiency"]
            held_mw = np.minimum(held_mw, energy_mwh / (per_mwh * product["duration_h"]))
        best = np.maximum(best, held_mw * per_mw)
    return best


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


def _tuned_guard(year: Year, tuning: str, tuning_days: int) -> Timetable:
    site, days = without_reserves(year.site), len(year.site.month)
    outlook = without_reserves(year.outlook) if year.has_forecast else site
    quick = year._replace(site=site, outlook=outlook, fleet=_as_one_store(year.fleet, site))
    rule = _QuickRule(name="ebroker", tuning=tuning, tuning_days=tuning_days, priorities="tuned")
    rating_mw = float(quick.fleet.stores["power_mw"][0])
    daily, kept_mw = np.empty((days, PARAMETERS)), np.full((days, len(_SLOTS)), rating_mw)
    if year.frozen is not None:
        daily[:] = year.frozen[np.arange(days) % len(year.frozen)]
    for day, past, parameters in rule.tuned_on_the_past(quick) if year.frozen is None else ():
        daily[day:] = parameters
        if past:
            kept_mw[day:] = _Loads.of(quick, past).kept_mw(parameters[THRESHOLD_MW, None], rating_mw)
            daily[day:, KEPT_SOC] *= kept_mw[day].any()  # where no step has needed the stores, nothing is kept
    return Timetable(daily, kept_mw, _slots(year, whole_period(year)))
