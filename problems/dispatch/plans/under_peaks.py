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
from problems.dispatch.plans.one_store import plan_alone, work_for
from problems.dispatch.plans.schedule import nearness
from problems.dispatch.settlement import billed_mw, demand_cost, settle
from problems.programme.highs import Highs, Matrices

_PROVEN = 1e-3  # of what the store gains: the plan stands only if its bound is as near as this
_MOST_CUTS = 60


class Tried(NamedTuple):
    caps_mw: Floats
    power_mw: Floats
    cycle_price: float
    duals: Duals
    worth: float


def fits_caps(site: Site) -> bool:
    """Whether there is one demand charge, on single steps."""
    return bool(len(site.peaks.window_s) == 1 and site.peaks.window_s[0] <= round(3600 * site.step_h))


def _highest_free_mw(site: Site, peaks_mw: Floats) -> Floats:
    """How far each peak can rise at no cost."""
    peaks = site.peaks
    counts = (peaks.covers > 0) & (peaks.price[:, None] > 0)
    reach_mw = np.divide(
        billed_mw(peaks, peaks_mw)[:, None], peaks.covers, out=np.full(counts.shape, np.inf), where=counts
    )
    return np.asarray(reach_mw.min(axis=0))


class Master:
    """The small programme that chooses the caps. Powers count in the store's rating, and money in the dearest peak's.

    Its columns are the caps, the billed demands, the SOC at each part's start and at the end, and each part's
    discharge and cash. It gains a few rows in each round, so it is kept in HiGHS, which goes on from its last solution.
    """

    def __init__(self, site: Site, store: Record, low_mw: Floats, high_mw: Floats, first: Tried) -> None:
        peaks, parts, record = site.peaks, len(first.duals.cash), store[0]
        self.unit, self.money, self.base = float(record["power_mw"]), float(peaks.rise_price.max()), first.duals.cash
        sizes = np.cumsum([len(low_mw), len(low_mw), parts + 1, parts, parts])
        self.caps, billed, self.socs, self.discharges, self.cash = np.split(np.arange(sizes[-1]), sizes[:-1])
        gain, low, high = np.zeros(sizes[-1]), np.zeros(sizes[-1]), np.full(sizes[-1], np.inf)
        low[self.caps], high[self.caps] = low_mw / self.unit, high_mw / self.unit
        low[billed], gain[billed] = peaks.floor_mw / self.unit, -peaks.price
        low[self.socs] = min(record["soc_min"], first.duals.soc.min())
        high[self.socs] = max(record["soc_max"], first.duals.soc.max())
        low[self.socs[0]] = high[self.socs[0]] = record["soc"]
        low[self.cash], gain[self.cash] = -np.inf, self.money
        bills, covered = np.nonzero(peaks.covers)
        rows, most = np.zeros((len(bills) + 1, sizes[-1])), np.zeros(len(bills) + 1)
        rows[np.arange(len(bills)), self.caps[covered]] = peaks.covers[bills, covered]
        rows[np.arange(len(bills)), billed[bills]] = -1.0
        rows[-1, self.discharges], most[-1] = 1.0, min(max(record["allowance_mwh"], 0.0) / self.unit, 1e9)
        self.highs = Highs(Matrices(gain, low, high, rows, np.full(len(most), -np.inf), most))

    def cut(self, tried: Tried) -> None:
        """cash ≤ its value here + slopes·Δcaps + λ·ΔSOC at the start − λ·ΔSOC at the end + cycle price·Δdischarge"""
        duals, parts, scale = tried.duals, np.arange(len(self.base)), self.money * self.unit
        factors = np.zeros((len(parts), self.cash[-1] + 1))
        factors[:, self.caps] = -duals.slopes * self.unit
        factors[parts, self.socs[:-1]], factors[parts, self.socs[1:]] = -duals.soc_worth[:-1], duals.soc_worth[1:]
        factors[parts, self.discharges], factors[parts, self.cash] = -tried.cycle_price * self.unit, scale
        here = duals.cash - self.base - duals.slopes @ tried.caps_mw - tried.cycle_price * duals.discharged_mwh
        self.highs.add_rows(factors / scale, (here + np.diff(duals.soc_worth * duals.soc)) / scale)

    def solve(self) -> tuple[Floats, float]:
        """The next caps, and the most that any can be worth by the cuts so far."""
        values, gain = self.highs.solve()
        return values[self.caps] * self.unit, gain * self.unit + float(self.base.sum())

    def weights(self, tries: int) -> Floats:
        """Try by part: how much each cut counts."""
        duals = np.abs(self.highs.last_duals(tries * len(self.base))).reshape(tries, -1)
        if not duals.sum(axis=0).all():
            raise ArithmeticError("the cuts have no duals")
        return np.asarray(duals / duals.sum(axis=0))


