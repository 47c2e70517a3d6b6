"""The battery's power and energy as unknowns of the dispatch programme."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from kernels.accounting.step_table import tabulate
from kernels.stages.choices import Care
from kernels.stages.interior_point import Accuracy
from kernels.state import PRICES, SERIES, STEADY, Course, Floats, Ints, Peaks, Site
from problems.base.clock import Inputs
from problems.base.errors import InputError
from problems.design import Design
from problems.dispatch.rows.assembly import lower_penalty, new_programme, usable_mw
from problems.dispatch.rows.connection import add_connection
from problems.dispatch.rows.layout import Layout
from problems.dispatch.rows.peaks import add_demand_charges
from problems.dispatch.rows.reserves import NOTHING_HELD
from problems.dispatch.rows.store import Planned, Size, StoreParts, add_store, as_it_stands
from problems.dispatch.rows.supply import stores_of
from problems.operation.site import Conditions
from problems.operation.year import make_year
from problems.programme.builder import Programme
from problems.programme.linear import Linear
from problems.programme.solving import solve
from problems.programme.stages import Staged
from problems.two_stage import typical_days
from problems.two_stage.terms import TwoStage
from problems.two_stage.years import Lifetime

_NEAR = 1e-10  # of what the largest battery typically gains: how near the optimum the method must come
_AT_AN_END = 1e-7  # of a size's highest value


class Interval(NamedTuple):
    low: float
    high: float


class SizeRanges(NamedTuple):
    """The sizes to choose from."""

    energy_mwh: Interval
    power_mw: Interval
    duration_h: float | None


class BatterySize(NamedTuple):
    energy_mwh: float
    power_mw: float
    cycles: float  # a year
    cycle_limit: float | None
    npv: float  # as the programme sees it


class _Steps(NamedTuple):
    """The years that stand in for the life, laid end to end. Prices are weighted by what each step stands for."""

    site: Site
    layout: Layout
    course: Course
    year: Ints  # of each step: its place among those years
    hours: Floats  # of a year, for which each step stands
    wear_per_mwh: Floats
    months: list[tuple[Ints, float]]  # the steps that each month's peak must cover, and its price


def _steps_of(design: Design, inputs: Inputs, terms: TwoStage, life: Lifetime) -> _Steps:
    assert design.finance is not None
    clock, income_worth = inputs.clock, sum(each.income_worth for each in life.years)
    parts: defaultdict[str, list[Any]] = defaultdict(list)
    months, first = list[tuple[Ints, float]](), 0
    for place, stand_in in enumerate(life.years):
        year = make_year(design, inputs, Conditions(stand_in.year))
        site, sample = year.site, typical_days.whole(year.site, cyclic=clock.repeats)
        if terms.typical_days:
            sample = typical_days.choose(site, terms.typical_days, inputs.seed)
        share = stand_in.income_worth / income_worth / clock.years
        weight = sample.weight * share
        wear = year.fleet.stores["wear_per_mwh"][0] * (1 + design.finance.inflation) ** (stand_in.year - 1)
        for name in SERIES:
            parts[name].append(getattr(site, name)[sample.steps] * (weight if name in PRICES else 1))
        for name, socs in (("soc_min", year.fleet.soc_min[0]), ("soc_max", year.fleet.soc_max[0])):
            parts[name].append(socs[sample.steps] if len(socs) else socs)
        parts["previous"].append(np.where(sample.previous >= 0, sample.previous + first, -1))
        parts["year"].append(np.full(len(weight), place))
        parts["hours"].append(sample.weight * clock.step_h / clock.years)
        parts["wear"].append(wear * weight)
        months += [(first + steps, site.demand_charge * share) for steps in sample.months if site.demand_charge]
        first += len(weight)
    joined = {name: np.concatenate(arrays) for name, arrays in parts.items()}
    series: dict[str, Any] = {name: joined[name] for name in SERIES}
    layout = Layout(np.array([0, first]), joined["previous"], np.zeros(first, np.int64), np.arange(first))
    course = STEADY._replace(soc_min=joined["soc_min"], soc_max=joined["soc_max"])
    site = site._replace(**series)
    site = site._replace(unserved_penalty=float(lower_penalty(site, float(joined["wear"].max())).max()))
    return _Steps(site, layout, course, joined["year"], joined["hours"], joined["wear"], months)


class SizingProgramme:
    """The dispatch programme with the battery's size among its variables. `design` has a battery above size 0."""

    def __init__(self, design: Design, inputs: Inputs, ranges: SizeRanges, terms: TwoStage, life: Lifetime) -> None:
        self.design, self.ranges, self.terms, self.life = design, ranges, terms, life
        self.record, self.steps = make_year(design, inputs).fleet.stores[0], _steps_of(design, inputs, terms, life)
        self.income_worth = sum(each.income_worth for each in life.years)  # the programme's gain is NPV over this
        self.idle_gain = self._solve(SizeRanges(Interval(0.0, 0.0), Interval(0.0, 0.0), None), None)[0]

    def best(self, cycle_limit: float | None) -> BatterySize:
        (store,), ranges = self.design.storage.values(), self.ranges
        least_mwh = max(ranges.energy_mwh.low, ranges.power_mw.low * (ranges.duration_h or 0.0))
        least_mw = least_mwh / ranges.duration_h if ranges.duration_h else ranges.power_mw.low
        if store.capex_per_mwh * least_mwh + store.capex_per_mw * least_mw > self._spare_money() * (1 + 1e-9):
            raise InputError("two_stage.max_investment: buys no battery within the ranges of its energy and power")
        gain, energy_mwh, power_mw, discharged_mwh = self._solve(ranges, cycle_limit)
        npv = (gain - self.idle_gain) * self.income_worth + self.life.outlay.fixed
        cycles = discharged_mwh / energy_mwh if energy_mwh else 0.0
        return BatterySize(energy_mwh, power_mw, cycles, cycle_limit, npv)

    def _spare_money(self) -> float:
        (store,) = self.design.storage.values()
        return np.inf if self.terms.max_investment is None else max(self.terms.max_investment - store.capex_fixed, 0.0)

    def _solve(self, ranges: SizeRanges, cycle_limit: float | None) -> tuple[float, float, float, float]:
        """The gain, the energy and the power, and the most that any year discharges."""
        steps, years = self.steps, len(self.life.years)
        largest_mw = usable_mw(steps.site, steps.layout, self.ranges.power_mw.high, self.ranges.energy_mwh.high)
        programme = new_programme(steps.site, steps.layout, largest_mw)
        programme.penalty = steps.site.unserved_penalty
        energy, power = self._add_sizes(programme, ranges)
        store = self._add_operation(programme, energy, power)
        discharged = programme.total(
            "discharge in a year",
            np.repeat(programme.last_steps, years),
            (store.discharge * steps.hours, steps.year),
            high=ranges.power_mw.high * steps.hours.sum(),
        )
        if cycle_limit is not None:
            allowed = energy[np.zeros(years, np.int64)] * cycle_limit
            programme.not_above("cycle limit", discharged.slot.variables.step, discharged, allowed)
        self._add_capacity_payment(programme, energy, power)
        staged = Staged(programme)
        accuracy = Accuracy(_NEAR * programme.step_gain[0] * len(programme.steps), 0.0, 0.0)
        solved = solve(staged, Care(accuracy, accuracy._replace(amount=np.inf), one_by_one=0))
        energy_mwh, power_mw = (
            _snapped(float(staged.value(size)[0]), interval)
            for size, interval in ((energy, ranges.energy_mwh), (power, ranges.power_mw))
        )
        return solved.bound, energy_mwh, power_mw, float(staged.value(discharged).max())

    def _add_sizes(self, programme: Programme, ranges: SizeRanges) -> tuple[Linear, Linear]:
        (store,), last, outlay = self.design.storage.values(), programme.last_steps, self.life.outlay
        energy = programme.variables("energy", last, low=ranges.energy_mwh.low, high=ranges.energy_mwh.high)
        power = programme.variables("power", last, low=ranges.power_mw.low, high=ranges.power_mw.high)
        programme.gain(energy * outlay.per_mwh + power * outlay.per_mw, 1 / self.income_worth, last)
        if ranges.duration_h:
            programme.total("duration", last, (energy - power * ranges.duration_h, 0 * last), high=0.0)
        programme.not_above(
            "investment", last, energy * store.capex_per_mwh + power * store.capex_per_mw, self._spare_money()
        )
        return energy, power

    def _add_operation(self, programme: Programme, energy: Linear, power: Linear) -> StoreParts:
        (site, layout, course, year, _, wear_per_mwh, months), record = self.steps, self.record
        table, last, throughout = tabulate(site), programme.last_steps, 0 * programme.steps
        capacity = energy[throughout] * np.array([each.health for each in self.life.years])[year]
        size = Size(power[throughout], capacity, (0.0, float(np.max(energy.highest))))
        planned = Planned(record, course, size)
        store = add_store(programme, layout, site, planned, table.high_mw)
        first_share = (record["soc"] - planned.lowest_soc) * min(each.health for each in self.life.years)
        programme.not_above("first charge", last, store.start, energy * first_share)
        programme.gain(store.discharge, -wear_per_mwh * site.step_h)
        flows = add_connection(programme, site, table, stores_of([(record, store, NOTHING_HELD)]))
        # A typical day can count towards several months, and so is read by one family of peaks for each.
        for peak, prices in _in_families(months, len(year)):
            peaks = Peaks(prices, 0 * prices, np.eye(len(prices)), prices, site.peaks.window_s)
            add_demand_charges(programme, site._replace(peaks=peaks, peak_at=peak[:, None]), flows, every=True)
        return store

    def _add_capacity_payment(self, programme: Programme, energy: Linear, power: Linear) -> None:
        contract = self.design.contracts.capacity if self.design.contracts else None
        if not contract:
            return
        site, years, (floor, ceiling) = (
            self.steps.site,
            self.life.years,
            as_it_stands(self.record, self.steps.course).window,
        )
        step, alike = np.repeat(programme.last_steps, len(years)), np.zeros(len(years), np.int64)
        most_mw = min(site.export_limit_mw.min(), site.storage_export_limit_mw, float(np.max(power.highest)))
        firm = programme.variables("firm power", step, high=most_mw)
        programme.gain(firm, np.array([each.capacity_worth for each in years]) / self.income_worth, step)
        deliverable = (
            np.min(ceiling - floor) * self.record["discharge_efficiency"] * np.array([each.health for each in years])
        )
        programme.not_above("firm power", step, firm, power[alike])
        programme.not_above("firm energy", step, firm * contract.duration_h, energy[alike] * deliverable)


def _in_families(months: list[tuple[Ints, float]], steps: int) -> Iterator[tuple[Ints, Floats]]:
    """Group the months so that those of a family share no step. Each is its steps' peaks, or −1, and their prices."""
    families: list[tuple[Ints, list[float]]] = []
    for covered, price in months:
        family = next((each for each in families if (each[0][covered] < 0).all()), None)
        if family is None:
            families.append(family := (np.full(steps, -1), []))
        family[0][covered] = len(family[1])
        family[1].append(price)
    return ((peak, np.array(prices)) for peak, prices in families)


def _snapped(size: float, interval: Interval) -> float:
    """The method's solutions lie a little inside their ranges."""
    return next((end for end in interval if abs(size - end) <= _AT_AN_END * interval.high), size)
