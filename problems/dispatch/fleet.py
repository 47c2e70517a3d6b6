"""Turn a design's stores into the records that kernels work on."""

from collections.abc import Mapping, Sequence

import numpy as np

from kernels.physics.following import open_allowance
from kernels.physics.storage_step import prepare
from kernels.state import (
    CALENDAR,
    CHARGE_EFFICIENCY,
    DISCHARGE_EFFICIENCY,
    HEALTH_TABLE,
    LFP,
    NMC,
    NO_RESERVES,
    NO_TABLE,
    STEADY,
    STORE,
    Course,
    Fleet,
    Floats,
    Ints,
    Record,
)
from problems.base.clock import Clock, Inputs
from problems.base.schema import SeriesRef
from problems.terms.cells import Ageing
from problems.terms.storage import Storage
from problems.terms.tariffs import MONTHS, named_spans

_ZERO_CELSIUS_K = 273.15
_NIGHTLY_FADE = 0.01  # more than calendar ageing takes in a day


def make_fleet(storage: Mapping[str, Storage], inputs: Inputs, coupled: Mapping[str, float]) -> Fleet:
    """The stores as they are on the first morning. `coupled` names those behind an inverter, with its efficiency."""
    clock, (soc_min, soc_max) = inputs.clock, soc_windows(storage, inputs.clock)

    def records() -> Record:
        stores = np.zeros(len(storage), STORE)
        for k, (name, store) in enumerate(storage.items()):
            window = (soc_min[k, 0], soc_max[k, 0]) if soc_min.size else store.window()
            _fill(stores[k], store, window, inputs)
            if name in coupled:
                _behind_inverter(stores[k : k + 1], coupled[name])
            elif coupled:
                stores["is_beside"][k] = store.works
        prepare(stores, clock.step_h)
        return stores

    # The designs of a sweep share these with all that differ in their generation alone.
    stores = copy_of(inputs.remember_small((*storage.items(), *coupled.items()), records))
    celsius = [store.ageing.temperature_c if store.ageing else 0.0 for store in storage.values()]
    if any(isinstance(each, SeriesRef) for each in celsius):
        kelvin = np.array([inputs.values(each) for each in celsius]) + _ZERO_CELSIUS_K
    else:
        kelvin = np.array(celsius, dtype=float).reshape(-1, 1) + _ZERO_CELSIUS_K
    return _assembled(stores, soc_min, soc_max, kelvin, len(clock), len(clock.month))


def _assembled(stores: Record, soc_min: Floats, soc_max: Floats, kelvin: Floats, steps: int, days: int) -> Fleet:
    power_mw, soc = np.empty((len(stores), steps)), np.empty((len(stores), steps))
    return Fleet(stores, soc_min, soc_max, kelvin, power_mw, soc, np.empty((len(stores), days)), NO_RESERVES, NO_TABLE)


def copy_of(stores: Record) -> Record:
    """As bytes, which takes a tenth of the time that numpy takes field by field."""
    return np.frombuffer(bytearray(stores.tobytes()), STORE)


def spare_fleet(fleet: Fleet) -> Fleet:
    """A copy of the stores, with room of its own for a dispatch. `ready_to_hold` adds that for reserves."""
    steps, days = fleet.power_mw.shape[1], fleet.capacity_mwh.shape[1]
    spare = _assembled(copy_of(fleet.stores), fleet.soc_min, fleet.soc_max, fleet.kelvin, steps, days)
    return spare._replace(room_mw=fleet.room_mw)


def fleet_as_planned(stores: Record, courses: Sequence[Course], steps: int, days: int) -> Fleet:
    """A copy of the stores that neither ages nor follows a table of efficiencies."""
    ideal = copy_of(stores)
    ideal["ages"] = ideal["table_points"][:, CHARGE_EFFICIENCY : DISCHARGE_EFFICIENCY + 1] = 0
    soc_min, soc_max = np.array([each.soc_min for each in courses]), np.array([each.soc_max for each in courses])
    return _assembled(ideal, soc_min, soc_max, np.zeros((len(stores), 1)), steps, days)


def fleet_for(fleet: Fleet, group: Ints, steps: Ints, days: int) -> Fleet:
    """A copy of the stores of `group`, for these of the fleet's steps."""

    def chosen(table: Floats) -> Floats:
        return table[np.ix_(group, steps)] if table.shape[1] > 1 else table[group]

    soc_min, soc_max, kelvin = map(chosen, (fleet.soc_min, fleet.soc_max, fleet.kelvin))
    room_mw = np.ascontiguousarray(fleet.room_mw[group][..., steps]) if len(fleet.room_mw) else NO_TABLE
    return _assembled(fleet.stores[group], soc_min, soc_max, kelvin, len(steps), days)._replace(room_mw=room_mw)


def courses_of(fleet: Fleet) -> list[Course]:
    return [STEADY._replace(soc_min=low, soc_max=high) for low, high in zip(fleet.soc_min, fleet.soc_max, strict=True)]


