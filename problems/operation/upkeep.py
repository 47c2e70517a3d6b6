"""The cells from one year to the next: ageing by a year's use, replacement and augmentation.

A replacement comes at the start of its `year`, or at the midnight when the health falls below its threshold. It is paid
in that year, and swaps the oldest `share` of the cells. An augmentation by `health` comes at the start of each year
from the second.

Under `history`, the cells age by the mean use over the history years, and are replaced by that.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kernels.physics.ageing import age_alike, renew
from kernels.state import Floats, Record
from problems.base.clock import Clock
from problems.design import Design
from problems.dispatch.fleet import copy_of
from problems.operation.earnings import Earnings
from problems.operation.year import Operation

_RESET = ("soc_min", "soc_max", "allowance_mwh", "daily_allowance_mwh", "calendar_rate")  # each year has its own
_CHARGE = ("soc", "morning_soc", "today_mwh", "memory")  # what a year leaves to the next, besides its ageing


class Renewal(NamedTuple):
    store: str
    year: int
    day: int  # how many days of that year have passed
    energy_mwh: float
    power_mw: float


class Addition(NamedTuple):
    store: str
    year: int
    energy_mwh: float
    entry: int  # its place in the store's `augmentation`


class Use(NamedTuple):
    """What a year has added to each store's running totals."""

    stress: Floats
    cycles: Floats


def mean_use(operations: Sequence[Operation]) -> Use:
    def added(name: str) -> Floats:
        return np.asarray(sum(each.fleet.stores[name] - each.stores_before[name] for each in operations))

    return Use(added("stress") / len(operations), added("cycles") / len(operations))


def age_by(stores: Record, use: Use, clock: Clock) -> None:
    age_alike(stores, use.stress, use.cycles, len(clock.month), clock.step_h)


def share_ageing(each_run: Sequence[Record], opening: Record, use: Use, clock: Clock) -> None:
    """Give the stores of all history years the cells that `use` leaves of the `opening` ones. Each keeps its charge."""
    aged = copy_of(opening)
    age_by(aged, use, clock)
    for stores in each_run:
        for name in _CHARGE:
            aged[name] = stores[name]
        stores[:] = aged


def wears_out_soon(stores: Record, use: Use, clock: Clock) -> bool:
    if not stores["replace_below_mwh"].any():
        return False
    trial = copy_of(stores)
    age_alike(trial, 2 * use.stress, 2 * use.cycles, 2 * len(clock.month), clock.step_h)
    return bool(trial["replaced_mwh"].any())


def scheduled_renewals(design: Design, years: int) -> list[Renewal]:
    """All that there are where no cell ages."""
    renewals = []
    for name, store in design.storage.items():
        if store.works and store.replacement:
            sizes = store.replacement.share * store.size_mwh, store.replacement.share * store.rating_mw
            renewals += [Renewal(name, year, 0, *sizes) for year in store.replacement.years if year <= years]
    return renewals


def renewals_in(design: Design, stores: Record, year: int) -> list[Renewal]:
    """From the stores at that year's end."""
    return [
        Renewal(name, year, int(record["replaced_day"]), float(record["replaced_mwh"]), float(record["replaced_mw"]))
        for name, record in zip(design.storage, stores, strict=True)
        if record["replaced_mwh"]
    ]


def open_year(design: Design, stores: Record, fresh: Record, year: int, step_h: float) -> list[Addition]:
    """On a year's first morning: new allowances, wear at that year's prices, and any cells that are scheduled."""
    assert design.finance is not None
    for name in _RESET:
        stores[name] = fresh[name]
    stores["wear_per_mwh"] = fresh["wear_per_mwh"] * (1 + design.finance.inflation) ** (year - 1)
    stores["replaced_mwh"] = stores["replaced_mw"] = 0.0
    additions = []
    for k, (name, store) in enumerate(design.storage.items()):
        replace = bool(store.replacement and year in store.replacement.years)
        own = [
            Addition(name, year, store.size_mwh * (each.share or 0.0), entry)
            for entry, each in enumerate(store.augmentation)
            if each.year == year
        ]
        if store.works and (replace or own):
            renew(stores, k, replace, sum(each.energy_mwh for each in own), step_h)
            additions += own
    return additions


def top_up(design: Design, stores: Record, year: int, use: Use, clock: Clock) -> list[Addition]:
    """Add the cells that keep a store's chosen health to the year's end, if it ages as in the year before."""

    def closing_mwh(k: int, added_mwh: float) -> float:
        trial = copy_of(stores)
        renew(trial, k, False, added_mwh, clock.step_h)
        age_by(trial, use, clock)
        return float(trial["capacity_mwh"][k])

    additions = []
    for k, (name, store) in enumerate(design.storage.items()):
        for entry, each in enumerate(store.augmentation if store.works else ()):
            if (
                each.health
                and (short_mwh := each.health * store.size_mwh - closing_mwh(k, 0.0)) > 1e-9 * store.size_mwh
            ):
                kept = 1 + (closing_mwh(k, short_mwh) - each.health * store.size_mwh) / short_mwh  # of the new cells
                added_mwh = max(short_mwh / min(max(kept, 0.1), 1.0), (each.share or 0.0) * store.size_mwh)
                renew(stores, k, False, added_mwh, clock.step_h)
                additions.append(Addition(name, year, added_mwh, entry))
    return additions


def with_cell_costs(design: Design, earnings: Earnings, renewals: list[Renewal], additions: list[Addition]) -> Earnings:
    replacement, augmentation = np.zeros((2, len(earnings.income)))
    for name, year, _, energy_mwh, power_mw in renewals:
        replacement[year - 1] += design.storage[name].replacement_cost(energy_mwh, power_mw)
    for name, year, energy_mwh, entry in additions:
        augmentation[year - 1] += energy_mwh * design.storage[name].augmentation[entry].cost_per_mwh
    return earnings._replace(replacement=replacement, augmentation=augmentation)
