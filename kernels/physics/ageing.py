"""Capacity fade, replacement and augmentation.

A store is a list of cohorts: cells of one age. All see the same stress, so the store keeps one running
total of calendar stress and one of cycles, and each cohort remembers what they were when it came.

Health is capacity over nominal energy, and is updated each midnight. `cells.py` has the two cell models. A maker's
table is interpolated linearly within each year. The third model has two rates:

    health = min(1, 1.02 − √(Σ k²·days)) − loss_per_cycle·cycles

`_foles_stress` gives `k`. The published model is for NMC cells at one SOC and one temperature, and adding up `k²·days`
extends it to changing conditions. After 5,475 days it leaves 0.97909 at 296 K and SOC 0.5, and 0.68432 at 308 K and SOC
0.9. Cycles are the discharged energy over the nominal energy that is installed.

SOC is a share of the present capacity, and does not change as the capacity fades. Power and efficiency do not age, and
dispatch does not heat the cells. New cells come empty and age from new. Augmentation can raise the health above 1.
"""

from typing import NamedTuple

import numpy as np

from kernels.physics.cells import Use, calendar_stress, cell_health, cycle_stress
from kernels.physics.storage_step import set_capacity
from kernels.runtime.jit import least, most, short_kernel, subroutine
from kernels.state import CALENDAR, COHORTS, HEALTH_TABLE, LFP, NMC, Floats, Record

# Foles et al. (2023), Eqs. 1 and 2
_START, _HEAT_K, _SOC_K, _REFERENCE_K = 1.02, -7280.0, 930.0, 296.0


class Moved(NamedTuple):
    """What went through a store in a day, activation included."""

    discharged_mwh: float
    soc: float  # up and down, summed


@subroutine
def _installed_mwh(record: Record) -> float:
    total = 0.0
    for c in range(record.cohort_count):
        total += record.cohort_mwh[c]
    return total


@subroutine
def _health(record: Record, stress: float, cycles: float) -> float:
    """Of cells that have seen this much. Under a table, `stress` is their age in years."""
    if record.ages == HEALTH_TABLE:
        year = min(int(stress), record.health_years - 1)
        opening, closing = record.health_by_year[year], record.health_by_year[year + 1]
        return float(opening + (stress - year) * (closing - opening))
    if record.ages in (LFP, NMC):
        return cell_health(record.ages, stress, cycles)
    return float(least(_START - np.sqrt(stress), 1.0) - record.loss_per_cycle * cycles)


@subroutine
def _update_capacity(record: Record, step_h: float) -> None:
    capacity = 0.0
    for c in range(record.cohort_count):
        health = _health(record, record.stress - record.cohort_stress[c], record.cycles - record.cohort_cycles[c])
        capacity += record.cohort_mwh[c] * most(health, 1e-9)
    if capacity > record.capacity_mwh and record.soc > record.soc_min:  # new cells come empty
        record.soc = record.soc_min + (record.soc - record.soc_min) * record.capacity_mwh / capacity
    set_capacity(record, capacity, step_h)


@subroutine
def _add(record: Record, size_mwh: float, step_h: float) -> None:
    c = record.cohort_count
    if c == COHORTS:  # the youngest then count as old as those before them
        c -= 1
        record.cohort_mwh[c - 1] += record.cohort_mwh[c]
    record.cohort_mwh[c] = size_mwh
    record.cohort_stress[c], record.cohort_cycles[c] = record.stress, record.cycles
    record.cohort_count = c + 1
    _update_capacity(record, step_h)


@subroutine
def _replace(record: Record, day: int, step_h: float) -> None:
    """Swap the oldest cells for new ones."""
    left = size = record.replace_share * _installed_mwh(record)
    kept = 0
    for c in range(record.cohort_count):
        taken = least(left, record.cohort_mwh[c])
        left -= taken
        record.cohort_mwh[c] -= taken
        if record.cohort_mwh[c] > 1e-9 * size:
            record.cohort_mwh[kept] = record.cohort_mwh[c]
            record.cohort_stress[kept], record.cohort_cycles[kept] = record.cohort_stress[c], record.cohort_cycles[c]
            kept += 1
    record.cohort_count = kept
    record.replaced_mwh += size
    record.replaced_mw += record.replace_share * record.power_mw / record.to_grid
    record.replaced_day = day
    _add(record, size, step_h)


