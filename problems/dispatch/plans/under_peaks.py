"""One store under demand charges, by cutting planes (Kelley, 1960) around the exact kernel.

Given a cap on each peak, the kernel plans the whole span, and its duals say what each cap costs in each month. Those
slopes bound each month's cash from above. A small programme then chooses the next caps, with the charges, ratchets and
minimums. At the end, the duals of that programme mix the caps' prices into the buy price, and a plan on that price
bounds any dispatch.
"""

from typing import NamedTuple

import numpy as np

from kernels.accounting.metering import lay_caps, peaks_of
from kernels.exact.cap_prices import Duals, duals_of
from kernels.exact.plans import best_plan
from kernels.state import Course, Floats, Ints, Record, Site
from problems.dispatch.highs.connection_rows import add_billed_peaks
from problems.dispatch.highs.programme import Programme
from problems.dispatch.plans.one_store import plan_alone, work_for
from problems.dispatch.settlement import billed_mw, clipped_mw, demand_cost, settle

_GAP = 3e-4  # between plan and bound, as a share of what the store gains
_MOST_CUTS = 60


class Tried(NamedTuple):
    caps_mw: Floats
    power_mw: Floats
    cycle_price: float
    duals: Duals
    slopes: Floats  # part by peak: what a MW more of its cap adds to the cash
    worth: float


def fits_caps(site: Site, store: Record) -> bool:
    """Whether each peak is that of single steps, no load can fail, and the plan has exact duals."""
    by_steps = site.peaks.window_s.max() <= round(3600 * site.step_h)
    is_served = (site.load_mw - site.generation_mw + clipped_mw(site)).max() <= site.import_limit_mw
    return bool(by_steps and is_served and np.isinf(store["day_limit_mwh"][0]))


def _highest_free_mw(site: Site, peaks_mw: Floats) -> Floats:
    """How far each peak can rise at no cost."""
    peaks = site.peaks
    counts = (peaks.covers > 0) & (peaks.price[:, None] > 0)
    reach_mw = np.divide(
        billed_mw(peaks, peaks_mw)[:, None], peaks.covers, out=np.full(counts.shape, np.inf), where=counts
    )
    return np.asarray(reach_mw.min(axis=0))


class Master:
    """Its columns are the caps, the SOC at each part's start and at the end, each part's discharge, and its cash."""

    def __init__(self, site: Site, store: Record, low_mw: Floats, high_mw: Floats, first: Tried) -> None:
        self.lp, count, record = Programme(), len(first.duals.cash), store[0]
        self.unit, self.money = float(record["power_mw"]), float(site.peaks.rise_price.max())
        self.caps = add_billed_peaks(self.lp, site.peaks, low_mw, self.unit)
        self.lp.rows([(self.caps, 1.0)], high=high_mw / self.unit)
        low, high = np.full(count + 1, first.duals.soc.min()), np.full(count + 1, first.duals.soc.max())
        low[1:], high[1:] = min(record["soc_min"], low[0]), max(record["soc_max"], high[0])
        low[0] = high[0] = record["soc"]
        left_worth = np.append(np.zeros(count), first.duals.soc_worth[-1]) / self.unit
        self.socs = self.lp.columns(count + 1, low=low, high=high, gain=left_worth)
        self.discharges, self.cash = (
            self.lp.columns(count),
            self.lp.columns(count, low=-np.inf, gain=self.money),
        )
        self.lp.row(self.discharges, 1.0, high=min(max(record["allowance_mwh"], 0.0) / self.unit, 1e9))
        self.base = first.duals.cash
        self.lp.offset = self.base.sum() / self.unit
        self.lp.load()

    def cut(self, tried: Tried) -> None:
        """cash ≤ its value here + slopes·Δcaps + λ·ΔSOC at the start − λ·ΔSOC at the end + cycle price·Δdischarge"""
        duals, parts, scale = tried.duals, np.arange(len(self.base)), self.money * self.unit
        factors = np.zeros((len(parts), self.cash[-1] + 1))
        factors[:, self.caps] = -tried.slopes * self.unit
        factors[parts, self.socs[:-1]], factors[parts, self.socs[1:]] = -duals.soc_worth[:-1], duals.soc_worth[1:]
        factors[parts, self.discharges], factors[parts, self.cash] = -tried.cycle_price * self.unit, scale
        here = duals.cash - self.base - tried.slopes @ tried.caps_mw - tried.cycle_price * duals.discharged_mwh
        self.lp.add_cuts(factors / scale, (here + np.diff(duals.soc_worth * duals.soc)) / scale)

    def solve(self) -> tuple[Floats, float]:
        """The next caps, and the most that any can be worth by the cuts so far."""
        values, gain = self.lp.solve_again()
        return values[self.caps] * self.unit, gain * self.unit

    def weights(self, tries: int) -> Floats:
        """Try by part: how much each cut counts."""
        duals = np.abs(self.lp.last_duals(tries * len(self.base))).reshape(tries, -1)
        if not duals.sum(axis=0).all():
            raise ArithmeticError("the cuts have no duals")
        return np.asarray(duals / duals.sum(axis=0))


