"""Capacity fade, replacement and augmentation.

A store is a list of cohorts: cells of one age. All see the same stress, so the store keeps one running
total of calendar stress and one of cycles, and each cohort remembers what they were when it came.
"""

import numpy as np

from kernels.jit import brief, least, most, part
from kernels.state import Floats, Record
from kernels.storage_step import set_capacity

# Foles et al. (2023), Eqs. 1 and 2
_START, _HEAT_K, _SOC_K, _REFERENCE_K = 1.02, -7280.0, 930.0, 296.0
_SIZE, _STRESS, _CYCLES = range(3)


@part
def _installed_mwh(record: Record) -> float:
    total = 0.0
    for c in range(record.cohort_count):
        total += record.cohorts[_SIZE, c]
    return total


@part
def _update_capacity(record: Record, step_h: float) -> None:
    capacity = 0.0
    for c in range(record.cohort_count):
        calendar = least(_START - np.sqrt(record.stress - record.cohorts[_STRESS, c]), 1.0)
        health = calendar - record.loss_per_cycle * (record.cycles - record.cohorts[_CYCLES, c])
        capacity += record.cohorts[_SIZE, c] * most(health, 1e-9)
    if capacity > record.capacity_mwh and record.soc > record.soc_min:  # new cells come empty
        record.soc = record.soc_min + (record.soc - record.soc_min) * record.capacity_mwh / capacity
    set_capacity(record, capacity, step_h)


@part
def _add(record: Record, size_mwh: float, step_h: float) -> None:
    c = record.cohort_count
    record.cohorts[_SIZE, c], record.cohorts[_STRESS, c], record.cohorts[_CYCLES, c] = (
        size_mwh,
        record.stress,
        record.cycles,
    )
    record.cohort_count += 1
    _update_capacity(record, step_h)


@part
def _replace(record: Record, day: int, step_h: float) -> None:
    """Swap the oldest cells for new ones."""
    left = size = record.replace_share * _installed_mwh(record)
    kept = 0
    for c in range(record.cohort_count):
        taken = least(left, record.cohorts[_SIZE, c])
        left -= taken
        record.cohorts[_SIZE, c] -= taken
        if record.cohorts[_SIZE, c] > 1e-9 * size:
            for row in range(3):
                record.cohorts[row, kept] = record.cohorts[row, c]
            kept += 1
    record.cohort_count = kept
    record.replaced_mwh += size
    record.replaced_mw += record.replace_share * record.power_mw
    record.replaced_day = day
    _add(record, size, step_h)


@part
def _age(record: Record, stress: float, cycles: float, day: int, step_h: float) -> None:
    record.stress += stress
    record.cycles += cycles
    record.days_aged += 1
    _update_capacity(record, step_h)
    if record.capacity_mwh < record.replace_below_mwh:
        _replace(record, day + 1, step_h)


@part
def age_day(record: Record, power_mw: Floats, soc: Floats, kelvin: Floats, day: int, step_h: float) -> None:
    """Add a day's `k²·days` and cycles. `kelvin` holds a value for each step, or one for all."""
    stress = discharged = rate = 0.0
    exponent = np.inf
    for i in range(len(soc)):
        inverse = 1.0 / kelvin[i if len(kelvin) > 1 else 0]
        now = 2.0 * (_HEAT_K * (inverse - 1.0 / _REFERENCE_K) + _SOC_K * (soc[i] * inverse - 1.0 / _REFERENCE_K))
        if now != exponent:
            exponent, rate = now, np.exp(now)
        stress += rate
        discharged += most(power_mw[i], 0.0)
    stress *= record.calendar_rate**2 * step_h / 24.0
    _age(record, stress, discharged * step_h / _installed_mwh(record), day, step_h)


@brief
def age_alike(stores: Record, stress: Floats, cycles: Floats, days: int, step_h: float) -> None:
    """Age each store through a year that is not simulated, by a year's stress and cycles spread evenly."""
    for k in range(len(stores)):
        for day in range(days if stores[k].ages else 0):
            _age(stores[k], stress[k] / days, cycles[k] / days, day, step_h)


@brief
def foresee_capacity(trial: Record, k: int, days: int, step_h: float) -> Floats:
    """A store's capacity on each of the next days, if it goes on ageing as it has on average. Give it a copy."""
    record, capacity_mwh = trial[k], np.empty(days)
    stress, cycles = record.stress / max(record.days_aged, 1), record.cycles / max(record.days_aged, 1)
    for day in range(days):
        capacity_mwh[day] = record.capacity_mwh
        _age(record, stress, cycles, day, step_h)
    return capacity_mwh


@brief
def renew(stores: Record, k: int, replace: bool, added_mwh: float, step_h: float) -> None:
    """What is done to a store on the first morning of a year."""
    if replace:
        _replace(stores[k], 0, step_h)
    if added_mwh:
        _add(stores[k], added_mwh, step_h)
