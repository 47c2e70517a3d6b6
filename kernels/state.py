"""What kernels are given: the site's series, and the stores with their state."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Record: TypeAlias = Any  # one element of a STORE array; numba reads its fields as attributes

TABLE_POINTS = 24
COHORTS = 64  # of cells of one age; the limits on replacement share and augmentations keep a store below this
CHARGE_CURVE, DISCHARGE_CURVE, CHARGE_EFFICIENCY, DISCHARGE_EFFICIENCY = range(4)


class KnownSteps(NamedTuple):
    """How far ahead each series may be read as a forecast."""

    generation: int
    load: int
    buy_price: int
    sell_price: int


class Site(NamedTuple):
    """A span of steps at the grid connection. Power is in MW and prices are per MWh."""

    generation_mw: Floats
    load_mw: Floats
    buy_price: Floats
    sell_price: Floats
    premium: Floats  # paid on each MWh that is generated and not curtailed
    export_premium: Floats  # paid on each MWh that goes from the generators straight to the grid
    hour: Floats  # of the local day
    day_starts: Ints  # each day's first step, then the number of steps
    month: Ints  # of each day, counted from 0; each has its own demand charge
    step_h: float
    export_limit_mw: float
    import_limit_mw: float
    storage_export_limit_mw: float  # how far the stores together may discharge beyond the site's deficit
    storage_import_limit_mw: float  # and charge beyond its surplus
    demand_charge: float  # per MW of a month's highest import
    unserved_penalty: float  # steers plans and tuning; never billed
    must_run: bool
    grid_charging: bool  # False keeps the settlement from curtailing what the stores charge from
    known_steps: KnownSteps


PRICES = ("buy_price", "sell_price", "premium", "export_premium")
SERIES = ("generation_mw", "load_mw", *PRICES, "hour")  # the fields of a Site with a value for each step
SERIES_COUNT = len(SERIES)


class Moment(NamedTuple):
    """One step of a `Site`, as scalars."""

    generation_mw: float
    load_mw: float
    buy_price: float
    sell_price: float
    premium: float
    export_premium: float
    export_limit_mw: float
    import_limit_mw: float
    most_discharge_mw: float  # of all stores together
    most_charge_mw: float
    must_run: bool
    grid_charging: bool


class Store(NamedTuple):
    """A store's limits on one day. A STORE record has the same fields, and can stand in for it."""

    soc_min: float
    soc_max: float
    power_mw: float
    capacity_mwh: float
    charge_efficiency: float
    discharge_efficiency: float
    charge_mw_per_soc: float  # the power that moves SOC by 1 in one step
    discharge_mw_per_soc: float
    soc_per_charge_mw: float  # their inverses, to keep division out of the loops
    soc_per_discharge_mw: float
    leak: float  # share of the energy above soc_min that one step loses
    wear_per_mwh: float


STORE = np.dtype(
    [
        *((name, "f8") for name in Store._fields),
        ("soc", "f8"),
        ("allowance_mwh", "f8"),  # what may still be discharged
        ("daily_allowance_mwh", "f8"),
        ("shaped", "i8"),  # whether tables or an allowance apply, which takes the slower step
        ("table_points", "i8", (4,)),
        ("table_x", "f8", (4, TABLE_POINTS)),  # SOC for a power curve, share of the rating for an efficiency
        ("table_y", "f8", (4, TABLE_POINTS)),
        ("ages", "i8"),
        *((name, "f8") for name in ("calendar_rate", "loss_per_cycle", "replace_below_mwh", "replace_share")),
        *((name, "f8") for name in ("stress", "cycles", "replaced_mwh", "replaced_mw")),
        ("replaced_day", "i8"),
        ("days_aged", "i8"),
        ("cohort_count", "i8"),
        *((name, "f8", (COHORTS,)) for name in ("cohort_mwh", "cohort_stress", "cohort_cycles")),  # as each came
    ],
    align=True,
)


class Fleet(NamedTuple):
    """All stores, and where their dispatch is written."""

    stores: Record
    soc_min: Floats  # store by step; with no columns, each store keeps the window of its record
    soc_max: Floats
    kelvin: Floats  # store by step, or one column for all steps
    power_mw: Floats  # store by step, discharge positive
    soc: Floats  # store by step, at the step's end
    capacity_mwh: Floats  # store by day


class Course(NamedTuple):
    """What a plan takes one store's limits to be in each step. An empty array leaves that limit as the store has it."""

    soc_min: Floats
    soc_max: Floats
    charge_mw: Floats
    discharge_mw: Floats
    capacity_mwh: Floats


STEADY = Course(*[np.zeros(0)] * len(Course._fields))
