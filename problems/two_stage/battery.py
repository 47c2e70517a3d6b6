"""Stage 2: the battery's power and energy as unknowns of the dispatch programme."""

from typing import NamedTuple

import numpy as np

from kernels.state import Floats
from problems.bill import price_index
from problems.cashflow import Earnings, cash_flow, timeline
from problems.clock import Inputs
from problems.design import Design
from problems.errors import InputError
from problems.linear import Programme
from problems.operation import make_year
from problems.programme import add_connection, unit_mw
from problems.two_stage import typical_days
from problems.two_stage.terms import TwoStage

_ROUGH_DAYS = 12  # typical days that find where to start on the full year
_REFINEMENTS = 3  # each halves the stride, which ends at 9 % of the cycles


class Box(NamedTuple):
    """The sizes to choose from."""

    energy_mwh: tuple[float, float]
    power_mw: tuple[float, float]
    duration_h: float | None


class Size(NamedTuple):
    energy_mwh: float
    power_mw: float
    cycles: float  # a year
    cycle_limit: float | None
    npv: float  # as the programme sees it


def _worth(design: Design, name: str) -> tuple[float, Floats]:
    """The NPV of a first year's income of 1, and of owning one MWh, one MW, and a battery of any size.

    NPV is linear in these once tax losses count as refunded.
    """
    assert design.finance is not None
    finance, store = design.finance.model_copy(update={"tax_losses": "refund"}), design.storage[name]
    if finance.grant:
        finance = finance.model_copy(update={"grant": finance.grant.model_copy(update={"amount": 0.0})})
    zeros = np.zeros(finance.years)

    def npv(capex: float, opex: float, income: Floats = zeros, renewing: float = 0.0) -> float:
        replacement = np.where(np.isin(years, new.years if new else ()), renewing, zeros)
        earnings = Earnings(income, zeros, zeros, zeros, zeros, replacement, zeros)
        return float(cash_flow(finance, capex, opex, earnings).net @ timeline(finance).discount)

    new, years = store.replacement, range(1, finance.years + 1)
    paid = np.array([design.contracts.capacity_income(1.0, year) for year in years]) if design.contracts else zeros
    costs = (
        npv(store.capex_per_mwh, store.opex_per_mwh_year, renewing=new.share * new.cost_per_mwh if new else 0.0),
        npv(store.capex_per_mw, store.opex_per_mw_year, paid, renewing=new.share * new.cost_per_mw if new else 0.0),
        npv(store.capex_fixed + finance.capex_fixed, store.opex_per_year + finance.opex_per_year),
    )
    return npv(0, 0, np.array([price_index(design, year) for year in years])), np.array(costs)