@subroutine
def _age(record: Record, stress: float, cycles: float, day: int, step_h: float) -> None:
    record.stress += stress
    record.cycles += cycles
    record.days_aged += 1
    _update_capacity(record, step_h)
    if record.capacity_mwh < record.replace_below_mwh:
        _replace(record, day + 1, step_h)


@subroutine
def _foles_stress(record: Record, soc: Floats, kelvin: Floats, step_h: float) -> float:
    """A day's calendar stress, after Foles et al. (2023), Eqs. 1 and 2.

        stress += k²·days,    k = a·exp(−7280·(1/T − 1/296))·exp(930·(SOC/T − 1/296))

    `a` is the calendar rate per √day, and `T` is in kelvin.
    """
    stress = rate = 0.0
    exponent = np.inf
    for i in range(len(soc)):
        inverse = 1.0 / kelvin[i if len(kelvin) > 1 else 0]
        from_heat = _HEAT_K * (inverse - 1.0 / _REFERENCE_K)
        from_charge = _SOC_K * (soc[i] * inverse - 1.0 / _REFERENCE_K)
        now = 2.0 * (from_heat + from_charge)
        if now != exponent:  # a resting store spares the exponential
            exponent, rate = now, np.exp(now)
        stress += rate
    return float(stress * record.calendar_rate**2 * step_h / 24.0)


@subroutine
def age_day(record: Record, moved: Moved, soc: Floats, kelvin: Floats, day: int, step_h: float) -> None:
    """`kelvin` holds a value for each of the day's steps, or one for all."""
    if record.ages == HEALTH_TABLE:
        stress, cycles = record.calendar_rate * len(soc) * step_h, 0.0
    elif record.ages == CALENDAR:
        stress, cycles = _foles_stress(record, soc, kelvin, step_h), moved.discharged_mwh / _installed_mwh(record)
    else:
        lowest = highest = record.morning_soc
        for each in soc:
            lowest, highest = least(lowest, each), most(highest, each)
        swing, mean_kelvin = moved.soc * record.capacity_mwh / _installed_mwh(record), 0.0
        for each in kelvin:
            mean_kelvin += each / len(kelvin)
        stress = calendar_stress(record.ages, record.morning_soc, soc, kelvin, step_h)
        cycles = cycle_stress(record.ages, Use(0.5 * swing, highest - lowest, swing / (len(soc) * step_h), mean_kelvin))
    _age(record, stress, cycles, day, step_h)
    record.morning_soc = record.soc


@short_kernel
def age_alike(stores: Record, stress: Floats, cycles: Floats, days: int, step_h: float) -> None:
    """Age each store through a year that is not simulated, by a year's stress and cycles spread evenly."""
    for k in range(len(stores)):
        for day in range(days if stores[k].ages else 0):
            _age(stores[k], stress[k] / days, cycles[k] / days, day, step_h)


@short_kernel
def foresee_capacity(trial: Record, k: int, days: int, step_h: float) -> Floats:
    """A store's capacity on each of the next days, if it goes on ageing as it has on average. Give it a copy."""
    record, capacity_mwh = trial[k], np.empty(days)
    stress, cycles = record.stress / max(record.days_aged, 1), record.cycles / max(record.days_aged, 1)
    for day in range(days):
        capacity_mwh[day] = record.capacity_mwh
        _age(record, stress, cycles, day, step_h)
    return capacity_mwh


@short_kernel
def renew(stores: Record, k: int, replace: bool, added_mwh: float, step_h: float) -> None:
    """What is done to a store on the first morning of a year."""
    if replace:
        _replace(stores[k], 0, step_h)
    if added_mwh:
        _add(stores[k], added_mwh, step_h)
    stores[k].morning_soc = stores[k].soc
