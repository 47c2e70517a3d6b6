"""What a design earns against the baseline, in one year and over its life."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kernels.accounting.settlement import charging_cost, throughput
from kernels.state import Floats, Site
from problems.base.clock import Clock, Inputs
from problems.base.sums import sum_product
from problems.design import Design
from problems.operation.bill import Bill, without_storage
from problems.operation.by_market import added_exposures, income_by_market
from problems.operation.deliverable import deliverable_mw
from problems.operation.reserve_market import activation_of
from problems.operation.site import Conditions
from problems.operation.survival import survival_without_storage
from problems.operation.year import Operation


class Earnings(NamedTuple):
    """For each year of operation, against the baseline."""

    income: Floats
    charging_cost: Floats
    unserved: Floats  # the worth of load that is served now; like the last two, in the first year's money
    delivered_mwh: Floats
    discharged_mwh: Floats
    replacement: Floats
    augmentation: Floats
    reserve_income: Floats  # this and the next are parts of `income`
    intraday_income: Floats
    storage_gain: Floats  # what the stores add, but for a capacity payment; only under a toll or a floor
    toll_mw: Floats  # on which each of those is paid
    floor_mw: Floats
    floor_short: Floats  # by how much more history years fall short of a floor, each by itself, than their mean does
    contracted: Floats  # the part of `income` that lenders count as contracted
    stores_contracted: Floats  # the part of that which lies in `storage_gain`
    volume: Floats  # what `income` rises by for each unit of the solved price
    genset_replacement: Floats  # in the first year's money, like the next
    baseline_replacement: Floats  # of the baseline's gensets, which the line before is net of
    baseline_income: Floats
    served_mwh: Floats  # all of the design's
    downside_income: Floats  # this and the rest are as those above, in the loan's downside case
    downside_storage_gain: Floats
    downside_floor_short: Floats
    downside_volume: Floats


DOWNSIDE = ("income", "storage_gain", "floor_short", "volume")
_CARRIED = ("income", "unserved", "storage_gain", "toll_mw", "floor_mw", "floor_short", "replacement", "augmentation")


def carried_lines(designs: Sequence[Design]) -> tuple[str, ...]:
    """All that the finance of these designs reads."""
    debts = [design.finance.debt for design in designs if design.finance and design.finance.debt]
    needed = {
        **dict.fromkeys(("contracted", "stores_contracted"), any(debt.merchant_dscr for debt in debts)),
        "volume": any(design.solve for design in designs),
        "genset_replacement": any(design.gensets for design in designs),
        **{f"downside_{name}": any(debt.downside for debt in debts) for name in DOWNSIDE},
    }
    return _CARRIED + tuple(name for name, is_needed in needed.items() if is_needed)


def earnings_of(years: int, **lines: Floats) -> Earnings:
    """What is not given is 0."""
    nothing = np.zeros(years)
    return Earnings._make(lines.get(name, nothing) for name in Earnings._fields)


def with_floor_in_each(design: Design, mean: Earnings, by_history: Sequence[Earnings]) -> Earnings:
    """A floor tops up the poor years, and the good ones do not pay that back. On their mean it would pay too little."""
    if not (design.finance and design.contracts and (floor := design.contracts.floor)):
        return mean
    level = floor.by_year(design.finance.years)[1] * mean.floor_mw

    def short(gain: str) -> Floats:
        in_each = np.mean([np.maximum(level - getattr(own, gain), 0.0) for own in by_history], axis=0)
        return np.asarray(in_each - np.maximum(level - getattr(mean, gain), 0.0))

    return mean._replace(floor_short=short("storage_gain"), downside_floor_short=short("downside_storage_gain"))


def packed(earnings: Earnings, lines: Sequence[str], years: int) -> Floats:
    """These lines in one row, each padded to so many years."""
    table = np.zeros((len(lines), years))
    table[:, : len(earnings.income)] = [getattr(earnings, name) for name in lines]
    return table.ravel()


def unpacked(row: Floats, lines: Sequence[str], years: int) -> Earnings:
    return earnings_of(years, **dict(zip(lines, row.reshape(len(lines), -1)[:, :years], strict=True)))


class YearEnd(NamedTuple):
    """A year against the baseline. All but the last two are fields of `Earnings`."""

    income: float
    charging_cost: float
    unserved: float
    delivered_mwh: float
    discharged_mwh: float
    reserve_income: float
    intraday_income: float
    storage_gain: float
    toll_mw: float
    floor_mw: float
    contracted: float
    stores_contracted: float
    volume: float
    baseline_income: float
    served_mwh: float
    unserved_share: float
    baseline_unserved_share: float


class _UnderContract(NamedTuple):
    """What a toll or a floor is settled on, over the span of the data."""

    gain: float = 0.0
    contracted: float = 0.0  # the part of the gain that other contracts pay
    toll_mw: float = 0.0
    floor_mw: float = 0.0
    capacity_income: float = 0.0  # it stays with the owner, so it is no part of the gain


_NO_CONTRACT = _UnderContract()


def earned_in_year(design: Design, inputs: Inputs, conditions: Conditions, operation: Operation) -> Floats:
    """The fields of `YearEnd`, scaled up if the data is shorter than a year.

    After them come those of each genset's `SetUse`, first in the design and then in the baseline. Last come `EXPOSURES`
    and the income by market, if `conditions` ask for them. That is of the design, of the baseline, and of the design
    without its stores.
    """
    clock, baseline = inputs.clock, without_storage(design, inputs, conditions, added=False)
    is_contracted = design.contracts and (design.contracts.toll or design.contracts.floor)
    needs_bare = is_contracted or design.has_outages or conditions.by_market
    bare = without_storage(design, inputs, conditions, added=True) if needs_bare else None
    saved = 0.0
    if design.outages and design.outages.cost_per_year_and_mwh and design.finance:
        saved = _outage_cost_saved(design, inputs, conditions, operation)
    rows = []
    for own in operation.passes:
        stores = _under_contract(design, clock, conditions.year, own, bare) if is_contracted and bare else _NO_CONTRACT
        row = [*_year_end(design, clock, own, baseline, stores, saved)]
        row += [value for use in (*own.bill.sets, *baseline.sets) for value in use]
        if conditions.exposures or conditions.by_market:
            row += added_exposures(own.bill, baseline, bare, stores.capacity_income)
        if conditions.by_market and bare:
            row += [income for bill in (own.bill, baseline, bare) for income in income_by_market(design, bill)]
        rows.append(row)
    mean = np.mean(rows, axis=0) if operation.earlier else np.array(rows[0])
    mean[len(YearEnd._fields) :] /= clock.years
    return mean


def _outage_cost_saved(design: Design, inputs: Inputs, conditions: Conditions, operation: Operation) -> float:
    """In a year. Stores that are out themselves when the grid fails save nothing."""
    assert design.outages is not None
    before_mwh = survival_without_storage(design, inputs, conditions, added=False).unserved_mwh.mean()
    after_mwh = np.mean([each.survival(0.0).unserved_mwh.mean() for each in operation.passes if each.survival])
    if design.has_outages:
        available = min(store.availability for store in design.storage.values() if store.works)
        bare_mwh = survival_without_storage(design, inputs, conditions, added=True).unserved_mwh.mean()
        after_mwh = available * after_mwh + (1 - available) * bare_mwh
    return float(before_mwh - after_mwh) * design.outages.cost_per_year_and_mwh


def _under_contract(design: Design, clock: Clock, year: int, operation: Operation, bare: Bill) -> _UnderContract:
    """`bare` is the bill of the design without its stores. A contract pays for what they can deliver when they work."""
    assert design.contracts is not None
    durations_h = design.contracts.by_the_mw if design.has_storage else {}
    bill, availability = operation.bill, design.availability
    paid_mw = {
        name: float(availability @ deliverable_mw(operation.with_whole_load, operation.fleet, availability, duration_h))
        for name, duration_h in durations_h.items()
    }
    capacity_income = design.contracts.capacity_income(paid_mw.get("capacity", 0.0), year) * clock.years
    return _UnderContract(
        gain=bill.income - capacity_income - bare.income,
        contracted=bill.contracted - capacity_income - bare.contracted,
        toll_mw=paid_mw.get("toll", 0.0),
        floor_mw=paid_mw.get("floor", 0.0),
        capacity_income=capacity_income,
    )


def _charging_cost(design: Design, operation: Operation, site: Site) -> float:
    """What the stores take while gensets run comes from those first, at their mean cost."""
    bill, storage_mw = operation.bill, operation.storage_mw
    if not (operation.sets and bill.from_sets_mwh):
        return charging_cost(site, storage_mw, design.standby_mw)
    from_sets_mw = np.clip(-storage_mw, 0.0, operation.sets.useful_mw)
    others = charging_cost(
        site._replace(load_mw=site.load_mw + from_sets_mw), storage_mw + from_sets_mw, design.standby_mw
    )
    return others + float(from_sets_mw.sum()) * site.step_h * bill.genset_cost / bill.from_sets_mwh


def _year_end(
    design: Design, clock: Clock, operation: Operation, baseline: Bill, stores: _UnderContract, outage_cost_saved: float
) -> YearEnd:
    bill, ours, theirs = operation.bill, operation.bill.totals, baseline.totals
    served_mwh = theirs.unserved_mwh - ours.unserved_mwh
    delivered_mwh = ours.export_mwh - ours.import_mwh - theirs.export_mwh + theirs.import_mwh + served_mwh
    delivered_mwh += baseline.from_sets_mwh - bill.from_sets_mwh
    if design.is_new_site:  # without the project there would be no load, and so nothing would fail
        served_mwh = -ours.unserved_mwh
    unserved_cost_per_mwh = design.load.unserved_cost_per_mwh if design.load else 0.0
    discharged_mwh = charging = 0.0
    if design.has_storage and design.finance:
        discharged_mwh = throughput(operation.storage_mw, clock.step_h)[1]
        site = operation.site._replace(trade_fee=0.0) if design.intraday else operation.site
        charging = _charging_cost(design, operation, site)
        if called := activation_of(operation.fleet):
            discharged_mwh += float(called.up_mw.sum()) * clock.step_h
            charging += sum_product(called.down_mw, site.buy_price) * clock.step_h
    return YearEnd(
        income=(operation.bill.income - baseline.income) / clock.years,
        charging_cost=charging / clock.years,
        unserved=(served_mwh - bill.outage_mwh) * unserved_cost_per_mwh / clock.years + outage_cost_saved,
        delivered_mwh=delivered_mwh / clock.years,
        discharged_mwh=discharged_mwh / clock.years,
        reserve_income=sum(operation.bill.reserve_incomes),
        intraday_income=operation.bill.intraday_income - baseline.intraday_income,
        storage_gain=stores.gain / clock.years,
        toll_mw=stores.toll_mw,
        floor_mw=stores.floor_mw,
        contracted=(bill.contracted - baseline.contracted) / clock.years,
        stores_contracted=stores.contracted / clock.years,
        volume=(bill.volume - baseline.volume) / clock.years,
        baseline_income=baseline.income / clock.years,
        served_mwh=max(ours.load_mwh - design.standby_mw * clock.days * 24 - ours.unserved_mwh - bill.outage_mwh, 0.0)
        / clock.years,
        unserved_share=ours.unserved_mwh / (ours.load_mwh or 1.0),
        baseline_unserved_share=theirs.unserved_mwh / (theirs.load_mwh or 1.0),
    )