class Sizer:
    """The programme for one site. `design` has a battery of some size above 0.

    It is solved for the size `start` first. Freeing the size from there is many times quicker than from nothing.
    """

    def __init__(self, design: Design, inputs: Inputs, box: Box, terms: TwoStage, start: tuple[float, float]) -> None:
        ((name, store),), year, years = design.storage.items(), make_year(design, inputs), inputs.clock.years
        record, site, h = year.fleet.stores[0], year.site, inputs.clock.step_h
        sample = (
            typical_days.choose(site, terms.typical_days, inputs.seed)
            if terms.typical_days
            else typical_days.whole(site)
        )
        weight, count = sample.weight / years, len(sample.steps)
        series = {
            word: getattr(site, word)[sample.steps] * (weight if i > 1 else 1)
            for i, word in enumerate(site._fields[:5])
        }
        part = site._replace(
            **series,
            hour=site.hour[sample.steps],
            demand_charge=0.0,
            unserved_penalty=site.unserved_penalty * weight.max(),
        )
        self.unit = unit = unit_mw(site, 0.0)
        self.income_worth, costs = _worth(design, name)
        if costs[1] > 0 and not (box.duration_h or box.energy_mwh[0]):
            raise InputError(
                f"contracts.capacity: pays more than power costs, so a battery with no energy would be best; "
                f"give storage.{name} the duration_h that the contract asks for, or a least energy"
            )
        self.fixed_npv, self.lp = float(costs[2]), Programme()

        lp, into, out, keep = self.lp, record["charge_efficiency"], record["discharge_efficiency"], 1 - record["leak"]
        self.low, self.high = np.transpose([box.energy_mwh, box.power_mw]) / unit
        self.sizes = lp.columns(
            2, low=np.divide(start, unit), high=np.divide(start, unit), gain=costs[:2] / self.income_worth
        )
        energy, power = self.sizes[:1], self.sizes[1:]
        charge, stored = lp.columns(count), lp.columns(count)
        self.discharge, self.hours = lp.columns(count, gain=-record["wear_per_mwh"] * h * weight), h * weight
        follows, first = sample.previous >= 0, record["soc"] - record["soc_min"]
        past = [(stored[sample.previous], -keep * follows), (energy, -keep * first * ~follows)]
        lp.rows([(stored, 1.0), (charge, -into * h), (self.discharge, h / out), *past], 0.0, 0.0)
        lp.rows([(stored, 1.0), (energy, record["soc_min"] - record["soc_max"])], high=0.0)
        lp.rows([(charge, 1.0), (self.discharge, 1.0), (power, -1.0)], high=0.0)
        back = add_connection(lp, part, [(charge, self.discharge)], box.power_mw[1], unit)[1]
        for places in sample.months if site.demand_charge else ():
            peak = lp.columns(1, gain=-site.demand_charge * 12 / len(sample.months))
            lp.rows([(back[places], 1.0), (peak, -1.0)], high=0.0)
        if box.duration_h:
            lp.row(self.sizes, [1.0, -box.duration_h], 0.0, 0.0)
        if terms.max_investment is not None:
            spare = max(terms.max_investment - store.capex_fixed, 0.0)
            lp.row(self.sizes, [store.capex_per_mwh, store.capex_per_mw], high=spare / unit)
        self.limit_row = lp.row(np.append(self.discharge, energy), np.append(self.hours, -1.0))
        self.gain = lp.solve()[1]

    def best(self, cycle_limit: float | None, idle_gain: float) -> Size:
        self.lp.change_row(self.limit_row, self.sizes[0], -(cycle_limit or 0.0), np.inf if cycle_limit is None else 0.0)
        values, gain = self.lp.solve_within(self.sizes, self.low, self.high)
        if not len(values):
            raise InputError("two_stage.max_investment: buys no battery within the ranges of its energy and power")
        energy, power = np.maximum(values[self.sizes], 0.0)
        cycles = float(values[self.discharge] @ self.hours / energy) if energy > 1e-9 else 0.0
        npv = (gain - idle_gain) * self.unit * self.income_worth + self.fixed_npv
        return Size(float(energy * self.unit), float(power * self.unit), cycles, cycle_limit, npv)


def size_battery(design: Design, inputs: Inputs, box: Box, terms: TwoStage) -> Size:
    """The best size. Its `cycle_limit` is what the dispatch must keep to."""
    assert design.finance is not None
    (store,) = design.storage.values()
    limits = store.max_cycles_per_year, terms.cycle_life and terms.cycle_life / design.finance.years
    limit = min((each for each in limits if each is not None), default=None)
    rough_terms = terms.model_copy(update={"typical_days": terms.typical_days or _ROUGH_DAYS})
    sizer = Sizer(design, inputs, box, rough_terms, (0.0, 0.0))
    idle_gain = sizer.gain
    best = sizer.best(limit, idle_gain)
    if not terms.typical_days:
        idle_gain = Sizer(design, inputs, box, terms, (0.0, 0.0)).gain
        sizer = Sizer(design, inputs, box, terms, (best.energy_mwh * (1 - 1e-9), best.power_mw * (1 - 1e-9)))
        best = sizer.best(limit, idle_gain)
    if terms.objective == "gain" or best.npv <= 0 or not best.cycles:
        return best

    # Eq. 35 is no linear objective, so look for the cycle limit under which the most gain is the most gain per cycle.
    def merit(size: Size) -> float:
        return size.npv / size.cycles if size.cycles > 1e-6 and size.npv > 0 else 0.0

    tried = [best]
    while merit(tried[-1]) >= max(map(merit, tried)) and tried[-1].cycles > 1:
        tried.append(sizer.best(tried[-1].cycles / 2, idle_gain))
    best, stride = max(tried, key=merit), 2.0
    for _ in range(_REFINEMENTS):
        stride **= 0.5
        beside = [cycles for cycles in (best.cycles / stride, best.cycles * stride) if cycles < tried[0].cycles]
        best = max([best, *(sizer.best(cycles, idle_gain) for cycles in beside)], key=merit)
    return best