def soc_windows(storage: Mapping[str, Storage], clock: Clock, *, in_outage: bool = False) -> tuple[Floats, Floats]:
    """The lowest and the highest SOC, store by step. They have no columns where no store has seasons."""
    months = next((store.summer.months for store in storage.values() if store.summer), None)
    if months is None:
        return np.zeros((len(storage), 0)), np.zeros((len(storage), 0))
    is_summer = np.repeat(np.isin(clock.month - 1, named_spans(months, MONTHS)), np.diff(clock.day_starts))
    summer, winter = (
        np.array([store.window(in_summer=in_summer, in_outage=in_outage) for store in storage.values()])
        for in_summer in (True, False)
    )
    return np.where(is_summer, summer[:, :1], winter[:, :1]), np.where(is_summer, summer[:, 1:], winter[:, 1:])


def _fill(record: Record, store: Storage, window: tuple[float, float], inputs: Inputs) -> None:
    clock = inputs.clock
    # A store of no size keeps its place in the fleet, with no power and a capacity that can be divided by.
    record["capacity_mwh"], record["power_mw"] = (store.size_mwh, store.rating_mw) if store.works else (1.0, 0.0)
    record["charge_efficiency"] = _best(store.charge_efficiency_curve, store.charge_efficiency)
    record["discharge_efficiency"] = _best(store.discharge_efficiency_curve, store.discharge_efficiency)
    record["leak"] = 1 - (1 - store.self_discharge_per_day) ** (clock.step_h / 24)
    record["wear_per_mwh"] = store.wear_per_mwh
    record["soc_min"], record["soc_max"] = window
    record["soc"] = record["morning_soc"] = record["soc_min"] if store.soc_initial is None else store.soc_initial
    record["allowance_mwh"] = record["day_limit_mwh"] = record["today_mwh"] = np.inf
    record["to_grid"], record["low_mw"], record["high_mw"] = 1.0, -np.inf, np.inf
    record["ramp_mw"] = store.ramp_mw(clock.step_h)
    if record["ramp_mw"] < np.inf:
        record["ramp_margin"], record["shaped"] = _ramp_margin(store), 1
    if store.max_cycles_per_day is not None:
        record["day_limit_mwh"] = record["today_mwh"] = store.max_cycles_per_day * store.size_mwh
        record["shaped"] = 1
    if store.max_cycles_per_year is not None:
        daily = store.max_cycles_per_year * store.size_mwh * clock.years / len(clock.month)
        record["allowance_mwh"] = record["daily_allowance_mwh"] = daily
        record["shaped"] = 1
    record["cohort_mwh"][0], record["cohort_count"] = record["capacity_mwh"], 1
    if store.ageing and store.works:
        _fill_ageing(record, store.ageing, clock)
    if store.replacement:
        record["replace_share"] = store.replacement.share
        record["replace_below_mwh"] = (store.replacement.health or 0.0) * store.size_mwh
    curves = store.charge_curve, store.discharge_curve, store.charge_efficiency_curve, store.discharge_efficiency_curve
    for table, points in enumerate(curves):
        if points and store.works:
            record["table_x"][table, : len(points)], record["table_y"][table, : len(points)] = np.transpose(points)
            record["table_points"][table], record["shaped"] = len(points), 1


def _ramp_margin(store: Storage) -> float:
    """Coming to rest may be less efficient than a table's best, and may cross a midnight at which the cells fade."""
    efficiencies = [efficiency for _, efficiency in store.discharge_efficiency_curve or [(1.0, 1.0)]]
    margin = max(efficiencies) / min(efficiencies)
    if store.ageing:
        margin *= 1 + _NIGHTLY_FADE + store.ageing.loss_per_cycle * 12 * store.rating_mw / store.size_mwh
    return margin


def _fill_ageing(record: Record, ageing: Ageing, clock: Clock) -> None:
    if table := ageing.health_by_year:
        record["ages"], record["calendar_rate"] = HEALTH_TABLE, clock.years / (24 * clock.days)  # years in an hour
        record["health_years"], record["health_by_year"][: len(table) + 1] = len(table), (1.0, *table)
    elif ageing.cell:
        record["ages"] = {"lfp": LFP, "nmc": NMC}[ageing.cell]
    else:
        record["ages"], record["calendar_rate"] = CALENDAR, ageing.calendar_rate
        record["loss_per_cycle"] = ageing.loss_per_cycle


def _behind_inverter(stores: Record, efficiency: float) -> None:
    """Restate the stores in the AC power that they add to a generator's, or take from it."""
    scaled = ("power_mw", "discharge_efficiency", "allowance_mwh", "daily_allowance_mwh", "day_limit_mwh", "today_mwh")
    for name in (*scaled, "ramp_mw", "to_grid"):
        stores[name] *= efficiency
    for name in ("charge_efficiency", "wear_per_mwh"):
        stores[name] /= efficiency
    stores["table_y"][:, CHARGE_EFFICIENCY] /= efficiency
    stores["table_y"][:, DISCHARGE_EFFICIENCY] *= efficiency


def _best(curve: tuple[tuple[float, float], ...] | None, otherwise: float) -> float:
    """Plans and the bound count on a table's best efficiency."""
    return max(efficiency for _, efficiency in curve) if curve else otherwise


def has_tables(stores: Record) -> bool:
    return any(points[CHARGE_EFFICIENCY] or points[DISCHARGE_EFFICIENCY] for points in stores["table_points"].tolist())


def open_allowances(stores: Record, days: int) -> Floats:
    """Give the stores their allowances for all the days at once. Return those; 0 where there is no limit."""
    return np.array([open_allowance(stores, k, days) for k in range(len(stores))])
