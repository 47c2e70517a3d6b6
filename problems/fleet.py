"""Turn a design's stores into the records that kernels work on."""

from collections.abc import Mapping

import numpy as np

from kernels.state import STORE, Fleet, Record
from kernels.storage import prepare
from problems.clock import Inputs
from problems.schema import SeriesRef
from problems.storage import Storage
from problems.tariffs import MONTHS, named_spans

_ZERO_CELSIUS_K = 273.15


def make_fleet(storage: Mapping[str, Storage], inputs: Inputs) -> Fleet:
    """The stores as they are on the first morning."""
    clock, stores = inputs.clock, np.zeros(len(storage), STORE)
    months = next((store.summer.months for store in storage.values() if store.summer), None)
    season = np.zeros(len(clock.month), np.int64)
    if months:
        season[np.isin(clock.month - 1, named_spans(months, MONTHS))] = 1
    for k, store in enumerate(storage.values()):
        _fill(stores[k], store, season[0], inputs)
    prepare(stores, clock.step_h)
    shape = (len(stores), len(clock))
    celsius = [store.ageing.temperature_c if store.ageing else 0.0 for store in storage.values()]
    if any(isinstance(each, SeriesRef) for each in celsius):
        kelvin = np.array([inputs.values(each) for each in celsius]) + _ZERO_CELSIUS_K
    else:
        kelvin = np.array(celsius, dtype=float).reshape(-1, 1) + _ZERO_CELSIUS_K
    return Fleet(stores, season, kelvin, np.empty(shape), np.empty(shape))


def _fill(record: Record, store: Storage, season: int, inputs: Inputs) -> None:
    clock = inputs.clock
    # A store of no size keeps its place in the fleet, with no power and a capacity that can be divided by.
    record["capacity_mwh"], record["power_mw"] = (store.size_mwh, store.rating_mw) if store.works else (1.0, 0.0)
    record["charge_efficiency"] = _best(store.charge_efficiency_curve, store.charge_efficiency)
    record["discharge_efficiency"] = _best(store.discharge_efficiency_curve, store.discharge_efficiency)
    record["leak"] = 1 - (1 - store.self_discharge_per_day) ** (clock.step_h / 24)
    record["wear_per_mwh"] = store.wear_per_mwh
    summer = store.summer or store
    record["windows"] = windows = (store.soc_min, store.soc_max), (summer.soc_min, summer.soc_max)
    record["soc_min"], record["soc_max"] = windows[season]
    record["soc"] = windows[season][0] if store.soc_initial is None else store.soc_initial
    record["allowance_mwh"] = np.inf
    if store.max_cycles_per_year is not None:
        daily = store.max_cycles_per_year * store.size_mwh * clock.years / len(clock.month)
        record["allowance_mwh"] = record["daily_allowance_mwh"] = daily
        record["shaped"] = 1
    record["cohorts"][0, 0], record["cohort_count"] = record["capacity_mwh"], 1
    if store.ageing and store.works:
        record["ages"], record["calendar_rate"] = 1, store.ageing.calendar_rate
        record["loss_per_cycle"] = store.ageing.loss_per_cycle
    if store.replacement:
        record["replace_share"] = store.replacement.share
        record["replace_below_mwh"] = (store.replacement.health or 0.0) * store.size_mwh
    curves = store.charge_curve, store.discharge_curve, store.charge_efficiency_curve, store.discharge_efficiency_curve
    for table, points in enumerate(curves):
        if points and store.works:
            record["tables"][table, :, : len(points)] = np.transpose(points)
            record["table_points"][table], record["shaped"] = len(points), 1


def _best(curve: tuple[tuple[float, float], ...] | None, otherwise: float) -> float:
    """Plans and the bound count on a table's best efficiency."""
    return max(efficiency for _, efficiency in curve) if curve else otherwise