def _parts(site: Site) -> Ints:
    """The first step of each month, then the end."""
    return site.day_starts[np.flatnonzero(np.diff(site.month, prepend=-1, append=-1))]


def plan_under_peaks(site: Site, store: Record, course: Course) -> tuple[Floats, float]:
    """The powers, and a bound. Raise an ArithmeticError where that does not prove the plan to be good."""
    steps, parts, rating_mw = len(site.hour), _parts(site), float(store["power_mw"][0])
    dearest = max(np.abs(each).max() for each in (site.buy_price, site.sell_price, site.premium, site.export_premium))
    # Passing a cap costs more than the charges, and not so much more that the slopes lose their digits.
    penalty = 2 * (site.demand_charge / site.step_h + 2 * dearest + store["wear_per_mwh"][0])
    capped = site._replace(import_cap_mw=np.empty(steps), unserved_penalty=penalty)
    low_mw = peaks_of(site, site.generation_mw - site.load_mw + rating_mw)
    high_mw = np.maximum(peaks_of(site, -site.load_mw - rating_mw * (1 + site.backfeed_loss)), low_mw)

    def attempt(caps_mw: Floats) -> Tried:
        caps_mw, power_mw = np.minimum(_highest_free_mw(site, caps_mw), high_mw), np.empty(steps)
        lay_caps(site, caps_mw, 0, capped.import_cap_mw)
        cycle_price = best_plan(capped, store, course, work_for(steps), power_mw).cycle_price
        duals = duals_of(capped, store, course, cycle_price, power_mw, parts)
        worth = duals.cash.sum() - demand_cost(site, caps_mw)
        return Tried(caps_mw, power_mw, cycle_price, duals, float(worth))

    tries = [attempt(low_mw)]
    idle = settle(site, np.zeros(steps)).totals.cash
    master, best = Master(site, store, low_mw, high_mw, tries[0]), tries[0]
    while True:
        master.cut(tries[-1])
        caps_mw, most = master.solve()
        free_mw = np.minimum(_highest_free_mw(site, caps_mw), high_mw)
        is_repeated = any(np.abs(each.caps_mw - free_mw).max() <= 1e-7 * rating_mw for each in tries)
        if most - best.worth <= nearness(steps) * abs(best.worth - idle) or is_repeated or len(tries) == _MOST_CUTS:
            break
        tries.append(attempt(caps_mw))
        best = max(best, tries[-1], key=lambda each: each.worth)
    weights, buy_price, refund = master.weights(len(tries)), site.buy_price.copy(), 0.0
    for turn, part in zip(*np.nonzero(weights), strict=True):
        duals, own = tries[turn].duals, slice(parts[part], parts[part + 1])
        buy_price[own] += weights[turn, part] * duals.cap_price[own]
        refund += weights[turn, part] * duals.slopes[part] @ caps_mw
    priced = plan_alone(site._replace(buy_price=buy_price), store, course)[1]
    bound = priced + float(refund) - demand_cost(site, caps_mw)
    if bound - best.worth > _PROVEN * abs(best.worth - idle) + 1e-12 * abs(idle):
        raise ArithmeticError("the cuts do not close the gap")
    return best.power_mw, bound