def _parts(site: Site) -> Ints:
    """The first step of each month, then the end."""
    return site.day_starts[np.flatnonzero(np.diff(site.month, prepend=-1, append=-1))]


def plan_under_peaks(
    site: Site, store: Record, course: Course, so_far_mw: Floats | None, end_price: float
) -> tuple[Floats, float]:
    """The powers, and a bound. With peaks `so_far_mw`, the span is a window, and the bound may be infinite."""
    steps, parts, rating_mw = len(site.hour), _parts(site), float(store["power_mw"][0])
    dearest = max(np.abs(each).max() for each in (site.buy_price, site.sell_price, site.premium, site.export_premium))
    # Passing a cap costs more than the charges, and not so much more that the slopes lose their digits.
    penalty = 2 * (site.demand_charge / site.step_h + 2 * dearest + store["wear_per_mwh"][0])
    capped = site._replace(import_cap_mw=np.empty(steps), unserved_penalty=penalty)
    net_mw, part_of_step = site.generation_mw - site.load_mw, np.repeat(np.arange(len(parts) - 1), np.diff(parts))
    low_mw = np.maximum(peaks_of(site, net_mw + rating_mw), 0.0 if so_far_mw is None else so_far_mw)
    high_mw = np.maximum(peaks_of(site, -site.load_mw - rating_mw * (1 + site.backfeed_loss)), low_mw)

    def attempt(caps_mw: Floats) -> Tried:
        caps_mw, power_mw = np.minimum(_highest_free_mw(site, caps_mw), high_mw), np.empty(steps)
        lay_caps(site, caps_mw, capped.import_cap_mw)
        cycle_price = best_plan(capped, store, course, work_for(steps), power_mw, end_price).cycle_price
        duals = duals_of(capped, store, course, cycle_price, end_price, power_mw, caps_mw, parts)
        slopes, at = np.zeros((len(parts) - 1, len(caps_mw))), np.flatnonzero(duals.cap_price)
        np.add.at(slopes, (part_of_step[at], duals.peak[at]), duals.cap_price[at] * site.step_h)
        worth = duals.cash.sum() + duals.soc_worth[-1] * duals.soc[-1] - demand_cost(site, caps_mw)
        return Tried(caps_mw, power_mw, cycle_price, duals, slopes, float(worth))

    tries = [attempt(low_mw)]
    if so_far_mw is not None and (tries[0].slopes.sum(axis=0) <= site.peaks.price).all():
        return tries[0].power_mw, np.inf  # most days of a month: no peak is worth raising
    idle = settle(site, np.zeros(steps)).totals.cash + tries[0].duals.soc_worth[-1] * store["soc"][0]
    master, best = Master(site, store, low_mw, high_mw, tries[0]), tries[0]
    while True:
        master.cut(tries[-1])
        caps_mw, most = master.solve()
        free_mw = np.minimum(_highest_free_mw(site, caps_mw), high_mw)
        is_repeated = any(np.abs(each.caps_mw - free_mw).max() <= 1e-7 * rating_mw for each in tries)
        if most - best.worth <= _GAP * abs(best.worth - idle) or is_repeated or len(tries) == _MOST_CUTS:
            break
        tries.append(attempt(caps_mw))
        best = max(best, tries[-1], key=lambda each: each.worth)
    if so_far_mw is not None:
        return best.power_mw, np.inf
    weights = master.weights(len(tries))
    cap_price = sum(own[part_of_step] * each.duals.cap_price for own, each in zip(weights, tries, strict=True))
    refund = sum(own @ each.slopes for own, each in zip(weights, tries, strict=True)) @ caps_mw
    priced = plan_alone(site._replace(buy_price=site.buy_price + cap_price), store, course, end_price)[1]
    return best.power_mw, priced + float(refund) - demand_cost(site, caps_mw)
